//! Holds the proofs on lists and trees against runs under AddressSanitizer and LeakSanitizer.

use std::fmt::Write;
use std::ops::Range;
use std::process::Command;

use anyhow::Result;
use rayon::prelude::*;
use regex::Regex;

use crate::command::{Ambit, Check, output_of};
use crate::generator::heaps::generate;

/// Linking with the sanitizers is the slow part.
const BATCH: usize = 20;

#[derive(Debug, Default)]
pub struct HeapTally {
    pub programs: usize,
    /// Those of which all checks of memory and leaks are proved, and those in which some run has had a fault.
    pub proved: usize,
    pub faulty: usize,
    pub violations: Vec<String>,
}

pub fn heaps(ambit: &Ambit, seeds: Range<u64>) -> Result<HeapTally> {
    let batches: Result<Vec<HeapTally>> = Vec::from_iter(seeds)
        .par_chunks(BATCH)
        .map(|it| batch(ambit, it))
        .collect();
    Ok(batches?
        .into_iter()
        .fold(HeapTally::default(), |a, b| HeapTally {
            programs: a.programs + b.programs,
            proved: a.proved + b.proved,
            faulty: a.faulty + b.faulty,
            violations: [a.violations, b.violations].concat(),
        }))
}

fn batch(ambit: &Ambit, seeds: &[u64]) -> Result<HeapTally> {
    let (folder, mut driver) = (tempfile::tempdir()?, include_str!("heaps.c").to_owned());
    let path = |seed: u64| folder.path().join(format!("heap{seed}.c"));
    for &seed in seeds {
        std::fs::write(path(seed), generate(seed))?;
        let names = ["node", "make", "insert", "destroy", "a", "run"];
        names
            .iter()
            .try_for_each(|it| writeln!(driver, "#undef {it}\n#define {it} {it}{seed}"))?;
        writeln!(driver, "#include \"heap{seed}.c\"")?;
    }
    let runs: String = seeds
        .iter()
        .map(|seed| format!("explore(run{seed}); "))
        .collect();
    std::fs::write(
        folder.path().join("driver.c"),
        format!("{driver}int main(void) {{ {runs}}}\n"),
    )?;
    output_of(Command::new("gcc").current_dir(folder.path()).args([
        "-g1",
        "-w",
        "-fsanitize=address",
        "--param=asan-instrumentation-with-call-threshold=0",
        "driver.c",
    ]))?;
    let printed = Command::new(folder.path().join("a.out"))
        .env("ASAN_OPTIONS", "fast_unwind_on_malloc=1")
        .output()?
        .stderr;
    let (printed, frame) = (
        String::from_utf8_lossy(&printed),
        Regex::new(r"heap(\d+)\.c:(\d+)")?,
    );
    anyhow::ensure!(
        !printed.contains("ReserveShadowMemoryRange failed"),
        "AddressSanitizer cannot start; lift the limit on virtual memory"
    );
    let mut tally = HeapTally {
        programs: seeds.len(),
        ..HeapTally::default()
    };
    for &seed in seeds {
        let checks = ambit.with(["--entry", "run"]).check(&path(seed))?.checks;
        let is_open = |it: &&Check| {
            !it.is_proved()
                && it.verdict != "requires"
                && !["signed-overflow", "termination"].contains(&it.kind.as_str())
        };
        // The first stack after each heading is that of the fault, or of the allocation that is lost.
        let faults = printed
            .split("\n\n")
            .flat_map(|it| it.split("freed by").take(1))
            .filter(|it| it.contains("ERROR: AddressSanitizer") || it.contains("leak of"));
        let stacks = faults.map(|fault| {
            let own = frame
                .captures_iter(fault)
                .filter(|it| it[1] == seed.to_string());
            (
                fault.contains("leak of"),
                own.filter_map(|it| it[2].parse().ok())
                    .collect::<Vec<usize>>(),
            )
        });
        let stacks: Vec<_> = stacks.filter(|it| !it.1.is_empty()).collect();
        for (is_leak, lines) in &stacks {
            if !checks.iter().filter(is_open).any(|it| {
                (it.kind == "leak") == *is_leak
                    && (lines.contains(&it.line)
                        || it
                            .origin
                            .as_ref()
                            .is_some_and(|it| lines.contains(&it.line)))
            }) {
                tally.violations.push(format!(
                    "seed {seed}: a {} at the proved lines {lines:?}",
                    if *is_leak { "leak" } else { "trap" }
                ));
            }
        }
        tally.proved += usize::from(checks.iter().find(is_open).is_none());
        tally.faulty += usize::from(!stacks.is_empty());
    }
    Ok(tally)
}
