//! Each check with its place, its verdict and its message.

use ambit_analysis::{CallOutcome, Origin, Verdict};
use ambit_ir::CheckKind;
use ambit_preprocess::Span;

use crate::context::Context;
use crate::messages::techniques;
use crate::why::{Explainer, Subject, Why};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CheckReport {
    /// The whole operation.
    pub span: Span,
    /// Its operator, or its start where it has none.
    pub anchor: u32,
    pub kind: CheckKind,
    pub verdict: Verdict,
    pub message: String,
    /// The settings' names for the techniques that it took to prove it.
    pub proved_by: Vec<&'static str>,
    /// Whether a comment silences it.
    pub is_ignored: bool,
    /// At a call, the operation in the callee. `FileView::origin` finds it.
    pub(crate) origin: Option<Origin>,
    /// Empty unless the check is underlined. `FileView::explain` has it for any.
    pub why: Why,
    pub(crate) subject: Subject,
}

impl Context<'_> {
    pub fn checks(&self) -> Vec<CheckReport> {
        let sites =
            self.map.checks.iter().filter_map(|(check, site)| Some((check, site.as_ref()?)));
        let own = sites.map(|(check, site)| {
            let (kind, outcome) = (self.ir.checks[check], &self.analysis.checks[check]);
            (
                site.range,
                site.anchor,
                kind,
                outcome,
                self.message(kind, site, outcome),
                None,
                Subject::Own(check),
            )
        });
        let at_calls = self
            .analysis
            .call_checks
            .iter()
            .enumerate()
            .filter(|(_, check)| !self.is_reported_further_in(check))
            .filter_map(|(index, check)| {
                let (site, origin) = (
                    self.map.calls.get(&check.call)?,
                    check.origin.clone().map(|origin| self.innermost(origin)),
                );
                Some((
                    site.range,
                    site.range.start,
                    check.kind,
                    &check.outcome,
                    self.call_message(check, site),
                    origin,
                    Subject::Call(index),
                ))
            });
        let reports =
            own.chain(at_calls).map(|(range, anchor, kind, outcome, message, origin, subject)| {
                let (verdict, message) = match outcome.verdict {
                    Verdict::Error if self.is_doubtful => (Verdict::Warning, message),
                    Verdict::Unreachable if self.map.has_lost_control_flow => {
                        (Verdict::Unknown, "the code around it is not understood".to_owned())
                    }
                    verdict => (verdict, techniques::credit(message, outcome)),
                };
                let (span, anchor) = (self.span(range), self.token(anchor).span.start);
                CheckReport {
                    span,
                    anchor,
                    kind,
                    verdict,
                    message,
                    proved_by: techniques::names(outcome.proved_by),
                    is_ignored: self.is_ignored(span, kind),
                    origin,
                    why: Why::default(),
                    subject,
                }
            });
        let mut reports: Vec<CheckReport> = reports.collect();
        reports.sort_by_key(|report| report.anchor);
        reports
    }

    /// Gives each check that is underlined its chain.
    pub fn explain(&self, checks: &mut [CheckReport]) {
        let (report, explainer) =
            (self.settings().report, std::cell::LazyCell::new(|| Explainer::new(self)));
        for check in checks.iter_mut().filter(|it| it.severity(report).is_some()) {
            check.why = explainer.why(check.subject);
        }
    }

    /// The operation that a requirement stems from, through any number of calls.
    fn innermost(&self, origin: Origin) -> Origin {
        let Origin::Requirement(name, index) = &origin else { return origin };
        let Some(callee) = self.of_function(name) else { return origin };
        callee.first.origins.get(*index).map_or(origin, |inner| callee.innermost(inner.clone()))
    }

    /// Whether a callee shows the same fault for all of its callers, which makes once enough.
    fn is_reported_further_in(&self, check: &CallOutcome) -> bool {
        let (Some(origin), Some(callee), Some(_)) = (&check.origin, &check.callee, check.in_callee)
        else {
            return false;
        };
        let origin = self.innermost(origin.clone());
        let is_reported_by = |name| {
            let Some(inner) = self.of_function(name).and_then(|it| it.settled()) else {
                return false;
            };
            let is_same = |it: &CallOutcome| {
                it.origin
                    .clone()
                    .map_or(Origin::Call(name.clone(), it.call), |it| inner.innermost(it))
                    == origin
            };
            inner
                .analysis
                .call_checks
                .iter()
                .any(|it| it.outcome.verdict.is_reported() && it.kind == check.kind && is_same(it))
                || matches!(&origin, Origin::Check(home, own) if home == name && inner.analysis.checks[*own].verdict.is_reported())
        };
        let (Origin::Check(home, _) | Origin::Call(home, _) | Origin::Requirement(home, _)) =
            &origin;
        is_reported_by(callee) || is_reported_by(home)
    }

    /// `// ambit: ignore KIND` on one of the operation's lines, or alone on the line before.
    fn is_ignored(&self, span: Span, kind: CheckKind) -> bool {
        if !self.has_ignore_comments {
            return false;
        }
        let ignores = |line: &str| {
            let kinds = line
                .split_once("ambit: ignore")
                .map(|(_, rest)| rest.split([' ', ',', '\t', '*', '\r']));
            kinds.is_some_and(|mut kinds| kinds.any(|word| word == kind.name()))
        };
        let start = self.source[..span.start as usize].rfind('\n').map_or(0, |at| at + 1);
        let end = self.source[span.end as usize..]
            .find('\n')
            .map_or(self.source.len(), |at| span.end as usize + at);
        let above = self.source[..start]
            .lines()
            .next_back()
            .map(str::trim_start)
            .filter(|it| it.starts_with("//") || it.starts_with("/*"));
        self.source[start..end].lines().chain(above).any(ignores)
    }
}
