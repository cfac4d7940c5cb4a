//! Gives each pointer the form `root + offset`, where the root is not itself moved from another.
//!
//! A pointer that walks through an array then has an integer phi for its offset, and comparing two
//! pointers with one root compares integers. Operations that repeat a dominating one become other
//! names for it, so that equal addresses are equal values.

use ambit_ir::{
    BinaryOp, Block, Builder, Comparison, Confinement, Exit, Function, Graph, Instruction, IntType,
    Op, Overflow, Type, Value, Variable,
};
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

/// That of the bytes between two roots. In a small address space programs compare across objects too, and
/// even such a difference fits.
pub(super) const WIDE: Type = Type::Int(IntType {
    bits: 64,
    signed: true,
});

pub(super) fn split(function: Function, graph: &Graph) -> Function {
    let function = share_addresses(function);
    let roots = find_roots(&function, &graph.reverse_postorder);
    let mut splitter = Splitter {
        offsets: function.per_value(),
        computed: FxHashMap::with_capacity_and_hasher(function.values.len() / 4, FxBuildHasher),
        builder: Builder::resume(function),
        graph,
        roots,
        phi_offsets: FxHashMap::default(),
    };
    for &block in &graph.preorder {
        splitter.block(block);
    }
    let Splitter {
        mut builder,
        phi_offsets,
        ..
    } = splitter;
    for &block in &graph.preorder {
        builder.function_mut().blocks[block]
            .phis
            .retain(|phi| !phi_offsets.contains_key(phi));
    }
    builder.finish_with(graph)
}

/// Takes each object's address once, at the entry.
fn share_addresses(mut function: Function) -> Function {
    let mut addresses = FxHashMap::default();
    for block in function.blocks.keys() {
        let mut body = std::mem::take(&mut function.blocks[block].body);
        body.retain(|&value| {
            let Op::Address(object) = *function.op(value) else {
                return true;
            };
            let first = *addresses.entry(object).or_insert(value);
            if first != value {
                function.values[value].op =
                    Op::Observe(function.variables.push(Type::Pointer), first);
            }
            first != value
        });
        function.blocks[block].body = body;
    }
    let mut shared: Vec<Value> = addresses.into_values().collect();
    shared.sort_unstable();
    function.blocks[Function::ENTRY].body.splice(0..0, shared);
    function
}

/// A phi has the root that all of its arguments have, if they agree, and is its own otherwise.
fn find_roots(function: &Function, blocks: &[Block]) -> SecondaryMap<Value, Option<Value>> {
    let mut is_own_root: SecondaryMap<Value, bool> = function.per_value();
    // A pass trusts each phi's first argument, and is repeated where a later one proved it wrong.
    loop {
        let (mut roots, mut is_settled) = (function.per_value::<Option<Value>>(), true);
        let mut is_done: SecondaryMap<Block, bool> = function.per_block();
        for &block in blocks {
            let data = &function.blocks[block];
            is_done[block] = true;
            for &phi in data.phis.iter().filter(|&&phi| is_own_root[phi]) {
                roots[phi] = Some(phi);
            }
            for &value in data
                .body
                .iter()
                .filter(|&&value| function.ty(value) == Type::Pointer)
            {
                roots[value] = match *function.op(value) {
                    Op::Offset(base, ..) | Op::Observe(_, base) => roots[base],
                    _ => Some(value),
                };
            }
            let Exit::Jump(target, arguments) = &data.exit else {
                continue;
            };
            for (&phi, &argument) in function.blocks[*target].phis.iter().zip(arguments) {
                let Some(root) = roots[argument].filter(|_| !is_own_root[phi]) else {
                    continue;
                };
                if *roots[phi].get_or_insert(root) != root {
                    is_own_root[phi] = true;
                    is_settled &= !is_done[*target];
                }
            }
        }
        if is_settled {
            return roots;
        }
    }
}

struct Splitter<'a> {
    builder: Builder,
    graph: &'a Graph,
    roots: SecondaryMap<Value, Option<Value>>,
    /// For each pointer that is not a root.
    offsets: SecondaryMap<Value, Option<(Value, Option<Confinement>)>>,
    /// For each phi that is not a root, the variable that carries its offset.
    phi_offsets: FxHashMap<Value, Variable>,
    computed: FxHashMap<Instruction, SmallVec<[(Block, Value); 2]>>,
}

impl Splitter<'_> {
    fn block(&mut self, block: Block) {
        let data = &mut self.builder.function_mut().blocks[block];
        let (phis, body, mut exit) = (
            data.phis.clone(),
            std::mem::take(&mut data.body),
            std::mem::take(&mut data.exit),
        );
        data.body.reserve(body.len());
        self.builder.switch_to(block);
        for phi in phis {
            if let Some(variable) = self.offset_variable(phi) {
                let offset = self.builder.read(variable);
                self.set_pointer(phi, offset, None);
            }
        }
        body.into_iter().for_each(|value| self.instruction(value));
        if let Exit::Jump(target, arguments) = &mut exit {
            let mut phis = self.builder.function().blocks[*target]
                .phis
                .clone()
                .into_iter();
            arguments.retain(|&argument| {
                let Some(variable) = phis.next().and_then(|phi| self.offset_variable(phi)) else {
                    return true;
                };
                let offset = self.offset(argument).0;
                self.builder.write(variable, offset);
                false
            });
        }
        self.builder.function_mut().blocks[block].exit = exit;
    }

    fn instruction(&mut self, value: Value) {
        // After the first round, most instructions are other names for earlier ones.
        if let Op::Observe(variable, held) = *self.builder.function().op(value) {
            self.builder.function_mut().values[value].op = Op::Observe(variable, self.held(held));
            return self.builder.keep(value);
        }
        let mut op = self.builder.function().op(value).clone();
        op.map_operands(|operand| self.held(operand));
        let has_one_root =
            |a: Value, b: Value| self.roots[a].is_some() && self.roots[a] == self.roots[b];
        let is_wide = self.builder.function().ty(value) == WIDE;
        let op = match op {
            Op::Offset(base, bytes, confinement) => {
                let (start, before) = self.offset(base);
                let own = self
                    .builder
                    .function()
                    .constant(bytes)
                    .map(exactly)
                    .or(confinement);
                let overflow = if self.may_wrap(base) {
                    Overflow::Wraps
                } else {
                    Overflow::Undefined
                };
                let offset = match self.builder.function().constant(start) {
                    Some(0) => bytes,
                    _ => self.compute(Op::Binary(BinaryOp::Add, overflow, start, bytes)),
                };
                return self.set_pointer(
                    value,
                    offset,
                    before.zip(own).and_then(|(a, b)| sum(a, b)),
                );
            }
            Op::Compare(Comparison::Less | Comparison::LessEqual, a, _) | Op::Difference(a, _)
                if self.builder.function().ty(a) == Type::Pointer && self.may_wrap(a) =>
            {
                op
            }
            Op::Compare(comparison, a, b) if has_one_root(a, b) => {
                Op::Compare(comparison, self.offset(a).0, self.offset(b).0)
            }
            Op::Difference(a, b) if has_one_root(a, b) && is_wide => Op::Binary(
                BinaryOp::Subtract,
                Overflow::Undefined,
                self.wide_offset(a),
                self.wide_offset(b),
            ),
            Op::Difference(a, b) if has_one_root(a, b) => Op::Binary(
                BinaryOp::Subtract,
                Overflow::Undefined,
                self.offset(a).0,
                self.offset(b).0,
            ),
            Op::Compare(comparison @ (Comparison::Less | Comparison::LessEqual), a, b)
                if self.are_from_outside(a, b) =>
            {
                // The one that walks is the one that the other is measured from.
                if self.is_walking(b) && !self.is_walking(a) {
                    Op::Compare(comparison, self.offset_from(a, b), self.wide_offset(b))
                } else {
                    Op::Compare(comparison, self.wide_offset(a), self.offset_from(b, a))
                }
            }
            Op::Difference(a, b)
                if self.are_from_outside(a, b)
                    && (!is_wide || [a, b].iter().any(|&it| self.roots[it] != Some(it))) =>
            {
                let (to, from) = (self.offset_from(a, b), self.wide_offset(b));
                let exact = Op::Binary(BinaryOp::Subtract, Overflow::Undefined, to, from);
                if is_wide {
                    exact
                } else {
                    Op::Convert(self.compute_as(exact, WIDE))
                }
            }
            op => op,
        };
        self.place(value, op);
    }

    /// Whether two pointers with different roots, such as a cursor and its end, come from parameters or
    /// from memory. To compare or subtract them is defined only inside one object, where no difference wraps.
    fn are_from_outside(&self, a: Value, b: Value) -> bool {
        let function = self.builder.function();
        let is_outer = |it: Value| {
            self.roots[it]
                .is_some_and(|it| matches!(function.op(it), Op::Parameter(_) | Op::Load(_)))
        };
        is_outer(a) && is_outer(b)
    }

    fn is_walking(&self, pointer: Value) -> bool {
        self.offsets[pointer].is_some_and(|it| self.builder.function().constant(it.0).is_none())
    }

    /// The bytes from the root of another pointer.
    fn offset_from(&mut self, pointer: Value, other: Value) -> Value {
        let [own, theirs] = [pointer, other].map(|it| self.roots[it].unwrap_or(it));
        let (between, offset) = (
            self.compute_as(Op::Difference(own, theirs), WIDE),
            self.wide_offset(pointer),
        );
        match self.builder.function().constant(offset) {
            Some(0) => between,
            _ => self.compute_as(
                Op::Binary(BinaryOp::Add, Overflow::Undefined, between, offset),
                WIDE,
            ),
        }
    }

    fn wide_offset(&mut self, pointer: Value) -> Value {
        let offset = self.offset(pointer).0;
        if self.builder.function().ty(offset) == WIDE {
            offset
        } else {
            self.compute_as(Op::Convert(offset), WIDE)
        }
    }

    /// Whether a flag says that a pointer may wrap, or it starts from a fixed address. No object takes up
    /// half of the address space, but the memory behind such an address can.
    fn may_wrap(&self, pointer: Value) -> bool {
        let function = self.builder.function();
        function.pointers_wrap
            || self.roots[pointer].is_some_and(|root| match *function.op(root) {
                Op::Convert(number) => function.constant(self.held(number)).is_some(),
                _ => function.constant(root).is_some(),
            })
    }

    fn set_pointer(&mut self, value: Value, offset: Value, confinement: Option<Confinement>) {
        let root = self.roots[value].unwrap_or(value);
        self.offsets[value] = Some((offset, confinement));
        match self.builder.function().constant(offset) {
            Some(0) => self.builder.forward(value, root),
            _ => self.place(value, Op::Offset(root, offset, confinement)),
        }
    }

    /// Puts a value into the block, as another name for an earlier one where that is the same.
    fn place(&mut self, value: Value, op: Op) {
        self.builder.function_mut().values[value].op = op;
        let (instruction, block) = (
            &self.builder.function().values[value],
            self.builder.current(),
        );
        let is_pure = matches!(
            instruction.op,
            Op::Int(_) | Op::Binary(..) | Op::Convert(_) | Op::Offset(..) | Op::Difference(..)
        );
        if !is_pure || !matches!(instruction.ty, Type::Int(_) | Type::Pointer) {
            return self.builder.keep(value);
        }
        let earlier = self.computed.entry(instruction.clone()).or_default();
        while earlier
            .last()
            .is_some_and(|(defined, _)| !self.graph.dominates(*defined, block))
        {
            earlier.pop();
        }
        match earlier.last() {
            Some(&(_, same)) => self.builder.forward(value, same),
            None => {
                earlier.push((block, value));
                self.builder.keep(value);
            }
        }
    }

    fn compute(&mut self, op: Op) -> Value {
        self.compute_as(op, Type::Int(self.builder.function().offset_type()))
    }

    fn compute_as(&mut self, op: Op, ty: Type) -> Value {
        let block = self.builder.current();
        let value = self.builder.emit(op, ty);
        self.builder.function_mut().blocks[block].body.pop();
        self.place(value, self.builder.function().op(value).clone());
        self.held(value)
    }

    fn offset(&mut self, pointer: Value) -> (Value, Option<Confinement>) {
        let known = self.offsets[pointer].or(self.offsets[self.held(pointer)]);
        known.unwrap_or_else(|| (self.compute(Op::Int(0)), Some(exactly(0))))
    }

    fn offset_variable(&mut self, phi: Value) -> Option<Variable> {
        self.roots[phi].filter(|&root| root != phi)?;
        let ty = Type::Int(self.builder.function().offset_type());
        Some(
            *self
                .phi_offsets
                .entry(phi)
                .or_insert_with(|| self.builder.variable(ty)),
        )
    }

    fn held(&self, value: Value) -> Value {
        self.builder.function().held(value)
    }
}

fn exactly(offset: i128) -> Confinement {
    Confinement {
        low: offset as i64,
        high: Some(offset as i64),
    }
}

fn sum(a: Confinement, b: Confinement) -> Option<Confinement> {
    Some(Confinement {
        low: a.low.checked_add(b.low)?,
        high: a.high.zip(b.high).and_then(|(a, b)| a.checked_add(b)),
    })
}
