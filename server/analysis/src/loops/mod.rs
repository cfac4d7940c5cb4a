//! What is known of the source's loops.

mod counting;

use std::ops::Range;

use ambit_domains::{Interval, Lattice, Polyhedron};
use ambit_ir::{Check, Exit, Op, Value};
use counting::count;
pub(crate) use counting::increase;
use serde::{Deserialize, Serialize};

use crate::plan::Action;
use crate::solve::Fixpoint;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Loop {
    pub count: Option<Count>,
    /// Whether runs go round it, and none leaves it but inside a call.
    pub is_endless: bool,
    /// Between the observations at the start of its body.
    pub relations: Polyhedron<Value>,
    /// In the order in which runs go through them, where there are several.
    pub phases: Vec<Phase>,
    /// The most rounds that it took, where unrolling has followed every run to its end.
    pub unrolled: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Phase {
    pub ranges: Vec<(Value, Interval)>,
    pub relations: Polyhedron<Value>,
}

/// A loop's body starts `max(0, ⌈(distance + extra) / step⌉)` times, where the distance is from the
/// counter's first value to the bound. It starts once more where the test comes after it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Count {
    /// The comparison, and whether the bound is its second operand.
    pub test: Value,
    pub bound_is_second: bool,
    pub first: Interval,
    /// What the counter starts as, where all runs agree.
    pub start: Option<Value>,
    pub bound: Interval,
    pub rises: bool,
    pub extra: i128,
    pub step: i128,
    pub is_tested_first: bool,
    /// Whether the step never varies and only a failed assertion leaves the loop otherwise. Otherwise it may run less often.
    pub is_exact: bool,
    /// Those assertions. It takes the source to tell whether they stand in the loop or after it.
    pub assertions: Vec<Check>,
    /// Whether the step never varies.
    pub is_steady: bool,
    /// What the formula can come to.
    pub rounds: Interval,
    /// Whether the quotient can be below 0, also in a run that leaves before it gets to the test.
    pub may_be_negative: bool,
}

/// A loop of the source that some run goes round or enters.
#[derive(Clone)]
pub(crate) struct SourceLoop {
    pub marker: Value,
    /// Whether its hint is wanted, as that of a loop in a copy of a callee is not.
    pub has_hint: bool,
    pub ranks: Range<usize>,
    /// The block that starts its body, and the steps there that observe its variables.
    pub body: usize,
    pub observations: Vec<usize>,
    pub asked: u32,
    pub most: Option<u32>,
    pub facts: Loop,
}

/// A larger count is a type's limit.
const LARGEST_COUNT: i128 = 1 << 24;
impl Phase {
    pub(crate) fn join(&self, other: &Phase) -> Phase {
        let ranges = self
            .ranges
            .iter()
            .zip(&other.ranges)
            .map(|(a, b)| (a.0, a.1.join(&b.1)));
        Phase {
            ranges: ranges.collect(),
            relations: self.relations.join(&other.relations),
        }
    }
}

/// The function had `own_values` values before callees were copied in.
pub(crate) fn source_loops(fixpoint: &Fixpoint<'_>, own_values: usize) -> Vec<SourceLoop> {
    let reached = (0..fixpoint.plan.order.blocks.len()).filter(|&it| fixpoint.completes(it));
    reached
        .filter_map(|body| source_loop(fixpoint, body, own_values))
        .collect()
}

/// The one whose body starts in a block.
fn source_loop(fixpoint: &Fixpoint<'_>, body: usize, own_values: usize) -> Option<SourceLoop> {
    let (plan, function) = (fixpoint.plan, fixpoint.plan.function);
    let round = |&it: &Value| match *function.op(it) {
        Op::Round(marker) if let Op::Loop(asked) = *function.op(marker) => Some((marker, asked)),
        _ => None,
    };
    let (marker, asked) = function.blocks[plan.order.blocks[body]]
        .body
        .iter()
        .find_map(round)?;
    let ranks = plan
        .order
        .component(plan.defined_at[marker])
        .filter(|it| it.contains(&body))?;
    // With a jump into its body, a run may start anywhere.
    ranks
        .clone()
        .all(|it| fixpoint.dominates(ranks.start, it))
        .then_some(())?;
    let is_own = |value: Value| (value.as_u32() as usize) < own_values;
    let is_observation = |&step: &usize| match plan.steps[step].action {
        Action::Instruction(it) => is_own(it) && matches!(function.op(it), Op::Observe(..)),
        _ => false,
    };
    let exits: Vec<(usize, usize)> = ranks
        .clone()
        .filter(|&it| fixpoint.completes(it))
        .flat_map(|from| {
            fixpoint
                .successors(from)
                .into_iter()
                .map(move |to| (from, to))
        })
        .filter(|edge| !ranks.contains(&edge.1) && !is_impossible(fixpoint, edge.1))
        .collect();
    let counts = exits
        .iter()
        .filter_map(|&(from, _)| count(fixpoint, &ranks, body, from, &exits));
    let count = counts.min_by_key(|it| it.rounds.high.min(LARGEST_COUNT));
    let most = count
        .as_ref()
        .map(|it| it.rounds.high)
        .filter(|&it| it < LARGEST_COUNT)
        .map(|it| it as u32);
    let facts = Loop {
        count,
        is_endless: exits.is_empty(),
        ..Loop::default()
    };
    let observations = plan.body_of(body).filter(is_observation).collect();
    Some(SourceLoop {
        marker,
        has_hint: is_own(marker),
        ranks,
        body,
        observations,
        asked,
        most,
        facts,
    })
}

/// Whether a block stands for a case of a callee's summary that does not apply.
fn is_impossible(fixpoint: &Fixpoint<'_>, rank: usize) -> bool {
    let block = &fixpoint.plan.function.blocks[fixpoint.plan.order.blocks[rank]];
    block.exit == Exit::Stop && block.body.is_empty() && fixpoint.plan.guard_at(rank).is_some()
}
