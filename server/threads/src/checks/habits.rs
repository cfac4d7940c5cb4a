//! A member or a global that is used under its lock everywhere but in one function (Engler et al., *Bugs as
//! Deviant Behavior*). It needs no thread in sight.

use std::collections::{BTreeMap, BTreeSet};

use ambit_ir::Member;

use super::conflicts::sure_extent;
use super::judge::{Judge, Verdicts, place_of};
use crate::findings::{Evidence, Fault, Outcome};
use crate::outline::Kind;
use crate::program::Site;
use crate::situation::LockId;
use crate::targets::{ObjectId, Span};
use crate::walk::Use;

/// Fewer guarded places, or fewer functions with them, are no habit.
const FEWEST_PLACES: usize = 3;
const FEWEST_FUNCTIONS: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Member(Member),
    Global(ObjectId, Span),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Guard {
    Beside(i64),
    Named(LockId),
}

pub(super) fn check(judge: &Judge<'_, '_>, verdicts: &mut Verdicts) {
    let mut all: BTreeMap<Subject, Vec<&Use>> = BTreeMap::new();
    for it in judge
        .walked
        .uses
        .iter()
        .filter(|it| !it.access.is_fresh && !judge.at(it).1.is_dubious)
    {
        let global = it
            .targets
            .only()
            .filter(|_| judge.is_by_name(it) && it.access.member.is_none_or(Member::is_variable));
        let subject = match global {
            Some((object, _)) => sure_extent(it, object)
                .filter(|_| judge.census.is_singular(object))
                .map(|span| Subject::Global(object, span)),
            None => it.access.member.map(Subject::Member),
        };
        all.entry(match subject {
            Some(it) => it,
            None => continue,
        })
        .or_default()
        .push(it);
    }
    for uses in all.values() {
        let is_bare = |it: &&Use| {
            let (thread, situation) = judge.at(it);
            let is_early = judge.schedule.kind(thread) == Kind::Main && situation.unjoined == 0;
            situation.held.is_empty()
                && situation.inside.is_empty()
                && !is_early
                && !judge.census.outline(it.site.0).manages_lifetime
        };
        let bare: Vec<&Use> = uses.iter().copied().filter(is_bare).collect();
        let Some(first) = bare
            .first()
            .filter(|first| bare.iter().all(|it| it.site.0 == first.site.0))
        else {
            continue;
        };
        let Some((places, write)) = habit(judge, uses) else {
            continue;
        };
        // A function that also uses it under the lock knows what it does, as with a test that it makes again.
        if places.iter().any(|it| it.0 == first.site.0) && bare.iter().all(|it| !it.access.is_write)
            || is_setup(judge, first)
        {
            continue;
        }
        for it in bare.iter().filter(|it| {
            !it.access.is_atomic
                && !it.access.is_volatile
                && !judge.at(it).1.has_forgotten
                && !judge.at(it).1.has_waited
        }) {
            if !matches!(
                verdicts.all.get(&place_of(it)),
                Some(Outcome::Proved(_) | Outcome::Suspect(_))
            ) {
                verdicts.suspect(
                    place_of(it),
                    Evidence {
                        fault: Fault::Unguarded(places.len()),
                        own: judge.party_of(it),
                        other: Some(judge.party_of(write)),
                        earlier: None,
                    },
                );
            }
        }
    }
}

/// The places that hold the one lock that all guarded places do, and a write among them.
fn habit<'u>(judge: &Judge<'_, '_>, uses: &[&'u Use]) -> Option<(BTreeSet<Site>, &'u Use)> {
    let guards = |it: &Use| -> BTreeSet<Guard> {
        let named = judge
            .sure_locks(judge.at(it).1)
            .map(|it| Guard::Named(it.lock))
            .filter(|_| judge.is_by_name(it));
        named
            .chain(
                it.guards
                    .iter()
                    .filter_map(|it| it.distance)
                    .map(Guard::Beside),
            )
            .collect()
    };
    let guarded: Vec<&Use> = uses
        .iter()
        .copied()
        .filter(|it| !guards(it).is_empty())
        .collect();
    guarded
        .iter()
        .map(|it| guards(it))
        .reduce(|a, b| &a & &b)
        .filter(|it| !it.is_empty())?;
    let places: BTreeSet<Site> = guarded.iter().map(|it| it.site).collect();
    let functions: BTreeSet<usize> = places.iter().map(|it| it.0).collect();
    let write = guarded.iter().find(|it| it.access.is_write)?;
    (places.len() >= FEWEST_PLACES && functions.len() >= FEWEST_FUNCTIONS)
        .then_some((places, write))
}

/// Whether a function is named as one that has its object to itself, or that leaves the lock to its callers.
fn is_setup(judge: &Judge<'_, '_>, it: &Use) -> bool {
    let name = judge.census.outlines.program.parts[it.site.0]
        .name
        .text
        .to_lowercase();
    [
        "init", "setup", "new", "create", "free", "destroy", "locked", "nolock", "unsafe",
    ]
    .iter()
    .any(|it| name.contains(it))
}
