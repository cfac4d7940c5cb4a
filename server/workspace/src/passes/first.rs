//! The first pass, bottom-up: a function for any caller, given its callees' summaries.

use std::sync::Arc;

use ambit_analysis::{Analysis, Body, Contract, Subject, Summarized, Uses, Verdicts};
use ambit_codec::Digest;
use ambit_contract::Summary;
use ambit_ir::Name;
use serde::{Deserialize, Serialize};

use super::stored::{digest_of_subject, stored};
use super::subject::{subject, subject_of_sketch};
use super::view::{ProgramView, SketchView};
use super::{Outline, PassResult};
use crate::inputs::{Counter, Db, Program};
use crate::link::{has_ir, is_as_lowered, is_overridden, is_small, links};
use crate::queries::{Function, catch_panic, ir, with_ir};

pub(super) struct FirstPass {
    pub contract: Contract,
    /// Only for a function that is small enough to be copied into a caller.
    pub verdicts: Option<Arc<Verdicts>>,
    pub result: PassResult,
}

/// What the store has of one.
#[derive(Serialize, Deserialize)]
pub(super) struct Kept {
    contract: Contract,
    verdicts: Option<Arc<Verdicts>>,
    outline: Outline,
}

impl Kept {
    pub fn split(
        ir: &ambit_ir::Function,
        subject: &Subject,
        Summarized {
            mut analysis,
            contract,
            ..
        }: Summarized,
    ) -> (Kept, Analysis) {
        let verdicts = Body::is_small(ir).then(|| Arc::new(analysis.verdicts()));
        (
            Kept {
                contract,
                verdicts,
                outline: Outline::take(&mut analysis, Some(subject)),
            },
            analysis,
        )
    }
}

/// A function's analysis for any caller, or why there is none.
#[salsa::tracked(no_eq)]
pub(super) fn first_pass<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    is_sketch: bool,
) -> Option<Result<FirstPass, String>> {
    // A sketch does not wait for what linking needs.
    let is_lowered = if is_sketch {
        ir(db, function).is_some()
    } else {
        has_ir(db, function)
    };
    is_lowered.then_some(())?;
    Some(catch_panic(|| {
        let (subject, mut analysis) = (subject_at(db, program, function, is_sketch), None);
        let mut make = |view: &dyn ambit_analysis::Program| {
            let ir = ir(db, function)
                .as_ref()
                .expect("it has been lowered before");
            let (kept, own) = Kept::split(
                ir,
                &subject,
                summarize_in(db, ir, &subject, view, is_sketch),
            );
            analysis = Some(own);
            kept
        };
        let (
            Kept {
                contract,
                verdicts,
                outline,
            },
            digest,
        ) = match is_sketch {
            true => (make(&sketch_view(db, function)), Digest::default()),
            false => stored(
                db,
                || first_key(db, function, &subject),
                &|| vec![ProgramView::new(db, program, function, false)],
                |it| make(it[0]),
            ),
        };
        FirstPass {
            contract,
            verdicts,
            result: PassResult::new(db, outline, analysis, digest),
        }
    }))
}

pub(super) fn first_key(db: &dyn Db, function: Function<'_>, subject: &Subject) -> Digest {
    Digest::of(("first", digest_of_subject(db, function, subject)))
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
    let subject = subject_at(db, program, function, is_sketch);
    match is_sketch {
        true => summarize_in(db, ir, &subject, &sketch_view(db, function), true),
        false => summarize_in(
            db,
            ir,
            &subject,
            &ProgramView::new(db, program, function, false),
            false,
        ),
    }
}

fn subject_at(db: &dyn Db, program: Program, function: Function<'_>, is_sketch: bool) -> Subject {
    if is_sketch {
        subject_of_sketch(db, program, function)
    } else {
        subject(db, program, function)
    }
}

fn sketch_view<'db>(db: &'db dyn Db, function: Function<'db>) -> SketchView<'db> {
    SketchView {
        db,
        unit: function.unit(db),
        at_start_of: None,
    }
}

fn summarize_in(
    db: &dyn Db,
    ir: &ambit_ir::Function,
    subject: &Subject,
    view: &dyn ambit_analysis::Program,
    is_sketch: bool,
) -> Summarized {
    if cfg!(debug_assertions)
        && std::env::var("AMBIT_PANIC_IN").is_ok_and(|it| *it == *subject.name.text)
    {
        panic!("asked for by AMBIT_PANIC_IN");
    }
    db.shared().count(Counter::Analyzed, 1);
    if is_sketch {
        ambit_analysis::sketch(ir, subject, view)
    } else {
        ambit_analysis::summarize(ir, subject, view)
    }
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
    *is_as_lowered(db, function) && !*is_overridden(db, program, function)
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

/// `None` where it is too large to be copied into a caller.
#[salsa::tracked]
pub(super) fn verdicts_if_small<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<Arc<Verdicts>> {
    is_small(db, function).then_some(())?;
    first(db, program, function)?.verdicts.clone()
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
    with_ir(db, function, |ir| {
        ambit_analysis::passes_on_allocation(ir, &of_callee)
    })
    .unwrap_or(false)
}
