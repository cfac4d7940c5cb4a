//! Searches for ranking functions. Candidates come from the rounds' own tests, and each is verified exactly.
//!
//! A sum that no round raises rules out the rounds that lower it while it has a bound; repeating that gives a
//! lexicographic ranking (Bradley, Manna and Sipma, *Linear Ranking with Reachability*). One without a bound
//! ends a phase (Ben-Amram and Genaim, *On Multiphase-Linear Ranking Functions*).

use crate::linear::{Linear, Symbol, add_new};
use crate::rounds::{Round, cycles};
use crate::solver::Solver;

/// Splitting and pairing multiply the rounds, and the graph of those is quadratic.
const MOST_REFINED: usize = 8;

/// Sums of two tests are tried among so many.
const MOST_PAIRED: usize = 8;

/// A sum that falls for ever gets below any number. This one outweighs the constants of most steps.
const FAR_BELOW: i128 = 1 << 10;

pub(crate) struct Search<'a> {
    solver: &'a Solver,
    /// The sums that the proof rests on, the most significant first.
    pub measures: Vec<Linear>,
}

/// How often each of the dearer techniques may still be used on the way down.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    phases: u8,
    splits: u8,
    pairings: u8,
}

impl Allowance {
    pub const NONE: Allowance = Allowance {
        phases: 0,
        splits: 0,
        pairings: 0,
    };
    pub const FULL: Allowance = Allowance {
        phases: 4,
        splits: 3,
        pairings: 2,
    };
}

impl<'a> Search<'a> {
    pub fn new(solver: &'a Solver) -> Search<'a> {
        Search {
            solver,
            measures: Vec::new(),
        }
    }

    /// Whether no endless run is made of these rounds.
    pub fn ends(&mut self, mut rounds: Vec<Round>, allowance: Allowance) -> bool {
        while !rounds.is_empty() && self.remove_ranked(&mut rounds, tests) {}
        let groups = cycles(&rounds, self.solver);
        if groups.first().is_none_or(|it| it.len() < rounds.len()) {
            return groups.into_iter().all(|it| self.ends(it, allowance));
        }
        if self.solver.is_spent() {
            return false;
        }
        if self.remove_ranked(&mut rounds, pairs_of_tests) {
            return self.ends(rounds, allowance);
        }
        let refinements = [Search::by_phases, Search::by_signs, Search::by_pairs];
        rounds.len() <= MOST_REFINED
            && refinements
                .iter()
                .find_map(|it| it(self, &rounds, allowance))
                == Some(true)
    }

    fn remove_ranked(
        &mut self,
        rounds: &mut Vec<Round>,
        candidates: fn(&[Round]) -> Vec<Linear>,
    ) -> bool {
        let count = rounds.len();
        for sum in candidates(rounds) {
            if self.never_rises(rounds, &sum) {
                rounds.retain(|it| {
                    !(self.falls(it, &sum) && self.solver.is_bounded(&it.guard, &sum))
                });
            }
            if rounds.len() < count {
                add_new(&mut self.measures, sum);
                return true;
            }
        }
        false
    }

    /// A sum that never rises either stops falling, or gets as low as one likes and stays there.
    fn by_phases(&mut self, rounds: &[Round], mut allowance: Allowance) -> Option<bool> {
        allowance.phases = allowance.phases.checked_sub(1)?;
        let is_low = |sum: &Linear| -sum - FAR_BELOW;
        let sum = steps(rounds).into_iter().chain(tests(rounds)).find(|sum| {
            self.never_rises(rounds, sum)
                && rounds.iter().any(|it| self.falls(it, sum))
                && !rounds
                    .iter()
                    .all(|it| self.solver.entails(&it.guard, &is_low(sum)))
        })?;
        let steady = rounds
            .iter()
            .filter(|it| !self.falls(it, &sum))
            .cloned()
            .collect();
        let low = rounds.iter().filter(|it| {
            !self.solver.is_bounded(&it.guard, &sum)
                && !self.solver.refutes(&it.guard, &[is_low(&sum)])
        });
        let low = low.map(|it| it.with([is_low(&sum)])).collect();
        add_new(&mut self.measures, sum);
        Some(self.ends(steady, allowance) && self.ends(low, allowance))
    }

    /// Tells the rounds apart by whether a sum falls, stays or rises, where that breaks up their cycle.
    fn by_signs(&mut self, rounds: &[Round], mut allowance: Allowance) -> Option<bool> {
        allowance.splits = allowance.splits.checked_sub(1)?;
        let groups = tests(rounds).iter().find_map(|sum| {
            let cases = rounds.iter().flat_map(|round| {
                let step = round.decrease(sum);
                let cases = [
                    vec![&step - 1],
                    step.is_zero().to_vec(),
                    vec![step.opposite()],
                ];
                let possible = cases
                    .into_iter()
                    .filter(|it| !self.solver.refutes(&round.guard, it));
                possible.map(|it| round.with(it))
            });
            let cases: Vec<Round> = cases.collect();
            let groups = (cases.len() > rounds.len()).then(|| cycles(&cases, self.solver))?;
            groups
                .iter()
                .all(|it| it.len() <= rounds.len())
                .then_some(groups)
        })?;
        Some(groups.into_iter().all(|it| self.ends(it, allowance)))
    }

    /// Takes two rounds for one.
    fn by_pairs(&mut self, rounds: &[Round], mut allowance: Allowance) -> Option<bool> {
        allowance.pairings = allowance.pairings.checked_sub(1)?;
        let pairs = rounds
            .iter()
            .flat_map(|first| rounds.iter().filter_map(|it| first.then(it, self.solver)));
        let pairs: Vec<Round> = pairs.collect();
        (pairs.len() <= 2 * MOST_REFINED).then(|| self.ends(pairs, allowance))
    }

    fn never_rises(&self, rounds: &[Round], sum: &Linear) -> bool {
        self.solver.spend(8 * rounds.len());
        let steps: Vec<Linear> = rounds.iter().map(|it| it.decrease(sum)).collect();
        !steps
            .iter()
            .any(|it| it.as_number().is_some_and(|it| it < 0))
            && steps.iter().any(|it| it.as_number() != Some(0))
            && rounds
                .iter()
                .zip(&steps)
                .all(|(round, step)| self.solver.entails(&round.guard, step))
    }

    fn falls(&self, round: &Round, sum: &Linear) -> bool {
        self.solver
            .entails(&round.guard, &(round.decrease(sum) - 1))
    }
}

/// What the guards say of the variables, and then each variable by itself.
fn tests(rounds: &[Round]) -> Vec<Linear> {
    let mut all = Vec::new();
    let guards = rounds
        .iter()
        .flat_map(|it| &it.guard)
        .map(|it| it.part(Symbol::is_state).tightened());
    guards
        .filter(|it| !it.terms.is_empty())
        .for_each(|it| add_new(&mut all, it));
    all.sort_by_key(|it| std::cmp::Reverse(it.terms.len().min(2)));
    for index in 0..rounds.first().map_or(0, |it| it.next.len()) {
        Linear::state(index)
            .is_zero()
            .into_iter()
            .for_each(|it| add_new(&mut all, it));
    }
    all
}

fn pairs_of_tests(rounds: &[Round]) -> Vec<Linear> {
    let (mut single, mut all) = (tests(rounds), Vec::new());
    single.truncate(MOST_PAIRED);
    for (index, first) in single.iter().enumerate() {
        single[..index]
            .iter()
            .for_each(|it| add_new(&mut all, first + it));
    }
    all
}

/// By how much the tests rise in a round, and by how much those amounts do.
fn steps(rounds: &[Round]) -> Vec<Linear> {
    let (mut all, mut last) = (Vec::new(), tests(rounds));
    for _ in 0..2 {
        let rises = last
            .iter()
            .flat_map(|sum| rounds.iter().map(|it| -it.decrease(sum)));
        last = rises
            .filter(|it| it.has(Symbol::is_state) && !it.has(Symbol::is_local))
            .collect();
        last.sort();
        last.dedup();
        last.iter().for_each(|it| add_new(&mut all, it.clone()));
    }
    all
}
