//! Questions about linear constraints over the integers, under a budget. Once that is spent, nothing is shown.

use std::cell::Cell;

use crate::linear::{Linear, Symbol};
use crate::simplex::{Answer, solve};

/// How often the search for an integer solution may split a range.
const DEEPEST_SPLIT: usize = 8;

/// What it costs to look at one constraint, in cells of a tableau.
const STEPS_PER_CONSTRAINT: usize = 4;

pub(crate) struct Solver {
    steps: Cell<usize>,
}

impl Solver {
    pub fn new(steps: usize) -> Solver {
        Solver {
            steps: Cell::new(steps),
        }
    }

    pub fn refill(&self, steps: usize) {
        self.steps.set(steps);
    }

    pub fn spend(&self, steps: usize) {
        self.steps.set(self.steps.get().saturating_sub(steps));
    }

    pub fn is_spent(&self) -> bool {
        self.steps.get() == 0
    }

    pub fn entails(&self, known: &[Linear], goal: &Linear) -> bool {
        match goal.as_number() {
            Some(number) => number >= 0,
            None => self.refutes(known, &[goal.opposite()]),
        }
    }

    /// Whether some more constraints are shown to contradict those that are known.
    pub fn refutes(&self, known: &[Linear], more: &[Linear]) -> bool {
        if self.is_spent() {
            return false;
        }
        self.spend(STEPS_PER_CONSTRAINT * (known.len() + more.len()));
        let more: Vec<Linear> = more.iter().map(|it| it.clone().tightened()).collect();
        let mut all = connected(known, more.iter().flat_map(Linear::symbols).collect());
        all.extend(&more);
        all.retain(|it| !it.is_lost);
        matches!(self.solve(&all), Answer::Contradiction)
    }

    /// Whether a sum has a lower bound that depends on fixed symbols alone. It has one where no direction in which
    /// the constraints are open lowers it.
    pub fn is_bounded(&self, known: &[Linear], sum: &Linear) -> bool {
        let direction = |it: &Linear| it.part(|it| !it.is_fixed());
        let directions: Vec<Linear> = known.iter().map(direction).collect();
        self.refutes(&directions, &[direction(sum).opposite()])
    }

    /// Whether an integer solution is found.
    pub fn satisfies(&self, constraints: &[Linear]) -> bool {
        let mut all: Vec<Linear> = constraints
            .iter()
            .map(|it| it.clone().tightened())
            .collect();
        all.iter().all(|it| !it.is_lost) && self.search(&mut all, DEEPEST_SPLIT)
    }

    fn search(&self, constraints: &mut Vec<Linear>, depth: usize) -> bool {
        let Answer::Solution(values) = self.solve(&constraints.iter().collect::<Vec<_>>()) else {
            return false;
        };
        let Some(&(symbol, numerator, denominator)) = values.iter().find(|it| it.1 % it.2 != 0)
        else {
            return true;
        };
        let below = -Linear::of(symbol) + numerator.div_euclid(denominator);
        depth > 0
            && [below.opposite(), below].into_iter().any(|side| {
                constraints.push(side);
                let is_found = self.search(constraints, depth - 1);
                constraints.pop();
                is_found
            })
    }

    fn solve(&self, constraints: &[&Linear]) -> Answer {
        let mut steps = self.steps.get();
        let answer = solve(constraints, &mut steps);
        self.steps.set(steps);
        answer
    }
}

/// The constraints that a chain of shared symbols links to some symbols.
pub(crate) fn connected(constraints: &[Linear], mut symbols: Vec<Symbol>) -> Vec<&Linear> {
    let (mut found, mut rest): (Vec<&Linear>, Vec<&Linear>) =
        (Vec::new(), constraints.iter().collect());
    loop {
        let count = symbols.len();
        rest.retain(|&constraint| {
            let is_linked = constraint.has(|it| symbols.contains(&it));
            if is_linked {
                found.push(constraint);
                constraint
                    .symbols()
                    .for_each(|it| crate::linear::add_new(&mut symbols, it));
            }
            !is_linked
        });
        if symbols.len() == count {
            return found;
        }
    }
}
