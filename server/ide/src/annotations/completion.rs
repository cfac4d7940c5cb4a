//! What may be typed at a place in an annotation.

use std::sync::Arc;

use ambit_ir::{Record, Referent, Shape};
use ambit_lower::FileScope;
use ambit_preprocess::{Span, Symbol, Token};

use super::vocabulary::{CLAUSES, TERMS};
use super::words::{WordKind, annotation_at, words};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub kind: WordKind,
    pub meaning: Option<&'static str>,
    /// The start of the word that is there already.
    pub replaces: Span,
}

/// `code` is the item that the annotation stands before, or that up to where it stands in one.
pub(crate) fn completions(
    text: &str,
    offset: u32,
    code: &[Token],
    scope: &FileScope,
) -> Option<Vec<Completion>> {
    let mut before = words(
        text,
        Span {
            end: offset,
            ..annotation_at(text, offset)?
        },
    );
    let typed = before
        .pop_if(|it| it.span.end == offset && it.kind != WordKind::Operator)
        .map_or(
            Span {
                start: offset,
                end: offset,
            },
            |it| it.span,
        );
    let before: Vec<&str> = before.iter().map(|it| &text[it.span.range()]).collect();
    let item = |label: &str, kind: WordKind, meaning: Option<&'static str>| Completion {
        label: label.to_owned(),
        kind,
        meaning,
        replaces: typed,
    };
    let declared: Vec<&str> = before
        .iter()
        .copied()
        .chain(code.iter().map(|it| it.text() as &str))
        .collect();
    let is_in_quantifier = before.len() > 3 && before[before.len() - 4] == "\\forall";
    Some(match before[..] {
        [] | [.., ";"] if !is_in_quantifier => CLAUSES
            .iter()
            .map(|it| item(it.0, WordKind::Keyword, Some(it.1)))
            .collect(),
        [first @ ("loop" | "type" | "global")]
        | [.., ";", first @ ("loop" | "type" | "global")] => CLAUSES
            .iter()
            .filter_map(|it| {
                Some(item(
                    it.0.strip_prefix(first)?.strip_prefix(' ')?,
                    WordKind::Keyword,
                    Some(it.1),
                ))
            })
            .collect(),
        [ref path @ .., "->" | "."] => record_of(path, &declared, scope)?
            .fields
            .iter()
            .filter(|it| !it.name.is_empty())
            .map(|it| item(it.name, WordKind::Member, None))
            .collect(),
        _ => {
            let own = code
                .windows(2)
                .filter(|it| {
                    it[1].is_identifier()
                        && !matches!(it[0].text(), "->" | "." | "struct" | "union" | "enum")
                })
                .map(|it| it[1].symbol);
            let globals = scope
                .items()
                .iter()
                .filter(|it| !it.is_from_system())
                .flat_map(|it| it.names.ordinary.iter().copied());
            let mut names: Vec<Symbol> = own
                .filter(|&it| !scope.may_declare(it))
                .chain(globals.filter(|&it| {
                    scope.writable_object(it).is_some()
                        || it.as_str().starts_with(char::is_uppercase)
                }))
                .collect();
            names.retain(|it| {
                it.as_str()
                    .bytes()
                    .all(|it| it.is_ascii_alphanumeric() || it == b'_')
                    && !it.as_str().starts_with("__")
            });
            names.sort_by_key(|it| it.as_str());
            names.dedup();
            names
                .iter()
                .map(|it| item(it.as_str(), WordKind::Name, None))
                .chain(
                    TERMS
                        .iter()
                        .map(|it| item(it.0, WordKind::Function, Some(it.1))),
                )
                .collect()
        }
    })
}

/// The struct that some words end with, as in `list->head`, or that they point to.
fn record_of(path: &[&str], declared: &[&str], scope: &FileScope) -> Option<Arc<Record>> {
    match *path {
        [ref base @ .., "->" | ".", member] => match &record_of(base, declared, scope)?
            .fields
            .iter()
            .find(|it| it.name == member)?
            .shape
        {
            Shape::Record(inner) => Some(Arc::clone(inner)),
            Shape::Pointer(Referent::Record(tag)) => scope.record_named(Symbol::intern(tag), true),
            _ => None,
        },
        [.., name] => {
            let global = scope
                .items()
                .iter()
                .rev()
                .find(|it| it.names.ordinary.iter().any(|it| it.as_str() == name));
            let global: Vec<&str> = global
                .iter()
                .flat_map(|it| it.interface())
                .map(|it| it.text() as &str)
                .collect();
            [declared, &global]
                .into_iter()
                .flat_map(|all| {
                    (0..all.len())
                        .filter(move |&it| all[it] == name)
                        .map(move |it| &all[..it])
                })
                .find_map(|before| {
                    let mut ty = before
                        .iter()
                        .rev()
                        .filter(|it| !matches!(**it, "*" | "const" | "restrict" | "volatile"));
                    scope.record_named(
                        Symbol::intern(ty.next()?),
                        ty.next()
                            .is_some_and(|it| matches!(*it, "struct" | "union")),
                    )
                })
        }
        [] => None,
    }
}
