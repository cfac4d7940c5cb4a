//! Bounds a value that changes from round to round by one that the function was entered with.

use ambit_contract::{Affine, Path, Values};
use ambit_domains::{Interval, Lattice};
use ambit_ir::{Op, Type, Value};

use super::{Entry, LARGEST_BOUND};
use crate::transfer::{Frame, Linear};

/// How many tests of a value are looked at, from the nearest on.
const MOST_TESTS: usize = 4;
const MOST_GUARDS: usize = 16;
/// How far a counter may be ahead of its bound.
const LARGEST_GAP: i128 = 64;

impl<'a> Entry<'a> {
    /// An expression over what the function was entered with that is never below another.
    pub fn upper_bound(&self, frame: &Frame<'_>, linear: Linear) -> Option<Linear> {
        let direct = self.bound_terms(frame, &linear);
        if direct.as_ref().is_some_and(|it| !it.terms.is_empty()) {
            return direct;
        }
        let mut balanced = self.balanced(&linear).into_iter();
        let related = balanced.find_map(|it| {
            self.bound_terms(frame, &it)
                .filter(|it| !it.terms.is_empty())
        });
        related.or(direct)
    }

    /// The range of an expression at a step, by all that the way there has said of its values.
    pub(super) fn span(&self, linear: &Linear, step: usize) -> Interval {
        let frames = linear
            .terms
            .iter()
            .flat_map(|it| self.frames_about(it.0, step));
        let usable = frames.filter(|frame| {
            linear
                .terms
                .iter()
                .all(|it| self.exists_at(it.0, frame.step))
        });
        usable.fold(Interval::ALL, |range, it| {
            range.meet(&it.range_of(linear)).unwrap_or(range)
        })
    }

    fn bound_terms(&self, frame: &Frame<'_>, linear: &Linear) -> Option<Linear> {
        let (mut bound, mut rest) = (Linear::constant(linear.constant), Linear::default());
        for &(value, factor) in &linear.terms {
            let part = if self.path(value).is_some() {
                &mut bound
            } else {
                &mut rest
            };
            *part = part.clone().plus(factor, &Linear::atom(value));
        }
        let most = |rest: &Linear| {
            let high = frame
                .range_of(rest)
                .high
                .min(self.span(rest, frame.step).high);
            (high.abs() < LARGEST_BOUND).then(|| Linear::constant(high))
        };
        // Two terms that are each bounded by a size, such as a position and a length, seldom both reach it.
        let related = rest
            .terms
            .iter()
            .filter(|it| it.1 > 0)
            .find_map(|&(value, factor)| {
                let others = rest.clone().plus(-factor, &Linear::atom(value));
                others
                    .terms
                    .iter()
                    .all(|it| self.is_counter(it.0))
                    .then_some(())?;
                let others = most(&others)?;
                Some(others.plus(factor, &self.related(frame, value)?))
            });
        let constant = most(&rest);
        let rest = if bound.terms.is_empty() {
            related.or(constant)
        } else {
            constant.or(related)
        };
        Some(bound.plus(1, &rest?))
    }

    /// The nearest test has the bound that the author means.
    fn related(&self, frame: &Frame<'_>, value: Value) -> Option<Linear> {
        let form = self.plan.forms.of(value);
        let against = |frame: &Frame<'_>, other: Value| {
            let gap = frame
                .octagon(value)?
                .sum(form.term(), -self.plan.forms.of(other).term())
                .high;
            let is_root = self.plan.forms.root(other) == other;
            (gap.abs() <= LARGEST_GAP && is_root && self.path(other).is_some())
                .then(|| Linear::constant(gap + form.offset).plus(1, &Linear::atom(other)))
        };
        let in_pack = |frame: &Frame<'_>| {
            let all = frame.octagon(value)?.variables().iter();
            all.map(|&it| Value::from_u32(it))
                .find_map(|it| against(frame, it))
        };
        let earlier = self.frames_about(value, frame.step);
        let tested = earlier.iter().find_map(|test| {
            // What is known by now may be tighter.
            test.read_values()
                .into_iter()
                .find_map(|it| against(test, it).map(|own| against(frame, it).unwrap_or(own)))
        });
        // Of anything but a counter, such as a masked value, a relation alone is no sign that it is meant.
        let is_counter = self.is_counter(form.root);
        tested.or_else(|| {
            in_pack(frame)
                .or_else(|| earlier.iter().find_map(in_pack))
                .filter(|_| is_counter)
        })
    }

    /// The smaller of two values of the entry, where each bounds a size.
    pub(super) fn least_bound(&self, frame: &Frame<'_>, size: &Linear) -> Option<Affine> {
        let ([(value, 1)], 0) = (&size.terms[..], size.constant) else {
            return None;
        };
        let all = frame
            .octagon(*value)
            .filter(|_| self.path(*value).is_none())?
            .variables()
            .iter()
            .map(|&it| Value::from_u32(it));
        let is_bound =
            |it: &Value| frame.sum(*value, *it, true).high == 0 && frame.int(*it).range().low >= 0;
        let bounds: Vec<Affine> = all
            .filter(is_bound)
            .filter_map(|it| self.affine(&Linear::atom(it)))
            .collect();
        Some(Affine {
            term: Some((Path::Least(Box::new(bounds.try_into().ok()?)), 1)),
            constant: 0,
        })
    }

    /// What the tests on every way to a step have found of pointers and of memory at the entry.
    pub fn tested_before(&self, step: usize) -> Vec<(Path, Values)> {
        let (fixpoint, mut found) = (self.fixpoint, Vec::<(Path, Values)>::new());
        for (test, _) in fixpoint
            .dominators(self.plan.steps[step].rank)
            .filter_map(|it| self.plan.guard_at(it))
            .take(MOST_GUARDS)
        {
            let (before, mut after) = (fixpoint.frame(test), fixpoint.frame(test));
            let is_passed = after.run().is_some();
            for value in before
                .read_values()
                .into_iter()
                .filter(|&it| is_passed && before.fact(it) != after.fact(it))
            {
                let path = self.path(value).filter(|it| {
                    matches!(it, Path::Field { .. })
                        || self.plan.function.ty(value) == Type::Pointer
                });
                let values = Some(after.fact(value).values())
                    .filter(|it| matches!(it, Values::Int(_) | Values::NotNull));
                // The nearest test knows most.
                found.extend(
                    path.filter(|path| found.iter().all(|it| it.0 != *path))
                        .zip(values),
                );
            }
        }
        found.reverse();
        found
    }

    fn is_counter(&self, value: Value) -> bool {
        *self.plan.function.op(value) == Op::Phi
            && self
                .plan
                .order
                .component(self.plan.defined_at[value])
                .is_some()
    }

    /// The states after the tests of a value that every run to a step has passed, and after its
    /// definition. Those dominate the step, so they are about the instance of the value that it sees.
    pub(super) fn frames_about(&self, value: Value, step: usize) -> Vec<Frame<'a>> {
        let tests = self.fixpoint.tests[value]
            .iter()
            .rev()
            .copied()
            .filter(|&it| self.precedes(it, step));
        let after = |step: usize| {
            let mut frame = self.fixpoint.frame(step);
            frame.run().map(|()| frame)
        };
        tests
            .take(MOST_TESTS)
            .chain(self.step_of(value))
            .filter_map(after)
            .collect()
    }

    pub(super) fn exists_at(&self, value: Value, step: usize) -> bool {
        self.fixpoint
            .dominates(self.plan.defined_at[value], self.plan.steps[step].rank)
            && self.step_of(value).is_none_or(|own| own <= step)
    }

    pub(super) fn precedes(&self, earlier: usize, later: usize) -> bool {
        let rank = |step: usize| self.plan.steps[step].rank;
        earlier < later && self.fixpoint.dominates(rank(earlier), rank(later))
    }

    /// `None` for a phi, and for a constant.
    pub(super) fn step_of(&self, value: Value) -> Option<usize> {
        let rank = self.plan.defined_at[value];
        (!matches!(self.plan.function.op(value), Op::Phi | Op::Int(_))).then_some(())?;
        self.plan
            .steps_of(rank..rank + 1)
            .find(|&it| self.plan.instruction_at(it) == Some(value))
    }
}
