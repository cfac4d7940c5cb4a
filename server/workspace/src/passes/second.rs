//! The second pass, top-down: a function with what its callers pass and what globals can hold.

use ambit_analysis::{Analysis, Fact, Subject, Techniques};
use ambit_domains::Lattice;
use ambit_ir::{Op, Type, Value};

use super::first::first;
use super::results::{Stage, analysis};
use super::subject::{is_entry, subject};
use super::view::ProgramView;
use super::{Arguments, Calls, PassResult};
use crate::inputs::{Counter, Db, Program};
use crate::link::{call_graph, callers, comes_before, name_of};
use crate::queries::{Function, catch_panic, ir, is_understood};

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
    let techniques = Techniques::ANNOTATION | Techniques::UNROLLING | Techniques::CONTEXTS;
    catch_panic(|| refine(db, program, function, &changed, techniques)).ok()?
}

/// Its analysis with what the program knows, unless that adds nothing.
#[salsa::tracked(no_eq)]
pub(super) fn second_pass<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Result<PassResult, String>> {
    let ir = ir(db, function).as_ref()?;
    let result =
        catch_panic(|| refine(db, program, function, ir, Techniques::all())).transpose()?;
    Some(result.map(|analysis| PassResult::new(db, analysis)))
}

pub(super) fn refine<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    ir: &ambit_ir::Function,
    most: Techniques,
) -> Option<Analysis> {
    let contract = &first(db, program, function)?.contract;
    let earlier = || analysis(db, program, function, Stage::Quick);
    let Some(arguments) = arguments(db, program, function).clone() else {
        return Some(Analysis::never_called(&earlier()));
    };
    let mut subject = Subject {
        arguments,
        is_start: *is_start(db, program, function),
        ..subject(db, program, function)
    };
    subject.options.techniques &= most;
    let view = ProgramView::new(db, program, function, true);
    let result = ambit_analysis::refine(ir, &subject, &view, contract, &earlier)?;
    db.shared().count(Counter::Refined, 1);
    Some(result)
}

/// The calls that a function makes, by its second pass or only by its first.
#[salsa::tracked]
fn calls<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    is_refined: bool,
) -> Option<Calls> {
    let first = &first(db, program, function)
        .filter(|_| *is_understood(db, function))?
        .result;
    let second = is_refined
        .then(|| second_pass(db, program, function).as_ref()?.as_ref().ok())
        .flatten();
    Some(second.unwrap_or(first).calls.clone())
}

/// What all callers pass: nothing where that is not known, and `None` where no run calls it.
#[salsa::tracked]
fn arguments<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Option<Arguments> {
    let (name, is_closed) = (name_of(db, function), !program.entries(db).is_empty());
    let Some(callers) = callers(db, program, function)
        .as_ref()
        .filter(|_| !is_entry(db, program, function))
    else {
        return Some(Vec::new());
    };
    let mut joined: Option<Arguments> = None;
    for &caller in callers {
        let comes_later = *comes_before(db, program, function, caller);
        let Some(calls) = calls(db, program, caller, comes_later) else {
            return Some(Vec::new());
        };
        for (_, passed) in calls.iter().filter(|call| call.0 == *name) {
            let both = |((ty, a), (other, b)): (&(Type, Fact), &(Type, Fact))| {
                if ty == other {
                    (*ty, a.join(b))
                } else {
                    (Type::Opaque, Fact::Anything)
                }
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
        && callers(db, program, function)
            .as_ref()
            .is_some_and(Vec::is_empty)
}
