//! What a caller needs to know of a function (Rival and Yi, 5.4): its precondition, its result and
//! its effects, all in terms of its parameters. It says nothing of how the function is written, so
//! most edits leave it equal.

mod cases;
mod guessing;
mod invariants;
mod test;

use std::ops::Range;
use std::sync::Arc;

use ambit_domains::{Int, Interval};
use ambit_ir::{CheckKind, Fresh, Function, Member, ObjectData, Type};
use ambit_logic::Formula;

use crate::{Fact, Verdict};
pub use cases::Case;
pub(crate) use cases::admit_all;
pub use invariants::{Clause, Holds, Keeps, Slot};
pub use test::Test;
pub(crate) use test::{atoms, is_consistent};

#[derive(Clone, Debug, PartialEq)]
pub struct Summary {
    /// The index and the type of each parameter that it names.
    pub parameters: Vec<(u32, Type)>,
    pub result_type: Option<Type>,
    pub requirements: Vec<Requirement>,
    pub result: Returned,
    pub effects: Effects,
    /// Whether a call may end the run, or never end.
    pub may_stop: bool,
    /// Each return meets one of these, unless there are none.
    pub cases: Vec<Case>,
    pub keeps: Keeps,
    /// All that it does to memory, in order. Its only checks are the assertions that the function can
    /// neither prove nor leave to a precondition.
    pub(crate) script: Option<Arc<Function>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Requirement {
    pub kind: CheckKind,
    pub need: Need,
    pub when: When,
    pub certainty: Certainty,
}

/// The entries for which a requirement is made.
pub type When = Formula<Test<Path>>;

/// What becomes of a call that does not meet a requirement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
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
#[derive(Clone, Debug, PartialEq)]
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
    /// A `//@ requires` that has none of these forms.
    Opaque,
}

/// A value at the function's entry.
#[derive(Clone, Debug, PartialEq)]
pub enum Path {
    Parameter(u32),
    Field {
        base: Box<Path>,
        offset: i64,
        bits: u32,
        ty: Type,
        member: Option<Member>,
    },
    Length(Box<Path>),
    /// The smaller of two sizes.
    Least(Box<[Affine; 2]>),
    /// The bytes from the second pointer to the first.
    Difference(Box<[Path; 2]>, Type),
}

/// What an offset counts from.
#[derive(Clone, Debug, PartialEq)]
pub enum Base {
    Pointer(Path),
    Global(ObjectData),
}

/// `scale · path + constant`.
#[derive(Clone, Debug, PartialEq)]
pub struct Affine {
    pub term: Option<(Path, i64)>,
    pub constant: i64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Returned {
    Never,
    /// With bounds on the result minus some parameters.
    Value(Fact, Vec<(u32, Interval)>),
    Argument {
        parameter: u32,
        offset: Int,
        may_be_null: bool,
    },
    /// An allocation that nothing else points to.
    Fresh {
        size: Result<Affine, Int>,
        contents: Fresh,
        may_fail: bool,
    },
    Dangling,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Effects {
    /// It calls unknown code.
    pub does_anything: bool,
    pub writes_foreign: bool,
    pub frees_foreign: bool,
    pub writes: Vec<Write>,
    /// Parameters, and whether each is surely freed.
    pub frees: Vec<(u32, bool)>,
    /// The parameters that it lets escape.
    pub captures: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    pub root: Root,
    /// The bytes that may be written, where they are bounded.
    pub ranges: Option<Vec<Range<i64>>>,
    /// Those that surely are, and what some hold afterwards.
    pub initialized: Vec<Range<i64>>,
    pub known: Vec<Known>,
    /// Those that bytes without a value may be copied to.
    pub unwritten: Vec<Range<i64>>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Root {
    Parameter(u32),
    Global(ObjectData),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Known {
    pub position: i64,
    pub bits: u32,
    pub ty: Type,
    pub fact: Fact,
}

impl Summary {
    pub(crate) fn never_returns() -> Summary {
        Summary {
            parameters: Vec::new(),
            result_type: None,
            requirements: Vec::new(),
            result: Returned::Never,
            effects: Effects::default(),
            may_stop: true,
            cases: Vec::new(),
            keeps: Keeps::default(),
            script: None,
        }
    }
}

impl Requirement {
    /// Whether each call that does not meet it fails, so that no correct caller is ruled out by it.
    pub fn is_necessary(&self) -> bool {
        self.when == When::TRUE && self.certainty >= Certainty::BeforeReturn
    }
}

impl Certainty {
    /// The worst verdict that a call can get.
    pub(crate) fn ceiling(self) -> Verdict {
        match self {
            Certainty::Sometimes => Verdict::Unknown,
            Certainty::Likely | Certainty::BeforeReturn => Verdict::Warning,
            Certainty::Always => Verdict::Error,
        }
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
            Need::Separate | Need::Opaque => None,
        }
    }

    /// The parameter behind which it is about something.
    pub(crate) fn dereferenced(&self) -> Option<u32> {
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

impl Path {
    /// How many loads lead to it.
    pub(crate) fn depth(&self) -> usize {
        if let Path::Field { base, .. } = self {
            1 + base.depth()
        } else {
            0
        }
    }

    pub fn parameter(&self) -> u32 {
        match self {
            Path::Parameter(index) => *index,
            Path::Field { base, .. } | Path::Length(base) => base.parameter(),
            Path::Difference(both, _) => both[0].parameter(),
            Path::Least(both) => both
                .iter()
                .flat_map(|it| &it.term)
                .next()
                .map_or(0, |it| it.0.parameter()),
        }
    }
}

impl Effects {
    pub fn changes_memory(&self) -> bool {
        self.does_anything
            || self.writes_foreign
            || self.frees_foreign
            || !self.writes.is_empty()
            || !self.frees.is_empty()
    }
}
