//! Tables of functions that hardware is told of, as where firmware moves its vectors to RAM. No code in sight calls their entries.

use std::cell::RefCell;

use ambit_analysis::{Sink, Source};
use ambit_ir::{Constant, Name, Storage};
use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::initializer;
use super::escape::escape_of;
use super::facts::flows;
use super::graph::call_graph;
use crate::inputs::{Db, Program};
use crate::queries::Function;

pub(super) struct Vectors<'db> {
    db: &'db dyn Db,
    program: Program,
    /// For each global, the functions that pass its address on or make a number of it.
    givers: FxHashMap<&'db Name, Vec<Function<'db>>>,
    known: RefCell<FxHashMap<Name, bool>>,
}

impl<'db> Vectors<'db> {
    pub fn of(db: &'db dyn Db, program: Program) -> Vectors<'db> {
        let mut givers = FxHashMap::<_, Vec<_>>::default();
        for &function in &call_graph(db, program).order {
            for (source, sink) in &flows(db, function).all {
                if let (Source::Named(name), Sink::Outside | Sink::Argument(..)) = (source, sink) {
                    givers.entry(name).or_default().push(function);
                }
            }
        }
        Vectors {
            db,
            program,
            givers,
            known: RefCell::default(),
        }
    }

    /// Whether hardware may be given a global's address.
    pub fn has_table(&self, global: &Name) -> bool {
        let starts = || {
            self.givers
                .get(global)
                .into_iter()
                .flatten()
                .map(|&it| (it, Source::Named(global.clone())))
        };
        *self
            .known
            .borrow_mut()
            .entry(global.clone())
            .or_insert_with(|| {
                escape_of(self.db, self.program, starts().collect()).reaches_hardware
            })
    }

    /// The functions that such tables start with.
    pub fn initial_entries(&self) -> FxHashSet<Name> {
        let mut all = FxHashSet::default();
        for &table in self.givers.keys() {
            let initial = initializer(self.db, self.program, table).unwrap_or_default();
            let entries = initial.iter().filter_map(|it| match &it.value {
                Constant::Address(target, _)
                    if let Storage::Function(name, _) = &target.storage =>
                {
                    Some(name)
                }
                _ => None,
            });
            all.extend(entries.filter(|_| self.has_table(table)).cloned());
        }
        all
    }
}
