//! What a change has brought: new reports, and proofs that it has lost.

use std::collections::HashMap;

use ambit_ide::{CheckKind, CheckReport, Diagnostic, Severity, Verdict};

use super::FileResult;
use super::baseline::Baseline;
use super::fingerprints::{fingerprints, shape};

/// The checks of one kind on operations of one shape, counted by how far they are proved.
type Standing = HashMap<(CheckKind, String), [usize; 2]>;

/// Takes the old reports out of `now`, and adds a note on each line that has lost a proof. All results have their details.
pub fn review(now: &mut [FileResult], before: &[FileResult], revision: &str) {
    let baseline = Baseline::of(before);
    for result in now {
        baseline.hide_known(result);
        let Some(old) = before.iter().find(|it| it.path == result.path) else {
            continue;
        };
        let mut notes: Vec<Diagnostic> = Vec::new();
        for (function, details) in result.functions.iter().zip(&result.details) {
            let Some(index) = old
                .functions
                .iter()
                .position(|it| it.report.name == function.report.name)
            else {
                continue;
            };
            let (old_checks, start) = (&old.details[index].checks, function.start);
            let (was, is) = (
                standing(old, old.functions[index].start, old_checks),
                standing(result, start, &details.checks),
            );
            let was_all_proved = old_checks.iter().all(|it| it.verdict <= Verdict::Requires);
            let mut open: Vec<&CheckReport> = details
                .checks
                .iter()
                .filter(|it| !it.verdict.is_proved() && !it.is_ignored)
                .collect();
            open.sort_by_key(|it| std::cmp::Reverse(it.verdict));
            for check in open {
                let (span, level) = (
                    check.span.offset_by(start),
                    usize::from(check.verdict > Verdict::Requires),
                );
                let key = (check.kind, result.shape(span));
                let needs_more = || {
                    old_checks.iter().all(|it| {
                        it.verdict != Verdict::Requires
                            || shape(&it.message) != shape(&check.message)
                    })
                };
                let is_lost = match was.get(&key) {
                    Some(counts) => {
                        is[&key][level] > counts[level]
                            || (level == 0 && counts[1] == 0 && needs_more())
                    }
                    None => was_all_proved && level == 1,
                };
                let is_told = |it: &Diagnostic| {
                    it.is_report()
                        && result.text.line_of(it.span.start) == result.text.line_of(span.start)
                };
                if is_lost && !notes.iter().chain(&result.diagnostics).any(is_told) {
                    let claim = match (was.contains_key(&key), level) {
                        (false, _) => format!(
                            "all of `{}` was proved at {revision}, and this is not",
                            function.report.name
                        ),
                        (true, 0) => format!("this needs more of its callers than at {revision}"),
                        (true, _) => format!("this was proved at {revision}"),
                    };
                    notes.push(Diagnostic::new(
                        span,
                        Severity::Information,
                        check.kind.name(),
                        format!("{claim}: {}", check.message),
                    ));
                }
            }
        }
        result.lost_proofs = notes.iter().map(|it| it.span).collect();
        result
            .known
            .retain(|it| !result.lost_proofs.contains(&it.0));
        result.diagnostics.extend(notes);
        result.diagnostics.sort_by_key(|it| it.span.start);
        result.fingerprints = fingerprints(result);
    }
}

/// For each key, how many checks are not proved for all callers, and how many not even for those that meet the precondition.
fn standing(result: &FileResult, start: u32, checks: &[CheckReport]) -> Standing {
    let mut all = Standing::new();
    for check in checks {
        let counts = all
            .entry((check.kind, result.shape(check.span.offset_by(start))))
            .or_default();
        counts[0] += usize::from(check.verdict >= Verdict::Requires);
        counts[1] += usize::from(check.verdict > Verdict::Requires);
    }
    all
}
