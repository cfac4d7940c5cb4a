//! Resources: which calls acquire and release one, and what a function does with those that it is given or gets.
//! The proofs of `ambit-shapes` and the evidence of `ambit-paths` both start from here.

mod resources;

mod beliefs;

mod summary;

mod members;

pub use beliefs::believed_release;
pub use members::{Filled, MemberUses, member_uses};
pub use resources::{Acquired, Callees, Family, Gives, Library, Pair, library};
pub use summary::{acquired, acquired_by, kept_by, kept_parameters};
