//! `data-race`: holds each access against all others of its object.

use ambit_ir::CheckKind;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::conflicts::extent;
use super::judge::{Judge, Verdicts, place_of};
use crate::findings::{Doubt, Evidence, Fault, Outcome, Proof};
use crate::outline::{Access, Kind};
use crate::targets::{ObjectId, Span};
use crate::terms::TermId;
use crate::walk::Use;

/// An object that is used in more different ways is not judged, since each is held against each.
const MOST_WAYS: usize = 2_000;

/// For one access.
const MOST_SUSPECTS: usize = 3;

pub(super) fn check(judge: &Judge<'_, '_>) -> Verdicts {
    let mut verdicts = Verdicts::new(CheckKind::DataRace);
    if !judge.has_threads() {
        return verdicts;
    }
    // Without threads, only what a handler in sight may reach is shared.
    let has_threads = judge
        .walked
        .threads
        .iter()
        .any(|it| matches!(it.kind, Kind::Thread | Kind::Task));
    let is_in_handler = |it: &Use| {
        matches!(
            judge.schedule.kind(it.thread),
            Kind::Signal | Kind::Interrupt
        )
    };
    let has_escaped = &judge.census.pointers.has_escaped;
    let of_handlers = || judge.walked.uses.iter().filter(|it| is_in_handler(it));
    let reaches_all = has_threads || of_handlers().any(|it| it.targets.is_open);
    let reaches_any = reaches_all
        || of_handlers().any(|it| {
            it.targets
                .objects()
                .any(|it| has_escaped[it] && !judge.census.outlines.objects[it].is_read_only)
        });
    for it in judge
        .walked
        .uses
        .iter()
        .filter(|it| it.targets.is_open && reaches_any)
    {
        verdicts.add(place_of(it), escaped(judge, it));
    }
    for (object, uses) in judge.uses.iter().enumerate() {
        (judge.census.outlines.program.poll)();
        if !(has_threads
            || (reaches_all && has_escaped[object])
            || uses.iter().any(|&it| is_in_handler(&judge.walked.uses[it])))
        {
            continue;
        }
        let mut ways: IndexMap<_, Vec<&Use>, FxBuildHasher> = IndexMap::default();
        for it in uses.iter().map(|&it| &judge.walked.uses[it]) {
            let (is_exact, extent) = (
                super::conflicts::sure_extent(it, object).is_some(),
                extent(it, object),
            );
            let access = Access {
                address: if is_exact || it.targets.only().is_none() {
                    TermId::NUMBER
                } else {
                    it.access.address
                },
                ..it.access
            };
            ways.entry((
                it.thread,
                it.situation,
                access,
                extent,
                is_exact,
                judge.is_by_name(it),
                it.owner,
                &it.guards,
            ))
            .or_default()
            .push(it);
        }
        let rivals = Vec::from_iter(ways.values().map(|it| (it[0], extent(it[0], object))));
        for alike in ways.values() {
            let (outcome, suspects) = match rivals.len() {
                ..=MOST_WAYS => judge_one(judge, object, alike[0], &rivals),
                _ => (Outcome::Open(Doubt::Escaped), Vec::new()),
            };
            for it in alike {
                verdicts.add(place_of(it), outcome.clone());
                for other in &suspects {
                    verdicts.suspect(
                        place_of(it),
                        Evidence {
                            fault: Fault::Race,
                            own: judge.party_of(it),
                            other: Some(judge.party_of(other)),
                            earlier: None,
                        },
                    );
                }
            }
        }
    }
    verdicts
}

fn escaped(judge: &Judge<'_, '_>, it: &Use) -> Outcome {
    match () {
        _ if it.access.is_fresh => Outcome::Proved(Proof::Own),
        _ if judge.schedule.is_alone(judge.at(it)) => Outcome::Proved(Proof::Unshared),
        _ => Outcome::Open(Doubt::Escaped),
    }
}

/// The outcome without evidence, and the rivals for which there is some.
fn judge_one<'u>(
    judge: &Judge<'_, '_>,
    object: ObjectId,
    own: &Use,
    rivals: &[(&'u Use, Span)],
) -> (Outcome, Vec<&'u Use>) {
    let (mut proof, mut open, mut suspects) = (Proof::Unshared, None, Vec::new());
    let mut is_word = is_plain_word(judge, object, own);
    let bytes = extent(own, object);
    let near = rivals.iter().filter(|it| it.1.meets(bytes)).map(|it| it.0);
    let most_suspects = if judge.may_seem_to_collide(object, own) && !judge.at(own).1.has_waited {
        MOST_SUSPECTS
    } else {
        0
    };
    for other in near.filter(|it| judge.conflict_if_near(own, it)) {
        if open.is_some() && !is_word && suspects.len() == most_suspects {
            break;
        }
        match judge.separation(object, own, other) {
            Some(reason) => proof = proof.max(reason),
            None => {
                open = open.or(Some(other));
                is_word &= is_plain_word(judge, object, other)
                    && !(own.access.is_write && other.access.is_write);
                if suspects.len() < most_suspects && is_suspect(judge, object, own, other) {
                    suspects.push(other);
                }
            }
        }
    }
    let outcome = match open {
        Some(other) if !is_word => Outcome::Open(Doubt::Rival(Box::new(judge.party_of(other)))),
        _ if judge.census.pointers.has_escaped[object] => escaped(judge, own),
        Some(_) => Outcome::Proved(Proof::Word),
        None => Outcome::Proved(proof),
    };
    (outcome, suspects)
}

/// A handler and the code that it interrupts see such an access whole.
fn is_plain_word(judge: &Judge<'_, '_>, object: ObjectId, it: &Use) -> bool {
    let function = judge.census.outline(it.site.0).shape.function;
    let is_whole = it.access.bytes.is_some_and(|bytes| {
        function.is_indivisible(8 * bytes as u32) && extent(it, object).0 % bytes == 0
    });
    it.access.is_volatile
        && is_whole
        && matches!(judge.schedule.kind(it.thread), Kind::Main | Kind::Interrupt)
}

/// The report goes to the access that lacks a lock, or else to the write.
fn is_suspect(judge: &Judge<'_, '_>, object: ObjectId, own: &Use, other: &Use) -> bool {
    let (here, there) = (judge.at(own), judge.at(other));
    let blame = |it: &Use| {
        (
            judge.at(it).1.held.is_empty(),
            !it.access.is_atomic,
            it.access.is_write,
        )
    };
    blame(own) >= blame(other)
        && !there.1.has_waited
        && judge.schedule.seem_to_overlap(here, there)
        && !judge.may_share_lock(here.1, there.1)
        && judge.seem_to_collide(object, own, other)
}
