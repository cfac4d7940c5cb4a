//! Results on disk, found by what they were made from.
//!
//! An entry has a key, the questions that its maker asked beyond that, and a digest of their answers. It counts where the same
//! questions get the same answers again. Whatever goes wrong here, an entry is then just missing.

mod build;
mod table;

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ambit_codec::{Digest, compressed, decode, decompressed, encode};
pub use build::own_executable;
use serde::Serialize;
use serde::de::DeserializeOwned;
use table::{Row, Table};

/// New entries wait in memory until they have so many bytes.
const BATCH: usize = 1 << 20;

pub struct Store {
    folder: Option<PathBuf>,
    state: Mutex<State>,
    hits: AtomicUsize,
    misses: AtomicUsize,
}

#[derive(Default)]
struct State {
    table: Option<Table>,
    /// In bytes.
    limit: u64,
    waiting: Vec<Row>,
    waiting_bytes: usize,
    /// The first thing that went wrong.
    trouble: Option<String>,
}

impl Store {
    /// With a limit in bytes, past which the entries that were used longest ago go.
    pub fn open(folder: &Path, limit: u64) -> Store {
        let opened = build::digest()
            .map(|_| ())
            .and_then(|()| Table::open(folder));
        Store::of(Some(folder.to_owned()), opened, limit)
    }

    /// One that ends with the process.
    pub fn temporary() -> Store {
        Store::of(None, Table::temporary(), u64::MAX)
    }

    /// The value of an entry whose questions still have their answers, with the digest of those. `answer` gives `None` for
    /// questions that make no sense now.
    pub fn find<Q: DeserializeOwned>(
        &self,
        key: Digest,
        mut answer: impl FnMut(Vec<Q>) -> Option<Digest>,
    ) -> Option<(Digest, Vec<u8>)> {
        let key = with_build(key);
        // Answers may come from other entries, so the lock is not held for them.
        let rows = self.lock().rows(key);
        let found = rows.into_iter().find_map(|row| {
            let bytes = decompressed(&row.bytes)?;
            let (length, rest) = bytes.split_first_chunk()?;
            let (head, value) = rest.split_at_checked(usize::from_le_bytes(*length))?;
            let (owner, answers, questions): (Digest, Digest, Vec<Q>) = decode(head)?;
            ((owner, answers) == (key, row.answers) && answer(questions)? == answers).then(|| {
                self.lock().table.iter_mut().for_each(|it| it.touch(&row));
                (answers, value.to_vec())
            })
        });
        if found.is_some() {
            &self.hits
        } else {
            &self.misses
        }
        .fetch_add(1, Relaxed);
        found
    }

    pub fn add<Q: Serialize>(&self, key: Digest, questions: &[Q], answers: Digest, value: &[u8]) {
        let key = with_build(key);
        let head = encode(&(key, answers, questions));
        let bytes = compressed(&[&head.len().to_le_bytes()[..], &head, value].concat());
        let mut state = self.lock();
        state.waiting_bytes += bytes.len();
        state.waiting.push(Row::new(key, answers, bytes));
        if state.waiting_bytes >= BATCH {
            state.flush();
        }
    }

    pub fn is_writable(&self) -> bool {
        self.lock().table.as_ref().is_some_and(|it| it.is_writable)
    }

    /// Writes what is waiting, so that other processes find it.
    pub fn flush(&self) {
        self.lock().flush();
    }

    /// Writes what is waiting, and leaves one file that can be copied or made read-only.
    pub fn close(&self) {
        let mut state = self.lock();
        state.flush();
        state.table = None;
    }

    /// How many entries were found since the last call, and how many were not.
    pub fn take_counts(&self) -> (usize, usize) {
        (self.hits.swap(0, Relaxed), self.misses.swap(0, Relaxed))
    }

    /// What has gone wrong since the last call, with the way out.
    pub fn take_trouble(&self) -> Option<String> {
        let (cause, folder) = (
            self.lock().trouble.take()?,
            self.folder
                .as_deref()
                .unwrap_or(Path::new("a temporary file")),
        );
        Some(format!(
            "the cache in {} {cause}. That costs time and no result; name another folder with `--cache`, or use `--no-cache`",
            folder.display()
        ))
    }

    fn of(folder: Option<PathBuf>, opened: Result<Table, String>, limit: u64) -> Store {
        let trouble = opened
            .as_ref()
            .err()
            .map(|it| format!("cannot be opened: {it}"));
        Store {
            folder,
            state: Mutex::new(State {
                table: opened.ok(),
                limit,
                trouble,
                ..State::default()
            }),
            hits: 0.into(),
            misses: 0.into(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// The newest first.
    fn rows(&mut self, key: Digest) -> Vec<Row> {
        let mut all = Vec::from_iter(
            self.waiting
                .iter()
                .rev()
                .filter(|it| it.key == key)
                .cloned(),
        );
        all.extend(self.attempt(|it| it.rows(key)).unwrap_or_default());
        all
    }

    fn flush(&mut self) {
        let (rows, limit) = (std::mem::take(&mut self.waiting), self.limit);
        self.waiting_bytes = 0;
        self.attempt(|it| it.write(&rows, limit));
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&mut Table) -> rusqlite::Result<T>) -> Option<T> {
        let failure = match work(self.table.as_mut()?) {
            Ok(done) => return Some(done),
            Err(failure) => failure,
        };
        let (table, cause) = self.table.take()?.after(&failure);
        self.table = table;
        self.trouble.get_or_insert(cause);
        None
    }
}

fn with_build(key: Digest) -> Digest {
    Digest::of((build::digest().ok(), key))
}
