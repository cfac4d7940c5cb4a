//! The execution oracle: run a program with a probe on every read and write of an integer variable
//! and on every loop's hint, and hold what is seen against what Ambit shows.

mod heaps;
mod instrument;
mod loops;
mod preconditions;
mod programs;
mod threads;
mod traps;
mod workloads;

use std::collections::BTreeSet;
use std::fmt::{self, Display};
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;
pub use heaps::heaps;
use instrument::{Probe, Probed};
pub use preconditions::{Preconditions, Violated, preconditions};
pub use programs::{csmith, generated, library};
pub use threads::threads;
use traps::Log;
pub use workloads::Workload;

use crate::command::{Ambit, Checked, Shown, Value, output_of};

#[derive(Debug, Default)]
pub struct Tally {
    pub programs: usize,
    /// Places that some run reached.
    pub places: usize,
    pub reads: usize,
    /// Reads whose shown range is narrower than their type.
    pub narrow_reads: usize,
    /// Facts in the hints of loops that some run tested.
    pub claims: usize,
    pub traps: usize,
    pub violations: Vec<String>,
}

/// A change to what is shown before it is compared, to show that the oracle can fail.
pub type Tamper = fn(&mut Shown);

/// Files that are compiled into one program, with their probes.
struct Experiment {
    folder: tempfile::TempDir,
    probes: Vec<(usize, Probe)>,
    subjects: Vec<Subject>,
}

struct Subject {
    label: String,
    path: PathBuf,
    checked: Checked,
}

impl Tally {
    pub fn merge(mut self, other: Tally) -> Tally {
        self.programs += other.programs;
        self.places += other.places;
        self.reads += other.reads;
        self.narrow_reads += other.narrow_reads;
        self.claims += other.claims;
        self.traps += other.traps;
        self.violations.extend(other.violations);
        self
    }
}

impl Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Tally {
            programs,
            places,
            reads,
            narrow_reads,
            claims,
            traps,
            violations,
        } = self;
        violations
            .iter()
            .take(20)
            .try_for_each(|violation| writeln!(f, "{violation}"))?;
        let share = 100.0 * *narrow_reads as f64 / *reads.max(&1) as f64;
        write!(
            f,
            "{programs} programs, {places} places reached, {claims} claims on loops, {traps} distinct traps, {} violations; ",
            violations.len()
        )?;
        write!(
            f,
            "{narrow_reads} of {reads} reads ({share:.1}%) narrower than their type"
        )
    }
}

impl Experiment {
    fn new() -> Result<Experiment> {
        Ok(Experiment {
            folder: tempfile::tempdir()?,
            probes: Vec::new(),
            subjects: Vec::new(),
        })
    }

    /// Analyzes preprocessed text, and writes it with probes under the same name in `probed/`.
    fn add(
        &mut self,
        ambit: &Ambit,
        label: &str,
        text: &str,
        with_lines: bool,
        tamper: Tamper,
    ) -> Result<PathBuf> {
        let name = format!("{label}.c");
        let (plain, path) = (
            self.folder.path().join(&name),
            self.folder.path().join("probed").join(&name),
        );
        std::fs::write(&plain, text)?;
        let mut shown = ambit.with(crate::command::ALL_HINTS).show(&plain)?;
        tamper(&mut shown);
        let Shown {
            values,
            hints,
            checked,
        } = shown;
        let mut probed = Probed::new(text, self.probes.len());
        values.into_iter().for_each(|value| probed.value(value));
        hints.iter().for_each(|hint| probed.hint(hint));
        if with_lines {
            probed.line_ends();
        }
        let (probed, probes) = probed.finish();
        std::fs::create_dir_all(self.folder.path().join("probed"))?;
        std::fs::write(&path, probed)?;
        self.probes
            .extend(probes.into_iter().map(|probe| (self.subjects.len(), probe)));
        self.subjects.push(Subject {
            label: label.to_owned(),
            path: path.clone(),
            checked,
        });
        Ok(path)
    }

    /// Compiles the sources with the probes' run-time part, runs them, and compares.
    fn run(&self, sources: &[PathBuf], flags: &[&str], fuel: u64) -> Result<Tally> {
        let [runtime, program, seen] =
            ["probes.c", "program", "seen"].map(|name| self.folder.path().join(name));
        std::fs::write(&runtime, include_str!("probes.c"))?;
        let limits = [
            format!("-DPROBES={}", self.probes.len() + 1),
            format!("-DFUEL={fuel}L"),
        ];
        let common = [
            "-w",
            "-Dregister=",
            "-fno-strict-aliasing",
            "-lm",
            "-ldl",
            "-o",
        ];
        output_of(
            Command::new("gcc")
                .args(limits)
                .arg(&runtime)
                .args(sources)
                .args(flags)
                .args(common)
                .arg(&program),
        )?;
        let output = Command::new(&program)
            .current_dir(self.folder.path())
            .env("ASAN_OPTIONS", "detect_leaks=0:symbolize=0")
            .env("UBSAN_OPTIONS", "print_stacktrace=1:symbolize=0")
            .output()?;
        let log = String::from_utf8_lossy(&output.stderr);
        anyhow::ensure!(
            output.status.success(),
            "{} ended with {}: {log}",
            self.subjects[0].label,
            output.status
        );
        let mut tally = Tally {
            programs: self.subjects.len(),
            ..Tally::default()
        };
        for ((subject, probe), record) in self
            .probes
            .iter()
            .zip(std::fs::read(seen)?.chunks_exact(48))
        {
            let [low, high, bits] = [0, 16, 32]
                .map(|at| i128::from_le_bytes(record[at..at + 16].try_into().unwrap_or_default()));
            if bits > 0 {
                self.subjects[*subject].compare(probe, (low, high), bits, &mut tally);
            }
        }
        let log = Log::new(&log, &program)?;
        for subject in &self.subjects {
            subject.explain_traps(&log, &mut tally);
            let incomplete = subject
                .checked
                .functions
                .iter()
                .filter(|it| it.status != "analyzed");
            tally.violations.extend(
                incomplete.map(|it| format!("{}: {} is {:?}", subject.label, it.name, it.reason)),
            );
        }
        Ok(tally)
    }
}

impl Subject {
    fn compare(&self, probe: &Probe, (low, high): (i128, i128), bits: i128, tally: &mut Tally) {
        let value = match probe {
            Probe::Value(value) => value,
            Probe::Claim(line, fact) => {
                tally.claims += 1;
                let violation = || format!("{}:{line}: `{fact}` was false", self.label);
                return tally.violations.extend((low == 0).then(violation));
            }
            Probe::Passed(line) => {
                let errors = self
                    .checked
                    .checks
                    .iter()
                    .filter(|it| it.line == *line && it.verdict == "error");
                return tally.violations.extend(
                    errors.map(|it| format!("{}:{line}: a run passed: {}", self.label, it.message)),
                );
            }
        };
        let bound =
            |text: &Option<String>| text.as_ref().map(|text| text.parse().unwrap_or(i128::MAX));
        let shown = bound(&value.min).zip(bound(&value.max));
        if !shown.is_some_and(|(min, max)| min <= low && high <= max) {
            let Value {
                line,
                column,
                name,
                role,
                ..
            } = value;
            tally.violations.push(format!(
                "{}:{line}:{column}: {role} of {name} saw {low}..{high}, shown {shown:?}",
                self.label
            ));
        }
        let is_narrow = shown.is_some_and(|(min, max)| bits < 127 && max - min < (1 << bits) - 1);
        tally.places += 1;
        tally.reads += usize::from(value.role == "read");
        tally.narrow_reads += usize::from(value.role == "read" && is_narrow);
    }

    fn explain_traps(&self, log: &Log, tally: &mut Tally) {
        let traps = log.traps_in(&self.path);
        tally.traps += BTreeSet::from_iter(traps.iter().map(|it| (it.line, it.cause))).len();
        let unexplained = traps
            .iter()
            .filter_map(|it| it.objection(&self.checked.checks));
        let unexplained = BTreeSet::from_iter(unexplained.map(|it| format!("{}:{it}", self.label)));
        tally.violations.extend(unexplained);
    }
}
