//! The comments that silence a report.

use ambit_analysis::Verdict;
use ambit_ir::CheckKind;
use ambit_preprocess::Span;

use super::verdicts::CheckReport;
use crate::diagnostics::{Problem, page_named};

pub(crate) const IGNORE: &str = "ambit: ignore";

/// `// ambit: ignore KIND` on one of the operation's lines, or alone on the line before.
pub(super) fn is_ignored(source: &str, span: Span, kind: CheckKind) -> bool {
    let ignores = |line: &str| {
        let kinds = line
            .split_once(IGNORE)
            .map(|(_, rest)| rest.split([' ', ',', '\t', '*', '\r']));
        kinds.is_some_and(|mut kinds| kinds.any(|word| word == kind.name()))
    };
    let start = source[..span.start as usize]
        .rfind('\n')
        .map_or(0, |at| at + 1);
    let end = source[span.end as usize..]
        .find('\n')
        .map_or(source.len(), |at| span.end as usize + at);
    let above = source[..start].lines().next_back().map(str::trim_start);
    let above = above.filter(|it| it.starts_with("//") || it.starts_with("/*"));
    source[start..end].lines().chain(above).any(ignores)
}

/// The comments in a function that name no kind. With `is_final`, also those that have nothing to silence.
pub(crate) fn idle_comments(
    source: &str,
    checks: &[CheckReport],
    kinds: &[CheckKind],
    is_final: bool,
) -> Vec<Problem> {
    let each = source.match_indices(IGNORE).filter_map(|(at, _)| {
        let (start, end) = (source[..at].rfind('\n').map_or(0, |it| it + 1), source[at..].find('\n').map_or(source.len(), |it| at + it));
        let before = source[start..at].trim_end();
        (before.ends_with("//") || before.ends_with("/*")).then_some(())?;
        let words: Vec<&str> = source[at + IGNORE.len()..end].split([' ', ',', '\t', '*', '\r', '/']).filter(|it| !it.is_empty()).collect();
        let named: Vec<CheckKind> = words.iter().filter_map(|it| Some(page_named(it)?.kind)).collect();
        let reach = Span::new(start, source[end..].match_indices('\n').nth(1).map_or(source.len(), |it| end + it.0));
        let is_used = checks.iter().any(|it| it.is_ignored && it.verdict > Verdict::Safe && named.contains(&it.kind) && it.span.overlaps(reach));
        let message = match (&named[..], words.first()) {
            ([], None) => format!("`{IGNORE}` names no kind, so it silences nothing; add the one that the report has in brackets"),
            ([], Some(word)) => format!("`{}` is no kind of check, so nothing is silenced; use the one that the report has in brackets", word.replace('`', "'")),
            _ if is_used || !is_final || named.iter().any(|it| !kinds.contains(it)) => return None,
            ([first, ..], _) => format!("no {} check is left to silence here; remove the comment", first.name()),
        };
        Some(Problem { span: Span::new(at, at + IGNORE.len()), message })
    });
    each.collect()
}
