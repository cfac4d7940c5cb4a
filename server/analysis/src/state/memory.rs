//! The state of the objects in one region.

use std::collections::BTreeMap;
use std::sync::Arc;

use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Function, Storage, Type};
use serde::{Deserialize, Serialize};

use crate::state::{Cell, Contents, Fact, Init, Target};

/// An object without an entry is in its resting state: a local is dead, an allocation has not
/// happened, and of a global or a parameter's object nothing is known.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    pub(crate) states: BTreeMap<Target, Shared>,
    /// Whether anything may have been freed that the function did not allocate.
    pub(crate) has_freed_foreign: bool,
    /// Whether nothing at all is known of objects without an entry.
    is_forgotten: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shared(pub Arc<State>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub contents: Contents,
    pub life: Life,
    /// In bytes.
    pub size: Int,
    /// What it goes back to without an entry, so that joining needs nothing else.
    pub rest: Rest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Life {
    Alive,
    Dead,
    /// Dead on some of the paths that lead here.
    Sometimes,
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Rest {
    Dead,
    Absent,
    Alive(Init),
}

/// The sizes that an object can have.
const SIZES: Interval = Interval {
    low: 0,
    high: (1 << 63) - 1,
};

impl PartialEq for Shared {
    fn eq(&self, other: &Shared) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Life {
    pub fn join(self, other: Life) -> Life {
        match (self, other) {
            _ if self == other => self,
            (Life::Unknown, _) | (_, Life::Unknown) => Life::Unknown,
            _ => Life::Sometimes,
        }
    }
}

impl State {
    /// An object that has just been made, or that nothing has touched.
    pub fn new(function: &Function, target: Target) -> State {
        let data = &function.objects[target.object];
        let rest = match data.storage {
            Storage::Local => Rest::Dead,
            Storage::Heap => Rest::Absent,
            Storage::Parameter(_) => Rest::Alive(Init::AsEntered),
            _ => Rest::Alive(Init::Yes),
        };
        let cell = if let Rest::Alive(init) = rest {
            Cell::unknown(init)
        } else {
            Cell::UNWRITTEN
        };
        let size = data
            .size
            .map_or(SIZES.into(), |size| Int::exactly(size.into()));
        State {
            contents: Contents::of(cell),
            life: Life::Alive,
            size,
            rest,
        }
    }

    pub fn combine(
        &self,
        other: &State,
        facts: &dyn Fn(Type, &Fact, &Fact) -> Fact,
        widens: bool,
    ) -> State {
        let size = if widens {
            self.size
                .widen(&other.size, &[])
                .within(SIZES)
                .unwrap_or(SIZES.into())
        } else {
            self.size.join(&other.size)
        };
        // What a dead object held does not matter.
        let contents = match (self.life, other.life) {
            (Life::Dead, _) => other.contents.clone(),
            (_, Life::Dead) => self.contents.clone(),
            _ => self.contents.combine(&other.contents, facts),
        };
        State {
            contents,
            life: self.life.join(other.life),
            size,
            rest: self.rest,
        }
    }

    /// The same object without an entry, unless it then does not exist.
    fn at_rest(&self, is_forgotten: bool) -> Option<State> {
        let (cell, life, size) = match self.rest {
            _ if is_forgotten => (Cell::unknown(Init::Maybe), Life::Unknown, SIZES.into()),
            Rest::Absent => return None,
            Rest::Dead => (Cell::UNWRITTEN, Life::Dead, self.size),
            Rest::Alive(init) => (Cell::unknown(init), Life::Alive, self.size),
        };
        Some(State {
            contents: Contents::of(cell),
            life,
            size,
            rest: self.rest,
        })
    }
}

impl Memory {
    pub(crate) fn forgotten() -> Memory {
        Memory {
            states: BTreeMap::new(),
            has_freed_foreign: true,
            is_forgotten: true,
        }
    }

    pub(crate) fn state(&self, function: &Function, target: Target) -> Option<Arc<State>> {
        match self.states.get(&target) {
            Some(shared) => Some(Arc::clone(&shared.0)),
            None => State::new(function, target)
                .at_rest(self.is_forgotten)
                .map(Arc::new),
        }
    }

    pub(crate) fn set(&mut self, target: Target, state: State) {
        let is_at_rest = state.at_rest(self.is_forgotten).is_some_and(|rest| {
            rest == state || (rest.life, state.life) == (Life::Dead, Life::Dead)
        });
        if is_at_rest {
            self.states.remove(&target);
        } else {
            self.states.insert(target, Shared(Arc::new(state)));
        }
    }

    fn combine(
        &self,
        other: &Memory,
        facts: &dyn Fn(Type, &Fact, &Fact) -> Fact,
        widens: bool,
    ) -> Memory {
        let mut combined = Memory {
            states: BTreeMap::new(),
            has_freed_foreign: self.has_freed_foreign || other.has_freed_foreign,
            is_forgotten: self.is_forgotten || other.is_forgotten,
        };
        for (&target, own) in &self.states {
            match other.states.get(&target) {
                Some(theirs) if own == theirs => _ = combined.states.insert(target, own.clone()),
                Some(theirs) => combined.set(target, own.0.combine(&theirs.0, facts, widens)),
                None => match own.0.at_rest(other.is_forgotten) {
                    Some(theirs) => combined.set(target, own.0.combine(&theirs, facts, widens)),
                    None => _ = combined.states.insert(target, own.clone()),
                },
            }
        }
        for (&target, theirs) in other
            .states
            .iter()
            .filter(|(target, _)| !self.states.contains_key(target))
        {
            match theirs.0.at_rest(self.is_forgotten) {
                Some(own) => combined.set(target, own.combine(&theirs.0, facts, widens)),
                None => _ = combined.states.insert(target, theirs.clone()),
            }
        }
        combined
    }
}

impl Lattice for Memory {
    fn includes(&self, other: &Memory) -> bool {
        let keep_or_join = |_, own: &Fact, theirs: &Fact| {
            if own.includes(theirs) {
                own.clone()
            } else {
                own.join(theirs)
            }
        };
        self.combine(other, &keep_or_join, false) == *self
    }

    fn join(&self, other: &Memory) -> Memory {
        self.combine(other, &|_, a, b| a.join(b), false)
    }

    fn meet(&self, _: &Memory) -> Option<Memory> {
        Some(self.clone())
    }

    /// A cell has no thresholds of its own, but signs matter to all.
    fn widen(&self, next: &Memory, _: &[i128]) -> Memory {
        self.combine(next, &|ty, old, new| old.widen_as(ty, new, &[-1, 0]), true)
    }
}
