//! The invariant of a global: all that the first passes of a file, or of a closed program, store to it.

use std::collections::BTreeSet;
use std::sync::Arc;

use ambit_analysis::{Global, Stored, Uses};
use ambit_codec::Digest;
use ambit_ir::{Linkage, Name};
use ambit_preprocess::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};

use super::first::uses;
use super::stored::{digest_of_subject, stored};
use super::subject::subject;
use super::view::ProgramView;
use crate::inputs::{Db, Program, Unit};
use crate::link::{
    GlobalName, call_graph, global_before_analysis, initializer, is_closed, is_complete, is_shared,
    is_understood, named_in_assembly, outside_uses,
};
use crate::queries::{Function, catch_panic, ir};

/// A static that is stored to at more places gets no invariant.
const MOST_STORES: usize = 200;

pub(super) fn global_after_analysis(db: &dyn Db, program: Program, name: &Name) -> Global {
    narrowed(db, program, GlobalName::new(db, name.clone())).clone()
}

pub(super) fn global_after_first_pass(db: &dyn Db, program: Program, name: &Name) -> Global {
    invariant(db, program, GlobalName::new(db, name.clone())).clone()
}

/// What one thread stores depends on what the others have, so a shared global gets a second round (Rival and Yi,
/// 8.4.2). The first is true already, and so is each one that starts from it.
#[salsa::tracked]
fn narrowed<'db>(db: &'db dyn Db, program: Program, interned: GlobalName<'db>) -> Global {
    let (name, first) = (interned.name(db), invariant(db, program, interned).clone());
    let has_numbers = first.stores.as_ref().is_some_and(|it| {
        it.iter()
            .any(|it| it.fact.as_int().is_some_and(|it| it.constant().is_none()))
    });
    if !has_numbers || !is_shared(db, program, interned) {
        return first;
    }
    let writers = program
        .units(db)
        .iter()
        .filter(|&&it| is_in_sight(db, program, it, name))
        .filter_map(|&it| unit_uses(db, program, it).writers.get(name))
        .flatten();
    let mut stores: Vec<Stored> = Vec::new();
    for &position in writers {
        let Some(uses) = later_uses(db, program, call_graph(db, program).order[position]) else {
            return first;
        };
        stores.extend(
            uses.stores
                .iter()
                .filter(|it| it.0 == *name)
                .map(|it| it.1.clone()),
        );
    }
    if stores.is_empty() || stores.len() > MOST_STORES {
        return first;
    }
    Global {
        stores: Some(stores.into()),
        ..first
    }
}

#[salsa::tracked]
fn later_uses<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Uses>> {
    let (ir, subject) = (ir(db, function).as_ref()?, subject(db, program, function));
    let key = || Digest::of(("uses", digest_of_subject(db, function, &subject)));
    let views = || vec![ProgramView::new(db, program, function, false).with_first_invariants()];
    catch_panic(|| {
        stored(db, key, &views, |it| {
            ambit_analysis::summarize(ir, &subject, it[0]).contract.uses
        })
        .0
    })
    .ok()
}

/// Whether a unit can name a global, and all code that can is in sight.
fn is_in_sight(db: &dyn Db, program: Program, unit: Unit, name: &Name) -> bool {
    match &name.linkage {
        Linkage::Internal(path) => unit.name(db) == path && is_complete(db, unit),
        Linkage::External => is_closed(db, program),
    }
}

#[salsa::tracked]
fn invariant<'db>(db: &'db dyn Db, program: Program, interned: GlobalName<'db>) -> Global {
    let name = interned.name(db);
    let (before, units) = (global_before_analysis(db, program, name), program.units(db));
    let is_closed = name.linkage == Linkage::External && is_closed(db, program);
    let in_sight: Vec<Unit> = units
        .iter()
        .copied()
        .filter(|&it| is_closed || is_in_sight(db, program, it, name))
        .collect();
    // A static local's name ends in the one that the source has.
    let spelled = Symbol::intern(name.text.rsplit('.').next().unwrap_or_default());
    let all = || in_sight.iter().map(|&unit| unit_uses(db, program, unit));
    let is_followed = !in_sight.is_empty()
        && (!before.is_volatile || is_shared(db, program, interned))
        && !all().any(|it| it.escapes.contains(name) || it.unclear.contains(&spelled));
    let stores: Vec<Stored> = all()
        .filter_map(|it| it.stores.get(name))
        .flatten()
        .cloned()
        .collect();
    let initial = initializer(db, program, name).filter(|_| !in_sight.is_empty());
    Global {
        is_hidden: before.is_hidden || (is_followed && !all().any(|it| it.lends.contains(name))),
        initial,
        stores: (is_followed && stores.len() <= MOST_STORES).then(|| stores.into()),
        ..before
    }
}

#[derive(Default, PartialEq)]
struct UnitUses {
    stores: FxHashMap<Name, Vec<Stored>>,
    /// The places in the call graph's list of the functions that store to each.
    writers: FxHashMap<Name, BTreeSet<usize>>,
    escapes: FxHashSet<Name>,
    lends: FxHashSet<Name>,
    /// Names in code that is not analyzed, which may do anything with them.
    unclear: FxHashSet<Symbol>,
}

#[salsa::tracked]
fn unit_uses(db: &dyn Db, program: Program, unit: Unit) -> UnitUses {
    let mut all = UnitUses {
        unclear: outside_uses(db, unit).names.iter().copied().collect(),
        ..UnitUses::default()
    };
    for function in call_graph(db, program).order_in(db, unit) {
        all.unclear.extend(named_in_assembly(db, function));
        match uses(db, program, function)
            .as_deref()
            .filter(|_| *is_understood(db, function))
        {
            Some(Uses {
                stores,
                escapes,
                lends,
            }) => {
                all.lends.extend(lends.iter().cloned());
                all.escapes.extend(escapes.iter().cloned());
                for (name, stored) in stores {
                    all.writers
                        .entry(name.clone())
                        .or_default()
                        .extend(call_graph(db, program).position(function));
                    let known = all.stores.entry(name.clone()).or_default();
                    known.extend((!known.contains(stored)).then(|| stored.clone()));
                }
            }
            None => all
                .unclear
                .extend(function.item(db).tokens.iter().map(|token| token.symbol)),
        }
    }
    all
}
