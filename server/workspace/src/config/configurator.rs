//! Finds a file's flags and settings, from its project and from the user.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::build::Build;
use super::compile_commands::Commands;
use super::flags::Flags;
use super::flags_file::{self, MissingFolder};
use super::guessing::{include_folders, project_root};
use super::settings::Settings;
use super::settings_file::{Mistake, SettingsFile};
use super::toolchain::{Request, Toolchains, in_gnu_spelling, is_for_host, users_in_gnu_spelling};
use crate::disk::{Stamp, absolute, identity, read, stamp};

/// What the user says, on the command line or in the editor. It wins over the project.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    pub settings: Vec<(String, toml::Value)>,
    pub flags: Vec<String>,
    /// The folder that holds the compile database.
    pub database: Option<PathBuf>,
    /// Whether the project may not even give the name of a compiler.
    pub distrusts_project: bool,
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
    toolchains: Toolchains,
    /// Most files of a project are compiled as the one before, and a build has all of its compiler's macros.
    last_build: Option<Arc<Build>>,
}

impl Configurator {
    pub fn new(overrides: Overrides) -> Result<Configurator, String> {
        Flags::default().add(&overrides.flags, Path::new(""))?;
        let mut configurator = Configurator {
            overrides,
            ..Configurator::default()
        };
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

    /// Drops what was read from a file, even if its size and time are as they were.
    pub fn invalidate(&mut self, file: &Path) {
        self.commands
            .retain(|path, _| identity(path) != identity(file));
    }

    /// The files of the compile database that serves a folder.
    pub fn project_files(&mut self, folder: &Path) -> Result<Vec<PathBuf>, String> {
        let Some(database) = self.database_for(&absolute(folder)) else {
            return Ok(Vec::new());
        };
        let commands = self.commands(&database)?;
        Ok(commands
            .entries
            .iter()
            .filter_map(|command| command.file.clone())
            .collect())
    }

    /// What is wrong with that database, where no file that it names will say so.
    pub fn stray_database(&mut self, folder: &Path) -> Option<(PathBuf, String)> {
        let database = self.database_for(&absolute(folder))?;
        let problem = self.commands(&database).ok()?.stray.clone()?;
        Some((database, problem))
    }

    pub fn configure(&mut self, file: &Path) -> Configuration {
        let file = absolute(file);
        let folder = file.parent().unwrap_or(&file);
        let (mut flags, mut problems) = (Flags::default(), Vec::new());

        let mut provenance = Provenance {
            settings_file: settings_file(&file),
            database: self.database_for(folder),
            ..Provenance::default()
        };
        let SettingsFile {
            mut settings,
            compiler: named,
            ..
        } = provenance
            .settings_file
            .as_deref()
            .map(SettingsFile::read)
            .unwrap_or_default();
        problems.extend(
            self.overrides
                .settings
                .iter()
                .filter_map(|(key, value)| settings.set(key, value).err()),
        );
        let commands = provenance.database.as_deref().map(|it| self.commands(it));
        let commands = commands.and_then(|it| it.map_err(|problem| problems.push(problem)).ok());
        problems.extend(commands.as_ref().and_then(|it| it.problem.clone()));
        let command = commands
            .as_ref()
            .and_then(|commands| commands.for_file(&file));
        let words = command
            .map(|it| it.words(&mut problems))
            .unwrap_or_default();
        let in_command = command.and_then(|it| it.compiler.as_deref());
        // A plain `gcc` in the settings does not take the target from a command that names one.
        let is_cross = in_command.is_some_and(|it| !is_for_host(it, &words));
        let named = named.filter(|it| !is_cross || it == "none" || !is_for_host(it, &[]));
        let speaker = in_command
            .or(settings.compiler.as_deref())
            .or(named.as_deref())
            .unwrap_or("cc");
        if let Some(command) = command {
            provenance.command_of.clone_from(&command.file);
            provenance.flags = in_gnu_spelling(speaker, &words);
            problems.extend(flags.add(&provenance.flags, &command.folder).err());
        }
        let added = users_in_gnu_spelling(
            settings.compiler.as_deref().unwrap_or(speaker),
            &self.overrides.flags,
        );
        problems.extend(flags.add(&added, &absolute(Path::new("."))).err());
        provenance.flags.extend(added);
        // gcc and Clang read it as more `-I` flags.
        let more = std::env::var_os("CPATH").filter(|it| !it.is_empty());
        flags.folders.extend(
            more.iter()
                .flat_map(std::env::split_paths)
                .map(|it| absolute(&Path::new(".").join(it))),
        );
        let json = provenance
            .database
            .as_deref()
            .filter(|it| !it.ends_with(flags_file::NAME));
        // Beside a database, the folders of a file of flags serve only headers that would be missing.
        if let Some(root) = json.map(Commands::root) {
            let (mut more, text) = (
                Flags::default(),
                read(&root.join(flags_file::NAME))
                    .and_then(Result::ok)
                    .unwrap_or_default(),
            );
            problems.extend(more.add(&flags_file::words(&text), root).err());
            flags.guessed_folders = more.folders;
        } else if let Some(root) = project_root(folder) {
            let guessed = self
                .guesses
                .entry(root.to_owned())
                .or_insert_with(|| include_folders(root));
            flags.guessed_folders.clone_from(guessed);
            provenance.guessed_folders.clone_from(guessed);
        }
        let folders = provenance.project_folders(folder);
        // "none" in the project's settings still leaves the target to its command.
        let (by_user, by_project) = match (settings.compiler.as_deref(), named.as_deref()) {
            (None, Some("none")) => (Some("none"), in_command),
            (by_user, named) => (by_user, named.or(in_command)),
        };
        let (compiler, assumption) = self.toolchains.choose(&Request {
            by_user,
            by_project,
            words: &words,
            flags: &flags,
            folders: &folders,
            is_trusted: !self.overrides.distrusts_project,
        });
        problems.extend(assumption);
        provenance.compiler.clone_from(&compiler.program);
        let build = Build::new(&flags, &compiler);
        let same = self.last_build.take().filter(|it| **it == build);
        Configuration {
            build: Arc::clone(
                self.last_build
                    .insert(same.unwrap_or_else(|| Arc::new(build))),
            ),
            settings,
            problems,
            provenance,
        }
    }

    /// Those in the settings of a file's project.
    pub fn mistakes(&self, file: &Path) -> Vec<Mistake> {
        settings_file(&absolute(file))
            .as_deref()
            .map(SettingsFile::read)
            .unwrap_or_default()
            .mistakes
    }

    /// Each setting that is not left to its default, with its value and the file that it is from, unless it is the user's.
    pub fn settings_in_force(&self, file: &Path) -> Vec<(String, toml::Value, Option<PathBuf>)> {
        let (path, own) = (settings_file(&absolute(file)), &self.overrides.settings);
        let entries = path
            .as_deref()
            .map(SettingsFile::read)
            .unwrap_or_default()
            .entries;
        let of_project = entries
            .into_iter()
            .filter(|it| own.iter().all(|own| own.0 != it.0))
            .map(|it| (it.0, it.1, path.clone()));
        own.iter()
            .map(|it| (it.0.clone(), it.1.clone(), None))
            .chain(of_project)
            .collect()
    }

    /// The folders in which a header is that a file does not find. `workspace` is the folder that the editor has open.
    pub fn missing_folders(
        &self,
        file: &Path,
        header: &str,
        workspace: Option<&Path>,
    ) -> Vec<MissingFolder> {
        let (folder, database) = (
            file.parent().unwrap_or(file),
            self.database_for(file.parent().unwrap_or(file)),
        );
        let (served, repository) = (
            database.as_deref().map(Commands::root),
            folder.ancestors().find(|it| it.join(".git").exists()),
        );
        let root = workspace
            .or(repository)
            .or(served)
            .or(project_root(folder))
            .unwrap_or(folder);
        MissingFolder::all(header, root, served.unwrap_or(root))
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
            // One that the user names belongs to a folder up to the current one, or lies outside its project.
            let (own, here) = (Commands::root(database), absolute(Path::new(".")));
            let roots: Vec<&Path> = match self.overrides.database {
                Some(_) if !here.starts_with(own) => own
                    .ancestors()
                    .take_while(|it| it.starts_with(&here))
                    .collect(),
                _ => vec![own],
            };
            let is_named = self.overrides.database.is_some();
            let (stamp, commands) = (
                stamp(database),
                Commands::load(database, &roots, is_named).map(Arc::new),
            );
            (
                stamp,
                commands.map_err(|cause| format!("{} {cause}", database.display())),
            )
        };
        self.commands
            .entry(database.to_owned())
            .or_insert_with(load)
            .1
            .clone()
    }
}

impl Provenance {
    /// The folders whose contents come with the project of a file in `folder`.
    fn project_folders(&self, folder: &Path) -> Vec<PathBuf> {
        let repository = folder.ancestors().find(|it| it.join(".git").exists());
        let settings = self.settings_file.as_deref().and_then(Path::parent);
        let database = self.database.as_deref().map(Commands::root);
        let all = [
            Some(folder),
            repository,
            settings,
            database,
            project_root(folder),
        ];
        all.into_iter().flatten().map(identity).collect()
    }
}

fn settings_file(source: &Path) -> Option<PathBuf> {
    source
        .ancestors()
        .skip(1)
        .map(|it| it.join("ambit.toml"))
        .find(|it| it.exists() && !it.is_dir())
}
