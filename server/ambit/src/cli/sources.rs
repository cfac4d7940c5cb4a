//! Which files a command line means.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use ambit_workspace::{Configurator, identity, read, visible_entries};
use anyhow::{Result, anyhow, bail};

/// The named files and the `.c` files in the named folders. Without any it is the project: the
/// files of the compile database, or else the current folder.
pub fn find(paths: &[PathBuf], configurator: &mut Configurator) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(in_folder(path)?);
        } else {
            require_readable(path)?;
            files.push(path.clone());
        }
    }
    if paths.is_empty() {
        let here = std::env::current_dir()?;
        files = configurator.project_files(&here).map_err(|cause| anyhow!(cause))?;
        if files.is_empty() {
            files = in_folder(&here)?;
        }
        files =
            files.iter().map(|file| file.strip_prefix(&here).unwrap_or(file).to_owned()).collect();
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(identity(file)));
    Ok(files)
}

pub fn require_readable(file: &Path) -> Result<()> {
    match read(file) {
        Some(Ok(_)) => Ok(()),
        Some(Err(cause)) => bail!("{} {cause}", file.display()),
        None if file.is_dir() => {
            bail!("{} is a folder; name a file, or use `ambit check`", file.display())
        }
        None => bail!("{} does not exist; check its name", file.display()),
    }
}

fn in_folder(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in visible_entries(folder) {
        let path = entry?.into_path();
        if path.extension().is_some_and(|extension| extension == "c") && !path.is_dir() {
            files.push(path);
        }
    }
    if files.is_empty() {
        bail!(
            "there is no `.c` file in {}; name the files or the folder to check",
            folder.display()
        );
    }
    Ok(files)
}
