//! The atoms of path conditions, and the arithmetic that decides them.

use ambit_domains::{Interval, Lattice};
use ambit_logic::Formula;
use serde::{Deserialize, Serialize};

/// A null pointer counts as 0.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Test<V> {
    AtMost(V, i128),
    Is(V, i128),
    Less(V, V),
    Same(V, V),
    /// Something that has no value to stand for it goes this way at this block.
    Chance(usize, usize),
}

/// What a test bounds: a value, a difference or a chance.
#[derive(PartialEq)]
enum Term<'a, V> {
    One(&'a V),
    Gap(&'a V, &'a V),
    Chance(usize),
}

impl<V> Test<V> {
    pub fn operands(&self) -> impl Iterator<Item = &V> {
        let operands = match self {
            Test::AtMost(a, _) | Test::Is(a, _) => [Some(a), None],
            Test::Less(a, b) | Test::Same(a, b) => [Some(a), Some(b)],
            Test::Chance(..) => [None, None],
        };
        operands.into_iter().flatten()
    }

    /// The same test of other things, where each has one.
    pub fn translate<W>(&self, mut of: impl FnMut(&V) -> Option<W>) -> Option<Test<W>> {
        Some(match self {
            Test::AtMost(a, bound) => Test::AtMost(of(a)?, *bound),
            Test::Is(a, constant) => Test::Is(of(a)?, *constant),
            Test::Less(a, b) => Test::Less(of(a)?, of(b)?),
            Test::Same(a, b) => Test::Same(of(a)?, of(b)?),
            Test::Chance(..) => return None,
        })
    }
}

/// That a value is inside a range, or else outside it.
pub fn atoms<V: Clone + PartialEq>(value: V, range: Interval, is_inside: bool) -> Formula<Test<V>> {
    let at_most =
        |bound: i128, truth: bool| Formula::Literal(Test::AtMost(value.clone(), bound), truth);
    let sides = [
        (range.low > -Interval::LIMIT).then(|| at_most(range.low - 1, false)),
        (range.high < Interval::LIMIT).then(|| at_most(range.high, true)),
    ];
    let inside = range.constant().map_or_else(
        || Formula::all(sides.into_iter().flatten()),
        |it| Formula::Literal(Test::Is(value.clone(), it), true),
    );
    if is_inside { inside } else { inside.negated() }
}

/// Whether some integers meet all literals, as far as each term's own range tells.
pub fn is_consistent<V: Ord>(literals: &[(&Test<V>, bool)]) -> bool {
    let bounds: Vec<_> = literals
        .iter()
        .map(|&(test, truth)| (meaning(test), truth))
        .collect();
    bounds.iter().all(|((term, _), _)| {
        let (mut range, mut holes) = (Interval::ALL, Vec::new());
        for &((_, own), truth) in bounds.iter().filter(|it| it.0.0 == *term) {
            let allowed = match (truth, own.constant()) {
                (true, _) => own,
                (false, Some(hole)) => {
                    holes.push(hole);
                    continue;
                }
                _ if own.low <= -Interval::LIMIT => Interval::at_least(own.high + 1),
                _ => Interval::at_most(own.low - 1),
            };
            let Some(both) = range.meet(&allowed) else {
                return false;
            };
            range = both;
        }
        (range.low..=range.high).any(|it| !holes.contains(&it))
    })
}

fn meaning<V: Ord>(test: &Test<V>) -> (Term<'_, V>, Interval) {
    match test {
        Test::AtMost(a, bound) => (Term::One(a), Interval::at_most(*bound)),
        Test::Is(a, constant) => (Term::One(a), Interval::exactly(*constant)),
        Test::Less(a, b) if a <= b => (Term::Gap(a, b), Interval::at_most(-1)),
        Test::Less(a, b) => (Term::Gap(b, a), Interval::at_least(1)),
        Test::Same(a, b) => (Term::Gap(a.min(b), a.max(b)), Interval::exactly(0)),
        Test::Chance(block, way) => (Term::Chance(*block), Interval::exactly(*way as i128)),
    }
}

#[cfg(test)]
mod tests {
    use crate::*;

    #[test]
    fn refuses_only_what_no_integers_meet() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut refused = 0;
        for _ in 0..5_000 {
            let tests = [(); 4].map(|()| {
                let (a, constant) = (random.usize(..2), random.i128(-1..2));
                let all = [
                    Test::AtMost(a, constant),
                    Test::Is(a, constant),
                    Test::Less(a, 1 - a),
                    Test::Same(a, 1 - a),
                ];
                (all[random.usize(..4)].clone(), random.bool())
            });
            let is_met = |values: [i128; 2]| {
                tests.iter().all(|(test, truth)| {
                    *truth
                        == match *test {
                            Test::AtMost(a, bound) => values[a] <= bound,
                            Test::Is(a, constant) => values[a] == constant,
                            Test::Less(a, b) => values[a] < values[b],
                            _ => values[0] == values[1],
                        }
                })
            };
            if !is_consistent(&tests.each_ref().map(|it| (&it.0, it.1))) {
                refused += 1;
                assert!(
                    !(0..81).any(|it| is_met([it / 9 - 4, it % 9 - 4])),
                    "{tests:?}"
                );
            }
        }
        assert!(refused > 1_000);
    }
}
