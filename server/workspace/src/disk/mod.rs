//! Reading files, and naming them.

mod encoding;

use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

pub(crate) use encoding::decode;
use walkdir::{DirEntry, WalkDir};

/// Ten times SQLite's amalgamation.
const LARGEST_FILE: u64 = 100 << 20;

/// What tells that a file has changed.
pub(crate) type Stamp = Option<(SystemTime, u64)>;

/// The text of a file, or `None` where there is none. A failure reads well after the file's name.
pub fn read(path: &Path) -> Option<Result<String, String>> {
    Some(read_bytes(path)?.and_then(|bytes| decode(&bytes)))
}

pub(crate) fn read_bytes(path: &Path) -> Option<Result<Vec<u8>, String>> {
    let describe = |error: io::Error| format!("cannot be read: {error}; check its permissions");
    let missing = [
        ErrorKind::NotFound,
        ErrorKind::NotADirectory,
        ErrorKind::InvalidFilename,
    ];
    let metadata = match path.metadata() {
        Err(error) if missing.contains(&error.kind()) => return None,
        Err(error) => return Some(Err(describe(error))),
        Ok(metadata) => metadata,
    };
    if metadata.is_dir() {
        return None;
    }
    // Reading a device or a pipe could take for ever.
    if !metadata.is_file() {
        return Some(Err("is not a regular file; name one that is".to_owned()));
    }
    if metadata.len() > LARGEST_FILE {
        return Some(Err(format!(
            "is larger than Ambit's limit of {} MiB; split it",
            LARGEST_FILE >> 20
        )));
    }
    Some(std::fs::read(path).map_err(describe))
}

/// The path from the root, without `.` and `..`. Symbolic links stay as they are.
pub fn absolute(path: &Path) -> PathBuf {
    let mut result = PathBuf::new();
    for component in std::path::absolute(path)
        .unwrap_or_else(|_| path.to_owned())
        .components()
    {
        match component {
            Component::ParentDir => _ = result.pop(),
            component => result.push(component),
        }
    }
    result
}

/// The one path that all names of a file share.
pub fn identity(path: &Path) -> PathBuf {
    let in_real_folder = || {
        Some(
            dunce::canonicalize(path.parent()?)
                .ok()?
                .join(path.file_name()?),
        )
    };
    dunce::canonicalize(path)
        .ok()
        .or_else(in_real_folder)
        .unwrap_or_else(|| absolute(path))
}

/// A path without `..`, which keeps its symbolic links unless that would make it another file.
pub fn plain_path(path: &Path) -> PathBuf {
    let plain = absolute(path);
    if plain == path || identity(&plain) == identity(path) {
        plain
    } else {
        identity(path)
    }
}

/// All that is in a folder or below it and is not hidden, by name.
pub fn visible_entries(folder: &Path) -> impl Iterator<Item = walkdir::Result<DirEntry>> + use<> {
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter();
    entries.filter_entry(|it| it.depth() == 0 || !it.file_name().to_string_lossy().starts_with('.'))
}

pub(crate) fn stamp(path: &Path) -> Stamp {
    let metadata = path.metadata().ok()?;
    Some((metadata.modified().ok()?, metadata.len()))
}

/// The folder of the repository that a folder is in, or else the nearest with a project's files, or else that folder.
pub fn root_of(folder: &Path) -> &Path {
    let with = |names: &[&str]| {
        folder
            .ancestors()
            .find(|folder| names.iter().any(|it| folder.join(it).exists()))
    };
    with(&[".git"])
        .or_else(|| with(&["ambit.toml"]))
        .or_else(|| with(&["build/compile_commands.json", "compile_flags.txt"]))
        .or_else(|| with(&["compile_commands.json"]))
        .unwrap_or(folder)
}
