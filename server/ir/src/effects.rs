//! What each operation reads, writes and lets escape. Whoever reasons about memory asks here, and
//! matches on the answer without a default arm, so a new operation cannot be passed over.

use crate::{Access, Allocation, Object, Op, Value};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effects<'a> {
    /// The address of the memory that its result or its change depends on.
    pub reads: Option<Value>,
    pub change: Option<Change>,
    /// The operands that, where they are pointers, any code may find from here on.
    pub escapes: &'a [Value],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Store(Access, Value),
    /// Writes so many bytes from an address. Without a size, any bytes of its object may be written.
    Write {
        address: Value,
        size: Option<Value>,
        bytes: Bytes,
    },
    /// Changes no value, but counts so many bytes from an address as written.
    Initialize {
        address: Value,
        size: Value,
    },
    /// Starts the lifetime of a local, with a size where its type has none.
    Begin(Object, Option<Value>),
    End(Object),
    Allocate(Allocation),
    Free {
        pointer: Value,
        certain: bool,
    },
    /// May write and free all that has escaped, and all globals.
    Havoc,
}

/// What a write puts there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bytes {
    /// Those at another address, with or without values.
    CopyOf(Value),
    Each(Value),
    /// Unless it is `certain`, some may stay as they were.
    Unknown {
        certain: bool,
    },
}

impl Op {
    #[deny(clippy::wildcard_enum_match_arm)]
    #[inline]
    pub fn effects(&self) -> Effects<'_> {
        let none = Effects::default();
        let changes = |change: Change| Effects {
            change: Some(change),
            ..none
        };
        let writes = |address, size, bytes| {
            changes(Change::Write {
                address,
                size,
                bytes,
            })
        };
        match *self {
            Op::Load(Access { address, .. }) | Op::Length(address) | Op::Size(address) => Effects {
                reads: Some(address),
                ..none
            },
            Op::Store(access, ref held) => Effects {
                escapes: std::slice::from_ref(held),
                ..changes(Change::Store(access, *held))
            },
            Op::Copy { to, from, size } => Effects {
                reads: Some(from),
                ..writes(to, Some(size), Bytes::CopyOf(from))
            },
            Op::Fill { to, byte, size } => writes(to, Some(size), Bytes::Each(byte)),
            Op::Clobber {
                address,
                size,
                certain,
            } => writes(address, size, Bytes::Unknown { certain }),
            Op::Written { address, size } => changes(Change::Initialize { address, size }),
            Op::Begin(object, size) => changes(Change::Begin(object, size)),
            Op::End(object) => changes(Change::End(object)),
            Op::Allocate(allocation) => changes(Change::Allocate(allocation)),
            Op::Free { pointer, certain } => changes(Change::Free { pointer, certain }),
            Op::Call(ref call) => Effects {
                escapes: &call.arguments,
                ..changes(Change::Havoc)
            },
            Op::Havoc(ref escapes) => Effects {
                escapes,
                ..changes(Change::Havoc)
            },
            // The integer that a pointer becomes can become a pointer again.
            Op::Convert(ref pointer) | Op::Escape(ref pointer) => Effects {
                escapes: std::slice::from_ref(pointer),
                ..none
            },
            Op::Parameter(_)
            | Op::Phi
            | Op::Int(_)
            | Op::Float(_)
            | Op::Unknown
            | Op::Between(..)
            | Op::Documented(..)
            | Op::Binary(..)
            | Op::Compare(..)
            | Op::Least(..)
            | Op::Observe(..)
            | Op::Check(..)
            | Op::Assume(_)
            | Op::OneOf(_)
            | Op::Given(_)
            | Op::Address(_)
            | Op::Offset(..)
            | Op::Difference(..)
            | Op::Library(_)
            | Op::KnownLength(..)
            | Op::Loop(_)
            | Op::Round(_) => none,
        }
    }
}

impl Change {
    /// The address at which it gives bytes new values.
    pub fn written_address(self) -> Option<Value> {
        match self {
            Change::Store(Access { address, .. }, _) | Change::Write { address, .. } => {
                Some(address)
            }
            Change::Initialize { .. }
            | Change::Begin(..)
            | Change::End(_)
            | Change::Allocate(_)
            | Change::Free { .. }
            | Change::Havoc => None,
        }
    }
}
