//! Operations on constants. One that is undefined is left for its check to find.

use crate::{BinaryOp, Comparison, Function, IntType, Op, Overflow, Type, Value};

pub(crate) fn fold(function: &Function, op: &Op, ty: Type) -> Option<i128> {
    match (op, ty) {
        (&Op::Binary(op, overflow, a, b), Type::Int(ty)) => {
            op.apply(overflow, function.constant(a)?, function.constant(b)?, ty)
        }
        (&Op::Compare(comparison, a, b), _) => Some(
            comparison
                .holds(number(function, a)?, number(function, b)?)
                .into(),
        ),
        (&Op::Convert(a), Type::Int(ty)) => Some(ty.wrap(number(function, a)?)),
        (&Op::Convert(a), Type::Pointer) => Some(
            IntType {
                signed: false,
                ..function.offset_type()
            }
            .wrap(function.constant(a)?),
        ),
        // A sum with null stays one, so that its use is checked.
        (&Op::Offset(base, bytes, _), _) if function.constant(base) != Some(0) => {
            moved(function, base, bytes)
        }
        (&Op::Difference(a, b), Type::Int(ty)) => {
            Some(ty.wrap(number(function, a)? - number(function, b)?))
        }
        _ => None,
    }
}

/// An integer, or an address that is one: a device's register, or the old way to write `offsetof`.
fn number(function: &Function, value: Value) -> Option<i128> {
    match *function.op(value) {
        Op::Offset(base, bytes, _) => moved(function, base, bytes),
        _ => function.constant(value),
    }
}

fn moved(function: &Function, base: Value, bytes: Value) -> Option<i128> {
    let width = IntType {
        signed: false,
        ..function.ty(bytes).as_int()?
    };
    Some(width.wrap(function.constant(base)? + function.constant(bytes)?))
}

impl BinaryOp {
    /// The result in `ty`, or `None` where it is undefined.
    pub fn apply(self, overflow: Overflow, a: i128, b: i128, ty: IntType) -> Option<i128> {
        let count = || (0..ty.bits.into()).contains(&b).then_some(b as u32);
        // Only a product of unsigned 64-bit values can leave 128 bits, and that wraps anyway.
        let exact = match self {
            BinaryOp::Add => a + b,
            BinaryOp::Subtract => a - b,
            BinaryOp::Multiply => a.wrapping_mul(b),
            BinaryOp::Divide => a.checked_div(b)?,
            BinaryOp::Remainder => ty.contains(a.checked_div(b)?).then(|| a % b)?,
            BinaryOp::And => a & b,
            BinaryOp::Or => a | b,
            BinaryOp::Xor => a ^ b,
            BinaryOp::ShiftLeft => a << count()?,
            BinaryOp::ShiftRight => a >> count()?,
        };
        (overflow == Overflow::Wraps || ty.contains(exact)).then(|| ty.wrap(exact))
    }
}

impl Comparison {
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Comparison::Equal => a == b,
            Comparison::NotEqual => a != b,
            Comparison::Less => a < b,
            Comparison::LessEqual => a <= b,
        }
    }
}
