//! Whether a secret decides a branch, an address, a division or an output (Rival and Yi, 9.2).
//!
//! Take two runs that differ only in their secrets, and that have gone the same way up to some operation. A value is
//! *public* there if it is the same in both. Each function that outside code may call is interpreted over facts
//! that say so, with a range for each number and the bytes that each pointer may reach. A callee is interpreted once for
//! each different thing that it can see, so one `copy` may move a key here and a length there.
//!
//! Globals and the memory of code out of sight have one state for the whole run, which covers threads and
//! handlers too. The program is interpreted again until that state stays as it is.

mod accesses;
mod calls;
mod cells;
mod engine;
mod facts;
mod findings;
mod frame;
mod interest;
mod marks;
mod memory;
mod operations;
mod outline;
mod shared;
mod summaries;
mod unseen;
mod views;

pub use engine::secret_flows;
pub use facts::Level;
pub use findings::{Decision, Reached, Sink, Site};
