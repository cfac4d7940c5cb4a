//! What each pointer of a whole program may point to, whatever the order of its statements (Rival and
//! Yi, 10.2.1 and 10.2.2). From that come the targets of calls through pointers, the members that may
//! share memory, and the members that each write and each call may change.
//!
//! Each function gives [`Constraints`], and [`solve`] closes them all. A member has one set of targets
//! for all objects of its record, unless that is a container of `void *`. Sets flow one way, from an
//! argument to its parameter: unifying them would make one class of all that a program passes to its own
//! `free`. This crate knows no values.

mod answers;

mod constraints;

mod collect;

mod subsets;

mod layouts;

mod objects;

mod allocators;

mod program;

mod containers;

mod solver;

mod mod_sets;

pub use answers::{ModSet, Reach, Sites, Targets};
pub use collect::{Numbering, constraints_of};
pub use constraints::{Constraints, LibraryCall, Yields, synchronizes};
pub use mod_sets::{Solution, solve};
pub use objects::Exposure;
pub use program::{Definition, Part, Program};
