//! Solves a function again under presumptions, to settle the checks that the first fixpoint leaves in doubt.
//!
//! Most stores through a `char *`, and most hooks, could change any member, and none is meant to. So first
//! they are presumed to change only what they are seen to reach. Then the records that the function is
//! given are presumed to meet their invariants too. What holds under a presumption is `requires`, and the
//! presumption is a precondition. Nothing else is kept of these fixpoints, so no range rests on them.

use std::sync::Arc;

use ambit_contract::{Certainty, Keeps, Need};
use ambit_ir::{Builder, Check, Condition, Exit, Function, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::prepared::Prepared;
use crate::checks::{Outcome, Site, path_of};
use crate::deduction::Deducer;
use crate::infer::Preconditions;
use crate::options::Pass;
use crate::results::{Analysis, Summarized};
use crate::solve::Fixpoint;
use crate::transform::{Candidates, Claim, Expanded, Spelled, prepare};
use crate::{Origin, Program, Subject, Verdict};

/// A function with more values gets no invariants, since it may be solved several times for them.
const LARGEST_FUNCTION: usize = 4_000;
const MOST_ROUNDS: usize = 4;

pub(super) struct Presumer<'a> {
    pub prepared: Prepared<'a>,
    pub original: &'a Function,
    pub subject: &'a Subject,
    pub program: &'a dyn Program,
}

impl Presumer<'_> {
    /// `function` is the expanded one.
    pub fn improve(mut self, mut function: Function, first: &mut Summarized) {
        let Prepared {
            expanded, objects, ..
        } = &mut self.prepared;
        let separates = !self.subject.is_entry && objects.mod_sets.differ();
        let has_clauses = !expanded.clauses.is_empty()
            && function.values.len() <= LARGEST_FUNCTION
            && !function.has_hidden_paths
            && !self.subject.has_volatile_aliases;
        let has_doubt = !in_doubt(&mut first.analysis, expanded).is_empty();
        if !(has_clauses || (separates && has_doubt)) {
            return;
        }
        objects.mod_sets.are_presumed = separates;
        // Other loads may be forwarded now, and nothing has shown that their accesses stay where they should.
        objects.apart.retain(|it| it.1);
        if separates && !expanded.allocating_hooks.is_empty() {
            // A hook that stands in for an allocator is presumed to do as that does.
            expanded
                .allocating_hooks
                .iter()
                .for_each(|&it| function.blocks[it].exit = Exit::Stop);
            function = Builder::resume(function).finish();
        }
        let not_assumed = &self.prepared.expanded.not_assumed;
        let (function, untouched) = prepare(function, &self.prepared.objects, not_assumed, &|| {
            self.program.poll()
        });
        if separates && has_doubt {
            self.solve(&function, not_assumed, |it| {
                self.settle(it, &untouched, &[Need::Separate], first)
            });
        }
        if has_clauses {
            self.with_invariants(&function, &untouched, first);
        }
    }

    fn with_invariants(
        &self,
        function: &Function,
        untouched: &FxHashSet<Value>,
        first: &mut Summarized,
    ) {
        let Prepared {
            expanded, objects, ..
        } = &self.prepared;
        let mut candidates = Candidates::find(function, expanded, &objects.mod_sets, &|it| {
            path_of(function, untouched, it)
        });
        let mut withdrawn = FxHashSet::default();
        let presuming = expanded
            .kept
            .iter()
            .enumerate()
            .filter(|it| it.1.needs_separation)
            .map(|it| Claim::AfterCall(it.0));
        if self.subject.is_entry {
            candidates.without_callers();
            withdrawn.extend(presuming.clone());
        }
        if candidates.is_empty()
            || (candidates.at_exit().next().is_none()
                && in_doubt(&mut first.analysis, expanded).is_empty())
        {
            return;
        }
        for _ in 0..MOST_ROUNDS {
            let Spelled { function, claims } = candidates.spell(&withdrawn);
            let not_assumed = expanded
                .not_assumed
                .iter()
                .chain(claims.keys())
                .copied()
                .collect();
            let (function, untouched) =
                prepare(function, objects, &not_assumed, &|| self.program.poll());

            let is_done = self.solve(&function, &not_assumed, |fixpoint| {
                let failed = failed_claims(fixpoint, &claims, self.subject);
                withdrawn.extend(&failed);
                if failed.iter().any(|it| !matches!(it, Claim::AtExit(_))) {
                    return false;
                }
                let needs_separation = objects.mod_sets.are_presumed
                    || presuming.clone().any(|it| !withdrawn.contains(&it));
                let given = candidates.given();
                let needs = given
                    .iter()
                    .cloned()
                    .map(Need::Invariant)
                    .chain(needs_separation.then_some(Need::Separate));
                self.settle(fixpoint, &untouched, &needs.collect::<Vec<_>>(), first);
                let kept: Vec<_> = candidates
                    .at_exit()
                    .filter(|it| !failed.contains(&Claim::AtExit(it.0)))
                    .map(|it| it.1)
                    .collect();
                let lost = candidates
                    .at_exit()
                    .filter(|it| failed.contains(&Claim::AtExit(it.0)))
                    .map(|it| it.1.clause);
                first.contract.broken = lost
                    .filter(|lost| given.iter().any(|it| it.clause == *lost))
                    .collect();
                if !kept.is_empty() {
                    Arc::make_mut(&mut first.contract.summary).keeps = Keeps {
                        given,
                        kept,
                        needs_separation,
                    };
                }
                true
            });
            if is_done {
                return;
            }
        }
    }

    fn solve<T>(
        &self,
        function: &Function,
        not_assumed: &FxHashSet<Check>,
        read: impl FnOnce(&Fixpoint<'_>) -> T,
    ) -> T {
        self.prepared.read(
            function,
            not_assumed,
            self.subject,
            &|| self.program.poll(),
            read,
        )
    }

    /// Gives a verdict to each check in doubt that holds in a fixpoint, or can be required there.
    fn settle(
        &self,
        fixpoint: &Fixpoint<'_>,
        untouched: &FxHashSet<Value>,
        presumed: &[Need],
        first: &mut Summarized,
    ) {
        let reading =
            self.prepared
                .reading(self.original, self.subject, untouched, Pass::First, &|| {});
        let (mut context, mut preconditions) =
            (reading.context(fixpoint), Preconditions::new(self.subject));
        let summary = Arc::make_mut(&mut first.contract.summary);
        preconditions.requirements.list = std::mem::take(&mut summary.requirements);
        preconditions.requirements.origins = std::mem::take(&mut first.contract.origins);
        let mut open = in_doubt(&mut first.analysis, &self.prepared.expanded);
        let mut deducer = Deducer::new(fixpoint, self.subject);
        let mut settled: Vec<(Check, Vec<usize>)> = Vec::new();
        for (check, step) in checks(fixpoint) {
            let frame = open.contains_key(&check).then(|| fixpoint.frame(step));
            let Some(site) = frame.as_ref().and_then(|it| Site::new(fixpoint, it)) else {
                continue;
            };
            let is_clause = matches!(open[&check].condition, Some(Condition::Invariant(..)));
            let own = match site.judge_by(&mut deducer).verdict {
                Verdict::Unknown if !self.subject.is_entry && !is_clause => {
                    preconditions.require(&mut context, &site, Certainty::Sometimes)
                }
                verdict => verdict.is_proved().then(Vec::new),
            };
            match own {
                Some(own) => settled.push((check, own)),
                None => _ = open.remove(&check),
            }
        }
        // A check that no run reaches any more stays in doubt: there the program may wait for a change.
        for (check, own) in settled {
            let Some(outcome) = open.get_mut(&check) else {
                continue;
            };
            let all: Vec<usize> = presumed
                .iter()
                .map(|it| preconditions.require_presumed(&context, check, it.clone()))
                .collect();
            let earlier = outcome
                .requirement
                .into_iter()
                .chain(outcome.also_required.drain(..));
            let mut needed: Vec<usize> = Vec::new();
            for index in own.into_iter().chain(earlier).chain(all) {
                needed.extend((!needed.contains(&index)).then_some(index));
            }
            outcome.leave_to_callers(needed);
            if outcome.requirement.is_none() {
                (outcome.verdict, outcome.is_by_invariants) = (Verdict::Safe, true);
            }
        }
        summary.requirements = preconditions.requirements.list;
        first.contract.origins = preconditions.requirements.origins;
    }
}

/// The checks that a presumption might settle.
fn in_doubt<'a>(
    analysis: &'a mut Analysis,
    expanded: &Expanded,
) -> FxHashMap<Check, &'a mut Outcome> {
    let declared = &expanded.declared_requirements;
    let mut at_calls: Vec<_> = expanded.call_checks.iter().collect();
    at_calls.sort_unstable_by_key(|it| it.0);
    let at_calls = at_calls
        .into_iter()
        .zip(&mut analysis.call_checks)
        .filter(|it| {
            !it.0.1.is_alternative
                || matches!(it.0.1.origin, Some(Origin::Clause(..)))
                || it.1.outcome.condition == Some(Condition::Separate)
        });
    let all = analysis
        .checks
        .iter_mut()
        .chain(at_calls.map(|it| (*it.0.0, &mut it.1.outcome)));
    all.filter(|it| {
        it.1.verdict == Verdict::Unknown
            && it.1.condition != Some(Condition::Opaque)
            && !declared.contains(&it.0)
    })
    .collect()
}

fn failed_claims(
    fixpoint: &Fixpoint<'_>,
    claims: &FxHashMap<Check, Claim>,
    subject: &Subject,
) -> FxHashSet<Claim> {
    let mut deducer = Deducer::new(fixpoint, subject);
    let mut holds = |step: usize| {
        Site::new(fixpoint, &fixpoint.frame(step))
            .is_some_and(|it| it.judge_by(&mut deducer).verdict.is_proved())
    };
    checks(fixpoint)
        .filter_map(|(check, step)| claims.get(&check).filter(|_| !holds(step)).copied())
        .collect()
}

/// Those that some run reaches, with their steps.
fn checks(fixpoint: &Fixpoint<'_>) -> impl Iterator<Item = (Check, usize)> {
    let plan = fixpoint.plan;
    (0..plan.steps.len())
        .filter(|&it| fixpoint.completes(plan.steps[it].rank))
        .filter_map(|step| match *plan.function.op(plan.instruction_at(step)?) {
            Op::Check(check, _) => Some((check, step)),
            _ => None,
        })
}

pub(super) fn mixes_text_and_members(function: &Function) -> bool {
    let any = |is_it: &dyn Fn(&Op) -> bool| function.values.values().any(|it| is_it(&it.op));
    let is_outer = |address: Value| function.named_object(address).is_none();
    any(
        &|op| matches!(op, Op::Load(it) if it.bits == 8 && it.member.is_none() && is_outer(it.address)),
    ) && any(&|op| matches!(op, Op::Store(it, _) if it.member.is_some() && is_outer(it.address)))
}
