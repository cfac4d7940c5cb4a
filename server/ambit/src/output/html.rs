//! The HTML report: one file, in which a script draws the results that stand in it as JSON.

use ambit_ide::{Role, SourceText, Span, Verdict};
use serde_json::{Value, json};

use super::terminal::escaped_json;
use super::{FileResult, name_of};
use crate::positions::Encoding;

pub fn report(results: &[FileResult]) -> serde_json::Result<String> {
    let files: Vec<Value> = results.iter().map(|result| file(result, results)).collect();
    // No `<` is left that could end the script element, whatever the source holds.
    let data = escaped_json(&serde_json::to_string(&files)?, |it| it == '<');
    Ok(format!(
        include_str!("report/page.html"),
        style = include_str!("report/style.css"),
        script = script(),
        data = data,
    ))
}

/// The modules as one script, each after those that it imports.
fn script() -> String {
    let modules = [
        include_str!("report/elements.js"),
        include_str!("report/results.js"),
        include_str!("report/address.js"),
        include_str!("report/source.js"),
        include_str!("report/summary.js"),
        include_str!("report/findings.js"),
        include_str!("report/main.js"),
    ];
    let lines = modules
        .iter()
        .flat_map(|it| it.lines())
        .filter(|it| !it.starts_with("import "));
    lines
        .flat_map(|it| [it.trim_start_matches("export "), "\n"])
        .collect()
}

fn file(result: &FileResult, all: &[FileResult]) -> Value {
    let (text, mut origins) = (&*result.text, result.origins.iter().flatten());
    let (mut checks, mut values, mut hints) = (Vec::new(), Vec::new(), Vec::new());
    for (index, (function, details)) in result.functions.iter().zip(&result.details).enumerate() {
        let at = |offset: u32, length: usize| {
            place(
                text,
                Span::new(0, length).offset_by(function.start + offset),
            )
        };
        for (check, origin) in details.checks.iter().zip(&mut origins) {
            let span = check.span.offset_by(function.start);
            let own = check.why.steps.iter().map(|it| {
                json!([
                    result.name,
                    text.line_of(it.span.start + function.start),
                    it.message
                ])
            });
            let reported = result.diagnostics.iter().find(|it| {
                check.verdict.is_reported() && (it.span, it.code) == (span, check.kind.name())
            });
            let elsewhere: Vec<_> = reported.map_or_else(
                || {
                    origin
                        .iter()
                        .filter(|_| !check.verdict.is_proved())
                        .map(|it| (it, "it is about this"))
                        .collect()
                },
                |it| it.elsewhere().collect(),
            );
            let inner = elsewhere.into_iter().map(|(it, words)| {
                json!([name_of(all, it), it.text.line_of(it.span.start), words])
            });
            let steps: Vec<Value> = own.chain(inner).collect();
            let group = match check.verdict {
                Verdict::Safe | Verdict::Unreachable => "proved",
                verdict if verdict.is_reported() && check.is_ignored => "silenced",
                _ if result.known.contains(&(span, check.kind.name())) => "baselined",
                verdict => verdict.name(),
            };
            checks.push(json!([
                place(text, span),
                index,
                group,
                check.kind.name(),
                check.message,
                steps,
                check.why.advice
            ]));
        }
        values.extend(details.values.iter().map(|value| {
            json!([
                at(value.offset, value.name.len()),
                value.name,
                value.role == Role::Write,
                value.bounds()
            ])
        }));
        hints.extend(
            function
                .report
                .hints
                .iter()
                .map(|hint| json!([at(hint.offset, 0), hint.label])),
        );
    }
    let functions = result.functions.iter().map(|it| {
        json!({ "name": it.report.name, "line": text.line_of(it.start + it.report.name_span.start), "status": it.report.status.name(), "reason": it.report.reason.as_ref().map(|it| &it.message) })
    });
    let problems = result
        .problems
        .iter()
        .map(|it| json!([text.line_of(it.span.start), it.message]));
    json!({
        "name": result.name,
        "lines": (0..text.line_count()).map(|line| text.slice(text.line_span(line))).collect::<Vec<_>>(),
        "functions": functions.collect::<Vec<_>>(),
        "problems": problems.collect::<Vec<_>>(),
        "checks": checks,
        "values": values,
        "hints": hints,
    })
}

/// A span's first line, and its columns there as JavaScript counts them.
fn place(text: &SourceText, span: Span) -> [u32; 3] {
    let (line, start) = Encoding::Utf16.position(text, span.start);
    [
        line,
        start,
        Encoding::Utf16
            .position(text, span.end.min(text.line_span(line).end))
            .1,
    ]
}
