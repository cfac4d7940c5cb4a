//! The two sides of a copy must not overlap.

use ambit_contract::{Affine, Base, Need};
use ambit_domains::Interval;
use ambit_ir::{Extent, Storage, Value};

use crate::checks::Entry;
use crate::transfer::{Frame, Linear};

pub(super) fn are_apart(
    frame: &Frame<'_>,
    extent: Extent,
    other: Value,
    other_size: Option<Value>,
) -> Option<bool> {
    let (bytes, size) = (frame.bytes(extent), frame.linear_bytes(extent));
    if bytes.high <= 0
        || !frame
            .plan
            .aliases
            .may_meet(&frame.pointer(extent.address), &frame.pointer(other))
    {
        return Some(true);
    }
    let gap = gap(frame, extent.address, other)?;
    let read = other_size.map_or(size.clone(), |it| frame.linear(it));
    let slack = |sign: i128, size: &Linear| frame.range_of(&gap.clone().times(sign).plus(-1, size));
    let (ahead, behind) = (slack(1, &read), slack(-1, &size));
    let is_empty = bytes.low <= 0 || frame.range_of(&read).low <= 0;
    if ahead.low >= 0 || behind.low >= 0 {
        return Some(true);
    }
    (ahead.high < 0 && behind.high < 0 && !is_empty).then_some(false)
}

pub(super) fn need(
    entry: &Entry<'_>,
    frame: &Frame<'_>,
    extent: Extent,
    other: Value,
    other_size: Option<Value>,
) -> Option<(Need, bool)> {
    let (function, size) = (frame.plan.function, frame.linear_bytes(extent));
    if let Some(gap) = gap(frame, extent.address, other) {
        let gap = frame.range_of(&gap).constant()?;
        let first = other_size
            .filter(|_| gap >= 0)
            .map_or(size, |it| frame.linear(it));
        return Some((entry.within(&first, Interval::at_most(gap.abs()))?, true));
    }
    let place = |pointer: Value| {
        let (root, offset) = function.parts(pointer);
        let named = function.named_object(root).map(|it| &function.objects[it]);
        let base = match named.filter(|it| matches!(it.storage, Storage::Global(_))) {
            Some(global) => Base::Global(global.clone()),
            None => Base::Pointer(entry.path(root)?),
        };
        Some((
            base,
            entry.affine(&offset.map(|it| frame.modular(it)).unwrap_or_default()),
        ))
    };
    let places = [place(extent.address)?, place(other)?];
    let is_simple = other_size.is_none() && places.iter().all(|it| it.1.is_some());
    let size = entry.affine(&size).filter(|_| is_simple);
    let start = |it: Option<Affine>| {
        it.filter(|_| size.is_some()).unwrap_or(Affine {
            term: None,
            constant: 0,
        })
    };
    let (places, is_exact) = (places.map(|(base, it)| (base, start(it))), size.is_some());
    Some((Need::Apart(Box::new(places), size), is_exact))
}

/// The bytes from one pointer to another, where they are known to be in one object.
pub(crate) fn gap(frame: &Frame<'_>, a: Value, b: Value) -> Option<Linear> {
    let [(a_root, a_offset), (b_root, b_offset)] = [a, b].map(|it| frame.plan.function.parts(it));
    let between = match a_root == b_root {
        true => 0,
        false => frame
            .distance(a_root, b_root)
            .map(|it| it.range())
            .and_then(|it: Interval| it.constant())?,
    };
    let linear = |offset: Option<Value>| offset.map(|it| frame.linear(it)).unwrap_or_default();
    Some(
        Linear::constant(between)
            .plus(1, &linear(a_offset))
            .plus(-1, &linear(b_offset)),
    )
}
