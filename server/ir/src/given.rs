//! Facts about a stretch of memory, from contracts, invariants and loops.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{Check, Comparison, Extent, Type, Value};

/// It is in force from its instruction on, until something may have changed what it is about.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Given {
    pub about: About,
    pub extent: Extent,
    /// It says nothing where one of these is not zero.
    pub unless: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum About {
    /// Unless the address is null, the bytes lie inside its object.
    Room,
    /// This and the next two hold only where there are any bytes.
    NotNull,
    Alive,
    Freeable,
    Initialized,
    Apart(Extent),
    /// The writes that have this check may change them.
    Assignable(Check),
    /// What holds of the scalar at each multiple of a stride.
    Elements(Element),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Element {
    pub stride: i64,
    pub bits: u32,
    pub ty: Type,
    /// A comparison with a value, whether the element comes first in it, and its outcome.
    pub compared: Option<(Comparison, Value, bool, bool)>,
    pub range: Option<(i128, i128)>,
}

impl Given {
    pub(crate) fn operands_mut(&mut self) -> SmallVec<[&mut Value; 4]> {
        let mut all: SmallVec<[&mut Value; 4]> = std::iter::once(&mut self.extent.address)
            .chain(&mut self.extent.count)
            .chain(&mut self.unless)
            .collect();
        match &mut self.about {
            About::Apart(other) => {
                all.extend(std::iter::once(&mut other.address).chain(&mut other.count))
            }
            About::Elements(element) => all.extend(element.compared.as_mut().map(|it| &mut it.1)),
            About::Room
            | About::NotNull
            | About::Alive
            | About::Freeable
            | About::Initialized
            | About::Assignable(_) => {}
        }
        all
    }
}
