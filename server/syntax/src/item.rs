//! One top-level declaration or function definition, and where items end in a run of tokens.
//!
//! In valid C brackets alone decide. In half-typed C they do not balance, so a definition that
//! starts in the first column is taken to start a new item whatever came before it.

use std::ops::Range;

use ambit_preprocess::{Flags, Inclusions, Span, Token, TokenKind, sym};

use crate::Names;
use crate::brackets::{
    after_group, at, closes, is_annotation, is_identifier_list, opens, tag_head,
};
use crate::keywords::{is_specifier, is_tag_keyword, takes_operand};

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Item {
    /// Their spans count from the item's start, so moving an item leaves it equal.
    pub tokens: Vec<Token>,
    /// The `{` of a function's body.
    pub body: Option<usize>,
    /// Whether the body's braces did not match, and the missing ones were made up.
    pub unbalanced: bool,
    pub names: Names,
    end: u32,
}

impl Item {
    /// What the items after this one can see of it: all but a function's body.
    pub fn interface(&self) -> &[Token] {
        &self.tokens[..self.body.unwrap_or(self.tokens.len())]
    }

    /// Whether annotations stand before it, or it has been made of one.
    pub fn is_annotated(&self) -> bool {
        self.tokens.get(3).is_some_and(is_annotation)
    }

    /// Its interface without those.
    pub fn plain_interface(&self) -> &[Token] {
        let mut rest = self.interface();
        while rest.get(3).is_some_and(is_annotation) {
            rest = &rest[after_group(rest, 1)..];
        }
        rest
    }

    pub fn has_interface_of(&self, other: &Item) -> bool {
        let meaning = |token: &Token| (token.symbol, token.pack);
        self.body == other.body
            && self
                .interface()
                .iter()
                .map(meaning)
                .eq(other.interface().iter().map(meaning))
    }

    pub fn is_from_system(&self) -> bool {
        self.tokens[self.names.first.unwrap_or(0)]
            .flags
            .contains(Flags::FROM_SYSTEM)
    }

    /// False where it surely defines no function and no object.
    pub fn may_define(&self) -> bool {
        let has = |symbol| self.tokens.iter().any(|it| it.is(symbol));
        let only_declares = self
            .tokens
            .iter()
            .take(2)
            .any(|it| it.is(sym::EXTERN) || it.is(sym::TYPEDEF));
        self.body.is_some() || !only_declares || has(sym::ASSIGN)
    }

    /// Whether a declaration has the `) {` of a definition whose heading was not recognized.
    pub fn may_hide_body(&self) -> bool {
        self.tokens
            .windows(2)
            .any(|it| it[0].is(sym::CLOSE_PAREN) && it[1].is(sym::OPEN_BRACE))
    }

    /// The stretch of source that the item covers, counted from its start.
    pub fn span(&self) -> Span {
        Span {
            start: 0,
            end: self.end,
        }
    }

    /// Makes an item of tokens, and gives the offset that its spans count from. It stands in the
    /// innermost file that holds all of them, and those from further in stand at their `#include`.
    pub(crate) fn new(tokens: &[Token], body: Option<usize>, files: &Inclusions) -> (u32, Item) {
        let home = files.common_file(tokens.iter().map(|token| token.span));
        let mut tokens = tokens.to_vec();
        for token in &mut tokens {
            if let Some(site) = files
                .within(home, token.span)
                .filter(|it| *it != token.span)
            {
                (token.span, token.flags) = (site, token.flags | Flags::FROM_HEADER);
            }
        }
        let start = tokens
            .iter()
            .map(|token| token.span.start)
            .min()
            .unwrap_or(0);
        tokens
            .iter_mut()
            .for_each(|token| token.span = token.span.relative_to(start));
        tokens[0].flags -= Flags::LAYOUT;
        let unbalanced = body.is_some_and(|body| balance(&mut tokens, body));
        let names = Names::of(&tokens[..body.unwrap_or(tokens.len())]);
        let end = tokens.iter().map(|token| token.span.end).max().unwrap_or(0);
        (
            start,
            Item {
                tokens,
                body,
                unbalanced,
                names,
                end,
            },
        )
    }
}

/// The tokens of each item, with the `{` of its body.
pub(crate) fn split(tokens: &[Token]) -> Vec<(Range<usize>, Option<usize>)> {
    let mut pieces: Vec<(Range<usize>, Option<usize>)> = Vec::new();
    let mut start = 0;
    while start < tokens.len() {
        let rest = &tokens[start..];
        let body = body_of_definition(rest);
        let end = start + body.map_or_else(|| declaration_end(rest), |body| body_end(rest, body));
        let is_stray_brace = body.is_none() && tokens[end - 1].is(sym::CLOSE_BRACE) && {
            !tokens[start..end]
                .iter()
                .any(|token| token.is(sym::OPEN_BRACE))
        };
        match pieces
            .iter()
            .rposition(|piece| is_stray_brace && piece.1.is_some())
        {
            // The last function was closed too early, and all since then belongs to it.
            Some(function) => {
                pieces.truncate(function + 1);
                pieces[function].0.end = end;
            }
            None if end == start + 1 && rest[0].is(sym::SEMICOLON) => {}
            None => pieces.push((start..end, body)),
        }
        start = end;
    }
    pieces
}

/// Whether these tokens start with a function definition that no statement could be mistaken for.
pub(crate) fn clearly_starts_definition(tokens: &[Token]) -> bool {
    let first = at(tokens, 0);
    first.flags.contains(Flags::COLUMN_ZERO)
        && (is_specifier(first) || (first.is_identifier() && !at(tokens, 1).is(sym::OPEN_PAREN)))
        && body_of_definition(tokens).is_some()
}

/// The `{` of the body, where the tokens start with a function definition.
fn body_of_definition(tokens: &[Token]) -> Option<usize> {
    let (mut index, mut seen_parameters) = (0, false);
    // Whether K&R parameter declarations may follow, and whether one has.
    let (mut old_style, mut seen_semicolon) = (false, false);
    loop {
        let token = tokens.get(index)?;
        if seen_parameters && !old_style && token.flags.contains(Flags::AFTER_BLANK_LINE) {
            return token.is(sym::OPEN_BRACE).then_some(index);
        }
        index = match token.symbol {
            sym::OPEN_BRACE => {
                let ends_parameters = !seen_semicolon || tokens[index - 1].is(sym::SEMICOLON);
                return (seen_parameters && ends_parameters).then_some(index);
            }
            sym::TYPEDEF | sym::EXTERN | sym::STATIC if seen_semicolon => return None,
            _ if takes_operand(token) && at(tokens, index + 1).is(sym::OPEN_PAREN) => {
                after_group(tokens, index + 1)
            }
            _ if is_tag_keyword(token) => match tag_head(tokens, index).end {
                end if at(tokens, end).is(sym::OPEN_BRACE) => after_group(tokens, end),
                end => end,
            },
            sym::OPEN_PAREN => {
                let length = tokens[index..]
                    .iter()
                    .position(|it| it.is(sym::SEMICOLON) || it.is(sym::OPEN_BRACE));
                let end = after_group(tokens, index);
                // A half-typed parameter list still leaves the body recognizable.
                if end == tokens.len() {
                    return length
                        .map(|it| index + it)
                        .filter(|&it| tokens[it].is(sym::OPEN_BRACE));
                }
                let next = at(tokens, end);
                let lists_names = |open: usize| {
                    tokens[open].is(sym::OPEN_PAREN) && is_identifier_list(tokens, open)
                };
                old_style |=
                    (next.is_identifier() || is_specifier(next)) && (0..end).any(lists_names);
                seen_parameters = true;
                end
            }
            sym::OPEN_BRACKET => after_group(tokens, index),
            sym::SEMICOLON | sym::COMMA if old_style => {
                seen_semicolon |= token.is(sym::SEMICOLON);
                index + 1
            }
            sym::STAR => index + 1,
            _ if token.is_identifier() || is_specifier(token) => index + 1,
            _ => return None,
        };
        if !seen_parameters
            && token.is_identifier()
            && starts_after_gap(&tokens[index.min(tokens.len())..])
        {
            return None;
        }
    }
}

/// A blank line between specifiers is rarer than a half-typed line above a function.
fn starts_after_gap(tokens: &[Token]) -> bool {
    at(tokens, 0).flags.contains(Flags::AFTER_BLANK_LINE) && clearly_starts_definition(tokens)
}

fn declaration_end(tokens: &[Token]) -> usize {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        if index > 0 && clearly_starts_definition(&tokens[index..]) {
            return index;
        }
        depth += i32::from(opens(token)) - i32::from(closes(token));
        let is_stray = depth < 0 && token.is(sym::CLOSE_BRACE);
        if is_stray || (depth <= 0 && token.is(sym::SEMICOLON)) {
            return index + 1;
        }
    }
    tokens.len()
}

fn body_end(tokens: &[Token], body: usize) -> usize {
    let (mut depth, mut likely_end) = (0, None);
    for (index, token) in tokens.iter().enumerate().skip(body) {
        if clearly_starts_definition(&tokens[index..]) {
            return likely_end.unwrap_or(index);
        }
        depth += brace_depth(token);
        if depth == 0 {
            return index + 1;
        }
        if token.is(sym::CLOSE_BRACE) && token.flags.contains(Flags::COLUMN_ZERO) {
            likely_end.get_or_insert(index + 1);
        }
    }
    likely_end.unwrap_or(tokens.len())
}

/// Adds or drops closing braces until the body ends at the last token, and says whether it had to.
fn balance(tokens: &mut Vec<Token>, body: usize) -> bool {
    let (length, mut depth, mut index) = (tokens.len(), 0, 0);
    tokens.retain(|token| {
        index += 1;
        let step = if index > body { brace_depth(token) } else { 0 };
        let is_early = step < 0 && depth == 1 && index < length;
        depth += if is_early { 0 } else { step };
        !is_early
    });
    let dropped = tokens.len() < length;
    let span = tokens[tokens.len() - 1].span;
    tokens.extend((0..depth).map(|_| Token::new(TokenKind::Punctuator, sym::CLOSE_BRACE, span)));
    dropped || depth > 0
}

fn brace_depth(token: &Token) -> i32 {
    i32::from(token.is(sym::OPEN_BRACE)) - i32::from(token.is(sym::CLOSE_BRACE))
}
