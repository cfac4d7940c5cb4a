//! The values that a function is entered with, as its callers can find them.

use ambit_ir::{Member, ObjectData, Type};
use serde::{Deserialize, Serialize};

/// A value at the function's entry.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Path {
    Parameter(u32),
    Field {
        base: Box<Path>,
        offset: i64,
        bits: u32,
        ty: Type,
        member: Option<Member>,
    },
    Length(Box<Path>),
    /// The smaller of two sizes.
    Least(Box<[Affine; 2]>),
    /// The bytes from the second pointer to the first.
    Difference(Box<[Path; 2]>, Type),
}

/// What an offset counts from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Base {
    Pointer(Path),
    Global(ObjectData),
}

/// `scale · path + constant`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Affine {
    pub term: Option<(Path, i64)>,
    pub constant: i64,
}

impl Path {
    /// How many loads lead to it.
    pub fn depth(&self) -> usize {
        if let Path::Field { base, .. } = self {
            1 + base.depth()
        } else {
            0
        }
    }

    pub fn parameter(&self) -> u32 {
        match self {
            Path::Parameter(index) => *index,
            Path::Field { base, .. } | Path::Length(base) => base.parameter(),
            Path::Difference(both, _) => both[0].parameter(),
            Path::Least(both) => both
                .iter()
                .flat_map(|it| &it.term)
                .next()
                .map_or(0, |it| it.0.parameter()),
        }
    }
}
