//! The words that hints, hovers and diagnostics share: for numbers, places, conditions and operands.

mod assumed;
mod call;
mod clauses;
mod conditions;
mod invariants;
mod linear;
mod names;
mod numbers;
mod operation;
mod pointee;
mod relations;
mod requirements;
mod resources;
mod sizes;
mod vocabulary;
mod words;

pub(crate) use assumed::Assumed;
pub(crate) use call::Call;
pub(crate) use clauses::clauses;
pub(crate) use invariants::spell_members;
pub(crate) use linear::{constraints, spell_constraints};
pub(crate) use names::{
    UNNAMED, field_name, global_name, object_name, path_type, pointee_of, quoted, spell_affine,
    spell_path,
};
pub(crate) use numbers::{
    LARGEST_TELLING, amount, grouped, interval, is_small_type, number, predicate, telling_bounds,
    with_offset,
};
pub(crate) use operation::Operation;
pub(crate) use pointee::Pointee;
pub(crate) use relations::{Named, Relation, lower_bound, relation_of, upper_bound};
pub(crate) use requirements::{brief_need, spell_clause, spell_requirement};
pub(crate) use resources::{spell_shape, spell_transfers};
pub(crate) use vocabulary::{Words, one_of};
pub(crate) use words::{values_of, words_for, words_of_result};
