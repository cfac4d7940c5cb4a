//! Ranks the functions in depth-first postorder of their calls, by name and through pointers. A first
//! pass uses only the summaries of those ranked before it, so that recursion never makes one query wait
//! for itself.

use ambit_ir::Name;

use super::definitions::name_of;
use super::graph::call_graph;
use super::pointers::points_to;
use super::resolution::links;
use crate::inputs::{Db, Program};
use crate::queries::Function;

/// Functions are known by their places in the call graph's list.
#[derive(PartialEq, Eq)]
pub(crate) struct Ranking {
    pub ranks: Vec<usize>,
    pub callees: Vec<Vec<usize>>,
}

/// A function that another one may call.
#[derive(Clone, PartialEq, Eq, salsa::SalsaValue)]
pub(crate) struct Callee<'db> {
    pub name: Name,
    /// `None` where it is not clear which definition counts.
    pub function: Option<Function<'db>>,
    pub comes_first: bool,
}

#[salsa::tracked]
pub(crate) fn ranking(db: &dyn Db, program: Program) -> Ranking {
    let (graph, solution) = (call_graph(db, program), points_to(db, program));
    let callees = graph.order.iter().enumerate().map(|(own, &function)| {
        let named = graph
            .callees_of(function)
            .filter_map(|it| graph.position(it));
        named
            .chain(solution.iter().flat_map(|it| it.callees(own)).copied())
            .collect()
    });
    let callees: Vec<Vec<usize>> = callees.collect();
    let (mut ranks, mut is_seen, mut count) =
        (vec![0; callees.len()], vec![false; callees.len()], 0);
    for &root in &graph.roots {
        let mut path =
            Vec::from_iter((!std::mem::replace(&mut is_seen[root], true)).then_some((root, 0)));
        while let Some((own, next)) = path.pop() {
            let Some(&callee) = callees[own].get(next) else {
                (ranks[own], count) = (count, count + 1);
                continue;
            };
            path.push((own, next + 1));
            path.extend((!std::mem::replace(&mut is_seen[callee], true)).then_some((callee, 0)));
        }
    }
    Ranking { ranks, callees }
}

#[salsa::tracked]
pub(crate) fn callees<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Callee<'db>> {
    let (graph, Ranking { ranks, .. }) = (call_graph(db, program), ranking(db, program));
    let Some(own) = graph.position(function) else {
        return Vec::new();
    };
    let named = links(db, program, function)
        .iter()
        .map(|it| (it.name.clone(), it.function));
    let stored = points_to(db, program)
        .iter()
        .flat_map(|it| it.callees(own))
        .map(|&it| graph.order[it]);
    let all = stored
        .map(|it| (name_of(db, it).clone(), Some(it)))
        .chain(named);
    let comes_first = |callee: Option<Function<'db>>| {
        callee
            .and_then(|it| graph.position(it))
            .is_some_and(|it| ranks[it] < ranks[own])
    };
    all.map(|(name, function)| Callee {
        name,
        function,
        comes_first: comes_first(function),
    })
    .collect()
}

/// Whether a function is ranked before one that calls it.
#[salsa::tracked]
pub(crate) fn comes_before<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    caller: Function<'db>,
) -> bool {
    callees(db, program, caller)
        .iter()
        .any(|it| it.function == Some(function) && it.comes_first)
}
