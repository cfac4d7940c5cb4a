//! Most stores through a `char *`, and most hooks, could change any member, and none is meant to. So a
//! function with checks in doubt is solved once more, as if they changed only what they are seen to reach.
//! What holds then, or could be required then, is `requires`, with that separation as a precondition.
//!
//! Nothing else is kept of this fixpoint. No range and no proof rests on it.

use std::sync::Arc;

use ambit_ir::{Check, Condition, Op};
use rustc_hash::FxHashMap;

use crate::checks::{Outcome, Site};
use crate::evidence::Context;
use crate::infer::Preconditions;
use crate::results::{Analysis, Summarized};
use crate::summary::Certainty;
use crate::transform::Expanded;
use crate::{Subject, Verdict};

/// The checks that separation might settle.
pub(super) fn in_doubt<'a>(
    analysis: &'a mut Analysis,
    expanded: &Expanded,
) -> FxHashMap<Check, &'a mut Outcome> {
    let mut at_calls: Vec<_> = expanded.call_checks.iter().collect();
    at_calls.sort_unstable_by_key(|it| it.0);
    let at_calls = at_calls
        .into_iter()
        .zip(&mut analysis.call_checks)
        .filter(|it| !it.0.1.is_alternative);
    let all = analysis
        .checks
        .iter_mut()
        .chain(at_calls.map(|it| (*it.0.0, &mut it.1.outcome)));
    all.filter(|it| it.1.verdict == Verdict::Unknown && it.1.condition != Some(Condition::Opaque))
        .collect()
}

/// `context` is that of the fixpoint with the presumed mod sets.
pub(super) fn require(mut context: Context<'_>, subject: &Subject, first: &mut Summarized) {
    let (fixpoint, plan) = (context.fixpoint, context.fixpoint.plan);
    let summary = Arc::make_mut(&mut first.contract.summary);
    let mut preconditions = Preconditions::new(subject);
    preconditions.requirements.list = std::mem::take(&mut summary.requirements);
    preconditions.requirements.origins = std::mem::take(&mut first.contract.origins);
    let mut open = in_doubt(&mut first.analysis, context.expanded);
    // A check that no run reaches any more stays in doubt: there the program waits for a change.
    let mut settled: Vec<(Check, usize)> = Vec::new();
    for step in (0..plan.steps.len()).filter(|&it| fixpoint.completes(plan.steps[it].rank)) {
        let Some(&Op::Check(check, _)) = plan.instruction_at(step).map(|it| plan.function.op(it))
        else {
            continue;
        };
        let frame = open.contains_key(&check).then(|| fixpoint.frame(step));
        let Some(site) = frame.as_ref().and_then(|it| Site::new(fixpoint, it)) else {
            continue;
        };
        let own = match site.judge().verdict {
            Verdict::Unknown => preconditions
                .require(&mut context, &site, false, Certainty::Sometimes)
                .map(Some),
            verdict => verdict.is_proved().then_some(None),
        };
        match own {
            Some(own) => {
                let separation = preconditions.require_separation(&context, check);
                settled.push((check, own.unwrap_or(separation)));
            }
            None => _ = open.remove(&check),
        }
    }
    for (check, requirement) in settled {
        if let Some(outcome) = open.get_mut(&check) {
            (
                outcome.verdict,
                outcome.requirement,
                outcome.needs_separation,
            ) = (Verdict::Requires, Some(requirement), true);
        }
    }
    summary.requirements = preconditions.requirements.list;
    first.contract.origins = preconditions.requirements.origins;
}
