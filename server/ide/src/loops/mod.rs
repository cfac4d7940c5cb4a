//! What holds of a loop and how often it runs, for hints, hovers and actions alike.

mod invariants;
mod rounds;

pub(crate) use invariants::{invariant, phases, tested_expressions};
pub(crate) use rounds::{counter_ends, is_sum_cancelled, spell_rounds};
