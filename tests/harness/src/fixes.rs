//! How many real bugs an analyzer finds, of those whose fixes `tests/fixes.tsv` names (model-labelled).
//!
//! A bug is found where its fix takes a report away. A report that stays after the fix earns nothing, so
//! reporting everything does not pay.

mod analyzers;
mod functions;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use analyzers::{Analyzer, Failure};
use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::{Args, ValueEnum};
use functions::Functions;
use rayon::prelude::*;

use crate::command::Ambit;

#[derive(Args)]
pub struct Options {
    /// The sources before and after each fix
    folder: PathBuf,
    /// The third that is put aside, in place of the rest
    #[arg(long)]
    aside: bool,
    /// Also Clang's analyzer and gcc's
    #[arg(long)]
    peers: bool,
    /// Another binary of Ambit
    #[arg(long, value_name = "PATH")]
    ambit: Option<PathBuf>,
}

pub fn score(ambit: &Ambit, options: &Options) -> Result<()> {
    let program = options.ambit.as_ref().unwrap_or(&ambit.program);
    let program = program
        .canonicalize()
        .with_context(|| format!("{} cannot be found", program.display()))?;
    let mut analyzers = vec![Analyzer::Ambit(program)];
    if options.peers {
        analyzers.extend(Analyzer::peers()?);
    }
    let mut fixes = labels()?;
    fixes.retain(|it| options.aside == it.is_aside);
    let versions = fixes.iter().map(|it| it.versions(&options.folder));
    let versions: Vec<_> = versions.collect::<Result<_>>()?;
    let outcomes = fixes.par_iter().zip(&versions).map(|(fix, versions)| {
        let outcomes = analyzers.iter().map(|it| fix.outcome(it, versions));
        let outcomes: Vec<_> = outcomes.collect::<Result<_>>()?;
        println!("{}", fix.line(&analyzers, &outcomes));
        Ok((fix.kind, outcomes))
    });
    print_totals(&analyzers, &outcomes.collect::<Result<Vec<_>>>()?);
    Ok(())
}

const LABELS: &str = include_str!("../../fixes.tsv");

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, ValueEnum)]
enum Kind {
    OutOfBounds,
    NullDereference,
    DanglingPointer,
    InvalidFree,
    Uninitialized,
    DivisionByZero,
    SignedOverflow,
    InvalidShift,
    UntrustedInput,
    Leak,
    Termination,
}

struct Fix {
    /// The project and the start of the commit's hash, which is also the name of its folder.
    name: String,
    kind: Kind,
    /// The first holds the faulty operation.
    files: Vec<&'static str>,
    function: &'static str,
    is_aside: bool,
}

/// The sources on one side of a fix, and the functions whose reports count.
struct Version {
    folder: PathBuf,
    scope: Functions,
}

/// Whether the bug is found, if the analyzer came to an end.
type Outcome = Result<bool, Failure>;

fn labels() -> Result<Vec<Fix>> {
    let parse = |line: &'static str| {
        let fields: Vec<_> = line.split('\t').collect();
        let [
            project,
            commit,
            kind,
            files,
            function,
            part @ ("open" | "aside"),
        ] = fields[..]
        else {
            bail!("`{line}` is not a label");
        };
        Ok(Fix {
            name: format!("{project}-{commit:.12}"),
            kind: Kind::from_str(kind, false).map_err(|it| anyhow!(it))?,
            files: files.split(' ').collect(),
            function,
            is_aside: part == "aside",
        })
    };
    LABELS.lines().skip(1).map(parse).collect()
}

impl Fix {
    fn versions(&self, root: &Path) -> Result<[Version; 2]> {
        let folders = ["before", "after"].map(|it| root.join(&self.name).join(it));
        let before = Functions::read(&folders[0], &self.files)?;
        let after = Functions::read(&folders[1], &self.files)?;
        let mut names = before.changed(&after);
        names.insert(self.function.to_owned());
        ensure!(
            before.defines(self.function),
            "{} has no function `{}`",
            folders[0].display(),
            self.function
        );
        let version = |folder: &Path, functions: Functions| Version {
            folder: folder.to_owned(),
            scope: functions.only(&names),
        };
        Ok([version(&folders[0], before), version(&folders[1], after)])
    }

    fn outcome(&self, analyzer: &Analyzer, [before, after]: &[Version; 2]) -> Result<Outcome> {
        Ok(match self.count(analyzer, before)? {
            Ok(0) => Ok(false),
            Ok(count) => self.count(analyzer, after)?.map(|left| left < count),
            Err(failure) => Err(failure),
        })
    }

    fn count(&self, analyzer: &Analyzer, version: &Version) -> Result<Result<usize, Failure>> {
        let reports = analyzer.reports(&version.folder, &self.files)?;
        Ok(reports.map(|reports| {
            reports
                .iter()
                .filter(|it| self.kind.accepts(it.kind, analyzer))
                .filter(|it| it.places.iter().any(|it| version.scope.contains(it)))
                .count()
        }))
    }

    fn line(&self, analyzers: &[Analyzer], outcomes: &[Outcome]) -> String {
        let results = analyzers.iter().zip(outcomes).map(|(analyzer, outcome)| {
            let word = match outcome {
                Ok(true) => "found",
                Ok(false) => "missed",
                Err(Failure::TimedOut) => "timed out",
                Err(Failure::Failed) => "failed",
            };
            format!("{} {word}", analyzer.name())
        });
        let results = results.collect::<Vec<_>>().join(", ");
        format!("{:24} {:17} {results}", self.name, self.kind.name())
    }
}

impl Kind {
    fn name(self) -> String {
        let value = self.to_possible_value().expect("no kind is skipped");
        value.get_name().to_owned()
    }

    /// Whether a report of the other kind counts for a bug of this one.
    fn accepts(self, reported: Kind, analyzer: &Analyzer) -> bool {
        match (self, reported) {
            (Kind::DanglingPointer, Kind::InvalidFree) => true,
            (Kind::InvalidFree, Kind::DanglingPointer) => true,
            // Every analyzer checks for null, so the converse never applies.
            (Kind::OutOfBounds, Kind::NullDereference) => !analyzer.checks_bounds(),
            _ => self == reported,
        }
    }
}

fn print_totals(analyzers: &[Analyzer], results: &[(Kind, Vec<Outcome>)]) {
    let row = |title: &str, rows: &[&[Outcome]], counts: fn(&Outcome) -> bool| {
        print!("{title:24} {:>5}", rows.len());
        for index in 0..analyzers.len() {
            print!(
                " {:>6}",
                rows.iter().filter(|it| counts(&it[index])).count()
            );
        }
        println!();
    };
    print!("\n{:24} {:>5}", "", "bugs");
    analyzers.iter().for_each(|it| print!(" {:>6}", it.name()));
    println!();
    let is_found = |it: &Outcome| matches!(it, Ok(true));
    for (title, is_apart) in [
        ("RUN-TIME ERRORS", false),
        ("LEAKS AND ENDLESS LOOPS", true),
    ] {
        let mut kinds: BTreeMap<Kind, Vec<&[Outcome]>> = BTreeMap::new();
        for (kind, outcomes) in results {
            if matches!(kind, Kind::Leak | Kind::Termination) == is_apart {
                kinds.entry(*kind).or_default().push(outcomes);
            }
        }
        for (kind, rows) in &kinds {
            row(&kind.name(), rows, is_found);
        }
        let rows: Vec<_> = kinds.into_values().flatten().collect();
        row(title, &rows, is_found);
    }
    let rows: Vec<_> = results.iter().map(|it| &*it.1).collect();
    row("timed out or failed", &rows, Result::is_err);
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_third_commit_by_hash_is_aside() {
        let fixes = super::labels().unwrap();
        assert!(fixes.is_sorted_by_key(|it| it.name.rsplit('-').next()));
        for (number, fix) in (1..).zip(&fixes) {
            assert_eq!(fix.is_aside, number % 3 == 0, "{}", fix.name);
        }
    }
}
