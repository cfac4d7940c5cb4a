//! Structs and unions, and which of their members an access is of.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash, Hasher};
use std::num::NonZeroU64;
use std::sync::Arc;

use ambit_codec::Word;
use serde::{Deserialize, Serialize};

use crate::indices::Value;

/// A hash of a record's tag and layout, so that it is the same in each file that agrees on those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct RecordId(NonZeroU64);

/// A member of the innermost record around an access, in any object of that record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Member {
    pub record: RecordId,
    pub index: u32,
}

/// One whose layout is known.
#[derive(Debug, Serialize, Deserialize)]
pub struct Record {
    pub id: RecordId,
    pub is_union: bool,
    pub bits: u64,
    pub fields: Vec<Field>,
}

#[derive(Debug, Hash, Serialize, Deserialize)]
pub struct Field {
    /// Empty for an anonymous struct or union.
    #[serde(with = "ambit_codec::word")]
    pub name: Word,
    pub bit_offset: u64,
    pub bits: u64,
    pub is_array: bool,
    /// What it is, or what its elements are.
    pub shape: Shape,
}

#[derive(Debug, Hash, Serialize, Deserialize)]
pub enum Shape {
    Number,
    Pointer(Referent),
    Record(#[serde(with = "ambit_codec::shared")] Arc<Record>),
}

/// What a pointer is declared to point to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Referent {
    Void,
    Function,
    /// With its tag, if it has one.
    Record(#[serde(with = "ambit_codec::word")] Word),
    Other,
}

/// A use of a pointer as one to a record. A cast alone is none.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct View {
    pub pointer: Value,
    #[serde(with = "ambit_codec::shared")]
    pub record: Arc<Record>,
    pub purpose: Viewed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Viewed {
    /// With the member's address.
    Member(Value, Member),
    /// With the address of another element of the same array.
    Element(Value),
    /// With the instruction that copies all of it.
    Copy(Value),
}

impl Record {
    pub fn new(tag: &str, is_union: bool, bits: u64, fields: Vec<Field>) -> Record {
        Record {
            id: RecordId::of((tag, is_union, bits, &fields)),
            is_union,
            bits,
            fields,
        }
    }

    /// The scalar, or the array of them, that has some bits of an array of this record.
    pub fn member_at(&self, position: u64, bits: u64, is_pointer: bool) -> Option<Member> {
        let position = position.checked_rem(self.bits)?;
        self.fields.iter().zip(0..).find_map(|(field, index)| {
            let inside = position
                .checked_sub(field.bit_offset)
                .filter(|it| it + bits <= field.bits)?;
            match &field.shape {
                Shape::Record(inner) => inner.member_at(inside, bits, is_pointer),
                shape => (matches!(shape, Shape::Pointer(_)) == is_pointer).then_some(Member {
                    record: self.id,
                    index,
                }),
            }
        })
    }
}

impl RecordId {
    fn of(what: impl Hash) -> RecordId {
        RecordId(
            NonZeroU64::new(BuildHasherDefault::<DefaultHasher>::default().hash_one(what))
                .unwrap_or(NonZeroU64::MIN),
        )
    }
}

impl Member {
    /// A global scalar counts as the only member of a record of its own. Statics with one name share it.
    pub fn of_variable(name: &str) -> Member {
        Member {
            record: RecordId::of(name),
            index: u32::MAX,
        }
    }

    pub fn is_variable(self) -> bool {
        self.index == u32::MAX
    }
}

impl PartialEq for Record {
    fn eq(&self, other: &Record) -> bool {
        self.id == other.id
    }
}

impl Eq for Record {}

impl Hash for Record {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}
