//! Signs that a need, as it stands, asks more of callers than its function's author does.

use ambit_ir::{Change, Exit, Extent, Op, Value};

use crate::checks::Site;

/// How many operations may lie between a load and the branch on it.
const DEEPEST_TEST: usize = 3;

/// Whether the loop around an access ends where it finds a zero in the same object.
pub(super) fn stops_at_terminator(site: &Site<'_>, extent: Extent) -> bool {
    let (plan, function) = (site.fixpoint.plan, site.fixpoint.plan.function);
    let Some(inside) = plan
        .order
        .components_around(plan.steps[site.frame.step].rank)
        .next()
    else {
        return false;
    };
    let root = function.parts(extent.address).0;
    let tested = |&value: &Value| match *function.op(value) {
        Op::Compare(_, a, b) if function.constant(b) == Some(0) => Some(a),
        Op::Convert(a) => Some(a),
        _ => None,
    };
    let is_element = |it: Value| matches!(function.op(it), Op::Load(access) if access.member.is_none() && function.parts(access.address).0 == root);
    plan.order.blocks[inside.clone()].iter().any(|&block| {
        let Exit::Branch { condition, yes, no } = function.blocks[block].exit else {
            return false;
        };
        [yes, no]
            .iter()
            .any(|&it| !inside.contains(&plan.order.rank[it]))
            && std::iter::successors(Some(condition), tested)
                .take(DEEPEST_TEST + 1)
                .any(is_element)
    })
}

/// Whether the function has written to the object of a read before any loop around the read, or writes
/// other places of it in there. What it reads may then be its own output.
pub(super) fn is_output(site: &Site<'_>, extent: Extent) -> bool {
    let (plan, function, step) = (
        site.fixpoint.plan,
        site.fixpoint.plan.function,
        site.frame.step,
    );
    let (root, offset) = function.parts(extent.address);
    let around = plan.order.components_around(plan.steps[step].rank).last();
    let end = around.map_or(step, |it| plan.steps_of(it).end);
    let read = function.blocks[plan.order.blocks[plan.steps[step].rank]]
        .body
        .iter()
        .find_map(|&it| match function.op(it) {
            Op::Load(access) if access.address == extent.address => access.member,
            _ => None,
        });
    (0..end).any(|other| {
        let change = plan
            .instruction_at(other)
            .and_then(|it| function.op(it).effects().change);
        let is_elsewhere =
            matches!(change, Some(Change::Store(access, _)) if access.member != read);
        change.and_then(Change::written_address).is_some_and(|it| {
            let (own, at) = function.parts(it);
            own == root && !is_elsewhere && (other < step || at != offset)
        })
    })
}

/// Whether a check is about a pointer that has just been compared with its end. Where the two meet, nothing
/// is asked of it.
pub(super) fn follows_test_of_cursor(site: &Site<'_>) -> bool {
    const NEAR: usize = 8;
    let (fixpoint, function) = (site.fixpoint, site.fixpoint.plan.function);
    let roots: Vec<Value> = function
        .op(site.instruction)
        .operands()
        .iter()
        .map(|&it| function.parts(it).0)
        .collect();
    let guards = fixpoint
        .dominators(fixpoint.plan.steps[site.frame.step].rank)
        .take(NEAR)
        .filter_map(|it| fixpoint.plan.guard_at(it));
    let mut tested = guards.flat_map(|it| fixpoint.read_by(it.0));
    tested.any(|it| matches!(function.op(it), Op::Difference(_, cursor) if roots.contains(cursor)))
}
