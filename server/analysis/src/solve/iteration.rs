//! The order of iteration and the widening policy, for any solver (Rival and Yi, 5.2.2 and 5.2.3).
//!
//! Each loop is brought to a fixpoint by itself, afresh for each round of the loops around it: one
//! join, then widening with thresholds, then narrowing. A narrowed state is run again and kept only
//! while it still holds, so the result is a fixpoint even where a transfer function is not monotone.

use std::ops::Range;

use crate::fact::Fact;
use crate::solve::plan::{Location, Plan};
use crate::step::frame::Frame;

/// Rounds that join before widening starts.
const DELAY: usize = 1;
/// Rounds after which a bound that still moves goes to its type's limit.
const THRESHOLD_ROUNDS: usize = 7;
/// Rounds after which all is forgotten. Closing a widened octagon can keep a chain rising.
const MOST_ROUNDS: usize = 24;
const NARROWING_ROUNDS: usize = 2;
/// Work after which inner loops are no longer solved afresh, which is exponential in their depth,
/// and widening is immediate. It is a constant, and so much for each step of the function.
const BUDGET: (usize, usize) = (100_000, 60);

/// A way of carrying facts between the steps. Blocks are named by their ranks.
pub(crate) trait Propagation {
    /// Whether anything has changed that the blocks depend on.
    fn is_stale(&self, ranks: Range<usize>) -> bool;

    /// Forgets that any run has passed through the blocks.
    fn restart(&mut self, ranks: Range<usize>);

    /// How what now arrives at a block compares with what it starts from.
    fn compare(&mut self, rank: usize) -> Arrival;

    /// Combines what arrives at a block with what it started from.
    fn enter(&mut self, rank: usize, combination: Combination);

    /// Runs a block's steps, and says how much work that was.
    fn run(&mut self, rank: usize) -> usize;

    /// Called when a loop has reached its fixpoint.
    fn settle(&mut self, _head: usize) {}
}

/// A finished fixpoint.
pub(crate) trait Solution {
    /// Whether some run gets through a block.
    fn completes(&self, rank: usize) -> bool;

    /// What a step of a block that some run enters starts from.
    fn frame(&self, step: usize) -> Frame<'_>;

    fn work(&self) -> usize;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Arrival {
    Same,
    Less,
    /// Something arrives that the block has not seen.
    More,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Combination {
    Replace,
    Join,
    Widen { with_thresholds: bool },
    Forget,
}

impl Arrival {
    pub fn of(old: &Fact, new: &Fact) -> Arrival {
        match old == new {
            true => Arrival::Same,
            false if old.includes(new) => Arrival::Less,
            false => Arrival::More,
        }
    }
}

impl Combination {
    pub fn apply(self, plan: &Plan<'_>, location: Location, old: &Fact, new: Fact) -> Fact {
        match self {
            Combination::Replace => new,
            Combination::Join => old.join(&new),
            Combination::Widen { with_thresholds } => {
                plan.widen(location, old, &new, with_thresholds)
            }
            // No pointer stands for all others, since some objects are out of a foreign one's reach.
            Combination::Forget if matches!(new, Fact::Pointer(_)) => {
                plan.widen(location, old, &new, false)
            }
            Combination::Forget => plan.top(location),
        }
    }
}

/// Runs a solver to its fixpoint, and says how much work that was.
pub(crate) fn iterate(plan: &Plan<'_>, solver: &mut impl Propagation, poll: &dyn Fn()) -> usize {
    let budget = BUDGET.0 + BUDGET.1 * plan.steps.len();
    let mut iteration = Iteration { plan, solver, poll, work: 0, budget };
    iteration.sequence(0..plan.order.blocks.len());
    iteration.work
}

struct Iteration<'a, S> {
    plan: &'a Plan<'a>,
    solver: &'a mut S,
    poll: &'a dyn Fn(),
    work: usize,
    budget: usize,
}

impl<S: Propagation> Iteration<'_, S> {
    fn sequence(&mut self, ranks: Range<usize>) {
        let mut rank = ranks.start;
        while rank < ranks.end {
            let component = self.plan.order.component(rank);
            let next = component.as_ref().map_or(rank + 1, |component| component.end);
            match component {
                _ if !self.solver.is_stale(rank..next) => {}
                Some(component) => self.component(component),
                None => self.block(rank, Combination::Replace),
            }
            rank = next;
        }
    }

    fn component(&mut self, ranks: Range<usize>) {
        let head = ranks.start;
        let mut combination = Combination::Widen { with_thresholds: false };
        if self.work < self.budget {
            self.solver.restart(ranks.clone());
            combination = Combination::Replace;
        }
        let (mut rises, mut falls) = (0, 0);
        loop {
            self.block(head, combination);
            self.sequence(head + 1..ranks.end);
            let is_hurried = self.work >= self.budget;
            combination = match self.solver.compare(head) {
                Arrival::More => {
                    rises += 1;
                    match rises {
                        _ if rises > MOST_ROUNDS || self.work > 4 * self.budget => {
                            Combination::Forget
                        }
                        ..=DELAY if !is_hurried => Combination::Join,
                        _ => Combination::Widen {
                            with_thresholds: rises <= THRESHOLD_ROUNDS && !is_hurried,
                        },
                    }
                }
                Arrival::Less if falls < NARROWING_ROUNDS && !is_hurried => {
                    falls += 1;
                    Combination::Replace
                }
                Arrival::Less | Arrival::Same => return self.solver.settle(head),
            };
        }
    }

    fn block(&mut self, rank: usize, combination: Combination) {
        (self.poll)();
        self.solver.enter(rank, combination);
        self.work += 1 + self.solver.run(rank);
    }
}
