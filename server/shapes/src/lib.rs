//! Shape analysis (Rival and Yi, 8.3.4): runs a function, with its callees, on a set of symbolic heaps.
//!
//! A heap has a node for each object that the run has made and kept to itself. Like nodes that are chained by their own
//! members are folded into a *segment* at a loop's head, and unfolded again at an access. Whatever other code may reach
//! leaves the heap, and nothing is proved of it. A run that is out of steps proves nothing at all.

mod program;

mod outcome;

mod liveness;

mod numbers;

mod heap;

mod canonical;

mod segments;

mod machine;

pub use machine::run;
pub use outcome::{Fate, Outcome, Place, Sighting};
pub use program::{Callee, Program};
