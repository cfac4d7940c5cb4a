//! Hands a plan to the solvers of `ambit-fixpoint`, and gives access to what they find.

mod system;

use ambit_domains::{Interval, Lattice};
use ambit_fixpoint::{DefUse, Dense, Solution, Sparse};
use ambit_ir::{Condition, Exit, Op, Value};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::plan::{Action, Guard, Plan};
use crate::transfer::Frame;
use crate::{Fact, Solver};

/// Finds a plan's fixpoint, and reads something off it.
pub(crate) fn solve<T>(
    plan: &Plan<'_>,
    solver: Solver,
    poll: &dyn Fn(),
    read: impl FnOnce(&Fixpoint<'_>) -> T,
) -> T {
    let def_use = &DefUse::new(plan);
    match solver {
        Solver::Sparse => read(&Fixpoint::new(
            plan,
            def_use,
            &Sparse::solve(plan, def_use, poll),
        )),
        Solver::Dense => read(&Fixpoint::new(plan, def_use, &Dense::solve(plan, poll))),
    }
}

/// A finished fixpoint, with the ways from a value to the steps that bear on it.
pub(crate) struct Fixpoint<'a> {
    pub plan: &'a Plan<'a>,
    pub def_use: &'a DefUse,
    solution: &'a dyn Solution<Fact>,
    /// For each phi, what each completed predecessor passes, and its rank.
    pub incoming: SecondaryMap<Value, SmallVec<[(Value, usize); 2]>>,
    /// For each value, the guards and assumptions that read it.
    pub tests: SecondaryMap<Value, SmallVec<[usize; 2]>>,
    /// For each region, the steps that store in it.
    pub stores: FxHashMap<usize, Vec<usize>>,
}

impl<'a> Fixpoint<'a> {
    fn new(
        plan: &'a Plan<'a>,
        def_use: &'a DefUse,
        solution: &'a dyn Solution<Fact>,
    ) -> Fixpoint<'a> {
        let (incoming, tests, stores) = (
            plan.function.per_value(),
            plan.function.per_value(),
            FxHashMap::default(),
        );
        let mut fixpoint = Fixpoint {
            plan,
            def_use,
            solution,
            incoming,
            tests,
            stores,
        };
        let function = plan.function;
        for (index, step) in plan
            .steps
            .iter()
            .enumerate()
            .filter(|it| solution.completes(it.1.rank))
        {
            let is_test = match step.action {
                Action::Guard(_) => true,
                Action::Jump(block)
                    if let Exit::Jump(target, arguments) = &function.blocks[block].exit =>
                {
                    for (&phi, &argument) in function.blocks[*target].phis.iter().zip(arguments) {
                        fixpoint.incoming[phi].push((argument, step.rank));
                    }
                    false
                }
                Action::Instruction(value) => match *function.op(value) {
                    Op::Store(access, _) => {
                        let region = plan.aliases.regions.of_pointer(access.address);
                        fixpoint.stores.entry(region).or_default().push(index);
                        false
                    }
                    ref op => {
                        matches!(
                            op,
                            Op::OneOf(_)
                                | Op::Assume(Condition::Sum { .. } | Condition::Within(..))
                        )
                    }
                },
                _ => false,
            };
            for value in fixpoint
                .read_by(index)
                .filter(|_| is_test)
                .collect::<SmallVec<[Value; 8]>>()
            {
                fixpoint.tests[value].push(index);
            }
        }
        fixpoint
    }

    /// Whether some run gets through a block.
    pub fn completes(&self, rank: usize) -> bool {
        self.solution.completes(rank)
    }

    /// What a step of a block that some run enters starts from.
    pub fn frame(&self, step: usize) -> Frame<'a> {
        Frame::new(self.plan, step, |index| self.solution.input(step, index))
    }

    /// Whether some run gets to an instruction.
    pub fn reaches(&self, value: Value) -> bool {
        let (plan, rank) = (self.plan, self.plan.defined_at[value]);
        self.completes(rank)
            && plan.function.blocks[plan.order.blocks[rank]]
                .body
                .contains(&value)
    }

    /// The range of some observed integers together, unless no run gets to any.
    pub fn range_of_all(&self, observations: &[Value]) -> Option<Interval> {
        let ranges = observations
            .iter()
            .filter(|&&it| self.reaches(it))
            .filter_map(|&value| {
                let rank = self.plan.defined_at[value];
                let step = self
                    .plan
                    .steps_of(rank..rank + 1)
                    .find(|&it| self.plan.instruction_at(it) == Some(value))?;
                Some(self.frame(step).int(self.plan.function.held(value)).range())
            });
        ranges.reduce(|a, b| a.join(&b))
    }

    pub fn work(&self) -> usize {
        self.solution.work()
    }

    /// The nearest branches that some run takes on its way into a block, if nothing else leads there.
    pub fn branches_into(&self, rank: usize) -> Option<Vec<(Frame<'a>, Value, bool)>> {
        match self.plan.guard_at(rank) {
            Some((step, Guard::Truth(condition, truth))) => {
                Some(vec![(self.frame(step), condition, truth)])
            }
            None if rank > 0 && self.plan.order.component(rank).is_none() => {
                let taken = self
                    .plan
                    .predecessors(rank)
                    .filter(|&from| self.completes(from));
                Some(
                    taken
                        .map(|from| self.branches_into(from))
                        .collect::<Option<Vec<_>>>()?
                        .concat(),
                )
            }
            _ => None,
        }
    }

    pub fn read_by(&self, step: usize) -> impl Iterator<Item = Value> + use<'a> {
        let plan = self.plan;
        plan.steps[step]
            .reads
            .iter()
            .filter_map(move |&it| plan.value_at(it))
    }

    /// The successors that some run enters.
    pub fn successors(&self, rank: usize) -> SmallVec<[usize; 2]> {
        let all = self.plan.function.blocks[self.plan.order.blocks[rank]]
            .exit
            .successors();
        let ranks = all.into_iter().map(|it| self.plan.order.rank[it]);
        ranks.filter(|&it| self.solution.completes(it)).collect()
    }

    /// A block and those that dominate it, nearest first.
    pub fn dominators(&self, rank: usize) -> impl Iterator<Item = usize> + use<'a> {
        let plan = self.plan;
        plan.graph
            .dominators(plan.order.blocks[rank])
            .map(move |it| plan.order.rank[it])
    }

    pub fn dominates(&self, above: usize, below: usize) -> bool {
        self.plan
            .graph
            .dominates(self.plan.order.blocks[above], self.plan.order.blocks[below])
    }
}
