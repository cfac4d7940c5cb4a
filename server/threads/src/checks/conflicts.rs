//! Whether two accesses to one object can race.

use ambit_ir::Member;

use super::handovers::is_handed_over;
use super::inner_locks;
use super::judge::Judge;
use crate::findings::Proof;
use crate::outline::{Kind, Own};
use crate::targets::{ObjectId, Span};
use crate::terms::Term;
use crate::walk::{Owner, Use};

/// The bytes of an object that an access may touch.
pub(super) fn extent(it: &Use, object: ObjectId) -> Span {
    it.targets
        .places
        .iter()
        .find(|it| it.0 == object)
        .map_or(Span::ALL, |place| place.1.covering(it.access.bytes))
}

/// The bytes that it surely touches.
pub(super) fn sure_extent(it: &Use, object: ObjectId) -> Option<Span> {
    let (_, span) = it
        .targets
        .only()
        .filter(|place| place.0 == object && it.access.is_certain)?;
    span.exact().map(|_| span.covering(it.access.bytes))
}

impl Judge<'_, '_> {
    /// Whether two accesses may have a byte in common, and one of them writes.
    pub fn conflict(&self, object: ObjectId, a: &Use, b: &Use) -> bool {
        self.conflict_if_near(a, b) && extent(a, object).meets(extent(b, object))
    }

    /// The same for two whose extents meet.
    pub fn conflict_if_near(&self, a: &Use, b: &Use) -> bool {
        let are_siblings = |(a, b): (Member, Member)| {
            a.record == b.record
                && a.index != b.index
                && self
                    .census
                    .outlines
                    .records
                    .get(&a.record)
                    .is_some_and(|it| !it.is_union)
        };
        (a.access.is_write || b.access.is_write)
            && !a
                .access
                .member
                .zip(b.access.member)
                .is_some_and(are_siblings)
    }

    /// Why two accesses in conflict do not race.
    pub fn separation(&self, object: ObjectId, a: &Use, b: &Use) -> Option<Proof> {
        let (here, there) = (self.at(a), self.at(b));
        if a.access.is_fresh || b.access.is_fresh || !self.census.pointers.is_shared[object] {
            return Some(Proof::Own);
        }
        if !self.schedule.may_overlap(here, there) {
            return Some(if here.1.masked | there.1.masked != 0 {
                Proof::Masked
            } else {
                Proof::Unshared
            });
        }
        // A signal's handler may take a recursive lock that the code which it interrupts holds.
        let has_signal = [a, b]
            .iter()
            .any(|it| self.schedule.kind(it.thread) == Kind::Signal);
        if let Some(lock) = self
            .common_lock(here.1, there.1)
            .filter(|&it| !(has_signal && self.may_nest(it)))
        {
            return Some(Proof::Guarded(self.lock_name(lock)));
        }
        if a.access.is_atomic && b.access.is_atomic {
            return Some(Proof::Atomic);
        }
        if !has_signal && inner_locks::excludes(self, object, a, b) {
            return Some(Proof::Guarded(None));
        }
        if is_handed_over(self, a, b) || is_handed_over(self, b, a) {
            return Some(Proof::HandedOver);
        }
        self.is_own(object, a, b).then_some(Proof::Own)
    }

    /// Whether two accesses are of the same memory only in one thread, or before that memory is given to another.
    pub fn is_own(&self, object: ObjectId, a: &Use, b: &Use) -> bool {
        let slice = |it: &Use| match it.owner? {
            Owner {
                own: Own::Slice { stride, offset },
                start,
                origin,
            } => (offset >= 0 && offset.checked_add(it.access.bytes?)? <= stride)
                .then_some((start, stride, origin)),
            Owner {
                own: Own::Allocation,
                start,
                ..
            } => Some((start, 0, 0)),
            _ => None,
        };
        let is_thread_local = self.census.outlines.objects[object].is_thread_local
            && [a, b].iter().all(|it| {
                self.is_by_name(it)
                    && !matches!(
                        self.schedule.kind(it.thread),
                        Kind::Signal | Kind::Interrupt
                    )
            });
        a.access.is_fresh
            || b.access.is_fresh
            || is_thread_local
            || slice(a).is_some_and(|it| slice(b) == Some(it))
    }

    pub fn is_by_name(&self, it: &Use) -> bool {
        self.census
            .outlines
            .terms
            .named(it.access.address)
            .is_some()
    }

    /// False where that below holds with no other access.
    pub fn may_seem_to_collide(&self, object: ObjectId, it: &Use) -> bool {
        self.census.is_singular(object)
            && (it.owner.is_some()
                || sure_extent(it, object).is_some()
                || self.first_of_sweep(it, object).is_some())
    }

    /// Whether there is evidence that two accesses are of the same byte.
    pub fn seem_to_collide(&self, object: ObjectId, a: &Use, b: &Use) -> bool {
        let collides = a.site == b.site
            && a.owner == b.owner
            && a.owner.is_some_and(|it| it.own == Own::Colliding);
        let is_exact = sure_extent(a, object)
            .zip(sure_extent(b, object))
            .is_some_and(|(a, b)| a.meets(b));
        let is_swept = |sweep: &Use, other: &Use| {
            let first = self.first_of_sweep(sweep, object);
            first
                .zip(sure_extent(other, object).or_else(|| self.first_of_sweep(other, object)))
                .is_some_and(|(a, b)| a.meets(b))
        };
        self.census.is_singular(object)
            && (collides || is_exact || is_swept(a, b) || is_swept(b, a))
    }

    /// The element that a loop over an array starts with, where it gets to the access in each round.
    fn first_of_sweep(&self, it: &Use, object: ObjectId) -> Option<Span> {
        let (terms, shape) = (
            &self.census.outlines.terms,
            &self.census.outline(it.site.0).shape,
        );
        let (element, offset) = terms.split(it.access.address);
        let Term::Element {
            base, index, scale, ..
        } = terms[element]
        else {
            return None;
        };
        let Term::Value((_, value)) = terms[index] else {
            return None;
        };
        let counter = shape.counter(value).filter(|counter| {
            counter
                .latches
                .iter()
                .all(|&latch| shape.graph.dominates(shape.home(it.site.1), latch))
        })?;
        let (_, span) = self
            .census
            .targets(it.site.0, base)
            .only()
            .filter(|place| place.0 == object && it.owner.is_none() && it.access.is_certain)?;
        Some(
            Span::at(
                span.exact()? + offset + i64::from(i32::try_from(counter.start?).ok()?) * scale,
            )
            .covering(it.access.bytes),
        )
    }
}
