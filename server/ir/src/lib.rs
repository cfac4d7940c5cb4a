//! A typed control-flow graph for each function, in SSA form, with a verifier and a text form.
//!
//! The IR holds no positions and no names of locals, so a comment or an edit elsewhere leaves it
//! equal and its analysis need not run again. It knows nothing of syntax.

mod indices;

mod types;

mod operators;

mod records;

mod memory;

mod check;

mod given;

mod op;

mod effects;

mod function;

mod affine;

mod fold;

mod graph;

mod nesting;

mod order;

mod ssa;

mod verify;

mod display;

mod builder;

#[cfg(test)]
mod tests;

pub use affine::Affine;
pub use builder::Builder;
pub use check::{CheckKind, Condition, Extent, Frame};
pub use effects::{Bytes, Change, Effects};
pub use function::{BlockData, Case, Exit, Function, Instruction};
pub use given::{About, Element, Given};
pub use graph::{Graph, reverse_postorder};
pub use indices::{Block, Check, Object, Value, Variable, side_table};
pub use memory::{
    Access, Allocation, Arities, Call, Confinement, Constant, Fresh, Holds, Initial, Linkage, Name,
    Null, ObjectData, Owned, Pointee, Promises, Storage,
};
pub use op::Op;
pub use operators::{BinaryOp, Comparison, FloatBounds, Overflow};
pub use order::Order;
pub use records::{Field, Member, Record, RecordId, Referent, Shape, View, Viewed};
pub use types::{FloatType, IntType, Type};
pub use verify::verify;
