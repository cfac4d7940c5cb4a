//! An annotation computes with mathematical integers. So each of its operations gets a type that holds all
//! results which the operands' own types allow.

use ambit_ir::{BinaryOp, Op, Value};

use super::{Emitter, Operand};
use crate::doubts::DoubtKind;
use crate::types::{Integer, Type};

/// No bound of a quantifier is past that of the widest type of C's that is tracked.
const LARGEST_BOUND: i128 = 1 << 65;
/// Past so many operations, a value may be any of its type.
const DEEPEST_OPERAND: usize = 8;

type Range = (i128, i128);

impl Emitter<'_> {
    /// The type for an operation on two integers, or with `None` for their comparison.
    pub(super) fn exact_type(
        &mut self,
        op: Option<BinaryOp>,
        a: &Operand,
        b: &Operand,
        token: u32,
    ) -> Option<Type> {
        self.in_annotation.then_some(())?;
        let (x, y) = (
            self.range(a.value, DEEPEST_OPERAND)?,
            self.range(b.value, DEEPEST_OPERAND)?,
        );
        let [long, unsigned] = [true, false].map(|it| self.target.integer_of_width(64, it));
        let result = match op {
            None => x,
            Some(BinaryOp::ShiftLeft) => {
                return Some(if x.0 >= 0 { unsigned } else { long }.into());
            }
            Some(
                op @ (BinaryOp::Add
                | BinaryOp::Subtract
                | BinaryOp::Multiply
                | BinaryOp::Divide
                | BinaryOp::Remainder),
            ) => results(op, x, y),
            Some(_) => {
                return [a, b]
                    .iter()
                    .any(|it| it.ty.integer() == Some(Integer::WIDEST))
                    .then(|| unsigned.into());
            }
        };
        let holds_all = |ty: &Integer| {
            ty.tracked().is_some_and(|ty| {
                [x, y, result]
                    .iter()
                    .all(|it| ty.contains(it.0) && ty.contains(it.1))
            })
        };
        // The program's own type lets the analysis see that it computes the same.
        let own = [a, b]
            .iter()
            .all(|it| it.ty.integer() != Some(Integer::WIDEST))
            .then(|| self.target.common_type(&a.ty, &b.ty).integer())
            .flatten();
        let found = own
            .into_iter()
            .chain([long, Integer::WIDEST])
            .find(holds_all);
        if found.is_none() {
            self.doubts.add(
                DoubtKind::Unsupported,
                token,
                "its arithmetic may need more than 96 bits; cast an operand to a narrower type"
                    .to_owned(),
            );
        }
        Some(found.unwrap_or(Integer::WIDEST).into())
    }

    fn range(&self, value: Value, depth: usize) -> Option<Range> {
        let ty = self.function().ty(value).as_int()?;
        let inner = |it: Value| self.range(it, depth.checked_sub(1)?);
        let own = match *self.function().op(value) {
            Op::Int(constant) => Some((constant, constant)),
            Op::Compare(..) => Some((0, 1)),
            Op::Convert(a) => inner(a),
            Op::Binary(
                op @ (BinaryOp::Add
                | BinaryOp::Subtract
                | BinaryOp::Multiply
                | BinaryOp::Divide
                | BinaryOp::Remainder),
                _,
                a,
                b,
            ) => inner(a).zip(inner(b)).map(|it| results(op, it.0, it.1)),
            _ => Some((-LARGEST_BOUND, LARGEST_BOUND)),
        };
        Some(
            own.filter(|it| ty.contains(it.0) && ty.contains(it.1))
                .unwrap_or((ty.min(), ty.max())),
        )
    }
}

fn results(op: BinaryOp, x: Range, y: Range) -> Range {
    let products = [
        x.0.saturating_mul(y.0),
        x.0.saturating_mul(y.1),
        x.1.saturating_mul(y.0),
        x.1.saturating_mul(y.1),
    ];
    match op {
        BinaryOp::Add => (x.0.saturating_add(y.0), x.1.saturating_add(y.1)),
        BinaryOp::Subtract => (x.0.saturating_sub(y.1), x.1.saturating_sub(y.0)),
        BinaryOp::Multiply => (
            products.into_iter().fold(i128::MAX, i128::min),
            products.into_iter().fold(i128::MIN, i128::max),
        ),
        _ if y.0 >= 0 => (x.0.min(0), x.1.max(0)),
        _ => (x.0.min(-x.1), x.1.max(-x.0)),
    }
}
