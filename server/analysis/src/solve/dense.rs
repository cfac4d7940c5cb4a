//! The dense solver: a whole state at each block, carried along control flow. It uses no def-use
//! edges, which makes it the sparse solver's second opinion.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use crate::fact::Fact;
use crate::solve::iteration::{Arrival, Combination, Propagation, Solution, iterate};
use crate::solve::plan::{Location, Plan};
use crate::step::frame::Frame;

/// Nothing is known at a location that is missing.
type State = BTreeMap<Location, Rc<Fact>>;

pub(crate) struct Dense<'a> {
    plan: &'a Plan<'a>,
    /// For each rank, unless no run gets there.
    entries: Vec<Option<State>>,
    exits: Vec<Option<State>>,
    /// For each step, what it last started from.
    frames: Vec<Option<Frame<'a>>>,
    work: usize,
}

pub(crate) fn solve<'a>(plan: &'a Plan<'a>, poll: &dyn Fn()) -> Dense<'a> {
    let unreached = vec![None; plan.order.blocks.len()];
    let frames = vec![None; plan.steps.len()];
    let mut dense = Dense { plan, entries: unreached.clone(), exits: unreached, frames, work: 0 };
    dense.work = iterate(plan, &mut dense, poll);
    debug_assert!((0..dense.entries.len()).all(|rank| dense.compare(rank) != Arrival::More));
    dense
}

impl Dense<'_> {
    fn arriving(&self, rank: usize) -> Option<State> {
        let mut states = self.plan.predecessors(rank).filter_map(|from| self.exits[from].as_ref());
        let first = states.next().cloned().or((rank == 0).then(State::new))?;
        let mut state =
            states.fold(first, |state, other| self.combine(&state, other, Combination::Join));
        let start = self.plan.steps_of(rank..rank).start;
        state.retain(|&location, _| self.plan.live_until[location] >= start);
        Some(state)
    }

    fn combine(&self, old: &State, new: &State, combination: Combination) -> State {
        let both =
            old.iter().filter_map(|(&location, old)| Some((location, old, new.get(&location)?)));
        let combined = both.map(|(location, old, new)| match Rc::ptr_eq(old, new) {
            true => (location, Rc::clone(old)),
            false => {
                (location, Rc::new(combination.apply(self.plan, location, old, Fact::clone(new))))
            }
        });
        combined.collect()
    }
}

impl Propagation for Dense<'_> {
    fn is_stale(&self, _: Range<usize>) -> bool {
        true
    }

    fn restart(&mut self, ranks: Range<usize>) {
        self.entries[ranks.clone()].fill(None);
        self.exits[ranks].fill(None);
    }

    fn compare(&mut self, rank: usize) -> Arrival {
        match (&self.entries[rank], self.arriving(rank)) {
            (None, None) => Arrival::Same,
            (Some(_), None) => Arrival::Less,
            (None, Some(_)) => Arrival::More,
            (Some(old), Some(new)) => {
                let arrivals = old.iter().map(|(location, old)| {
                    new.get(location).map_or(Arrival::More, |it| Arrival::of(old, it))
                });
                arrivals.max().unwrap_or(Arrival::Same)
            }
        }
    }

    fn enter(&mut self, rank: usize, combination: Combination) {
        self.entries[rank] = match (self.entries[rank].take(), self.arriving(rank)) {
            (_, new) if combination == Combination::Replace => new,
            (Some(old), Some(new)) => Some(self.combine(&old, &new, combination)),
            (old, new) => old.or(new),
        };
    }

    fn run(&mut self, rank: usize) -> usize {
        let (plan, mut steps) = (self.plan, self.plan.steps_of(rank..rank + 1));
        let work = steps.len();
        self.exits[rank] = self.entries[rank].clone().and_then(|state| {
            steps.try_fold(state, |mut state, index| {
                let mut frame = Frame::new(plan, index, |_, location| {
                    state.get(&location).map(|it| Fact::clone(it))
                });
                self.frames[index] = Some(frame.clone());
                frame.run()?;
                for &location in &plan.steps[index].writes {
                    let fact =
                        frame.stored(location).cloned().unwrap_or_else(|| plan.top(location));
                    state.insert(location, Rc::new(fact));
                }
                Some(state)
            })
        });
        work
    }
}

impl Solution for Dense<'_> {
    fn completes(&self, rank: usize) -> bool {
        self.exits[rank].is_some()
    }

    fn frame(&self, step: usize) -> Frame<'_> {
        self.frames[step].clone().unwrap_or_else(|| Frame::new(self.plan, step, |_, _| None))
    }

    fn work(&self) -> usize {
        self.work
    }
}
