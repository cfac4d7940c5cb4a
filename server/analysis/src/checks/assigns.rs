//! A write must be one that an `assigns` clause lists. The givens of the clause settle those that it does.

use ambit_ir::{Condition, Function, Op, Storage};

use super::{Checker, Outcome, Site};
use crate::{Target, Verdict};

pub(super) struct Assigns;

impl Checker for Assigns {
    fn judge(
        &self,
        &Site {
            frame,
            condition,
            instruction,
            ..
        }: &Site<'_>,
    ) -> Outcome {
        let Condition::Assignable(extent, spares_own) = condition else {
            return Verdict::Unknown.into();
        };
        let (function, pointer) = (frame.plan.function, frame.pointer(extent.address));
        let is_own =
            |it: &Target| matches!(frame.storage(it.object), Storage::Local | Storage::Heap);
        let is_named = matches!(
            function.op(function.parts(extent.address).0),
            Op::Address(_) | Op::Parameter(_)
        );
        match () {
            _ if frame.bytes(extent).high <= 0 || pointer.is_null() => Verdict::Safe,
            _ if spares_own && !pointer.may_be_foreign && pointer.targets.iter().all(is_own) => {
                Verdict::Safe
            }
            _ if extent.is_written
                && is_named
                && function.givens_at(instruction).next().is_none() =>
            {
                Verdict::Warning
            }
            _ => Verdict::Unknown,
        }
        .into()
    }

    fn is_refinable(&self, _: &Outcome, _: &Function) -> Option<bool> {
        Some(true)
    }
}
