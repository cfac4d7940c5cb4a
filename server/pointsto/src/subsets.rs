//! Sets that include each other, grown to their least solution. Only what is new in a set is passed on.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;

pub(crate) type Set = usize;

/// `W` says what to do with each element that a set gains.
pub(crate) struct Subsets<W> {
    same: UnionFind<usize>,
    sets: Vec<Data<W>>,
    edges: FxHashSet<(Set, Set)>,
    pending: VecDeque<Set>,
    /// Elements that are passed on as element 0.
    pub merged: FixedBitSet,
    /// About how many words have been looked at.
    pub work: usize,
    /// About how many bits the sets take.
    pub size: usize,
}

struct Data<W> {
    all: FixedBitSet,
    /// The set is pending while this is not empty.
    new: FixedBitSet,
    supersets: Vec<Set>,
    watchers: Vec<W>,
}

impl<W> Default for Data<W> {
    fn default() -> Data<W> {
        Data {
            all: FixedBitSet::new(),
            new: FixedBitSet::new(),
            supersets: Vec::new(),
            watchers: Vec::new(),
        }
    }
}

impl<W: Copy + Ord> Subsets<W> {
    pub fn new() -> Subsets<W> {
        Subsets {
            same: UnionFind::new_empty(),
            sets: Vec::new(),
            edges: FxHashSet::default(),
            pending: VecDeque::new(),
            merged: FixedBitSet::new(),
            work: 0,
            size: 0,
        }
    }

    pub fn add_set(&mut self) -> Set {
        self.sets.push(Data::default());
        self.same.new_set()
    }

    /// The same for all sets that have been unified.
    pub fn representative(&self, set: Set) -> Set {
        self.same.find(set)
    }

    pub fn elements(&self, set: Set) -> &FixedBitSet {
        &self.sets[self.same.find(set)].all
    }

    pub fn insert(&mut self, set: Set, element: usize) {
        let set = self.same.find_mut(set);
        let data = &mut self.sets[set];
        if !data.all.contains(element) {
            self.pending.extend(data.new.is_empty().then_some(set));
            self.size += element.saturating_sub(data.all.len());
            data.all.grow_and_insert(element);
            data.new.grow_and_insert(element);
        }
    }

    pub fn flow(&mut self, from: Set, to: Set) {
        let (from, to) = (self.same.find_mut(from), self.same.find_mut(to));
        if from != to && self.edges.insert((from, to)) {
            self.sets[from].supersets.push(to);
            let all = std::mem::take(&mut self.sets[from].all);
            self.extend(to, &all);
            self.sets[from].all = all;
        }
    }

    /// A new set with what some others hold now.
    pub fn union(&mut self, sets: impl IntoIterator<Item = Set>) -> Set {
        let (mut all, own) = (FixedBitSet::new(), self.add_set());
        sets.into_iter()
            .for_each(|it| all.union_with(self.elements(it)));
        self.sets[own].all = all;
        own
    }

    /// Makes two sets one.
    pub fn unify(&mut self, a: Set, b: Set) {
        let (a, b) = (self.same.find_mut(a), self.same.find_mut(b));
        if self.same.union(a, b) {
            let kept = self.same.find(a);
            let gone = std::mem::take(&mut self.sets[a + b - kept]);
            let data = &mut self.sets[kept];
            data.all.union_with(&gone.all);
            data.supersets.extend(gone.supersets);
            data.watchers.extend(gone.watchers);
            self.repeat(kept);
        }
    }

    /// A watcher may be told of an element more than once.
    pub fn watch(&mut self, set: Set, watcher: W) {
        let set = self.same.find_mut(set);
        self.sets[set].watchers.push(watcher);
        self.repeat(set);
    }

    /// Passes on what one set has gained, and gives that with the set's watchers.
    pub fn step(&mut self) -> Option<(FixedBitSet, Vec<W>)> {
        let set = self.pending.pop_front()?;
        let data = &mut self.sets[set];
        let (mut new, mut supersets) = (
            std::mem::take(&mut data.new),
            std::mem::take(&mut data.supersets),
        );
        if !new.is_disjoint(&self.merged) {
            new = new.difference(&self.merged).chain([0]).collect();
            data.all.insert(0);
        }
        supersets
            .iter_mut()
            .for_each(|it| *it = self.same.find_mut(*it));
        supersets.sort_unstable();
        supersets.dedup();
        supersets.iter().for_each(|&it| self.extend(it, &new));
        let data = &mut self.sets[set];
        data.supersets = supersets;
        data.watchers.sort_unstable();
        data.watchers.dedup();
        Some((new, data.watchers.clone()))
    }

    fn extend(&mut self, set: Set, more: &FixedBitSet) {
        self.work += 1 + more.len() / 256;
        let data = &mut self.sets[set];
        if !more.is_subset(&data.all) {
            self.size += more.len().saturating_sub(data.all.len());
            let mut new = more.clone();
            new.difference_with(&data.all);
            self.pending.extend(data.new.is_empty().then_some(set));
            data.all.union_with(&new);
            data.new.union_with(&new);
        }
    }

    fn repeat(&mut self, set: Set) {
        let data = &mut self.sets[set];
        if !data.all.is_empty() {
            self.pending.extend(data.new.is_empty().then_some(set));
            data.new = data.all.clone();
        }
    }
}
