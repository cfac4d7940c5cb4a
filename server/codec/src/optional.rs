//! For `#[serde(with)]` on a [shared](crate::shared) part that may be missing.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Serialize, Deserialize)]
#[serde(bound(serialize = "T: Serialize", deserialize = "Arc<T>: DeserializeOwned"))]
struct Part<T: ?Sized + 'static>(#[serde(with = "crate::shared")] Arc<T>);

pub fn serialize<T: Serialize + ?Sized + 'static, S: Serializer>(
    part: &Option<Arc<T>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    part.clone().map(Part).serialize(serializer)
}

pub fn deserialize<'de, T: ?Sized + 'static, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Arc<T>>, D::Error>
where
    Arc<T>: DeserializeOwned,
{
    Ok(Option::<Part<T>>::deserialize(deserializer)?.map(|it| it.0))
}
