//! `ambit stack`: the deepest chain of calls from each entry and handler.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use ambit_ide::{Bound, Location, StackUse, stack_use};
use ambit_workspace::{absolute, visible_entries};
use anyhow::{Result, bail};
use serde_json::json;

use super::analyze::with_linked;
use super::slice::spell;
use super::{Format, Options, print, sources};
use crate::output::terminal::{escaped_json, printable};

/// `frames` are `.su` files, or folders with them.
pub fn stack(paths: &[PathBuf], frames: &[PathBuf], options: &Options) -> Result<ExitCode> {
    options.require_text_or_json("stack")?;
    let mut configurator = options.configurator()?;
    let files = sources::find(paths, &mut configurator)?.files;
    let listings = listings(frames, &files, options)?;
    let (entries, problems) = with_linked(&files, &mut configurator, options, |db, program, _| {
        stack_use(db, program, &listings)
    })?;
    print(&if matches!(options.format, Format::Json) {
        as_json(&entries, &problems)
    } else {
        as_text(&entries, &problems)
    })?;
    Ok(ExitCode::from(u8::from(
        entries.iter().any(|it| it.bound == Bound::Unbounded),
    )))
}

/// By default those below the current folder and the build's, and those beside the sources.
fn listings(
    named: &[PathBuf],
    files: &[PathBuf],
    options: &Options,
) -> Result<Vec<(PathBuf, String)>> {
    let here = absolute(Path::new("."));
    let below = |root: &PathBuf| {
        visible_entries(root)
            .flatten()
            .map(|it| absolute(it.path()))
            .filter(|it| it.extension().is_some_and(|it| it == "su"))
            .collect::<Vec<_>>()
    };
    if let Some(empty) = named.iter().find(|it| below(it).is_empty()) {
        bail!(
            "there is no `.su` file in {}; build with `-fstack-usage`",
            empty.display()
        );
    }
    let mut all: BTreeSet<PathBuf> = named.iter().flat_map(below).collect();
    if named.is_empty() {
        let is_project =
            files.iter().any(|it| absolute(it).starts_with(&here)) && here.parent().is_some();
        all.extend(
            is_project
                .then_some(&here)
                .into_iter()
                .chain(&options.database)
                .flat_map(below),
        );
        all.extend(
            files
                .iter()
                .map(|it| absolute(it).with_extension("su"))
                .filter(|it| it.is_file()),
        );
    }
    let read = |path: PathBuf| {
        Some((
            path.strip_prefix(&here).unwrap_or(&path).to_owned(),
            String::from_utf8_lossy(&std::fs::read(&path).ok()?).into_owned(),
        ))
    };
    Ok(all.into_iter().filter_map(read).collect())
}

fn amount(bound: Bound, bytes: u64) -> String {
    match bound {
        Bound::Measured => format!("at most {bytes} bytes"),
        Bound::Estimated => format!("about {bytes} bytes, an estimate"),
        Bound::Unbounded => "unbounded".to_owned(),
    }
}

fn as_text(entries: &[StackUse], problems: &[String]) -> String {
    let place = |location: &Option<Location>| {
        location
            .as_ref()
            .map(|it| spell(it, Path::new("")))
            .map(|it| format!("{}:{}", it.0, it.1))
            .unwrap_or_default()
    };
    let mut lines: Vec<String> = problems.iter().map(|it| format!("note: {it}")).collect();
    for entry in entries {
        lines.push(format!(
            "{}{}: {}",
            entry.chain[0].function,
            if entry.is_handler { " (handler)" } else { "" },
            amount(entry.bound, entry.bytes)
        ));
        let width = entry
            .chain
            .iter()
            .map(|it| it.function.len())
            .max()
            .unwrap_or(0);
        for link in &entry.chain {
            let bytes = format!("{}{}", if link.is_measured { "" } else { "~" }, link.bytes);
            lines.push(format!(
                "{bytes:>9}  {:width$}  {}",
                link.function,
                place(&link.location)
            ));
        }
        lines.extend(
            (entry.red_zone > 0 && entry.bound != Bound::Unbounded)
                .then(|| format!("{:>9}  (the red zone below the last frame)", entry.red_zone)),
        );
        let at = entry
            .cause
            .as_ref()
            .map(|_| format!("{}: ", place(&entry.cause)))
            .unwrap_or_default();
        lines.extend(entry.notes.iter().map(|it| format!("  {at}{it}")));
        lines.push(String::new());
    }
    let (handlers, others): (Vec<&StackUse>, Vec<_>) = entries.iter().partition(|it| it.is_handler);
    if let Some(deepest) = others
        .iter()
        .max_by_key(|it| (it.bound == Bound::Unbounded, it.bytes))
        .filter(|_| !handlers.is_empty())
    {
        let (bound, bytes) = (
            entries
                .iter()
                .map(|it| it.bound)
                .max()
                .unwrap_or(deepest.bound),
            handlers
                .iter()
                .map(|it| it.bytes)
                .fold(deepest.bytes, u64::saturating_add),
        );
        lines.push(format!(
            "`{}` with each handler on top of it once: {}",
            deepest.chain[0].function,
            amount(bound, bytes)
        ));
    }
    lines.push(match entries {
        [] => "There is no function that outside code can call; name one with `--entry`.",
        _ => "Not counted: what the processor pushes for an interrupt, and routines that the compiler calls by itself, as for a division or a copy.",
    }.to_owned());
    lines.iter().map(|it| printable(it) + "\n").collect()
}

fn as_json(entries: &[StackUse], problems: &[String]) -> String {
    let place = |location: &Option<Location>| {
        location
            .as_ref()
            .map(|it| spell(it, Path::new("")))
            .map(|it| json!({ "file": it.0, "line": it.1, "column": it.2 }))
    };
    let entry = |own: &StackUse| {
        json!({
            "function": own.chain[0].function,
            "handler": own.is_handler,
            "bound": match own.bound { Bound::Measured => "measured", Bound::Estimated => "estimated", Bound::Unbounded => "unbounded" },
            "bytes": (own.bound != Bound::Unbounded).then_some(own.bytes),
            "chain": own.chain.iter().map(|it| json!({ "function": it.function, "bytes": it.bytes, "measured": it.is_measured, "place": place(&it.location) })).collect::<Vec<_>>(),
            "notes": own.notes,
            "cause": place(&own.cause),
        })
    };
    let all = json!({ "version": 1, "entries": entries.iter().map(entry).collect::<Vec<_>>(), "problems": problems });
    escaped_json(&all.to_string(), |_| false) + "\n"
}
