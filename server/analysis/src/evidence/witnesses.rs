//! Finds values that the program itself supplies, which is what turns an unproved check into a
//! warning.
//!
//! A *witness* of a value comes from a constant or from the bound that a test sets, and travels
//! along the def-use edges as long as the facts on the way allow it. Parameters, unknown results,
//! a type's limits and widened bounds supply none. A witness that only some paths bring is dropped at
//! the next branch, since that so often tests what chose the path. Nothing here bears on soundness.

use ambit_domains::{Int, Interval, Lattice};
use ambit_fixpoint::{Site, Version};
use ambit_ir::{BinaryOp, Comparison, Condition, Exit, Null, Op, Owned, Type, Value};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::choices::{follows_freely, is_loop_phi};
use super::limits::is_reached;
use crate::Fact;
use crate::plan::{Action, Guard, Plan, location_of};
use crate::solve::Fixpoint;
use crate::transfer::Frame;

/// The least, the greatest and zero.
type Candidates = SmallVec<[Witness; 3]>;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Witness {
    /// For a pointer, 0 is null.
    value: i128,
    /// The last block at which a path that brings it met one that does not.
    chosen_at: Option<usize>,
}

/// How many def-use edges a witness is followed back. It bounds the stack.
const LONGEST_CHAIN: usize = 200;

pub(crate) struct Witnesses<'a> {
    fixpoint: &'a Fixpoint<'a>,
    plan: &'a Plan<'a>,
    known: FxHashMap<Version, Candidates>,
    depth: usize,
}

impl<'a> Witnesses<'a> {
    pub fn new(fixpoint: &'a Fixpoint<'a>) -> Witnesses<'a> {
        Witnesses {
            fixpoint,
            plan: fixpoint.plan,
            known: FxHashMap::default(),
            depth: 0,
        }
    }

    /// Witnesses of one or two operands for which `fails` holds. Two values that both vary may never
    /// meet in one run, so a witness of one is tried only with a constant for the other.
    pub fn failing(
        &mut self,
        frame: &Frame<'_>,
        operands: &[Value],
        fails: &dyn Fn(Option<i128>, Option<i128>) -> bool,
    ) -> Option<[i128; 2]> {
        let constant = |index: usize| frame.fact(*operands.get(index)?).as_int()?.constant();
        operands.iter().enumerate().find_map(|(index, &operand)| {
            let pairs = self
                .supplied(frame, operand)
                .into_iter()
                .map(|witness| match index {
                    0 => (Some(witness), constant(1)),
                    _ => (constant(0), Some(witness)),
                });
            pairs
                .into_iter()
                .find(|&(a, b)| fails(a, b))
                .map(|(a, b)| [a, b].map(Option::unwrap_or_default))
        })
    }

    /// The values that the program supplies for a value at a step.
    pub fn supplied(&mut self, frame: &Frame<'_>, value: Value) -> Vec<i128> {
        let (rank, witnesses) = (
            self.plan.steps[frame.step].rank,
            self.witnesses(frame, value),
        );
        let arrives = |it: &&Witness| {
            it.chosen_at
                .is_none_or(|merge| follows_freely(self.fixpoint, merge, rank, Some(value)))
        };
        witnesses
            .iter()
            .filter(arrives)
            .map(|witness| witness.value)
            .collect()
    }

    fn witnesses(&mut self, frame: &Frame<'_>, value: Value) -> Candidates {
        let (function, fact, form) = (
            self.plan.function,
            frame.fact(value),
            self.plan.forms.of(value),
        );
        if let Some(constant) = function
            .constant(value)
            .or(fact.as_int().and_then(Int::constant))
        {
            return certain([constant]);
        }
        let mut found = self.read(frame.step, function.parts(value).0);
        if form.root != value {
            found.extend(mapped(self.read(frame.step, form.root), |root| {
                form.apply(&Int::exactly(root)).constant()
            }));
        }
        found.retain(|witness| allows(&fact, witness.value));
        extremes(found)
    }

    fn read(&mut self, step: usize, value: Value) -> Candidates {
        self.fixpoint
            .def_use
            .read_by(self.plan, step, location_of(value))
            .map(|it| self.of_version(it))
            .unwrap_or_default()
    }

    fn of_version(&mut self, version: Version) -> Candidates {
        if self.depth > LONGEST_CHAIN || self.known.contains_key(&version) {
            return self.known.get(&version).cloned().unwrap_or_default();
        }
        // A cycle finds this entry, and so adds nothing.
        self.known.insert(version, Candidates::new());
        self.depth += 1;
        let (def_use, fixpoint) = (self.fixpoint.def_use, self.fixpoint);
        let found = match def_use.versions[version].source {
            Site::Merge(rank, index) => {
                let inputs = def_use.merges[rank as usize][index as usize].inputs.iter();
                let value = self.plan.value_at(def_use.versions[version].location);
                let brought =
                    inputs
                        .filter(|(from, _)| fixpoint.completes(*from))
                        .map(|&(from, input)| {
                            let mut found = input
                                .map(|input| self.of_version(input))
                                .unwrap_or_default();
                            found.retain(|it| {
                                it.chosen_at.is_none_or(|merge| {
                                    follows_freely(self.fixpoint, merge, from, value)
                                })
                            });
                            found
                        });
                let brought: Vec<Candidates> = brought.collect();
                let on_all_paths = |witness: &Witness| {
                    brought
                        .iter()
                        .all(|it| it.iter().any(|it| it.value == witness.value))
                };
                let chosen = |it: &Witness| {
                    if on_all_paths(it) {
                        *it
                    } else {
                        Witness {
                            chosen_at: Some(rank as usize),
                            ..*it
                        }
                    }
                };
                // Which way a callee goes is its own business, and its callers know more than shows.
                let is_callees = self.plan.is_in_callee(rank as usize);
                let kept = brought
                    .iter()
                    .flatten()
                    .filter(|it| !is_callees || on_all_paths(it));
                kept.map(chosen).collect()
            }
            Site::Step(step) => {
                let value = self.plan.value_at(def_use.versions[version].location);
                value
                    .map(|value| self.written(step as usize, value))
                    .unwrap_or_default()
            }
        };
        self.depth -= 1;
        let found = extremes(found);
        self.known.insert(version, found.clone());
        found
    }

    /// The witnesses of a value after a step that writes it.
    fn written(&mut self, step: usize, value: Value) -> Candidates {
        let (function, before) = (self.plan.function, self.fixpoint.frame(step));
        let mut after = before.clone();
        let Some(fact) = after.run().map(|()| after.fact(value)) else {
            return Candidates::new();
        };
        let mut found = match self.plan.steps[step].action {
            Action::Jump(block) => {
                let Exit::Jump(target, arguments) = &function.blocks[block].exit else {
                    return Candidates::new();
                };
                let index = function.blocks[*target]
                    .phis
                    .iter()
                    .position(|&phi| phi == value);
                index
                    .map(|index| self.witnesses(&before, arguments[index]))
                    .unwrap_or_default()
            }
            Action::Instruction(own) if own == value => self.computed(&before, value, &fact),
            Action::Start | Action::Return(_) => Candidates::new(),
            Action::Instruction(other) => match *function.op(other) {
                Op::Assume(Condition::Sum {
                    a,
                    b,
                    subtract: true,
                    low: 0,
                    high: 0,
                }) if a == value => self.witnesses(&before, b),
                // What the answer rules out depends on the locale or on a string.
                Op::Assume(Condition::Classified(_)) => Candidates::new(),
                _ => self.witnesses(&before, value),
            },
            Action::Guard(guard) => {
                let mut found = self.witnesses(&before, value);
                if let Some(int) = fact.as_int()
                    && let Some((tested, all)) = self.tested_range(&before, guard, value)
                {
                    // A counter heads for its loop's bound, even where a failing check stops it early.
                    let is_counter =
                        !found.is_empty() && is_loop_phi(self.plan, self.plan.forms.root(value));
                    let stride = if is_counter {
                        Interval::LIMIT
                    } else {
                        int.congruence().modulus().max(1)
                    };
                    let range = int.range();
                    let low = (tested.low > all.low && range.low < tested.low + stride)
                        .then_some(range.low);
                    let high = (tested.high < all.high && range.high > tested.high - stride)
                        .then_some(range.high);
                    let only = int.constant().filter(|_| !tested.includes(&all));
                    let is_meant = is_reached(self.fixpoint, step, value, high);
                    found.extend(certain(
                        [low, high, only].into_iter().flatten().filter(|_| is_meant),
                    ));
                    found.retain(|_| is_meant || only.is_none());
                }
                found
            }
        };
        found.retain(|witness| allows(&fact, witness.value));
        found
    }

    /// The range that a guard by itself allows a value, and the range without it. There is none where
    /// the guard's bound is a type's and not the program's.
    fn tested_range(
        &mut self,
        frame: &Frame<'_>,
        guard: Guard,
        value: Value,
    ) -> Option<(Interval, Interval)> {
        let mut alone = Frame::new(self.plan, frame.step, |_| None);
        let mut tests_limit = false;
        match guard {
            Guard::Truth(condition, truth)
                if let Op::Compare(comparison, a, b) = *self.plan.function.op(condition) =>
            {
                let is_left = self.follows(a, value);
                let other = if is_left {
                    b
                } else {
                    self.follows(b, value).then_some(a)?
                };
                let range = frame.fact(other).as_int()?.range();
                let bound = if is_left == truth {
                    range.high
                } else {
                    range.low
                };
                let orders = matches!(comparison, Comparison::Less | Comparison::LessEqual);
                (range.constant().is_some()
                    || (orders && self.supplied(frame, other).contains(&bound)))
                .then_some(())?;
                alone.store(other, frame.fact(other));
                tests_limit = bound.abs() > 1 << 16;
            }
            Guard::Truth(tested, _) | Guard::Case(tested, _) if self.follows(tested, value) => {}
            _ => return None,
        }
        // A value that is tested after `x - 1` cannot be its type's least, but the test did not say so.
        let all = alone.int(value).range();
        let margin = if all.high > 1 << 16 && !tests_limit {
            1 << 8
        } else {
            0
        };
        let all = Interval {
            low: all.low + if all.low < 0 { margin } else { 0 },
            high: all.high - margin,
        };
        alone.guard(guard)?;
        Some((alone.int(value).range(), all))
    }

    /// Whether a side of a comparison is the value, but for conversions and added constants.
    fn follows(&self, side: Value, value: Value) -> bool {
        let function = self.plan.function;
        match *function.op(side) {
            _ if side == value => true,
            Op::Convert(a) => self.follows(a, value),
            Op::Binary(BinaryOp::Add | BinaryOp::Subtract, _, a, b) => {
                function.constant(b).is_some() && self.follows(a, value)
            }
            _ => false,
        }
    }

    fn computed(&mut self, frame: &Frame<'_>, value: Value, result: &Fact) -> Candidates {
        let function = self.plan.function;
        match (
            function.op(value),
            function.ty(value),
            result.as_int().map(Int::range),
        ) {
            (
                Op::Allocate(_)
                | Op::Library(Owned {
                    null: Null::Expected,
                    ..
                }),
                ..,
            ) => certain([0]),
            (&Op::Documented(low, high), ..) => certain([low, 0, high]),
            (&Op::Convert(a), Type::Int(ty), _) if function.ty(a) != Type::Pointer => {
                mapped(self.witnesses(frame, a), |it| Some(ty.wrap(it)))
            }
            (&Op::Binary(op, overflow, a, b), Type::Int(ty), Some(range)) => {
                let (x, y) = (self.witnesses(frame, a), self.witnesses(frame, b));
                match (frame.int(a).constant(), frame.int(b).constant()) {
                    (Some(a), _) => mapped(y, |b| op.apply(overflow, a, b, ty)),
                    (_, Some(b)) => {
                        // A modulus says how large the author lets the result be.
                        let largest =
                            ((op, range.high) == (BinaryOp::Remainder, b - 1)).then_some(b - 1);
                        mapped(x, |a| op.apply(overflow, a, b, ty))
                            .into_iter()
                            .chain(certain(largest))
                            .collect()
                    }
                    // The counters of nested loops do reach their last values together.
                    _ if op == BinaryOp::Add => {
                        let (a, b) = (frame.int(a).range().high, frame.int(b).range().high);
                        let reaches = |all: &Candidates, high: i128| {
                            all.len() > 1
                                && all.contains(&Witness {
                                    value: high,
                                    chosen_at: None,
                                })
                        };
                        certain((reaches(&x, a) && reaches(&y, b)).then_some(a + b))
                    }
                    _ => Candidates::new(),
                }
            }
            _ => Candidates::new(),
        }
    }
}

/// Keeps the witnesses that can fail a check: the least, the greatest and zero.
fn extremes(mut all: Candidates) -> Candidates {
    all.sort_by_key(|witness| (witness.value, witness.chosen_at));
    all.dedup_by_key(|witness| witness.value);
    let ends = all
        .first()
        .zip(all.last())
        .map_or([0; 2], |(least, greatest)| [least.value, greatest.value]);
    all.retain(|witness| witness.value == 0 || ends.contains(&witness.value));
    all
}

fn certain(values: impl IntoIterator<Item = i128>) -> Candidates {
    values
        .into_iter()
        .map(|value| Witness {
            value,
            chosen_at: None,
        })
        .collect()
}

fn mapped(witnesses: Candidates, map: impl Fn(i128) -> Option<i128>) -> Candidates {
    witnesses
        .into_iter()
        .filter_map(|witness| {
            Some(Witness {
                value: map(witness.value)?,
                ..witness
            })
        })
        .collect()
}

fn allows(fact: &Fact, value: i128) -> bool {
    match fact {
        Fact::Int(int) => int.contains(value),
        Fact::Pointer(pointer) => pointer.may_be_null && value == 0,
        _ => false,
    }
}
