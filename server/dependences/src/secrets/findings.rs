//! What the analysis says of each function.

use std::sync::Arc;

use ambit_ir::{Block, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::{Level, Taint};

/// A function that a secret reaches.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Reached {
    /// In the order of their sites.
    pub decisions: Vec<Decision>,
    /// The values that depend on a secret.
    pub secrets: FxHashSet<Value>,
    /// Whether it may get secrets in ways that were not followed. Nothing is then proved.
    pub is_incomplete: bool,
}

/// An operation that a secret must not decide.
#[derive(Debug, PartialEq, Eq)]
pub struct Decision {
    pub site: Site,
    pub sink: Sink,
    pub level: Level,
    /// The operand that has this level.
    pub operand: Value,
    /// One of the secrets, unless it is public.
    pub secret: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Site {
    Instruction(Value),
    Exit(Block),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sink {
    Branch,
    /// Which function a pointer calls.
    Callee,
    Address,
    /// How many bytes are copied or allocated.
    Size,
    Division,
    /// By a constant power of two, which compilers tend to make a shift.
    Halving,
    Output,
    /// A library function that branches on its data.
    Scan,
    /// Code out of sight, which may do any of these.
    Unseen,
}

/// The worst that any context of a function has shown.
#[derive(Default)]
pub(super) struct Observed {
    pub decisions: FxHashMap<(Site, Sink), (Taint, Value)>,
    pub secrets: FxHashSet<Value>,
    pub has_secret: bool,
    pub is_incomplete: bool,
    /// Whether a call of it with secrets has been passed over.
    pub is_lost: bool,
}

impl Observed {
    pub fn finish(self, names: &[Arc<str>], is_incomplete: bool) -> Option<Reached> {
        let decision = |((site, sink), (taint, operand)): (_, (Taint, _))| {
            let secret = names
                .get(taint.source as usize)
                .filter(|_| taint.level != Level::Public)
                .cloned();
            Decision {
                site,
                sink,
                level: taint.level,
                operand,
                secret,
            }
        };
        let mut decisions: Vec<Decision> = self.decisions.into_iter().map(decision).collect();
        decisions.sort_by_key(|it| (it.site, it.sink));
        let is_incomplete = is_incomplete || self.is_incomplete || self.is_lost;
        (self.has_secret || self.is_lost).then_some(Reached {
            decisions,
            secrets: self.secrets,
            is_incomplete,
        })
    }
}
