//! Keeps what a fixpoint says of each value and each check.

use std::sync::Arc;

use ambit_domains::{Cases, Int, Lattice};
use ambit_ir::{Block, Check, Condition, Exit, Op, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Analysis;
use crate::checks::CheckInstance;
use crate::plan::Action;
use crate::solve::Fixpoint;
use crate::transfer::Frame;
use crate::transform::{CallCheck, Expanded};
use crate::{CallOutcome, Fact, Outcome, Techniques, Verdict};

pub(crate) struct Recorder<'a> {
    fixpoint: &'a Fixpoint<'a>,
    expanded: &'a Expanded,
    pub analysis: Analysis,
    /// The index of each integer fact, and under `None` that of the fact that says nothing.
    shared: FxHashMap<Option<Int>, u32>,
    /// For each phi whose block is no loop's head.
    cases: FxHashMap<Value, Cases>,
}

impl<'a> Recorder<'a> {
    pub fn new(fixpoint: &'a Fixpoint<'a>, expanded: &'a Expanded) -> Recorder<'a> {
        let analysis = Analysis {
            work: fixpoint.work(),
            forms: fixpoint.plan.forms.clone(),
            objects: fixpoint.plan.function.objects.clone(),
            fact_of: fixpoint.plan.function.per_value(),
            call_checks: Vec::with_capacity(expanded.call_checks.len()),
            ..Analysis::default()
        };
        Recorder {
            fixpoint,
            expanded,
            analysis,
            shared: FxHashMap::default(),
            cases: FxHashMap::default(),
        }
    }

    /// Records the values of a block that some run completes, and hands on the frame of each check.
    pub fn block(&mut self, rank: usize, mut at_check: impl FnMut(&Frame<'a>)) {
        let (plan, function) = (self.fixpoint.plan, self.fixpoint.plan.function);
        self.analysis.reached.insert(plan.order.blocks[rank]);
        for &value in &function.blocks[plan.order.blocks[rank]].body {
            match (function.op(value), function.ty(value)) {
                (&Op::Int(constant), Type::Int(_)) => {
                    self.record(value, Fact::Int(Int::exactly(constant)))
                }
                (Op::Int(_) | Op::Address(_), _) => self.record(
                    value,
                    Fact::Pointer(Frame::new(plan, 0, |_| None).pointer(value)),
                ),
                (_, Type::Opaque) => self.record(value, Fact::Anything),
                _ => {}
            }
        }
        for step in plan.steps_of(rank..rank + 1) {
            let mut frame = self.fixpoint.frame(step);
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
                Op::Check(..) => at_check(&frame),
                Op::Observe(_, held) => {
                    self.analysis.relations.extend(
                        frame
                            .octagon(held)
                            .map(|octagon| (value, Arc::clone(octagon))),
                    );
                    self.record(value, frame.fact(held));
                    let cases = self.cases.get(&held).filter(|it| it.are_several());
                    self.analysis
                        .cases
                        .extend(cases.map(|it| (value, it.clone())));
                }
                _ if function.ty(value) == Type::Opaque => {}
                ref op => {
                    _ = frame.run();
                    self.analysis.relations.extend(
                        frame
                            .octagon(value)
                            .map(|octagon| (value, Arc::clone(octagon))),
                    );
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
        let function = self.fixpoint.plan.function;
        let Exit::Jump(target, arguments) = &function.blocks[block].exit else {
            return;
        };
        let is_head = self
            .fixpoint
            .plan
            .order
            .component(self.fixpoint.plan.order.rank[*target])
            .is_some();
        for (&phi, &argument) in function.blocks[*target].phis.iter().zip(arguments) {
            let Some(range) = frame
                .fact(argument)
                .as_int()
                .filter(|_| !is_head)
                .map(Int::range)
            else {
                continue;
            };
            let known = self.cases.get(&argument).map(|it| it.within(range));
            let cases = self.cases.entry(phi).or_default();
            known
                .as_ref()
                .map_or(&[range][..], Cases::ranges)
                .iter()
                .for_each(|&it| cases.add(it));
        }
    }

    /// Adds what a refinement says of a value.
    pub fn narrow(&mut self, value: Value, int: Int) {
        if let Some(both) = self
            .analysis
            .fact(value)
            .and_then(|it| it.as_int()?.meet(&int))
        {
            self.record(value, Fact::Int(both));
        }
    }

    pub fn set_cases(&mut self, value: Value, cases: Cases) {
        self.analysis.cases.insert(value, cases);
    }

    /// Says that no run gets to a value. A call that counts as made keeps the facts of what it passes.
    pub fn forget(&mut self, value: Value) {
        if !self
            .expanded
            .calls
            .iter()
            .any(|call| call.2.contains(&value))
        {
            self.analysis.fact_of[value] = None;
        }
    }

    /// Each check gets the worst outcome of its instructions.
    pub fn finish(mut self, instances: Vec<CheckInstance>) -> Analysis {
        let (expanded, function) = (self.expanded, self.fixpoint.plan.function);
        let mut outcomes = FxHashMap::<Check, Outcome>::default();
        let is_excuse = |it: &&CheckInstance| {
            it.condition == Condition::Excused && it.outcome.verdict != Verdict::Unreachable
        };
        let excused: FxHashSet<Check> = instances
            .iter()
            .filter(is_excuse)
            .map(|it| it.check)
            .collect();
        for CheckInstance {
            check,
            mut outcome,
            condition,
            ..
        } in instances
        {
            // Where some runs need not meet a clause, only a size that is too large stays evidence.
            if excused.contains(&check) {
                outcome.verdict =
                    outcome
                        .verdict
                        .min(if matches!(condition, Condition::Inside(_)) {
                            Verdict::Warning
                        } else {
                            Verdict::Unknown
                        });
            }
            let known = outcomes.entry(check).or_default();
            let proved_by = known.proved_by | outcome.proved_by;
            if outcome.verdict > known.verdict
                || (outcome.verdict == known.verdict && condition != Condition::Excused)
            {
                *known = outcome;
            }
            known.proved_by = if known.verdict.is_proved() {
                proved_by
            } else {
                Techniques::empty()
            };
        }
        for (check, &kind) in &function.checks {
            let outcome = outcomes.remove(&check).unwrap_or_default();
            match expanded.call_checks.get(&check) {
                Some(CallCheck {
                    has_counterpart,
                    call,
                    callee,
                    argument,
                    origin,
                    inlined,
                    ..
                }) => {
                    let (origin, in_callee) = (origin.clone(), inlined.map(|inlined| inlined.0));
                    self.analysis.call_checks.push(CallOutcome {
                        has_counterpart: *has_counterpart,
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
                (
                    function.ty(it),
                    self.analysis
                        .fact(it)
                        .map_or(Fact::Anything, Fact::portable),
                )
            });
            self.analysis.calls.push((name.clone(), facts.collect()));
        }
        self.analysis.facts.shrink_to_fit();
        self.analysis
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
