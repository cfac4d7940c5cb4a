//! What the search reports.

use ambit_ir::{Block, Check, CheckKind, Name, Value, Variable};
use ambit_ownership::Family;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    pub all: Vec<Finding>,
    pub leaks: Vec<Leak>,
    /// The places that use an allocation.
    pub uses: Vec<(Place, Use)>,
    /// Whether a path has ended in the first target of a hook.
    pub has_hook_stopped: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Use {
    /// The call that it comes from.
    pub allocation: Option<Value>,
    /// Whether all paths have brought one that is not null.
    pub is_set: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Finding {
    pub place: Place,
    pub kind: CheckKind,
    /// For a fault in a callee, the innermost function and the place there.
    pub inside: Option<(Name, Place)>,
    pub evidence: Evidence,
    /// The call, the test or the check of the function's own that it goes back to.
    pub cause: Option<Value>,
    /// How many tests the path has had to guess since.
    pub guesses: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Place {
    Check(Check),
    /// With one of its arguments.
    Call(Value, Option<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Evidence {
    /// The program spells a value that fails. For a pointer, 0 is null.
    Constant(i128),
    /// The path has passed a test that found null or zero.
    Tested,
    /// The test for null follows the use.
    TestedLater,
    Allocation,
    /// An allocator passes on a null that none of its callers tests.
    UntestedAllocator,
    Unwritten,
    Freed,
    /// A member still holds what was freed on one return, and not on another.
    LeftDangling,
    /// It comes from outside, with a value that fails where it is a number.
    Untrusted(Option<i128>),
    /// A mask or a test lets through this value, which fails.
    Allowed(i128),
    /// The access ends so many bytes past an allocation, whatever the inputs are.
    TooSmall(i128),
    /// A member is the size of a buffer in one place, and an index into it in another.
    SizeAsIndex,
    /// The test of the limit follows the read.
    LimitAfterRead,
    /// A scan passes a byte that may be the terminator.
    OverTerminator,
    /// A test can only be true after the sum has overflowed.
    WrappingTest,
    /// A buffer's byte with this value is negative, or is shifted into the sign bit.
    ShiftedByte(i128),
}

impl Evidence {
    /// The rule's name in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Evidence::Constant(_) => "constant",
            Evidence::Tested => "tested",
            Evidence::TestedLater => "tested-later",
            Evidence::Allocation => "allocation",
            Evidence::UntestedAllocator => "untested-allocator",
            Evidence::Unwritten => "unwritten",
            Evidence::Freed => "freed",
            Evidence::LeftDangling => "left-dangling",
            Evidence::Untrusted(_) => "untrusted",
            Evidence::Allowed(_) => "allowed",
            Evidence::TooSmall(_) => "too-small",
            Evidence::SizeAsIndex => "size-as-index",
            Evidence::LimitAfterRead => "limit-after-read",
            Evidence::OverTerminator => "over-terminator",
            Evidence::WrappingTest => "wrapping-test",
            Evidence::ShiftedByte(_) => "shifted-byte",
        }
    }
}

/// A resource that a path has acquired, and has neither released nor handed over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Leak {
    /// The call of the function's own.
    pub acquired: Value,
    pub family: Family,
    pub loss: Loss,
    /// The last to have held it.
    pub variable: Option<Variable>,
    /// The last tests on the way, each by its block and with its truth.
    pub tests: Vec<(Block, bool)>,
    /// Whether no path has got to the same return without it.
    pub is_always_held: bool,
}

/// Where the last reference goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Loss {
    Return(Block),
    /// The observation of a variable that is set.
    Overwritten(Value),
    /// The store that writes over it.
    Stored(Value),
    /// What held it is released by this call.
    WithOwner(Value),
    /// This call fails, and its null takes the place of the old pointer.
    FailedResize(Value),
    /// This call is of the release function of another family.
    WrongRelease(Value),
}
