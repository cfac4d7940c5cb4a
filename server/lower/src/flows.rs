//! What an analysis of dependences needs to know beside the IR, which keeps only what bears on values.

use std::sync::Arc;

use ambit_contract::Region;
use ambit_ir::{Block, Extent, Member, Record, Value};
use ambit_syntax::TokenRange;
use rustc_hash::FxHashMap;

/// Both have the same numbers for values and blocks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// A use of a variable is one of the value that it holds.
    Simplified,
    /// A use goes through each read and assignment on its way. Only this form has [`FlowNotes`].
    Verbatim,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FlowNotes {
    /// What an unknown value is computed from, such as a product of 128 bits. One without an entry may come
    /// from anything.
    pub made_from: FxHashMap<Value, Vec<Value>>,
    /// Those among them that are quotients or remainders.
    pub divisions: Vec<Value>,
    /// Those that are read from a `volatile` record, each with its address.
    pub volatile_reads: FxHashMap<Value, Value>,
    /// The blocks where a value chooses the way on, although no exit names it, as at a computed `goto`.
    pub choices: FxHashMap<Block, Value>,
    /// Where each load, store and copy is written.
    pub places: Vec<(Value, TokenRange)>,
    /// The pointers to records that are converted to another type.
    pub converted: Vec<(Value, Arc<Record>)>,
    /// The parameters that point to a copy of a struct, which nothing else overlaps.
    pub copies: Vec<u32>,
    /// For each `secret` and `public` in the body, an observation of the value or of the memory's address.
    pub marks: FxHashMap<Value, Mark<Option<Extent>>>,
    /// Where the code for an annotation starts, which no run executes.
    pub asides: Vec<Block>,
    /// Whether a variable may change in a way that the IR does not show, as a vector does by a subscript.
    pub is_incomplete: bool,
    pub has_assembly: bool,
}

/// One path of a `secret` or a `public` clause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mark<T> {
    pub is_secret: bool,
    /// As it is written.
    pub text: Arc<str>,
    pub what: T,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Marked {
    Value(ambit_contract::Term),
    Memory(Region),
    /// In all objects of its record. For a pointer, what it points to.
    Member(Member),
}
