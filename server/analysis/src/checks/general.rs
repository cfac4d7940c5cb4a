//! The conditions that any kind of check can have, and what the kinds share.

use ambit_contract::Need;
use ambit_domains::{Interval, Lattice};
use ambit_ir::{Condition, Function, Type, Value};

use super::{Checker, Entry, Outcome, Site};
use crate::Verdict;

pub(super) struct General;

pub(super) fn is_general(condition: Condition) -> bool {
    matches!(
        condition,
        Condition::NonZero(_)
            | Condition::Within(..)
            | Condition::Sum { .. }
            | Condition::Invariant(..)
            | Condition::Separate
            | Condition::Passed
            | Condition::Assigns(_)
            | Condition::Excused
            | Condition::Opaque
    )
}

impl Checker for General {
    fn judge(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
    ) -> Outcome {
        let function = frame.plan.function;
        let holds = match condition {
            Condition::NonZero(value) if function.ty(value) == Type::Pointer => {
                let pointer = frame.pointer(function.parts(value).0);
                (pointer.is_null() || !pointer.may_be_null).then_some(!pointer.may_be_null)
            }
            Condition::NonZero(value) => {
                let int = frame.int(value);
                (int.constant().is_some() || !int.contains(0)).then_some(!int.contains(0))
            }
            Condition::Within(value, low, high) => {
                is_within(frame.int(value).range(), Interval { low, high })
            }
            Condition::Sum {
                a,
                b,
                subtract,
                low,
                high,
            } => is_within(frame.sum(a, b, subtract), Interval { low, high }),
            _ => matches!(
                condition,
                Condition::Passed | Condition::Assigns(_) | Condition::Excused
            )
            .then_some(true),
        };
        Verdict::of(holds).into()
    }

    fn fails_for(&self, _: &Function, condition: Condition, values: [Option<i128>; 2]) -> bool {
        match (condition, values) {
            (Condition::NonZero(_), [Some(value), _]) => value == 0,
            (Condition::Within(_, low, high), [Some(value), _]) => !(low..=high).contains(&value),
            (
                Condition::Sum {
                    subtract,
                    low,
                    high,
                    ..
                },
                [Some(a), Some(b)],
            ) => !(low..=high).contains(&if subtract { a - b } else { a + b }),
            _ => false,
        }
    }

    fn negation(&self, site: &Site<'_>) -> Option<Vec<Condition>> {
        match site.condition {
            Condition::NonZero(value) => site
                .frame
                .plan
                .function
                .ty(value)
                .as_int()
                .map(|_| vec![Condition::Within(value, 0, 0)]),
            Condition::Within(value, low, high) => Some(outside(value, Interval { low, high })),
            Condition::Sum {
                a,
                b,
                subtract,
                low,
                high,
            } => Some(sum_outside(a, b, subtract, Interval { low, high })),
            _ => None,
        }
    }

    fn need(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
        entry: &Entry<'_>,
    ) -> Option<(Need, bool)> {
        let need = match condition {
            Condition::NonZero(value) => entry.truth(frame, value, true)?,
            Condition::Separate => Need::Separate,
            Condition::Within(value, low, high) => {
                entry.within(&frame.linear(value), Interval { low, high })?
            }
            Condition::Sum {
                a,
                b,
                subtract,
                low,
                high,
            } => entry.within(&frame.linear_sum(a, b, subtract), Interval { low, high })?,
            _ => return None,
        };
        Some((need, true))
    }

    fn is_refinable(&self, outcome: &Outcome, _: &Function) -> Option<bool> {
        matches!(
            outcome.condition,
            Some(Condition::Opaque | Condition::Separate | Condition::Invariant(..))
        )
        .then_some(false)
    }
}

/// Whether all of a range is allowed, or none of it.
pub(super) fn is_within(range: Interval, allowed: Interval) -> Option<bool> {
    match allowed.meet(&range) {
        Some(both) => (both == range).then_some(true),
        None => Some(false),
    }
}

pub(super) fn both(a: Option<bool>, b: Option<bool>) -> Option<bool> {
    if a == Some(false) || b == Some(false) {
        Some(false)
    } else {
        a.and(b)
    }
}

/// That a value is below a range, and that it is above.
pub(super) fn outside(value: Value, allowed: Interval) -> Vec<Condition> {
    sides(allowed)
        .map(|it| Condition::Within(value, it.low, it.high))
        .into()
}

pub(super) fn sum_outside(a: Value, b: Value, subtract: bool, allowed: Interval) -> Vec<Condition> {
    sides(allowed)
        .map(|Interval { low, high }| Condition::Sum {
            a,
            b,
            subtract,
            low,
            high,
        })
        .into()
}

fn sides(allowed: Interval) -> [Interval; 2] {
    [
        Interval::at_most(allowed.low - 1),
        Interval::at_least(allowed.high + 1),
    ]
}
