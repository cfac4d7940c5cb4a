//! Builds a function from instructions and mutable variables.

use crate::fold::fold;
use crate::graph::predecessors;
use crate::verify::verify_with;
use crate::{
    BinaryOp, Block, BlockData, Check, CheckKind, Condition, Exit, Extent, Function, Graph,
    Instruction, IntType, Object, ObjectData, Op, Overflow, Type, Value, Variable, ssa,
};

pub struct Builder {
    function: Function,
    current: Block,
}

impl Default for Builder {
    fn default() -> Builder {
        let mut function = Function::default();
        let current = function.blocks.push(BlockData::default());
        Builder { function, current }
    }
}

impl Builder {
    /// Goes on with a finished function, to add instructions and variables to it.
    pub fn resume(function: Function) -> Builder {
        Builder {
            function,
            current: Function::ENTRY,
        }
    }

    #[inline]
    pub fn function_mut(&mut self) -> &mut Function {
        &mut self.function
    }

    /// Puts an instruction that exists, but is in no block, at the end of the current one.
    #[inline]
    pub fn keep(&mut self, value: Value) {
        self.function.blocks[self.current].body.push(value);
    }

    /// Like `keep`, but turns the instruction into another name for `other`.
    pub fn forward(&mut self, value: Value, other: Value) {
        let variable = self.variable(self.function.ty(value));
        self.function.values[value].op = Op::Observe(variable, other);
        self.keep(value);
    }

    /// The variable's value at an earlier place: in `block`, after the instruction `after`.
    pub fn read_at(&mut self, variable: Variable, block: Block, after: Option<Value>) -> Value {
        let read = self.read(variable);
        self.move_last(block, after);
        read
    }

    /// Moves the latest instruction, which has no operands, to an earlier place.
    pub fn move_last(&mut self, block: Block, after: Option<Value>) {
        let last = self.function.blocks[self.current].body.pop();
        let body = &mut self.function.blocks[block].body;
        let index = body
            .iter()
            .rposition(|&it| Some(it) == after)
            .map_or(0, |index| index + 1);
        body.splice(index..index, last);
    }

    /// The function so far. Until [`Builder::finish`], a read observes itself.
    #[inline]
    pub fn function(&self) -> &Function {
        &self.function
    }

    #[inline]
    pub fn current(&self) -> Block {
        self.current
    }

    pub fn block(&mut self) -> Block {
        self.function.blocks.push(BlockData::default())
    }

    /// Goes on at the end of the body of `block`.
    #[inline]
    pub fn switch_to(&mut self, block: Block) {
        self.current = block;
    }

    /// Ends the current block. A branch on a constant becomes a jump.
    pub fn exit(&mut self, exit: Exit) {
        self.function.blocks[self.current].exit = match exit {
            Exit::Branch { condition, yes, no } => match self.function.constant(condition) {
                Some(constant) => Exit::Jump(if constant == 0 { no } else { yes }, Vec::new()),
                None => exit,
            },
            exit => exit,
        };
    }

    pub fn jump(&mut self, target: Block) {
        self.exit(Exit::Jump(target, Vec::new()));
    }

    pub fn emit(&mut self, op: Op, ty: Type) -> Value {
        let op = fold(&self.function, &op, ty).map_or(op, Op::Int);
        let value = self.function.values.push(Instruction { op, ty });
        self.function.blocks[self.current].body.push(value);
        value
    }

    /// The size of an extent, in a type that holds it.
    pub fn bytes_of(&mut self, extent: Extent) -> Value {
        let ty = Type::Int(IntType::WIDEST);
        let [scale, extra] =
            [extent.scale, extent.extra].map(|it| self.emit(Op::Int(it.into()), ty));
        let Some(count) = extent.count else {
            return extra;
        };
        let count = if self.function.ty(count) == ty {
            count
        } else {
            self.emit(Op::Convert(count), ty)
        };
        let product = self.emit(
            Op::Binary(BinaryOp::Multiply, Overflow::Undefined, count, scale),
            ty,
        );
        self.emit(
            Op::Binary(BinaryOp::Add, Overflow::Undefined, product, extra),
            ty,
        )
    }

    pub fn declare_check(&mut self, kind: CheckKind) -> Check {
        self.function.checks.push(kind)
    }

    pub fn check(&mut self, check: Check, condition: Condition) {
        self.emit(Op::Check(check, condition), Type::Opaque);
    }

    pub fn object(&mut self, data: ObjectData) -> Object {
        self.function.objects.push(data)
    }

    pub fn variable(&mut self, ty: Type) -> Variable {
        self.function.variables.push(ty)
    }

    /// The variable's value here. On a path without a write, that is any value.
    pub fn read(&mut self, variable: Variable) -> Value {
        let itself = self.function.values.next_key();
        self.emit(
            Op::Observe(variable, itself),
            self.function.variables[variable],
        )
    }

    /// Assigns the variable, and gives an observation of what it now holds.
    pub fn write(&mut self, variable: Variable, value: Value) -> Value {
        debug_assert_eq!(self.function.ty(value), self.function.variables[variable]);
        self.emit(
            Op::Observe(variable, value),
            self.function.variables[variable],
        )
    }

    /// Like [`Builder::finish`], and with the same numbers, but each use still goes through the observations of its read
    /// and of the assignment before that, and no constant is carried along.
    pub fn finish_verbatim(mut self) -> Function {
        ssa::normalize_edges(&mut self.function);
        let graph = Graph::of(&self.function);
        ssa::construct(&mut self.function, &graph, true);
        self.function
    }

    /// Puts the function into SSA form. Values, blocks and checks keep their numbers.
    pub fn finish(mut self) -> Function {
        ssa::normalize_edges(&mut self.function);
        let graph = Graph::of(&self.function);
        self.finish_with(&graph)
    }

    /// Like [`Builder::finish`], for a resumed function whose edges are still those of `graph`.
    pub fn finish_with(mut self, graph: &Graph) -> Function {
        debug_assert!(
            predecessors(&self.function) == graph.predecessors,
            "{}",
            self.function
        );
        ssa::construct(&mut self.function, graph, false);
        debug_assert_eq!(
            verify_with(&self.function, graph),
            Ok(()),
            "{}",
            self.function
        );
        self.function
    }
}
