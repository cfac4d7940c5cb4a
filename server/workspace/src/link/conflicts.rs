//! Finds the records that two units define differently and still hand to each other.
//!
//! Two private structs may share a tag, so a difference counts only where an external function or object
//! has the record in its type in both units. All of this reads file scopes alone, which an edit in a
//! function's body leaves as they are.

use std::hash::BuildHasher;

use ambit_ir::{Linkage, RecordId};
use ambit_preprocess::{Symbol, sym};
use ambit_syntax::Item;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::copies::meanings;
use super::definitions::{SymbolKey, definitions, is_exported, possible_homes};
use crate::inputs::{Db, Program, Unit};
use crate::queries::file_scope;

/// One unit's side of a disagreement.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conflict {
    pub unit: Unit,
    pub name: RecordName,
    pub record: RecordId,
    /// A unit with another definition, and a function or an object by which the record gets there.
    pub other: Unit,
    pub carrier: Symbol,
}

/// A tag, or the typedef of a record that has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RecordName {
    pub symbol: Symbol,
    pub is_tag: bool,
}

/// In the order of the units.
#[salsa::tracked]
pub fn record_conflicts(db: &dyn Db, program: Program) -> Vec<Conflict> {
    let units = program.units(db);
    if units.len() < 2 {
        return Vec::new();
    }
    // Most are from headers that mean the same in each unit, and are lowered in the first alone.
    let mut alike = FxHashMap::default();
    for &unit in units {
        definers(db, unit).iter().for_each(|&(position, meaning)| {
            _ = alike
                .entry(meaning)
                .or_insert_with(|| records(db, unit, position))
        });
    }
    let all = units.iter().flat_map(|&unit| {
        definers(db, unit)
            .iter()
            .flat_map(|it| alike[&it.1])
            .map(move |it| (unit, it.0, it.1))
    });
    let mut first = FxHashMap::default();
    let disputed: FxHashSet<RecordName> = all
        .clone()
        .filter(|&(_, name, record)| *first.entry(name).or_insert(record) != record)
        .map(|it| it.1)
        .collect();
    let sides = all.filter(|it| disputed.contains(&it.1));
    // For each name and carrier, the first unit with each definition.
    let mut versions: FxHashMap<_, Vec<(Unit, RecordId)>> = FxHashMap::default();
    for (unit, name, record) in sides.clone() {
        for &carrier in carriers(db, unit, record) {
            let known = versions.entry((name, carrier)).or_default();
            if known.iter().all(|it| it.1 != record) {
                known.push((unit, record));
            }
        }
    }
    versions.retain(|key, it| it.len() > 1 && !has_several_definitions(db, program, key.1));
    let conflict = |(unit, name, record): (Unit, RecordName, RecordId)| {
        carriers(db, unit, record).iter().find_map(|&carrier| {
            let mut others = versions.get(&(name, carrier))?.iter();
            Some(Conflict {
                unit,
                name,
                record,
                other: others.find(|it| it.1 != record)?.0,
                carrier,
            })
        })
    };
    sides.filter_map(conflict).collect()
}

/// The items outside system headers that may define a record, each with a hash of all that bears on that. A missing header explains
/// any difference.
#[salsa::tracked]
fn definers(db: &dyn Db, unit: Unit) -> Vec<(usize, u64)> {
    let (scope, target) = (
        file_scope(db, unit),
        FxBuildHasher.hash_one(&unit.build(db).target),
    );
    let may_define = |item: &Item| {
        !scope.lacks_headers()
            && !item.is_from_system()
            && (!item.names.tags.is_empty() || names_body(item))
    };
    let each = scope.items().iter().zip(meanings(db, unit)).enumerate();
    each.filter(|it| may_define(it.1.0))
        .map(|(position, it)| (position, FxBuildHasher.hash_one((it.1, target))))
        .collect()
}

fn names_body(item: &Item) -> bool {
    [sym::TYPEDEF, sym::OPEN_BRACE]
        .iter()
        .all(|&symbol| item.interface().iter().any(|it| it.is(symbol)))
}

#[salsa::tracked]
fn records(db: &dyn Db, unit: Unit, position: usize) -> Vec<(RecordName, RecordId)> {
    let (scope, mut found) = (file_scope(db, unit), Vec::<(RecordName, RecordId)>::new());
    let Some(item) = scope.items().get(position) else {
        return found;
    };
    let tags = item.names.tags.iter().map(|&it| (it, true));
    let typedefs = item.names.ordinary.iter().filter(|_| names_body(item));
    for (symbol, is_tag) in tags.chain(typedefs.map(|&it| (it, false))) {
        if let Some(record) = scope.record_named(symbol, is_tag)
            && found.iter().all(|it| it.1 != record.id)
        {
            found.push((RecordName { symbol, is_tag }, record.id));
        }
    }
    found
}

/// The external functions and objects that have a record in their types.
#[salsa::tracked]
fn carriers(db: &dyn Db, unit: Unit, record: RecordId) -> Vec<Symbol> {
    // This lowers all of the unit's declarations, of which it otherwise needs few.
    let (scope, mut seen) = (file_scope(db, unit).scratch_copy(), FxHashSet::default());
    let items = scope.items().iter().filter(|it| !it.is_from_system());
    let names = items.flat_map(|it| &it.names.ordinary).copied();
    let mut names = Vec::from_iter(names.filter(|&it| seen.insert(it)));
    scope.retain_leading_to(&mut names, record);
    names.retain(|&it| scope.linked_name(it).linkage == Linkage::External);
    names
}

/// Such a name belongs to several executables of one project, and links nothing.
fn has_several_definitions(db: &dyn Db, program: Program, name: Symbol) -> bool {
    let defines = |&&unit: &&Unit| match definitions(db, unit).get(&SymbolKey(name)) {
        Some(&function) => is_exported(db, function),
        None => file_scope(db, unit).definition(name).is_some_and(|it| {
            it.initial.is_some() && it.name().is_some_and(|it| it.linkage == Linkage::External)
        }),
    };
    possible_homes(db, program, name)
        .iter()
        .filter(defines)
        .count()
        > 1
}
