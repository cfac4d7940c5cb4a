//! The values that a hull is about.
//!
//! A value that is a linear expression of others in every run without undefined behaviour takes no
//! dimension. An operation that may wrap takes one.

use ambit_ir::{BinaryOp, Function, Op, Overflow, Value};
use rustc_hash::FxHashMap;

use crate::solve::plan::{Location, Plan};
use crate::step::linear::Linear;

#[derive(Default)]
pub(crate) struct Dimensions {
    forms: FxHashMap<Value, Linear>,
    /// For each dimension, the last step that may need it.
    pub live_until: FxHashMap<Value, usize>,
}

impl Dimensions {
    pub fn of(plan: &Plan<'_>, values: &[Value]) -> Dimensions {
        let mut dimensions = Dimensions::default();
        for &value in values {
            let terms = dimensions.derive(plan.function, values, value).unwrap_or_default().terms;
            for (dimension, _) in terms {
                let until = dimensions.live_until.entry(dimension).or_default();
                *until = plan.live_until[Location::of(value)].max(*until);
            }
        }
        dimensions
    }

    pub fn form(&self, function: &Function, value: Value) -> Option<Linear> {
        function.ty(value).as_int()?;
        function.constant(value).map(Linear::constant).or_else(|| self.forms.get(&value).cloned())
    }

    fn derive(&mut self, function: &Function, values: &[Value], value: Value) -> Option<Linear> {
        let (ty, op) = (function.ty(value).as_int()?, function.op(value));
        let known = self.form(function, value);
        if known.is_some() || matches!(op, Op::Compare(..)) || !values.contains(&value) {
            return known;
        }
        let mut operand = |it: Value| self.derive(function, values, it);
        let derived = match *op {
            Op::Convert(a) if function.ty(a).as_int().is_some_and(|it| ty.includes(it)) => {
                operand(a)
            }
            Op::Binary(op, Overflow::Undefined, a, b) if op != BinaryOp::ShiftLeft => {
                operand(a).zip(operand(b)).and_then(|(a, b)| linear_result(op, a, b))
            }
            _ => None,
        };
        let form = derived.unwrap_or_else(|| Linear::atom(value));
        self.forms.insert(value, form.clone());
        Some(form)
    }
}

/// The exact result of an operation on expressions, where that is an expression.
pub(super) fn linear_result(op: BinaryOp, a: Linear, b: Linear) -> Option<Linear> {
    let factor = |it: &Linear| {
        Some(it.constant)
            .filter(|constant| it.terms.is_empty() && constant.abs() <= Linear::LARGEST_FACTOR)
    };
    let result = match (op, factor(&a), factor(&b)) {
        (BinaryOp::Add, ..) => a.plus(1, &b),
        (BinaryOp::Subtract, ..) => a.plus(-1, &b),
        (BinaryOp::Multiply, _, Some(factor)) => a.times(factor),
        (BinaryOp::Multiply, Some(factor), _) => b.times(factor),
        (BinaryOp::ShiftLeft, _, Some(count @ 0..8)) => a.times(1 << count),
        _ => return None,
    };
    Some(result).filter(Linear::is_tame)
}
