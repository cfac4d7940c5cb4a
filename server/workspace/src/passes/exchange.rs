//! Packs the functions of a shard into the input of an action, and puts its output into the store.

use std::sync::Arc;

use ambit_analysis::{Analysis, Contract, Techniques};
use ambit_codec::{Digest, compressed, decode, decompressed, encode};
use rustc_hash::FxHashSet;

use super::first::{first, first_key};
use super::jobs::{Done, Job};
use super::questions::Turn;
use super::results::{Stage, analysis};
use super::schedule::Pass;
use super::second::{second_key, second_subject};
use super::stored::{add, add_analysis, find, with_dialogue};
use super::subject::subject;
use super::view::ProgramView;
use crate::inputs::{Db, Program};
use crate::link::call_graph;
use crate::queries::{Function, catch_panic, ir};

/// A job that has gone out, with what its entry in the store needs.
pub(super) struct Sent {
    key: Digest,
    turns: Vec<Turn>,
}

/// `None` where none of the functions at these places has anything to send.
pub(super) fn pack(
    db: &dyn Db,
    program: Program,
    pass: Pass,
    places: &[usize],
) -> Option<(Vec<Sent>, Vec<u8>)> {
    let order = &call_graph(db, program).order;
    let each = places
        .iter()
        .filter_map(|&it| catch_panic(|| job_for(db, program, order[it], pass)).ok()?);
    let (sent, jobs): (Vec<Sent>, Vec<_>) = each.unzip();
    (!jobs.is_empty()).then(|| (sent, compressed(&encode(&jobs))))
}

/// What cannot be read is left out, and so is made here when it is asked for.
pub(super) fn unpack(db: &dyn Db, sent: Vec<Sent>, output: &[u8]) {
    let done: Option<Vec<Option<Done>>> = decompressed(output).and_then(|it| decode(&it));
    for (Sent { key, turns }, done) in sent.into_iter().zip(done.unwrap_or_default()) {
        if let Some((Done { kept, analysis }, store)) = done.zip(db.shared().store()) {
            let digest = add(db, store, key, &turns, &kept);
            analysis
                .iter()
                .for_each(|it| add_analysis(store, digest, it));
        }
    }
}

/// `None` where there is nothing to send, as where the store has the result.
fn job_for<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    pass: Pass,
) -> Option<(Sent, Job<&'db Contract, Arc<Analysis>>)> {
    let (code, is_second) = (ir(db, function).as_ref()?, pass == Pass::Second);
    let (earlier, subject) = match is_second {
        true => (
            Some(first(db, program, function)?),
            second_subject(db, program, function, Techniques::all())?,
        ),
        false => (None, subject(db, program, function)),
    };
    let key = earlier.map_or_else(
        || first_key(db, function, &subject),
        |it| second_key(it, Some(&subject)),
    );
    let views = || vec![ProgramView::new(db, program, function, is_second)];
    find::<()>(db, db.shared().store()?, key, &views)
        .is_none()
        .then_some(())?;
    let first = earlier.map(|it| (&it.contract, analysis(db, program, function, Stage::Quick)));
    let ((), turns) = with_dialogue(db, &views(), |it| {
        ambit_analysis::rehearse(
            code,
            &subject,
            it[0],
            first.as_ref().map(|it| (it.0, &*it.1)),
        )
    });
    // A job has one answer to each question.
    let mut seen = FxHashSet::default();
    turns.iter().all(|it| seen.insert(&it.0)).then_some(())?;
    let answers = turns
        .iter()
        .map(|it| (it.0.1.clone(), it.1.clone()))
        .collect();
    Some((
        Sent { key, turns },
        Job {
            function: Arc::clone(code),
            subject,
            answers,
            first,
        },
    ))
}
