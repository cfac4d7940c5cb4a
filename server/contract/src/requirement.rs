//! The clauses of an inferred precondition.

use ambit_domains::Interval;
use ambit_ir::CheckKind;
use ambit_logic::Formula;
use serde::{Deserialize, Serialize};

use crate::{Affine, Base, Holds, Path, Test};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Requirement {
    pub kind: CheckKind,
    pub need: Need,
    pub when: When,
    pub certainty: Certainty,
}

/// The entries for which a requirement is made.
pub type When = Formula<Test<Path>>;

/// What becomes of a call that does not meet a requirement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Certainty {
    /// It fails on some paths, and the caller may know that it takes none of them.
    Sometimes,
    /// It fails unless a loop ends early or little data arrives.
    Likely,
    /// It fails or never returns.
    BeforeReturn,
    Always,
}

/// A condition on what the function is entered with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Need {
    NonZero(Path),
    Within(Path, Interval),
    Sum {
        a: Path,
        b: Path,
        subtract: bool,
        range: Interval,
    },
    Alive(Path),
    /// It stays alive whatever the function calls.
    AliveAcrossCalls(Path),
    Freeable(Path),
    /// Bytes from a pointer lie inside its object, or have been written.
    Bytes {
        pointer: Path,
        start: Affine,
        size: Affine,
        are_initialized: bool,
        /// Whether the object must also be no constant.
        are_written: bool,
    },
    /// So many bytes from two places do not overlap. Without a size, they are in different objects.
    Apart(Box<[(Base, Affine); 2]>, Option<Affine>),
    /// Buffers, and code out of sight, leave alone the members that they are not seen to reach.
    Separate,
    Invariant(Holds),
}

impl Requirement {
    /// Whether each call that does not meet it fails, so that no correct caller is ruled out by it.
    pub fn is_necessary(&self) -> bool {
        self.when == When::TRUE && self.certainty >= Certainty::BeforeReturn
    }
}

impl Need {
    /// What it is chiefly about.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Need::NonZero(path)
            | Need::Within(path, _)
            | Need::Alive(path)
            | Need::AliveAcrossCalls(path)
            | Need::Freeable(path)
            | Need::Sum { a: path, .. }
            | Need::Invariant(Holds { pointer: path, .. })
            | Need::Bytes { pointer: path, .. } => Some(path),
            Need::Apart(places, _) => places.iter().find_map(|it| match &it.0 {
                Base::Pointer(path) => Some(path),
                Base::Global(_) => None,
            }),
            Need::Separate => None,
        }
    }

    /// The parameter behind which it is about something.
    pub fn dereferenced(&self) -> Option<u32> {
        match (self, self.path()?) {
            (
                Need::Alive(_)
                | Need::AliveAcrossCalls(_)
                | Need::Invariant(_)
                | Need::Bytes { .. },
                Path::Parameter(index),
            ) => Some(*index),
            (Need::Apart(..), _) => None,
            (_, path @ Path::Field { .. }) => Some(path.parameter()),
            _ => None,
        }
    }

    pub fn parameter(&self) -> Option<u32> {
        self.path().map(Path::parameter)
    }
}
