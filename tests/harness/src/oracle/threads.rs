//! Programs with threads, run under ThreadSanitizer with pauses between their lines: no value may leave its range, and
//! no race may be at a proved check.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::ops::Range;
use std::process::Command;

use anyhow::Result;
use rayon::prelude::*;
use regex::Regex;

use super::{Tally, Tamper};
use crate::command::{Ambit, Shown, output_of};
use crate::generator::generate_threads;

/// Linking is the slow part, so several programs share one binary.
const BATCH: usize = 20;

pub fn threads(ambit: &Ambit, seeds: Range<u64>, tamper: Tamper) -> Result<Tally> {
    let (ambit, seeds) = (ambit.with(["--entry", "main"]), Vec::from_iter(seeds));
    seeds
        .par_chunks(BATCH)
        .map(|it| batch(&ambit, it, tamper))
        .try_reduce(Tally::default, |a, b| Ok(a.merge(b)))
}

fn batch(ambit: &Ambit, seeds: &[u64], tamper: Tamper) -> Result<Tally> {
    let (folder, mut tally) = (
        tempfile::tempdir()?,
        Tally {
            programs: seeds.len(),
            ..Tally::default()
        },
    );
    let (mut driver, mut all) = (include_str!("schedules.c").to_owned(), Vec::new());
    // Each program gets names of its own.
    let names = Regex::new(
        r"\b(m\d|g\d|work\d|table|cells|pointer|box|boxes|enter|leave|set|handle|main|gate|changed|ready|result|queues?|clients?|clear|make|fill|produce)\b",
    )?;
    for seed in seeds {
        let (path, text) = (
            folder.path().join(format!("threads{seed}.c")),
            generate_threads(*seed),
        );
        std::fs::write(&path, &text)?;
        let mut shown = ambit.show(&path)?;
        tamper(&mut shown);
        let probed = probed(&text, &shown, &mut tally);
        writeln!(
            driver,
            "#line 1 \"threads{seed}.c\"\n{}",
            names.replace_all(&probed, format!("${{1}}_{seed}"))
        )?;
        tally.places += shown
            .checked
            .checks
            .iter()
            .filter(|it| it.kind == "data-race" && it.is_proved())
            .count();
        all.push((format!("threads{seed}.c"), shown));
    }
    let calls: String = seeds
        .iter()
        .map(|it| format!("explore(main_{it}); "))
        .collect();
    let [source, program] = ["driver.c", "program"].map(|it| folder.path().join(it));
    std::fs::write(&source, format!("{driver}int main(void) {{ {calls}}}\n"))?;
    output_of(
        Command::new("gcc")
            .args(["-w", "-g1", "-fsanitize=thread", "-pthread", "-o"])
            .arg(&program)
            .arg(&source),
    )?;
    let options = "exitcode=0 atexit_sleep_ms=0 report_thread_leaks=0 report_signal_unsafe=0 suppress_equal_addresses=0";
    let output = Command::new(&program)
        .env("TSAN_OPTIONS", options)
        .output()?;
    let log = String::from_utf8_lossy(&output.stderr);
    anyhow::ensure!(
        output.status.success(),
        "the driver ended with {}: {log}",
        output.status
    );
    tally.violations.extend(
        log.lines()
            .filter(|it| it.contains("is outside its range"))
            .map(str::to_owned),
    );
    let access =
        Regex::new(r"(?i)(?:read|write) of size.*\n(?:.*\n)??.*[ /](threads\d+\.c):(\d+)")?;
    let races: BTreeSet<(&str, usize)> = access
        .captures_iter(&log)
        .map(|it| it.extract().1)
        .map(|[file, line]| (file, line.parse().unwrap_or(0)))
        .collect();
    tally.traps = races.len();
    for (file, line) in races {
        let checks = all
            .iter()
            .filter(|it| it.0 == file)
            .flat_map(|it| &it.1.checked.checks);
        if checks
            .filter(|it| it.line == line && it.kind == "data-race")
            .all(|it| it.is_proved())
        {
            tally
                .violations
                .push(format!("{file}:{line}: a race where every check is proved"));
        }
    }
    Ok(tally)
}

/// Lines keep their numbers.
fn probed(text: &str, shown: &Shown, tally: &mut Tally) -> String {
    let probe = |(number, line): (usize, &str)| {
        let value = shown
            .values
            .iter()
            .find(|it| it.line == number && it.name == "seen");
        let (min, max) = value
            .and_then(|it| it.min.as_deref().zip(it.max.as_deref()))
            .unwrap_or(("1", "0"));
        match () {
            _ if line.contains("int seen =") => {
                tally.reads += 1;
                tally.narrow_reads += usize::from((min, max) != ("-2147483648", "2147483647"));
                format!("{line} within(seen, {min}L, {max}L, __FILE__, __LINE__);\n")
            }
            _ if line.starts_with(['g', 'e', 'l', 'r']) && line.ends_with(';') => {
                format!("{line} hesitate();\n")
            }
            _ => format!("{line}\n"),
        }
    };
    (1..).zip(text.lines()).map(probe).collect()
}
