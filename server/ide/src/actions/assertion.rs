//! Writing down a loop's invariant as an `assert`.

use ambit_lower::{ASSERT_HANDLERS, LoopSite};
use ambit_preprocess::{Span, Token, TokenKind, sym};
use ambit_workspace::{file_scope, parsed};

use super::layout::Layout;
use super::{Action, ActionKind, Edit};
use crate::context::{Context, is_plain};
use crate::loops::{invariant, tested_expressions};

const STATEMENTS: [&str; 9] = [
    "if", "for", "while", "do", "switch", "return", "break", "continue", "goto",
];

pub(super) fn invariant_assertion(
    context: &Context<'_>,
    site: &LoopSite,
    layout: Layout<'_>,
) -> Option<Action> {
    let opening =
        Some(context.token(site.opening)).filter(|it| it.is(sym::OPEN_BRACE) && is_plain(it))?;
    let types = || site.variables.iter().map(|it| context.int_type(it.value));
    let mut ranges = site.variables.iter().map(|it| context.range(it.value));
    // In C a negative number compares as a large one beside an unsigned operand.
    let is_signed = types().all(|it| it.is_some_and(|ty| ty.signed))
        && tested_expressions(context, site).is_empty();
    let is_natural = ranges.all(|it| it.is_some_and(|range| range.low >= 0));
    let facts = invariant(context, site, true)
        .into_iter()
        .filter(|_| is_signed || is_natural);
    // Compilers warn where an unsigned value is tested for a sign.
    let has_unsigned = types().flatten().any(|ty| !ty.signed);
    let is_idle = |it: &String| has_unsigned && (it.starts_with("0 <= ") || it.ends_with(" >= 0"));
    let claims = facts
        .flat_map(|fact| comparisons(&fact))
        .filter(|it| !is_idle(it));
    let claim = claims.collect::<Vec<_>>().join(" && ");
    let at = opening.span.end + layout.start;
    // Some pragmas must come first in their block.
    let next = context.token(site.opening + 1).span.start + layout.start;
    let body = layout.text.slice(Span {
        start: at,
        end: next,
    });
    let statement = match can_assert(context, site) && !body.contains("ragma") {
        true => format!("assert({claim});"),
        false => format!("/*@ assert {claim}; */"),
    };
    let line = layout.lines(Span { start: at, end: at });
    let whole = context.span(site.range).offset_by(layout.start);
    let rest = layout.text.slice(Span { start: at, ..line }).trim();
    let is_comment = rest
        .strip_prefix("/*")
        .and_then(|it| it.split_once("*/"))
        .is_some_and(|it| it.1.is_empty());
    let edit =
        match rest.is_empty() || is_comment || (rest.starts_with("//") && !rest.ends_with('\\')) {
            true => {
                let is_statement = layout.starts_line(next)
                    && !context.token(site.opening + 1).is(sym::CLOSE_BRACE)
                    && context.token(site.opening + 2).symbol != sym::COLON;
                let margin = match is_statement {
                    true => [layout.line_end(at), layout.indentation(next), ""],
                    false => [
                        layout.line_end(at),
                        layout.indentation(at),
                        layout.step(whole),
                    ],
                };
                Edit {
                    span: Span {
                        start: line.end,
                        ..line
                    },
                    text: margin.concat() + &statement,
                }
            }
            false => Edit {
                span: Span { start: at, end: at },
                text: format!(" {statement}"),
            },
        };
    let is_new = !claim.is_empty() && !layout.text.slice(whole).contains(&statement);
    is_new.then(|| Action {
        file: None,
        title: format!("Write the invariant as an `assert`: {claim}"),
        kind: ActionKind::Refactoring,
        edit,
    })
}

/// Whether a call of `assert` at the start of a loop's body compiles without a warning.
fn can_assert(context: &Context<'_>, site: &LoopSite) -> bool {
    let scope = file_scope(context.db, context.function.unit(context.db));
    let position = context.function.position(context.db);
    // The header declares its handler only where the macro does something.
    let mut earlier = scope.items()[..position]
        .iter()
        .flat_map(|it| &it.names.ordinary);
    let is_declared = earlier.any(|it| ASSERT_HANDLERS.contains(&it.as_str()));
    let (first, second) = (
        context.token(site.opening + 1),
        context.tokens.get(site.opening as usize + 2),
    );
    let has_declarations = site.parts.as_ref().is_none_or(|it| it.declares);
    let follows_type = |it: &Token| {
        it.is_identifier()
            || it.kind == TokenKind::Keyword
            || it.is(sym::STAR)
            || (has_declarations && it.is(sym::OPEN_PAREN))
    };
    // C89 and many a project's warnings allow no statement before a declaration.
    let may_declare = match first.kind {
        TokenKind::Keyword => !STATEMENTS.contains(&first.text()),
        _ => first.is_identifier() && second.is_some_and(follows_type),
    };
    let mut signs = site
        .variables
        .iter()
        .filter_map(|it| Some(context.int_type(it.value)?.signed));
    let has_one_sign = signs.next().is_none_or(|first| signs.all(|it| it == first));
    is_declared
        && parsed(context.db, context.function.unit(context.db)).has_assert
        && has_one_sign
        && !may_declare
}

/// The comparisons in a fact such as `0 ≤ i < n`, but for those whose arithmetic could wrap in C.
fn comparisons(fact: &str) -> Vec<String> {
    const ORDERS: [(&str, &str); 4] = [("≤", "<="), ("≥", ">="), ("<", "<"), ("=", "==")];
    let (mut sides, mut orders) = (vec![Vec::new()], Vec::new());
    for word in fact.split(' ') {
        match ORDERS.iter().find(|it| it.0 == word) {
            Some(order) => {
                orders.push(order.1);
                sides.push(Vec::new());
            }
            None => sides
                .last_mut()
                .into_iter()
                .for_each(|side| side.push(word)),
        }
    }
    let is_atom = |side: &[&str]| {
        side.len() == 1
            && !side[0].contains(['·', '…', '('])
            && !side[0].starts_with("INT")
            && !side[0].starts_with("UINT")
    };
    let pairs = sides
        .windows(2)
        .zip(orders)
        .filter(|(pair, order)| match *order {
            "==" => {
                is_atom(&pair[0])
                    && !pair[1].contains(&"-")
                    && !pair[1]
                        .iter()
                        .any(|it| it.contains("INT") || it.contains(['…', '(']))
            }
            _ => pair.iter().all(|side| is_atom(side)),
        });
    pairs
        .map(|(pair, order)| {
            format!("{} {order} {}", pair[0].join(" "), pair[1].join(" ")).replace('·', " * ")
        })
        .collect()
}
