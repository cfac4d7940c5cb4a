//! Silencing a report with a comment.

use ambit_preprocess::Span;

use super::layout::Layout;
use super::{Action, ActionKind, Edit};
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
    (!text.ends_with('\\') && text.rfind("/*") <= text.rfind("*/")).then(|| Action {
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
