//! Proves an inequality over more values than an octagon relates, by taking from it a few that the way to
//! it has passed. From `len ≤ cap - pos` that gives `cap - pos - len ≥ 0`.

use std::sync::LazyLock;

use ambit_ir::{Comparison, Condition, Op, Value};
use rustc_hash::FxHashSet;

use super::Entry;
use crate::plan::{Action, Guard};
use crate::solve::Fixpoint;
use crate::transfer::{Frame, Linear};

/// How many tests of each value are looked at, how many are taken at once, and how many tries one proof has.
const MOST_TESTS: usize = 6;
const DEEPEST_PROOF: usize = 3;
const FUEL: usize = 40;
const DEEPEST_FORM: usize = 24;

pub(crate) struct Inequalities<'a> {
    entry: Entry<'a>,
    frame: &'a Frame<'a>,
}

impl<'a> Inequalities<'a> {
    pub fn at(fixpoint: &'a Fixpoint<'a>, frame: &'a Frame<'a>) -> Inequalities<'a> {
        static NONE: LazyLock<FxHashSet<Value>> = LazyLock::new(FxHashSet::default);
        Inequalities {
            entry: Entry {
                fixpoint,
                plan: fixpoint.plan,
                untouched: &NONE,
                memo: Default::default(),
            },
            frame,
        }
    }

    /// Whether an expression is never below zero here.
    pub fn is_natural(&self, linear: &Linear) -> bool {
        if !linear.is_tame() {
            return false;
        }
        if self.frame.range_of(linear).low >= 0 {
            return true;
        }
        let exact = self.expanded(linear);
        let balanced = || {
            self.entry
                .balanced(&exact.clone().times(-1))
                .into_iter()
                .map(|it| it.times(-1))
        };
        self.follows(&exact, DEEPEST_PROOF, &mut { FUEL })
            || balanced().any(|it| self.follows(&self.expanded(&it), DEEPEST_PROOF, &mut { FUEL }))
    }

    /// Whether the tests on the way rule out that a comparison of integers has an outcome.
    pub fn refutes(&self, comparison: Value, truth: bool) -> bool {
        let opposite = self.meaning(comparison, !truth);
        !opposite.is_empty() && opposite.iter().all(|it| self.is_natural(it))
    }

    fn follows(&self, goal: &Linear, depth: usize, fuel: &mut usize) -> bool {
        let Some(left) = fuel.checked_sub(1).filter(|_| goal.is_tame()) else {
            return false;
        };
        *fuel = left;
        if self.frame.range_of(goal).low >= 0 || self.entry.span(goal, self.frame.step).low >= 0 {
            return true;
        }
        let mut tests: Vec<usize> = Vec::new();
        for &(value, _) in goal.terms.iter().filter(|_| depth > 0) {
            let earlier = self.entry.fixpoint.tests[value]
                .iter()
                .rev()
                .filter(|&&it| self.entry.precedes(it, self.frame.step));
            tests.extend(earlier.take(MOST_TESTS));
        }
        tests.sort_unstable();
        tests.dedup();
        tests
            .into_iter()
            .rev()
            .flat_map(|it| self.passed(it))
            .filter(|it| it.terms.len() > 1)
            .any(|known| {
                // So many times that a term goes.
                let shared = known.terms.iter().filter_map(|own| {
                    goal.terms
                        .iter()
                        .find(|it| it.0 == own.0 && it.1 % own.1 == 0)
                        .map(|it| it.1 / own.1)
                });
                let times = shared.max().filter(|&it| it > 0);
                times
                    .map(|it| goal.clone().plus(-it, &known))
                    .is_some_and(|rest| {
                        rest.terms.len() <= goal.terms.len() && self.follows(&rest, depth - 1, fuel)
                    })
            })
    }

    /// The expressions that a step has shown not to be below zero.
    fn passed(&self, step: usize) -> Vec<Linear> {
        let plan = self.entry.plan;
        match plan.steps[step].action {
            Action::Guard(Guard::Truth(tested, truth)) => self.meaning(tested, truth),
            Action::Instruction(value) => match *plan.function.op(value) {
                Op::OneOf(ref ways) => self
                    .entry
                    .fixpoint
                    .frame(step)
                    .only_way(ways)
                    .map(|it| self.meaning(it, true))
                    .unwrap_or_default(),
                Op::Assume(Condition::Sum {
                    a,
                    b,
                    subtract,
                    low,
                    high,
                }) => {
                    let sum = self.expanded(
                        &Linear::atom(a).plus(if subtract { -1 } else { 1 }, &Linear::atom(b)),
                    );
                    vec![
                        sum.clone().plus(1, &Linear::constant(-low)),
                        Linear::constant(high).plus(-1, &sum),
                    ]
                }
                _ => Vec::new(),
            },
            _ => Vec::new(),
        }
    }

    /// The expressions that are all at least zero just where a comparison has an outcome. None, where it says something else.
    fn meaning(&self, tested: Value, truth: bool) -> Vec<Linear> {
        let function = self.entry.plan.function;
        let Op::Compare(comparison, a, b) = *function.op(tested) else {
            return Vec::new();
        };
        if comparison == Comparison::Equal
            && function.constant(b) == Some(0)
            && matches!(function.op(a), Op::Compare(..))
        {
            return self.meaning(a, !truth);
        }
        if function.ty(a).as_int().is_none() {
            return Vec::new();
        }
        let gap = self.expanded(&Linear::atom(b).plus(-1, &Linear::atom(a)));
        let (reverse, one) = (gap.clone().times(-1), Linear::constant(1));
        match (comparison, truth) {
            (Comparison::Less, true) => vec![gap.plus(-1, &one)],
            (Comparison::Less, false) => vec![reverse],
            (Comparison::LessEqual, true) => vec![gap],
            (Comparison::LessEqual, false) => vec![reverse.plus(-1, &one)],
            (Comparison::Equal, true) | (Comparison::NotEqual, false) => vec![gap, reverse],
            (Comparison::Equal, false) | (Comparison::NotEqual, true) => Vec::new(),
        }
    }

    fn expanded(&self, linear: &Linear) -> Linear {
        linear.terms.iter().fold(
            Linear::constant(linear.constant),
            |sum, &(value, factor)| {
                let form = Some(self.entry.exact_form(value, self.frame.step, DEEPEST_FORM))
                    .filter(|it| it.is_tame() && sum.is_tame());
                sum.plus(factor, &form.unwrap_or_else(|| Linear::atom(value)))
            },
        )
    }
}
