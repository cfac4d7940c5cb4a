//! Integers as a symbol plus a constant. Two with one symbol keep their distance, as a counter and a list's length do.

use ambit_domains::{Interval, Lattice};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Number {
    pub symbol: Option<usize>,
    pub plus: i128,
}

/// The range of each symbol.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Symbols(pub Vec<Interval>);

impl Number {
    pub fn of(constant: i128) -> Number {
        Number {
            symbol: None,
            plus: constant,
        }
    }

    pub fn plus(self, more: i128) -> Number {
        Number {
            plus: self.plus + more,
            ..self
        }
    }
}

impl Symbols {
    pub fn fresh(&mut self, range: Interval) -> Number {
        range.constant().map(Number::of).unwrap_or_else(|| {
            self.0.push(range);
            Number {
                symbol: Some(self.0.len() - 1),
                plus: 0,
            }
        })
    }

    pub fn range(&self, number: Number) -> Interval {
        number
            .symbol
            .map_or(Interval::exactly(0), |it| self.0[it])
            .plus(Interval::exactly(number.plus))
    }

    /// `None` where it cannot be in the range.
    pub fn assume(&mut self, number: Number, range: Interval) -> Option<()> {
        let both = self.range(number).meet(&range)?;
        number
            .symbol
            .into_iter()
            .for_each(|it| self.0[it] = both.minus(Interval::exactly(number.plus)));
        Some(())
    }

    /// That `a - b` is in a range.
    pub fn assume_gap(&mut self, a: Number, b: Number, gap: Interval) -> Option<()> {
        if a.symbol == b.symbol {
            return gap.contains(a.plus - b.plus).then_some(());
        }
        self.assume(a, self.range(b).plus(gap))?;
        self.assume(b, self.range(a).minus(gap))
    }

    pub fn sum(&mut self, a: Number, b: Number) -> Number {
        match (self.range(a).constant(), self.range(b).constant()) {
            (Some(constant), _) if a.symbol.is_none() || b.symbol.is_some() => b.plus(constant),
            (_, Some(constant)) => a.plus(constant),
            _ => self.fresh(self.range(a).plus(self.range(b))),
        }
    }
}
