//! Reads the traps off the sanitizers' log, and finds the check that answers for each.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::command::{Check, output_of};

/// What the sanitizers and the driver print, and the kinds of check that may stand for each.
const TRAPS: &[(&str, &[&str])] = &[
    ("assertion failed", &["assertion"]),
    ("contract broken", &["assertion", "out-of-bounds"]),
    ("null pointer", &["null-dereference"]),
    ("zero page", &["null-dereference"]),
    ("SEGV", &["null-dereference", "out-of-bounds"]),
    ("use-after-", &["dangling-pointer", "out-of-bounds"]),
    ("attempting", &["invalid-free"]),
    ("-buffer-", &["out-of-bounds", "dangling-pointer"]),
    ("unknown-crash", &["out-of-bounds", "dangling-pointer"]),
    ("division by zero", &["division-by-zero"]),
    (
        "outside the range of representable",
        &["invalid-conversion"],
    ),
    ("shift", &["invalid-shift"]),
    ("cannot be represented", &["signed-overflow"]),
    ("out of bounds", &["out-of-bounds"]),
];

/// What all runs of one binary printed.
pub(super) struct Log<'a> {
    runs: Vec<Run<'a>>,
    /// `file:line` for each address in the binary.
    places: HashMap<&'a str, String>,
}

struct Run<'a> {
    /// The report, up to the end of its first stack.
    text: &'a str,
    /// The addresses on that stack, innermost first.
    frames: Vec<&'a str>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Trap {
    pub line: usize,
    pub cause: &'static str,
    kinds: &'static [&'static str],
    /// The lines of the calls that led there, innermost first. The last is in the entry function.
    calls: Vec<usize>,
}

impl<'a> Log<'a> {
    /// The stacks hold bare addresses, since to look them up in each run takes longer than the run.
    pub fn new(text: &'a str, program: &Path) -> Result<Log<'a>> {
        let prefix = format!("({}+", program.display());
        let run = |text: &'a str| {
            // What follows the first stack may name a global of another program, as the neighbour of a buffer.
            let text = text.split("\n\n").next().unwrap_or_default();
            let frames = text.split(&prefix).skip(1);
            let frames = frames.filter_map(|it| it.split(')').next()).collect();
            Run { text, frames }
        };
        let runs: Vec<Run<'a>> = text.split("run ends\n").map(run).collect();
        let addresses = BTreeSet::from_iter(runs.iter().flat_map(|it| &it.frames).copied());
        let mut places = HashMap::new();
        if !addresses.is_empty() {
            let mut command = Command::new("addr2line");
            let lines = output_of(command.arg("-e").arg(program).args(&addresses))?;
            places.extend(addresses.into_iter().zip(lines.lines().map(str::to_owned)));
        }
        Ok(Log { runs, places })
    }

    pub fn traps_in(&self, file: &Path) -> BTreeSet<Trap> {
        let prefix = format!("{}:", file.display());
        let line_in = |text: &str| {
            let (_, after) = text.split_once(&prefix)?;
            let digits = after.split(|it: char| !it.is_ascii_digit()).next()?;
            digits.parse().ok()
        };
        let trap = |run: &Run<'_>| {
            let mut lines = run.frames.iter().filter_map(|it| line_in(&self.places[it]));
            let innermost = lines.next();
            let &(cause, kinds) = TRAPS.iter().find(|it| run.text.contains(it.0))?;
            Some(Trap {
                line: line_in(run.text).or(innermost)?,
                cause,
                kinds,
                calls: lines.collect(),
            })
        };
        self.runs.iter().filter_map(trap).collect()
    }
}

impl Trap {
    /// A trap needs a check of its kind on its line that is not proved. `requires` only passes the duty on
    /// to the call, and so on up to the entry function, whose preconditions the driver does not meet.
    pub fn objection(&self, checks: &[Check]) -> Option<String> {
        let Trap { line, cause, .. } = *self;
        for (depth, &place) in [line].iter().chain(&self.calls).enumerate() {
            let is_open = |it: &&Check| {
                it.line == place && self.kinds.contains(&it.kind.as_str()) && !it.is_proved()
            };
            let open: Vec<&Check> = checks.iter().filter(is_open).collect();
            match open[..] {
                // A declared `requires` is relied on in the body, and has its check at the call.
                [] if depth == 0
                    && checks.iter().any(|it| {
                        Some(&it.line) == self.calls.first()
                            && self.kinds.contains(&it.kind.as_str())
                            && !it.is_proved()
                            && it.message.contains("` requires `\\")
                    }) => {}
                [] if depth == 0 => {
                    return Some(format!("{line}: `{cause}`, where every check is proved"));
                }
                [] => {
                    return Some(format!(
                        "{line}: `{cause}` under a precondition that the call on line {place} is said to meet"
                    ));
                }
                _ if open.iter().any(|it| it.verdict != "requires") => break,
                _ => {}
            }
        }
        None
    }
}
