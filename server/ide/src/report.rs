//! All that is shown of one function.

use std::sync::Arc;

use ambit_lower::DoubtKind;
use ambit_preprocess::Span;
use ambit_workspace::{Db, Function, Program, first_pass, lowered, second_pass};

use crate::context::Context;
use crate::{CheckReport, Hint, Problem, Stage, ValueReport};

/// Its spans count from the function's start.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FunctionReport {
    pub name: &'static str,
    pub name_span: Span,
    pub status: Status,
    /// Why it is partial or skipped.
    pub reason: Option<Problem>,
    pub checks: Vec<CheckReport>,
    pub values: Vec<ValueReport>,
    pub hints: Vec<Hint>,
    /// Its checks, counted, and its precondition.
    pub lens: Option<String>,
    pub dead_code: Vec<Span>,
    pub(crate) annotation_problems: Vec<Problem>,
    pub(crate) doubt: Option<DoubtKind>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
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

#[salsa::tracked]
pub(crate) fn report<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    stage: Stage,
) -> Arc<FunctionReport> {
    let (item, doubt) = (function.item(db), lowered(db, function).doubt.as_ref());
    let span_of = |token: usize| item.tokens.get(token).map(|token| token.span).unwrap_or_default();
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
    let second = (stage == Stage::Settled)
        .then(|| second_pass(db, program, function).as_ref()?.as_ref().err());
    let failure = first_pass(db, program, function)
        .as_ref()
        .and_then(|first| first.as_ref().err())
        .or(second.flatten());
    if let Some(message) = failure {
        (report.reason, report.doubt) =
            (Some(Problem { span: name_span, message: message.clone() }), None);
    }
    if let Some(context) = Context::new(db, program, function, stage) {
        let context =
            Context { has_ignore_comments: context.source.contains("ambit: ignore"), ..context };
        let rejected = context.map.rejected_annotations.iter();
        report.annotation_problems = rejected
            .map(|it| Problem { span: span_of(it.token as usize), message: it.message.clone() })
            .collect();
        report.status = if context.is_doubtful || failure.is_some() {
            Status::Partial
        } else {
            Status::Analyzed
        };
        report.checks = context.checks();
        context.explain(&mut report.checks);
        report.lens = context.lens(&report.checks);
        report.values = context.values();
        report.hints = context.hints();
        report.dead_code = context.dead_code();
    }
    Arc::new(report)
}
