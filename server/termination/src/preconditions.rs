//! Conditions on the parameters under which a system ends: a step has the right sign, a counter starts on the right
//! side of its bound, or the bound fits the counter.

use ambit_ir::Op;

use crate::body::limits;
use crate::linear::{Linear, Symbol, add_new};
use crate::lists::is_as_given;
use crate::outcome::{Input, Precondition};
use crate::path::Atom;
use crate::proof::{prove, under};
use crate::ranking::Allowance;
use crate::system::System;
use crate::terms::Terms;

/// Each guess costs a proof.
const MOST_GUESSES: usize = 8;

/// A condition under which a run cannot take so many rounds only keeps runs out of the loop.
const FEWEST_ROUNDS: usize = 3;

pub(crate) fn precondition(terms: &Terms<'_>, systems: &[System]) -> Option<Vec<Precondition>> {
    let mut single = Vec::new();
    for guess in systems.iter().flat_map(|it| guesses(terms, it)) {
        if stated(terms, &guess).is_some() {
            add_new(&mut single, guess.tightened());
        }
    }
    single.truncate(MOST_GUESSES);
    // Of two bounds on one sum, the weaker comes first.
    single.sort_by_key(|it| std::cmp::Reverse(it.constant));
    let positive: Vec<Linear> = single
        .iter()
        .filter(|it| it.constant == -1 && matches!(it.terms[..], [(_, 1)]))
        .cloned()
        .collect();
    let mut all = single
        .into_iter()
        .map(|it| vec![it])
        .chain((positive.len() > 1).then_some(positive));
    let found = all.find(|given| {
        systems.iter().any(|it| goes_round(terms, it, given))
            && systems
                .iter()
                .all(|it| prove(it, given, Allowance::NONE, terms.solver).is_some())
    })?;
    found.iter().map(|it| stated(terms, it)).collect()
}

fn guesses(terms: &Terms<'_>, system: &System) -> Vec<Linear> {
    let mut all = Vec::new();
    // A size in a member may be a step only by way of other variables.
    let members = system
        .rounds
        .iter()
        .flat_map(|it| &it.next)
        .flat_map(Linear::symbols);
    let sizes: Vec<Linear> = members
        .filter(|&it| matches!(terms.atom(it), Some(Atom::CellAtEntry(_))))
        .map(|it| Linear::of(it) - 1)
        .collect();
    for round in &system.rounds {
        for test in round.guard.iter().filter(|it| it.has(Symbol::is_state)) {
            let step = round.decrease(test) - 1;
            all.push(step.at(&system.entry.next));
            if test.constant == -1 {
                all.push((test + 1).at(&system.entry.next));
            }
            if let [(Symbol::State(index), -1)] = test.part(Symbol::is_state).terms[..]
                && test.has(Symbol::is_fixed)
                && let Some(ty) = system
                    .variables
                    .get(index as usize)
                    .and_then(|&it| terms.body.ir.ty(it).as_int())
                && let Some(step) = round.decrease(test).as_number().filter(|&it| it > 0)
            {
                let last = test + &Linear::state(index as usize);
                // A test behind the step bounds the counter one step later.
                all.extend([1, 2].map(|it| -&last + (limits(ty).high - it * step)));
            }
        }
    }
    all.extend(sizes);
    all
}

fn goes_round(terms: &Terms<'_>, system: &System, given: &[Linear]) -> bool {
    let (entry, rounds) = under(system, given, terms.solver);
    let mut runs = vec![entry.with(terms.type_limits(given))];
    for _ in 0..FEWEST_ROUNDS {
        let longer = runs
            .iter()
            .flat_map(|run| rounds.iter().filter_map(|it| run.then(it, terms.solver)));
        runs = longer.take(FEWEST_ROUNDS).collect();
    }
    !runs.is_empty()
}

/// A constraint on nothing but integers that the function is called with, in their terms.
fn stated(terms: &Terms<'_>, constraint: &Linear) -> Option<Precondition> {
    let term = |&(symbol, factor): &(Symbol, i128)| {
        let atom = terms.atom(symbol)?;
        let value = terms.value_of(atom);
        let input = match (atom, terms.body.ir.op(value)) {
            (Atom::Value(_), &Op::Parameter(index)) => Input::Parameter(index),
            (Atom::CellAtEntry(_), Op::Load(_))
                if is_as_given(terms.body, &terms.region, value) =>
            {
                Input::Member(value)
            }
            _ => return None,
        };
        terms.body.ir.ty(value).as_int().map(|_| (input, factor))
    };
    (!constraint.terms.is_empty() && !constraint.is_lost).then_some(())?;
    Some(Precondition {
        terms: constraint.terms.iter().map(term).collect::<Option<_>>()?,
        constant: constraint.constant,
    })
}
