//! A value with its shared parts, as bytes.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::digest::Digest;
use crate::shared::{Parts, with_parts};

const PLAIN: &str = "plain data has a known length";

pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let (own, parts) = with_parts(Parts::new(), || postcard::to_stdvec(value).expect(PLAIN));
    let mut bytes = postcard::to_stdvec(&parts).expect(PLAIN);
    bytes.extend(own);
    bytes
}

/// `None` where the bytes are of no such value.
pub fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (parts, own) = postcard::take_from_bytes(bytes).ok()?;
    with_parts(parts, || postcard::from_bytes(own).ok()).0
}

/// Equal for equal values, unless they have a hash map.
pub fn digest_of(value: &impl Serialize) -> Digest {
    Digest::of_bytes(&with_parts(Parts::new(), || postcard::to_stdvec(value).expect(PLAIN)).0)
}

/// With a checksum in front.
pub fn compressed(bytes: &[u8]) -> Vec<u8> {
    let packed = lz4_flex::compress_prepend_size(bytes);
    [&Digest::of_bytes(&packed).0[..], &packed].concat()
}

/// `None` where a byte has changed.
pub fn decompressed(bytes: &[u8]) -> Option<Vec<u8>> {
    let (checksum, packed) = bytes.split_first_chunk()?;
    (Digest::of_bytes(packed).0 == *checksum)
        .then(|| lz4_flex::decompress_size_prepended(packed).ok())?
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use serde::Deserialize;

    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Holder(#[serde(with = "crate::optional")] Option<Arc<[u32]>>);

    #[test]
    fn equal_parts_are_written_once_and_come_back_as_one() {
        let table = || Arc::<[u32]>::from_iter(0..1000);
        let (one, apart) = (
            table(),
            [Holder(Some(table())), Holder(Some(table())), Holder(None)],
        );
        let together = [Holder(Some(one.clone())), Holder(Some(one)), Holder(None)];
        assert_eq!(
            (encode(&apart), digest_of(&apart)),
            (encode(&together), digest_of(&together))
        );
        assert!(encode(&apart).len() < 2000);
        let back: [Holder; 3] = decode(&encode(&apart)).unwrap();
        assert_eq!(back, apart);
        assert!(Arc::ptr_eq(
            back[0].0.as_ref().unwrap(),
            back[1].0.as_ref().unwrap()
        ));
    }

    #[test]
    fn each_changed_byte_is_noticed() {
        let bytes = compressed(b"abcabcabcabcabcabcabc");
        assert_eq!(decompressed(&bytes).unwrap(), b"abcabcabcabcabcabcabc");
        for index in 0..bytes.len() {
            let mut changed = bytes.clone();
            changed[index] ^= 1;
            assert_eq!(
                (decompressed(&changed), decompressed(&bytes[..index])),
                (None, None)
            );
        }
    }
}
