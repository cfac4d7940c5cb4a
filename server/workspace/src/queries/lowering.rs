//! From the items of a unit to its file scope and each function's IR.

use std::sync::Arc;

use ambit_lower::{Behind, FileScope, Form, Load, Lowered};
use ambit_preprocess::ProblemKind;
use ambit_syntax::Item;

use super::catch_panic;
use super::parsing::{Function, parsed};
use crate::inputs::{Counter, Db, Unit};

#[salsa::tracked(no_eq)]
pub fn file_scope(db: &dyn Db, unit: Unit) -> FileScope {
    let Interfaces {
        items,
        lacks_headers,
    } = interfaces(db, unit);
    let path = Arc::clone(unit.name(db));
    FileScope::new(
        path,
        items.clone(),
        unit.build(db).target.clone(),
        *lacks_headers,
    )
}

/// Salsa drops those that were used longest ago at each edit, and between the parts of a pass over a large program.
#[salsa::tracked(lru = 3000)]
pub fn lowered<'db>(db: &'db dyn Db, function: Function<'db>) -> Lowered {
    lower(db, function, file_scope(db, function.unit(db)))
}

/// The scope is that of its unit, or a copy.
pub(super) fn lower<'db>(db: &'db dyn Db, function: Function<'db>, scope: &FileScope) -> Lowered {
    let (shared, key) = (db.shared(), (function.unit(db), function.name(db)));
    db.unwind_if_revision_cancelled();
    let (item, position, is_damaged) = (
        function.item(db),
        function.position(db),
        function.is_damaged(db),
    );
    let mut kept = shared.take_tree(key);
    let lowered = catch_panic(|| {
        ambit_lower::lower_function(
            scope,
            position,
            item,
            is_damaged,
            &mut kept,
            Form::Simplified,
        )
    });
    shared.count(Counter::Lowered, 1);
    shared.count(Counter::EditedTrees, std::mem::take(&mut kept.edits));
    shared.keep_tree(key, kept);
    lowered.unwrap_or_else(|message| Lowered::failed(item, message))
}

/// For the analyses of dependences, which most programs never ask for.
#[salsa::tracked]
pub fn lowered_verbatim<'db>(db: &'db dyn Db, function: Function<'db>) -> Lowered {
    db.unwind_if_revision_cancelled();
    let (scope, item) = (file_scope(db, function.unit(db)), function.item(db));
    let (position, is_damaged) = (function.position(db), function.is_damaged(db));
    let lowered = catch_panic(|| {
        ambit_lower::lower_function(
            scope,
            position,
            item,
            is_damaged,
            &mut Default::default(),
            Form::Verbatim,
        )
    });
    lowered.unwrap_or_else(|message| Lowered::failed(item, message))
}

/// A query of its own, so that a report need not be made again when another declaration changes.
#[salsa::tracked]
pub fn name_behind<'db>(
    db: &'db dyn Db,
    function: Function<'db>,
    parameter: u32,
    loads: Vec<Load>,
) -> Option<String> {
    let (scope, position) = (file_scope(db, function.unit(db)), function.position(db));
    ambit_lower::name_behind(scope, position, function.item(db), parameter, &loads)
}

#[salsa::tracked]
pub fn type_behind<'db>(
    db: &'db dyn Db,
    function: Function<'db>,
    parameter: u32,
    loads: Vec<Load>,
) -> Option<Behind> {
    let (scope, position) = (file_scope(db, function.unit(db)), function.position(db));
    ambit_lower::type_behind(scope, position, function.item(db), parameter, &loads)
}

/// The items of a unit, equal as long as only function bodies and positions change.
struct Interfaces {
    items: Arc<[Arc<Item>]>,
    lacks_headers: bool,
}

impl PartialEq for Interfaces {
    fn eq(&self, other: &Interfaces) -> bool {
        let is_same = |(a, b): (&Arc<Item>, &Arc<Item>)| Arc::ptr_eq(a, b) || a.has_interface_of(b);
        (self.lacks_headers, self.items.len()) == (other.lacks_headers, other.items.len())
            && self.items.iter().zip(&*other.items).all(is_same)
    }
}

#[salsa::tracked]
fn interfaces(db: &dyn Db, unit: Unit) -> Interfaces {
    let parsed = parsed(db, unit);
    let items = parsed
        .items
        .iter()
        .map(|placed| Arc::clone(&placed.item))
        .collect();
    let lacks_headers = parsed
        .problems
        .iter()
        .any(|it| it.kind == ProblemKind::MissingHeader);
    Interfaces {
        items,
        lacks_headers,
    }
}
