//! The reduction between a frame's facts and its hull, and what each step does to the hull.
//!
//! An operation that may wrap is related to its operands only where it does not.

use ambit_domains::{Bits, Congruence, Int, Interval, Lattice, ValueDomain};
use ambit_ir::{BinaryOp, Comparison, Condition, Exit, Op, Overflow, Value};
use smallvec::SmallVec;

use super::hull::{Hull, LARGEST_BOUND};
use super::linear::substituted;
use crate::plan::Action;
use crate::transfer::{Frame, Linear};

/// A bound that the program itself compares with may be larger than a value's own.
const LARGEST_CONSTANT: i128 = 1 << 40;

impl Frame<'_> {
    /// Narrows the frame's integers by a polyhedron, which its sums then consult too.
    #[must_use]
    pub fn enter_hull(&mut self, hull: Hull) -> Option<()> {
        let function = self.plan.function;
        for value in self.read_values() {
            if let Some(form) = hull.dimensions.form(function, value) {
                let (old, range) = (self.int(value), hull.range(function, &form)?);
                let congruence = hull.congruence(&form);
                if !range.includes(&old.range()) || !congruence.includes(&old.congruence()) {
                    let allowed = Int::new(old.range().meet(&range)?, congruence, Bits::ALL)?;
                    self.narrow(value, old.meet(&allowed)?)?;
                }
            }
        }
        self.hull = Some(hull);
        Some(())
    }

    /// A range of a sum of values, narrowed by the polyhedron.
    pub fn within_hull(
        &self,
        terms: &[(Value, i128)],
        constant: i128,
        range: Interval,
    ) -> Interval {
        let narrowed = self.hull.as_ref().and_then(|hull| {
            hull.range(self.plan.function, &self.form_of_sum(terms, constant)?)?
                .meet(&range)
        });
        narrowed.unwrap_or(range)
    }

    /// Brings the polyhedron past the step that the frame has run.
    #[must_use]
    pub fn advance_hull(&mut self) -> Option<()> {
        let (function, Some(mut hull)) = (self.plan.function, self.hull.clone()) else {
            return Some(());
        };
        let mut changed: SmallVec<[Value; 4]> = SmallVec::new();
        match self.plan.steps[self.step].action {
            Action::Jump(block) => {
                let Exit::Jump(target, arguments) = &function.blocks[block].exit else {
                    return None;
                };
                let form = |value: Value| hull.dimensions.form(function, value);
                let pairs = function.blocks[*target].phis.iter().zip(arguments);
                let assignments: Vec<_> = pairs
                    .filter(|it| form(*it.0).is_some())
                    .map(|it| (*it.0, form(*it.1)))
                    .collect();
                changed.extend(assignments.iter().map(|it| it.0));
                hull.assign(&assignments);
            }
            Action::Guard(_) => {
                changed = self.read_values();
                changed
                    .iter()
                    .try_for_each(|&value| self.learn_comparison(&mut hull, value))?;
            }
            Action::Instruction(value) => match *function.op(value) {
                Op::Check(check, _) if self.plan.not_assumed.contains(&check) => {}
                Op::OneOf(_) => {
                    let mut assumed = hull.clone();
                    if self
                        .read_values()
                        .into_iter()
                        .all(|it| self.learn_comparison(&mut assumed, it).is_some())
                    {
                        (hull, changed) = (assumed, self.read_values());
                    }
                }
                Op::Check(_, condition) | Op::Assume(condition) => {
                    let mut assumed = hull.clone();
                    if self.learn_condition(&mut assumed, condition).is_some() {
                        hull = assumed;
                    }
                }
                _ if hull.dimensions.live_until.contains_key(&value) => {
                    changed.push(value);
                    if let Some((source, gap)) = self.definition(value) {
                        hull.constrain(&source, gap, Interval::LIMIT / 4)?;
                    }
                    if let Some((source, modulus)) = self.residue(value) {
                        hull.constrain_residue(
                            &source.plus(-1, &Linear::atom(value)),
                            Congruence::new(modulus, 0),
                        )?;
                    }
                }
                _ => {}
            },
            Action::Start | Action::Return(_) => {}
        }
        for value in changed {
            if let Some(form) = hull.dimensions.form(function, value) {
                hull.bound(&form, &self.int(value))?;
            }
        }
        self.hull = Some(hull);
        Some(())
    }

    /// Keeps the runs that meet a condition, in the hull too.
    #[must_use]
    pub fn suppose(&mut self, condition: Condition) -> Option<()> {
        self.assume(condition)?;
        if let Some(mut hull) = self.hull.clone() {
            self.learn_condition(&mut hull, condition)?;
            self.hull = Some(hull);
        }
        Some(())
    }

    fn learn_comparison(&self, hull: &mut Hull, value: Value) -> Option<()> {
        let function = self.plan.function;
        let (&Op::Compare(comparison, a, b), Some(_)) =
            (function.op(value), function.ty(value).as_int())
        else {
            return Some(());
        };
        let (Some(truth), Some(gap)) = (
            self.int(value).constant(),
            self.form_of_sum(&[(a, 1), (b, -1)], 0),
        ) else {
            return Some(());
        };
        let allowed = match gap_where(comparison, truth != 0) {
            Some(allowed) => allowed,
            None => match self.sum(a, b, true) {
                Interval { low: 0.., .. } => Interval::at_least(1),
                Interval { high: ..=0, .. } => Interval::at_most(-1),
                _ => return Some(()),
            },
        };
        let is_small = gap.constant.abs() < LARGEST_CONSTANT;
        if is_small {
            hull.constrain(&gap, allowed, LARGEST_CONSTANT)
        } else {
            Some(())
        }
    }

    fn learn_condition(&self, hull: &mut Hull, condition: Condition) -> Option<()> {
        let mut learn =
            |terms: &[(Value, i128)], allowed: Interval| match self.form_of_sum(terms, 0) {
                Some(sum) => hull.constrain(&sum, allowed, LARGEST_BOUND),
                None => Some(()),
            };
        match condition {
            Condition::Within(value, low, high) => learn(&[(value, 1)], Interval { low, high }),
            Condition::Sum {
                a,
                b,
                subtract,
                low,
                high,
            } => learn(
                &[(a, 1), (b, if subtract { -1 } else { 1 })],
                Interval { low, high },
            ),
            _ => Some(()),
        }
    }

    /// An expression over a new dimension and its operands, and the range that it lies in.
    fn definition(&self, value: Value) -> Option<(Linear, Interval)> {
        let function = self.plan.function;
        let (ty, own) = (function.ty(value).as_int()?, Linear::atom(value));
        // An operand is an expression, give or take something in a range.
        let operand = |it: Value| {
            let range = self.fact(it).as_int()?.range();
            Some(match (range.constant(), self.form_of_sum(&[(it, 1)], 0)) {
                (Some(constant), _) => (Linear::constant(constant), Interval::exactly(0)),
                (_, Some(form)) => (form, Interval::exactly(0)),
                _ => (Linear::default(), range),
            })
        };
        let (source, slack, exact) = match *function.op(value) {
            Op::Convert(a) => operand(a).map(|it| (it.0, it.1, self.int(a).range()))?,
            Op::Binary(_, Overflow::Unused, ..) => return None,
            Op::Binary(op, _, a, b) => {
                let ((x, x_slack), (y, y_slack)) = (operand(a)?, operand(b)?);
                let (dividend, divisor) = (self.int(a).range(), self.int(b).range());
                let (is_natural, constant) = (dividend.low >= 0, divisor.constant());
                let slack = match (op, constant) {
                    (BinaryOp::Add, _) => x_slack.plus(y_slack),
                    (BinaryOp::Subtract, _) => x_slack.minus(y_slack),
                    _ if (x_slack, y_slack) != (Interval::exactly(0), Interval::exactly(0)) => {
                        return None;
                    }
                    (BinaryOp::Divide, Some(by @ 1..LARGEST_BOUND)) => {
                        let low = if is_natural { 0 } else { 1 - by };
                        let high = if dividend.high <= 0 { 0 } else { by - 1 };
                        return Some((x.plus(-by, &own), Interval { low, high }));
                    }
                    (BinaryOp::ShiftRight, Some(count @ 0..24)) if count < ty.bits.into() => {
                        let rest = Interval {
                            low: 0,
                            high: (1 << count) - 1,
                        };
                        return Some((x.plus(-1 << count, &own), rest));
                    }
                    (BinaryOp::Remainder, None) if divisor.low >= 0 => {
                        return Some((y.plus(-1, &own), Interval::at_least(1)));
                    }
                    (BinaryOp::Remainder | BinaryOp::And, _) if is_natural => {
                        return Some((x.plus(-1, &own), Interval::at_least(0)));
                    }
                    _ => Interval::exactly(0),
                };
                let step = function.affine_given(value, |it| self.int(it).constant())?;
                let source = substituted(&step, |it| {
                    Some(if it == a { x.clone() } else { y.clone() })
                })?;
                (source, slack, self.exact(op, a, b, ty)?.range)
            }
            _ => return None,
        };
        // Results that all wrap as often as each other are only moved.
        let is_whole = exact.low > -Interval::LIMIT && exact.high < Interval::LIMIT;
        let turns = |bound: i128| (bound - ty.min()) >> ty.bits;
        let is_undefined = matches!(function.op(value), Op::Binary(_, Overflow::Undefined, ..));
        let shift = match is_whole.then(|| (turns(exact.low), turns(exact.high)))? {
            (low, high) if is_undefined && (low..=high).contains(&0) => 0,
            (low, high) if low == high => low << ty.bits,
            _ => return None,
        };
        Some((
            own.plus(-1, &source).plus(1, &Linear::constant(shift)),
            slack,
        ))
    }

    /// An expression that a new dimension equals but for a multiple of a modulus.
    fn residue(&self, value: Value) -> Option<(Linear, i128)> {
        let (function, form) = (self.plan.function, |it: Value| {
            self.form_of_sum(&[(it, 1)], 0)
        });
        // A multiple of the type's size is a multiple of any smaller power of two.
        let wrapping = 1 << function.ty(value).as_int()?.bits.min(32);
        match *function.op(value) {
            Op::Convert(a) => Some((form(a)?, wrapping)),
            Op::Binary(_, Overflow::Unused, ..) => None,
            Op::Binary(op, _, a, b) => match (op, function.constant(b)) {
                (BinaryOp::Remainder, Some(modulus @ 2..LARGEST_BOUND)) => {
                    Some((form(a)?, modulus))
                }
                (BinaryOp::And, Some(mask @ 1..LARGEST_BOUND)) => {
                    Some((form(a)?, 1 << mask.trailing_ones()))
                }
                _ => Some((substituted(&function.affine(value)?, form)?, wrapping)),
            },
            _ => None,
        }
    }

    fn form_of_sum(&self, terms: &[(Value, i128)], constant: i128) -> Option<Linear> {
        let dimensions = &self.hull.as_ref()?.dimensions;
        terms
            .iter()
            .try_fold(Linear::constant(constant), |sum, &(value, factor)| {
                let form = dimensions.form(self.plan.function, value)?;
                (factor.abs() <= Linear::LARGEST_FACTOR)
                    .then(|| sum.plus(factor, &form))
                    .filter(Linear::is_tame)
            })
    }
}

/// The values of `a - b` for which a comparison of the two has an outcome, unless they differ.
pub(crate) fn gap_where(comparison: Comparison, holds: bool) -> Option<Interval> {
    Some(match (comparison, holds) {
        (Comparison::Less, true) => Interval::at_most(-1),
        (Comparison::Less, false) => Interval::at_least(0),
        (Comparison::LessEqual, true) => Interval::at_most(0),
        (Comparison::LessEqual, false) => Interval::at_least(1),
        (Comparison::Equal, true) | (Comparison::NotEqual, false) => Interval::exactly(0),
        _ => return None,
    })
}
