//! The marked C files in `tests/cases`. `docs/contributing.md` explains the marks.

use std::path::Path;

use ambit_harness::command::{Ambit, Checked, Shown};
use ambit_harness::corpus::repository;

const BEST_TO_WORST: [&str; 6] = [
    "unreachable",
    "safe",
    "requires",
    "unknown",
    "warning",
    "error",
];

/// What was found instead of a mark, if it does not hold.
fn miss(mark: &str, line: usize, checked: &Checked, shown: &Shown) -> Option<String> {
    let (word, rest) = mark.split_once(' ').unwrap_or((mark, ""));
    let checks = || checked.checks.iter().filter(|check| check.line == line);
    let found = match word {
        "read" | "write" => {
            let name = rest.split(':').next().unwrap();
            let values = shown
                .values
                .iter()
                .filter(|it| (it.line, it.role.as_str(), it.name.as_str()) == (line, word, name));
            let range = |min: &Option<String>, max: &Option<String>| match (min, max) {
                (Some(min), Some(max)) => format!("{name}: {min}..{max}"),
                _ => format!("{name}: none"),
            };
            let mut ranges: Vec<_> = values.map(|it| range(&it.min, &it.max)).collect();
            ranges.dedup();
            ranges.join(" and ")
        }
        "hint" => {
            let labels: Vec<_> = shown
                .hints
                .iter()
                .filter(|it| it.line == line)
                .map(|it| it.label.as_str())
                .collect();
            if labels.is_empty() {
                "none".to_owned()
            } else {
                labels.join(" and ")
            }
        }
        "says" => checks()
            .map(|it| it.message.clone())
            .max_by_key(|message| message == rest)
            .unwrap_or_default(),
        "status" => checked
            .functions
            .iter()
            .find(|it| it.line == line)
            .map(|it| it.status.clone())
            .unwrap_or_default(),
        "problem" => {
            let messages: Vec<_> = checked
                .problems
                .iter()
                .filter(|it| it.line == line)
                .map(|it| it.message.as_str())
                .collect();
            return (messages.len() != 1 || !messages[0].contains(rest))
                .then(|| format!("{messages:?}"));
        }
        _ => {
            let ranks = checks()
                .filter(|it| it.kind == rest)
                .map(|check| BEST_TO_WORST.iter().position(|it| *it == check.verdict));
            let worst = ranks
                .flatten()
                .max()
                .map_or("no such check", |rank| BEST_TO_WORST[rank]);
            let holds = match word {
                "proved" => BEST_TO_WORST[..2].contains(&worst),
                "unproved" => BEST_TO_WORST[2..].contains(&worst),
                _ => worst == word,
            };
            return (!holds).then(|| worst.to_owned());
        }
    };
    (found != rest).then_some(found)
}

fn misses(ambit: &Ambit, path: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap();
    let options = text
        .lines()
        .next()
        .and_then(|first| first.strip_prefix("// options: "))
        .unwrap_or("");
    let ambit = ambit
        .with(ambit_harness::command::ALL_HINTS)
        .with(options.split_whitespace());
    let (checked, shown) = (ambit.check(path).unwrap(), ambit.show(path).unwrap());
    let mut misses = Vec::new();
    for (line, code) in (1..).zip(text.lines()) {
        let marks: Vec<&str> = code
            .trim_start()
            .split_once(" // ")
            .map_or(Vec::new(), |(_, marks)| marks.split("; ").collect());
        let has = |words: &[&str]| {
            marks
                .iter()
                .any(|mark| words.iter().any(|word| mark.starts_with(word)))
        };
        let mut found: Vec<_> = marks
            .iter()
            .filter_map(|mark| {
                Some(format!(
                    "{mark}, but found {}",
                    miss(mark, line, &checked, &shown)?
                ))
            })
            .collect();
        let reports = checked.checks.iter().filter(|it| {
            it.line == line
                && it.is_reported()
                && (it.kind != "leak" || text.contains(" leak"))
                && !has(&["error", "warning", "unproved"])
        });
        found.extend(reports.map(|check| format!("quiet, but found {}", check.message)));
        let problems = checked
            .problems
            .iter()
            .filter(|it| it.line == line && !has(&["problem"]));
        found.extend(problems.map(|problem| format!("no problem, but found {}", problem.message)));
        let incomplete = checked
            .functions
            .iter()
            .filter(|it| it.line == line && it.status != "analyzed" && !has(&["status"]));
        found.extend(
            incomplete.map(|function| format!("analyzed, but found {:?}", function.reason)),
        );
        misses.extend(
            found
                .iter()
                .map(|miss| format!("{}:{line}: expected {miss}", path.display())),
        );
    }
    misses
}

fn all_cases_hold(options: &[&str]) {
    let mut paths: Vec<_> = std::fs::read_dir(repository().join("tests/cases"))
        .unwrap()
        .map(|it| it.unwrap().path())
        .collect();
    paths.sort();
    let all: Vec<String> = paths
        .iter()
        .flat_map(|path| misses(&crate::ambit().with(options), path))
        .collect();
    assert!(paths.len() > 5 && all.is_empty(), "{}", all.join("\n"));
}

#[test]
fn with_the_system_headers() {
    all_cases_hold(&[]);
}

#[test]
fn with_the_built_in_headers() {
    all_cases_hold(&["--set", "compiler=none"]);
}

#[test]
fn with_the_dense_solver() {
    all_cases_hold(&["--set", "solver=dense"]);
}
