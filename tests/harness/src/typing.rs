//! The time from an edit to its squiggle, for Ambit and for clangd on the same edits.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde_json::{Value, json};

use crate::client::{Client, replacement};
use crate::command::Ambit;
use crate::corpus::Library;
use crate::peers::clangd;

const FAULT: &str = " (void)(1 / 0);";
/// Lets each server finish its background work, as it would between a person's edits.
const PAUSE: Duration = Duration::from_millis(150);

/// The sorted times in milliseconds, of Ambit and of clangd.
pub fn compare(
    ambit: &Ambit,
    library: &Library,
    name: &str,
    edits: usize,
) -> Result<[Vec<f64>; 2]> {
    let scratch = tempfile::tempdir()?;
    let file = scratch.path().join(name);
    let text = std::fs::read_to_string(library.folder().join(name))?;
    std::fs::write(&file, &text)?;
    let flags = [library.flags.clone(), vec![format!("-I{}", library.folder().display())]].concat();
    std::fs::write(scratch.path().join("compile_flags.txt"), flags.join("\n"))?;

    let lines: Vec<&str> = text.lines().collect();
    let functions = ambit.check(&file)?.functions;
    let brace_after =
        |line: usize| (line..lines.len()).find_map(|at| Some((at, lines[at].find('{')? + 1)));
    let mut random = fastrand::Rng::with_seed(1);
    let places: Vec<_> =
        (0..edits).filter_map(|_| brace_after(random.choice(&functions)?.line - 1)).collect();

    let ours = time(Command::new(&ambit.program).arg("lsp"), &file, &text, &places)?;
    Ok([
        ours,
        time(Command::new(clangd()?).arg("--background-index=false"), &file, &text, &places)?,
    ])
}

fn time(
    server: &mut Command,
    file: &Path,
    text: &str,
    places: &[(usize, usize)],
) -> Result<Vec<f64>> {
    let capabilities =
        json!({ "textDocument": { "publishDiagnostics": { "versionSupport": true } } });
    let mut client = Client::start(server, capabilities)?;
    client.open(file, text)?;
    client.diagnostics(file, 0, |_| true)?;
    let mut times = Vec::new();
    for (round, &place) in places.iter().enumerate() {
        let is_fault = |it: &Value| {
            it["range"]["start"]["line"] == place.0
                && it["message"].as_str().is_some_and(|it| it.contains("by zero"))
        };
        std::thread::sleep(PAUSE);
        let start = Instant::now();
        client.change(file, 2 * round + 1, replacement(place, place, FAULT))?;
        client.diagnostics(file, 2 * round + 1, |all| all.iter().any(is_fault))?;
        times.push(start.elapsed().as_secs_f64() * 1000.0);
        client.change(
            file,
            2 * round + 2,
            replacement(place, (place.0, place.1 + FAULT.len()), ""),
        )?;
        client.diagnostics(file, 2 * round + 2, |_| true)?;
    }
    times.sort_by(f64::total_cmp);
    Ok(times)
}
