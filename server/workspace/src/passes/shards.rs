//! Cuts a pass into shards, and says which waits for which.
//!
//! The functions fall into waves, each after those that it needs. A wave is cut where the functions' own names and sizes say, so that
//! an edit leaves the other shards as they were.

use std::collections::BTreeSet;

use ambit_codec::Digest;

use super::schedule::{Pass, dependencies, waves};
use crate::inputs::{Db, Program};
use crate::link::call_graph;

/// A shard has about so many functions at most. That makes it long beside what an action costs to start.
const LONGEST: usize = 16;
/// A wave has about so many shards at least, if it has the functions. The narrow waves are the long chains of calls, where a function
/// must not wait for the callees of others in its shard.
const FEWEST_IN_WAVE: usize = 64;
/// A function with more tokens has a shard to itself.
const LARGE: usize = 2_000;

pub(super) struct Shard {
    /// Of its functions, in the call graph's list.
    pub places: Vec<usize>,
    /// The shards that it needs, which all come before it.
    pub after: BTreeSet<usize>,
}

pub(super) fn shards(db: &dyn Db, program: Program, pass: Pass) -> Vec<Shard> {
    let order = &call_graph(db, program).order;
    let (mut all, mut homes) = (Vec::new(), vec![0; order.len()]);
    for wave in waves(db, program, pass) {
        // With a power of two, a wave that grows keeps half of its cuts.
        let length = 1 << (wave.len() / FEWEST_IN_WAVE).clamp(1, LONGEST).ilog2();
        let is_large = |place: usize| order[place].item(db).tokens.len() > LARGE;
        let ends_shard =
            |place: usize| Digest::of(order[place].name(db).as_str()).0[0].is_multiple_of(length);
        for places in wave.chunk_by(|&a, &b| !(ends_shard(a) || is_large(a) || is_large(b))) {
            let needed = places
                .iter()
                .flat_map(|&it| dependencies(db, program, it, pass));
            let after = needed.map(|it| homes[it]).collect();
            places.iter().for_each(|&it| homes[it] = all.len());
            all.push(Shard {
                places: places.to_vec(),
                after,
            });
        }
    }
    all
}
