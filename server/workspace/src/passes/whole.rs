//! Runs the passes over all functions of a program, in parts. Between two parts nothing is borrowed from the database, so it can
//! drop the IR and the source maps that were used longest ago.

use salsa::Database as _;

use super::schedule::{Pass, run_part, waves};
use crate::inputs::{Database, Db, Program};
use crate::link::{call_graph, prepare_linking, ranking, thread_findings};
use crate::queries::Function;

/// With more functions, a program is taken in parts.
const LARGE: usize = 3_000;
/// In functions. Cores idle at the end of each part.
pub(super) const PART: usize = 1_000;

/// Whether a pass over it has several parts.
pub fn is_large(db: &dyn Db, program: Program) -> bool {
    call_graph(db, program).order.len() > LARGE
}

/// Runs the analyses that read the whole program. In a large one each then has the memory to itself.
pub fn link_whole(db: &mut Database, program: Program, progress: &(dyn Fn() + Sync)) {
    run_whole_pass(db, program, Pass::Constraints, &|db, it| {
        prepare_linking(db, program, it);
        progress();
    });
    if is_large(db, program) {
        thread_findings(db, program, call_graph(db, program).order[0]);

        db.trigger_lru_eviction();
    }
    ranking(db, program);
}

/// Runs a job for each function, after those that it needs. There may be no other snapshot of the database.
pub fn run_whole_pass(
    db: &mut Database,
    program: Program,
    pass: Pass,

    job: &(dyn Fn(&Database, Function<'_>) + Sync),
) {
    let (waves, mut done) = (
        waves(db, program, pass),
        vec![false; call_graph(db, program).order.len()],
    );
    for part in waves
        .concat()
        .chunks(if is_large(db, program) { PART } else { LARGE })
    {
        run_part(db, program, pass, part.to_vec(), &done, job);
        part.iter().for_each(|&it| done[it] = true);
        db.trigger_lru_eviction();
    }
}
