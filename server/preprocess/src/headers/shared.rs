//! The readings of headers that all the files of a project share.

use std::path::PathBuf;
use std::sync::Arc;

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

#[derive(Default)]
pub struct SharedHeaders(DashMap<Key, Vec<Arc<Reading>>, FxBuildHasher>);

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
}

impl SharedHeaders {
    pub fn clear(&self) {
        self.0.clear();
    }

    pub(crate) fn readings(&self, key: &Key) -> Vec<Arc<Reading>> {
        self.0.get(key).map(|it| it.clone()).unwrap_or_default()
    }

    pub(crate) fn add(&self, key: Key, reading: Reading) {
        let mut known = self.0.entry(key).or_default();
        known.retain(|it| it.text == reading.text);
        if known.len() == MOST_READINGS {
            known.remove(0);
        }
        known.push(Arc::new(reading));
    }
}
