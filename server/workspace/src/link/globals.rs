//! What is known of a global before any function is analyzed.

use ambit_analysis::Global;
use ambit_ir::{Linkage, Name, ObjectData};
use ambit_preprocess::Symbol;

use super::definitions::initializer;
use super::facts::mod_ref_set;
use super::graph::call_graph;
use super::interference::is_race_free;
use super::mod_ref::ModRef;
use super::references::{mentions, outside_uses};
use super::threads::{concurrency, has_volatile_aliases};
use crate::inputs::{Db, Program};
use crate::queries::Function;

const STANDARD_STREAMS: [&str; 6] = [
    "stdin",
    "stdout",
    "stderr",
    "__stdinp",
    "__stdoutp",
    "__stderrp",
];

#[salsa::interned]
pub(crate) struct GlobalName<'db> {
    pub name: Name,
}

/// What holds of a global whatever the functions do, which the first pass may use.
pub(crate) fn global_before_analysis(db: &dyn Db, program: Program, name: &Name) -> Global {
    let interned = GlobalName::new(db, name.clone());
    Global {
        is_volatile: *is_volatile(db, program, interned),
        // A function that is given its address reads all memory as volatile.
        is_hidden: is_errno(name),
        is_standard_stream: STANDARD_STREAMS.contains(&&*name.text)
            && *is_only_read(db, program, interned),
        ..Global::default()
    }
}

pub(crate) fn sets_standard_streams(db: &dyn Db, program: Program) -> bool {
    let name = |text: &str| Name {
        text: text.into(),
        linkage: Linkage::External,
    };
    STANDARD_STREAMS
        .iter()
        .any(|it| !*is_only_read(db, program, GlobalName::new(db, name(it))))
}

#[salsa::tracked]
pub(crate) fn is_volatile<'db>(db: &'db dyn Db, program: Program, name: GlobalName<'db>) -> bool {
    let name = name.name(db);
    // In a closed program, calls of unknown code leave alone what they are not given. That cannot
    // hold for the objects that such code owns.
    let is_foreign = name.linkage == Linkage::External
        && !program.entries(db).is_empty()
        && initializer(db, program, name).is_none();
    is_foreign
        || is_errno(name)
        || (concurrency(db, program).shared.contains(name) && !is_race_free(db, program, name))
}

/// Whether a thread, a handler or a callback may change it.
#[salsa::tracked(returns(copy))]
pub(crate) fn is_shared<'db>(db: &'db dyn Db, program: Program, name: GlobalName<'db>) -> bool {
    concurrency(db, program).shared.contains(name.name(db))
}

fn is_errno(name: &Name) -> bool {
    &*name.text == "errno" && name.linkage == Linkage::External
}

/// Whether a global of the library's is only ever read in sight, and not closed.
#[salsa::tracked]
fn is_only_read<'db>(db: &'db dyn Db, program: Program, name: GlobalName<'db>) -> bool {
    let (name, symbol) = (name.name(db), Symbol::intern(&name.name(db).text));
    let functions = call_graph(db, program).order.iter().copied();
    let mut users = functions.filter(|&it| mentions(db, it).iter().any(|it| it.0 == symbol));
    name.linkage == Linkage::External
        && initializer(db, program, name).is_none()
        && !program
            .units(db)
            .iter()
            .any(|&unit| outside_uses(db, unit).names.contains(&symbol))
        && users.all(|it| {
            mod_ref_set(db, it)
                .iter()
                .all(|it| it.0 != *name || it.1 == ModRef::Ref)
        })
}

/// Whether a thread or a handler may write an object at any time, or without one what a function's pointers lead to.
pub fn changes_unseen<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    object: Option<&ObjectData>,
) -> bool {
    match object {
        Some(object) if object.read_only => false,
        // One that is free of races still changes during a call that synchronizes.
        Some(object)
            if object
                .name()
                .is_some_and(|it| is_shared(db, program, GlobalName::new(db, it.clone()))) =>
        {
            true
        }
        Some(object) => {
            object.is_volatile
                || object
                    .name()
                    .is_some_and(|it| *is_volatile(db, program, GlobalName::new(db, it.clone())))
        }
        None => *has_volatile_aliases(db, program, function),
    }
}
