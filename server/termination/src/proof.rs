//! Proves that a system ends: first by its rounds alone, and then with what its entry adds.

use num_integer::Integer;

use crate::invariants::invariants;
use crate::linear::{Linear, Symbol, add_new};
use crate::outcome::Quantity;
use crate::ranking::{Allowance, Search};
use crate::rounds::{Round, reachable};
use crate::solver::Solver;
use crate::system::System;

/// What falls, where it is shown to end under some more constraints on fixed symbols.
pub(crate) fn prove(
    system: &System,
    given: &[Linear],
    allowance: Allowance,
    solver: &Solver,
) -> Option<Vec<Quantity>> {
    let mut search = Search::new(solver);
    let (entry, rounds) = under(system, given, solver);
    if !search.ends(rounds.clone(), Allowance::NONE) {
        search.measures.clear();
        let (entry, rounds) = in_strides(entry, rounds);
        search
            .ends(strengthened(&entry, &rounds, solver), allowance)
            .then_some(())?;
    }
    let mut quantities = Vec::new();
    for measure in &search.measures {
        let term = |&(symbol, factor): &(Symbol, i128)| match symbol {
            Symbol::State(index) => Some((*system.variables.get(index as usize)?, factor)),
            Symbol::Fixed(_) | Symbol::Local(_) => None,
        };
        add_new(
            &mut quantities,
            measure.terms.iter().filter_map(term).collect(),
        );
    }
    Some(quantities)
}

/// Whether it is shown that no run leaves.
pub(crate) fn has_no_way_out(system: &System, solver: &Solver) -> bool {
    let known = invariants(&system.entry, &system.rounds, solver);
    !system.rounds.is_empty() && system.exits.iter().all(|it| solver.refutes(&known, it))
}

/// The entry, and the rounds that are possible.
pub(crate) fn under(system: &System, given: &[Linear], solver: &Solver) -> (Round, Vec<Round>) {
    let mut rounds = Vec::new();
    for round in system
        .rounds
        .iter()
        .filter(|it| given.is_empty() || !solver.refutes(&it.guard, given))
    {
        add_new(&mut rounds, round.with(given.iter().cloned()));
    }
    (system.entry.with(given.iter().cloned()), rounds)
}

/// The rounds that runs get to, each with the invariants.
pub(crate) fn strengthened(entry: &Round, rounds: &[Round], solver: &Solver) -> Vec<Round> {
    let rounds = reachable(entry, rounds.to_vec(), solver);
    let known = invariants(entry, &rounds, solver);
    let possible = rounds
        .iter()
        .filter(|it| !solver.refutes(&it.guard, &known));
    possible.map(|it| it.with(known.iter().cloned())).collect()
}

/// Counts each variable that moves by multiples of one number in those, from its first value. That shows that it
/// cannot step over its bound.
fn in_strides(mut entry: Round, mut rounds: Vec<Round>) -> (Round, Vec<Round>) {
    for index in 0..entry.next.len() {
        let own = Linear::state(index);
        let steps: Option<Vec<i128>> = rounds
            .iter()
            .map(|it| (&it.next[index] - &own).as_number())
            .collect();
        let steps = steps.unwrap_or_default();
        let stride = steps.iter().fold(0, |all: i128, it| all.gcd(it));
        if stride < 2 || entry.next[index].has(Symbol::is_local) {
            continue;
        }
        let value = own.times(stride) + &std::mem::take(&mut entry.next[index]);
        let restate = |sum: &Linear| {
            sum.substitute(|it| (it == Symbol::State(index as u32)).then(|| value.clone()))
        };
        for (round, step) in rounds.iter_mut().zip(steps) {
            let next = Round {
                guard: Vec::new(),
                next: round.next.iter().map(restate).collect(),
            };
            *round = next.with(round.guard.iter().map(restate));
            round.next[index] = &own + step / stride;
        }
    }
    (entry, rounds)
}
