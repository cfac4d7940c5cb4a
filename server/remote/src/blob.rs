//! Bytes under their digest, which is how a server names everything.

use bytes::Bytes;

use crate::messages::{Digest, FileNode};

/// The protocol's number for the one digest function that this client uses.
pub const SHA256: i32 = 1;

#[derive(Clone)]
pub struct Blob {
    pub digest: Digest,
    pub data: Bytes,
}

impl Blob {
    pub fn new(data: Vec<u8>) -> Self {
        Self {
            digest: digest(&data),
            data: data.into(),
        }
    }

    pub fn encode(message: &impl prost::Message) -> Self {
        Self::new(message.encode_to_vec())
    }
}

pub fn digest(data: &[u8]) -> Digest {
    let hash = ring::digest::digest(&ring::digest::SHA256, data);
    Digest {
        hash: hash.as_ref().iter().map(|it| format!("{it:02x}")).collect(),
        size_bytes: data.len() as i64,
    }
}

pub fn file(name: &str, digest: &Digest, is_executable: bool) -> FileNode {
    FileNode {
        name: name.into(),
        digest: Some(digest.clone()),
        is_executable,
    }
}
