//! Macro expansion and directives. They are one type since each needs the other: a condition holds
//! macros, and the arguments of a macro may hold a directive.

mod builtin;
mod comments;
mod directive;
mod embed;
mod expand;
mod pragma;

use crate::reader::Reader;
use crate::symbol::{Symbol, sym};
use crate::token::{Flags, Token};

pub(crate) struct Engine<'a> {
    pub reader: Reader<'a>,
    pub contexts: Vec<Context>,
    pub depends_on_line: bool,
    /// Tokens made since the last one that was read from a file.
    pub produced: usize,
    nesting: usize,
    in_condition: bool,
}

/// Tokens that are read before the file's next one.
pub(crate) struct Context {
    /// In reverse order.
    pub tokens: Vec<Token>,
    /// The macro that they replace, which does not expand among them.
    pub name: Option<Symbol>,
    /// Whether reading stops at their end.
    pub isolated: bool,
}

impl<'a> Engine<'a> {
    pub fn new(reader: Reader<'a>) -> Engine<'a> {
        Engine {
            reader,
            contexts: Vec::new(),
            depends_on_line: false,
            produced: 0,
            nesting: 0,
            in_condition: false,
        }
    }

    /// The next token before expansion, or `None` after a directive or at the end of a header.
    pub fn step(&mut self) -> Option<Token> {
        self.drop_finished_contexts();
        if let Some(context) = self.contexts.last_mut() {
            let mut token = context.tokens.pop().unwrap_or(Token::END);
            if token.is_identifier() && self.is_expanding(token.symbol) {
                token.flags |= Flags::PAINTED;
            }
            return Some(token);
        }
        let frame = self.reader.frame_mut();
        let token = frame.cursor.token(frame.text.as_str());
        if token.is_end() && self.reader.in_header() && !self.reader.in_arguments {
            self.reader.leave_file();
            return None;
        }
        if token.is(sym::HASH) && token.flags.contains(Flags::LINE_START) {
            self.directive(token);
            return None;
        }
        self.reader.frame_mut().include_guard.see_content();
        self.produced = 0;
        Some(self.reader.place(token))
    }

    pub fn next_unexpanded(&mut self) -> Token {
        loop {
            if let Some(token) = self.step() {
                return token;
            }
        }
    }

    pub fn next_is_open_paren(&mut self) -> bool {
        self.drop_finished_contexts();
        match self.contexts.last() {
            Some(context) => context
                .tokens
                .last()
                .is_some_and(|it| it.is(sym::OPEN_PAREN)),
            None => self.reader.peek_in_file().is(sym::OPEN_PAREN),
        }
    }

    pub fn push_context(&mut self, mut tokens: Vec<Token>, name: Option<Symbol>, isolated: bool) {
        tokens.reverse();
        self.contexts.push(Context {
            tokens,
            name,
            isolated,
        });
    }

    pub fn drop_finished_contexts(&mut self) {
        while self
            .contexts
            .pop_if(|it| it.tokens.is_empty() && !it.isolated)
            .is_some()
        {}
    }

    fn is_expanding(&self, name: Symbol) -> bool {
        self.contexts
            .iter()
            .any(|context| context.name == Some(name))
    }
}
