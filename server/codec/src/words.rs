//! For `#[serde(with)]` on a list of words, or on one that may be missing.

use serde::{Deserialize, Deserializer, Serializer};

use crate::word::{Word, intern};

pub trait Words {
    fn as_words(&self) -> &[Word];
    fn from_words(words: Vec<Word>) -> Self;
}

impl Words for Vec<Word> {
    fn as_words(&self) -> &[Word] {
        self
    }

    fn from_words(words: Vec<Word>) -> Self {
        words
    }
}

impl Words for Option<Word> {
    fn as_words(&self) -> &[Word] {
        self.as_slice()
    }

    fn from_words(words: Vec<Word>) -> Self {
        words.first().copied()
    }
}

pub fn serialize<S: Serializer>(words: &impl Words, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(words.as_words())
}

pub fn deserialize<'de, T: Words, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
    Ok(T::from_words(
        Vec::<&str>::deserialize(deserializer)?
            .into_iter()
            .map(intern)
            .collect(),
    ))
}
