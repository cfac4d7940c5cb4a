//! `predicate` and `logic` definitions. Each is kept as a macro under a name that C cannot spell.

use std::sync::Arc;

use super::terms::{Refusal, malformed, unchained, unsupported};
use super::words::{closing, is_binder, made};
use crate::engine::Engine;
use crate::macros::{FunctionMacro, Macro};
use crate::{Flags, Span, Symbol, Token, sym};

const LIMITS: [(&str, &str); 10] = [
    ("INT_MAX", "((unsigned)-1 / 2)"),
    ("INT_MIN", "(-1 - (unsigned)-1 / 2)"),
    ("UINT_MAX", "((unsigned)-1)"),
    ("LONG_MAX", "((unsigned long)-1 / 2)"),
    ("LONG_MIN", "(-1 - (unsigned long)-1 / 2)"),
    ("ULONG_MAX", "((unsigned long)-1)"),
    ("LLONG_MAX", "9223372036854775807ll"),
    ("LLONG_MIN", "(-9223372036854775807ll - 1)"),
    ("ULLONG_MAX", "18446744073709551615ull"),
    ("SIZE_MAX", "((__SIZE_TYPE__)-1)"),
];

/// `tokens` are those between the keyword and the `;`.
pub(super) fn define(engine: &mut Engine<'_>, tokens: &[Token]) -> Result<(), Refusal> {
    let equals = tokens
        .iter()
        .position(|it| it.is(sym::ASSIGN))
        .ok_or_else(|| unsupported("a predicate or a logic function without a body"))?;
    let heading = without_labels(&tokens[..equals])?;
    let open = heading
        .iter()
        .position(|it| it.is(sym::OPEN_PAREN))
        .unwrap_or(heading.len());
    let name = heading[..open]
        .last()
        .filter(|it| it.is_identifier())
        .ok_or_else(malformed)?
        .symbol;
    let list = heading
        .get(open + 1..heading.len().saturating_sub(1))
        .unwrap_or_default();
    let parameter = |it: &[Token]| it.iter().rfind(|it| it.is_identifier()).map(|it| it.symbol);
    let parameters: Vec<Symbol> = list
        .split(|it| it.is(sym::COMMA))
        .filter_map(parameter)
        .collect();
    let body = &tokens[equals + 1..];
    if (0..body.len()).any(|it| body[it].is(name) && is_free(body, it))
        && !parameters.contains(&name)
    {
        return Err(unsupported("a recursive definition"));
    }
    let body = unchained(&with_definitions(engine, body, &parameters)?);
    let body = super::expanded(engine, &body)?;
    let bound: Vec<Symbol> = body
        .split(|it| it.is(sym::SEMICOLON))
        .filter(|it| it.iter().any(is_binder))
        .filter_map(|it| Some(it.last()?.symbol))
        .collect();
    let enclosed = |tokens: Vec<Token>| {
        [
            made("(", Span::default()),
            tokens,
            made(")", Span::default()),
        ]
        .concat()
    };
    // A parameter is renamed, so that a member of the same name is not replaced. So is a bound variable, which an argument may name.
    let own = |name: Symbol| Symbol::intern(&format!("{name}'"));
    let body = body.iter().enumerate().flat_map(|(index, token)| {
        let token = Token {
            span: Span::default(),
            flags: (token.flags & (Flags::SPACE_BEFORE | Flags::AT_FILE_SCOPE)) | Flags::FROM_MACRO,
            ..*token
        };
        match (Token {
            symbol: own(token.symbol),
            ..token
        }) {
            _ if token.flags.contains(Flags::AT_FILE_SCOPE) => vec![token],
            renamed if is_free(&body, index) && bound.contains(&token.symbol) => vec![Token {
                symbol: Symbol::intern(&format!("{}{name}", renamed.symbol)),
                ..token
            }],
            renamed if is_free(&body, index) && parameters.contains(&token.symbol) => {
                enclosed(vec![renamed])
            }
            _ if token.is_identifier() => vec![Token {
                flags: token.flags | Flags::AT_FILE_SCOPE,
                ..token
            }],
            _ => vec![token],
        }
    });
    let body = enclosed(body.collect());
    let definition = if parameters.is_empty() {
        Macro::Object(body)
    } else {
        Macro::Function(FunctionMacro {
            parameters: parameters.iter().copied().map(own).collect(),
            variadic: false,
            body,
        })
    };
    engine
        .reader
        .define(hidden(name), Some(Arc::new(definition)));
    Ok(())
}

/// Gives each use of a definition the name that it is kept under.
pub(super) fn with_definitions(
    engine: &mut Engine<'_>,
    tokens: &[Token],
    hiding: &[Symbol],
) -> Result<Vec<Token>, Refusal> {
    let tokens = without_labels(tokens)?;
    let renamed = tokens.iter().enumerate().map(|(index, &token)| {
        let may_be =
            token.is_identifier() && is_free(&tokens, index) && !hiding.contains(&token.symbol);
        let is_called = tokens
            .get(index + 1)
            .is_some_and(|it| it.is(sym::OPEN_PAREN));
        let is_use = may_be
            && engine
                .reader
                .definition(hidden(token.symbol))
                .is_some_and(|it| is_called || matches!(**it, Macro::Object(_)));
        Token {
            symbol: if is_use {
                hidden(token.symbol)
            } else {
                token.symbol
            },
            ..token
        }
    });
    Ok(renamed.collect())
}

fn hidden(name: Symbol) -> Symbol {
    Symbol::intern(&format!("@{name}"))
}

/// Whether a token is no member's name.
fn is_free(tokens: &[Token], index: usize) -> bool {
    index == 0 || !matches!(tokens[index - 1].symbol, sym::DOT | sym::ARROW)
}

/// One label that stands for the place of the clause says nothing.
fn without_labels(mut rest: &[Token]) -> Result<Vec<Token>, Refusal> {
    let mut result = Vec::new();
    while let [first, ..] = rest {
        let close = if first.is(sym::OPEN_BRACE) {
            closing(rest).ok_or_else(malformed)?
        } else {
            result.push(*first);
            0
        };
        if close > 0
            && (close != 2
                || matches!(
                    rest[1].text(),
                    "Pre" | "Old" | "LoopEntry" | "LoopCurrent" | "Init"
                ))
        {
            return Err(unsupported("labels or sets in braces"));
        }
        rest = &rest[close + 1..];
    }
    Ok(result)
}

/// Spells out the limits of `<limits.h>` where that is not included, since a header of contracts comes before
/// the macros that choose what the system's headers declare.
pub(super) fn with_limits(engine: &mut Engine<'_>, tokens: &[Token]) -> Vec<Token> {
    let spelled = tokens.iter().enumerate().flat_map(|(index, token)| {
        let limit = LIMITS.iter().find(|it| {
            it.0 == token.text()
                && is_free(tokens, index)
                && engine.reader.definition(token.symbol).is_none()
        });
        limit.map_or(vec![*token], |it| made(it.1, token.span))
    });
    spelled.collect()
}
