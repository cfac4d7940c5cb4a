//! For `#[serde(with)]` on an `Arc` that one value holds many times, such as a record or a table.
//!
//! It is written as the digest of its contents, and those stand once in a table beside the value. So the bytes do not
//! depend on which equal parts happen to be one allocation.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::digest::Digest;

pub(crate) type Parts = BTreeMap<Digest, Vec<u8>>;

#[derive(Default)]
struct Table {
    parts: Parts,
    written: FxHashMap<(usize, TypeId), Digest>,
    read: FxHashMap<(Digest, TypeId), Box<dyn Any>>,
}

thread_local!(static TABLE: RefCell<Table> = RefCell::default());

/// Writes or reads one value, and gives the parts after that.
pub(crate) fn with_parts<T>(parts: Parts, work: impl FnOnce() -> T) -> (T, Parts) {
    TABLE.set(Table {
        parts,
        ..Table::default()
    });
    (work(), TABLE.take().parts)
}

pub fn serialize<T: Serialize + ?Sized + 'static, S: Serializer>(
    part: &Arc<T>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let address = (Arc::as_ptr(part).addr(), TypeId::of::<T>());
    if let Some(known) = TABLE.with_borrow(|it| it.written.get(&address).copied()) {
        return known.serialize(serializer);
    }
    let bytes = postcard::to_stdvec(&**part).map_err(ser::Error::custom)?;
    let digest = Digest::of_bytes(&bytes);
    TABLE.with_borrow_mut(|it| {
        it.written.insert(address, digest);
        it.parts.insert(digest, bytes);
    });
    digest.serialize(serializer)
}

pub fn deserialize<'de, T: ?Sized + 'static, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Arc<T>, D::Error>
where
    Arc<T>: DeserializeOwned,
{
    let key = (Digest::deserialize(deserializer)?, TypeId::of::<T>());
    if let Some(known) =
        TABLE.with_borrow(|it| it.read.get(&key)?.downcast_ref::<Arc<T>>().cloned())
    {
        return Ok(known);
    }
    let bytes = TABLE.with_borrow(|it| it.parts.get(&key.0).cloned());
    let part: Arc<T> =
        postcard::from_bytes(&bytes.ok_or_else(|| de::Error::custom("a part is missing"))?)
            .map_err(de::Error::custom)?;
    TABLE.with_borrow_mut(|it| it.read.insert(key, Box::new(Arc::clone(&part))));
    Ok(part)
}
