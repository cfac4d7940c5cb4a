//! What the oracle is fed: Csmith's programs, our own generator's, and real libraries at work.

use std::fmt::Write;
use std::ops::Range;
use std::process::Command;

use anyhow::Result;
use rayon::prelude::*;

use super::{Experiment, Tally, Tamper, Workload};
use crate::command::{Ambit, output_of};
use crate::corpus::Library;
use crate::gcc::preprocessed;
use crate::generator::generate;

/// Linking with the sanitizers is the slow part, so several programs share one binary.
const BATCH: usize = 10;

pub fn csmith(ambit: &Ambit, seeds: Range<u64>) -> Result<Tally> {
    let tallies = seeds.into_par_iter().map(|seed| {
        let mut experiment = Experiment::new()?;
        let source = experiment.folder.path().join("csmith.c");
        output_of(
            Command::new("csmith")
                .current_dir(experiment.folder.path())
                .args(["--seed", &seed.to_string(), "-o"])
                .arg(&source),
        )?;
        let text = preprocessed(&source, &["-I/usr/include/csmith".to_owned()])?;
        let probed = experiment.add(
            &ambit.with(["--entry", "main"]),
            &format!("csmith{seed}"),
            &text,
            false,
            |_| {},
        )?;
        experiment.run(&[probed], &[], 3_000_000)
    });
    tallies.try_reduce(Tally::default, |a, b| Ok(a.merge(b)))
}

/// These programs may have undefined behaviour, so they run under the sanitizers, many times each.
pub fn generated(ambit: &Ambit, seeds: impl Iterator<Item = u64>, tamper: Tamper) -> Result<Tally> {
    let seeds: Vec<u64> = seeds.collect();
    let tallies = seeds.par_chunks(BATCH).map(|seeds| {
        let mut experiment = Experiment::new()?;
        let mut driver = include_str!("driver.c").to_owned();
        for &seed in seeds {
            let probed = experiment.add(
                ambit,
                &format!("generated{seed}"),
                &generate(seed),
                true,
                tamper,
            )?;
            writeln!(driver, "#include \"{}\"", probed.display())?;
        }
        let runs: String = seeds
            .iter()
            .map(|seed| format!("explore(run{seed}); "))
            .collect();
        let path = experiment.folder.path().join("driver.c");
        std::fs::write(&path, format!("{driver}int main(void) {{ {runs}}}\n"))?;
        let sanitizers = "-fsanitize=address,undefined,float-cast-overflow,bounds-strict";
        experiment.run(
            &[path],
            &[
                "-g1",
                "-fno-builtin",
                // Calls compile faster than the inline form of the same checks.
                "--param=asan-instrumentation-with-call-threshold=0",
                sanitizers,
                "-fno-sanitize=shift-base",
                "-fno-sanitize-recover=all",
            ],
            20_000,
        )
    });
    tallies.try_reduce(Tally::default, |a, b| Ok(a.merge(b)))
}

/// zlib, Lua or littlefs, driven by its workload.
pub fn library(ambit: &Ambit, library: &Library) -> Result<Tally> {
    let mut experiment = Experiment::new()?;
    let mut sources = Vec::new();
    for file in &library.files {
        let label = file.file_stem().unwrap_or_default().to_string_lossy();
        sources.push(experiment.add(
            ambit,
            &label,
            &preprocessed(file, &library.flags)?,
            false,
            |_| {},
        )?);
    }
    sources.push(Workload::of(library)?.write(experiment.folder.path())?);
    experiment.run(
        &sources,
        &[&format!("-I{}", library.folder().display())],
        1 << 60,
    )
}
