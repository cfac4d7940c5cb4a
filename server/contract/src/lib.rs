//! What a function needs and gives. A [`Summary`] is inferred from its body, and [`Declared`] is what its
//! author has written. Both are plain data in terms of the parameters: they hold no instructions and no
//! positions, so most edits leave them equal.
//!
//! A module uses only those above it.

// What both speak of.
mod operations;

mod values;

mod path;

mod term;

// Declared.
mod predicate;

mod declared;

// Inferred.
mod test;

mod invariants;

mod requirement;

mod effects;

mod cases;

mod heap;

mod summary;

// From a contract back to instructions.
mod spelling;

pub use cases::{Case, admit_all};
pub use declared::{Assigns, Declared, Source, Stated, StatedAs};
pub use effects::{Effects, Known, Root, Write};
pub use heap::{End, Heap, Step};
pub use invariants::{Clause, Holds, Keeps, Slot};
pub use operations::{machine, operator};
pub use path::{Affine, Base, Path};
pub use predicate::{Memory, Predicate, Region};
pub use requirement::{Certainty, Need, Requirement, When};
pub use spelling::{Checks, Speller};
pub use summary::{Returned, Summary};
pub use term::{Form, Place, Term};
pub use test::{Test, atoms, is_consistent};
pub use values::Values;
