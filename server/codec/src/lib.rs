//! Plain data as bytes, and digests of it. Both hold for one build of Ambit, in any process.

mod digest;

pub mod word;

pub mod words;

pub mod shared;

pub mod optional;

mod bytes;

pub use bytes::{compressed, decode, decompressed, digest_of, encode};
pub use digest::{Digest, Digester};
pub use word::Word;
