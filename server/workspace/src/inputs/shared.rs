//! What all snapshots of the database share outside salsa: the file table, caches and counters.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::hash::Hash;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use ambit_preprocess::{Preprocessed, SharedHeaders, Symbol};
use ambit_syntax::{Item, KeptTree, Outline};
use dashmap::{DashMap, DashSet};
use rustc_hash::FxBuildHasher;

use super::digests::KnownDigests;
use super::lru::{LruCache, lock};
use super::{File, Unit};
use crate::config::Build;
use crate::disk::Stamp;
use crate::store::Store;

/// A syntax tree takes about a hundred bytes for each token.
const MOST_TREES: usize = 16;

/// What lives beside salsa. Queries use it only to save work, never to get another result.
#[derive(Default)]
pub struct Shared {
    pub(super) by_name: DashMap<PathBuf, File>,
    pub(super) by_identity: DashMap<PathBuf, TrackedFile>,
    pub(super) resources: DashMap<PathBuf, TrackedFile>,
    /// The names that lead through a symbolic link, each with its identity.
    pub(super) linked: DashMap<PathBuf, PathBuf>,
    /// The units whose tokens and syntax trees are kept for the next edit.
    pub(crate) edited: DashSet<Unit>,
    pub(crate) front_ends: DashMap<Unit, Arc<(Arc<Build>, Preprocessed, Outline)>>,
    /// Those of the functions that were lowered last, oldest first.
    pub(super) trees: Mutex<VecDeque<((Unit, Symbol), KeptTree)>>,
    pub(crate) headers: SharedHeaders,
    pub(crate) analyses: LruCache,
    pub(super) resource_names: DashSet<PathBuf>,
    pub(super) root: OnceLock<Option<PathBuf>>,
    pub(super) store: OnceLock<Arc<Store>>,

    pub(crate) digests: KnownDigests,
    /// One of each item that headers have given. Most stand alike in many units.
    pub(super) items: DashSet<Arc<Item>, FxBuildHasher>,
    pub(super) sources: DashSet<Arc<String>, FxBuildHasher>,
    /// Whether a huge program has been linked.
    is_saving_memory: AtomicBool,
    counts: [AtomicUsize; 8],
}

#[derive(Clone, Copy)]
pub(super) struct TrackedFile {
    pub(super) file: File,
    /// Whether the editor's text counts instead of the disk's.
    pub(super) is_open: bool,
    pub(super) stamp: Stamp,
}

/// How often the costly queries have run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub expanded_chunks: usize,
    /// Headers that a file included and that had to be read, since no other had read them so.
    pub read_headers: usize,
    pub edited_trees: usize,
    pub lowered: usize,
    /// First passes, and second ones.
    pub analyzed: usize,
    pub refined: usize,
    /// Analyses of the threads of a whole program, and of its pointers.
    pub followed_threads: usize,
    pub followed_pointers: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    ExpandedChunks,
    ReadHeaders,
    EditedTrees,
    Lowered,
    Analyzed,
    Refined,
    FollowedThreads,
    FollowedPointers,
}

impl Shared {
    pub fn store(&self) -> Option<&Store> {
        self.store.get().map(|it| &**it)
    }

    pub(crate) fn root(&self) -> Option<&Path> {
        self.root.get_or_init(|| None).as_deref()
    }

    /// From the root, where it lies below that.
    pub fn portable<'a>(&self, path: &'a Path) -> &'a Path {
        self.root()
            .and_then(|it| path.strip_prefix(it).ok())
            .unwrap_or(path)
    }

    /// A text with a mark wherever a quoted path starts with the root.
    pub fn without_root<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self
            .root()
            .and_then(Path::to_str)
            .filter(|it| text.contains(it))
        {
            Some(root) => text.replace(&format!("\"{root}/"), "\"\0/").into(),
            None => text.into(),
        }
    }

    /// The root, where some bytes spell it. They then hold only for this checkout.
    pub fn root_in(&self, bytes: &[u8]) -> Option<&Path> {
        self.root()
            .filter(|it| memchr::memmem::find(bytes, it.as_os_str().as_encoded_bytes()).is_some())
    }

    /// Makes an item of a header use the memory of an equal one.
    pub(crate) fn share(&self, item: &mut Arc<Item>, source: &mut Option<Arc<String>>) {
        intern(&self.items, item);
        source.iter_mut().for_each(|it| intern(&self.sources, it));
    }

    pub(crate) fn save_memory(&self) {
        self.is_saving_memory.store(true, Ordering::Relaxed);
    }

    pub(crate) fn is_saving_memory(&self) -> bool {
        self.is_saving_memory.load(Ordering::Relaxed)
    }

    pub(crate) fn take_tree(&self, key: (Unit, Symbol)) -> KeptTree {
        let mut trees = lock(&self.trees);
        let index = trees.iter().position(|it| it.0 == key);
        index
            .and_then(|it| trees.remove(it))
            .map(|it| it.1)
            .unwrap_or_default()
    }

    pub(crate) fn keep_tree(&self, key: (Unit, Symbol), tree: KeptTree) {
        if self.edited.contains(&key.0) {
            let mut trees = lock(&self.trees);
            trees.push_back((key, tree));
            if trees.len() > MOST_TREES {
                trees.pop_front();
            }
        }
    }

    pub(crate) fn count(&self, counter: Counter, amount: usize) {
        self.counts[counter as usize].fetch_add(amount, Ordering::Relaxed);
    }

    pub(super) fn take_counts(&self) -> Counts {
        let [
            expanded_chunks,
            read_headers,
            edited_trees,
            lowered,
            analyzed,
            refined,
            followed_threads,
            followed_pointers,
        ] = self
            .counts
            .each_ref()
            .map(|count| count.swap(0, Ordering::Relaxed));
        Counts {
            expanded_chunks,
            read_headers,
            edited_trees,
            lowered,
            analyzed,
            refined,
            followed_threads,
            followed_pointers,
        }
    }
}

fn intern<T: Eq + Hash>(all: &DashSet<Arc<T>, FxBuildHasher>, own: &mut Arc<T>) {
    match all.get(&**own).map(|it| Arc::clone(&it)) {
        Some(known) => *own = known,
        None => _ = all.insert(Arc::clone(own)),
    }
}
