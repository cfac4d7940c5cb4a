//! `ambit contracts`: a header of the inferred contracts.
//!
//! The header is meant to be given by `-include`, before all else. So it includes only headers that it needs,
//! and that change nothing about any of the files when they come first.

use std::collections::{BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use ambit_ide::{FileView, InferredContract, SourceText, Stage};
use ambit_workspace::{Build, Database, Program, Unit, absolute, file_scope, item_contract, lowered, parsed};
use anyhow::{Result, bail};
use rayon::prelude::*;

use super::analyze::{Units, with_program};
use super::{Format, Options, print, sources};
use crate::output::name_beside;

const OPENING: &str = "/* Inferred contracts. Give this header to Ambit with `-include`. */
#ifdef __FRAMAC__
#include <limits.h>
#include <stddef.h>
#include <string.h>
#endif
";

struct Header {
    /// A program of its own, in which the header is a file.
    db: Database,
    path: PathBuf,
    /// The header by itself, and each of the files after it.
    alone: Unit,
    users: Vec<Unit>,
}

/// What a header makes of a prototype and its clauses.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reading {
    Unreadable,
    /// The clauses name what only a file that includes the header has, such as the members of its own struct.
    Deferred,
    Whole,
}

pub fn contracts(paths: &[PathBuf], options: &Options) -> Result<ExitCode> {
    if !matches!(options.format, Format::Text) || options.baseline.is_some() {
        bail!("`contracts` prints only C; leave out `--format` and `--baseline`");
    }
    let mut configurator = options.configurator()?;
    let files = sources::find(paths, &mut configurator)?.files;
    print(&with_program(&files, &mut configurator, options, header)?).map(|()| ExitCode::SUCCESS)
}

fn header(db: &Database, program: Program, units: &Units<'_>) -> String {
    let each = units.par_iter().map_with(db.clone(), |db, it| FileView::new(db, program, it.1, Stage::Settled).inferred_contracts());
    let mut all: Vec<InferredContract> = each.flatten().collect();
    let mut definitions = HashMap::<&str, usize>::new();
    units.iter().flat_map(|it| &parsed(db, it.1).files).flat_map(|it| &it.functions).for_each(|it| *definitions.entry(it.1.name(db).as_str()).or_default() += 1);
    all.retain(|it| it.name != "main" && definitions[it.name] == 1);
    let Some(mut header) = Header::new(db, units) else { return OPENING.to_owned() };
    let (mut includes, meaning) = (String::new(), header.meaning(""));
    let mut readings = header.readings(&includes, &all);
    for line in include_lines(db, units) {
        let more = format!("{includes}{line}\n");
        let better = header.readings(&more, &all);
        if better != readings && better.iter().zip(&readings).all(|it| it.0 >= it.1) && header.meaning(&more) == meaning {
            (includes, readings) = (more, better);
        }
    }
    let (mut kept, mut left_out) = (Vec::new(), Vec::new());
    for (contract, reading) in all.into_iter().zip(readings) {
        if reading == Reading::Unreadable { left_out.push(contract.name) } else { kept.push((contract, reading)) }
    }
    let prototypes = kept.iter().map(|(it, reading)| match reading {
        Reading::Whole => format!("\n{}", it.prototype()),
        _ => format!("\n#ifndef __FRAMAC__\n{}#endif\n", it.prototype()),
    });
    let note = (!left_out.is_empty()).then(|| format!("\n/* Left out, since no header that can come first declares their types:\n   {} */\n", left_out.join("\n   ")));
    format!("{OPENING}{includes}{}{}{}", tags(kept.iter().map(|it| &it.0)), prototypes.collect::<String>(), note.unwrap_or_default())
}

fn tags<'a>(all: impl Iterator<Item = &'a InferredContract>) -> String {
    all.flat_map(|it| &it.tags).collect::<BTreeSet<_>>().into_iter().map(|it| format!("{it};\n")).collect()
}

/// Those of the files themselves, with the project's headers first and as they are named from the current folder.
fn include_lines(db: &Database, units: &Units<'_>) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    for &(name, unit) in units {
        let lines = parsed(db, unit).files[0].text.as_str().lines();
        for header in lines.filter_map(|it| Some(it.trim_start().strip_prefix('#')?.trim_start().strip_prefix("include")?.trim())) {
            let mut parts = header.split(['"', '<', '>']).skip(1);
            let Some(spelled) = parts.next().filter(|it| !it.ends_with(".c")) else { continue };
            let beside = absolute(name).with_file_name(spelled);
            let line = match header.starts_with('"') {
                true if beside.is_file() => format!("#include \"{}\"", name_beside(name, &beside).display()),
                true => format!("#include \"{spelled}\""),
                false => format!("#include <{spelled}>"),
            };
            all.extend((!all.contains(&line)).then_some(line));
        }
    }
    all.sort_by_key(|it| it.ends_with('>'));
    all
}

impl Header {
    fn new(from: &Database, units: &Units<'_>) -> Option<Header> {
        let (db, path) = (Database::default(), absolute(Path::new("<contracts>.h")));
        let unit = |path: &Path, like: Unit, build: Build| Unit::new(&db, path.to_owned(), Arc::new(build), like.settings(from).clone(), Vec::new());
        let first = units.first()?.1;
        let users = units.iter().map(|&(_, it)| {
            let mut build = Build::clone(it.build(from));
            build.preprocessor.prelude += &format!("\n#include \"{}\"\n", path.display());
            unit(it.path(from), it, build)
        });
        let (alone, users) = (unit(&path, first, Build::clone(first.build(from))), users.collect());
        Some(Header { db, path, alone, users })
    }

    fn readings(&mut self, includes: &str, all: &[InferredContract]) -> Vec<Reading> {
        self.set(format!("{includes}{}{}", tags(all.iter()), all.iter().map(InferredContract::prototype).collect::<String>()));
        let (scope, items) = (file_scope(&self.db, self.alone), &parsed(&self.db, self.alone).items);
        let own = items.iter().enumerate().filter(|it| it.1.file.is_none() && it.1.item.is_annotated() && scope.doubt(it.0).is_none());
        let read = own.filter_map(|(position, placed)| {
            let is_whole = item_contract(&self.db, self.alone, position).rejected.is_empty();
            Some((placed.item.names.ordinary.first()?.as_str(), if is_whole { Reading::Whole } else { Reading::Deferred }))
        });
        let read: HashMap<&str, Reading> = read.collect();
        all.iter().map(|it| read.get(it.name).copied().unwrap_or(Reading::Unreadable)).collect()
    }

    /// A hash of what the files mean after some text.
    fn meaning(&mut self, text: &str) -> Vec<u64> {
        self.set(text.to_owned());
        let each = self.users.par_iter().map_with(self.db.clone(), |db, &unit| {
            let (parsed, mut hasher) = (parsed(db, unit), DefaultHasher::new());
            let doubts = parsed.files[0].declarations.iter().filter(|&&it| file_scope(db, unit).doubt(it).is_some());
            (parsed.problems.len(), doubts.count()).hash(&mut hasher);
            parsed.files[0].functions.iter().map(|it| lowered(db, it.1)).for_each(|it| (&it.function, it.doubt.is_some()).hash(&mut hasher));
            hasher.finish()
        });
        each.collect()
    }

    fn set(&mut self, text: String) {
        self.db.set_text(&self.path, Some(Arc::new(SourceText::new(text))));
    }
}
