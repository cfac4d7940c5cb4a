//! Operations.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{
    Access, Allocation, BinaryOp, Call, Check, Comparison, Condition, Confinement, FloatBounds,
    Given, Object, Overflow, Owned, Value, Variable,
};

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    /// An argument of the function.
    Parameter(u32),
    /// A parameter of a block, which each jump there supplies.
    Phi,
    /// An integer, or the address with that number.
    Int(i128),
    Float(FloatBounds),
    /// Any value of the type.
    Unknown,
    /// Any integer between the bounds, both included.
    Between(i128, i128),
    /// Both operands have the result's type, but for the count of a shift.
    Binary(BinaryOp, Overflow, Value, Value),
    /// Both operands have one type. The result is 0 or 1.
    Compare(Comparison, Value, Value),
    /// To the result's type. Integers wrap, and floats are cut towards zero.
    Convert(Value),
    /// Does nothing, but asks what is known here of a variable, which holds the value.
    Observe(Variable, Value),
    /// Several instructions may belong to one check, which then holds where all of them do.
    Check(Check, Condition),
    /// The start of an object.
    Address(Object),
    /// A pointer moved by a number of bytes, which is a signed integer as wide as a pointer.
    Offset(Value, Value, Option<Confinement>),
    /// The bytes from the second pointer to the first.
    Difference(Value, Value),
    Load(Access),
    Store(Access, Value),
    Copy {
        to: Value,
        from: Value,
        size: Value,
    },
    /// Sets each of `size` bytes.
    Fill {
        to: Value,
        byte: Value,
        size: Value,
    },
    /// Starts the lifetime of a local, with a size where its type has none.
    Begin(Object, Option<Value>),
    End(Object),
    Call(Box<Call>),
    /// May do anything to all that the values and the globals reach.
    Havoc(Vec<Value>),
    /// Lets a pointer escape, as if it had been stored where any code can find it.
    Escape(Value),
    /// Does nothing, but stands at the head of a loop of the source, with how many rounds the source
    /// asks to have unrolled.
    Loop(u32),
    /// Does nothing, but starts the body of a `Loop`. The observations after it are of its variables.
    Round(Value),

    // The analysis spells out what calls do with the operations from here on.
    /// Like `Between`, for a result whose bounds a manual names.
    Documented(i128, i128),
    /// Something that is known to hold.
    Assume(Condition),
    /// At least one of the integers is not zero.
    OneOf(Vec<Value>),
    Given(Box<Given>),
    Allocate(Allocation),
    /// Ends the lifetime of what a pointer points to, or unless it is `certain` may do so.
    Free {
        pointer: Value,
        certain: bool,
    },
    /// Writes unknown bytes, or unless it is `certain` may write some of them. Without a size, any
    /// of the object's bytes may be written.
    Clobber {
        address: Value,
        size: Option<Value>,
        certain: bool,
    },
    /// A pointer to memory that the C library keeps.
    Library(Owned),
    /// The smaller of two integers of the result's type.
    Least(Value, Value),
    /// The size of the object that a pointer is the start of, or 0 for null.
    Size(Value),
    /// The length of a string.
    Length(Value),
    /// Says that a string has this length now.
    KnownLength(Value, Value),
    /// Says that `size` bytes have all been written.
    Written {
        address: Value,
        size: Value,
    },
}

impl Op {
    pub fn operands(&self) -> SmallVec<[Value; 2]> {
        // Most operations need no copy of themselves.
        match *self {
            Op::Int(_) | Op::Phi | Op::Address(_) => SmallVec::new(),
            Op::Observe(_, a) | Op::Convert(a) | Op::Load(Access { address: a, .. }) => {
                SmallVec::from_buf_and_len([a, a], 1)
            }
            Op::Binary(_, _, a, b) | Op::Compare(_, a, b) | Op::Offset(a, b, _) => {
                SmallVec::from_buf([a, b])
            }
            Op::Check(_, mut condition) | Op::Assume(mut condition) => {
                condition.operands_mut().iter().map(|it| **it).collect()
            }
            _ => {
                let mut operands = SmallVec::new();
                self.clone().map_operands(|operand| {
                    operands.push(operand);
                    operand
                });
                operands
            }
        }
    }

    /// The object that it names.
    pub fn object_mut(&mut self) -> Option<&mut Object> {
        match self {
            Op::Address(object)
            | Op::Begin(object, _)
            | Op::End(object)
            | Op::Allocate(Allocation { object, .. }) => Some(object),
            _ => None,
        }
    }

    pub fn map_operands(&mut self, mut map: impl FnMut(Value) -> Value) {
        let visit = |value: &mut Value| *value = map(*value);
        match self {
            Op::Copy {
                to,
                from: source,
                size,
            }
            | Op::Fill {
                to,
                byte: source,
                size,
            } => {
                [to, source, size].into_iter().for_each(visit);
            }
            Op::Call(call) => {
                let rooms = call
                    .pointees
                    .iter_mut()
                    .flat_map(|it| it.member_room.iter_mut().chain(&mut it.unwrapped));
                std::iter::once(&mut call.callee)
                    .chain(&mut call.arguments)
                    .chain(rooms)
                    .for_each(visit)
            }
            Op::Check(_, condition) | Op::Assume(condition) => {
                condition.operands_mut().into_iter().for_each(visit)
            }
            Op::Clobber { address, size, .. } => {
                std::iter::once(address).chain(size).for_each(visit)
            }
            Op::Given(given) => given.operands_mut().into_iter().for_each(visit),
            Op::Havoc(values) | Op::OneOf(values) => values.iter_mut().for_each(visit),
            Op::Begin(_, size) => size.iter_mut().for_each(visit),
            Op::Binary(_, _, a, b)
            | Op::Compare(_, a, b)
            | Op::Offset(a, b, _)
            | Op::Difference(a, b)
            | Op::Store(Access { address: a, .. }, b)
            | Op::KnownLength(a, b)
            | Op::Least(a, b)
            | Op::Written {
                address: a,
                size: b,
            } => [a, b].into_iter().for_each(visit),
            Op::Convert(a)
            | Op::Escape(a)
            | Op::Observe(_, a)
            | Op::Load(Access { address: a, .. })
            | Op::Allocate(Allocation { size: a, .. })
            | Op::Free { pointer: a, .. }
            | Op::Round(a)
            | Op::Size(a)
            | Op::Length(a) => [a].into_iter().for_each(visit),
            Op::Parameter(_)
            | Op::Phi
            | Op::Int(_)
            | Op::Float(_)
            | Op::Unknown
            | Op::Between(..)
            | Op::Documented(..)
            | Op::Library(_)
            | Op::Address(_)
            | Op::Loop(_)
            | Op::End(_) => {}
        }
    }
}
