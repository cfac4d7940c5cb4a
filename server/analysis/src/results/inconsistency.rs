//! Inconsistency inference (Dillig, 2011, chapter 2): the function tests a value for null or zero, and
//! somewhere else uses it where its guard allows just that. Nothing here bears on soundness.

use ambit_ir::{CheckKind, Condition, Op, Value};

use super::reading::Reader;
use crate::guards::Guards;
use crate::prepare::parts;
use crate::solve::plan::Plan;
use crate::{Outcome, Verdict};

impl Reader<'_> {
    /// Reports them in the second pass, once refinement has had its try. Says whether there may be any.
    pub fn find_inconsistencies(&mut self) -> bool {
        let (plan, mut may_be_some) = (self.plan, false);
        let reached =
            self.reading.original.beliefs.iter().filter(|&&it| self.analysis.fact(it).is_some());
        let beliefs: Vec<(Value, Value)> = reached
            .filter_map(|&it| match *plan.function.op(it) {
                Op::Observe(_, held) => Some((it, self.source(held))),
                _ => None,
            })
            .collect();
        for index in (0..self.judged.len()).filter(|_| !beliefs.is_empty()) {
            let (step, check, outcome) = (
                self.judged[index].step,
                self.judged[index].check,
                self.judged[index].outcome.clone(),
            );
            let is_use = matches!(
                plan.function.checks[check],
                CheckKind::NullDereference | CheckKind::DivisionByZero
            );
            let (
                Some(condition @ Condition::NonZero(value)),
                Verdict::Unknown | Verdict::Requires,
                true,
            ) = (outcome.condition, outcome.verdict, is_use)
            else {
                continue;
            };
            let used = self.source(value);
            let path = self.inference.path(used);
            let same = beliefs
                .iter()
                .filter(|it| it.1 == used || (path.is_some() && self.inference.path(it.1) == path));
            let same: Vec<Value> = same.map(|it| it.0).collect();
            may_be_some |= !same.is_empty();
            let Some(guards) = self.guards.as_mut().filter(|_| !self.reading.summarizes) else {
                continue;
            };
            let rank = plan.steps[step].rank;
            let Some(belief) = same
                .into_iter()
                .find(|&it| is_no_better_guarded(plan, guards, used, rank, plan.defined_at[it]))
            else {
                continue;
            };
            let is_unguarded = guards
                .failure(condition)
                .is_some_and(|it| guards.is_feasible(rank, it) == Some(true));
            // A callee that uses it only on some paths may know more than shows.
            let is_sure = |reader: &mut Self| {
                reader.reading.expanded.call_checks.get(&check).is_none_or(|site| {
                    site.inlined.is_none_or(|it| it.0 == Verdict::Requires)
                        && reader
                            .ceiling(site, &reader.evidence.frame(step), &outcome, None)
                            .is_reported()
                })
            };
            if is_unguarded && is_sure(self) {
                self.judged[index].outcome =
                    Outcome { verdict: Verdict::Warning, contradicts: Some(belief), ..outcome };
            }
        }
        may_be_some
    }

    /// What a value is null or zero together with.
    fn source(&self, value: Value) -> Value {
        let function = self.plan.function;
        match *function.op(value) {
            Op::Convert(a)
                if function
                    .ty(value)
                    .as_int()
                    .zip(function.ty(a).as_int())
                    .is_some_and(|(to, from)| to.bits >= from.bits) =>
            {
                self.source(a)
            }
            _ => parts(function, value).0,
        }
    }
}

/// Whether a use's guard asks nothing that the test's guard does not. Any other condition may be the
/// author's way of knowing, as with an error code or a count that is 0, and most false reports come
/// from those (2.5).
fn is_no_better_guarded(
    plan: &Plan<'_>,
    guards: &mut Guards<'_>,
    used: Value,
    place: usize,
    test: usize,
) -> bool {
    let (own, tests) = (guards.at(place), guards.at(test));
    let is_idle = |value: Value| {
        let has_ended = plan
            .order
            .components_around(plan.defined_at[value])
            .next()
            .is_some_and(|it| !it.contains(&place));
        value == used || has_ended
    };
    own.leaves().into_iter().all(|(atom, _)| {
        atom.operands().any(|&it| is_idle(it)) || tests.leaves().iter().any(|it| it.0 == atom)
    })
}
