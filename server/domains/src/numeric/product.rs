//! The reduced product of two value domains, which is one again. `()` knows nothing, and ends a list.

use serde::{Deserialize, Serialize};

use super::{Congruence, Interval, Operation, ValueDomain, Wrapping};
use crate::Lattice;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Product<A, B>(pub A, pub B);

impl<A: Lattice, B: Lattice> Lattice for Product<A, B> {
    fn includes(&self, other: &Self) -> bool {
        self.1.includes(&other.1) && self.0.includes(&other.0)
    }

    fn join(&self, other: &Self) -> Self {
        Product(self.0.join(&other.0), self.1.join(&other.1))
    }

    fn meet(&self, other: &Self) -> Option<Self> {
        Some(Product(self.0.meet(&other.0)?, self.1.meet(&other.1)?))
    }

    fn widen(&self, next: &Self, thresholds: &[i128]) -> Self {
        Product(
            self.0.widen(&next.0, thresholds),
            self.1.widen(&next.1, thresholds),
        )
    }
}

impl<A: ValueDomain, B: ValueDomain> ValueDomain for Product<A, B> {
    const ALL: Self = Product(A::ALL, B::ALL);

    fn exactly(value: i128) -> Self {
        Product(A::exactly(value), B::exactly(value))
    }

    fn contains(self, value: i128) -> bool {
        self.1.contains(value) && self.0.contains(value)
    }

    fn apply(self, other: Self, operation: &Operation) -> Self {
        Product(
            self.0.apply(other.0, operation),
            self.1.apply(other.1, operation),
        )
    }

    fn wrap(self, wrapping: Wrapping) -> Self {
        Product(self.0.wrap(wrapping), self.1.wrap(wrapping))
    }

    fn within(self, range: Interval) -> Option<Self> {
        Some(Product(self.0.within(range)?, self.1.within(range)?))
    }

    fn congruent_to(self, congruence: Congruence) -> Option<Self> {
        Some(Product(
            self.0.congruent_to(congruence)?,
            self.1.congruent_to(congruence)?,
        ))
    }

    fn trim(self, range: Interval) -> Option<Interval> {
        self.1.trim(self.0.trim(range)?)
    }

    fn congruence(self) -> Congruence {
        match (self.0.congruence(), self.1.congruence()) {
            (own, Congruence::ALL) => own,
            (own, other) => own.meet(&other).unwrap_or(own),
        }
    }

    fn reduce(self) -> Option<Self> {
        let rest = learn(self.1, self.0.congruence())?.reduce()?;
        Some(Product(learn(self.0, rest.congruence())?, rest))
    }

    fn widen_in_stable_range(self, next: Self) -> Self {
        Product(
            self.0.widen_in_stable_range(next.0),
            self.1.widen_in_stable_range(next.1),
        )
    }
}

fn learn<D: ValueDomain>(own: D, congruence: Congruence) -> Option<D> {
    if congruence.modulus() == 1 {
        Some(own)
    } else {
        own.congruent_to(congruence)
    }
}

impl Lattice for () {
    fn includes(&self, (): &()) -> bool {
        true
    }

    fn join(&self, (): &()) {}

    fn meet(&self, (): &()) -> Option<()> {
        Some(())
    }

    fn widen(&self, (): &(), _: &[i128]) {}
}

impl ValueDomain for () {
    const ALL: () = ();

    fn exactly(_: i128) {}

    fn contains(self, _: i128) -> bool {
        true
    }
}
