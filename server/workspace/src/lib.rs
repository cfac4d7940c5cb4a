//! Files, compiler flags, settings, and the salsa queries that cache each function's analysis.
//! This crate knows nothing of LSP.

mod build;
mod builtin;
mod commands;
mod compiler;
mod configuration;
mod database;
mod disk;
mod encoding;
mod flags;
mod globals;
mod guessing;
mod linking;
mod mentions;
mod passes;
mod queries;
mod schedule;
mod settings;
mod shelf;
mod surroundings;
mod words;

pub use build::Build;
pub use configuration::{Configuration, Configurator, Overrides, Provenance};
pub use database::{Counts, Database, Db, Program, Unit};
pub use disk::{absolute, identity, read, visible_entries};
pub use linking::{bottom_up, find_function, is_defined};
pub use passes::{Stage, analysis, contract, failure, guard_census, set_aside, unrolling_trial};
pub use queries::{Function, Parsed, file_scope, lowered, name_behind, parsed};
pub use schedule::{Pass, run_pass};
pub use settings::{Domain, HintKind, Refinement, Report, Settings};

/// The stack that a thread needs to run queries on the deepest nesting that is accepted. It is
/// address space, and only what is used takes memory.
pub const STACK_SIZE: usize = 1 << 29;
