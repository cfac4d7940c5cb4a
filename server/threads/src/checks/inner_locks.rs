//! Locks that lie in the object that they guard, of which a run may have any number.

use rustc_hash::{FxHashMap, FxHashSet};

use super::judge::Judge;
use crate::program::PartId;
use crate::targets::ObjectId;
use crate::walk::{Guard, Reload, Use};

/// Whether two accesses hold one lock wherever they overlap.
pub(super) fn excludes(judge: &Judge<'_, '_>, object: ObjectId, a: &Use, b: &Use) -> bool {
    let is_same_member = a.access.member.is_some()
        && (a.access.member, a.access.bytes) == (b.access.member, b.access.bytes);
    let place = |it: &Guard| it.lock.places.iter().find(|it| it.0 == object)?.1.exact();
    // Accesses that overlap are of one allocation, which has one lock at a place. Those of one member have one address.
    let is_same = |a: &Guard, b: &Guard| {
        place(a).is_some_and(|it| place(b) == Some(it))
            || (is_same_member && a.distance.is_some() && a.distance == b.distance)
    };
    let is_sure = |it: &Guard| {
        it.reloads
            .iter()
            .all(|it| judge.steady_reloads.contains(it))
    };
    a.guards.iter().any(|a| {
        is_sure(a)
            && b.guards
                .iter()
                .any(|b| is_same(a, b) && !(a.is_shared && b.is_shared) && is_sure(b))
    })
}

pub(super) fn steady_reloads(judge: &Judge<'_, '_>) -> FxHashSet<Reload> {
    let mut all: FxHashSet<Reload> = judge
        .walked
        .uses
        .iter()
        .flat_map(|it| &it.guards)
        .flat_map(|it| &it.reloads)
        .copied()
        .collect();
    let mut below = FxHashMap::default();
    all.retain(|&it| is_steady(judge, it, &mut below));
    all
}

/// Whether no write can come between the two loads.
fn is_steady(
    judge: &Judge<'_, '_>,
    reload: Reload,
    below: &mut FxHashMap<PartId, FxHashSet<PartId>>,
) -> bool {
    let (census, load) = (judge.census, &judge.walked.uses[reload.again]);
    let is_followed =
        |it: ObjectId| census.pointers.is_shared[it] && !census.pointers.has_escaped[it];
    if load.targets.is_open || !load.targets.objects().all(is_followed) {
        return false;
    }
    let (part, shape) = (load.site.0, &census.outline(load.site.0).shape);
    let below = below.entry(part).or_insert_with(|| census.below(part));
    let is_apart = |object: ObjectId, write: &Use| {
        let is_own = judge.is_own(object, write, load);
        if write.thread != load.thread {
            return is_own
                || judge
                    .schedule
                    .is_outside_lifetime(judge.at(write), load.thread);
        }
        // A write that dominates the first load is followed by it again before the second.
        let is_elsewhere = !below.contains(&write.site.0)
            && (write.site.0 != part || shape.dominates(write.site.1, reload.first));
        is_elsewhere && (is_own || !judge.schedule.is_many(load.thread))
    };
    load.targets.objects().all(|object| {
        let uses = judge.uses[object].iter().map(|&it| &judge.walked.uses[it]);
        uses.filter(|it| judge.conflict(object, it, load))
            .all(|it| is_apart(object, it))
    })
}
