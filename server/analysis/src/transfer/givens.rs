//! What is learned from a disjunction, and from a given about the elements of an array.

use ambit_domains::{Interval, Lattice};
use ambit_ir::{About, Access, Condition, Extent, Given, Value};

use super::{Frame, Linear};
use crate::Fact;
use crate::plan::Guard;

impl Frame<'_> {
    /// Whether no run meets a condition of a given or of a disjunction.
    pub fn rules_out(&self, way: Value) -> bool {
        self.clone().guard(Guard::Truth(way, true)).is_none()
    }

    /// Whether nothing that would excuse a given can be the case.
    pub fn is_bound_by(&self, given: &Given) -> bool {
        given.unless.iter().all(|&it| self.rules_out(it))
    }

    /// The one way of a disjunction that is left.
    pub fn only_way(&self, ways: &[Value]) -> Option<Value> {
        let mut left = ways
            .iter()
            .copied()
            .filter(|&it| ways.len() == 1 || !self.rules_out(it));
        left.next().filter(|_| left.next().is_none())
    }

    /// The bytes from a pointer's root. An offset that is congruent to one inside the object is that one.
    pub fn start(&self, address: Value) -> Linear {
        self.plan
            .function
            .parts(address)
            .1
            .map(|it| self.modular(it))
            .unwrap_or_default()
    }

    pub(super) fn assume_one_of(&mut self, ways: &[Value]) -> Option<()> {
        let mut left = ways.iter().filter_map(|&way| {
            let mut frame = self.clone();
            frame.guard(Guard::Truth(way, true)).map(|()| frame)
        });
        let mut all = left.next()?;
        for other in left {
            for (location, fact) in other.all_stored() {
                let both = all
                    .stored(location)
                    .map_or(Fact::Anything, |it| it.join(fact));
                all.replace(location, both);
            }
        }
        *self = all;
        Some(())
    }

    pub(super) fn learn_element(&mut self, load: Value, access: Access) {
        let function = self.plan.function;
        for (_, given) in function.givens_at(load) {
            let About::Elements(element) = given.about else {
                continue;
            };
            if element.ty == function.ty(load)
                && self.is_element(access.address, given.extent, element.stride)
                && self.is_bound_by(given)
            {
                if let Some((low, high)) = element.range {
                    self.attempt(|it| it.assume(Condition::Within(load, low, high)));
                }
                if let Some((comparison, other, comes_first, truth)) = element.compared {
                    let (a, b) = if comes_first {
                        (load, other)
                    } else {
                        (other, load)
                    };
                    self.attempt(|it| it.assume_comparison(comparison, a, b, truth));
                }
            }
        }
    }

    /// Whether an address is a whole number of elements from the start of some.
    pub fn is_aligned(&self, address: Value, all: Extent, stride: i64) -> bool {
        let (before, stride) = (
            self.start(address).plus(-1, &self.start(all.address)),
            i128::from(stride),
        );
        before.constant % stride == 0
            && before.terms.iter().all(|&(value, factor)| {
                let congruence = self.int(value).congruence();
                [congruence.modulus(), congruence.residue()]
                    .iter()
                    .all(|it| (factor % stride) * (it % stride) % stride == 0)
            })
    }

    fn is_element(&self, address: Value, all: Extent, stride: i64) -> bool {
        let before = self.start(address).plus(-1, &self.start(all.address));
        let after = self.linear_bytes(all).plus(-1, &before);
        let is_at_least = |linear: &Linear, low: i128| {
            linear.is_tame() && Interval::at_least(low).includes(&self.range_of(linear))
        };
        is_at_least(&before, 0)
            && is_at_least(&after, stride.into())
            && self.is_aligned(address, all, stride)
    }
}
