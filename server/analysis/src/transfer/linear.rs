//! Offsets and sizes as linear expressions over SSA values, so that `4·i + 4 ≤ 4·n` becomes a question
//! about `i - n`.

use ambit_domains::{Congruence, Interval, Lattice};
use ambit_ir::{Affine, Extent, Overflow, Storage, Value};

use crate::state::machine;
use crate::transfer::Frame;

pub(crate) type Linear = ambit_domains::Linear<Value>;

impl Frame<'_> {
    /// An expression that equals a value.
    pub fn linear(&self, value: Value) -> Linear {
        self.expand(value, false)
    }

    /// An expression that equals a value but for a multiple of the size of the address space.
    pub fn modular(&self, value: Value) -> Linear {
        self.expand(value, true)
    }

    /// One that equals `a + b`, or with `subtract` `a - b`.
    pub fn linear_sum(&self, a: Value, b: Value, subtract: bool) -> Linear {
        self.linear(a)
            .plus(if subtract { -1 } else { 1 }, &self.linear(b))
    }

    pub fn range_of(&self, linear: &Linear) -> Interval {
        let (mut range, mut congruence) = (
            Interval::exactly(linear.constant),
            Congruence::exactly(linear.constant),
        );
        let mut terms = linear.terms.clone();
        for &(value, factor) in &terms {
            congruence = congruence.plus(
                self.int(value)
                    .congruence()
                    .times(Congruence::exactly(factor)),
            );
        }
        while let Some((value, factor)) = terms.pop() {
            let is_related = |it: &(Value, i128)| {
                it.1.abs() == factor.abs() && self.plan.pack_of(it.0) == self.plan.pack_of(value)
            };
            let part = match terms
                .iter()
                .position(is_related)
                .map(|index| terms.remove(index))
            {
                Some((other, own)) => self.sum(value, other, own != factor),
                None => self.int(value).range(),
            };
            range = range.plus(part.times(Interval::exactly(factor)));
        }
        let range = self.within_hull(&linear.terms, linear.constant, range);
        congruence.trim(range).unwrap_or(range)
    }

    /// The range of an expression if its values had nothing to do with each other.
    pub fn unrelated_range(&self, linear: &Linear) -> Interval {
        let parts = linear
            .terms
            .iter()
            .map(|&(value, factor)| self.int(value).range().times(Interval::exactly(factor)));
        parts.fold(Interval::exactly(linear.constant), Interval::plus)
    }

    pub fn bytes(&self, extent: Extent) -> Interval {
        let counted = extent.count.map_or(Interval::exactly(0), |it| {
            self.int(it)
                .range()
                .times(Interval::exactly(extent.scale.into()))
        });
        counted.plus(Interval::exactly(extent.extra.into()))
    }

    pub fn linear_bytes(&self, extent: Extent) -> Linear {
        let count = extent
            .count
            .map(|count| self.linear(count))
            .unwrap_or_default();
        Linear::constant(extent.extra.into()).plus(extent.scale.into(), &count)
    }

    /// The sizes of all that a pointer may point into, where the analysis knows all of it.
    pub fn object_sizes(&self, value: Value) -> Option<Interval> {
        let pointer = Some(self.pointer(value)).filter(|pointer| !pointer.may_be_foreign)?;
        let sizes = pointer
            .targets
            .iter()
            .map(|&target| match self.storage(target.object) {
                Storage::Parameter(_) => None,
                _ => Some(self.state(target)?.size.range()),
            });
        sizes.reduce(|a, b| Some(a?.join(&b?)))?
    }

    /// The size of a pointer's object, where its root says which that is. No object is larger than
    /// half of the address space, so a size that is congruent to a small one is that one.
    pub fn linear_size(&self, pointer: Value) -> Option<Linear> {
        let size = self.plan.size_of(pointer)?;
        let is_small = |it: &Linear| {
            machine(self.plan.function.offset_type())
                .range()
                .includes(&self.range_of(it))
        };
        Some(
            Some(self.modular(size))
                .filter(is_small)
                .unwrap_or_else(|| self.linear(size)),
        )
    }

    /// Whether so many bytes from an address are all of its object.
    pub fn covers_object(&self, address: Value, size: Value) -> bool {
        let at_start = self
            .plan
            .function
            .parts(address)
            .1
            .is_none_or(|offset| self.int(offset).constant() == Some(0));
        let is_signed = self
            .plan
            .function
            .ty(size)
            .as_int()
            .is_some_and(|ty| ty.signed);
        let written = if is_signed {
            self.modular(size)
        } else {
            self.linear(size)
        };
        at_start
            && self
                .linear_size(address)
                .is_some_and(|whole| self.range_of(&written.plus(-1, &whole)).low >= 0)
    }

    fn expand(&self, value: Value, is_modular: bool) -> Linear {
        let function = self.plan.function;
        let (Some(ty), true) = (function.ty(value).as_int(), self.holds(value)) else {
            return function
                .constant(value)
                .map_or(Linear::atom(value), Linear::constant);
        };
        // What is wider than an address has no such multiple to lose.
        let (step, is_modular) = (
            function.affine(value),
            is_modular && ty.bits <= function.pointer_bits,
        );
        let Some((expanded, step)) = step.and_then(|it| {
            Some((
                substituted(&it, |it| Some(self.expand(it, is_modular)))?,
                it,
            ))
        }) else {
            return Linear::atom(value);
        };
        let cannot_wrap = step.overflow != Overflow::Wraps;
        let (range, all) = (
            expanded.is_tame().then(|| self.range_of(&expanded)),
            machine(ty).range(),
        );
        let may_wrap = is_modular && ty.bits == function.pointer_bits;
        let is_equal = |range: Interval| {
            may_wrap || all.includes(&range) || (cannot_wrap && all.meet(&range).is_some())
        };
        if range.is_some_and(is_equal) {
            expanded
        } else {
            Linear::atom(value)
        }
    }
}

/// An operation with an expression in the place of each operand.
pub(crate) fn substituted(
    step: &Affine,
    mut operand: impl FnMut(Value) -> Option<Linear>,
) -> Option<Linear> {
    let mut terms = step.terms.iter();
    let sum = terms.try_fold(Linear::constant(step.constant), |sum, it| {
        Some(sum.plus(it.1, &operand(it.0)?))
    });
    sum.filter(Linear::is_tame)
}
