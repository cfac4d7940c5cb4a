//! Backward analysis (Rival and Yi, 5.5): what must be true at each block of the runs that go on to
//! some place. It uses the forward steps' own ways of learning from a condition.
//!
//! A value that is computed only once on the way keeps its fact above its definition, where that then
//! says what the value is going to be.

use std::collections::{BTreeMap, BTreeSet};

use ambit_domains::Interval;
use ambit_ir::{BinaryOp, Condition, Exit, Value};

use super::slice::Slice;
use super::state::State;
use super::walk::{Budget, Spent};
use crate::fact::{Fact, machine};
use crate::prepare::parts;
use crate::solve::plan::{Action, Location};
use crate::step::frame::Frame;

/// A state for each block that has one, as it holds just after the block's guard.
pub(super) type States = BTreeMap<usize, State>;

/// Visits of a loop's head that join before widening starts.
const DELAY: usize = 2;

pub(super) struct Backward<'a> {
    pub slice: &'a Slice<'a>,
    /// What a forward analysis has found, if one has run.
    pub forward: Option<&'a States>,
}

impl Backward<'_> {
    /// From the runs that meet a condition at a step.
    pub fn before_step(
        &self,
        step: usize,
        condition: Condition,
        budget: &mut Budget<'_>,
    ) -> Result<States, Spent> {
        let (mut frame, mut state) = (self.slice.base.solution.frame(step), State::default());
        let rank = self.slice.base.plan.steps[step].rank;
        let entry = frame.assume(condition).and_then(|()| {
            self.keep(&frame, &mut state);
            self.through(rank, step, state)
        });
        entry.map_or(Ok(States::new()), |state| self.before_block(rank, state, budget))
    }

    /// From the runs that enter a block in a state.
    pub fn before_block(
        &self,
        rank: usize,
        state: State,
        budget: &mut Budget<'_>,
    ) -> Result<States, Spent> {
        let (slice, plan) = (self.slice, self.slice.base.plan);
        let (mut states, mut visits) =
            (States::from([(rank, state)]), BTreeMap::<usize, usize>::new());
        let mut pending = BTreeSet::from([rank]);
        while let Some(rank) = pending.pop_last() {
            let mut state = states[&rank].clone();
            let guard = plan.guard_at(rank).filter(|_| slice.is_guarded(rank));
            if rank == slice.ranks.start
                || guard.is_some_and(|it| self.step(it.0, &mut state).is_none())
            {
                continue;
            }
            for from in plan.predecessors(rank).filter(|&it| slice.has(it)) {
                let steps = plan.steps_of(from..from + 1);
                budget.spend(1 + steps.len() / 2)?;
                let Some(new) = self.through(from, steps.end, state.clone()) else { continue };
                let count = visits.entry(from).or_default();
                *count += usize::from(plan.order.component(from).is_some());
                let next = match states.get(&from) {
                    Some(old) if old.includes(&new) => continue,
                    Some(old) if *count > DELAY => old.widen(slice, &new, true),
                    Some(old) => old.join(&new),
                    None => new,
                };
                states.insert(from, next);
                pending.insert(from);
            }
        }
        Ok(states)
    }

    /// From just before a step of a block to just after its guard.
    fn through(&self, rank: usize, end: usize, mut state: State) -> Option<State> {
        let plan = self.slice.base.plan;
        let forward = self.forward.map_or(Some(None), |it| it.get(&rank).map(Some))?;
        for step in (plan.body_of(rank).start..end).rev() {
            if self.slice.is_active(step) {
                self.step(step, &mut state)?;
            }
        }
        forward.map_or(Some(()), |forward| state.meet(forward))?;
        Some(state)
    }

    fn step(&self, step: usize, state: &mut State) -> Option<()> {
        let (base, plan) = (self.slice.base, self.slice.base.plan);
        let data = &plan.steps[step];
        // Each defined value, and what stands for it in the frame.
        let defined: Vec<(Value, Value)> = match data.action {
            Action::Jump(block)
                if let Exit::Jump(target, arguments) = &plan.function.blocks[block].exit =>
            {
                plan.function.blocks[*target]
                    .phis
                    .iter()
                    .copied()
                    .zip(arguments.iter().copied())
                    .collect()
            }
            Action::Instruction(value) if !data.refines => vec![(value, value)],
            _ => Vec::new(),
        };
        let wanted: Vec<_> = defined
            .iter()
            .filter_map(|it| Some((it.1, *state.get(Location::of(it.0))?.as_int()?)))
            .collect();
        for &(value, _) in &defined {
            if plan
                .order
                .components_around(plan.defined_at[value])
                .any(|it| it.start > self.slice.ranks.start)
            {
                state.set(Location::of(value), None);
            }
        }
        if wanted.is_empty() && !data.refines {
            return Some(());
        }
        let mut frame = base.solution.frame(step);
        for value in base.read_by(step) {
            if let Some(Fact::Int(int)) = state.get(Location::of(value)) {
                frame.restrict(value, *int)?;
            }
        }
        if !matches!(data.action, Action::Jump(_)) {
            frame.run()?;
        }
        wanted.into_iter().try_for_each(|(value, int)| frame.restrict(value, int))?;
        self.keep(&frame, state);
        Some(())
    }

    fn keep(&self, frame: &Frame<'_>, state: &mut State) {
        for value in
            frame.read_values().into_iter().filter(|&it| self.slice.tracks(Location::of(it)))
        {
            if frame.plan.function.ty(value).as_int().is_some() {
                state.set(Location::of(value), Some(&frame.fact(value)));
            }
        }
    }
}

/// Conditions of which one holds wherever a check's own does not.
pub(super) fn failures(frame: &Frame<'_>, condition: Condition) -> Vec<Condition> {
    let function = frame.plan.function;
    let sides = |allowed: Interval| {
        [Interval::at_most(allowed.low - 1), Interval::at_least(allowed.high + 1)]
    };
    let outside = |value, allowed| {
        sides(allowed).map(|it| Condition::Within(value, it.low, it.high)).to_vec()
    };
    let sum = |a, b, subtract, it: Interval| Condition::Sum {
        a,
        b,
        subtract,
        low: it.low,
        high: it.high,
    };
    let all = |value: Value| Some(machine(function.ty(value).as_int()?));
    let known = match condition {
        Condition::NonZero(value) => all(value).map(|_| vec![Condition::Within(value, 0, 0)]),
        Condition::Within(value, low, high) => Some(outside(value, Interval { low, high })),
        Condition::Shift { base, count, exact: false } => {
            all(base).map(|it| outside(count, it.counts()))
        }
        Condition::Sum { a, b, subtract, low, high } => {
            Some(sides(Interval { low, high }).map(|it| sum(a, b, subtract, it)).to_vec())
        }
        Condition::NoOverflow(op @ (BinaryOp::Add | BinaryOp::Subtract), a, b) => all(a)
            .map(|it| sides(it.range()).map(|it| sum(a, b, op == BinaryOp::Subtract, it)).to_vec()),
        Condition::Index { index, length, one_past, .. } => Some(vec![
            Condition::Within(index, -Interval::LIMIT, -1),
            sum(index, length, true, Interval::at_least(one_past.into())),
        ]),
        Condition::Inside(extent) if let (root, Some(offset)) = parts(function, extent.address) => {
            let (start, size) = (frame.pointer(root).offset.range(), frame.object_sizes(root));
            let last = size.map(|size| size.low - frame.bytes(extent).high - start.high);
            last.map(|high| outside(offset, Interval { low: -start.low, high }))
        }
        _ => None,
    };
    known.unwrap_or(vec![Condition::Passed])
}
