//! The forward solver of the refinements. It carries states forward through a *view* of a slice: a
//! graph in which each block may have several copies, and from which edges may be missing.
//!
//! A view is built while it is solved. Its log lists the copies, each with the state that it starts
//! from; together they stand for every run that the view admits. Each loop is solved afresh for each
//! round of those around it, and a round that is repeated takes its part of the log back.

use std::collections::BTreeMap;
use std::ops::Range;

use ambit_fixpoint::stabilize;
use ambit_ir::Condition;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::budget::{Budget, OutOfBudget};
use super::cycle::Loop;
use super::slice::Slice;
use super::state::State;
use super::techniques::{Edge, Guide, Language, Rounds, Unrolling};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct View {
    pub relations: Relations,
    pub unrolling: Unrolling,
    pub guide: Guide,
    pub elaborates: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Relations {
    /// Those of the fixpoint that is being refined.
    #[default]
    Plain,
    /// Polyhedra, of which only the equalities go round a loop.
    Equalities,
    Polyhedra,
}

/// The runs at one copy of a block.
#[derive(Clone)]
pub(super) struct Flow {
    pub state: State,
    pub tag: Tag,
    /// Whether all runs that enter the last unrolled loop come this way.
    pub is_forced: bool,
}

/// Flows with different tags are never merged.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Tag {
    /// A bit for each of some loops that has gone round.
    pub peeled: u8,
    /// The phases of an outermost loop and of one inside it.
    pub phases: [u8; 2],
    /// A bit for each of some blocks that has been passed.
    pub passed: u8,
}

/// The flows that are on their way to each block.
pub(super) type Worklist = BTreeMap<usize, Vec<Flow>>;

pub(super) struct Walk<'a, 'b> {
    pub slice: &'a Slice<'a>,
    pub view: View,
    pub budget: &'a mut Budget<'b>,
    pub rounds: &'a Rounds,
    pub language: Option<&'a Language>,
    /// How the edge into each block is restricted.
    pub edges: FxHashMap<usize, Edge>,
    pub log: Vec<(usize, Flow)>,
    /// For each loop that unrolling has followed to its end, the most rounds that it took.
    pub unrolled: FxHashMap<usize, u32>,
}

impl<'a, 'b> Walk<'a, 'b> {
    pub fn new(
        slice: &'a Slice<'a>,
        view: View,
        rounds: &'a Rounds,
        budget: &'a mut Budget<'b>,
    ) -> Self {
        let (edges, unrolled) = Default::default();
        Walk {
            slice,
            view,
            budget,
            rounds,
            language: None,
            edges,
            log: Vec::new(),
            unrolled,
        }
    }

    pub fn solve(&mut self) -> Result<(), OutOfBudget> {
        let state = State::new(self.slice, self.view.relations != Relations::Plain);
        let (ranks, flow) = (
            self.slice.ranks.clone(),
            Flow {
                state,
                tag: Tag::default(),
                is_forced: false,
            },
        );
        let entering = self
            .cross(ranks.start, flow, Condition::Passed)
            .map(|flow| (ranks.start, vec![flow]));
        let left = self.sequence(ranks, entering.into_iter().collect())?;
        if left.is_empty() {
            Ok(())
        } else {
            Err(OutOfBudget)
        }
    }

    /// Runs a loop's body once, from copies of its head and from flows that jump into it.
    pub fn round(
        &mut self,
        ranks: Range<usize>,
        heads: &[Flow],
        side: &Worklist,
    ) -> Result<Worklist, OutOfBudget> {
        let mut inbox = side.clone();
        for mut flow in heads.iter().cloned() {
            if flow.state.reduce(self.slice).is_some() {
                self.visit(ranks.start, flow, &mut inbox)?;
            }
        }
        self.sequence(ranks.start + 1..ranks.end, inbox)
    }

    /// Solves a loop from some copies of its head. Gives what leaves it, and the copies at the end.
    pub fn fixpoint(
        &mut self,
        ranks: Range<usize>,
        entering: Vec<Flow>,
        side: &Worklist,
    ) -> Result<(Worklist, Vec<Flow>), OutOfBudget> {
        let entering = self.at_head(entering)?;
        let mut cycle = Loop::new(self, ranks, entering, side);
        stabilize(&mut cycle)?;
        Ok((cycle.leaving, cycle.heads))
    }

    /// The copies of a block for the flows that arrive there.
    pub fn merge(&mut self, flows: Vec<Flow>) -> Result<Vec<Flow>, OutOfBudget> {
        if flows.len() < 2 {
            return Ok(flows);
        }
        let mut copies: Vec<Flow> = Vec::new();
        let most = if self.view.unrolling == Unrolling::Sampled {
            1
        } else {
            flows.len()
        };
        for flow in flows.into_iter().take(most) {
            match self
                .choose_copy(&copies, &flow, false)
                .map(|index| &mut copies[index])
            {
                Some(copy) => {
                    self.budget.spend(copy.state.cost() + flow.state.cost())?;
                    (copy.state, copy.is_forced) = (copy.state.join(&flow.state), false);
                }
                None => copies.push(flow),
            }
        }
        Ok(copies)
    }

    fn sequence(
        &mut self,
        ranks: Range<usize>,
        mut inbox: Worklist,
    ) -> Result<Worklist, OutOfBudget> {
        let order = &self.slice.fixpoint.plan.order;
        for Range {
            start: rank,
            end: next,
        } in order.elements(ranks)
        {
            let component = order.component(rank);
            let arriving = inbox.remove(&rank).unwrap_or_default();
            let mut own = Worklist::new();
            if next > rank + 1 {
                own.extend(inbox.extract_if(rank..next, |_, _| true));
            }
            match component {
                Some(_) if arriving.is_empty() && own.is_empty() => {}
                Some(inside) => {
                    let (arriving, side) =
                        self.unroll(inside.clone(), arriving, own, &mut inbox)?;
                    if self.view.unrolling != Unrolling::Sampled {
                        deliver(self.guide(inside, arriving, &side)?, &mut inbox);
                    }
                }
                None => {
                    for flow in self.merge(arriving)? {
                        self.visit(rank, flow, &mut inbox)?;
                    }
                }
            }
        }
        Ok(inbox)
    }

    pub fn at_head(&mut self, mut flows: Vec<Flow>) -> Result<Vec<Flow>, OutOfBudget> {
        flows = self.merge(flows)?;
        for flow in &mut flows {
            flow.is_forced = false;
            if self.view.relations == Relations::Equalities {
                flow.state.keep_equalities();
            }
        }
        Ok(flows)
    }

    fn visit(
        &mut self,
        rank: usize,
        mut flow: Flow,
        inbox: &mut Worklist,
    ) -> Result<(), OutOfBudget> {
        let (slice, plan) = (self.slice, self.slice.fixpoint.plan);
        self.log.push((rank, flow.clone()));
        self.budget.spend(1)?;
        for step in plan.body_of(rank).filter(|&it| slice.is_active(it)) {
            self.budget.spend(flow.state.cost())?;
            if flow.state.run(slice, step).is_none() {
                return Ok(());
            }
        }
        let mut ways: SmallVec<[(usize, Condition); 2]> = SmallVec::new();
        for to in slice
            .fixpoint
            .successors(rank)
            .into_iter()
            .filter(|&to| flow.is_forced || slice.enters(to))
        {
            self.budget
                .spend(usize::from(slice.is_guarded(to)) * flow.state.cost())?;
            ways.extend(self.sides(to).into_iter().map(|side| (to, side)));
        }
        let copies = std::iter::repeat_n(flow, ways.len());
        let crossed = ways.iter().zip(copies);
        let taken: SmallVec<[(usize, Flow); 2]> = crossed
            .filter_map(|(&(to, side), flow)| Some((to, self.cross(to, flow, side)?)))
            .collect();
        let is_only = taken.len() == 1;
        for (to, flow) in taken.into_iter().filter(|it| slice.enters(it.0)) {
            inbox.entry(to).or_default().push(Flow {
                is_forced: flow.is_forced && is_only,
                ..flow
            });
        }
        Ok(())
    }

    /// A flow after the edge into a block, if the view has that edge and some run takes it.
    fn cross(&self, to: usize, mut flow: Flow, side: Condition) -> Option<Flow> {
        if let Some(edge) = self.edges.get(&to) {
            edge.cross(&mut flow.tag)?;
        }
        if self.slice.is_guarded(to) {
            let mut frame = flow
                .state
                .frame(self.slice, self.slice.fixpoint.plan.guard_at(to)?.0)?;
            frame.suppose(side)?;
            flow.state.run_from(self.slice, frame)?;
        }
        if let Some(language) = self.language {
            flow.state.enter(self.slice, to);
            language.admit(to, &mut flow)?;
        }
        flow.state.enter(self.slice, to);
        Some(flow)
    }
}

pub(super) fn deliver(flows: Worklist, inbox: &mut Worklist) {
    flows
        .into_iter()
        .for_each(|(to, flows)| inbox.entry(to).or_default().extend(flows));
}
