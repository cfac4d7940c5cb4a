//! Settles which names in an item are used as types, by following C's scopes over its tokens.
//!
//! This skims declarations and statements just closely enough to know where each name is declared
//! and where its scope ends. A name that is declared nowhere, as when a header is missing, counts
//! as a type where nothing else would parse.

use ambit_preprocess::{Symbol, Token, TokenKind, sym};
use rustc_hash::FxHashMap;

use crate::brackets::{self, after_attributes, closes, is_identifier_list, opens, tag_head};
use crate::keywords::{Class, class, is_specifier, is_tag_keyword, takes_operand};
use crate::{DEEPEST_NESTING, TooDeep};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NameKind {
    Typedef,
    Other,
    Undeclared,
}

/// For each token, whether it is a typedef name used as a type.
pub(crate) fn mark(
    tokens: &[Token],
    file_scope: &dyn Fn(Symbol) -> NameKind,
) -> Result<Vec<bool>, TooDeep> {
    let mut skimmer = Skimmer {
        tokens,
        at: 0,
        marks: vec![false; tokens.len()],
        file_scope,
        visible: FxHashMap::default(),
        declared: Vec::new(),
        depth: 0,
        too_deep: false,
    };
    while skimmer.at < tokens.len() {
        skimmer.progressing(|it| it.declaration(Place::Scope));
    }
    if skimmer.too_deep { Err(TooDeep) } else { Ok(skimmer.marks) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Scope,
    Member,
}

/// The names that a declarator brings.
#[derive(Default)]
struct Declarator {
    name: Option<Symbol>,
    parameters: Option<Vec<(Symbol, NameKind)>>,
}

struct Skimmer<'a> {
    tokens: &'a [Token],
    at: usize,
    marks: Vec<bool>,
    file_scope: &'a dyn Fn(Symbol) -> NameKind,
    visible: FxHashMap<Symbol, NameKind>,
    /// Each declaration in the open scopes, with what it hides.
    declared: Vec<(Symbol, Option<NameKind>)>,
    depth: usize,
    too_deep: bool,
}

impl<'a> Skimmer<'a> {
    fn statement(&mut self) {
        self.attributes();
        let token = self.peek(0);
        match token.symbol {
            sym::OPEN_BRACE => self.block(),
            sym::IF | sym::WHILE | sym::SWITCH | sym::FOR => self.scoped(|it| {
                it.at += 1;
                if it.eat(sym::OPEN_PAREN) {
                    if token.is(sym::FOR) && it.starts_declaration() {
                        it.declaration(Place::Scope);
                    }
                    while it.expression(&[]) && token.is(sym::FOR) && it.eat(sym::SEMICOLON) {}
                    it.eat(sym::CLOSE_PAREN);
                }
                it.statement();
                if token.is(sym::IF) && it.eat(sym::ELSE) {
                    it.statement();
                }
            }),
            sym::DO => self.scoped(|it| {
                it.at += 1;
                it.statement();
                it.statement();
            }),
            sym::GOTO | sym::LABEL if self.peek(1).is_identifier() => {
                while !matches!(self.peek(0).symbol, sym::SEMICOLON | sym::CLOSE_BRACE | sym::EMPTY)
                {
                    self.at += 1;
                }
                self.eat(sym::SEMICOLON);
            }
            _ if self.labels() => self.statement(),
            _ if self.starts_declaration() => self.declaration(Place::Scope),
            _ => {
                self.expression(&[]);
                self.eat(sym::SEMICOLON);
            }
        }
    }

    fn labels(&mut self) -> bool {
        let start = self.at;
        loop {
            if self.eat(sym::CASE) {
                self.expression(&[sym::COLON]);
                self.eat(sym::COLON);
            } else if self.peek(1).is(sym::COLON) && !closes(self.peek(0)) {
                self.at += 2;
            } else {
                return self.at > start;
            }
        }
    }

    fn block(&mut self) {
        self.at += 1;
        self.scoped(|it| it.until_brace(Self::statement));
    }

    fn declaration(&mut self, place: Place) {
        let kind = if self.specifiers() { NameKind::Typedef } else { NameKind::Other };
        loop {
            let declarator = self.declarator();
            if let (Some(name), Place::Scope) = (declarator.name, place) {
                self.declare(name, kind);
            }
            self.attributes();
            let starts_body = self.peek(0).is(sym::OPEN_BRACE) || self.starts_declaration();
            if let Some(parameters) = declarator.parameters.filter(|_| starts_body) {
                return self.scoped(|it| it.function_body(parameters));
            }
            self.expression(&[sym::COMMA]);
            if !self.eat(sym::COMMA) {
                self.eat(sym::SEMICOLON);
                return;
            }
        }
    }

    fn function_body(&mut self, parameters: Vec<(Symbol, NameKind)>) {
        for (name, kind) in parameters {
            self.declare(name, kind);
        }
        while self.starts_declaration() {
            self.progressing(|it| it.declaration(Place::Scope));
        }
        if self.peek(0).is(sym::OPEN_BRACE) {
            self.block();
        }
    }

    /// Skims declaration specifiers, and says whether `typedef` was among them.
    fn specifiers(&mut self) -> bool {
        let (mut is_typedef, mut seen_type) = (false, false);
        loop {
            self.attributes();
            let token = self.peek(0);
            if is_tag_keyword(token) {
                self.nested(Self::tagged);
            } else if is_specifier(token) {
                self.at += 1;
                is_typedef |= token.is(sym::TYPEDEF);
                if takes_operand(token) && self.peek(0).is(sym::OPEN_PAREN) {
                    seen_type |= token.is(sym::ATOMIC);
                    self.group();
                }
            } else if token.is_identifier() && self.is_type_name(seen_type) {
                seen_type |= !is_specifier(self.peek(1)) || self.kind(token) == NameKind::Typedef;
                self.marks[self.at] = true;
                self.at += 1;
            } else {
                return is_typedef;
            }
            seen_type |= class(token) == Some(Class::Type);
        }
    }

    fn is_type_name(&mut self, seen_type: bool) -> bool {
        let next = self.peek(1);
        let word_follows = next.is_identifier() || is_specifier(next) || next.is(sym::STAR);
        match self.kind(self.peek(0)) {
            NameKind::Typedef => !seen_type || word_follows,
            NameKind::Other => false,
            NameKind::Undeclared => {
                word_follows
                    || (!seen_type && next.is(sym::OPEN_PAREN) && self.peek(2).is(sym::STAR))
            }
        }
    }

    fn tagged(&mut self) {
        let (is_enum, head) = (self.peek(0).is(sym::ENUM), tag_head(self.tokens, self.at));
        self.at += 1;
        self.attributes();
        self.at = self.at.max(head.name.map_or(0, |name| name + 1));
        if self.at < head.end && self.eat(sym::COLON) {
            self.specifiers();
        }
        if !self.eat(sym::OPEN_BRACE) {
            return;
        }
        self.until_brace(|it| {
            if !is_enum {
                return it.declaration(Place::Member);
            }
            let name = it.peek(0).symbol;
            it.at += 1;
            it.expression(&[sym::COMMA]);
            it.declare(name, NameKind::Other);
            it.eat(sym::COMMA);
        });
    }

    fn declarator(&mut self) -> Declarator {
        let mut declarator = Declarator::default();
        self.attributes();
        while self.peek(0).is(sym::STAR) || class(self.peek(0)) == Some(Class::Modifier) {
            self.at += 1;
            self.attributes();
        }
        if self.peek(0).is_identifier() {
            declarator.name = Some(self.peek(0).symbol);
            self.at += 1;
        } else if self.peek(0).is(sym::OPEN_PAREN) && !self.starts_parameters() {
            self.at += 1;
            self.nested(|it| declarator = it.declarator());
            self.eat(sym::CLOSE_PAREN);
        }
        loop {
            match self.peek(0).symbol {
                sym::OPEN_BRACKET => self.group(),
                sym::OPEN_PAREN => self.scoped(|it| {
                    let outer = it.declared.len();
                    it.parameters();
                    let own =
                        it.declared[outer..].iter().map(|(name, _)| (*name, it.visible[name]));
                    declarator.parameters.get_or_insert(own.collect());
                }),
                _ => return declarator,
            }
        }
    }

    fn starts_parameters(&mut self) -> bool {
        let first = brackets::at(self.tokens, after_attributes(self.tokens, self.at + 1));
        is_specifier(first) || closes(first) || self.kind(first) == NameKind::Typedef
    }

    fn parameters(&mut self) {
        let only_names = is_identifier_list(self.tokens, self.at);
        self.at += 1;
        loop {
            let first = self.peek(0);
            if !only_names && first.is_identifier() && self.kind(first) == NameKind::Undeclared {
                self.declare(first.symbol, NameKind::Typedef);
            }
            self.specifiers();
            if let Some(name) = self.declarator().name {
                self.declare(name, NameKind::Other);
            }
            self.expression(&[sym::COMMA, sym::OPEN_BRACE]);
            if !self.eat(sym::COMMA) {
                self.eat(sym::CLOSE_PAREN);
                return;
            }
        }
    }

    /// Skims up to `;`, a closing bracket or one of `stops`, and says whether the tokens go on.
    fn expression(&mut self, stops: &[Symbol]) -> bool {
        let mut open_conditionals = 0;
        loop {
            let token = self.peek(0);
            match token.symbol {
                sym::COLON if open_conditionals > 0 => open_conditionals -= 1,
                sym::QUESTION => open_conditionals += 1,
                symbol if stops.contains(&symbol) || symbol == sym::SEMICOLON || closes(token) => {
                    return true;
                }
                sym::EMPTY => return false,
                sym::DOT | sym::ARROW if self.peek(1).is_identifier() => self.at += 1,
                sym::OFFSETOF if self.peek(1).is(sym::OPEN_PAREN) => {
                    self.at += 2;
                    self.expression(&[sym::COMMA]);
                    self.at += usize::from(self.eat(sym::COMMA));
                    self.expression(&[]);
                }
                _ if opens(token) => {
                    self.group();
                    continue;
                }
                _ if is_specifier(token) || self.kind(token) == NameKind::Typedef => {
                    self.progressing(|it| _ = it.specifiers());
                    continue;
                }
                _ => {}
            }
            self.at += 1;
        }
    }

    fn group(&mut self) {
        let open = self.peek(0).symbol;
        self.at += 1;
        if open == sym::OPEN_PAREN && self.casts_to_undeclared_type() {
            self.declare(self.peek(0).symbol, NameKind::Typedef);
        }
        self.nested(|it| {
            if open == sym::OPEN_PAREN && it.peek(0).is(sym::OPEN_BRACE) {
                it.block();
            } else if is_specifier(it.peek(0)) || it.kind(it.peek(0)) == NameKind::Typedef {
                it.specifiers();
                if open == sym::OPEN_PAREN {
                    it.declarator();
                }
            }
            it.expression(&[]);
        });
        let close = self.peek(0);
        self.at +=
            usize::from(closes(close) && close.is(sym::CLOSE_BRACE) == (open == sym::OPEN_BRACE));
    }

    fn casts_to_undeclared_type(&mut self) -> bool {
        let stars = (1..).take_while(|&ahead| self.peek(ahead).is(sym::STAR)).count();
        let operand = self.peek(stars + 2);
        let is_call = self.at >= 2 && self.tokens[self.at - 2].is_identifier();
        let only_a_cast_fits = stars > 0
            || !matches!(operand.kind, TokenKind::Punctuator | TokenKind::Keyword | TokenKind::End)
            || matches!(operand.symbol, sym::OPEN_BRACE | sym::TILDE | sym::BANG | sym::SIZEOF)
            || (operand.is(sym::AMPERSAND) && !is_call);
        self.peek(stars + 1).is(sym::CLOSE_PAREN)
            && only_a_cast_fits
            && self.kind(self.peek(0)) == NameKind::Undeclared
    }

    fn starts_declaration(&mut self) -> bool {
        match self.kind(self.peek(0)) {
            NameKind::Typedef => true,
            NameKind::Other => is_specifier(self.peek(0)),
            NameKind::Undeclared => {
                let stars = (1..).take_while(|&ahead| self.peek(ahead).is(sym::STAR)).count();
                let word = self.peek(stars + 1);
                let declarator_ends = matches!(
                    self.peek(stars + 2).symbol,
                    sym::ASSIGN | sym::SEMICOLON | sym::COMMA | sym::OPEN_BRACKET
                );
                is_specifier(word) || (word.is_identifier() && declarator_ends)
            }
        }
    }

    /// Skims attributes, whose arguments may name types.
    fn attributes(&mut self) {
        let end = after_attributes(self.tokens, self.at);
        while self.at < end {
            if matches!(self.peek(0).symbol, sym::SIZEOF | sym::ALIGNOF)
                || self.peek(0).text() == "__alignof__"
            {
                self.expression(&[sym::COMMA]);
            } else if brackets::is_annotation(self.peek(0)) {
                self.scoped(|it| _ = it.expression(&[]));
            }
            self.at += 1;
        }
    }

    fn until_brace(&mut self, mut step: impl FnMut(&mut Self)) {
        while !self.peek(0).is_end() && !self.eat(sym::CLOSE_BRACE) {
            self.progressing(&mut step);
        }
    }

    /// Runs a step that bad input could leave standing still.
    fn progressing(&mut self, step: impl FnOnce(&mut Self)) {
        let start = self.at;
        step(self);
        self.at = self.at.max(start + 1);
    }

    fn nested(&mut self, step: impl FnOnce(&mut Self)) {
        if self.depth > 2 * DEEPEST_NESTING {
            self.too_deep = true;
            self.at = self.tokens.len();
            return;
        }
        self.depth += 1;
        step(self);
        self.depth -= 1;
    }

    fn scoped(&mut self, step: impl FnOnce(&mut Self)) {
        let outer = self.declared.len();
        self.nested(step);
        for (name, hidden) in self.declared.drain(outer..).rev() {
            match hidden {
                Some(kind) => self.visible.insert(name, kind),
                None => self.visible.remove(&name),
            };
        }
    }

    fn declare(&mut self, name: Symbol, kind: NameKind) {
        self.declared.push((name, self.visible.insert(name, kind)));
    }

    fn kind(&mut self, token: &Token) -> NameKind {
        if !token.is_identifier() {
            return NameKind::Other;
        }
        *self.visible.entry(token.symbol).or_insert_with(|| (self.file_scope)(token.symbol))
    }

    fn peek(&self, ahead: usize) -> &'a Token {
        brackets::at(self.tokens, self.at + ahead)
    }

    fn eat(&mut self, symbol: Symbol) -> bool {
        let found = self.peek(0).is(symbol);
        self.at += usize::from(found);
        found
    }
}
