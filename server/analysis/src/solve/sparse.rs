//! The sparse solver: one fact for each version, and a step runs again only when a version that it
//! reads has changed (Rival and Yi, 5.3).

use std::ops::Range;

use cranelift_entity::SecondaryMap;

use crate::fact::Fact;
use crate::solve::def_use::{DefUse, Merge, Site, Version};
use crate::solve::iteration::{Arrival, Combination, Propagation, Solution, iterate};
use crate::solve::plan::{Action, Plan};
use crate::step::frame::Frame;

pub(crate) struct Sparse<'a> {
    plan: &'a Plan<'a>,
    def_use: &'a DefUse,
    facts: SecondaryMap<Version, Option<Fact>>,
    blocks: Vec<BlockState>,
    is_dirty: Vec<bool>,
    work: usize,
}

#[derive(Clone, Default)]
struct BlockState {
    is_entered: bool,
    /// Whether its guard stopped all runs when it last ran.
    is_blocked: bool,
    completes: bool,
    is_stale: bool,
    has_stale_merges: bool,
}

pub(crate) fn solve<'a>(plan: &'a Plan<'a>, def_use: &'a DefUse, poll: &dyn Fn()) -> Sparse<'a> {
    let mut sparse = Sparse {
        plan,
        def_use,
        facts: ambit_ir::side_table(def_use.versions.len()),
        blocks: vec![BlockState::default(); plan.order.blocks.len()],
        is_dirty: vec![true; plan.steps.len()],
        work: 0,
    };
    sparse.blocks[0].is_stale = true;
    sparse.work = iterate(plan, &mut sparse, poll);
    if cfg!(debug_assertions) {
        sparse.recheck();
    }
    sparse
}

impl<'a> Sparse<'a> {
    fn start_of(&self, step: usize) -> Frame<'a> {
        Frame::new(self.plan, step, |index, _| self.facts[self.def_use.reads[step][index]?].clone())
    }

    fn arrives(&self, rank: usize) -> bool {
        rank == 0 || self.plan.predecessors(rank).any(|from| self.blocks[from].completes)
    }

    /// The join of what the predecessors that some run completes bring.
    fn merged(&self, merge: &Merge) -> Fact {
        let top = || self.plan.top(self.def_use.versions[merge.version].location);
        let (mut joined, mut last): (Option<Fact>, _) = (None, None);
        for &(_, input) in merge.inputs.iter().filter(|(from, _)| self.blocks[*from].completes) {
            let Some(fact) = input.and_then(|version| self.facts[version].as_ref()) else {
                return top();
            };
            if std::mem::replace(&mut last, input) != input {
                joined = Some(joined.map_or_else(|| fact.clone(), |joined| joined.join(fact)));
            }
        }
        joined.unwrap_or_else(top)
    }

    fn set(&mut self, version: Version, fact: Fact) {
        if self.facts[version].as_ref() == Some(&fact) {
            return;
        }
        self.facts[version] = Some(fact);
        for &user in &self.def_use.versions[version].users {
            match user {
                Site::Step(step) => {
                    self.is_dirty[step as usize] = true;
                    self.blocks[self.plan.steps[step as usize].rank].is_stale = true;
                }
                Site::Merge(rank, _) => self.blocks[rank as usize].disturb(),
            }
        }
    }

    fn set_completes(&mut self, rank: usize, completes: bool) {
        if std::mem::replace(&mut self.blocks[rank].completes, completes) != completes {
            for successor in
                self.plan.function.blocks[self.plan.order.blocks[rank]].exit.successors()
            {
                self.blocks[self.plan.order.rank[successor]].disturb();
            }
        }
    }

    /// Every constraint must hold of a finished fixpoint.
    fn recheck(&mut self) {
        for rank in 0..self.blocks.len() {
            assert_ne!(
                self.compare(rank),
                Arrival::More,
                "block {rank} of\n{}",
                self.plan.function
            );
            for step in self.plan.steps_of(rank..rank + 1).filter(|_| self.blocks[rank].is_entered)
            {
                let mut frame = self.frame(step);
                if frame.run().is_none() {
                    break;
                }
                assert!(self.blocks[rank].completes, "block {rank} of\n{}", self.plan.function);
                for (&location, &version) in
                    self.plan.steps[step].writes.iter().zip(&self.def_use.writes[step])
                {
                    assert_eq!(frame.stored(location), self.facts[version].as_ref(), "step {step}");
                }
            }
        }
    }
}

impl BlockState {
    fn disturb(&mut self) {
        (self.is_stale, self.has_stale_merges) = (true, true);
    }
}

impl Propagation for Sparse<'_> {
    fn is_stale(&self, ranks: Range<usize>) -> bool {
        self.blocks[ranks].iter().any(|block| block.is_stale)
    }

    fn restart(&mut self, ranks: Range<usize>) {
        for rank in ranks {
            self.set_completes(rank, false);
            self.blocks[rank].is_entered = false;
            self.blocks[rank].disturb();
        }
    }

    fn compare(&mut self, rank: usize) -> Arrival {
        match (self.blocks[rank].is_entered, self.arrives(rank)) {
            (false, false) => Arrival::Same,
            (true, false) => Arrival::Less,
            (false, true) => Arrival::More,
            (true, true) => {
                let arrivals = self.def_use.merges[rank].iter().map(|merge| {
                    match &self.facts[merge.version] {
                        Some(old) => Arrival::of(old, &self.merged(merge)),
                        None => Arrival::More,
                    }
                });
                arrivals.max().unwrap_or(Arrival::Same)
            }
        }
    }

    fn enter(&mut self, rank: usize, combination: Combination) {
        let (was_entered, arrives) = (self.blocks[rank].is_entered, self.arrives(rank));
        self.blocks[rank].is_entered =
            arrives || (was_entered && combination != Combination::Replace);
        let is_head = self.plan.order.component(rank).is_some();
        if !arrives || !(std::mem::take(&mut self.blocks[rank].has_stale_merges) || is_head) {
            return;
        }
        for merge in &self.def_use.merges[rank] {
            let (location, new) =
                (self.def_use.versions[merge.version].location, self.merged(merge));
            let fact = match self.facts[merge.version].as_ref().filter(|_| was_entered) {
                Some(old) => combination.apply(self.plan, location, old, new),
                None => new,
            };
            self.set(merge.version, fact);
        }
    }

    fn run(&mut self, rank: usize) -> usize {
        let (plan, mut work) = (self.plan, self.def_use.merges[rank].len());
        for index in plan.steps_of(rank..rank + 1) {
            let step = &plan.steps[index];
            let is_guard = matches!(step.action, Action::Guard(_));
            if !self.blocks[rank].is_entered || (self.blocks[rank].is_blocked && !is_guard) {
                break;
            }
            if !std::mem::take(&mut self.is_dirty[index]) || (step.writes.is_empty() && !is_guard) {
                continue;
            }
            work += 1;
            let mut frame = self.start_of(index);
            self.blocks[rank].is_blocked = frame.run().is_none();
            for (&location, &version) in step.writes.iter().zip(&self.def_use.writes[index]) {
                if !self.blocks[rank].is_blocked {
                    self.set(
                        version,
                        frame.stored(location).cloned().unwrap_or_else(|| plan.top(location)),
                    );
                }
            }
        }
        self.blocks[rank].is_stale = false;
        self.set_completes(rank, self.blocks[rank].is_entered && !self.blocks[rank].is_blocked);
        work
    }

    fn settle(&mut self, head: usize) {
        self.blocks[head].is_stale = false;
    }
}

impl Solution for Sparse<'_> {
    fn completes(&self, rank: usize) -> bool {
        self.blocks[rank].completes
    }

    fn frame(&self, step: usize) -> Frame<'_> {
        self.start_of(step)
    }

    fn work(&self) -> usize {
        self.work
    }
}
