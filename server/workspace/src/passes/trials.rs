//! What a function's first pass would find, if some clauses were written before it or before a callee.

use std::sync::Arc;

use ambit_analysis::{Subject, Summarized, summarize};
use ambit_contract::Declared;
use ambit_preprocess::Symbol;

use super::contracts::{contradictory, declared, written_for};
use super::subject::subject;
use super::view::ProgramView;
use crate::inputs::{Db, Program};
use crate::link::name_of;
use crate::queries::{Function, annotation_tokens, catch_panic, file_scope, ir};

/// What clauses before the item at a position add to its contract, unless one is not understood.
pub fn read_clauses<'db>(
    db: &'db dyn Db,
    function: Function<'db>,
    position: usize,
    clauses: &str,
) -> Option<Declared> {
    let (scope, tokens) = (
        file_scope(db, function.unit(db)),
        annotation_tokens(db, function.unit(db), clauses),
    );
    let (before, after) = (
        scope.contract_at(position, &[]),
        scope.contract_at(position, &tokens),
    );
    (after.rejected.len() == before.rejected.len() && after.places.len() > before.places.len())
        .then_some(after.declared)
}

/// `position` is that of the function, or of the prototype of a callee without a body. `None` where the clauses
/// are not understood, or nothing can meet them.
pub fn contract_trial<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    position: usize,
    clauses: &str,
) -> Option<Summarized> {
    let (unit, is_own) = (function.unit(db), position == function.position(db));
    let item = &file_scope(db, unit).items()[position];
    let symbol: Symbol = item.tokens[item.names.first?].symbol;
    let (name, known) = match file_scope(db, unit).linked_name(symbol) {
        _ if is_own => (
            name_of(db, function).clone(),
            declared(db, program, function).clone(),
        ),
        name => (name.clone(), written_for(db, Some(program), unit, &name)),
    };
    let mut all = known.map(Arc::unwrap_or_clone).unwrap_or_default();
    all.add(&read_clauses(db, function, position, clauses)?);
    contradictory(db, unit, &name, &all)
        .is_empty()
        .then_some(())?;
    let (all, own, mut view) = (
        Arc::new(all),
        subject(db, program, function),
        ProgramView::new(db, program, function, false),
    );
    let subject = if is_own {
        Subject {
            declared: Some(Arc::clone(&all)),
            ..own
        }
    } else {
        own
    };
    view.on_trial = Some((name, all));
    let code = ir(db, function).as_ref()?;
    catch_panic(|| summarize(code, &subject, &view)).ok()
}
