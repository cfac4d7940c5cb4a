//! Objects, accesses to them, and calls.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::records::{Member, Record};
use crate::{FloatBounds, Object, Type, Value};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ObjectData {
    pub storage: Storage,
    /// In bytes, where it is fixed and known.
    pub size: Option<u64>,
    /// Whether writing to it is undefined.
    pub read_only: bool,
    /// Whether all of a static object is declared so. A cast does not make its bytes stand still.
    pub is_volatile: bool,
    /// Whether an allocation is of a kind that `free` may not take, such as a stream.
    pub has_other_allocator: bool,
    /// What a static object holds when the program starts, where this file says. All else is zero.
    #[serde(with = "ambit_codec::optional")]
    pub initial: Option<Arc<[Initial]>>,
    /// The record that it is declared as, or as an array of.
    #[serde(with = "ambit_codec::optional")]
    pub record: Option<Arc<Record>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Storage {
    Local,
    Global(Name),
    /// A string or a compound literal that lasts for the whole run.
    Literal,
    Function(Name, Promises),
    /// What one place in the code allocates.
    Heap,
    /// Whatever a parameter points to, with offsets that count from there.
    Parameter(u32),
}

/// What the attributes of a function's declaration say. Arguments count from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Promises {
    /// One bit for each argument that must not be null.
    pub non_null: u32,
    pub returns_non_null: bool,
    /// It writes and frees nothing.
    pub is_pure: bool,
    /// Its result is new memory.
    pub allocates: bool,
    /// The arguments whose product is the size of its result.
    pub size: [Option<u8>; 2],
    /// Whether a system header declares it.
    pub is_from_system: bool,
}

/// What identifies a global or a function across functions.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Name {
    pub text: Arc<str>,
    pub linkage: Linkage,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Linkage {
    /// With the path of its translation unit.
    Internal(Arc<str>),
    External,
}

/// One scalar of a static initializer. A later one overrides an earlier one.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Initial {
    pub bit_offset: u64,
    pub bits: u64,
    pub ty: Type,
    pub value: Constant,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Constant {
    Int(i128),
    Float(FloatBounds),
    /// An object and an offset in bytes.
    Address(#[serde(with = "ambit_codec::shared")] Arc<ObjectData>, i128),
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Access {
    pub address: Value,
    /// Where a bit-field starts in the byte at the address.
    pub first_bit: u8,
    pub bits: u32,
    /// Whether the object is `volatile` or atomic, and so can hold anything at each read.
    pub volatile: bool,
    /// The member that the source names, or an element of.
    pub member: Option<Member>,
}

/// What subscripting an array of a declared size promises of an offset: the least and the greatest
/// that it can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Confinement {
    pub low: i64,
    pub high: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Allocation {
    pub object: Object,
    pub size: Value,
    pub contents: Fresh,
    pub may_fail: bool,
}

/// What new memory holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Fresh {
    Nothing,
    Zeros,
    Anything,
}

/// A struct travels as a pointer to a copy. One that is returned is written through an extra first
/// argument.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Call {
    pub callee: Value,
    pub arguments: Vec<Value>,
    /// One for each argument, where the callee may be the library's, and else none.
    pub pointees: Vec<Pointee>,
    /// The size of the type that the result points to.
    pub result_size: Option<u64>,
    /// Those of the functions that the arguments may be or hold, without being their names.
    pub passes: Arities,
    /// One bit for each argument that is declared to point to `const`.
    pub read_only: u32,
    /// And for each that is declared to point to no record.
    pub untyped: u32,
}

/// A set of numbers of parameters, which is all that is kept of the types of functions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Arities(u8);

impl Arities {
    pub const ANY: Arities = Arities(u8::MAX);

    pub fn of(parameters: usize) -> Arities {
        Arities(1 << parameters.min(7))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn meets(self, other: Arities) -> bool {
        self.0 & other.0 != 0
    }
}

impl std::ops::BitOrAssign for Arities {
    fn bitor_assign(&mut self, other: Arities) {
        self.0 |= other.0;
    }
}

/// What the types say of the memory behind an argument.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Pointee {
    /// The size of the type that the parameter points to.
    pub size: Option<u64>,
    /// Where it points into an array that is a struct's member, the bytes up to that array's end.
    pub member_room: Option<Value>,
    /// For a transparent union, the pointer in it.
    pub unwrapped: Option<Value>,
}

/// Memory of the C library's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Owned {
    pub holds: Holds,
    pub null: Null,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Holds {
    String,
    /// So many bytes, all with values.
    Record(u64),
    /// One of the standard streams.
    Stream,
    /// Nothing is known, not even for how long it lives.
    Unknown,
}

/// Whether a function's result can be null.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Null {
    Never,
    /// Only for arguments that correct callers often rule out, so it is no evidence.
    Possible,
    Expected,
}

impl Call {
    pub fn new(callee: Value, arguments: Vec<Value>) -> Call {
        Call {
            callee,
            arguments,
            pointees: Vec::new(),
            result_size: None,
            passes: Arities::default(),
            read_only: 0,
            untyped: 0,
        }
    }
}

impl Initial {
    /// Anything, in all of an object.
    pub const UNKNOWN: Initial = Initial {
        bit_offset: 0,
        bits: u64::MAX >> 2,
        ty: Type::Opaque,
        value: Constant::Unknown,
    };
}

impl ObjectData {
    pub fn name(&self) -> Option<&Name> {
        match &self.storage {
            Storage::Global(name) | Storage::Function(name, _) => Some(name),
            _ => None,
        }
    }

    /// What a global scalar is known by to the points-to analysis.
    pub fn variable(&self) -> Option<Member> {
        let Storage::Global(name) = &self.storage else {
            return None;
        };
        (self.record.is_none() && self.size? <= 8).then(|| Member::of_variable(&name.text))
    }

    pub fn local(size: Option<u64>) -> ObjectData {
        ObjectData {
            storage: Storage::Local,
            size,
            read_only: false,
            is_volatile: false,
            has_other_allocator: false,
            initial: None,
            record: None,
        }
    }
}
