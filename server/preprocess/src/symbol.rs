//! Interned spellings.

use std::fmt;
use std::sync::LazyLock;

use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

/// The spelling of a token or a path. Its number depends on thread timing, so it has no order.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

impl Symbol {
    pub fn intern(text: &str) -> Symbol {
        if let Some(known) = TABLE.symbols.get(text) {
            return *known;
        }
        let text: &'static str = Box::leak(text.into());
        *TABLE
            .symbols
            .entry(text)
            .or_insert_with(|| Symbol(TABLE.texts.push(text) as u32))
    }

    pub fn as_str(self) -> &'static str {
        TABLE.texts[self.0 as usize]
    }

    pub(crate) fn shard(self, shards: usize) -> usize {
        self.0 as usize % shards
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{self}`")
    }
}

struct Table {
    symbols: DashMap<&'static str, Symbol, FxBuildHasher>,
    texts: boxcar::Vec<&'static str>,
}

static TABLE: LazyLock<Table> = LazyLock::new(|| Table {
    symbols: KNOWN
        .iter()
        .zip(0..)
        .map(|(text, index)| (*text, Symbol(index)))
        .collect(),
    texts: KNOWN.iter().copied().collect(),
});

macro_rules! known {
    ($($name:ident $text:literal)*) => {
        const KNOWN: &[&str] = &[$($text),*];

        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Known { $($name),* }

        /// The symbols that code matches on.
        pub mod sym {
            $(pub const $name: super::Symbol = super::Symbol(super::Known::$name as u32);)*
        }
    };
}

known! {
    EMPTY "" OPEN_PAREN "(" CLOSE_PAREN ")" OPEN_BRACE "{" CLOSE_BRACE "}" OPEN_BRACKET "["
    CLOSE_BRACKET "]" COMMA "," SEMICOLON ";" COLON ":" QUESTION "?" DOT "." ARROW "->"
    ELLIPSIS "..." HASH "#" PASTE "##" ASSIGN "=" PLUS "+" MINUS "-" STAR "*" SLASH "/" PERCENT "%"
    AMPERSAND "&" PIPE "|" CARET "^" TILDE "~" BANG "!" LESS "<" GREATER ">" LESS_EQUAL "<="
    GREATER_EQUAL ">=" EQUAL "==" NOT_EQUAL "!=" AND "&&" OR "||" SHIFT_LEFT "<<" SHIFT_RIGHT ">>"
    INCREMENT "++" DECREMENT "--"

    DEFINED "defined" VA_ARGS "__VA_ARGS__" VA_OPT "__VA_OPT__"

    ASSERT "__ambit_assert" REQUIRES "__ambit_requires" UNROLL "__ambit_unroll"
    ENSURES "__ambit_ensures" ASSIGNS "__ambit_assigns" INVARIANT "__ambit_invariant"
    LOOP_INVARIANT "__ambit_loop_invariant" LOOP_VARIANT "__ambit_loop_variant"
    LOOP_ASSIGNS "__ambit_loop_assigns" NO_FRAME "__ambit_no_frame"
    FREES "__ambit_frees"
    UNTRUSTED "__ambit_untrusted"
    SECRET "__ambit_secret"
    PUBLIC "__ambit_public"
    WEAK_PRAGMA "__ambit_weak"

    TYPEDEF "typedef" EXTERN "extern" STATIC "static" AUTO "auto" CONSTEXPR "constexpr"
    THREAD_LOCAL "_Thread_local" NORETURN "_Noreturn" CONST "const" VOLATILE "volatile"
    ATOMIC "_Atomic" STRUCT "struct" UNION "union" ENUM "enum" IF "if" ELSE "else" WHILE "while"
    DO "do" FOR "for" SWITCH "switch" CASE "case" DEFAULT "default" GOTO "goto" BREAK "break"
    CONTINUE "continue" RETURN "return" SIZEOF "sizeof" ALIGNOF "_Alignof" ALIGNAS "_Alignas"
    TYPEOF "typeof" TYPEOF_UNQUAL "typeof_unqual" BIT_INT "_BitInt" ASM "asm"
    ATTRIBUTE "__attribute__" DECLSPEC "__declspec" EXTENSION "__extension__" LABEL "__label__"
    OFFSETOF "__builtin_offsetof" STATIC_ASSERT "_Static_assert" TRUE "true" FALSE "false"
}
