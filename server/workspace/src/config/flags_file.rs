//! `compile_flags.txt`. clangd wants one argument on each line, but people also type `-I dir`, and several flags on one.

use std::path::{Path, PathBuf};

use crate::disk::{read, visible_entries};

pub(super) const NAME: &str = "compile_flags.txt";
/// The flags whose value may be an argument of its own.
const WITH_VALUE: [&str; 11] = [
    "-I",
    "-D",
    "-U",
    "-include",
    "-imacros",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-target",
    "--sysroot",
    "-x",
];
/// What else shows that a word after a blank starts a flag, and is no part of a value or a path.
const STARTS: [&str; 7] = ["-W", "-f", "-m", "-std", "-O", "-g", "--"];
/// How many entries of a workspace are looked at in search of a header.
const MOST_ENTRIES: usize = 50_000;

/// A header's folder that a project could add.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MissingFolder {
    pub file: PathBuf,
    /// From the folder of that file.
    pub folder: PathBuf,
}

pub(super) fn words(text: &str) -> Vec<String> {
    let mut all = Vec::new();
    for mut line in text
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(|it| !it.starts_with('#'))
    {
        while !line.is_empty() {
            let is_flag = |at: &usize| {
                line.starts_with('-')
                    && WITH_VALUE
                        .iter()
                        .chain(&STARTS)
                        .any(|it| line[at + 1..].starts_with(it))
                    && line[..*at].matches('"').count() % 2 == 0
            };
            let end = line
                .match_indices([' ', '\t'])
                .map(|it| it.0)
                .find(is_flag)
                .unwrap_or(line.len());
            let own = line[..end].trim_end();
            match own
                .split_once([' ', '\t'])
                .filter(|it| WITH_VALUE.contains(&it.0))
            {
                Some((flag, value)) => {
                    all.extend([flag.to_owned(), unquoted(value.trim()).to_owned()])
                }
                None => all.push(
                    own.strip_prefix("-I")
                        .map_or(own.to_owned(), |it| format!("-I{}", unquoted(it))),
                ),
            }
            line = line[end..].trim_start();
        }
    }
    all
}

impl MissingFolder {
    /// The folders under `root` that have a header, for the file of flags in `home`.
    pub(super) fn all(header: &str, root: &Path, home: &Path) -> Vec<MissingFolder> {
        let depth = Path::new(header).components().count();
        let found = visible_entries(root)
            .take(MOST_ENTRIES)
            .flatten()
            .map(|it| it.into_path())
            .filter(|it| it.ends_with(header) && it.is_file());
        let each = found.filter_map(|path| {
            let folder = path.ancestors().nth(depth)?;
            let (up, shared) = home
                .ancestors()
                .enumerate()
                .find(|it| folder.starts_with(it.1))?;
            let relative: PathBuf = std::iter::repeat_n("..".as_ref(), up)
                .chain(folder.strip_prefix(shared).ok()?)
                .collect();
            Some(MissingFolder {
                file: home.join(NAME),
                folder: if relative.as_os_str().is_empty() {
                    ".".into()
                } else {
                    relative
                },
            })
        });
        each.filter(|it| {
            it.folder
                .to_str()
                .is_some_and(|it| !it.contains(['\n', '\r', '"']))
        })
        .collect()
    }

    pub fn add(&self) -> Result<(), String> {
        let mut text = read(&self.file)
            .transpose()
            .map_err(|it| format!("{} {it}", self.file.display()))?
            .unwrap_or_default();
        let is_ended = text.is_empty() || text.ends_with(['\n', '\r']);
        let line_end = if text.contains("\r\n") { "\r\n" } else { "\n" };
        text = format!(
            "{}-I{}{line_end}",
            if is_ended { "" } else { line_end },
            self.folder.display()
        );
        let file = std::fs::File::options()
            .create(true)
            .append(true)
            .open(&self.file);
        let written = file.and_then(|mut it| std::io::Write::write_all(&mut it, text.as_bytes()));
        written.map_err(|it| {
            format!(
                "{} cannot be written: {it}; add `{}` to it yourself",
                self.file.display(),
                text.trim()
            )
        })
    }
}

fn unquoted(text: &str) -> &str {
    ['"', '\'']
        .iter()
        .find_map(|&it| text.strip_prefix(it)?.strip_suffix(it))
        .unwrap_or(text)
}
