//! Sums of multiples of integer symbols. As a constraint, a sum says that it is not negative.

use std::ops::{Add, Neg, Sub};

use num_integer::Integer;
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Symbol {
    /// A variable of the loop, at the start of a round.
    State(u32),
    /// The same in all rounds.
    Fixed(u32),
    /// May be another number in each round.
    Local(u32),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Linear {
    /// Sorted, and without zeros.
    pub terms: SmallVec<[(Symbol, i128); 2]>,
    pub constant: i128,
    /// Whether a number has left `i128`. Such a sum says nothing, and is never shown to hold.
    pub is_lost: bool,
}

impl Symbol {
    pub fn is_state(self) -> bool {
        matches!(self, Symbol::State(_))
    }

    pub fn is_fixed(self) -> bool {
        matches!(self, Symbol::Fixed(_))
    }

    pub fn is_local(self) -> bool {
        matches!(self, Symbol::Local(_))
    }
}

impl Linear {
    pub fn number(constant: i128) -> Linear {
        Linear {
            constant,
            ..Linear::default()
        }
    }

    pub fn of(symbol: Symbol) -> Linear {
        Linear {
            terms: smallvec![(symbol, 1)],
            ..Linear::default()
        }
    }

    pub fn state(index: usize) -> Linear {
        Linear::of(Symbol::State(index as u32))
    }

    pub fn as_number(&self) -> Option<i128> {
        (self.terms.is_empty() && !self.is_lost).then_some(self.constant)
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.terms.iter().map(|it| it.0)
    }

    pub fn has(&self, test: impl Fn(Symbol) -> bool) -> bool {
        self.symbols().any(test)
    }

    /// Some of its terms, without the constant.
    pub fn part(&self, keeps: impl Fn(Symbol) -> bool) -> Linear {
        let terms = self
            .terms
            .iter()
            .copied()
            .filter(|it| keeps(it.0))
            .collect();
        Linear {
            terms,
            constant: 0,
            is_lost: self.is_lost,
        }
    }

    pub fn times(&self, factor: i128) -> Linear {
        Linear::default().plus_times(self, factor)
    }

    /// The constraint that holds just where this one does not.
    pub fn opposite(&self) -> Linear {
        -self - 1
    }

    /// The constraints that say that it is zero.
    pub fn is_zero(&self) -> [Linear; 2] {
        [self.clone(), -self]
    }

    /// Replaces all symbols at once.
    pub fn substitute(&self, by: impl Fn(Symbol) -> Option<Linear>) -> Linear {
        let start = Linear {
            is_lost: self.is_lost,
            ..Linear::number(self.constant)
        };
        self.terms.iter().fold(start, |sum, &(symbol, factor)| {
            sum.plus_times(&by(symbol).unwrap_or_else(|| Linear::of(symbol)), factor)
        })
    }

    /// With values in place of the loop's variables.
    pub fn at(&self, state: &[Linear]) -> Linear {
        self.substitute(|symbol| match symbol {
            Symbol::State(index) => Some(state[index as usize].clone()),
            Symbol::Fixed(_) | Symbol::Local(_) => None,
        })
    }

    /// The same constraint over the integers, with the smallest factors.
    pub fn tightened(mut self) -> Linear {
        if self.terms.iter().all(|it| it.1.abs() > 1) {
            let divisor = self
                .terms
                .iter()
                .fold(0, |all: i128, it| all.gcd(&it.1))
                .max(1);
            self.terms.iter_mut().for_each(|it| it.1 /= divisor);
            self.constant = self.constant.div_euclid(divisor);
        }
        self
    }

    fn plus_times(mut self, other: &Linear, factor: i128) -> Linear {
        let mut is_lost = self.is_lost || other.is_lost;
        let mut add = |own: i128, more: i128| {
            let sum = more.checked_mul(factor).and_then(|it| it.checked_add(own));
            let sum = sum.filter(|&it| it != i128::MIN);
            is_lost |= sum.is_none();
            sum.unwrap_or(0)
        };
        self.constant = add(self.constant, other.constant);
        for &(symbol, more) in &other.terms {
            match self.terms.binary_search_by_key(&symbol, |it| it.0) {
                Ok(at) => self.terms[at].1 = add(self.terms[at].1, more),
                Err(at) => self.terms.insert(at, (symbol, add(0, more))),
            }
        }
        self.terms.retain(|it| it.1 != 0);
        Linear { is_lost, ..self }
    }
}

macro_rules! operators {
    ($($own:ty),*) => {$(
        impl Add<&Linear> for $own {
            type Output = Linear;
            fn add(self, other: &Linear) -> Linear {
                self.to_owned().plus_times(other, 1)
            }
        }

        impl Sub<&Linear> for $own {
            type Output = Linear;
            fn sub(self, other: &Linear) -> Linear {
                self.to_owned().plus_times(other, -1)
            }
        }

        impl Add<i128> for $own {
            type Output = Linear;
            fn add(self, other: i128) -> Linear {
                self.to_owned().plus_times(&Linear::number(other), 1)
            }
        }

        impl Sub<i128> for $own {
            type Output = Linear;
            fn sub(self, other: i128) -> Linear {
                self.to_owned().plus_times(&Linear::number(other), -1)
            }
        }

        impl Neg for $own {
            type Output = Linear;
            fn neg(self) -> Linear {
                self.times(-1)
            }
        }
    )*};
}

operators!(Linear, &Linear);

/// Adds an item to a list that is kept free of repeats.
pub(crate) fn add_new<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
