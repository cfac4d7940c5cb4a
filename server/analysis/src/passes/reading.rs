//! Reads facts and verdicts off a fixpoint, and then a summary or refinements, as the pass asks.

use std::sync::Arc;

use ambit_contract::Summary;
use ambit_ir::{Check, CheckKind, Function, Value};
use rustc_hash::FxHashSet;

use super::judging::Judge;
use crate::checks::Entry;
use crate::conditions::PathConditions;
use crate::evidence::Context;
use crate::infer::{Preconditions, cases_of, heap_of, summarize};
use crate::loops::{SourceLoop, source_loops};
use crate::options::Pass;
use crate::plan::narrows;
use crate::refine::{Findings, has_goals, improve};
use crate::results::{Place, Recorder};
use crate::solve::Fixpoint;
use crate::transform::Expanded;
use crate::{Analysis, Contract, Loop, Subject, Summarized, Techniques, Verdict};

/// How often each pass may run the SAT solver. The first runs on each keystroke.
const FUEL: [usize; 2] = [100, 2_000];

pub(super) struct Reading<'a> {
    pub original: &'a Function,
    pub subject: &'a Subject,
    pub expanded: &'a Expanded,
    pub untouched: &'a FxHashSet<Value>,
    /// Where a pass is repeated for some checks alone.
    pub only: Option<&'a FxHashSet<Place>>,
    pub pass: Pass,
    pub poll: &'a dyn Fn(),
}

impl Reading<'_> {
    pub fn read(&self, fixpoint: &Fixpoint<'_>) -> Summarized {
        let (plan, allowed) = (
            fixpoint.plan,
            self.subject.options.techniques - Techniques::CONTEXTS,
        );
        let (mut recorder, mut judge) =
            (Recorder::new(fixpoint, self.expanded), self.judge(fixpoint));
        let ranks: Vec<usize> = (0..plan.order.blocks.len())
            .filter(|&it| fixpoint.completes(it))
            .collect();
        for &rank in &ranks {
            (self.poll)();
            recorder.block(rank, |frame| judge.judge(frame));
        }
        let mut loops = source_loops(fixpoint, self.original.values.len());
        if let Some(only) = self.only {
            for it in &mut judge.instances {
                it.ceiling = it
                    .ceiling
                    .filter(|_| only.contains(&self.place(plan.function, it.check)));
            }
            loops.iter_mut().for_each(|it| it.has_hint = false);
        }
        let has_goals = has_goals(fixpoint, allowed, &loops, &judge.instances);
        let found = match has_goals && self.pass == Pass::Second {
            true => improve(
                fixpoint,
                allowed,
                &loops,
                &mut judge.instances,
                judge.context.conditions.as_mut(),
                self.poll,
            ),
            false => Findings::default(),
        };
        judge.context.unreached.extend(&found.unreached);
        let open = found
            .open
            .iter()
            .map(|&it| self.place(plan.function, it))
            .collect();
        record(&mut recorder, found, loops);
        if self.pass == Pass::Second && self.only.is_none() {
            judge.apply_late_rules();
        }
        let has_goals = has_goals || (self.pass == Pass::First && judge.awaits_late_rules());
        let analysis = recorder.finish(std::mem::take(&mut judge.instances));
        let blocking = if ranks.len() < plan.order.blocks.len() {
            self.blocking(&analysis)
        } else {
            Vec::new()
        };
        let contract = Contract {
            has_goals,
            ..self.contract(judge, &analysis)
        };
        Summarized {
            analysis,
            contract,
            completed: ranks.len(),
            blocking,
            open,
        }
    }

    fn place(&self, function: &Function, check: Check) -> Place {
        match self.expanded.call_checks.get(&check) {
            Some(it) => Place::Call(it.call, function.checks[check]),
            None => Place::Own(check),
        }
    }

    pub fn context<'a>(&'a self, fixpoint: &'a Fixpoint<'a>) -> Context<'a> {
        let entry = Entry {
            fixpoint,
            plan: fixpoint.plan,
            untouched: self.untouched,
            memo: Default::default(),
        };
        let mut context = Context::new(fixpoint, self.original, self.expanded, entry);
        if self
            .subject
            .options
            .techniques
            .contains(Techniques::PATH_CONDITIONS)
        {
            context.conditions = PathConditions::new(fixpoint, FUEL[self.pass as usize]);
        }
        context
    }

    fn judge<'a>(&'a self, fixpoint: &'a Fixpoint<'a>) -> Judge<'a> {
        let has_callers = self.pass == Pass::First && !self.subject.is_entry;
        Judge::new(
            self.context(fixpoint),
            has_callers.then(|| Preconditions::new(self.subject)),
            self.subject,
        )
    }

    fn contract(
        &self,
        Judge {
            context,
            preconditions,
            ..
        }: Judge<'_>,
        analysis: &Analysis,
    ) -> Contract {
        let (fixpoint, requirements) = (
            context.fixpoint,
            preconditions.map(|it| it.requirements).unwrap_or_default(),
        );
        let (mut summary, uses) = match self.pass {
            Pass::First => summarize(&context, requirements.list),
            Pass::Second => (Summary::never_returns(), Default::default()),
        };
        if self.pass == Pass::First
            && self
                .subject
                .options
                .techniques
                .contains(Techniques::PATH_CONDITIONS)
        {
            summary.cases = cases_of(&context, &summary, self.poll);
            let is_open = |check: Check| {
                fixpoint.plan.function.checks[check] == CheckKind::Assertion
                    && analysis.checks[check].verdict == Verdict::Unknown
            };
            summary.heap = heap_of(fixpoint, &summary.result, &is_open);
        }
        Contract {
            summary: Arc::new(summary),
            uses: Arc::new(uses),
            origins: requirements.origins,
            needs_callees: self.expanded.has_opaque_callee,
            has_goals: false,
            broken: Vec::new(),
            clause_checks: Vec::new(),
            carried: Vec::new(),
        }
    }

    /// The reported checks that may have kept runs from some blocks.
    fn blocking(&self, analysis: &Analysis) -> Vec<(Check, ambit_ir::Condition)> {
        let mut at_calls: Vec<Check> = self.expanded.call_checks.keys().copied().collect();
        at_calls.sort_unstable();
        let at_calls = at_calls
            .into_iter()
            .zip(analysis.call_checks.iter().map(|it| &it.outcome));
        let reported = analysis
            .checks
            .iter()
            .chain(at_calls)
            .filter(|it| it.1.verdict.is_reported());
        reported
            .filter_map(|(check, outcome)| {
                Some((check, outcome.condition.filter(|&it| narrows(it))?))
            })
            .collect()
    }
}

fn record(recorder: &mut Recorder<'_>, mut found: Findings, loops: Vec<SourceLoop>) {
    let mut ints: Vec<_> = found.ints.into_iter().collect();
    ints.sort_by_key(|it| it.0);
    ints.into_iter()
        .for_each(|(value, int)| recorder.narrow(value, int));
    found
        .unreached
        .into_iter()
        .for_each(|it| recorder.forget(it));
    found
        .cases
        .into_iter()
        .for_each(|(value, cases)| recorder.set_cases(value, cases));
    recorder.analysis.work += found.work;
    for SourceLoop {
        marker,
        ranks,
        facts,
        ..
    } in loops.into_iter().filter(|it| it.has_hint)
    {
        let relations = found.relations.remove(&marker).unwrap_or_default();
        let (phases, unrolled) = (
            found.phases.remove(&marker).unwrap_or_default(),
            found.unrolled.remove(&ranks.start),
        );
        recorder.analysis.loops.insert(
            marker,
            Loop {
                relations,
                phases,
                unrolled,
                ..facts
            },
        );
    }
}
