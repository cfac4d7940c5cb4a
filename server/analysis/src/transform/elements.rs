//! Finds loops that validate or fill an array one element after another, and says what holds of those
//! that they have got through.
//!
//! Each such element has a value that some round has ended with. So the range of that value at the end of a
//! round, which a first fixpoint finds, holds of them all.

use std::ops::Range;

use ambit_ir::{
    About, Access, BinaryOp, Block, Builder, Change, Element, Extent, Function, Given, Graph,
    IntType, Op, Order, Overflow, Type, Value,
};

use super::fills::{Walk, walk};
use crate::alias::{Aliases, Objects};

/// Each costs some instructions at each exit of its loop.
const MOST_WALKS: usize = 8;

/// Givens that await a range, and the observations that have it.
pub(crate) struct Sampled {
    pub givens: Vec<Value>,
    pub samples: Vec<Value>,
}

struct Found {
    walk: Walk,
    bits: u32,
    element: Value,
    latches: Vec<Block>,
    exits: Vec<Block>,
}

/// `None` where no such loop is followed by a read.
pub(crate) fn mark_elements(
    function: &Function,
    objects: &Objects,
) -> Option<(Function, Vec<Sampled>)> {
    let found = find(function, objects);
    (!found.is_empty()).then_some(())?;
    let (mut builder, mut all) = (Builder::resume(function.clone()), Vec::new());
    for it in found {
        let mut sampled = Sampled {
            givens: Vec::new(),
            samples: Vec::new(),
        };
        for (&block, is_latch) in it
            .latches
            .iter()
            .map(|it| (it, true))
            .chain(it.exits.iter().map(|it| (it, false)))
        {
            let body = if is_latch {
                Vec::new()
            } else {
                std::mem::take(&mut builder.function_mut().blocks[block].body)
            };
            builder.switch_to(block);
            if is_latch {
                let variable = builder.variable(builder.function().ty(it.element));
                sampled.samples.push(builder.write(variable, it.element));
            } else {
                sampled.givens.push(give(&mut builder, &it));
            }
            body.into_iter().for_each(|it| builder.keep(it));
        }
        all.push(sampled);
    }
    Some((builder.finish(), all))
}

fn find(function: &Function, objects: &Objects) -> Vec<Found> {
    let order = Order::of(function);
    let (graph, aliases) = (
        std::cell::LazyCell::new(|| Graph::of(function)),
        std::cell::LazyCell::new(|| Aliases::new(function, objects, &order.blocks)),
    );
    let body = |ranks: Range<usize>| {
        order.blocks[ranks]
            .iter()
            .flat_map(|&it| function.blocks[it].body.iter().copied())
    };
    let mut found = Vec::new();
    for (rank, &block) in order.blocks.iter().enumerate() {
        let Some(inside) = order.components_around(rank).next() else {
            continue;
        };
        for &value in &function.blocks[block].body {
            let (access, element) = match *function.op(value) {
                Op::Load(access) => (access, value),
                Op::Store(access, held) => (access, held),
                _ => continue,
            };
            let (root, offset) = function.parts(access.address);
            let is_read = |it: Value| matches!(*function.op(it), Op::Load(other) if other.bits == access.bits && function.parts(other.address).0 == root);
            let is_own = |it: Value| {
                function.held(it) == element || *function.op(it) == Op::Convert(element)
            };
            let is_tested = || {
                body(inside.clone()).any(
                    |it| matches!(*function.op(it), Op::Compare(_, a, b) if is_own(a) || is_own(b)),
                )
            };
            let is_bounded = || {
                element != value
                    && function.named_object(root).is_none()
                    && matches!(
                        function.op(element),
                        Op::Int(_)
                            | Op::Convert(_)
                            | Op::Binary(BinaryOp::And | BinaryOp::Remainder, ..)
                    )
            };
            if found.len() < MOST_WALKS
                && offset.is_some()
                && is_plain(function, objects, access, element)
                && let Some(walk) = walk(function, &order, &graph, &inside, block, access)
                    .filter(|it| it.stride > 0)
                && (is_tested() || is_bounded())
                && body(inside.end..order.blocks.len()).any(is_read)
                && !order.blocks[inside.clone()]
                    .iter()
                    .any(|&it| function.blocks[it].phis.contains(&root))
                && body(inside.clone())
                    .all(|it| it == value || (it != root && !may_change(&aliases, it, root)))
            {
                let edges = order.blocks[inside.clone()].iter().flat_map(|&from| {
                    function.blocks[from]
                        .exit
                        .successors()
                        .into_iter()
                        .map(move |to| (from, to))
                });
                let latches = edges
                    .clone()
                    .filter(|it| order.rank[it.1] == inside.start)
                    .map(|it| it.0)
                    .collect();
                let exits = edges.map(|it| it.1).filter(|&to| {
                    !inside.contains(&order.rank[to]) && graph.predecessors[to].len() == 1
                });
                found.push(Found {
                    walk,
                    bits: access.bits,
                    element,
                    latches,
                    exits: exits.collect(),
                });
            }
        }
    }
    found
}

fn is_plain(function: &Function, objects: &Objects, access: Access, element: Value) -> bool {
    let is_volatile = access.volatile
        || function
            .named_object(access.address)
            .is_some_and(|it| objects.is_volatile[it]);
    !is_volatile
        && function
            .ty(element)
            .as_int()
            .is_some_and(|it| u32::from(it.bits) == access.bits)
        && !matches!(
            function.op(function.parts(access.address).0),
            Op::Library(_)
        )
}

fn may_change(aliases: &Aliases<'_>, instruction: Value, root: Value) -> bool {
    let own = aliases.all_of(root);
    match aliases.function.op(instruction).effects().change {
        Some(Change::Store(Access { address, .. }, _) | Change::Write { address, .. }) => {
            aliases.may_overlap(&aliases.all_of(address), &own)
        }
        Some(Change::Begin(object, _) | Change::End(object)) => aliases.is_in(&own, object),
        Some(Change::Havoc) => aliases.is_shared(&own),
        Some(Change::Initialize { .. } | Change::Allocate(_) | Change::Free { .. }) | None => false,
    }
}

/// About the elements of the rounds that have ended.
fn give(
    builder: &mut Builder,
    &Found {
        walk,
        bits,
        element,
        ..
    }: &Found,
) -> Value {
    let (offset, wide) = (
        Type::Int(builder.function().offset_type()),
        Type::Int(IntType::WIDEST),
    );
    let [first, counter] = [walk.first, walk.counter].map(|it| builder.emit(Op::Convert(it), wide));
    let count = builder.emit(
        Op::Binary(BinaryOp::Subtract, Overflow::Undefined, counter, first),
        wide,
    );
    let [first, scale, shift] = [
        Op::Convert(walk.first),
        Op::Int(walk.scale),
        Op::Int(walk.shift),
    ]
    .map(|it| builder.emit(it, offset));
    let product = builder.emit(
        Op::Binary(BinaryOp::Multiply, Overflow::Wraps, first, scale),
        offset,
    );
    let start = builder.emit(
        Op::Binary(BinaryOp::Add, Overflow::Wraps, product, shift),
        offset,
    );
    let address = builder.emit(Op::Offset(walk.root, start, None), Type::Pointer);
    let element = Element {
        stride: walk.stride as i64,
        bits,
        ty: builder.function().ty(element),
        compared: None,
        range: None,
    };
    let extent = Extent {
        scale: walk.scale as i64,
        ..Extent::counted(address, count, 0)
    };
    builder.emit(
        Op::Given(Box::new(Given {
            about: About::Elements(element),
            extent,
            unless: Vec::new(),
        })),
        Type::Opaque,
    )
}
