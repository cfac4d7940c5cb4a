//! What one unit defines, and whether all code that can name them is in sight.

use std::sync::Arc;

use ambit_ir::{Initial, Linkage, Name};
use ambit_preprocess::{Symbol, sym};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::inputs::{Db, Program, Unit};
use crate::queries::{Function, Home, file_scope, parsed};

/// A symbol, as salsa lets it stand beside a function.
#[derive(Clone, Copy, PartialEq, Eq, Hash, salsa::SalsaValue)]
pub(super) struct SymbolKey(pub Symbol);

pub fn is_defined(db: &dyn Db, program: Program, name: &str) -> bool {
    let key = SymbolKey(Symbol::intern(name));
    program
        .units(db)
        .iter()
        .any(|&unit| definitions(db, unit).contains_key(&key))
}

/// A unit's own definition of a name. A header's wrapper around a library function says less than the
/// library's row, and does not count.
pub(crate) fn own_definition(db: &dyn Db, unit: Unit, name: Symbol) -> Option<Function<'_>> {
    let is_wrapper = |it: &Function<'_>| {
        ambit_analysis::is_modelled(name.as_str())
            && !is_root(db, *it)
            && name_of(db, *it).linkage == Linkage::External
    };
    definitions(db, unit)
        .get(&SymbolKey(name))
        .copied()
        .filter(|it| !is_wrapper(it))
}

#[salsa::tracked]
pub fn name_of<'db>(db: &'db dyn Db, function: Function<'db>) -> Name {
    file_scope(db, function.unit(db)).linked_name(function.name(db))
}

/// The initializer of a global at file scope. Without one it is zero.
pub fn initializer(db: &dyn Db, program: Program, name: &Name) -> Option<Arc<[Initial]>> {
    let symbol = Symbol::intern(&name.text);
    let homes = match &name.linkage {
        Linkage::Internal(home) => Vec::from_iter(unit_named(db, program, home)),
        Linkage::External => possible_homes(db, program, symbol).to_vec(),
    };
    let found = homes
        .into_iter()
        .filter_map(|unit| file_scope(db, unit).definition(symbol));
    let found: Vec<_> = found.filter(|object| object.name() == Some(name)).collect();
    match found
        .iter()
        .filter_map(|object| object.initial.as_ref())
        .collect::<Vec<_>>()[..]
    {
        [] => found.first().map(|_| Arc::default()),
        [only] => Some(Arc::clone(only)),
        _ => None,
    }
}

/// Whether all code that can name the unit's statics is in sight.
pub(crate) fn is_complete(db: &dyn Db, unit: Unit) -> bool {
    !file_scope(db, unit).lacks_headers()
        && unit
            .path(db)
            .extension()
            .is_some_and(|it| it.eq_ignore_ascii_case("c") || it == "i")
}

/// Whether all code that can name anything is.
pub(crate) fn is_closed(db: &dyn Db, program: Program) -> bool {
    !program.entries(db).is_empty() && program.units(db).iter().all(|&unit| is_complete(db, unit))
}

#[salsa::tracked]
pub(super) fn functions(db: &dyn Db, unit: Unit) -> Vec<Function<'_>> {
    parsed(db, unit).all_functions.clone()
}

#[salsa::tracked]
pub(super) fn definitions(db: &dyn Db, unit: Unit) -> FxHashMap<SymbolKey, Function<'_>> {
    functions(db, unit)
        .iter()
        .map(|&function| (SymbolKey(function.name(db)), function))
        .collect()
}

/// Whether a function counts even if nothing in sight calls it. In a header, that takes a definition
/// which other files can link to.
pub(super) fn is_root<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    function.home(db) == Home::Main || is_exported(db, function)
}

/// Whether other files can link to it, as they cannot to a static or to a mere inline definition.
pub(super) fn is_exported<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    exported(db, function.unit(db)).contains(&function)
}

/// One query for a unit, since each has its own copy of every function of its headers.
#[salsa::tracked]
fn exported(db: &dyn Db, unit: Unit) -> FxHashSet<Function<'_>> {
    let is_exported = |&function: &Function<'_>| {
        // Most are the statics of headers, which nothing else needs lowered.
        let is_static = function
            .item(db)
            .tokens
            .iter()
            .take(2)
            .any(|it| it.is(sym::STATIC));
        !is_static
            && name_of(db, function).linkage == Linkage::External
            && file_scope(db, unit).emits(function.name(db))
    };
    functions(db, unit)
        .iter()
        .copied()
        .filter(is_exported)
        .collect()
}

/// The unit that internal names with this text belong to.
pub(crate) fn unit_named(db: &dyn Db, program: Program, name: &str) -> Option<Unit> {
    units_by_name(db, program).get(name).copied()
}

#[salsa::tracked]
fn units_by_name(db: &dyn Db, program: Program) -> FxHashMap<Arc<str>, Unit> {
    program
        .units(db)
        .iter()
        .rev()
        .map(|&it| (Arc::clone(it.name(db)), it))
        .collect()
}

/// The units that may define a name, and not just declare it.
pub(super) fn possible_homes(db: &dyn Db, program: Program, name: Symbol) -> &[Unit] {
    homes_by_name(db, program)
        .get(&name)
        .map_or(&[], Vec::as_slice)
}

#[salsa::tracked]
fn homes_by_name(db: &dyn Db, program: Program) -> FxHashMap<Symbol, Vec<Unit>> {
    let mut all = FxHashMap::<Symbol, Vec<Unit>>::default();
    for &unit in program.units(db) {
        for item in file_scope(db, unit)
            .items()
            .iter()
            .filter(|it| it.may_define())
        {
            for &name in &item.names.ordinary {
                let homes = all.entry(name).or_default();
                homes.extend((homes.last() != Some(&unit)).then_some(unit));
            }
        }
    }
    all
}

/// The function that is the item at a position.
pub(crate) fn function_at(db: &dyn Db, unit: Unit, position: usize) -> Option<Function<'_>> {
    let all = functions_by_position(db, unit);
    all.binary_search_by_key(&position, |it| it.0)
        .ok()
        .map(|it| all[it].1)
}

#[salsa::tracked]
fn functions_by_position(db: &dyn Db, unit: Unit) -> Vec<(usize, Function<'_>)> {
    functions(db, unit)
        .iter()
        .map(|&it| (it.position(db), it))
        .collect()
}
