//! Congruences: the integers that leave one residue.

use serde::{Deserialize, Serialize};

use super::{Interval, Operation, Operator, ValueDomain, Wrapping};
use crate::Lattice;

/// `residue + k·modulus` for every integer `k`. A modulus of 0 makes it a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(Rust, packed(8))]
pub struct Congruence {
    modulus: i64,
    residue: i128,
}

/// Larger moduli are given up, so that products of two stay inside `i128`.
const LARGEST_MODULUS: i128 = 1 << 62;

impl Congruence {
    pub const ALL: Congruence = Congruence {
        modulus: 1,
        residue: 0,
    };

    pub fn new(modulus: i128, residue: i128) -> Congruence {
        match modulus.checked_abs() {
            Some(0) => Congruence::exactly(residue),
            Some(modulus @ 2..=LARGEST_MODULUS) => Congruence {
                modulus: modulus as i64,
                residue: residue.rem_euclid(modulus),
            },
            _ => Congruence::ALL,
        }
    }

    pub const fn exactly(value: i128) -> Congruence {
        Congruence {
            modulus: 0,
            residue: value,
        }
    }

    pub fn modulus(self) -> i128 {
        self.modulus.into()
    }

    pub fn residue(self) -> i128 {
        self.residue
    }

    pub fn contains(self, value: i128) -> bool {
        divides(self.modulus(), value - self.residue)
    }

    pub fn plus(self, other: Congruence) -> Congruence {
        Congruence::new(
            gcd(self.modulus(), other.modulus()),
            self.residue + other.residue,
        )
    }

    pub fn negated(self) -> Congruence {
        Congruence::new(self.modulus(), -self.residue)
    }

    pub fn times(self, other: Congruence) -> Congruence {
        let exact = || {
            let cross = gcd(
                self.modulus().checked_mul(other.residue)?,
                other.modulus().checked_mul(self.residue)?,
            );
            let modulus = gcd(self.modulus() * other.modulus(), cross);
            Some(Congruence::new(
                modulus,
                self.residue.checked_mul(other.residue)?,
            ))
        };
        exact().unwrap_or(Congruence::ALL)
    }

    /// The quotient by a constant, which is known only where the division is exact.
    pub fn divided_by(self, divisor: i128) -> Congruence {
        if divisor == 0 || !divides(divisor, self.modulus()) || !divides(divisor, self.residue) {
            return Congruence::ALL;
        }
        Congruence::new(self.modulus() / divisor, self.residue / divisor)
    }

    /// What is left after taking away any multiple of a value of `other`.
    pub fn up_to_multiples_of(self, other: Congruence) -> Congruence {
        Congruence::new(
            gcd(self.modulus(), gcd(other.modulus(), other.residue)),
            self.residue,
        )
    }

    /// Moves both bounds inward to the nearest members.
    pub fn trim(self, range: Interval) -> Option<Interval> {
        match self.modulus() {
            0 => range.meet(&Interval::exactly(self.residue)),
            1 => Some(range),
            modulus => Interval::new(
                range.low + (self.residue - range.low).rem_euclid(modulus),
                range.high - (range.high - self.residue).rem_euclid(modulus),
            ),
        }
    }
}

impl ValueDomain for Congruence {
    const ALL: Congruence = Congruence::ALL;

    fn exactly(value: i128) -> Congruence {
        Congruence::exactly(value)
    }

    fn contains(self, value: i128) -> bool {
        Congruence::contains(self, value)
    }

    fn apply(
        self,
        other: Congruence,
        &Operation {
            operator, second, ..
        }: &Operation,
    ) -> Congruence {
        let product = |factor: Congruence| {
            Some(self.times(factor))
                .filter(|it| it.residue.unsigned_abs() <= Interval::LIMIT as u128)
        };
        let known = match (operator, second.constant()) {
            (Operator::Add, _) => Some(self.plus(other)),
            (Operator::Subtract, _) => Some(self.plus(other.negated())),
            (Operator::Multiply, _) => product(other),
            (Operator::Divide, divisor) => divisor.map(|it| self.divided_by(it)),
            (Operator::Remainder, _) => Some(self.up_to_multiples_of(other)),
            (Operator::ShiftLeft, Some(count)) => product(Congruence::exactly(1 << count)),
            (Operator::ShiftLeft, None) => product(Congruence::new(1 << second.low, 0)),
            (Operator::And | Operator::Or | Operator::Xor | Operator::ShiftRight, _) => None,
        };
        known.unwrap_or(Congruence::ALL)
    }

    fn wrap(self, wrapping: Wrapping) -> Congruence {
        match wrapping.shift {
            Some(shift) => self.plus(Congruence::exactly(shift)),
            None => self.up_to_multiples_of(Congruence::exactly(1 << wrapping.bits)),
        }
    }

    fn congruent_to(self, other: Congruence) -> Option<Congruence> {
        self.meet(&other)
    }

    fn trim(self, range: Interval) -> Option<Interval> {
        Congruence::trim(self, range)
    }

    fn congruence(self) -> Congruence {
        self
    }
}

impl Lattice for Congruence {
    fn includes(&self, other: &Congruence) -> bool {
        divides(self.modulus(), other.modulus()) && self.contains(other.residue)
    }

    fn join(&self, other: &Congruence) -> Congruence {
        let modulus = gcd(
            gcd(self.modulus(), other.modulus()),
            self.residue - other.residue,
        );
        Congruence::new(modulus, self.residue)
    }

    /// By the Chinese remainder theorem.
    fn meet(&self, other: &Congruence) -> Option<Congruence> {
        if self.includes(other) {
            return Some(*other);
        }
        if other.includes(self) {
            return Some(*self);
        }
        let (common, gap) = (
            gcd(self.modulus(), other.modulus()),
            other.residue - self.residue,
        );
        if !divides(common, gap) {
            return None;
        }
        let factor = other.modulus() / common;
        if self.modulus() * factor > LARGEST_MODULUS {
            return Some(*self);
        }
        let steps = gap / common * inverse(self.modulus() / common, factor) % factor;
        Some(Congruence::new(
            self.modulus() * factor,
            self.residue + steps * self.modulus(),
        ))
    }

    /// Each step of an ascending chain divides the modulus, so joining is enough.
    fn widen(&self, next: &Congruence, _: &[i128]) -> Congruence {
        self.join(next)
    }
}

/// Most moduli are 0 or 1, and nearly all others fit a machine word.
fn gcd(a: i128, b: i128) -> i128 {
    match (
        u64::try_from(a.unsigned_abs()),
        u64::try_from(b.unsigned_abs()),
    ) {
        (Ok(1), _) | (_, Ok(1)) => 1,
        (Ok(a), Ok(b)) => num_integer::gcd(a, b).into(),
        _ => num_integer::gcd(a, b),
    }
}

fn divides(divisor: i128, value: i128) -> bool {
    divisor == 1 || value == 0 || (divisor != 0 && value % divisor == 0)
}

/// The inverse of `value` modulo a number that it shares no factor with.
fn inverse(value: i128, modulus: i128) -> i128 {
    let (mut rest, mut next_rest, mut factor, mut next_factor) = (value, modulus, 1, 0);
    while next_rest != 0 {
        let quotient = rest / next_rest;
        (rest, next_rest) = (next_rest, rest - quotient * next_rest);
        (factor, next_factor) = (next_factor, factor - quotient * next_factor);
    }
    factor
}
