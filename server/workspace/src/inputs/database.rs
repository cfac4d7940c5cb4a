//! The database, and the ways in which an editor or the disk changes its inputs.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::SystemTime;

use ambit_codec::{Digest, Digester};
use ambit_preprocess::SourceText;
use salsa::Setter;

use super::lru::lock;
use super::shared::{Counts, Shared, TrackedFile};
use super::{Contents, File, Program, Unit};
use crate::config::{Configuration, builtin};
use crate::disk::{absolute, identity, read, read_bytes, stamp};
use crate::store::Store;

#[salsa::db]
pub trait Db: salsa::Database {
    fn file(&self, path: &Path) -> File;

    /// The same for `#embed`, with one character for each byte.
    fn resource(&self, path: &Path) -> File;

    fn shared(&self) -> &Shared;
}

/// A clone is a snapshot for another thread. A change cancels the queries of all snapshots, and
/// waits until they are dropped.
#[salsa::db]
#[derive(Clone, Default)]
pub struct Database {
    storage: salsa::Storage<Database>,
    shared: Arc<Shared>,
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl Db for Database {
    fn file(&self, path: &Path) -> File {
        if let Some(file) = self.shared.by_name.get(path) {
            return *file;
        }
        let file = match builtin::header(path) {
            Some(text) => File::new(
                self,
                text.map(|text| Ok(Arc::new(SourceText::new(text.into())))),
            ),
            None => {
                let load = || TrackedFile {
                    stamp: stamp(path),
                    is_open: false,
                    file: File::new(self, contents(path)),
                };
                let identity = identity(path);
                if identity != absolute(path) {
                    self.shared.linked.insert(path.to_owned(), identity.clone());
                }
                self.shared
                    .by_identity
                    .entry(identity)
                    .or_insert_with(load)
                    .file
            }
        };
        *self.shared.by_name.entry(path.to_owned()).or_insert(file)
    }

    fn resource(&self, path: &Path) -> File {
        self.shared.resource_names.insert(path.to_owned());
        let load = || TrackedFile {
            stamp: stamp(path),
            is_open: false,
            file: File::new(self, bytes(path)),
        };
        self.shared
            .resources
            .entry(identity(path))
            .or_insert_with(load)
            .file
    }

    fn shared(&self) -> &Shared {
        &self.shared
    }
}

impl Database {
    /// Makes queries reuse the results in a store, and add their own. It comes before the first unit.
    pub fn attach(&self, store: Arc<Store>) {
        _ = self.shared.store.set(store);
    }

    /// Names units from a folder, so that their results serve other checkouts. Only the first call counts, and only before the first unit.
    pub fn set_root(&self, root: &Path) {
        _ = self.shared.root.set(Some(root.to_owned()));
    }

    /// Makes a unit keep what speeds up edits to it, until it is released.
    pub fn start_editing(&self, unit: Unit) {
        self.shared.edited.insert(unit);
    }

    /// With `entries` the program is closed: runs start only in the functions with those names.
    pub fn add_program(&self, units: Vec<Unit>, entries: Vec<String>) -> Program {
        Program::new(self, units, entries)
    }

    pub fn add_unit(&self, path: &Path, configuration: Configuration) -> Unit {
        let Configuration {
            build,
            settings,
            problems,
            ..
        } = configuration;
        Unit::new(
            self,
            path.to_owned(),
            self.shared.portable(path).to_string_lossy().into(),
            build,
            settings,
            problems,
        )
    }

    pub fn configure(&mut self, unit: Unit, configuration: Configuration) {
        if *unit.build(self) != configuration.build {
            unit.set_build(self).to(configuration.build);
        }
        if *unit.settings(self) != configuration.settings {
            unit.set_settings(self).to(configuration.settings);
        }
        if *unit.problems(self) != configuration.problems {
            unit.set_problems(self).to(configuration.problems);
        }
    }

    /// Gives a file the editor's text, or with `None` the disk's again.
    pub fn set_text(&mut self, path: &Path, text: Option<Arc<SourceText>>) {
        let file = self.file(path);
        let tracked = TrackedFile {
            file,
            is_open: text.is_some(),
            stamp: stamp(path),
        };
        self.shared.by_identity.insert(identity(path), tracked);
        self.set_contents(
            file,
            text.map_or_else(|| contents(path), |text| Some(Ok(text))),
        );
    }

    /// Gives a file other bytes than it has on disk, for as long as the database lasts.
    pub fn set_bytes(&mut self, path: &Path, bytes: Vec<u8>) {
        let (file, text) = (self.file(path), crate::disk::decode(&bytes));
        self.set_contents(file, Some(text.map(|it| Arc::new(SourceText::new(it)))));
    }

    /// Makes the next refresh read a file, even if its size and time are as they were.
    pub fn invalidate(&self, path: &Path) {
        for files in [&self.shared.by_identity, &self.shared.resources] {
            if let Some(mut tracked) = files.get_mut(&identity(path)) {
                tracked.stamp = Some((SystemTime::UNIX_EPOCH, u64::MAX));
            }
        }
    }

    /// Reads again the files that have changed on disk and are not open.
    pub fn refresh_from_disk(&mut self) {
        let mut changed = Vec::new();
        let read_text: fn(&Path) -> Contents = contents;
        for (files, read) in [
            (&self.shared.by_identity, read_text),
            (&self.shared.resources, bytes),
        ] {
            for mut entry in files.iter_mut().filter(|entry| !entry.is_open) {
                let now = stamp(entry.key());
                if std::mem::replace(&mut entry.stamp, now) != now {
                    changed.push((entry.file, read(entry.key())));
                }
            }
        }
        for (file, contents) in changed {
            self.set_contents(file, contents);
        }
        let moved = self
            .shared
            .linked
            .iter()
            .filter(|it| identity(it.key()) != *it.value());
        for name in moved.map(|it| it.key().clone()).collect::<Vec<_>>() {
            self.shared.linked.remove(&name);
            // Setting the old file anew makes those that read it ask for the name again.
            if let Some((_, old)) = self.shared.by_name.remove(&name) {
                let contents = old.contents(self).clone();
                old.set_contents(self).to(contents);
            }
        }
    }

    /// The files that have been read, sorted.
    pub fn read_files(&self) -> Vec<PathBuf> {
        let found = self
            .shared
            .by_name
            .iter()
            .filter(|it| it.value().contents(self).is_some());
        let mut paths: Vec<PathBuf> = found.map(|it| it.key().clone()).collect();
        paths.sort();
        paths
    }

    /// Each path that was asked for, from the root, with whether `#embed` did.
    pub fn asked_paths(&self) -> Vec<(PathBuf, bool)> {
        let texts = self
            .shared
            .by_name
            .iter()
            .map(|it| (self.shared.portable(it.key()).to_owned(), false));
        let resources = self
            .shared
            .resource_names
            .iter()
            .map(|it| (self.shared.portable(it.key()).to_owned(), true));
        let mut all: Vec<_> = texts.chain(resources).collect();
        all.sort();
        all
    }

    /// Of what is found at such paths, and of which file each leads to.
    pub fn digest_of_paths(&self, paths: &[(PathBuf, bool)]) -> Digest {
        let mut digester = Digester::default();
        for (path, is_resource) in paths {
            let path = self.shared.root().map_or(path.clone(), |it| it.join(path));
            let contents = if *is_resource {
                self.resource(&path)
            } else {
                self.file(&path)
            }
            .contents(self);
            // A file may name another by its whole path.
            digester.add(
                contents
                    .iter()
                    .flatten()
                    .find_map(|it| self.shared.root_in(it.as_str().as_bytes())),
            );
            digester.add(contents.as_ref().map(|it| {
                (
                    it.as_ref().map(|it| it.as_str()),
                    self.shared.portable(&identity(&path)).to_owned(),
                )
            }));
        }
        digester.digest()
    }

    /// Drops the readings of headers, once all files of a program have been read.
    pub fn forget_headers(&self) {
        self.shared.headers.clear();
    }

    /// Drops what was kept for editing a unit.
    pub fn release(&self, unit: Unit) {
        self.shared.edited.remove(&unit);
        self.shared.items.retain(|it| Arc::strong_count(it) > 1);
        self.shared.sources.retain(|it| Arc::strong_count(it) > 1);
        self.shared.front_ends.remove(&unit);
        lock(&self.shared.trees).retain(|((owner, _), _)| *owner != unit);
    }

    /// Limits the bytes that per-point results take. Those that do not fit are made again on demand.
    pub fn set_cache_capacity(&self, bytes: usize) {
        self.shared
            .analyses
            .capacity
            .store(bytes, Ordering::Relaxed);
    }

    pub fn cache_size(&self) -> usize {
        self.shared.analyses.used()
    }

    /// The counts since the last call.
    pub fn take_counts(&self) -> Counts {
        self.shared.take_counts()
    }

    fn set_contents(&mut self, file: File, contents: Contents) {
        if *file.contents(self) != contents {
            file.set_contents(self).to(contents);
        }
    }
}

fn contents(path: &Path) -> Contents {
    Some(read(path)?.map(|text| Arc::new(SourceText::new(text))))
}

fn bytes(path: &Path) -> Contents {
    let text = |bytes: Vec<u8>| bytes.into_iter().map(char::from).collect();
    Some(read_bytes(path)?.map(|bytes| Arc::new(SourceText::new(text(bytes)))))
}
