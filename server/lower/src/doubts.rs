//! Why code is only partly understood.

use ambit_preprocess::{Symbol, Token};
use ambit_syntax::{DEEPEST_NESTING, Node, SyntaxError};
use serde::{Deserialize, Serialize};

/// Why a function is only partly understood.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doubt {
    pub token: u32,
    pub kind: DoubtKind,
    pub message: String,
}

/// From the most telling cause to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum DoubtKind {
    Preprocessing,
    Syntax,
    /// A name or a type is not known, which a missing header would explain.
    Undeclared,
    Unsupported,
}

/// Keeps the first of the most telling doubts, so that one cause gives one message.
#[derive(Default)]
pub(crate) struct Doubts {
    pub first: Option<Doubt>,
}

impl Doubt {
    pub(crate) fn syntax(error: SyntaxError, tokens: &[Token]) -> Doubt {
        let token = tokens[error.token as usize].symbol;
        let message = match error.missing {
            // The parser names any token that would let it go on, which is seldom the one that was meant.
            Some(";")
                if tokens
                    .get(error.token as usize + 1)
                    .is_some_and(|it| ["}", "return", "break"].contains(&it.text())) =>
            {
                format!("syntax error: the statement does not end after `{token}`; complete it")
            }
            Some(_) => format!(
                "syntax error after `{token}`; complete the code, or define any macro that it needs"
            ),
            None => format!(
                "syntax error at `{token}`; complete the code, or define any macro that it needs"
            ),
        };
        Doubt {
            token: error.token,
            kind: DoubtKind::Syntax,
            message,
        }
    }

    pub(crate) fn too_deep(token: u32) -> Doubt {
        let message = format!(
            "this nests more than {DEEPEST_NESTING} levels deep, which is past Ambit's limit; split it"
        );
        Doubt {
            token,
            kind: DoubtKind::Syntax,
            message,
        }
    }
}

impl Doubts {
    pub fn add(&mut self, kind: DoubtKind, token: u32, message: String) {
        if self.first.as_ref().is_none_or(|doubt| kind < doubt.kind) {
            self.first = Some(Doubt {
                token,
                kind,
                message,
            });
        }
    }

    pub fn undeclared(&mut self, node: Node<'_>, name: Symbol) {
        let message = format!("`{name}` is not declared; declare it or include its header");
        self.add(DoubtKind::Undeclared, node.range().start, message);
    }

    pub fn unsupported(&mut self, node: Node<'_>, what: &str) {
        let message = format!("{what}, so it counts as unknown; see what the compiler says of it");
        self.add(DoubtKind::Unsupported, node.range().start, message);
    }
}
