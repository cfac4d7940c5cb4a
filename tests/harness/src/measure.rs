//! Measures the figures in `docs/measurements.md`, on the `ambit` that was built beside it.

use std::collections::{BTreeMap, BTreeSet};

use ambit_harness::command::Ambit;
use ambit_harness::corpus::{Library, libraries};
use ambit_harness::gcc::{self, Comparison};
use ambit_harness::generator::{FIRST_WITH_CONTRACTS, generate, is_about_records};
use ambit_harness::oracle::{self, Tally, Workload};
use ambit_harness::{fixes, guards, planted, refinements, speed, storm, suites, targets};
use anyhow::{Result, ensure};
use clap::{Args, Parser};

#[derive(Parser)]
enum Measure {
    /// Functions analyzed and verdicts, on zlib, Lua, littlefs and SQLite
    Libraries,
    /// Tokens and layouts against gcc's, on the same four
    FrontEnd,
    /// littlefs and random records with five sets of headers, against each one's compiler
    Targets,
    /// Time and memory on extreme inputs, on the command line and in the server
    Limits,
    /// Random edits, requests and cancellations against the server
    Storm {
        count: usize,
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    /// The oracle on Csmith's programs
    Csmith(Seeds),
    /// The oracle on programs with threads, under ThreadSanitizer
    Threads(Seeds),
    /// The oracle on our own generator's programs
    Generated {
        #[command(flatten)]
        seeds: Seeds,
        /// Only the programs about records
        #[arg(long)]
        records: bool,
        /// The programs with declared contracts instead
        #[arg(long, conflicts_with = "records")]
        contracts: bool,
    },
    /// The oracle on programs with lists and trees
    Heaps(Seeds),
    /// The oracle on zlib, Lua and littlefs at work
    Workloads(Chosen),
    /// The inferred preconditions of the same three, evaluated at each call
    Preconditions(Chosen),
    /// Time and memory, beside clangd's and gcc's
    Speed {
        /// Only these parts
        parts: Vec<speed::Part>,
        /// Only these of the four libraries
        #[arg(long)]
        only: Vec<String>,
    },
    /// Time and memory on a large project
    Large(speed::Project),
    /// Checks proved and time with each refinement, on a folder of closed programs and three libraries
    Refinements { programs: std::path::PathBuf },
    /// The score on a public suite
    Suite {
        name: suites::Suite,
        checkout: std::path::PathBuf,
    },
    /// Real bugs whose fix takes a report away
    Fixes(fixes::Options),
    /// The sizes of guards and their time, with and without simplification
    GuardSizes,
    /// The reports on the four libraries, with and without guards
    GuardReports,
    /// Null checks removed from the four libraries, and how many of them are missed
    Planted {
        #[arg(long, default_value_t = 200)]
        count: usize,
        /// How many also go to gcc's and Clang's analyzers
        #[arg(long, default_value_t = 20)]
        sample: usize,
        #[arg(long, default_value_t = 1)]
        seed: u64,
    },
    /// Print the generator's program for a seed
    Program { seed: u64 },
}

#[derive(Args)]
struct Seeds {
    count: u64,
    #[arg(long, default_value_t = 1)]
    first: u64,
    /// A setting for Ambit
    #[arg(long)]
    set: Vec<String>,
}

#[derive(Args)]
struct Chosen {
    /// Only these of the three libraries
    #[arg(long, value_parser = ["zlib", "Lua", "littlefs"])]
    only: Vec<String>,
}

impl Chosen {
    fn each(&self, measure: impl Fn(&Library) -> Result<()>) -> Result<()> {
        for library in &libraries()?[..3] {
            if self.only.is_empty() || self.only.iter().any(|it| it == library.name) {
                println!("{}:", library.name);
                measure(library)?;
            }
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    // SAFETY: no other thread has started. What measures the store names a folder.
    unsafe { std::env::set_var("AMBIT_CACHE", "off") };
    let ambit = Ambit::new(std::env::current_exe()?.with_file_name("ambit"));
    let configured = |seeds: &Seeds| {
        ambit
            .with(seeds.set.iter().flat_map(|it| ["--set", it]))
            .with(["-j", "1"])
    };
    match Measure::parse() {
        Measure::Libraries => libraries()?
            .iter()
            .try_for_each(|library| verdicts(&ambit, library)),
        Measure::FrontEnd => libraries()?.iter().try_for_each(front_end),
        Measure::Targets => targets::compare(&ambit, &libraries()?[2]),
        Measure::Limits => speed::limits(&ambit),
        Measure::Storm { count, seed } => {
            println!("{:?}", storm::run(&ambit, count, seed)?);
            Ok(())
        }
        Measure::Threads(it) => conclude(oracle::threads(
            &configured(&it),
            it.first..it.first + it.count,
            |_| {},
        )?),
        Measure::Csmith(it) => conclude(oracle::csmith(
            &configured(&it),
            it.first..it.first + it.count,
        )?),
        Measure::Generated {
            seeds,
            records,
            contracts,
        } => {
            let chosen = (seeds.first + u64::from(contracts) * FIRST_WITH_CONTRACTS..)
                .filter(|&it| !records || is_about_records(it));
            let chosen = chosen.take(seeds.count.try_into()?);
            conclude(oracle::generated(&configured(&seeds), chosen, |_| {})?)
        }
        Measure::Heaps(it) => {
            let tally = oracle::heaps(&configured(&it), it.first..it.first + it.count)?;
            println!("{tally:?}");
            ensure!(tally.violations.is_empty(), "the oracle found violations");
            Ok(())
        }
        Measure::Workloads(chosen) => chosen.each(|it| conclude(oracle::library(&ambit, it)?)),
        Measure::Preconditions(chosen) => chosen.each(|it| {
            println!("{}", oracle::preconditions(&ambit, it, &Workload::of(it)?)?);
            Ok(())
        }),
        Measure::Refinements { programs } => refinements::compare(&ambit, &programs),
        Measure::Suite { name, checkout } => suites::score(&ambit, name, &checkout),
        Measure::Fixes(options) => fixes::score(&ambit, &options),
        Measure::Planted {
            count,
            sample,
            seed,
        } => planted::compare(&ambit, count, sample, seed),
        Measure::GuardSizes => libraries()?.iter().try_for_each(guards::sizes),
        Measure::GuardReports => libraries()?
            .iter()
            .try_for_each(|it| guards::reports(&ambit, it)),
        Measure::Speed { parts, only } => speed::compare(&ambit, &parts, &only),
        Measure::Large(project) => speed::large(&ambit, &project),
        Measure::Program { seed } => {
            print!("{}", generate(seed));
            Ok(())
        }
    }
}

fn verdicts(ambit: &Ambit, library: &Library) -> Result<()> {
    let checked = library.check(ambit)?;
    let seen: usize = library
        .files
        .iter()
        .map(|it| Ok(gcc::function_lines("gcc", it, &library.flags)?.len()))
        .sum::<Result<_>>()?;
    let analyzed = checked.analyzed_in_sources();
    let unknown = checked.checks.iter().filter(|it| it.verdict == "unknown");
    let open: BTreeSet<_> = unknown.map(|it| (&it.file, it.line)).collect();
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    checked
        .checks
        .iter()
        .for_each(|check| *counts.entry(&check.verdict).or_default() += 1);
    let shares = counts.iter().map(|(verdict, &count)| {
        format!(
            "{count} {verdict} ({:.1}%)",
            100.0 * count as f64 / checked.checks.len() as f64
        )
    });
    let reports = checked
        .checks
        .iter()
        .filter(|check| check.is_reported())
        .count();
    println!(
        "{}: {analyzed} of gcc's {seen} functions analyzed, {} lines, {} with an unknown check",
        library.name,
        library.lines(),
        open.len()
    );
    println!(
        "  {} checks: {}",
        checked.checks.len(),
        shares.collect::<Vec<_>>().join(", ")
    );
    println!(
        "  {:.2} reports per 1,000 lines",
        1000.0 * reports as f64 / library.lines() as f64
    );
    Ok(())
}

fn front_end(library: &Library) -> Result<()> {
    let (mut tokens, mut layouts) = (Comparison::default(), Comparison::default());
    for file in &library.files {
        tokens.add(gcc::compare_tokens(file, &library.flags)?);
        layouts.add(gcc::compare_layouts("gcc", file, &library.flags)?);
    }
    for (what, comparison) in [
        ("tokens", tokens),
        ("sizes, alignments and offsets", layouts),
    ] {
        comparison
            .differences
            .iter()
            .for_each(|difference| println!("  {difference}"));
        println!(
            "{}: {} of {} {what} differ",
            library.name,
            comparison.differences.len(),
            comparison.compared
        );
    }
    Ok(())
}

fn conclude(tally: Tally) -> Result<()> {
    println!("{tally}");
    ensure!(tally.violations.is_empty(), "the oracle found violations");
    Ok(())
}
