//! The stores that give an automatic aggregate the entries of its initializer.

use std::ops::Range;
use std::sync::Arc;

use ambit_ir::{self as ir, Initial, Op};

use super::contents::initial_contents;
use super::entries::Entry;
use crate::emit::{Emitter, Place};
use crate::types::{Integer, Length, Rank, Type, TypeKind, TypeTable};

/// Each store makes a new state of the object, so a longer list is copied from a constant.
pub(crate) const MOST_STORES: usize = 256;

/// An object with more stretches of padding, or a longer array, is assumed to have zeros there.
const MOST_PADDINGS: usize = 16;

/// `constants` are the entries as contents, where a long list had only those.
pub(crate) fn store_entries(
    ir: &mut Emitter<'_>,
    place: &Place,
    entries: &[Entry],
    constants: Option<Arc<[Initial]>>,
) {
    let (to, size) = (
        ir.address_of(place).value,
        ir.run_time_size(&place.ty).value,
    );
    let is_long = entries.len() > MOST_STORES;
    if let Some(initial) = constants {
        copy_constant(ir, to, size, initial);
    } else if is_long {
        copy_table(ir, to, size, entries);
    } else {
        let byte = ir.int(0).value;
        ir.effect(Op::Fill { to, byte, size });
    }
    let mut holes = Vec::new();
    find_padding(&ir.types, &place.ty, 0, entries, &mut holes);
    holes
        .into_iter()
        .take(MOST_PADDINGS)
        .for_each(|hole| clobber_padding(ir, to, hole));
    entries
        .iter()
        .filter(|_| !is_long)
        .for_each(|entry| store_entry(ir, to, entry));
}

fn copy_constant(
    ir: &mut Emitter<'_>,
    to: ir::Value,
    size: ir::Value,
    initial: Arc<[ir::Initial]>,
) {
    let table = ir::ObjectData {
        storage: ir::Storage::Literal,
        read_only: true,
        initial: Some(initial),
        ..ir::ObjectData::local(ir.function().constant(size).map(|it| it as u64))
    };
    let from = ir.static_address(&table);
    ir.effect(Op::Copy { to, from, size });
}

/// Of an element that is no constant, the table knows nothing.
fn copy_table(ir: &mut Emitter<'_>, to: ir::Value, size: ir::Value, entries: &[Entry]) {
    copy_constant(ir, to, size, initial_contents(ir, entries));
    let function = ir.function();
    let is_literal = |it| function.objects[it].storage == ir::Storage::Literal;
    let values = entries.iter().map(|it| it.value.value);
    let pointers = values.filter(|&it| {
        function.ty(it) == ir::Type::Pointer
            && function.constant(it).is_none()
            && !function.named_object(it).is_some_and(is_literal)
    });
    pointers
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|it| ir.effect(Op::Escape(it)));
    // A struct may bring members that have no value.
    if entries.iter().any(|it| it.value.ty.is_record()) {
        let from = ir.unknown(Type::VOID.pointer()).value;
        ir.effect(Op::Copy { to, from, size });
    }
}

/// The bits that belong to no member, or in a union not to the one that is initialized.
fn find_padding(
    types: &TypeTable<'_>,
    ty: &Type,
    start: u64,
    entries: &[Entry],
    holes: &mut Vec<Range<u64>>,
) -> Option<()> {
    let size = types
        .size_of(ty)
        .filter(|_| ty.innermost().is_record() && holes.len() < MOST_PADDINGS)?;
    if let TypeKind::Array(element, Length::Fixed(length)) = &ty.kind {
        let each = 8 * types
            .size_of(element)
            .filter(|_| *length <= MOST_PADDINGS as u64)?;
        return (0..*length)
            .try_for_each(|it| find_padding(types, element, start + it * each, entries, holes));
    }
    let (record, mut next) = (types.record_of(ty)?, start);
    let chosen = entries
        .iter()
        .rev()
        .filter(|_| record.is_union)
        .find_map(|it| it.member_of(&record, &(start..start + 8 * size)))
        .unwrap_or(0);
    for (_, member) in (0..)
        .zip(&record.members)
        .filter(|it| !record.is_union || it.0 == chosen)
    {
        let first = start + member.bit_offset?;
        holes.extend((next < first).then_some(next..first));
        find_padding(types, &member.ty, first, entries, holes);
        next = first
            + member
                .width
                .map(u64::from)
                .or(types.size_of(&member.ty).map(|it| 8 * it))?;
    }
    holes.extend((next < start + 8 * size).then_some(next..start + 8 * size));
    Some(())
}

/// Gives some bits an unspecified value.
fn clobber_padding(ir: &mut Emitter<'_>, base: ir::Value, hole: Range<u64>) {
    let first = hole.start.next_multiple_of(8).min(hole.end);
    let last = (hole.end / 8 * 8).max(first);
    if first < last {
        let (address, size) = (
            ir.byte_offset(base, Some(first / 8)),
            ir.size(Some((last - first) / 8)),
        );
        ir.effect(Op::Clobber {
            address,
            size: Some(size.value),
            certain: true,
        });
    }
    for edge in [hole.start..first, last..hole.end]
        .into_iter()
        .filter(|it| !it.is_empty())
    {
        let bits = edge.end - edge.start;
        let value = ir.unknown(
            Integer {
                rank: Rank::Exact,
                bits: bits as u16,
                signed: false,
            }
            .into(),
        );
        store_entry(
            ir,
            base,
            &Entry {
                bit_offset: Some(edge.start),
                bits: Some(bits),
                ..Entry::anywhere(value)
            },
        );
    }
}

fn store_entry(ir: &mut Emitter<'_>, base: ir::Value, entry: &Entry) {
    let (Some(bit_offset), Some(bits)) = (entry.bit_offset, entry.bits) else {
        return ir.effect(Op::Havoc(vec![base, entry.value.value]));
    };
    let address = ir.byte_offset(base, Some(bit_offset / 8));
    if entry.value.ty.is_record() {
        let size = ir.size(Some(bits / 8)).value;
        ir.copy_whole(address, entry.value.value, size, &entry.value.ty);
        return;
    }
    let function = ir.function();
    let record = function
        .named_object(base)
        .and_then(|it| function.objects[it].record.as_ref());
    let is_pointer = function.ty(entry.value.value) == ir::Type::Pointer;
    let access = ir::Access {
        address,
        first_bit: (bit_offset % 8) as u8,
        bits: bits as u32,
        volatile: false,
        member: record.and_then(|it| it.member_at(bit_offset, bits, is_pointer)),
    };
    ir.effect(Op::Store(access, entry.value.value));
}
