//! A recursive call gets only the part of the heap that it can reach, and a table says what it makes of each such part.
//! The whole run is repeated until the table no longer grows.

use ambit_ir::{Function, Name};
use rustc_hash::FxHashMap;

use super::{Machine, Step};
use crate::canonical::{Heaps, collect};
use crate::heap::{Datum, Heap, Pointer};
use crate::outcome::{KINDS, Place};

#[derive(Default)]
pub(super) struct Table {
    starts: FxHashMap<Name, Heaps>,
    /// By a function and the index of a start.
    rows: FxHashMap<(Name, usize), Row>,
    round: usize,
    has_grown: bool,
}

#[derive(Default)]
struct Row {
    returned: Heaps,
    /// The last round in which it was run.
    round: Option<usize>,
    has_doubts: bool,
}

impl Table {
    /// Whether another is needed.
    pub fn next_round(&mut self) -> bool {
        self.round += 1;
        std::mem::take(&mut self.has_grown)
    }
}

impl<'a> Machine<'a, '_> {
    /// Like `call_body`, for one heap.
    pub(super) fn recurse(
        &mut self,
        heap: Heap,
        name: &Name,
        body: &'a Function,
    ) -> Step<Vec<Heap>> {
        let (outer, mut part) = split(heap)?;
        self.tidy(&mut part, true)?;
        let (index, is_new) = self
            .table
            .starts
            .entry(name.clone())
            .or_default()
            .add(part, true);
        let key = (name.clone(), index);
        self.table.has_grown |= is_new;
        if self
            .table
            .rows
            .entry(key.clone())
            .or_default()
            .round
            .replace(self.table.round)
            != Some(self.table.round)
        {
            let (start, doubts) = (
                self.table.starts[name].all[index].clone(),
                self.found.doubts,
            );
            for mut heap in self.call_body(name, body, vec![start])? {
                self.tidy(&mut heap, true)?;
                self.table.has_grown |= self.table.rows.get_mut(&key)?.returned.add(heap, true).1;
            }
            let row = self.table.rows.get_mut(&key)?;
            self.table.has_grown |=
                self.found.doubts > doubts && !std::mem::replace(&mut row.has_doubts, true);
        }
        if self.table.rows[&key].has_doubts {
            self.doubt(Place::Call(self.stack.last()?.at), &KINDS);
        }
        // The row may have been made for other calls than those in progress.
        let sites = self.sites()?;
        let mut returned = self.table.rows[&key].returned.all.clone();
        self.spend(returned.len())?;
        returned
            .iter_mut()
            .flat_map(|it| &mut it.nodes)
            .filter(|it| it.family.is_some())
            .for_each(|it| it.sites |= sites);
        Some(
            returned
                .into_iter()
                .map(|it| rejoin(outer.clone(), it))
                .collect(),
        )
    }
}

/// What the callers keep, and what the frame on top and the globals reach. The second has a pin for each node that the first
/// refers to.
fn split(mut outer: Heap) -> Option<(Heap, Heap)> {
    let mut part = Heap {
        frames: vec![outer.frames.pop()?],
        globals: outer.globals.take(),
        pins: Vec::new(),
        ..outer.clone()
    };
    let roots: Vec<Datum> = part.roots_mut().map(|it| it.clone()).collect();
    let reached = outer.reached_from(&roots);
    for node in 0..outer.nodes.len() {
        if reached.contains(&node) {
            &mut outer
        } else {
            &mut part
        }
        .nodes[node]
            .take();
    }
    let pointers: Vec<Pointer> = outer.data_mut().filter_map(|it| it.pointer()).collect();
    for &node in &reached {
        let ends = [false, true].into_iter().filter(|&end| {
            pointers
                .iter()
                .any(|it| (it.node, it.is_last) == (node, end))
        });
        part.pins.extend(ends.map(|it| Datum::to(node, it, 0)));
        outer.redirect(node, |it| {
            Datum::Pin(
                part.pins
                    .iter()
                    .position(|pin| *pin == Datum::to(node, it.is_last, 0))
                    .unwrap_or(0),
                it.offset,
            )
        });
    }
    collect(&mut part);
    Some((outer, part))
}

fn rejoin(mut outer: Heap, mut part: Heap) -> Heap {
    let (nodes, symbols) = (outer.nodes.len(), outer.symbols.0.len());
    for datum in part.data_mut() {
        match datum {
            Datum::Pointer(pointer) => pointer.node += nodes,
            Datum::Number(number) => number.symbol.iter_mut().for_each(|it| *it += symbols),
            _ => {}
        }
    }
    for datum in outer.data_mut() {
        if let Datum::Pin(index, offset) = *datum {
            *datum = match part.pins[index] {
                Datum::Pointer(pointer) => Datum::Pointer(Pointer { offset, ..pointer }),
                Datum::Foreign if offset.is_none_or(|it| it < 0) => Datum::Any,
                ref other => other.clone(),
            };
        }
    }
    outer.pins.extend(part.pins.pop());
    outer.nodes.extend(part.nodes);
    outer.symbols.0.extend(part.symbols.0);
    Heap {
        globals: part.globals,
        ..outer
    }
}
