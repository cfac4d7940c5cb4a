//! A pointer's object must be alive. Null has its own check, so it is left out of these.

use ambit_contract::Need;
use ambit_domains::Int;
use ambit_ir::{Condition, Function, Op, Storage, Value};

use super::{Checker, Entry, Outcome, Site};
use crate::Verdict;
use crate::alias::SHARED;
use crate::state::{Fact, Life};
use crate::transfer::Frame;

pub(super) struct DanglingPointer;

impl Checker for DanglingPointer {
    fn judge(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
    ) -> Outcome {
        let (value, may_be_heap) = match condition {
            Condition::Alive(value) => (value, true),
            Condition::AliveAcrossCalls(value) => (value, false),
            Condition::StackEscape(_) => return Verdict::Warning.into(),
            _ => return Verdict::Unknown.into(),
        };
        let holds = for_all_targets(frame, value, |storage, life, _| match (storage, life) {
            (_, Life::Dead) => Some(false),
            (Storage::Parameter(_), _) | (_, Life::Sometimes | Life::Unknown) => None,
            (Storage::Heap, _) if !may_be_heap => None,
            (_, Life::Alive) => Some(true),
        });
        let holds = match is_surely_freed(frame, value) {
            true if may_be_heap => Some(false),
            true => holds,
            false => holds.or(frame.is_kept_by_library(value).then_some(true)),
        };
        unless_null(frame, value, holds)
    }

    fn need(
        &self,
        &Site {
            frame,
            condition,
            instruction,
            ..
        }: &Site<'_>,
        entry: &Entry<'_>,
    ) -> Option<(Need, bool)> {
        let (Condition::Alive(pointer) | Condition::AliveAcrossCalls(pointer)) = condition else {
            return None;
        };
        let path = entry.object(pointer)?;
        let stays = matches!(condition, Condition::Alive(_))
            && (!frame.memory(SHARED).has_freed_foreign || entry.untouched.contains(&instruction));
        Some((
            if stays {
                Need::Alive(path)
            } else {
                Need::AliveAcrossCalls(path)
            },
            true,
        ))
    }

    fn is_refinable(&self, outcome: &Outcome, function: &Function) -> Option<bool> {
        Some(
            matches!(outcome.condition, Some(Condition::Alive(_)))
                && has_own_targets(outcome, function),
        )
    }
}

/// Whether all that the operands may point to is the function's own to follow.
pub(super) fn has_own_targets(outcome: &Outcome, function: &Function) -> bool {
    let is_parameter = |it| matches!(function.objects[it].storage, Storage::Parameter(_));
    outcome.operands.iter().all(|fact| match fact {
        Fact::Pointer(it) => {
            !it.may_be_foreign && !it.targets.iter().any(|it| is_parameter(it.object))
        }
        _ => true,
    })
}

/// Null never dangles and may be freed however often, so the runs that have it pass.
pub(super) fn unless_null(frame: &Frame<'_>, value: Value, holds: Option<bool>) -> Outcome {
    let some_pass = holds == Some(false) && frame.pointer(value).may_be_null;
    if some_pass {
        Verdict::Warning
    } else {
        Verdict::of(holds)
    }
    .into()
}

pub(super) fn for_all_targets(
    frame: &Frame<'_>,
    value: Value,
    holds: impl Fn(&Storage, Life, &Int) -> Option<bool>,
) -> Option<bool> {
    let pointer = Some(frame.pointer(value)).filter(|pointer| !pointer.may_be_foreign)?;
    let each = pointer.targets.iter().map(|&it| {
        holds(
            frame.storage(it.object),
            frame.state(it)?.life,
            &pointer.offset,
        )
    });
    each.reduce(|a, b| a.filter(|_| a == b))?
}

/// Whether every path here has freed this very value, whatever it points to.
pub(super) fn is_surely_freed(frame: &Frame<'_>, value: Value) -> bool {
    let (plan, root) = (frame.plan, frame.plan.function.parts(value).0);
    let block = |step: usize| plan.order.blocks[plan.steps[step].rank];
    let frees = plan
        .frees
        .iter()
        .filter(|&&step| step < frame.step && plan.graph.dominates(block(step), block(frame.step)));
    !frame.pointer(root).is_null()
        && frees.into_iter().any(|&step| {
            plan.instruction_at(step).is_some_and(|it| {
                *plan.function.op(it)
                    == Op::Free {
                        pointer: root,
                        certain: true,
                    }
            })
        })
}
