//! The candidates for records' invariants, guessed from the whole program.

use ambit_analysis::{Clause, Signs};
use rustc_hash::FxHashSet;

use super::graph::call_graph;
use crate::inputs::{Db, Program};
use crate::queries::{Function, ir};

/// Those with a member that a function names.
#[salsa::tracked]
pub(crate) fn clauses_for<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Clause> {
    let members = ir(db, function)
        .iter()
        .flat_map(|it| it.values.values())
        .filter_map(|it| match it.op {
            ambit_ir::Op::Load(access) | ambit_ir::Op::Store(access, _) => access.member,
            _ => None,
        });
    let members: FxHashSet<_> = members.collect();
    let own = all_clauses(db, program)
        .iter()
        .filter(|it| it.slots().iter().any(|it| members.contains(&it.member)));
    own.copied().collect()
}

#[salsa::tracked]
fn all_clauses(db: &dyn Db, program: Program) -> Vec<Clause> {
    ambit_analysis::guess_clauses(
        call_graph(db, program)
            .order
            .iter()
            .map(|&it| signs(db, it)),
    )
}

#[salsa::tracked]
fn signs<'db>(db: &'db dyn Db, function: Function<'db>) -> Signs {
    ir(db, function)
        .as_deref()
        .map(Signs::of)
        .unwrap_or_default()
}
