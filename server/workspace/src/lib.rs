//! Files, compiler flags, settings, and the salsa queries that cache each function's analysis.
//! This crate knows nothing of LSP. Each module uses only those above it.

mod disk;

mod config;

mod inputs;

mod queries;

mod link;

mod passes;

pub use config::{
    Build, Configuration, Configurator, Domain, HintKind, Overrides, Provenance, Report, Settings,
};
pub use disk::{absolute, identity, plain_path, read, visible_entries};
pub use inputs::{Counts, Database, Db, Program, Unit};
pub use link::{
    Conflict, Copies, bottom_up, checked_functions, find_function, has_unchecked_callers,
    is_defined, is_fragment, record_conflicts, sites,
};
pub use link::{Declaration, declared_invariants_of, item_contract, name_of, place_of_clause};
#[cfg(feature = "measure")]
pub use passes::with_subject;
pub use passes::{
    Pass, Stage, analysis, contract, failure, invariant_of, mark_evictable, run_pass,
    unrolling_trial,
};
pub use passes::{declared, holds_initially, refused_clauses, refused_invariants, written_for};
pub use queries::{
    Function, Parsed, ParsedFile, STACK_SIZE, file_scope, lowered, name_behind, parsed, type_behind,
};
