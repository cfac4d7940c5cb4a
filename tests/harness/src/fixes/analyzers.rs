//! Runs each analyzer with its default checks, and gives its reports in Ambit's kinds.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;
use regex::{Regex, RegexSet};

use super::Kind;
use super::functions::{Place, source};
use crate::command::{Check, Checked, output_of};

pub enum Analyzer {
    Ambit(PathBuf),
    Clang,
    Gcc { checks_bounds: bool },
}

#[derive(PartialEq, Eq, Hash)]
pub struct Report {
    pub kind: Kind,
    /// Its line and, at a call, that of the operation in the callee, where the other analyzers would report.
    pub places: Vec<Place>,
    column: usize,
}

pub enum Failure {
    TimedOut,
    Failed,
}

/// Enough for each analyzer on nearly every labelled file.
const SECONDS_FOR_A_FILE: usize = 180;

const CLANG: &str = "clang-19";

/// The first pattern that a peer's message matches gives its kind. gcc's come before Clang's in each.
const MESSAGES: [(Kind, &str); 10] = [
    (
        Kind::Leak,
        r"-Wanalyzer-\w+-leak|Potential (memory )?leak|stream never closed",
    ),
    (
        Kind::InvalidFree,
        r"-Wanalyzer-(double-f|free-of|mismatching)|free released|Argument to .*unix\.Malloc|MismatchedDeallocator",
    ),
    (
        Kind::DanglingPointer,
        r"-Wanalyzer-use-(after-free|of-pointer)|after it is freed|core\.StackAddressEscape",
    ),
    (
        Kind::Uninitialized,
        r"-Wanalyzer-use-of-uninit|(garbage|uninitialized|undefined pointer).*\[core\.|core\.uninitialized",
    ),
    (
        Kind::NullDereference,
        r"-Wanalyzer-((possible-)?null-|deref-before)|core\.(Non)?Null|cstring\.NullArg|null dereference|(is|be) NULL.*\[unix\.",
    ),
    (
        Kind::OutOfBounds,
        r"-Wanalyzer-(out-of-bounds|tainted-(array|offset|size))|cstring\.BadSizeArg|allocated with size zero",
    ),
    (
        Kind::DivisionByZero,
        r"-Wanalyzer-tainted-divisor|core\.DivideZero",
    ),
    (Kind::InvalidShift, r"-Wanalyzer-shift|core\.BitwiseShift"),
    (Kind::UntrustedInput, r"-Wanalyzer-tainted|taint\."),
    (Kind::Termination, r"-Wanalyzer-infinite"),
];

impl Analyzer {
    pub fn peers() -> Result<[Analyzer; 2]> {
        output_of(Command::new(CLANG).arg("--version"))?;
        let warnings = output_of(Command::new("gcc").arg("--help=warnings"))?;
        let checks_bounds = warnings.contains("-Wanalyzer-out-of-bounds");
        Ok([Analyzer::Clang, Analyzer::Gcc { checks_bounds }])
    }

    pub fn name(&self) -> &'static str {
        match self {
            Analyzer::Ambit(_) => "Ambit",
            Analyzer::Clang => "Clang",
            Analyzer::Gcc { .. } => "gcc",
        }
    }

    pub fn checks_bounds(&self) -> bool {
        match self {
            Analyzer::Ambit(_) => true,
            Analyzer::Clang => false,
            Analyzer::Gcc { checks_bounds } => *checks_bounds,
        }
    }

    /// Ambit takes the files as one program, and the others take one at a time.
    pub fn reports(
        &self,
        folder: &Path,
        files: &[&str],
    ) -> Result<Result<HashSet<Report>, Failure>> {
        let files = translation_units(folder, files)?;
        let (compiler, options) = match self {
            Analyzer::Ambit(program) => return ambit_reports(program, folder, &files),
            Analyzer::Clang => (CLANG, &["--analyze"][..]),
            // Without tracking, code from a macro stands at the macro's use, as it does for the others.
            Analyzer::Gcc { .. } => (
                "gcc",
                &["-fanalyzer", "-S", "-ftrack-macro-expansion=0"][..],
            ),
        };
        let (scratch, mut text) = (tempfile::tempdir()?, String::new());
        for file in files {
            let mut command = limited(compiler, folder, 1);
            command.args(options).args(["@compile_flags.txt", file]);
            command.arg("-o").arg(scratch.path().join("output"));
            let output = command.output().context("`timeout` could not be run")?;
            if !output.status.success() {
                return Ok(Err(Failure::of(&command, &output)));
            }
            text += &String::from_utf8_lossy(&output.stderr);
        }
        peer_reports(&text).map(Ok)
    }
}

impl Failure {
    fn of(command: &Command, output: &std::process::Output) -> Failure {
        const STATUS_OF_TIMEOUT: i32 = 124;
        if output.status.code() == Some(STATUS_OF_TIMEOUT) {
            return Failure::TimedOut;
        }
        eprintln!("{command:?}: {}", String::from_utf8_lossy(&output.stderr));
        Failure::Failed
    }
}

/// The files that none of the others includes.
fn translation_units<'a>(folder: &Path, files: &[&'a str]) -> Result<Vec<&'a str>> {
    let texts = files.iter().map(|it| source(&folder.join(it)));
    let text = texts.collect::<Result<String>>()?;
    let includes = || text.lines().filter(|it| it.starts_with("#include"));
    let is_unit = |file: &&str| !includes().any(|it| it.contains(file));
    Ok(files.iter().copied().filter(is_unit).collect())
}

/// `timeout` also ends the processes that a compiler's driver starts.
fn limited(program: impl AsRef<OsStr>, folder: &Path, files: usize) -> Command {
    let mut command = Command::new("timeout");
    command.arg((files * SECONDS_FOR_A_FILE).to_string());
    command.arg(program).current_dir(folder).env("LC_ALL", "C");
    command
}

fn ambit_reports(
    program: &Path,
    folder: &Path,
    files: &[&str],
) -> Result<Result<HashSet<Report>, Failure>> {
    let mut command = limited(program, folder, files.len());
    command.args(["check", "--format=json", "-j1"]).args(files);
    let output = command.output().context("`timeout` could not be run")?;
    if !matches!(output.status.code(), Some(0 | 1)) {
        return Ok(Err(Failure::of(&command, &output)));
    }
    let checked: Checked = serde_json::from_slice(&output.stdout)?;
    let report = |check: Check| {
        let origin = check.origin.map(|it| (it.file, it.line));
        let places = [(check.file, check.line)].into_iter().chain(origin);
        Some(Report {
            kind: Kind::from_str(&check.kind, false).ok()?,
            places: places
                .map(|(file, line)| Place {
                    file: file.into(),
                    line,
                })
                .collect(),
            column: check.column,
        })
    };
    let reported = checked.checks.into_iter().filter(Check::is_reported);
    Ok(Ok(reported.filter_map(report).collect()))
}

fn peer_reports(text: &str) -> Result<HashSet<Report>> {
    let warning = Regex::new(r"(?m)^([^:\s]+):(\d+):(\d+): warning: (.*)")?;
    let messages = RegexSet::new(MESSAGES.map(|it| it.1))?;
    let reports = warning.captures_iter(text).filter_map(|found| {
        Some(Report {
            kind: MESSAGES[messages.matches(&found[4]).iter().next()?].0,
            places: vec![Place {
                file: found[1].into(),
                line: found[2].parse().ok()?,
            }],
            column: found[3].parse().ok()?,
        })
    });
    Ok(reports.collect())
}
