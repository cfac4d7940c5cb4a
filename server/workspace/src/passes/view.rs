//! What the analysis of one function sees of the rest of the program.

use std::cell::RefCell;
use std::sync::Arc;

use ambit_analysis::{Body, Callee, Global, Optional};
use ambit_contract::{Declared, Summary};
use ambit_ir::{Member, Name, ObjectData};
use ambit_preprocess::Symbol;
use rustc_hash::FxHashMap;

use super::contracts::{declared, written_for};
use super::cycles::guess;
use super::first::{is_allocator, summary, unreliable_summary, verdicts_if_small};
use super::globals::{global_after_analysis, global_after_first_pass};
use super::second::{is_settled_first, settled_summary};
use crate::inputs::{Db, Program, Unit};
use crate::link::{
    self, callees, global_before_analysis, initializer, is_steady, is_unused, optional,
    own_definition, sites,
};
use crate::queries::{Function, ir};

/// How many wrappers may stand around an allocator.
const MOST_WRAPPERS: u8 = 8;

/// The program as one pass of one function sees it.
pub(crate) struct ProgramView<'db> {
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    is_second_pass: bool,
    /// A contract on trial, in place of that of a callee.
    pub on_trial: Option<(Name, Arc<Declared>)>,
    /// What is known of a global by now.
    know: fn(&dyn Db, Program, &Name) -> Global,
    /// Those of the function, and of each body that has been copied into it.
    links: RefCell<FxHashMap<&'db Name, &'db link::Callee<'db>>>,
}

impl<'db> ProgramView<'db> {
    pub fn new(
        db: &'db dyn Db,
        program: Program,
        function: Function<'db>,
        is_second_pass: bool,
    ) -> ProgramView<'db> {
        let links = callees(db, program, function)
            .iter()
            .map(|link| (&link.name, link))
            .collect();
        let knows_stores = is_second_pass && !*is_unused(db, program, function);
        ProgramView {
            db,
            program,
            function,
            on_trial: None,
            is_second_pass,
            know: if knows_stores {
                global_after_analysis
            } else {
                global_before_analysis
            },
            links: RefCell::new(links),
        }
    }

    pub fn is_linked(&self, name: &Name) -> bool {
        self.links.borrow().contains_key(name)
    }

    pub fn with_first_invariants(self) -> ProgramView<'db> {
        let is_used = !*is_unused(self.db, self.program, self.function);
        ProgramView {
            know: if is_used {
                global_after_first_pass
            } else {
                self.know
            },
            ..self
        }
    }
}

impl ambit_analysis::Program for ProgramView<'_> {
    fn callee(&self, name: &Name) -> Callee {
        let Some(link) = self.links.borrow().get(name).copied() else {
            return Callee::Undefined;
        };
        let (db, program) = (self.db, self.program);
        let known = link.function.and_then(|callee| match self.is_second_pass {
            true if is_settled_first(db, program, callee, self.function) => {
                settled_summary(db, program, callee).clone()
            }
            true => summary(db, program, callee).clone(),
            false => guess(db, program, self.function, callee, link.comes_first).or_else(|| {
                link.comes_first
                    .then(|| summary(db, program, callee).clone())?
            }),
        });
        known.map_or(Callee::Opaque, Callee::Summarized)
    }

    fn declared(&self, name: &Name) -> Option<Arc<Declared>> {
        match self.links.borrow().get(name).and_then(|it| it.function) {
            _ if let Some(own) = self.on_trial.as_ref().filter(|it| it.0 == *name) => {
                Some(Arc::clone(&own.1))
            }
            Some(callee) => declared(self.db, self.program, callee).clone(),
            None => written_for(
                self.db,
                Some(self.program),
                self.function.unit(self.db),
                name,
            ),
        }
    }

    fn unreliable_summary(&self, name: &Name) -> Option<Arc<Summary>> {
        let link = *self.links.borrow().get(name)?;
        let usable = link
            .function
            .filter(|_| link.comes_first || self.is_second_pass)?;
        unreliable_summary(self.db, self.program, usable).clone()
    }

    fn body(&self, name: &Name) -> Option<Body> {
        let link = *self.links.borrow().get(name)?;
        let callee = link.function?;
        let verdicts = verdicts_if_small(self.db, self.program, callee).clone()?;
        let function = ir(self.db, callee).clone()?;
        let mut known = self.links.borrow_mut();
        let own = callees(self.db, self.program, callee);
        // Two files can each see their own definition of one external name.
        own.iter()
            .all(|link| {
                known
                    .get(&link.name)
                    .is_none_or(|it| it.function == link.function)
            })
            .then_some(())?;
        own.iter()
            .for_each(|link| _ = known.entry(&link.name).or_insert(link));
        Some(Body {
            function,
            verdicts,
            sites: sites(self.db, self.program, callee).clone(),
            was_opaque: !link.comes_first,
        })
    }

    fn is_allocator(&self, name: &Name) -> bool {
        let callee = self.links.borrow().get(name).and_then(|it| it.function);
        callee.is_some_and(|it| *is_allocator(self.db, self.program, it, MOST_WRAPPERS))
    }

    fn global(&self, object: &ObjectData) -> Global {
        let global = object
            .name()
            .map(|name| (self.know)(self.db, self.program, name))
            .unwrap_or_default();
        // A summary says only what a callee leaves behind a pointer, and others may see what it stores on the way.
        let is_seen_midway = (global.is_volatile || object.is_volatile) && !global.is_hidden;
        Global {
            stores: global.stores.filter(|_| !is_seen_midway),
            is_volatile: global.is_volatile && !object.read_only,
            is_steady: object
                .name()
                .is_some_and(|it| is_steady(self.db, self.program, self.function, it)),
            ..global
        }
    }

    fn optional(&self, member: Member) -> Option<Optional> {
        optional(self.db, self.program, member)
    }

    fn poll(&self) {
        self.db.unwind_if_revision_cancelled();
    }
}

/// What a sketch sees: callees may do anything, and globals may change at any time.
pub(crate) struct SketchView<'db> {
    pub db: &'db dyn Db,
    pub unit: Unit,
    /// With a program, globals are as that initializes them.
    pub at_start_of: Option<Program>,
}

impl ambit_analysis::Program for SketchView<'_> {
    fn callee(&self, name: &Name) -> Callee {
        own_definition(self.db, self.unit, Symbol::intern(&name.text))
            .map_or(Callee::Undefined, |_| Callee::Opaque)
    }

    fn unreliable_summary(&self, _: &Name) -> Option<Arc<Summary>> {
        None
    }

    fn declared(&self, name: &Name) -> Option<Arc<Declared>> {
        written_for(self.db, None, self.unit, name)
    }

    fn body(&self, _: &Name) -> Option<Body> {
        None
    }

    fn is_allocator(&self, _: &Name) -> bool {
        false
    }

    fn global(&self, object: &ObjectData) -> Global {
        let initial = self
            .at_start_of
            .zip(object.name())
            .and_then(|(program, name)| initializer(self.db, program, name));
        Global {
            is_volatile: !object.read_only && initial.is_none(),
            initial,
            ..Global::default()
        }
    }

    fn optional(&self, _: Member) -> Option<Optional> {
        None
    }

    fn poll(&self) {
        self.db.unwind_if_revision_cancelled();
    }
}

/// Hands a benchmark what the first pass of a function is given.
#[cfg(feature = "measure")]
pub fn with_subject<'db, T>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    measure: fn(&ambit_ir::Function, &ambit_analysis::Subject, &dyn ambit_analysis::Program) -> T,
) -> Option<T> {
    let subject = super::subject::subject(db, program, function);
    let view = ProgramView::new(db, program, function, false);
    Some(measure(ir(db, function).as_ref()?, &subject, &view))
}
