//! What it means for a check to fail.

use crate::state::machine;
use ambit_ir::{BinaryOp, Check, Condition, Extent, Type, Value};

use super::Deducer;
use super::formulas::{Cases, Sum, at_most, below, constant, equal, outside};
use super::regions::{Access, Asked};

#[derive(Default)]
pub(super) struct Goal {
    /// All of these hold where it fails. Without any, it fails by being reached.
    pub failure: Vec<Cases>,
    /// The bytes that no known stretch covers then.
    pub access: Option<Access>,
}

impl Deducer<'_> {
    /// `None` for a check that arithmetic cannot prove.
    pub(super) fn goal(&mut self, step: usize, check: Check, condition: Condition) -> Option<Goal> {
        let function = self.fixpoint.plan.function;
        let failure = match condition {
            Condition::Failed { .. } => return Some(Goal::default()),
            Condition::NonZero(pointer) if function.ty(pointer) == Type::Pointer => {
                return self.access(step, Asked::Present, Extent::fixed(pointer, 1));
            }
            Condition::Alive(pointer) => {
                return self.access(step, Asked::Alive, Extent::fixed(pointer, 1));
            }
            Condition::Inside(extent) => {
                return self.access(
                    step,
                    if extent.is_written {
                        Asked::Writable
                    } else {
                        Asked::Readable
                    },
                    extent,
                );
            }
            Condition::Initialized(extent, _) => {
                return self.access(step, Asked::Initialized, extent);
            }
            Condition::Assignable(extent, _) => {
                return self.access(step, Asked::Assignable(check), extent);
            }
            Condition::Apart(extent, other, size) => self.overlap(extent, other, size)?,
            Condition::NoOverflow(
                op @ (BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply),
                a,
                b,
            ) => {
                let (x, y) = (self.term(a), self.term(b));
                let scaled = |factor: &Sum, other: &Sum| {
                    (factor.terms.is_empty() && factor.constant.abs() < 1 << 32)
                        .then(|| other.times(factor.constant))
                };
                let exact = match op {
                    BinaryOp::Multiply => scaled(&y, &x).or_else(|| scaled(&x, &y))?,
                    _ => x.plus(if op == BinaryOp::Add { 1 } else { -1 }, &y),
                };
                outside(&exact, machine(function.ty(a).as_int()?).range())
            }
            Condition::Shift {
                base,
                count,
                exact: false,
            } => self.condition(
                Condition::Within(count, 0, i128::from(function.ty(base).as_int()?.bits) - 1),
                false,
            )?,
            _ => self.condition(condition, false)?,
        };
        Some(Goal {
            failure: vec![failure],
            access: None,
        })
    }

    /// Null has a check of its own, and all is true of no bytes.
    fn access(&mut self, step: usize, asked: Asked, extent: Extent) -> Option<Goal> {
        (!self.fixpoint.plan.function.pointers_wrap && self.may_be_placed(extent.address, 0))
            .then_some(())?;
        let (start, bytes) = (self.term(extent.address), self.bytes(extent)?);
        let presence = equal(
            &self.presence(extent.address),
            &constant((asked != Asked::Present).into()),
        );
        Some(Goal {
            failure: vec![vec![vec![presence, at_most(&constant(1), &bytes)]]],
            access: Some(Access {
                asked,
                start,
                bytes,
                step,
            }),
        })
    }

    fn overlap(&mut self, extent: Extent, other: Value, size: Option<Value>) -> Option<Cases> {
        (!self.fixpoint.plan.function.pointers_wrap
            && (self.may_be_placed(extent.address, 0) || self.may_be_placed(other, 0)))
        .then_some(())?;
        let mut all = vec![equal(&self.object(extent.address), &self.object(other))];
        if let Some(n) = self.bytes(extent) {
            let (a, b, m, zero) = (
                self.term(extent.address),
                self.term(other),
                size.map_or(n.clone(), |it| self.term(it)),
                constant(0),
            );
            all.extend([
                below(&zero, &n),
                below(&zero, &m),
                below(&a, &b.clone().plus(1, &m)),
                below(&b, &a.clone().plus(1, &n)),
            ]);
        }
        Some(vec![all])
    }
}
