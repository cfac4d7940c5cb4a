//! Output for people.

use std::collections::HashSet;

use ambit_ide::{Diagnostic, Severity, SourceText, Span, Status, Tally, Verdict};
use annotate_snippets::{Annotation, AnnotationKind, Level, Renderer, Snippet};

use super::terminal::{has_colour, paint, printable, without_other_controls};
use super::{FileResult, name_of};

/// Each report with an excerpt of its source, and then the totals.
pub fn check(results: &[FileResult]) -> String {
    reports(results, results) + &totals(results)
}

/// Whether the files are proved, and what that rests on.
pub fn proof(results: &[FileResult]) -> String {
    let open: usize = results.iter().map(|it| it.reports().count()).sum();
    let lines = results.iter().flat_map(|result| {
        result.assumptions.iter().flatten().map(|(span, text)| {
            printable(&format!(
                "  {}:{}: {text}",
                result.name,
                result.text.line_of(span.start) + 1
            ))
            .to_string()
                + "\n"
        })
    });
    let (lines, verdict): (String, String) = (
        lines.collect(),
        if open == 0 {
            "Proved under the declared contracts".to_owned()
        } else {
            format!("Not proved: {} left", counted(open, "report"))
        },
    );
    format!(
        "{verdict}.{}\n{lines}",
        if lines.is_empty() {
            ""
        } else {
            " The proof assumes that"
        }
    )
}

/// The first file in whole, and then the reports in those that it includes.
pub fn show(results: &[FileResult]) -> String {
    let included = reports(&results[1..], results);
    listing(&results[0]) + if included.is_empty() { "" } else { "\n" } + &included
}

fn reports(of: &[FileResult], results: &[FileResult]) -> String {
    let renderer = if has_colour() {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let (mut output, mut said) = (String::new(), HashSet::new());
    for result in of {
        for diagnostic in result.diagnostics.iter().filter(|it| it.is_report()) {
            // What is wrong with a project's settings or its compiler stands at the start of each file.
            if diagnostic.span == Span::default() && !said.insert(&diagnostic.message) {
                continue;
            }
            let level = match diagnostic.severity {
                Severity::Error => Level::ERROR,
                Severity::Warning => Level::WARNING,
                _ => Level::NOTE,
            };
            let title = level
                .primary_title(printable(&diagnostic.message))
                .id(diagnostic.code);
            let steps = diagnostic
                .why
                .steps
                .iter()
                .map(|it| (it.span, Some(it.message.as_str())));
            let own = excerpt(
                &result.name,
                &result.text,
                [(diagnostic.span, None)].into_iter().chain(steps).collect(),
            );
            let inner = diagnostic.elsewhere().map(|(it, words)| {
                excerpt(name_of(results, it), &it.text, vec![(it.span, Some(words))])
            });
            let advice = diagnostic
                .why
                .advice
                .iter()
                .map(|it| Level::HELP.message(printable(it)));
            output += &renderer.render(&[title.element(own).elements(inner).elements(advice)]);
            output += "\n\n";
        }
    }
    without_other_controls(&output)
}

/// The one mark without a label is the report's own.
fn excerpt<'a>(
    name: &'a str,
    text: &'a SourceText,
    marks: Vec<(Span, Option<&'a str>)>,
) -> Snippet<'a, Annotation<'a>> {
    let all = marks
        .iter()
        .map(|it| it.0)
        .reduce(Span::cover)
        .unwrap_or_default();
    let (first, last) = (text.line_of(all.start), text.line_of(all.end));
    let lines = text.line_span(first).cover(text.line_span(last)).cover(all);
    let marked = marks.into_iter().map(|(span, label)| {
        let kind = if label.is_some() {
            AnnotationKind::Context
        } else {
            AnnotationKind::Primary
        };
        kind.span(span.relative_to(lines.start).range())
            .label(label.map(printable))
    });
    Snippet::source(text.slice(lines))
        .path(printable(name))
        .line_start(first as usize + 1)
        .annotations(marked)
}

/// The whole file, with hints `«so»` and each diagnostic under its line.
fn listing(result: &FileResult) -> String {
    let hints = result.functions.iter().flat_map(|it| {
        it.report
            .hints
            .iter()
            .map(|hint| (it.start + hint.offset, &hint.label))
    });
    let mut hints: Vec<(u32, &String)> = hints.collect();
    hints.sort();
    let (mut hints, mut diagnostics) = (
        hints.into_iter().peekable(),
        result.diagnostics.iter().peekable(),
    );
    let (text, mut output) = (&result.text, String::new());
    let (width, mut lenses) = (
        text.line_count().to_string().len(),
        ambit_ide::lenses(&result.functions).into_iter().peekable(),
    );
    for line in 0..text.line_count() {
        let (span, next_line) = (text.line_span(line), text.line_span(line + 1).start);
        let is_last = line + 1 == text.line_count();
        while let Some(lens) = lenses.next_if(|it| it.span.start <= span.end) {
            output += &format!(
                "{:width$} | {}\n",
                "",
                paint(&format!("«{}»", lens.text), "2", has_colour())
            );
        }
        let mut pieces = vec![(span.start, String::new())];
        while let Some((offset, label)) = hints.next_if(|hint| hint.0 <= span.end) {
            pieces.push((offset.max(span.start), format!(" «{label}»")));
        }
        // The line up to an offset, with the hints before that.
        let up_to = |end: u32, with_colour: bool| {
            let before: Vec<_> = pieces.iter().filter(|piece| piece.0 <= end).collect();
            let ends = before.iter().skip(1).map(|piece| piece.0).chain([end]);
            let parts = before.iter().zip(ends).map(|((start, hint), end)| {
                paint(hint, "36", with_colour) + &printable(text.slice(Span { start: *start, end }))
            });
            parts.collect::<String>()
        };
        if !is_last || span.start < span.end {
            output += &format!("{:width$} | {}\n", line + 1, up_to(span.end, has_colour()));
        }
        while let Some(diagnostic) = diagnostics.next_if(|it| is_last || it.span.start < next_line)
        {
            let [start, end] = [diagnostic.span.start, diagnostic.span.end]
                .map(|it| up_to(it.min(span.end), false));
            let indent: String = start
                .chars()
                .map(|it| if it == '\t' { it } else { ' ' })
                .collect();
            let marks = "^".repeat((end.chars().count() - start.chars().count()).max(1));
            output += &format!("{:width$} | {indent}{}\n", "", remark(&marks, diagnostic));
        }
    }
    output
}

fn remark(marks: &str, diagnostic: &Diagnostic) -> String {
    let (name, colour) = match diagnostic.severity {
        Severity::Error => ("error", "1;31"),
        Severity::Warning => ("warning", "1;33"),
        Severity::Information => ("note", "1;32"),
        Severity::Hint | Severity::Faded => ("hint", "2"),
    };
    paint(
        &format!(
            "{marks} {name}[{}]: {}",
            diagnostic.code, diagnostic.message
        ),
        colour,
        has_colour(),
    )
}

fn totals(results: &[FileResult]) -> String {
    let reports = || {
        results
            .iter()
            .flat_map(|result| &result.functions)
            .map(|function| &function.report)
    };
    let tally: Tally = reports().map(|report| report.tally).sum();
    let count = |verdict: Verdict| tally.count(verdict);
    let incomplete = reports()
        .filter(|report| report.status != Status::Analyzed)
        .count();
    let note = if incomplete > 0 {
        format!(" ({incomplete} not fully understood)")
    } else {
        String::new()
    };
    let aside = [
        (
            results.iter().map(|it| it.known.len()).sum::<usize>(),
            "in the baseline",
        ),
        (reports().map(|it| it.silenced.len()).sum(), "silenced"),
    ];
    let known = String::from_iter(
        aside
            .iter()
            .filter(|it| it.0 > 0)
            .map(|(count, how)| format!("; {count} {how}")),
    );
    format!(
        "{}{note}, {}: {} proved, {} left to callers, {} not proved, {}, {}{known}\n",
        counted(reports().count(), "function"),
        counted(tally.all(), "check"),
        tally.proved(),
        count(Verdict::Requires),
        count(Verdict::Unknown),
        counted(count(Verdict::Warning), "warning"),
        counted(count(Verdict::Error), "error"),
    )
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
