//! Syntax trees to IR: scopes, types, layout, constants and conversions, as gcc has them.
//!
//! [`FileScope`] lowers the declarations of a translation unit on demand, and [`lower_function`] one
//! definition. Positions go into a [`SourceMap`] beside the IR. This crate knows no abstract values.
//!
//! A module uses only those before it. The exception is C's own: declarations, expressions and
//! statements hold each other, so they call each other as methods of `Lowerer`.

// What can be told from the syntax alone.
mod effects;
mod provenance;

// What types and names mean, and what goes beside the IR.
mod types;

mod doubts;
mod flows;
mod source_map;

mod scopes;

// Building the IR.
mod emit;
mod jumps;
mod literals;

mod initialization;

// The walk over C's grammar.
mod lowerer;

mod annotations;
mod declarations;
mod expressions;
mod statements;

// Where a walk starts.
mod function;
mod items;
mod member_names;

mod contracts;

pub use annotations::{ASSERT_HANDLERS, MOST_UNROLLED};
pub use contracts::{Invariant, ItemContract, RecordParameter, may_have_contract};
pub use doubts::{Doubt, DoubtKind};
pub use flows::{FlowNotes, Form, Mark, Marked};
pub use function::{Lowered, lower_function};
pub use items::{MemberLayout, RecordLayout};
pub use member_names::{Behind, Load, name_behind, type_behind};
pub use scopes::FileScope;
pub use source_map::{
    Access, Assignment, CallSite, CheckSite, Expression, LoopParts, LoopSite, LoopVariable,
    MemorySite, Role, SourceMap, Statement, VariableId, VariableInfo,
};
pub use types::{Conventions, Target};
