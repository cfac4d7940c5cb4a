//! How large a function's guards are, and how long they take, with and without simplification.

use std::time::{Duration, Instant};

use super::{Guards, unknown};
use crate::refine::Base;

#[derive(Clone, Copy, Debug, Default)]
pub struct Census {
    /// The blocks at which paths meet, and the leaves of what holds on the ways into them.
    pub merges: usize,
    pub leaves: usize,
    /// Those whose guard outgrew the limit, and was forgotten.
    pub outgrown: usize,
    pub time: Duration,
}

impl Census {
    pub(crate) fn of(base: &Base<'_>, simplifies: bool) -> Census {
        let (start, mut census) = (Instant::now(), Census::default());
        let Some(mut guards) = Guards::new(base, usize::MAX) else { return census };
        guards.simplifies = simplifies;
        let is_merge = |&rank: &usize| {
            base.plan.predecessors(rank).count() > 1 && base.solution.completes(rank)
        };
        for rank in (0..base.plan.order.blocks.len()).filter(is_merge) {
            let way = guards.way_into(rank);
            census.merges += 1;
            census.leaves += way.leaves().len();
            census.outgrown += usize::from(way == unknown(rank));
        }
        Census { time: start.elapsed(), ..census }
    }
}
