//! The candidates for records' invariants, and the members that are optional, as the whole program shows.

use std::collections::BTreeSet;

use ambit_analysis::Optional;
use ambit_contract::Clause;
use ambit_ir::Member;
use rustc_hash::{FxHashMap, FxHashSet};

use super::conflicts::record_conflicts;
use super::facts::{members, signs};
use super::graph::call_graph;
use crate::inputs::{Db, Program};
use crate::queries::Function;

/// Those with a member that a function names.
#[salsa::tracked]
pub(crate) fn clauses_for<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Clause> {
    let members = members(db, function);
    let (all, by_member) = (all_clauses(db, program), clauses_by_member(db, program));
    let own = BTreeSet::from_iter(members.iter().filter_map(|it| by_member.get(it)).flatten());
    own.into_iter().map(|&it| all[it]).collect()
}

#[salsa::tracked]
fn clauses_by_member(db: &dyn Db, program: Program) -> FxHashMap<Member, Vec<usize>> {
    let mut all = FxHashMap::<Member, Vec<usize>>::default();
    for (index, clause) in all_clauses(db, program).iter().enumerate() {
        clause
            .slots()
            .iter()
            .for_each(|it| all.entry(it.member).or_default().push(index));
    }
    all
}

pub(crate) fn optional(db: &dyn Db, program: Program, member: Member) -> Option<Optional> {
    *is_optional(db, program, MemberKey::new(db, member))
}

#[salsa::interned]
struct MemberKey<'db> {
    member: Member,
}

#[salsa::tracked]
fn is_optional<'db>(db: &'db dyn Db, program: Program, key: MemberKey<'db>) -> Option<Optional> {
    all_optional(db, program).get(key.member(db)).copied()
}

#[salsa::tracked]
fn all_optional(db: &dyn Db, program: Program) -> FxHashMap<Member, Optional> {
    call_graph(db, program)
        .order
        .iter()
        .flat_map(|&it| signs(db, it).optional())
        .collect()
}

/// A record that two units define differently has none: what one unit keeps, the other does not know.
#[salsa::tracked]
fn all_clauses(db: &dyn Db, program: Program) -> Vec<Clause> {
    let mut clauses = ambit_analysis::guess_clauses(
        call_graph(db, program)
            .order
            .iter()
            .map(|&it| signs(db, it)),
    );
    let disputed: FxHashSet<_> = record_conflicts(db, program)
        .iter()
        .map(|it| it.record)
        .collect();
    clauses.retain(|it| {
        !it.slots()
            .iter()
            .any(|it| disputed.contains(&it.member.record))
    });
    clauses
}
