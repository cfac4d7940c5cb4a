//! The equations that the forward solvers work on.

use std::ops::Range;

use ambit_domains::{Lattice, Map};
use ambit_ir::{Block, Function, Graph, Order};
use cranelift_entity::entity_impl;
use smallvec::SmallVec;

use crate::Combination;

/// Something that a fact is known of.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location(u32);
entity_impl!(Location, "location");

/// One application of a transfer function.
pub struct Step<A> {
    pub action: A,
    pub rank: usize,
    /// Both are sorted.
    pub reads: SmallVec<[Location; 4]>,
    pub writes: SmallVec<[Location; 2]>,
    /// Whether it only narrows what it writes.
    pub refines: bool,
}

/// A function as a list of steps, in the order of their blocks.
pub trait System {
    type Fact: Lattice;
    type Action;

    fn function(&self) -> &Function;

    fn graph(&self) -> &Graph;

    fn order(&self) -> &Order;

    fn steps(&self) -> &[Step<Self::Action>];

    /// The steps of a run of blocks.
    fn steps_of(&self, ranks: Range<usize>) -> Range<usize>;

    /// Whether a step can stop all runs. Only a block's first may.
    fn is_guard(&self, step: usize) -> bool;

    /// Whether a location means anything at the start of a block.
    fn is_in_scope(&self, location: Location, block: Block) -> bool;

    /// Whether a later step needs the join of the facts that meet at a block.
    fn needs_merge(&self, location: Location, block: Block) -> bool;

    /// The fact that holds before anything is known.
    fn top(&self, location: Location) -> Self::Fact;

    fn combine(
        &self,
        location: Location,
        old: &Self::Fact,
        new: &Self::Fact,
        how: Combination,
    ) -> Self::Fact;

    /// The facts for a step's writes, from those for its reads by their index. `None` means that no run
    /// gets past it.
    fn transfer<'f>(
        &self,
        step: usize,
        read: impl Fn(usize) -> Option<&'f Self::Fact>,
    ) -> Option<SmallVec<[Self::Fact; 2]>>
    where
        Self::Fact: 'f;

    /// The same on a whole state, without regard to what the step says that it writes.
    fn transfer_state(&self, step: usize, state: &mut Map<Location, Self::Fact>) -> Option<()>;

    fn predecessors(&self, rank: usize) -> impl Iterator<Item = usize> {
        let order = self.order();
        self.graph().predecessors[order.blocks[rank]]
            .iter()
            .map(|&block| order.rank[block])
    }
}

/// A finished fixpoint.
pub trait Solution<F> {
    /// Whether some run gets through a block.
    fn completes(&self, rank: usize) -> bool;

    /// The fact for one of a step's reads, by its index, where anything is known.
    fn input(&self, step: usize, index: usize) -> Option<&F>;

    /// How many steps it took.
    fn work(&self) -> usize;
}
