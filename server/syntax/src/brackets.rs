//! Looking through tokens by their brackets, without parsing.

use ambit_preprocess::{Token, sym};

use crate::keywords::is_specifier;

pub(crate) fn at(tokens: &[Token], index: usize) -> &Token {
    tokens.get(index).unwrap_or(&Token::END)
}

pub(crate) fn opens(token: &Token) -> bool {
    matches!(
        token.symbol,
        sym::OPEN_PAREN | sym::OPEN_BRACKET | sym::OPEN_BRACE
    )
}

pub(crate) fn closes(token: &Token) -> bool {
    matches!(
        token.symbol,
        sym::CLOSE_PAREN | sym::CLOSE_BRACKET | sym::CLOSE_BRACE
    )
}

/// The index after the bracket that closes the one at `open`, or the end where none does.
pub(crate) fn after_group(tokens: &[Token], open: usize) -> usize {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate().skip(open) {
        depth += i32::from(opens(token)) - i32::from(closes(token));
        if depth <= 0 {
            return index + 1;
        }
    }
    tokens.len()
}

pub(crate) fn starts_attribute(tokens: &[Token], index: usize) -> bool {
    match at(tokens, index).symbol {
        sym::ATTRIBUTE | sym::DECLSPEC => true,
        sym::OPEN_BRACKET => at(tokens, index + 1).is(sym::OPEN_BRACKET),
        _ => false,
    }
}

pub(crate) fn after_attributes(tokens: &[Token], mut index: usize) -> usize {
    while starts_attribute(tokens, index) {
        index = after_group(tokens, index + usize::from(!opens(&tokens[index])));
    }
    index
}

/// Whether it names an attribute that the preprocessor made of a `//@` comment.
pub(crate) fn is_annotation(token: &Token) -> bool {
    ambit_preprocess::ANNOTATIONS.contains(&token.symbol)
}

/// What follows `struct`, `union` or `enum`.
pub(crate) struct TagHead {
    pub name: Option<usize>,
    /// The index after the name: the `{` where there is a body.
    pub end: usize,
}

pub(crate) fn tag_head(tokens: &[Token], keyword: usize) -> TagHead {
    let start = after_attributes(tokens, keyword + 1);
    let name = at(tokens, start).is_identifier().then_some(start);
    let end = start + usize::from(name.is_some());
    if tokens[keyword].is(sym::ENUM) && at(tokens, end).is(sym::COLON) {
        let base = tokens[end + 1..]
            .iter()
            .take_while(|it| it.is_identifier() || is_specifier(it));
        let body = end + 1 + base.count();
        if at(tokens, body).is(sym::OPEN_BRACE) {
            return TagHead { name, end: body };
        }
    }
    TagHead { name, end }
}

/// Whether the parentheses at `open` hold only names, as the parameters of a K&R definition do.
pub(crate) fn is_identifier_list(tokens: &[Token], open: usize) -> bool {
    let pairs = tokens[open + 1..].chunks_exact(2);
    let last = pairs
        .into_iter()
        .find(|pair| !pair[0].is_identifier() || !pair[1].is(sym::COMMA));
    last.is_some_and(|pair| pair[0].is_identifier() && pair[1].is(sym::CLOSE_PAREN))
}
