//! `ambit slice`: the lines that a value comes from, or that it affects.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use ambit_ide::{Copies, Direction, FileView, Location, Slice, Stage};
use ambit_workspace::{Configurator, absolute, identity};
use anyhow::{Result, anyhow};
use clap::Args;
use serde_json::json;

use super::analyze::with_linked;
use super::{Format, Options, print, sources};
use crate::output::name_beside;
use crate::output::terminal::{escaped_json, has_colour, paint, printable};
use crate::positions::Encoding;

#[derive(Args)]
pub struct Question {
    /// A variable or an expression; lines and columns count from 1
    #[arg(value_name = "FILE:LINE:COLUMN", value_parser = parse_place)]
    place: (PathBuf, u32, u32),
    /// The rest of the program [default: the project, or else the files beside FILE]
    paths: Vec<PathBuf>,
    /// Print what the value affects, and not where it comes from
    #[arg(long)]
    forward: bool,
    /// Leave out the lines that have a part only by way of a branch
    #[arg(long)]
    values: bool,
}

pub fn slice(question: &Question, options: &Options) -> Result<ExitCode> {
    options.require_text_or_json("slice")?;
    let ((file, line, column), mut configurator) = (&question.place, options.configurator()?);
    sources::require_readable(file)?;
    let (files, wanted) = (
        files_around(file, &question.paths, &mut configurator)?,
        identity(&absolute(file)),
    );
    let direction = if question.forward {
        Direction::Forward
    } else {
        Direction::Backward
    };
    let found = with_linked(&files, &mut configurator, options, |db, program, units| {
        let mains = units
            .iter()
            .map(|it| FileView::new(db, program, it.1, Stage::Sketch));
        let mut views = mains
            .clone()
            .chain(mains.flat_map(|it| it.included(Copies::Own)))
            .filter(|it| identity(it.path()) == wanted);
        views.find_map(|it| {
            it.slice(
                Encoding::Utf32.offset(it.text(), line - 1, column - 1),
                direction,
            )
        })
    })?;
    let mut slice = found.ok_or_else(|| anyhow!("there is no value at {}:{line}:{column}; point at a variable or an expression in a function", file.display()))?;
    slice
        .lines
        .retain(|it| !question.values || !it.is_by_control);
    slice.lines.sort_by_key(|it| {
        (
            it.location.path != slice.subject.path,
            it.location.path.clone(),
            it.location.span,
        )
    });
    print(&if matches!(options.format, Format::Json) {
        as_json(&slice, file, direction)
    } else {
        as_text(&slice, file, direction)
    })?;
    Ok(ExitCode::SUCCESS)
}

/// A file's name as the user would write it, and a line and a column from 1.
pub(super) fn spell(location: &Location, beside: &Path) -> (String, u32, u32) {
    let (line, column) = Encoding::Utf32.position(&location.text, location.span.start);
    (
        name_beside(beside, &location.path).display().to_string(),
        line + 1,
        column + 1,
    )
}

fn parse_place(text: &str) -> Result<(PathBuf, u32, u32), String> {
    let parts = text.rsplit_once(':').and_then(|(rest, column)| {
        rest.rsplit_once(':')
            .map(|(file, line)| (file, line.parse(), column.parse()))
    });
    match parts {
        Some((file, Ok(line @ 1..), Ok(column @ 1..))) => Ok((file.into(), line, column)),
        _ => Err("write it as in `main.c:12:5`".to_owned()),
    }
}

fn files_around(
    file: &Path,
    paths: &[PathBuf],
    configurator: &mut Configurator,
) -> Result<Vec<PathBuf>> {
    let (whole, is_source) = (absolute(file), |path: &Path| {
        path.extension().is_some_and(|it| it == "c")
    });
    let folder = whole.parent().unwrap_or(&whole);
    let mut files = match paths {
        [] => configurator
            .project_files(folder)
            .map_err(|cause| anyhow!(cause))?,
        _ => sources::find(paths, configurator)?.files,
    };
    if files.is_empty() {
        files.extend(
            std::fs::read_dir(folder)?
                .flatten()
                .map(|it| it.path())
                .filter(|it| is_source(it) && it.is_file()),
        );
        files.sort();
    }
    if (is_source(file) || files.is_empty())
        && !files
            .iter()
            .any(|it| identity(&absolute(it)) == identity(&whole))
    {
        files.push(file.to_owned());
    }

    Ok(files)
}

fn as_text(slice: &Slice, file: &Path, direction: Direction) -> String {
    let subject = slice
        .subject
        .text
        .slice(slice.subject.span)
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ");
    let mut text = printable(&format!(
        "`{subject}` {}:",
        if direction == Direction::Forward {
            "affects"
        } else {
            "comes from"
        }
    )) + "\n";
    for own in &slice.lines {
        let ((name, line, column), source) = (spell(&own.location, file), &own.location.text);
        let (whole, mut code) = (source.line_span(line - 1), String::new());
        let (mut done, between) = (whole.start, |start: u32, end: u32| {
            printable(&source.as_str()[start as usize..end as usize].replace('\t', " "))
        });
        for part in &own.parts {
            let (start, end) = (
                part.start.clamp(done, whole.end),
                part.end.clamp(done, whole.end),
            );
            code += &(between(done, start) + &paint(&between(start, end), "1", has_colour()));
            done = end;
        }
        let reason = if own.is_by_control {
            ", by a branch"
        } else {
            ""
        };
        text += &format!(
            "{}:{line}:{column}: in {}{reason}: {}\n",
            printable(&name),
            own.function,
            (code + &between(done, whole.end)).trim()
        );
    }
    text
}

fn as_json(slice: &Slice, file: &Path, direction: Direction) -> String {
    let lines = slice.lines.iter().map(|own| {
        let ((name, line, column), source) = (spell(&own.location, file), &own.location.text);
        let parts: Vec<&str> = own.parts.iter().map(|&it| source.slice(it)).collect();
        json!({ "file": name, "line": line, "column": column, "function": own.function, "by": if own.is_by_control { "branch" } else { "value" }, "parts": parts })
    });
    let (subject, lines) = (
        slice.subject.text.slice(slice.subject.span),
        lines.collect::<Vec<_>>(),
    );
    let all = json!({ "version": 1, "subject": subject, "direction": if direction == Direction::Forward { "forward" } else { "backward" }, "lines": lines });
    escaped_json(&all.to_string(), |_| false) + "\n"
}
