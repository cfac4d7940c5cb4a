//! Rewrites a function so that the numeric domains can reason about its calls and its memory.
//!
//! [`calls`] spells out what each call does. Then [`split`] turns each pointer into a root and an
//! integer offset, [`cells`] turns loads into SSA values, [`induction`] ties offsets to counters, and
//! [`fills`] says what loops have written. Values keep their numbers throughout.

mod assigns;
mod calls;
mod cells;
mod declared;
mod elements;
mod fills;
mod implications;
mod induction;
mod invariants;
mod split;

use ambit_ir::{Check, Function, Graph, Order, Value};
pub(crate) use calls::returns::{DEEPEST_MERGE, Way};
pub(crate) use calls::{
    CallCheck, CallVerdicts, Expanded, MOST_TARGETS, expand, returned_argument, shared_object,
    used_objects, writes_through_arguments,
};
pub use calls::{gives_errno, is_library_allocator, is_modelled, library_call};
pub(crate) use cells::link_givens;
pub use declared::ClauseCheck;
pub(crate) use declared::{Carried, Framed, carried_candidates, frame};
pub(crate) use elements::mark_elements;
pub(crate) use invariants::{Candidates, Claim, Spelled};
use rustc_hash::FxHashSet;

use crate::alias::Objects;

/// A pointer that one round finds in a cell is a root for the next, as in `s->state->count`.
const ROUNDS: usize = 3;

/// The prepared function, and its loads and lengths that see what was there at the function's entry.
pub(crate) fn prepare(
    function: Function,
    objects: &Objects,
    not_assumed: &FxHashSet<Check>,
    poll: &dyn Fn(),
) -> (Function, FxHashSet<Value>) {
    // None of these rewrites changes an edge.
    let (graph, order) = (&Graph::of(&function), &Order::of(&function));
    let (mut function, mut untouched) = (split::split(function, graph), FxHashSet::default());
    for _ in 0..ROUNDS {
        poll();
        let round = cells::forward(function, graph, objects, not_assumed);
        (function, untouched) = (round.function, round.untouched);
        if !round.has_forwarded {
            break;
        }
        poll();
        function = split::split(function, graph);
    }
    let function = fills::mark(induction::relate(function, order, graph), order, graph);
    let function = implications::repeat(function, graph);
    (link_givens(function, objects), untouched)
}
