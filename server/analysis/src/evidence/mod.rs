//! Reasons to report a check that is not proved. Nothing here bears on soundness: a [`Rule`] can only
//! make a warning of it.

mod certainty;
mod choices;
mod limits;
mod rules;
mod witnesses;

use ambit_ir::{Condition, Function, Value};
use certainty::Certainties;
pub(crate) use certainty::stays_unwritten;
pub(crate) use choices::follows_freely;
pub(crate) use rules::{Rules, Stage};
use rustc_hash::FxHashSet;
use witnesses::Witnesses;

use crate::Verdict;
use crate::checks::{Entry, Site};
use crate::conditions::PathConditions;
use crate::solve::Fixpoint;
use crate::transform::{CallCheck, Expanded};

/// What rules of evidence and the inference of preconditions can ask about a function.
pub(crate) struct Context<'a> {
    pub fixpoint: &'a Fixpoint<'a>,
    /// The function as it was lowered, and what has become of its calls.
    pub original: &'a Function,
    pub expanded: &'a Expanded,
    pub entry: Entry<'a>,
    pub witnesses: Witnesses<'a>,
    pub certainties: Certainties<'a>,
    /// Unless the settings or the function's shape rule them out.
    pub conditions: Option<PathConditions<'a>>,
    /// The values that a refinement has found no run to get to.
    pub unreached: FxHashSet<Value>,
}

impl<'a> Context<'a> {
    pub fn new(
        fixpoint: &'a Fixpoint<'a>,
        original: &'a Function,
        expanded: &'a Expanded,
        entry: Entry<'a>,
    ) -> Context<'a> {
        let (witnesses, certainties) = (Witnesses::new(fixpoint), Certainties::new(fixpoint));
        Context {
            fixpoint,
            original,
            expanded,
            entry,
            witnesses,
            certainties,
            conditions: None,
            unreached: FxHashSet::default(),
        }
    }

    /// A fault in a copy of a callee is the call's only as surely as runs get from the call to it.
    pub fn ceiling(&mut self, call: &CallCheck, site: &Site<'_>) -> Verdict {
        let (frame, passed) = (
            site.frame,
            self.fixpoint.plan.passed.get(&site.check).copied(),
        );
        if self.may_skip(call) {
            return Verdict::Unknown;
        }
        let Some((_, end)) = call.inlined else {
            return Verdict::ceiling(call.certainty);
        };
        let (plan, from) = (
            self.fixpoint.plan,
            self.fixpoint.plan.order.rank[call.block],
        );
        // That an assertion may fail depends on its own test, which is no reason to doubt it.
        let rank = plan.steps[frame.step].rank;
        let tested = passed
            .map(|step| plan.order.blocks[plan.steps[step].rank])
            .filter(|_| matches!(site.condition, Condition::Failed { .. }));
        let fork = tested.and_then(|pass| {
            plan.graph
                .dominators(plan.order.blocks[rank])
                .find(|&it| plan.graph.dominates(it, pass))
        });
        let step = fork.map_or(frame.step, |fork| {
            plan.steps_of(plan.order.rank[fork]..plan.order.rank[fork] + 1)
                .end
        });
        let reached =
            self.certainties
                .of(from, fork.map_or(rank, |it| plan.order.rank[it]), step, end);
        Verdict::ceiling(reached.min(call.certainty))
    }

    /// Whether some run gets to a call and does not meet the condition of this requirement.
    pub fn may_skip(&self, call: &CallCheck) -> bool {
        call.skipped.is_some_and(|it| {
            self.fixpoint.plan.graph.is_reachable(it)
                && self.fixpoint.completes(self.fixpoint.plan.order.rank[it])
        })
    }
}
