//! Threads and interrupts (Rival and Yi, 8.4.2): who runs what, what protects what, and whether two accesses can
//! race or two locks wait for each other.
//!
//! Each function is outlined and summed up once, for any caller. Then each thread is walked alone, and what it
//! does is held against what the others do. This crate knows no positions and no ranges. Each module uses only those
//! above it.

mod program;

mod primitives;

mod targets;

mod terms;

mod outline;

mod pointers;

mod census;
mod flags;

mod effects;

mod paths;

mod flow;

mod situation;

mod walk;

mod schedule;

mod runs;

mod findings;

mod checks;

pub use checks::analyze;
pub use findings::{
    Check, Doubt, Evidence, Fault, Findings, FunctionFindings, Outcome, Party, Place, Proof,
    Runner, Sharing, Untested,
};
pub use outline::Kind;
pub use primitives::{is_concurrent, waits_for_condition};
pub use program::{Interrupt, LockPair, Marks, Part, Program, Role};
