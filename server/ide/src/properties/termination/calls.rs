//! Which functions each call may run, and which functions call each other.

use ambit_ir::{Op, Value};
use ambit_workspace::{Db, Function, Program, bottom_up, find_function, lowered, sites};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::facts::called;

/// Each call with each function in sight that it may run, by name or through a pointer.
#[salsa::tracked]
pub(super) fn edges<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Edge<'db>> {
    let Some(ir) = lowered(db, function).function.as_deref() else {
        return Vec::new();
    };
    let mut all = Vec::new();
    for &call in ir
        .blocks
        .values()
        .flat_map(|it| &it.body)
        .filter(|&&it| matches!(ir.op(it), Op::Call(_)))
    {
        let names = match called(ir, call) {
            Some(name) => std::slice::from_ref(name),
            None => sites(db, program, function)
                .targets
                .get(&call)
                .map_or(&[][..], |it| &it.functions),
        };
        let callees = names
            .iter()
            .filter_map(|it| find_function(db, program, function.unit(db), it));
        all.extend(callees.map(|callee| Edge { call, callee }));
    }
    all
}

#[derive(Clone, Copy, PartialEq, Eq, salsa::SalsaValue)]
pub(super) struct Edge<'db> {
    pub call: Value,
    pub callee: Function<'db>,
}

/// The functions that it may call and that may call it, itself first. There are none unless it is recursive.
#[salsa::tracked]
pub(super) fn cycle_of<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Function<'db>> {
    let Some(cycle) = cycles(db, program).iter().find(|it| it.contains(&function)) else {
        return Vec::new();
    };
    std::iter::once(function)
        .chain(cycle.iter().copied().filter(|&it| it != function))
        .collect()
}

#[salsa::tracked]
fn cycles<'db>(db: &'db dyn Db, program: Program) -> Vec<Vec<Function<'db>>> {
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
        .map(|it| it.iter().map(|it| all[it.index()]).collect())
        .collect()
}

/// Most edits leave this equal, so that the cycles are not sought again.
#[salsa::tracked]
fn callees<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Vec<Function<'db>> {
    edges(db, program, function)
        .iter()
        .map(|it| it.callee)
        .collect()
}
