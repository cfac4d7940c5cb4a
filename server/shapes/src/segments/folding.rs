//! Folds a node and the like one that it leads to into a segment. Each step only forgets, so any choice of steps is sound.

use super::contents;
use crate::heap::{Datum, Heap, Node, Pointer, Rest, Segment};
use crate::numbers::Number;

/// Each doubles the heaps that unfolding gives.
const MOST_LINKS: usize = 4;

/// Where a pointer is held.
#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Root,
    Cell(usize, i64),
    Entry(usize),
    Exit(usize),
}

pub(crate) fn fold(heap: &mut Heap) {
    loop {
        let references = references(heap);
        let mut counts = vec![0; heap.nodes.len()];
        references.iter().for_each(|it| counts[it.1.node] += 1);
        if !references
            .iter()
            .any(|&(slot, pointer)| merge(heap, slot, pointer, &references, &counts).is_some())
        {
            return;
        }
    }
}

/// Whether two nodes seem to be of one record.
pub(crate) fn are_alike(a: &Node, b: &Node) -> bool {
    let mut shared = a
        .cells
        .iter()
        .filter_map(|(offset, cell)| cell.member.zip(b.cells.get(offset)?.member));
    let is_same_record = shared
        .next()
        .map_or(b.rest == Rest::Zeros, |it| it.0 == it.1);
    a.family.is_some()
        && a.size.is_some()
        && (a.family, a.size) == (b.family, b.size)
        && is_same_record
}

fn references(heap: &mut Heap) -> Vec<(Slot, Pointer)> {
    let mut all: Vec<_> = heap
        .roots_mut()
        .filter_map(|it| Some((Slot::Root, it.pointer()?)))
        .collect();
    for (index, node) in heap.nodes.iter().enumerate() {
        let ends = node.segment.iter().flat_map(|it| {
            [
                (Slot::Entry(index), &it.entry),
                (Slot::Exit(index), &it.exit),
            ]
        });
        let cells = node
            .cells
            .iter()
            .map(|it| (Slot::Cell(index, *it.0), &it.1.datum));
        all.extend(
            ends.chain(cells)
                .filter_map(|it| Some((it.0, it.1.pointer()?))),
        );
    }
    all
}

/// `None`, with the nodes as they were, where the pointer in a slot is no link that can be folded.
fn merge(
    heap: &mut Heap,
    slot: Slot,
    edge: Pointer,
    references: &[(Slot, Pointer)],
    counts: &[usize],
) -> Option<()> {
    let (Slot::Cell(a, _) | Slot::Exit(a), b) = (slot, edge.node) else {
        return None;
    };
    let (first, second) = (&heap.nodes[a], &heap.nodes[b]);
    let is_link = matches!(slot, Slot::Exit(_)) || first.segment.is_none();
    (is_link && a != b && !edge.is_last && are_alike(first, second)).then_some(())?;
    let mut segment = layout(heap, slot, a, edge)?;
    let [before, after] =
        [(a, Some(slot)), (b, None)].map(|it| exits(&heap.nodes[it.0], it.0, &segment, it.1));
    let (before, after) = (before?, after?);
    (before.len() + after.len() <= 1).then_some(())?;
    let entry_of = |node: usize, offset: i64| {
        heap.nodes[node]
            .segment
            .as_ref()
            .map_or_else(|| held(&heap.nodes[node], offset), |it| it.entry.clone())
    };
    if let Some((offset, target)) = segment.back {
        (entry_of(b, offset) == Datum::to(a, first.segment.is_some(), target)).then_some(())?;
        segment.entry = entry_of(a, offset);
    }
    let has_last = segment.links.len() == 1 || !after.is_empty();
    segment.exit = before
        .first()
        .or(after.first())
        .cloned()
        .unwrap_or(Datum::Null);
    let is_back_of = |slot: Slot, next: Pointer| match (slot, segment.back) {
        (Slot::Entry(node), Some(_)) => node == next.node,
        (Slot::Cell(node, offset), Some((back, _))) => {
            node == next.node && next.offset.map(|it| offset - it) == Some(back - segment.target)
        }
        _ => false,
    };
    let is_back_of_exit = |slot: Slot| {
        segment
            .exit
            .pointer()
            .is_some_and(|it| is_back_of(slot, it))
    };
    // No pointer may be left to a node that ends up in the middle.
    references
        .iter()
        .filter(|it| it.0 != slot)
        .all(|&(own, it)| match (it.node == a, it.node == b) {
            (true, _) => {
                !it.is_last
                    || (is_back_of(own, edge)
                        && (own == Slot::Entry(b) || second.segment.is_none()))
            }
            (_, true) => {
                has_last && (it.is_last || (second.segment.is_none() && is_back_of_exit(own)))
            }
            _ => true,
        })
        .then_some(())?;
    let is_root = first.segment.is_none()
        && references
            .iter()
            .any(|it| it.0 == Slot::Root && it.1.node == a);
    let last_references: Vec<Slot> = references
        .iter()
        .filter(|it| it.1.node == a && !before.is_empty() && is_back_of_exit(it.0))
        .map(|it| it.0)
        .collect();
    let lengths = [first, second].map(|it| {
        it.segment
            .as_ref()
            .map_or(Datum::Number(Number::of(1)), |it| it.length.clone())
    });
    let unset = |it: &Node| {
        it.cells
            .values()
            .filter(|it| it.datum == Datum::Unset)
            .count()
    };
    let (unset_before, structural) = (
        unset(second),
        [
            &segment.links[..],
            Vec::from_iter(segment.back.map(|it| it.0)).as_slice(),
        ]
        .concat(),
    );
    let (mut joined, absorbed) = contents::join(heap, [a, b], &structural, counts)?;
    // A head that lacks the data of the other nodes stays apart.
    (!is_root || unset(&joined) <= unset_before).then_some(())?;
    structural
        .iter()
        .all(|it| joined.cells.contains_key(it))
        .then_some(())?;
    if let ([_], [Datum::Number(a), Datum::Number(b)]) = (&segment.links[..], lengths) {
        segment.length = Datum::Number(heap.symbols.sum(a, b));
    }
    for slot in last_references {
        let datum = match slot {
            Slot::Cell(node, offset) if node != a && node != b => heap.nodes[node]
                .cells
                .get_mut(&offset)
                .map(|it| &mut it.datum),
            Slot::Entry(node) if node != a && node != b => {
                heap.nodes[node].segment.as_mut().map(|it| &mut it.entry)
            }
            _ => None,
        };
        if let Some(Datum::Pointer(pointer)) = datum {
            pointer.is_last = true;
        }
    }
    joined.segment = Some(Box::new(segment));
    absorbed
        .into_iter()
        .chain([b])
        .for_each(|it| _ = heap.nodes[it].take());
    heap.nodes[a] = joined;
    heap.redirect(b, |it| {
        Datum::Pointer(Pointer {
            node: a,
            is_last: true,
            ..it
        })
    });
    Some(())
}

/// The links and the way back of the segment that two nodes would make.
fn layout(heap: &Heap, slot: Slot, a: usize, edge: Pointer) -> Option<Segment> {
    let (first, second, target) = (&heap.nodes[a], &heap.nodes[edge.node], edge.offset?);
    let own = if let Slot::Cell(_, offset) = slot {
        Some(offset)
    } else {
        None
    };
    let segments: Vec<&Segment> = [first, second]
        .iter()
        .filter_map(|it| it.segment.as_deref())
        .collect();
    let back = match segments.first() {
        Some(segment) => segment.back,
        None => second
            .cells
            .iter()
            .filter(|it| Some(*it.0) != own)
            .find_map(|(&offset, cell)| {
                Some((
                    offset,
                    cell.datum.pointer().filter(|it| it.node == a)?.offset?,
                ))
            }),
    };
    segments
        .iter()
        .all(|it| (it.back, it.target) == (back, target))
        .then_some(())?;
    // Either of two members could be the way back, and all nodes must agree on which is.
    if let Some((own, (back, _))) = own.zip(back) {
        let rank = |offset: i64| {
            (
                [first, second]
                    .iter()
                    .any(|it| it.cells.get(&offset).is_some_and(|it| it.is_backward)),
                offset,
            )
        };
        (rank(own) < rank(back)).then_some(())?;
    }
    let mut links: Vec<i64> = segments
        .iter()
        .flat_map(|it| it.links.iter().copied())
        .chain(own)
        .collect();
    for node in [first, second]
        .into_iter()
        .filter(|it| it.segment.is_none())
    {
        let leads_on = |datum: &Datum| {
            datum.pointer().is_some_and(|it| {
                it.offset == Some(target) && are_alike(node, &heap.nodes[it.node])
            })
        };
        let children = node.cells.iter().filter(|it| {
            !it.1.is_backward && leads_on(&it.1.datum) && held(first, *it.0) != held(second, *it.0)
        });
        links.extend(
            children
                .map(|it| *it.0)
                .filter(|&it| back.is_none_or(|back| back.0 != it)),
        );
    }
    links.sort_unstable();
    links.dedup();
    (links.len() <= MOST_LINKS).then_some(())?;
    back.is_none_or(|it| !links.contains(&it.0))
        .then_some(Segment {
            links,
            target,
            back,
            entry: Datum::Null,
            exit: Datum::Null,
            length: Datum::Any,
        })
}

/// What leads out of a node through the links of a segment, but for one slot. `None` where it cannot have those links.
fn exits(node: &Node, index: usize, segment: &Segment, but: Option<Slot>) -> Option<Vec<Datum>> {
    let mut all = match &node.segment {
        Some(own) => {
            segment
                .links
                .iter()
                .all(|it| own.links.contains(it) || held(node, *it) == Datum::Null)
                .then_some(())?;
            Vec::from_iter((but != Some(Slot::Exit(index))).then(|| own.exit.clone()))
        }
        None => segment
            .links
            .iter()
            .filter(|&&it| but != Some(Slot::Cell(index, it)))
            .map(|&it| held(node, it))
            .collect(),
    };
    all.retain(|it| *it != Datum::Null);
    Some(all)
}

fn held(node: &Node, offset: i64) -> Datum {
    node.cells
        .get(&offset)
        .map(|it| it.datum.clone())
        .unwrap_or(match node.rest {
            Rest::Zeros => Datum::Null,
            Rest::Any => Datum::Any,
            Rest::Unset => Datum::Unset,
        })
}
