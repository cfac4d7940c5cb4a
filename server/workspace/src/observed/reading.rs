//! The ways to read the program, each with its note.
//!
//! All that the crate's other queries say of one function or its unit counts as part of that function. So whatever hands out a
//! function notes it, and those queries need no note of their own.

use std::sync::Arc;

use ambit_analysis::{Analysis, Contract};
use ambit_contract::Declared;
use ambit_ir::{Initial, Name, ObjectData};
use ambit_lower::Lowered;
use salsa::plumbing::AsId;

use super::trace::{Seen, note};
use crate::inputs::{Db, Program, Unit};
use crate::link::{self, Copies};
use crate::passes::{self, Stage};
use crate::queries::{self, Function};

/// For a function that a [`Compared`](super::Compared) has named.
pub fn seen(function: Function<'_>) -> Function<'_> {
    note(|| Seen::Function(function.as_id()));
    function
}

pub fn lowered<'db>(db: &'db dyn Db, function: Function<'db>) -> &'db Lowered {
    queries::lowered(db, seen(function))
}

/// For what is read of every function of a program.
pub fn with_lowered<'db, T>(
    db: &'db dyn Db,
    function: Function<'db>,
    read: impl FnOnce(&Lowered) -> T,
) -> T {
    queries::with_lowered(db, seen(function), read)
}

pub fn contract<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Option<&'db Contract> {
    note(|| {
        Seen::Pass(
            function.as_id(),
            if stage == Stage::Sketch {
                stage
            } else {
                Stage::Quick
            },
        )
    });
    passes::contract(db, program, function, stage)
}

pub fn failure<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Option<&'db String> {
    note(|| Seen::Pass(function.as_id(), stage));
    passes::failure(db, program, function, stage)
}

pub fn analysis<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Arc<Analysis> {
    note(|| Seen::Pass(function.as_id(), stage));
    passes::analysis(db, program, function, stage)
}

pub fn find_function<'db>(
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    name: &Name,
) -> Option<Function<'db>> {
    note(|| Seen::Callee(unit, name.clone()));
    link::find_function(db, program, unit, name).map(seen)
}

pub fn called_function<'db>(
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    name: &Name,
) -> Option<Function<'db>> {
    note(|| Seen::Callee(unit, name.clone()));
    link::called_function(db, program, unit, name).map(seen)
}

pub fn written_for(
    db: &dyn Db,
    program: Option<Program>,
    unit: Unit,
    name: &Name,
) -> Option<Arc<Declared>> {
    note(|| Seen::Callee(unit, name.clone()));
    passes::written_for(db, program, unit, name)
}

pub fn untrusted_parameters(
    db: &dyn Db,
    program: Program,
    unit: Unit,
    name: &Name,
) -> Vec<Option<u32>> {
    note(|| Seen::Callee(unit, name.clone()));
    link::untrusted_parameters(db, program, unit, name)
}

pub fn initializer(db: &dyn Db, program: Program, name: &Name) -> Option<Arc<[Initial]>> {
    note(|| Seen::Global(name.clone()));
    link::initializer(db, program, name)
}

pub fn changes_unseen<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    object: Option<&ObjectData>,
) -> bool {
    object
        .and_then(ObjectData::name)
        .into_iter()
        .for_each(|name| note(|| Seen::Global(name.clone())));
    link::changes_unseen(db, program, function, object)
}

pub fn outermost_callers<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Function<'db>> {
    link::outermost_callers(db, program, function)
        .iter()
        .copied()
        .map(seen)
        .collect()
}

pub fn bottom_up(db: &dyn Db, program: Program) -> &[Function<'_>] {
    note(|| Seen::Everything);
    link::bottom_up(db, program)
}

pub fn checked_functions(
    db: &dyn Db,
    program: Program,
    unit: Unit,
    copies: Copies,
) -> &[Vec<(u32, Function<'_>)>] {
    note(|| Seen::Everything);
    link::checked_functions(db, program, unit, copies)
}
