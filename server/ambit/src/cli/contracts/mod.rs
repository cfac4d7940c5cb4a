//! `ambit contracts`: a header of the inferred contracts.
//!
//! The header is meant to be given by `-include`, before all else. So it includes only headers that it needs,
//! and that change nothing about any of the files when they come first. A clause that would cost a proof or bring a report is left out.

mod trial;

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::process::ExitCode;

use ambit_ide::{FileView, InferredContract, Stage, Standing, Verdict};
use ambit_workspace::{Database, Program, absolute, parsed};
use anyhow::{Result, bail};
use rayon::prelude::*;
use trial::{Header, Reading, standings};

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

pub fn contracts(paths: &[PathBuf], options: &Options) -> Result<ExitCode> {
    if !matches!(options.format, Format::Text) || options.baseline.is_some() {
        bail!("`contracts` prints only C; leave out `--format` and `--baseline`");
    }
    let mut configurator = options.configurator()?;
    let files = sources::find(paths, &mut configurator)?.files;
    print(&with_program(&files, &mut configurator, options, header)?).map(|()| ExitCode::SUCCESS)
}

fn header(db: &Database, program: Program, units: &Units<'_>) -> String {
    let each = units.par_iter().map_with(db.clone(), |db, it| {
        FileView::new(db, program, it.1, Stage::Settled).inferred_contracts()
    });
    let mut all: Vec<InferredContract> = each.flatten().collect();
    let mut definitions = HashMap::<&str, usize>::new();
    units
        .iter()
        .flat_map(|it| &parsed(db, it.1).files)
        .flat_map(|it| &it.functions)
        .for_each(|it| *definitions.entry(it.1.name(db).as_str()).or_default() += 1);
    all.retain(|it| it.name != "main" && definitions[it.name] == 1);
    let Some(mut header) = Header::new(db, program, units) else {
        return OPENING.to_owned();
    };
    let (mut lines, meaning) = (Vec::new(), header.meaning(""));
    for line in include_lines(db, units) {
        lines.push(line + "\n");
        if header.meaning(&lines.concat()) != meaning {
            lines.pop();
        }
    }
    let readings = header.readings(&lines.concat(), &all);
    for index in (0..lines.len()).rev() {
        let others = [&lines[..index], &lines[index + 1..]].concat();
        if header.readings(&others.concat(), &all) == readings
            && header.meaning(&others.concat()) == meaning
        {
            lines = others;
        }
    }
    let includes = lines.concat();
    let (mut kept, mut left_out) = (Vec::new(), Vec::new());
    for (contract, reading) in all.into_iter().zip(readings) {
        if reading == Reading::Unreadable {
            left_out.push(contract.name)
        } else {
            kept.push((contract, reading))
        }
    }
    let before = standings(db, program);
    let callees: HashMap<&str, Vec<&str>> = units
        .iter()
        .flat_map(|it| FileView::new(db, program, it.1, Stage::Quick).callees())
        .collect();
    let note = (!left_out.is_empty()).then(|| {
        format!(
            "\n/* Left out, since no header that can come first declares their types:\n   {} */\n",
            left_out.join("\n   ")
        )
    });
    loop {
        let text = format!(
            "{OPENING}{includes}{}{}",
            declarations(&kept),
            note.as_deref().unwrap_or_default()
        );
        let after = header.standings(text.clone());
        let losses: Vec<&Standing> = before
            .iter()
            .zip(&after)
            .flat_map(|it| losses(it.0, it.1))
            .collect();
        if !withdraw(&mut kept, &losses, &callees) {
            return text;
        }
    }
}

fn declarations(all: &[(InferredContract, Reading)]) -> String {
    let prototypes = all.iter().map(|(it, reading)| match reading {
        Reading::Whole => format!("\n{}", it.prototype()),
        _ => format!("\n#ifndef __FRAMAC__\n{}#endif\n", it.prototype()),
    });
    tags(all.iter().map(|it| &it.0)) + &prototypes.collect::<String>()
}

/// The checks that stand worse than the worst of their kind at their place did. A new one may be unknown.
fn losses<'a>(before: &[Standing], after: &'a [Standing]) -> Vec<&'a Standing> {
    let mut allowed = HashMap::new();
    for own in before {
        let known = allowed
            .entry((own.function, own.span, own.kind))
            .or_insert(Verdict::Safe);
        *known = own.verdict.max(*known);
    }
    after
        .iter()
        .filter(|it| {
            it.verdict
                > allowed
                    .get(&(it.function, it.span, it.kind))
                    .copied()
                    .unwrap_or(Verdict::Unknown)
        })
        .collect()
}

/// Takes out the clauses that have failed, or if there are none, a suspect of each loss. Whether any was left.
fn withdraw(
    all: &mut Vec<(InferredContract, Reading)>,
    losses: &[&Standing],
    callees: &HashMap<&str, Vec<&str>>,
) -> bool {
    let count = |all: &[(InferredContract, Reading)]| {
        all.iter().map(|it| it.0.clauses.len()).sum::<usize>()
    };
    let before = count(all);
    for (owner, text) in losses.iter().filter_map(|it| it.clause.as_ref()) {
        let is_it = |clause: &str| {
            clause
                .split_once(' ')
                .is_some_and(|it| it.1.replace([' ', ';'], "") == text.replace(' ', ""))
        };
        all.iter_mut()
            .filter(|it| it.0.name == *owner)
            .for_each(|it| it.0.clauses.retain(|it| !is_it(it)));
    }
    if count(all) == before {
        let nearest = |loss: &&Standing| {
            let (mut queue, mut next): (Vec<&str>, usize) = (
                loss.callees
                    .iter()
                    .copied()
                    .chain([loss.function])
                    .collect(),
                0,
            );
            while let Some(&name) = queue.get(next)
                && all.iter().all(|it| it.0.name != name)
            {
                let new: Vec<&str> = callees
                    .get(name)
                    .into_iter()
                    .flatten()
                    .copied()
                    .filter(|it| !queue.contains(it))
                    .collect();
                queue.extend(new);
                next += 1;
            }
            queue.get(next).copied()
        };
        let suspects: BTreeSet<&str> = losses.iter().filter_map(nearest).collect();
        // What a function promises is likelier to be in the way than what it requires.
        for (contract, _) in all.iter_mut().filter(|it| suspects.contains(it.0.name)) {
            let has_promises = contract
                .clauses
                .iter()
                .any(|it| !it.starts_with("requires"));
            contract
                .clauses
                .retain(|it| has_promises && it.starts_with("requires"));
        }
    }
    all.retain(|it| !it.0.clauses.is_empty());
    count(all) < before
}

fn tags<'a>(all: impl Iterator<Item = &'a InferredContract>) -> String {
    all.flat_map(|it| &it.tags)
        .collect::<BTreeSet<_>>()
        .into_iter()
        .map(|it| format!("{it};\n"))
        .collect()
}

/// Those of the files themselves, with the project's headers first and as they are named from the current folder.
fn include_lines(db: &Database, units: &Units<'_>) -> Vec<String> {
    let mut all: Vec<String> = Vec::new();
    for &(name, unit) in units {
        let lines = parsed(db, unit).files[0].text.as_str().lines();
        for header in lines.filter_map(|it| {
            Some(
                it.trim_start()
                    .strip_prefix('#')?
                    .trim_start()
                    .strip_prefix("include")?
                    .trim(),
            )
        }) {
            let mut parts = header.split(['"', '<', '>']).skip(1);
            let Some(spelled) = parts.next().filter(|it| !it.ends_with(".c")) else {
                continue;
            };
            let beside = absolute(name).with_file_name(spelled);
            let line = match header.starts_with('"') {
                true if beside.is_file() => {
                    format!("#include \"{}\"", name_beside(name, &beside).display())
                }
                true => format!("#include \"{spelled}\""),
                false => format!("#include <{spelled}>"),
            };
            all.extend((!all.contains(&line)).then_some(line));
        }
    }
    all.sort_by_key(|it| it.ends_with('>'));
    all
}
