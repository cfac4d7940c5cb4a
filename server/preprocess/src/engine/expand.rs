//! Macro replacement: arguments, `#`, `##`, `__VA_OPT__` and rescanning (C23 6.10.5).

use std::sync::Arc;

use super::Engine;
use crate::lexer::tokens_of;
use crate::macros::{FunctionMacro, Macro};
use crate::problem::ProblemKind;
use crate::symbol::{Symbol, sym};
use crate::token::{Flags, Token, TokenKind};

/// The tokens that one use of a macro may make, counting those that it replaces again. Preprocessor
/// metaprogramming stays well below; a macro that doubles forty times does not.
const MOST_TOKENS_PER_USE: usize = 4_000_000;
/// How deeply macro arguments may nest. It bounds the stack.
const DEEPEST_ARGUMENTS: usize = 1_000;

/// Stands for an empty argument while pasting.
const PLACEMARKER: Token = Token::END;

struct Arguments {
    written: Vec<Vec<Token>>,
    expanded: Vec<Option<Vec<Token>>>,
    /// Whether the variable arguments are absent, as opposed to empty.
    rest_omitted: bool,
}

impl Engine<'_> {
    /// Starts replacing `token` and returns `None`, or returns it where it is final.
    pub fn expand(&mut self, mut token: Token) -> Option<Token> {
        token.flags |= std::mem::take(&mut self.reader.inherited);
        if !token.is_identifier() || token.flags.contains(Flags::PAINTED) {
            return Some(token);
        }
        if self.in_condition && token.is(sym::DEFINED) {
            return Some(self.defined_operator(token));
        }
        let Some(definition) = self.reader.definition(token.symbol).map(Arc::clone) else {
            return Some(token);
        };
        if self.produced > MOST_TOKENS_PER_USE || self.nesting > DEEPEST_ARGUMENTS {
            return Some(self.give_up(token));
        }
        let replacement = match &*definition {
            Macro::Builtin(builtin) => return self.expand_builtin(*builtin, token),
            Macro::Object(body) => self.substitute(body, None, &token),
            Macro::Function(_) if !self.next_is_open_paren() => return Some(token),
            Macro::Function(function) => {
                let Some(mut arguments) = self.arguments(function, &mut token) else {
                    token.flags |= Flags::PAINTED;
                    return Some(token);
                };
                self.substitute(&function.body, Some((function, &mut arguments)), &token)
            }
        };
        self.start_rescan(replacement, token);
        None
    }

    /// Expands tokens as if nothing came after them.
    pub fn expand_isolated(&mut self, tokens: Vec<Token>) -> Vec<Token> {
        let (depth, inherited) = (
            self.contexts.len(),
            std::mem::take(&mut self.reader.inherited),
        );
        self.push_context(tokens, None, true);
        self.nesting += 1;
        let mut expanded = Vec::new();
        loop {
            let token = self.next_unexpanded();
            if token.is_end() {
                break;
            }
            expanded.extend(self.expand(token));
        }
        self.nesting -= 1;
        self.contexts.truncate(depth);
        self.reader.inherited = inherited;
        expanded
    }

    /// Reads from `(` to its `)`. Where that never comes, the tokens are put back.
    pub fn parenthesized(&mut self, name: &Token) -> Option<Vec<Token>> {
        let was_in_arguments = std::mem::replace(&mut self.reader.in_arguments, true);
        let (mut tokens, mut parens, mut braces) = (Vec::new(), 0, 0);
        let (start, text) = (self.reader.frame().cursor, self.reader.frame().text.clone());
        let closed = loop {
            let token = self.next_unexpanded();
            match token.symbol {
                _ if token.is_end() => break false,
                sym::OPEN_PAREN => parens += 1,
                sym::CLOSE_PAREN => parens -= 1,
                sym::OPEN_BRACE => braces += 1,
                sym::CLOSE_BRACE => braces -= 1,
                _ => {}
            }
            tokens.push(token);
            // A half-typed use stops at the brace that ends its function.
            if parens == 0 || (braces < 0 && token.flags.contains(Flags::COLUMN_ZERO)) {
                break parens == 0;
            }
        };
        self.reader.in_arguments = was_in_arguments;
        self.produced += tokens.len();
        if closed {
            if std::sync::Arc::ptr_eq(&text, &self.reader.frame().text) {
                self.note_lost_annotations(start, &tokens);
            }
            return Some(tokens);
        }
        let message = format!("the arguments of `{}` are not closed; add `)`", name.symbol);
        self.reader
            .report(ProblemKind::Unexpanded, name.span, message);
        self.push_context(tokens, None, false);
        None
    }

    /// Reads the arguments, and widens `name` to the whole use.
    fn arguments(&mut self, function: &FunctionMacro, name: &mut Token) -> Option<Arguments> {
        let tokens = self.parenthesized(name)?;
        let expected = function.parameters.len();
        let (mut written, mut depth) = (vec![Vec::new()], 0);
        for token in &tokens[1..tokens.len() - 1] {
            depth += i32::from(token.is(sym::OPEN_PAREN)) - i32::from(token.is(sym::CLOSE_PAREN));
            let in_rest = function.variadic && written.len() == expected;
            match written.last_mut() {
                Some(argument) if !token.is(sym::COMMA) || depth > 0 || in_rest => {
                    let layout = Flags::LAYOUT - Flags::SPACE_BEFORE;
                    let flags = (token.flags - layout) | Flags::IN_ARGUMENT;
                    argument.push(Token { flags, ..*token });
                }
                _ => written.push(Vec::new()),
            }
        }
        if tokens.len() == 2 && expected <= usize::from(function.variadic) {
            written.clear();
        }
        let rest_omitted = function.variadic && written.len() + 1 == expected;
        if rest_omitted {
            written.push(Vec::new());
        }
        if written.len() != expected {
            let message = format!(
                "macro `{}` takes {expected} arguments but has {}; correct the use",
                name.symbol,
                written.len()
            );
            self.reader
                .report(ProblemKind::Unexpanded, name.span, message);
            self.push_context(tokens, None, false);
            return None;
        }
        name.span = name.span.cover(tokens[tokens.len() - 1].span);
        Some(Arguments {
            expanded: vec![None; expected],
            written,
            rest_omitted,
        })
    }

    fn substitute(
        &mut self,
        body: &[Token],
        mut call: Option<(&FunctionMacro, &mut Arguments)>,
        name: &Token,
    ) -> Vec<Token> {
        let mut output: Vec<Token> = Vec::with_capacity(body.len());
        let (mut at, mut pasting) = (0, false);
        while let Some(written) = body.get(at) {
            at += 1;
            if written.is(sym::PASTE) && !output.is_empty() {
                pasting = true;
                continue;
            }
            let flags = written.flags | (name.flags & Flags::FOREIGN);
            let token = Token {
                span: name.span,
                flags,
                ..*written
            };
            let start = output.len();
            match &mut call {
                None => output.push(token),
                Some((function, arguments)) => {
                    let quoted = token.is(sym::HASH) && at < body.len();
                    let operand = &body[at - usize::from(!quoted)..];
                    let as_written =
                        quoted || pasting || body.get(at).is_some_and(|it| it.is(sym::PASTE));
                    match self.operand(operand, function, arguments, as_written, name) {
                        None => output.push(token),
                        Some((tokens, length)) if quoted => {
                            output.push(stringify(&tokens, token));
                            at += length;
                        }
                        Some((tokens, length)) => {
                            let is_rest = function.variadic
                                && function.parameters.last() == Some(&token.symbol);
                            // GNU's `, ## __VA_ARGS__` pastes nothing, and may drop the comma.
                            if pasting && is_rest && output[start - 1].is(sym::COMMA) {
                                pasting = false;
                                if arguments.rest_omitted {
                                    output[start - 1] = PLACEMARKER;
                                }
                            }
                            output.extend(if tokens.is_empty() {
                                vec![PLACEMARKER]
                            } else {
                                tokens
                            });
                            let space = token.flags & Flags::SPACE_BEFORE;
                            output[start].flags = (output[start].flags - Flags::LAYOUT) | space;
                            at += length - 1;
                        }
                    }
                }
            }
            if std::mem::take(&mut pasting) {
                self.paste(&mut output, start, name);
            }
        }
        output
    }

    /// What replaces the parameter or `__VA_OPT__(...)` that `body` starts with, and its length.
    fn operand(
        &mut self,
        body: &[Token],
        function: &FunctionMacro,
        arguments: &mut Arguments,
        as_written: bool,
        name: &Token,
    ) -> Option<(Vec<Token>, usize)> {
        if function.variadic && body[0].is(sym::VA_OPT) {
            let mut depth = 0;
            let close = 1 + body[1..].iter().position(|it| {
                depth += i32::from(it.is(sym::OPEN_PAREN)) - i32::from(it.is(sym::CLOSE_PAREN));
                depth <= 0
            })?;
            let inner = body.get(2..close)?;
            let tokens = match self.expanded(arguments, function.parameters.len() - 1)[..] {
                [] => Vec::new(),
                _ => self.substitute(inner, Some((function, arguments)), name),
            };
            return Some((tokens, close + 1));
        }
        let index = function.parameters.iter().position(|&it| body[0].is(it))?;
        if as_written {
            return Some((arguments.written[index].clone(), 1));
        }
        Some((self.expanded(arguments, index), 1))
    }

    fn expanded(&mut self, arguments: &mut Arguments, index: usize) -> Vec<Token> {
        let written = &arguments.written[index];
        let tokens =
            arguments.expanded[index].get_or_insert_with(|| self.expand_isolated(written.clone()));
        self.produced += tokens.len();
        if self.produced > MOST_TOKENS_PER_USE {
            let first: Vec<Token> = tokens
                .first()
                .map(|it| self.give_up(*it))
                .into_iter()
                .collect();
            return first;
        }
        tokens.clone()
    }

    /// Joins the tokens on both sides of `seam`.
    fn paste(&mut self, output: &mut Vec<Token>, seam: usize, name: &Token) {
        let (left, right) = (output[seam - 1], output[seam]);
        let space = left.flags & Flags::SPACE_BEFORE;
        let joined = if right.is_end() {
            left
        } else if left.is_end() {
            Token {
                flags: (right.flags - Flags::LAYOUT) | space,
                ..right
            }
        } else if let [token] = tokens_of(&format!("{}{}", left.symbol, right.symbol))[..] {
            let flags = space | Flags::FROM_MACRO | (name.flags & Flags::FOREIGN);
            Token {
                span: name.span,
                flags,
                ..token
            }
        } else {
            return;
        };
        output[seam - 1] = joined;
        output.remove(seam);
    }

    fn start_rescan(&mut self, mut replacement: Vec<Token>, name: Token) {
        let mut space = Flags::empty();
        replacement.retain_mut(|token| {
            token.flags |= std::mem::take(&mut space);
            if token.is_end() {
                space = token.flags & Flags::SPACE_BEFORE;
            }
            !token.is_end()
        });
        if let Some(first) = replacement.first_mut() {
            first.flags -= Flags::LAYOUT;
        }
        self.reader.inherited = name.flags & Flags::LAYOUT;
        self.produced += replacement.len() + 1;
        self.push_context(replacement, Some(name.symbol), false);
    }

    /// Drops what is left of a use that passed a limit, and leaves a token that parses nowhere.
    fn give_up(&mut self, token: Token) -> Token {
        let message = format!(
            "this macro expands to more than {MOST_TOKENS_PER_USE} tokens or nests deeper than \
             {DEEPEST_ARGUMENTS}, which is past Ambit's limit; split it"
        );
        self.reader
            .report(ProblemKind::Unexpanded, token.span, message);
        for context in self
            .contexts
            .iter_mut()
            .filter(|context| context.name.is_some())
        {
            context.tokens.clear();
        }
        Token {
            kind: TokenKind::Invalid,
            ..token
        }
    }
}

fn stringify(tokens: &[Token], hash: Token) -> Token {
    let mut text = String::from('"');
    for (index, token) in tokens.iter().filter(|token| !token.is_end()).enumerate() {
        if index > 0 && token.flags.contains(Flags::SPACE_BEFORE) {
            text.push(' ');
        }
        match token.kind {
            TokenKind::String | TokenKind::Character => text += &escape(token.text()),
            _ => text += token.text(),
        }
    }
    text.push('"');
    let moves = tokens
        .iter()
        .any(|it| it.flags.intersects(Flags::PRESUMED | Flags::LINE_NUMBER));
    let flags = if moves {
        hash.flags | Flags::PRESUMED
    } else {
        hash.flags
    };
    Token {
        kind: TokenKind::String,
        symbol: Symbol::intern(&text),
        flags,
        ..hash
    }
}

pub(crate) fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"")
}
