//! The store's one table, in SQLite. That lets several processes use it at once, and undoes a write that was cut short.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use ambit_codec::Digest;
use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior, params};

/// Another layout gets another file.
const FILE: &str = "results-1.sqlite";
const SCHEMA: &str = "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 0; PRAGMA cache_size = -512;
    CREATE TABLE IF NOT EXISTS entries (key BLOB, answers BLOB, used INTEGER, bytes BLOB, PRIMARY KEY (key, answers));
    CREATE INDEX IF NOT EXISTS by_use ON entries (used);";
/// How many entries one key keeps: enough for a few branches, and for a file alone beside its project.
const VARIANTS: usize = 4;
/// How long another process's write is waited for.
const PATIENCE: Duration = Duration::from_secs(5);
/// An entry that was used so lately is not written again to say so.
const LATELY: Duration = Duration::from_secs(3600);
/// How many entries go at a time where the store is too large.
const EVICTED_AT_ONCE: usize = 64;

pub(super) struct Table {
    connection: Connection,
    file: Option<PathBuf>,
    pub is_writable: bool,
    touched: Vec<(Digest, Digest)>,
}

#[derive(Clone)]
pub(super) struct Row {
    pub key: Digest,
    pub answers: Digest,
    /// In milliseconds since 1970.
    used: i64,
    pub bytes: Vec<u8>,
}

impl Row {
    pub fn new(key: Digest, answers: Digest, bytes: Vec<u8>) -> Row {
        Row {
            key,
            answers,
            used: now(),
            bytes,
        }
    }
}

impl Table {
    /// A damaged file is replaced, and one that cannot be written is still read.
    pub fn open(folder: &Path) -> Result<Table, String> {
        let (made, file) = (std::fs::create_dir_all(folder), folder.join(FILE));
        let opened = Table::create(&file).or_else(|failure| match is_damage(&failure) {
            true => Table::replace(&file),
            false => Table::read_only(&file).map_err(|_| failure),
        });
        opened.map_err(|failure| made.err().map_or(failure.to_string(), |it| it.to_string()))
    }

    /// SQLite keeps it in a file without a name.
    pub fn temporary() -> Result<Table, String> {
        let connection = Connection::open("").and_then(|it| it.execute_batch(SCHEMA).map(|()| it));
        Ok(Table {
            connection: connection.map_err(|it| it.to_string())?,
            file: None,
            is_writable: true,
            touched: Vec::new(),
        })
    }

    /// The newest first.
    pub fn rows(&self, key: Digest) -> rusqlite::Result<Vec<Row>> {
        let mut query = self
            .connection
            .prepare_cached("SELECT answers, used, bytes FROM entries WHERE key = ?")?;
        let rows = query.query_map([key.0], |it| {
            Ok(Row {
                key,
                answers: Digest(it.get(0)?),
                used: it.get(1)?,
                bytes: it.get(2)?,
            })
        })?;
        let mut rows = rows.collect::<rusqlite::Result<Vec<Row>>>()?;
        rows.sort_by_key(|it| std::cmp::Reverse(it.used));
        Ok(rows)
    }

    pub fn touch(&mut self, row: &Row) {
        if now().saturating_sub(row.used) > LATELY.as_millis() as i64 {
            self.touched.push((row.key, row.answers));
        }
    }

    pub fn write(&mut self, rows: &[Row], limit: u64) -> rusqlite::Result<()> {
        let touched = std::mem::take(&mut self.touched);
        if !self.is_writable || (rows.is_empty() && touched.is_empty()) {
            return Ok(());
        }
        let change = self
            .connection
            .transaction_with_behavior(TransactionBehavior::Immediate)?;
        for (key, answers) in touched {
            change
                .prepare_cached("UPDATE entries SET used = ? WHERE key = ? AND answers = ?")?
                .execute(params![now(), key.0, answers.0])?;
        }
        for Row {
            key,
            answers,
            used,
            bytes,
        } in rows
        {
            change.prepare_cached("DELETE FROM entries WHERE rowid IN (SELECT rowid FROM entries WHERE key = ? ORDER BY +used DESC LIMIT -1 OFFSET ?)")?.execute(params![key.0, VARIANTS - 1])?;
            change
                .prepare_cached("INSERT OR REPLACE INTO entries VALUES (?, ?, ?, ?)")?
                .execute(params![key.0, answers.0, used, bytes])?;
        }
        let size = || {
            change.query_one("SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size", [], |it| it.get::<_, u64>(0))
        };
        let evict = || {
            change.execute("DELETE FROM entries WHERE rowid IN (SELECT rowid FROM entries ORDER BY used LIMIT ?)", [EVICTED_AT_ONCE])
        };
        while size()? > limit && evict()? > 0 {}
        change.pragma_query(None, "incremental_vacuum", |_| Ok(()))?;
        change.commit()
    }

    /// What is left to use after a failure, and what to say of that.
    pub fn after(mut self, failure: &rusqlite::Error) -> (Option<Table>, String) {
        if !is_damage(failure) {
            self.is_writable = false;
            return (Some(self), format!("takes no more: {failure}"));
        }
        let file = self.file.take();
        drop(self);
        (
            file.and_then(|it| Table::replace(&it).ok()),
            format!("was damaged: {failure}"),
        )
    }

    fn create(file: &Path) -> rusqlite::Result<Table> {
        let connection = Connection::open_with_flags(
            file,
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
        )?;
        connection.busy_timeout(PATIENCE)?;
        // Two processes that make the file at once may each be told that it is busy, with no wait.
        let mut attempts = std::iter::repeat_with(|| connection.execute_batch(SCHEMA)).take(3);
        let is_busy = |it: &rusqlite::Result<()>| {
            it.as_ref()
                .is_err_and(|it| it.sqlite_error_code() == Some(ErrorCode::DatabaseBusy))
        };
        attempts
            .find(|it| !is_busy(it))
            .unwrap_or_else(|| connection.execute_batch(SCHEMA))?;
        Ok(Table {
            connection,
            file: Some(file.to_owned()),
            is_writable: true,
            touched: Vec::new(),
        })
    }

    fn replace(file: &Path) -> rusqlite::Result<Table> {
        for ending in ["", "-wal", "-shm"] {
            _ = std::fs::remove_file(file.with_file_name(format!("{FILE}{ending}")));
        }
        Table::create(file)
    }

    /// It takes no locks. Should another process write meanwhile, the checksums tell.
    fn read_only(file: &Path) -> rusqlite::Result<Table> {
        let escaped: String = file
            .as_os_str()
            .as_encoded_bytes()
            .iter()
            .map(|it| format!("%{it:02x}"))
            .collect();
        let connection = Connection::open_with_flags(
            format!("file:{escaped}?immutable=1"),
            OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI,
        )?;
        let table = Table {
            connection,
            file: None,
            is_writable: false,
            touched: Vec::new(),
        };
        table.rows(Digest::default()).map(|_| table)
    }
}

fn is_damage(failure: &rusqlite::Error) -> bool {
    // A column of the wrong type has no code, and a missing table has the general one.
    failure.sqlite_error_code().is_none_or(|it| {
        matches!(
            it,
            ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown
        )
    })
}

fn now() -> i64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |it| it.as_millis() as i64)
}
