//! Functions that call each other are summarized together, one component of the call graph at a time.

use std::sync::Arc;

use ambit_analysis::{Guesses, Member, guess_together};
use ambit_codec::Digest;
use ambit_contract::Summary;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::first::is_reliable;
use super::stored::{digest_of_subject, stored};
use super::subject::subject;
use super::view::ProgramView;
use crate::inputs::{Db, Program};
use crate::link::{call_graph, ranking};
use crate::queries::{Function, catch_panic, ir};

/// Each member is analyzed once for each guess, and again at each edit of another.
const MOST_MEMBERS: usize = 6;
const MOST_VALUES: usize = 3_000;

/// What the first pass of one function takes for the summary of another in its cycle.
pub(super) fn guess<'db>(
    db: &'db dyn Db,
    program: Program,
    caller: Function<'db>,
    callee: Function<'db>,
    comes_first: bool,
) -> Option<Arc<Summary>> {
    let members = component(db, program, caller);
    let index = members.iter().position(|&it| it == callee)?;
    let guesses = guesses(db, program, members[0]).as_ref()?;
    // Guessed preconditions are a solution only where all calls are held against them.
    (guesses.have_requirements || !comes_first).then(|| Arc::clone(&guesses.summaries[index]))
}

#[salsa::tracked]
fn guesses<'db>(db: &'db dyn Db, program: Program, first: Function<'db>) -> Option<Guesses> {
    let all = component(db, program, first);
    let bodies: Vec<_> = all
        .iter()
        .map(|&it| ir(db, it).as_ref().filter(|_| is_reliable(db, program, it)))
        .collect::<Option<_>>()?;
    (bodies.iter().map(|it| it.values.len()).sum::<usize>() <= MOST_VALUES).then_some(())?;
    let subjects = Vec::from_iter(all.iter().map(|&it| subject(db, program, it)));
    let key = || {
        Digest::of((
            "cycle",
            Vec::from_iter(
                all.iter()
                    .zip(&subjects)
                    .map(|it| digest_of_subject(db, *it.0, it.1)),
            ),
        ))
    };
    let views = || {
        all.iter()
            .map(|&it| ProgramView::new(db, program, it, false))
            .collect()
    };
    let guess = |views: &[&dyn ambit_analysis::Program]| {
        let members = bodies.iter().zip(&subjects).zip(views);
        guess_together(&Vec::from_iter(members.map(
            |((function, subject), &program)| Member {
                function,
                subject,
                program,
            },
        )))
    };
    catch_panic(|| stored(db, key, &views, guess).0).ok()?
}

/// Empty unless the function is in a small cycle with others.
#[salsa::tracked]
fn component<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Function<'db>> {
    components(db, program)
        .get(&function)
        .cloned()
        .unwrap_or_default()
}

#[salsa::tracked]
fn components<'db>(
    db: &'db dyn Db,
    program: Program,
) -> FxHashMap<Function<'db>, Vec<Function<'db>>> {
    let (order, callees) = (
        &call_graph(db, program).order,
        &ranking(db, program).callees,
    );
    let edges = (0..)
        .zip(callees)
        .flat_map(|(caller, own)| own.iter().map(move |&it| (caller, it as u32)));
    let mut all = FxHashMap::default();
    for mut places in kosaraju_scc(&DiGraph::<(), ()>::from_edges(edges))
        .into_iter()
        .filter(|it| (2..=MOST_MEMBERS).contains(&it.len()))
    {
        places.sort_unstable();
        let members: Vec<Function<'db>> = places.iter().map(|it| order[it.index()]).collect();
        all.extend(members.iter().map(|&it| (it, members.clone())));
    }
    all
}
