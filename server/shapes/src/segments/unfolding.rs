//! Takes the first or the last node out of a segment, in each way that the segment allows.

use ambit_domains::Interval;

use super::contents::make_concrete;
use crate::heap::{Datum, Heap, Node, Pointer, Segment};

/// In each of the heaps, what pointed to that end points to a node of its own, which has the segment's index.
pub(crate) fn unfold(heap: Heap, Pointer { node, is_last, .. }: Pointer) -> Vec<Heap> {
    let Some(segment) = heap.nodes[node].segment.clone() else {
        return vec![heap];
    };
    let with_length = |mut heap: Heap, range: Interval| match segment.length {
        Datum::Number(length) => heap.symbols.assume(length, range).map(|()| heap),
        _ => Some(heap),
    };
    let alone = with_length(heap.clone(), Interval::exactly(1)).map(|mut heap| {
        heap.redirect(node, |it| {
            Datum::Pointer(Pointer {
                is_last: false,
                ..it
            })
        });
        heap
    });
    let with_more = with_length(heap, Interval::at_least(2)).map(|it| split(it, node, is_last));
    alone
        .into_iter()
        .chain(with_more)
        .flat_map(|it| spell_out(it, node))
        .collect()
}

/// Makes two segments of one. That with the old index holds the entry and the exit of the one node at an end.
fn split(mut heap: Heap, node: usize, is_last: bool) -> Heap {
    let rest = heap.add(heap.nodes[node].clone());
    heap.redirect(node, |it| {
        Datum::Pointer(if it.is_last == is_last {
            Pointer {
                is_last: false,
                ..it
            }
        } else {
            Pointer { node: rest, ..it }
        })
    });
    let (before, after) = if is_last { (rest, node) } else { (node, rest) };
    for (index, segment) in [node, rest]
        .into_iter()
        .filter_map(|it| Some((it, heap.nodes[it].segment.clone()?)))
        .collect::<Vec<_>>()
    {
        let mut own = *segment;
        if index == before {
            own.exit = Datum::to(after, false, own.target);
        } else if let Some((_, target)) = own.back {
            own.entry = Datum::to(before, before == rest, target);
        }
        if let Datum::Number(length) = &mut own.length {
            *length = length.plus(-1);
        }
        heap.nodes[index].segment = Some(Box::new(own));
    }
    heap
}

/// For a segment whose first node holds its exit. Each other link is null, or leads to a tree without one.
fn spell_out(mut heap: Heap, node: usize) -> Vec<Heap> {
    let Some(segment) = heap.nodes[node].segment.take() else {
        return vec![heap];
    };
    let entry = segment
        .back
        .map_or(Datum::Null, |it| Datum::to(node, false, it.1));
    let subtree = Node {
        segment: Some(Box::new(Segment {
            entry,
            exit: Datum::Null,
            length: Datum::Any,
            ..*segment.clone()
        })),
        ..heap.nodes[node].clone()
    };
    let set = |heap: &mut Heap, offset: i64, datum: Datum| {
        _ = heap.nodes[node]
            .cells
            .entry(offset)
            .and_modify(|it| it.datum = datum)
    };
    segment
        .back
        .into_iter()
        .for_each(|it| set(&mut heap, it.0, segment.entry.clone()));
    let mut all = Vec::new();
    for &chosen in &segment.links {
        let mut own = vec![heap.clone()];
        set(&mut own[0], chosen, segment.exit.clone());
        for &link in segment.links.iter().filter(|&&it| it != chosen) {
            for mut grown in own.clone() {
                let child = grown.add(subtree.clone());
                set(&mut grown, link, Datum::to(child, false, segment.target));
                own.push(grown);
            }
        }
        all.extend(own.into_iter().flat_map(|it| make_concrete(it, node)));
    }
    all
}
