//! What the analysis of one function may ask about the rest of the program.

use std::sync::Arc;

use ambit_contract::{Declared, Summary};
use ambit_domains::Int;
use ambit_ir::{Check, CheckKind, Function, Initial, Member, Name, ObjectData, Type, Value};
use ambit_pointsto::Sites;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::{Fact, Verdict};

pub trait Program {
    fn callee(&self, name: &Name) -> Callee;

    /// The summary of an opaque callee's body. Calls must meet its precondition, and learn nothing.
    fn unreliable_summary(&self, name: &Name) -> Option<Arc<Summary>>;

    /// The contract that is written for it, anywhere in the program.
    fn declared(&self, name: &Name) -> Option<Arc<Declared>>;

    /// A function's body, to analyze again for one call's arguments.
    fn body(&self, name: &Name) -> Option<Body>;

    /// Whether it is one of the program's own allocators, which return null where they fail.
    fn is_allocator(&self, name: &Name) -> bool;

    fn global(&self, object: &ObjectData) -> Global;

    fn optional(&self, member: Member) -> Option<Optional>;

    /// Called for each block, so that the caller can unwind out of stale work.
    fn poll(&self);
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Callee {
    Summarized(#[serde(with = "ambit_codec::shared")] Arc<Summary>),
    /// The program defines it, but nothing is known of it here.
    Opaque,
    Undefined,
}

/// Why a member does not always hold a pointer that can be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Optional {
    /// The program sets it to null.
    Null,
    /// It is one of a union's, and something else says which counts.
    Variant,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Body {
    #[serde(with = "ambit_codec::shared")]
    pub function: Arc<Function>,
    #[serde(with = "ambit_codec::shared")]
    pub verdicts: Arc<Verdicts>,
    #[serde(with = "ambit_codec::shared")]
    pub sites: Arc<Sites>,
    /// Whether the caller's first pass had to do without its summary.
    pub was_opaque: bool,
}

impl Body {
    pub(crate) const MOST_VALUES: usize = 600;

    /// Whether a function is small enough to be copied into a caller.
    pub fn is_small(function: &Function) -> bool {
        function.values.len() <= Body::MOST_VALUES && !function.has_hidden_paths
    }
}

/// What a function's first pass made of its checks.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdicts {
    pub own: SecondaryMap<Check, Verdict>,
    /// For each kind at each call, `requires` if any is, and else the worst.
    pub calls: FxHashMap<(Value, CheckKind), Verdict>,
}

/// What the whole program does with a global.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Global {
    /// Whether it can change between any two reads.
    pub is_volatile: bool,
    /// Whether nothing writes it while the function in hand runs, even if it is declared `volatile`.
    pub is_steady: bool,
    /// Whether its address is kept and passed nowhere, so that only code that names it can touch it.
    pub is_hidden: bool,
    /// Whether it is `stdin`, `stdout` or `stderr`, and the program neither sets nor closes it.
    pub is_standard_stream: bool,
    #[serde(with = "ambit_codec::optional")]
    pub initial: Option<Arc<[Initial]>>,
    /// All that is ever stored in it, where that is known.
    #[serde(with = "ambit_codec::optional")]
    pub stores: Option<Arc<[Stored]>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stored {
    /// The positions of its first bit. Without `bits`, of all that are written.
    pub positions: Int,
    pub bits: Option<i128>,
    pub ty: Type,
    pub fact: Fact,
    pub trend: Trend,
}

/// How a stored value compares with the one that it replaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Trend {
    Any,
    Rises,
    Falls,
}

/// What one function does with globals.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Uses {
    pub stores: Vec<(Name, Stored)>,
    /// The globals whose address it lets out.
    pub escapes: Vec<Name>,
    /// Those whose address it passes to a function of the program.
    pub lends: Vec<Name>,
}
