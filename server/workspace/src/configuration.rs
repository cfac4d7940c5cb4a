//! Finds a file's flags and settings, from its project and from the user.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::commands::Commands;
use crate::compiler::{Compiler, SYSTEM_COMPILERS};
use crate::disk::{Stamp, absolute, read, stamp};
use crate::flags::Flags;
use crate::guessing::{include_folders, project_root};
use crate::words::program_name;
use crate::{Build, Settings, builtin};

/// What the user says, on the command line or in the editor. It wins over the project.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub settings: Vec<(String, toml::Value)>,
    pub flags: Vec<String>,
    /// The folder that holds the compile database.
    pub database: Option<PathBuf>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Configuration {
    pub build: Arc<Build>,
    pub settings: Settings,
    /// What was wrong with the project's files. The rest of them still counts.
    pub problems: Vec<String>,
    pub provenance: Provenance,
}

/// Where a configuration came from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Provenance {
    pub settings_file: Option<PathBuf>,
    pub database: Option<PathBuf>,
    /// The file whose command was taken, and all flags.
    pub command_of: Option<PathBuf>,
    pub flags: Vec<String>,
    pub guessed_folders: Vec<PathBuf>,
    /// `None` where the built-in headers serve.
    pub compiler: Option<String>,
}

/// Remembers what it has read and what compilers have said.
#[derive(Default)]
pub struct Configurator {
    pub overrides: Overrides,
    commands: FxHashMap<PathBuf, (Stamp, Result<Arc<Commands>, String>)>,
    guesses: FxHashMap<PathBuf, Vec<PathBuf>>,
    compilers: FxHashMap<(String, Vec<String>), Option<Arc<Compiler>>>,
}

impl Configurator {
    pub fn new(overrides: Overrides) -> Result<Configurator, String> {
        Flags::default().add(&overrides.flags, Path::new(""))?;
        let mut configurator = Configurator { overrides, ..Configurator::default() };
        if let Some(folder) = configurator.overrides.database.clone() {
            let missing = || {
                format!(
                    "{} has no compile_commands.json; name its folder with `-p`",
                    folder.display()
                )
            };
            configurator.commands(&configurator.database_for(&folder).ok_or_else(missing)?)?;
        }
        Ok(configurator)
    }

    /// Makes the next questions read the project's files again.
    pub fn forget_files(&mut self) {
        self.commands.retain(|path, known| known.0 == stamp(path));
        self.guesses.clear();
    }

    /// The files of the compile database that serves a folder.
    pub fn project_files(&mut self, folder: &Path) -> Result<Vec<PathBuf>, String> {
        let Some(database) = self.database_for(&absolute(folder)) else { return Ok(Vec::new()) };
        let commands = self.commands(&database)?;
        Ok(commands.entries.iter().filter_map(|command| command.file.clone()).collect())
    }

    pub fn configure(&mut self, file: &Path) -> Configuration {
        let file = absolute(file);
        let folder = file.parent().unwrap_or(&file);
        let (mut flags, mut problems) = (Flags::default(), Vec::new());
        let mut settings_files = folder.ancestors().map(|folder| folder.join("ambit.toml"));
        let mut provenance = Provenance {
            settings_file: settings_files.find(|it| it.exists() && !it.is_dir()),
            database: self.database_for(folder),
            ..Provenance::default()
        };
        let settings = self.settings(provenance.settings_file.as_deref(), &mut problems);
        let commands = provenance.database.as_deref().map(|it| self.commands(it));
        let commands = commands.and_then(|it| it.map_err(|problem| problems.push(problem)).ok());
        if let Some(command) = commands.as_ref().and_then(|commands| commands.for_file(&file)) {
            provenance.command_of.clone_from(&command.file);
            provenance.flags = command.flags(&mut problems);
            problems.extend(flags.add(&provenance.flags, &command.folder).err());
            problems.extend(
                command
                    .compiler
                    .as_deref()
                    .filter(|_| settings.compiler.is_none())
                    .and_then(cross_compiler),
            );
        }
        problems.extend(flags.add(&self.overrides.flags, &absolute(Path::new("."))).err());
        provenance.flags.extend_from_slice(&self.overrides.flags);
        if let Some(root) = project_root(folder).filter(|_| provenance.database.is_none()) {
            let guessed =
                self.guesses.entry(root.to_owned()).or_insert_with(|| include_folders(root));
            flags.late_folders.extend_from_slice(guessed);
            provenance.guessed_folders.clone_from(guessed);
        }
        let compiler = self.compiler(&settings, &flags, &mut problems);
        provenance.compiler.clone_from(&compiler.program);
        Configuration {
            build: Arc::new(Build::new(&flags, &compiler)),
            settings,
            problems,
            provenance,
        }
    }

    fn settings(&self, file: Option<&Path>, problems: &mut Vec<String>) -> Settings {
        let mut settings = Settings::default();
        if let Some((path, text)) = file.and_then(|path| Some((path, read(path)?))) {
            let mut complain =
                |problem: String| problems.push(format!("{}: {problem}", path.display()));
            let parse = |text: String| {
                let text = text.replace("\r\n", "\n").replace('\r', "\n");
                text.parse::<toml::Table>().map_err(|error| {
                    let line =
                        text[..error.span().map_or(0, |span| span.start)].matches('\n').count() + 1;
                    format!("line {line} is not TOML: {}; correct it", error.message())
                })
            };
            for (key, value) in text.and_then(parse).map_err(&mut complain).unwrap_or_default() {
                if key == "compiler" {
                    complain("a project cannot name a program to run; set `compiler` in your editor or with `--set`".into());
                } else if let Err(problem) = settings.set(&key, &value) {
                    complain(problem);
                }
            }
        }
        problems.extend(
            self.overrides
                .settings
                .iter()
                .filter_map(|(key, value)| settings.set(key, value).err()),
        );
        settings
    }

    fn database_for(&self, folder: &Path) -> Option<PathBuf> {
        match &self.overrides.database {
            Some(file) if file.is_file() => Some(absolute(file)),
            Some(folder) => Commands::in_folder(&absolute(folder)),
            None => folder.ancestors().find_map(Commands::in_folder),
        }
    }

    fn commands(&mut self, database: &Path) -> Result<Arc<Commands>, String> {
        let load = || {
            let (stamp, commands) = (stamp(database), Commands::load(database).map(Arc::new));
            (stamp, commands.map_err(|cause| format!("{} {cause}", database.display())))
        };
        self.commands.entry(database.to_owned()).or_insert_with(load).1.clone()
    }

    fn compiler(
        &mut self,
        settings: &Settings,
        flags: &Flags,
        problems: &mut Vec<String>,
    ) -> Arc<Compiler> {
        let programs = match settings.compiler.as_deref() {
            Some("none") => Vec::new(),
            Some(program) => vec![program],
            None => SYSTEM_COMPILERS.to_vec(),
        };
        let (machine, portable): (Vec<String>, Vec<String>) = flags
            .forwarded
            .iter()
            .cloned()
            .partition(|flag| flag.starts_with("-m") || flag.starts_with("--target"));
        if let Some(compiler) = self.ask(&programs, &flags.forwarded) {
            return compiler;
        }
        if let Some(compiler) = self.ask(&programs, &portable) {
            problems.push(format!(
                "the compiler does not take `{}`, so sizes are those of its own target; name the project's \
                 compiler with the setting `compiler`",
                machine.join(" ")
            ));
            return compiler;
        }
        if let (Some(_), [program]) = (&settings.compiler, &programs[..]) {
            problems.push(format!("the compiler `{program}` could not be run, so built-in headers serve; correct the setting `compiler`"));
        }
        if cfg!(windows) && settings.compiler.is_none() {
            problems.push("no gcc or Clang was found, so sizes are those of x86-64 Linux; install one, or name it with the setting `compiler`".into());
        }
        Arc::new(builtin::compiler(flags))
    }

    fn ask(&mut self, programs: &[&str], flags: &[String]) -> Option<Arc<Compiler>> {
        programs.iter().find_map(|program| {
            let answer = self.compilers.entry((program.to_string(), flags.to_vec()));
            answer.or_insert_with(|| Compiler::ask(program, flags).map(Arc::new)).clone()
        })
    }
}

/// The advice for a project whose compiler has another target in its name.
fn cross_compiler(program: &str) -> Option<String> {
    let name = program_name(program);
    let (machine, _) = name.split_once('-')?;
    let machine = machine.replace("arm64", "aarch64").replace("amd64", "x86_64");
    (!SYSTEM_COMPILERS.contains(&&*machine) && machine != std::env::consts::ARCH && machine != "musl").then(|| {
        format!(
            "the project is built with `{name}`, which Ambit does not run unasked, so sizes are this machine's; \
             allow it with the setting `compiler = \"{name}\"` in your editor or with `--set`"
        )
    })
}
