//! Puts probes at the entries of functions in preprocessed C.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use regex::Regex;

/// For each function's name, the number and the code of each of its clauses.
pub type Probes<'a> = BTreeMap<&'a str, Vec<(usize, &'a str)>>;

const DECLARATIONS: &str = "void ambit_clause(int, int); \
    int ambit_miss(void), ambit_readable(const volatile void *, unsigned long), \
    ambit_has(__int128, __int128, __int128), ambit_room(__int128, __int128), \
    ambit_alive(__int128), ambit_freeable(__int128); \
    __int128 ambit_min(__int128, __int128), ambit_strlen(__int128);\n";

/// Writes the text with those probes that gcc accepts, and gives their numbers. It rejects one that
/// names a bit-field, or a member of a struct that is incomplete at that point.
pub fn write_probed(path: &Path, text: &str, probes: &Probes<'_>) -> Result<BTreeSet<usize>> {
    let entries = entries(text, probes)?;
    let all = entries.iter().flat_map(|it| &probes[it.1]);
    let mut kept: BTreeSet<usize> = all.map(|it| it.0).collect();
    let error = Regex::new(r"(?m)^clause(\d+):.* error: ")?;
    loop {
        let (mut probed, mut copied) = (DECLARATIONS.to_owned(), 0);
        for &(at, function) in &entries {
            probed += &text[copied..at];
            for (index, code) in probes[function].iter().filter(|it| kept.contains(&it.0)) {
                probed += &format!("\n#line 1 \"clause{index}\"\nambit_clause({index}, {code});");
            }
            probed += &format!("\n#line 1 \"{function}\"\n");
            copied = at;
        }
        std::fs::write(path, probed + &text[copied..])?;
        let output = Command::new("gcc")
            .env("LC_ALL", "C")
            .args(["-w", "-fsyntax-only"])
            .arg(path)
            .output()?;
        if output.status.success() {
            return Ok(kept);
        }
        let (log, before) = (String::from_utf8_lossy(&output.stderr), kept.len());
        for rejected in error.captures_iter(&log) {
            kept.remove(&rejected[1].parse()?);
        }
        ensure!(kept.len() < before, "`gcc` failed: {log}");
    }
}

/// The offset after the opening brace of each function that has probes.
fn entries<'a>(text: &'a str, probes: &Probes<'_>) -> Result<Vec<(usize, &'a str)>> {
    let tokens = Regex::new(r#""(\\.|[^"\\])*"|'(\\.|[^'\\])*'|[{};]"#)?;
    let name = Regex::new(r"(\w+)\)?\s*\(")?;
    let (mut entries, mut depth, mut start) = (Vec::new(), 0, 0);
    for token in tokens.find_iter(text).filter(|it| it.len() == 1) {
        let heading = text[start..token.start()].trim_end();
        if token.as_str() == "{" && depth == 0 && heading.ends_with(')') {
            let mut names = name.captures_iter(heading).filter_map(|it| it.get(1));
            let function = names.find(|it| probes.contains_key(it.as_str()));
            entries.extend(function.map(|it| (token.end(), it.as_str())));
        }
        depth += i32::from(token.as_str() == "{") - i32::from(token.as_str() == "}");
        start = token.end();
    }
    Ok(entries)
}
