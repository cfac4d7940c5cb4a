//! Names for contents.

use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

/// BLAKE3 is fastest on long runs of bytes.
const BLOCK: usize = 16 << 10;

/// The first half of a BLAKE3 hash.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct Digest(pub [u8; 16]);

/// Takes in values one by one. None may hash an address or the number of a symbol, which differ from run to run.
#[derive(Default)]
pub struct Digester {
    pending: Vec<u8>,
    state: Option<Box<blake3::Hasher>>,
}

impl Digest {
    pub fn of_bytes(bytes: &[u8]) -> Digest {
        Digest::of_hash(blake3::hash(bytes))
    }

    pub fn of_file(file: std::fs::File) -> std::io::Result<Digest> {
        Ok(Digest::of_hash(
            blake3::Hasher::new().update_reader(file)?.finalize(),
        ))
    }

    pub fn of(value: impl Hash) -> Digest {
        let mut digester = Digester::default();
        digester.add(value);
        digester.digest()
    }

    fn of_hash(hash: blake3::Hash) -> Digest {
        Digest(std::array::from_fn(|it| hash.as_bytes()[it]))
    }
}

impl Digester {
    pub fn add(&mut self, value: impl Hash) {
        value.hash(self);
    }

    pub fn digest(&self) -> Digest {
        match &self.state {
            Some(state) => Digest::of_hash(state.clone().update(&self.pending).finalize()),
            None => Digest::of_bytes(&self.pending),
        }
    }
}

impl Hasher for Digester {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        self.pending.extend_from_slice(bytes);
        if self.pending.len() >= BLOCK {
            self.state.get_or_insert_default().update(&self.pending);
            self.pending.clear();
        }
    }

    fn finish(&self) -> u64 {
        u128::from_le_bytes(self.digest().0) as u64
    }
}
