//! Rewrites a predicate as a C expression, so that the parser reads it in its scope. What C cannot say becomes
//! a call of a name that starts with a backslash, which lowering knows.

use super::words::{closing, is_binder, made, outermost};
use crate::{Span, Token, TokenKind, sym};

/// Why a clause is ignored.
pub(super) enum Refusal {
    Malformed(String),
    Unsupported(String),
}

const KNOWN: [&str; 9] = [
    "\\result",
    "\\old",
    "\\valid",
    "\\valid_read",
    "\\initialized",
    "\\separated",
    "\\freeable",
    "\\nothing",
    "\\range",
];

/// Operands are repeated, so each level of nesting may double a clause.
const LONGEST_CLAUSE: usize = 20_000;
const DEEPEST_NESTING: usize = 200;

const ORDERS: [&str; 5] = ["<", "<=", ">", ">=", "=="];

pub(super) fn in_c(tokens: &[Token]) -> Result<Vec<Token>, Refusal> {
    rewritten(tokens, 0).and_then(|it| {
        if is_expression(&it) {
            Ok(it)
        } else {
            Err(malformed())
        }
    })
}

pub(super) fn malformed() -> Refusal {
    Refusal::Malformed(
        "its condition is not a C expression without side effects; correct it".to_owned(),
    )
}

pub(super) fn unsupported(what: &str) -> Refusal {
    Refusal::Unsupported(format!(
        "Ambit does not read {what}; say it in another way, or leave it to another tool"
    ))
}

/// In ACSL, `a <= b < c` means `a <= b && b < c`.
pub(super) fn unchained(tokens: &[Token]) -> Vec<Token> {
    // For each open bracket, where the operand after the last comparison in it starts.
    let (mut result, mut middles): (Vec<Token>, Vec<Option<usize>>) = (Vec::new(), vec![None]);
    for token in tokens {
        let depth = middles.len() - 1;
        match token.text() {
            "(" | "[" => middles.push(None),
            ")" | "]" => middles.truncate(depth.max(1)),
            "&&" | "||" | "?" | ":" | "==>" | "<==>" | "^^" | ";" | "," | ".." => {
                middles[depth] = None
            }
            order if ORDERS.contains(&order) && result.len() < LONGEST_CLAUSE => {
                if let Some(middle) = middles[depth].map(|start| result[start..].to_vec()) {
                    result.push(Token {
                        symbol: sym::AND,
                        ..*token
                    });
                    result.extend(middle);
                }
                middles[depth] = Some(result.len() + 1);
            }
            _ => {}
        }
        result.push(*token);
    }
    result
}

/// Takes the loosest operator first.
fn rewritten(tokens: &[Token], depth: usize) -> Result<Vec<Token>, Refusal> {
    if depth > DEEPEST_NESTING {
        return Err(too_long());
    }
    let Some(first) = tokens.first() else {
        return Ok(Vec::new());
    };
    // A binder takes all that follows it.
    let binder = outermost(tokens)
        .find(|it| is_binder(it.1))
        .map_or(tokens.len(), |it| it.0);
    let find = |sign: &str| {
        outermost(&tokens[..binder])
            .find(|it| it.1.text() == sign)
            .map(|it| it.0)
    };
    let each = |form: &str, at: usize, parts: &[&[Token]]| {
        let parts: Vec<Vec<Token>> = parts
            .iter()
            .map(|it| rewritten(it, depth + 1))
            .collect::<Result<_, _>>()?;
        filled(form, &parts, tokens[at].span)
    };
    let around = |form: &str, at: usize| each(form, at, &[&tokens[..at], &tokens[at + 1..]]);
    match () {
        _ if let Some(at) = find(",") => around("$0, $1", at),
        _ if first.is_identifier() && tokens.get(1).is_some_and(|it| it.is(sym::COLON)) => {
            rewritten(&tokens[2..], depth + 1)
        }
        _ if let Some(at) = find("..") => around(
            if tokens.len() == 1 {
                "\\range()"
            } else {
                "\\range($0, $1)"
            },
            at,
        ),
        _ if let Some(at) = find("?") => {
            let mut open = 0;
            let colon = outermost(tokens).find(|it| {
                open += i32::from(it.1.is(sym::QUESTION)) - i32::from(it.1.is(sym::COLON));
                it.1.is(sym::COLON) && open == 0
            });
            let colon = colon
                .map(|it| it.0)
                .filter(|&it| it > at)
                .ok_or_else(malformed)?;
            each(
                "$0 ? $1 : $2",
                at,
                &[&tokens[..at], &tokens[at + 1..colon], &tokens[colon + 1..]],
            )
        }
        _ if let Some(at) = find("<==>") => around("((!($0) || ($1)) && (($0) || !($1)))", at),
        _ if let Some(at) = find("==>") => around("(!($0) || ($1))", at),
        _ if binder > 0 => Ok([
            operands(&tokens[..binder], depth)?,
            rewritten(&tokens[binder..], depth + 1)?,
        ]
        .concat()),
        _ if first.text() != "\\forall" => Err(unsupported(&format!("`{}`", first.text()))),
        _ => {
            let end = outermost(tokens)
                .find(|it| it.1.is(sym::SEMICOLON))
                .ok_or_else(malformed)?
                .0;
            match &tokens[1..end] {
                declared if declared.iter().any(|it| it.is(sym::COMMA)) => {
                    Err(unsupported("`\\forall` over several variables"))
                }
                [ty, name] if ty.text() == "integer" && name.is_identifier() => {
                    each("\\forall($0, $1)", 0, &[&[*name], &tokens[end + 1..]])
                }
                [ty @ .., name] if !ty.is_empty() && name.is_identifier() => each(
                    "\\forall($0, $1, ($2)0)",
                    0,
                    &[&[*name], &tokens[end + 1..], ty],
                ),
                _ => Err(malformed()),
            }
        }
    }
}

/// Copies what only has C's operators outside its brackets.
fn operands(mut rest: &[Token], depth: usize) -> Result<Vec<Token>, Refusal> {
    let mut result = Vec::new();
    while let [first, after @ ..] = rest {
        let arguments = after
            .first()
            .filter(|it| it.is(sym::OPEN_PAREN))
            .and_then(|_| closing(after));
        let length = match (first.text(), arguments) {
            ("\\old" | "\\at", Some(close))
                if after[..close].iter().any(|it| matches!(it.text(), "\\at")) =>
            {
                return Err(unsupported("`\\at` inside `\\at` or `\\old`"));
            }
            ("(", _) if matches!(after, [ty, close, ..] if ty.text() == "integer" && close.is(sym::CLOSE_PAREN)) => {
                3
            }
            ("(" | "[", _) => {
                let close = closing(rest).ok_or_else(malformed)?;
                result.extend(
                    [
                        vec![*first],
                        rewritten(&rest[1..close], depth + 1)?,
                        vec![rest[close]],
                    ]
                    .concat(),
                );
                close + 1
            }
            ("\\at" | "\\abs" | "\\min" | "\\max", Some(close)) => {
                result.extend(built_in(first, &after[1..close], depth)?);
                close + 2
            }
            (word, _) => {
                result.extend(match word {
                    "\\null" | "NULL" => made("((void *)0)", first.span),
                    "\\true" => made("1", first.span),
                    "\\false" => made("0", first.span),

                    _ if word == "^^" || (word.starts_with('\\') && !KNOWN.contains(&word)) => {
                        return Err(unsupported(&format!("`{word}`")));
                    }
                    _ => vec![*first],
                });
                1
            }
        };
        rest = &rest[length..];
    }
    Ok(result)
}

fn built_in(name: &Token, arguments: &[Token], depth: usize) -> Result<Vec<Token>, Refusal> {
    let comma = outermost(arguments)
        .find(|it| it.1.is(sym::COMMA))
        .map_or(arguments.len(), |it| it.0);
    let (first, second) = (
        &arguments[..comma],
        arguments.get(comma + 1..).unwrap_or_default(),
    );
    let form = match (name.text(), second.first().map_or("", Token::text)) {
        ("\\at", "Pre" | "Old") => "\\old($0)",
        ("\\at", "Here" | "Post") => "($0)",
        ("\\at", label) => return Err(unsupported(&format!("the label `{label}`"))),
        ("\\abs", _) => "(($0) < 0 ? -($0) : ($0))",
        ("\\min", _) => "(($0) < ($1) ? ($0) : ($1))",
        _ => "(($0) < ($1) ? ($1) : ($0))",
    };
    filled(
        form,
        &[rewritten(first, depth + 1)?, rewritten(second, depth + 1)?],
        name.span,
    )
}

/// A form with a part in the place of each `$n`.
fn filled(form: &str, parts: &[Vec<Token>], span: Span) -> Result<Vec<Token>, Refusal> {
    let mut pieces = form.split('$');
    let mut result = made(pieces.next().unwrap_or_default(), span);
    for piece in pieces {
        let part = &parts[usize::from(piece.as_bytes()[0] - b'0')];
        if part.is_empty() {
            return Err(if form.starts_with("\\range") {
                unsupported("a range with only one bound")
            } else {
                malformed()
            });
        }
        result.extend(part.iter().copied().chain(made(&piece[1..], span)));
    }
    if result.len() > LONGEST_CLAUSE {
        Err(too_long())
    } else {
        Ok(result)
    }
}

fn too_long() -> Refusal {
    Refusal::Malformed("it is too long or nests too deeply; split it".to_owned())
}

/// Whether operands and operators alternate, inside matching brackets. Types, casts and calls are
/// let through, for the parser to tell apart.
fn is_expression(tokens: &[Token]) -> bool {
    let (mut open, mut wants_operand, mut after_paren) = (Vec::new(), true, false);
    for token in tokens {
        let is_operand = matches!(
            token.kind,
            TokenKind::Identifier | TokenKind::Number | TokenKind::Character
        );
        let may_be_type = !token.is_spelled_in_place() || open.last() == Some(&")");
        wants_operand = match token.text() {
            "sizeof" => true,
            _ if is_operand && (wants_operand || after_paren || may_be_type) => false,
            "(" => {
                open.push(")");
                true
            }
            "[" | "?" if !wants_operand => {
                open.push(if token.is(sym::QUESTION) { ":" } else { "]" });
                true
            }
            close @ (")" | "]" | ":")
                if (!wants_operand || may_be_type) && open.pop() == Some(close) =>
            {
                close == ":"
            }
            "+" | "-" | "*" | "&" => true,
            "," if !wants_operand && open.last() != Some(&":") => true,
            "!" | "~" if wants_operand || after_paren => true,
            "/" | "%" | "<" | "<=" | ">" | ">=" | "==" | "!=" | "&&" | "||" | "|" | "^" | "<<"
            | ">>" | "." | "->"
                if !wants_operand =>
            {
                true
            }
            _ => return false,
        };
        after_paren = token.is(sym::CLOSE_PAREN);
    }
    open.is_empty() && !wants_operand
}
