//! Turns the clauses of `//@` comments into attributes of what follows them, so that the parser reads each in
//! its scope. Only a well-formed clause gets that far.
//!
//! `requires P;` becomes `__attribute__((__ambit_requires((P), "P")))`. An invariant of a type or of the
//! globals becomes a prototype of its own with such an attribute.

mod clauses;
mod definitions;
mod terms;
mod words;

use std::sync::Arc;

use clauses::{KEYWORDS, clauses};
use definitions::{define, with_definitions, with_limits};
use terms::{Refusal, in_c, malformed, unchained, unsupported};
use words::{closing, glued, lex, made};

use crate::engine::Engine;
use crate::lexer::Cursor;
use crate::{ProblemKind, Span, Symbol, Token, TokenKind, sym};

/// The attributes that annotations become.
pub const ANNOTATIONS: [Symbol; 14] = [
    sym::SECRET,
    sym::PUBLIC,
    sym::UNTRUSTED,
    sym::FREES,
    sym::ASSERT,
    sym::REQUIRES,
    sym::UNROLL,
    sym::ENSURES,
    sym::ASSIGNS,
    sym::INVARIANT,
    sym::LOOP_INVARIANT,
    sym::LOOP_VARIANT,
    sym::LOOP_ASSIGNS,
    sym::NO_FRAME,
];

/// The clauses of one comment.
struct Comment<'a, 'e> {
    engine: &'a mut Engine<'e>,
    /// Inside a `behavior`, what it assumes.
    assumed: Option<Result<Vec<Token>, ()>>,
    /// The name of each earlier one, and what that assumes.
    behaviors: Vec<(Symbol, Result<Vec<Token>, ()>)>,
}

/// Adds the tokens for the annotations between a cursor and the `next` token, in a file whose spans count from `file_start`.
pub(crate) fn annotations(engine: &mut Engine<'_>, from: Cursor, file_start: u32, next: &Token) {
    let (text, mut is_open) = (Arc::clone(&engine.reader.frame().text), false);
    for comment in from.comments(text.as_str(), next.span.start as usize) {
        let Some(content) = text.as_str()[comment.start + 2..comment.end].strip_prefix('@') else {
            continue;
        };
        let tokens = lex(
            content.trim_end_matches("*/"),
            file_start + comment.start as u32 + 3,
        );
        let (all, mut reader) = (
            clauses(&tokens),
            Comment {
                engine,
                assumed: None,
                behaviors: Vec::new(),
            },
        );
        for clause in all.iter().filter(|_| is_meant(content, &all)) {
            let (span, previous) = (
                clause[0].span.cover(clause[clause.len() - 1].span),
                reader.engine.reader.output.last().copied(),
            );
            let read = reader
                .clause(clause)
                .and_then(|tokens| match tokens.last() {
                    Some(last)
                        if !is_open
                            && !has_room(previous.as_ref(), next, last.is(sym::SEMICOLON)) =>
                    {
                        Err(Refusal::Malformed(
                            "it does not stand before a statement or a function; move it"
                                .to_owned(),
                        ))
                    }
                    _ => Ok(tokens),
                });
            let tokens = read.unwrap_or_else(|refusal| {
                let (kind, cause) = match refusal {
                    Refusal::Malformed(it) => (ProblemKind::Annotation, it),
                    Refusal::Unsupported(it) => (ProblemKind::UnreadAnnotation, it),
                };
                reader.engine.reader.report(
                    kind,
                    span,
                    format!("this annotation is ignored: {cause}"),
                );
                // The other lists of what is written would claim too much without this one.
                let is_frame = matches!(clause[0].text(), "assigns" | "frees")
                    && !clause.iter().any(|it| it.text() == "\\nothing");
                let matters = is_frame
                    && (reader.assumed.is_none() || clause[0].text() != "assigns")
                    && (is_open || has_room(previous.as_ref(), next, false));
                if matters {
                    attribute(sym::NO_FRAME, made("0", span), clause, span)
                } else {
                    Vec::new()
                }
            });
            is_open = tokens.last().map_or(is_open, |it| !it.is(sym::SEMICOLON));
            reader.engine.reader.output.extend(tokens);
        }
    }
    if let Some(&last) = engine
        .reader
        .output
        .last()
        .filter(|_| is_open && next.is(sym::CLOSE_BRACE))
    {
        engine.reader.output.extend(made(";", last.span));
    }
}

/// Doxygen's `//@{` and Splint's `/*@null@*/` are no ACSL.
fn is_meant(content: &str, clauses: &[&[Token]]) -> bool {
    clauses.iter().any(|it| {
        it.len() > 1
            && (KEYWORDS.contains(&it[0].text())
                || (content.starts_with(char::is_whitespace)
                    && it[it.len() - 1].is(sym::SEMICOLON)))
    })
}

impl Comment<'_, '_> {
    fn clause(&mut self, clause: &[Token]) -> Result<Vec<Token>, Refusal> {
        let count = 1 + usize::from(
            matches!(
                clause[0].text(),
                "loop" | "type" | "global" | "complete" | "disjoint"
            ) && clause.len() > 1,
        );
        let keyword = clause[..count]
            .iter()
            .map(Token::text)
            .collect::<Vec<_>>()
            .join(" ");
        let span = clause[0].span.cover(clause[clause.len() - 1].span);
        let body = || match &clause[count..] {
            [body @ .., end] if end.is(sym::SEMICOLON) => Ok(body),
            _ => Err(Refusal::Malformed(
                "it does not end with `;`; add that".to_owned(),
            )),
        };
        let (name, condition) = match keyword.as_str() {
            "behavior" => {
                self.assumed = Some(Ok(made("1", span)));
                self.behaviors.push((
                    clause.get(1).unwrap_or(&clause[0]).symbol,
                    Ok(made("1", span)),
                ));
                return Ok(Vec::new());
            }
            "assumes" if let Some(earlier) = self.assumed.take() => {
                let own = body().and_then(|it| self.condition(it));
                let all = earlier.and_then(|it| {
                    Ok([
                        it,
                        made("&& (", span),
                        own.as_ref().map_err(drop)?.clone(),
                        made(")", span),
                    ]
                    .concat())
                });
                self.behaviors
                    .last_mut()
                    .into_iter()
                    .for_each(|it| it.1 = all.clone());
                self.assumed = Some(all);
                return own.map(|_| Vec::new());
            }
            "complete behaviors" | "disjoint behaviors" => {
                let condition =
                    self.among_behaviors(body()?, keyword == "complete behaviors", span)?;
                return Ok(attribute(
                    sym::ENSURES,
                    condition,
                    &clause[..clause.len() - 1],
                    span,
                ));
            }
            "predicate" | "logic" => return define(self.engine, body()?).map(|()| Vec::new()),
            "type invariant" | "global invariant" => {
                return self.invariant(body()?, keyword == "global invariant", span);
            }
            "requires" => (sym::REQUIRES, self.in_behavior("!(", body()?, span)?),
            "ensures" => (sym::ENSURES, self.in_behavior("!\\old(", body()?, span)?),
            "assert" => (sym::ASSERT, self.condition(body()?)?),
            "loop invariant" => (sym::LOOP_INVARIANT, self.condition(body()?)?),
            "loop variant" => (sym::LOOP_VARIANT, self.condition(body()?)?),
            "loop unroll" => (
                sym::UNROLL,
                self.condition(body()?).map_err(|_| {
                    Refusal::Malformed(
                        "it lacks a count; write it as in `//@ loop unroll 8;`".to_owned(),
                    )
                })?,
            ),
            "untrusted" => (
                sym::UNTRUSTED,
                self.condition(body()?).map_err(|_| {
                    Refusal::Malformed(
                        "it lacks a name; write it as in `//@ untrusted packet;`".to_owned(),
                    )
                })?,
            ),
            "secret" | "public" => (
                if keyword == "secret" {
                    sym::SECRET
                } else {
                    sym::PUBLIC
                },
                self.condition(body()?).map_err(|_| {
                    Refusal::Malformed(format!(
                        "it lacks a name; write it as in `//@ {keyword} key;`"
                    ))
                })?,
            ),
            "frees" => (sym::FREES, self.condition(body()?)?),
            "assigns" if self.assumed.is_some() => {
                return Err(unsupported("`assigns` in a `behavior`"));
            }
            "assigns" | "loop assigns" => {
                let targets = body()?
                    .split(|it| it.text() == "\\from")
                    .next()
                    .unwrap_or_default();
                (
                    if count == 1 {
                        sym::ASSIGNS
                    } else {
                        sym::LOOP_ASSIGNS
                    },
                    self.condition(targets)?,
                )
            }
            _ if KEYWORDS.contains(&clause[0].text()) => {
                return Err(unsupported(&format!("`{keyword}`")));
            }
            _ => {
                return Err(Refusal::Malformed(format!(
                    "`{keyword}` starts no clause; begin with a word such as `requires`, `ensures` or `assert`"
                )));
            }
        };
        Ok(attribute(name, condition, body()?, span))
    }

    /// A clause of a behavior holds where that one's assumptions do.
    fn in_behavior(
        &mut self,
        opening: &str,
        body: &[Token],
        span: Span,
    ) -> Result<Vec<Token>, Refusal> {
        let own = self.condition(body)?;
        match self.assumed.clone() {
            None => Ok(own),
            Some(Ok(assumed)) => Ok([
                made(opening, span),
                assumed,
                made(") || (", span),
                own,
                made(")", span),
            ]
            .concat()),
            Some(Err(())) => Err(unsupported(
                "the rest of a `behavior` whose `assumes` is ignored",
            )),
        }
    }

    /// That at least one of some behaviors applies to a call, or else that no two do. Without names, it is about all.
    fn among_behaviors(
        &self,
        names: &[Token],
        is_complete: bool,
        span: Span,
    ) -> Result<Vec<Token>, Refusal> {
        if names
            .iter()
            .any(|name| !name.is(sym::COMMA) && self.behaviors.iter().all(|it| it.0 != name.symbol))
        {
            return Err(Refusal::Malformed(
                "it names a behavior that this comment does not have; correct the name".to_owned(),
            ));
        }
        let named = self
            .behaviors
            .iter()
            .filter(|it| names.is_empty() || names.iter().any(|name| name.is(it.0)));
        let applies = named
            .map(|it| Ok([made("\\old(", span), it.1.clone()?, made(")", span)].concat()))
            .collect::<Result<Vec<_>, ()>>()
            .map_err(|()| unsupported("the rest of a `behavior` whose `assumes` is ignored"))?;
        let mut all = made(if is_complete { "0" } else { "1" }, span);
        for (index, own) in applies.iter().enumerate() {
            if is_complete {
                all.extend([made("||", span), own.clone()].concat());
                continue;
            }
            for other in &applies[..index] {
                all.extend(
                    [
                        made("&& !(", span),
                        own.clone(),
                        made("&&", span),
                        other.clone(),
                        made(")", span),
                    ]
                    .concat(),
                );
            }
        }
        Ok(all)
    }

    /// `name(struct T t) = P`, or `name: P`.
    fn invariant(
        &mut self,
        body: &[Token],
        is_global: bool,
        span: Span,
    ) -> Result<Vec<Token>, Refusal> {
        let name = body
            .first()
            .filter(|it| it.is_identifier())
            .ok_or_else(malformed)?;
        let (parameters, rest) = match closing(&body[1..]) {
            _ if is_global => (made("(void)", span), &body[1..]),
            Some(close @ 3..) if body[1].is(sym::OPEN_PAREN) => (
                expanded(self.engine, &body[1..close + 2])?,
                &body[close + 2..],
            ),
            _ => return Err(malformed()),
        };
        let is_declarator = |it: &Token| it.is_identifier() || it.is(sym::STAR);
        let (Some((sign, condition)), [_, inner @ .., _]) = (rest.split_first(), &parameters[..])
        else {
            return Err(malformed());
        };
        (sign.is(if is_global { sym::COLON } else { sym::ASSIGN })
            && inner.iter().all(is_declarator))
        .then_some(())
        .ok_or_else(malformed)?;
        let name = Token {
            symbol: Symbol::intern(&format!("@{}", name.symbol)),
            ..*name
        };
        let (clause, end) = (
            attribute(sym::INVARIANT, self.condition(condition)?, condition, span),
            Span {
                start: span.end - 1,
                ..span
            },
        );
        Ok([
            clause,
            made("void", name.span),
            vec![name],
            parameters,
            made(";", end),
        ]
        .concat())
    }

    fn condition(&mut self, tokens: &[Token]) -> Result<Vec<Token>, Refusal> {
        let tokens = with_limits(self.engine, tokens);
        let tokens = unchained(&with_definitions(self.engine, &tokens, &[])?);
        in_c(&glued(&expanded(self.engine, &tokens)?))
    }
}

/// A comment changes nothing about the code around it.
fn expanded(engine: &mut Engine<'_>, tokens: &[Token]) -> Result<Vec<Token>, Refusal> {
    let (problems, counter) = (
        engine.reader.problems.len(),
        engine.reader.state.pragmas.counter,
    );
    let inline = |it: &Token| Token {
        flags: it.flags - crate::Flags::LINE_START - crate::Flags::AFTER_ANNOTATION,
        ..*it
    };
    let expanded = engine.expand_isolated(tokens.iter().map(inline).collect());
    engine.reader.state.pragmas.counter = counter;
    if engine.reader.problems.split_off(problems).is_empty() {
        Ok(expanded)
    } else {
        Err(malformed())
    }
}

/// `written` is kept as a string, by which messages quote the clause.
fn attribute(name: Symbol, condition: Vec<Token>, written: &[Token], span: Span) -> Vec<Token> {
    let (start, end) = (
        Span {
            end: span.start + 1,
            ..span
        },
        Span {
            start: span.end - 1,
            ..span
        },
    );
    let text = Token {
        kind: TokenKind::String,
        symbol: Symbol::intern(&format!("\"{}\"", Token::spell(written))),
        ..made(",", end)[0]
    };
    [
        made(&format!("__attribute__(({name}(("), start),
        condition,
        made("),", end),
        vec![text],
        made(")))", end),
    ]
    .concat()
}

/// Whether an attribute, or else a whole declaration, can stand between two tokens without changing what they mean.
fn has_room(previous: Option<&Token>, next: &Token, is_item: bool) -> bool {
    let starts_statement = next.is_identifier() || next.is(sym::OPEN_BRACE);
    match previous.map_or(sym::SEMICOLON, |token| token.symbol) {
        _ if next.is(sym::ELSE) || (next.is_end() && !is_item) => false,
        sym::SEMICOLON | sym::OPEN_BRACE | sym::CLOSE_BRACE | sym::COLON => true,
        sym::CLOSE_PAREN | sym::ELSE | sym::DO => starts_statement && !is_item,
        _ => false,
    }
}
