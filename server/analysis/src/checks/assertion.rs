//! An assertion's check stands where runs get when it fails.

use ambit_ir::{Exit, Function, Op, Value};

use super::entry::Inequalities;
use super::{Checker, Outcome, Site};
use crate::Verdict;
use crate::solve::Fixpoint;
use crate::transfer::Frame;

pub(super) struct Assertion;

impl Checker for Assertion {
    /// `assert(0)` marks a place that its author holds to be unreachable, and that the analysis cannot
    /// show the same is no evidence. It is an error only where no run can avoid it.
    fn judge(
        &self,
        &Site {
            fixpoint,
            frame,
            check,
            ..
        }: &Site<'_>,
    ) -> Outcome {
        let is_refuted = |(frame, tested, truth): &(Frame<'_>, Value, bool)| {
            Inequalities::at(fixpoint, frame).refutes(*tested, *truth)
        };
        if fixpoint
            .branches_into(fixpoint.plan.steps[frame.step].rank)
            .is_some_and(|it| !it.is_empty() && it.iter().all(is_refuted))
        {
            return Verdict::Safe.into();
        }
        let fails_always = match fixpoint.plan.passed.get(&check) {
            Some(&step) => !fixpoint.completes(fixpoint.plan.steps[step].rank),
            None => is_inevitable(frame, fixpoint),
        };
        Verdict::of(fails_always.then_some(false)).into()
    }

    fn is_refinable(&self, _: &Outcome, _: &Function) -> Option<bool> {
        Some(true)
    }
}

/// Whether the frame's block is the only place where runs end, with no loop to stay in before it.
fn is_inevitable(frame: &Frame<'_>, fixpoint: &Fixpoint<'_>) -> bool {
    let (plan, own) = (frame.plan, frame.plan.steps[frame.step].rank);
    (0..plan.order.blocks.len())
        .filter(|&rank| rank != own && fixpoint.completes(rank))
        .all(|rank| {
            let data = &plan.function.blocks[plan.order.blocks[rank]];
            let calls_unknown = data
                .body
                .iter()
                .any(|&value| matches!(plan.function.op(value), Op::Havoc(_)));
            !matches!(data.exit, Exit::Return(_) | Exit::Stop)
                && plan.order.component(rank).is_none()
                && !calls_unknown
        })
}
