//! Which branches decide whether a block runs (Ferrante, Ottenstein and Warren, *The Program Dependence Graph*).
//!
//! A path that only leads to an `abort` counts as no way out of the function, so an assertion decides nothing
//! of what follows it.

use ambit_ir::{Block, Exit, Function, Graph, Value, reverse_postorder};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct Control {
    pub graph: Graph,
    /// The reachable blocks, in reverse postorder.
    pub order: Vec<Block>,
    pub rank: FxHashMap<Block, usize>,
    /// The block of each instruction.
    pub homes: FxHashMap<Value, Block>,
    /// The nearest block that all paths from one pass. It is missing where that is the function's end.
    meets_at: FxHashMap<Block, Block>,
}

/// Where two runs go that take different sides of one branch.
pub(crate) struct Divergence {
    /// The blocks that one may run without the other.
    pub region: FxHashSet<Block>,
    /// Those of them that lead back to the branch, and so may run a different number of times.
    pub cycle: FxHashSet<Block>,
    /// The blocks that they may enter by different edges.
    pub joins: FxHashSet<Block>,
    /// Whether they may return in different places.
    pub lasts_to_the_end: bool,
}

impl Control {
    pub fn of(function: &Function) -> Control {
        let (graph, order) = (Graph::of(function), reverse_postorder(function));
        let rank = order.iter().copied().zip(0..).collect();
        let homes = order.iter().flat_map(|&block| {
            let data = &function.blocks[block];
            data.phis
                .iter()
                .chain(&data.body)
                .map(move |&it| (it, block))
        });
        let mut control = Control {
            graph,
            homes: homes.collect(),
            order,
            rank,
            meets_at: FxHashMap::default(),
        };
        control.meets_at = control.postdominators(function);
        control
    }

    pub fn is_back_edge(&self, from: Block, to: Block) -> bool {
        self.rank[&to] <= self.rank[&from]
    }

    pub fn is_loop_head(&self, block: Block) -> bool {
        self.graph.predecessors[block]
            .iter()
            .any(|&it| self.is_back_edge(it, block))
    }

    pub fn divergence(&self, function: &Function, branch: Block) -> Divergence {
        let (end, starts) = (
            self.meets_at.get(&branch).copied(),
            function.blocks[branch].exit.successors(),
        );
        let region = closure(
            starts.iter().copied(),
            |it| Some(it) != end,
            |it| function.blocks[it].exit.successors(),
        );
        let cycle = closure(
            [branch],
            |it| region.contains(&it),
            |it| self.graph.predecessors[it].clone(),
        );
        // Each block is labelled with the last place where all paths from the branch to it agree.
        let (mut labels, mut joins) = (FxHashMap::<Block, Block>::default(), FxHashSet::default());
        labels.extend(starts.iter().map(|&it| (it, it)));
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            let inside =
                |it: &&Block| (region.contains(it) || Some(**it) == end) && !starts.contains(it);
            for &block in self.order.iter().filter(inside) {
                let sources = self.graph.predecessors[block]
                    .iter()
                    .filter(|it| region.contains(it));
                let mut arriving = sources.filter_map(|it| labels.get(it).copied());
                let Some(first) = arriving.next() else {
                    continue;
                };
                if arriving.any(|it| it != first) {
                    joins.insert(block);
                }
                let label = if joins.contains(&block) { block } else { first };
                has_changed |= labels.insert(block, label) != Some(label);
            }
        }
        let lasts_to_the_end = region
            .iter()
            .any(|&it| matches!(function.blocks[it].exit, Exit::Return(_)));
        Divergence {
            region,
            cycle,
            joins,
            lasts_to_the_end,
        }
    }

    /// The blocks that run or not, just as a branch decides.
    pub fn decided_by(&self, function: &Function, branch: Block) -> Vec<Block> {
        let end = self.meets_at.get(&branch).copied();
        let side = |first: Block| {
            std::iter::successors(Some(first), |it| self.meets_at.get(it).copied())
                .take_while(move |&it| Some(it) != end)
        };
        function.blocks[branch]
            .exit
            .successors()
            .into_iter()
            .flat_map(side)
            .collect()
    }

    /// The returns, and the last block of each loop from which there is none.
    fn ends(&self, function: &Function) -> Vec<Block> {
        let returns = |it: &Block| matches!(function.blocks[*it].exit, Exit::Return(_));
        let mut ends: Vec<Block> = self.order.iter().copied().filter(returns).collect();
        let leading_to = |ends: &[Block]| {
            closure(
                ends.iter().copied(),
                |_| true,
                |it| self.graph.predecessors[it].clone(),
            )
        };
        let mut leaving = leading_to(&ends);
        for &block in self.order.iter().rev() {
            let is_latch = function.blocks[block]
                .exit
                .successors()
                .iter()
                .any(|&it| self.is_back_edge(block, it));
            if is_latch && !leaving.contains(&block) {
                ends.push(block);
                leaving = leading_to(&ends);
            }
        }
        ends
    }

    /// Cooper, Harvey and Kennedy's algorithm, on the reversed graph. Place 0 is the function's end.
    fn postdominators(&self, function: &Function) -> FxHashMap<Block, Block> {
        let ends = self.ends(function);
        let (mut seen, mut order) = (FxHashSet::default(), Vec::new());
        let mut pending: Vec<(Block, bool)> = ends.iter().map(|&it| (it, false)).collect();
        while let Some((block, is_finished)) = pending.pop() {
            if is_finished {
                order.push(block);
            } else if seen.insert(block) {
                pending.push((block, true));
                pending.extend(self.graph.predecessors[block].iter().map(|&it| (it, false)));
            }
        }
        order.reverse();
        let place: FxHashMap<Block, usize> = order.iter().copied().zip(1..).collect();
        let (mut after, mut known, mut has_changed) = (vec![0; order.len() + 1], 0, true);
        while std::mem::take(&mut has_changed) {
            for (block, own) in order.iter().zip(1..) {
                let successors = function.blocks[*block].exit.successors();
                let next = successors
                    .iter()
                    .filter_map(|it| place.get(it).copied())
                    .filter(|&it| it <= known);
                let common =
                    next.chain(ends.contains(block).then_some(0))
                        .reduce(|mut a, mut b| {
                            while a != b {
                                (a, b) = (after[a.max(b)], a.min(b));
                            }
                            a
                        });
                has_changed |=
                    std::mem::replace(&mut after[own], common.unwrap_or(0)) != after[own];
                known = known.max(own);
            }
        }
        let pairs = order.iter().zip(&after[1..]);
        pairs
            .filter_map(|(&block, it)| Some((block, order[it.checked_sub(1)?])))
            .collect()
    }
}

/// All that some starts lead to, through nodes that are allowed.
pub(crate) fn closure<T: Copy + Eq + std::hash::Hash, I: IntoIterator<Item = T>>(
    starts: impl IntoIterator<Item = T>,
    is_allowed: impl Fn(T) -> bool,
    next: impl Fn(T) -> I,
) -> FxHashSet<T> {
    let (mut found, mut pending) = (FxHashSet::default(), Vec::from_iter(starts));
    while let Some(node) = pending.pop() {
        if is_allowed(node) && found.insert(node) {
            pending.extend(next(node));
        }
    }
    found
}
