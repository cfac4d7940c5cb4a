//! The side table from a function's IR back to its tokens.

use ambit_ir::{Block, Check, IntType, Object, Value, Variable};
use ambit_preprocess::Symbol;
use ambit_syntax::TokenRange;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::doubts::Doubt;
use crate::flows::FlowNotes;
use crate::types::{Integer, Type};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap {
    pub variables: PrimaryMap<VariableId, VariableInfo>,
    pub accesses: Vec<Access>,
    pub expressions: Vec<Expression>,
    /// A check in an operand that is not evaluated has no site.
    pub checks: SecondaryMap<Check, Option<CheckSite>>,
    pub loops: Vec<LoopSite>,
    pub rejected_annotations: Vec<Doubt>,
    /// For each check that an annotation in the body makes, the attribute and the condition as it was written.
    pub clauses: FxHashMap<Check, (Symbol, &'static str)>,
    /// The statement or the brace at which each block returns.
    pub returns: FxHashMap<Block, TokenRange>,
    pub calls: FxHashMap<Value, CallSite>,
    /// The reads and writes of memory that an expression spells.
    pub memory: Vec<MemorySite>,
    /// The `Op::Havoc` of each statement of inline assembly, with its text.
    pub assembly: Vec<(Value, String)>,
    /// The addresses of records that are read with no instruction, as those with a `volatile` member are.
    pub unfollowed: Vec<Value>,
    pub thread_locals: Vec<ambit_ir::Name>,
    /// The condition that each block ends with a branch on.
    pub tests: FxHashMap<Block, TokenRange>,
    /// The test that each of the function's beliefs stands for.
    pub beliefs: FxHashMap<Value, TokenRange>,
    /// The name of each parameter of the IR, and of each object that has one.
    pub parameters: FxHashMap<u32, Symbol>,
    pub objects: FxHashMap<Object, Symbol>,
    /// In source order, so each comes before those inside it.
    pub statements: Vec<Statement>,
    /// Blocks that a macro or a constant may keep runs from, which is no news to the author.
    pub excused: Vec<Block>,
    /// The arguments that are computed for the report of a failed assertion.
    pub failure_arguments: Vec<TokenRange>,
    /// Whether paths may be missing from the graph, so that nothing is known to be unreachable.
    pub has_lost_control_flow: bool,
    pub flows: FlowNotes,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(u32);
entity_impl!(VariableId, "variable");

/// A local or a global that the function names.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct VariableInfo {
    pub name: Symbol,
    pub type_name: String,
    /// The width and signedness, for an integer. It may be too wide for the IR to track.
    pub integer: Option<(u16, bool)>,
    /// Where its name is in scope.
    pub scope: TokenRange,
    /// Its stand-in, where it does not live in memory.
    pub variable: Option<Variable>,
}

/// A read or a write of a scalar variable by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    pub token: u32,
    pub variable: VariableId,
    pub role: Role,
    pub value: Value,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Role {
    Read,
    Write,
    /// The value that a parameter arrives with.
    Arrival,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Expression {
    pub range: TokenRange,
    pub value: Value,
    pub assignment: Option<Assignment>,
}

/// Marks an [`Expression`] as the target of `=`, of a compound assignment or of an initializer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub source: TokenRange,
    /// The source's value before it was converted to the target's type.
    pub unconverted: Value,
    pub is_compound: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CheckSite {
    pub range: TokenRange,
    /// The token that stands for the check: the operator, or else the first.
    pub anchor: u32,
    /// As they are written, whichever of them the condition has. An array's tokens stand for its length.
    pub operands: [TokenRange; 2],
    /// The type that the result must fit.
    pub type_name: String,
    pub int_type: Option<IntType>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CallSite {
    pub range: TokenRange,
    pub callee: TokenRange,
    /// One for each argument of the IR.
    pub arguments: Vec<TokenRange>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoopSite {
    pub keyword: u32,
    /// The last token before the first statement of the body.
    pub opening: u32,
    pub condition: Option<TokenRange>,
    /// The integers that the loop names and that are in scope at the start of its body.
    pub variables: Vec<LoopVariable>,
    /// Its `Op::Loop`.
    pub marker: Value,
    /// The count in its `//@ loop unroll`, in parentheses.
    pub unroll: Option<TokenRange>,
    /// Whether its condition is a constant, or missing.
    pub is_spelled_endless: bool,
    pub range: TokenRange,
    /// `None` where a copy of the body would not do the same.
    pub parts: Option<LoopParts>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LoopParts {
    /// What a `for` starts with, up to its semicolon, and whether that is a declaration.
    pub start: Option<(TokenRange, bool)>,
    pub step: Option<TokenRange>,
    pub body: TokenRange,
    /// Whether the body's own block declares something.
    pub declares: bool,
    /// The `break` and `continue` tokens that belong to this loop.
    pub jumps: Vec<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoopVariable {
    pub variable: VariableId,
    /// Its value at the start of the body.
    pub value: Value,
    pub is_written: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statement {
    pub range: TokenRange,
    pub block: Block,
}

impl CheckSite {
    pub(crate) fn new(
        range: TokenRange,
        anchor: u32,
        operands: [TokenRange; 2],
        ty: &Type,
    ) -> CheckSite {
        let int_type = ty.integer().and_then(Integer::tracked);
        CheckSite {
            range,
            anchor,
            operands,
            type_name: ty.to_string(),
            int_type,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemorySite {
    pub instruction: Value,
    pub range: TokenRange,
    pub is_write: bool,
    pub is_atomic: bool,
    pub is_bit_field: bool,
}
