//! Files, compiler flags, settings, and the salsa queries that cache each function's analysis.
//! This crate knows nothing of LSP. Each module uses only those above it.

mod disk;

mod store;

mod config;

mod inputs;

mod queries;

mod link;

mod passes;

mod observed;

pub use config::{
    Build, Configuration, Configurator, Domain, HintKind, MissingFolder, Mistake, Overrides,
    Provenance, Report, Settings,
};
pub use disk::{absolute, identity, plain_path, read, root_of, visible_entries};
pub use inputs::{Counts, Database, Db, Program, Unit};
pub use link::{
    Conflict, Copies, Declaration, Neighbours, callers_in_sight, declared_invariants_of,
    follows_pointers, has_unchecked_callers, is_address_taken, is_defined, is_fragment,
    is_overridden, item_contract, marks_of, name_of, neighbours, place_of_clause, record_conflicts,
    secret_items, sharing_of, sites, starts_alone, thread_findings, untrusted_members,
};
pub use observed::{
    Compared, Comparer, Traced, analysis, bottom_up, called_function, changes_unseen,
    checked_functions, contract, failure, find_function, initializer, lowered, outermost_callers,
    place_of, seen, stored, untrusted_parameters, with_lowered, written_for,
};
#[cfg(feature = "measure")]
pub use passes::with_subject;
pub use passes::{
    Pass, Stage, Workers, contract_trial, declared, holds_initially, invariant_of, is_large,
    is_reliable, link_whole, mark_evictable, read_clauses, refused_clauses, refused_invariants,
    run_pass, run_whole_pass, spread, survey_huge, unrolling_trial, work,
};
pub use queries::{
    Function, Parsed, ParsedFile, STACK_SIZE, catch_panic, file_scope, lowered_verbatim,
    name_behind, parsed, type_behind,
};
pub use store::{Store, own_executable};
