//! Every unit that includes a file has its own copy of the functions in it.

use std::hash::BuildHasher;

use ambit_ir::Linkage;
use ambit_preprocess::{Symbol, Token};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::definitions::name_of;
use crate::disk::identity;
use crate::inputs::{Db, File, Unit};
use crate::queries::{Function, Home, file_scope, lowered, parsed};

/// What the copies of a function share where macros and declarations have made the same of it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Expansion(File, u64);

/// Whether a file makes sense only inside others, which define the `covered` functions from it: it has
/// no more than those, and alone it is not understood or exports nothing.
pub fn is_fragment(db: &dyn Db, unit: Unit, covered: &[Symbol]) -> bool {
    let functions = || parsed(db, unit).files[0].functions.iter().map(|it| it.1);
    let is_covered = |it: Function<'_>| covered.contains(&it.name(db));
    // A template's functions get their names from macros, and alone have names in capitals.
    let is_template = |it: Function<'_>| {
        !covered.is_empty() && !it.name(db).as_str().contains(|it: char| it.is_lowercase())
    };
    functions().all(|it| is_covered(it) || is_template(it))
        && (functions().all(|it| name_of(db, it).linkage != Linkage::External)
            || functions().any(|it| lowered(db, it).doubt.is_some()))
}

/// Of two external definitions that are one text, read alone and as part of another file, the latter.
pub(super) fn included_twin<'db>(
    db: &'db dyn Db,
    pair: [Function<'db>; 2],
) -> Option<Function<'db>> {
    let [alone, included] = if pair[0].home(db) == Home::Main {
        pair
    } else {
        [pair[1], pair[0]]
    };
    let symbols = |it: Function<'db>| it.item(db).tokens.iter().map(|it| it.symbol);
    let path = &parsed(db, included.unit(db)).items[included.position(db)]
        .file
        .as_ref()?
        .path;
    let is_same = alone.home(db) == Home::Main && symbols(alone).eq(symbols(included));
    (is_same && identity(path) == identity(alone.unit(db).path(db))).then_some(included)
}

impl Expansion {
    /// `None` outside the project's included files.
    pub fn of<'db>(db: &'db dyn Db, function: Function<'db>) -> Option<Expansion> {
        let Home::Included(file) = function.home(db) else {
            return None;
        };
        Some(Expansion(file, *meaning_of(db, function)))
    }
}

#[salsa::tracked]
fn meaning_of<'db>(db: &'db dyn Db, function: Function<'db>) -> u64 {
    let (unit, item) = (function.unit(db), function.item(db));
    let (scope, meanings) = (file_scope(db, unit), meanings(db, unit));
    FxBuildHasher.hash_one((
        item,
        &unit.build(db).target,
        meaning(&item.tokens, &|name| {
            scope.last_item_of(name).map(|it| meanings[it])
        }),
    ))
}

/// For each item, a hash of it and of all that it uses.
#[salsa::tracked]
pub(super) fn meanings(db: &dyn Db, unit: Unit) -> Vec<u64> {
    let mut known = FxHashMap::default();
    let each = file_scope(db, unit).items().iter().map(|item| {
        let own = meaning(item.interface(), &|name| known.get(&name).copied());
        known.extend(
            item.names
                .ordinary
                .iter()
                .chain(&item.names.tags)
                .map(|&it| (it, own)),
        );
        own
    });
    each.collect()
}

fn meaning(tokens: &[Token], known: &dyn Fn(Symbol) -> Option<u64>) -> u64 {
    let used = |token: &Token| token.is_identifier().then(|| known(token.symbol));
    tokens.iter().fold(0, |hash, it| {
        FxBuildHasher.hash_one((hash, it.symbol, it.pack, used(it)))
    })
}
