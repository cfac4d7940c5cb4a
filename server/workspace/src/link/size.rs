//! Which programs are too large for the analyses that need all functions at once.

use super::graph::call_graph;
use crate::inputs::{Db, Program};

/// In the tokens of all functions, after macros. SQLite has a fifth of these. The sets of the points-to analysis grow with the square,
/// so past here it would take gigabytes and then give up.
const MOST_TOKENS: usize = 4_000_000;

#[salsa::tracked(returns(copy))]
pub(crate) fn is_huge(db: &dyn Db, program: Program) -> bool {
    let sizes = call_graph(db, program)
        .order
        .iter()
        .map(|it| it.item(db).tokens.len());
    sizes.sum::<usize>() > MOST_TOKENS
}
