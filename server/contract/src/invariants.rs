//! What may be true of a record whenever a function takes it up or hands it on.

use ambit_codec::Word;
use ambit_ir::{Member, Type};
use serde::{Deserialize, Serialize};

use crate::Path;

/// One clause of a record's invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Clause {
    /// The pointer is null, or alive with so many elements.
    Buffer {
        pointer: Slot,
        count: Slot,
        element: i32,
        is_written: bool,
    },
    /// The first pointer is alive, and has the bytes up to the second.
    Cursor {
        at: Slot,
        end: Slot,
        is_written: bool,
    },
    /// `0 ≤ first ≤ second`.
    Order(Slot, Slot),
    /// A number is above zero, or a pointer not null.
    NonZero(Slot),
    /// The pointer is null, or may be freed.
    Owned(Slot),
}

/// A scalar member of a struct.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Slot {
    pub member: Member,
    #[serde(with = "ambit_codec::word")]
    pub name: Word,
    pub offset: i64,
    pub bits: u32,
    pub ty: Type,
}

/// A clause about the record so many bytes after a pointer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Holds<P = Path> {
    pub pointer: P,
    pub offset: i64,
    pub clause: Clause,
}

/// If a call starts with some clauses true, it returns with others true.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Keeps {
    pub given: Vec<Holds>,
    /// A path is evaluated before the call, and `None` is the result.
    pub kept: Vec<Holds<Option<Path>>>,
    /// Whether that takes `Need::Separate` too.
    pub needs_separation: bool,
}

impl Clause {
    pub fn slots(&self) -> [Slot; 2] {
        match *self {
            Clause::Buffer {
                pointer: a,
                count: b,
                ..
            }
            | Clause::Cursor { at: a, end: b, .. }
            | Clause::Order(a, b) => [a, b],
            Clause::NonZero(only) | Clause::Owned(only) => [only; 2],
        }
    }
}
