//! Machine integers: the one place that knows how results wrap.

use super::{Components, Int, Interval, Operation, Operator, ValueDomain, Wrapping};
use crate::Lattice;

/// A two's complement integer type of 1 to 64 bits. One of up to 96 has arithmetic, but no shifts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Machine {
    pub bits: u32,
    pub signed: bool,
}

/// The results of an operation, before they are made to fit a type.
#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    /// Bounds on the exact results. One that is past [`Interval::LIMIT`] may be cut there.
    pub range: Interval,
    components: Components,
    nonzero: bool,
}

impl Machine {
    pub fn range(self) -> Interval {
        let low = if self.signed {
            -(1 << (self.bits - 1))
        } else {
            0
        };
        Interval {
            low,
            high: low + (1 << self.bits) - 1,
        }
    }

    pub fn any(self) -> Int {
        self.range().into()
    }

    /// Applies an operator to values of this type. Zero divisors and shift counts that are out of
    /// range are left out, and `None` means that nothing else was there.
    pub fn apply(self, operator: Operator, a: &Int, b: &Int) -> Option<Outcome> {
        let (x, y) = match operator {
            Operator::Divide | Operator::Remainder => (a.range(), b.without(0)?.range()),
            Operator::ShiftLeft | Operator::ShiftRight => {
                (a.range(), b.within(self.counts())?.range())
            }
            _ => (a.range(), b.range()),
        };
        let (range, nonzero) = match operator {
            Operator::Add => return Some(a.plus(b).into()),
            Operator::Subtract => return Some(a.minus(b).into()),
            Operator::Multiply => (product(x, y), !a.contains(0) && !b.contains(0)),
            Operator::Divide => (x.divided_by(y)?, false),
            Operator::Remainder => (x.remainder(y)?, false),
            Operator::And => (and_range(x, y), false),
            Operator::Or => (
                invert(and_range(invert(x), invert(y))),
                !a.contains(0) || !b.contains(0),
            ),
            Operator::Xor => (xor_range(x, y), false),
            Operator::ShiftLeft => (
                product(
                    x,
                    Interval {
                        low: 1 << y.low,
                        high: 1 << y.high,
                    },
                ),
                !a.contains(0),
            ),
            Operator::ShiftRight => (x.shifted_right(y), false),
        };
        let counts = match operator {
            Operator::ShiftLeft | Operator::ShiftRight => (y.low..=y.high)
                .filter(|&it| b.contains(it))
                .map(|it| 1 << it)
                .sum(),
            _ => 0,
        };
        let components = a.components.apply(
            b.components,
            &Operation {
                operator,
                second: y,
                counts,
            },
        );
        Some(Outcome {
            range,
            components,
            nonzero,
        })
    }

    /// The results reduced modulo 2ⁿ.
    pub fn wrap(self, outcome: Outcome) -> Int {
        let (Machine { bits, signed }, all, range) = (self, self.range(), outcome.range);
        let turns = |bound: i128| (bound - all.low) >> bits;
        let is_cut = range.low <= -Interval::LIMIT || range.high >= Interval::LIMIT;
        let shift =
            (turns(range.low) == turns(range.high) && !is_cut).then(|| -turns(range.low) << bits);
        let wrapped = Int::of_result(
            shift.map_or(all, |it| range.plus(Interval::exactly(it))),
            outcome.components.wrap(Wrapping {
                bits,
                signed,
                shift,
            }),
        );
        let whole_turn = Interval {
            low: 1 - (1 << bits),
            high: (1 << bits) - 1,
        };
        let stays_nonzero = outcome.nonzero && whole_turn.includes(&range);
        wrapped
            .without(0)
            .filter(|_| stays_nonzero)
            .unwrap_or(wrapped)
    }

    /// The results that fit without wrapping.
    pub fn keep_fitting(self, outcome: Outcome) -> Option<Int> {
        let fitting = Int::of_parts(outcome.range.meet(&self.range())?, outcome.components)?;
        if outcome.nonzero {
            fitting.without(0)
        } else {
            Some(fitting)
        }
    }

    pub fn convert(self, value: &Int) -> Int {
        if self.range().includes(&value.range()) {
            *value
        } else {
            self.wrap((*value).into())
        }
    }

    /// The valid shift counts.
    pub fn counts(self) -> Interval {
        Interval {
            low: 0,
            high: i128::from(self.bits) - 1,
        }
    }
}

impl Outcome {
    /// The same results, given bounds on them from elsewhere.
    pub fn within(self, range: Interval) -> Option<Outcome> {
        Some(Outcome {
            range: self.range.meet(&range)?,
            ..self
        })
    }
}

impl From<Int> for Outcome {
    fn from(value: Int) -> Outcome {
        Outcome {
            range: value.range(),
            components: value.components,
            nonzero: !value.contains(0),
        }
    }
}

fn product(a: Interval, b: Interval) -> Interval {
    let (exact, cut) = (a.times(b), |bound: i128| {
        bound.clamp(-Interval::LIMIT, Interval::LIMIT)
    });
    Interval {
        low: cut(exact.low),
        high: cut(exact.high),
    }
}

fn invert(range: Interval) -> Interval {
    Interval {
        low: !range.high,
        high: !range.low,
    }
}

/// `a & b` only clears bits: it is no greater than an operand that is not negative, and it is
/// negative only where both are, and then no greater than either.
fn and_range(a: Interval, b: Interval) -> Interval {
    match (a.low >= 0, b.low >= 0) {
        (true, true) => Interval {
            low: 0,
            high: a.high.min(b.high),
        },
        (true, false) => Interval {
            low: 0,
            high: a.high,
        },
        (false, true) => Interval {
            low: 0,
            high: b.high,
        },
        (false, false) => {
            let both_negative = a.high < 0 && b.high < 0;
            let high = if both_negative {
                a.high.min(b.high)
            } else {
                a.high.max(b.high)
            };
            Interval {
                low: enclosing(a.join(&b)).low,
                high,
            }
        }
    }
}

fn xor_range(a: Interval, b: Interval) -> Interval {
    match (a.constant(), b.constant()) {
        (Some(-1), _) => invert(b),
        (_, Some(-1)) => invert(a),
        // With all of the other's bits set in it, the mask just reflects the other.
        (_, Some(mask)) if mask & (mask + 1) == 0 && a.low >= 0 && a.high <= mask => {
            Interval::exactly(mask).minus(a)
        }
        _ => enclosing(a.join(&b)),
    }
}

/// The range of the narrowest signed type that holds all of `range`.
fn enclosing(range: Interval) -> Interval {
    let magnitude = range.high.max(!range.low).max(0);
    let power = 1 << (128 - magnitude.leading_zeros());
    Interval {
        low: -power,
        high: power - 1,
    }
}
