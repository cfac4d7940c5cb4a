//! A function's requirements as a reader wants them: each need once, and none that another implies.

use ambit_contract::{Need, Path, Requirement, Test, When};
use ambit_domains::Lattice;

/// A need, by the first requirement that has it, and all entries for which it is made.
pub(crate) struct Clause {
    pub index: usize,
    pub when: When,
}

pub(crate) fn clauses(requirements: &[Requirement]) -> Vec<Clause> {
    let need = |clause: &Clause| &requirements[clause.index].need;
    let mut merged: Vec<Clause> = Vec::new();
    for (
        index,
        Requirement {
            need: own, when, ..
        },
    ) in requirements.iter().enumerate()
    {
        match merged.iter_mut().find(|it| need(it) == own) {
            Some(known) => known.when = When::any([known.when.clone(), when.clone()]),
            None => merged.push(Clause {
                index,
                when: when.clone(),
            }),
        }
    }
    let covers = |a: &Clause, b: &Clause| {
        need(a) != need(b)
            && implies(need(a), need(b))
            && (a.when == When::TRUE || a.when == b.when)
    };
    let strongest = merged
        .iter()
        .filter(|it| !merged.iter().any(|other| covers(other, it)));
    strongest
        .map(|it| Clause {
            index: it.index,
            when: shortest(&it.when),
        })
        .collect()
}

fn implies(a: &Need, b: &Need) -> bool {
    match (a, b) {
        (Need::Within(path, own), Need::Within(other, wider)) => {
            path == other && wider.includes(own)
        }
        (
            Need::Bytes {
                pointer,
                start,
                size,
                are_initialized,
                are_written,
            },
            Need::Bytes {
                pointer: other,
                start: from,
                size: count,
                are_initialized: are_read,
                are_written: are_changed,
            },
        ) => {
            (pointer, &start.term, &size.term) == (other, &from.term, &count.term)
                && start.constant <= from.constant
                && start.constant + size.constant >= from.constant + count.constant
                && (*are_initialized || !are_read)
                && (*are_written || !are_changed)
        }
        _ => false,
    }
}

/// A condition that compares one value with constants, with its adjoining ranges joined.
fn shortest(when: &When) -> When {
    let leaves = when.leaves();
    let Some(path) = leaves.first().and_then(|it| it.0.operands().next()) else {
        return when.clone();
    };
    // Between two cuts every test has one answer. A cut is the last value of its stretch.
    let cuts = leaves.iter().map(|leaf| match *leaf.0 {
        Test::AtMost(ref own, bound) if own == path => Some([bound, bound]),
        Test::Is(ref own, constant) if own == path => Some([constant - 1, constant]),
        _ => None,
    });
    let Some(mut cuts) = cuts.collect::<Option<Vec<_>>>().map(|it| it.concat()) else {
        return when.clone();
    };
    let holds = |value: i128| {
        when.holds(&|test| match *test {
            Test::AtMost(_, bound) => value <= bound,
            _ => matches!(*test, Test::Is(_, constant) if value == constant),
        })
    };
    cuts.sort_unstable();
    cuts.dedup();
    let holds_below = holds(cuts[0]);
    cuts.retain(|&it| holds(it) != holds(it + 1));
    let ends: Vec<Option<i128>> = [None]
        .into_iter()
        .chain(cuts.into_iter().map(Some))
        .chain([None])
        .collect();
    let stretches = ends.windows(2).skip(usize::from(!holds_below)).step_by(2);
    let joined = When::any(stretches.map(|it| stretch(path, it[0], it[1])));
    if joined.leaves().len() < leaves.len() {
        joined
    } else {
        when.clone()
    }
}

fn stretch(path: &Path, above: Option<i128>, last: Option<i128>) -> When {
    if let Some(only) = last.filter(|&it| above == Some(it - 1)) {
        return When::Literal(Test::Is(path.clone(), only), true);
    }
    let side = |bound: Option<i128>, truth| {
        bound.map_or(When::TRUE, |it| {
            When::Literal(Test::AtMost(path.clone(), it), truth)
        })
    };
    When::all([side(above, false), side(last, true)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_joined_condition_holds_for_the_same_values() {
        let x = || Path::Parameter(0);
        let tests = (-1..2).flat_map(|it| [Test::AtMost(x(), it), Test::Is(x(), it)]);
        let literals: Vec<When> = tests
            .flat_map(|it| [true, false].map(|truth| When::Literal(it.clone(), truth)))
            .collect();
        let mut shortened = 0;
        for choice in 0..literals.len().pow(4) {
            let [a, b, c, d] = [0, 1, 2, 3]
                .map(|it| literals[choice / literals.len().pow(it) % literals.len()].clone());
            let when = When::any([When::all([a, b]), When::all([c, d])]);
            let joined = shortest(&when);
            shortened += usize::from(joined != when);
            for value in -3..4 {
                let is_true = |test: &Test<Path>| {
                    *test == Test::Is(x(), value)
                        || matches!(*test, Test::AtMost(_, it) if value <= it)
                };
                assert_eq!(
                    joined.holds(&is_true),
                    when.holds(&is_true),
                    "{when:?} at {value}"
                );
            }
        }
        assert!(shortened > 10_000);
    }
}
