//! The digests of values that many functions are told of, each made once.

use std::any::Any;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use ambit_codec::Digest;
use dashmap::DashMap;
use rustc_hash::FxBuildHasher;

/// After so many new ones, those of dropped values are forgotten.
const SWEEP: usize = 1 << 14;

#[derive(Default)]
pub(crate) struct KnownDigests {
    /// The weak pointer keeps another value from getting the same address.
    by_address: DashMap<usize, (Weak<dyn Any + Send + Sync>, Digest), FxBuildHasher>,
    added: AtomicUsize,
}

impl KnownDigests {
    pub fn of<T: Any + Send + Sync>(
        &self,
        value: &Arc<T>,
        make: impl FnOnce(&T) -> Digest,
    ) -> Digest {
        let address = Arc::as_ptr(value).addr();
        if let Some(known) = self.by_address.get(&address) {
            return known.1;
        }
        if self.added.fetch_add(1, Relaxed).is_multiple_of(SWEEP) {
            self.by_address.retain(|_, it| it.0.strong_count() > 0);
        }
        let (digest, weak) = (make(value), Arc::downgrade(value));
        self.by_address.insert(address, (weak, digest));
        digest
    }
}
