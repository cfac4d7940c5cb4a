//! Intervals of floating values, with the infinities and NaN.
//!
//! Bounds are doubles, rounded outward wherever a result is inexact. They so hold the exact result
//! and both of its neighbours in the format, and with them the result under any rounding mode, and
//! where the compiler fuses a product into a sum. The two zeros are not told apart.

use serde::{Deserialize, Serialize};

use crate::{Interval, Lattice, Operator};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Float {
    /// The least and the greatest value that is a number, unless there is none.
    pub bounds: Option<(f64, f64)>,
    pub nan: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Single,
    Double,
    /// More precise than a double, so there are values between any two doubles.
    Extended,
}

impl Float {
    pub const NUMBER: Float = Float {
        bounds: Some((f64::NEG_INFINITY, f64::INFINITY)),
        nan: false,
    };
    pub const ALL: Float = Float {
        nan: true,
        ..Float::NUMBER
    };
    pub const NAN: Float = Float {
        bounds: None,
        nan: true,
    };

    pub fn between(low: f64, high: f64) -> Float {
        if low.is_nan() {
            Float::NAN
        } else {
            Float {
                bounds: Some((low, high)),
                nan: false,
            }
        }
    }

    pub fn of_integers(range: Interval, format: Format) -> Float {
        let around = |value: i128| {
            let nearest = value as f64;
            outward(nearest, nearest as i128 == value)
        };
        Float::between(around(range.low).0, around(range.high).1).rounded(format)
    }

    pub fn contains(&self, value: f64) -> bool {
        self.includes(&Float::between(value, value))
    }

    /// The numbers cut towards zero, with those past [`Interval::LIMIT`] put there.
    pub fn truncated(&self) -> Option<Interval> {
        let cut = |bound: f64| (bound as i128).clamp(-Interval::LIMIT, Interval::LIMIT);
        self.bounds.map(|(low, high)| Interval {
            low: cut(low),
            high: cut(high),
        })
    }

    pub fn rounded(self, format: Format) -> Float {
        let down = |bound: f64| match bound as f32 {
            nearest if f64::from(nearest) > bound => f64::from(nearest.next_down()),
            nearest => f64::from(nearest),
        };
        match format {
            Format::Single => Float {
                bounds: self.bounds.map(|it| (down(it.0), -down(-it.1))),
                ..self
            },
            Format::Double | Format::Extended => self,
        }
    }

    /// Adds, subtracts, multiplies or divides.
    pub fn apply(&self, operator: Operator, other: &Float, format: Format) -> Float {
        let (Some(a), Some(b)) = (self.bounds, other.bounds) else {
            return Float::NAN;
        };
        let (operator, b) = match operator {
            Operator::Subtract => (Operator::Add, (-b.1, -b.0)),
            Operator::Divide if other.contains(0.0) => return Float::ALL,
            _ => (operator, b),
        };
        let is_infinite = |it: (f64, f64)| it.0.is_infinite() || it.1.is_infinite();
        let zero_times_infinity = operator == Operator::Multiply
            && ((self.contains(0.0) && is_infinite(b)) || (other.contains(0.0) && is_infinite(a)));
        let nan = self.nan || other.nan || zero_times_infinity;
        let mut result = Float { bounds: None, nan };
        for (x, y) in [(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)] {
            let (low, high) = enclose(operator, x, y);
            // Near a corner without a result, results can be anything.
            result = result.join(&if low.is_nan() {
                Float::ALL
            } else {
                Float::between(low, high)
            });
        }
        result.rounded(format)
    }

    /// The numbers that are below some number of `other`, or with `or_equal` not above one.
    pub fn below(&self, other: &Float, or_equal: bool, format: Format) -> Option<Float> {
        let limit = other.bounds?.1;
        let high = match format {
            _ if or_equal => limit,
            _ if self.bounds?.0 >= limit => return None,
            Format::Single => {
                let limit = Float::between(limit, limit).rounded(format).bounds?.1;
                f64::from((limit as f32).next_down())
            }
            Format::Double => limit.next_down(),
            Format::Extended => limit,
        };
        self.meet(&Float::between(f64::NEG_INFINITY, high))
    }

    pub fn above(&self, other: &Float, or_equal: bool, format: Format) -> Option<Float> {
        Some(
            self.negated()
                .below(&other.negated(), or_equal, format)?
                .negated(),
        )
    }

    pub fn negated(&self) -> Float {
        Float {
            bounds: self.bounds.map(|(low, high)| (-high, -low)),
            ..*self
        }
    }

    /// The one number that this is, if it cannot be NaN.
    pub fn constant(&self) -> Option<f64> {
        self.bounds
            .filter(|(low, high)| low == high && !self.nan)
            .map(|bounds| bounds.0)
    }
}

impl Lattice for Float {
    fn includes(&self, other: &Float) -> bool {
        let covers = |inner: (f64, f64)| {
            self.bounds
                .is_some_and(|it| it.0 <= inner.0 && inner.1 <= it.1)
        };
        other.bounds.is_none_or(covers) && (self.nan || !other.nan)
    }

    fn join(&self, other: &Float) -> Float {
        let both = self
            .bounds
            .zip(other.bounds)
            .map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)));
        Float {
            bounds: both.or(self.bounds).or(other.bounds),
            nan: self.nan || other.nan,
        }
    }

    fn meet(&self, other: &Float) -> Option<Float> {
        let both = self
            .bounds
            .zip(other.bounds)
            .map(|(a, b)| (a.0.max(b.0), a.1.min(b.1)));
        let (bounds, nan) = (
            both.filter(|(low, high)| low <= high),
            self.nan && other.nan,
        );
        (bounds.is_some() || nan).then_some(Float { bounds, nan })
    }

    fn widen(&self, next: &Float, thresholds: &[i128]) -> Float {
        let joined = self.join(next);
        let (Some(old), Some(new)) = (self.bounds, joined.bounds) else {
            return joined;
        };
        let stops = || thresholds.iter().map(|&it| f64::from(it as f32));
        let below = stops()
            .rfind(|&it| it <= new.0)
            .unwrap_or(f64::NEG_INFINITY);
        let above = stops().find(|&it| it >= new.1).unwrap_or(f64::INFINITY);
        let low = if new.0 < old.0 { below } else { old.0 };
        Float {
            bounds: Some((low, if new.1 > old.1 { above } else { old.1 })),
            ..joined
        }
    }
}

/// Doubles around the exact result. Its error is itself computed exactly, by the two-sum algorithm
/// or a fused multiply-add, except near underflow, where the result counts as inexact.
fn enclose(operator: Operator, x: f64, y: f64) -> (f64, f64) {
    let is_ordinary = |result: f64| result.abs() > 1e-280 && x.abs() > 1e-280;
    let (nearest, is_exact) = match operator {
        Operator::Add => {
            let (sum, part) = (x + y, (x + y) - x);
            (sum, (x - (sum - part)) + (y - part) == 0.0)
        }
        Operator::Multiply => (
            x * y,
            x == 0.0 || y == 0.0 || (is_ordinary(x * y) && x.mul_add(y, -(x * y)) == 0.0),
        ),
        Operator::Divide => (
            x / y,
            x == 0.0 || (is_ordinary(x / y) && (x / y).mul_add(y, -x) == 0.0),
        ),
        _ => (f64::NAN, true),
    };
    outward(nearest, is_exact || x.is_infinite() || y.is_infinite())
}

fn outward(nearest: f64, is_exact: bool) -> (f64, f64) {
    if is_exact {
        (nearest, nearest)
    } else {
        (nearest.next_down(), nearest.next_up())
    }
}
