//! The dependences inside one function: of values, of control and of memory.

use ambit_ir::{Block, Exit, Function, Op, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::locations::{Access, accesses};
use super::nodes::{Location, Node, Port, RESULT};
use crate::control::Control;
use crate::program::{Body, Program};

/// It has its edges in one direction only.
pub(super) struct Graph {
    edges: FxHashMap<Node, Vec<Node>>,
    is_forward: bool,
}

impl Graph {
    pub fn of(program: &Program<'_>, procedure: usize, is_forward: bool) -> Graph {
        let mut graph = Graph {
            edges: FxHashMap::default(),
            is_forward,
        };
        let Some(body) = program.procedures[procedure].body else {
            return graph;
        };
        let (control, mut calls) = (
            Control::of(body.ir),
            FxHashMap::<Block, Vec<usize>>::default(),
        );
        for &block in &control.order {
            for (index, &value) in body.ir.blocks[block].body.iter().enumerate() {
                if graph.add_instruction(program, procedure, body, block, value) {
                    calls.entry(block).or_default().push(index);
                }
            }
            graph.add_exit(body, block);
        }
        graph.add_control(body, &control);
        graph.add_memory(&accesses(program, procedure, body), &control, &calls);
        graph
    }

    pub fn next(&self, node: &Node) -> impl Iterator<Item = &Node> {
        self.edges.get(node).into_iter().flatten()
    }

    /// The second depends on the first.
    fn add(&mut self, source: Node, user: Node) {
        let (from, to) = if self.is_forward {
            (source, user)
        } else {
            (user, source)
        };
        self.edges.entry(from).or_default().push(to);
    }

    /// Gives whether it calls one of the program's functions.
    fn add_instruction(
        &mut self,
        program: &Program<'_>,
        procedure: usize,
        body: Body<'_>,
        block: Block,
        value: Value,
    ) -> bool {
        let (node, callees) = (
            Node::Value(value),
            program.callees(procedure, body.ir, value),
        );
        self.add(Node::Runs(block), node.clone());
        match body.ir.op(value) {
            &Op::Parameter(index) => self.add(Node::In(Port::Value(index)), node.clone()),
            Op::Call(call) if !callees.defined.is_empty() => {
                for (&argument, index) in call.arguments.iter().zip(0..) {
                    self.add(Node::Value(argument), Node::Sent(value, Port::Value(index)));
                }
                self.add(Node::Runs(block), Node::Sent(value, Port::Control));
                self.add(Node::Value(call.callee), Node::Sent(value, Port::Control));
                self.add(Node::Value(call.callee), node.clone());
                self.add(Node::Received(value, Port::Value(RESULT)), node.clone());
            }
            _ => {}
        }
        if callees.defined.is_empty() || callees.is_open || !callees.bodiless.is_empty() {
            body.operands(value)
                .into_iter()
                .for_each(|it| self.add(Node::Value(it), node.clone()));
        }
        !callees.defined.is_empty()
    }

    fn add_exit(&mut self, Body { ir, .. }: Body<'_>, block: Block) {
        match &ir.blocks[block].exit {
            Exit::Jump(target, arguments) => {
                for (&phi, &argument) in ir.blocks[*target].phis.iter().zip(arguments) {
                    self.add(Node::Value(argument), Node::Value(phi));
                    self.add(Node::Runs(block), Node::Value(phi));
                }
            }
            exit => {
                exit.operands()
                    .iter()
                    .for_each(|&it| self.add(Node::Value(it), Node::Exit(block)));
                self.add(Node::Runs(block), Node::Exit(block));
                if let Exit::Return(Some(_)) = exit {
                    self.add(Node::Exit(block), Node::Out(Port::Value(RESULT)));
                }
            }
        }
    }

    fn add_control(&mut self, Body { ir, .. }: Body<'_>, control: &Control) {
        for &block in &control.order {
            if ir.blocks[block].exit.successors().len() > 1 {
                control
                    .decided_by(ir, block)
                    .into_iter()
                    .for_each(|it| self.add(Node::Exit(block), Node::Runs(it)));
            }
            // Without this, a block that ends the program would hang on nothing but the branch next to it.
            if let [only] = control.graph.predecessors[block][..]
                && matches!(ir.blocks[only].exit, Exit::Jump(..))
            {
                self.add(Node::Runs(only), Node::Runs(block));
            }
            self.add(Node::In(Port::Control), Node::Runs(block));
        }
    }

    fn add_memory(
        &mut self,
        all: &[Access],
        control: &Control,
        calls: &FxHashMap<Block, Vec<usize>>,
    ) {
        let mut writes = FxHashMap::<&Location, Vec<&Access>>::default();
        for write in all.iter().filter(|it| it.is_write) {
            writes.entry(&write.location).or_default().push(write);
            write
                .shared()
                .into_iter()
                .for_each(|it| self.add(write.node.clone(), Node::Shared(it)));
        }
        for read in all.iter().filter(|it| !it.is_write) {
            let own: Vec<&Access> = writes
                .get(&read.location)
                .into_iter()
                .flatten()
                .copied()
                .filter(|it| it.may_overlap(read))
                .collect();
            let (reaching, is_exposed) = reaching(read, &own, control, calls);
            // A caller's own memory does not come back to it as a change.
            for write in reaching.into_iter().filter(
                |it| !matches!((&it.node, &read.node), (Node::In(a), Node::Out(b)) if a == b),
            ) {
                self.add(write.node.clone(), read.node.clone());
            }
            read.shared()
                .into_iter()
                .filter(|_| is_exposed)
                .for_each(|it| self.add(Node::Shared(it), read.node.clone()));
        }
    }
}

/// The writes that a read may see, and whether it may also see what other functions have written.
fn reaching<'a>(
    read: &Access,
    writes: &[&'a Access],
    control: &Control,
    calls: &FxHashMap<Block, Vec<usize>>,
) -> (Vec<&'a Access>, bool) {
    let replaces = |it: &Access| it.exact.is_some() && it.exact == read.exact;
    let Some(start) = read.at.filter(|_| !writes.is_empty()) else {
        return (writes.to_vec(), true);
    };
    let mut by_block = FxHashMap::<Block, Vec<(usize, &Access)>>::default();
    writes.iter().for_each(|&it| {
        it.at
            .into_iter()
            .for_each(|at| by_block.entry(at.0).or_default().push((at.1, it)))
    });
    let mut found: Vec<&Access> = writes
        .iter()
        .copied()
        .filter(|it| it.at.is_none())
        .collect();
    let (mut pending, mut seen, mut is_exposed) = (vec![start], FxHashSet::default(), false);
    while let Some((block, end)) = pending.pop() {
        let earlier = by_block
            .get(&block)
            .into_iter()
            .flatten()
            .filter(|it| it.0 < end);
        let last = earlier
            .clone()
            .filter(|it| replaces(it.1))
            .map(|it| it.0)
            .max();
        found.extend(earlier.filter(|it| Some(it.0) >= last).map(|it| it.1));
        is_exposed |= calls
            .get(&block)
            .into_iter()
            .flatten()
            .any(|&it| it < end && Some(it) > last);
        if last.is_none() {
            is_exposed |= block == Function::ENTRY;
            pending.extend(
                control.graph.predecessors[block]
                    .iter()
                    .filter(|&&it| seen.insert(it))
                    .map(|&it| (it, usize::MAX)),
            );
        }
    }
    (found, is_exposed)
}
