//! The walker over one item's syntax tree, and the contexts that it lowers a subtree in.

use ambit_contract::Term;
use ambit_ir::{Block, Check, Object, Op, Value, Variable};
use ambit_preprocess::{Symbol, sym};
use ambit_syntax::{Node, TokenRange};

use crate::emit::{Emitter, Mode, Operand, Operands, Place};
use crate::jumps::{Breakable, Jumps};
use crate::scopes::{FileScope, LocalStorage, Scope, Scopes};
use crate::source_map::{VariableId, VariableInfo};
use crate::types::{Integer, Target, Type, TypeTable};

pub(crate) struct Lowerer<'a> {
    pub file: &'a FileScope,
    pub target: &'a Target,
    pub scopes: Scopes<'a>,
    /// The IR, with the types that it is laid out by.
    pub ir: Emitter<'a>,
    pub jumps: Jumps,
    pub body: Body,
}

/// What only a function's body needs.
#[derive(Default)]
pub(crate) struct Body {
    /// Whether declarations are inside a function.
    pub is_open: bool,
    pub name: &'static str,
    pub result: Option<Type>,
    /// Where a struct is returned to.
    pub result_slot: Option<Place>,
    /// The failure call that comes next, its check, and whether its tests fail it directly.
    pub assertion: Option<(TokenRange, Check, bool)>,
    pub has_statement_expressions: bool,
    /// Whether it has a compound literal or an enum, so that the blocks without braces matter.
    pub needs_all_blocks: bool,
    /// The count in the `//@ loop unroll` of the loop that comes next, and its tokens.
    pub unroll: Option<(u32, TokenRange)>,
    /// Whether it has a `/` or a `%`.
    pub divides: bool,
    pub logic: Logic,
    statics: usize,
}

/// What the names and the operators of annotations stand for.
#[derive(Default)]
pub(crate) struct Logic {
    /// The variables that are parameters of a contract, its result, or bound by a quantifier.
    pub variables: Vec<(Variable, Term)>,
    /// Likewise the addresses of structs that are passed or returned.
    pub objects: Vec<(Object, Term)>,
    /// What else a clause in a body names, by the numbers that its terms have for them. A quantifier's has nothing.
    pub named: Vec<Option<LocalStorage>>,
    /// The values that `\old` gives.
    pub olds: Vec<Value>,
    /// The conditional expressions that are lowered for one outcome.
    pub chosen: Vec<(TokenRange, bool)>,
    /// The block after which a body's parameters have arrived, and each with its variable.
    pub entry: Option<Block>,
    pub parameters: Vec<(Value, Option<Variable>)>,
}

impl Body {
    /// A name for a static local that no other object has.
    pub fn static_name(&mut self, name: Symbol) -> String {
        self.statics += 1;
        format!("{}.{}.{name}", self.name, self.statics)
    }
}

impl<'a> Lowerer<'a> {
    /// Only the items before `position` are in sight.
    pub fn new(file: &'a FileScope, position: usize) -> Lowerer<'a> {
        Lowerer {
            file,
            target: &file.target,
            scopes: Scopes::new(file, position),
            ir: Emitter::new(TypeTable::new(&file.target, file, position)),
            jumps: Jumps::default(),
            body: Body::default(),
        }
    }

    /// Lowers something for its type or its constant value, where no run gets.
    pub fn unevaluated<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let (mode, block) = (
            std::mem::replace(&mut self.ir.mode, Mode::Constant),
            self.ir.builder.current(),
        );
        let scratch = self.ir.builder.block();
        self.ir.builder.switch_to(scratch);
        let result = lower(self);
        self.ir.builder.switch_to(block);
        self.ir.mode = mode;
        result
    }

    pub fn try_constant(&mut self, node: Node<'_>) -> Option<(i128, Integer)> {
        let operand = self.unevaluated(|it| it.value(node));
        self.ir.constant(&operand).zip(operand.ty.integer())
    }

    /// The value of an expression that C requires to be an integer constant.
    pub fn required_constant(&mut self, node: Node<'_>) -> Option<i128> {
        let constant = self.try_constant(node);
        if constant.is_none() {
            self.ir
                .doubts
                .unsupported(node, "this constant could not be computed");
        }
        constant.map(|(value, _)| value)
    }

    /// Runs `inside` in a scope that ends before the token `end`.
    pub fn scoped<T>(&mut self, end: u32, inside: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.blocks.push(Scope {
            end,
            ..Scope::default()
        });
        let result = inside(self);
        self.scopes.blocks.pop();
        result
    }

    /// Runs `inside` in a block of the source, with its own names and objects.
    pub fn block<T>(&mut self, node: Node<'_>, inside: impl FnOnce(&mut Self) -> T) -> T {
        let entry = self.jumps.open_block(&mut self.ir);
        let result = self.scoped(node.range().end, inside);
        self.jumps.close_block(&mut self.ir, entry, node);
        result
    }

    /// Runs `inside` in a block that C makes without braces.
    pub fn implicit_block(&mut self, node: Node<'_>, inside: impl FnOnce(&mut Self)) {
        if self.body.needs_all_blocks {
            self.block(node, inside)
        } else {
            inside(self)
        }
    }

    pub fn breakable(
        &mut self,
        on_break: Block,
        on_continue: Option<Block>,
        inside: impl FnOnce(&mut Self),
    ) {
        let nesting = self.ir.lifetimes.nesting.clone();
        self.jumps.breakables.push(Breakable {
            on_break,
            on_continue,
            nesting,
        });
        inside(self);
        self.jumps.breakables.pop();
    }

    pub fn unsequenced<A, B>(
        &mut self,
        first: impl FnOnce(&mut Self) -> A,
        second: impl FnOnce(&mut Self) -> B,
    ) -> (A, B) {
        let operands = self.ir.begin_operands();
        (first(self), self.next_operand(&operands, second))
    }

    pub fn next_operand<T>(&mut self, earlier: &Operands, lower: impl FnOnce(&mut Self) -> T) -> T {
        let first = self.ir.function().values.len() as u32;
        let outer = self.ir.sequencing.enter_operand(earlier);
        let result = lower(self);
        self.ir.sequencing.start = outer;
        if self.ir.is_evaluated() {
            self.ir
                .sequencing
                .note_unordered(earlier, first, self.ir.builder.function_mut());
        }
        result
    }

    /// An operand's value, where unless the order is fixed all that the `whole` names is unknown.
    pub fn value_in_order(&mut self, operand: Node<'_>, whole: Node<'_>, is_open: bool) -> Operand {
        if is_open {
            self.havoc_named(whole);
        }
        self.value(operand)
    }

    /// Lets anything happen to the variables that `node` names, and to all that they reach.
    pub fn havoc_named(&mut self, node: Node<'_>) {
        // A macro from a missing header may hide the `&`.
        let takes_address =
            self.file.lacks_headers || node.tokens().iter().any(|token| token.is(sym::AMPERSAND));
        let mut reached: Vec<Value> = Vec::new();
        for (name, local) in self.scopes.named_locals(node) {
            match local.storage {
                LocalStorage::Object(object) => reached.push(self.ir.object_address(object)),
                LocalStorage::Variable(variable) => {
                    reached.push(self.ir.builder.read(variable));
                    let any = self.ir.unknown(local.ty.clone());
                    self.ir.builder.write(variable, any.value);
                    self.ir.set_written_flag(variable, true);
                    self.ir.sequencing.note_write(variable);
                    if takes_address && self.ir.is_evaluated() {
                        self.ir.to_demote.add(name);
                    }
                }
            }
        }
        self.ir.effect(Op::Havoc(reached));
    }

    /// Notes a variable for the source map. Its scope starts at `token`.
    pub fn map_variable(
        &mut self,
        name: Symbol,
        ty: &Type,
        token: u32,
        variable: Option<Variable>,
    ) -> VariableId {
        let scope = self.scopes.rest_from(token);
        let integer = self
            .ir
            .types
            .completed(ty)
            .integer()
            .map(|it| (it.bits, it.signed));
        let type_name = ty.to_string();
        self.ir.map.variables.push(VariableInfo {
            name,
            type_name,
            integer,
            scope,
            variable,
        })
    }
}
