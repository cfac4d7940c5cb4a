//! Runs `ambit show` and `ambit check`, and reads their JSON.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// A binary, with the options to pass it.
#[derive(Clone)]
pub struct Ambit {
    pub program: PathBuf,
    pub options: Vec<String>,
}

#[derive(Debug, Deserialize)]
pub struct Checked {
    pub checks: Vec<Check>,
    pub functions: Vec<Function>,
    pub problems: Vec<Problem>,
}

#[derive(Debug, Deserialize)]
pub struct Check {
    pub file: String,
    pub line: usize,
    pub column: usize,
    pub function: String,
    pub kind: String,
    pub verdict: String,
    pub message: String,
    pub origin: Option<Origin>,
}

#[derive(Debug, Deserialize)]
pub struct Origin {
    pub file: String,
    pub line: usize,
}

#[derive(Debug, Deserialize)]
pub struct Function {
    pub file: String,
    pub line: usize,
    pub name: String,
    pub status: String,
    pub reason: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct Problem {
    pub file: String,
    pub line: usize,
    pub message: String,
}

#[derive(Debug, Deserialize)]
pub struct Shown {
    #[serde(flatten)]
    pub checked: Checked,
    pub values: Vec<Value>,
    pub hints: Vec<Hint>,
}

#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
pub struct Value {
    pub line: usize,
    pub column: usize,
    pub name: String,
    pub role: String,
    pub min: Option<String>,
    pub max: Option<String>,
}

#[derive(Debug, Deserialize)]
pub struct Hint {
    pub line: usize,
    pub column: usize,
    pub label: String,
    /// Where its loop's body starts, if that is not where it stands.
    pub body: Option<Position>,
}

#[derive(Debug, Deserialize)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

/// The options for all hints, also those that say nothing new.
pub const ALL_HINTS: [&str; 2] = [
    "--set",
    r#"hints=["invariants","rounds","assignments","parameters","results","fields","obvious"]"#,
];

impl Ambit {
    pub fn new(program: impl Into<PathBuf>) -> Ambit {
        Ambit {
            program: program.into(),
            options: Vec::new(),
        }
    }

    pub fn with<S: AsRef<str>>(&self, options: impl IntoIterator<Item = S>) -> Ambit {
        let mut ambit = self.clone();
        ambit
            .options
            .extend(options.into_iter().map(|option| option.as_ref().to_owned()));
        ambit
    }

    pub fn check(&self, path: &Path) -> Result<Checked> {
        self.json("check", path)
    }

    pub fn show(&self, path: &Path) -> Result<Shown> {
        self.json("show", path)
    }

    fn json<T: DeserializeOwned>(&self, command: &str, path: &Path) -> Result<T> {
        let output = Command::new(&self.program)
            .arg(command)
            .arg(path)
            .arg("--format=json")
            .args(&self.options)
            .output()?;
        let errors = String::from_utf8_lossy(&output.stderr);
        ensure!(
            matches!(output.status.code(), Some(0 | 1)) && errors.is_empty(),
            "{}: {errors}",
            path.display()
        );
        Ok(serde_json::from_slice(&output.stdout)?)
    }
}

impl Checked {
    /// How many functions are analyzed outside headers.
    pub fn analyzed_in_sources(&self) -> usize {
        let counts = |it: &&Function| it.status == "analyzed" && it.file.ends_with(".c");
        self.functions.iter().filter(counts).count()
    }
}

impl Check {
    pub fn is_proved(&self) -> bool {
        matches!(self.verdict.as_str(), "safe" | "unreachable")
    }

    pub fn is_reported(&self) -> bool {
        matches!(self.verdict.as_str(), "warning" | "error")
    }
}

/// Runs a program that must succeed, and gives its output.
pub fn output_of(command: &mut Command) -> Result<String> {
    let name = command.get_program().to_string_lossy().into_owned();
    let output = command
        .output()
        .with_context(|| format!("`{name}` could not be run; `scripts/setup` installs it"))?;
    ensure!(
        output.status.success(),
        "`{name}` failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
