//! The second pass, top-down: a function with what its callers pass and what globals can hold.

use std::sync::Arc;

use ambit_analysis::{Analysis, Body, Fact, Subject, Techniques};
use ambit_codec::{Digest, digest_of};
use ambit_contract::{Returned, Summary, Values};
use ambit_domains::Lattice;
use ambit_ir::{Exit, Op, Type, Value};

use super::first::{FirstPass, first, summary};
use super::results::{Stage, analysis};
use super::stored::stored;
use super::subject::{is_entry, subject};
use super::view::ProgramView;
use super::{Arguments, Calls, Outline, PassResult};
use crate::inputs::{Counter, Db, Program};
use crate::link::{call_graph, callers, comes_before, has_ir, is_understood, name_of};
use crate::queries::{Function, catch_panic, ir};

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
    has_ir(db, function).then_some(())?;
    let result = catch_panic(|| {
        let (first, mut analysis) = (first(db, program, function)?, None);
        let subject = second_subject(db, program, function, Techniques::all());
        let (outline, digest) = stored(
            db,
            || second_key(first, subject.as_ref()),
            &|| vec![ProgramView::new(db, program, function, true)],
            |views| {
                let ir = ir(db, function).as_ref()?;
                analysis = refine_in(db, program, function, ir, subject.as_ref(), views[0]);
                Some(Outline::take(analysis.as_mut()?, subject.as_ref()))
            },
        );
        Some(PassResult::new(db, outline?, analysis, digest))
    });
    result.transpose()
}

/// The first pass's digest covers the rest of the subject.
pub(super) fn second_key(first: &FirstPass, subject: Option<&Subject>) -> Digest {
    digest_of(&(
        "second",
        first.result.digest,
        subject.map(|it| (&it.arguments, it.is_start)),
    ))
}

pub(super) fn refine<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    ir: &ambit_ir::Function,
    most: Techniques,
) -> Option<Analysis> {
    first(db, program, function)?;
    let subject = second_subject(db, program, function, most);
    refine_in(
        db,
        program,
        function,
        ir,
        subject.as_ref(),
        &ProgramView::new(db, program, function, true),
    )
}

/// `None` where no run calls it.
pub(super) fn second_subject<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    most: Techniques,
) -> Option<Subject> {
    let mut subject = Subject {
        arguments: arguments(db, program, function).clone()?,
        is_start: *is_start(db, program, function),
        ..subject(db, program, function)
    };
    subject.options.techniques &= most;
    Some(subject)
}

fn refine_in<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    ir: &ambit_ir::Function,
    subject: Option<&Subject>,
    view: &dyn ambit_analysis::Program,
) -> Option<Analysis> {
    let (contract, earlier) = (
        &first(db, program, function)?.contract,
        analysis(db, program, function, Stage::Quick),
    );
    let Some(subject) = subject else {
        return Some(Analysis::never_called(&earlier));
    };
    let result = ambit_analysis::refine(ir, subject, view, contract, &earlier)?;
    db.shared().count(Counter::Refined, 1);
    Some(result)
}

/// Whether a caller's second pass uses that of a callee. One whose callers are out of sight waits for none of
/// them, so that makes no cycle. A small callee is copied instead.
pub(super) fn is_settled_first<'db>(
    db: &'db dyn Db,
    program: Program,
    callee: Function<'db>,
    caller: Function<'db>,
) -> bool {
    callee.unit(db) == caller.unit(db)
        && callers(db, program, callee).is_none()
        && *has_large_body_and_result(db, callee)
        && *comes_before(db, program, callee, caller)
}

/// The first summary, with the result that the second pass finds.
#[salsa::tracked]
pub(super) fn settled_summary<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Summary>> {
    let mut summary = summary(db, program, function).clone()?;
    if let Some(Ok(PassResult {
        outline: Outline {
            result: Some(Fact::Int(found)),
            ..
        },
        ..
    })) = second_pass(db, program, function)
        && let Returned::Value(Values::Int(known), gaps) = &summary.result
        && let Some(both) = known.meet(found).filter(|it| it != known)
    {
        Arc::make_mut(&mut summary).result = Returned::Value(Values::Int(both), gaps.clone());
    }
    Some(summary)
}

#[salsa::tracked]
fn has_large_body_and_result<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    ir(db, function).as_ref().is_some_and(|code| !Body::is_small(code) && code.blocks.values().any(|it| matches!(it.exit, Exit::Return(Some(result)) if code.ty(result).as_int().is_some())))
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
    Some(second.unwrap_or(first).outline.calls.clone())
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
