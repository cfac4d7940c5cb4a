//! The types of values.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    Int(IntType),
    Float(FloatType),
    Pointer,
    /// No value, or one that is not tracked: an aggregate, a vector, an integer past 64 bits.
    Opaque,
}

/// A two's complement integer of 1 to 64 bits, or [`IntType::WIDEST`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct IntType {
    pub bits: u8,
    pub signed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum FloatType {
    Single,
    Double,
    /// Any format with more precision than `double`.
    Extended,
}

impl Type {
    pub const BOOL: Type = Type::Int(IntType::BOOL);

    pub fn as_int(self) -> Option<IntType> {
        match self {
            Type::Int(ty) => Some(ty),
            _ => None,
        }
    }
}

impl IntType {
    pub const BOOL: IntType = IntType {
        bits: 1,
        signed: false,
    };

    /// Stands for the mathematical integers in annotations. It has no shifts and no bitwise operations.
    pub const WIDEST: IntType = IntType {
        bits: 96,
        signed: true,
    };

    pub fn min(self) -> i128 {
        if self.signed {
            -(1 << (self.bits - 1))
        } else {
            0
        }
    }

    pub fn max(self) -> i128 {
        self.min() + (1 << self.bits) - 1
    }

    pub fn contains(self, value: i128) -> bool {
        (self.min()..=self.max()).contains(&value)
    }

    /// Whether every value of `other` is one of this type.
    pub fn includes(self, other: IntType) -> bool {
        self.contains(other.min()) && self.contains(other.max())
    }

    pub fn wrap(self, value: i128) -> i128 {
        (value.wrapping_sub(self.min()) & ((1 << self.bits) - 1)) + self.min()
    }
}
