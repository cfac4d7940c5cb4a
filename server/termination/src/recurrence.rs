//! Recurrent sets: states from which a round leads to another such state (Gupta and others, *Proving
//! Non-Termination*).

use crate::linear::{Linear, Symbol};
use crate::rounds::Round;
use crate::solver::Solver;

/// How often a set is cut down to the states in which its own constraints do not get tighter.
const MOST_CUTS: usize = 4;

/// How many rounds a run may take to get to a set.
const LONGEST_APPROACH: usize = 2;

/// The states in which a round leaves some variables as they are.
pub(crate) fn fixed_points(round: &Round, variables: &[usize]) -> Round {
    let variables = variables.iter().copied().map(Linear::state);
    round.with(variables.flat_map(|it| round.decrease(&it).is_zero()))
}

/// Some states that a round never leads out of, where it depends on nothing but them.
pub(crate) fn closed_set(round: &Round, solver: &Solver) -> Option<Round> {
    let mut set = round.clone();
    for _ in 0..=MOST_CUTS {
        if set.guard.iter().any(|it| it.has(Symbol::is_local)) || solver.refutes(&[], &set.guard) {
            return None;
        }
        let open = set
            .guard
            .iter()
            .filter(|it| !solver.entails(&set.guard, &it.at(&set.next)));
        let cuts: Vec<Linear> = open.map(|it| -set.decrease(it)).collect();
        if cuts.is_empty() {
            return Some(set);
        }
        set = set.with(cuts);
    }
    None
}

/// Whether a run is found that starts with an entry, takes a few of some rounds, and then meets a guard.
pub(crate) fn is_reached(entry: &Round, rounds: &[Round], goal: &Round, solver: &Solver) -> bool {
    let mut runs = vec![entry.clone()];
    for length in 0..=LONGEST_APPROACH {
        let mut arrivals = runs.iter().filter_map(|it| it.then(goal, solver));
        if arrivals.any(|it| solver.satisfies(&it.guard)) {
            return true;
        }
        if length == LONGEST_APPROACH || solver.is_spent() {
            break;
        }
        runs = runs
            .iter()
            .flat_map(|run| rounds.iter().filter_map(|it| run.then(it, solver)))
            .collect();
    }
    false
}
