//! Pointers and memory (Rival and Yi, 8.1 to 8.3).
//!
//! A points-to pre-analysis divides the objects into [`regions`], and each region is one location
//! for the solvers. Its fact is a [`Memory`]: for each object a size, a lifetime and [`Contents`].

mod contents;
mod lifetimes;
mod objects;
mod pointer;
pub(crate) mod regions;
mod state;
mod transfer;

pub(crate) use contents::{Cell, Content, Contents, END, Init};
pub(crate) use objects::Objects;
pub use pointer::{Pointer, Target};
pub use state::Memory;
pub(crate) use state::{Life, State};
pub(crate) use transfer::in_bits;
