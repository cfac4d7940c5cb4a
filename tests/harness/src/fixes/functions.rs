//! Where functions lie, found by layout alone, so that no analyzer's own parser decides.
//!
//! In the labelled projects a function's name and its closing brace stand on lines that are not indented.

use std::collections::HashSet;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use regex::Regex;

pub struct Functions(Vec<Function>);

#[derive(PartialEq, Eq, Hash)]
pub struct Place {
    pub file: PathBuf,
    pub line: usize,
}

struct Function {
    file: &'static str,
    name: String,
    lines: RangeInclusive<usize>,
    text: String,
}

impl Functions {
    pub fn read(folder: &Path, files: &[&'static str]) -> Result<Functions> {
        let heading = Regex::new(r"^(?:\w[\w\s*]*[\s*])?(\w+)\s*\(")?;
        let mut functions = Vec::new();
        for &file in files {
            let text = source(&folder.join(file))?;
            let (lines, mut open) = (text.lines().collect::<Vec<_>>(), None);
            for (index, line) in lines.iter().enumerate() {
                if let Some(found) = heading.captures(line) {
                    open = Some((found[1].to_owned(), index));
                } else if line.starts_with('}')
                    && let Some((name, start)) = open.take()
                {
                    functions.push(Function {
                        file,
                        name,
                        lines: start + 1..=index + 1,
                        text: lines[start..index].join("\n"),
                    });
                }
            }
        }
        Ok(Functions(functions))
    }

    pub fn defines(&self, name: &str) -> bool {
        self.0.iter().any(|it| it.name == name)
    }

    /// The names of those that differ, or that only one side has.
    pub fn changed(&self, other: &Functions) -> HashSet<String> {
        let [ours, theirs] = [self, other].map(|side| {
            let definitions = side.0.iter().map(|it| (&it.name, &it.text));
            definitions.collect::<HashSet<_>>()
        });
        let differing = ours.symmetric_difference(&theirs);
        differing.map(|it| it.0.clone()).collect()
    }

    pub fn only(mut self, names: &HashSet<String>) -> Functions {
        self.0.retain(|it| names.contains(&it.name));
        self
    }

    pub fn contains(&self, place: &Place) -> bool {
        let holds = |it: &Function| place.file.ends_with(it.file) && it.lines.contains(&place.line);
        self.0.iter().any(holds)
    }
}

pub fn source(path: &Path) -> Result<String> {
    let bytes =
        std::fs::read(path).with_context(|| format!("{} cannot be read", path.display()))?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}
