//! `compile_commands.json` and `compile_flags.txt`, found as clangd finds them.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::command_line::{invocation, program_name, split, with_response_files};
use super::toolchain::in_gnu_spelling;
use crate::disk::{absolute, identity, read};

/// How a project compiles its files.
#[derive(Debug, Default)]
pub(super) struct Commands {
    pub entries: Vec<Command>,
    /// The first entry for each file.
    positions: FxHashMap<PathBuf, usize>,
    /// What had to be assumed of it.
    pub problem: Option<String>,
    /// That it names only files of another project.
    pub stray: Option<String>,
}

#[derive(Clone, Debug)]
pub(super) struct Command {
    /// `None` for flags that serve every file.
    pub file: Option<PathBuf>,
    pub folder: PathBuf,
    pub compiler: Option<String>,
    /// What follows the compiler. `None` where the line could not be split into words.
    words: Option<Vec<String>>,
}

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    command: Option<String>,
    arguments: Option<Vec<String>>,
}

/// Where the manuals of CMake and Meson, and CLion, put a build.
const BUILD_FOLDERS: [&str; 4] = ["build", "builddir", "_build", "cmake-build-debug"];
/// How many files are read in search of one that includes a header.
const MOST_SEARCHED: usize = 300;

impl Commands {
    /// The file that holds the commands for the sources in a folder or below it.
    pub fn in_folder(folder: &Path) -> Option<PathBuf> {
        let homes = BUILD_FOLDERS.iter().map(|name| folder.join(name));
        let databases = [folder.to_owned()]
            .into_iter()
            .chain(homes)
            .map(|it| it.join("compile_commands.json"));
        databases
            .chain([folder.join("compile_flags.txt")])
            .find(|path| path.exists())
    }

    /// The project that a database serves.
    pub fn root(database: &Path) -> &Path {
        let home = database.parent().unwrap_or(database);
        home.parent()
            .filter(|_| BUILD_FOLDERS.iter().any(|it| home.ends_with(it)))
            .unwrap_or(home)
    }

    /// `roots` are the folders that may be its project, innermost first. One that the user `is_named` may
    /// serve a project elsewhere.
    pub fn load(path: &Path, roots: &[&Path], is_named: bool) -> Result<Commands, String> {
        let text = read(path).unwrap_or_else(|| Err("does not exist".to_owned()))?;
        let home = path.parent().unwrap_or(path);
        if path.extension().is_some_and(|extension| extension == "txt") {
            let words = Some(super::flags_file::words(&text));
            let entries = vec![Command {
                file: None,
                folder: home.to_owned(),
                compiler: None,
                words,
            }];
            return Ok(Commands {
                entries,
                ..Commands::default()
            });
        }
        let mut entries: Vec<Entry> = serde_json::from_str(&text).map_err(|error| {
            format!("is not a compile database: {error}; have the build write it again")
        })?;
        let foreign = roots
            .iter()
            .take_while(|root| entries.iter().all(|it| !it.is_in(home, root)));
        let moved = foreign
            .clone()
            .find_map(|&root| Some((former_root(&entries, home, root)?, root)));
        let is_stray = !is_named && moved.is_none() && foreign.count() > 0;
        let stray = entries.first().filter(|_| is_stray).map(|it| {
            let (path, file) = (path.display(), it.file.display());
            format!(
                "{path} names only files outside its project, such as {file}; have the build \
                 write it again"
            )
        });
        let problem = moved.map(|(former, root)| {
            let [former, root] = [&former, root].map(|it| it.to_string_lossy());
            entries.iter_mut().for_each(|it| it.relocate(home, &former, &root));
            format!(
                "{} was written for {former}, so its paths are read as this project's; have the build \
                 write it again",
                path.display()
            )
        });
        let entries: Vec<Command> = entries
            .into_iter()
            .filter_map(|it| it.into_command(home))
            .collect();
        let files = entries
            .iter()
            .enumerate()
            .rev()
            .filter_map(|(at, it)| Some((it.file.clone()?, at)));
        Ok(Commands {
            positions: files.collect(),
            entries,
            problem,
            stray,
        })
    }

    /// A file's own command. Without one it is that of the nearest file that includes it, or else of
    /// the nearest of all.
    pub fn for_file(&self, path: &Path) -> Option<&Command> {
        let path = identity(path);
        if let Some(&own) = self.positions.get(&path) {
            return self.entries.get(own);
        }
        let mut nearest: Vec<&Command> = self.entries.iter().collect();
        nearest.sort_by_cached_key(|command| {
            let file = command.file.as_deref().unwrap_or(&path);
            let shared = file
                .components()
                .zip(path.components())
                .take_while(|(a, b)| a == b)
                .count();
            std::cmp::Reverse((shared, file.file_stem() == path.file_stem()))
        });
        let includer = nearest
            .iter()
            .take(MOST_SEARCHED)
            .find(|it| it.includes(&path));
        includer.or(nearest.first()).copied()
    }
}

impl Command {
    /// Response files are read each time, since a build rewrites them alone.
    pub fn words(&self, problems: &mut Vec<String>) -> Vec<String> {
        let Some(words) = &self.words else {
            let problem = "its command in the compile database is missing or has an open quote; \
                           have the build write it again";
            problems.push(problem.to_owned());
            return Vec::new();
        };
        with_response_files(words, &self.folder, problems)
    }

    /// Whether a line of its file looks like an `#include` of a header.
    fn includes(&self, header: &Path) -> bool {
        let text = self
            .file
            .as_deref()
            .and_then(read)
            .and_then(Result::ok)
            .unwrap_or_default();
        let directives = text.lines().filter_map(|it| {
            it.trim_start()
                .strip_prefix('#')?
                .trim_start()
                .strip_prefix("include")
        });
        let mut names = directives.filter_map(|it| it.split(['"', '<', '>']).nth(1));
        names.any(|name| header.ends_with(name.trim_start_matches(['.', '/'])))
    }
}

/// Where the project lay, if a database that names nothing here was copied here with it: the same files are
/// here too.
fn former_root(entries: &[Entry], home: &Path, root: &Path) -> Option<PathBuf> {
    entries
        .iter()
        .take(MOST_SEARCHED)
        .map(|it| absolute(&home.join(&it.directory).join(&it.file)))
        .find_map(|file| {
            let has_twin = |above: &&Path| {
                file.strip_prefix(above)
                    .is_ok_and(|it| root.join(it).is_file())
            };
            let above = file.ancestors().skip(1).filter(|it| it.parent().is_some());
            above.filter(has_twin).last().map(Path::to_owned)
        })
}

impl Entry {
    fn is_in(&self, home: &Path, root: &Path) -> bool {
        let (folder, root) = (home.join(&self.directory), identity(root));
        [folder.join(&self.file), folder]
            .iter()
            .any(|it| identity(&absolute(it)).starts_with(&root))
    }

    fn relocate(&mut self, home: &Path, former: &str, root: &str) {
        let moved = |text: &str| {
            let mut parts = text.split(former);
            let first = parts.next().unwrap_or("").to_owned();
            parts.fold(first, |all, rest| {
                let is_whole = rest.is_empty() || rest.starts_with(['/', '\\', '"']);
                all + if is_whole { root } else { former } + rest
            })
        };
        let words = self
            .arguments
            .take()
            .or_else(|| split(self.command.as_ref()?, &self.directory));
        for path in [&mut self.directory, &mut self.file] {
            *path = moved(&path.to_string_lossy()).into();
        }
        // A response file holds paths too.
        let in_place = |word: &String| {
            let (own, mut problems) = (vec![moved(word)], Vec::new());
            let inner = with_response_files(&own, &home.join(&self.directory), &mut problems);
            match word.starts_with('@') && problems.is_empty() {
                true => inner.iter().map(|it| moved(it)).collect(),
                false => own,
            }
        };
        self.arguments = words.map(|words| words.iter().flat_map(in_place).collect());
    }

    /// `None` for C++, assembly and all else that is not C.
    fn into_command(self, home: &Path) -> Option<Command> {
        let folder = absolute(&home.join(&self.directory));
        let words = self
            .arguments
            .or_else(|| split(&self.command?, &self.directory));
        let (compiler, flags) = words.as_deref().and_then(invocation).unzip();
        let flags = flags.unwrap_or_default();
        let all = with_response_files(flags, &folder, &mut Vec::new());
        let all = in_gnu_spelling(compiler.map_or("cc", String::as_str), &all);
        let language = all.iter().enumerate().rev().find_map(|(at, word)| {
            let joined = word.strip_prefix("-x")?;
            if joined.is_empty() {
                all.get(at + 1).map(String::as_str)
            } else {
                Some(joined)
            }
        });
        let is_c = match language.filter(|it| *it != "none") {
            Some(language) => matches!(language, "c" | "cpp-output"),
            None if compiler.is_some_and(|it| program_name(it).contains("++")) => false,
            None => self
                .file
                .extension()
                .is_some_and(|it| it == "c" || it == "i" || it == "h"),
        };
        is_c.then(|| Command {
            file: Some(identity(&folder.join(&self.file))),
            compiler: compiler.cloned(),
            words: words.is_some().then(|| flags.to_vec()),
            folder,
        })
    }
}
