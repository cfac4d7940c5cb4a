//! Bytes that are read must have been written.

use ambit_contract::Need;
use ambit_domains::Interval;
use ambit_ir::{Condition, Extent, Function, Op, Storage, Value};

use super::dangling_pointer::has_own_targets;
use super::{Checker, Entry, Outcome, Site};
use crate::Verdict;
use crate::state::{END, Init, Life, Pointer, Target, in_bits};
use crate::transfer::Frame;

/// How many instructions after a check its load and the use of that are looked for.
const NEAR: usize = 24;

pub(super) struct Uninitialized;

impl Checker for Uninitialized {
    fn judge(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
    ) -> Outcome {
        let Condition::Initialized(extent, bit_field) = condition else {
            return Verdict::Unknown.into();
        };
        let holds = match init_at(frame, &frame.pointer(extent.address), extent, bit_field) {
            _ if frame.is_in_library_memory(extent) => Some(true),
            Some(Init::Yes) => Some(true),
            Some(Init::No) => (frame.bytes(extent).low > 0).then_some(false),
            _ => None,
        };
        Verdict::of(holds).into()
    }

    fn need(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
        entry: &Entry<'_>,
    ) -> Option<(Need, bool)> {
        let Condition::Initialized(extent, bit_field) = condition else {
            return None;
        };
        let init = init_at(frame, &frame.pointer(extent.address), extent, bit_field);
        init.is_none_or(|it| it == Init::AsEntered).then_some(())?;
        let (need, is_exact) = entry.bytes(frame, extent, true)?;
        Some((need, is_exact && bit_field.is_none()))
    }

    fn is_refinable(&self, outcome: &Outcome, function: &Function) -> Option<bool> {
        Some(has_own_targets(outcome, function))
    }

    fn is_harmless(&self, site: &Site<'_>) -> bool {
        matches!(site.condition, Condition::Initialized(extent, None) if is_only_copied(site.frame, site.instruction, extent))
    }
}

pub(crate) fn init_at(
    frame: &Frame<'_>,
    pointer: &Pointer,
    extent: Extent,
    bit_field: Option<(u8, u32)>,
) -> Option<Init> {
    let bytes = frame.bytes(extent);
    let (first_bit, bits) =
        bit_field.map_or((0, 8 * bytes.high), |(first, width)| (first, width.into()));
    if bits <= 0 {
        return Some(Init::Yes);
    }
    let inits = pointer
        .targets
        .iter()
        .filter(|_| !pointer.may_be_foreign)
        .map(|&target| {
            let state = frame
                .state(target)
                .filter(|state| state.life != Life::Dead)?;
            let offsets = match frame.storage(target.object) {
                Storage::Parameter(_) if pointer.offset.range().low < 0 => {
                    return Some(Init::AsEntered);
                }
                _ => pointer.offset.within(Interval::new(
                    0,
                    state.size.range().high - bytes.low.max(1),
                )?)?,
            };
            let to_end = 8 * (state.size.range().high - offsets.range().low);
            Some(
                state
                    .contents
                    .init(&in_bits(&offsets, first_bit), bits.min(to_end)),
            )
        });
    inits.reduce(|a, b| Some(a?.join(b?)))?
}

/// Whether the byte that an instruction checks is only copied, out of an object that is partly written.
/// That is how a struct with padding is copied by hand, and it is no more a fault than in `memcpy`.
fn is_only_copied(frame: &Frame<'_>, instruction: Value, extent: Extent) -> bool {
    let (plan, function) = (frame.plan, frame.plan.function);
    let body = &function.blocks[plan.order.blocks[plan.steps[frame.step].rank]].body;
    let mut after = body.iter().skip_while(|&&it| it != instruction).take(NEAR);
    let is_load = |it: &&Value| matches!(function.op(**it), Op::Load(access) if access.address == extent.address);
    let is_untouched = |it: &Target| {
        frame
            .state(*it)
            .is_some_and(|it| it.contents.segments(0, END).all(|it| it.2.init == Init::No))
    };
    (extent.count, extent.extra) == (None, 1)
        && !frame
            .pointer(extent.address)
            .targets
            .iter()
            .any(is_untouched)
        && after.clone().find(is_load).is_some_and(|&load| {
            let is_stored =
                |it: &Value| matches!(*function.op(*it), Op::Store(_, held) if held == load);
            after.any(is_stored)
        })
}
