//! Inconsistency inference (Dillig, 2011, chapter 2): the function tests a value for null or zero, and
//! somewhere else uses it where its guard allows just that. A call of an allocator counts as such a
//! test. Nothing here bears on soundness.

use ambit_ir::{CheckKind, Condition, Function, Op, Type, Value};

use super::reading::Reader;
use crate::guards::Guards;
use crate::prepare::parts;
use crate::refine::Judged;
use crate::solve::plan::Plan;
use crate::{Fact, Outcome, Test, Verdict};

/// How many operations may lie between a loop's counter and a test of the element that it picks.
const DEEPEST_ELEMENT: usize = 6;

/// Something that says that a value can be null or zero.
#[derive(Clone, Copy)]
struct Belief {
    /// The observation at a test, or an allocator's call.
    shown_by: Value,
    value: Value,
    /// Where it is held.
    rank: usize,
    is_allocation: bool,
}

impl Reader<'_> {
    /// Reports them in the second pass, once refinement has had its try. Says whether there may be any.
    pub fn find_inconsistencies(&mut self) -> bool {
        let (plan, beliefs, mut may_be_some) = (self.plan, self.beliefs(), false);
        let mut one_sided = Vec::new();
        for index in (0..self.judged.len()).filter(|_| !beliefs.is_empty()) {
            let Judged { step, check, ref outcome, .. } = self.judged[index];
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
            let (outcome, used, rank) =
                (outcome.clone(), self.source(value), plan.steps[step].rank);
            let mut same: Vec<&Belief> =
                beliefs.iter().filter(|it| self.is_congruent(it.value, used)).collect();
            may_be_some |= !same.is_empty();
            // After a test the author knows how an allocation went, and may have noted it anywhere.
            let is_tested = same.iter().any(|it| !it.is_allocation && it.rank <= rank);
            same.retain(|it| !it.is_allocation || !is_tested);
            let Some(guards) = self.guards.as_mut().filter(|_| !self.reading.summarizes) else {
                continue;
            };
            let weighed = same.into_iter().map(|it| (it, excuses(plan, guards, used, rank, it)));
            let Some((belief, mut excuses)) =
                weighed.min_by_key(|it| it.1.len()).filter(|it| it.1.len() <= 1)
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
            // A condition excuses nothing where the value is used on both of its sides.
            let mut has_other_side = |(atom, truth): (Test<Value>, bool)| {
                one_sided.push((used, atom.clone(), truth));
                one_sided.contains(&(used, atom, !truth))
            };
            if is_unguarded && is_sure(self) && excuses.pop().is_none_or(&mut has_other_side) {
                self.judged[index].outcome = Outcome {
                    verdict: Verdict::Warning,
                    contradicts: Some(belief.shown_by),
                    ..outcome
                };
            }
        }
        may_be_some
    }

    fn beliefs(&self) -> Vec<Belief> {
        let (plan, allocations) = (self.plan, &self.reading.expanded.allocations);
        let reached = allocations
            .iter()
            .chain(&self.reading.original.beliefs)
            .filter(|&&it| self.analysis.fact(it).is_some());
        let belief = |&shown_by: &Value| {
            let Op::Observe(_, held) = *plan.function.op(shown_by) else { return None };
            // Whoever tests `p + 1` or `p->array` has not thought of `p`.
            parts(plan.function, held).1.is_none().then_some(())?;
            let (value, rank) = (self.source(held), plan.defined_at[shown_by]);
            Some(Belief { shown_by, value, rank, is_allocation: allocations.contains(&shown_by) })
        };
        let mut beliefs: Vec<Belief> = reached.filter_map(belief).collect();
        // An allocation's null goes on through a merge that it gets to untested.
        for (rank, &block) in
            plan.order.blocks.iter().enumerate().filter(|_| !allocations.is_empty())
        {
            for &phi in plan.function.blocks[block]
                .phis
                .iter()
                .filter(|_| plan.order.component(rank).is_none())
            {
                let brought = self.base.incoming[phi].iter().find_map(|&(source, from)| {
                    let belief =
                        beliefs.iter().find(|it| it.is_allocation && it.value == source)?;
                    let fact = self
                        .base
                        .solution
                        .frame(plan.steps_of(from..from + 1).end - 1)
                        .fact(source);
                    let may_be_null =
                        matches!(fact, Fact::Pointer(it) if it.may_be_null && !it.is_null());
                    may_be_null.then_some(Belief { value: phi, ..*belief })
                });
                beliefs.extend(brought);
            }
        }
        beliefs
    }

    /// Whether two values are one under two names, or are null under the same conditions (2.2.2).
    fn is_congruent(&mut self, a: Value, b: Value) -> bool {
        let function = self.plan.function;
        if a == b || self.inference.path(b).is_some_and(|it| self.inference.path(a) == Some(it)) {
            return true;
        }
        let are_merged = [a, b]
            .iter()
            .all(|&it| *function.op(it) == Op::Phi && function.ty(it) == Type::Pointer);
        let Some(guards) = self.guards.as_mut().filter(|_| are_merged && !self.reading.summarizes)
        else {
            return false;
        };
        guards
            .failure(Condition::NonZero(a))
            .filter(|it| !it.leaves().is_empty())
            .is_some_and(|it| Some(it) == guards.failure(Condition::NonZero(b)))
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

/// What a use's guard asks that the test's guard does not. Each such condition may be the author's way
/// of knowing, as with an error code or a count that is 0, and most false reports come from those (2.5).
fn excuses(
    plan: &Plan<'_>,
    guards: &mut Guards<'_>,
    used: Value,
    place: usize,
    belief: &Belief,
) -> Vec<(Test<Value>, bool)> {
    let (own, tests) = (guards.at(place), guards.at(belief.rank));
    let loop_of = |value: Value| plan.order.components_around(plan.defined_at[value]).next();
    let is_idle =
        |value: Value| value == used || loop_of(value).is_some_and(|it| !it.contains(&place));
    let is_phi = |value: Value| *plan.function.op(value) == Op::Phi;
    // Neither what was there before an allocation nor what a later loop walks over tells how it went.
    let is_earlier = |value: Value| {
        plan.defined_at[value] < belief.rank || matches!(plan.function.op(value), Op::Parameter(_))
    };
    let is_counter =
        |value: Value| is_phi(value) && plan.order.component(plan.defined_at[value]).is_some();
    let is_unaware = |atom: &Test<Value>| {
        atom.operands().any(|&it| follows(plan.function, it, &is_counter, DEEPEST_ELEMENT))
            || (atom.operands().count() > 0 && atom.operands().all(|&it| is_earlier(it)))
    };
    // What is chosen at the same merge may well be chosen to match.
    let is_twin = |value: Value| {
        is_phi(value) && is_phi(used) && plan.defined_at[value] == plan.defined_at[used]
    };
    let is_harmless = |&(atom, truth): &(&Test<Value>, bool)| {
        let is_shared = |it: &(&Test<Value>, bool)| {
            it.0 == atom && (it.1 == truth || !atom.operands().any(|&it| is_twin(it)))
        };
        atom.operands().any(|&it| is_idle(it))
            || tests.leaves().iter().any(is_shared)
            || (belief.is_allocation && is_unaware(atom))
    };
    own.leaves().into_iter().filter(|it| !is_harmless(it)).map(|it| (it.0.clone(), it.1)).collect()
}

/// Whether a value is a counter, or is computed from one or read where one leads.
fn follows(
    function: &Function,
    value: Value,
    is_counter: &dyn Fn(Value) -> bool,
    depth: usize,
) -> bool {
    let deeper = |it: Value| depth > 0 && follows(function, it, is_counter, depth - 1);
    is_counter(value)
        || match function.op(value) {
            Op::Load(load) => deeper(load.address),
            op @ (Op::Offset(..) | Op::Binary(..) | Op::Convert(_)) => {
                op.operands().into_iter().any(deeper)
            }
            _ => false,
        }
}
