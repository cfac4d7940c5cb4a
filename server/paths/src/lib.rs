//! Follows single paths through a function and its small callees, in search of evidence for a warning.
//!
//! Values are sums of unknowns, and a path keeps what its tests say of them. Only a few paths are kept at each
//! block, pointers are taken not to alias, and numbers not to wrap. So nothing here is a proof, and no
//! proof or range depends on it: it runs after the analysis, and only picks among the checks that are left open.

mod finding;

mod program;

mod terms;

mod path;

mod walk;

pub use finding::{Evidence, Finding, Findings, Leak, Loss, Place, Use};
pub use program::{Callee, Program};
pub use walk::findings;
