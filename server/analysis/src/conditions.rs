//! Path conditions (Dillig, 2011, 2.1.1): for each block a formula that holds whenever a run is there, and for
//! each value the conditions under which it comes from each source. They are built on demand from a
//! finished fixpoint, and simplified as they are built (chapter 5).
//!
//! An atom is about the latest instance of its values. Cut the cycles out of a run, each from its first
//! visit to its last, and a path without back edges is left on which all tests are of those instances.
//! So back edges can be ignored, as long as each loop has one entry.

use ambit_contract::{Test, atoms, is_consistent};
use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Comparison, Condition, Exit, Op, Type, Value};
use ambit_logic::{Formula, Prover};
use rustc_hash::FxHashMap;

use crate::Fact;
use crate::plan::Guard;
use crate::solve::Fixpoint;

pub(crate) type PathCondition = Formula<Test<Value>>;

/// A condition with more leaves gives way to an atom of its own, of which nothing is known.
const MOST_LEAVES: usize = 16;
/// How many merges a value is followed through, and how many sources one may have.
const DEEPEST_SOURCE: usize = 3;
const MOST_SOURCES: usize = 4;
/// How many dominators, and how many merges inside each other, have a say in a condition.
const LONGEST_WAY: usize = 120;

pub(crate) struct PathConditions<'a> {
    fixpoint: &'a Fixpoint<'a>,
    pub prover: Prover<Test<Value>>,
    /// For each block, what holds on the way from the one that dominates it.
    ways: FxHashMap<usize, PathCondition>,
    depth: usize,
    /// Only a benchmark does without.
    pub simplifies: bool,
}

impl<'a> PathConditions<'a> {
    /// There are none where a loop has several entries, or paths are missing from the graph.
    pub fn new(fixpoint: &'a Fixpoint<'a>, fuel: usize) -> Option<PathConditions<'a>> {
        let plan = fixpoint.plan;
        let has_one_entry = |rank: usize| {
            plan.predecessors(rank)
                .all(|from| from < rank || fixpoint.dominates(rank, from))
        };
        let is_sound =
            !plan.function.has_hidden_paths && (0..plan.order.blocks.len()).all(has_one_entry);
        is_sound.then(|| PathConditions {
            fixpoint,
            prover: Prover::new(is_consistent, fuel),
            ways: FxHashMap::default(),
            depth: 0,
            simplifies: true,
        })
    }

    pub fn at(&mut self, rank: usize) -> PathCondition {
        self.between(0, rank)
    }

    /// What holds where a check fails, if a formula can say that.
    pub fn failure(&mut self, condition: Condition) -> Option<PathCondition> {
        let mut outside =
            |value: Value, range: Interval| self.within(value, range, false, DEEPEST_SOURCE);
        match condition {
            Condition::Failed { .. } => Some(PathCondition::TRUE),
            Condition::Within(value, low, high) => Some(outside(value, Interval { low, high })),
            Condition::Index {
                index,
                length,
                one_past,
                may_extend: false,
            } => {
                let high = self.fixpoint.plan.function.constant(length)? - i128::from(!one_past);
                Some(self.within(index, Interval::new(0, high)?, false, DEEPEST_SOURCE))
            }
            Condition::NonZero(value) => {
                let root = self.fixpoint.plan.function.parts(value).0;
                Some(self.within(root, Interval::exactly(0), true, DEEPEST_SOURCE))
            }
            _ => None,
        }
    }

    /// Whether some run may be at a block while a formula holds. `None` means that the fuel ran out.
    pub fn is_feasible(&mut self, rank: usize, formula: PathCondition) -> Option<bool> {
        let both = PathCondition::all([formula, self.at(rank)]);
        self.prover.is_satisfiable(&both)
    }

    fn between(&mut self, top: usize, rank: usize) -> PathCondition {
        let mut blocks = self.fixpoint.dominators(rank).take_while(|&it| it > top);
        let mut parts: Vec<PathCondition> = blocks
            .by_ref()
            .take(LONGEST_WAY)
            .map(|it| self.way_into(it))
            .collect();
        parts.extend(blocks.next().map(unknown));
        PathCondition::all(parts.into_iter().rev())
    }

    /// What holds on the way to a block from the one that dominates it.
    pub fn way_into(&mut self, rank: usize) -> PathCondition {
        if let Some(known) = self.ways.get(&rank) {
            return known.clone();
        }
        if self.depth > LONGEST_WAY {
            return unknown(rank);
        }
        self.depth += 1;
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        let sources: Vec<usize> = plan
            .predecessors(rank)
            .filter(|&it| it < rank && fixpoint.completes(it))
            .collect();
        let way = match (plan.predecessors(rank).count(), &sources[..]) {
            (1, &[from]) => self.edge(from, rank),
            _ if self.simplifies && self.follows_fork(rank) => PathCondition::TRUE,
            _ => {
                let top = fixpoint.dominators(rank).nth(1).unwrap_or(0);
                // The shorter way has the test that the source spells first.
                let mut ways: Vec<PathCondition> = sources
                    .into_iter()
                    .map(|it| self.between(top, it))
                    .collect();
                ways.sort_by_key(|it| it.leaves().len());
                let ways = PathCondition::any(ways);
                if ways.leaves().len() > 2 * MOST_LEAVES || !self.simplifies {
                    ways
                } else {
                    self.prover.simplify(&ways)
                }
            }
        };
        self.depth -= 1;
        let way = if way.leaves().len() > MOST_LEAVES {
            unknown(rank)
        } else {
            way
        };
        self.ways.entry(rank).or_insert(way).clone()
    }

    /// Whether all runs from a block's dominator that go on at all come to the block.
    fn follows_fork(&self, rank: usize) -> bool {
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        let top = fixpoint.dominators(rank).nth(1).unwrap_or(0);
        let (mut pending, mut seen) = (vec![top], vec![false; rank - top]);
        while let Some(block) = pending.pop() {
            if block == rank || self.is_dead_end(block) {
                continue;
            }
            let is_exit = matches!(
                plan.function.blocks[plan.order.blocks[block]].exit,
                Exit::Return(_)
            );
            let Some(was_seen) = block
                .checked_sub(top)
                .and_then(|it| seen.get_mut(it))
                .filter(|_| !is_exit)
            else {
                return false;
            };
            if !std::mem::replace(was_seen, true) {
                pending.extend(fixpoint.successors(block));
            }
        }
        true
    }

    /// A test that only keeps runs from failing an assertion, or from stopping, is left out.
    fn edge(&mut self, from: usize, to: usize) -> PathCondition {
        let (plan, others) = (self.fixpoint.plan, self.fixpoint.successors(from));
        if others
            .iter()
            .all(|&it| it == to || (self.is_dead_end(it) && !self.is_dead_end(to)))
        {
            return PathCondition::TRUE;
        }
        match plan.guard_at(to).map(|it| it.1) {
            Some(Guard::Truth(value, truth)) => {
                let test = self.within(value, Interval::exactly(0), !truth, DEEPEST_SOURCE);
                let bounds = self.bounds_by(&test, to);
                PathCondition::all([test, bounds])
            }
            Some(Guard::Case(value, range)) => self.within(value, range, true, DEEPEST_SOURCE),
            Some(Guard::Default(value, switch))
                if let Exit::Switch { cases, .. } = &plan.function.blocks[switch].exit
                    && cases.len() <= MOST_LEAVES =>
            {
                let ranges = cases.iter().map(|it| Interval {
                    low: it.low,
                    high: it.high,
                });
                PathCondition::all(
                    ranges
                        .map(|it| self.within(value, it, false, 0))
                        .collect::<Vec<_>>(),
                )
            }
            _ => Formula::Literal(Test::Chance(2 * from, to), true),
        }
    }

    /// What the numeric domains make of a comparison with a merged value, on the way into a block. So
    /// `i < n` rules out the sources from which `n` is 0.
    fn bounds_by(&mut self, test: &PathCondition, to: usize) -> PathCondition {
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        let (&Formula::Literal(Test::Less(a, b), truth), Some((step, _))) =
            (test, plan.guard_at(to))
        else {
            return PathCondition::TRUE;
        };
        let (small, large) = if truth { (a, b) } else { (b, a) };
        let is_merged = *plan.function.op(large) == Op::Phi
            && plan.order.component(plan.defined_at[large]).is_none();
        match fixpoint
            .frame(step)
            .fact(small)
            .as_int()
            .map(|it| it.range().low)
        {
            Some(low @ 0..) if is_merged => self.within(
                large,
                Interval::at_least(low + i128::from(truth)),
                true,
                DEEPEST_SOURCE,
            ),
            _ => PathCondition::TRUE,
        }
    }

    pub fn is_dead_end(&self, rank: usize) -> bool {
        let only = |&it: &usize| {
            if let [next] = self.fixpoint.successors(it)[..] {
                Some(next)
            } else {
                None
            }
        };
        let plan = self.fixpoint.plan;
        std::iter::successors(Some(rank), only)
            .take(6)
            .any(|it| plan.function.blocks[plan.order.blocks[it]].exit == Exit::Stop)
    }

    /// That a value is inside a range, or else outside it.
    fn within(
        &mut self,
        value: Value,
        range: Interval,
        is_inside: bool,
        depth: usize,
    ) -> PathCondition {
        let (fixpoint, function) = (self.fixpoint, self.fixpoint.plan.function);
        let home = fixpoint.plan.defined_at[value];
        match *function.op(value) {
            Op::Int(constant) => Formula::Constant(range.contains(constant) == is_inside),
            Op::Compare(comparison, a, b)
                if matches!(function.ty(a), Type::Int(_) | Type::Pointer) =>
            {
                match [0, 1].map(|it| range.contains(it) == is_inside) {
                    [no, yes] if no == yes => Formula::Constant(yes),
                    [_, truth] => self
                        .comparison(comparison, a, b, truth, depth)
                        .unwrap_or(Formula::Literal(Test::Is(value, 0), !truth)),
                }
            }
            Op::Convert(a)
                if function
                    .ty(value)
                    .as_int()
                    .zip(function.ty(a).as_int())
                    .is_some_and(|(to, from)| to.includes(from)) =>
            {
                self.within(a, range, is_inside, depth)
            }
            // What is not zero has no zero among its factors.
            Op::Binary(BinaryOp::Multiply | BinaryOp::And, _, a, b)
                if range == Interval::exactly(0) && !is_inside && depth > 0 =>
            {
                let [a, b] = [a, b].map(|it| self.within(it, range, false, depth - 1));
                PathCondition::all([atoms(value, range, false), a, b])
            }
            Op::Phi
                if depth > 0
                    && fixpoint.incoming[value].len() <= MOST_SOURCES
                    && fixpoint.plan.order.component(home).is_none() =>
            {
                let top = fixpoint.dominators(home).nth(1).unwrap_or(0);
                let sources = fixpoint.incoming[value].iter().map(|&(source, from)| {
                    let fact = fixpoint
                        .frame(fixpoint.plan.steps_of(from..from + 1).end - 1)
                        .fact(source);
                    let own = decided(&fact, range).map(|it| Formula::Constant(it == is_inside));
                    PathCondition::all([
                        own.unwrap_or_else(|| self.within(source, range, is_inside, depth - 1)),
                        self.between(top, from),
                    ])
                });
                let all = PathCondition::any(sources.collect::<Vec<_>>());
                if all.leaves().len() > MOST_LEAVES {
                    atoms(value, range, is_inside)
                } else if self.simplifies {
                    self.prover.simplify(&all)
                } else {
                    all
                }
            }
            _ => atoms(value, range, is_inside),
        }
    }

    fn comparison(
        &mut self,
        comparison: Comparison,
        a: Value,
        b: Value,
        truth: bool,
        depth: usize,
    ) -> Option<PathCondition> {
        let function = self.fixpoint.plan.function;
        let (is_equality, truth) = (
            matches!(comparison, Comparison::Equal | Comparison::NotEqual),
            truth != (comparison == Comparison::NotEqual),
        );
        let (constants, strict) = (
            (function.constant(a), function.constant(b)),
            i128::from(comparison == Comparison::Less),
        );
        let is_null_test = is_equality && (constants.0 == Some(0) || constants.1 == Some(0));
        (function.ty(a) != Type::Pointer || is_null_test).then_some(())?;
        let (value, range) = match constants {
            (_, Some(constant)) if is_equality => (a, Interval::exactly(constant)),
            (Some(constant), _) if is_equality => (b, Interval::exactly(constant)),
            (_, Some(bound)) => (a, Interval::at_most(bound - strict)),
            (Some(bound), _) => (b, Interval::at_least(bound + strict)),
            _ if is_equality => {
                return Some(Formula::Literal(Test::Same(a.min(b), a.max(b)), truth));
            }
            _ if strict == 1 => return Some(Formula::Literal(Test::Less(a, b), truth)),
            _ => return Some(Formula::Literal(Test::Less(b, a), !truth)),
        };
        Some(self.within(value, range, truth, depth))
    }
}

/// Stands for all that holds on the way into a block.
pub(crate) fn unknown(rank: usize) -> PathCondition {
    Formula::Literal(Test::Chance(2 * rank + 1, 0), true)
}

/// Whether a value is inside a range, where its fact says.
fn decided(fact: &Fact, range: Interval) -> Option<bool> {
    match fact {
        Fact::Int(int) if range.includes(&int.range()) => Some(true),
        Fact::Int(int) => int.within(range).is_none().then_some(false),
        Fact::Pointer(pointer) if pointer.is_null() || !pointer.may_be_null => {
            Some(pointer.is_null())
        }
        _ => None,
    }
}
