//! What is known at one place: of a number, of a pointer, and of memory (Rival and Yi, 8.1 to 8.3).
//!
//! Each is a lattice. A [`Memory`] has for each object a size, a lifetime and [`Contents`].

mod contents;
mod fact;
#[cfg(test)]
mod laws;
mod memory;
mod pointer;

pub(crate) use ambit_contract::{machine, operator};
pub(crate) use contents::{Cell, Content, Contents, END, Init, in_bits};
pub use fact::Fact;
pub(crate) use fact::format;
pub use memory::Memory;
pub(crate) use memory::{Life, State};
pub use pointer::{Pointer, Target};
