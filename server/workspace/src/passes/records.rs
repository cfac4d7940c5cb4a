//! What the first passes have made of the candidates for a record's invariant.

use ambit_contract::{Clause, Need};
use ambit_ir::RecordId;
use ambit_preprocess::Symbol;

use super::first::first;
use crate::inputs::{Db, Program};
use crate::link::{call_graph, clauses_for};

/// The clauses that some function requires, each with the functions that may break it.
pub fn invariant_of(db: &dyn Db, program: Program, record: RecordId) -> Vec<(Clause, Vec<Symbol>)> {
    let (mut used, mut broken) = (Vec::new(), Vec::new());
    let is_own = |it: &Clause| it.slots()[0].member.record == record;
    let users = call_graph(db, program)
        .order
        .iter()
        .filter(|&&it| clauses_for(db, program, it).iter().any(is_own));
    for (function, contract) in
        users.filter_map(|&it| Some((it, &first(db, program, it)?.contract)))
    {
        let required = contract
            .summary
            .requirements
            .iter()
            .filter_map(|it| match &it.need {
                Need::Invariant(holds) => Some(holds.clause),
                _ => None,
            });
        for clause in required.filter(is_own) {
            used.extend((!used.contains(&clause)).then_some(clause));
        }
        broken.extend(contract.broken.iter().map(|&it| (it, function.name(db))));
    }
    broken.dedup();
    let breakers = |clause: Clause| {
        broken
            .iter()
            .filter(|it| it.0 == clause)
            .map(|it| it.1)
            .collect()
    };
    used.into_iter().map(|it| (it, breakers(it))).collect()
}
