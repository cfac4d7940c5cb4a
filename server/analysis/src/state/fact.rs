//! What is known at one location.

use std::sync::Arc;

use ambit_contract::{Values, machine};
use ambit_domains::{Float, Format, Int, Lattice, Octagon};
use ambit_ir::{FloatType, Type};
use serde::{Deserialize, Serialize};

use crate::state::{Memory, Pointer};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Fact {
    Int(Int),
    Float(Float),
    Pointer(Pointer),
    /// The relations inside a pack. An octagon's variables are the numbers of values.
    Relations(Arc<Octagon>),
    Memory(Arc<Memory>),
    Anything,
}

impl Fact {
    pub fn any(ty: Type) -> Fact {
        match ty {
            Type::Int(ty) => Fact::Int(machine(ty).any()),
            Type::Float(_) => Fact::Float(Float::ALL),
            Type::Pointer => Fact::Pointer(Pointer::foreign(true)),
            Type::Opaque => Fact::Anything,
        }
    }

    pub fn as_int(&self) -> Option<&Int> {
        match self {
            Fact::Int(int) => Some(int),
            _ => None,
        }
    }

    /// Widens the fact of a value of a type.
    pub(crate) fn widen_as(&self, ty: Type, next: &Fact, thresholds: &[i128]) -> Fact {
        match (self.widen(next, thresholds), ty) {
            (Fact::Int(wide), Type::Int(ty)) => wide
                .within(machine(ty).range())
                .map_or_else(|| next.clone(), Fact::Int),
            (wide, _) => wide,
        }
    }

    pub fn of(values: Values, ty: Type) -> Fact {
        match values {
            Values::Int(int) => Fact::Int(int),
            Values::Float(float) => Fact::Float(float),
            Values::Null => Fact::Pointer(Pointer::null()),
            Values::NotNull => Fact::Pointer(Pointer::foreign(false)),
            Values::Any => Fact::any(ty),
        }
    }

    /// What a summary says of it.
    pub(crate) fn values(&self) -> Values {
        match self {
            Fact::Int(int) => Values::Int(*int),
            Fact::Float(float) => Values::Float(*float),
            Fact::Pointer(it) if it.is_null() => Values::Null,
            Fact::Pointer(it) if !it.may_be_null => Values::NotNull,
            _ => Values::Any,
        }
    }

    /// What can be said of it in another function.
    pub(crate) fn portable(&self) -> Fact {
        match self {
            Fact::Pointer(pointer) => Fact::Pointer(pointer.portable()),
            other => other.clone(),
        }
    }
}

impl Lattice for Fact {
    fn includes(&self, other: &Fact) -> bool {
        match (self, other) {
            (Fact::Int(a), Fact::Int(b)) => a.includes(b),
            (Fact::Float(a), Fact::Float(b)) => a.includes(b),
            (Fact::Pointer(a), Fact::Pointer(b)) => a.includes(b),
            (Fact::Memory(a), Fact::Memory(b)) => Arc::ptr_eq(a, b) || a.includes(b),
            (Fact::Relations(a), Fact::Relations(b)) => Arc::ptr_eq(a, b) || a.includes(b),
            _ => *self == Fact::Anything,
        }
    }

    fn join(&self, other: &Fact) -> Fact {
        match (self, other) {
            _ if self == other => self.clone(),
            (Fact::Int(a), Fact::Int(b)) => Fact::Int(a.join(b)),
            (Fact::Float(a), Fact::Float(b)) => Fact::Float(a.join(b)),
            (Fact::Pointer(a), Fact::Pointer(b)) => Fact::Pointer(a.join(b)),
            (Fact::Memory(a), Fact::Memory(b)) => Fact::Memory(Arc::new(a.join(b))),
            (Fact::Relations(a), Fact::Relations(b)) => Fact::Relations(Arc::new(a.join(b))),
            _ => Fact::Anything,
        }
    }

    /// Memory and relations are not met, but taken from the first.
    fn meet(&self, other: &Fact) -> Option<Fact> {
        Some(match (self, other) {
            (Fact::Int(a), Fact::Int(b)) => Fact::Int(a.meet(b)?),
            (Fact::Float(a), Fact::Float(b)) => Fact::Float(a.meet(b)?),
            (Fact::Pointer(a), Fact::Pointer(b)) => Fact::Pointer(a.meet(b)?),
            _ => self.clone(),
        })
    }

    fn widen(&self, next: &Fact, thresholds: &[i128]) -> Fact {
        match (self, next) {
            (Fact::Memory(a), Fact::Memory(b)) => Fact::Memory(Arc::new(a.widen(b, thresholds))),
            _ if self.includes(next) => self.clone(),
            (Fact::Int(a), Fact::Int(b)) => Fact::Int(a.widen(b, thresholds)),
            (Fact::Float(a), Fact::Float(b)) => Fact::Float(a.widen(b, thresholds)),
            (Fact::Pointer(a), Fact::Pointer(b)) => Fact::Pointer(a.widen(b, thresholds)),
            (Fact::Relations(a), Fact::Relations(b)) => {
                Fact::Relations(Arc::new(a.widen(b, thresholds)))
            }
            _ => Fact::Anything,
        }
    }
}

pub(crate) fn format(ty: Type) -> Format {
    match ty {
        Type::Float(FloatType::Single) => Format::Single,
        Type::Float(FloatType::Double) => Format::Double,
        _ => Format::Extended,
    }
}
