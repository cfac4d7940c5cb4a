//! Runs a pass on other machines, by filling the store with what they find. A shard goes out as soon as those that it needs are
//! back. What does not come back is made here, by the usual query.

use std::collections::BTreeSet;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use salsa::Database as _;

use super::exchange::{Sent, pack, unpack};
use super::schedule::Pass;
use super::shards::{Shard, shards};
use super::whole::PART;
use crate::inputs::{Database, Program};

/// So many shards are out at once, and so many are packed before those that are back are looked at.
const MOST_OUT: usize = 256;
const MOST_PACKED: usize = 32;

/// What runs [`work`](super::work) on inputs.
pub trait Workers {
    /// The ticket tells it from the others of its pass, and `after` has the tickets of those whose outputs went into it.
    fn start(&self, pass: Pass, ticket: usize, after: Vec<usize>, input: Vec<u8>);

    /// Those that have ended since the last call. With `waits` there is at least one.
    fn ended(&self, waits: bool) -> Vec<(usize, Option<Vec<u8>>)>;

    fn are_available(&self) -> bool;
}

struct Progress<'a> {
    shards: &'a [Shard],
    dependents: Vec<Vec<usize>>,
    /// For each shard, how many it still waits for.
    waits: Vec<usize>,
    ready: BTreeSet<usize>,
    /// For each one that has started, itself, or where it had nothing to send the actions that it comes after.
    actions: Vec<BTreeSet<usize>>,
}

/// The database needs a store, and there may be no other snapshot of it. `advance` gets how many more functions are done.
pub fn spread(
    db: &mut Database,
    program: Program,
    pass: Pass,
    workers: &dyn Workers,
    advance: &dyn Fn(usize),
) {
    let shards = shards(db, program, pass);
    let (mut progress, mut out, mut since_eviction) = (
        Progress::new(&shards),
        FxHashMap::<usize, Vec<Sent>>::default(),
        0,
    );
    while !out.is_empty() || (workers.are_available() && !progress.ready.is_empty()) {
        let room = if workers.are_available() {
            MOST_PACKED.min(MOST_OUT - out.len())
        } else {
            0
        };
        let next = Vec::from_iter(std::iter::from_fn(|| progress.ready.pop_first()).take(room));
        let packed: Vec<_> = next
            .par_iter()
            .map_with(db.clone(), |db, &it| {
                pack(db, program, pass, &shards[it].places)
            })
            .collect();
        let mut done = Vec::new();
        for (&shard, packed) in next.iter().zip(packed) {
            let after = progress.start(shard, packed.is_some());
            match packed {
                Some((sent, input)) => {
                    out.insert(shard, sent);
                    workers.start(pass, shard, after, input);
                }
                None => done.push(shard),
            }
        }
        let ended = workers.ended(next.is_empty());
        done.extend(ended.iter().map(|it| it.0));
        let outputs = Vec::from_iter(
            ended
                .into_iter()
                .filter_map(|(shard, output)| out.remove(&shard).zip(output)),
        );
        outputs
            .into_par_iter()
            .for_each_with(db.clone(), |db, (sent, output)| unpack(db, sent, &output));

        for shard in done {
            progress.finish(shard);
            advance(shards[shard].places.len());
            since_eviction += shards[shard].places.len();
        }
        if since_eviction >= PART {
            since_eviction = 0;
            db.trigger_lru_eviction();
        }
    }
}

impl Progress<'_> {
    fn new(shards: &[Shard]) -> Progress<'_> {
        let mut dependents = vec![Vec::new(); shards.len()];
        for (index, shard) in shards.iter().enumerate() {
            shard
                .after
                .iter()
                .for_each(|&it| dependents[it].push(index));
        }
        Progress {
            shards,
            dependents,
            waits: shards.iter().map(|it| it.after.len()).collect(),
            ready: (0..shards.len())
                .filter(|&it| shards[it].after.is_empty())
                .collect(),
            actions: vec![BTreeSet::new(); shards.len()],
        }
    }

    /// Gives the actions that a shard comes after.
    fn start(&mut self, shard: usize, is_action: bool) -> Vec<usize> {
        let after = BTreeSet::from_iter(
            self.shards[shard]
                .after
                .iter()
                .flat_map(|&it| &self.actions[it])
                .copied(),
        );
        self.actions[shard] = if is_action {
            [shard].into()
        } else {
            after.clone()
        };
        Vec::from_iter(after)
    }

    fn finish(&mut self, shard: usize) {
        for &next in &self.dependents[shard] {
            self.waits[next] -= 1;
            self.ready.extend((self.waits[next] == 0).then_some(next));
        }
    }
}
