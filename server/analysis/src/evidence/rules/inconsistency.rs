//! Inconsistency inference (Dillig, 2011, chapter 2): the function tests a value for null or zero, and
//! somewhere else uses it where its path condition allows just that. A call of an allocator counts as such a
//! test.

use ambit_contract::Test;
use ambit_ir::{CheckKind, Condition, Function, Op, Type, Value};

use super::{Evidence, Rule, Stage};
use crate::checks::{CheckInstance, Outcome, Site};
use crate::conditions::PathConditions;
use crate::evidence::Context;
use crate::plan::Plan;
use crate::{Fact, Verdict};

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

#[derive(Default)]
pub(super) struct Inconsistency {
    beliefs: Option<Vec<Belief>>,
    /// The uses so far that one condition may excuse, with that condition.
    one_sided: Vec<(Value, Test<Value>, bool)>,
}

impl Rule for Inconsistency {
    fn stage(&self) -> Stage {
        Stage::Late
    }

    fn may_apply(&mut self, context: &mut Context<'_>, instance: &CheckInstance) -> bool {
        let function = context.fixpoint.plan.function;
        let is_use = matches!(
            function.checks[instance.check],
            CheckKind::NullDereference | CheckKind::DivisionByZero
        );
        matches!(instance.condition, Condition::NonZero(value) if is_use && !self.about(context, source(function, value)).is_empty())
    }

    fn find(
        &mut self,
        context: &mut Context<'_>,
        site: &Site<'_>,
        _: &Outcome,
    ) -> Option<Evidence> {
        let (plan, Condition::NonZero(value)) = (context.fixpoint.plan, site.condition) else {
            return None;
        };
        let (used, rank) = (
            source(plan.function, value),
            plan.steps[site.frame.step].rank,
        );
        let mut same = self.about(context, used);
        // After a test the author knows how an allocation went, and may have noted it anywhere.
        let is_tested = same.iter().any(|it| !it.is_allocation && it.rank <= rank);
        same.retain(|it| !it.is_allocation || !is_tested);
        let conditions = context.conditions.as_mut()?;
        let weighed = same
            .into_iter()
            .map(|it| (it, excuses(plan, conditions, used, rank, &it)));
        let (belief, mut excuses) = weighed
            .min_by_key(|it| it.1.len())
            .filter(|it| it.1.len() <= 1)?;
        let failure = conditions.failure(site.condition)?;
        conditions.is_feasible(rank, failure)?.then_some(())?;
        // A callee that uses it only on some paths may know more than shows.
        let is_sure = context
            .expanded
            .call_checks
            .get(&site.check)
            .is_none_or(|call| {
                call.inlined.is_none_or(|it| it.0 == Verdict::Requires)
                    && context.ceiling(call, site).is_reported()
            });
        // A condition excuses nothing where the value is used on both of its sides.
        let has_other_side = |(atom, truth): (Test<Value>, bool)| {
            self.one_sided.push((used, atom.clone(), truth));
            self.one_sided.contains(&(used, atom, !truth))
        };
        (is_sure && excuses.pop().is_none_or(has_other_side)).then(|| Evidence {
            contradicts: Some(belief.shown_by),
            ..Evidence::default()
        })
    }
}

impl Inconsistency {
    fn about(&mut self, context: &mut Context<'_>, used: Value) -> Vec<Belief> {
        let all = self.beliefs.get_or_insert_with(|| beliefs(context)).iter();
        all.filter(|it| is_congruent(context, it.value, used))
            .copied()
            .collect()
    }
}

fn beliefs(context: &Context<'_>) -> Vec<Belief> {
    let (plan, allocations) = (context.fixpoint.plan, &context.expanded.allocations);
    let reached = allocations
        .iter()
        .chain(&context.original.beliefs)
        .filter(|&&it| context.fixpoint.reaches(it) && !context.unreached.contains(&it));
    let belief = |&shown_by: &Value| {
        let Op::Observe(_, held) = *plan.function.op(shown_by) else {
            return None;
        };
        // Whoever tests `p + 1` or `p->array` has not thought of `p`.
        plan.function.parts(held).1.is_none().then_some(())?;
        let (value, rank) = (source(plan.function, held), plan.defined_at[shown_by]);
        Some(Belief {
            shown_by,
            value,
            rank,
            is_allocation: allocations.contains(&shown_by),
        })
    };
    let mut beliefs: Vec<Belief> = reached.filter_map(belief).collect();
    // An allocation's null goes on through a merge that it gets to untested.
    for (rank, &block) in plan
        .order
        .blocks
        .iter()
        .enumerate()
        .filter(|_| !allocations.is_empty())
    {
        for &phi in plan.function.blocks[block]
            .phis
            .iter()
            .filter(|_| plan.order.component(rank).is_none())
        {
            let brought = context.fixpoint.incoming[phi]
                .iter()
                .find_map(|&(source, from)| {
                    let belief = beliefs
                        .iter()
                        .find(|it| it.is_allocation && it.value == source)?;
                    let fact = context
                        .fixpoint
                        .frame(plan.steps_of(from..from + 1).end - 1)
                        .fact(source);
                    let may_be_null =
                        matches!(fact, Fact::Pointer(it) if it.may_be_null && !it.is_null());
                    may_be_null.then_some(Belief {
                        value: phi,
                        ..*belief
                    })
                });
            beliefs.extend(brought);
        }
    }
    beliefs
}

/// Whether two values are one under two names, or are null under the same conditions (2.2.2).
fn is_congruent(context: &mut Context<'_>, a: Value, b: Value) -> bool {
    let function = context.fixpoint.plan.function;
    if a == b
        || context
            .entry
            .path(b)
            .is_some_and(|it| context.entry.path(a) == Some(it))
    {
        return true;
    }
    let are_merged = [a, b]
        .iter()
        .all(|&it| *function.op(it) == Op::Phi && function.ty(it) == Type::Pointer);
    let Some(conditions) = context.conditions.as_mut().filter(|_| are_merged) else {
        return false;
    };
    conditions
        .failure(Condition::NonZero(a))
        .filter(|it| !it.leaves().is_empty())
        .is_some_and(|it| Some(it) == conditions.failure(Condition::NonZero(b)))
}

/// What a value is null or zero together with.
fn source(function: &Function, value: Value) -> Value {
    match *function.op(value) {
        Op::Convert(a)
            if function
                .ty(value)
                .as_int()
                .zip(function.ty(a).as_int())
                .is_some_and(|(to, from)| to.bits >= from.bits) =>
        {
            source(function, a)
        }
        _ => function.parts(value).0,
    }
}

/// What a use's path condition asks that the test's does not. Each such condition may be the author's way
/// of knowing, as with an error code or a count that is 0, and most false reports come from those (2.5).
fn excuses(
    plan: &Plan<'_>,
    conditions: &mut PathConditions<'_>,
    used: Value,
    place: usize,
    belief: &Belief,
) -> Vec<(Test<Value>, bool)> {
    let (own, tests) = (conditions.at(place), conditions.at(belief.rank));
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
        atom.operands()
            .any(|&it| follows(plan.function, it, &is_counter, DEEPEST_ELEMENT))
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
    own.leaves()
        .into_iter()
        .filter(|it| !is_harmless(it))
        .map(|it| (it.0.clone(), it.1))
        .collect()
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
