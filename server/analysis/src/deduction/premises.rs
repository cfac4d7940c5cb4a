//! What a run has learned by passing a block.

use std::rc::Rc;

use ambit_domains::Interval;
use ambit_ir::{About, Condition, Extent, Given, Op, Type, Value};

use super::Deducer;
use super::formulas::{
    Cases, Sum, Unknown, at_most, below, constant, different, equal, outside, unknowns, within,
};
use crate::plan::{Guard, narrows};

/// Through how many definitions a premise is seen to bear on a value.
const DEEPEST_LEAF: usize = 3;
/// The tests in the arms of a larger merge are not looked at, until one of its values matters.
const LARGEST_MERGE: usize = 40;

pub(super) struct Premise {
    pub step: usize,
    pub content: Content,
    /// It is taken up once one of these matters.
    pub leaves: Vec<Unknown>,
    pub is_test: bool,
}

pub(super) enum Content {
    Cases(Rc<Cases>),
    /// An instruction that makes a stretch of memory known, and the rank of its block.
    Region(Value, usize),
    /// The block with this rank was entered from one of its predecessors.
    Merge(usize),
    /// It is a loop's head.
    Loop(usize),
}

impl Deducer<'_> {
    /// Its entrance comes first, and then its guard.
    pub(super) fn premises(&mut self, rank: usize) -> Rc<[Rc<Premise>]> {
        if let Some(known) = self.premises.get(&rank) {
            return Rc::clone(known);
        }
        let (plan, mut all) = (self.fixpoint.plan, Vec::from_iter(self.entrance(rank)));
        let mut facts: Vec<_> = plan
            .guard_at(rank)
            .into_iter()
            .flat_map(|(step, guard)| {
                self.passed(step, guard)
                    .into_iter()
                    .map(move |it| (step, it, true))
            })
            .collect();
        let mut next = plan.body_of(rank).start + usize::from(rank == 0);
        for &value in &plan.function.blocks[plan.order.blocks[rank]].body {
            // An instruction without a step counts as part of the one before it.
            next +=
                usize::from(next < plan.steps.len() && plan.instruction_at(next) == Some(value));
            let start = match plan.function.op(value) {
                Op::Given(given) => Some(given.extent.address),
                Op::Allocate(_) => Some(value),
                &Op::Written { address, .. } => Some(address),
                _ => None,
            };
            let (step, leaves) = (
                next - 1,
                start.map(|it| vec![Unknown::Number(self.root(it))]),
            );
            all.extend(leaves.map(|leaves| Premise {
                step,
                content: Content::Region(value, rank),
                leaves,
                is_test: false,
            }));
            facts.extend(self.stated(value).into_iter().map(|it| (step, it, false)));
        }

        all.extend(
            facts
                .into_iter()
                .filter(|it| it.1.iter().all(|it| !it.is_empty()))
                .map(|it| self.premise(it.0, it.1, it.2)),
        );
        Rc::clone(
            self.premises
                .entry(rank)
                .or_insert(all.into_iter().map(Rc::new).collect()),
        )
    }

    pub(super) fn premise(&mut self, step: usize, cases: Cases, is_test: bool) -> Premise {
        let (mut leaves, mut layer): (Vec<Unknown>, Vec<Unknown>) =
            (Vec::new(), unknowns(&cases).collect());
        for _ in 0..=DEEPEST_LEAF {
            for unknown in std::mem::take(&mut layer) {
                if !leaves.contains(&unknown) {
                    leaves.push(unknown);
                    self.definitions(unknown)
                        .iter()
                        .for_each(|it| layer.extend(unknowns(it)));
                }
            }
        }
        Premise {
            step,
            content: Content::Cases(Rc::new(cases)),
            leaves,
            is_test,
        }
    }

    /// The ways in which a given says nothing.
    pub(super) fn excuses(&mut self, given: &Given) -> Cases {
        given
            .unless
            .iter()
            .flat_map(|&it| self.literal(it, true))
            .collect()
    }

    /// `None` for all of an object.
    pub(super) fn bytes(&mut self, extent: Extent) -> Option<Sum> {
        let count = extent.count.map(|it| self.term(it)).unwrap_or_default();
        (!extent.is_whole() && extent.scale.unsigned_abs() < 1 << 32)
            .then(|| constant(extent.extra.into()).plus(extent.scale.into(), &count))
    }

    /// That a condition on numbers holds, or that it fails.
    pub(super) fn condition(&mut self, condition: Condition, holds: bool) -> Option<Cases> {
        let bounded = |sum: Sum, low: i128, high: i128| {
            if holds {
                vec![within(&sum, Interval { low, high })]
            } else {
                outside(&sum, Interval { low, high })
            }
        };
        Some(match condition {
            Condition::NonZero(value) => self.literal(value, holds),
            Condition::Within(value, low, high) => bounded(self.term(value), low, high),
            Condition::Sum {
                a,
                b,
                subtract,
                low,
                high,
            } => bounded(
                self.term(a)
                    .plus(if subtract { -1 } else { 1 }, &self.term(b)),
                low,
                high,
            ),
            Condition::Index {
                index,
                length,
                one_past,
                may_extend,
            } if !(holds && may_extend) => {
                let (index, last) = (
                    self.term(index),
                    self.term(length).plus(-1, &constant((!one_past).into())),
                );
                if holds {
                    vec![vec![at_most(&constant(0), &index), at_most(&index, &last)]]
                } else {
                    vec![
                        vec![below(&index, &constant(0))],
                        vec![below(&last, &index)],
                    ]
                }
            }
            _ => return None,
        })
    }

    fn entrance(&mut self, rank: usize) -> Option<Premise> {
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        let (phis, step) = (
            &plan.function.blocks[plan.order.blocks[rank]].phis,
            plan.steps_of(rank..rank + 1).start,
        );
        let mut leaves: Vec<Unknown> = phis
            .iter()
            .flat_map(|&it| {
                [
                    Unknown::Number(it),
                    Unknown::Presence(it),
                    Unknown::Object(it),
                ]
            })
            .collect();
        if plan.predecessors(rank).any(|it| it >= rank) {
            return Some(Premise {
                step,
                content: Content::Loop(rank),
                leaves,
                is_test: false,
            });
        }
        (plan.predecessors(rank).count() > 1 || !phis.is_empty()).then_some(())?;
        let arms = fixpoint.dominators(rank).nth(1)? + 1..rank;
        for inner in arms
            .clone()
            .filter(|&it| arms.len() <= LARGEST_MERGE && fixpoint.completes(it))
        {
            for &leaf in self
                .premises(inner)
                .iter()
                .filter(|it| it.is_test)
                .flat_map(|it| &it.leaves)
            {
                leaves.extend((!leaves.contains(&leaf)).then_some(leaf));
            }
        }
        leaves.extend(
            self.memory()
                .changes_in(plan.steps_of(arms))
                .map(Unknown::Ran),
        );
        Some(Premise {
            step,
            content: Content::Merge(rank),
            leaves,
            is_test: true,
        })
    }

    /// What a guard says, and what the fixpoint knows there of the values that it compares.
    fn passed(&mut self, step: usize, guard: Guard) -> Vec<Cases> {
        let (function, mut frame) = (self.fixpoint.plan.function, self.fixpoint.frame(step));
        let mut all = match guard {
            Guard::Truth(tested, truth) => vec![self.literal(tested, truth)],
            Guard::Case(tested, range) => vec![vec![within(&self.term(tested), range)]],
            Guard::Default(..) => Vec::new(),
        };
        if let Op::Compare(_, a, b) = *function.op(guard.tested())
            && function.ty(a).as_int().is_some()
            && frame.run().is_some()
        {
            let (gap, apart) = (
                frame.sum(a, b, true),
                frame.int(a).range().minus(frame.int(b).range()),
            );
            let telling = |own: i128, implied: i128, none: i128| {
                if own != implied || function.constant(b).is_some() {
                    own
                } else {
                    none
                }
            };
            let known = Interval {
                low: telling(gap.low, apart.low, -Interval::LIMIT),
                high: telling(gap.high, apart.high, Interval::LIMIT),
            };
            // A side that is decided needs no cases.
            if all.first().is_some_and(|it| it.len() > 1) && (known.low > 0 || known.high < 0) {
                all.clear();
            }
            all.push(vec![within(&self.term(a).plus(-1, &self.term(b)), known)]);
        }
        all
    }

    fn stated(&mut self, instruction: Value) -> Vec<Cases> {
        let plan = self.fixpoint.plan;
        match *plan.function.op(instruction) {
            Op::OneOf(ref ways) => {
                vec![ways.iter().flat_map(|&it| self.literal(it, true)).collect()]
            }
            Op::Assume(condition) => Vec::from_iter(self.condition(condition, true)),
            Op::Check(check, condition)
                if narrows(condition) && !plan.not_assumed.contains(&check) =>
            {
                Vec::from_iter(self.condition(condition, true))
            }
            Op::Allocate(it) => {
                let size = self.term(it.size);
                vec![self.is_small(instruction, &size)]
            }
            Op::Given(ref given) => Vec::from_iter(
                self.given(given)
                    .map(|own| [self.excuses(given), own].concat()),
            ),
            _ => Vec::new(),
        }
    }

    /// No object takes up half of the address space.
    fn is_small(&self, start: Value, bytes: &Sum) -> Cases {
        vec![
            vec![equal(&self.presence(start), &constant(0))],
            vec![at_most(
                bytes,
                &constant(self.fixpoint.plan.function.offset_type().max()),
            )],
        ]
    }

    fn given(&mut self, given: &Given) -> Option<Cases> {
        let (function, start, zero) = (
            self.fixpoint.plan.function,
            given.extent.address,
            constant(0),
        );
        (function.ty(start) == Type::Pointer && !function.pointers_wrap).then_some(())?;
        Some(match (given.about, self.bytes(given.extent)) {
            (About::Room, Some(bytes)) if !bytes.terms.is_empty() => self.is_small(start, &bytes),
            (About::NotNull, Some(bytes)) => vec![
                vec![at_most(&bytes, &zero)],
                vec![below(&zero, &self.presence(start))],
            ],
            (About::Apart(other), own) => match own.zip(self.bytes(other)) {
                Some((n, m)) => {
                    let (a, b) = (self.term(start), self.term(other.address));
                    [
                        at_most(&n, &zero),
                        at_most(&m, &zero),
                        at_most(&a.clone().plus(1, &n), &b),
                        at_most(&b.plus(1, &m), &a),
                    ]
                    .map(|it| vec![it])
                    .into()
                }
                None => different(&self.object(start), &self.object(other.address)),
            },
            _ => return None,
        })
    }

    /// What givens say of a loaded element.
    pub(super) fn elements(&mut self, load: Value) -> Vec<Cases> {
        let (function, mut all) = (self.fixpoint.plan.function, Vec::new());
        let Op::Load(access) = *function.op(load) else {
            return all;
        };
        for (_, given) in function.givens_at(load) {
            if let About::Elements(element) = given.about
                && element.ty == function.ty(load)
                && self
                    .frame_at(load)
                    .is_some_and(|it| it.is_aligned(access.address, given.extent, element.stride))
                && let Some(bytes) = self.bytes(given.extent)
            {
                let before = self
                    .term(access.address)
                    .plus(-1, &self.term(given.extent.address));
                let away = [
                    self.excuses(given),
                    vec![
                        vec![below(&before, &constant(0))],
                        vec![below(
                            &bytes.plus(-1, &before),
                            &constant(element.stride.into()),
                        )],
                    ],
                ]
                .concat();
                let ranged = element.range.map(|(low, high)| {
                    vec![within(
                        &Sum::atom(Unknown::Number(load)),
                        Interval { low, high },
                    )]
                });
                let compared = element
                    .compared
                    .map(|(comparison, other, is_first, truth)| {
                        if is_first {
                            self.comparison(comparison, load, other, truth)
                        } else {
                            self.comparison(comparison, other, load, truth)
                        }
                    });
                all.extend(
                    ranged
                        .into_iter()
                        .chain(compared)
                        .map(|it| [away.clone(), it].concat()),
                );
            }
        }
        all
    }
}
