//! An access must stay inside its array, its member and its object, and may write no constant.

mod overlap;

use ambit_contract::Need;
use ambit_domains::Interval;
use ambit_ir::{Condition, Extent, Function};
pub(crate) use overlap::gap;

use super::entry::Inequalities;
use super::general::{both, is_within, outside};
use super::{Bounds, Checker, Entry, Outcome, Site};
use crate::Verdict;
use crate::state::Target;
use crate::transfer::{Frame, Linear};

pub(super) struct OutOfBounds;

impl Checker for OutOfBounds {
    fn judge(
        &self,
        site @ &Site {
            frame, condition, ..
        }: &Site<'_>,
    ) -> Outcome {
        match condition {
            Condition::Inside(extent) => {
                let mut outcome = inside(frame, extent);
                if outcome.verdict == Verdict::Unknown
                    && outcome.bounds.is_some()
                    && fits_by_tests(site, extent)
                {
                    outcome.verdict = Verdict::Safe;
                }
                outcome
            }

            Condition::Apart(extent, other, size) => {
                Verdict::of(overlap::are_apart(frame, extent, other, size)).into()
            }
            Condition::Index {
                index,
                length,
                one_past,
                may_extend,
            } => {
                let above = is_within(frame.int(index).range(), Interval::at_least(0));
                let below = is_within(
                    frame.sum(index, length, true),
                    Interval::at_most(i128::from(one_past) - 1),
                );
                Verdict::of(both(above, below.filter(|&fits| fits || !may_extend))).into()
            }
            _ => Verdict::Unknown.into(),
        }
    }

    fn fails_for(&self, _: &Function, condition: Condition, values: [Option<i128>; 2]) -> bool {
        let (Condition::Index { one_past, .. }, [Some(index), length]) = (condition, values) else {
            return false;
        };
        index < 0 || length.is_some_and(|length| index >= length + i128::from(one_past))
    }

    fn negation(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
    ) -> Option<Vec<Condition>> {
        match condition {
            Condition::Index {
                index,
                length,
                one_past,
                ..
            } => Some(vec![
                Condition::Within(index, -Interval::LIMIT, -1),
                Condition::Sum {
                    a: index,
                    b: length,
                    subtract: true,
                    low: one_past.into(),
                    high: Interval::LIMIT,
                },
            ]),
            Condition::Inside(extent) => {
                let (root, offset) = frame.plan.function.parts(extent.address);
                let (start, size) = (
                    frame.pointer(root).offset.range(),
                    frame.object_sizes(root)?,
                );
                let high = size.low - frame.bytes(extent).high - start.high;
                Some(outside(
                    offset?,
                    Interval {
                        low: -start.low,
                        high,
                    },
                ))
            }
            _ => None,
        }
    }

    fn need(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
        entry: &Entry<'_>,
    ) -> Option<(Need, bool)> {
        match condition {
            Condition::Inside(extent) => entry.bytes(frame, extent, false),
            Condition::Apart(extent, other, size) => {
                overlap::need(entry, frame, extent, other, size)
            }
            Condition::Index {
                index,
                length,
                one_past,
                may_extend,
            } => {
                let allowed = Interval::new(
                    0,
                    frame.plan.function.constant(length)? - i128::from(!one_past),
                )?;
                if let Some(need) = entry.within(&frame.linear(index), allowed) {
                    return Some((need, !may_extend));
                }
                let highest = entry
                    .upper_bound(frame, frame.linear(index))
                    .filter(|_| frame.int(index).range().low >= 0)?;
                Some((
                    entry.within(&highest, Interval::at_most(allowed.high))?,
                    false,
                ))
            }
            _ => None,
        }
    }

    fn is_refinable(&self, outcome: &Outcome, function: &Function) -> Option<bool> {
        let is_index = matches!(outcome.condition, Some(Condition::Index { .. }));
        (!is_index && outcome.bounds.is_none() && function.givens.is_empty()).then_some(false)
    }
}

/// The bytes that are left after an access, where its object's size is an expression.
pub(crate) fn slack(frame: &Frame<'_>, extent: Extent) -> Option<Linear> {
    let size = frame.linear_size(frame.plan.function.parts(extent.address).0)?;
    Some(
        size.plus(-1, &frame.start(extent.address))
            .plus(-1, &frame.linear_bytes(extent)),
    )
}

/// Whether the tests on the way keep an access inside an allocation, as `len <= cap - pos` does.
fn fits_by_tests(site: &Site<'_>, extent: Extent) -> bool {
    let (frame, prover) = (site.frame, Inequalities::at(site.fixpoint, site.frame));
    let is_writable = frame
        .pointer(extent.address)
        .targets
        .iter()
        .all(|it| !frame.plan.function.objects[it.object].read_only);
    is_writable
        && slack(frame, extent).is_some_and(|it| {
            prover.is_natural(&it) && prover.is_natural(&frame.start(extent.address))
        })
}

fn inside(frame: &Frame<'_>, extent: Extent) -> Outcome {
    let (function, pointer, bytes) = (
        frame.plan.function,
        frame.pointer(extent.address),
        frame.bytes(extent),
    );
    let is_constant = |it: &Target| function.objects[it.object].read_only;
    if bytes.high <= 0 || frame.is_in_library_memory(extent) {
        return Verdict::Safe.into();
    }
    if extent.is_written && pointer.targets.iter().any(is_constant) {
        return match !pointer.may_be_foreign && pointer.targets.iter().all(is_constant) {
            true if bytes.low > 0 => Verdict::Error.into(),
            true => Verdict::Warning.into(),
            false => Verdict::Unknown.into(),
        };
    }
    let Some(size) = frame.object_sizes(function.parts(extent.address).0) else {
        return Verdict::Unknown.into();
    };
    let (offset, starts) = (
        pointer.offset.range(),
        frame.range_of(&frame.start(extent.address)),
    );
    let room = slack(frame, extent)
        .map(|it| frame.range_of(&it))
        .filter(|_| starts.low >= 0);
    let fits = (offset.low >= 0 && offset.high + bytes.high <= size.low)
        || room.is_some_and(|it| it.low >= 0);
    let overruns = offset.high < 0
        || offset.low + bytes.low > size.high
        || room.is_some_and(|it| it.high < 0 && starts.high < 1 << function.pointer_bits);
    let verdict = Verdict::of((fits || (overruns && bytes.low > 0)).then_some(fits));
    Outcome {
        bounds: Some(Box::new(Bounds {
            offset,
            bytes,
            size,
        })),
        ..verdict.into()
    }
}
