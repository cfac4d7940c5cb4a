//! The exact result of signed arithmetic must fit its type.

use ambit_contract::Need;
use ambit_ir::{BinaryOp, Condition, Function, Overflow};

use super::general::{is_within, sum_outside};
use super::{Checker, Entry, Outcome, Site};
use crate::Verdict;
use crate::state::machine;
use crate::transfer::quotients;

pub(super) struct SignedOverflow;

impl Checker for SignedOverflow {
    fn judge(&self, site: &Site<'_>) -> Outcome {
        Verdict::of(holds(site)).into()
    }

    fn fails_for(
        &self,
        function: &Function,
        condition: Condition,
        values: [Option<i128>; 2],
    ) -> bool {
        let (Condition::NoOverflow(op, operand, _), [Some(a), Some(b)]) = (condition, values)
        else {
            return false;
        };
        let overflows = |ty| op.apply(Overflow::Undefined, a, b, ty).is_none();
        (b != 0 || op != BinaryOp::Divide) && function.ty(operand).as_int().is_some_and(overflows)
    }

    fn negation(&self, site: &Site<'_>) -> Option<Vec<Condition>> {
        let Condition::NoOverflow(op @ (BinaryOp::Add | BinaryOp::Subtract), a, b) = site.condition
        else {
            return None;
        };
        let all = machine(site.frame.plan.function.ty(a).as_int()?).range();
        Some(sum_outside(a, b, op == BinaryOp::Subtract, all))
    }

    fn need(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
        entry: &Entry<'_>,
    ) -> Option<(Need, bool)> {
        let (function, Condition::NoOverflow(op, a, b)) = (frame.plan.function, condition) else {
            return None;
        };
        let all = machine(function.ty(a).as_int()?).range();
        let need = match op {
            BinaryOp::Add | BinaryOp::Subtract => {
                entry.within(&frame.linear_sum(a, b, op == BinaryOp::Subtract), all)?
            }
            BinaryOp::Multiply => {
                let of_constant = |constant, other| Some((function.constant(constant)?, other));
                let (factor, other) = of_constant(b, a)
                    .or(of_constant(a, b))
                    .filter(|it| it.0 != 0)?;
                entry.within(&frame.linear(other), quotients(all, factor)?)?
            }
            _ => return None,
        };
        Some((need, true))
    }
}

fn holds(
    &Site {
        frame, condition, ..
    }: &Site<'_>,
) -> Option<bool> {
    let Condition::NoOverflow(op, a, b) = condition else {
        return None;
    };
    let ty = frame.plan.function.ty(a).as_int()?;
    if op != BinaryOp::Divide {
        return is_within(frame.exact(op, a, b, ty)?.range, machine(ty).range());
    }
    let (x, y) = (frame.int(a), frame.int(b));
    let is_certain = x.constant() == Some(ty.min()) && y.constant() == Some(-1);
    (is_certain || !x.contains(ty.min()) || !y.contains(-1)).then_some(!is_certain)
}
