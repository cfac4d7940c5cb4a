//! What can be said of a value outside its function.

use ambit_domains::{Float, Int, Lattice};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Values {
    Int(Int),
    Float(Float),
    Null,
    NotNull,
    Any,
}

impl Values {
    pub fn as_int(&self) -> Option<&Int> {
        match self {
            Values::Int(int) => Some(int),
            _ => None,
        }
    }

    pub fn join(&self, other: &Values) -> Values {
        match (self, other) {
            (Values::Int(a), Values::Int(b)) => Values::Int(a.join(b)),
            (Values::Float(a), Values::Float(b)) => Values::Float(a.join(b)),
            _ if self == other => *self,
            _ => Values::Any,
        }
    }

    /// Whether some value may be one of both.
    pub fn overlap(&self, other: &Values) -> bool {
        match (self, other) {
            (Values::Int(a), Values::Int(b)) => a.meet(b).is_some(),
            (Values::Null, Values::NotNull) | (Values::NotNull, Values::Null) => false,
            _ => true,
        }
    }
}
