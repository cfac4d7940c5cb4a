//! `compile_commands.json` and `compile_flags.txt`, found as clangd finds them.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::disk::{absolute, identity, read};

/// How a project compiles its files.
#[derive(Debug, Default)]
pub(crate) struct Commands {
    pub entries: Vec<Command>,
}

#[derive(Clone, Debug)]
pub(crate) struct Command {
    /// `None` for flags that serve every file.
    pub file: Option<PathBuf>,
    pub folder: PathBuf,
    pub compiler: Option<String>,
    pub flags: Vec<String>,
}

#[derive(Deserialize)]
struct Entry {
    directory: PathBuf,
    file: PathBuf,
    command: Option<String>,
    arguments: Option<Vec<String>>,
}

/// Programs that stand in front of the compiler.
const LAUNCHERS: [&str; 4] = ["ccache", "sccache", "distcc", "icecc"];
/// How many files are read in search of one that includes a header.
const MOST_SEARCHED: usize = 300;

impl Commands {
    /// The file that holds the commands for the sources in a folder or below it.
    pub fn in_folder(folder: &Path) -> Option<PathBuf> {
        let names = ["compile_commands.json", "build/compile_commands.json", "compile_flags.txt"];
        names.iter().map(|name| folder.join(name)).find(|path| path.exists())
    }

    pub fn load(path: &Path) -> Result<Commands, String> {
        let text = read(path).unwrap_or_else(|| Err("does not exist".to_owned()))?;
        let home = path.parent().unwrap_or(path);
        if path.extension().is_some_and(|extension| extension == "txt") {
            let flags = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
            let flags = flags.map(str::to_owned).collect();
            return Ok(Commands {
                entries: vec![Command {
                    file: None,
                    folder: home.to_owned(),
                    compiler: None,
                    flags,
                }],
            });
        }
        let entries: Vec<Entry> = serde_json::from_str(&text).map_err(|error| {
            format!("is not a compile database: {error}; have the build write it again")
        })?;
        let is_c = |entry: &Entry| {
            entry.file.extension().is_some_and(|it| it == "c" || it == "i" || it == "h")
        };
        Ok(Commands {
            entries: entries
                .into_iter()
                .filter(is_c)
                .map(|entry| entry.into_command(home))
                .collect(),
        })
    }

    /// A file's own command. Without one it is that of the nearest file that includes it, or else of
    /// the nearest of all.
    pub fn for_file(&self, path: &Path) -> Option<&Command> {
        let path = identity(path);
        let mut nearest: Vec<&Command> = self.entries.iter().collect();
        nearest.sort_by_cached_key(|command| {
            let file = command.file.as_deref().unwrap_or(&path);
            let shared =
                file.components().zip(path.components()).take_while(|(a, b)| a == b).count();
            std::cmp::Reverse((shared, file.file_stem() == path.file_stem()))
        });
        let is_own = nearest.first()?.file.as_ref().is_none_or(|it| *it == path);
        let mut candidates = nearest.iter().take(if is_own { 0 } else { MOST_SEARCHED });
        candidates.find(|it| it.includes(&path)).or(nearest.first()).copied()
    }
}

impl Command {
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
    fn into_command(self, home: &Path) -> Command {
        let folder = absolute(&home.join(&self.directory));
        let words = self.arguments.or_else(|| shlex::split(&self.command?)).unwrap_or_default();
        let mut words = words
            .into_iter()
            .skip_while(|word| LAUNCHERS.iter().any(|it| Path::new(word).ends_with(it)));
        let compiler = words.next();
        let with_response_files = words.flat_map(|word| {
            let text = word.strip_prefix('@').and_then(|name| read(&folder.join(name))?.ok());
            text.and_then(|text| shlex::split(&text)).unwrap_or(vec![word])
        });
        Command {
            file: Some(identity(&folder.join(&self.file))),
            flags: with_response_files.collect(),
            compiler,
            folder,
        }
    }
}
