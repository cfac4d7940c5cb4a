//! `compile_commands.json` and `compile_flags.txt`, found as clangd finds them.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::Deserialize;

use crate::disk::{absolute, identity, read};
use crate::words::{in_gnu_spelling, invocation, program_name, split, with_response_files};

/// How a project compiles its files.
#[derive(Debug, Default)]
pub(crate) struct Commands {
    pub entries: Vec<Command>,
    /// The first entry for each file.
    positions: FxHashMap<PathBuf, usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Command {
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
        let databases =
            [folder.to_owned()].into_iter().chain(homes).map(|it| it.join("compile_commands.json"));
        databases.chain([folder.join("compile_flags.txt")]).find(|path| path.exists())
    }

    pub fn load(path: &Path) -> Result<Commands, String> {
        let text = read(path).unwrap_or_else(|| Err("does not exist".to_owned()))?;
        let home = path.parent().unwrap_or(path);
        if path.extension().is_some_and(|extension| extension == "txt") {
            let flags = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
            let words = Some(flags.map(str::to_owned).collect());
            let entries =
                vec![Command { file: None, folder: home.to_owned(), compiler: None, words }];
            return Ok(Commands { entries, ..Commands::default() });
        }
        let entries: Vec<Entry> = serde_json::from_str(&text).map_err(|error| {
            format!("is not a compile database: {error}; have the build write it again")
        })?;
        let entries: Vec<Command> =
            entries.into_iter().filter_map(|it| it.into_command(home)).collect();
        let files =
            entries.iter().enumerate().rev().filter_map(|(at, it)| Some((it.file.clone()?, at)));
        Ok(Commands { positions: files.collect(), entries })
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
            let shared =
                file.components().zip(path.components()).take_while(|(a, b)| a == b).count();
            std::cmp::Reverse((shared, file.file_stem() == path.file_stem()))
        });
        nearest
            .iter()
            .take(MOST_SEARCHED)
            .find(|it| it.includes(&path))
            .or(nearest.first())
            .copied()
    }
}

impl Command {
    /// As gcc would be given them. Response files are read each time, since a build rewrites them alone.
    pub fn flags(&self, problems: &mut Vec<String>) -> Vec<String> {
        let Some(words) = &self.words else {
            let problem = "its command in the compile database is missing or has an open quote; \
                           have the build write it again";
            problems.push(problem.to_owned());
            return Vec::new();
        };
        let words = with_response_files(words, &self.folder, problems);
        in_gnu_spelling(self.compiler.as_deref().unwrap_or(""), &words)
    }

    /// Whether a line of its file looks like an `#include` of a header.
    fn includes(&self, header: &Path) -> bool {
        let text = self.file.as_deref().and_then(read).and_then(Result::ok).unwrap_or_default();
        let directives = text.lines().filter_map(|it| {
            it.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")
        });
        let mut names = directives.filter_map(|it| it.split(['"', '<', '>']).nth(1));
        names.any(|name| header.ends_with(name.trim_start_matches(['.', '/'])))
    }
}

impl Entry {
    /// `None` for C++, assembly and all else that is not C.
    fn into_command(self, home: &Path) -> Option<Command> {
        let folder = absolute(&home.join(&self.directory));
        let words = self.arguments.or_else(|| split(&self.command?, &self.directory));
        let (compiler, flags) = words.as_deref().and_then(invocation).unzip();
        let flags = flags.unwrap_or_default();
        let language = flags.iter().enumerate().rev().find_map(|(at, word)| {
            let joined = word.strip_prefix("-x")?;
            if joined.is_empty() { flags.get(at + 1).map(String::as_str) } else { Some(joined) }
        });
        let is_c = match language.filter(|it| *it != "none") {
            Some(language) => language == "c",
            None if compiler.is_some_and(|it| program_name(it).contains("++")) => false,
            None => self.file.extension().is_some_and(|it| it == "c" || it == "i" || it == "h"),
        };
        is_c.then(|| Command {
            file: Some(identity(&folder.join(&self.file))),
            compiler: compiler.cloned(),
            words: words.is_some().then(|| flags.to_vec()),
            folder,
        })
    }
}
