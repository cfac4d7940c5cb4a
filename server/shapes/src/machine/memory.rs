//! Locals, globals, loads, stores and copies.

use ambit_ir::{Access, Constant, Initial, Member, Object, ObjectData, Op, Storage, Type, Value};
use ambit_ownership::Family;

use super::{Machine, values};
use crate::heap::{Cell, Datum, Heap, Node, Pointer, Rest};
use crate::numbers::Number;
use crate::segments::unfold;

/// Of two members that lead to each other's nodes, one with such a name is the way back.
const BACKWARD: [&str; 6] = ["prev", "parent", "pred", "back", "father", "up"];
/// A larger initializer is a table, whose contents are not followed.
const MOST_INITIALS: usize = 16;

impl Machine<'_, '_> {
    pub(super) fn address(&mut self, heap: &mut Heap, object: Object) -> Datum {
        let data = &self.function().objects[object];
        match &data.storage {
            Storage::Local if let Some(known) = heap.frame().locals.get(&object) => known.clone(),
            Storage::Local => {
                let datum = Datum::to(
                    heap.add(Node::new(None, data.size, Rest::Unset, 0)),
                    false,
                    0,
                );
                heap.frame().locals.entry(object).or_insert(datum).clone()
            }
            Storage::Global(name)
                if let Some(known) = heap.globals.as_ref().and_then(|it| it.get(name)) =>
            {
                known.clone()
            }
            Storage::Global(name)
                if heap.globals.is_some()
                    && !data.read_only
                    && !data.is_volatile
                    && let Some(initials) = self.program.initializer(name) =>
            {
                let node = initial_node(data, &initials, heap.nodes.len());
                let datum = Datum::to(heap.add(node), false, 0);
                heap.globals
                    .iter_mut()
                    .for_each(|it| _ = it.insert(name.clone(), datum.clone()));
                datum
            }
            // A weak symbol may be missing.
            Storage::Global(_) | Storage::Function(..) => Datum::Any,
            Storage::Literal | Storage::Heap | Storage::Parameter(_) => Datum::Foreign,
        }
    }

    /// The heaps in which none of some pointers leads to a segment.
    pub(super) fn unfolded(&mut self, heap: Heap, pointers: &[Value]) -> Vec<Heap> {
        pointers.iter().fold(vec![heap], |heaps, &value| {
            let each = heaps
                .into_iter()
                .flat_map(|mut heap| match self.get(&mut heap, value) {
                    Datum::Pointer(pointer) => unfold(heap, pointer),
                    _ => vec![heap],
                });
            each.collect()
        })
    }

    pub(super) fn access(&mut self, heap: Heap, value: Value) -> Vec<Heap> {
        let op = self.function().op(value);
        let pointers = match *op {
            Op::Load(access) | Op::Store(access, _) => vec![access.address],
            Op::Copy { to, from, .. } => vec![to, from],
            Op::Fill { to, .. } | Op::Clobber { address: to, .. } => vec![to],
            _ => Vec::new(),
        };
        let mut heaps = self.unfolded(heap, &pointers);
        for heap in &mut heaps {
            pointers.iter().for_each(|&it| self.note_use(heap, it));
            match *op {
                Op::Load(access) => {
                    let datum = self.load(heap, access, self.function().ty(value));
                    heap.frame().values.insert(value, datum);
                }
                Op::Store(access, stored) => self.store(heap, access, stored),
                Op::Copy { to, from, size } => self.copy(heap, to, from, size),
                Op::Fill { to, byte, size } => self.fill(heap, to, byte, size),
                Op::Clobber { address, size, .. } => {
                    let bytes = size.and_then(|it| self.constant(heap, it));
                    self.overwrite(heap, address, bytes, false);
                }
                Op::Begin(object, _) => match self.address(heap, object) {
                    Datum::Pointer(pointer) => {
                        heap.nodes[pointer.node] =
                            Node::new(None, heap.nodes[pointer.node].size, Rest::Unset, 0)
                    }
                    _ => _ = heap.frame().locals.remove(&object),
                },
                // Its address may still be spelled, in a pointer that has outlived it.
                Op::End(object) => heap
                    .frame()
                    .locals
                    .insert(object, Datum::Any)
                    .and_then(|it| it.pointer())
                    .into_iter()
                    .for_each(|it| heap.end(it.node)),
                _ => {}
            }
        }
        heaps
    }

    /// A pointer from elsewhere may be to a global that has a node.
    pub(super) fn note_use(&mut self, heap: &mut Heap, pointer: Value) {
        let is_named = self
            .function()
            .named_object(pointer)
            .is_some_and(|it| self.function().objects[it].storage != Storage::Local);
        if heap.globals.is_some()
            && !is_named
            && !matches!(self.get(heap, pointer), Datum::Pointer(_) | Datum::Null)
        {
            self.lose_globals(heap);
        }
    }

    fn load(&mut self, heap: &mut Heap, access: Access, ty: Type) -> Datum {
        let Some(pointer) = self.get(heap, access.address).pointer() else {
            return Datum::Any;
        };
        let (node, bytes) = (&heap.nodes[pointer.node], bytes_of(access));
        let whole = pointer
            .offset
            .filter(|_| is_plain(access) && matches!(ty, Type::Int(_) | Type::Pointer));
        let found = whole.and_then(|offset| match node.cells.get(&offset) {
            Some(cell) => (cell.bytes == bytes).then(|| cell.datum.clone()),
            None if node.rest == Rest::Zeros
                && overlapping(node, Some(offset), Some(bytes)).is_empty() =>
            {
                Some(if ty == Type::Pointer {
                    Datum::Null
                } else {
                    Datum::Number(Number::of(0))
                })
            }
            None => None,
        });
        let is_descriptor = |it: &Pointer| heap.nodes[it.node].family == Some(Family::DESCRIPTOR);
        match (found, ty) {
            // The same bits may be read with another sign.
            (Some(Datum::Number(number)), Type::Int(int))
                if [
                    heap.symbols.range(number).low,
                    heap.symbols.range(number).high,
                ]
                .iter()
                .all(|&it| int.contains(it)) =>
            {
                Datum::Number(number)
            }
            (Some(Datum::Pointer(it)), _) if is_descriptor(&it) == (ty != Type::Pointer) => {
                Datum::Pointer(it)
            }
            (Some(datum @ (Datum::Null | Datum::Foreign | Datum::Dangling)), Type::Pointer) => {
                datum
            }
            _ => {
                self.spill(heap, pointer, Some(bytes));
                Datum::Any
            }
        }
    }

    fn store(&mut self, heap: &mut Heap, access: Access, stored: Value) {
        let pointer = self.get(heap, access.address).pointer();
        let Some((node, offset)) = pointer
            .and_then(|it| Some((it.node, it.offset?)))
            .filter(|_| is_plain(access))
        else {
            self.hand_over(heap, &[stored]);
            return self.overwrite(heap, access.address, Some(bytes_of(access)), false);
        };
        let (mut datum, bytes) = (self.get(heap, stored), bytes_of(access));
        match heap.nodes[node]
            .cells
            .get(&offset)
            .filter(|it| it.bytes == bytes)
        {
            Some(old) => {
                values::forget_if_moved(Some(&old.datum), &mut datum, self.function().ty(stored))
            }
            None => {
                self.overwrite(heap, access.address, Some(bytes), true);
                datum = self.get(heap, stored);
            }
        }
        if self.get(heap, access.address).pointer().is_none() {
            return self.escape(heap, &datum);
        }
        let is_backward = access.member.is_some_and(|it| self.is_backward(it));
        heap.nodes[node].cells.insert(
            offset,
            Cell {
                bytes,
                datum,
                member: access.member,
                is_backward,
            },
        );
    }

    pub(super) fn copy(&mut self, heap: &mut Heap, to: Value, from: Value, size: Value) {
        let size = self.constant(heap, size);
        let places = [to, from].map(|it| {
            self.get(heap, it)
                .pointer()
                .and_then(|it| Some((it.node, it.offset?)))
        });
        if let ([Some((target, place)), Some((source, start))], Some(size)) = (places, size) {
            let is_inside = |node: usize, start: i64| {
                overlapping(&heap.nodes[node], Some(start), Some(size))
                    .iter()
                    .all(|it| *it >= start && it + heap.nodes[node].cells[it].bytes <= start + size)
            };
            if is_inside(source, start) && is_inside(target, place) {
                let copied: Vec<_> = heap.nodes[source]
                    .cells
                    .range(start..start + size)
                    .map(|it| (it.0 - start + place, it.1.clone()))
                    .collect();
                let rest = heap.nodes[source].rest;
                return put(&mut heap.nodes[target], place, size, rest, copied);
            }
        }
        self.get(heap, from)
            .pointer()
            .into_iter()
            .for_each(|it| self.spill(heap, it, size));
        self.overwrite(heap, to, size, false);
        // What is copied may have no value.
        if let Some(Pointer { node, .. }) = self.get(heap, to).pointer() {
            heap.nodes[node].rest = Rest::Unset;
            heap.nodes[node]
                .cells
                .values_mut()
                .filter(|it| it.datum == Datum::Any)
                .for_each(|it| it.datum = Datum::Unset);
        }
    }

    pub(super) fn fill(&mut self, heap: &mut Heap, to: Value, byte: Value, size: Value) {
        let (size, is_zero) = (
            self.constant(heap, size),
            self.constant(heap, byte) == Some(0),
        );
        self.overwrite(heap, to, size, true);
        if let Some((
            Pointer {
                node,
                offset: Some(offset),
                ..
            },
            size,
        )) = self.get(heap, to).pointer().zip(size)
        {
            put(
                &mut heap.nodes[node],
                offset,
                size,
                if is_zero { Rest::Zeros } else { Rest::Any },
                Vec::new(),
            );
        }
    }

    pub(super) fn constant(&mut self, heap: &mut Heap, value: Value) -> Option<i64> {
        let number = self.number(heap, value);
        heap.symbols
            .range(number)
            .constant()
            .and_then(|it| i64::try_from(it).ok())
            .filter(|it| (0..1 << 40).contains(it))
    }

    /// Some bytes may get values that are not followed. With `is_filled`, the caller puts a cell where they surely are.
    pub(super) fn overwrite(
        &mut self,
        heap: &mut Heap,
        address: Value,
        bytes: Option<i64>,
        is_filled: bool,
    ) {
        let Some(pointer) = self.get(heap, address).pointer() else {
            return;
        };
        let stretch = pointer.offset.zip(bytes).filter(|_| is_filled);
        for offset in overlapping(&heap.nodes[pointer.node], pointer.offset, bytes) {
            let Some(cell) = heap.nodes[pointer.node].cells.remove(&offset) else {
                continue;
            };
            if stretch
                .is_none_or(|(start, bytes)| offset < start || offset + cell.bytes > start + bytes)
            {
                // It may still hold what it did.
                let node = &mut heap.nodes[pointer.node];
                node.rest = node.rest.max(if cell.datum == Datum::Unset {
                    Rest::Unset
                } else {
                    Rest::Any
                });
                self.escape(heap, &cell.datum);
            }
        }
        if stretch.is_none() {
            heap.nodes[pointer.node].rest = heap.nodes[pointer.node].rest.max(Rest::Any);
        }
    }

    /// For a read that is not followed: the pointers in those bytes may turn up anywhere.
    pub(super) fn spill(&mut self, heap: &mut Heap, pointer: Pointer, bytes: Option<i64>) {
        let node = &heap.nodes[pointer.node];
        let data: Vec<Datum> = overlapping(node, pointer.offset, bytes)
            .iter()
            .map(|it| node.cells[it].datum.clone())
            .collect();
        data.iter().for_each(|it| self.escape(heap, it));
    }

    fn is_backward(&self, member: Member) -> bool {
        let record = self
            .function()
            .views
            .iter()
            .find(|it| it.record.id == member.record);
        let name = record
            .and_then(|it| it.record.fields.get(member.index as usize))
            .map(|it| it.name.to_lowercase());
        name.is_some_and(|name| {
            name.split('_').any(|word| {
                BACKWARD.iter().any(|it| {
                    word.trim_start_matches(['p', 'm'])
                        .starts_with(it.trim_start_matches('p'))
                })
            })
        })
    }
}

/// Replaces whole cells by others, with `rest` between them.
fn put(node: &mut Node, start: i64, size: i64, rest: Rest, cells: Vec<(i64, Cell)>) {
    node.cells
        .retain(|it, _| !(start..start + size).contains(it));
    let is_covered = cells.iter().map(|it| it.1.bytes).sum::<i64>() == size;
    if start == 0 && node.size == Some(size as u64) {
        node.rest = rest;
    } else if !is_covered {
        node.rest = node.rest.max(rest);
    }
    node.cells.extend(cells);
}

/// The offsets of the cells that some bytes may share one with.
fn overlapping(node: &Node, offset: Option<i64>, bytes: Option<i64>) -> Vec<i64> {
    let shares = |own: i64, cell: &Cell| {
        offset.is_none_or(|start| {
            own + cell.bytes > start && bytes.is_none_or(|bytes| own < start + bytes)
        })
    };
    node.cells
        .iter()
        .filter(|it| shares(*it.0, it.1))
        .map(|it| *it.0)
        .collect()
}

fn is_plain(access: Access) -> bool {
    !access.volatile && access.first_bit == 0 && access.bits.is_multiple_of(8)
}

fn bytes_of(access: Access) -> i64 {
    (u32::from(access.first_bit) + access.bits)
        .div_ceil(8)
        .into()
}

/// A global as the program starts. It will have the index `own`.
fn initial_node(data: &ObjectData, initials: &[Initial], own: usize) -> Node {
    let mut node = Node::new(None, data.size, Rest::Zeros, 0);
    for initial in initials {
        let (offset, bytes) = ((initial.bit_offset / 8) as i64, (initial.bits / 8) as i64);
        if initials.len() > MOST_INITIALS
            || (initial.bit_offset | initial.bits) % 8 != 0
            || initial.bits > 64
            || !overlapping(&node, Some(offset), Some(bytes)).is_empty()
        {
            return Node::new(None, data.size, Rest::Any, 0);
        }
        let datum = match (&initial.value, initial.ty) {
            (Constant::Int(0), Type::Pointer) => Datum::Null,
            (&Constant::Int(value), Type::Int(_)) => Datum::Number(Number::of(value)),
            (Constant::Address(target, at), Type::Pointer) if target.name() == data.name() => {
                Datum::to(own, false, *at as i64)
            }
            _ => Datum::Any,
        };
        node.cells.insert(
            offset,
            Cell {
                bytes,
                datum,
                member: None,
                is_backward: false,
            },
        );
    }
    node
}
