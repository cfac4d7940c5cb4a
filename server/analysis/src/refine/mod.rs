//! Refinements: more precise fixpoints on slices of a function, where the first left doubt.
//!
//! Each technique is a view of the graph over one solver, the [`walk`]. The driver here tries them
//! from cheap to dear on each slice, and stops at a proof. Every rung of that [`ladder`] starts from
//! the same fixpoint and has a budget of its own, so more techniques never prove less than fewer.

mod backward;
mod elaborate;
mod findings;
mod goals;
mod guided;
mod ladder;
mod preconditions;
mod returns;
mod slice;
mod slr;
mod state;
mod unroll;
mod walk;

use std::cell::RefCell;

use ambit_ir::{Check, CheckKind, Condition, Op, Value};
use rustc_hash::FxHashSet;

use crate::checks::evidence::Evidence;
use crate::checks::judge;
use crate::guards::Guards;
use crate::results::loops::SourceLoop;
use crate::solve::plan::Action;
use crate::step::frame::Frame;
use crate::{Outcome, Verdict};
pub(crate) use findings::Findings;
pub(crate) use goals::has_goals;
use goals::{Goal, Group};
pub use ladder::Techniques;
use ladder::{LADDER, Method, Rung};
pub(crate) use preconditions::sharpened;
pub(crate) use returns::relations_at_returns;
pub(crate) use slice::Base;
use slr::Refutation;
use unroll::Rounds;
use walk::{Budget, Spent, Walk};

/// One instruction of a check, and what is known of it.
pub(crate) struct Judged {
    pub step: usize,
    pub instruction: Value,
    pub check: Check,
    pub outcome: Outcome,
    /// The worst verdict that a refinement may give it, or `None` where nobody would see its verdict.
    pub ceiling: Option<Verdict>,
}

struct Driver<'a, 'e> {
    base: &'a Base<'a>,
    evidence: RefCell<&'a mut Evidence<'e>>,
    rounds: Rounds,
    judged: &'a mut [Judged],
    /// The checks that a view does not reach, with what they were before.
    unreached: Vec<(usize, Outcome)>,
    /// The checks that are not proved even on one path with no join on it, or that are too dear to try.
    hopeless: FxHashSet<usize>,
    findings: Findings,
}

/// Improves the verdicts, and says what else was found.
pub(crate) fn improve<'a>(
    base: &'a Base<'a>,
    allowed: Techniques,
    loops: &[SourceLoop],
    judged: &'a mut [Judged],
    evidence: &'a mut Evidence<'_>,
    guards: Option<&mut Guards<'_>>,
    poll: &dyn Fn(),
) -> Findings {
    let (evidence, rounds) = (RefCell::new(evidence), unroll::rounds(loops));
    let mut driver = Driver {
        base,
        evidence,
        rounds,
        judged,
        unreached: Vec::new(),
        hopeless: FxHashSet::default(),
        findings: Findings::default(),
    };
    guards.into_iter().for_each(|guards| driver.refute_by(guards, poll));
    let groups = goals::groups(base, allowed, loops, driver.judged);
    let is_allowed = |rung: &&Rung| match rung.method {
        Method::Probe => allowed != Techniques::ANNOTATION,
        _ => allowed.contains(rung.techniques),
    };
    for rung in LADDER.iter().filter(is_allowed) {
        let mut allowances = rung.allowances(base.plan.steps.len());
        for group in groups.iter().filter(|it| rung.suits(it)) {
            let allowance = &mut allowances[group.urgency as usize];
            let given = allowance.all.min(allowance.each);
            let mut budget = Budget { left: given, poll };
            if given > 0 {
                _ = driver.attempt(rung, group, &mut budget);
            }
            allowance.all -= given - budget.left;
            driver.findings.work += given - budget.left;
        }
    }
    driver.finish()
}

impl Driver<'_, '_> {
    fn attempt(
        &mut self,
        rung: &Rung,
        group: &Group<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<(), Spent> {
        let open: Vec<usize> = match &group.goal {
            Goal::Checks(all) => {
                let has_hope =
                    |it: &usize| rung.outlasts_probe(group) || !self.hopeless.contains(it);
                all.iter()
                    .copied()
                    .filter(|&it| goals::is_open(&self.judged[it]))
                    .filter(has_hope)
                    .collect()
            }
            Goal::Loop(..) => Vec::new(),
        };
        match (rung.method, &group.goal) {
            (_, Goal::Checks(_)) if open.is_empty() => {}
            (Method::Probe, _) => {
                let mut walk = Walk::new(&group.slice, rung.view, &self.rounds, budget);
                let is_affordable = walk.solve().is_ok();
                for index in open {
                    let step = self.judged[index].step;
                    let mut copies =
                        walk.log.iter().filter(|it| it.0 == self.base.plan.steps[step].rank);
                    let is_unproved =
                        |frame: Frame<'_>| self.judge(index, &frame).verdict != Verdict::Safe;
                    if !is_affordable
                        || copies.any(|it| {
                            it.1.state
                                .clone()
                                .run_up_to(&group.slice, step)
                                .is_some_and(is_unproved)
                        })
                    {
                        self.hopeless.insert(index);
                    }
                }
            }
            (Method::Refute { enumerates }, _) => {
                for index in open {
                    let (step, condition) = (self.judged[index].step, self.condition(index));
                    let holds =
                        |frame: &Frame<'_>| self.judge(index, frame).verdict == Verdict::Safe;
                    let (slice, view) = (&group.slice, rung.view);
                    if (Refutation { slice, view, step, condition, enumerates, holds: &holds })
                        .succeeds(budget)?
                    {
                        self.refuted(index, rung.techniques);
                    }
                }
            }
            (Method::Walk, goal) => {
                let mut walk = Walk::new(&group.slice, rung.view, &self.rounds, budget);
                walk.solve()?;
                let steps: Vec<usize> = open.iter().map(|&it| self.judged[it].step).collect();
                let mut copies = vec![Vec::new(); open.len()];
                let mut seen = Findings::default();
                let source = if let Goal::Loop(source, _) = goal { Some(&**source) } else { None };
                seen.read(&walk, source, &steps, &mut |position, frame, is_forced| {
                    copies[position].push((self.judge(open[position], frame), is_forced));
                });
                self.findings.add(seen);
                open.into_iter()
                    .zip(copies)
                    .for_each(|(index, copies)| self.conclude(index, copies, rung));
            }
        }
        Ok(())
    }

    /// A check holds where its guard and its failure contradict each other.
    fn refute_by(&mut self, guards: &mut Guards<'_>, poll: &dyn Fn()) {
        for index in (0..self.judged.len())
            .filter(|&it| goals::is_hopeful(self.base, &self.judged[it]))
            .collect::<Vec<_>>()
        {
            poll();
            let rank = self.base.plan.steps[self.judged[index].step].rank;
            if guards
                .failure(self.condition(index))
                .is_some_and(|it| guards.is_feasible(rank, it) == Some(false))
            {
                self.refuted(index, Techniques::GUARDS);
            }
        }
    }

    fn refuted(&mut self, index: usize, proved_by: Techniques) {
        let is_place = matches!(self.condition(index), Condition::Failed { .. });
        let safe =
            Outcome { verdict: Verdict::Safe, witness: None, ..self.judged[index].outcome.clone() };
        self.prove(index, (!is_place).then_some(safe), proved_by);
    }

    fn condition(&self, index: usize) -> Condition {
        match *self.base.plan.function.op(self.judged[index].instruction) {
            Op::Check(_, condition) => condition,
            _ => Condition::Opaque,
        }
    }

    fn judge(&self, index: usize, frame: &Frame<'_>) -> Outcome {
        match self.condition(index) {
            Condition::Failed { .. } => {
                Outcome { verdict: Verdict::Unknown, ..self.judged[index].outcome.clone() }
            }
            condition => judge(
                frame,
                self.judged[index].instruction,
                condition,
                &mut self.evidence.borrow_mut(),
            ),
        }
    }

    /// A check holds where it does in each of its copies. One that fails in an unrolled round that
    /// runs cannot avoid is evidence.
    fn conclude(&mut self, index: usize, copies: Vec<(Outcome, bool)>, rung: &Rung) {
        if copies.iter().all(|copy| copy.0.verdict == Verdict::Safe) {
            let all = copies.into_iter().map(|copy| copy.0).reduce(Outcome::join);
            return self.prove(index, all, rung.techniques);
        }
        let is_place = matches!(self.condition(index), Condition::Failed { .. });
        let fails = |outcome: &Outcome| is_place || outcome.verdict == Verdict::Error;
        let is_certain = !is_place && copies.iter().all(|copy| fails(&copy.0));
        let Judged { outcome, ceiling, .. } = &mut self.judged[index];
        let verdict = if is_certain { Verdict::Error } else { Verdict::Warning }
            .min(ceiling.unwrap_or_default());
        if let Some((failing, _)) = copies
            .iter()
            .find(|copy| copy.1 && fails(&copy.0))
            .filter(|_| verdict > outcome.verdict)
        {
            *outcome = match verdict {
                Verdict::Error => {
                    copies.into_iter().map(|copy| copy.0).reduce(Outcome::join).unwrap_or_default()
                }
                _ => failing.clone().into_warning(),
            };
        }
    }

    /// Without an outcome, no run gets there.
    fn prove(&mut self, index: usize, outcome: Option<Outcome>, proved_by: Techniques) {
        let is_reached = outcome.is_some();
        let before = std::mem::replace(
            &mut self.judged[index].outcome,
            Outcome { proved_by, ..outcome.unwrap_or_default() },
        );
        self.unreached.extend((!is_reached).then_some((index, before)));
    }

    /// Runs go on only where they pass a check, so a view may end at a fault. A reported one must not
    /// blank the code after it.
    fn finish(mut self) -> Findings {
        let plan = self.base.plan;
        let stops_runs = |it: &&Judged| {
            let kind = plan.function.checks[it.check];
            it.outcome.verdict.is_reported()
                && !matches!(kind, CheckKind::Assertion | CheckKind::Uninitialized)
        };
        let faults = self.judged.iter().filter(stops_runs);
        let has_error = faults.clone().any(|it| it.outcome.verdict == Verdict::Error);
        let from = |it: &Judged| {
            let outermost = plan.order.components_around(plan.steps[it.step].rank).last();
            outermost.map_or(it.step, |ranks| plan.steps_of(ranks).start)
        };
        let first_fault = faults.map(from).min().unwrap_or(usize::MAX);
        for (index, before) in self.unreached {
            let is_place = matches!(before.condition, Some(Condition::Failed { .. }));
            if self.judged[index].step > first_fault
                && (!is_place || has_error || before.verdict.is_reported())
            {
                self.judged[index].outcome = before;
            }
        }
        self.findings.unreached.retain(|&step| {
            step < first_fault && matches!(plan.steps[step].action, Action::Instruction(_))
        });
        self.findings
    }
}
