//! The readings of headers that all the files of a project share.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use dashmap::DashMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Lookup;
use crate::inclusion::Inclusions;
use crate::macros::Macro;
use crate::source::SourceText;
use crate::state::Pragmas;
use crate::symbol::Symbol;
use crate::token::{Flags, Token};

/// How many readings of one header are kept. They differ in the macros before it.
const MOST_READINGS: usize = 8;

/// Past about so many bytes, the half that was used longest ago goes. In a large project most readings are never used again.
const CAPACITY: usize = 48 << 20;

/// For a macro or a path.
const BYTES_PER_ENTRY: usize = 160;

#[derive(Default)]
pub struct SharedHeaders {
    all: DashMap<Key, Vec<Arc<Reading>>, FxBuildHasher>,
    clock: AtomicUsize,
    /// At least the bytes of all.
    weight: AtomicUsize,
}

pub(crate) type Definitions = FxHashMap<Symbol, Option<Arc<Macro>>>;

/// A header, and how those that it includes are found.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    pub path: PathBuf,
    pub found_in: Option<usize>,
    pub search: Vec<PathBuf>,
    pub quote_only: usize,
    pub system: Vec<PathBuf>,
    pub is_system: bool,
    pub pack: u8,
}

pub(crate) struct Reading {
    pub text: Arc<SourceText>,
    pub asked: Definitions,
    pub defined: Definitions,
    pub lookups: Vec<Lookup>,
    /// The headers that it found, each with whether `#pragma once` had ruled it out before.
    pub found: Vec<(Arc<SourceText>, bool)>,
    pub once: Vec<Arc<SourceText>>,
    pub include_guards: Vec<(PathBuf, Symbol)>,
    pub before: (Pragmas, Flags),
    pub after: (Pragmas, Flags),
    pub tokens: Vec<Token>,
    pub inclusions: Inclusions,
    pub last_use: AtomicUsize,
}

impl SharedHeaders {
    pub fn clear(&self) {
        self.all.clear();
        self.weight.store(0, Relaxed);
    }

    /// The newest reading that fits.
    pub(crate) fn find(&self, key: &Key, fits: impl Fn(&Reading) -> bool) -> Option<Arc<Reading>> {
        // Whether one fits may take other files, so no lock is held for that.
        let known = self.all.get(key).map(|it| it.clone())?;
        known
            .into_iter()
            .rfind(|it| fits(it))
            .inspect(|it| self.touch(it))
    }

    pub(crate) fn add(&self, key: Key, reading: Reading) {
        self.touch(&reading);
        if self.weight.fetch_add(reading.weight(), Relaxed) > CAPACITY {
            self.evict();
        }
        let mut known = self.all.entry(key).or_default();
        known.retain(|it| it.text == reading.text);
        if known.len() == MOST_READINGS {
            known.remove(0);
        }
        known.push(Arc::new(reading));
    }

    fn touch(&self, reading: &Reading) {
        reading
            .last_use
            .store(self.clock.fetch_add(1, Relaxed), Relaxed);
    }

    fn evict(&self) {
        let mut all = Vec::new();
        for known in &self.all {
            all.extend(
                known
                    .iter()
                    .map(|it| (it.last_use.load(Relaxed), it.weight())),
            );
        }
        all.sort_unstable();
        let (mut kept, mut oldest) = (0, 0);
        for (last_use, weight) in all.into_iter().rev() {
            if kept > CAPACITY / 2 {
                break;
            }
            (kept, oldest) = (kept + weight, last_use);
        }
        self.weight.store(kept, Relaxed);
        self.all.retain(|_, known| {
            known.retain(|it| it.last_use.load(Relaxed) >= oldest);
            !known.is_empty()
        });
    }
}

impl Reading {
    fn weight(&self) -> usize {
        size_of_val(&self.tokens[..])
            + BYTES_PER_ENTRY
                * (self.defined.len() + self.lookups.len() + self.include_guards.len())
            + size_of::<(Symbol, usize)>() * self.asked.capacity()
    }
}
