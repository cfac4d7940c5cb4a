//! `ambit show`, `ambit check` and `ambit explain`.

mod doctor;
mod sources;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use ambit_ide::{Diagnostic, FileView, PAGES, Page, Stage, settle};
use ambit_workspace::{
    Configurator, Database, Overrides, Pass, STACK_SIZE, Settings, Unit, absolute, bottom_up,
    contract, file_scope, is_defined, run_pass,
};
use anyhow::{Result, anyhow, bail};
use clap::{Args, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};
use rayon::prelude::*;

use crate::output::baseline::Baseline;
use crate::output::{FileResult, html, json, sarif, text};
pub use doctor::doctor;

/// Bytes for per-point results. A first pass that does not fit runs again before the second.
const ROOM: usize = 1 << 30;

#[derive(Args)]
pub struct Options {
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Change one setting; VALUE is TOML, and a bare word is a string
    #[arg(long, value_name = "KEY=VALUE", value_parser = Settings::parse_assignment)]
    set: Vec<(String, toml::Value)>,
    /// Close the program: runs start only in this function
    #[arg(long, value_name = "NAME")]
    entry: Vec<String>,
    /// Report only what is not in this file, which an earlier run wrote as SARIF or JSON
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// The folder that holds compile_commands.json
    #[arg(short = 'p', value_name = "DIR")]
    database: Option<PathBuf>,
    /// The number of threads [default: one for each core]
    #[arg(short = 'j', value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Compiler flags: -I -D -U -include -isystem -std= -m32 -fwrapv ...
    #[arg(last = true, value_name = "FLAGS")]
    flags: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
    Html,
}

pub fn show(file: &Path, options: &Options) -> Result<ExitCode> {
    let mut configurator = options.configurator()?;
    sources::require_readable(file)?;
    let results = analyze(&[file.to_owned()], &mut configurator, options)?;
    match options.format {
        Format::Text => finish(&text::show(&results[0]), &results),
        Format::Json => finish(&json::show(&results[0])?, &results),
        Format::Html => finish(&html::report(&results)?, &results),
        Format::Sarif => bail!("`show` has no SARIF; use `ambit check --format sarif`"),
    }
}

pub fn check(paths: &[PathBuf], options: &Options) -> Result<ExitCode> {
    let mut configurator = options.configurator()?;
    let results = analyze(&sources::find(paths, &mut configurator)?, &mut configurator, options)?;
    match options.format {
        Format::Text => finish(&text::check(&results), &results),
        Format::Json => finish(&json::check(&results)?, &results),
        Format::Html => finish(&html::report(&results)?, &results),
        Format::Sarif => finish(&sarif::log(&results)?, &results),
    }
}

pub fn explain(kind: &str) -> Result<ExitCode> {
    let kinds: Vec<&str> = PAGES.iter().map(|page| page.kind.name()).collect();
    let page = Page::named(kind)
        .ok_or_else(|| anyhow!("there is no check `{kind}`; use one of {}", kinds.join(", ")))?;
    finish(page.markdown, &[])
}

impl Options {
    fn threads(&self) -> Result<rayon::ThreadPool> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
        Ok(threads.stack_size(STACK_SIZE).build()?)
    }

    fn configurator(&self) -> Result<Configurator> {
        let overrides = Overrides {
            settings: self.set.clone(),
            flags: self.flags.clone(),
            database: self.database.clone(),
        };
        Configurator::new(overrides).map_err(|cause| anyhow!(cause))
    }
}

fn analyze(
    files: &[PathBuf],
    configurator: &mut Configurator,
    options: &Options,
) -> Result<Vec<FileResult>> {
    let baseline = options.baseline.as_deref().map(Baseline::read).transpose()?;
    let (db, has_details) =
        (Database::default(), matches!(options.format, Format::Json | Format::Html));
    if !has_details {
        db.set_room(ROOM);
    }
    let units: Vec<Unit> = files
        .iter()
        .map(|file| db.add_unit(&absolute(file), configurator.configure(file)))
        .collect();
    let program = db.add_program(units.clone(), options.entry.clone());
    options.threads()?.install(move || {
        let progress = ProgressBar::no_length()
            .with_style(ProgressStyle::with_template("{msg:>9} {bar:40} {pos}/{len}")?);
        let begin = |phase: &'static str, count: usize| {
            progress.set_message(phase);
            progress.set_length(count as u64);
            progress.set_position(0);
        };
        begin("reading", units.len());
        units.iter().par_bridge().for_each_with(db.clone(), |db, &unit| {
            file_scope(db, unit);
            progress.inc(1);
        });
        if let Some(entry) = options.entry.iter().find(|entry| !is_defined(&db, program, entry)) {
            bail!("no function `{entry}` is defined; give `--entry` the name of one that is");
        }
        begin("analyzing", bottom_up(&db, program).len());
        run_pass(&db, program, Pass::First, &|_| true, &|db, function| {
            contract(db, program, function, Stage::Quick);
            progress.inc(1);
        });
        begin("refining", bottom_up(&db, program).len());
        run_pass(&db, program, Pass::Second, &|_| true, &|db, function| {
            settle(db, program, function, false);
            progress.inc(1);
        });
        progress.finish_and_clear();
        let results = files.par_iter().zip(&units).map_with(db.clone(), |db, (file, &unit)| {
            let view = FileView::new(db, program, unit, Stage::Settled);
            let count = if has_details { view.function_spans().count() } else { 0 };
            let details = (0..count).into_par_iter().map_with(db.clone(), |db, index| {
                FileView::new(db, program, unit, Stage::Settled).details(index)
            });
            FileResult::new(file, view, details.collect())
        });
        let mut results: Vec<FileResult> = results.collect();
        baseline.iter().for_each(|it| results.iter_mut().for_each(|result| it.hide_known(result)));
        // The process is about to end, which frees it all at once.
        std::mem::forget(db);
        Ok(results)
    })
}

pub fn print(output: &str) -> Result<()> {
    match std::io::stdout().write_all(output.as_bytes()) {
        // A reader such as `head` has seen enough.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written?),
    }
}

fn finish(output: &str, results: &[FileResult]) -> Result<ExitCode> {
    print(output)?;
    Ok(ExitCode::from(u8::from(
        results.iter().flat_map(|it| &it.diagnostics).any(Diagnostic::is_report),
    )))
}
