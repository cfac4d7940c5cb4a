//! Makes one result of all that the units say about a file that several of them read.
//!
//! The copies of a function that macros have made the same count once, each check with the worst of
//! its verdicts.

use std::collections::HashMap;
use std::sync::Arc;

use ambit_ide::{
    CheckKind, Details, FunctionReport, Location, PlacedFunction, Severity, Span, Tally, Verdict,
};
use ambit_workspace::identity;
use indexmap::IndexMap;

use super::{FileResult, fingerprints};

type Place = (Span, CheckKind);

/// What one unit says of a function.
struct Copy {
    report: Arc<FunctionReport>,
    details: Details,
    origins: Vec<Option<Location>>,
}

/// One result for each file, in the order and under the name with which each first appears.
pub fn merged(results: Vec<FileResult>) -> Vec<FileResult> {
    let mut files: IndexMap<_, Vec<FileResult>> = IndexMap::new();
    results
        .into_iter()
        .for_each(|it| files.entry(identity(&it.path)).or_default().push(it));
    let one = |mut readings: Vec<FileResult>| match readings.len() {
        1 => readings.remove(0),
        _ => merged_file(readings),
    };
    files.into_values().map(one).collect()
}

fn merged_file(mut readings: Vec<FileResult>) -> FileResult {
    let (mut problems, mut diagnostics) = (Vec::new(), Vec::new());
    let mut functions: IndexMap<(u32, u64), Vec<Copy>> = IndexMap::new();
    let has_details = readings.iter().any(|it| !it.details.is_empty());
    for reading in &mut readings {
        problems.append(&mut reading.problems);
        diagnostics.append(&mut reading.diagnostics);
        let mut details = reading.details.drain(..).zip(reading.origins.drain(..));
        for PlacedFunction { start, report } in reading.functions.drain(..) {
            let (details, origins) = details.next().unwrap_or_default();
            let copies = functions.entry((start, report.expansion)).or_default();
            copies.push(Copy {
                report,
                details,
                origins,
            });
        }
    }
    functions.sort_by_key(|key, _| key.0);
    let mut result = readings.swap_remove(0);
    for (index, (&(start, _), copies)) in functions.iter().enumerate() {
        let Copy {
            mut report,
            mut details,
            origins,
        } = merged_function(copies);
        // No one range holds in a text that stands for several functions.
        let neighbours = [index.wrapping_sub(1), index + 1].map(|it| functions.get_index(it));
        if neighbours.iter().flatten().any(|it| it.0.0 == start) {
            Arc::make_mut(&mut report).hints.clear();
            details.values.clear();
        }
        result.functions.push(PlacedFunction { start, report });
        result.details.extend(has_details.then_some(details));
        result.origins.extend(has_details.then_some(origins));
    }
    let is_error = |span: Span, code: &str| {
        let mut before = result.functions.iter().filter(|it| it.start <= span.start);
        before.any(|PlacedFunction { start, report }| {
            let mut errors = report.verdicts.iter().filter(|it| it.2 == Verdict::Error);
            errors.any(|it| (it.0.offset_by(*start), it.1.name()) == (span, code))
        })
    };
    for diagnostic in &mut diagnostics {
        if diagnostic.severity == Severity::Error && !is_error(diagnostic.span, diagnostic.code) {
            diagnostic.severity = Severity::Warning;
        }
    }
    diagnostics.retain(|it| it.severity != Severity::Faded);
    diagnostics.sort_by_key(|it| (it.span, it.code, it.severity));
    diagnostics.dedup_by(|a, b| {
        (a.span, a.code) == (b.span, b.code) && (a.code != "input" || a.message == b.message)
    });
    problems.sort_by(|a, b| (a.span, &a.message).cmp(&(b.span, &b.message)));
    problems.dedup();
    (result.problems, result.diagnostics) = (problems, diagnostics);
    result.fingerprints = fingerprints::fingerprints(&result);
    result
}

fn merged_function(copies: &[Copy]) -> Copy {
    // For each place, its worst verdict with the copy that has it, and whether some run passes it.
    let mut worst: HashMap<Place, (Verdict, usize, bool)> = HashMap::new();
    for (index, copy) in copies.iter().enumerate() {
        let mut own: HashMap<Place, Verdict> = HashMap::new();
        for &(span, kind, verdict) in &copy.report.verdicts {
            own.entry((span, kind))
                .and_modify(|it| *it = verdict.max(*it))
                .or_insert(verdict);
        }
        for (place, verdict) in own {
            let known = worst.entry(place).or_insert((verdict, index, false));
            known.2 |= !matches!(verdict, Verdict::Error | Verdict::Unreachable);
            if verdict > known.0 {
                (known.0, known.1) = (verdict, index);
            }
        }
    }
    // A copy has no check where its constants pass it.
    for (&(span, kind), known) in worst.iter_mut().filter(|it| it.1.0 == Verdict::Error) {
        let has_it = |copy: &Copy| {
            copy.report
                .verdicts
                .iter()
                .any(|it| (it.0, it.1) == (span, kind))
        };
        known.2 |= !copies.iter().all(has_it);
    }
    let counted = |index: usize, place: Place, verdict: Verdict| {
        let &(_, chosen, is_passed) = worst.get(&place)?;
        (chosen == index).then(|| {
            if is_passed {
                verdict.min(Verdict::Warning)
            } else {
                verdict
            }
        })
    };
    let least_understood = copies
        .iter()
        .max_by_key(|it| it.report.status)
        .unwrap_or(&copies[0]);
    let mut report = FunctionReport::clone(&least_understood.report);
    let (mut verdicts, mut checks) = (Vec::new(), Vec::new());
    for (index, copy) in copies.iter().enumerate() {
        verdicts.extend(
            copy.report
                .verdicts
                .iter()
                .filter_map(|&(span, kind, verdict)| {
                    Some((span, kind, counted(index, (span, kind), verdict)?))
                }),
        );
        for (check, origin) in copy.details.checks.iter().zip(&copy.origins) {
            if let Some(verdict) = counted(index, (check.span, check.kind), check.verdict) {
                let mut check = check.clone();
                check.verdict = verdict;
                checks.push((check, origin.clone()));
            }
        }
    }
    checks.sort_by_key(|it| it.0.anchor);
    report.tally = Tally::of(verdicts.iter().map(|it| it.2));
    report.verdicts = verdicts;
    report
        .hints
        .retain(|hint| copies.iter().all(|it| it.report.hints.contains(hint)));
    report.lens = report.lens.filter(|lens| {
        copies
            .iter()
            .all(|it| it.report.lens.as_ref() == Some(lens))
    });
    let values = &copies[0].details.values;
    let agree = copies.iter().all(|it| it.details.values == *values);
    let (checks, origins) = checks.into_iter().unzip();
    let details = Details {
        checks,
        values: if agree { values.clone() } else { Vec::new() },
    };
    Copy {
        report: Arc::new(report),
        details,
        origins,
    }
}
