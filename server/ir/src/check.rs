//! Kinds of check, and the conditions that they put on operations.

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::{BinaryOp, IntType, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum CheckKind {
    Assertion,
    DivisionByZero,
    SignedOverflow,
    InvalidShift,
    InvalidConversion,
    OutOfBounds,
    NullDereference,
    DanglingPointer,
    InvalidFree,
    Uninitialized,
    UntrustedInput,
    Leak,
    DataRace,
    Deadlock,
    InvalidLock,
    Termination,
    SecretFlow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Condition {
    /// An integer is not zero, or a pointer not null.
    NonZero(Value),
    /// The exact result fits the operands' type.
    NoOverflow(BinaryOp, Value, Value),
    /// The count is below the base's width. With `exact`, the result must also fit the type.
    Shift {
        base: Value,
        count: Value,
        exact: bool,
    },
    /// The float, cut towards zero, fits the type.
    Fits(Value, IntType),
    /// `0 ≤ index < length`, or `≤ length` with `one_past`. With `may_extend` the array ends a
    /// struct that may have been given more room, so the declared length is not relied on.
    Index {
        index: Value,
        length: Value,
        one_past: bool,
        may_extend: bool,
    },
    /// An integer lies between two bounds, both included.
    Within(Value, i128, i128),
    /// The exact sum, or with `subtract` the difference, lies between two bounds.
    Sum {
        a: Value,
        b: Value,
        subtract: bool,
        low: i128,
        high: i128,
    },
    /// The pointer's object has not been freed, and its lifetime has not ended.
    Alive(Value),
    /// It is alive, and not of a kind that a call could free.
    AliveAcrossCalls(Value),
    /// Fails, with no harm yet: the address of a local is left where callers will find it.
    StackEscape(Value),
    /// The bytes lie inside the pointer's object, which may be written if they are.
    Inside(Extent),
    /// The bytes do not overlap those from another address, which are as many unless a size is given.
    Apart(Extent, Value, Option<Value>),
    /// Holds always: a function such as `isalpha` has been asked about the value.
    Classified(Value),
    /// The bytes have been written. A bit-field is its first bit and its width.
    Initialized(Extent, Option<(u8, u32)>),
    /// The pointer is null, or the start of a living allocation.
    Freeable(Value),
    /// Holds always: the place that runs reach when an assertion holds.
    Passed,
    /// Holds never: the place that runs reach when an assertion fails. With `directly`, each
    /// branch into this block fails the assertion by itself.
    Failed { directly: bool },
    /// No buffer, and no code out of sight, changes a member that the points-to analysis presumes it
    /// to leave alone. Only callers can see to that.
    Separate,
    /// The record at an address meets a clause of its invariant, which the analysis has a list of.
    Invariant(Value, u32),
    /// An `assigns` clause lets the bytes be written. With the flag, it need not name what the function has made.
    Assignable(Extent, bool),
    /// Holds always. Each write in its loop, or else in its function, gets the same check.
    Assigns(Frame),
    /// Holds always: the place that runs reach of which a clause asks nothing.
    Excused,
    /// The operands are not tracked.
    Opaque,
}

/// `count · scale + extra` bytes from an address, in exact arithmetic. Where that is not positive,
/// there are none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Extent {
    pub address: Value,
    pub count: Option<Value>,
    pub scale: i64,
    pub extra: i64,
    pub is_written: bool,
}

impl CheckKind {
    pub fn name(self) -> &'static str {
        match self {
            CheckKind::Assertion => "assertion",
            CheckKind::DivisionByZero => "division-by-zero",
            CheckKind::SignedOverflow => "signed-overflow",
            CheckKind::InvalidShift => "invalid-shift",
            CheckKind::InvalidConversion => "invalid-conversion",
            CheckKind::OutOfBounds => "out-of-bounds",
            CheckKind::NullDereference => "null-dereference",
            CheckKind::DanglingPointer => "dangling-pointer",
            CheckKind::InvalidFree => "invalid-free",
            CheckKind::Uninitialized => "uninitialized",
            CheckKind::UntrustedInput => "untrusted-input",
            CheckKind::Leak => "leak",
            CheckKind::DataRace => "data-race",
            CheckKind::Deadlock => "deadlock",
            CheckKind::InvalidLock => "invalid-lock",
            CheckKind::Termination => "termination",
            CheckKind::SecretFlow => "secret-flow",
        }
    }
}

impl Condition {
    pub(crate) fn operands_mut(&mut self) -> SmallVec<[&mut Value; 2]> {
        match self {
            Condition::NoOverflow(_, a, b)
            | Condition::Shift {
                base: a, count: b, ..
            }
            | Condition::Index {
                index: a,
                length: b,
                ..
            }
            | Condition::Sum { a, b, .. } => smallvec![a, b],
            Condition::NonZero(a)
            | Condition::Fits(a, _)
            | Condition::Within(a, ..)
            | Condition::Alive(a)
            | Condition::AliveAcrossCalls(a)
            | Condition::StackEscape(a)
            | Condition::Classified(a)
            | Condition::Invariant(a, _)
            | Condition::Freeable(a) => smallvec![a],
            Condition::Apart(Extent { address, count, .. }, other, size) => [address, other]
                .into_iter()
                .chain(count)
                .chain(size)
                .collect(),

            Condition::Inside(extent)
            | Condition::Assignable(extent, _)
            | Condition::Initialized(extent, _) => std::iter::once(&mut extent.address)
                .chain(&mut extent.count)
                .collect(),
            Condition::Passed
            | Condition::Failed { .. }
            | Condition::Separate
            | Condition::Assigns(_)
            | Condition::Excused
            | Condition::Opaque => SmallVec::new(),
        }
    }
}

impl Extent {
    pub fn fixed(address: Value, bytes: i64) -> Extent {
        Extent {
            address,
            count: None,
            scale: 0,
            extra: bytes,
            is_written: false,
        }
    }

    /// All of the object.
    pub fn whole(address: Value) -> Extent {
        Extent::fixed(address, i64::MAX)
    }

    pub fn is_whole(self) -> bool {
        self.extra == i64::MAX
    }

    /// `count + extra` bytes.
    pub fn counted(address: Value, count: Value, extra: i64) -> Extent {
        Extent {
            count: Some(count),
            scale: 1,
            ..Extent::fixed(address, extra)
        }
    }
}

/// The changes that the check of a frame is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Frame {
    Writes,
    Frees,
    OfLoop,
}
