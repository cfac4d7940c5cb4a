//! The reduced product of an interval and all value domains.

use serde::{Deserialize, Serialize};

use super::{Bits, Components, Congruence, Interval, Operation, Operator, ValueDomain};
use crate::Lattice;

/// A set of integers. Besides its domains it can leave out zero, which is the one hole that
/// programs test for all the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Int {
    range: Interval,
    pub(super) components: Components,
    nonzero: bool,
}

// Its domains are packed for this. With a pointer's targets it then has 128 bytes, which are copied without a call.
const _: () = assert!(size_of::<Int>() <= 96);

/// Each round of reduction can enable another, but two find nearly all there is.
const REDUCTION_ROUNDS: usize = 3;

impl Int {
    pub fn exactly(value: i128) -> Int {
        Int {
            range: Interval::exactly(value),
            components: Components::exactly(value),
            nonzero: value != 0,
        }
    }

    /// The values that all three describe.
    pub fn new(range: Interval, congruence: Congruence, bits: Bits) -> Option<Int> {
        let mut components = Components::ALL;
        (components.0, components.1.0) = (congruence, bits);
        Int::of_parts(range, components)
    }

    pub fn range(&self) -> Interval {
        self.range
    }

    pub fn congruence(&self) -> Congruence {
        self.components.0
    }

    pub fn bits(&self) -> Bits {
        self.components.1.0
    }

    pub fn constant(&self) -> Option<i128> {
        self.range.constant()
    }

    pub fn contains(&self, value: i128) -> bool {
        self.range.contains(value)
            && self.components.contains(value)
            && !(self.nonzero && value == 0)
    }

    pub fn within(&self, range: Interval) -> Option<Int> {
        if range.includes(&self.range) {
            return Some(*self);
        }
        Int {
            range: self.range.meet(&range)?,
            ..*self
        }
        .reduced()
    }

    /// The set without one value, as far as that can be said.
    pub fn without(&self, value: i128) -> Option<Int> {
        match value {
            0 if !self.nonzero => Int {
                nonzero: true,
                ..*self
            }
            .reduced(),
            _ => self.outside(Interval::exactly(value)),
        }
    }

    /// The set without a range, as far as that can be said.
    pub fn outside(&self, range: Interval) -> Option<Int> {
        let below = self.within(Interval::at_most(range.low - 1));
        let above = self.within(Interval::at_least(range.high + 1));
        match (below, above) {
            (Some(_), Some(_)) if !range.contains(0) => Some(*self),
            (Some(_), Some(_)) => Some(Int {
                nonzero: true,
                ..*self
            }),
            _ => below.or(above),
        }
    }

    pub fn plus(&self, other: &Int) -> Int {
        self.total(Operator::Add, other, self.range.plus(other.range))
    }

    pub fn minus(&self, other: &Int) -> Int {
        let difference = self.total(Operator::Subtract, other, self.range.minus(other.range));
        Int {
            nonzero: difference.nonzero || (self.constant() == Some(0) && other.nonzero),
            ..difference
        }
    }

    /// The product with a factor of at most 40 bits.
    pub fn scaled(&self, factor: i64) -> Int {
        let factor = Int::exactly(factor.into());
        self.total(Operator::Multiply, &factor, self.range.times(factor.range))
    }

    pub(super) fn of_parts(range: Interval, components: Components) -> Option<Int> {
        Int {
            range,
            components,
            nonzero: false,
        }
        .reduced()
    }

    /// Combines what each domain found for an operation that always has a result.
    pub(super) fn of_result(range: Interval, components: Components) -> Int {
        // Operands that reduction did not find to be empty can still give an empty result.
        Int::of_parts(range, components).unwrap_or(Int::exactly(range.low))
    }

    /// An operation that is defined for all operands, given the range of its results.
    fn total(&self, operator: Operator, other: &Int, range: Interval) -> Int {
        let operation = Operation {
            operator,
            second: other.range,
            counts: 0,
        };
        Int::of_result(range, self.components.apply(other.components, &operation))
    }

    fn reduced(mut self) -> Option<Int> {
        for _ in 0..REDUCTION_ROUNDS {
            if let Some(value) = self.range.constant() {
                return self.contains(value).then_some(Int::exactly(value));
            }
            self.components = self.components.reduce()?;
            let before = self.range;
            self.range.low += i128::from(self.nonzero && self.range.low == 0);
            self.range.high -= i128::from(self.nonzero && self.range.high == 0);
            self.range = self.components.trim(self.range)?;
            self.components = self.components.within(self.range)?;
            if self.range == before {
                break;
            }
        }
        self.nonzero = !self.contains(0);
        match self.range.constant() {
            Some(value) => self.contains(value).then_some(Int::exactly(value)),
            None => Some(self),
        }
    }
}

impl From<Interval> for Int {
    fn from(range: Interval) -> Int {
        match range.constant() {
            Some(value) => Int::exactly(value),
            None => Int {
                range,
                components: Components::ALL.within(range).unwrap_or(Components::ALL),
                nonzero: !range.contains(0),
            },
        }
    }
}

impl Lattice for Int {
    fn includes(&self, other: &Int) -> bool {
        self.range.includes(&other.range)
            && self.components.includes(&other.components)
            && (other.nonzero || !self.nonzero)
    }

    fn join(&self, other: &Int) -> Int {
        Int {
            range: self.range.join(&other.range),
            components: self.components.join(&other.components),
            nonzero: self.nonzero && other.nonzero,
        }
    }

    fn meet(&self, other: &Int) -> Option<Int> {
        if other.includes(self) {
            return Some(*self);
        }
        let both = Int {
            range: self.range.meet(&other.range)?,
            components: self.components.meet(&other.components)?,
            nonzero: self.nonzero || other.nonzero,
        };
        both.reduced()
    }

    /// Other domains bound a value too, so they are widened with the range, or they would undo it.
    fn widen(&self, next: &Int, thresholds: &[i128]) -> Int {
        let range = self.range.widen(&next.range, thresholds);
        let components = match range == self.range {
            true => self.components.widen_in_stable_range(next.components),
            false => self.components.widen(&next.components, &[]),
        };
        let components = components.within(range).unwrap_or(components);
        Int {
            range,
            components,
            nonzero: self.nonzero && next.nonzero,
        }
    }
}
