//! What depends on what in a whole program (Rival and Yi, 9.2): where secrets flow, the slice of a value, and
//! how deep the calls go. It reads the IR as it was lowered, and no result of the analysis of values.
//!
//! Each module uses only those above it.

mod program;

mod control;

mod library;

mod secrets;

mod slices;

mod stack;

pub use program::{Body, Linker, Procedure, Program};
pub use secrets::{Decision, Level, Reached, Sink, Site, secret_flows};
pub use slices::{Direction, Part, slice};
pub use stack::{Cause, Caveat, Depth, Frame, stack_depths};
