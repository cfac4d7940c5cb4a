//! The queries for a function's two passes. What others need of a pass is a small query of its own,
//! so that they run again only when that has changed.

use std::cell::RefCell;
use std::sync::Arc;

use ambit_analysis::{
    Analysis, Body, Callee, Census, Fact, Global, Modular, Options, Subject, Summary, Techniques,
    Uses, Verdicts,
};
use ambit_ir::{Name, ObjectData, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::database::Counter;
use crate::linking::{Link, call_graph, callers, links, name_of};
use crate::queries::{contain, ir};
use crate::{Db, Domain, Function, Program, Refinement, Settings, Unit, globals, lowered};

type Arguments = Vec<(Type, Fact)>;

/// How many wrappers may stand around an allocator.
const MOST_WRAPPERS: u8 = 8;

/// A function's analysis for any caller, or why there is none.
#[salsa::tracked]
pub fn first_pass<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Result<Modular, String>> {
    let (ir, surroundings) =
        (ir(db, function).as_ref()?, Surroundings::new(db, program, function, false));
    let subject = subject(db, program, function);
    let result = contain(|| {
        if cfg!(debug_assertions)
            && std::env::var("AMBIT_PANIC_IN").is_ok_and(|it| *it == *subject.name.text)
        {
            panic!("asked for by AMBIT_PANIC_IN");
        }
        ambit_analysis::summarize(ir, &subject, &surroundings)
    });
    db.shared().count(Counter::Analyzed, 1);
    Some(result)
}

/// Its analysis with what the program knows, unless that adds nothing.
#[salsa::tracked]
pub fn second_pass<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Result<Analysis, String>> {
    refined(db, program, function, ir(db, function).as_ref()?, Techniques::all())
}

/// What unrolling alone would make of its second pass, if a loop's annotation asked for these rounds.
pub fn unrolling_trial<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    marker: Value,
    rounds: u32,
) -> Option<Analysis> {
    let mut changed = ambit_ir::Function::clone(ir(db, function).as_ref()?);
    changed.values[marker].op = Op::Loop(rounds);
    refined(db, program, function, &changed, Techniques::ANNOTATION | Techniques::UNROLLING)?.ok()
}

/// The sizes of its guards, for the benchmark.
pub fn guard_census<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<[Census; 2]> {
    let (subject, surroundings) =
        (subject(db, program, function), Surroundings::new(db, program, function, false));
    Some(ambit_analysis::guard_census(ir(db, function).as_ref()?, &subject, &surroundings))
}

fn refined<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    ir: &ambit_ir::Function,
    most: Techniques,
) -> Option<Result<Analysis, String>> {
    let first = modular(db, program, function)?;
    let Some(arguments) = arguments(db, program, function).clone() else {
        return Some(Ok(Analysis::never_called(&first.analysis)));
    };
    let mut subject = Subject {
        arguments,
        is_start: *is_start(db, program, function),
        ..subject(db, program, function)
    };
    subject.options.techniques &= most;
    let result = contain(|| {
        ambit_analysis::refine(ir, &subject, &Surroundings::new(db, program, function, true), first)
    });
    let result = result.transpose()?;
    db.shared().count(Counter::Refined, 1);
    Some(result)
}

#[salsa::tracked]
pub(crate) fn uses<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Uses>> {
    Some(Arc::clone(&modular(db, program, function)?.uses))
}

#[salsa::tracked]
pub(crate) fn is_understood<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    lowered(db, function).doubt.is_none()
}

fn modular<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<&'db Modular> {
    first_pass(db, program, function).as_ref()?.as_ref().ok()
}

#[salsa::tracked]
fn summary<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Summary>> {
    ir(db, function).as_ref().filter(|ir| !ir.is_replaceable && *is_understood(db, function))?;
    Some(Arc::clone(&modular(db, program, function)?.summary))
}

/// A function's body, unless it is too large to be copied into a caller.
#[salsa::tracked]
fn small_body<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<(Arc<ambit_ir::Function>, Arc<Verdicts>)> {
    let ir = ir(db, function).as_ref().filter(|ir| Body::is_small(ir))?;
    Some((Arc::clone(ir), Arc::new(modular(db, program, function)?.analysis.verdicts())))
}

/// Whether a function is an allocator, through at most so many others. The bound keeps a cycle of
/// calls from becoming one of queries.
#[salsa::tracked]
fn is_allocator<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    depth: u8,
) -> bool {
    let of_callee =
        |name: &Name| match links(db, program, function).iter().find(|it| it.name == *name) {
            Some(link) => link
                .function
                .is_some_and(|it| depth > 0 && *is_allocator(db, program, it, depth - 1)),
            None => ambit_analysis::is_library_allocator(&name.text),
        };
    ir(db, function).as_ref().is_some_and(|ir| ambit_analysis::passes_on_allocation(ir, &of_callee))
}

/// The calls that a function makes, by its second pass or only by its first.
#[salsa::tracked]
fn calls<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    is_refined: bool,
) -> Option<Vec<(Name, Arguments)>> {
    let first = &modular(db, program, function).filter(|_| *is_understood(db, function))?.analysis;
    let second =
        is_refined.then(|| second_pass(db, program, function).as_ref()?.as_ref().ok()).flatten();
    Some(second.unwrap_or(first).calls.clone())
}

/// What all callers pass: nothing where that is not known, and `None` where no run calls it.
#[salsa::tracked]
fn arguments<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Option<Arguments> {
    let (name, is_closed) = (name_of(db, function), !program.entries(db).is_empty());
    let Some(callers) =
        callers(db, program, function).as_ref().filter(|_| !is_entry(db, program, function))
    else {
        return Some(Vec::new());
    };
    let mut joined: Option<Arguments> = None;
    for &(caller, comes_later) in callers {
        let Some(calls) = calls(db, program, caller, comes_later) else { return Some(Vec::new()) };
        for (_, passed) in calls.iter().filter(|call| call.0 == *name) {
            let both = |((ty, a), (other, b)): (&(Type, Fact), &(Type, Fact))| {
                if ty == other { (*ty, a.join(b)) } else { (Type::Opaque, Fact::Anything) }
            };
            joined = Some(joined.map_or_else(
                || passed.clone(),
                |joined| joined.iter().zip(passed).map(both).collect(),
            ));
        }
    }
    match joined {
        Some(joined) if joined.iter().any(|(ty, fact)| *fact != Fact::any(*ty)) => Some(joined),
        // A static that nothing calls yet is still being written.
        None if is_closed => None,
        _ => Some(Vec::new()),
    }
}

#[salsa::tracked]
fn is_start<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    *program.entries(db) == [function.name(db).as_str()]
        && !call_graph(db, program).has_constructors
        && callers(db, program, function).as_ref().is_some_and(Vec::is_empty)
}

fn is_entry(db: &dyn Db, program: Program, function: Function<'_>) -> bool {
    let name = function.name(db).as_str();
    program.entries(db).iter().any(|entry| entry == name)
        || (name == "main" && program.entries(db).is_empty())
}

fn subject(db: &dyn Db, program: Program, function: Function<'_>) -> Subject {
    let (name, options) = (name_of(db, function).clone(), *options(db, program, function.unit(db)));
    Subject {
        name,
        options,
        is_entry: is_entry(db, program, function),
        is_start: false,
        arguments: Vec::new(),
    }
}

#[salsa::tracked]
fn options(db: &dyn Db, program: Program, unit: Unit) -> Options {
    let (settings, is_closed) = (unit.settings(db), !program.entries(db).is_empty());
    Options {
        relations: settings.domain >= Domain::Octagon,
        solver: settings.solver,
        contexts: settings.refine.contains(&Refinement::Contexts),
        techniques: techniques(settings),
        malloc_may_fail: settings.malloc_may_fail,
        is_closed,
        has_callbacks: is_closed && call_graph(db, program).has_callbacks(),
    }
}

fn techniques(settings: &Settings) -> Techniques {
    let chosen = settings.refine.iter().map(|refinement| match refinement {
        Refinement::Unroll => Techniques::UNROLLING,
        Refinement::Guided => Techniques::GUIDED,
        Refinement::Elaborate => Techniques::ELABORATION,
        Refinement::Slr => Techniques::SLR,
        Refinement::Guards => Techniques::GUARDS,
        Refinement::Contexts => Techniques::empty(),
    });
    let linear = (settings.domain == Domain::Polyhedra)
        .then_some(Techniques::EQUALITIES | Techniques::POLYHEDRA);
    chosen.chain(linear).chain([Techniques::ANNOTATION]).collect()
}

/// The program as one pass of one function sees it.
struct Surroundings<'db> {
    db: &'db dyn Db,
    program: Program,
    is_second_pass: bool,
    /// Those of the function, and of each body that has been copied into it.
    links: RefCell<FxHashMap<&'db Name, &'db Link<'db>>>,
}

impl<'db> Surroundings<'db> {
    fn new(
        db: &'db dyn Db,
        program: Program,
        function: Function<'db>,
        is_second_pass: bool,
    ) -> Surroundings<'db> {
        let links = links(db, program, function).iter().map(|link| (&link.name, link)).collect();
        Surroundings { db, program, is_second_pass, links: RefCell::new(links) }
    }
}

impl ambit_analysis::Program for Surroundings<'_> {
    fn callee(&self, name: &Name) -> Callee {
        let Some(link) = self.links.borrow().get(name).copied() else { return Callee::Undefined };
        let usable = link.function.filter(|_| link.comes_first || self.is_second_pass);
        usable
            .and_then(|function| summary(self.db, self.program, function).clone())
            .map_or(Callee::Opaque, Callee::Summarized)
    }

    fn body(&self, name: &Name) -> Option<Body> {
        let callee = self.links.borrow().get(name)?.function?;
        let (function, verdicts) = small_body(self.db, self.program, callee).clone()?;
        let mut known = self.links.borrow_mut();
        let own = links(self.db, self.program, callee);
        // Two files can each see their own definition of one external name.
        own.iter()
            .all(|link| known.get(&link.name).is_none_or(|it| it.function == link.function))
            .then_some(())?;
        known.extend(own.iter().map(|link| (&link.name, link)));
        Some(Body { function, verdicts })
    }

    fn is_allocator(&self, name: &Name) -> bool {
        let callee = self.links.borrow().get(name).and_then(|it| it.function);
        callee.is_some_and(|it| *is_allocator(self.db, self.program, it, MOST_WRAPPERS))
    }

    fn global(&self, object: &ObjectData) -> Global {
        let know =
            if self.is_second_pass { globals::after_analysis } else { globals::before_analysis };
        let global =
            object.name().map(|name| know(self.db, self.program, name)).unwrap_or_default();
        Global { is_volatile: global.is_volatile && !object.read_only, ..global }
    }

    fn poll(&self) {
        self.db.unwind_if_revision_cancelled();
    }
}
