//! The operators and constants of arithmetic.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

/// What a result that does not fit its type means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Overflow {
    Wraps,
    Undefined,
    /// Nothing uses such a result, as with the size of an allocation that then fails. So unlike
    /// `Undefined` it says nothing of the operands.
    Unused,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessEqual,
}

/// Two doubles around a floating constant. They differ where a double cannot hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct FloatBounds([u64; 2]);

impl FloatBounds {
    pub fn new(low: f64, high: f64) -> FloatBounds {
        FloatBounds([low.to_bits(), high.to_bits()])
    }

    pub fn low(self) -> f64 {
        f64::from_bits(self.0[0])
    }

    pub fn high(self) -> f64 {
        f64::from_bits(self.0[1])
    }
}
