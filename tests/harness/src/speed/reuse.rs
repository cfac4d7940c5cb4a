//! Runs that find the results of earlier ones in the store.

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

use super::{Usage, row, usage};
use crate::client::{Client, settling};
use crate::command::Ambit;
use crate::corpus::Library;
use crate::gcc::function_lines;
use crate::peers::clangd;

const EDITS: usize = 7;
/// It changes a function's code, and not what the function does for its callers.
const STATEMENT: &str = " { int probe = 0; while (probe < 3) probe++; }";

pub fn compare(ambit: &Ambit, library: &Library, opened: &str) -> Result<()> {
    let (folder, name) = (tempfile::tempdir()?, library.name);
    let (here, cache) = (folder.path(), folder.path().join(".cache"));
    for entry in std::fs::read_dir(library.folder())?
        .flatten()
        .filter(|it| it.path().is_file())
    {
        std::fs::copy(entry.path(), here.join(entry.file_name()))?;
    }
    std::fs::write(here.join("compile_flags.txt"), library.flags.join("\n"))?;
    let files = Vec::from_iter(library.files.iter().filter_map(|it| it.file_name()));
    let check = |options: &[&str]| -> Result<Usage> {
        usage(
            Command::new(&ambit.program)
                .arg("check")
                .args(&files)
                .args(options)
                .current_dir(here),
        )
    };
    let stored = || check(&["--cache", ".cache"]);
    let cold = stored()?;
    let again = stored()?;
    ensure!(again.output == cold.output, "a second run differs");
    row(
        "CPU time again with nothing changed, against a cold run",
        name,
        "s",
        [again.cpu, cold.cpu],
    );
    println!(
        "| The store | {name} | {} MB | | |",
        cache.join("results-1.sqlite").metadata()?.len() / 1_000_000
    );

    let mut functions = Vec::new();
    for file in &files {
        functions.extend(
            function_lines("gcc", &here.join(file), &library.flags)?
                .into_iter()
                .map(|line| (here.join(file), line)),
        );
    }
    let (mut times, mut last) = (Vec::new(), cold.output);
    // Each edit is on the line of the brace, and so moves no other function.
    for (file, line) in fastrand::Rng::with_seed(1).choose_multiple(functions, EDITS) {
        let mut text = std::fs::read_to_string(&file)?;
        let heading = text
            .split_inclusive('\n')
            .take(line - 1)
            .map(str::len)
            .sum::<usize>();
        text.insert_str(
            heading + text[heading..].find('{').context("it has no body")? + 1,
            STATEMENT,
        );
        std::fs::write(&file, text)?;
        let edited = stored()?;
        times.push(edited.cpu);
        last = edited.output;
    }
    times.sort_by(f64::total_cmp);
    row(
        "CPU time with one function edited, median, against a cold run",
        name,
        "s",
        [times[EDITS / 2], cold.cpu],
    );
    row("The same, worst", name, "s", [times[EDITS - 1], cold.cpu]);
    let plain = check(&["--no-cache"])?;
    ensure!(
        plain.output == last,
        "a run with the store differs from one without"
    );
    row(
        "CPU time of a cold run, against one with `--no-cache`",
        name,
        "s",
        [cold.cpu, plain.cpu],
    );

    let (path, mut server) = (here.join(opened), Command::new(&ambit.program));
    server.args(["lsp", "--cache"]).arg(&cache);
    until_settled(&mut server, &path, "ambit/status")?;
    let ours = until_settled(&mut server, &path, "ambit/status")?;
    let theirs = until_settled(
        Command::new(clangd()?).arg("--background-index=false"),
        &path,
        "textDocument/publishDiagnostics",
    )?;
    row(
        "Opening again until it has settled, against clangd",
        &format!("`{opened}`"),
        "s",
        [ours, theirs],
    );
    Ok(())
}

fn until_settled(server: &mut Command, path: &Path, method: &str) -> Result<f64> {
    let (mut client, text) = (
        Client::start(server, settling())?,
        std::fs::read_to_string(path)?,
    );
    let start = Instant::now();
    client.open(path, &text)?;
    client.wait_for(|it| it["method"] == method)?;
    let time = start.elapsed().as_secs_f64();
    client.shut_down()?;
    Ok(time)
}
