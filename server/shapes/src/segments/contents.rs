//! What all nodes of a segment hold outside their links.

use std::collections::BTreeSet;
use std::rc::Rc;

use ambit_domains::Lattice;

use crate::heap::{Cell, Datum, Heap, Node, Rest, Sites};
use crate::numbers::Number;

/// How deep an object that each node owns may own others.
const DEEPEST_OWNED: usize = 2;
/// Each object that may be missing doubles the heaps that unfolding gives.
const MOST_OPTIONAL: usize = 4;

/// The cells and the rest that describe two nodes, and the nodes that have become what they own. The cells at `structural`
/// offsets only keep their places.
pub(super) fn join(
    heap: &mut Heap,
    both: [usize; 2],
    structural: &[i64],
    references: &[usize],
) -> Option<(Node, Vec<usize>)> {
    let [a, b] = both.map(|it| heap.nodes[it].clone());
    let (mut joined, mut absorbed) = (
        Node::new(a.family, a.size, a.rest.max(b.rest), a.sites | b.sites),
        Vec::new(),
    );
    let mut end = i64::MIN;
    for offset in a
        .cells
        .keys()
        .chain(b.cells.keys())
        .copied()
        .collect::<BTreeSet<_>>()
    {
        let model = a.cells.get(&offset).or(b.cells.get(&offset))?;
        (offset >= std::mem::replace(&mut end, offset + model.bytes)).then_some(())?;
        let own = |node: &Node| match (node.cells.get(&offset), node.rest) {
            (Some(cell), _) => (cell.bytes == model.bytes).then(|| cell.datum.clone()),
            (None, Rest::Zeros) => Some(if matches!(model.datum, Datum::Number(_)) {
                Datum::Number(Number::of(0))
            } else {
                Datum::Null
            }),
            (None, Rest::Any) => Some(Datum::Any),
            (None, Rest::Unset) => Some(Datum::Unset),
        };
        let datum = match [own(&a)?, own(&b)?] {
            _ if structural.contains(&offset) => Datum::Null,
            [Datum::Number(a), Datum::Number(b)] => Datum::Number(
                heap.symbols
                    .fresh(heap.symbols.range(a).join(&heap.symbols.range(b))),
            ),
            [a, b] if a == b && a.pointer().is_none_or(|it| !both.contains(&it.node)) => a,
            // What a segment's cell points to, all its nodes share.
            data if data
                .iter()
                .zip([&a, &b])
                .any(|it| it.0.pointer().is_some() && it.1.segment.is_some()) =>
            {
                return None;
            }
            data => {
                let [a, b] =
                    data.map(|it| as_owned(heap, it, references, DEEPEST_OWNED, &mut absorbed));
                join_data(a?, b?)?
            }
        };
        joined.cells.insert(
            offset,
            Cell {
                datum,
                ..model.clone()
            },
        );
    }
    absorbed.iter().all(|it| !both.contains(it)).then_some(())?;
    (optional_parts(&joined) <= MOST_OPTIONAL).then_some(())?;
    joined.sites |= absorbed
        .iter()
        .fold(0, |all: Sites, &it| all | heap.nodes[it].sites);
    Some((joined, absorbed))
}

fn optional_parts(node: &Node) -> usize {
    node.data()
        .map(|it| {
            if let Datum::Owned(part, _, or_null) = it {
                usize::from(*or_null) + optional_parts(part)
            } else {
                0
            }
        })
        .sum()
}

fn join_data(a: Datum, b: Datum) -> Option<Datum> {
    Some(match (a, b) {
        (Datum::Owned(a, offset, or_null), Datum::Owned(b, other, too)) => {
            (a == b && offset == other).then_some(Datum::Owned(a, offset, or_null || too))?
        }
        (Datum::Owned(node, offset, _), Datum::Null)
        | (Datum::Null, Datum::Owned(node, offset, _)) => Datum::Owned(node, offset, true),
        (Datum::Owned(..), _) | (_, Datum::Owned(..)) => return None,
        (Datum::Unset, _) | (_, Datum::Unset) => Datum::Unset,
        _ => Datum::Any,
    })
}

/// A datum without a pointer or a symbol. What it points to must have no other reference.
fn as_owned(
    heap: &Heap,
    datum: Datum,
    references: &[usize],
    depth: usize,
    absorbed: &mut Vec<usize>,
) -> Option<Datum> {
    let pointer = match datum {
        Datum::Pointer(pointer) => pointer,
        Datum::Number(_) => return Some(Datum::Any),
        other => return Some(other),
    };
    let mut node = Node {
        sites: 0,
        ..heap.nodes[pointer.node].clone()
    };
    (depth > 0 && node.family.is_some() && !pointer.is_last && references[pointer.node] == 1)
        .then_some(())?;
    (node.segment.is_none() || node.data().all(|it| it.pointer().is_none())).then_some(())?;
    absorbed.push(pointer.node);
    for own in node.data_mut() {
        *own = as_owned(heap, own.clone(), references, depth - 1, absorbed)?;
    }
    Some(Datum::Owned(Rc::new(node), pointer.offset, false))
}

/// The heaps in which a node that has been a segment's holds numbers and objects of its own.
pub(super) fn make_concrete(mut heap: Heap, node: usize) -> Vec<Heap> {
    let is_owned = |it: &Datum| matches!(it, Datum::Owned(..));
    let Some((offset, Datum::Owned(model, target, or_null))) = heap.nodes[node]
        .cells
        .iter()
        .find(|it| is_owned(&it.1.datum))
        .map(|it| (*it.0, it.1.datum.clone()))
    else {
        let Heap { nodes, symbols, .. } = &mut heap;
        for cell in nodes[node].cells.values_mut() {
            if let Datum::Number(number) = &mut cell.datum {
                *number = symbols.fresh(symbols.range(*number));
            }
        }
        return vec![heap];
    };
    let with = |mut heap: Heap, datum: Datum| {
        heap.nodes[node]
            .cells
            .entry(offset)
            .and_modify(|it| it.datum = datum);
        heap
    };
    let without = or_null.then(|| with(heap.clone(), Datum::Null));
    let child = heap.add(Node {
        sites: heap.nodes[node].sites,
        ..Node::clone(&model)
    });
    let heap = with(
        heap,
        Datum::Pointer(crate::heap::Pointer {
            node: child,
            is_last: false,
            offset: target,
        }),
    );
    let all = if model.segment.is_some() {
        vec![heap]
    } else {
        make_concrete(heap, child)
    };
    all.into_iter()
        .chain(without)
        .flat_map(|it| make_concrete(it, node))
        .collect()
}
