//! Writes what has been inferred as annotations. Each is tried before it is offered.

mod acsl;
mod clauses;
mod contract;
mod suggestions;

pub(crate) use clauses::record_invariant;
pub(crate) use contract::{inferred_contract, prototype};
pub(crate) use suggestions::{Suggestion, smallest_clause};
