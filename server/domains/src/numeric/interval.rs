//! Intervals of integers.

use serde::{Deserialize, Serialize};

use crate::Lattice;

/// The integers from `low` to `high`, both included. Operands are machine integers, or sums of a
/// few, so all but products stay far inside `i128`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Interval {
    pub low: i128,
    pub high: i128,
}

impl Interval {
    /// Stands for infinity: past every machine integer, with room to add several.
    pub const LIMIT: i128 = 1 << 100;
    pub const ALL: Interval = Interval {
        low: -Self::LIMIT,
        high: Self::LIMIT,
    };

    pub fn new(low: i128, high: i128) -> Option<Interval> {
        (low <= high).then_some(Interval { low, high })
    }

    pub const fn exactly(value: i128) -> Interval {
        Interval {
            low: value,
            high: value,
        }
    }

    pub fn at_least(low: i128) -> Interval {
        Interval {
            low,
            high: Self::LIMIT.max(low),
        }
    }

    pub fn at_most(high: i128) -> Interval {
        Interval {
            low: (-Self::LIMIT).min(high),
            high,
        }
    }

    pub fn constant(self) -> Option<i128> {
        (self.low == self.high).then_some(self.low)
    }

    pub fn contains(self, value: i128) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn plus(self, other: Interval) -> Interval {
        Interval {
            low: self.low + other.low,
            high: self.high + other.high,
        }
    }

    pub fn minus(self, other: Interval) -> Interval {
        self.plus(other.negated())
    }

    pub fn negated(self) -> Interval {
        Interval {
            low: -self.high,
            high: -self.low,
        }
    }

    /// The product. A bound that leaves `i128` saturates, so it is still past every machine integer.
    pub fn times(self, other: Interval) -> Interval {
        self.corners(other, i128::saturating_mul)
    }

    /// The quotient, cut towards zero, by every divisor but zero.
    pub fn divided_by(self, divisor: Interval) -> Option<Interval> {
        let signs = [Interval::at_most(-1), Interval::at_least(1)];
        let parts = signs.iter().filter_map(|sign| divisor.meet(sign));
        parts
            .map(|part| self.corners(part, |a, b| a / b))
            .reduce(|a, b| a.join(&b))
    }

    /// The remainder, which has the dividend's sign, by every divisor but zero.
    pub fn remainder(self, divisor: Interval) -> Option<Interval> {
        if let Some(quotient) = self.divided_by(divisor)?.constant() {
            let rest = self.minus(divisor.times(Interval::exactly(quotient)));
            return rest.meet(&self.any_remainder(divisor));
        }
        Some(self.any_remainder(divisor))
    }

    /// Shifts right, rounding down, by counts from 0 to 127.
    pub fn shifted_right(self, count: Interval) -> Interval {
        self.corners(count, |value, count| value >> count)
    }

    fn any_remainder(self, divisor: Interval) -> Interval {
        let largest = divisor.low.abs().max(divisor.high.abs()) - 1;
        Interval {
            low: self.low.clamp(-largest, 0),
            high: self.high.clamp(0, largest),
        }
    }

    /// The range of an operation that is monotone in each operand while the other is fixed.
    fn corners(self, other: Interval, apply: impl Fn(i128, i128) -> i128) -> Interval {
        let (a, b) = (apply(self.low, other.low), apply(self.low, other.high));
        let (c, d) = (apply(self.high, other.low), apply(self.high, other.high));
        Interval {
            low: a.min(b).min(c).min(d),
            high: a.max(b).max(c).max(d),
        }
    }
}

impl Lattice for Interval {
    fn includes(&self, other: &Interval) -> bool {
        self.low <= other.low && other.high <= self.high
    }

    fn join(&self, other: &Interval) -> Interval {
        Interval {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }

    fn meet(&self, other: &Interval) -> Option<Interval> {
        Interval::new(self.low.max(other.low), self.high.min(other.high))
    }

    fn widen(&self, next: &Interval, thresholds: &[i128]) -> Interval {
        let below = || thresholds.iter().copied().rfind(|&it| it <= next.low);
        let above = || thresholds.iter().copied().find(|&it| it >= next.high);
        Interval {
            low: if next.low < self.low {
                below().unwrap_or(-Self::LIMIT)
            } else {
                self.low
            },
            high: if next.high > self.high {
                above().unwrap_or(Self::LIMIT)
            } else {
                self.high
            },
        }
    }
}
