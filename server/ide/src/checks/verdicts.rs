//! Lists the checks of a function, each with its place and the verdict that is shown.

use ambit_analysis::{CallOutcome, ClauseCheck, Origin, Outcome, Verdict};
use ambit_codec::Word;
use ambit_contract::StatedAs;
use ambit_ir::{Check, CheckKind, Condition};
use ambit_paths::{Evidence, Finding, Place};
use ambit_preprocess::{SourceText, Span};
use ambit_syntax::TokenRange;
use ambit_workspace::{Report, Stage, has_unchecked_callers};
use serde::{Deserialize, Serialize};

use super::clauses::clause_checks;
use super::findings::{findings_of, origin_of, subject_of};
use super::ignore::{IGNORE, is_ignored};
use crate::context::Context;
use crate::diagnostics::{Location, Severity, kind_of};
use crate::ownership::{Shapes, shapes_of};
use crate::properties::properties;
use crate::why::{Step, Why};

const BY_SHAPES: &str = "it holds for each shape that the memory can have here";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CheckReport {
    /// The whole operation.
    pub span: Span,
    /// Its operator, or its start where it has none.
    pub anchor: u32,
    pub kind: CheckKind,
    pub verdict: Verdict,
    pub message: String,
    /// The settings' names for the techniques that it took to prove it.
    #[serde(with = "ambit_codec::words")]
    pub proved_by: Vec<Word>,
    /// Whether a comment silences it.
    pub is_ignored: bool,
    /// At a call, the operation in the callee. `FileView::origin` finds it.
    pub(crate) origin: Option<Origin>,
    /// Empty unless the check is underlined. `FileView::explain` has it for any.
    pub why: Why,
    pub(crate) subject: Subject,
    /// For a warning that a single path has led to.
    pub(crate) finding: Option<Finding>,
    /// The other places that its cause leads to.
    pub(crate) repeats: Vec<Span>,
    /// Why its verdict is not that of the analysis, as where it is no warning though that has evidence.
    #[serde(with = "ambit_codec::words")]
    pub(crate) withheld: Option<Word>,
}

/// Which of an analysis's checks a report is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) enum Subject {
    Own(Check),
    Call(usize),
    /// By its index among the checks of the declared contract.
    Clause(usize),
    /// One of the function's properties, which comes with its words.
    Property,
    /// A fault on a path, at a call that has no check for it.
    Path,
}

impl CheckReport {
    /// The name of the rule that has found a path to it.
    pub fn evidence(&self) -> Option<&'static str> {
        self.finding.as_ref().map(|it| it.evidence.name())
    }

    /// Its span and its anchor in a file where its function has a start. That of a clause on a prototype in
    /// the same text stands there.
    pub fn place(&self, start: u32, origin: Option<&Location>, text: &SourceText) -> (Span, u32) {
        let is_written_clause = matches!((self.subject, &self.origin), (Subject::Clause(_), Some(Origin::Clause(_, it))) if it.stated_as != StatedAs::Invariant);
        let clause = origin.filter(|it| is_written_clause && std::ptr::eq(&*it.text, text));
        clause.map_or((self.span.offset_by(start), self.anchor + start), |it| {
            (it.span, it.anchor)
        })
    }

    /// How it is underlined, if it is.
    pub(crate) fn severity(&self, report: Report) -> Option<Severity> {
        match (self.verdict, report) {
            _ if self.is_ignored => None,
            (Verdict::Error, _) => Some(Severity::Error),
            (_, Report::Errors) => None,
            (Verdict::Warning, _) => Some(Severity::Warning),
            (Verdict::Unknown, Report::All) => Some(Severity::Information),
            (Verdict::Unknown, _) if matches!(self.subject, Subject::Clause(_)) => {
                Some(Severity::Hint)
            }
            (Verdict::Unknown, _) if kind_of(self.kind).is_explicit() && self.origin.is_none() => {
                Some(Severity::Hint)
            }
            _ => None,
        }
    }
}

/// All checks, without the words that `worded` adds. Most are never shown.
pub(crate) fn all_checks(context: &Context<'_>) -> Vec<CheckReport> {
    let own = context.map.checks.iter().filter_map(|(check, site)| {
        let site = site.as_ref()?;
        Some((
            site.range,
            site.anchor,
            context.ir.checks[check],
            None,
            Subject::Own(check),
        ))
    });
    let at_calls = context
        .analysis
        .call_checks
        .iter()
        .enumerate()
        .filter_map(|(index, check)| {
            let site = context.map.calls.get(&check.call)?;
            (!is_reported_further_in(context, check)).then(|| {
                (
                    site.range,
                    site.range.start,
                    check.kind,
                    check.origin.clone(),
                    Subject::Call(index),
                )
            })
        });
    let clauses = clause_checks(context);
    let of_clauses = clauses.iter().map(|it| {
        let ClauseCheck { kind, source, .. } = &context.first.clause_checks[it.index];
        let origin = it
            .is_elsewhere
            .then(|| Origin::Clause(context.name(), source.clone()));
        (
            it.range,
            it.range.start,
            *kind,
            origin,
            Subject::Clause(it.index),
        )
    });
    let shapes = shapes_of(context);
    let is_by_shapes = |subject: Subject| is_proved_by_shapes(context, &shapes, subject);
    let verdict_of = |subject: Subject| {
        if is_by_shapes(subject) {
            return Verdict::Safe;
        }
        clauses
            .iter()
            .find(|it| Subject::Clause(it.index) == subject)
            .map_or_else(|| outcome_of(context, subject).verdict, |it| it.verdict)
    };
    let has_ignore_comments = context.source.contains(IGNORE);
    let of_allocator = super::allocators::finding(context);
    let findings: Vec<(Option<Subject>, &Finding)> = findings_of(context)
        .into_iter()
        .flat_map(|it| &it.all)
        .chain(&of_allocator)
        .map(|it| {
            (
                subject_of(context, it).filter(|_| {
                    !matches!(
                        it.evidence,
                        Evidence::LeftDangling | Evidence::UntestedAllocator
                    )
                }),
                it,
            )
        })
        .collect();
    let without_check = findings
        .iter()
        .filter(|it| it.0.is_none())
        .filter_map(|&(_, finding)| {
            let Place::Call(call, _) = finding.place else {
                return None;
            };
            let is_reported = context
                .analysis
                .call_checks
                .iter()
                .any(|it| it.call == call && it.outcome.verdict.is_reported());
            let range = context.map.calls.get(&call).filter(|_| !is_reported)?.range;
            Some((
                (range, range.start, finding.kind, None, Subject::Path),
                Some(finding),
            ))
        });
    // A proof stands, whatever a path seems to show.
    let finding_for = |subject: Subject| {
        findings
            .iter()
            .find(|it| {
                it.0 == Some(subject)
                    && matches!(verdict_of(subject), Verdict::Unknown | Verdict::Requires)
            })
            .map(|it| it.1)
    };
    let reports = own
        .chain(at_calls)
        .chain(of_clauses)
        .map(|it| {
            let finding = finding_for(it.4);
            (it, finding)
        })
        .chain(without_check)
        .map(|((range, anchor, kind, origin, subject), finding)| {
            let verdict = match finding.map_or(verdict_of(subject), |_| Verdict::Warning) {
                // The run has failed there already, and once is enough to say so.
                Verdict::Error | Verdict::Warning
                    if context
                        .map
                        .failure_arguments
                        .iter()
                        .any(|it| it.covers(range)) =>
                {
                    Verdict::Unknown
                }
                Verdict::Error if context.is_doubtful => Verdict::Warning,
                Verdict::Unreachable if context.map.has_lost_control_flow => Verdict::Unknown,
                Verdict::Requires if is_called_unchecked(context) => Verdict::Unknown,
                verdict => verdict,
            };
            let (span, anchor) = (context.span(range), context.token(anchor).span.start);
            CheckReport {
                span,
                anchor,
                kind,
                verdict,
                message: String::new(),
                proved_by: Vec::new(),
                is_ignored: has_ignore_comments && is_ignored(context.source, span, kind),
                origin: finding.and_then(origin_of).or(origin),
                why: Why::default(),
                subject,
                finding: finding.filter(|_| verdict == Verdict::Warning).cloned(),
                repeats: Vec::new(),
                withheld: is_by_shapes(subject).then_some(BY_SHAPES),
            }
        });
    let leaks = super::leaks::leak_checks(context, &shapes);
    let of_properties = properties(context).chain(&leaks).map(|it| {
        let (span, step) = (context.span(it.range), |it: &(TokenRange, String)| Step {
            span: context.span(it.0),
            message: it.1.clone(),
        });
        CheckReport {
            span,
            anchor: context.token(it.range.start).span.start,
            kind: it.kind,
            verdict: it.verdict,
            message: it.message.clone(),
            proved_by: Vec::new(),
            is_ignored: has_ignore_comments && is_ignored(context.source, span, it.kind),
            origin: it.origin.clone(),
            why: Why {
                steps: it.steps.iter().map(step).collect(),
                advice: it.advice.clone(),
            },
            subject: Subject::Property,
            finding: None,
            repeats: Vec::new(),
            withheld: None,
        }
    });
    let mut reports: Vec<CheckReport> = reports.chain(of_properties).collect();
    reports.retain(|it| context.settings().checks.contains(&it.kind));
    // A property's evidence may settle a check that the analysis has left open.
    let settled: Vec<_> = reports
        .iter()
        .filter(|it| it.subject == Subject::Property && it.kind == CheckKind::OutOfBounds)
        .map(|it| it.span)
        .collect();
    reports.retain(|it| {
        it.subject == Subject::Property
            || it.kind != CheckKind::OutOfBounds
            || !settled.contains(&it.span)
    });
    reports.sort_by_key(|report| report.anchor);
    super::floods::fold(context, &mut reports);
    reports
}

pub(crate) fn outcome_of<'a>(context: &'a Context<'_>, subject: Subject) -> &'a Outcome {
    static NONE: std::sync::LazyLock<Outcome> =
        std::sync::LazyLock::new(|| Verdict::Unknown.into());
    match subject {
        Subject::Own(check) => &context.analysis.checks[check],
        Subject::Path | Subject::Property => &NONE,
        Subject::Call(index) => &context.analysis.call_checks[index].outcome,
        Subject::Clause(index) => {
            &context.analysis.checks[context.first.clause_checks[index].check]
        }
    }
}

/// The operation that a requirement stems from, through any number of calls.
pub(super) fn innermost(context: &Context<'_>, mut origin: Origin) -> Origin {
    // In a cycle of calls, requirements may stem from each other.
    let (mut seen, mut home) = (Vec::new(), None::<Context<'_>>);
    while let Origin::Requirement(name, index) = &origin
        && !seen.contains(&origin)
        && let Some(callee) = home.as_ref().unwrap_or(context).of_function(name)
        && let Some(inner) = callee.first.origins.get(*index)
    {
        seen.push(std::mem::replace(&mut origin, inner.clone()));
        home = Some(callee);
    }
    match (&origin, home) {
        (Origin::Check(name, check), Some(home))
            if let Some(own) = home
                .first
                .clause_checks
                .iter()
                .find(|it| it.check == *check) =>
        {
            Origin::Clause(name.clone(), own.source.clone())
        }
        _ => origin,
    }
}

/// For a check that the passes have left open. What a contract or a presumption asks, the shapes know nothing of.
fn is_proved_by_shapes(context: &Context<'_>, shapes: &Shapes<'_>, subject: Subject) -> bool {
    let outcome = outcome_of(context, subject);
    let is_open = matches!(
        outcome.verdict,
        Verdict::Requires | Verdict::Unknown | Verdict::Warning
    ) && !matches!(
        outcome.condition,
        Some(Condition::Separate | Condition::Invariant(..))
    );
    is_open
        && match subject {
            Subject::Own(check) => {
                shapes.proves(ambit_shapes::Place::Check(check), context.ir.checks[check])
            }
            Subject::Call(index) => {
                let check = &context.analysis.call_checks[index];
                shapes.proves(ambit_shapes::Place::Call(check.call), check.kind)
                    && check
                        .origin
                        .clone()
                        .is_none_or(|it| !matches!(innermost(context, it), Origin::Clause(..)))
            }
            Subject::Clause(_) | Subject::Path | Subject::Property => false,
        }
}

fn is_called_unchecked(context: &Context<'_>) -> bool {
    context.stage() != Stage::Sketch
        && *has_unchecked_callers(context.db, context.program, context.function)
}

/// Whether a callee shows the same fault for all of its callers, which makes once enough.
fn is_reported_further_in(context: &Context<'_>, check: &CallOutcome) -> bool {
    let (Some(origin), Some(callee), Some(_)) = (&check.origin, &check.callee, check.in_callee)
    else {
        return false;
    };
    let origin = innermost(context, origin.clone());
    let is_reported_by = |name| {
        let Some(inner) = context
            .of_function(name)
            .and_then(|it| it.at_stage(Stage::Settled))
        else {
            return false;
        };
        let origin_of = |it: &CallOutcome| match it.origin.clone() {
            Some(origin) => innermost(&inner, origin),
            None => Origin::Call(name.clone(), it.call),
        };
        let mut calls = inner
            .analysis
            .call_checks
            .iter()
            .filter(|it| it.kind == check.kind);
        let is_reported = |own| inner.analysis.checks[own].verdict.is_reported();
        calls.any(|it| it.outcome.verdict.is_reported() && origin_of(it) == origin)
            || matches!(&origin, Origin::Check(home, own) if home == name && is_reported(*own))
    };
    is_reported_by(callee) || is_reported_by(origin.function())
}
