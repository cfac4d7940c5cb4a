//! Escape analysis: follows the addresses of functions and of changing globals from one function to
//! the next.

use ambit_analysis::{Sink, Source};
use ambit_ir::{Linkage, Name};
use rustc_hash::FxHashSet;

use super::definitions::{initializer, name_of};
use super::facts::flows;
use super::graph::call_graph;
use super::pointers::points_to;
use super::resolution::links;
use crate::inputs::{Db, Program};
use crate::queries::{Function, Home};

/// How far an address gets.
#[derive(Default)]
pub(crate) struct Escape<'db> {
    /// The functions in which a pointer may hold it.
    pub holders: FxHashSet<Function<'db>>,
    /// Whether it gets into memory, from where any function may load it.
    pub is_anywhere: bool,
    /// Whether code that has neither a body nor a row in the library's table is given it, or can find it.
    pub reaches_unknown_code: bool,
    /// Whether it becomes a number or is stored at a fixed address, as where hardware is given it.
    pub reaches_hardware: bool,
    /// The globals that it is stored in, or behind.
    pub tables: FxHashSet<Name>,
}

pub(super) fn escape_of<'db>(
    db: &'db dyn Db,
    program: Program,
    mut pending: Vec<(Function<'db>, Source)>,
) -> Escape<'db> {
    let (mut escape, mut seen) = (Escape::default(), FxHashSet::default());
    while let Some((function, source)) = pending.pop() {
        if !seen.insert((function, source.clone())) {
            continue;
        }
        escape
            .holders
            .extend(matches!(source, Source::Parameter(_)).then_some(function));
        for sink in flows(db, function).from(&source) {
            escape.holders.insert(function);
            match sink {
                Sink::Mixed => {}
                Sink::Anywhere => escape.is_anywhere = true,
                Sink::Outside => {
                    (escape.reaches_unknown_code, escape.reaches_hardware) = (true, true)
                }
                Sink::Behind(name) => {
                    escape.tables.insert(name.clone());
                    escape.reaches_unknown_code |= is_unknown_code(db, program, function, name)
                }
                Sink::Argument(name, index) => {
                    match links(db, program, function)
                        .iter()
                        .find(|it| it.name == *name)
                    {
                        Some(link) => match link.function {
                            Some(callee) => pending.push((callee, Source::Parameter(*index))),
                            None => escape.is_anywhere = true,
                        },
                        None => {
                            escape.reaches_unknown_code |= !ambit_analysis::is_modelled(&name.text)
                        }
                    }
                }
            }
        }
    }
    escape
}

/// Whether a name that a function uses has neither a definition nor a row.
pub(super) fn is_unknown_code<'db>(
    db: &'db dyn Db,
    program: Program,
    user: Function<'db>,
    name: &Name,
) -> bool {
    !ambit_analysis::is_modelled(&name.text)
        && !links(db, program, user).iter().any(|it| it.name == *name)
        && name.linkage == Linkage::External
        && initializer(db, program, name).is_none()
}

/// Whether a function may be called in a way that is not held against its precondition.
#[salsa::tracked]
pub fn has_unchecked_callers<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> bool {
    let (graph, name) = (call_graph(db, program), name_of(db, function));
    let is_taken = graph
        .address_takers(function)
        .is_none_or(|it| !it.is_empty());
    let found = || {
        points_to(db, program)
            .as_ref()
            .zip(graph.position(function))
    };
    (is_taken && found().is_none_or(|(it, part)| it.has_unchecked_callers(part)))
        || graph
            .callers_of(function)
            .iter()
            .any(|it| it.home(db) == Home::System)
        || (name.linkage == Linkage::External
            && graph.is_ambiguous(function.name(db))
            && *has_unlinked_calls(db, program, function))
}

/// Whether some file names a function that several others define.
#[salsa::tracked]
fn has_unlinked_calls<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    let (name, all) = (name_of(db, function), &call_graph(db, program).order);
    all.iter()
        .flat_map(|&it| links(db, program, it))
        .any(|it| it.function.is_none() && it.name == *name)
}
