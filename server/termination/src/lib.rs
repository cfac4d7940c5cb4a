//! Whether loops and recursion end (Rival and Yi, 9.1.2). This crate reads the lowered IR and the finished
//! facts, and knows nothing of positions.
//!
//! Each way from a loop's head back to it becomes a *round*: linear constraints, and the next value of each
//! variable. A ranking function over the rounds is a proof, and a recurrent set is evidence for a report. A module
//! uses only those above it.

// Linear arithmetic, which knows nothing of the IR.
mod linear;

mod simplex;

mod solver;

mod rounds;

mod ranking;

mod invariants;

mod recurrence;

// From the IR to rounds.
mod program;

mod outcome;

mod callees;

mod body;

mod cells;

mod slice;

mod path;

mod terms;

mod joins;

mod walk;

mod system;

// From rounds to an outcome.
mod proof;

mod bounds;

mod lists;

mod preconditions;

mod evidence;

mod loops;

mod recursion;

pub use body::Body;
pub use callees::{is_repeatable, plain_results};
pub use loops::{at_call, most_rounds, of_loop, without_evidence};
pub use outcome::{Argument, Cause, Input, Outcome, Precondition, Quantity};
pub use program::{Callee, Program};
pub use recursion::{Member, of_recursion};
