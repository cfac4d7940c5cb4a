//! Finds loops that write one element after another, and says at their exits how far they got.
//!
//! The segment from the first element to the counter's is written, whatever the counter is. That is
//! a segment with a symbolic bound (Rival and Yi, 8.3.1), and it needs no fixpoint of its own.

use std::ops::Range;

use ambit_ir::{
    Access, BinaryOp, Block, Builder, Bytes, Change, Exit, Function, Graph, Op, Order, Overflow,
    Type, Value,
};
use cranelift_entity::SecondaryMap;

/// Each round of a loop touches `width` bytes at `root + scale · counter + shift`, and the next round
/// those a `stride` further on.
#[derive(Clone, Copy)]
pub(super) struct Walk {
    pub root: Value,
    pub counter: Value,
    pub first: Value,
    pub scale: i128,
    pub shift: i128,
    pub width: i128,
    pub stride: i128,
}

pub(super) fn mark(function: Function, order: &Order, graph: &Graph) -> Function {
    let mut ranks: SecondaryMap<Value, usize> = function.per_value();
    for (rank, data) in order
        .blocks
        .iter()
        .map(|&block| &function.blocks[block])
        .enumerate()
    {
        data.phis
            .iter()
            .chain(&data.body)
            .for_each(|&value| ranks[value] = rank);
    }
    let mut found: Vec<(Block, Walk, bool)> = Vec::new();
    for (rank, &block) in order.blocks.iter().enumerate() {
        let Some(inside) = order.components_around(rank).next() else {
            continue;
        };
        for &value in &function.blocks[block].body {
            let Op::Store(access, _) = *function.op(value) else {
                continue;
            };
            let Some(fill) = walk(&function, order, graph, &inside, block, access)
                .filter(|it| it.stride.abs() == it.width && !inside.contains(&ranks[it.root]))
            else {
                continue;
            };
            let unwrites = |it: &Value| match function.op(*it).effects().change {
                Some(Change::Begin(object, _)) => function.named_object(fill.root) == Some(object),
                Some(Change::Write {
                    address,
                    bytes: Bytes::CopyOf(_),
                    ..
                }) => {
                    let objects = function
                        .named_object(address)
                        .zip(function.named_object(fill.root));
                    objects.is_none_or(|(a, b)| a == b)
                }
                Some(
                    Change::Store(..)
                    | Change::Write { .. }
                    | Change::Initialize { .. }
                    | Change::End(_)
                    | Change::Allocate(_)
                    | Change::Free { .. }
                    | Change::Havoc,
                )
                | None => false,
            };
            if order.blocks[inside.clone()]
                .iter()
                .flat_map(|&it| &function.blocks[it].body)
                .any(unwrites)
            {
                continue;
            }
            for &from in &order.blocks[inside.clone()] {
                let exits = function.blocks[from]
                    .exit
                    .successors()
                    .into_iter()
                    .filter(|&to| !inside.contains(&order.rank[to]));
                found.extend(
                    exits
                        .filter(|&to| graph.predecessors[to].len() == 1)
                        .map(|to| (to, fill, graph.dominates(block, from))),
                );
            }
        }
    }
    if found.is_empty() {
        return function;
    }
    let mut builder = Builder::resume(function);
    for (block, fill, includes_last) in found {
        let body = std::mem::take(&mut builder.function_mut().blocks[block].body);
        builder.switch_to(block);
        emit(&mut builder, fill, includes_last);
        body.into_iter().for_each(|value| builder.keep(value));
    }
    builder.finish_with(graph)
}

pub(super) fn walk(
    function: &Function,
    order: &Order,
    graph: &Graph,
    inside: &Range<usize>,
    block: Block,
    access: Access,
) -> Option<Walk> {
    let (root, offset) = function.parts(access.address);
    let (counter, scale, shift) = affine(function, offset?)?;
    let head = order.blocks[inside.start];
    let index = function.blocks[head]
        .phis
        .iter()
        .position(|&phi| phi == counter)?;
    let (mut first, mut step) = (None, None);
    for &from in &graph.predecessors[head] {
        let Exit::Jump(_, arguments) = &function.blocks[from].exit else {
            return None;
        };
        if !inside.contains(&order.rank[from]) {
            first.replace(arguments[index]).is_none().then_some(())?;
            continue;
        }
        let own = stepped(function, arguments[index], counter)?;
        (*step.get_or_insert(own) == own
            && graph.dominates(block, from)
            && graph.dominates(head, block))
        .then_some(())?;
    }
    let (width, stride) = (i128::from(access.bits / 8), step? * scale);
    (access.first_bit == 0 && access.bits.is_multiple_of(8) && stride.abs() >= width && scale > 0)
        .then_some(())?;
    // A counter that wraps, or is cut to an offset, must do so only past the end of any object.
    (step?.abs() == 1 || function.ty(counter) == Type::Int(function.offset_type())).then_some(())?;
    Some(Walk {
        root,
        counter,
        first: first?,
        scale,
        shift,
        width,
        stride,
    })
}

/// By how much a value is past the counter. If that wraps, the counter starts again at the other end,
/// and the segment that is claimed at an exit is empty or has been written.
fn stepped(function: &Function, value: Value, counter: Value) -> Option<i128> {
    let widened = |value: Value| {
        if let Op::Convert(inner) = *function.op(value) {
            inner
        } else {
            value
        }
    };
    let is_wide_enough = |it: Value| {
        function.ty(it).as_int().map(|it| it.bits)
            >= function.ty(counter).as_int().map(|it| it.bits)
    };
    let step = function.affine(widened(value))?;
    let (from, factor) = step.only_term()?;
    (factor == 1 && (from == counter || widened(from) == counter) && is_wide_enough(from))
        .then_some(step.constant)
}

/// A value as `scale · atom + shift`.
fn affine(function: &Function, value: Value) -> Option<(Value, i128, i128)> {
    let Some(step) = function.affine(value) else {
        return Some((value, 1, 0));
    };
    let is_offset = matches!(function.op(value), Op::Convert(_))
        && function.ty(value) == Type::Int(function.offset_type());
    let Some((operand, factor)) = step.only_term().filter(|_| step.is_exact() || is_offset) else {
        return Some((value, 1, 0));
    };
    let (atom, scale, shift) = affine(function, operand)?;
    let (scale, shift) = (scale * factor, shift * factor + step.constant);
    (scale.abs() < 1 << 30 && shift.abs() < 1 << 30).then_some((atom, scale, shift))
}

fn emit(builder: &mut Builder, fill: Walk, includes_last: bool) {
    let ty = Type::Int(builder.function().offset_type());
    let mut offset_of = |counter: Value, more: i128| {
        let counter = if builder.function().ty(counter) == ty {
            counter
        } else {
            builder.emit(Op::Convert(counter), ty)
        };
        let [scale, shift] =
            [fill.scale, fill.shift + more].map(|constant| builder.emit(Op::Int(constant), ty));
        let product = builder.emit(
            Op::Binary(BinaryOp::Multiply, Overflow::Wraps, counter, scale),
            ty,
        );
        builder.emit(
            Op::Binary(BinaryOp::Add, Overflow::Wraps, product, shift),
            ty,
        )
    };
    let last = if includes_last { fill.width } else { 0 };
    let (start, end) = match fill.stride > 0 {
        true => (offset_of(fill.first, 0), offset_of(fill.counter, last)),
        false => (
            offset_of(fill.counter, fill.width - last),
            offset_of(fill.first, fill.width),
        ),
    };
    let size = builder.emit(
        Op::Binary(BinaryOp::Subtract, Overflow::Wraps, end, start),
        ty,
    );
    let address = builder.emit(Op::Offset(fill.root, start, None), Type::Pointer);
    builder.emit(Op::Written { address, size }, Type::Opaque);
}
