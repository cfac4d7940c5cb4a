//! Infers what callers need to know of a function: its precondition, its result and its effects.

mod allocators;
mod cases;
mod clauses;
mod effects;
mod excess;
mod guessing;
mod heap;
mod preconditions;
mod requirements;
mod result;
mod trends;

pub use allocators::passes_on_allocation;
pub(crate) use cases::cases_of;
pub use clauses::{Signs, guess_clauses};
pub(crate) use effects::summarize;
pub(crate) use guessing::widened;
pub(crate) use heap::heap_of;
pub(crate) use preconditions::Preconditions;
