//! For `#[serde(with)]` on a name from the source, which lasts as long as the process.

use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashSet;
use serde::{Deserialize, Deserializer, Serializer};

/// Under this name, serde does not try to borrow it from the bytes.
pub type Word = &'static str;

pub fn serialize<S: Serializer>(word: &Word, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(word)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Word, D::Error> {
    <&str>::deserialize(deserializer).map(intern)
}

pub(crate) fn intern(text: &str) -> Word {
    static KNOWN: LazyLock<Mutex<FxHashSet<Word>>> = LazyLock::new(Mutex::default);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    known.get(text).copied().unwrap_or_else(|| {
        let word: Word = Box::leak(text.into());
        known.insert(word);
        word
    })
}
