//! How many rounds a loop can take. A measure that is positive in each round, and that each one lowers by a step or
//! divides, allows only so many from its first value.

use crate::invariants::invariants;
use crate::linear::{Linear, Symbol, add_new};
use crate::rounds::Round;
use crate::solver::Solver;
use crate::system::System;
use crate::terms::Terms;

/// What programs divide by, the largest first.
const DIVISORS: [i128; 7] = [256, 128, 16, 10, 8, 4, 2];
/// No measure is halved more often, since it is a sum of a few machine integers.
const MOST_DIVISIONS: i128 = 72;

#[derive(Clone, Copy)]
enum Pace {
    Step(i128),
    Divisor(i128),
}

/// How often the body can start. `starts` are the guards of the ways to it, where tests come before it.
pub(crate) fn bound(
    terms: &Terms<'_>,
    system: &System,
    starts: Option<&[Vec<Linear>]>,
    largest: i128,
) -> Option<i128> {
    let (solver, entry) = (terms.solver, &system.entry);
    let known = invariants(entry, &system.rounds, solver);
    let possible = system
        .rounds
        .iter()
        .filter(|it| !solver.refutes(&it.guard, &known));
    let groups = groups(
        possible.map(|it| it.with(known.iter().cloned())).collect(),
        solver,
    );
    let of_measure = |rounds: &[Round], measure: &Linear| {
        let pace = pace(rounds, measure, solver)?;
        let first = measure.at(&entry.next);
        let limits = entry
            .with(terms.type_limits(entry.guard.iter().chain([&first])))
            .guard;
        let count = least(pace.most(largest), |it| {
            pace.capacity(it)
                .is_some_and(|it| solver.entails(&limits, &(-&first + it)))
        })?;
        // The last start may lead to no whole round. It is among those counted if the measure is positive there too.
        let is_counted = |guard: &Vec<Linear>| {
            let limits = system
                .shifts
                .iter()
                .filter(|it| solver.refutes(guard, &it.0.is_zero()))
                .map(|it| &it.1);
            let start = Round {
                guard: guard.clone(),
                next: Vec::new(),
            }
            .with(known.iter().chain(limits).cloned());
            solver.entails(&start.guard, &(measure - 1))
                || rounds.iter().all(|it| !it.can_precede(&start, solver))
        };
        let stays_positive = rounds
            .iter()
            .all(|it| solver.entails(&it.guard, &(measure.at(&it.next) - 1)));
        Some(
            if stays_positive || starts.is_some_and(|it| it.iter().all(is_counted)) {
                count.max(1)
            } else {
                count + 1
            },
        )
    };
    let each = groups.iter().map(|rounds| {
        measures(rounds)
            .iter()
            .filter_map(|it| of_measure(rounds, it))
            .min()
    });
    each.collect::<Option<Vec<_>>>()?.into_iter().max()
}

impl Pace {
    fn most(self, largest: i128) -> i128 {
        match self {
            Pace::Step(_) => largest,
            Pace::Divisor(divisor) => MOST_DIVISIONS / i128::from(divisor.ilog2()),
        }
    }

    /// The greatest measure that is no longer positive after so many rounds.
    fn capacity(self, rounds: i128) -> Option<i128> {
        match self {
            Pace::Step(step) => step.checked_mul(rounds),
            Pace::Divisor(divisor) => Some(divisor.checked_pow(rounds.try_into().ok()?)? - 1),
        }
    }
}

/// The rounds of one run are all in one group, as those that divide a negative number are.
fn groups(mut rest: Vec<Round>, solver: &Solver) -> Vec<Vec<Round>> {
    let mut all = Vec::new();
    while let Some(first) = rest.pop() {
        let (mut group, mut done) = (vec![first], 0);
        while let Some(own) = group.get(done) {
            let next: Vec<Round> = rest
                .extract_if(.., |it| {
                    own.can_precede(it, solver) || it.can_precede(own, solver)
                })
                .collect();
            group.extend(next);
            done += 1;
        }
        all.push(group);
    }
    all
}

/// From the tests of one round, since all must have them. A local symbol has no value between two rounds.
fn measures(rounds: &[Round]) -> Vec<Linear> {
    let mut all = Vec::new();
    for test in rounds[0]
        .guard
        .iter()
        .filter(|it| it.has(Symbol::is_state) && !it.has(Symbol::is_local))
    {
        [test + 1, test.part(|_| true)]
            .into_iter()
            .for_each(|it| add_new(&mut all, it));
    }
    all
}

fn pace(rounds: &[Round], measure: &Linear, solver: &Solver) -> Option<Pace> {
    let always = |goal: &dyn Fn(&Round) -> Linear| {
        rounds.iter().all(|it| solver.entails(&it.guard, &goal(it)))
    };
    (always(&|it| it.decrease(measure) - 1) && always(&|_| measure - 1)).then_some(())?;
    let divides = |&by: &i128| always(&|it| measure - &measure.at(&it.next).times(by));
    let step = || {
        rounds
            .iter()
            .map(|it| it.decrease(measure).as_number().unwrap_or(1).max(1))
            .min()
    };
    DIVISORS
        .into_iter()
        .find(divides)
        .map(Pace::Divisor)
        .or_else(|| step().map(Pace::Step))
}

/// A small number up to `most` that passes a test, by bisection. The result has passed it, whether or not the test is monotone.
fn least(most: i128, passes: impl Fn(i128) -> bool) -> Option<i128> {
    let (mut low, mut high) = (0, passes(most).then_some(most)?);
    while low < high {
        let middle = (low + high) / 2;
        if passes(middle) {
            high = middle
        } else {
            low = middle + 1
        }
    }
    Some(high)
}
