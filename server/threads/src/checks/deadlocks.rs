//! `deadlock`: a cycle in the order in which locks are taken.

use std::collections::{BTreeMap, BTreeSet};

use ambit_ir::CheckKind;

use super::judge::{Judge, Verdicts};
use crate::findings::{Doubt, Evidence, Fault, Outcome, Place, Proof};
use crate::outline::Kind;
use crate::primitives::{Attempt, Mode};
use crate::schedule::At;
use crate::situation::{Held, LockId};
use crate::walk::Locking;

/// The longest cycle that is reported, and how many edges the search for one may try.
const MOST_LOCKS: usize = 5;
const BUDGET: usize = 2_000;

/// An acquisition, with a lock that is surely held there.
type Edge<'e> = (&'e Locking, Held);

pub(super) fn check(judge: &Judge<'_, '_>) -> Verdicts {
    let (walked, mut verdicts) = (judge.walked, Verdicts::new(CheckKind::Deadlock));
    let waits = |it: &&Locking| matches!(it.attempt, Some(Attempt::Blocks | Attempt::Always));
    let (mut later, mut edges) = (
        BTreeMap::<LockId, BTreeSet<LockId>>::new(),
        BTreeMap::<LockId, Vec<Edge<'_>>>::new(),
    );
    // The locks that are taken where any other may be held.
    let mut after_any = BTreeSet::from_iter(walked.retaken.iter().copied());

    for locking in walked.lockings.iter().filter(waits) {
        let situation = &walked.situations[locking.situation];
        let is_anywhere =
            judge.around(locking).any(|it| it.has_forgotten) || judge.is_in_handler(locking);
        after_any.extend(is_anywhere.then_some(locking.lock));
        judge
            .around(locking)
            .flat_map(|it| &it.held)
            .for_each(|it| _ = later.entry(it.lock).or_default().insert(locking.lock));
        let is_clear = !situation.is_dubious && walked.locks[locking.lock].definite.is_some();
        for held in judge
            .sure_locks(situation)
            .filter(|it| is_clear && it.lock != locking.lock)
        {
            edges.entry(held.lock).or_default().push((locking, *held));
        }
    }
    let mut closures: BTreeMap<LockId, BTreeSet<LockId>> = BTreeMap::new();
    for locking in walked.lockings.iter().filter(waits) {
        let (situation, place) = (
            &walked.situations[locking.situation],
            (locking.site.0, Place::Call(locking.site.1)),
        );
        let reached = closures.entry(locking.lock).or_insert_with(|| {
            let (mut seen, mut pending) = (
                BTreeSet::new(),
                Vec::from_iter(after_any.iter().copied().chain([locking.lock])),
            );
            while let Some(lock) = pending.pop() {
                if seen.insert(lock) {
                    pending.extend(
                        later
                            .iter()
                            .filter(|it| judge.may_be_same(*it.0, lock))
                            .flat_map(|it| it.1),
                    );
                }
            }
            seen
        });
        for held in judge
            .around(locking)
            .flat_map(|it| &it.held)
            .filter(|_| !situation.held.is_empty())
        {
            let is_open = judge.around(locking).any(|it| it.has_forgotten)
                || reached.iter().any(|&it| judge.may_be_same(it, held.lock));
            verdicts.add(
                place,
                if is_open {
                    Outcome::Open(Doubt::Lock)
                } else {
                    Outcome::Proved(Proof::Ordered)
                },
            );
        }
    }
    for &first in edges.values().flatten() {
        let (mut cycle, mut budget) = (vec![first], BUDGET);
        if closures[&first.0.lock].contains(&first.1.lock)
            && close(judge, &edges, &mut cycle, &mut budget)
        {
            let (name, party) = (
                |it| judge.lock_name(it).unwrap_or_default(),
                |it: &Locking| judge.party(it.site, false, at(judge, it)),
            );
            let fault = Fault::Cycle(name(first.0.lock), name(first.1.lock));
            verdicts.suspect(
                (first.0.site.0, Place::Call(first.0.site.1)),
                Evidence {
                    fault,
                    own: party(first.0),
                    other: cycle.last().map(|it| party(it.0)),
                    earlier: None,
                },
            );
        }
    }
    verdicts
}

fn at<'j>(judge: &Judge<'j, '_>, it: &Locking) -> At<'j> {
    (it.thread, &judge.walked.situations[it.situation])
}

/// Extends a chain of threads, each of which waits for the next, until the last waits for the first.
fn close<'e>(
    judge: &Judge<'_, '_>,
    edges: &BTreeMap<LockId, Vec<Edge<'e>>>,
    chain: &mut Vec<Edge<'e>>,
    budget: &mut usize,
) -> bool {
    let blocks = |waiter: &Locking, holder: &Held| {
        waiter.lock == holder.lock && !(waiter.mode == Mode::Shared && holder.is_shared)
    };
    let last = chain[chain.len() - 1].0;
    if chain.len() > 1 && blocks(last, &chain[0].1) {
        return true;
    }
    for &next in edges
        .get(&last.lock)
        .into_iter()
        .flatten()
        .filter(|it| blocks(last, &it.1))
    {
        if *budget == 0 || chain.len() == MOST_LOCKS {
            break;
        }
        *budget -= 1;
        if chain
            .iter()
            .all(|it| can_meet(judge, at(judge, it.0), at(judge, next.0)))
        {
            chain.push(next);
            if close(judge, edges, chain, budget) {
                return true;
            }
            chain.pop();
        }
    }
    false
}

/// A library with locks is there to be called by several threads.
fn can_meet(judge: &Judge<'_, '_>, a: At<'_>, b: At<'_>) -> bool {
    let kinds = [a.0, b.0].map(|it| judge.schedule.kind(it));
    let is_presumed = kinds == [Kind::Outside; 2] || (kinds == [Kind::Task; 2] && a.0 != b.0);
    (is_presumed || judge.schedule.seem_to_overlap(a, b)) && !judge.may_share_lock(a.1, b.1)
}
