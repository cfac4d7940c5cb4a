//! How surely runs get to a step, which decides whether a call that breaks its requirement is an error.

use ambit_contract::Certainty;
use ambit_ir::{Block, Change, Condition, Exit, Extent, Op, Storage, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::choices::follows_freely;
use crate::plan::Plan;
use crate::solve::Fixpoint;

/// Each check looks back over the steps before it. Past so many, one of them may do anything.
const LONGEST_SCAN: usize = 1_000;

pub(crate) struct Certainties<'a> {
    fixpoint: &'a Fixpoint<'a>,
    known: FxHashMap<(usize, usize), Certainty>,
    /// The blocks in which a run may end or stay, each after the block that dominates it. Sorted.
    interruptions: Option<Vec<(usize, usize)>>,
}

impl<'a> Certainties<'a> {
    pub fn new(fixpoint: &'a Fixpoint<'a>) -> Certainties<'a> {
        Certainties {
            fixpoint,
            known: FxHashMap::default(),
            interruptions: None,
        }
    }

    /// For the runs from one block, and a step of the block `rank` before they get to `end`.
    pub fn of(&mut self, from: usize, rank: usize, step: usize, end: Block) -> Certainty {
        let plan = self.fixpoint.plan;
        let known = self.known.get(&(from, rank)).copied();
        let certainty = known.unwrap_or_else(|| self.search(from, rank, end));
        self.known.insert((from, rank), certainty);
        let is_havoc = |it: usize| {
            plan.instruction_at(it)
                .is_some_and(|it| matches!(plan.function.op(it), Op::Havoc(_)))
        };
        let mut earlier = plan.steps_of(rank..rank).start..step;
        if earlier.len() > LONGEST_SCAN || earlier.any(is_havoc) {
            certainty.min(Certainty::BeforeReturn)
        } else {
            certainty
        }
    }

    /// Looks for a way around the block. From the entry, it need look only between the blocks that all
    /// returning runs pass, or a long function would take quadratic time.
    fn search(&mut self, from: usize, rank: usize, end: Block) -> Certainty {
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        let is_passed = |block: Block| from == 0 && plan.graph.dominates(block, end);
        let start = plan
            .graph
            .dominators(plan.order.blocks[rank])
            .find(|&it| is_passed(it));
        let start = start.map_or(from, |it| plan.order.rank[it]);
        let earlier = self
            .interruptions()
            .iter()
            .take_while(|it| from == 0 && it.0 < start);
        let mut is_interrupted = earlier.into_iter().any(|it| it.1 != rank);
        let returns = plan.graph.is_reachable(end) && fixpoint.completes(plan.order.rank[end]);
        let beyond = plan
            .order
            .components_around(rank)
            .last()
            .map_or(rank + 1, |it| it.end);
        let (mut seen, mut pending) = (FxHashSet::default(), vec![start]);
        while let Some(next) = pending.pop().filter(|_| returns || !is_interrupted) {
            let block = plan.order.blocks[next];
            if next == rank || !fixpoint.completes(next) || !seen.insert(next) {
                continue;
            }
            if block == end || (returns && next >= beyond && is_passed(block)) {
                let is_free = follows_freely(fixpoint, from, rank, None);
                return if is_free {
                    Certainty::Likely
                } else {
                    Certainty::Sometimes
                };
            }
            is_interrupted |= interrupts(plan, next);
            let successors = plan.function.blocks[block].exit.successors();
            pending.extend(successors.iter().map(|&it| plan.order.rank[it]));
        }
        if is_interrupted {
            Certainty::BeforeReturn
        } else {
            Certainty::Always
        }
    }

    fn interruptions(&mut self) -> &[(usize, usize)] {
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        self.interruptions.get_or_insert_with(|| {
            let ranks = (0..plan.order.blocks.len())
                .filter(|&it| fixpoint.completes(it) && interrupts(plan, it));
            let above = |rank: usize| plan.graph.dominators(plan.order.blocks[rank]).nth(1);
            let mut all: Vec<_> = ranks
                .map(|it| (above(it).map_or(0, |it| plan.order.rank[it]), it))
                .collect();
            all.sort_unstable();
            all
        })
    }
}

/// How surely no earlier step has written some bytes.
pub(crate) fn stays_unwritten(plan: &Plan<'_>, step: usize, read: Extent) -> Certainty {
    if step > LONGEST_SCAN {
        return Certainty::Sometimes;
    }
    let function = plan.function;
    let place = |address: Value| {
        let (root, offset) = function.parts(address);
        (root, offset.map_or(Some(0), |it| function.constant(it)))
    };
    let (root, start) = place(read.address);
    let is_apart = |at: Option<i128>, bits: u32| {
        at.zip(start).is_some_and(|(at, start)| {
            at + i128::from(bits.div_ceil(8)) <= start
                || (read.count.is_none() && start + i128::from(read.extra) <= at)
        })
    };
    let after = |value: Value| {
        let (to, bits) = match function.op(value).effects().change {
            Some(Change::Havoc) => return Certainty::Sometimes,
            Some(Change::Store(access, _)) => {
                (access.address, access.bits + u32::from(access.first_bit))
            }
            Some(Change::Write { address, .. }) => (address, u32::MAX),
            _ => return Certainty::Always,
        };
        let is_own = |it: Value| {
            function
                .named_object(it)
                .is_some_and(|it| function.objects[it].storage == Storage::Local)
        };
        match place(to) {
            (other, at) if other == root && !is_apart(at, bits) => Certainty::Sometimes,
            // A caller may pass two names for one object.
            (other, _) if other != root && !is_own(other) => Certainty::Likely,
            _ => Certainty::Always,
        }
    };
    let earlier = (0..step)
        .filter_map(|it| plan.instruction_at(it))
        .map(after);
    earlier.min().unwrap_or(Certainty::Always)
}

/// Whether a run may end in a block, other than by a failed assertion, or go round for ever.
fn interrupts(plan: &Plan<'_>, rank: usize) -> bool {
    let data = &plan.function.blocks[plan.order.blocks[rank]];
    let has = |is_it: fn(&Op) -> bool| {
        data.body
            .iter()
            .any(|&value| is_it(plan.function.op(value)))
    };
    let stops =
        data.exit == Exit::Stop && !has(|op| matches!(op, Op::Check(_, Condition::Failed { .. })));
    stops || has(|op| matches!(op, Op::Havoc(_))) || plan.order.component(rank).is_some()
}
