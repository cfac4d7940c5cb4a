//! What the settings and the whole program say about how one function is to be analyzed.

use std::sync::Arc;

use ambit_contract::{Clause, Declared};
use ambit_ir::{Name, Type};
use ambit_pointsto::Sites;
use serde::{Deserialize, Serialize};

use crate::{Fact, Techniques};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Options {
    /// Whether to relate values with octagons.
    pub relations: bool,
    pub solver: Solver,
    pub techniques: Techniques,
    pub malloc_may_fail: bool,
    /// Whether a function without a body touches only what its arguments reach.
    pub is_closed: bool,
    /// Whether it may have been given one of the program's own functions, and so do anything.
    pub has_callbacks: bool,
    /// Whether the program opens streams whose output goes to its own memory or functions.
    pub has_memory_streams: bool,
    /// Whether it sets or closes `stdin`, `stdout` or `stderr`.
    pub sets_standard_streams: bool,
    /// Whether a handler, a thread or a mapped file may change memory behind a pointer.
    pub others_write_memory: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Solver {
    Sparse,
    Dense,
}

/// A function's place in its program.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Subject {
    pub name: Name,
    pub options: Options,
    /// Whether runs start here, so that no caller can meet a precondition.
    pub is_entry: bool,
    /// Whether it runs once and first, and so finds the globals as they were initialized.
    pub is_start: bool,
    /// Whether one of its pointers may point to `errno`, or to a variable that a handler writes.
    pub has_volatile_aliases: bool,
    /// What all callers pass, or nothing where some are not known.
    pub arguments: Vec<(Type, Fact)>,
    /// What its writes may change, and where its calls through pointers go.
    #[serde(with = "ambit_codec::shared")]
    pub sites: Arc<Sites>,
    /// The candidates for the invariants of the records that it uses.
    pub clauses: Vec<Clause>,
    #[serde(with = "ambit_codec::optional")]
    pub declared: Option<Arc<Declared>>,
}

impl Subject {
    pub(crate) fn without_contexts(&self) -> Subject {
        let techniques = self.options.techniques - Techniques::CONTEXTS;
        Subject {
            options: Options {
                techniques,
                ..self.options
            },
            ..self.clone()
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// For any caller. It makes the summary.
    First,
    /// With what the whole program knows, and with the refinements.
    Second,
}
