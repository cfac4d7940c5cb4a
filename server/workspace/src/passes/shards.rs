//! Runs a pass on other machines, by filling the store with what they find.
//!
//! The functions go in waves, each after those that it needs. A wave is cut into shards where the functions' own names and sizes
//! say, so that an edit leaves the other shards as they were. What does not come back is made here, by the usual query.

use std::sync::Arc;

use ambit_analysis::{Analysis, Contract, Techniques};
use ambit_codec::{Digest, compressed, decode, decompressed, encode};
use rayon::prelude::*;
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
use crate::inputs::{Database, Db, Program};
use crate::link::call_graph;
use crate::queries::{Function, catch_panic, ir};

/// A shard ends after one function in so many. That makes it long beside what an action costs to start.
const SHARD: u8 = 16;
/// A function with more tokens has a shard to itself.
const LARGE: usize = 2_000;
/// So many shards are in memory at once.
const IN_FLIGHT: usize = 128;

/// What runs [`work`](super::work) on each of some shards.
pub trait Workers: Sync {
    /// The shards from now on may need all that was sent before, and none needs another.
    fn start_wave(&self);

    fn run(&self, shards: &[Vec<u8>]) -> Vec<Option<Vec<u8>>>;

    fn are_available(&self) -> bool;
}

/// A job that has gone out, with what its entry in the store needs.
struct Sent {
    key: Digest,
    turns: Vec<Turn>,
}

/// Sends functions of one wave. The database needs a store.
pub(super) fn send(
    db: &Database,
    program: Program,
    pass: Pass,
    wave: &[usize],
    workers: &dyn Workers,
) {
    for shards in shards(db, program, wave)
        .chunks(IN_FLIGHT)
        .take_while(|_| workers.are_available())
    {
        exchange(db, program, pass, shards, workers);
    }
}

fn shards<'a>(db: &dyn Db, program: Program, wave: &'a [usize]) -> Vec<&'a [usize]> {
    let order = &call_graph(db, program).order;
    let is_large = |place: usize| order[place].item(db).tokens.len() > LARGE;
    let ends_shard =
        |place: usize| Digest::of(order[place].name(db).as_str()).0[0].is_multiple_of(SHARD);
    wave.chunk_by(|&a, &b| !(ends_shard(a) || is_large(a) || is_large(b)))
        .collect()
}

fn exchange(
    db: &Database,
    program: Program,
    pass: Pass,
    shards: &[&[usize]],
    workers: &dyn Workers,
) {
    let packed = shards.par_iter().map_with(db.clone(), |db, shard| {
        let db: &Database = db;
        let each = shard.iter().filter_map(|&it| {
            catch_panic(|| job_for(db, program, call_graph(db, program).order[it], pass)).ok()?
        });
        let (sent, jobs): (Vec<Sent>, Vec<_>) = each.unzip();
        (!jobs.is_empty()).then(|| (sent, compressed(&encode(&jobs))))
    });
    let (sent, inputs): (Vec<Vec<Sent>>, Vec<Vec<u8>>) = packed.flatten().unzip();
    if inputs.is_empty() {
        return;
    }
    sent.into_par_iter()
        .zip(workers.run(&inputs))
        .for_each_with(db.clone(), |db, (sent, output)| {
            let done: Option<Vec<Option<Done>>> = output.and_then(|it| decode(&decompressed(&it)?));
            for (Sent { key, turns }, done) in sent.into_iter().zip(done.unwrap_or_default()) {
                if let Some((Done { kept, analysis }, store)) = done.zip(db.shared().store()) {
                    let digest = add(db, store, key, &turns, &kept);
                    analysis
                        .iter()
                        .for_each(|it| add_analysis(store, digest, it));
                }
            }
        });
    db.shared().store().iter().for_each(|it| it.flush());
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
        || first_key(db, code, &subject),
        |it| second_key(it, Some(&subject)),
    );
    let views = || vec![ProgramView::new(db, program, function, is_second)];
    find::<()>(db, db.shared().store()?, key, &views)
        .is_none()
        .then_some(())?;
    let contract = earlier.map(|it| &it.contract);
    let ((), turns) = with_dialogue(db, &views(), |it| {
        ambit_analysis::rehearse(code, &subject, it[0], contract)
    });
    // A job has one answer to each question.
    let mut seen = FxHashSet::default();
    turns.iter().all(|it| seen.insert(&it.0)).then_some(())?;
    let answers = turns
        .iter()
        .map(|it| (it.0.1.clone(), it.1.clone()))
        .collect();
    let first = contract.map(|it| (it, analysis(db, program, function, Stage::Quick)));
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
