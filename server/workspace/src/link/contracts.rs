//! Finds the declarations that state a function's contract, in all units.

use ambit_lower::{Mark, Marked};
use std::hash::BuildHasher;
use std::sync::Arc;

use ambit_contract::{Declared, Source};
use ambit_ir::{Linkage, Name};
use ambit_lower::{ItemContract, may_have_contract};
use ambit_preprocess::Symbol;
use ambit_syntax::TokenRange;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::graph::call_graph;
use crate::inputs::{Db, Program, Unit};
use crate::queries::file_scope;

/// An item of a unit, by its position.
pub type Declaration = (Unit, usize);

#[salsa::tracked]
pub fn item_contract(db: &dyn Db, unit: Unit, position: usize) -> Arc<ItemContract> {
    Arc::new(file_scope(db, unit).contract_at(position, &[]))
}

/// Where a clause stands: in one unit if it does there, and else in any.
pub fn place_of_clause(
    db: &dyn Db,
    program: Program,
    unit: Unit,
    source: &Source,
) -> Option<(Declaration, TokenRange)> {
    declarations(db, program, unit, Symbol::intern(source.owner), true)
        .into_iter()
        .find_map(|(unit, position)| {
            let place = item_contract(db, unit, position)
                .places
                .iter()
                .find(|it| it.0 == *source)?;
            Some(((unit, position), place.1))
        })
}

/// What is written for a function that `unit` defines, or calls where none does. Without a program, only in that unit.
pub(crate) fn written(db: &dyn Db, program: Option<Program>, unit: Unit, name: &Name) -> Declared {
    let (symbol, mut all) = (Symbol::intern(&name.text), Declared::default());
    let found = match program {
        Some(program) => declarations(
            db,
            program,
            unit,
            symbol,
            name.linkage == Linkage::External && !call_graph(db, program).is_ambiguous(symbol),
        ),
        None => own_declarations(db, unit, symbol).collect(),
    };
    // A row of the library's table says more than the attributes in a header.
    let is_modelled = ambit_analysis::is_modelled(&name.text);
    for (home, position) in found {
        let (scope, own) = (file_scope(db, home), home == unit);
        if (own || scope.linked_name(symbol) == *name)
            && (!is_modelled || scope.items()[position].is_annotated())
        {
            all.add(&item_contract(db, home, position).declared);
        }
    }
    all
}

/// The items that annotations have made of `type invariant` and `global invariant`.
#[salsa::tracked]
pub(crate) fn invariant_items(db: &dyn Db, program: Program) -> Vec<Declaration> {
    let of_unit = |&unit: &Unit| {
        stating_items(db, unit)
            .iter()
            .filter(|it| it.0.as_str().starts_with('@'))
            .flat_map(move |it| it.1.iter().map(move |own| (unit, own.0)))
    };
    let sorted = |unit: &Unit| {
        let mut own: Vec<Declaration> = of_unit(unit).collect();
        own.sort_by_key(|it| it.1);
        own
    };
    program.units(db).iter().flat_map(sorted).collect()
}

/// The indices of those that are declared `untrusted`, and `None` for the result.
pub fn untrusted_parameters(
    db: &dyn Db,
    program: Program,
    unit: Unit,
    name: &Name,
) -> Vec<Option<u32>> {
    let all = declarations(
        db,
        program,
        unit,
        Symbol::intern(&name.text),
        name.linkage == Linkage::External,
    );
    all.into_iter()
        .flat_map(|it| item_contract(db, it.0, it.1).untrusted_parameters.clone())
        .collect()
}

/// Those, and the globals, that a unit declares `untrusted`.
#[salsa::tracked]
pub fn untrusted_members(db: &dyn Db, unit: Unit) -> Vec<ambit_ir::Member> {
    let items = file_scope(db, unit)
        .items()
        .iter()
        .enumerate()
        .filter(|it| {
            !it.1.is_from_system()
                && it
                    .1
                    .interface()
                    .iter()
                    .any(|it| it.is(ambit_preprocess::sym::UNTRUSTED))
        });
    items
        .flat_map(|it| item_contract(db, unit, it.0).untrusted_members.clone())
        .collect()
}

/// What the contracts of a function declare `secret` or `public`.
pub fn marks_of(db: &dyn Db, program: Program, unit: Unit, name: &Name) -> Vec<Mark<Marked>> {
    let (symbol, is_shared) = (
        Symbol::intern(&name.text),
        name.linkage == Linkage::External,
    );
    let all = declarations(db, program, unit, symbol, is_shared).into_iter();
    let own = all.filter(|it| it.0 == unit || file_scope(db, it.0).linked_name(symbol) == *name);
    own.flat_map(|it| item_contract(db, it.0, it.1).marks.clone())
        .collect()
}

/// The items of a unit that say `secret` outside a body.
#[salsa::tracked]
pub fn secret_items(db: &dyn Db, unit: Unit) -> Vec<usize> {
    let items = file_scope(db, unit).items().iter().enumerate();
    items
        .filter(|it| {
            !it.1.is_from_system()
                && it
                    .1
                    .interface()
                    .iter()
                    .any(|it| it.is(ambit_preprocess::sym::SECRET))
        })
        .map(|it| it.0)
        .collect()
}

/// Those of one unit first.
fn declarations(
    db: &dyn Db,
    program: Program,
    unit: Unit,
    name: Symbol,
    is_shared: bool,
) -> Vec<Declaration> {
    let others = is_shared
        .then(|| shared_items(db, program).get(&name))
        .flatten()
        .into_iter()
        .flatten();
    let hashes = |unit: Unit| stating_items(db, unit).get(&name).into_iter().flatten();
    let is_new = |&(home, position): &Declaration| {
        hashes(home)
            .filter(|it| it.0 == position)
            .all(|other| hashes(unit).all(|own| own.1 != other.1))
    };
    own_declarations(db, unit, name)
        .chain(others.copied().filter(is_new))
        .collect()
}

fn own_declarations(db: &dyn Db, unit: Unit, name: Symbol) -> impl Iterator<Item = Declaration> {
    stating_items(db, unit)
        .get(&name)
        .into_iter()
        .flatten()
        .map(move |it| (unit, it.0))
}

/// One for each different text, since most come from headers that many units include.
#[salsa::tracked]
fn shared_items(db: &dyn Db, program: Program) -> FxHashMap<Symbol, Vec<Declaration>> {
    let (mut all, mut seen) = (
        FxHashMap::<Symbol, Vec<Declaration>>::default(),
        FxHashSet::default(),
    );
    for &unit in program.units(db) {
        for (&name, items) in stating_items(db, unit) {
            let new = items.iter().filter(|it| seen.insert(it.1));
            all.entry(name)
                .or_default()
                .extend(new.map(|it| (unit, it.0)));
        }
    }
    all
}

/// For each name, the positions of the items that may state a contract, with hashes of their tokens.
#[salsa::tracked]
fn stating_items(db: &dyn Db, unit: Unit) -> FxHashMap<Symbol, Vec<(usize, u64)>> {
    let mut all = FxHashMap::<Symbol, Vec<_>>::default();
    for (position, item) in file_scope(db, unit)
        .items()
        .iter()
        .enumerate()
        .filter(|it| may_have_contract(it.1))
    {
        let hash = item
            .interface()
            .iter()
            .fold(0, |hash, it| FxBuildHasher.hash_one((hash, it.symbol)));
        item.names.first.into_iter().for_each(|it| {
            all.entry(item.tokens[it].symbol)
                .or_default()
                .push((position, hash))
        });
    }
    all
}
