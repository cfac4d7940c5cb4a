//! Notes of what some code has seen of the program, through any queries that it asked.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::ops::Deref;
use std::sync::Arc;

use ambit_ir::Name;
use rustc_hash::{FxHashMap, FxHashSet};
use salsa::plumbing::AsId;
use serde::{Deserialize, Serialize};

use crate::inputs::{Db, Unit};
use crate::passes::Stage;
use crate::queries::Function;

/// One note, with some way to name a function and a unit.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Seen<F, U> {
    /// Its text, its unit's declarations and settings, and all that linking says of it.
    Function(F),
    Pass(F, Stage),
    /// What a unit calls by a name, and the contract that is written for it.
    Callee(U, Name),
    Global(Name),
    /// The value of a [`Compared`].
    Compared(u16, Option<F>),
    /// The folder that the project is in.
    Root,
    /// What no digest stands for.
    Everything,
}

pub(super) type Note = Seen<salsa::Id, Unit>;

pub(super) struct Trace {
    own: Vec<Note>,
    below: Vec<Arc<Trace>>,
    /// Of all that, in any order.
    hash: u64,
}

/// The value of a query, with what was seen to make it. Whoever uses the value has seen that too.
#[derive(salsa::SalsaValue)]
pub struct Traced<T> {
    value: T,
    trace: Option<Arc<Trace>>,
}

/// The value of a query that reads much and seldom changes. Whoever uses it depends on the value alone, which a
/// [`Comparer`](super::Comparer) gives the digest of.
#[derive(PartialEq, salsa::SalsaValue)]
pub struct Compared<T> {
    value: T,
    query: u16,
    function: Option<salsa::Id>,
}

#[derive(Default)]
struct Frame {
    own: FxHashSet<Note>,
    below: FxHashMap<u64, Arc<Trace>>,
}

/// Goes back to the outer frame, also where a query is cancelled.
struct Outer(Option<Frame>);

thread_local!(static FRAME: RefCell<Option<Frame>> = const { RefCell::new(None) });

pub(super) fn note(seen: impl FnOnce() -> Note) {
    FRAME.with_borrow_mut(|frame| frame.as_mut().map(|it| it.own.insert(seen())));
}

pub(super) fn record<T>(work: impl FnOnce() -> T) -> (T, Trace) {
    let _outer = Outer(FRAME.replace(Some(Frame::default())));
    let (value, Frame { own, below }) = (work(), FRAME.take().unwrap_or_default());
    let hasher = std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default();
    let hashes = own
        .iter()
        .map(|it| hasher.hash_one(it))
        .chain(below.keys().map(|it| hasher.hash_one(it)));
    let hash = hashes.fold(0, u64::wrapping_add);
    (
        value,
        Trace {
            own: own.into_iter().collect(),
            below: below.into_values().collect(),
            hash,
        },
    )
}

impl Trace {
    pub fn notes(&self) -> FxHashSet<&Note> {
        let (mut notes, mut seen, mut pending) =
            (FxHashSet::default(), FxHashSet::default(), vec![self]);
        while let Some(trace) = pending.pop() {
            notes.extend(&trace.own);
            pending.extend(
                trace
                    .below
                    .iter()
                    .filter(|it| seen.insert(it.hash))
                    .map(|it| &**it),
            );
        }
        notes
    }
}

impl<T> Traced<T> {
    pub fn of(db: &dyn Db, make: impl FnOnce() -> T) -> Traced<T> {
        if db.shared().store().is_none() {
            return Traced {
                value: make(),
                trace: None,
            };
        }
        let (value, trace) = record(make);
        Traced {
            value,
            trace: (trace.hash != 0).then(|| Arc::new(trace)),
        }
    }
}

impl<T> Compared<T> {
    /// The number and the function tell the comparer which query this is.
    pub fn of(query: u16, function: Option<Function<'_>>, make: impl FnOnce() -> T) -> Compared<T> {
        let _outer = Outer(FRAME.take());
        Compared {
            value: make(),
            query,
            function: function.map(|it| it.as_id()),
        }
    }
}

impl<T> Deref for Traced<T> {
    type Target = T;

    fn deref(&self) -> &T {
        if let Some(trace) = &self.trace {
            FRAME.with_borrow_mut(|frame| {
                frame.iter_mut().for_each(|it| {
                    _ = it
                        .below
                        .entry(trace.hash)
                        .or_insert_with(|| Arc::clone(trace))
                })
            });
        }
        &self.value
    }
}

impl<T> Deref for Compared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        note(|| Seen::Compared(self.query, self.function));
        &self.value
    }
}

/// A query that uses this one holds its trace, so it must run again when that has changed.
impl<T: PartialEq> PartialEq for Traced<T> {
    fn eq(&self, other: &Traced<T>) -> bool {
        self.value == other.value
            && self.trace.as_ref().map(|it| it.hash) == other.trace.as_ref().map(|it| it.hash)
    }
}

impl Drop for Outer {
    fn drop(&mut self) {
        FRAME.set(self.0.take());
    }
}
