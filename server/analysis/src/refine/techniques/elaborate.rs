//! Elaborations (Sankaranarayanan, Ivančić, Shlyakhter and Gupta, 2006): a block is replicated for
//! states that lie far apart, up to a bound, and any other state goes to the nearest copy (section 4).
//!
//! The distance is the paper's, on ranges. One more rank comes before its two: variables that only
//! ever hold constants and differ, and remainders that the program tests. Those are flags, and their
//! copies are what is wanted.

use ambit_domains::{Congruence, Int, Interval, Lattice};
use ambit_ir::{BinaryOp, Comparison, Condition, Op, Type, Value};
use smallvec::{SmallVec, smallvec};

use crate::plan::Guard;
use crate::refine::forward::{Flow, Walk};
use crate::refine::slice::Slice;
use crate::refine::state::State;
use crate::state::Fact;

/// The most copies of a block with one tag.
const MOST_COPIES: usize = 6;
/// Up to so many copies of a block, or of a loop's head, any distance is enough for another. From then
/// on the ranges must be incompatible, or a counter's first values would take up all the room.
const CHEAP_COPIES: [usize; 2] = [4, 2];
/// A bound past this stands for none.
const OPEN: i128 = 1 << 30;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Distance {
    flags: usize,
    /// How many ranges are open where the other is not.
    incompatible: usize,
    /// The sum of the Hausdorff distances of the others.
    sum: i128,
}

impl Walk<'_, '_> {
    /// Conditions that divide the runs on the edge into a block. With copies to spare, `a ≠ b` becomes
    /// `a < b` or `a > b`, which convex facts can hold.
    pub fn sides(&self, rank: usize) -> SmallVec<[Condition; 2]> {
        let plan = self.slice.fixpoint.plan;
        let unequal = plan.guard_at(rank).and_then(|(_, guard)| {
            let Guard::Truth(test, truth) = guard else {
                return None;
            };
            let Op::Compare(comparison, a, b) = *plan.function.op(test) else {
                return None;
            };
            let differs = if truth {
                Comparison::NotEqual
            } else {
                Comparison::Equal
            };
            plan.function
                .ty(a)
                .as_int()
                .filter(|_| comparison == differs)
                .map(|_| (a, b))
        });
        match unequal.filter(|_| self.view.elaborates && self.slice.is_guarded(rank)) {
            Some((a, b)) => [Interval::at_most(-1), Interval::at_least(1)]
                .map(|Interval { low, high }| Condition::Sum {
                    a,
                    b,
                    subtract: true,
                    low,
                    high,
                })
                .into(),
            None => smallvec![Condition::Passed],
        }
    }

    /// The copy that a flow is to be merged into, unless it gets one of its own.
    pub fn choose_copy(&self, copies: &[Flow], flow: &Flow, is_head: bool) -> Option<usize> {
        let mut alike = copies.iter().enumerate().filter(|it| it.1.tag == flow.tag);
        if !self.view.elaborates {
            return alike.next().map(|it| it.0);
        }
        if let Some((index, _)) = alike.clone().find(|it| it.1.state.includes(&flow.state)) {
            return Some(index);
        }
        let count = alike.clone().count();
        (count > 0).then_some(())?;
        let moduli = tested_moduli(self.slice);
        let (distance, nearest) = alike
            .map(|it| {
                (
                    distance(self.slice, &moduli, &it.1.state, &flow.state),
                    it.0,
                )
            })
            .min()?;
        let is_far = count < CHEAP_COPIES[usize::from(is_head)]
            || distance.flags + distance.incompatible > 0;
        (count >= MOST_COPIES || !is_far).then_some(nearest)
    }
}

fn distance(slice: &Slice<'_>, moduli: &[(Value, i128)], a: &State, b: &State) -> Distance {
    let mut distance = Distance::default();
    for (location, own) in a.facts.iter() {
        let Some(value) = slice.fixpoint.plan.value_at(location) else {
            continue;
        };
        match (own, b.facts.get(location)) {
            (Fact::Int(own), Some(Fact::Int(other))) if own != other => {
                let (x, y) = (own.range(), other.range());
                distance.flags += usize::from(x.meet(&y).is_none() && is_flag(slice, value));
                distance.flags += moduli
                    .iter()
                    .filter(|it| it.0 == value)
                    .filter(|&&(_, modulus)| {
                        let residue = |it: &Int| it.congruence().plus(Congruence::new(modulus, 0));
                        residue(own).meet(&residue(other)).is_none()
                    })
                    .count();
                match hausdorff(x, y) {
                    Some(gap) => distance.sum += gap,
                    None => distance.incompatible += 1,
                }
            }
            (Fact::Pointer(own), Some(Fact::Pointer(other))) => {
                distance.flags += usize::from(
                    (own.may_be_null, &own.targets) != (other.may_be_null, &other.targets),
                );
            }
            _ => {}
        }
    }
    distance
}

/// `None` where one range is open on a side on which the other is not.
fn hausdorff(a: Interval, b: Interval) -> Option<i128> {
    let side = |a: i128, b: i128| match (a >= OPEN, b >= OPEN) {
        (true, true) => Some(0),
        (false, false) => Some((a - b).abs()),
        _ => None,
    };
    Some(side(a.high, b.high)?.max(side(-a.low, -b.low)?))
}

/// The values whose remainder the slice takes, each with a small number by which it does.
fn tested_moduli(slice: &Slice<'_>) -> Vec<(Value, i128)> {
    let plan = slice.fixpoint.plan;
    slice
        .values
        .iter()
        .filter_map(move |&it| {
            let Op::Binary(op, _, a, b) = *plan.function.op(it) else {
                return None;
            };
            let modulus = match op {
                BinaryOp::Remainder => plan.function.constant(b)?,
                BinaryOp::And => 1 << plan.function.constant(b)?.trailing_ones().min(8),
                _ => return None,
            };
            (2..=MOST_COPIES as i128)
                .contains(&modulus)
                .then(|| (plan.forms.root(a), modulus))
        })
        .collect()
}

fn is_flag(slice: &Slice<'_>, value: Value) -> bool {
    let (function, mut seen, mut next) = (slice.fixpoint.plan.function, vec![value], 0);
    while let Some(&source) = seen.get(next) {
        next += 1;
        let sources: Vec<Value> = match *function.op(source) {
            _ if function.ty(source) == Type::BOOL => continue,
            Op::Int(_) | Op::Compare(..) => continue,
            Op::Phi => slice.fixpoint.incoming[source]
                .iter()
                .map(|it| it.0)
                .collect(),
            Op::Convert(a) => vec![a],
            // `-sign`, `1 - turn` and `turn ^ 1` go back and forth.
            Op::Binary(BinaryOp::Subtract, _, a, b) if function.constant(a).is_some() => {
                vec![b]
            }
            Op::Binary(BinaryOp::Xor, _, a, b) => vec![a, b],
            _ => return false,
        };
        for source in sources {
            seen.extend((!seen.contains(&source)).then_some(source));
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_as_far_apart_as_their_farthest_ends() {
        let range = |low, high| Interval { low, high };
        assert_eq!(hausdorff(range(1, 5), range(10, 20)), Some(15));
        assert_eq!(
            hausdorff(Interval::at_least(0), Interval::at_least(3)),
            Some(3)
        );
        assert_eq!(hausdorff(Interval::at_least(0), range(-1, 1)), None);
    }
}
