//! The order in which a forward solver visits the blocks. Each loop is brought to a fixpoint by itself,
//! afresh for each round of the loops around it.

use std::convert::Infallible;
use std::ops::Range;

use ambit_domains::Lattice;
use ambit_ir::Order;

use crate::{Combination, Cycle, System, Widening, stabilize};

/// Rounds that join before widening starts.
const DELAY: usize = 1;
/// Work after which inner loops are no longer solved afresh, which is exponential in their depth,
/// and widening is immediate. It is a constant, and so much for each step of the function.
const BUDGET: (usize, usize) = (100_000, 60);

/// A way of carrying facts between the steps.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Arrival {
    Same,
    Less,
    /// Something arrives that the block has not seen.
    More,
}

impl Arrival {
    pub fn of<F: Lattice>(old: &F, new: &F) -> Arrival {
        match old == new {
            true => Arrival::Same,
            false if old.includes(new) => Arrival::Less,
            false => Arrival::More,
        }
    }
}

/// Runs a solver to its fixpoint, and says how much work that was.
pub(crate) fn iterate(
    system: &impl System,
    solver: &mut impl Propagation,
    poll: &dyn Fn(),
) -> usize {
    let (order, budget) = (system.order(), BUDGET.0 + BUDGET.1 * system.steps().len());
    let mut iteration = Iteration {
        order,
        solver,
        poll,
        work: 0,
        budget,
    };
    iteration.sequence(0..order.blocks.len());
    iteration.work
}

struct Iteration<'a, S> {
    order: &'a Order,
    solver: &'a mut S,
    poll: &'a dyn Fn(),
    work: usize,
    budget: usize,
}

struct Component<'i, 'a, S> {
    iteration: &'i mut Iteration<'a, S>,
    ranks: Range<usize>,
    widening: Widening,
    /// What came to the head in the last round, and what the next does with it.
    arrival: Arrival,
    combination: Combination,
}

impl<S: Propagation> Iteration<'_, S> {
    fn sequence(&mut self, ranks: Range<usize>) {
        for element in self.order.elements(ranks) {
            match self.order.component(element.start) {
                _ if !self.solver.is_stale(element.clone()) => {}
                Some(component) => self.component(component),
                None => self.block(element.start, Combination::Replace),
            }
        }
    }

    fn component(&mut self, ranks: Range<usize>) {
        let (head, mut combination) = (
            ranks.start,
            Combination::Widen {
                with_thresholds: false,
            },
        );
        if !self.is_hurried() {
            self.solver.restart(ranks.clone());
            combination = Combination::Replace;
        }
        let (widening, arrival) = (Widening::after(DELAY), Arrival::More);
        let Ok(()) = stabilize(&mut Component {
            iteration: self,
            ranks,
            widening,
            arrival,
            combination,
        });
        self.solver.settle(head);
    }

    fn block(&mut self, rank: usize, combination: Combination) {
        (self.poll)();
        self.solver.enter(rank, combination);
        self.work += 1 + self.solver.run(rank);
    }

    fn is_hurried(&self) -> bool {
        self.work >= self.budget
    }
}

impl<S: Propagation> Cycle for Component<'_, '_, S> {
    type Stop = Infallible;

    fn run(&mut self) -> Result<(), Infallible> {
        self.iteration.block(self.ranks.start, self.combination);
        self.iteration
            .sequence(self.ranks.start + 1..self.ranks.end);
        self.arrival = self.iteration.solver.compare(self.ranks.start);
        Ok(())
    }

    fn ascend(&mut self) -> Result<bool, Infallible> {
        if self.arrival == Arrival::More {
            self.combination = match self.widening.rise() {
                _ if self.iteration.work > 8 * self.iteration.budget => Combination::Forget,
                Combination::Forget => Combination::Forget,
                _ if self.iteration.work > 4 * self.iteration.budget => Combination::ForgetRisen,
                Combination::Join | Combination::Widen { .. } if self.iteration.is_hurried() => {
                    Combination::Widen {
                        with_thresholds: false,
                    }
                }
                combination => combination,
            };
        }
        Ok(self.arrival == Arrival::More)
    }

    fn descend(&mut self) -> bool {
        self.combination = Combination::Replace;
        self.arrival == Arrival::Less && !self.iteration.is_hurried()
    }
}
