//! Predecessors, dominators and dominance frontiers of the blocks that control flow reaches.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use crate::{Block, Function};

type Blocks = SmallVec<[Block; 2]>;

pub struct Graph {
    pub predecessors: SecondaryMap<Block, Blocks>,
    /// The reachable blocks, each before all that it dominates and directly followed by them.
    pub preorder: Vec<Block>,
    /// The same blocks, as [`reverse_postorder`] gives them.
    pub reverse_postorder: Vec<Block>,
    /// For each block, the stretch of `preorder` that it dominates.
    dominated: SecondaryMap<Block, (u32, u32)>,
    frontiers: SecondaryMap<Block, Blocks>,
    parents: SecondaryMap<Block, Option<Block>>,
}

impl Graph {
    pub fn of(function: &Function) -> Graph {
        let predecessors = predecessors(function);
        let reverse_postorder = reverse_postorder(function);
        let parents = immediate_dominators(function, &predecessors, &reverse_postorder);
        let parent = |block: Block| parents[block];
        let mut children: SecondaryMap<Block, Blocks> = function.per_block();
        let mut frontiers: SecondaryMap<Block, Blocks> = function.per_block();
        for (block, sources) in predecessors.iter() {
            let Some(dominator) = parent(block) else {
                continue;
            };
            children[dominator].push(block);
            for &source in sources {
                let chain = std::iter::successors(Some(source), |&below| parent(below));
                for above in chain.take_while(|&above| above != dominator) {
                    if frontiers[above].last() == Some(&block) {
                        break;
                    }
                    frontiers[above].push(block);
                }
            }
        }

        let (mut preorder, mut pending) = (
            Vec::with_capacity(reverse_postorder.len()),
            vec![Function::ENTRY],
        );
        while let Some(block) = pending.pop() {
            preorder.push(block);
            pending.extend(children[block].iter().rev());
        }
        let mut dominated: SecondaryMap<Block, (u32, u32)> = function.per_block();
        for (index, &block) in preorder.iter().enumerate().rev() {
            let end = children[block]
                .last()
                .map_or(index as u32 + 1, |&last| dominated[last].1);
            dominated[block] = (index as u32, end);
        }
        Graph {
            predecessors,
            preorder,
            reverse_postorder,
            dominated,
            frontiers,
            parents,
        }
    }

    pub fn is_reachable(&self, block: Block) -> bool {
        self.dominated[block].1 > 0
    }

    /// Whether every path to `below` passes `above`. A block dominates itself.
    pub fn dominates(&self, above: Block, below: Block) -> bool {
        let (start, end) = self.dominated[above];
        (start..end).contains(&self.dominated[below].0)
    }

    /// The block and all that dominate it, nearest first.
    pub fn dominators(&self, block: Block) -> impl Iterator<Item = Block> {
        std::iter::successors(Some(block), |&below| self.parents[below])
    }

    /// The blocks where definitions in `defining` meet others: their iterated dominance frontier,
    /// followed only through blocks that are `relevant`.
    pub fn merge_points(&self, defining: &[Block], relevant: impl Fn(Block) -> bool) -> Vec<Block> {
        let (mut merges, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = defining.to_vec();
        while let Some(block) = pending.pop() {
            for &merge in &self.frontiers[block] {
                if relevant(merge) && seen.insert(merge) {
                    merges.push(merge);
                    pending.push(merge);
                }
            }
        }
        merges
    }
}

/// The predecessors that control flow reaches, once for each edge.
pub(crate) fn predecessors(function: &Function) -> SecondaryMap<Block, Blocks> {
    let mut predecessors: SecondaryMap<Block, Blocks> = function.per_block();
    let mut pending = vec![Function::ENTRY];
    while let Some(block) = pending.pop() {
        for successor in function.blocks[block].exit.successors() {
            if predecessors[successor].is_empty() {
                pending.push(successor);
            }
            predecessors[successor].push(block);
        }
    }
    predecessors
}

/// Where the graph allows, blocks come in the order of the source, which keeps live ranges short.
pub fn reverse_postorder(function: &Function) -> Vec<Block> {
    let mut seen: SecondaryMap<Block, bool> = function.per_block();
    let mut path = vec![(
        Function::ENTRY,
        function.blocks[Function::ENTRY].exit.successors(),
    )];
    let mut finished = Vec::with_capacity(function.blocks.len());
    while let Some((block, successors)) = path.last_mut() {
        match successors.pop() {
            Some(next) if std::mem::replace(&mut seen[next], true) => {}
            Some(next) => path.push((next, function.blocks[next].exit.successors())),
            None => {
                finished.push(*block);
                path.pop();
            }
        }
    }
    finished.reverse();
    finished
}

/// Cooper, Harvey and Kennedy, *A Simple, Fast Dominance Algorithm*. petgraph has it too, but on hash
/// maps, which made it a twentieth of all analysis.
fn immediate_dominators(
    function: &Function,
    predecessors: &SecondaryMap<Block, Blocks>,
    order: &[Block],
) -> SecondaryMap<Block, Option<Block>> {
    let mut rank: SecondaryMap<Block, usize> = function.per_block();
    order
        .iter()
        .enumerate()
        .for_each(|(index, &block)| rank[block] = index);
    let (mut above, mut known) = (vec![0; order.len()], 0);
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (index, &block) in order.iter().enumerate().skip(1) {
            let sources = predecessors[block]
                .iter()
                .map(|&it| rank[it])
                .filter(|&it| it <= known);
            let common = sources.reduce(|mut a, mut b| {
                while a != b {
                    (a, b) = (above[a.max(b)], a.min(b));
                }
                a
            });
            has_changed |=
                std::mem::replace(&mut above[index], common.unwrap_or(0)) != above[index];
            known = known.max(index);
        }
    }
    let mut parents = function.per_block();
    order
        .iter()
        .zip(above)
        .skip(1)
        .for_each(|(&block, it)| parents[block] = Some(order[it]));
    parents
}
