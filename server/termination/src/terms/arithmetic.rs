//! The binary operators: exactly where they are linear, and else by inequalities.

use ambit_domains::Interval;
use ambit_ir::{BinaryOp, Value};

use super::{Terms, between};
use crate::body::limits;
use crate::linear::Linear;
use crate::path::{Atom, Path, Wrap};

/// A result that can wrap in more ways is not taken apart into cases.
const MOST_MULTIPLES: i128 = 3;

/// Larger factors soon leave the numbers of the solver.
const LARGEST_FACTOR: i128 = 1 << 32;

type Operand = (Linear, Interval);

impl Terms<'_> {
    pub(super) fn binary(
        &self,
        path: &mut Path,
        value: Value,
        op: BinaryOp,
        is_exact: bool,
        [a, b]: [Operand; 2],
    ) -> Option<Linear> {
        let number = |it: &Operand| {
            it.0.as_number()
                .or(it.1.constant())
                .filter(|it| it.abs() <= LARGEST_FACTOR)
        };
        let scaled = |it: &Operand, factor: i128| {
            (it.0.times(factor), it.1.times(Interval::exactly(factor)))
        };
        let (exact, range) = match (op, number(&a), number(&b)) {
            (BinaryOp::Add, ..) => (&a.0 + &b.0, a.1.plus(b.1)),
            (BinaryOp::Subtract, ..) => (&a.0 - &b.0, a.1.minus(b.1)),
            (BinaryOp::Multiply, _, Some(factor)) => scaled(&a, factor),
            (BinaryOp::Multiply, Some(factor), _) => scaled(&b, factor),
            (BinaryOp::ShiftLeft, _, Some(count @ 0..32)) => scaled(&a, 1 << count),
            (BinaryOp::ShiftRight, _, Some(count @ 0..=32)) => {
                return Some(self.floor(path, value, &a.0, 1 << count));
            }
            (BinaryOp::Divide, _, Some(divisor @ 1..)) => {
                return Some(self.quotient(path, value, &a, divisor));
            }
            (BinaryOp::Remainder, _, Some(divisor @ 1..)) => {
                return Some(&a.0 - &self.quotient(path, value, &a, divisor).times(divisor));
            }
            (BinaryOp::And, _, Some(mask @ 0..)) if (mask + 1).count_ones() == 1 => {
                return Some(&a.0 - &self.floor(path, value, &a.0, mask + 1).times(mask + 1));
            }
            (BinaryOp::Xor, ..)
                if let Some(ty) = self.body.number_type(value)
                    && a.0.as_number() == Some(ty.wrap(-1)) =>
            {
                return Some(&a.0 - &b.0);
            }
            // One flag, whose two cases only evidence needs.
            (BinaryOp::And, _, Some(flag @ 2..))
                if self.equates_reads && flag.count_ones() == 1 =>
            {
                let [below, above] = [Atom::Quotient(value), Atom::UpperBits(value)]
                    .map(|it| Linear::of(self.symbol(it)));
                let bit = &below - &above.times(2);
                path.assume_all(between(
                    &(&a.0 - &below.times(flag)),
                    Interval {
                        low: 0,
                        high: flag - 1,
                    },
                ));
                path.assume_all(between(&bit, Interval { low: 0, high: 1 }));
                return Some(bit.times(flag));
            }
            _ => return Some(self.estimate(path, value, op, is_exact, [a, b])),
        };
        if is_exact {
            Some(exact)
        } else {
            self.wrapped(path, value, exact, range)
        }
    }

    /// An exact result, which lies in a range, as its type holds it.
    pub(super) fn wrapped(
        &self,
        path: &mut Path,
        value: Value,
        exact: Linear,
        range: Interval,
    ) -> Option<Linear> {
        let ty = self.body.number_type(value)?;
        if let Some(number) = exact.as_number() {
            return Some(Linear::number(ty.wrap(number)));
        }
        let multiple = |it: i128| (it - ty.min()) >> ty.bits;
        let (mut least, mut most) = (multiple(range.low), multiple(range.high));
        let [above, below] = between(&exact, limits(ty));
        if least < 0 && self.holds_on_machine(path, &above) {
            least = 0;
        }
        if most > 0 && self.holds_on_machine(path, &below) {
            most = 0;
        }
        if least == most {
            return Some(exact - least.checked_mul(1 << ty.bits)?);
        }
        let result = self.symbol(Atom::Value(value));
        let has_cases = most - least < MOST_MULTIPLES && least < most && result.is_local();
        // Evidence can do with the runs in which it does not wrap.
        if !has_cases && self.equates_reads && (least..=most).contains(&0) {
            path.assume_all([above, below]);
            return Some(exact);
        }
        has_cases.then_some(())?;
        path.wraps.push(Wrap {
            result,
            exact,
            ty,
            multiples: least..=most,
        });
        Some(Linear::of(result))
    }

    fn holds_on_machine(&self, path: &Path, goal: &Linear) -> bool {
        let mut more = self.type_limits(
            crate::solver::connected(&path.facts, goal.symbols().collect())
                .into_iter()
                .chain([goal]),
        );
        more.push(goal.opposite());
        self.solver.refutes(&path.facts, &more)
    }

    fn is_at_least(&self, path: &Path, operand: &Operand, least: i128) -> bool {
        operand.1.low >= least || self.solver.entails(&path.facts, &(&operand.0 - least))
    }

    fn floor(&self, path: &mut Path, value: Value, dividend: &Linear, divisor: i128) -> Linear {
        self.rounded(
            path,
            value,
            dividend,
            divisor,
            Interval {
                low: 0,
                high: divisor - 1,
            },
        )
    }

    /// C rounds towards zero.
    fn quotient(&self, path: &mut Path, value: Value, dividend: &Operand, divisor: i128) -> Linear {
        let most = divisor - 1;
        // Evidence is of an exact run, and no caller need go below zero, where halving rounds the other way.
        if self.equates_reads && !self.is_at_least(path, &negated(dividend), 0) {
            path.assume(dividend.0.clone());
        }
        let rest = if self.is_at_least(path, dividend, 0) {
            Interval { low: 0, high: most }
        } else if self.is_at_least(path, &negated(dividend), 0) {
            Interval {
                low: -most,
                high: 0,
            }
        } else {
            self.vague
                .borrow_mut()
                .push(self.symbol(Atom::Quotient(value)));
            Interval {
                low: -most,
                high: most,
            }
        };
        self.rounded(path, value, &dividend.0, divisor, rest)
    }

    fn rounded(
        &self,
        path: &mut Path,
        value: Value,
        dividend: &Linear,
        divisor: i128,
        rest: Interval,
    ) -> Linear {
        let quotient = Linear::of(self.symbol(Atom::Quotient(value)));
        path.assume_all(between(&(dividend - &quotient.times(divisor)), rest));
        // Over the integers this follows, but the solver works with fractions.
        if rest.low == 0 && self.solver.entails(&path.facts, dividend) {
            path.assume(quotient.clone());
        }
        quotient
    }

    fn estimate(
        &self,
        path: &mut Path,
        value: Value,
        op: BinaryOp,
        is_exact: bool,
        [a, b]: [Operand; 2],
    ) -> Linear {
        let result = self.vague(path, value);
        let at_least = |operand: &Operand, least| self.is_at_least(path, operand, least);
        let up_to = |most: &Linear| [result.clone(), most - &result];
        let mut facts = Vec::new();
        match op {
            BinaryOp::Divide | BinaryOp::ShiftRight if at_least(&a, 0) && at_least(&b, 0) => {
                facts.extend(up_to(&a.0));
                let halves = at_least(&b, if op == BinaryOp::Divide { 2 } else { 1 });
                facts.extend(halves.then(|| &a.0 - &result.times(2)));
            }
            BinaryOp::Remainder => {
                if at_least(&a, 0) {
                    facts.extend(up_to(&a.0));
                }
                // No run goes on after a division by zero.
                if let Some(size) = [negated(&b), b].into_iter().find(|it| at_least(it, 0)) {
                    facts.extend([&size.0 - &result - 1, &size.0 + &result - 1]);
                }
            }
            BinaryOp::And => {
                facts.extend(
                    [&a, &b]
                        .into_iter()
                        .filter(|it| at_least(it, 0))
                        .flat_map(|it| up_to(&it.0)),
                );
                // A mask clears no more than the bits that it lacks.
                if let Some((mask, ty)) = b.1.constant().zip(self.body.number_type(value)) {
                    let lacking = ty.wrap(!mask);
                    facts.extend(
                        (lacking >= 0)
                            .then(|| {
                                between(
                                    &(&a.0 - &result),
                                    Interval {
                                        low: 0,
                                        high: lacking,
                                    },
                                )
                            })
                            .into_iter()
                            .flatten(),
                    );
                }
            }
            BinaryOp::Or | BinaryOp::Xor if at_least(&a, 0) && at_least(&b, 0) => {
                facts.extend(up_to(&(&a.0 + &b.0)));
                if op == BinaryOp::Or {
                    facts.extend([&result - &a.0, &result - &b.0]);
                }
            }
            BinaryOp::Multiply if is_exact && a.0 == b.0 => {
                facts.extend([result.clone(), &result - &a.0, &result + &a.0])
            }
            BinaryOp::Multiply if is_exact => {
                for (own, other) in [(&a, &b), (&b, &a)]
                    .into_iter()
                    .filter(|it| at_least(it.0, 0))
                {
                    let factor = [2, 1, 0].into_iter().find(|&it| at_least(other, it));
                    facts.extend(factor.map(|it| &result - &own.0.times(it)));
                }
            }
            _ => {}
        }
        path.assume_all(facts);
        result
    }
}

fn negated(operand: &Operand) -> Operand {
    (-&operand.0, operand.1.negated())
}
