//! Directives and conditional groups.

use std::sync::Arc;

use super::Engine;
use crate::condition::evaluate;
use crate::lexer::tokens_of;
use crate::macros::Macro;
use crate::problem::ProblemKind;
use crate::reader::IncludeGuard;
use crate::state::Conditional;
use crate::symbol::{Symbol, sym};
use crate::token::{Span, Token, TokenKind};

impl Engine<'_> {
    pub fn directive(&mut self, hash: Token) {
        let frame = self.reader.frame_mut();
        let name = frame.cursor.token_on_line(frame.text.as_str());
        let at_start = frame.include_guard == IncludeGuard::AtStart;
        frame.include_guard.see_content();
        let span = self.reader.placed(hash.span.cover(name.span));
        if matches!(name.text(), "include" | "include_next" | "import") {
            return self.include(span, name.text() == "include_next");
        }
        if name.text() == "embed" {
            return self.embed(span);
        }
        let start = self.reader.frame().cursor;
        let line = self.reader.rest_of_line();
        if name.text() == "define" {
            self.note_lost_annotations(start, &line);
        }
        match (name.text(), &line[..]) {
            ("define", [macro_name, rest @ ..]) if macro_name.is_identifier() => {
                match Macro::parse(rest.to_vec()) {
                    Ok(parsed) => self
                        .reader
                        .define(macro_name.symbol, Some(Arc::new(parsed))),
                    Err(cause) => {
                        let message = format!("macro `{}` is ignored: {cause}", macro_name.symbol);
                        self.reader
                            .report(ProblemKind::MissingHeader, span, message);
                    }
                }
            }
            ("undef", [macro_name, ..]) => self.reader.define(macro_name.symbol, None),
            ("define" | "undef", _) => self
                .reader
                .complain(span, format!("`#{}` needs a name", name.text())),
            ("if" | "ifdef" | "ifndef", _) => {
                if let (true, "ifndef", [guard]) = (at_start, name.text(), &line[..]) {
                    self.reader.frame_mut().include_guard = IncludeGuard::Inside(guard.symbol);
                }
                let taken = self.holds(name.text(), line, span);
                self.reader.state.conditionals.push(Conditional {
                    taken,
                    seen_else: false,
                });
                if !taken {
                    self.skip_groups();
                }
            }
            ("elif" | "elifdef" | "elifndef" | "else" | "endif", _) => {
                if !self.next_group(name.text(), line, span) {
                    self.skip_groups();
                }
            }
            ("pragma", [first, ..]) => self.pragma(&line, *first),
            ("line", _) => {
                let line = self.expand_isolated(line);
                self.set_line(&line);
            }
            _ if name.kind == TokenKind::Number => self.set_line(&[&[name], &line[..]].concat()),
            ("error", _) => {
                let text = Token::spell(&line);
                self.reader.complain(
                    span,
                    format!("`#error {text}` is reached; check the `-D` flags"),
                );
            }
            ("" | "pragma" | "warning" | "ident" | "sccs" | "assert" | "unassert", _) => {}
            (unknown, _) => self.reader.complain(
                span,
                format!("`#{unknown}` is not a known directive; correct it"),
            ),
        }
    }

    fn include(&mut self, directive: Span, next: bool) {
        let frame = self.reader.frame_mut();
        let text = Arc::clone(&frame.text);
        let written = frame.cursor.header_name(text.as_str());
        let rest = self.reader.rest_of_line();
        let span = written
            .map(|it| self.reader.placed(it.1))
            .or(rest.first().map(|it| it.span))
            .unwrap_or(directive);
        let name = written
            .map(|it| it.0.to_owned())
            .or_else(|| self.header_name_of(rest));
        let Some(name) = name else {
            let message = "`#include` needs a name in quotes or angle brackets".to_owned();
            return self
                .reader
                .report(ProblemKind::MissingHeader, span, message);
        };
        self.reader.enter_named(&name, next, span);
    }

    /// The name that tokens spell, with its quotes or brackets.
    pub fn header_name_of(&mut self, mut tokens: Vec<Token>) -> Option<String> {
        if tokens.first()?.is_identifier() {
            tokens = self.expand_isolated(tokens);
        }
        match tokens[..] {
            [name, ..] if name.kind == TokenKind::String => Some(name.text().to_owned()),
            [open, .., close] if open.is(sym::LESS) && close.is(sym::GREATER) => {
                Some(format!("<{}>", Token::spell(&tokens[1..tokens.len() - 1])))
            }
            _ => None,
        }
    }

    fn holds(&mut self, directive: &str, line: Vec<Token>, span: Span) -> bool {
        let result = if directive.ends_with("def") {
            let name = line.first().filter(|name| name.is_identifier());
            let wanted = !directive.ends_with("ndef");
            name.map(|name| self.reader.is_defined(name.symbol) == wanted)
                .ok_or("it needs a name")
        } else {
            self.in_condition = true;
            self.produced = 0;
            let mut tokens = self.expand_isolated(line);
            self.in_condition = false;
            if tokens.iter().any(|it| it.is(sym::TRUE)) && !self.is_c23() {
                tokens
                    .iter_mut()
                    .filter(|it| it.is(sym::TRUE))
                    .for_each(|it| it.symbol = sym::FALSE);
            }
            evaluate(
                &tokens,
                !self.reader.is_defined(Symbol::intern("__CHAR_UNSIGNED__")),
            )
        };
        result.unwrap_or_else(|cause| {
            self.reader
                .complain(span, format!("`#{directive}` counts as false: {cause}"));
            false
        })
    }

    fn is_c23(&mut self) -> bool {
        let condition = self.expand_isolated(tokens_of("__STDC_VERSION__ > 201710"));
        evaluate(&condition, true) == Ok(true)
    }

    /// Handles a directive that ends a group, and says whether the text after it is read.
    fn next_group(&mut self, directive: &str, line: Vec<Token>, span: Span) -> bool {
        let open = self.reader.state.conditionals.len() - self.reader.frame().conditionals_before;
        let Some(conditional) = self.reader.state.conditionals.pop_if(|_| open > 0) else {
            self.reader
                .complain(span, format!("`#{directive}` has no `#if`; remove it"));
            return true;
        };
        if let (1, IncludeGuard::Inside(guard)) = (open, self.reader.frame().include_guard) {
            let closed = if directive == "endif" {
                IncludeGuard::After(guard)
            } else {
                IncludeGuard::Absent
            };
            self.reader.frame_mut().include_guard = closed;
        }
        if directive == "endif" {
            return true;
        }
        if conditional.seen_else {
            self.reader.complain(
                span,
                format!("`#{directive}` comes after `#else`; remove one"),
            );
        }
        let seen_else = directive == "else";
        let enters = !conditional.taken && (seen_else || self.holds(directive, line, span));
        self.reader.state.conditionals.push(Conditional {
            taken: conditional.taken || enters,
            seen_else,
        });
        enters
    }

    fn skip_groups(&mut self) {
        let mut depth = 0;
        loop {
            let frame = self.reader.frame_mut();
            frame.cursor.skip_to_directive(frame.text.as_str());
            let hash = frame.cursor.token(frame.text.as_str());
            let name = frame.cursor.token_on_line(frame.text.as_str());
            match name.text() {
                _ if hash.is_end() => return,
                "if" | "ifdef" | "ifndef" => depth += 1,
                "endif" if depth > 0 => depth -= 1,
                "elif" | "elifdef" | "elifndef" | "else" | "endif" if depth == 0 => {
                    let line = self.reader.rest_of_line();
                    if self.next_group(
                        name.text(),
                        line,
                        self.reader.placed(hash.span.cover(name.span)),
                    ) {
                        return;
                    }
                }
                _ => {}
            }
        }
    }

    fn set_line(&mut self, line: &[Token]) {
        self.depends_on_line = true;
        let frame = self.reader.frame();
        let next_line = i64::from(frame.text.line_of(frame.cursor.offset as u32)) + 2;
        if let Some(number) = line
            .first()
            .and_then(|number| number.text().parse::<u32>().ok())
        {
            self.reader.state.presumed.line_shift = i64::from(number) - next_line;
        }
        if let Some(name) = line.get(1).filter(|name| name.kind == TokenKind::String) {
            self.reader.state.presumed.name = Some(name.symbol);
        }
    }
}
