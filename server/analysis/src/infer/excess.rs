//! Signs that a need, as it stands, asks more of callers than its function's author does.

use ambit_contract::{Need, Path, Test, When};
use ambit_ir::{Change, Condition, Exit, Extent, Field, Function, Op, Record, Shape, Value};

use crate::Optional;
use crate::checks::{Entry, Site};

/// How many operations may lie between a load and the branch on it.
const DEEPEST_TEST: usize = 3;

/// Whether the loop around an access ends where it finds a zero in the same object.
pub(super) fn stops_at_terminator(site: &Site<'_>, entry: &Entry<'_>, extent: Extent) -> bool {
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
    let array = |value: Value| match function.op(value) {
        Op::Load(access) if access.member.is_none() => Some(function.parts(access.address).0),
        _ => None,
    };
    let exit = |rank: usize| &function.blocks[plan.order.blocks[rank]].exit;
    let tests = entry.memo.element_tests.get(root, || {
        (0..plan.order.blocks.len()).filter_map(|rank| {
            let Exit::Branch { condition, .. } = *exit(rank) else {
                return None;
            };
            let mut values = std::iter::successors(Some(condition), tested).take(DEEPEST_TEST + 1);
            Some((values.find_map(array)?, rank))
        })
    });
    let leaves = |&rank: &usize| {
        exit(rank)
            .successors()
            .iter()
            .any(|&it| !inside.contains(&plan.order.rank[it]))
    };
    tests[tests.partition_point(|&it| it < inside.start)..]
        .iter()
        .take_while(|&&it| it < inside.end)
        .any(leaves)
}

/// Whether the function has written to the object of a read before any loop around the read, or writes
/// other places of it in there. What it reads may then be its own output.
pub(super) fn is_output(site: &Site<'_>, entry: &Entry<'_>, extent: Extent) -> bool {
    let (plan, function, step) = (
        site.fixpoint.plan,
        site.fixpoint.plan.function,
        site.frame.step,
    );
    let (root, offset) = function.parts(extent.address);
    let around = plan.order.outermost_around(plan.steps[step].rank);
    let end = around.map_or(step, |it| plan.steps_of(it).end);
    let read = function.blocks[plan.order.blocks[plan.steps[step].rank]]
        .body
        .iter()
        .find_map(|&it| match function.op(it) {
            Op::Load(access) if access.address == extent.address => access.member,
            _ => None,
        });
    let change_at = |step: usize| function.op(plan.instruction_at(step)?).effects().change;
    let place_at = |step: usize| Some(function.parts(change_at(step)?.written_address()?));
    let writes = entry.memo.writes.get(root, || {
        (0..plan.steps.len()).filter_map(|it| Some((place_at(it)?.0, it)))
    });
    writes.iter().take_while(|&&it| it < end).any(|&other| {
        let is_elsewhere =
            matches!(change_at(other), Some(Change::Store(access, _)) if access.member != read);
        !is_elsewhere && (other < step || place_at(other) != Some((root, offset)))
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

/// Whether a need takes for granted a pointer that is there only at times.
pub(super) fn rests_on_optional(site: &Site<'_>, need: &Need) -> bool {
    let optional = |path: &Path| match path {
        Path::Field { member, .. } => site
            .fixpoint
            .plan
            .objects
            .optional
            .get(&(*member)?)
            .copied(),
        _ => None,
    };
    let bases = std::iter::successors(need.path(), |it| {
        if let Path::Field { base, .. } | Path::Length(base) = it {
            Some(&**base)
        } else {
            None
        }
    });
    matches!(need, Need::NonZero(path) if optional(path).is_some())
        || bases
            .into_iter()
            .any(|it| optional(it) == Some(Optional::Variant))
}

/// That a count is not zero, where a check stands in a loop that has no round otherwise.
pub(super) fn first_round(site: &Site<'_>, entry: &Entry<'_>) -> Option<When> {
    let (fixpoint, plan) = (site.fixpoint, site.fixpoint.plan);
    let rank = plan.steps[site.frame.step].rank;
    let inside = plan.order.outermost_around(rank)?;
    let (mut known, mut asked) = (entry.memo.first_rounds.borrow_mut(), Vec::new());
    let mut above = fixpoint
        .dominators(rank)
        .take_while(|it| inside.contains(it));
    let found = above.find_map(|rank| {
        known.get(&rank).cloned().or_else(|| {
            asked.push(rank);
            counted_by_guard(entry, rank).map(Some)
        })
    });
    let found = found.flatten();
    known.extend(asked.into_iter().map(|it| (it, found.clone())));
    found
}

/// That a count is not zero, where the guard of a block finds so.
fn counted_by_guard(entry: &Entry<'_>, rank: usize) -> Option<When> {
    let (fixpoint, plan) = (entry.fixpoint, entry.plan);
    let (step, _) = plan.guard_at(rank)?;
    let (before, mut after) = (fixpoint.frame(step), fixpoint.frame(step));
    after.run()?;
    let tested = after.read_values();
    let related = tested
        .iter()
        .filter_map(|&it| after.octagon(it))
        .flat_map(|it| it.variables())
        .map(|&it| Value::from_u32(it));
    let is_count = |it: &Value| {
        plan.function.ty(*it).as_int().is_some()
            && before.int(*it).contains(0)
            && after.int(*it).range().low > 0
    };
    let count = tested
        .iter()
        .copied()
        .chain(related)
        .filter(is_count)
        .find_map(|it| entry.path(it))?;
    Some(When::Literal(Test::AtMost(count, 0), false))
}

/// Whether an access is through a pointer that the function sees as several records, as it does after a
/// test of a tag. Callers then owe it only one of them.
pub(super) fn is_recast(site: &Site<'_>, original: &Function) -> bool {
    let (Condition::Inside(extent) | Condition::Initialized(extent, _)) = site.condition else {
        return false;
    };
    let root = site.fixpoint.plan.function.parts(extent.address).0;
    let starts = |outer: &Record, inner: &Record| {
        let mut first = outer;
        while first != inner
            && let Some(Field {
                shape: Shape::Record(next),
                ..
            }) = first.fields.first().filter(|_| !first.is_union)
        {
            first = next;
        }
        first == inner
    };
    let mut seen = original
        .views
        .iter()
        .filter(|it| original.held(it.pointer) == root)
        .map(|it| &*it.record);
    let Some(first) = seen.next() else {
        return false;
    };
    seen.any(|it| !starts(first, it) && !starts(it, first) && !first.is_union)
}

pub(super) fn asks_for_string(need: &Need) -> bool {
    matches!(need, Need::Bytes { size, .. } if matches!(size.term, Some((Path::Length(_), _))))
}
