//! Bounds the memory that per-point results take.
//!
//! Queries keep small results for good. A function's whole analysis is large, so its query holds it
//! through a [`Kept`], which lets go of it when others need the room. Analysis is deterministic, so
//! whoever asks later makes the same one again. salsa's own eviction waits for an edit, and a large
//! file outgrows any budget before the first.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use ambit_analysis::Analysis;

pub(crate) struct Shelf {
    /// In bytes.
    pub room: AtomicUsize,
    used: Arc<AtomicUsize>,
    clock: AtomicUsize,
    slots: Mutex<Vec<Weak<Slot>>>,
}

pub(crate) struct Kept(Arc<Slot>);

struct Slot {
    held: Mutex<Option<Held>>,
    last_use: AtomicUsize,
}

struct Held {
    analysis: Arc<Analysis>,
    weight: usize,
    used: Arc<AtomicUsize>,
}

impl Default for Shelf {
    fn default() -> Shelf {
        let (used, clock, slots) = Default::default();
        Shelf { room: usize::MAX.into(), used, clock, slots }
    }
}

impl Shelf {
    pub fn keep(&self, analysis: Analysis) -> Kept {
        let kept = Kept(Arc::new(Slot { held: Mutex::new(None), last_use: AtomicUsize::new(0) }));
        self.put(&kept, analysis);
        kept
    }

    /// The analysis, which is made again if it has had to go.
    pub fn get(&self, kept: &Kept, make: impl FnOnce() -> Analysis) -> Arc<Analysis> {
        kept.0.last_use.store(self.clock.fetch_add(1, Relaxed) + 1, Relaxed);
        let held = lock(&kept.0.held).as_ref().map(|it| Arc::clone(&it.analysis));
        held.unwrap_or_else(|| self.put(kept, make()))
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// The newest stays, even if it is larger than all the room.
    fn put(&self, kept: &Kept, analysis: Analysis) -> Arc<Analysis> {
        let (weight, room) = (analysis.weight(), self.room.load(Relaxed));
        let (analysis, mut slots) = (Arc::new(analysis), lock(&self.slots));
        let is_full = self.used() + weight > room;
        if is_full || slots.len() == slots.capacity() {
            slots.retain(|it| it.upgrade().is_some_and(|it| lock(&it.held).is_some()));
        }
        if is_full {
            let mut all: Vec<Arc<Slot>> = slots.iter().filter_map(Weak::upgrade).collect();
            all.sort_by_cached_key(|it| it.last_use.load(Relaxed));
            // Some more than is needed goes, so that the next few find room.
            for slot in all.iter().take_while(|_| self.used() + weight > room - room / 8) {
                *lock(&slot.held) = None;
            }
        }
        self.used.fetch_add(weight, Relaxed);
        let held = Held { analysis: Arc::clone(&analysis), weight, used: Arc::clone(&self.used) };
        *lock(&kept.0.held) = Some(held);
        kept.0.last_use.store(self.clock.fetch_add(1, Relaxed) + 1, Relaxed);
        slots.push(Arc::downgrade(&kept.0));
        analysis
    }
}

impl Kept {
    /// Makes it the first to go.
    pub fn set_aside(&self) {
        self.0.last_use.store(0, Relaxed);
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.used.fetch_sub(self.weight, Relaxed);
    }
}

/// Nothing that is locked here is left half-changed by a panic.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
