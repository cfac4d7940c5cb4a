//! Time and memory, each as a ratio to a peer's in the same run. The output is a Markdown table.

mod batch;
mod editing;
mod extremes;
mod large;
mod octagons;
mod reuse;
mod scaling;
mod solvers;

use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};
pub use extremes::limits;
pub use large::{Project, large};
use wait4::Wait4;

use crate::command::Ambit;
use crate::corpus::libraries;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Part {
    /// The server against clangd
    Editing,
    /// The server's memory over 5,000 edits
    Growth,
    /// `ambit check` against `gcc -O2`, and on one thread against two
    Batch,
    /// Runs and openings that find earlier results in the store
    Reuse,
    /// Ten times the input
    Scaling,
    /// Ten times the options, states or table entries
    Chains,
    /// The sparse solver against the dense one
    Solvers,
    /// Our octagon against a plain matrix
    Octagons,
}

/// What a program took, in seconds and megabytes.
struct Usage {
    wall: f64,
    cpu: f64,
    memory: f64,
    output: Vec<u8>,
}

/// No parts means all, and so does no library.
pub fn compare(ambit: &Ambit, parts: &[Part], only: &[String]) -> Result<()> {
    let has = |part: Part| parts.is_empty() || parts.contains(&part);
    println!("| Benchmark | Input | Ambit | Peer | Ratio |\n|---|---|--:|--:|--:|");
    let edited = ["deflate.c", "lvm.c", "lfs.c", "sqlite3.c"];
    for (library, name) in libraries()?.iter().zip(edited) {
        if only.is_empty() || only.iter().any(|it| it.eq_ignore_ascii_case(library.name)) {
            if has(Part::Editing) {
                editing::compare(ambit, library, name)?;
            }
            if has(Part::Growth) && library.name == "zlib" {
                editing::growth(ambit, library, name)?;
            }
            if has(Part::Batch) {
                batch::compare(ambit, library)?;
            }
            if has(Part::Reuse) {
                reuse::compare(ambit, library, name)?;
            }
            if has(Part::Solvers) {
                solvers::compare(library)?;
            }
        }
    }
    if has(Part::Scaling) {
        scaling::compare(ambit)?;
    }
    if has(Part::Chains) {
        scaling::compare_chains(ambit)?;
    }
    if has(Part::Octagons) {
        octagons::compare();
    }
    Ok(())
}

fn row(benchmark: &str, input: &str, unit: &str, [ours, theirs]: [f64; 2]) {
    let spelled = |it: f64| {
        let decimals = [100.0, 1.0].iter().filter(|&&bound| it < bound).count();
        format!("{it:.decimals$} {unit}")
    };
    println!(
        "| {benchmark} | {input} | {} | {} | {:.2} |",
        spelled(ours),
        spelled(theirs),
        ours / theirs
    );
}

/// Runs a program that may exit with 0 or 1.
fn usage(command: &mut Command) -> Result<Usage> {
    let (output, start) = (tempfile::NamedTempFile::new()?, Instant::now());
    let used = command
        .stdout(output.reopen()?)
        .stderr(Stdio::null())
        .spawn()?
        .wait4()?;
    ensure!(
        matches!(used.status.code(), Some(0 | 1)),
        "{command:?} failed"
    );
    Ok(Usage {
        wall: start.elapsed().as_secs_f64(),
        cpu: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        memory: used.rusage.maxrss as f64 / f64::from(1 << 20),
        output: std::fs::read(output)?,
    })
}
