//! What holds at a loop's head in every round: that a value only rises or falls, and that two move in step.
//!
//! Candidates are guessed from what one round adds to each value. All are assumed together, those that a round
//! may break are dropped, and that is repeated until the rest are inductive.

use std::collections::hash_map::Entry;
use std::rc::Rc;

use ambit_ir::{BinaryOp, Comparison, Op, Type, Value};

use super::Deducer;
use super::formulas::{Cases, Constraint, Sum, Unknown, at_most, below, constant, equal, shifted};
use super::goals::Goal;
use crate::plan::Guard;

const MOST_COUNTERS: usize = 6;
const MOST_LATCHES: usize = 6;
const DEEPEST_STEP: usize = 12;

/// A phi of the head that each round adds to.
struct Counter {
    phi: Value,
    first: Sum,
    /// A guess at what a round adds. `None` where a loop inside has a part in that.
    step: Option<Sum>,
}

impl Deducer<'_> {
    pub(super) fn invariants(&mut self, head: usize) -> Vec<Rc<Cases>> {
        // The loops around it come first, so that none of theirs rests on a candidate of this one's.
        let around: Vec<usize> = self
            .fixpoint
            .plan
            .order
            .components_around(head)
            .map(|it| it.start)
            .filter(|&it| it != head)
            .collect();
        for own in around.into_iter().rev().chain([head]) {
            if let Entry::Vacant(entry) = self.invariants.entry(own) {
                entry.insert(Vec::new());
                self.induct(own);
            }
        }
        self.invariants[&head].clone()
    }

    fn induct(&mut self, head: usize) -> Option<()> {
        let (fixpoint, plan) = (self.fixpoint, self.fixpoint.plan);
        let (latches, entries): (Vec<usize>, Vec<usize>) = plan
            .predecessors(head)
            .filter(|&it| fixpoint.completes(it))
            .partition(|&it| it >= head);
        let (&[entry], inside) = (&entries[..], plan.order.component(head)?) else {
            return None;
        };
        (latches.len() <= MOST_LATCHES && latches.iter().all(|&it| fixpoint.dominates(head, it)))
            .then_some(())?;
        let phis = plan.function.blocks[plan.order.blocks[head]]
            .phis
            .iter()
            .filter(|&&it| matches!(plan.function.ty(it), Type::Int(_) | Type::Pointer));
        let counters: Vec<Counter> = phis
            .filter_map(|&it| self.counter(it, entry, latches.first()?))
            .take(MOST_COUNTERS)
            .collect();
        let mut candidates = candidates(&counters);
        let positive = counters
            .iter()
            .filter(|it| it.step == Some(constant(-1)))
            .map(|it| below(&constant(0), &Sum::atom(Unknown::Number(it.phi))));
        candidates.extend(
            positive
                .filter(|it| self.holds_after(head, entry, it))
                .collect::<Vec<_>>(),
        );
        let aligned: Vec<_> = counters
            .iter()
            .filter_map(|it| self.alignment(it, &latches))
            .collect();
        loop {
            self.invariants.insert(
                head,
                candidates
                    .iter()
                    .map(|it| Rc::new(vec![vec![it.clone()]]))
                    .collect(),
            );
            let count = candidates.len();
            candidates.retain(|candidate| {
                latches
                    .iter()
                    .all(|&it| self.holds_after(head, it, candidate))
            });
            if candidates.len() == count {
                break;
            }
            // What was found of the loops inside may rest on a candidate that has failed.
            self.invariants
                .retain(|&it, _| it == head || !inside.contains(&it));
        }
        self.invariants
            .get_mut(&head)?
            .extend(aligned.into_iter().map(|it| Rc::new(vec![vec![it]])));
        Some(())
    }

    /// Whether a candidate holds of what a predecessor passes to the head.
    fn holds_after(&mut self, head: usize, from: usize, candidate: &Constraint) -> bool {
        let mut next = constant(candidate.sum.constant);
        for &(unknown, factor) in &candidate.sum.terms {
            let passed = match unknown {
                Unknown::Number(phi) if self.fixpoint.plan.defined_at[phi] == head => {
                    self.passed_by(phi, from)
                }
                _ => None,
            };
            next = next.plus(
                factor,
                &passed.map_or(Sum::atom(unknown), |it| self.term(it)),
            );
        }
        let failures = [
            Some(below(&next, &constant(0))),
            candidate.is_equation.then(|| below(&constant(0), &next)),
        ];
        let goal = Goal {
            failure: vec![failures.into_iter().flatten().map(|it| vec![it]).collect()],
            access: None,
        };
        let end = self.fixpoint.plan.steps_of(from..from + 1).end - 1;
        self.with_share(|it| it.refutes(end, &goal))
    }

    fn passed_by(&self, phi: Value, from: usize) -> Option<Value> {
        self.fixpoint.incoming[phi]
            .iter()
            .find(|it| it.1 == from)
            .map(|it| it.0)
    }

    fn counter(&mut self, phi: Value, entry: usize, &latch: &usize) -> Option<Counter> {
        let (first, mut has_loop) = (self.term(self.passed_by(phi, entry)?), false);
        let step = self
            .guess(
                self.passed_by(phi, latch)?,
                phi,
                &mut has_loop,
                DEEPEST_STEP,
            )
            .plus(-1, &Sum::atom(Unknown::Number(phi)));
        let is_counter = step.terms.iter().all(|it| it.0 != Unknown::Number(phi))
            && (has_loop || step != constant(0));
        is_counter.then(|| Counter {
            phi,
            first,
            step: (!has_loop).then_some(step),
        })
    }

    /// A value in terms of a phi, if nothing wraps and one way through the round is like the others.
    fn guess(&mut self, value: Value, phi: Value, has_loop: &mut bool, depth: usize) -> Sum {
        let (fixpoint, head) = (self.fixpoint, self.fixpoint.plan.defined_at[phi]);
        let own = self
            .affine(value)
            .map(|it| it.0)
            .filter(Sum::is_tame)
            .unwrap_or_else(|| self.term(value));
        own.terms
            .iter()
            .fold(constant(own.constant), |sum, &(unknown, factor)| {
                let inner = match unknown {
                    Unknown::Number(it)
                        if depth > 0 && it != phi && fixpoint.plan.defined_at[it] >= head =>
                    {
                        match &fixpoint.incoming[it][..] {
                            [] => (it != value && fixpoint.plan.function.affine(it).is_some())
                                .then_some(it),
                            _ if fixpoint.plan.defined_at[it] == head => None,
                            all => {
                                *has_loop |=
                                    all.iter().any(|own| own.1 >= fixpoint.plan.defined_at[it]);
                                let before = all
                                    .iter()
                                    .filter(|own| own.1 < fixpoint.plan.defined_at[it]);
                                before.max_by_key(|own| own.0 != phi).map(|it| it.0)
                            }
                        }
                    }
                    _ => None,
                };
                let inner = inner
                    .map(|it| self.guess(it, phi, has_loop, (depth - 1) / own.terms.len()))
                    .filter(|it| it.is_tame() && sum.is_tame());
                sum.plus(factor, &inner.unwrap_or(Sum::atom(unknown)))
            })
    }

    /// A loop that adds one to an offset in each round, and only while that leaves an address unaligned, ends
    /// before it has gone through all remainders.
    fn alignment(&mut self, counter: &Counter, latches: &[usize]) -> Option<Constraint> {
        let (fixpoint, function, own) = (
            self.fixpoint,
            self.fixpoint.plan.function,
            Sum::atom(Unknown::Number(counter.phi)),
        );
        let (head, &[latch]) = (fixpoint.plan.defined_at[counter.phi], latches) else {
            return None;
        };
        (self.term(self.passed_by(counter.phi, latch)?) == shifted(&own, 1)).then_some(())?;
        let modulus = fixpoint
            .dominators(latch)
            .take_while(|&it| it > head)
            .find_map(|rank| {
                let (_, Guard::Truth(mut tested, mut truth)) = fixpoint.plan.guard_at(rank)? else {
                    return None;
                };
                if let Op::Compare(comparison @ (Comparison::Equal | Comparison::NotEqual), a, b) =
                    *function.op(tested)
                    && function.constant(b) == Some(0)
                {
                    (tested, truth) = (a, truth == (comparison == Comparison::NotEqual));
                }
                let (number, modulus) = match *function.op(tested) {
                    Op::Binary(BinaryOp::And, _, a, b) => (a, function.constant(b)? + 1),
                    Op::Binary(BinaryOp::Remainder, _, a, b) => (a, function.constant(b)?),
                    _ => return None,
                };
                let Op::Convert(pointer) = *function.op(number) else {
                    return None;
                };
                let (root, offset) = function.parts(pointer);
                let is_it = truth
                    && function.ty(pointer) == Type::Pointer
                    && offset == Some(counter.phi)
                    && fixpoint.plan.defined_at[root] < head;
                (is_it
                    && (2..=128).contains(&modulus)
                    && modulus & (modulus - 1) == 0
                    && function.ty(number).as_int()?.bits >= 8)
                    .then_some(modulus)
            })?;
        Some(below(&own, &shifted(&counter.first, modulus)))
    }
}

/// Each holds in the first round.
fn candidates(counters: &[Counter]) -> Vec<Constraint> {
    let moved = |it: &Counter| Sum::atom(Unknown::Number(it.phi)).plus(-1, &it.first);
    let mut all = Vec::new();
    for (index, own) in counters.iter().enumerate() {
        let lead = |step: &Sum| step.terms.first().map_or(step.constant, |it| it.1);
        let signs = own
            .step
            .as_ref()
            .map_or(vec![1, -1], |it| vec![lead(it).signum()]);
        all.extend(
            signs
                .into_iter()
                .map(|sign| at_most(&constant(0), &moved(own).times(sign))),
        );
        for other in &counters[..index] {
            let ratios = match (&own.step, &other.step) {
                (Some(a), Some(b))
                    if [a, b]
                        .iter()
                        .all(|it| it.is_tame() && lead(it).abs() < 1 << 20) =>
                {
                    Vec::from_iter(
                        (a.times(lead(b)).plus(-lead(a), b) == constant(0))
                            .then(|| (lead(b), lead(a))),
                    )
                }
                (Some(_), Some(_)) => Vec::new(),
                _ => vec![(1, -1), (1, 1)],
            };
            all.extend(
                ratios
                    .into_iter()
                    .map(|(a, b)| equal(&moved(own).times(a), &moved(other).times(b))),
            );
        }
    }
    all.retain(|it| it.sum.is_tame());
    all
}
