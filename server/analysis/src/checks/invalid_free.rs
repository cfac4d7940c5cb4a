//! What is freed must be null, or the start of a living allocation.

use ambit_contract::Need;
use ambit_ir::{Condition, Function, Storage};

use super::dangling_pointer::{for_all_targets, has_own_targets, is_surely_freed, unless_null};
use super::{Checker, Entry, Outcome, Site};
use crate::Verdict;
use crate::alias::SHARED;
use crate::state::{Life, Target};

pub(super) struct InvalidFree;

impl Checker for InvalidFree {
    fn judge(
        &self,
        &Site {
            frame, condition, ..
        }: &Site<'_>,
    ) -> Outcome {
        let Condition::Freeable(value) = condition else {
            return Verdict::Unknown.into();
        };
        let holds = for_all_targets(frame, value, |storage, life, offset| {
            match (storage, life) {
                (Storage::Parameter(_), life) => (life == Life::Dead).then_some(false),
                (Storage::Heap, _) if !offset.contains(0) => Some(false),
                (Storage::Heap, Life::Alive) => offset.constant().map(|_| true),
                (Storage::Heap, Life::Sometimes | Life::Unknown) => None,
                _ => Some(false),
            }
        });
        if frame.pointer(value).is_null() {
            return Verdict::Safe.into();
        }
        let is_others = |it: &Target| frame.plan.function.objects[it.object].has_other_allocator;
        let holds =
            holds.filter(|&holds| !holds || !frame.pointer(value).targets.iter().any(is_others));
        let holds = if is_surely_freed(frame, value) {
            Some(false)
        } else {
            holds
        };
        unless_null(frame, value, holds)
    }

    fn need(&self, site: &Site<'_>, entry: &Entry<'_>) -> Option<(Need, bool)> {
        let Condition::Freeable(pointer) = site.condition else {
            return None;
        };
        let path = entry.path(pointer).filter(|_| {
            !site.frame.memory(SHARED).has_freed_foreign
                || entry.untouched.contains(&site.instruction)
        })?;
        Some((Need::Freeable(path), true))
    }

    fn is_refinable(&self, outcome: &Outcome, function: &Function) -> Option<bool> {
        Some(has_own_targets(outcome, function))
    }
}
