//! The formulas that are reasoned with: linear constraints, and cases of them.

use ambit_domains::{Interval, Linear};
use ambit_ir::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Unknown {
    /// An integer, or the address in a pointer that is a root.
    Number(Value),
    /// What a remainder or a mask has taken away, in multiples of its modulus.
    Quotient(Value),
    /// 0 for a root that is null or has been moved from null, and else 1.
    Presence(Value),
    /// A number for the object that a root points into.
    Object(Value),
    /// Above 0 if a step has run on the way.
    Ran(usize),
}

pub(super) type Sum = Linear<Unknown>;

/// A sum that is zero, or else not below zero.
#[derive(Clone, Debug)]
pub(super) struct Constraint {
    pub sum: Sum,
    pub is_equation: bool,
}

/// All constraints of one of these hold.
pub(super) type Cases = Vec<Vec<Constraint>>;

pub(super) fn constant(value: i128) -> Sum {
    Sum::constant(value)
}

pub(super) fn at_most(a: &Sum, b: &Sum) -> Constraint {
    Constraint {
        sum: b.clone().plus(-1, a),
        is_equation: false,
    }
}

pub(super) fn below(a: &Sum, b: &Sum) -> Constraint {
    at_most(&shifted(a, 1), b)
}

pub(super) fn equal(a: &Sum, b: &Sum) -> Constraint {
    Constraint {
        is_equation: true,
        ..at_most(a, b)
    }
}

pub(super) fn shifted(sum: &Sum, by: i128) -> Sum {
    sum.clone().plus(1, &constant(by))
}

pub(super) fn different(a: &Sum, b: &Sum) -> Cases {
    vec![vec![below(a, b)], vec![below(b, a)]]
}

/// A bound past that of any type of C's says nothing.
pub(super) fn within(sum: &Sum, range: Interval) -> Vec<Constraint> {
    let low = (range.low > -1 << 65).then(|| at_most(&constant(range.low), sum));
    low.into_iter()
        .chain((range.high < 1 << 65).then(|| at_most(sum, &constant(range.high))))
        .collect()
}

pub(super) fn outside(sum: &Sum, range: Interval) -> Cases {
    let low = (range.low > -Interval::LIMIT).then(|| vec![below(sum, &constant(range.low))]);
    low.into_iter()
        .chain((range.high < Interval::LIMIT).then(|| vec![below(&constant(range.high), sum)]))
        .collect()
}

pub(super) fn unknowns(cases: &Cases) -> impl Iterator<Item = Unknown> {
    cases
        .iter()
        .flatten()
        .flat_map(|it| &it.sum.terms)
        .map(|it| it.0)
}
