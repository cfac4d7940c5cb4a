//! Links the units of a program: which function a name means, who may call whom, and what threads and
//! handlers may change. It reads tokens and IR, and never the result of an analysis.

use crate::inputs::{Db, Program};
use crate::queries::Function;

mod attributes;
mod conflicts;
mod contracts;
mod copies;
mod declared_invariants;
mod definitions;
mod escape;
mod facilities;
mod facts;
mod globals;
mod graph;
mod interference;
mod invariants;
mod mod_ref;
mod pointers;
mod ranks;
mod references;
mod resolution;
mod size;
mod starts;
mod stored;
mod threads;
mod vectors;

pub use conflicts::{Conflict, record_conflicts};
pub use contracts::{
    Declaration, item_contract, marks_of, place_of_clause, secret_items, untrusted_members,
    untrusted_parameters,
};
pub(crate) use contracts::{invariant_items, written};
pub use copies::is_fragment;
pub(crate) use declared_invariants::add_invariants;
pub use declared_invariants::declared_invariants_of;
pub(crate) use definitions::{function_at, is_closed, is_complete, own_definition, unit_named};
pub use definitions::{initializer, is_defined, name_of};
pub use escape::has_unchecked_callers;
pub(crate) use facts::{digest_of_ir, has_ir, is_as_lowered, is_small, is_understood};
pub use globals::changes_unseen;
pub(crate) use globals::{
    GlobalName, global_before_analysis, is_shared, is_volatile, sets_standard_streams,
};
pub(crate) use graph::call_graph;
pub(crate) use interference::is_steady;
pub use interference::{sharing_of, thread_findings};
pub(crate) use invariants::{clauses_for, optional};
pub use pointers::{follows_pointers, sites};
pub(crate) use ranks::{Callee, callees, comes_before, ranking};
pub(crate) use references::{named_in_assembly, outside_uses};
pub use resolution::{
    Copies, Neighbours, bottom_up, called_function, callers_in_sight, checked_functions,
    find_function, is_address_taken, is_overridden, neighbours,
};
pub(crate) use resolution::{callers, is_unused, links};
pub(crate) use size::is_huge;
pub use starts::{outermost_callers, starts_alone};
pub(crate) use threads::{has_volatile_aliases, others_write_memory};

/// Reads all that linking needs of a function's IR, ahead of the one thread that will want it of all.
pub(crate) fn prepare_linking<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) {
    if !is_huge(db, program) {
        pointers::prepare_points_to(db, function);
    }
    facts::prepare_facts(db, function);
}
