//! Pruned SSA construction: phis at the iterated dominance frontier of a variable's writes, where
//! the variable is live, then one walk down the dominator tree that replaces reads by values.

use cranelift_entity::SecondaryMap;

use crate::fold::fold;
use crate::graph::predecessors;
use crate::{
    Block, BlockData, Exit, Function, Graph, Instruction, Op, Value, Variable, side_table,
};

/// Phis that are there already stay, and new ones come after them. The edges must be normalized.
pub(crate) fn construct(function: &mut Function, graph: &Graph, is_verbatim: bool) {
    let read = Read::of(function);
    let merged = place_phis(function, graph, &read);
    rename(function, graph, &read, &merged, is_verbatim);
}

/// The variables with a read that has no value yet. In a function that has been in SSA form before,
/// they are few, and the others cost nothing.
struct Read {
    variables: Vec<Variable>,
    /// Indices into those.
    index: SecondaryMap<Variable, Option<u32>>,
}

impl Read {
    fn of(function: &Function) -> Read {
        let values = function.blocks.values().flat_map(|data| &data.body);
        let read = values.filter_map(|&value| match *function.op(value) {
            Op::Observe(variable, held) if held == value => Some(variable),
            _ => None,
        });
        let mut variables: Vec<Variable> = read.collect();
        variables.sort_unstable();
        variables.dedup();
        let mut index = side_table(function.variables.len());
        variables
            .iter()
            .zip(0..)
            .for_each(|(&variable, it)| index[variable] = Some(it));
        Read { variables, index }
    }

    fn index(&self, variable: Variable) -> Option<usize> {
        self.index[variable].map(|it| it as usize)
    }
}

/// Empties unreachable blocks, and gives each branch to a shared target a block of its own.
pub(crate) fn normalize_edges(function: &mut Function) {
    let predecessors = predecessors(function);
    for block in function.blocks.keys() {
        let mut exit = std::mem::take(&mut function.blocks[block].exit);
        if predecessors[block].is_empty() && block != Function::ENTRY {
            function.blocks[block] = BlockData::default();
            exit = Exit::Choice(exit.successors().to_vec());
        } else if !matches!(exit, Exit::Jump(..)) {
            for target in exit
                .successors_mut()
                .into_iter()
                .filter(|it| predecessors[**it].len() > 1)
            {
                let exit = Exit::Jump(*target, Vec::new());
                *target = function.blocks.push(BlockData {
                    exit,
                    ..BlockData::default()
                });
            }
        }
        function.blocks[block].exit = exit;
    }
}

#[derive(Clone, Default)]
struct Mentions {
    writes: Vec<Block>,
    /// The blocks that read the variable before they write it.
    reads: Vec<Block>,
}

/// Adds the phis, and says which variable each stands for.
fn place_phis(
    function: &mut Function,
    graph: &Graph,
    read: &Read,
) -> SecondaryMap<Block, Vec<Variable>> {
    let mut merged: SecondaryMap<Block, Vec<Variable>> = SecondaryMap::new();
    if read.variables.is_empty() {
        return merged;
    }
    let mut mentions = vec![Mentions::default(); read.variables.len()];
    for &block in &graph.preorder {
        for &value in &function.blocks[block].body {
            let Op::Observe(variable, held) = *function.op(value) else {
                continue;
            };
            let Some(index) = read.index(variable) else {
                continue;
            };
            let Mentions { writes, reads } = &mut mentions[index];
            match writes.last() == Some(&block) {
                false if held == value => reads.push(block),
                false => writes.push(block),
                true => {}
            }
        }
    }
    // Each holds the last variable that was written in, or live into, the block.
    let mut written: SecondaryMap<Block, Option<Variable>> = function.per_block();
    let mut live: SecondaryMap<Block, Option<Variable>> = function.per_block();
    for (&variable, Mentions { writes, reads }) in read.variables.iter().zip(&mut mentions) {
        let mut merges = graph.merge_points(if reads.is_empty() { &[] } else { writes }, |_| true);
        if merges.is_empty() {
            continue;
        }
        for &block in writes.iter() {
            written[block] = Some(variable);
        }
        while let Some(block) = reads.pop() {
            if live[block].replace(variable) != Some(variable) {
                let sources = graph.predecessors[block].iter();
                reads.extend(sources.filter(|&&source| written[source] != Some(variable)));
            }
        }
        merges.retain(|&block| live[block] == Some(variable));
        for block in merges {
            let phi = function.values.push(Instruction {
                op: Op::Phi,
                ty: function.variables[variable],
            });
            function.blocks[block].phis.push(phi);
            merged[block].push(variable);
        }
    }
    merged
}

fn rename(
    function: &mut Function,
    graph: &Graph,
    read: &Read,
    merged: &SecondaryMap<Block, Vec<Variable>>,
    is_verbatim: bool,
) {
    let (mut definitions, mut old_body) = (vec![Vec::new(); read.variables.len()], Vec::new());
    for &block in &graph.preorder {
        let mut data = std::mem::take(&mut function.blocks[block]);
        let mut names = Names {
            function,
            graph,
            read,
            definitions: &mut definitions,
            block,
            is_verbatim,
        };
        for (&variable, &phi) in merged[block].iter().rev().zip(data.phis.iter().rev()) {
            names.define(variable, phi);
        }
        old_body.append(&mut data.body);
        for value in old_body.drain(..) {
            names.rewrite(value, &mut data.body);
        }
        for operand in data.exit.operands_mut().iter_mut().filter(|_| !is_verbatim) {
            *operand = observed(names.function, *operand);
        }
        if let Exit::Jump(target, arguments) = &mut data.exit {
            let values = merged[*target]
                .iter()
                .map(|&it| names.current(it, &mut data.body));
            arguments.extend(values);
        }
        function.blocks[block] = data;
    }
}

struct Names<'a> {
    function: &'a mut Function,
    graph: &'a Graph,
    read: &'a Read,
    /// The writes seen so far. Those in blocks that do not dominate this one are out of date.
    definitions: &'a mut [Vec<(Block, Value)>],
    block: Block,
    is_verbatim: bool,
}

impl Names<'_> {
    fn rewrite(&mut self, value: Value, body: &mut Vec<Value>) {
        match *self.function.op(value) {
            Op::Observe(variable, held) if held == value => {
                let held = self.current(variable, body);
                self.function.values[value].op = Op::Observe(variable, held);
            }
            Op::Observe(variable, _) if self.is_verbatim => self.define(variable, value),
            Op::Observe(variable, held) => {
                let held = observed(self.function, held);
                self.function.values[value].op = Op::Observe(variable, held);
                self.define(variable, held);
            }
            Op::Int(_) => {}
            _ if self.is_verbatim => {}
            _ => {
                let mut op = std::mem::replace(&mut self.function.values[value].op, Op::Unknown);
                op.map_operands(|operand| observed(self.function, operand));
                let folded = fold(self.function, &op, self.function.ty(value));
                self.function.values[value].op = folded.map_or(op, Op::Int);
            }
        }
        body.push(value);
    }

    fn define(&mut self, variable: Variable, value: Value) {
        if let Some(index) = self.read.index(variable) {
            self.definitions[index].push((self.block, value));
        }
    }

    fn current(&mut self, variable: Variable, body: &mut Vec<Value>) -> Value {
        let definitions = &mut self.definitions[self.read.index(variable).expect("it is read")];
        while definitions
            .pop_if(|(block, _)| !self.graph.dominates(*block, self.block))
            .is_some()
        {}
        definitions
            .last()
            .map(|&(_, value)| value)
            .unwrap_or_else(|| {
                let ty = self.function.variables[variable];
                let any = self.function.values.push(Instruction {
                    op: Op::Unknown,
                    ty,
                });
                body.push(any);
                any
            })
    }
}

fn observed(function: &Function, value: Value) -> Value {
    match *function.op(value) {
        Op::Observe(_, held) => held,
        _ => value,
    }
}
