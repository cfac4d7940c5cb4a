//! Packs an executable with its loader and libraries, since an action may see nothing but its inputs.
//!
//! The loader is started by a relative path, and is told where the libraries are. That works where the input
//! root is `/`, and where it is a working directory on a worker with other libraries.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::blob::{Blob, file};
use crate::failure::Failure;
use crate::messages::{Directory, DirectoryNode};

#[derive(Clone, Debug)]
pub struct Tool {
    pub executable: PathBuf,
    pub arguments: Vec<String>,
}

pub(crate) struct Package {
    pub folder: DirectoryNode,
    pub blobs: Vec<Blob>,
    /// The command, up to the input's name.
    pub arguments: Vec<String>,
}

const FOLDER: &str = "tool";

/// A fixed name keeps the keys of actions the same wherever the tool is installed.
const PROGRAM: &str = "program";
const LOADER: &str = "loader";

impl Tool {
    pub(crate) fn pack(&self) -> Result<Package, Failure> {
        self.files_and_command()
            .map(|(files, arguments)| {
                let listing = Blob::encode(&Directory {
                    files: files.iter().map(|(name, blob)| file(name, &blob.digest, true)).collect(),
                    directories: Vec::new(),
                });
                Package {
                    folder: DirectoryNode { name: FOLDER.into(), digest: Some(listing.digest.clone()) },
                    blobs: files.into_values().chain([listing]).collect(),
                    arguments,
                }
            })
            .map_err(|cause| {
                Failure::Tool(format!(
                    "{} cannot be sent to a worker: {cause}; use a Linux build whose libraries are installed, or a static one",
                    self.executable.display()
                ))
            })
    }

    fn files_and_command(&self) -> Result<(BTreeMap<String, Blob>, Vec<String>), String> {
        let read = |path: &Path| {
            std::fs::read(path)
                .map(Blob::new)
                .map_err(|error| format!("{}: {error}", path.display()))
        };
        let program = read(&self.executable)?;
        let (mut files, mut command) = (BTreeMap::new(), Vec::new());
        if let Some(loader) = interpreter(&program.data).ok_or("it is not an ELF executable")? {
            files.insert(LOADER.into(), read(loader)?);
            for (name, path) in libraries(loader, &self.executable)? {
                files.insert(name, read(&path)?);
            }
            command.extend([
                format!("{FOLDER}/{LOADER}"),
                "--library-path".into(),
                FOLDER.into(),
            ]);
        }
        files.insert(PROGRAM.into(), program);
        command.push(format!("{FOLDER}/{PROGRAM}"));
        command.extend(self.arguments.iter().cloned());
        Ok((files, command))
    }
}

/// The loader that an ELF file names, which a static one does not. `None` for any other file.
fn interpreter(elf: &[u8]) -> Option<Option<&Path>> {
    const PT_INTERP: usize = 3;
    let &[0x7f, b'E', b'L', b'F', class @ (1 | 2), order, ..] = elf else {
        return None;
    };
    let number = |at: usize, size: usize| {
        let bytes = elf.get(at..)?.get(..size)?.iter();
        let push = |sum: u64, &byte: &u8| sum << 8 | u64::from(byte);
        usize::try_from(if order == 1 {
            bytes.rfold(0, push)
        } else {
            bytes.fold(0, push)
        })
        .ok()
    };
    let word = 4 * usize::from(class);
    let table = number(24 + word, word).filter(|&it| it < elf.len())?;
    let (entry_size, count) = (number(30 + 3 * word, 2)?, number(32 + 3 * word, 2)?);
    for entry in (0..count).map(|index| table + index * entry_size) {
        if number(entry, 4)? == PT_INTERP {
            let name =
                std::ffi::CStr::from_bytes_until_nul(elf.get(number(entry + word, word)?..)?)
                    .ok()?;
            return Some(Some(Path::new(name.to_str().ok()?)));
        }
    }
    Some(None)
}

/// Asks the loader, which alone knows its search rules. With `--list` it runs no code of what it finds.
fn libraries(loader: &Path, executable: &Path) -> Result<Vec<(String, PathBuf)>, String> {
    let executable = executable
        .canonicalize()
        .map_err(|error| error.to_string())?;
    let listed = Command::new(loader)
        .arg("--list")
        .arg(executable)
        .env_clear()
        .envs(std::env::var_os("LD_LIBRARY_PATH").map(|it| ("LD_LIBRARY_PATH", it)))
        // An empty or relative entry of that path must not lead into the user's project.
        .current_dir("/")
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("{}: {error}", loader.display()))?;
    if !listed.status.success() {
        return Err(String::from_utf8_lossy(&listed.stderr).trim().into());
    }
    let text = String::from_utf8_lossy(&listed.stdout);
    let found = text
        .lines()
        .filter_map(|line| line.trim().split_once(" => "));
    found
        .filter(|(name, _)| !name.contains('/'))
        .map(|(name, place)| match place.rsplit_once(" (") {
            Some((path, _address)) => Ok((name.into(), path.into())),
            None => Err(format!("the library {name} is missing")),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn the_command_works_in_an_ordinary_folder_with_the_libraries_that_it_brings() {
        let tool = Tool {
            executable: "/bin/cat".into(),
            arguments: vec!["/proc/self/maps".into()],
        };
        let (files, command) = tool.files_and_command().unwrap();
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().canonicalize().unwrap().join(FOLDER);
        std::fs::create_dir(&folder).unwrap();
        for (name, blob) in files {
            std::fs::write(folder.join(&name), blob.data).unwrap();
            std::fs::set_permissions(folder.join(name), PermissionsExt::from_mode(0o755)).unwrap();
        }
        let mut run = Command::new(root.path().join(&command[0]));
        let maps = run
            .args(&command[1..])
            .current_dir(&root)
            .env_clear()
            .output()
            .unwrap()
            .stdout;
        let maps = String::from_utf8(maps).unwrap();
        let mapped: Vec<&str> = maps
            .lines()
            .filter_map(|it| Some(&it[it.find('/')?..]))
            .collect();
        assert!(mapped.iter().any(|it| it.contains("libc.")), "{maps}");
        assert!(
            mapped.iter().all(|it| Path::new(it).starts_with(&folder)),
            "{maps}"
        );
    }
}
