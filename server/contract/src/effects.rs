//! What a call may do to memory, and what it has surely done.

use std::ops::Range;

use ambit_ir::{ObjectData, Type};
use serde::{Deserialize, Serialize};

use crate::Values;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Effects {
    /// It calls unknown code.
    pub does_anything: bool,
    pub writes_foreign: bool,
    pub frees_foreign: bool,
    pub writes: Vec<Write>,
    /// Parameters, and whether each is surely freed.
    pub frees: Vec<(u32, bool)>,
    /// The parameters that it lets escape.
    pub captures: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Write {
    pub root: Root,
    /// The bytes that may be written, where they are bounded.
    pub ranges: Option<Vec<Range<i64>>>,
    /// Those that surely are, and what some hold afterwards.
    pub initialized: Vec<Range<i64>>,
    pub known: Vec<Known>,
    /// Those that bytes without a value may be copied to.
    pub unwritten: Vec<Range<i64>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Root {
    Parameter(u32),
    Global(ObjectData),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Known {
    pub position: i64,
    pub bits: u32,
    pub ty: Type,
    pub values: Values,
}

impl Effects {
    /// Whether it may write where nothing bounds that.
    pub fn is_vague(&self) -> bool {
        self.does_anything
            || self.writes_foreign
            || self.writes.iter().any(|it| it.ranges.is_none())
    }

    pub fn changes_memory(&self) -> bool {
        self.does_anything
            || self.writes_foreign
            || self.frees_foreign
            || !self.writes.is_empty()
            || !self.frees.is_empty()
    }
}
