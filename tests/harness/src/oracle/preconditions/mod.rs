//! Evaluates the preconditions that Ambit infers, at each function's entry, while a workload runs.
//!
//! A check whose verdict is `requires` is proved only for calls that meet its clauses. A clause that
//! a correct program violates asks for too much, and says nothing of the checks in those calls.

mod clauses;
mod entries;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};
use rayon::prelude::*;

use super::Workload;
use crate::command::{Ambit, Checked, output_of};
use crate::corpus::Library;
use crate::gcc::preprocessed;
use clauses::{Test, clauses_in, translate};
use entries::{Probes, write_probed};

/// How the clauses of one library fared.
#[derive(Debug, Default)]
pub struct Preconditions {
    pub clauses: usize,
    /// Those that could be put into C.
    pub evaluable: usize,
    /// Those that some call evaluated: their condition was true, and their operands could be read.
    pub reached: usize,
    pub violated: Vec<Violated>,
}

#[derive(Debug)]
pub struct Violated {
    pub function: String,
    pub clause: String,
    pub kind: &'static str,
    pub calls: u64,
    pub failures: u64,
}

struct Clause<'a> {
    file: &'a str,
    function: &'a str,
    text: &'a str,
    test: Option<Test>,
}

pub fn preconditions(
    ambit: &Ambit,
    library: &Library,
    workload: &Workload,
) -> Result<Preconditions> {
    let (checked, folder) = (library.check(ambit)?, tempfile::tempdir()?);
    let clauses = inferred(&checked);
    let compiled = library.files.par_iter();
    let compiled = compiled.map(|file| compile(file, &library.flags, &clauses, folder.path()));
    let (objects, probed): (Vec<_>, Vec<_>) = compiled.collect::<Result<_>>()?;
    let counts = run(library, workload, &objects, clauses.len(), folder.path())?;
    let mut result = Preconditions {
        clauses: clauses.len(),
        evaluable: BTreeSet::from_iter(probed.into_iter().flatten()).len(),
        ..Preconditions::default()
    };
    for (clause, (calls, failures)) in clauses.iter().zip(counts) {
        result.reached += usize::from(calls > 0);
        let test = clause.test.as_ref().filter(|_| failures > 0);
        result.violated.extend(test.map(|test| Violated {
            function: clause.function.to_owned(),
            clause: clause.text.to_owned(),
            kind: test.kind,
            calls,
            failures,
        }));
    }
    Ok(result)
}

impl Display for Preconditions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let functions: BTreeSet<_> = self.violated.iter().map(|it| &it.function).collect();
        write!(
            f,
            "{} clauses, {} can be evaluated, {} reached, {} violated in {} functions",
            self.clauses,
            self.evaluable,
            self.reached,
            self.violated.len(),
            functions.len()
        )?;
        let mut kinds: BTreeMap<&str, Vec<&Violated>> = BTreeMap::new();
        for violated in &self.violated {
            kinds.entry(violated.kind).or_default().push(violated);
        }
        for (kind, all) in kinds {
            write!(f, "\n  {kind}: {}", all.len())?;
            for it in all {
                write!(
                    f,
                    "\n    {}: {} ({} of {} calls)",
                    it.function, it.clause, it.failures, it.calls
                )?;
            }
        }
        Ok(())
    }
}

/// Each clause of each function once.
fn inferred(checked: &Checked) -> Vec<Clause<'_>> {
    let required = checked.checks.iter().filter(|it| it.verdict == "requires");
    let distinct: BTreeSet<_> = required
        .flat_map(|it| clauses_in(&it.message).map(|text| (&*it.file, &*it.function, text)))
        .collect();
    let clause = |(file, function, text)| Clause {
        file,
        function,
        text,
        test: translate(text),
    };
    distinct.into_iter().map(clause).collect()
}

/// Gives the object file, and the numbers of the clauses that it has probes for.
fn compile(
    file: &Path,
    flags: &[String],
    clauses: &[Clause<'_>],
    folder: &Path,
) -> Result<(PathBuf, BTreeSet<usize>)> {
    let name = file.file_name().context("a source has a name")?;
    let mut probes = Probes::new();
    for (index, clause) in clauses.iter().enumerate() {
        let may_be_here = clause.file.ends_with(".h") || Path::new(clause.file).ends_with(name);
        if let Some(test) = clause.test.as_ref().filter(|_| may_be_here) {
            let own = probes.entry(clause.function).or_default();
            own.push((index, &test.code));
        }
    }
    let source = folder.join(name);
    let probed = write_probed(&source, &preprocessed(file, flags)?, &probes)?;
    let object = source.with_extension("o");
    output_of(
        sanitizing_gcc()
            .arg("-c")
            .arg(source)
            .arg("-o")
            .arg(&object),
    )?;
    Ok((object, probed))
}

/// For each clause, how many calls evaluated it and how many violated it.
fn run(
    library: &Library,
    workload: &Workload,
    objects: &[PathBuf],
    clauses: usize,
    folder: &Path,
) -> Result<Vec<(u64, u64)>> {
    std::fs::write(folder.join("runtime.c"), include_str!("runtime.c"))?;
    output_of(Command::new("gcc").current_dir(folder).args([
        "-O1",
        "-c",
        "runtime.c",
        &format!("-DCLAUSES={clauses}"),
    ]))?;
    output_of(
        sanitizing_gcc()
            .current_dir(folder)
            .arg(workload.write(folder)?)
            .args(objects)
            .arg(format!("-I{}", library.folder().display()))
            .args(["runtime.o", "-lm", "-ldl", "-o", "program"]),
    )?;
    output_of(
        Command::new(folder.join("program"))
            .current_dir(folder)
            .env("ASAN_OPTIONS", "detect_leaks=0"),
    )?;
    let pair = |line: &str| {
        let (calls, failures) = line.split_once(' ').context("a line has two counts")?;
        Ok((calls.parse()?, failures.parse()?))
    };
    let counts = std::fs::read_to_string(folder.join("counts"))?;
    counts.lines().map(pair).collect()
}

fn sanitizing_gcc() -> Command {
    let mut gcc = Command::new("gcc");
    gcc.args([
        "-w",
        "-fno-strict-aliasing",
        "-fsanitize=address",
        // Calls compile faster than the inline form of the same checks.
        "--param=asan-instrumentation-with-call-threshold=0",
    ]);
    gcc
}
