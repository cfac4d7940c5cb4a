//! Refinements: more precise fixpoints on slices of a function, where the first left doubt.
//!
//! The [`ladder`] lists them from cheap to dear. Each is tried on each slice until a proof is found. Every
//! rung starts from the same fixpoint and has a budget of its own, so none loses the proof of another.

mod backward;
mod budget;
mod cycle;
mod findings;
mod forward;
mod goals;
mod ladder;
mod preconditions;
mod progress;
mod returns;
mod slice;
mod state;
mod techniques;

use crate::Techniques;
use crate::checks::CheckInstance;
use crate::conditions::PathConditions;
use crate::loops::SourceLoop;
use crate::solve::Fixpoint;
use budget::Budget;
pub(crate) use findings::Findings;
use goals::Goal;
pub(crate) use goals::has_goals;
use ladder::LADDER;
pub(crate) use preconditions::sharpened;
use progress::Progress;
pub(crate) use returns::relations_at_returns;

/// Improves the verdicts, and says what else was found.
pub(crate) fn improve<'a>(
    fixpoint: &'a Fixpoint<'a>,
    allowed: Techniques,
    loops: &[SourceLoop],
    instances: &'a mut [CheckInstance],
    mut conditions: Option<&mut PathConditions<'_>>,
    poll: &dyn Fn(),
) -> Findings {
    let mut progress = Progress::new(fixpoint, techniques::rounds(loops), instances);
    let rungs = || LADDER.iter().filter(|it| it.is_allowed(allowed));
    rungs().for_each(|it| it.on_function(&mut progress, conditions.as_deref_mut(), poll));
    let groups = goals::groups(fixpoint, allowed, loops, progress.instances);
    for rung in rungs() {
        let mut allowances = rung.allowances(fixpoint.plan.steps.len());
        for group in groups.iter().filter(|it| rung.suits(it)) {
            let has_hope =
                |it: &usize| rung.outlasts_probe(group) || !progress.hopeless.contains(it);
            let open = group
                .checks()
                .iter()
                .copied()
                .filter(|&it| goals::is_open(&progress.instances[it]));
            let open: Vec<usize> = open.filter(has_hope).collect();
            let allowance = &mut allowances[group.urgency as usize];
            let given = allowance.all.min(allowance.each);
            let mut budget = Budget { left: given, poll };
            if given > 0 && (!open.is_empty() || matches!(group.goal, Goal::Loop(..))) {
                _ = rung.on_slice(&mut progress, group, &open, &mut budget);
            }
            allowance.all -= given - budget.left;
            progress.findings.work += given - budget.left;
        }
    }
    let open = progress
        .instances
        .iter()
        .filter(|it| goals::is_hopeful(fixpoint, it));
    progress.findings.open = open.map(|it| it.check).collect();
    progress.finish()
}
