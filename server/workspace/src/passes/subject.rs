//! What the analysis is told of the function itself, and of the settings.

use ambit_analysis::{Options, Subject, Techniques};
use ambit_ir::Name;

use super::contracts::{declared, written_for};
use crate::config::{Domain, Settings};
use crate::inputs::{Db, Program, Unit};
use crate::link::{
    call_graph, clauses_for, has_volatile_aliases, name_of, others_write_memory,
    sets_standard_streams, sites,
};
use crate::queries::Function;

pub(super) fn subject(db: &dyn Db, program: Program, function: Function<'_>) -> Subject {
    Subject {
        options: *options(db, program, function.unit(db)),
        has_volatile_aliases: *has_volatile_aliases(db, program, function),
        sites: sites(db, program, function).clone(),
        clauses: clauses_for(db, program, function).clone(),
        declared: declared(db, program, function).clone(),
        ..subject_of_sketch(db, program, function)
    }
}

/// It asks nothing of other functions.
pub(super) fn subject_of_sketch(db: &dyn Db, program: Program, function: Function<'_>) -> Subject {
    let (unit, name) = (function.unit(db), name_of(db, function));
    Subject {
        is_entry: is_entry(db, program, function),
        declared: written_for(db, None, unit, name),
        ..subject_without_body(db, unit, name.clone())
    }
}

pub(super) fn subject_without_body(db: &dyn Db, unit: Unit, name: Name) -> Subject {
    Subject {
        name,
        options: options_of_sketch(unit.settings(db)),
        is_entry: false,
        declared: None,
        is_start: false,
        has_volatile_aliases: false,
        arguments: Vec::new(),
        sites: Default::default(),
        clauses: Vec::new(),
    }
}

pub(super) fn is_entry(db: &dyn Db, program: Program, function: Function<'_>) -> bool {
    let name = function.name(db).as_str();
    program.entries(db).iter().any(|entry| entry == name)
        || (name == "main" && program.entries(db).is_empty())
}

#[salsa::tracked]
fn options(db: &dyn Db, program: Program, unit: Unit) -> Options {
    let (settings, is_closed) = (unit.settings(db), !program.entries(db).is_empty());
    let graph = call_graph(db, program);
    Options {
        techniques: techniques(settings),
        is_closed,
        has_callbacks: is_closed && graph.has_callbacks(),
        has_memory_streams: graph.facilities.memory_streams,
        sets_standard_streams: sets_standard_streams(db, program),
        others_write_memory: others_write_memory(db, program),
        ..options_of_sketch(settings)
    }
}

/// They assume the worst of the rest of the program.
fn options_of_sketch(settings: &Settings) -> Options {
    Options {
        relations: settings.domain >= Domain::Octagon,
        solver: settings.solver,
        techniques: Techniques::ANNOTATION,
        malloc_may_fail: settings.malloc_may_fail,
        is_closed: false,
        has_callbacks: true,
        has_memory_streams: true,
        sets_standard_streams: false,
        others_write_memory: false,
    }
}

fn techniques(settings: &Settings) -> Techniques {
    let linear = (settings.domain == Domain::Polyhedra).then_some(Techniques::LINEAR);
    settings.refine | linear.unwrap_or_default() | Techniques::ANNOTATION
}
