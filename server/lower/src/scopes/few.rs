//! A map for the names of one declaration. Most have one, and a large program has millions of declarations.

use std::hash::BuildHasher;

use ambit_preprocess::Symbol;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Sorted by the hashes of the names.
pub(crate) struct Few<V>(Box<[(Symbol, V)]>);

impl<V> Few<V> {
    pub fn get(&self, name: &Symbol) -> Option<&V> {
        let first = self.0.partition_point(|it| hash(it.0) < hash(*name));
        let mut alike = self.0[first..]
            .iter()
            .take_while(|it| hash(it.0) == hash(*name));
        alike.find(|it| it.0 == *name).map(|it| &it.1)
    }
}

impl<V> From<FxHashMap<Symbol, V>> for Few<V> {
    fn from(map: FxHashMap<Symbol, V>) -> Few<V> {
        let mut all = Vec::with_capacity(map.len());
        all.extend(map);
        all.sort_unstable_by_key(|it| hash(it.0));
        Few(all.into())
    }
}

fn hash(name: Symbol) -> u64 {
    FxBuildHasher.hash_one(name)
}
