//! The analyses of pointers and of threads are functions of the program that they are handed, so the store can stand in for them.

use std::cell::RefCell;
use std::hash::Hash;

use ambit_codec::{Digest, Digester, decode, encode};
use ambit_ir::Name;
use ambit_pointsto::Solution;
use ambit_threads::Findings;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::inputs::{Counter, Db};

/// A smaller program is analyzed in about the time that an entry takes.
const FEWEST_PARTS: usize = 200;

pub(super) fn solution(db: &dyn Db, whole: ambit_pointsto::Program<'_>) -> Option<Solution> {
    let ambit_pointsto::Program {
        ref parts,
        definition,
        exposure,
        has_entry,
        is_sealed,
        others_write_memory,
        poll: _,
    } = whole;
    let key = key_of(
        db,
        parts,
        ("pointers", has_entry, is_sealed, others_write_memory),
    );
    let answer = |(part, name): &(Option<usize>, Name)| match *part {
        Some(part) => Ok(definition(part, name)),
        None => Err(exposure(name)),
    };
    stored(db, key, answer, |note| {
        db.shared().count(Counter::FollowedPointers, 1);
        ambit_pointsto::solve(&ambit_pointsto::Program {
            definition: &|part, name| {
                note(&|| (Some(part), name.clone()));
                definition(part, name)
            },
            exposure: &|name| {
                note(&|| (None, name.clone()));
                exposure(name)
            },
            ..whole
        })
    })
}

pub(super) fn findings(db: &dyn Db, whole: ambit_threads::Program<'_>) -> Option<Findings> {
    let ambit_threads::Program {
        ref parts,
        ref initialized,
        locks,
        initializer,
        is_exposed,
        library: _,
        gives_errno: _,
        poll: _,
    } = whole;
    let key = key_of(db, parts, ("threads", initialized, locks));
    let answer = |name: &Name| (initializer(name), is_exposed(name));
    stored(db, key, answer, |note| {
        db.shared().count(Counter::FollowedThreads, 1);
        ambit_threads::analyze(&ambit_threads::Program {
            initializer: &|name| {
                note(&|| name.clone());
                initializer(name)
            },
            is_exposed: &|name| {
                note(&|| name.clone());
                is_exposed(name)
            },
            ..whole
        })
    })
}

/// `None` where the program is not to be stored.
fn key_of(db: &dyn Db, parts: &[impl Hash], rest: impl Hash) -> Option<Digest> {
    (parts.len() >= FEWEST_PARTS && db.shared().store().is_some())
        .then(|| Digest::of((rest, parts)))
}

/// The key covers all that `make` reads, but for the answers to the questions that it notes. Without one nothing is stored.
fn stored<Q: Eq + Hash + Serialize + DeserializeOwned, A: Hash, T: Serialize + DeserializeOwned>(
    db: &dyn Db,
    key: Option<Digest>,
    answer: impl Fn(&Q) -> A,
    make: impl FnOnce(&dyn Fn(&dyn Fn() -> Q)) -> T,
) -> T {
    let Some((store, key)) = db.shared().store().zip(key) else {
        return make(&|_| {});
    };
    let answers = |questions: &[Q]| {
        let mut digester = Digester::default();
        questions.iter().for_each(|it| digester.add(answer(it)));
        digester.digest()
    };
    if let Some(known) = store
        .find(key, |it| Some(answers(&it)))
        .and_then(|it| decode(&it.1))
    {
        return known;
    }
    let asked = RefCell::new(IndexSet::<Q, FxBuildHasher>::default());
    let value = make(&|question| _ = asked.borrow_mut().insert(question()));
    let asked = Vec::from_iter(asked.into_inner());
    store.add(key, &asked, answers(&asked), &encode(&value));
    value
}
