//! Writing down an inferred precondition as `//@ requires`.

use ambit_contract::{Need, Path};
use ambit_domains::Interval;
use ambit_preprocess::Span;

use super::layout::Layout;
use super::{Action, ActionKind, Edit};
use crate::context::Context;
use crate::wording::{path_type, spell_path};

pub(super) fn precondition(context: &Context<'_>, layout: Layout<'_>) -> Option<Action> {
    let mut clauses: Vec<String> = Vec::new();
    let necessary = context
        .first
        .summary
        .requirements
        .iter()
        .filter(|it| it.is_necessary());
    for clause in necessary.filter_map(|it| in_c(context, &it.need)) {
        let is_known = clauses.contains(&clause) || is_required(context, &clause, layout);
        clauses.extend((!is_known).then_some(clause));
    }
    let line = layout
        .lines(Span {
            start: layout.start,
            end: layout.start,
        })
        .start;
    let before = layout
        .text
        .slice(Span {
            start: line,
            end: layout.start,
        })
        .trim();
    let (indentation, end) = (layout.indentation(line), layout.line_end(line));
    let text: String = clauses
        .iter()
        .map(|it| {
            [
                indentation,
                &layout.comment(&format!("@ requires {it};")),
                end,
            ]
            .concat()
        })
        .collect();
    (["", "//@", "/*@"].contains(&before) && !clauses.is_empty()).then(|| Action {
        file: None,
        title: format!(
            "Add the inferred precondition as `//@ requires`: {}",
            clauses.join(", ")
        ),
        kind: ActionKind::Precondition,
        edit: Edit {
            span: Span {
                start: line,
                end: line,
            },
            text,
        },
    })
}

/// A need as a C expression, where one says just that.
fn in_c(context: &Context<'_>, need: &Need) -> Option<String> {
    let name = |path: &Path| Some(spell_path(context, path)).filter(|it| !it.contains(['(', '…']));
    match need {
        Need::NonZero(path) => Some(format!("{} != 0", name(path)?)),
        Need::Within(path, range) => {
            let ty = path_type(context, path)?.as_int()?;
            let sides = [
                (range.low, range.low > ty.min(), ">="),
                (range.high, range.high < ty.max(), "<="),
            ];
            let bounds = sides
                .into_iter()
                .filter(|side| side.1)
                .map(|(bound, _, order)| {
                    Some(format!(
                        "{} {order} {}",
                        name(path)?,
                        i64::try_from(bound).ok()?
                    ))
                });
            Some(bounds.collect::<Option<Vec<_>>>()?.join(" && ")).filter(|it| !it.is_empty())
        }
        Need::Sum {
            a,
            b,
            subtract: true,
            range,
        } if path_type(context, a) == path_type(context, b) => {
            let order = match *range {
                Interval {
                    low: ..=-0x1_0000_0000,
                    high: 0,
                } => "<=",
                Interval {
                    low: ..=-0x1_0000_0000,
                    high: -1,
                } => "<",
                Interval {
                    low: 0,
                    high: 0x1_0000_0000..,
                } => ">=",
                Interval {
                    low: 1,
                    high: 0x1_0000_0000..,
                } => ">",
                _ => return None,
            };
            Some(format!("{} {order} {}", name(a)?, name(b)?))
        }
        _ => None,
    }
}

fn is_required(context: &Context<'_>, clause: &str, layout: Layout<'_>) -> bool {
    let body = context
        .function
        .item(context.db)
        .body
        .map_or(0, |it| context.token(it as u32).span.start);
    layout
        .text
        .slice(
            Span {
                start: 0,
                end: body,
            }
            .offset_by(layout.start),
        )
        .contains(clause)
}
