//! What is underlined.

use ambit_preprocess::Span;
use ambit_workspace::Report;

use crate::{CheckKind, CheckReport, FunctionReport, Location, Problem, Verdict, Why};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub span: Span,
    pub severity: Severity,
    /// The kind of check, or `input` or `dead-code`.
    pub code: &'static str,
    pub message: String,
    /// For a fault at a call, where in the callee it happens.
    pub origin: Option<Location>,
    pub why: Why,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    /// An unproved check that the user asked to see, or input that was not understood.
    Information,
    /// A faint mark, which does not count as a report.
    Hint,
    /// Faded text, which does not count as a report.
    Faded,
}

impl Diagnostic {
    /// The message, and what would settle it.
    pub fn full_message(&self) -> String {
        let advice = self.why.advice.as_ref().map(|it| format!("; to settle it, {it}"));
        self.message.clone() + &advice.unwrap_or_default()
    }
    pub fn is_report(&self) -> bool {
        self.severity <= Severity::Information
    }
}

impl From<Problem> for Diagnostic {
    fn from(Problem { span, message }: Problem) -> Diagnostic {
        Diagnostic {
            span,
            severity: Severity::Information,
            code: "input",
            message,
            origin: None,
            why: Why::default(),
        }
    }
}

impl FunctionReport {
    /// Its checks and its dead code, for a function that starts at `start`.
    pub(crate) fn diagnostics(
        &self,
        start: u32,
        report: Report,
        origin: &dyn Fn(&CheckReport) -> Option<Location>,
    ) -> Vec<Diagnostic> {
        let checks = self.marked.iter().filter_map(|check| {
            let (severity, message) = (check.severity(report)?, check.message.clone());
            Some(Diagnostic {
                span: check.span.offset_by(start),
                severity,
                code: check.kind.name(),
                message,
                origin: origin(check),
                why: check.why.offset_by(start),
            })
        });
        let dead_code = self.dead_code.iter().map(|span| Diagnostic {
            span: span.offset_by(start),
            severity: Severity::Faded,
            code: "dead-code",
            message: "no run gets here".to_owned(),
            origin: None,
            why: Why::default(),
        });
        let mut diagnostics: Vec<Diagnostic> = checks.chain(dead_code).collect();
        // A macro that repeats its argument repeats the fault in it.
        diagnostics.sort_by_key(|it| (it.span, it.code, it.severity));
        diagnostics.dedup_by_key(|it| (it.span, it.code));
        diagnostics
    }
}

impl CheckReport {
    /// How it is underlined, if it is.
    pub(crate) fn severity(&self, report: Report) -> Option<Severity> {
        match (self.verdict, report) {
            _ if self.is_ignored => None,
            (Verdict::Error, _) => Some(Severity::Error),
            (_, Report::Errors) => None,
            (Verdict::Warning, _) => Some(Severity::Warning),
            (Verdict::Unknown, Report::All) => Some(Severity::Information),
            (Verdict::Unknown, _) if self.kind == CheckKind::Assertion && self.origin.is_none() => {
                Some(Severity::Hint)
            }
            _ => None,
        }
    }
}
