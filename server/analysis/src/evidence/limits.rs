//! Whether a value gets to the limit that a test sets, as far as the function shows.

use ambit_ir::{BinaryOp, Function, Op, Value};

use super::choices::is_loop_phi;
use crate::solve::Fixpoint;

/// How many operations a test is followed back through.
const DEEPEST: usize = 5;

/// For the guard at a step, which lets the value be at most `high` if that is its limit.
pub(super) fn is_reached(
    fixpoint: &Fixpoint<'_>,
    step: usize,
    value: Value,
    high: Option<i128>,
) -> bool {
    !high.is_some_and(|it| strides_past(fixpoint.plan.function, value, it))
        && !ends_a_prepared_search(fixpoint, step, value)
}

/// An index in memory that the function moves on by twos never has the last value below an even limit.
fn strides_past(function: &Function, value: Value, high: i128) -> bool {
    let Some((load, 0)) = moved(function, value) else {
        return false;
    };
    let Op::Load(read) = *function.op(load) else {
        return false;
    };
    let steps = function.values.values().filter_map(|it| match it.op {
        Op::Store(access, stored) if access.address == read.address => moved(function, stored)
            .filter(|it| it.0 == load)
            .map(|it| it.1),
        _ => None,
    });
    steps
        .max()
        .is_some_and(|step| step > 1 && (high + 1) % step == 0)
}

/// The value that another is, but for conversions and added constants.
fn moved(function: &Function, value: Value) -> Option<(Value, i128)> {
    match *function.op(function.held(value)) {
        Op::Convert(a) => moved(function, a),
        Op::Binary(BinaryOp::Add, _, a, b) => {
            let (root, before) = moved(function, a)?;
            Some((root, before + function.constant(b)?))
        }
        _ => Some((function.held(value), 0)),
    }
}

/// Whether a counter runs out in a loop that also ends on finding something in a value which has been tested before it. That
/// test may well say that the search succeeds.
fn ends_a_prepared_search(fixpoint: &Fixpoint<'_>, step: usize, value: Value) -> bool {
    let (plan, counter) = (fixpoint.plan, fixpoint.plan.forms.root(value));
    let Some(inside) = plan
        .order
        .component(plan.defined_at[counter])
        .filter(|it| is_loop_phi(plan, counter) && !it.contains(&plan.steps[step].rank))
    else {
        return false;
    };
    let operands = |all: &Vec<Value>| {
        Some(
            all.iter()
                .flat_map(|&it| plan.function.op(it).operands())
                .collect::<Vec<_>>(),
        )
    };
    let tested = |rank: usize| {
        let all =
            std::iter::successors(plan.guard_at(rank).map(|it| vec![it.1.tested()]), operands)
                .take(DEEPEST)
                .flatten();
        all.filter(|&it| plan.function.constant(it).is_none() && plan.defined_at[it] < inside.start)
    };
    let before: Vec<Value> = fixpoint.dominators(inside.start).flat_map(tested).collect();
    let mut exits = inside
        .clone()
        .flat_map(|it| fixpoint.successors(it))
        .filter(|it| !inside.contains(it) && *it != plan.steps[step].rank);
    exits.any(|it| tested(it).any(|it| before.contains(&it)))
}
