//! Lowers a function in passing. A server on a huge program reads every function and shows few, and salsa can evict nothing until the
//! next edit. So there the source maps are not kept, nor most of the IR.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use ambit_lower::{FileScope, Lowered};
use salsa::plumbing::AsId;

use super::lowering::{file_scope, lower, lowered};
use super::parsing::Function;
use crate::inputs::{Db, Unit};

/// What one thread keeps while it goes through the functions of a unit.
struct Visit {
    unit: Unit,
    /// The declarations that the functions name go with it.
    scope: OnceCell<FileScope>,
    last: RefCell<Option<(salsa::Id, Rc<Lowered>)>>,
}

/// Ends a visit, also where a query is cancelled.
struct Leaving;

thread_local!(static VISIT: RefCell<Option<Rc<Visit>>> = const { RefCell::new(None) });

pub(crate) fn with_lowered<'db, T>(
    db: &'db dyn Db,
    function: Function<'db>,
    read: impl FnOnce(&Lowered) -> T,
) -> T {
    if !is_passing(db, function) {
        return read(lowered(db, function));
    }
    let (unit, id) = (function.unit(db), function.as_id());
    let scope = file_scope(db, unit);
    let Some(visit) = VISIT.with_borrow(Clone::clone).filter(|it| it.unit == unit) else {
        return read(&lower(db, function, scope));
    };
    // The query that asks depends on these, whoever has lowered them.
    _ = (
        function.item(db),
        function.position(db),
        function.is_damaged(db),
    );
    let last = visit.last.take().filter(|it| it.0 == id).map(|it| it.1);
    let own = last.unwrap_or_else(|| {
        Rc::new(lower(
            db,
            function,
            visit.scope.get_or_init(|| scope.scratch_copy()),
        ))
    });
    visit.last.replace(Some((id, Rc::clone(&own))));
    read(&own)
}

/// `None` where it was skipped.
pub(crate) fn with_ir<'db, T>(
    db: &'db dyn Db,
    function: Function<'db>,
    read: impl FnOnce(&ambit_ir::Function) -> T,
) -> Option<T> {
    match is_passing(db, function) {
        true => with_lowered(db, function, |it| it.function.as_deref().map(read)),
        false => ir(db, function).as_deref().map(read),
    }
}

#[salsa::tracked(lru = 3000)]
pub(crate) fn ir<'db>(db: &'db dyn Db, function: Function<'db>) -> Option<Arc<ambit_ir::Function>> {
    with_lowered(db, function, |it| it.function.clone())
}

/// Lets several queries about one function of a unit share its lowering, if they come one after the other. `work` stays on one snapshot.
pub(crate) fn visiting(unit: Unit, work: impl FnOnce()) {
    let _leaving = Leaving;
    VISIT.set(Some(Rc::new(Visit {
        unit,
        scope: OnceCell::new(),
        last: RefCell::default(),
    })));
    work();
}

fn is_passing(db: &dyn Db, function: Function<'_>) -> bool {
    db.shared().is_saving_memory() && !db.shared().edited.contains(&function.unit(db))
}

impl Drop for Leaving {
    fn drop(&mut self) {
        VISIT.take();
    }
}
