//! The order of a function's instructions, and its counted loops.

use ambit_ir::{BinaryOp, Block, Comparison, Exit, Function, Graph, Op, Order, Value};
use cranelift_entity::SecondaryMap;

pub(crate) struct Shape<'a> {
    pub function: &'a Function,
    pub graph: Graph,
    pub order: Order,
    /// Each instruction's block, and its position there. Phis come first.
    homes: SecondaryMap<Value, Option<(Block, usize)>>,
}

/// A variable that starts at a constant, and moves by a constant in each round of a loop.
pub(crate) struct Counter {
    pub head: Block,
    pub start: Option<i128>,
    pub step: i128,
    /// The blocks that jump back to the head.
    pub latches: Vec<Block>,
    /// Whether one call of the function enters the loop at most once.
    pub is_entered_once: bool,
}

/// A loop that goes on while its counter is below a bound.
pub(crate) struct Counted {
    pub counter: Counter,
    pub bound: Value,
    pub is_inclusive: bool,
    pub exit: Block,
}

impl<'a> Shape<'a> {
    pub fn of(function: &'a Function) -> Shape<'a> {
        let (mut homes, order) = (function.per_value(), Order::of(function));
        for &block in &order.blocks {
            let data = &function.blocks[block];
            for (position, &value) in data.phis.iter().chain(&data.body).enumerate() {
                homes[value] = Some((block, position));
            }
        }
        Shape {
            function,
            graph: Graph::of(function),
            order,
            homes,
        }
    }

    pub fn home(&self, value: Value) -> Block {
        self.homes[value].map_or(Function::ENTRY, |it| it.0)
    }

    pub fn is_in_loop(&self, block: Block) -> bool {
        self.order
            .components_around(self.order.rank[block])
            .next()
            .is_some()
    }

    /// Whether each path to the second instruction passes the first.
    pub fn dominates(&self, first: Value, second: Value) -> bool {
        match self.homes[first].zip(self.homes[second]) {
            Some((a, b)) if a.0 == b.0 => a.1 < b.1,
            Some((a, b)) => self.graph.dominates(a.0, b.0),
            None => false,
        }
    }

    /// Whether a path of at least one edge leads from one block to another, and enters no barrier.
    pub fn reaches(&self, from: Block, to: Block, barrier: Option<Block>) -> bool {
        let (mut seen, mut pending) = (self.function.per_block::<bool>(), vec![from]);
        while let Some(block) = pending.pop() {
            for next in self.function.blocks[block].exit.successors() {
                if Some(next) != barrier && !std::mem::replace(&mut seen[next], true) {
                    pending.push(next);
                }
            }
        }
        seen[to]
    }

    /// Whether the second instruction can follow the first without a new round of a loop around both.
    pub fn precedes(&self, first: Value, second: Value) -> bool {
        let (from, to) = (self.home(first), self.home(second));
        if from == to {
            return self.dominates(first, second);
        }
        let mut around = self.order.components_around(self.order.rank[from]);
        let head = around
            .find(|it| it.contains(&self.order.rank[to]))
            .map(|it| self.order.blocks[it.start]);
        self.reaches(from, to, head)
    }

    /// Whether an instruction runs at most once for each time that a block does.
    pub fn runs_once_for(&self, value: Value, block: Block) -> bool {
        let home = self.home(value);
        self.graph.dominates(block, home) && !self.reaches(home, home, Some(block))
    }

    /// A value without observations, and without conversions that keep a count of threads as it is.
    pub fn plain(&self, value: Value) -> Value {
        let value = self.function.held(value);
        match *self.function.op(value) {
            Op::Convert(from)
                if self
                    .function
                    .ty(value)
                    .as_int()
                    .is_none_or(|it| it.bits >= 32) =>
            {
                self.plain(from)
            }
            _ => value,
        }
    }

    /// A value without observations and conversions.
    pub fn source(&self, value: Value) -> Value {
        match *self.function.op(self.function.held(value)) {
            Op::Convert(from) => self.source(from),
            _ => self.function.held(value),
        }
    }

    pub fn counter(&self, value: Value) -> Option<Counter> {
        let (function, phi) = (self.function, self.plain(value));
        function.ty(phi).as_int().filter(|it| it.bits >= 32)?;
        let head = self.home(phi);
        let index = function.blocks[head]
            .phis
            .iter()
            .position(|&it| it == phi)?;
        let passed = |from: Block| function.held(function.blocks[from].exit.operands()[index]);
        let (latches, entries): (Vec<Block>, Vec<Block>) = self.graph.predecessors[head]
            .iter()
            .partition(|&&it| self.graph.dominates(head, it));
        let step_from = |from: Block| match *function.op(passed(from)) {
            Op::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), _, a, b)
                if function.held(a) == phi =>
            {
                function
                    .constant(function.held(b))
                    .map(|it| if op == BinaryOp::Add { it } else { -it })
            }
            _ => None,
        };
        let (&[entry], step) = (&entries[..], step_from(*latches.first()?)?) else {
            return None;
        };
        let is_steady = (1..1 << 16).contains(&step.abs())
            && latches.iter().all(|&it| step_from(it) == Some(step));
        is_steady.then(|| Counter {
            head,
            start: function.constant(passed(entry)),
            step,
            latches,
            is_entered_once: !self.is_in_loop(entry),
        })
    }

    /// The loop in each of whose rounds an instruction runs at most once.
    pub fn counted_around(&self, value: Value) -> Option<Counted> {
        let home = self.home(value);
        self.graph.dominators(home).find_map(|block| {
            let Exit::Branch { condition, yes, no } = self.function.blocks[block].exit else {
                return None;
            };
            let Op::Compare(comparison @ (Comparison::Less | Comparison::LessEqual), index, bound) =
                *self.function.op(self.function.held(condition))
            else {
                return None;
            };
            let counter = self
                .counter(index)
                .filter(|it| it.step > 0 && it.start.is_some_and(|it| it >= 0))?;
            let is_in_each_round = counter
                .latches
                .iter()
                .all(|&it| self.graph.dominates(yes, it));
            (is_in_each_round
                && self.graph.dominates(yes, home)
                && self.runs_once_for(value, counter.head))
            .then_some(Counted {
                counter,
                bound,
                is_inclusive: comparison == Comparison::LessEqual,
                exit: no,
            })
        })
    }

    /// Whether an instruction runs on one side of a branch that depends on a value.
    pub fn is_decided_by(&self, instruction: Value, value: Value) -> bool {
        let home = self.home(instruction);
        self.graph
            .dominators(home)
            .skip(1)
            .any(|block| match self.function.blocks[block].exit {
                Exit::Branch { condition, yes, no } => {
                    [yes, no].iter().any(|&it| self.graph.dominates(it, home))
                        && self.depends(condition, &|it| it == value)
                }
                _ => false,
            })
    }

    /// Whether a value is computed from one that passes a test, without a trip through memory.
    pub fn depends(&self, value: Value, test: &impl Fn(Value) -> bool) -> bool {
        /// A longer computation is taken for another value.
        const MOST_VALUES: usize = 48;
        let mut seen = vec![value];
        for next in 0..MOST_VALUES {
            let Some(&value) = seen.get(next) else { break };
            if test(value) {
                return true;
            }
            let sources: Vec<Value> = match self.function.op(value) {
                Op::Load(_) | Op::Call(_) => Vec::new(),
                Op::Phi => {
                    let home = self.home(value);
                    let index = self.function.blocks[home]
                        .phis
                        .iter()
                        .position(|&it| it == value);
                    let passed = |&from: &Block| {
                        self.function.blocks[from]
                            .exit
                            .operands()
                            .get(index?)
                            .copied()
                    };
                    self.graph.predecessors[home]
                        .iter()
                        .filter_map(passed)
                        .collect()
                }
                op => op.operands().to_vec(),
            };
            for source in sources {
                seen.extend((!seen.contains(&source)).then_some(source));
            }
        }
        false
    }
}
