//! A weak topological order of the blocks (Bourdoncle, *Efficient chaotic iteration strategies with
//! widenings*): every cycle passes the head of a component that holds all of it.

use std::ops::Range;

use cranelift_entity::SecondaryMap;

use crate::nesting::Nesting;
use crate::{Block, Function};

pub struct Order {
    pub blocks: Vec<Block>,
    /// Each block's index in `blocks`.
    pub rank: SecondaryMap<Block, usize>,
    /// For each rank that is a head, the rank after its component.
    ends: Vec<Option<usize>>,
    /// For each rank, the head of the innermost component around it, other than its own.
    parents: Vec<Option<usize>>,
    /// For each rank, the start of the outermost element that has it.
    tops: Vec<usize>,
}

impl Order {
    /// The elements of each component stand in the reverse postorder of their first blocks, which is topological.
    pub fn of(function: &Function) -> Order {
        let Nesting { postorder, places } = Nesting::of(function);
        let count = postorder.len();
        let mut order = Order {
            blocks: vec![Function::ENTRY; count],
            rank: function.per_block(),
            ends: vec![None; count],
            parents: vec![None; count],
            tops: vec![0; count],
        };
        // The next free rank in the component of each head, and outside them all.
        let (mut free, mut outside) = (Vec::from_iter(1..=count), 0);
        for &block in postorder.iter().rev() {
            let (parent, others) = (
                places[block].parent.map(|it| order.rank[it]),
                places[block].others,
            );
            let next = parent.map_or(&mut outside, |it| &mut free[it]);
            let rank = *next;
            *next += 1 + others.unwrap_or(0);
            (order.blocks[rank], order.rank[block]) = (block, rank);
            order.ends[rank] = others.map(|_| *next);
            order.parents[rank] = parent;
            order.tops[rank] = parent.map_or(rank, |it| order.tops[it]);
        }
        order
    }

    /// The ranks of the component that this rank is the head of.
    pub fn component(&self, rank: usize) -> Option<Range<usize>> {
        self.ends[rank].map(|end| rank..end)
    }

    /// The outermost components and the single blocks that a run of ranks consists of.
    pub fn elements(&self, ranks: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let from = move |rank: usize| {
            (rank < ranks.end).then(|| rank..self.ends[rank].unwrap_or(rank + 1))
        };
        std::iter::successors(from(ranks.start), move |last| from(last.end))
    }

    /// The components that hold a rank, innermost first.
    pub fn components_around(&self, rank: usize) -> impl Iterator<Item = Range<usize>> {
        let heads = std::iter::successors(Some(rank), |&inner| self.parents[inner]);
        heads.filter_map(|head| self.component(head))
    }

    /// The last of those.
    pub fn outermost_around(&self, rank: usize) -> Option<Range<usize>> {
        self.component(self.tops[rank])
    }
}
