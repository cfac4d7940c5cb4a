//! Reports the open checks at which some run has a race.

use super::judge::{Judge, Verdicts};
use crate::findings::{Evidence, Fault, Outcome, Party, Place, Runner};
use crate::outline::Kind;
use crate::runs::{Touch, races};

pub(super) fn check(judge: &Judge<'_, '_>, verdicts: &mut Verdicts) {
    let has_threads = judge
        .walked
        .threads
        .iter()
        .any(|it| it.kind == Kind::Thread);
    if !has_threads
        || !verdicts
            .all
            .values()
            .any(|it| matches!(it, Outcome::Open(_)))
    {
        return;
    }
    let place = |it: &Touch| {
        (
            it.site.0,
            Place::Access {
                instruction: it.site.1,
                is_write: it.is_write,
            },
        )
    };
    for (a, b) in races(&judge.census.outlines) {
        let is_open = |it: &Touch| matches!(verdicts.all.get(&place(it)), Some(Outcome::Open(_)));
        if is_open(&a) && is_open(&b) {
            let blame = |it: &Touch| (party(judge, it).locks.is_empty(), it.is_write);
            let (own, other) = if blame(&a) >= blame(&b) {
                (a, b)
            } else {
                (b, a)
            };
            verdicts.suspect(
                place(&own),
                Evidence {
                    fault: Fault::Race,
                    own: party(judge, &own),
                    other: Some(party(judge, &other)),
                    earlier: None,
                },
            );
        }
    }
}

fn party(judge: &Judge<'_, '_>, touch: &Touch) -> Party {
    let (parts, kind) = (
        &judge.census.outlines.program.parts,
        if touch.start.is_some() {
            Kind::Thread
        } else {
            Kind::Main
        },
    );
    let same = judge.walked.uses.iter().find(|it| {
        it.site == touch.site && judge.walked.threads[it.thread].entry == Some(touch.entry)
    });
    Party {
        function: parts[touch.site.0].name.clone(),
        instruction: touch.site.1,
        is_write: touch.is_write,
        runner: Runner {
            kind,
            entry: Some(parts[touch.entry].name.clone()),
        },
        locks: same.map(|it| judge.party_of(it).locks).unwrap_or_default(),
    }
}
