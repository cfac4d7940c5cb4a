//! All that is shown of one function.

mod stored;
mod unreachable;
mod values;

use std::hash::BuildHasher;
use std::sync::Arc;

use ambit_analysis::Verdict;
use ambit_codec::Word;
use ambit_ir::CheckKind;
use ambit_lower::DoubtKind;
use ambit_preprocess::{SourceText, Span};
use ambit_workspace::{Db, Function, Program, Report, Stage, failure, lowered};
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
pub(crate) use stored::stored;
use unreachable::dead_code;
pub use values::ValueReport;
pub(crate) use values::value_reports;

use crate::checks::{
    CheckReport, Tally, all_checks, explained, first_on_each_line, idle_comments, worded,
};
use crate::context::Context;
use crate::diagnostics::{Diagnostic, Location, Problem, Severity};
use crate::hints::{Hint, inlay_hints, lens};

/// Its spans count from the function's start.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FunctionReport {
    #[serde(with = "ambit_codec::word")]
    pub name: Word,
    pub name_span: Span,
    pub status: Status,
    /// Why it is partial or skipped.
    pub reason: Option<Problem>,
    /// A hash of its tokens, by which the copies of an included function are told to be the same.
    #[serde(skip)]
    pub expansion: u64,
    pub tally: Tally,
    pub verdicts: Vec<(Span, CheckKind, Verdict)>,
    /// The checks that are underlined.
    pub marked: Vec<CheckReport>,
    /// The reports that a comment silences.
    pub silenced: Vec<CheckReport>,
    pub hints: Vec<Hint>,
    /// What is left to look at, and its precondition.
    pub lens: Option<String>,
    /// A place on each line that is not proved.
    pub unproved: Vec<u32>,
    pub dead_code: Vec<Span>,
    pub(crate) annotation_problems: Vec<Problem>,
    pub(crate) doubt: Option<DoubtKind>,
}

/// All of a function's checks and values. It is too large to be cached.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Details {
    pub checks: Vec<CheckReport>,
    pub values: Vec<ValueReport>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Status {
    #[default]
    Analyzed,
    Partial,
    Skipped,
}

impl Status {
    pub fn name(self) -> &'static str {
        match self {
            Status::Analyzed => "analyzed",
            Status::Partial => "partial",
            Status::Skipped => "skipped",
        }
    }
}

impl FunctionReport {
    /// Its checks and its dead code, for a function that starts at `start`.
    pub(crate) fn diagnostics(
        &self,
        start: u32,
        report: Report,
        text: &SourceText,
        origin: &dyn Fn(&CheckReport) -> Option<Location>,
    ) -> Vec<Diagnostic> {
        let checks = self.marked.iter().filter_map(|check| {
            let (severity, message) = (check.severity(report)?, check.message.clone());
            let (origin, code) = (origin(check), check.kind.name());
            let (span, _) = check.place(start, origin.as_ref(), text);
            let why = check.why.offset_by(start);
            Some(Diagnostic {
                span,
                severity,
                code,
                message,
                origin: origin.filter(|it| it.span != span),
                why,
                notes: Vec::new(),
            })
        });
        let faded = |span| {
            Diagnostic::new(
                span,
                Severity::Faded,
                "dead-code",
                "no run gets here".into(),
            )
        };
        let dead_code = self
            .dead_code
            .iter()
            .map(|span| faded(span.offset_by(start)));
        let mut diagnostics: Vec<Diagnostic> = checks.chain(dead_code).collect();
        // A macro that repeats its argument repeats the fault in it.
        diagnostics.sort_by_key(|it| (it.span, it.code, it.severity));
        diagnostics.dedup_by_key(|it| (it.span, it.code));
        diagnostics
    }
}

#[salsa::tracked]
pub(crate) fn report<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Arc<FunctionReport> {
    let report = stored(db, program, function, stage, "report", || {
        make_report(db, program, function, stage)
    });
    Arc::new(FunctionReport {
        expansion: FxBuildHasher.hash_one(function.item(db)),
        ..report
    })
}

fn make_report<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> FunctionReport {
    let (item, doubt) = (function.item(db), lowered(db, function).doubt.as_ref());
    let span_of = |token: usize| {
        item.tokens
            .get(token)
            .map(|token| token.span)
            .unwrap_or_default()
    };
    let name_span = span_of(item.names.first.unwrap_or(0));
    let mut report = FunctionReport {
        name: function.name(db).as_str(),
        name_span,

        status: Status::Skipped,
        reason: doubt.map(|doubt| Problem {
            span: span_of(doubt.token as usize),
            message: doubt.message.clone(),
        }),
        doubt: doubt.map(|doubt| doubt.kind),
        ..FunctionReport::default()
    };
    let failure = failure(db, program, function, stage);
    if let Some(message) = failure {
        (report.reason, report.doubt) = (
            Some(Problem {
                span: name_span,
                message: message.clone(),
            }),
            None,
        );
    }
    if let Some(context) = &Context::new(db, program, function, stage) {
        let rejected = context.map.rejected_annotations.iter();
        report.annotation_problems = rejected
            .map(|it| Problem {
                span: span_of(it.token as usize),
                message: it.message.clone(),
            })
            .collect();
        let is_partial = context.is_doubtful || failure.is_some();
        report.status = if is_partial {
            Status::Partial
        } else {
            Status::Analyzed
        };
        let checks = all_checks(context);
        report.verdicts = checks
            .iter()
            .map(|it| (it.span, it.kind, it.verdict))
            .collect();
        report.tally = Tally::of(checks.iter().map(|it| it.verdict));
        report.lens = lens(context, &checks);
        // A header's function may need its comment in another file's copy.
        let is_final = stage == Stage::Settled && !is_partial && function.is_in_main_file(db);
        report.annotation_problems.extend(idle_comments(
            context.source,
            &checks,
            &context.settings().checks,
            is_final,
        ));
        let silenced = checks
            .iter()
            .filter(|it| it.is_ignored && it.verdict.is_reported());
        report.silenced = silenced.map(|it| worded(context, it.clone())).collect();
        report.unproved = first_on_each_line(
            context,
            checks.iter().filter(|it| it.verdict >= Verdict::Unknown),
        );
        let marked = checks
            .into_iter()
            .filter(|it| it.severity(context.settings().report).is_some());
        report.marked = explained(context, marked.collect());
        // It would keep the room of all checks.
        report.marked.shrink_to_fit();

        report.hints = inlay_hints(context);
        report.dead_code = dead_code(context);
    }
    report
}
