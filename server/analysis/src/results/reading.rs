//! Reads facts, verdicts and a summary off a fixpoint.

use std::sync::Arc;

use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Block, Check, Condition, Exit, Function, Op, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cases::Cases;
use super::loops::{Loop, SourceLoop, source_loops};
use super::{Analysis, Modular};
use crate::calls::{CallCheck, Expanded};
use crate::checks::evidence::Evidence;
use crate::checks::{judge, judge_failure};
use crate::prepare::parts;
use crate::refine::{Base, Findings, Judged, Techniques, has_goals, improve, sharpened};
use crate::solve::def_use::DefUse;
use crate::solve::iteration::Solution;
use crate::solve::plan::{Action, Plan};
use crate::step::frame::Frame;
use crate::summary::requirements::Inference;
use crate::summary::{Certainty, effects};
use crate::{
    CallOutcome, Fact, Need, Origin, Outcome, Path, Requirement, Subject, Summary, Uses, Verdict,
};

pub(crate) struct Reading<'a> {
    pub original: &'a Function,
    pub subject: &'a Subject,
    pub expanded: &'a Expanded,
    pub untouched: &'a FxHashSet<Value>,
    pub summarizes: bool,
    pub poll: &'a dyn Fn(),
}

struct Reader<'a> {
    reading: &'a Reading<'a>,
    plan: &'a Plan<'a>,
    evidence: Evidence<'a>,
    inference: Inference<'a>,
    analysis: Analysis,
    shared: FxHashMap<Option<Int>, u32>,
    base: &'a Base<'a>,
    judged: Vec<Judged>,
    /// For each phi whose block is no loop's head.
    cases: FxHashMap<Value, Cases>,
    /// The step at which each assertion has held.
    passed: FxHashMap<Check, usize>,
}

impl Reading<'_> {
    pub fn read<'a>(
        &'a self,
        plan: &'a Plan<'a>,
        def_use: &'a DefUse,
        solution: &'a dyn Solution,
    ) -> Modular {
        let base = &Base::new(plan, solution);
        let mut reader = Reader {
            reading: self,
            plan,
            evidence: Evidence::new(plan, def_use, solution),
            inference: Inference::new(plan, self.untouched),
            analysis: Analysis {
                work: solution.work(),
                forms: plan.forms.clone(),
                objects: plan.function.objects.clone(),
                ..Analysis::default()
            },
            shared: FxHashMap::default(),
            base,
            judged: Vec::new(),
            cases: FxHashMap::default(),
            passed: FxHashMap::default(),
        };
        reader.note_passed();
        let ranks: Vec<usize> =
            (0..plan.order.blocks.len()).filter(|&rank| solution.completes(rank)).collect();
        ranks.iter().for_each(|&rank| reader.block(rank));
        let has_goals = reader.refine();
        Modular { has_goals, ..reader.finish(ranks.len()) }
    }
}

impl Reader<'_> {
    fn note_passed(&mut self) {
        for (index, step) in self.plan.steps.iter().enumerate() {
            if let Action::Instruction(value) = step.action
                && let Op::Check(check, Condition::Passed) = *self.plan.function.op(value)
            {
                self.passed.insert(check, index);
            }
        }
    }

    fn block(&mut self, rank: usize) {
        let (plan, function) = (self.plan, self.plan.function);
        self.analysis.reached.insert(plan.order.blocks[rank]);
        for &value in &function.blocks[plan.order.blocks[rank]].body {
            match (function.op(value), function.ty(value)) {
                (&Op::Int(constant), Type::Int(_)) => {
                    self.record(value, Fact::Int(Int::exactly(constant)))
                }
                (Op::Int(_) | Op::Address(_), _) => self
                    .record(value, Fact::Pointer(Frame::new(plan, 0, |_, _| None).pointer(value))),
                (_, Type::Opaque) => self.record(value, Fact::Anything),
                _ => {}
            }
        }
        for step in plan.steps_of(rank..rank + 1) {
            let mut frame = self.evidence.frame(step);
            let value = match plan.steps[step].action {
                Action::Instruction(value) => value,
                Action::Return(result) => {
                    self.analysis.result =
                        Some(result.map_or(Fact::Anything, |result| frame.fact(result)));
                    continue;
                }
                Action::Jump(block) => {
                    self.note_cases(&frame, block);
                    continue;
                }
                _ => continue,
            };
            match *function.op(value) {
                Op::Check(check, condition) => self.check(&frame, value, check, condition),
                Op::Observe(_, held) => {
                    self.analysis
                        .relations
                        .extend(frame.octagon(held).map(|octagon| (value, Arc::clone(octagon))));
                    self.record(value, frame.fact(held));
                    let cases = self.cases.get(&held).filter(|it| it.are_several());
                    self.analysis.cases.extend(cases.map(|it| (value, it.clone())));
                }
                _ if function.ty(value) == Type::Opaque => {}
                ref op => {
                    _ = frame.run();
                    self.analysis
                        .relations
                        .extend(frame.octagon(value).map(|octagon| (value, Arc::clone(octagon))));
                    self.record(value, frame.fact(value));
                    if let (Op::Allocate(allocation), Some(size)) = (op, frame.object_sizes(value))
                    {
                        self.analysis.sizes.insert(allocation.object, size);
                    }
                }
            }
        }
    }

    fn note_cases(&mut self, frame: &Frame<'_>, block: Block) {
        let function = self.plan.function;
        let Exit::Jump(target, arguments) = &function.blocks[block].exit else { return };
        let is_head = self.plan.order.component(self.plan.order.rank[*target]).is_some();
        for (&phi, &argument) in function.blocks[*target].phis.iter().zip(arguments) {
            let Some(range) = frame.fact(argument).as_int().filter(|_| !is_head).map(Int::range)
            else {
                continue;
            };
            let known = self.cases.get(&argument).map(|it| it.within(range));
            let cases = self.cases.entry(phi).or_default();
            known.as_ref().map_or(&[range][..], Cases::ranges).iter().for_each(|&it| cases.add(it));
        }
    }

    /// Describes the loops, and in the second pass refines them and the checks. Says whether there
    /// was anything to refine.
    fn refine(&mut self) -> bool {
        let (base, allowed) = (self.base, self.reading.subject.options.techniques);
        let loops = source_loops(base, self.reading.original.values.len());
        let has_goals = has_goals(base, allowed, &loops, &self.judged);
        let mut found = match has_goals && !self.reading.summarizes {
            true => improve(
                base,
                allowed,
                &loops,
                &mut self.judged,
                &mut self.evidence,
                self.reading.poll,
            ),
            false => Findings::default(),
        };
        let mut ints: Vec<(Value, Int)> = found.ints.into_iter().collect();
        ints.sort_by_key(|it| it.0);
        for (value, int) in ints {
            if let Some(both) =
                self.analysis.fact(value).and_then(|known| known.as_int()?.meet(&int))
            {
                self.record(value, Fact::Int(both));
            }
        }
        for step in found.unreached {
            if let Action::Instruction(value) = self.plan.steps[step].action
                && !self.is_argument(value)
            {
                self.analysis.fact_of[value] = None;
            }
        }
        self.analysis.cases.extend(found.cases);
        self.analysis.work += found.work;
        for SourceLoop { marker, ranks, facts, .. } in loops.into_iter().filter(|it| it.is_own) {
            let relations = found.relations.remove(&marker).unwrap_or_default();
            let (phases, unrolled) = (
                found.phases.remove(&marker).unwrap_or_default(),
                found.unrolled.remove(&ranks.start),
            );
            self.analysis.loops.insert(marker, Loop { relations, phases, unrolled, ..facts });
        }
        has_goals
    }

    /// A call that counts as made must have facts for what it passes.
    fn is_argument(&self, value: Value) -> bool {
        self.reading.expanded.calls.iter().any(|call| call.2.contains(&value))
    }

    fn check(&mut self, frame: &Frame<'_>, instruction: Value, check: Check, condition: Condition) {
        let (site, passed) =
            (self.reading.expanded.call_checks.get(&check), self.passed.get(&check).copied());
        let can_pass = passed.map(|step| self.evidence.completes(self.plan.steps[step].rank));
        let mut outcome = match condition {
            Condition::Failed { directly } => {
                judge_failure(frame, directly, can_pass, &mut self.evidence)
            }
            _ => judge(frame, instruction, condition, &mut self.evidence),
        };
        let is_declared = self.reading.original.declared_requirements.contains(&check)
            && !outcome.verdict.is_proved();
        if let Some(site) = site.filter(|_| outcome.verdict.is_reported()) {
            outcome.verdict = outcome.verdict.min(self.ceiling(site, frame, &outcome, passed));
        }
        if is_declared || outcome.verdict == Verdict::Unknown {
            let may_require = self.reading.summarizes && !self.reading.subject.is_entry;
            outcome.requirement = may_require
                .then(|| self.require(frame, check, condition, site, is_declared))
                .flatten();
            outcome.verdict =
                if outcome.requirement.is_some() { Verdict::Requires } else { Verdict::Unknown };
        }
        // What a callee cannot prove or require by itself is the call's business only where it fails.
        let ceiling = match site.map(|it| (it.inlined.map(|inlined| inlined.0), it.certainty)) {
            _ if is_declared => None,
            None => Some(Verdict::Error),
            Some((None, certainty)) => Some(certainty.ceiling()),
            Some((Some(Verdict::Requires), _)) => Some(Verdict::Unknown),
            Some((Some(_), _)) => outcome.verdict.is_reported().then_some(Verdict::Unknown),
        };
        self.judged.push(Judged { step: frame.step, instruction, check, outcome, ceiling });
    }

    /// A fault in a copy of a callee is the call's only as surely as runs get from the call to it.
    fn ceiling(
        &mut self,
        site: &CallCheck,
        frame: &Frame<'_>,
        outcome: &Outcome,
        passed: Option<usize>,
    ) -> Verdict {
        let Some((_, end)) = site.inlined else { return site.certainty.ceiling() };
        let (plan, from) = (self.plan, self.plan.order.rank[site.block]);
        // That an assertion may fail depends on its own test, which is no reason to doubt it.
        let rank = plan.steps[frame.step].rank;
        let tested = passed
            .map(|step| plan.order.blocks[plan.steps[step].rank])
            .filter(|_| matches!(outcome.condition, Some(Condition::Failed { .. })));
        let fork = tested.and_then(|pass| {
            plan.graph
                .dominators(plan.order.blocks[rank])
                .find(|&it| plan.graph.dominates(it, pass))
        });
        let step = fork.map_or(frame.step, |fork| {
            plan.steps_of(plan.order.rank[fork]..plan.order.rank[fork] + 1).end
        });
        self.inference
            .certainty(&self.evidence, from, fork.map_or(rank, |it| plan.order.rank[it]), step, end)
            .min(site.certainty)
            .ceiling()
    }

    /// Adds what would make a check hold to the precondition.
    fn require(
        &mut self,
        frame: &Frame<'_>,
        check: Check,
        condition: Condition,
        site: Option<&CallCheck>,
        is_declared: bool,
    ) -> Option<usize> {
        let (plan, name) = (self.plan, &self.reading.subject.name);
        let origin = || match site {
            Some(site) => site.origin.clone().unwrap_or(Origin::Call(name.clone(), site.call)),
            None => Origin::Check(name.clone(), check),
        };
        let (needs, is_exact, step) = match condition {
            Condition::Failed { directly } => {
                let branches = self
                    .evidence
                    .branches_into(plan.steps[frame.step].rank)
                    .filter(|_| directly && self.passed.contains_key(&check));
                let avoiding = |(frame, tested, truth): (Frame<'_>, Value, bool)| {
                    self.inference.truth(&frame, tested, !truth)
                };
                let needs: Option<Vec<Need>> =
                    branches.and_then(|branches| branches.into_iter().map(avoiding).collect());
                (
                    needs.or(is_declared.then(|| vec![Need::Unspeakable]))?,
                    true,
                    self.passed.get(&check).copied().unwrap_or(frame.step),
                )
            }
            _ => match (self.inference.need(frame, condition), self.sharpened(frame, condition)) {
                // What does not meet the weaker of the two does not meet the other.
                (Some((Need::Within(path, own), is_exact)), Some((index, weaker)))
                    if path == Path::Parameter(index) && weaker.includes(&own) =>
                {
                    (vec![Need::Within(path, weaker)], is_exact, frame.step)
                }
                (Some((need, is_exact)), _) => (vec![need], is_exact, frame.step),
                (None, found) => {
                    let (need, kind) = (
                        found.map(|it| Need::Within(Path::Parameter(it.0), it.1))?,
                        plan.function.checks[check],
                    );
                    let requirement = Requirement { kind, need, certainty: Certainty::Sometimes };
                    return self.inference.add(requirement, origin(), false);
                }
            },
        };
        let reached = self.inference.certainty(
            &self.evidence,
            0,
            plan.steps[step].rank,
            step,
            self.reading.expanded.exit,
        );
        // A loop may run no round at all, which only a size that depends on its bound allows for.
        let is_sized = |need: &Need| matches!(need, Need::Bytes { .. } | Need::Within(..));
        let reached = match reached {
            Certainty::Likely if !needs.iter().all(is_sized) => Certainty::Sometimes,
            reached => reached,
        };
        let is_doubtful = match condition {
            Condition::Initialized(extent, _) if self.may_have_written(step, extent.address) => {
                true
            }
            Condition::Inside(extent) | Condition::Initialized(extent, _) => {
                !is_exact && self.ends_at_limit(frame, extent.address, &needs)
            }
            _ => false,
        };
        let reached = if is_doubtful { Certainty::Sometimes } else { reached };
        let certainty = reached
            .min(site.map_or(Certainty::Always, |it| it.certainty))
            .min(if is_exact { Certainty::Always } else { Certainty::Likely });
        let kind = plan.function.checks[check];
        let added = needs.into_iter().map(|need| {
            self.inference.add(Requirement { kind, need, certainty }, origin(), is_declared)
        });
        added.collect::<Option<Vec<usize>>>()?.first().copied()
    }

    fn sharpened(&self, frame: &Frame<'_>, condition: Condition) -> Option<(u32, Interval)> {
        let goes_backward = self.reading.subject.options.techniques.contains(Techniques::SLR);
        goes_backward.then(|| sharpened(self.base, frame.step, condition))?
    }

    /// Whether an earlier step may have written what an address points to.
    fn may_have_written(&self, step: usize, address: Value) -> bool {
        let (function, root) = (self.plan.function, |it: Value| parts(self.plan.function, it).0);
        self.plan.steps[..step].iter().any(|step| match step.action {
            Action::Instruction(value) => match *function.op(value) {
                Op::Havoc(_) => true,
                Op::Clobber { address: to, .. } => root(to) == root(address),
                _ => false,
            },
            _ => false,
        })
    }

    /// Whether a need for a fixed number of bytes rests on a bound that the program does not supply.
    fn ends_at_limit(&mut self, frame: &Frame<'_>, address: Value, needs: &[Need]) -> bool {
        let is_fixed = matches!(needs, [Need::Bytes { size, .. }] if size.term.is_none());
        parts(self.plan.function, address).1.filter(|_| is_fixed).is_some_and(|offset| {
            !self.evidence.supplied(frame, offset).contains(&frame.int(offset).range().high)
        })
    }

    fn finish(mut self, completed: usize) -> Modular {
        let (expanded, function) = (self.reading.expanded, self.plan.function);
        let (mut blocking, mut outcomes) = (Vec::new(), FxHashMap::<Check, Outcome>::default());
        for Judged { check, outcome, .. } in std::mem::take(&mut self.judged) {
            let known = outcomes.entry(check).or_default();
            let proved_by = known.proved_by | outcome.proved_by;
            if outcome.verdict >= known.verdict {
                *known = outcome;
            }
            known.proved_by =
                if known.verdict.is_proved() { proved_by } else { Techniques::empty() };
        }
        for (check, &kind) in &function.checks {
            let outcome = outcomes.remove(&check).unwrap_or_default();
            let may_block =
                outcome.verdict.is_reported() && completed < self.plan.order.blocks.len();
            let narrows = |it: &Condition| {
                !matches!(
                    it,
                    Condition::Failed { .. }
                        | Condition::Alive(_)
                        | Condition::Lasting(_)
                        | Condition::Initialized(..)
                        | Condition::Freeable(_)
                )
            };
            blocking.extend(
                outcome
                    .condition
                    .filter(|it| may_block && narrows(it))
                    .map(|condition| (check, condition)),
            );
            match expanded.call_checks.get(&check) {
                Some(CallCheck { call, callee, argument, origin, inlined, .. }) => {
                    let (origin, in_callee) = (origin.clone(), inlined.map(|inlined| inlined.0));
                    self.analysis.call_checks.push(CallOutcome {
                        call: *call,
                        kind,
                        callee: callee.clone(),
                        argument: *argument,
                        origin,
                        outcome,
                        in_callee,
                    });
                }
                None => self.analysis.checks[check] = outcome,
            }
        }
        for (name, _, arguments) in expanded
            .calls
            .iter()
            .filter(|(_, marker, _)| self.analysis.fact(*marker).is_some())
            .collect::<Vec<_>>()
        {
            let facts = arguments.iter().map(|&it| {
                (function.ty(it), self.analysis.fact(it).map_or(Fact::Anything, Fact::portable))
            });
            self.analysis.calls.push((name.clone(), facts.collect()));
        }
        let (summary, uses) = match self.reading.summarizes {
            true => effects::summarize(self.plan, expanded, &self.evidence, &mut self.inference),
            false => (Summary::never_returns(), Uses::default()),
        };
        Modular {
            analysis: self.analysis,
            summary: Arc::new(summary),
            uses: Arc::new(uses),
            origins: self.inference.origins,
            names: self.inference.names,
            needs_callees: expanded.has_opaque_callee,
            has_goals: false,
            completed,
            blocking,
        }
    }

    fn record(&mut self, value: Value, fact: Fact) {
        let next = self.analysis.facts.len() as u32;
        let index = match fact {
            Fact::Int(int) => *self.shared.entry(Some(int)).or_insert(next),
            Fact::Anything => *self.shared.entry(None).or_insert(next),
            _ if self.analysis.facts.last() == Some(&fact) => next - 1,
            _ => next,
        };
        if index == next {
            self.analysis.facts.push(fact);
        }
        self.analysis.fact_of[value] = Some(index);
    }
}
