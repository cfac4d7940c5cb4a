//! A pass is a function of its subject and of the answers that it gets, so the store can stand in for it.

use ambit_analysis::{Analysis, Program, Subject};
use ambit_codec::{Digest, Digester, decode, digest_of, encode};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::questions::{Answering, Dialogue, Question, Turn};
use super::view::ProgramView;
use crate::inputs::Db;
use crate::link::digest_of_ir;
use crate::queries::Function;
use crate::store::Store;

/// A result, and a digest of all that it was made from. Without a store that is all zeros.
pub(super) type Made<T> = (T, Digest);

/// Runs `make` on some views of the program, unless the store has its result. The key covers all else that `make` reads.
pub(super) fn stored<'db, T: Serialize + DeserializeOwned>(
    db: &'db dyn Db,
    key: impl FnOnce() -> Digest,
    views: &dyn Fn() -> Vec<ProgramView<'db>>,
    make: impl FnOnce(&[&dyn Program]) -> T,
) -> Made<T> {
    let Some(store) = db.shared().store() else {
        let views = views();
        return (
            make(&Vec::from_iter(views.iter().map(|it| it as &dyn Program))),
            Digest::default(),
        );
    };
    let key = key();
    find(db, store, key, views).unwrap_or_else(|| {
        let (value, turns) = with_dialogue(db, &views(), make);
        let digest = add(db, store, key, &turns, &encode(&value));
        (value, digest)
    })
}

pub(super) fn find<'db, T: DeserializeOwned>(
    db: &'db dyn Db,
    store: &Store,
    key: Digest,
    views: &dyn Fn() -> Vec<ProgramView<'db>>,
) -> Option<Made<T>> {
    let (answers, value) = store.find(key, |questions: Vec<(usize, Question)>| {
        let (views, mut digester) = (views(), Digester::default());
        for (index, question) in &questions {
            digester.add(question.put_to(views.get(*index)?).digest(db.shared()));
        }
        Some(digester.digest())
    })?;
    Some((decode(&value)?, Digest::of((key, answers))))
}

pub(super) fn add(db: &dyn Db, store: &Store, key: Digest, turns: &[Turn], value: &[u8]) -> Digest {
    let mut digester = Digester::default();
    turns
        .iter()
        .for_each(|it| digester.add(it.1.digest(db.shared())));
    store.add(
        key,
        &Vec::from_iter(turns.iter().map(|it| &it.0)),
        digester.digest(),
        value,
    );
    Digest::of((key, digester.digest()))
}

pub(super) fn with_dialogue<T>(
    db: &dyn Db,
    views: &[ProgramView<'_>],
    make: impl FnOnce(&[&dyn Program]) -> T,
) -> (T, Vec<Turn>) {
    let (dialogue, poll) = (Dialogue::default(), &|| db.unwind_if_revision_cancelled());
    let askers = Vec::from_iter(views.iter().enumerate().map(|(index, view)| {
        let dialogue = &dialogue;
        move |question| dialogue.ask(index, view, question)
    }));
    let programs = Vec::from_iter(askers.iter().map(|answer| Answering { answer, poll }));
    let value = make(&Vec::from_iter(
        programs.iter().map(|it| it as &dyn Program),
    ));
    (value, dialogue.into_turns())
}

/// A pass's digest covers its answers, so the entry of its analysis has no questions.
pub(super) fn add_analysis(store: &Store, pass: Digest, encoded: &[u8]) {
    store.add::<()>(pass, &[], Digest::default(), encoded);
}

pub(super) fn find_analysis(store: &Store, pass: Digest) -> Option<Analysis> {
    decode(&store.find::<()>(pass, |_| Some(Digest::default()))?.1)
}

/// Of a function as a first pass gets it.
pub(super) fn digest_of_subject(db: &dyn Db, function: Function<'_>, subject: &Subject) -> Digest {
    let known = &db.shared().digests;
    let rest = Subject {
        sites: Default::default(),
        ..subject.clone()
    };
    Digest::of((
        digest_of_ir(db, function),
        known.of(&subject.sites, digest_of),
        digest_of(&rest),
    ))
}
