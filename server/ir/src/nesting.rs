//! Which loop each block is in, also where `goto` gives a loop several entries.
//!
//! The loop of a head has its descendants in a depth-first search that lead back to it. Inner loops are found first,
//! and then count as one block. An edge is put aside until the search leaves the nearest common ancestor of its ends,
//! since no loop below that has both. So each edge is looked at once, however deep the loops are (Havlak's forest,
//! with Ramalingam's treatment of edges).

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::{Block, Function};

pub(crate) struct Nesting {
    /// The reachable blocks, in the reverse of [`crate::reverse_postorder`].
    pub postorder: Vec<Block>,
    pub places: SecondaryMap<Block, Place>,
}

#[derive(Clone, Default)]
pub(crate) struct Place {
    /// The head of the innermost loop around it, other than its own.
    pub parent: Option<Block>,
    /// For a head, how many other blocks its loop has.
    pub others: Option<usize>,
    /// When the search came to it.
    number: Option<usize>,
    /// A head around it, on the way to the outermost that is known so far.
    shortcut: Option<Block>,
    /// The sources of the edges back to it, and of the others into it or its loop.
    latches: SmallVec<[Block; 2]>,
    entries: SmallVec<[Block; 2]>,
}

struct Visit {
    block: Block,
    successors: SmallVec<[Block; 2]>,
    /// The edges between its descendants that have been put aside.
    edges: SmallVec<[(Block, Block); 2]>,
}

impl Nesting {
    pub fn of(function: &Function) -> Nesting {
        let mut nesting = Nesting {
            postorder: Vec::with_capacity(function.blocks.len()),
            places: function.per_block(),
        };
        let visit = |block: Block| Visit {
            block,
            successors: function.blocks[block].exit.successors(),
            edges: SmallVec::new(),
        };
        let (mut path, mut count) = (vec![visit(Function::ENTRY)], 0);
        nesting.places[Function::ENTRY].number = Some(0);
        while let Some(last) = path.last_mut() {
            let from = last.block;
            let Some(to) = last.successors.pop() else {
                nesting.leave(from, &last.edges);
                path.pop();
                continue;
            };
            let places = &mut nesting.places;
            if places[to].number.is_none() {
                count += 1;
                places[to].number = Some(count);
                last.edges.push((from, to));
                path.push(visit(to));
                continue;
            }
            let ancestor =
                path.partition_point(|it| places[it.block].number <= places[to].number) - 1;
            if path[ancestor].block == to {
                places[to].latches.push(from);
            } else {
                path[ancestor].edges.push((from, to));
            }
        }
        nesting
    }

    fn leave(&mut self, block: Block, edges: &[(Block, Block)]) {
        self.postorder.push(block);
        for &(from, to) in edges {
            let entered = self.outermost(to);
            self.places[entered].entries.push(from);
        }
        let mut pending = std::mem::take(&mut self.places[block].latches);
        if pending.is_empty() {
            return;
        }
        let mut others = 0;
        while let Some(source) = pending.pop() {
            let inner = self.outermost(source);
            if inner != block {
                let place = &mut self.places[inner];
                (place.parent, place.shortcut) = (Some(block), Some(block));
                others += 1 + place.others.unwrap_or(0);
                pending.append(&mut place.entries);
            }
        }
        self.places[block].others = Some(others);
    }

    /// The head of the outermost loop so far that has a block, or else the block.
    fn outermost(&mut self, mut block: Block) -> Block {
        while let Some(next) = self.places[block].shortcut {
            let further = self.places[next].shortcut.unwrap_or(next);
            self.places[block].shortcut = Some(further);
            block = further;
        }
        block
    }
}
