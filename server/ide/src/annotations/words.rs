//! Finds the annotations in a text, and cuts them into words.

use ambit_preprocess::Span;

use super::vocabulary::{CLAUSES, TERMS};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word {
    pub span: Span,
    pub kind: WordKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WordKind {
    Keyword,
    Function,
    Name,
    Member,
    Number,
    Operator,
}

/// The content of each `//@` and `/*@` comment. Those of Doxygen and Splint start with no blank and no clause.
pub(crate) fn annotations(text: &str) -> impl Iterator<Item = Span> {
    let (bytes, mut at) = (
        text.as_bytes(),
        if text.contains("/@") || text.contains("*@") {
            0
        } else {
            text.len()
        },
    );
    let end_of =
        move |from: usize, ends: &str| text[from..].find(ends).map_or(text.len(), |it| from + it);
    std::iter::from_fn(move || {
        while at < bytes.len() {
            let start = at;
            match bytes[at..] {
                [b'/', second @ (b'/' | b'*'), ..] => {
                    let end = end_of(start + 2, if second == b'/' { "\n" } else { "*/" });
                    at = end + 1 + usize::from(second == b'*');
                    let content = text[start + 2..end].strip_prefix('@');
                    if content.is_some_and(|it| {
                        it.is_empty()
                            || it.starts_with(char::is_whitespace)
                            || CLAUSES.iter().any(|own| it.starts_with(own.0))
                    }) {
                        return Some(Span::new(start + 3, end));
                    }
                }
                [quote @ (b'"' | b'\''), ..] => at = after_literal(bytes, at, quote),
                _ => at += 1,
            }
        }
        None
    })
}

/// With its ends, where a cursor may stand.
pub(crate) fn annotation_at(text: &str, offset: u32) -> Option<Span> {
    annotations(text)
        .take_while(|it| it.start <= offset)
        .find(|it| offset <= it.end)
}

pub(crate) fn words(text: &str, annotation: Span) -> Vec<Word> {
    let (bytes, mut at, mut all) = (
        &text.as_bytes()[..annotation.end as usize],
        annotation.start as usize,
        Vec::<Word>::new(),
    );
    let run = |from: usize, is_part: fn(u8) -> bool| {
        from + bytes[from..].iter().take_while(|&&it| is_part(it)).count()
    };
    let is_letter = |it: u8| it.is_ascii_alphanumeric() || it == b'_';
    while at < bytes.len() {
        let (start, last) = (at, all.last().map(|it| (it.kind, &text[it.span.range()])));
        let kind = match bytes[at..] {
            [b'/', b'/', ..] => {
                at = run(at, |it| it != b'\n');
                continue;
            }
            [b'\'', ..] => {
                at = after_literal(bytes, at, b'\'').min(bytes.len());
                WordKind::Number
            }
            [b'0'..=b'9', ..] => {
                at = run(at, is_letter);
                WordKind::Number
            }
            [first, ..] if first == b'\\' || is_letter(first) => {
                at = run(at + 1, is_letter);
                let (word, starts_clause) = (
                    &text[start..at],
                    last.is_none_or(|it| matches!(it.1, ";" | ":" | "loop" | "type" | "global")),
                );
                match last {
                    Some((_, "->" | ".")) => WordKind::Member,
                    _ if word == "integer"
                        || (starts_clause
                            && CLAUSES
                                .iter()
                                .any(|it| it.0.split(' ').any(|it| it == word))) =>
                    {
                        WordKind::Keyword
                    }
                    _ if first == b'\\'
                        || TERMS.iter().any(|it| it.0 == word)
                        || bytes.get(at) == Some(&b'(') =>
                    {
                        WordKind::Function
                    }
                    _ => WordKind::Name,
                }
            }
            [b'-', b'>', ..] => {
                at += 2;
                WordKind::Operator
            }
            [b'<' | b'=' | b'>' | b'!' | b'&' | b'|' | b'.', ..] => {
                at = run(at, |it| b"<=>!&|.".contains(&it));
                WordKind::Operator
            }
            [first, ..] if first.is_ascii_punctuation() && first != b'@' => {
                at += 1;
                WordKind::Operator
            }
            _ => {
                at += 1;
                continue;
            }
        };
        all.extend(
            text.get(start..at)
                .filter(|it| !it.contains('\n'))
                .map(|_| Word {
                    span: Span::new(start, at),
                    kind,
                }),
        );
    }
    all
}

/// One that is not closed ends with its line.
pub(crate) fn after_literal(bytes: &[u8], mut at: usize, quote: u8) -> usize {
    at += 1;
    while bytes.get(at).is_some_and(|&it| it != quote && it != b'\n') {
        at += 1 + usize::from(bytes[at] == b'\\');
    }
    at + 1
}
