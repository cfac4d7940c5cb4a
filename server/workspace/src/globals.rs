//! What a whole file, or a whole closed program, does with its globals.

use std::sync::Arc;

use ambit_analysis::{Global, Stored, Uses};
use ambit_ir::{self as ir, Linkage, Name, Op, Storage};
use ambit_preprocess::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::linking::{call_graph, is_closed, is_complete};
use crate::mentions::outside_uses;
use crate::passes::{is_understood, uses};
use crate::queries;
use crate::{Db, Function, Program, Unit, file_scope};

/// A static that is stored to at more places gets no invariant.
const MOST_STORES: usize = 200;

#[salsa::interned]
pub(crate) struct GlobalName<'db> {
    name: Name,
}

/// What holds of a global whatever the functions do, which the first pass may use.
pub(crate) fn before_analysis(db: &dyn Db, program: Program, name: &Name) -> Global {
    Global {
        is_volatile: *is_volatile(db, program, GlobalName::new(db, name.clone())),
        ..Global::default()
    }
}

pub(crate) fn after_analysis(db: &dyn Db, program: Program, name: &Name) -> Global {
    invariant(db, program, GlobalName::new(db, name.clone())).clone()
}

#[salsa::tracked]
fn is_volatile<'db>(db: &'db dyn Db, program: Program, name: GlobalName<'db>) -> bool {
    let name = name.name(db);
    // In a closed program, calls of unknown code leave alone what they are not given. That cannot
    // hold for the objects that such code owns.
    let is_foreign = name.linkage == Linkage::External
        && !program.entries(db).is_empty()
        && definition(db, program, name).is_none();
    is_foreign || &*name.text == "errno" || shared_with_concurrent_code(db, program).contains(name)
}

#[salsa::tracked]
fn invariant<'db>(db: &'db dyn Db, program: Program, interned: GlobalName<'db>) -> Global {
    let name = interned.name(db);
    let (is_volatile, units) = (*is_volatile(db, program, interned), program.units(db));
    let in_sight: Vec<Unit> = match &name.linkage {
        Linkage::Internal(path) => units
            .iter()
            .copied()
            .filter(|&it| it.path(db).to_string_lossy() == **path && is_complete(db, it))
            .collect(),
        Linkage::External => units.iter().copied().filter(|_| is_closed(db, program)).collect(),
    };
    // A static local's name ends in the one that the source has.
    let spelled = Symbol::intern(name.text.rsplit('.').next().unwrap_or_default());
    let all = || in_sight.iter().map(|&unit| unit_uses(db, program, unit));
    let is_followed = !in_sight.is_empty()
        && !is_volatile
        && !all().any(|it| it.escapes.contains(name) || it.unclear.contains(&spelled));
    let stores: Vec<Stored> =
        all().filter_map(|it| it.stores.get(name)).flatten().cloned().collect();
    let initial = definition(db, program, name).filter(|_| !in_sight.is_empty());
    Global {
        is_volatile,
        is_hidden: is_followed && !all().any(|it| it.lends.contains(name)),
        initial,
        stores: (is_followed && stores.len() <= MOST_STORES).then(|| stores.into()),
    }
}

/// The initializer of a global at file scope. Without one it is zero.
fn definition(db: &dyn Db, program: Program, name: &Name) -> Option<Arc<[ir::Initial]>> {
    let symbol = Symbol::intern(&name.text);
    let is_home = |unit: &&Unit| !matches!(&name.linkage, Linkage::Internal(path) if unit.path(db).to_string_lossy() != **path);
    let found = program
        .units(db)
        .iter()
        .filter(is_home)
        .filter_map(|&unit| file_scope(db, unit).definition(symbol));
    let found: Vec<_> = found.filter(|object| object.name() == Some(name)).collect();
    match found.iter().filter_map(|object| object.initial.as_ref()).collect::<Vec<_>>()[..] {
        [] => found.first().map(|_| Arc::default()),
        [only] => Some(Arc::clone(only)),
        _ => None,
    }
}

#[derive(Default, PartialEq)]
struct UnitUses {
    stores: FxHashMap<Name, Vec<Stored>>,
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
    for &function in
        call_graph(db, program).order.iter().filter(|function| function.unit(db) == unit)
    {
        match uses(db, program, function).as_deref().filter(|_| *is_understood(db, function)) {
            Some(Uses { stores, escapes, lends }) => {
                all.lends.extend(lends.iter().cloned());
                all.escapes.extend(escapes.iter().cloned());
                for (name, stored) in stores {
                    let known = all.stores.entry(name.clone()).or_default();
                    known.extend((!known.contains(stored)).then(|| stored.clone()));
                }
            }
            None => all.unclear.extend(function.item(db).tokens.iter().map(|token| token.symbol)),
        }
    }
    all
}

/// Where the program starts a thread or installs a handler, any function whose address it takes may
/// run at any time. These are the globals that such code names and something writes, and those that
/// it could be given a pointer to.
#[salsa::tracked]
fn shared_with_concurrent_code(db: &dyn Db, program: Program) -> FxHashSet<Name> {
    let graph = call_graph(db, program);
    if !graph.starts_concurrent_code {
        return FxHashSet::default();
    }
    let concurrent = graph.concurrent();
    let (mut named, mut written, mut shared) =
        (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
    for &function in &graph.order {
        for (name, touch) in touches(db, function) {
            named.extend(concurrent.contains(&function).then_some(name));
            written.extend((*touch == Touch::Writes).then_some(name));
            shared.extend((*touch == Touch::Lends).then(|| name.clone()));
        }
    }
    for &unit in program.units(db) {
        let scope = file_scope(db, unit);
        let names = outside_uses(db, unit).names.iter();
        shared.extend(names.filter_map(|&it| scope.writable_object(it)).cloned());
    }
    shared.extend(named.intersection(&written).map(|&name| name.clone()));
    shared
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Touch {
    Reads,
    Writes,
    Lends,
}

#[salsa::tracked]
fn touches<'db>(db: &'db dyn Db, function: Function<'db>) -> Vec<(Name, Touch)> {
    let Some(function) = queries::ir(db, function) else { return Vec::new() };
    let mut touches: Vec<_> =
        function.in_initializers.iter().map(|it| (it.clone(), Touch::Lends)).collect();
    let mut note = |pointer: ir::Value, touch: Touch| {
        let data = function
            .named_object(pointer)
            .map(|object| &function.objects[object])
            .filter(|data| !data.read_only);
        touches.extend(
            data.filter(|data| matches!(data.storage, Storage::Global(_)))
                .and_then(|data| Some((data.name()?.clone(), touch))),
        );
    };
    for data in function.blocks.values() {
        data.exit.operands().iter().for_each(|&operand| note(operand, Touch::Lends));
        for op in data.body.iter().map(|&value| function.op(value)) {
            for (index, operand) in op.operands().into_iter().enumerate() {
                match (op, index) {
                    (Op::Store(..) | Op::Copy { .. } | Op::Fill { .. }, 0) => {
                        note(operand, Touch::Writes)
                    }
                    (Op::Store(..) | Op::Call(_) | Op::Havoc(_) | Op::Convert(_), _) => {
                        note(operand, Touch::Lends)
                    }
                    _ => note(operand, Touch::Reads),
                }
            }
        }
    }
    touches.sort();
    touches.dedup();
    touches
}
