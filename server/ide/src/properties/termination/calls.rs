//! Which functions each call may run, and which functions call each other.

use ambit_ir::Value;
use ambit_workspace::{Compared, Db, Function, Program, Traced, bottom_up, find_function, sites};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::aliases::aliased_function;
use crate::context::{Steady, calls_in};

/// Each function of a cycle of calls follows the paths of all the others.
pub(super) const MOST_MEMBERS: usize = 4;

/// Each call with each function in sight that it may run, by name or through a pointer.
#[salsa::tracked]
pub(super) fn edges<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<Edge<'db>>> {
    Traced::of(db, || {
        let mut all = Vec::new();
        for own in calls_in(db, function).iter() {
            let call = own.value;
            let names = match &own.callee {
                Some(name) => std::slice::from_ref(name),
                None => sites(db, program, function)
                    .targets
                    .get(&call)
                    .map_or(&[][..], |it| &it.functions),
            };
            let callees = names.iter().filter_map(|it| {
                find_function(db, program, function.unit(db), it)
                    .or_else(|| Some(aliased_function(db, program, function.unit(db), it)?.0))
            });
            all.extend(callees.map(|callee| Edge { call, callee }));
        }
        all
    })
}

#[derive(Clone, Copy, PartialEq, Eq, salsa::SalsaValue)]
pub(super) struct Edge<'db> {
    pub call: Value,
    pub callee: Function<'db>,
}

/// The functions that it may call and that may call it, itself first, up to one more than are followed. There are none unless it is recursive.
#[salsa::tracked]
pub(crate) fn cycle_of<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Compared<Vec<Function<'db>>> {
    Compared::of(Steady::Cycle.number(0), Some(function), || {
        let Some(cycle) = cycles(db, program).get(&function) else {
            return Vec::new();
        };
        std::iter::once(function)
            .chain(
                cycle
                    .iter()
                    .copied()
                    .filter(|&it| it != function)
                    .take(MOST_MEMBERS),
            )
            .collect()
    })
}

#[salsa::tracked]
fn cycles<'db>(
    db: &'db dyn Db,
    program: Program,
) -> Traced<FxHashMap<Function<'db>, Vec<Function<'db>>>> {
    Traced::of(db, || {
        let (all, mut graph) = (bottom_up(db, program), DiGraph::<(), ()>::new());
        let nodes: FxHashMap<Function<'db>, NodeIndex> =
            all.iter().map(|&it| (it, graph.add_node(()))).collect();
        for function in all {
            let callees = callees(db, program, *function)
                .iter()
                .filter_map(|it| nodes.get(it));
            graph.extend_with_edges(callees.map(|&it| (nodes[function], it)));
        }
        let components = kosaraju_scc(&graph).into_iter();
        components
            .filter(|it| it.len() > 1 || graph.contains_edge(it[0], it[0]))
            .flat_map(|members| {
                let some = Vec::from_iter(
                    members
                        .iter()
                        .take(MOST_MEMBERS + 1)
                        .map(|it| all[it.index()]),
                );
                members
                    .into_iter()
                    .map(move |it| (all[it.index()], some.clone()))
            })
            .collect()
    })
}

/// Most edits leave this equal, so that the cycles are not sought again.
#[salsa::tracked]
pub(crate) fn callees<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<Function<'db>>> {
    Traced::of(db, || {
        edges(db, program, function)
            .iter()
            .map(|it| it.callee)
            .collect()
    })
}
