//! `ambit doctor`: how a file is read, and what is missing.

use std::path::Path;
use std::process::ExitCode;

use ambit_ide::{Copies, FileView, Stage};
use ambit_workspace::{Database, Provenance, absolute};
use anyhow::Result;

use super::{Options, print, sources};
use crate::output::terminal::printable;

pub fn doctor(file: &Path, options: &Options) -> Result<ExitCode> {
    let mut configurator = options.configurator()?;
    sources::require_readable(file)?;
    let (path, configuration) = (absolute(file), configurator.configure(file));
    let (build, provenance) = (
        configuration.build.clone(),
        configuration.provenance.clone(),
    );
    let mistakes = configurator.mistakes(file);
    let in_force = configurator
        .settings_in_force(file)
        .into_iter()
        .map(|(key, value, from)| {
            format!(
                "{key} = {value}, from {}",
                if from.is_some() {
                    "that file"
                } else {
                    "`--set`"
                }
            )
        });
    let settings_file = provenance
        .settings_file
        .as_ref()
        .map_or("there is no ambit.toml".into(), |it| {
            it.display().to_string()
        });
    let settings: Vec<String> = [settings_file].into_iter().chain(in_force).collect();
    let (text, is_well) = options.threads()?.install(|| {
        let db = Database::default();
        let unit = db.add_unit(&path, configuration);
        let view = FileView::new(
            &db,
            db.add_program(vec![unit], Vec::new()),
            unit,
            Stage::Sketch,
        );
        let views = || [view].into_iter().chain(view.included(Copies::All));
        let understood: usize = views().map(|it| it.understood()).sum();
        let functions: usize = views().map(|it| it.function_spans().count()).sum();
        let problems = views().flat_map(|view| {
            let file = view
                .is_included()
                .then(|| format!("{}, ", view.path().display()));
            view.problems(&view.functions()).into_iter().map(move |it| {
                let line = view.text().line_of(it.span.start) + 1;
                format!(
                    "{}line {line}: {}",
                    file.as_deref().unwrap_or(""),
                    it.message
                )
            })
        });
        let searched = build.preprocessor.search.iter().map(|it| match it {
            _ if provenance.guessed_folders.contains(it) => format!("{} (guessed)", it.display()),
            _ if it.is_absolute() && !it.is_dir() => format!("{} (does not exist)", it.display()),
            _ => it.display().to_string(),
        });
        let headers = db
            .read_files()
            .into_iter()
            .filter(|it| *it != path)
            .map(|it| it.display().to_string());
        let problems: Vec<String> = mistakes
            .iter()
            .map(|it| {
                format!(
                    "{}, line {}: {}",
                    it.file.display(),
                    it.line + 1,
                    it.message
                )
            })
            .chain(problems)
            .collect();
        let is_well = problems.is_empty();
        let sections = [
            ("Flags", flags(&provenance, &path)),
            ("Settings", settings),
            (
                "Compiler",
                vec![
                    provenance
                        .compiler
                        .clone()
                        .unwrap_or("none, so built-in headers serve".into()),
                ],
            ),
            ("Target", vec![build.target.to_string()]),
            ("Include folders", searched.collect()),
            ("Headers", headers.collect()),
            (
                "Functions",
                vec![format!("{understood} of {functions} are understood")],
            ),
            ("Problems", problems),
        ];
        let section = |(title, lines): (&str, Vec<String>)| {
            let lines: Vec<String> = lines.iter().map(|it| printable(it)).collect();
            format!(
                "{title}\n  {}\n",
                if lines.is_empty() {
                    "none".to_owned()
                } else {
                    lines.join("\n  ")
                }
            )
        };
        (sections.map(section).concat(), is_well)
    });
    print(&text)?;
    Ok(ExitCode::from(u8::from(!is_well)))
}

fn flags(provenance: &Provenance, path: &Path) -> Vec<String> {
    let source = match (&provenance.database, provenance.command_of.as_deref().filter(|it| *it != path)) {
        (Some(database), Some(other)) => format!("from the command for {} in {}", other.display(), database.display()),
        (Some(database), None) => format!("from {}", database.display()),
        (None, _) => "there is no compile_commands.json, so the project's `-D` flags are not known; \
                      `bear -- make`, Meson or `cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON` writes one"
            .to_owned(),
    };
    [provenance.flags.join(" "), source]
        .into_iter()
        .filter(|it| !it.is_empty())
        .collect()
}
