//! A large project with a compile database: on the command line, in the server, and through a cluster.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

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
    row("Edit until all has settled", "", "ms", [ours.1, theirs.1]);
    row("Peak memory of the server", "", "MB", [ours.2, theirs.2]);
    Ok(())
}

fn hash(bytes: &[u8]) -> u64 {
    std::hash::BuildHasher::hash_one(
        &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default(),
        bytes,
    )
}

/// An action starts once those that it comes after have ended and a worker is free, in the order of the ids. The second pass waits for the first.
fn speed_up(log: &str) -> Result<()> {
    let mut passes = BTreeMap::<u64, BTreeMap<u64, (f64, Vec<u64>)>>::new();
    for line in log.lines() {
        let action: Value = serde_json::from_str(line)?;
        let number = |key: &str| action[key].as_u64().with_context(|| format!("no {key}"));
        let own = (
            action["seconds"].as_f64().context("no time")?,
            serde_json::from_value(action["after"].clone())?,
        );
        passes
            .entry(number("pass")?)
            .or_default()
            .insert(number("id")?, own);
    }
    let length = |workers: usize| {
        passes
            .values()
            .map(|it| length_of(it, workers))
            .sum::<f64>()
    };
    let (all, spread) = (length(1), length(WORKERS));
    println!(
        "{} actions: {all:.0} s in all, and {spread:.1} s on {WORKERS} workers, computed: ×{:.1}",
        log.lines().count(),
        all / spread
    );
    Ok(())
}

fn length_of(actions: &BTreeMap<u64, (f64, Vec<u64>)>, workers: usize) -> f64 {
    let (mut waits, mut dependents) = (BTreeMap::new(), BTreeMap::<u64, Vec<u64>>::new());
    for (&id, (_, after)) in actions {
        let needed = after.iter().filter(|it| actions.contains_key(it));
        waits.insert(id, needed.clone().count());
        needed.for_each(|&it| dependents.entry(it).or_default().push(id));
    }
    let mut ready = BTreeSet::from_iter(waits.iter().filter(|it| *it.1 == 0).map(|it| *it.0));
    let (mut running, mut now) = (BTreeSet::new(), Duration::ZERO);
    loop {
        while running.len() < workers
            && let Some(id) = ready.pop_first()
        {
            running.insert((now + Duration::from_secs_f64(actions[&id].0), id));
        }
        let Some((end, id)) = running.pop_first() else {
            return now.as_secs_f64();
        };
        now = end;
        for &next in dependents.get(&id).into_iter().flatten() {
            ready.extend(
                (*waits.entry(next).and_modify(|it| *it -= 1).or_default() == 0).then_some(next),
            );
        }
    }
}

/// The median times to a squiggle and until all has settled, once the project has been read, and the peak memory.
fn edit(server: &mut Command, path: &std::path::Path, is_ambit: bool) -> Result<(f64, f64, f64)> {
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
    let (start, mut times, mut settlings) = (Instant::now(), Vec::new(), Vec::new());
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
        let start = Instant::now();
        settle(&mut client, 2 * round + 2)?;
        settlings.push(start.elapsed().as_secs_f64() * 1000.0);
    }
    let median = |mut all: Vec<f64>| {
        all.sort_by(f64::total_cmp);
        all.get(all.len() / 2)
            .copied()
            .context("no line is a lone brace")
    };
    Ok((median(times)?, median(settlings)?, client.peak_memory()?))
}
