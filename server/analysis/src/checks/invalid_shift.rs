//! A shift's count must be below the width, and a signed result must fit.

use ambit_contract::Need;
use ambit_domains::Interval;
use ambit_ir::{BinaryOp, Condition, Function, Value};

use super::general::{both, is_within, outside};
use super::{Checker, Entry, Outcome, Site};
use crate::Verdict;
use crate::state::machine;

pub(super) struct InvalidShift;

impl Checker for InvalidShift {
    fn judge(&self, site: &Site<'_>) -> Outcome {
        verdict(site).unwrap_or(Verdict::Unknown).into()
    }

    fn fails_for(
        &self,
        function: &Function,
        condition: Condition,
        [_, count]: [Option<i128>; 2],
    ) -> bool {
        let valid = counts(function, condition).zip(count);
        valid.is_some_and(|((_, valid), count)| !valid.contains(count))
    }

    fn negation(&self, site: &Site<'_>) -> Option<Vec<Condition>> {
        only_count(site).map(|(count, valid)| outside(count, valid))
    }

    fn need(&self, site: &Site<'_>, entry: &Entry<'_>) -> Option<(Need, bool)> {
        let (count, valid) = only_count(site)?;
        Some((entry.within(&site.frame.linear(count), valid)?, true))
    }
}

fn verdict(
    &Site {
        frame, condition, ..
    }: &Site<'_>,
) -> Option<Verdict> {
    let Condition::Shift {
        base: shifted,
        count,
        exact,
    } = condition
    else {
        return None;
    };
    let ty = frame.plan.function.ty(shifted).as_int()?;
    let is_valid = is_within(frame.int(count).range(), machine(ty).counts());
    let Some(result) = frame
        .exact(BinaryOp::ShiftLeft, shifted, count, ty)
        .filter(|_| exact)
    else {
        return Some(Verdict::of(is_valid));
    };
    // Shifting a negative value, or into the sign bit, is undefined but does what its author expects. It
    // is never proved. gcc defines even a shift that loses bits, so its runs get past one.
    let (loses_bits, fits) = (
        result.range.low >= 1 << ty.bits,
        result.range.low >= 0 && result.range.high <= ty.max(),
    );
    Some(match is_valid {
        None | Some(true) if loses_bits => Verdict::Warning,
        _ => Verdict::of(both(is_valid, fits.then_some(true))),
    })
}

/// The count, and the values that it may have.
fn counts(function: &Function, condition: Condition) -> Option<(Value, Interval)> {
    let Condition::Shift {
        base: shifted,
        count,
        ..
    } = condition
    else {
        return None;
    };
    Some((count, machine(function.ty(shifted).as_int()?).counts()))
}

/// The same, where nothing else can fail.
fn only_count(site: &Site<'_>) -> Option<(Value, Interval)> {
    counts(site.frame.plan.function, site.condition)
        .filter(|_| matches!(site.condition, Condition::Shift { exact: false, .. }))
}
