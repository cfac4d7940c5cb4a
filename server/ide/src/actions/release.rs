//! Releasing what a return forgets.

use ambit_ir::CheckKind;
use ambit_preprocess::sym;

use super::{Action, ActionKind, Edit, Layout};
use crate::checks::{CheckReport, forgotten_at};
use crate::context::{Context, is_plain};

pub(super) fn release(
    context: &Context<'_>,
    check: &CheckReport,
    layout: Layout<'_>,
) -> Option<Action> {
    (check.kind == CheckKind::Leak && check.verdict.is_reported()).then_some(())?;
    let (range, call) = forgotten_at(context, check.anchor)?;
    let (first, span) = (
        Some(context.token(range.start)).filter(|it| is_plain(it))?,
        context.span(range).offset_by(layout.start),
    );
    let is_in_block = matches!(
        context.token(range.start - 1).symbol,
        sym::SEMICOLON | sym::OPEN_BRACE | sym::CLOSE_BRACE | sym::COLON
    );
    let (own, indentation, line_end) = (
        layout.text.slice(span),
        layout.indentation(span.start),
        layout.line_end(span.start),
    );
    let text = match (
        first.is(sym::CLOSE_BRACE),
        is_in_block,
        layout.starts_line(span.start),
    ) {
        (true, _, true) => format!(
            "{}{call}{line_end}{indentation}{own}",
            layout.step(
                context
                    .span(context.map.statements.first()?.range)
                    .offset_by(layout.start)
            )
        ),
        (_, true, true) => format!("{call}{line_end}{indentation}{own}"),
        (_, true, false) => format!("{call} {own}"),
        _ => own.ends_with(';').then(|| format!("{{ {call} {own} }}"))?,
    };
    Some(Action {
        file: None,
        title: format!("Release it before this return: `{call}`"),
        kind: ActionKind::Fix(check.kind, span),
        edit: Edit { span, text },
    })
}
