//! SARIF 2.1.0, for code scanning in CI.

use std::path::Path;

use ambit_ide::{Diagnostic, Page, Severity, SourceText, Span, Verdict, pages};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use tower_lsp_server::ls_types::Uri;

use super::FileResult;
use super::fingerprints::{Fingerprint, SCHEMES, from_root, project_root};
use super::terminal::escaped_json;
use crate::positions::Encoding;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_');

/// What paths count from.
const ROOT: &str = "SRCROOT";

pub fn log(files: &[FileResult]) -> serde_json::Result<String> {
    let (mut results, mut notifications) = (Vec::new(), Vec::new());
    for file in files {
        for (diagnostic, fingerprint) in file.reports() {
            match pages().position(|page| page.kind.name() == diagnostic.code) {
                Some(rule) => results.push(result(
                    file,
                    diagnostic,
                    rule,
                    ("partialFingerprints", keyed(fingerprint)),
                )),
                None => notifications.push(json!({
                    "level": "warning",
                    "message": message(&diagnostic.message),
                    "locations": [location(&file.path, &file.text, diagnostic.span)],
                    "properties": keyed(fingerprint),
                })),
            }
        }
    }
    results.extend(files.iter().flat_map(silenced));
    let root = Uri::from_file_path(project_root())
        .map(|it| format!("{}/", it.as_str().trim_end_matches('/')));
    let rules: Vec<Value> = pages().map(rule).collect();
    let run = json!({
        "tool": { "driver": { "name": "Ambit", "version": env!("CARGO_PKG_VERSION"), "rules": rules } },
        "invocations": [{ "executionSuccessful": true, "toolExecutionNotifications": notifications }],
        "originalUriBaseIds": { ROOT: { "uri": root } },
    "columnKind": "unicodeCodePoints",
        "results": results,
    });
    let log = json!({ "$schema": "https://json.schemastore.org/sarif-2.1.0.json", "version": "2.1.0", "runs": [run] });
    Ok(escaped_json(&serde_json::to_string_pretty(&log)?, |_| false) + "\n")
}

fn keyed(fingerprint: &Fingerprint) -> Value {
    json!({ SCHEMES[0]: fingerprint.by_text, SCHEMES[1]: fingerprint.anchored })
}

fn silenced(file: &FileResult) -> impl Iterator<Item = Value> {
    let checks = file.functions.iter().flat_map(|function| {
        function
            .report
            .silenced
            .iter()
            .map(|it| (function.start, it))
    });
    checks.filter_map(|(start, check)| {
        let severity = if check.verdict == Verdict::Error {
            Severity::Error
        } else {
            Severity::Warning
        };
        let diagnostic = Diagnostic::new(
            check.span.offset_by(start),
            severity,
            check.kind.name(),
            check.message.clone(),
        );
        Some(result(
            file,
            &diagnostic,
            pages().position(|it| it.kind == check.kind)?,
            ("suppressions", json!([{ "kind": "inSource" }])),
        ))
    })
}

fn rule(page: Page) -> Value {
    json!({
        "id": page.kind.name(),
        "shortDescription": { "text": page.summary() },
        "fullDescription": { "text": page.summary() },
    "help": { "text": page.markdown, "markdown": page.markdown },
        "helpUri": page.weakness_address(),
        "properties": { "tags": ["correctness", format!("external/cwe/cwe-{}", page.weakness)] },
    })
}

fn result(
    file: &FileResult,
    diagnostic: &Diagnostic,
    rule: usize,
    (key, more): (&str, Value),
) -> Value {
    let step = |path: &Path, text: &SourceText, span: Span, words: &str| {
        let mut location = location(path, text, span);
        location["message"] = message(words);
        json!({ "location": location })
    };
    let mut flow: Vec<Value> = diagnostic
        .why
        .steps
        .iter()
        .map(|it| step(&file.path, &file.text, it.span, &it.message))
        .collect();
    flow.extend(
        diagnostic
            .notes
            .iter()
            .map(|(it, words)| step(&it.path, &it.text, it.span, words)),
    );
    flow.push(step(
        &file.path,
        &file.text,
        diagnostic.span,
        &diagnostic.message,
    ));
    flow.extend(
        diagnostic
            .elsewhere()
            .skip(diagnostic.notes.len())
            .map(|(it, words)| step(&it.path, &it.text, it.span, words)),
    );
    let mut place = location(&file.path, &file.text, diagnostic.span);
    place["logicalLocations"] =
        json!([{ "name": file.function_at(diagnostic.span.start), "kind": "function" }]);
    json!({
        "ruleId": diagnostic.code,
        "ruleIndex": rule,
        "level": match diagnostic.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            _ => "note",
        },
        "message": message(&diagnostic.full_message()),
        "locations": [place],
        "codeFlows": [{ "threadFlows": [{ "locations": flow }] }],
        key: more,
    })
}

/// Braces would be read as placeholders, and brackets before a parenthesis as a link.
fn message(text: &str) -> Value {
    json!({ "text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (") })
}

fn location(path: &Path, text: &SourceText, span: Span) -> Value {
    let name = from_root(path);
    let uri = match Uri::from_file_path(path).filter(|_| Path::new(&name).is_absolute()) {
        Some(whole) => whole.to_string(),
        None => utf8_percent_encode(&name, ESCAPED).to_string(),
    };
    let [start, end] = [span.start, span.end].map(|it| Encoding::Utf32.position(text, it));
    let region = json!({ "startLine": start.0 + 1, "startColumn": start.1 + 1, "endLine": end.0 + 1, "endColumn": end.1 + 1 });
    let file = if Path::new(&name).is_absolute() {
        json!({ "uri": uri })
    } else {
        json!({ "uri": uri, "uriBaseId": ROOT })
    };
    json!({ "physicalLocation": { "artifactLocation": file, "region": region } })
}
