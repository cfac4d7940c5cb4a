//! The slice of a value: all that it may come from, or all that it may affect (Weiser, *Program Slicing*).
//!
//! Each function has a graph of its dependences, with *ports* for what goes into and out of a call. A walk that
//! has gone down into a callee comes back only at the calls by which it went there (Horwitz, Reps and Binkley).
//! A slice is a guide for a reader, and no proof rests on one.

mod graph;
mod locations;
mod nodes;

use std::collections::VecDeque;
use std::rc::Rc;

use ambit_ir::{Op, Value};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use self::graph::Graph;
use self::locations::accesses;
use self::nodes::{Node, Port, Shared};
use crate::program::Program;
use crate::secrets::Site;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Where it comes from.
    Backward,
    /// What it affects.
    Forward,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub procedure: usize,
    pub site: Site,
    /// Whether it is in the slice only by way of a branch.
    pub is_by_control: bool,
}

struct Slicer<'a> {
    program: &'a Program<'a>,
    direction: Direction,
    graphs: FxHashMap<usize, Rc<Graph>>,
    callers: Vec<Vec<(usize, Value)>>,
    /// The functions that read or write each piece of shared memory.
    users: FxHashMap<Shared, Vec<usize>>,
}

/// A node of a function, and whether the walk may go on to any caller.
type Step = (usize, Node, bool);

/// The parts that values flow through come first, and each kind nearest first.
pub fn slice(
    program: &Program<'_>,
    procedure: usize,
    values: &[Value],
    direction: Direction,
) -> Vec<Part> {
    let mut slicer = Slicer::new(program, direction);
    let starts = slicer.starts(procedure, values);
    let by_values = slicer.walk(procedure, &starts, false);
    let mut all = by_values.clone();
    all.extend(slicer.walk(procedure, &starts, true));
    let part = |(index, (procedure, site))| Part {
        procedure,
        site,
        is_by_control: index >= by_values.len(),
    };
    all.into_iter().enumerate().map(part).collect()
}

impl<'a> Slicer<'a> {
    fn new(program: &'a Program<'a>, direction: Direction) -> Slicer<'a> {
        let (mut callers, mut users) = (
            vec![Vec::new(); program.procedures.len()],
            FxHashMap::<_, Vec<_>>::default(),
        );
        for (index, body) in program
            .procedures
            .iter()
            .enumerate()
            .filter_map(|it| Some((it.0, it.1.body?)))
        {
            for (call, _) in body.calls() {
                program
                    .callees(index, body.ir, call)
                    .defined
                    .into_iter()
                    .for_each(|it| callers[it].push((index, call)));
            }
            let shared: FxHashSet<Shared> = accesses(program, index, body)
                .iter()
                .flat_map(|it| it.shared())
                .collect();
            shared
                .into_iter()
                .for_each(|it| users.entry(it).or_default().push(index));
        }
        Slicer {
            program,
            direction,
            graphs: FxHashMap::default(),
            callers,
            users,
        }
    }

    /// A pointer that is passed or received also stands for what it points to.
    fn starts(&self, procedure: usize, values: &[Value]) -> Vec<Node> {
        let mut starts: Vec<Node> = values.iter().map(|&it| Node::Value(it)).collect();
        let Some(body) = self.program.procedures[procedure].body else {
            return starts;
        };
        for (call, operands) in body.calls() {
            let passed = operands
                .arguments
                .iter()
                .zip(0..)
                .filter(|it| values.contains(it.0));
            starts.extend(passed.map(|it| Node::Sent(call, Port::Memory(it.1))));
        }
        for arrival in body
            .map
            .accesses
            .iter()
            .filter(|it| it.role == ambit_lower::Role::Arrival && values.contains(&it.value))
        {
            if let Op::Parameter(index) = *body.ir.op(body.ir.held(arrival.value)) {
                starts.push(Node::In(Port::Memory(index)));
            }
        }
        starts
    }

    fn graph(&mut self, procedure: usize) -> Rc<Graph> {
        Rc::clone(self.graphs.entry(procedure).or_insert_with(|| {
            Rc::new(Graph::of(
                self.program,
                procedure,
                self.direction == Direction::Forward,
            ))
        }))
    }

    fn walk(
        &mut self,
        procedure: usize,
        starts: &[Node],
        with_control: bool,
    ) -> IndexSet<(usize, Site), FxBuildHasher> {
        let mut pending: VecDeque<Step> = starts
            .iter()
            .map(|it| (procedure, it.clone(), true))
            .collect();
        let (mut seen, mut shared, mut found) = (
            FxHashSet::<Step>::default(),
            FxHashSet::default(),
            IndexSet::default(),
        );
        // For each callee, the calls by which the walk has entered it, and the ports at which it wants to leave.
        let mut entered = FxHashMap::<usize, Vec<(usize, Value, bool)>>::default();
        let mut leaving = FxHashMap::<usize, Vec<Port>>::default();
        let is_forward = self.direction == Direction::Forward;
        let outer = |call: Value, port: Port| {
            if is_forward {
                Node::Received(call, port)
            } else {
                Node::Sent(call, port)
            }
        };
        while let Some(step) = pending.pop_front() {
            let (procedure, node, is_free) = step.clone();
            if (!with_control && matches!(node, Node::Runs(_)))
                || seen.contains(&(procedure, node.clone(), true))
                || !seen.insert(step)
            {
                continue;
            }
            pending.extend(
                self.graph(procedure)
                    .next(&node)
                    .map(|it| (procedure, it.clone(), is_free)),
            );
            match (node.clone(), is_forward) {
                (Node::Value(value) | Node::Copied(value, _), _) => {
                    _ = found.insert((procedure, Site::Instruction(value)))
                }
                (Node::Exit(block), _) => _ = found.insert((procedure, Site::Exit(block))),
                (Node::Shared(own), _) if shared.insert(own.clone()) => {
                    pending.extend(
                        self.users
                            .get(&own)
                            .into_iter()
                            .flatten()
                            .map(|&it| (it, node.clone(), true)),
                    );
                }
                (Node::Sent(call, port), true) | (Node::Received(call, port), false) => {
                    let body = self.program.procedures[procedure].body;
                    for callee in body
                        .into_iter()
                        .flat_map(|it| self.program.callees(procedure, it.ir, call).defined)
                    {
                        pending.push_back((
                            callee,
                            if is_forward {
                                Node::In(port)
                            } else {
                                Node::Out(port)
                            },
                            false,
                        ));
                        let calls = entered.entry(callee).or_default();
                        if !calls.contains(&(procedure, call, is_free)) {
                            calls.push((procedure, call, is_free));
                            pending.extend(
                                leaving
                                    .get(&callee)
                                    .into_iter()
                                    .flatten()
                                    .map(|&it| (procedure, outer(call, it), is_free)),
                            );
                        }
                    }
                }
                (Node::Out(port), true) | (Node::In(port), false) if is_free => {
                    pending.extend(
                        self.callers[procedure]
                            .iter()
                            .map(|it| (it.0, outer(it.1, port), true)),
                    );
                }
                (Node::Out(port), true) | (Node::In(port), false) => {
                    leaving.entry(procedure).or_default().push(port);
                    pending.extend(
                        entered
                            .get(&procedure)
                            .into_iter()
                            .flatten()
                            .map(|it| (it.0, outer(it.1, port), it.2)),
                    );
                }
                _ => {}
            }
        }
        found
    }
}
