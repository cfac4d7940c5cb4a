//! Tokens and where they stand.

use serde::{Deserialize, Serialize};

use crate::symbol::{Symbol, sym};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Token {
    pub kind: TokenKind,
    pub symbol: Symbol,
    pub flags: Flags,
    /// The `#pragma pack` in force here, or 0.
    pub pack: u8,
    /// Where the token stands: see `Inclusions`. A token from a macro's body stands at the
    /// macro's use, and one from a system header at the `#include` that led there.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TokenKind {
    Identifier,
    /// Never made by the preprocessor, since which words are keywords depends on the dialect.
    Keyword,
    Number,
    Character,
    String,
    Punctuator,
    /// A stray character or an unclosed literal.
    Invalid,
    End,
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Flags: u16 {
        const SPACE_BEFORE = 1;
        const LINE_START = 1 << 1;
        const COLUMN_ZERO = 1 << 2;
        const AFTER_BLANK_LINE = 1 << 3;
        /// Spelled in a macro's body, not where it stands.
        const FROM_MACRO = 1 << 4;
        /// Passed through a macro as part of an argument.
        const IN_ARGUMENT = 1 << 5;
        /// Spelled in a file that is included where it stands.
        const FROM_HEADER = 1 << 6;
        /// The value of `__LINE__`, which changes when lines move.
        const LINE_NUMBER = 1 << 7;
        /// Met during its own expansion, so it never expands.
        const PAINTED = 1 << 8;
        /// A path or a time, which the real build will spell differently.
        const PRESUMED = 1 << 9;
        /// A comment that starts with `@` comes before it.
        const AFTER_ANNOTATION = 1 << 10;
        const FROM_SYSTEM = 1 << 11;
        /// A name in the definition of a predicate, which no local variable hides.
        const AT_FILE_SCOPE = 1 << 12;

        const FOREIGN = Self::FROM_HEADER.bits() | Self::FROM_SYSTEM.bits();

        const LAYOUT = Self::SPACE_BEFORE.bits() | Self::LINE_START.bits()
            | Self::COLUMN_ZERO.bits() | Self::AFTER_BLANK_LINE.bits();
    }
}

/// A range of bytes.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Token {
    pub const END: Token = Token::new(TokenKind::End, sym::EMPTY, Span { start: 0, end: 0 });

    pub const fn new(kind: TokenKind, symbol: Symbol, span: Span) -> Token {
        Token {
            kind,
            symbol,
            flags: Flags::empty(),
            pack: 0,
            span,
        }
    }

    pub fn is(&self, symbol: Symbol) -> bool {
        self.symbol == symbol
    }

    pub fn is_end(&self) -> bool {
        self.kind == TokenKind::End
    }

    pub fn is_identifier(&self) -> bool {
        self.kind == TokenKind::Identifier
    }

    pub fn text(&self) -> &'static str {
        self.symbol.as_str()
    }

    /// Whether the user wrote this token where it stands.
    pub fn is_spelled_in_place(&self) -> bool {
        !self
            .flags
            .intersects(Flags::FROM_MACRO | Flags::FROM_HEADER)
    }

    /// The tokens as text, with one space wherever they had any between them.
    pub fn spell(tokens: &[Token]) -> String {
        let mut text = String::new();
        for token in tokens {
            if !text.is_empty() && token.flags.contains(Flags::SPACE_BEFORE) {
                text.push(' ');
            }
            text.push_str(token.text());
        }
        text
    }
}

impl Span {
    pub fn new(start: usize, end: usize) -> Span {
        Span {
            start: start as u32,
            end: end as u32,
        }
    }

    pub fn cover(self, other: Span) -> Span {
        Span {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }

    pub fn contains(self, offset: u32) -> bool {
        self.start <= offset && offset < self.end
    }

    pub fn overlaps(self, other: Span) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// The same range, where it was counted from `base`.
    pub fn offset_by(self, base: u32) -> Span {
        Span {
            start: self.start + base,
            end: self.end + base,
        }
    }

    /// The same range, counted from `base`.
    pub fn relative_to(self, base: u32) -> Span {
        Span {
            start: self.start.saturating_sub(base),
            end: self.end.saturating_sub(base),
        }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}
