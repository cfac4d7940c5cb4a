//! How each file is compiled and analyzed: its flags, its compiler and Ambit's settings. Nothing here
//! knows of salsa.

mod build;
pub(crate) mod builtin;
mod command_line;
mod compile_commands;
mod configurator;
mod flags;
mod flags_file;
mod guessing;
mod settings;
mod settings_file;
mod toolchain;

pub use build::Build;
pub use configurator::{Configuration, Configurator, Overrides, Provenance};
pub use flags_file::MissingFolder;
pub use settings::{Aliasing, Domain, HintKind, Report, Settings};
pub use settings_file::Mistake;
