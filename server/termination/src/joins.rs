//! Keeps the paths at a block few. Those that agree on all values merge first, and lose only their tests.

use ambit_ir::{Block, Value};

use crate::linear::{Linear, add_new};
use crate::path::{Atom, Path, Source};
use crate::terms::Terms;

/// How many sums a merged value is compared with.
const MOST_BASES: usize = 5;

pub(crate) fn thin_out(
    terms: &Terms<'_>,
    block: Block,
    mut paths: Vec<Path>,
    width: usize,
) -> Vec<Path> {
    if paths.len() < 2 {
        return paths;
    }
    let mut groups: Vec<Vec<Path>> = Vec::new();
    paths.iter().for_each(|it| terms.solver.spend(it.weight()));
    // What does not dominate the block is out of reach, but for its part in another value.
    let is_live = |value: Value| {
        terms
            .body
            .block_of(value)
            .is_some_and(|it| terms.body.graph.dominates(it, block))
    };
    let agree = |a: &Path, b: &Path| {
        a.cells == b.cells
            && a.sources.iter().all(|(value, source)| {
                b.sources
                    .get(value)
                    .map_or(!is_live(*value), |it| it == source)
            })
            && b.sources
                .keys()
                .all(|it| a.sources.contains_key(it) || !is_live(*it))
    };
    for path in paths.drain(..) {
        match groups.iter_mut().find(|it| agree(&it[0], &path)) {
            Some(group) => match group.iter_mut().find(|it| {
                it.facts == path.facts && it.sources == path.sources && it.terms == path.terms
            }) {
                Some(same) => same.is_blurred |= path.is_blurred,
                None => group.push(path),
            },
            None => groups.push(vec![path]),
        }
    }
    if groups.len() > width {
        groups = vec![groups.into_iter().flatten().collect()];
    }
    while groups.iter().map(Vec::len).sum::<usize>() > width
        && let Some(largest) = groups.iter_mut().max_by_key(|it| it.len())
    {
        *largest = vec![join(terms, block, std::mem::take(largest), &is_live)];
    }
    groups.into_iter().flatten().collect()
}

/// Some of the exact paths, with as many different routes as can be.
pub(crate) fn sample(terms: &Terms<'_>, mut paths: Vec<Path>, width: usize) -> Vec<Path> {
    paths.retain(|it| !it.is_blurred);
    paths.iter().for_each(|it| terms.solver.spend(it.weight()));
    let mut routes: Vec<Vec<Block>> = Vec::new();
    paths.sort_by_cached_key(|path| {
        routes.push(path.blocks.clone());
        routes.iter().filter(|it| **it == path.blocks).count()
    });
    paths.truncate(width);
    paths
}

fn join(
    terms: &Terms<'_>,
    block: Block,
    mut paths: Vec<Path>,
    is_live: &dyn Fn(Value) -> bool,
) -> Path {
    let mut joined = Path {
        cells: paths[0].cells.clone(),
        is_blurred: true,
        ..Path::default()
    };
    let mut merged: Vec<(Atom, Vec<Source>)> = Vec::new();
    let mut sources: Vec<(Value, Source)> =
        paths[0].sources.iter().map(|it| (*it.0, *it.1)).collect();
    sources.sort_unstable_by_key(|it| it.0);
    for (value, source) in sources {
        if paths
            .iter()
            .all(|it| it.sources.get(&value) == Some(&source))
        {
            joined.sources.insert(value, source);
        } else if is_live(value) {
            merged.push((Atom::Value(value), vec![Source::Value(value); paths.len()]));
        }
    }
    for (index, cell) in joined.cells.iter_mut().enumerate() {
        if paths.iter().any(|it| it.cells[index] != *cell) {
            *cell = Source::Atom(Atom::CellAt(index, block));
            merged.push((
                Atom::CellAt(index, block),
                paths.iter().map(|it| it.cells[index]).collect(),
            ));
        }
    }
    for (atom, sources) in merged {
        let sums: Vec<Linear> = paths
            .iter_mut()
            .zip(sources)
            .map(|(path, it)| terms.of_source(path, it))
            .collect();
        joined.assume_all(common_bounds(
            terms,
            &paths,
            &Linear::of(terms.symbol(atom)),
            &sums,
        ));
    }

    let (first, others) = (&paths[0], &paths[1..]);
    for fact in &first.facts {
        let same = |path: &Path| {
            Some(
                path.facts
                    .iter()
                    .find(|it| it.terms == fact.terms)?
                    .constant,
            )
        };
        let weakest = others
            .iter()
            .try_fold(fact.constant, |all, it| Some(all.max(same(it)?)));
        joined.assume_all(weakest.map(|constant| Linear {
            constant,
            ..fact.clone()
        }));
    }
    let known = first
        .terms
        .iter()
        .filter(|(value, sum)| others.iter().all(|it| it.terms.get(value) == Some(sum)));
    joined.terms = known.map(|it| (*it.0, it.1.clone())).collect();
    joined.wraps = first
        .wraps
        .iter()
        .filter(|wrap| others.iter().all(|it| it.wraps.contains(wrap)))
        .cloned()
        .collect();
    joined
}

/// How a value that is one sum on each path compares with those sums, with their symbols and with zero.
fn common_bounds(terms: &Terms<'_>, paths: &[Path], own: &Linear, sums: &[Linear]) -> Vec<Linear> {
    let mut bases = vec![Linear::default()];
    let symbols = sums
        .iter()
        .flat_map(|it| &it.terms)
        .filter(|it| it.1 == 1)
        .map(|it| Linear::of(it.0));
    symbols
        .chain(sums.iter().cloned())
        .for_each(|it| add_new(&mut bases, it));
    let mut found = Vec::new();
    for (base, sign) in bases
        .iter()
        .take(MOST_BASES)
        .flat_map(|it| [(it, 1), (it, -1)])
    {
        let gap = |sum: &Linear, least: i128| (sum - base).times(sign) - least;
        let holds = |least: &i128| {
            paths
                .iter()
                .zip(sums)
                .all(|(path, sum)| terms.solver.entails(&path.facts, &gap(sum, *least)))
        };
        found.extend(
            [0, 1]
                .into_iter()
                .take_while(holds)
                .last()
                .map(|it| gap(own, it)),
        );
    }
    found
}
