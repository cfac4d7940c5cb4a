//! A plan as a system of equations.

use std::ops::Range;

use ambit_domains::Map;
use ambit_fixpoint::{Combination, Location, Step, System};
use ambit_ir::{Block, Function, Graph, Op, Order, Type};
use smallvec::SmallVec;

use crate::Fact;
use crate::plan::{Action, Plan, location_of};
use crate::transfer::Frame;

impl System for Plan<'_> {
    type Fact = Fact;
    type Action = Action;

    fn function(&self) -> &Function {
        self.function
    }

    fn graph(&self) -> &Graph {
        &self.graph
    }

    fn order(&self) -> &Order {
        &self.order
    }

    fn steps(&self) -> &[Step<Action>] {
        &self.steps
    }

    fn steps_of(&self, ranks: Range<usize>) -> Range<usize> {
        Plan::steps_of(self, ranks)
    }

    fn is_guard(&self, step: usize) -> bool {
        matches!(self.steps[step].action, Action::Guard(_))
    }

    fn is_in_scope(&self, location: Location, block: Block) -> bool {
        self.value_at(location).is_none_or(|value| {
            match self.order.blocks[self.defined_at[value]] {
                home if home == block => *self.function.op(value) == Op::Phi,
                home => self.graph.dominates(home, block),
            }
        })
    }

    /// A phi always does, since jumps write it and no earlier version holds.
    fn needs_merge(&self, location: Location, block: Block) -> bool {
        let rank = self.order.rank[block];
        let is_live = Plan::steps_of(self, rank..rank).start <= self.live_until[location];
        match self.value_at(location) {
            Some(value) => {
                (is_live || self.defined_at[value] == rank) && self.is_in_scope(location, block)
            }
            None => is_live || !self.function.blocks[block].phis.is_empty(),
        }
    }

    fn top(&self, location: Location) -> Fact {
        Plan::top(self, location)
    }

    fn combine(&self, location: Location, old: &Fact, new: &Fact, how: Combination) -> Fact {
        Plan::combine(self, location, old, new, how)
    }

    fn transfer<'f>(
        &self,
        step: usize,
        read: impl Fn(usize) -> Option<&'f Fact>,
    ) -> Option<SmallVec<[Fact; 2]>> {
        let mut frame = Frame::new(self, step, read);
        frame.run()?;
        let written = |&it: &Location| frame.stored(it).cloned().unwrap_or_else(|| self.top(it));
        Some(self.steps[step].writes.iter().map(written).collect())
    }

    /// To miss a number only costs precision, so those are the step's own. It gets all else that it could
    /// need, whatever it lists: all memory, the packs, and its pointers.
    fn transfer_state(&self, step: usize, state: &mut Map<Location, Fact>) -> Option<()> {
        let Step { action, reads, .. } = &self.steps[step];
        let mut frame = Frame::new(self, step, |index| state.get(reads[index]));
        let (operands, touches_all) = match *action {
            Action::Instruction(value) => {
                let op = self.function.op(value);
                (
                    op.operands(),
                    self.pack_of(value).is_some() || op.effects() != Default::default(),
                )
            }
            Action::Jump(block) => (self.function.blocks[block].exit.operands().into(), true),
            Action::Guard(_) | Action::Start | Action::Return(_) => (SmallVec::new(), false),
        };
        let pointers = operands
            .into_iter()
            .filter(|&it| self.function.ty(it) == Type::Pointer);
        let roots = pointers.map(|it| location_of(self.function.parts(it).0));
        roots
            .filter_map(|it| Some((it, state.get(it)?)))
            .for_each(|(it, fact)| frame.include(it, fact));
        if touches_all {
            state
                .iter()
                .filter(|it| self.value_at(it.0).is_none())
                .for_each(|(it, fact)| frame.include(it, fact));
        }
        frame.run()?;
        frame
            .all_stored()
            .for_each(|(location, fact)| state.set(location, Some(fact)));
        Some(())
    }
}
