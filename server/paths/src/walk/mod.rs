//! Takes a few paths at a time through the blocks of a function.

mod calls;
mod library;
mod loops;
mod memory;
mod rules;
mod values;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::Range;
use std::rc::Rc;

use ambit_domains::Interval;
use ambit_ir::{Block, Exit, Function, Graph, Name, ObjectData, Op, Order, Type, Value};
use rules::Found;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::finding::Findings;
use crate::path::{Claim, Held, Path, thin_out};
use crate::program::{Callee, Program};
use crate::terms::{Atom, Moment, Terms};

const MOST_PATHS: usize = 8;
/// How many instructions all paths may run: so many for any function, more for each of its values, and at most.
const BUDGET: [usize; 3] = [4_000, 60, 150_000];

struct Walker<'a, 'p> {
    pub program: &'p dyn Program<'a>,
    pub terms: Terms,
    /// The function that is searched, and the calls in progress.
    pub stack: Vec<Body<'a>>,
    pub callees: FxHashMap<Name, Callee<'a>>,
    pub orders: FxHashMap<Name, Rc<Order>>,
    pub statics: FxHashMap<Atom, &'a ObjectData>,
    pub found: Found,
    /// Of the function that is searched.
    pub graph: OnceCell<Graph>,
    /// How many more instructions the function's own paths may run, and those in callees.
    pub fuel: [usize; 2],
}

#[derive(Clone)]
struct Body<'a> {
    pub function: &'a Function,
    pub order: Rc<Order>,
    /// With the call in the function before it.
    pub called: Option<(Name, Value)>,
    /// The ranks of the blocks that may write memory, once a loop has asked.
    writers: OnceCell<Vec<usize>>,
}

/// The same function gets the same findings on any machine. Past its budget, the rest of it gets none.
pub fn findings<'a>(function: &'a Function, program: &dyn Program<'a>) -> Findings {
    if function.has_hidden_paths {
        return Findings::default();
    }
    let fuel = (BUDGET[0] + BUDGET[1] * function.values.len()).min(BUDGET[2]);
    let (callees, orders, statics, found) = Default::default();
    let stack = vec![Body {
        function,
        order: Rc::new(Order::of(function)),
        called: None,
        writers: OnceCell::new(),
    }];
    let (mut walker, mut start) = (
        Walker {
            program,
            terms: Terms::new(),
            stack,
            callees,
            orders,
            statics,
            found,
            graph: OnceCell::new(),
            fuel: [fuel; 2],
        },
        Path::default(),
    );
    start.enter(Default::default());
    walker.run(vec![start]);
    walker.found.into_findings()
}

impl Body<'_> {
    fn writes_in(&self, ranks: Range<usize>) -> bool {
        let Body {
            function, order, ..
        } = self;
        let writes = |&it: &Value| {
            matches!(
                function.op(it),
                Op::Call(_) | Op::Store(..) | Op::Copy { .. } | Op::Fill { .. } | Op::Havoc(_)
            )
        };
        let writers = self.writers.get_or_init(|| {
            let all = 0..order.blocks.len();
            all.filter(|&it| function.blocks[order.blocks[it]].body.iter().any(writes))
                .collect()
        });
        writers
            .get(writers.partition_point(|&it| it < ranks.start))
            .is_some_and(|&it| it < ranks.end)
    }
}

impl<'a> Walker<'a, '_> {
    pub fn body(&self) -> &Body<'a> {
        self.stack.last().expect("a function is searched")
    }

    pub fn function(&self) -> &'a Function {
        self.body().function
    }

    /// The call of the searched function's that is in progress.
    pub fn outer_call(&self) -> Option<Value> {
        Some(self.stack.get(1)?.called.as_ref()?.1)
    }

    pub fn now(&self, path: &Path) -> Moment {
        let is_doubtful = path.frames.get(1).is_some_and(|it| {
            path.guesses > it.guesses_at_entry && path.notes.failed_at <= it.guesses_at_entry
        });
        Moment {
            at: self.outer_call(),
            guesses: path.guesses,
            is_doubtful,
        }
    }

    /// The paths that return from the innermost function, with their results.
    pub fn run(&mut self, paths: Vec<Path>) -> Vec<(Path, Option<Held>)> {
        let (
            Body {
                function, order, ..
            },
            mut returned,
        ) = (self.body().clone(), Vec::new());
        let mut waiting = BTreeMap::from([(order.rank[Function::ENTRY], paths)]);
        while let Some((rank, paths)) = waiting.pop_first().filter(|_| self.fuel[0] > 0) {
            let block = order.blocks[rank];
            let (mut paths, data) = (thin_out(paths, MOST_PATHS), &function.blocks[block]);
            for &value in &data.body {
                self.spend(paths.len());
                match function.op(value) {
                    Op::Call(call) => paths = thin_out(self.call(paths, value, call), MOST_PATHS),
                    _ => paths.retain_mut(|it| self.instruction(it, value).is_some()),
                }
            }
            for path in paths {
                if let Exit::Return(result) = data.exit {
                    self.at_return(&path);
                    let result = result.map(|it| self.held(&path, it));
                    if self.stack.len() == 1 {
                        self.find_leaks(&path, Some(block), result.map(|it| it.term));
                    }
                    returned.push((path, result));
                    continue;
                }
                for (target, mut path) in self.leave(block, path) {
                    path.take_edge(
                        FxBuildHasher.hash_one((
                            self.stack
                                .iter()
                                .map(|it| it.called.as_ref().map_or(0, |it| it.1.as_u32() + 1))
                                .fold(0u32, |all, it| all.wrapping_mul(31).wrapping_add(it)),
                            block,
                            target,
                        )),
                    );
                    if self.arrive(&mut path, block, target).is_some() {
                        waiting.entry(order.rank[target]).or_default().push(path);
                    }
                }
            }
        }
        returned
    }

    /// A callee that is begun is finished at the function's own cost.
    fn spend(&mut self, steps: usize) {
        let purse = usize::from(self.stack.len() > 1 && self.fuel[1] > 0);
        self.fuel[purse] = self.fuel[purse].saturating_sub(steps);
    }

    fn leave(&mut self, block: Block, path: Path) -> Vec<(Block, Path)> {
        let function = self.function();
        match &function.blocks[block].exit {
            &Exit::Jump(target, _) => vec![(target, path)],
            &Exit::Branch { condition, yes, no } => self.branch(block, path, condition, [yes, no]),
            Exit::Switch {
                value,
                cases,
                default,
            } => {
                let (term, mut rest, mut all) = (self.term(&path, *value), Some(path), Vec::new());
                for case in cases {
                    let Some(path) = &mut rest else { break };
                    let claim = Claim::within(
                        term,
                        Interval {
                            low: case.low,
                            high: case.high,
                        },
                    );
                    let known = path.decide(&mut self.terms, claim);
                    if known != Some(false) {
                        let mut own = Path::clone(path);
                        own.guesses = own
                            .guesses
                            .saturating_add((known.is_none() || !all.is_empty()).into());
                        if own.assume(&mut self.terms, claim).is_some() {
                            if known.is_none() {
                                self.at_guess(&mut own, claim);
                            }
                            all.push((case.target, own));
                        }
                    }
                    if path.assume(&mut self.terms, claim.negated()).is_none() {
                        rest = None;
                    }
                }
                // Without a `default`, or with one that does nothing, the author has listed all that can come.
                let is_meant = all.is_empty()
                    || !function.blocks[*default].body.is_empty()
                        && function.blocks[*default].phis.is_empty();
                all.extend(rest.filter(|_| is_meant).map(|mut it| {
                    it.guesses = it.guesses.saturating_add(1);
                    (*default, it)
                }));
                all
            }
            Exit::Choice(targets) => targets.iter().map(|&it| (it, path.clone())).collect(),
            Exit::Return(_) | Exit::Stop => Vec::new(),
        }
    }

    fn branch(
        &mut self,
        block: Block,
        mut path: Path,
        condition: Value,
        [yes, no]: [Block; 2],
    ) -> Vec<(Block, Path)> {
        let claim = Claim::nonzero(self.term(&path, condition));
        if let Some(holds) = path.decide(&mut self.terms, claim) {
            return vec![(if holds { yes } else { no }, path)];
        }
        let mut all = Vec::new();
        path.guesses = path.guesses.saturating_add(1);
        for (target, claim, mut path) in [(yes, claim, path.clone()), (no, claim.negated(), path)] {
            if !self.skips_loop(&path, block, target)
                && path.assume(&mut self.terms, claim).is_some()
                && !self.is_only_defensive(&path, claim)
            {
                self.at_guess(&mut path, claim);
                self.at_test(&mut path, block, target, claim);
                self.at_branch(&mut path, block, target == yes);
                all.push((target, path));
            }
        }
        all
    }

    /// A callee's test of its parameter for null may be there for other callers.
    fn is_only_defensive(&mut self, path: &Path, claim: Claim) -> bool {
        let tested = self.terms.plain(claim).term;
        let is_passed = path.frame().arguments.iter().any(|it| it.term == tested);
        is_passed
            && self.terms.only_atom(tested).is_some_and(|it| {
                self.terms[it].ty == Type::Pointer && self.terms[it].source.is_none()
            })
            && path.is_zero(&mut self.terms, tested)
    }
}
