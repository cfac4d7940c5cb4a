//! Resources: which calls acquire and release one, and what a function does with those that it is given or gets.
//! The proofs of `ambit-shapes` and the evidence of `ambit-paths` both start from here.

mod resources;

mod summary;

mod members;

pub use members::{MemberUses, member_uses};
pub use resources::{Family, Gives, Library, Pair, library};
pub use summary::{Acquired, Callees, acquired, acquired_by, kept_parameters};
