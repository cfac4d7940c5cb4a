//! Characters to preprocessing tokens (translation phases 2 and 3).

use std::borrow::Cow;

use crate::symbol::Symbol;
use crate::token::{Flags, Span, Token, TokenKind};

/// A position in a text. It is `Copy`, so looking ahead is lexing with a copy.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    pub offset: usize,
    /// What is known about the space before the next token.
    pending: Flags,
}

/// Longest first. A digraph comes with the punctuator that it stands for.
const PUNCTUATORS: &[(&str, &str)] = &[
    ("%:%:", "##"),
    ("<<=", ""),
    (">>=", ""),
    ("...", ""),
    ("->", ""),
    ("++", ""),
    ("--", ""),
    ("<<", ""),
    (">>", ""),
    ("<=", ""),
    (">=", ""),
    ("==", ""),
    ("!=", ""),
    ("&&", ""),
    ("||", ""),
    ("+=", ""),
    ("-=", ""),
    ("*=", ""),
    ("/=", ""),
    ("%=", ""),
    ("&=", ""),
    ("|=", ""),
    ("^=", ""),
    ("##", ""),
    ("<:", "["),
    (":>", "]"),
    ("<%", "{"),
    ("%>", "}"),
    ("%:", "#"),
];

impl Cursor {
    pub fn at_line_start(offset: usize) -> Cursor {
        Cursor {
            offset,
            pending: Flags::LINE_START | Flags::SPACE_BEFORE,
        }
    }

    /// The next token, on this line or a later one.
    pub fn token(&mut self, text: &str) -> Token {
        self.skip_space(text.as_bytes(), true);
        self.lex(text)
    }

    /// The next token of a directive, or the end at the end of its line.
    pub fn token_on_line(&mut self, text: &str) -> Token {
        self.skip_space(text.as_bytes(), false);
        self.lex(text)
    }

    /// A `<name>` or `"name"` after `#include`, in which comments and escapes mean nothing.
    pub fn header_name<'a>(&mut self, text: &'a str) -> Option<(&'a str, Span)> {
        self.skip_space(text.as_bytes(), false);
        let rest = &text[self.offset..];
        let close = match rest.bytes().next()? {
            b'<' => '>',
            b'"' => '"',
            _ => return None,
        };
        let length = rest[1..].find([close, '\n', '\r'])? + 2;
        let name = Some(&rest[..length]).filter(|name| name.ends_with(close))?;
        self.offset += length;
        Some((name, Span::new(self.offset - length, self.offset)))
    }

    /// The comments between here and `end`, where there is nothing else but space.
    pub fn comments(mut self, text: &str, end: usize) -> Vec<std::ops::Range<usize>> {
        let mut comments = Vec::new();
        while self.offset < end {
            let start = self.offset;
            if text.as_bytes()[start] == b'/' && self.skip_comment(text.as_bytes()) {
                comments.push(start..self.offset);
            } else {
                self.offset += 1;
            }
        }
        comments
    }

    /// Whether a comment may come before the next token.
    pub fn may_meet_comment(self, text: &str) -> bool {
        matches!(
            text.as_bytes()[self.offset..]
                .iter()
                .find(|it| !it.is_ascii_whitespace()),
            Some(b'/' | b'\\' | 0x0b | 0x80..)
        )
    }

    /// Moves to the next `#` that starts a line, without interning what it passes.
    pub fn skip_to_directive(&mut self, text: &str) {
        let bytes = text.as_bytes();
        loop {
            self.skip_space(bytes, true);
            let rest = &bytes[self.offset..];
            let is_hash = rest.starts_with(b"#") || rest.starts_with(b"%:");
            if rest.is_empty() || (is_hash && self.pending.contains(Flags::LINE_START)) {
                return;
            }
            self.scan(bytes);
            self.pending = Flags::empty();
        }
    }

    fn lex(&mut self, text: &str) -> Token {
        let (bytes, start) = (text.as_bytes(), self.offset);
        if matches!(bytes.get(start), None | Some(b'\n' | b'\r')) {
            return Token {
                span: Span::new(start, start),
                ..Token::END
            };
        }
        let (kind, canonical) = self.scan(bytes);
        let symbol = match canonical {
            "" => Symbol::intern(&without_splices(&text[start..self.offset])),
            canonical => Symbol::intern(canonical),
        };
        let mut flags = std::mem::take(&mut self.pending);
        if flags.contains(Flags::LINE_START) && (start == 0 || is_line_end(bytes[start - 1])) {
            flags |= Flags::COLUMN_ZERO;
        }
        Token {
            flags,
            ..Token::new(kind, symbol, Span::new(start, self.offset))
        }
    }

    fn scan(&mut self, bytes: &[u8]) -> (TokenKind, &'static str) {
        let start = self.offset;
        let first = bytes[start];
        self.offset += 1;
        let kind = match first {
            b'"' | b'\'' => self.literal(bytes, first),
            b'0'..=b'9' => self.number(bytes, first),
            b'.' if self.peek(bytes).is_ascii_digit() => self.number(bytes, first),
            _ if is_word(first) => {
                while self.eat(bytes, is_word).is_some() {}
                let is_prefix = matches!(&bytes[start..self.offset], b"L" | b"u" | b"U" | b"u8");
                match self.eat(bytes, |byte| is_prefix && matches!(byte, b'"' | b'\'')) {
                    Some(quote) => self.literal(bytes, quote),
                    None => TokenKind::Identifier,
                }
            }
            b'(' | b')' | b'{' | b'}' | b'[' | b']' | b',' | b';' | b'?' | b'~' => {
                TokenKind::Punctuator
            }
            _ if b"<>.-+=!&|*/%^#:".contains(&first) => {
                return (TokenKind::Punctuator, self.punctuator(bytes, first));
            }
            _ => TokenKind::Invalid,
        };
        (kind, "")
    }

    fn punctuator(&mut self, bytes: &[u8], first: u8) -> &'static str {
        for (spelling, canonical) in PUNCTUATORS.iter().filter(|it| it.0.as_bytes()[0] == first) {
            let mut ahead = *self;
            if spelling
                .bytes()
                .skip(1)
                .all(|next| ahead.eat(bytes, |it| it == next).is_some())
            {
                *self = ahead;
                return canonical;
            }
        }
        ""
    }

    fn number(&mut self, bytes: &[u8], mut last: u8) -> TokenKind {
        loop {
            let after_exponent = matches!(last, b'e' | b'E' | b'p' | b'P');
            let mut ahead = *self;
            let separator = ahead.eat(bytes, |byte| byte == b'\'').is_some()
                && ahead.peek(bytes).is_ascii_alphanumeric();
            let continues = |byte| {
                is_word(byte) || byte == b'.' || (after_exponent && matches!(byte, b'+' | b'-'))
            };
            match self.eat(bytes, |byte| separator || continues(byte)) {
                Some(byte) => last = byte,
                None => return TokenKind::Number,
            }
        }
    }

    fn literal(&mut self, bytes: &[u8], quote: u8) -> TokenKind {
        while let Some(byte) = self.eat(bytes, |byte| !is_line_end(byte)) {
            match byte {
                b'\\' => _ = self.eat(bytes, |byte| !is_line_end(byte)),
                b'"' if quote == byte => return TokenKind::String,
                b'\'' if quote == byte => return TokenKind::Character,
                _ => {}
            }
        }
        TokenKind::Invalid
    }

    fn skip_space(&mut self, bytes: &[u8], cross_lines: bool) {
        let mut line_is_blank = false;
        loop {
            self.offset = after_splices(bytes, self.offset);
            match bytes.get(self.offset..).unwrap_or_default() {
                [b' ' | b'\t' | 0x0b | 0x0c | 0x1a | 0, ..] | [b'\r', b'\n', ..] => {
                    self.offset += 1;
                }
                [0xef, 0xbb, 0xbf, ..] => self.offset += 3,
                [b'\n' | b'\r', ..] if cross_lines => {
                    self.offset += 1;
                    self.pending |= Flags::LINE_START;
                    if std::mem::replace(&mut line_is_blank, true) {
                        self.pending |= Flags::AFTER_BLANK_LINE;
                    }
                }
                [b'/', ..] if self.skip_comment(bytes) => line_is_blank = false,
                _ => return,
            }
            self.pending |= Flags::SPACE_BEFORE;
        }
    }

    fn skip_comment(&mut self, bytes: &[u8]) -> bool {
        let mut ahead = Cursor {
            offset: self.offset + 1,
            ..*self
        };
        match ahead.eat(bytes, |byte| matches!(byte, b'/' | b'*')) {
            None => return false,
            Some(b'/') => while ahead.eat(bytes, |byte| !is_line_end(byte)).is_some() {},
            Some(_) => loop {
                let Some(star) = memchr::memchr(b'*', &bytes[ahead.offset..]) else {
                    ahead.offset = bytes.len();
                    break;
                };
                ahead.offset += star + 1;
                if ahead.eat(bytes, |byte| byte == b'/').is_some() {
                    break;
                }
            },
        }
        if bytes.get(self.offset + 2) == Some(&b'@') {
            ahead.pending |= Flags::AFTER_ANNOTATION;
        }
        *self = ahead;
        true
    }

    fn peek(&self, bytes: &[u8]) -> u8 {
        bytes
            .get(after_splices(bytes, self.offset))
            .copied()
            .unwrap_or(0)
    }

    #[inline]
    fn eat(&mut self, bytes: &[u8], accept: impl Fn(u8) -> bool) -> Option<u8> {
        let at = after_splices(bytes, self.offset);
        let byte = bytes.get(at).copied().filter(|&byte| accept(byte))?;
        self.offset = at + 1;
        Some(byte)
    }
}

/// All tokens of a short text, such as the result of `##`.
pub(crate) fn tokens_of(text: &str) -> Vec<Token> {
    let mut cursor = Cursor {
        offset: 0,
        pending: Flags::empty(),
    };
    std::iter::repeat_with(|| cursor.token(text))
        .take_while(|token| !token.is_end())
        .collect()
}

/// Skips backslashes that end a line. Like gcc, it allows spaces after them.
#[inline]
fn after_splices(bytes: &[u8], mut at: usize) -> usize {
    while bytes.get(at) == Some(&b'\\') {
        let spaces = bytes[at + 1..]
            .iter()
            .take_while(|it| matches!(it, b' ' | b'\t'))
            .count();
        match bytes[at + 1 + spaces..] {
            [b'\r', b'\n', ..] => at += spaces + 3,
            [b'\n' | b'\r', ..] => at += spaces + 2,
            _ => break,
        }
    }
    at
}

fn without_splices(text: &str) -> Cow<'_, str> {
    if !text.bytes().any(is_line_end) {
        return Cow::Borrowed(text);
    }
    let (mut joined, mut at) = (Vec::new(), 0);
    while let Some(&byte) = text.as_bytes().get(at) {
        joined.push(byte);
        at = after_splices(text.as_bytes(), at + 1);
    }
    Cow::Owned(String::from_utf8_lossy(&joined).into_owned())
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || byte >= 0x80
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}
