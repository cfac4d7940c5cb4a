//! Ties what moves in step with a loop's counter to that counter, so that the loop's test bounds
//! it too: in `for (i = 0; i < n; i++) *p++ = 0` the offset of `p` is `4 · i`.

use std::ops::Range;

use ambit_ir::{
    BinaryOp, Block, Builder, Condition, Exit, Function, Graph, IntType, Op, Order, Overflow, Type,
    Value,
};

/// A phi that is `first + step · k` in round `k`, in exact arithmetic.
#[derive(Clone, Copy)]
struct Progression {
    phi: Value,
    first: i128,
    step: i128,
}

/// Keeps the constants of the new expression far from overflowing.
const LARGEST_CONSTANT: i128 = 1 << 14;

pub(super) fn relate(function: Function, order: &Order, graph: &Graph) -> Function {
    let mut found = Vec::new();
    for (rank, &head) in order.blocks.iter().enumerate() {
        let Some(inside) = order.component(rank) else {
            continue;
        };
        let all: Vec<Progression> = (0..function.blocks[head].phis.len())
            .filter_map(|index| progression(&function, order, graph, &inside, index))
            .collect();
        let is_narrow = |it: Value| function.ty(it).as_int().is_some_and(|ty| ty.bits <= 32);
        for &counter in all
            .iter()
            .filter(|it| it.step.abs() == 1 && is_narrow(it.phi))
        {
            for block in tests(&function, order, &inside, counter.phi) {
                let others = all.iter().filter(|it| it.phi != counter.phi);
                found.extend(others.map(|&other| (block, counter, other)));
            }
        }
    }
    if found.is_empty() {
        return function;
    }
    let (mut builder, ty) = (
        Builder::resume(function),
        IntType {
            bits: 64,
            signed: true,
        },
    );
    for (block, counter, other) in found {
        let body = std::mem::take(&mut builder.function_mut().blocks[block].body);
        let scale = other.step * counter.step;
        builder.switch_to(block);
        let mut b = builder.emit(Op::Convert(counter.phi), Type::Int(ty));
        let shift = other.first - scale * counter.first;
        for (op, constant) in [(BinaryOp::Multiply, scale), (BinaryOp::Add, shift)] {
            let constant = builder.emit(Op::Int(constant), Type::Int(ty));
            b = builder.emit(
                Op::Binary(op, Overflow::Undefined, b, constant),
                Type::Int(ty),
            );
        }
        let equal = Condition::Sum {
            a: other.phi,
            b,
            subtract: true,
            low: 0,
            high: 0,
        };
        builder.emit(Op::Assume(equal), Type::Opaque);
        body.into_iter().for_each(|value| builder.keep(value));
    }
    builder.finish_with(graph)
}

fn progression(
    function: &Function,
    order: &Order,
    graph: &Graph,
    inside: &Range<usize>,
    index: usize,
) -> Option<Progression> {
    let head = order.blocks[inside.start];
    let phi = function.blocks[head].phis[index];
    let (mut first, mut step) = (None, None);
    for &from in &graph.predecessors[head] {
        let Exit::Jump(_, arguments) = &function.blocks[from].exit else {
            return None;
        };
        let (known, own) = match inside.contains(&order.rank[from]) {
            true => {
                let next = function.affine(arguments[index])?;
                (next.is_exact() && next.only_term() == Some((phi, 1))).then_some(())?;
                (&mut step, next.constant)
            }
            false => (&mut first, function.constant(arguments[index])?),
        };
        (own.abs() < LARGEST_CONSTANT).then_some(())?;
        (*known.get_or_insert(own) == own).then_some(())?;
    }
    Some(Progression {
        phi,
        first: first?,
        step: step?,
    })
}

/// The blocks after each branch that compares the phi and can leave the loop.
fn tests(function: &Function, order: &Order, inside: &Range<usize>, phi: Value) -> Vec<Block> {
    let exits = order.blocks[inside.clone()]
        .iter()
        .map(|&block| &function.blocks[block].exit);
    let is_test = |exit: &&Exit| {
        let Exit::Branch { condition, yes, no } = **exit else {
            return false;
        };
        let is_phi = |side: &Value| *side == phi || *function.op(*side) == Op::Convert(phi);
        [yes, no]
            .iter()
            .any(|&to| !inside.contains(&order.rank[to]))
            && function.op(condition).operands().iter().any(is_phi)
    };
    exits.filter(is_test).flat_map(Exit::successors).collect()
}
