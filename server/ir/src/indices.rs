//! Typed indices into a function's arenas.

use cranelift_entity::{EntityRef, SecondaryMap, entity_impl};

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $prefix:literal)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub(crate) u32);
        entity_impl!($name, $prefix);
    )*};
}

indices! {
    /// An instruction, and its result.
    Value "v"
    Block "b"
    Check "check"
    Object "object"
    /// Something that was assigned to before SSA construction.
    Variable "x"
}

/// A table with room for so many keys. One that grows key by key is several times as slow to fill.
pub fn side_table<K: EntityRef, T: Clone + Default>(keys: usize) -> SecondaryMap<K, T> {
    let mut table = SecondaryMap::new();
    table.resize(keys);
    table
}
