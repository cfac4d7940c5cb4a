//! An LRU cache that bounds the memory which per-point results take.
//!
//! Queries keep small results for good. A function's whole analysis is large, so its query holds it
//! through a [`CacheEntry`], which is evicted when others need the room. Analysis is deterministic, so
//! whoever asks later makes the same one again. salsa's own eviction waits for an edit, and a large
//! file outgrows any budget before the first.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use ambit_analysis::Analysis;

pub(crate) struct LruCache {
    /// In bytes.
    pub capacity: AtomicUsize,
    used: Arc<AtomicUsize>,
    clock: AtomicUsize,
    slots: Mutex<Vec<Weak<Slot>>>,
}

pub(crate) struct CacheEntry(Arc<Slot>);

#[derive(Default)]
struct Slot {
    resident: Mutex<Option<Resident>>,
    last_use: AtomicUsize,
}

struct Resident {
    analysis: Arc<Analysis>,
    weight: usize,
    used: Arc<AtomicUsize>,
}

impl Default for LruCache {
    fn default() -> LruCache {
        let (used, clock, slots) = Default::default();
        LruCache {
            capacity: usize::MAX.into(),
            used,
            clock,
            slots,
        }
    }
}

impl LruCache {
    pub fn insert(&self, analysis: Analysis) -> CacheEntry {
        let entry = CacheEntry::evicted();
        self.store(&entry, analysis);
        entry
    }

    /// The analysis, which is made again if it has been evicted.
    pub fn get(&self, entry: &CacheEntry, make: impl FnOnce() -> Analysis) -> Arc<Analysis> {
        entry
            .0
            .last_use
            .store(self.clock.fetch_add(1, Relaxed) + 1, Relaxed);
        let resident = lock(&entry.0.resident)
            .as_ref()
            .map(|it| Arc::clone(&it.analysis));
        resident.unwrap_or_else(|| self.store(entry, make()))
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// The newest stays, even if it is larger than the capacity.
    fn store(&self, entry: &CacheEntry, analysis: Analysis) -> Arc<Analysis> {
        let (weight, capacity) = (analysis.weight(), self.capacity.load(Relaxed));
        let (analysis, mut slots) = (Arc::new(analysis), lock(&self.slots));
        let is_full = self.used() + weight > capacity;
        if is_full || slots.len() == slots.capacity() {
            slots.retain(|it| it.upgrade().is_some_and(|it| lock(&it.resident).is_some()));
        }
        if is_full {
            let mut all: Vec<Arc<Slot>> = slots.iter().filter_map(Weak::upgrade).collect();
            all.sort_by_cached_key(|it| it.last_use.load(Relaxed));
            // Some more than is needed is evicted, so that the next few find room.
            for slot in all
                .iter()
                .take_while(|_| self.used() + weight > capacity - capacity / 8)
            {
                *lock(&slot.resident) = None;
            }
        }
        self.used.fetch_add(weight, Relaxed);
        let resident = Resident {
            analysis: Arc::clone(&analysis),
            weight,
            used: Arc::clone(&self.used),
        };
        *lock(&entry.0.resident) = Some(resident);
        entry
            .0
            .last_use
            .store(self.clock.fetch_add(1, Relaxed) + 1, Relaxed);
        slots.push(Arc::downgrade(&entry.0));
        analysis
    }
}

impl CacheEntry {
    /// For an analysis that is made when it is first asked for.
    pub fn evicted() -> CacheEntry {
        CacheEntry(Arc::default())
    }

    /// Makes it the least recently used.
    pub fn mark_evictable(&self) {
        self.0.last_use.store(0, Relaxed);
    }
}

impl Drop for Resident {
    fn drop(&mut self) {
        self.used.fetch_sub(self.weight, Relaxed);
    }
}

/// Nothing that is locked here is left half-changed by a panic.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
