//! The first pass, bottom-up: a function for any caller, given its callees' summaries.

use std::sync::Arc;

use ambit_analysis::{Body, Contract, Summarized, Uses, Verdicts};
use ambit_contract::Summary;
use ambit_ir::Name;

use super::PassResult;
use super::subject::{subject, subject_of_sketch};
use super::view::{ProgramView, SketchView};
use crate::inputs::{Counter, Db, Program};
use crate::link::{is_overridden, links};
use crate::queries::{Function, catch_panic, ir, is_understood};

pub(super) struct FirstPass {
    pub contract: Contract,
    /// Only for a function that is small enough to be copied into a caller.
    pub verdicts: Option<Arc<Verdicts>>,
    pub result: PassResult,
}

/// A function's analysis for any caller, or why there is none.
#[salsa::tracked(no_eq)]
pub(super) fn first_pass<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    is_sketch: bool,
) -> Option<Result<FirstPass, String>> {
    let ir = ir(db, function).as_ref()?;
    let result = catch_panic(|| summarize(db, program, function, ir, is_sketch));
    Some(result.map(
        |Summarized {
             analysis, contract, ..
         }| FirstPass {
            contract,
            verdicts: Body::is_small(ir).then(|| Arc::new(analysis.verdicts())),
            result: PassResult::new(db, analysis),
        },
    ))
}

/// The first pass, unless the function was skipped or Ambit failed on it.
pub(super) fn first<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<&'db FirstPass> {
    first_pass(db, program, function, false)
        .as_ref()?
        .as_ref()
        .ok()
}

pub(super) fn summarize<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    ir: &ambit_ir::Function,
    is_sketch: bool,
) -> Summarized {
    let subject = if is_sketch {
        subject_of_sketch(db, program, function)
    } else {
        subject(db, program, function)
    };
    if cfg!(debug_assertions)
        && std::env::var("AMBIT_PANIC_IN").is_ok_and(|it| *it == *subject.name.text)
    {
        panic!("asked for by AMBIT_PANIC_IN");
    }
    db.shared().count(Counter::Analyzed, 1);
    if is_sketch {
        return ambit_analysis::sketch(
            ir,
            &subject,
            &SketchView {
                db,
                unit: function.unit(db),
                at_start_of: None,
            },
        );
    }
    ambit_analysis::summarize(
        ir,
        &subject,
        &ProgramView::new(db, program, function, false),
    )
}

#[salsa::tracked]
pub(super) fn uses<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Uses>> {
    Some(Arc::clone(&first(db, program, function)?.contract.uses))
}

#[salsa::tracked]
pub(super) fn summary<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Summary>> {
    is_reliable(db, program, function).then_some(())?;
    Some(Arc::clone(&first(db, program, function)?.contract.summary))
}

/// Whether calls do what its body says.
pub fn is_reliable<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    ir(db, function)
        .as_ref()
        .is_some_and(|it| !it.is_replaceable)
        && *is_understood(db, function)
        && !*is_overridden(db, program, function)
}

/// That of a body which calls cannot rely on.
#[salsa::tracked]
pub(super) fn unreliable_summary<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Summary>> {
    summary(db, program, function).is_none().then_some(())?;
    Some(Arc::clone(&first(db, program, function)?.contract.summary))
}

/// A function's body, unless it is too large to be copied into a caller.
#[salsa::tracked]
pub(super) fn small_body<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<(Arc<ambit_ir::Function>, Arc<Verdicts>)> {
    let ir = ir(db, function).as_ref().filter(|ir| Body::is_small(ir))?;
    Some((
        Arc::clone(ir),
        first(db, program, function)?.verdicts.clone()?,
    ))
}

/// Whether a function is an allocator, through at most so many others. The bound keeps a cycle of
/// calls from becoming one of queries.
#[salsa::tracked]
pub(super) fn is_allocator<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    depth: u8,
) -> bool {
    let of_callee = |name: &Name| match links(db, program, function)
        .iter()
        .find(|it| it.name == *name)
    {
        Some(link) => link
            .function
            .is_some_and(|it| depth > 0 && *is_allocator(db, program, it, depth - 1)),
        None => ambit_analysis::is_library_allocator(&name.text),
    };
    ir(db, function)
        .as_ref()
        .is_some_and(|ir| ambit_analysis::passes_on_allocation(ir, &of_callee))
}
