//! The salsa database, and the inputs that all queries start from: files, units and programs.

mod database;
mod digests;
mod lru;
mod shared;

use std::path::PathBuf;
use std::sync::Arc;

use ambit_preprocess::SourceText;
pub use database::{Database, Db};
pub(crate) use lru::{CacheEntry, lock};
pub use shared::Counts;
pub(crate) use shared::{Counter, Shared};

use crate::config::{Build, Settings};

type Contents = Option<Result<Arc<SourceText>, String>>;

/// A path that was asked for, whether or not there is a file.
#[salsa::input(debug)]
pub struct File {
    pub contents: Contents,
}

/// A source file, with how it is compiled and analyzed.
#[salsa::input(debug)]
pub struct Unit {
    pub path: PathBuf,
    /// Its path from the root of the project, which is the same in each checkout.
    pub name: Arc<str>,
    pub build: Arc<Build>,
    pub settings: Settings,
    pub problems: Vec<String>,
}

/// Units that are linked together.
#[salsa::input(debug)]
pub struct Program {
    pub units: Vec<Unit>,
    pub entries: Vec<String>,
}
