//! The functions from which all runs of another one start.

use super::graph::call_graph;
use super::resolution::callers;
use crate::inputs::{Db, Program};
use crate::queries::Function;

/// With more above it, a function has no starts that are worth following.
const MOST_ABOVE: usize = 32;

/// The function itself where it may be called from out of sight, and none where nothing calls it or too much does.
#[salsa::tracked]
pub fn outermost_callers<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<Function<'db>> {
    let (mut above, mut starts, mut next) = (vec![function], Vec::new(), 0);
    while let Some(&own) = above.get(next) {
        let is_entry = program
            .entries(db)
            .iter()
            .any(|it| it == own.name(db).as_str());
        match callers(db, program, own).as_ref().filter(|_| !is_entry) {
            Some(all) => all
                .iter()
                .for_each(|it| above.extend((!above.contains(it)).then_some(*it))),
            None => starts.push(own),
        }
        if above.len() > MOST_ABOVE {
            return Vec::new();
        }
        next += 1;
    }
    starts
}

/// Whether a closed program starts there, with no handler, thread or callback that could run beside it.
#[salsa::tracked]
pub fn starts_alone<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> bool {
    let graph = call_graph(db, program);
    *program.entries(db) == [function.name(db).as_str()]
        && !graph.has_constructors
        && !graph.has_callbacks()
        && graph.interrupt_handlers.is_empty()
        && callers(db, program, function)
            .as_ref()
            .is_some_and(Vec::is_empty)
}
