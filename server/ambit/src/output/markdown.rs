//! A summary for a pull request.

use ambit_ide::{Diagnostic, Severity};

use super::FileResult;
use super::fingerprints::from_root;
use super::terminal::printable;

/// A comment on GitHub has room for about twice as many.
const MOST_ROWS: usize = 100;

pub fn summary(results: &[FileResult]) -> String {
    let all = results
        .iter()
        .flat_map(|result| result.reports().map(move |it| (result, it.0)));
    let (lost, mut reports): (Vec<_>, Vec<_>) =
        all.partition(|it| it.0.lost_proofs.contains(&it.1.span));
    reports.sort_by_key(|it| it.1.severity);
    let sections = table("Reports", &reports) + &table("Proofs that are lost", &lost);
    format!(
        "## Ambit\n{}",
        if sections.is_empty() {
            "\nNothing to report.\n"
        } else {
            &sections
        }
    )
}

fn table(title: &str, rows: &[(&FileResult, &Diagnostic)]) -> String {
    let lines = rows.iter().take(MOST_ROWS).map(|(result, it)| {
        let place = format!(
            "`{}:{}`",
            from_root(&result.path).replace('`', "'"),
            result.text.line_of(it.span.start) + 1
        );
        let level = match it.severity {
            Severity::Error => "error",
            Severity::Warning => "warning",
            _ => "note",
        };
        format!(
            "| {} | {level} | {} | {} |\n",
            cell(&place),
            it.code,
            cell(&it.message)
        )
    });
    let more = rows
        .len()
        .checked_sub(MOST_ROWS)
        .filter(|it| *it > 0)
        .map(|it| format!("\nAnd {it} more.\n"))
        .unwrap_or_default();
    match lines.collect::<String>() {
        none if none.is_empty() => none,
        lines => format!(
            "\n### {title}: {}\n\n| Place | Level | Kind | Message |\n|---|---|---|---|\n{lines}{more}",
            rows.len()
        ),
    }
}

/// What stands between backticks is code, and nothing else is Markdown or HTML.
fn cell(text: &str) -> String {
    let text = printable(text);
    let parts: Vec<&str> = text.split('`').collect();
    let each = parts.iter().enumerate().map(|(index, part)| {
        match index % 2 == 1 && index + 1 < parts.len() && !part.is_empty() {
            true => format!("`{}`", part.replace('|', "\\|")),
            false => part
                .chars()
                .flat_map(|it| {
                    "\\*_[]<>&|~@#!"
                        .contains(it)
                        .then_some('\\')
                        .into_iter()
                        .chain([it])
                })
                .collect(),
        }
    });
    each.collect()
}
