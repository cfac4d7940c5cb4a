//! `ambit show`, `ambit check` and `ambit explain`.

mod analyze;
mod contracts;
mod doctor;
mod remote;
mod repeat;
mod revision;
mod slice;
mod sources;
mod stack;

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::{Arc, OnceLock};

use ambit_ide::{Diagnostic, page_named, pages};
use ambit_workspace::{Configurator, Database, Overrides, STACK_SIZE, Settings, Store};
use analyze::analyze;
use anyhow::{Result, anyhow, bail};
use clap::{Args, ValueEnum};
pub use contracts::contracts;
pub use doctor::doctor;
pub use remote::work;
use repeat::{Printed, unless_repeated};
pub use slice::{Question, slice};
use sources::Sources;
pub use stack::stack;

use crate::cache::Cache;
use crate::output::terminal::complain;
use crate::output::{FileResult, html, json, markdown, project_root, sarif, text};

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
    /// Report only what has come since this git revision, and the proofs that are lost
    #[arg(long, value_name = "REV")]
    since: Option<String>,
    /// The folder that holds compile_commands.json
    #[arg(short = 'p', value_name = "DIR")]
    database: Option<PathBuf>,
    /// The number of threads [default: one for each core]
    #[arg(short = 'j', value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(flatten)]
    cache: Cache,
    #[command(flatten)]
    remote: remote::Settings,
    #[arg(skip)]
    store: OnceLock<Option<Arc<Store>>>,
    /// Set once the run has said that it does not follow pointers.
    #[arg(skip)]
    lost_pointers: OnceLock<()>,
    /// Compiler flags: -I -D -U -include -isystem -std= -m32 -fwrapv ...
    #[arg(last = true, value_name = "FLAGS")]
    flags: Vec<String>,
}

#[derive(Clone, Copy, Hash, ValueEnum)]
enum Format {
    Text,
    Json,
    Sarif,
    Html,
    Markdown,
}

pub fn show(file: &Path, options: &Options) -> Result<ExitCode> {
    let mut configurator = options.configurator()?;
    sources::require_readable(file)?;
    let sources = Sources {
        files: vec![file.to_owned()],
        unreadable: Vec::new(),
    };
    let spell = |results: &[FileResult]| {
        Ok(match options.format {
            Format::Text => text::show(results),
            Format::Json => json::show(results)?,
            Format::Html => html::report(results)?,
            Format::Sarif => bail!("`show` has no SARIF; use `ambit check --format sarif`"),
            Format::Markdown => {
                bail!("`show` has no Markdown; use `ambit check --format markdown`")
            }
        })
    };
    run("show", sources, &mut configurator, options, false, &spell)
}

pub fn check(paths: &[PathBuf], proves: bool, options: &Options) -> Result<ExitCode> {
    if proves && options.baseline.is_some() {
        bail!("a baseline would hide what is not proved; leave out `--baseline` or `--prove`");
    }
    if proves && options.since.is_some() {
        bail!("`--since` would hide what is not proved; leave out `--since` or `--prove`");
    }
    let mut configurator = options.configurator()?;
    let spell = |results: &[FileResult]| {
        Ok(match options.format {
            Format::Text if proves => text::check(results) + &text::proof(results),
            Format::Text => text::check(results),
            Format::Json => json::check(results)?,
            Format::Html => html::report(results)?,
            Format::Sarif => sarif::log(results)?,
            Format::Markdown => markdown::summary(results),
        })
    };
    run(
        if proves { "prove" } else { "check" },
        sources::find(paths, &mut configurator)?,
        &mut configurator,
        options,
        proves,
        &spell,
    )
}

fn run(
    command: &str,
    sources: Sources,
    configurator: &mut Configurator,
    options: &Options,
    proves: bool,
    spell: &dyn Fn(&[FileResult]) -> Result<String>,
) -> Result<ExitCode> {
    let Printed {
        output,
        has_reports,
        has_lost_pointers,
    } = unless_repeated(
        command,
        sources,
        configurator,
        options,
        |db, sources, configurator| {
            let results = analyze(db, sources, configurator, options, proves)?;
            Ok(Printed {
                output: spell(&results)?,
                has_reports: results
                    .iter()
                    .flat_map(|it| &it.diagnostics)
                    .any(Diagnostic::is_report),
                has_lost_pointers: options.lost_pointers.get().is_some(),
            })
        },
    )?;
    if has_lost_pointers {
        options.note_lost_pointers();
    }
    print(&output).map(|()| ExitCode::from(u8::from(has_reports)))
}

pub fn explain(kind: &str) -> Result<ExitCode> {
    let kinds: Vec<&str> = pages().map(|page| page.kind.name()).collect();
    let page = page_named(kind).ok_or_else(|| {
        anyhow!(
            "there is no check `{kind}`; use one of {}",
            kinds.join(", ")
        )
    })?;
    print(page.markdown).map(|()| ExitCode::SUCCESS)
}

impl Options {
    fn has_details(&self) -> bool {
        matches!(self.format, Format::Json | Format::Html) || self.since.is_some()
    }

    fn require_text_or_json(&self, command: &str) -> Result<()> {
        if !matches!(self.format, Format::Text | Format::Json)
            || self.baseline.is_some()
            || self.since.is_some()
        {
            bail!(
                "`{command}` prints only text or JSON, and compares with nothing; leave out that option"
            );
        }
        Ok(())
    }

    fn store(&self) -> Option<&Arc<Store>> {
        self.store
            .get_or_init(|| {
                // What a cluster sends back gets to the passes through the store.
                let is_remote = self.remote.is_named();
                let named = self
                    .cache
                    .open()
                    .filter(|it| !is_remote || it.is_writable());
                named.or_else(|| is_remote.then(|| Arc::new(Store::temporary())))
            })
            .as_ref()
    }

    fn note_lost_pointers(&self) {
        self.lost_pointers
            .get_or_init(|| complain(&format!("ambit: {}", ambit_ide::LOST_POINTERS)));
    }

    fn database(&self) -> Database {
        let db = Database::default();
        db.set_root(project_root());
        self.store()
            .into_iter()
            .for_each(|it| db.attach(Arc::clone(it)));
        db
    }

    fn threads(&self) -> Result<rayon::ThreadPool> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0).into());
        Ok(threads.stack_size(STACK_SIZE).build()?)
    }

    fn configurator(&self) -> Result<Configurator> {
        self.remote.validate()?;
        let overrides = Overrides {
            settings: self.set.clone(),
            flags: self.flags.clone(),
            database: self.database.clone(),
            distrusts_project: false,
        };
        Configurator::new(overrides).map_err(|cause| anyhow!(cause))
    }
}

pub fn print(output: &str) -> Result<()> {
    // The standard library's own handle hides that it was not opened for writing.
    #[cfg(unix)]
    let mut stdout =
        std::fs::File::from(std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned()?);
    #[cfg(not(unix))]
    let mut stdout = std::io::stdout().lock();
    stdout
        .write_all(output.as_bytes())
        .and_then(|()| stdout.flush())
        .or_else(unwritten)
}

pub fn unwritten(error: std::io::Error) -> Result<()> {
    match error.kind() {
        // A reader such as `head` has seen enough.
        ErrorKind::BrokenPipe => Ok(()),
        _ => bail!("the output cannot be written: {error}; send it somewhere else"),
    }
}

impl Drop for Options {
    fn drop(&mut self) {
        if let Some(Some(store)) = self.store.get() {
            store.close();
            let (found, missing) = store.take_counts();
            tracing::info!("entries of the cache: {found} found, {missing} missing");
            store
                .take_trouble()
                .iter()
                .for_each(|it| complain(&format!("ambit: {it}")));
        }
    }
}
