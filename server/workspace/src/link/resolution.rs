//! What the call graph says of one function or unit. Each is a small query, so that a change to the
//! graph spreads only to those whose answers it changes.

use ambit_ir::{Linkage, Name};
use ambit_preprocess::Symbol;

use super::definitions::{SymbolKey, definitions, is_closed, is_complete, name_of, unit_named};
use super::graph::call_graph;
use crate::inputs::{Db, Program, Unit};
use crate::queries::{Function, parsed};

/// A function that another one names.
#[derive(Clone, PartialEq, Eq, salsa::SalsaValue)]
pub(crate) struct Link<'db> {
    pub name: Name,
    /// `None` where it is not clear which definition counts.
    pub function: Option<Function<'db>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Copies {
    /// Only those that are checked as part of this unit.
    Own,
    /// All, with another unit's in place of each that this one does not use.
    All,
}

/// The functions of a program, each after those that it names, but for recursion.
pub fn bottom_up(db: &dyn Db, program: Program) -> &[Function<'_>] {
    &call_graph(db, program).order
}

/// The definition behind a name, as code in `unit` sees it.
pub fn find_function<'db>(
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    name: &Name,
) -> Option<Function<'db>> {
    let symbol = Symbol::intern(&name.text);
    let own = |unit: Unit| {
        let function = definitions(db, unit).get(&SymbolKey(symbol)).copied();
        function.filter(|&it| name_of(db, it) == name)
    };
    own(unit).or_else(|| match &name.linkage {
        Linkage::Internal(home) => own(unit_named(db, program, home)?),
        Linkage::External => *call_graph(db, program).externals.get(&SymbolKey(symbol))?,
    })
}

/// The functions of each of a unit's files, with the offsets that their spans count from.
#[salsa::tracked]
pub fn checked_functions<'db>(
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    copies: Copies,
) -> Vec<Vec<(u32, Function<'db>)>> {
    let representatives = &call_graph(db, program).representatives;
    let checked = |&(start, function): &(u32, Function<'db>)| match representatives.get(&function) {
        Some(&other) => (copies == Copies::All).then_some((start, other)),
        None => Some((start, function)),
    };
    let files = parsed(db, unit).files.iter();
    files
        .map(|file| file.functions.iter().filter_map(checked).collect())
        .collect()
}

#[salsa::tracked]
pub(crate) fn links<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Link<'db>> {
    let graph = call_graph(db, program);
    let Some(node) = graph.nodes.get(&function) else {
        return Vec::new();
    };
    let link = |&(SymbolKey(symbol), callee): &(SymbolKey, Option<Function<'db>>)| Link {
        name: callee.map_or(
            Name {
                text: symbol.as_str().into(),
                linkage: Linkage::External,
            },
            |it| name_of(db, it).clone(),
        ),
        function: callee,
    };
    node.callees.iter().map(link).collect()
}

/// All that may call a function. `None` where there may be callers that are not in sight.
#[salsa::tracked]
pub(crate) fn callers<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Vec<Function<'db>>> {
    let (graph, unit) = (call_graph(db, program), function.unit(db));
    let node = graph
        .nodes
        .get(&function)
        .filter(|node| !node.is_address_taken)?;
    let is_in_sight = match name_of(db, function).linkage {
        // Of several functions with one name, calls are only followed to the last.
        Linkage::Internal(_) => {
            is_complete(db, unit)
                && definitions(db, unit).get(&SymbolKey(function.name(db))) == Some(&function)
        }
        Linkage::External => {
            is_closed(db, program)
                && graph.externals.get(&SymbolKey(function.name(db))) == Some(&Some(function))
        }
    };
    is_in_sight.then(|| node.callers.clone())
}

/// Whether it may be called through a pointer.
#[salsa::tracked]
pub fn is_address_taken<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    call_graph(db, program)
        .nodes
        .get(&function)
        .is_some_and(|it| it.is_address_taken)
}

/// Whether another definition may run where an inline one is called.
#[salsa::tracked]
pub fn is_overridden<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    call_graph(db, program).overridden.contains(&function)
}

/// Whether nothing in its own unit leads to a function of an included file. It then stands for the
/// copies in files that do use it, which may have set its statics.
#[salsa::tracked]
pub(crate) fn is_unused<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    let graph = call_graph(db, program);
    graph
        .nodes
        .get(&function)
        .is_some_and(|it| it.position >= graph.first_unused)
}

/// Whether it has callers, and no others than those that the program shows.
pub fn callers_in_sight<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    callers(db, program, function)
        .as_ref()
        .is_some_and(|it| it.iter().any(|&it| it != function))
}

/// How a function stands in the call graph.
#[derive(Clone, PartialEq, Eq, salsa::SalsaValue)]
pub struct Neighbours<'db> {
    /// The functions that its tokens name.
    pub named: Vec<Function<'db>>,

    pub is_address_taken: bool,
    pub is_interrupt_handler: bool,
}

pub fn neighbours<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Neighbours<'db> {
    let graph = call_graph(db, program);
    Neighbours {
        named: graph.callees_of(function).collect(),

        is_address_taken: graph.nodes[&function].is_address_taken,
        is_interrupt_handler: graph.interrupt_handlers.contains(&function),
    }
}

/// The function that a call of a name in `unit` runs. A header's wrapper around a library function is none.
pub fn called_function<'db>(
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    name: &Name,
) -> Option<Function<'db>> {
    let graph = call_graph(db, program);
    let named = graph
        .resolve(db, unit, Symbol::intern(&name.text))
        .flatten()
        .filter(|&it| name_of(db, it) == name);
    let elsewhere = || find_function(db, program, unit, name).filter(|&it| it.unit(db) != unit);
    named
        .or_else(elsewhere)
        .filter(|it| !graph.overridden.contains(it))
}
