//! Silencing a report with a comment.

use ambit_preprocess::Span;

use super::layout::Layout;
use super::{Action, ActionKind, Edit};
use crate::annotations::after_literal;
use crate::checks::{CheckReport, IGNORE};
use crate::context::Context;

pub(super) fn silencing(
    context: &Context<'_>,
    check: &CheckReport,
    layout: Layout<'_>,
) -> Option<Action> {
    let span = check.span.offset_by(layout.start);
    check.severity(context.settings().report)?;
    let line = layout.lines(Span {
        start: span.end,
        ..span
    });
    let text = layout.text.slice(line).trim_end();
    // The end of the line must be outside any comment that goes on, and not be a splice.
    (!text.ends_with('\\') && !opens_comment(text)).then(|| Action {
        file: None,
        title: format!("Silence this {} report", check.kind.name()),
        kind: ActionKind::Silencing(check.kind, span),
        edit: Edit {
            span: Span {
                start: line.start + text.len() as u32,
                ..line
            },
            text: format!(
                " {}",
                layout.comment(&format!(" {IGNORE} {}", check.kind.name()))
            ),
        },
    })
}

/// Whether a line ends inside a `/*` comment that starts on it.
fn opens_comment(line: &str) -> bool {
    let (bytes, mut at) = (line.as_bytes(), 0);
    while at < bytes.len() {
        at = match bytes[at..] {
            [b'/', b'/', ..] => return false,
            [b'/', b'*', ..] => match line[at + 2..].find("*/") {
                Some(length) => at + length + 4,
                None => return true,
            },
            [quote @ (b'"' | b'\''), ..] => after_literal(bytes, at, quote),
            _ => at + 1,
        };
    }
    false
}
