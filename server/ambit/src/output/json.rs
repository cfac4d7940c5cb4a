//! The JSON that scripts read. Its names are fixed: see `docs/command-line.md`.

use ambit_ide::{CheckReport, Location, PlacedFunction, Role, SourceText};
use serde::Serialize;

use super::terminal::escaped_json;
use super::{FileResult, Fingerprint, name_of};
use crate::positions::Encoding;

const VERSION: u32 = 1;

#[derive(Serialize)]
struct Checked<'a> {
    version: u32,
    checks: Vec<Check<'a>>,
    functions: Vec<Function<'a>>,
    problems: Vec<Problem<'a>>,
    /// Only with `--prove`.
    #[serde(skip_serializing_if = "Option::is_none")]
    proof: Option<Proof<'a>>,
}

#[derive(Serialize)]
struct Proof<'a> {
    proved: bool,
    gaps: Vec<Problem<'a>>,
    assumptions: Vec<Problem<'a>>,
}

#[derive(Serialize)]
struct Check<'a> {
    file: &'a str,
    #[serde(flatten)]
    place: Place,
    function: &'a str,
    kind: &'a str,
    verdict: &'a str,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    origin: Option<Origin<'a>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    proved_by: &'a [&'a str],
    #[serde(skip_serializing_if = "Option::is_none")]
    evidence: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    ignored: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    was_proved: bool,
    #[serde(flatten)]
    fingerprint: Option<&'a Fingerprint>,
}

#[derive(Serialize)]
struct Origin<'a> {
    file: &'a str,
    #[serde(flatten)]
    place: Place,
}

#[derive(Serialize)]
struct Function<'a> {
    file: &'a str,
    line: u32,
    name: &'a str,
    status: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
}

#[derive(Serialize)]
struct Problem<'a> {
    file: &'a str,
    #[serde(flatten)]
    place: Place,
    message: &'a str,
    #[serde(flatten)]
    fingerprint: Option<&'a Fingerprint>,
}

#[derive(Serialize)]
struct Shown<'a> {
    #[serde(flatten)]
    checked: Checked<'a>,
    values: Vec<Value<'a>>,
    hints: Vec<Hint<'a>>,
}

#[derive(Serialize)]
struct Value<'a> {
    #[serde(flatten)]
    place: Place,
    name: &'a str,
    role: &'a str,
    min: Option<String>,
    max: Option<String>,
}

#[derive(Serialize)]
struct Hint<'a> {
    #[serde(flatten)]
    place: Place,
    label: &'a str,
    /// Where a loop's body starts, if its hint stands after that.
    #[serde(skip_serializing_if = "Option::is_none")]
    body: Option<Place>,
}

#[derive(Serialize)]
struct Place {
    line: u32,
    column: u32,
}

pub fn check(results: &[FileResult]) -> serde_json::Result<String> {
    Ok(escaped_json(&serde_json::to_string(&checked(results))?, |_| false) + "\n")
}

fn checked(results: &[FileResult]) -> Checked<'_> {
    let mut checked = Checked {
        version: VERSION,
        checks: Vec::new(),
        functions: Vec::new(),
        problems: Vec::new(),
        proof: proof(results),
    };
    for result in results {
        let (file, mut origins) = (&result.name, result.origins.iter().flatten());
        for (PlacedFunction { start, report }, details) in
            result.functions.iter().zip(&result.details)
        {
            let is_new = |(check, origin): &(&CheckReport, &Option<Location>)| {
                check.verdict.is_proved()
                    || !result.known.contains(&(
                        check.place(*start, origin.as_ref(), &result.text).0,
                        check.kind.name(),
                    ))
            };
            checked
                .checks
                .extend(details.checks.iter().zip(&mut origins).filter(is_new).map(
                    |(check, origin)| {
                        let (span, anchor) = check.place(*start, origin.as_ref(), &result.text);
                        Check {
                            file,
                            place: place(&result.text, anchor),
                            function: report.name,
                            kind: check.kind.name(),
                            verdict: check.verdict.name(),
                            message: &check.message,
                            origin: origin
                                .as_ref()
                                .filter(|it| it.span != span)
                                .map(|it| Origin {
                                    file: name_of(results, it),
                                    place: place(&it.text, it.anchor),
                                }),
                            proved_by: &check.proved_by,
                            evidence: check.evidence(),
                            ignored: check.is_ignored,
                            was_proved: !check.verdict.is_proved()
                                && result.lost_proofs.contains(&span),
                            fingerprint: result
                                .fingerprint(span, check.kind.name())
                                .filter(|_| !check.verdict.is_proved()),
                        }
                    },
                ));
            checked.functions.push(Function {
                file,
                line: place(&result.text, start + report.name_span.start).line,
                name: report.name,
                status: report.status.name(),
                reason: report.reason.as_ref().map(|reason| reason.message.as_str()),
            });
        }
        let problems = result.problems.iter();
        checked.problems.extend(problems.map(|it| Problem {
            file,
            place: place(&result.text, it.span.start),
            message: &it.message,
            fingerprint: result.fingerprint(it.span, "input"),
        }));
        checked
            .problems
            .extend(result.contradictions.iter().map(|it| Problem {
                file,
                place: place(&result.text, it.span.start),
                message: &it.message,
                fingerprint: result.fingerprint(it.span, it.code),
            }));
    }
    checked
}

fn proof(results: &[FileResult]) -> Option<Proof<'_>> {
    fn entry<'a>(result: &'a FileResult, start: u32, message: &'a str) -> Problem<'a> {
        Problem {
            file: &result.name,
            place: place(&result.text, start),
            message,
            fingerprint: None,
        }
    }
    let gaps: Vec<_> = results
        .iter()
        .flat_map(|result| {
            result
                .reports()
                .map(move |it| entry(result, it.0.span.start, &it.0.message))
        })
        .collect();
    let assumptions = results.iter().flat_map(|result| {
        result
            .assumptions
            .iter()
            .flatten()
            .map(move |it| entry(result, it.0.start, &it.1))
    });
    results
        .iter()
        .any(|it| it.assumptions.is_some())
        .then(|| Proof {
            proved: gaps.is_empty(),
            gaps,
            assumptions: assumptions.collect(),
        })
}

/// The first file is the one shown, and the others are those that it includes.
pub fn show(results: &[FileResult]) -> serde_json::Result<String> {
    let result = &results[0];
    let mut shown = Shown {
        checked: checked(results),
        values: Vec::new(),
        hints: Vec::new(),
    };
    for (PlacedFunction { start, report }, details) in result.functions.iter().zip(&result.details)
    {
        shown.values.extend(details.values.iter().map(|value| {
            let (min, max) = value.bounds().unzip();
            let role = if value.role == Role::Read {
                "read"
            } else {
                "write"
            };
            Value {
                place: place(&result.text, start + value.offset),
                name: value.name,
                role,
                min,
                max,
            }
        }));
        shown.hints.extend(report.hints.iter().map(|it| Hint {
            place: place(&result.text, start + it.offset),
            label: &it.label,
            body: (it.back > 0).then(|| place(&result.text, start + it.offset - it.back)),
        }));
    }
    Ok(escaped_json(&serde_json::to_string(&shown)?, |_| false) + "\n")
}

fn place(text: &SourceText, offset: u32) -> Place {
    let (line, column) = Encoding::Utf32.position(text, offset);
    Place {
        line: line + 1,
        column: column + 1,
    }
}
