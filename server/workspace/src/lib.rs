//! Files, compiler flags, settings, and the salsa queries that cache each function's analysis.
//! This crate knows nothing of LSP. Each module uses only those above it.

mod disk;

mod config;

mod inputs;

mod queries;

mod link;

mod passes;

pub use config::{
    Build, Configuration, Configurator, Domain, HintKind, MissingFolder, Mistake, Overrides,
    Provenance, Report, Settings,
};
pub use disk::{absolute, identity, plain_path, read, visible_entries};
pub use inputs::{Counts, Database, Db, Program, Unit};
pub use link::{
    Conflict, Copies, Declaration, Neighbours, bottom_up, called_function, callers_in_sight,
    changes_unseen, checked_functions, declared_invariants_of, find_function,
    has_unchecked_callers, initializer, is_address_taken, is_defined, is_fragment, is_overridden,
    item_contract, marks_of, name_of, neighbours, outermost_callers, place_of_clause,
    record_conflicts, secret_items, sharing_of, sites, starts_alone, thread_findings,
    untrusted_members, untrusted_parameters,
};
#[cfg(feature = "measure")]
pub use passes::with_subject;
pub use passes::{
    Pass, Stage, analysis, contract, contract_trial, declared, failure, holds_initially,
    invariant_of, is_reliable, mark_evictable, read_clauses, refused_clauses, refused_invariants,
    run_pass, unrolling_trial, written_for,
};
pub use queries::{
    Function, Parsed, ParsedFile, STACK_SIZE, file_scope, lowered, lowered_verbatim, name_behind,
    parsed, type_behind,
};
