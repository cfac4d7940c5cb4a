//! Cuts an annotation into its clauses.

use super::words::{closing, is_binder};
use crate::{Flags, Token, sym};

/// The words that start a clause of ACSL's, whether Ambit reads it or not.
pub(super) const KEYWORDS: [&str; 35] = [
    "requires",
    "ensures",
    "assigns",
    "assert",
    "loop",
    "type",
    "global",
    "predicate",
    "logic",
    "behavior",
    "assumes",
    "complete",
    "disjoint",
    "decreases",
    "terminates",
    "allocates",
    "frees",
    "exits",
    "breaks",
    "continues",
    "returns",
    "check",
    "admit",
    "invariant",
    "lemma",
    "axiom",
    "axiomatic",
    "inductive",
    "ghost",
    "model",
    "volatile",
    "for",
    "untrusted",
    "secret",
    "public",
];

/// Those that are seldom names, so that one at the start of a line starts a clause even after a missing `;`.
const SURE: usize = 5;

pub(super) fn clauses(mut rest: &[Token]) -> Vec<&[Token]> {
    let mut all = Vec::new();
    while !rest.is_empty() {
        let (own, later) = rest.split_at(length(rest));
        all.push(own);
        rest = later;
    }
    all
}

fn length(tokens: &[Token]) -> usize {
    let position = |symbol| tokens.iter().position(|it| it.is(symbol));
    let special = match tokens[0].text() {
        "ghost" => Some(tokens.len()),
        "behavior" => position(sym::COLON).filter(|&it| it < 3).map(|it| it + 1),
        "axiomatic" | "inductive" => {
            // Labels stand in braces too.
            let body = (1..tokens.len())
                .filter(|&it| tokens[it].is(sym::OPEN_BRACE))
                .map(|it| (it, closing(&tokens[it..]).unwrap_or(tokens.len() - it - 1)));
            body.into_iter()
                .find(|it| {
                    tokens[it.0..it.0 + it.1]
                        .iter()
                        .any(|it| it.is(sym::SEMICOLON))
                })
                .map(|it| it.0 + it.1 + 1)
        }
        _ => None,
    };
    let mut binders = 0;
    let end = tokens.iter().enumerate().find_map(|(index, token)| {
        binders += i32::from(is_binder(token)) - i32::from(token.is(sym::SEMICOLON));
        let starts_next = index > 0
            && token.flags.contains(Flags::LINE_START)
            && KEYWORDS[..SURE].contains(&token.text())
            && tokens[index - 1].text() != "loop";
        if starts_next {
            Some(index)
        } else {
            (binders < 0).then_some(index + 1)
        }
    });
    special.or(end).unwrap_or(tokens.len())
}
