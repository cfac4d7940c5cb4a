//! The tokens of an annotation. ACSL has some that C lacks: `\valid`, `==>`, `<==>` and `..`.

use crate::lexer::tokens_of;
use crate::{Flags, Span, Symbol, Token, TokenKind};

/// What Frama-C prints, and reads as the same.
const SIGNS: [(&str, &str); 12] = [
    ("≤", "<="),
    ("≥", ">="),
    ("≡", "=="),
    ("≢", "!="),
    ("≠", "!="),
    ("∧", "&&"),
    ("∨", "||"),
    ("¬", "!"),
    ("⇒", "==>"),
    ("⇔", "<==>"),
    ("∀", "\\forall"),
    ("ℤ", "integer"),
];

/// The tokens of a comment's content, which starts at an offset.
pub(super) fn lex(content: &str, start: u32) -> Vec<Token> {
    let (text, mut tokens) = (without_margins(content), Vec::new());
    for token in tokens_of(&text) {
        let piece = &text[token.span.range()];
        // C reads `0..n` as one number, and a sign beside a name as part of that.
        let is_mixed = (token.kind == TokenKind::Number && piece.contains(".."))
            || (!piece.is_ascii()
                && !matches!(token.kind, TokenKind::String | TokenKind::Character));
        if is_mixed {
            tokens.extend(parts(piece, token));
        } else {
            tokens.push(token);
        }
    }
    let placed = |it: Token| Token {
        span: it.span.offset_by(start),
        flags: it.flags & (Flags::SPACE_BEFORE | Flags::LINE_START),
        ..it
    };
    glued(&tokens).into_iter().map(placed).collect()
}

/// Makes one token of each of ACSL's that C has read as several.
pub(super) fn glued(tokens: &[Token]) -> Vec<Token> {
    let (mut result, mut rest) = (Vec::new(), tokens);
    while let [first, after @ ..] = rest {
        let next = |index: usize| {
            after
                .get(index)
                .filter(|_| {
                    after[..=index]
                        .iter()
                        .all(|it| !it.flags.contains(Flags::SPACE_BEFORE))
                })
                .map_or("", Token::text)
        };
        let (count, kind) = match (first.text(), next(0)) {
            ("\\", name) if !name.is_empty() && after[0].is_identifier() => {
                (2, TokenKind::Identifier)
            }
            ("<=", "=") if next(1) == ">" => (3, TokenKind::Punctuator),
            ("==", ">") | (".", ".") | ("^", "^") => (2, TokenKind::Punctuator),
            _ => (1, first.kind),
        };
        let (own, later) = rest.split_at(count);
        result.push(match own {
            [only] => *only,
            _ => Token {
                kind,
                symbol: Symbol::intern(&own.iter().map(Token::text).collect::<String>()),
                span: first.span.cover(own[count - 1].span),
                ..*first
            },
        });
        rest = later;
    }
    result
}

/// Tokens that nobody wrote, all at one place.
pub(super) fn made(text: &str, span: Span) -> Vec<Token> {
    glued(&tokens_of(text))
        .into_iter()
        .map(|it| Token {
            span,
            flags: (it.flags & Flags::SPACE_BEFORE) | Flags::FROM_MACRO,
            ..it
        })
        .collect()
}

/// Those that are outside all brackets, with their indices. The brackets themselves are left out.
pub(super) fn outermost(tokens: &[Token]) -> impl Iterator<Item = (usize, &Token)> {
    let mut depth = 0;
    tokens.iter().enumerate().filter(move |it| {
        let step = match it.1.text() {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        };
        depth += step;
        depth == 0 && step == 0
    })
}

/// The index of the bracket that closes the first token.
pub(super) fn closing(tokens: &[Token]) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().position(|it| {
        depth += match it.text() {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        };
        depth <= 0
    })
}

pub(super) fn is_binder(token: &Token) -> bool {
    matches!(token.text(), "\\forall" | "\\exists" | "\\let" | "\\lambda")
}

/// An `@` is a blank, unless it is a character constant.
fn without_margins(content: &str) -> String {
    content
        .split("'@'")
        .map(|it| it.replace('@', " "))
        .collect::<Vec<_>>()
        .join("'@'")
}

fn parts(piece: &str, whole: Token) -> Vec<Token> {
    let (mut tokens, mut done) = (Vec::new(), 0);
    while done < piece.len() {
        let signs = SIGNS
            .into_iter()
            .chain([("..", "..")])
            .filter_map(|it| Some((done + piece[done..].find(it.0)?, it)));
        let (at, (sign, meaning)) = signs.min().unwrap_or((piece.len(), ("", "")));
        tokens.extend(tokens_of(&piece[done..at]).into_iter().map(|it| Token {
            span: it.span.offset_by(done as u32),
            ..it
        }));
        done = at + sign.len();
        tokens.extend(made(meaning, Span::new(at, done)));
    }
    let placed = |(index, it): (usize, Token)| Token {
        span: it.span.offset_by(whole.span.start),
        flags: if index == 0 {
            whole.flags
        } else {
            Flags::SPACE_BEFORE
        },
        ..it
    };
    tokens.into_iter().enumerate().map(placed).collect()
}
