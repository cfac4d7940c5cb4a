//! The items of a file that may declare each name.

use std::hash::BuildHasher;
use std::sync::Arc;

use ambit_preprocess::Symbol;
use ambit_syntax::Item;
use rustc_hash::FxBuildHasher;

/// Names and positions in buckets, one after the other. A map of lists takes six times the memory, for each declaration of each
/// header in each file.
pub(super) struct Index {
    entries: Vec<(Symbol, u32)>,
    /// Where each bucket starts, and the last one ends.
    starts: Vec<u32>,
}

impl Index {
    pub fn of(items: &[Arc<Item>], names: fn(&Item) -> &[Symbol]) -> Index {
        let mut entries = Vec::from_iter(
            items
                .iter()
                .zip(0..)
                .flat_map(|(item, position)| names(item).iter().map(move |&it| (it, position))),
        );
        entries.shrink_to_fit();
        let count = entries.len() / 2 + 1;
        entries.sort_by_cached_key(|it| bucket(it.0, count));
        let mut starts = vec![0; count + 1];
        entries
            .iter()
            .for_each(|it| starts[bucket(it.0, count) + 1] += 1);
        (0..count).for_each(|it| starts[it + 1] += starts[it]);
        Index { entries, starts }
    }

    /// In rising order.
    pub fn get(&self, name: Symbol) -> impl DoubleEndedIterator<Item = usize> {
        let own = bucket(name, self.starts.len() - 1);
        let entries = &self.entries[self.starts[own] as usize..self.starts[own + 1] as usize];
        entries
            .iter()
            .filter(move |it| it.0 == name)
            .map(|it| it.1 as usize)
    }
}

fn bucket(name: Symbol, count: usize) -> usize {
    FxBuildHasher.hash_one(name) as usize % count
}
