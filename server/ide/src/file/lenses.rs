//! The lenses of a file. Functions that one use of a macro defines stand at one place, and share a lens.

use ambit_analysis::Verdict;
use ambit_preprocess::Span;

use super::PlacedFunction;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Lens {
    pub span: Span,
    pub text: String,
    /// A place on each line that is not proved.
    pub unproved: Vec<u32>,
}

/// The functions are in the order of the source.
pub fn lenses(functions: &[PlacedFunction]) -> Vec<Lens> {
    functions
        .chunk_by(|a, b| a.start == b.start)
        .filter_map(shared)
        .collect()
}

fn shared(functions: &[PlacedFunction]) -> Option<Lens> {
    let PlacedFunction { start, report } = functions.iter().find(|it| it.report.lens.is_some())?;
    let mut unproved = Vec::from_iter(
        functions
            .iter()
            .flat_map(|it| &it.report.unproved)
            .map(|it| it + start),
    );
    unproved.sort_unstable();
    unproved.dedup();
    let text = if functions.len() == 1 {
        report.lens.clone()?
    } else {
        standing(functions)
    };
    Some(Lens {
        span: report.name_span.offset_by(*start),
        text,
        unproved,
    })
}

/// `18 functions: 1 with a report, 12 not proved`.
fn standing(functions: &[PlacedFunction]) -> String {
    let worst = |it: &PlacedFunction| match it.report.status {
        _ if it.report.marked.iter().any(|it| it.verdict.is_reported()) => Verdict::Warning,
        crate::report::Status::Analyzed => it
            .report
            .verdicts
            .iter()
            .map(|it| it.2)
            .max()
            .unwrap_or_default()
            .min(Verdict::Unknown),
        _ => Verdict::Unknown,
    };
    let count = |verdict: Verdict| functions.iter().filter(|it| worst(it) == verdict).count();
    let groups = [
        (Verdict::Warning, "with a report"),
        (Verdict::Unknown, "not proved"),
    ];
    let open = Vec::from_iter(
        groups
            .iter()
            .filter(|it| count(it.0) > 0)
            .map(|it| format!("{} {}", count(it.0), it.1)),
    );
    let proved = if count(Verdict::Requires) > 0 {
        "proved for valid arguments"
    } else {
        "proved"
    };
    format!(
        "{} functions: {}",
        functions.len(),
        if open.is_empty() {
            proved.to_owned()
        } else {
            open.join(", ")
        }
    )
}
