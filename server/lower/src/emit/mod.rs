//! Emits the IR of operations on typed values, with their checks and their places in the source.
//!
//! Nothing here looks up a name or descends into a syntax tree.

mod accesses;
mod arithmetic;
mod conversions;
mod demotion;
mod escapes;
mod lifetimes;
mod mathematical;
mod places;
mod registers;
mod sequencing;

use ambit_ir::{
    self as ir, Block, Builder, Check, CheckKind, Comparison, Condition, Exit, FloatBounds,
    FloatType, Function, Name, Object, ObjectData, Op, Value, Variable,
};
use ambit_syntax::{Node, TokenRange};
pub(crate) use arithmetic::OperatorSite;
pub(crate) use demotion::Demoted;
use escapes::check_stack_escapes;
use lifetimes::Lifetimes;
pub(crate) use lifetimes::Nesting;
pub(crate) use places::{Location, Place, Purpose};
use rustc_hash::FxHashMap;
pub(crate) use sequencing::Operands;
use sequencing::Sequencing;

use crate::doubts::{DoubtKind, Doubts};
use crate::flows::{FlowNotes, Form};
use crate::provenance::is_user_written;
use crate::source_map::{CheckSite, SourceMap};
use crate::types::{Integer, Rank, Target, Type, TypeKind, TypeTable};

pub(crate) struct Emitter<'a> {
    pub target: &'a Target,
    pub types: TypeTable<'a>,
    pub builder: Builder,
    pub map: SourceMap,
    pub doubts: Doubts,
    pub mode: Mode,
    /// Whether an annotation is being lowered, which no run executes.
    pub in_annotation: bool,
    /// Whether the operation of `++` or `+=` on an atomic object is, which wraps.
    pub in_atomic_update: bool,
    pub lifetimes: Lifetimes,
    pub sequencing: Sequencing,
    /// The locals that this pass keeps in memory, and those that it finds must be.
    pub demoted: Demoted,
    pub to_demote: Demoted,
    /// The address and the size of each array member that has been named, in order.
    pub member_arrays: Vec<(Value, u64)>,
    /// The stores of a local's address, each with its block and its target.
    stored_addresses: Vec<(Block, Value, TokenRange)>,
    /// For each local that starts without a value, a variable that says whether it has one.
    written_flags: FxHashMap<Variable, Variable>,
    pub globals: FxHashMap<Name, Object>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    Evaluated,
    /// Only a type or a constant is wanted, so nothing is recorded.
    Constant,
}

/// The result of an expression. A struct's value is its address.
#[derive(Clone)]
pub(crate) struct Operand {
    pub ty: Type,
    pub value: Value,
}

pub(crate) fn new_builder(target: &Target) -> Builder {
    let mut builder = Builder::default();
    builder.function_mut().pointer_bits = target.size_type.bits as u8;
    builder.function_mut().long_bits = target.integer(Rank::Long, true).bits as u8;
    builder.function_mut().pointers_wrap = target.conventions.pointers_wrap;
    builder
}

impl<'a> Emitter<'a> {
    pub fn new(types: TypeTable<'a>) -> Emitter<'a> {
        Emitter {
            target: types.target,
            builder: new_builder(types.target),
            types,
            map: SourceMap::default(),
            doubts: Doubts::default(),
            mode: Mode::Constant,
            in_annotation: false,
            in_atomic_update: false,
            lifetimes: Lifetimes::default(),
            sequencing: Sequencing::default(),
            demoted: Demoted::default(),
            to_demote: Demoted::default(),
            member_arrays: Vec::new(),
            stored_addresses: Vec::new(),
            written_flags: FxHashMap::default(),
            globals: FxHashMap::default(),
        }
    }

    pub fn finish(mut self, form: Form) -> (Function, SourceMap) {
        let written = self.function().values.len();
        let mut function = match form {
            Form::Simplified => self.builder.finish(),
            Form::Verbatim => self.builder.finish_verbatim(),
        };
        // Those that SSA construction adds stand for variables without a value.
        let added = function
            .values
            .iter()
            .skip(written)
            .filter(|it| it.1.op == Op::Unknown);
        self.map
            .flows
            .made_from
            .extend(added.map(|it| (it.0, Vec::new())));
        function.is_big_endian = self.target.big_endian;
        function.has_hidden_paths = self.demoted.is_all();
        check_stack_escapes(&mut function, &mut self.map, &self.stored_addresses);
        if form == Form::Simplified {
            self.map.flows = FlowNotes::default();
        }
        (function, self.map)
    }

    /// Checks a condition here, unless no run executes this code. A kind of check needs no more
    /// of lowering than one call of this, just before the operation that it is about.
    pub fn check(&mut self, kind: CheckKind, site: CheckSite, condition: Condition) {
        if self.is_evaluated() && !self.in_annotation {
            let check = self.declare_check(kind, site);
            self.builder.check(check, condition);
            self.sequencing.hazards += 1;
        }
    }

    fn declare_check(&mut self, kind: CheckKind, site: CheckSite) -> Check {
        let check = self.builder.declare_check(kind);
        self.map.checks[check] = self.is_evaluated().then_some(site);
        check
    }

    pub fn declare_assertion(&mut self, whole: Node<'_>, condition: TokenRange) -> ir::Check {
        let operands = [condition, TokenRange::default()];
        let site = CheckSite::new(whole.range(), whole.range().start, operands, &Type::VOID);
        self.declare_check(CheckKind::Assertion, site)
    }

    /// The IR so far.
    pub fn function(&self) -> &Function {
        self.builder.function()
    }

    pub fn begin_operands(&self) -> Operands {
        self.sequencing.begin_operands(&self.builder)
    }

    pub fn is_evaluated(&self) -> bool {
        self.mode == Mode::Evaluated
    }

    pub fn ir_type(&self, ty: &Type) -> ir::Type {
        match ty.kind {
            TypeKind::Float(_) if self.target.conventions.loose_floats && self.is_evaluated() => {
                ir::Type::Opaque
            }
            _ => self.types.ir_type(ty),
        }
    }

    pub fn emit(&mut self, op: Op, ty: Type) -> Operand {
        let ir_type = self.ir_type(&ty);
        let is_arithmetic = matches!(op, Op::Float(_) | Op::Binary(..) | Op::Between(..));
        if ir_type == ir::Type::Opaque && is_arithmetic {
            return self.computed(Op::Unknown, &op.operands(), ty);
        }
        Operand {
            value: self.builder.emit(op, ir_type),
            ty,
        }
    }

    /// A value that is not tracked, and that depends on nothing but some others.
    pub fn computed(&mut self, op: Op, from: &[Value], ty: Type) -> Operand {
        let value = self.builder.emit(op, self.ir_type(&ty));
        self.note_operands(value, from);
        Operand { value, ty }
    }

    pub fn note_operands(&mut self, value: Value, from: &[Value]) {
        if self.is_evaluated() {
            self.map.flows.made_from.insert(value, from.to_vec());
        }
    }

    /// Emits an operation that has no result.
    pub fn effect(&mut self, op: Op) {
        self.builder.emit(op, ir::Type::Opaque);
    }

    pub fn unknown(&mut self, ty: Type) -> Operand {
        self.emit(Op::Unknown, ty)
    }

    /// An `int` that is 0 or 1.
    pub fn unknown_truth(&mut self) -> Operand {
        self.emit(Op::Between(0, 1), self.target.int().into())
    }

    pub fn int(&mut self, value: i128) -> Operand {
        self.integer(value, self.target.int())
    }

    pub fn integer(&mut self, value: i128, ty: Integer) -> Operand {
        match ty.tracked() {
            Some(tracked) => self.emit(Op::Int(tracked.wrap(value)), ty.into()),
            None => self.computed(Op::Unknown, &[], ty.into()),
        }
    }

    pub fn size(&mut self, bytes: Option<u64>) -> Operand {
        match bytes {
            Some(bytes) => self.integer(bytes.into(), self.target.size_type),
            None => self.unknown(self.target.size_type.into()),
        }
    }

    /// A floating constant. Unless it `is_exact`, `nearest` is only the double nearest to it.
    pub fn float(&mut self, nearest: f64, is_exact: bool, ty: Type) -> Operand {
        let (low, high) = match self.ir_type(&ty) {
            ir::Type::Float(FloatType::Single) => {
                (f64::from(nearest as f32), f64::from(nearest as f32))
            }
            ir::Type::Float(FloatType::Extended) if !is_exact => {
                (nearest.next_down(), nearest.next_up())
            }
            _ => (nearest, nearest),
        };
        self.emit(Op::Float(FloatBounds::new(low, high)), ty)
    }

    pub fn constant(&self, operand: &Operand) -> Option<i128> {
        self.builder.function().constant(operand.value)
    }

    /// The value of a floating constant, where constants are folded.
    pub fn float_constant(&self, operand: &Operand) -> Option<f64> {
        match *self.builder.function().op(operand.value) {
            Op::Float(bounds) if !self.is_evaluated() && bounds.low() == bounds.high() => {
                Some(bounds.low())
            }
            _ => None,
        }
    }

    /// Asks what is known here of a value that no variable holds.
    pub fn observe(&mut self, value: Value) -> Value {
        let variable = self.builder.variable(self.builder.function().ty(value));
        self.builder.write(variable, value)
    }

    pub fn object_address(&mut self, object: Object) -> Value {
        self.builder.emit(Op::Address(object), ir::Type::Pointer)
    }

    /// The address of an object that outlives the function.
    pub fn static_address(&mut self, data: &ObjectData) -> Value {
        let object = match &data.storage {
            ir::Storage::Global(name) | ir::Storage::Function(name, _) if self.is_evaluated() => {
                *self
                    .globals
                    .entry(name.clone())
                    .or_insert_with(|| self.builder.object(data.clone()))
            }
            _ => self.builder.object(data.clone()),
        };
        self.object_address(object)
    }

    /// Ends the current block with a branch on a scalar, and gives the outcome if it is constant.
    pub fn branch_on(&mut self, operand: &Operand, yes: Block, no: Block) -> Option<bool> {
        let condition = match self.builder.function().ty(operand.value) {
            ir::Type::Int(_) => operand.value,
            _ => self.compare_to_zero(Comparison::NotEqual, operand, ir::Type::BOOL),
        };
        self.builder.exit(Exit::Branch { condition, yes, no });
        self.builder
            .function()
            .constant(condition)
            .map(|constant| constant != 0)
    }

    /// Ends the current block, and goes on where no run gets.
    pub fn stop(&mut self, exit: Exit, cause: Node<'_>) {
        self.builder.exit(exit);
        let dead = self.builder.block();
        self.builder.switch_to(dead);
        if !is_user_written(cause.first_token()) {
            self.map.excused.push(dead);
        }
    }

    /// Ends the current block with a jump, and goes on at its target.
    pub fn fall_into(&mut self, block: Block) {
        self.builder.jump(block);
        self.builder.switch_to(block);
    }

    /// Notes that it is no news to the author if no run gets here.
    pub fn excuse_block(&mut self) {
        self.map.excused.push(self.builder.current());
    }

    /// Notes that some path may be missing from the graph, or made up.
    pub fn distrust_control_flow(&mut self) {
        self.to_demote.add_all();
        self.map.has_lost_control_flow = true;
    }

    pub fn lose_control_flow(&mut self, token: u32, cause: &str) {
        let message = format!("{cause}, so the function's variables count as unknown; rewrite it");
        self.doubts.add(DoubtKind::Unsupported, token, message);
        self.distrust_control_flow();
    }
}
