//! One object, and a pointer to it.

use ambit_ir::Name;

use crate::subsets::Set;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Exposure {
    #[default]
    Hidden,
    /// The program's callers may have it. They meet the preconditions of what they call.
    Shared,
    /// Code that knows no preconditions may have it.
    Lost,
    /// And it may come back in sight as any record that has gone the same way: through a number, a copy of
    /// its bytes, or the library.
    Astray,
}

/// An object, or all instances of one member, with the ways in which the program uses it.
#[derive(Default)]
pub(crate) struct Object {
    pub kind: ObjectKind,
    pub is_read_only: bool,
    pub exposure: Exposure,
    pub views: Vec<(usize, Place)>,
    /// How many of its first bits are accessed as numbers and as pointers, without a member's name.
    pub as_numbers: u64,
    pub as_pointers: u64,
    /// The pointers that such accesses store and load.
    pub contents: Option<Set>,
    pub(super) is_tangled: bool,
    pub(super) is_pending: bool,
    pub(super) has_unseen_contents: bool,
}

#[derive(Default)]
pub(crate) enum ObjectKind {
    #[default]
    Plain,
    /// A global scalar, with its number among the members.
    Variable(usize),
    Member(usize),
    /// With its part, where it has a body.
    Function(Name, Option<usize>),
    /// Made out of sight, so many loads behind a pointer that came from there.
    Unseen(u8),
}

/// Where in an object a record is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Place {
    Start,
    /// As an element of an array that starts there.
    Element,
    Anywhere,
}

/// An element of a set of pointers: an object's start, or any place around it.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub object: usize,
    pub is_moved: bool,
}

impl Target {
    pub fn of(element: usize) -> Target {
        Target {
            object: element / 2,
            is_moved: element % 2 == 1,
        }
    }

    pub fn element(self) -> usize {
        2 * self.object + usize::from(self.is_moved)
    }
}
