//! The declared contract that a body and all of its calls agree on.

use std::sync::Arc;

use ambit_analysis::{Subject, contradictions, holds_at_start};
use ambit_contract::{Declared, Source};
use ambit_ir::Name;

use super::subject::subject_without_body;
use super::view::SketchView;
use crate::inputs::{Db, Program, Unit};
use crate::link::{GlobalName, add_invariants, item_contract, name_of, written};
use crate::queries::{Function, catch_panic, file_scope};

/// That of a function with a body.
#[salsa::tracked]
pub fn declared<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Declared>> {
    let (unit, name) = (function.unit(db), name_of(db, function));
    let mut all = written_for(db, Some(program), unit, name)
        .map(Arc::unwrap_or_clone)
        .unwrap_or_default();
    add_invariants(
        db,
        program,
        function,
        &|it| false_at_start(db, program).contains(&it.source),
        &mut all,
    );
    let refused = contradictory(db, unit, name, &all);
    without(all, &refused)
}

/// The clauses that are written for a name, and that no call can meet.
pub fn refused_clauses<'db>(
    db: &'db dyn Db,
    program: Option<Program>,
    unit: Unit,
    name: &Name,
) -> &'db [Source] {
    &consistent(db, program, unit, GlobalName::new(db, name.clone())).1
}

/// Those that no call can meet only because of an invariant.
pub fn refused_invariants<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Source> {
    let (mut all, kept) = (Declared::default(), declared(db, program, function));
    add_invariants(
        db,
        program,
        function,
        &|it| false_at_start(db, program).contains(&it.source),
        &mut all,
    );
    let is_kept = |source: &Source| {
        kept.iter()
            .flat_map(|it| &it.requires)
            .any(|it| it.source == *source)
    };
    all.requires
        .into_iter()
        .map(|it| it.source)
        .filter(|it| !is_kept(it))
        .collect()
}

/// The invariants of globals that their initializers break.
#[salsa::tracked]
fn false_at_start(db: &dyn Db, program: Program) -> Vec<Source> {
    let broken = crate::link::invariant_items(db, program)
        .iter()
        .filter(|it| holds_initially(db, program, it.0, it.1) == Some(false));
    broken
        .filter_map(|it| {
            Some(
                item_contract(db, it.0, it.1)
                    .invariant
                    .as_ref()?
                    .stated
                    .source
                    .clone(),
            )
        })
        .collect()
}

/// Whether the globals' initializers meet the invariant at a position, if that is known.
#[salsa::tracked(returns(copy))]
pub fn holds_initially(db: &dyn Db, program: Program, unit: Unit, position: usize) -> Option<bool> {
    let invariant = item_contract(db, unit, position)
        .invariant
        .as_ref()
        .filter(|it| it.record.is_none())?;
    let name = file_scope(db, unit).linked_name(ambit_preprocess::Symbol::intern(
        invariant.stated.source.owner,
    ));
    let (subject, view) = (
        Subject {
            is_start: true,
            ..subject_without_body(db, unit, name)
        },
        SketchView {
            db,
            unit,
            at_start_of: Some(program),
        },
    );
    catch_panic(|| {
        holds_at_start(
            &file_scope(db, unit).blank_function(),
            &invariant.stated.predicate,
            &subject,
            &view,
        )
    })
    .ok()?
}

/// What a unit sees written for a name, in all of a program or else by itself.
pub fn written_for(
    db: &dyn Db,
    program: Option<Program>,
    unit: Unit,
    name: &Name,
) -> Option<Arc<Declared>> {
    consistent(db, program, unit, GlobalName::new(db, name.clone()))
        .0
        .clone()
}

#[salsa::tracked]
fn consistent<'db>(
    db: &'db dyn Db,
    program: Option<Program>,
    unit: Unit,
    name: GlobalName<'db>,
) -> (Option<Arc<Declared>>, Vec<Source>) {
    let all = written(db, program, unit, name.name(db));
    let refused = contradictory(db, unit, name.name(db), &all);
    (without(all, &refused), refused)
}

pub(super) fn contradictory(db: &dyn Db, unit: Unit, name: &Name, all: &Declared) -> Vec<Source> {
    if all.requires.is_empty() && all.ensures.is_empty() {
        return Vec::new();
    }
    let (subject, view) = (
        subject_without_body(db, unit, name.clone()),
        SketchView {
            db,
            unit,
            at_start_of: None,
        },
    );
    catch_panic(|| contradictions(&file_scope(db, unit).blank_function(), all, &subject, &view))
        .unwrap_or_default()
}

fn without(mut all: Declared, refused: &[Source]) -> Option<Arc<Declared>> {
    [&mut all.requires, &mut all.ensures]
        .into_iter()
        .for_each(|it| it.retain(|it| !refused.contains(&it.source)));
    (!all.is_empty()).then(|| Arc::new(all))
}
