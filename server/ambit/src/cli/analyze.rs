//! Analyzes the files of one run as one program.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};

use ambit_ide::{Copies, FileView, Stage, settle, summarize};
use ambit_workspace::{
    Configurator, Database, Parsed, Pass, Program, Unit, absolute, bottom_up, file_scope,
    follows_pointers, identity, is_defined, is_fragment, link_whole, parsed, run_whole_pass,
    spread,
};
use anyhow::{Result, bail};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use super::remote::Remote;
use super::revision::Revision;
use super::{Format, Options, Sources};
use crate::output::baseline::Baseline;
use crate::output::review::review;
use crate::output::{FileResult, merged, name_beside};

/// Bytes for per-point results. Those that do not fit come from the store. Without one they are made again, and so get more room.
const CACHE_CAPACITY: usize = 256 << 20;

/// The files of a run with their units.
pub(super) type Units<'a> = [(&'a PathBuf, Unit)];

/// The results of the files in their order, and then of those that they include.
pub(super) fn analyze(
    db: &mut Database,
    Sources { files, unreadable }: Sources,
    configurator: &mut Configurator,
    options: &Options,
    with_proofs: bool,
) -> Result<Vec<FileResult>> {
    let baseline = options
        .baseline
        .as_deref()
        .map(Baseline::read)
        .transpose()?;
    let revision = options.since.as_deref().map(Revision::read).transpose()?;
    let mut run = |files: &[PathBuf], db: &mut Database| {
        with_database(
            db,
            true,
            files,
            configurator,
            options,
            |db, program, units| results(db, program, units, options, with_proofs),
        )
    };
    let mut results = run(&files, db)?;
    if let Some((Revision { contents, added }, name)) = revision.zip(options.since.as_deref()) {
        let (mut db, old): (_, Vec<PathBuf>) = (
            options.database(),
            files
                .iter()
                .filter(|it| !added.contains(&absolute(it)))
                .cloned()
                .collect(),
        );
        contents
            .into_iter()
            .for_each(|(path, bytes)| db.set_bytes(&path, bytes));
        review(&mut results, &run(&old, &mut db)?, name);
    }
    results.extend(unreadable);
    let mistakes: BTreeSet<_> = files
        .iter()
        .flat_map(|it| configurator.mistakes(it))
        .collect();
    results.extend(FileResult::of_mistakes(&Vec::from_iter(mistakes)));
    baseline
        .iter()
        .for_each(|it| results.iter_mut().for_each(|result| it.hide_known(result)));
    Ok(results)
}

fn results(
    db: &Database,
    program: Program,
    units: &Units<'_>,
    options: &Options,
    with_proofs: bool,
) -> Vec<FileResult> {
    let of_units = units.par_iter().map_with(db.clone(), |db, &(name, unit)| {
        results_of(db, program, unit, name, options, with_proofs)
    });
    let (mut results, included): (Vec<FileResult>, Vec<Vec<FileResult>>) = of_units.unzip();
    // One that is named alone is still shown.
    let mut is_wanted = units
        .iter()
        .map(|it| units.len() == 1 || !it.1.settings(db).excludes(it.1.path(db)));
    results.retain(|_| is_wanted.next() == Some(true));
    results.extend(included.into_iter().flatten());
    merged(results)
}

/// Runs both passes, and then reads what they have found.
pub(super) fn with_program<T: Send>(
    files: &[PathBuf],
    configurator: &mut Configurator,
    options: &Options,
    read: impl FnOnce(&Database, Program, &Units<'_>) -> T + Send,
) -> Result<T> {
    with_database(
        &mut ManuallyDrop::new(options.database()),
        true,
        files,
        configurator,
        options,
        read,
    )
}

/// For what needs the IR and the call graph, and no pass.
pub(super) fn with_linked<T: Send>(
    files: &[PathBuf],
    configurator: &mut Configurator,
    options: &Options,
    read: impl FnOnce(&Database, Program, &Units<'_>) -> T + Send,
) -> Result<T> {
    with_database(
        &mut ManuallyDrop::new(options.database()),
        false,
        files,
        configurator,
        options,
        read,
    )
}

fn with_database<T: Send>(
    db: &mut Database,
    with_passes: bool,
    files: &[PathBuf],
    configurator: &mut Configurator,
    options: &Options,
    read: impl FnOnce(&Database, Program, &Units<'_>) -> T + Send,
) -> Result<T> {
    match options.store() {
        Some(_) => db.set_cache_capacity(CACHE_CAPACITY),
        None if !options.has_details() => db.set_cache_capacity(4 * CACHE_CAPACITY),
        None => {}
    }
    let mut units: Vec<(&PathBuf, Unit)> = files
        .iter()
        .map(|file| {
            (
                file,
                db.add_unit(&absolute(file), configurator.configure(file)),
            )
        })
        .collect();
    options.threads()?.install(move || {
        let progress = ProgressBar::no_length().with_style(ProgressStyle::with_template(
            "{msg:>9} {bar:40} {pos}/{len}",
        )?);
        let begin = |phase: &'static str, count: usize| {
            progress.set_message(phase);
            progress.set_length(count as u64);
            progress.set_position(0);
        };
        begin("reading", units.len());
        units
            .iter()
            .par_bridge()
            .for_each_with(db.clone(), |db, &(_, unit)| {
                file_scope(db, unit);
                progress.inc(1);
            });
        db.forget_headers();
        leave_out_fragments(db, &mut units);
        let program = db.add_program(units.iter().map(|it| it.1).collect(), options.entry.clone());
        if let Some(entry) = options
            .entry
            .iter()
            .find(|entry| !is_defined(db, program, entry))
        {
            bail!("no function `{entry}` is defined; give `--entry` the name of one that is");
        }
        if with_passes {
            let (count, remote) = (bottom_up(db, program).len(), options.remote.connect()?);
            let send = |db: &mut Database, pass: Pass| {
                if let Some(remote) = &remote {
                    begin("sending", count);
                    spread(db, program, pass, remote, &|it| progress.inc(it as u64));
                }
            };
            begin("linking", count);
            link_whole(db, program, &|| progress.inc(1));
            if !follows_pointers(db, program) {
                progress.suspend(|| options.note_lost_pointers());
            }
            send(db, Pass::First);
            begin("analyzing", count);
            run_whole_pass(db, program, Pass::First, &|db, function| {
                summarize(db, program, function);
                progress.inc(1);
            });
            send(db, Pass::Second);
            begin("refining", count);
            run_whole_pass(db, program, Pass::Second, &|db, function| {
                settle(db, program, function, false);
                progress.inc(1);
            });
            progress.finish_and_clear();
            remote.into_iter().for_each(Remote::finish);
        }
        progress.finish_and_clear();
        Ok(read(db, program, &units))
    })
}

/// A fragment that another of the files includes is checked only there.
fn leave_out_fragments(db: &Database, units: &mut Vec<(&PathBuf, Unit)>) {
    let included_by = |unit: Unit| {
        parsed(db, unit)
            .included_sources
            .iter()
            .map(|it| identity(it))
    };
    let included: HashSet<PathBuf> = units.iter().flat_map(|it| included_by(it.1)).collect();
    let mut covered: HashMap<PathBuf, Vec<_>> = HashMap::new();
    // Files that include themselves or each other must not all go.
    for &(_, unit) in units
        .iter()
        .filter(|it| !included.contains(&identity(it.0)))
    {
        included_by(unit).for_each(|it| _ = covered.entry(it).or_default());
        let Parsed {
            files,
            included_sources,
            ..
        } = parsed(db, unit);
        for file in files[1..]
            .iter()
            .filter(|it| included_sources.contains(&it.path))
        {
            let names = file.functions.iter().map(|it| it.1.name(db));
            covered
                .entry(identity(&file.path))
                .or_default()
                .extend(names);
        }
    }
    units.retain(|&(name, unit)| {
        !covered
            .get(&identity(name))
            .is_some_and(|it| is_fragment(db, unit, it))
    });
}

/// The result of a unit's main file, and those of the files that it includes.
fn results_of(
    db: &Database,
    program: Program,
    unit: Unit,
    name: &Path,
    options: &Options,
    with_proof: bool,
) -> (FileResult, Vec<FileResult>) {
    let main = FileView::new(db, program, unit, Stage::Settled);
    let result = |index: Option<usize>, name: &Path, view: FileView<'_>| {
        let count = if options.has_details() {
            view.function_spans().count()
        } else {
            0
        };
        let details = (0..count)
            .into_par_iter()
            .map_with(db.clone(), |db, function| {
                let main = FileView::new(db, program, unit, Stage::Settled);
                index
                    .and_then(|it| main.included(Copies::Own).nth(it))
                    .unwrap_or(main)
                    .details(function, matches!(options.format, Format::Html))
            });
        FileResult::new(name, view, details.collect())
    };
    let included = main.included(Copies::Own).enumerate();
    let included = included
        .filter(|it| !it.1.is_excluded())
        .map(|(index, view)| result(Some(index), &name_beside(name, view.path()), view));
    let mut own = result(None, name, main);
    if with_proof {
        own.add_proof(main.proof());
    }
    (own, included.collect())
}
