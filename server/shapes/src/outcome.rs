//! What a run has found, in its function and in those that it has gone into.

use ambit_ir::{Check, CheckKind, Name, Value};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// Whether it has gone into each callee that has a body.
    pub is_whole: bool,
    pub(crate) doubts: FxHashSet<(Name, Place, CheckKind)>,
    /// The worst for each call on the way to an acquisition.
    pub(crate) fates: FxHashMap<(Name, Value), Fate>,
    pub(crate) sightings: FxHashMap<(Name, Value), Sighting>,
    /// The function's own releases that lose something in each heap, with a call of its own that has acquired that.
    pub losses: Vec<(Value, Value)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Check(Check),
    Call(Value),
}

/// From best to worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fate {
    /// Or it is still in use when the program ends.
    #[default]
    Released,
    Returned,
    HandedOver,
    Lost,
}

/// What a variable has been seen to point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sighting {
    /// Whether that was always null, or a resource that the run has kept to itself.
    pub is_owned: bool,
    pub fewest_nodes: i128,
    /// The most that a node has: none unless it was chained to others, 1 in a list, and more in a tree.
    pub links: usize,
}

/// The kinds that a run judges.
pub(crate) const KINDS: [CheckKind; 6] = [
    CheckKind::NullDereference,
    CheckKind::DanglingPointer,
    CheckKind::InvalidFree,
    CheckKind::OutOfBounds,
    CheckKind::Uninitialized,
    CheckKind::Assertion,
];

impl Outcome {
    pub fn proves(&self, function: &Name, place: Place, kind: CheckKind) -> bool {
        KINDS.contains(&kind) && !self.doubts.contains(&(function.clone(), place, kind))
    }

    pub fn fate(&self, function: &Name, call: Value) -> Fate {
        self.fates
            .get(&(function.clone(), call))
            .copied()
            .unwrap_or_default()
    }

    pub fn sighting(&self, function: &Name, observation: Value) -> Option<Sighting> {
        self.sightings
            .get(&(function.clone(), observation))
            .copied()
    }
}

impl Sighting {
    pub fn join(self, other: Sighting) -> Sighting {
        Sighting {
            is_owned: self.is_owned && other.is_owned,
            fewest_nodes: self.fewest_nodes.min(other.fewest_nodes),
            links: self.links.max(other.links),
        }
    }
}
