//! Constraints that hold at the start of every round. It guesses many, and drops those that the entry does not give
//! or some round does not keep (Flanagan and Leino, *Houdini*).

use crate::linear::{Linear, Symbol, add_new};
use crate::rounds::{Round, assume};
use crate::solver::Solver;

/// Sums and differences of two variables are guessed among so many.
const MOST_PAIRED: usize = 4;

pub(crate) fn invariants(entry: &Round, rounds: &[Round], solver: &Solver) -> Vec<Linear> {
    let mut kept = guesses(entry, rounds);
    kept.retain(|it| solver.entails(&entry.guard, &it.at(&entry.next)));
    loop {
        let count = kept.len();
        for round in rounds {
            let known = round.with(kept.iter().cloned()).guard;
            if !solver.refutes(&[], &known) {
                kept.retain(|it| {
                    round.decrease(it).as_number().is_some_and(|it| it <= 0)
                        || solver.entails(&known, &it.at(&round.next))
                });
            }
        }
        if kept.len() == count {
            let mut strongest = Vec::new();
            kept.into_iter().for_each(|it| assume(&mut strongest, it));
            return strongest;
        }
    }
}

fn guesses(entry: &Round, rounds: &[Round]) -> Vec<Linear> {
    let mut sums: Vec<Linear> = (0..entry.next.len()).map(Linear::state).collect();
    let mut all: Vec<Linear> = sums
        .iter()
        .flat_map(|it| [it.clone(), it - 1, -it, -it - 1])
        .collect();
    if sums.len() <= MOST_PAIRED {
        for (a, b) in (0..sums.len()).flat_map(|a| (0..a).map(move |b| (a, b))) {
            sums.extend([&sums[a] + &sums[b], &sums[a] - &sums[b]]);
        }
    }
    for sum in &sums {
        all.extend((sum - &sum.at(&entry.next)).is_zero());
    }
    for test in rounds.iter().flat_map(|it| &it.guard) {
        if test.has(Symbol::is_state) && !test.has(Symbol::is_local) {
            [test.clone(), test + 1, test.opposite()]
                .into_iter()
                .for_each(|it| add_new(&mut all, it));
        }
    }
    // What is known of the first values may stay true of the variables.
    let variable = |symbol| {
        entry
            .next
            .iter()
            .position(|it| *it == Linear::of(symbol))
            .map(Linear::state)
    };
    entry
        .guard
        .iter()
        .for_each(|it| add_new(&mut all, it.substitute(variable)));
    all.retain(|it| it.has(Symbol::is_state) && !it.has(Symbol::is_local));
    all
}
