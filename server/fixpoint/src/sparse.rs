//! The sparse solver: one fact for each version, and a step runs again only when a version that it
//! reads has changed (Rival and Yi, 5.3).

use std::ops::Range;

use ambit_domains::Lattice;
use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::def_use::Merge;
use crate::iteration::{Arrival, Propagation, iterate};
use crate::{Combination, DefUse, Site, Solution, System, Version};

pub struct Sparse<'a, S: System> {
    system: &'a S,
    def_use: &'a DefUse,
    facts: SecondaryMap<Version, Option<S::Fact>>,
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

impl<'a, S: System> Sparse<'a, S> {
    /// `poll` is called for each block, so that the caller can unwind out of stale work.
    pub fn solve(system: &'a S, def_use: &'a DefUse, poll: &dyn Fn()) -> Self {
        let mut sparse = Sparse {
            system,
            def_use,
            facts: ambit_ir::side_table(def_use.versions.len()),
            blocks: vec![BlockState::default(); system.order().blocks.len()],
            is_dirty: vec![true; system.steps().len()],
            work: 0,
        };
        sparse.blocks[0].is_stale = true;
        sparse.work = iterate(system, &mut sparse, poll);
        if cfg!(debug_assertions) {
            sparse.recheck();
        }
        sparse
    }

    fn transfer(&self, step: usize) -> Option<SmallVec<[S::Fact; 2]>> {
        self.system.transfer(step, |index| self.input(step, index))
    }

    fn arrives(&self, rank: usize) -> bool {
        rank == 0
            || self
                .system
                .predecessors(rank)
                .any(|from| self.blocks[from].completes)
    }

    /// The join of what the predecessors that some run completes bring.
    fn merged(&self, merge: &Merge) -> S::Fact {
        let top = || {
            self.system
                .top(self.def_use.versions[merge.version].location)
        };
        let (mut joined, mut last): (Option<S::Fact>, _) = (None, None);
        for &(_, input) in merge
            .inputs
            .iter()
            .filter(|(from, _)| self.blocks[*from].completes)
        {
            let Some(fact) = input.and_then(|version| self.facts[version].as_ref()) else {
                return top();
            };
            if std::mem::replace(&mut last, input) != input {
                joined = Some(joined.map_or_else(|| fact.clone(), |joined| joined.join(fact)));
            }
        }
        joined.unwrap_or_else(top)
    }

    fn set(&mut self, version: Version, fact: S::Fact) {
        if self.facts[version].as_ref() == Some(&fact) {
            return;
        }
        self.facts[version] = Some(fact);
        for &user in &self.def_use.versions[version].users {
            match user {
                Site::Step(step) => {
                    self.is_dirty[step as usize] = true;
                    self.blocks[self.system.steps()[step as usize].rank].is_stale = true;
                }
                Site::Merge(rank, _) => self.blocks[rank as usize].disturb(),
            }
        }
    }

    fn set_completes(&mut self, rank: usize, completes: bool) {
        if std::mem::replace(&mut self.blocks[rank].completes, completes) != completes {
            for successor in self.system.function().blocks[self.system.order().blocks[rank]]
                .exit
                .successors()
            {
                self.blocks[self.system.order().rank[successor]].disturb();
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
                self.system.function()
            );
            for step in self
                .system
                .steps_of(rank..rank + 1)
                .filter(|_| self.blocks[rank].is_entered)
            {
                let Some(facts) = self.transfer(step) else {
                    break;
                };
                let kept = self.def_use.writes[step]
                    .iter()
                    .map(|&it| self.facts[it].as_ref());
                let holds = self.blocks[rank].completes && kept.eq(facts.iter().map(Some));
                assert!(holds, "step {step} of\n{}", self.system.function());
            }
        }
    }
}

impl BlockState {
    fn disturb(&mut self) {
        (self.is_stale, self.has_stale_merges) = (true, true);
    }
}

impl<S: System> Propagation for Sparse<'_, S> {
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
        let is_head = self.system.order().component(rank).is_some();
        if !arrives || !(std::mem::take(&mut self.blocks[rank].has_stale_merges) || is_head) {
            return;
        }
        for merge in &self.def_use.merges[rank] {
            let (location, new) = (
                self.def_use.versions[merge.version].location,
                self.merged(merge),
            );
            let fact = match self.facts[merge.version].as_ref() {
                Some(old) if was_entered && combination != Combination::Replace => {
                    self.system.combine(location, old, &new, combination)
                }
                _ => new,
            };
            self.set(merge.version, fact);
        }
    }

    fn run(&mut self, rank: usize) -> usize {
        let (system, mut work) = (self.system, self.def_use.merges[rank].len());
        for index in system.steps_of(rank..rank + 1) {
            let step = &system.steps()[index];
            let is_guard = system.is_guard(index);
            if !self.blocks[rank].is_entered || (self.blocks[rank].is_blocked && !is_guard) {
                break;
            }
            if !std::mem::take(&mut self.is_dirty[index]) || (step.writes.is_empty() && !is_guard) {
                continue;
            }
            work += 1;
            let facts = self.transfer(index);
            self.blocks[rank].is_blocked = facts.is_none();
            for (&version, fact) in self.def_use.writes[index]
                .iter()
                .zip(facts.unwrap_or_default())
            {
                self.set(version, fact);
            }
        }
        self.blocks[rank].is_stale = false;
        self.set_completes(
            rank,
            self.blocks[rank].is_entered && !self.blocks[rank].is_blocked,
        );
        work
    }

    fn settle(&mut self, head: usize) {
        self.blocks[head].is_stale = false;
    }
}

impl<S: System> Solution<S::Fact> for Sparse<'_, S> {
    fn completes(&self, rank: usize) -> bool {
        self.blocks[rank].completes
    }

    fn input(&self, step: usize, index: usize) -> Option<&S::Fact> {
        self.facts[self.def_use.reads[step][index]?].as_ref()
    }

    fn work(&self) -> usize {
        self.work
    }
}
