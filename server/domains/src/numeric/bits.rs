//! Known bits of an integer in two's complement, with the sign repeated to the left.

use serde::{Deserialize, Serialize};

use super::{Congruence, Interval, Operation, Operator, ValueDomain, Wrapping};
use crate::Lattice;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(Rust, packed(8))]
pub struct Bits {
    /// The bits that are known to be 0.
    pub zeros: i128,
    /// The bits that are known to be 1.
    pub ones: i128,
}

impl ValueDomain for Bits {
    const ALL: Bits = Bits { zeros: 0, ones: 0 };

    fn exactly(value: i128) -> Bits {
        Bits {
            zeros: !value,
            ones: value,
        }
    }

    fn contains(self, value: i128) -> bool {
        self.includes(&Bits::exactly(value))
    }

    fn apply(self, other: Bits, operation: &Operation) -> Bits {
        let for_each_count = |shift: fn(Bits, u32) -> Bits| {
            let counts = (operation.second.low as u32..=operation.second.high as u32)
                .filter(|it| operation.counts >> it & 1 == 1);
            counts
                .map(|it| shift(self, it))
                .reduce(|a, b| a.join(&b))
                .unwrap_or(Bits::ALL)
        };
        match operation.operator {
            Operator::Add => self.plus(other),
            Operator::Subtract => self.inverted().plus(other).inverted(),
            Operator::Multiply => self.times(other),
            Operator::Divide | Operator::Remainder => Bits::ALL,
            Operator::And => Bits {
                zeros: self.zeros | other.zeros,
                ones: self.ones & other.ones,
            },
            Operator::Or => Bits {
                zeros: self.zeros & other.zeros,
                ones: self.ones | other.ones,
            },
            Operator::Xor => {
                Bits::exactly(self.ones ^ other.ones).only(self.known() & other.known())
            }
            Operator::ShiftLeft => for_each_count(Bits::shifted_left),
            Operator::ShiftRight => for_each_count(Bits::shifted_right),
        }
    }

    /// The bits above the type's repeat its sign.
    fn wrap(self, Wrapping { bits, signed, .. }: Wrapping) -> Bits {
        let (low, unused) = (self.low(bits), 128 - bits);
        if signed {
            low.shifted_left(unused).shifted_right(unused)
        } else {
            low
        }
    }

    /// It gains the leading bits that both bounds share.
    fn within(self, range: Interval) -> Option<Bits> {
        let shared = !low_mask(128 - (range.low ^ range.high).leading_zeros());
        self.meet(&Bits::exactly(range.low).only(shared))
    }

    /// It gains the low bits that a power of two in the modulus fixes.
    fn congruent_to(self, congruence: Congruence) -> Option<Bits> {
        self.meet(&Bits::exactly(congruence.residue()).low(congruence.modulus().trailing_zeros()))
    }

    fn trim(self, range: Interval) -> Option<Interval> {
        Interval::new(
            self.least_from(range.low)?,
            !self.inverted().least_from(!range.high)?,
        )
    }

    fn congruence(self) -> Congruence {
        Congruence::new(1 << self.known_low().min(62), self.ones)
    }

    /// Only a range that grows loses a bit in each round.
    fn widen_in_stable_range(self, next: Bits) -> Bits {
        self.join(&next)
    }
}

impl Bits {
    fn inverted(self) -> Bits {
        Bits {
            zeros: self.ones,
            ones: self.zeros,
        }
    }

    /// A bit of the sum is known where both operands' are, and the carry into it is the same for
    /// the least and the greatest operands.
    fn plus(self, other: Bits) -> Bits {
        let least = self.ones.wrapping_add(other.ones);
        let greatest = (!self.zeros).wrapping_add(!other.zeros);
        Bits::exactly(least).only(self.known() & other.known() & !(least ^ greatest))
    }

    /// The low bits of a product depend on the low bits of its operands alone.
    fn times(self, other: Bits) -> Bits {
        let zeros = self.zeros.trailing_ones() + other.zeros.trailing_ones();
        let known = self.known_low().min(other.known_low()).max(zeros);
        Bits::exactly(self.ones.wrapping_mul(other.ones)).only(low_mask(known))
    }

    fn shifted_left(self, count: u32) -> Bits {
        Bits {
            zeros: self.zeros << count | low_mask(count),
            ones: self.ones << count,
        }
    }

    fn shifted_right(self, count: u32) -> Bits {
        Bits {
            zeros: self.zeros >> count,
            ones: self.ones >> count,
        }
    }

    /// What is known of the low `count` bits.
    fn low(self, count: u32) -> Bits {
        self.only(low_mask(count))
    }

    fn known(self) -> i128 {
        self.zeros | self.ones
    }

    pub fn only(self, mask: i128) -> Bits {
        Bits {
            zeros: self.zeros & mask,
            ones: self.ones & mask,
        }
    }

    fn known_low(self) -> u32 {
        self.known().trailing_ones()
    }

    /// The least member that is not below `bound`.
    fn least_from(self, bound: i128) -> Option<i128> {
        let wrong = (bound & self.zeros) | (!bound & self.ones);
        if wrong == 0 {
            return Some(bound);
        }
        // With the sign bit flipped, order is that of unsigned numbers. The result keeps the bound's
        // bits down to one that it raises, at or above the highest wrong one.
        const SIGN: i128 = i128::MIN;
        let (bound, zeros) = (bound ^ SIGN, (self.zeros & !SIGN) | (self.ones & SIGN));
        let raisable = !bound & !zeros & !low_mask(127 - wrong.leading_zeros());
        let below = low_mask((raisable != 0).then(|| raisable.trailing_zeros())?);
        let raised = (bound & !below) | below.wrapping_add(1) | (self.ones & below);
        Some(raised ^ SIGN)
    }
}

impl Lattice for Bits {
    fn includes(&self, other: &Bits) -> bool {
        self.zeros & !other.zeros == 0 && self.ones & !other.ones == 0
    }

    fn join(&self, other: &Bits) -> Bits {
        Bits {
            zeros: self.zeros & other.zeros,
            ones: self.ones & other.ones,
        }
    }

    fn meet(&self, other: &Bits) -> Option<Bits> {
        let both = Bits {
            zeros: self.zeros | other.zeros,
            ones: self.ones | other.ones,
        };
        (both.zeros & both.ones == 0).then_some(both)
    }

    /// A counter loses one bit in each round, so all above the lowest lost bit go at once.
    fn widen(&self, next: &Bits, _: &[i128]) -> Bits {
        let joined = self.join(next);
        joined.low((self.known() & !joined.known()).trailing_zeros())
    }
}

fn low_mask(count: u32) -> i128 {
    (-1i128).checked_shl(count).map_or(-1, |high| !high)
}
