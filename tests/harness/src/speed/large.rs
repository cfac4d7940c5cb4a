//! A large project with a compile database: on the command line, in the server, and through a cluster.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::{row, usage};
use crate::buildbox::BuildBox;
use crate::client::{Client, replacement, settling};
use crate::command::Ambit;
use crate::peers::clangd;

const WORKERS: usize = 64;
const EDITS: usize = 15;
const FAULT: &str = " (void)(1 / 0);";

#[derive(clap::Args)]
pub struct Project {
    folder: PathBuf,
    /// A file to edit in the server, from the folder. A body's brace must start its line
    #[arg(long)]
    edit: Option<PathBuf>,
    /// Make the cold run through BuildBox
    #[arg(long)]
    remote: bool,
}

pub fn large(ambit: &Ambit, project: &Project) -> Result<()> {
    let (scratch, folder) = (tempfile::tempdir()?, project.folder.canonicalize()?);
    let (cache, log) = (scratch.path().join("cache"), scratch.path().join("log"));
    let check = || {
        let mut command = Command::new(&ambit.program);
        command
            .args(["check", "--cache"])
            .arg(&cache)
            .current_dir(&folder);
        command
    };
    let (cluster, mut first) = (project.remote.then(BuildBox::start).transpose()?, check());
    if let Some(cluster) = &cluster {
        first
            .args(["--remote", &cluster.url(), "--remote-log"])
            .arg(&log);
    }
    let cold = usage(&mut first)?;
    println!(
        "{}",
        String::from_utf8_lossy(&cold.output)
            .lines()
            .last()
            .unwrap_or_default()
    );
    println!(
        "Cold: {:.0} s, {:.0} s of CPU, {:.0} MB; output {:016x}",
        cold.wall,
        cold.cpu,
        cold.memory,
        hash(&cold.output)
    );
    println!(
        "The store: {} MB",
        cache.join("results-1.sqlite").metadata()?.len() / 1_000_000
    );
    if cluster.is_some() {
        speed_up(&std::fs::read_to_string(&log)?)?;
    }
    let again = usage(&mut check())?;
    ensure!(again.output == cold.output, "a second run differs");
    row(
        "CPU time again with nothing changed, against a cold run",
        "",
        "s",
        [again.cpu, cold.cpu],
    );
    let Some(path) = project.edit.as_ref().map(|it| folder.join(it)) else {
        return Ok(());
    };
    let ours = edit(
        Command::new(&ambit.program)
            .args(["lsp", "--cache"])
            .arg(&cache),
        &path,
        true,
    )?;
    let theirs = edit(
        Command::new(clangd()?).arg("--background-index=false"),
        &path,
        false,
    )?;
    row("Edit to squiggle", "", "ms", [ours.0, theirs.0]);
    row("Peak memory of the server", "", "MB", [ours.1, theirs.1]);
    Ok(())
}

fn hash(bytes: &[u8]) -> u64 {
    std::hash::BuildHasher::hash_one(
        &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default(),
        bytes,
    )
}

/// Each wave waits for the one before. In a wave, the longest action goes to the worker with the least to do.
fn speed_up(log: &str) -> Result<()> {
    let mut waves = BTreeMap::<u64, Vec<f64>>::new();
    for line in log.lines() {
        let action: Value = serde_json::from_str(line)?;
        waves
            .entry(action["wave"].as_u64().context("no wave")?)
            .or_default()
            .push(action["seconds"].as_f64().context("no time")?);
    }
    let length = |times: &mut Vec<f64>| {
        let mut workers = [0.0f64; WORKERS];
        times.sort_by(|a, b| b.total_cmp(a));
        for time in times {
            workers[0] += *time;
            workers.sort_by(f64::total_cmp);
        }
        workers[WORKERS - 1]
    };
    let (all, spread): (f64, f64) = (
        waves.values().flatten().sum(),
        waves.values_mut().map(length).sum(),
    );
    println!(
        "{} actions in {} waves: {all:.0} s in all, and {spread:.0} s on {WORKERS} workers, computed: ×{:.1}",
        log.lines().count(),
        waves.len(),
        all / spread
    );
    Ok(())
}

/// The median time to a squiggle once the project has been read, and the peak memory.
fn edit(server: &mut Command, path: &std::path::Path, is_ambit: bool) -> Result<(f64, f64)> {
    let (mut client, text) = (
        Client::start(server, settling())?,
        std::fs::read_to_string(path)?,
    );
    let method = if is_ambit {
        "ambit/status"
    } else {
        "textDocument/publishDiagnostics"
    };
    let settle = |client: &mut Client, version: usize| {
        client
            .wait_for(|it| it["method"] == method && it["params"]["version"] == version)
            .map(drop)
    };
    let (start, mut times) = (Instant::now(), Vec::new());
    client.open(path, &text)?;
    settle(&mut client, 0)?;
    if is_ambit {
        // The second status is that of the file in its project.
        client.forget();
        settle(&mut client, 0)?;
        println!(
            "The server has read the project after {:.0} s",
            start.elapsed().as_secs_f64()
        );
    }
    let bodies = text
        .lines()
        .enumerate()
        .filter(|it| it.1 == "{")
        .map(|it| it.0);
    for (round, line) in bodies.take(EDITS).enumerate() {
        client.forget();
        let start = Instant::now();
        client.change(
            path,
            2 * round + 1,
            replacement((line, 1), (line, 1), FAULT),
        )?;
        client.diagnostics(path, 2 * round + 1, |all| {
            all.iter().any(|it| it["range"]["start"]["line"] == line)
        })?;
        times.push(start.elapsed().as_secs_f64() * 1000.0);
        client.change(
            path,
            2 * round + 2,
            replacement((line, 1), (line, 1 + FAULT.len()), ""),
        )?;
        if is_ambit {
            std::thread::sleep(std::time::Duration::from_millis(150))
        } else {
            settle(&mut client, 2 * round + 2)?
        }
    }
    times.sort_by(f64::total_cmp);
    Ok((
        *times
            .get(times.len() / 2)
            .context("no line is a lone brace")?,
        client.peak_memory()?,
    ))
}
