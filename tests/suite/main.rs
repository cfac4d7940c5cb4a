//! Tests of the whole product, most of them through its binary.

mod actions;
mod annotations;
mod asynchrony;
mod builds;
mod cases;
mod clients;
mod command_line;
mod containers;
mod contracts;
mod conversations;
mod evidence;
mod fixes;
mod front_end;
mod growth;
mod handlers;
mod hovers;
mod huge;
mod included;
mod incremental;
mod invariant_hovers;
mod layers;
mod limits;
mod neovim;
mod oracle;
mod other_editors;
mod ownership;
mod pointers;
mod precision;
mod projects;
mod protocol;
mod records;
mod release;
mod remote;
mod reports;
mod review;
mod saved_forms;
mod secrets;
mod setting_up;
mod slices;
mod solvers;
mod stack;
mod store;
mod stored_results;
mod surroundings;
mod templates;
mod termination;
mod threads;
mod toolchains;
mod voice;

use std::path::PathBuf;

use ambit_harness::command::Ambit;

const PROGRAM: &str = env!("CARGO_BIN_EXE_ambit");

fn ambit() -> Ambit {
    Ambit::new(PROGRAM)
}

/// A scratch folder with files in it.
struct Project(tempfile::TempDir);

impl Project {
    fn new(files: &[(&str, &str)]) -> Project {
        let project = Project(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, text)| _ = project.write(name, text));
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }
}
