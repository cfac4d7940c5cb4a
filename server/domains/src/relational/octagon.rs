//! Octagons: conjunctions of `±x ± y ≤ c` over integers (Miné, *The Octagon Abstract Domain*).
//!
//! Only the variables that are mentioned have rows, so the size follows the few values that are
//! live at a point and not the whole pack. Every value is tightly closed, and adding a constraint
//! restores that in quadratic time. A variable without rows is unconstrained.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{Interval, Lattice};

/// A variable or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub variable: u32,
    pub negated: bool,
}

/// What a variable is assigned: `term + offset`, or without a term just some value in a range.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Shifted(Term, i128),
    Within(Interval),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Octagon {
    /// Sorted. Variable `k` of them has rows `2k`, for itself, and `2k + 1`, for its negation.
    variables: SmallVec<[u32; 6]>,
    /// The entry in row `i` and column `j` bounds the term of row `i` minus that of row `j`.
    bounds: Vec<i128>,
}

type Line = SmallVec<[i128; 24]>;

/// No bound. Sums with it stay above `FINITE` and far below the end of `i128`.
const NONE: i128 = 1 << 120;
/// Bounds from here on say nothing about machine integers, and are dropped.
const FINITE: i128 = Interval::LIMIT / 2;

impl Term {
    pub fn of(variable: u32) -> Term {
        Term {
            variable,
            negated: false,
        }
    }
}

impl std::ops::Neg for Term {
    type Output = Term;

    fn neg(self) -> Term {
        Term {
            negated: !self.negated,
            ..self
        }
    }
}

impl Octagon {
    pub fn variables(&self) -> &[u32] {
        &self.variables
    }

    /// The bytes that it takes.
    pub fn weight(&self) -> usize {
        size_of::<Octagon>() + size_of_val(&self.bounds[..])
    }

    pub fn range(&self, term: Term) -> Interval {
        let doubled = self.sum(term, term);
        let halve = |bound: i128| {
            if bound.abs() >= FINITE {
                bound
            } else {
                bound >> 1
            }
        };
        Interval {
            low: halve(doubled.low),
            high: halve(doubled.high),
        }
    }

    /// The range of `a + b`.
    pub fn sum(&self, a: Term, b: Term) -> Interval {
        let (Some(i), Some(j)) = (self.row(a), self.row(-b)) else {
            return if a == -b {
                Interval::exactly(0)
            } else {
                Interval::ALL
            };
        };
        let cut = |bound: i128| bound.min(Interval::LIMIT);
        Interval {
            low: -cut(self.at(j, i)),
            high: cut(self.at(i, j)),
        }
    }

    /// Adds that a term lies in a range. On `None` the octagon is empty and must be dropped.
    #[must_use]
    pub fn constrain(&mut self, term: Term, range: Interval) -> Option<()> {
        self.constrain_sum(term, term, range.plus(range))
    }

    /// Adds that `a + b` lies in a range. On `None` the octagon is empty and must be dropped.
    #[must_use]
    pub fn constrain_sum(&mut self, a: Term, b: Term, range: Interval) -> Option<()> {
        for term in [a, b] {
            if self.row(term).is_none() {
                *self = self.assigned(&[(term.variable, Source::Within(Interval::ALL))], |_| true);
            }
        }
        let (i, j) = (self.row(a)?, self.row(-b)?);
        self.add(i, j, range.high)?;
        self.add(j, i, -range.low)
    }

    /// Assigns all variables at once, and forgets those of the others that are not to be kept.
    pub fn assigned(&self, assignments: &[(u32, Source)], keep: impl Fn(u32) -> bool) -> Octagon {
        let is_assigned = |variable: u32| assignments.iter().any(|it| it.0 == variable);
        let kept = self
            .variables
            .iter()
            .filter(|&&it| keep(it) && !is_assigned(it));
        let kept = kept.map(|&it| (it, Source::Shifted(Term::of(it), 0)));
        let mut sources: SmallVec<[_; 12]> = kept.chain(assignments.iter().copied()).collect();
        sources.sort_by_key(|source| source.0);
        // For each new row: the old row that it follows, at what distance, and its upper bound.
        let mut rows: SmallVec<[(Option<usize>, i128, i128); 24]> = SmallVec::new();
        for (_, source) in &sources {
            let (row, offset, range) = match *source {
                Source::Shifted(term, offset) => (
                    self.row(term),
                    offset,
                    self.range(term).plus(Interval::exactly(offset)),
                ),
                Source::Within(range) => (None, 0, range),
            };
            rows.push((row, offset, finite(range.high)));
            rows.push((row.map(|row| row ^ 1), -offset, finite(-range.low)));
        }
        let (size, mut bounds) = (self.size(), Vec::with_capacity(rows.len() * rows.len()));
        for (i, &(row, offset, high)) in rows.iter().enumerate() {
            let old = row.map(|row| &self.bounds[row * size..][..size]);
            bounds.extend(
                rows.iter()
                    .enumerate()
                    .map(|(j, &(column, other_offset, _))| match old.zip(column) {
                        Some((old, column)) if offset == other_offset => old[column],
                        Some((old, column)) => finite(old[column] + offset - other_offset),
                        None => finite(high + rows[j ^ 1].2),
                    }),
            );
            bounds[i * rows.len() + i] = 0;
        }
        Octagon {
            variables: sources.iter().map(|source| source.0).collect(),
            bounds,
        }
    }

    /// Widens with separate thresholds for each variable's own bounds.
    pub fn widen_each<'a>(
        &self,
        next: &Octagon,
        thresholds: impl Fn(u32) -> &'a [i128],
    ) -> Octagon {
        let mut widened = self.combine(next, |old, new| match new {
            _ if new <= old => old,
            // Order between two variables is the relation that matters most.
            ..=0 => new.max(-1),
            _ => NONE,
        });
        let size = widened.size();
        for (index, &variable) in widened.variables.iter().enumerate() {
            let term = Term::of(variable);
            let range = self
                .range(term)
                .widen(&next.range(term), thresholds(variable));
            widened.bounds[2 * index * size + 2 * index + 1] = finite(2 * range.high);
            widened.bounds[(2 * index + 1) * size + 2 * index] = finite(-2 * range.low);
        }
        widened.close().expect("a widening includes its operands");
        widened
    }

    /// Adds that row `a` minus row `b` is at most `bound`. In a closed matrix a shortest path uses
    /// the new edge and its mirror image at most once each, and a row that gains nothing on the way
    /// to their ends gains nothing beyond.
    fn add(&mut self, a: usize, b: usize, bound: i128) -> Option<()> {
        if finite(bound) >= self.at(a, b) {
            return Some(());
        }
        if a == b ^ 1 {
            return self.lower(a, bound >> 1);
        }
        let (size, before) = (self.size(), self.highs());
        let copy = |row: usize| Line::from_slice(&self.bounds[row * size..][..size]);
        let (from_b, from_not_a) = (copy(b), copy(a ^ 1));
        let (turn_at_a, turn_at_b) = (self.at(a ^ 1, a), self.at(b, b ^ 1));
        for row in self.bounds.chunks_exact_mut(size) {
            let (direct, mirrored) = (row[a] + bound, row[b ^ 1] + bound);
            let to_b = direct.min(mirrored + turn_at_a + bound);
            let to_not_a = mirrored.min(direct + turn_at_b + bound);
            let gains = [finite(to_b) < row[b], finite(to_not_a) < row[a ^ 1]];
            for (there, onward, gains) in
                [(to_b, &from_b, gains[0]), (to_not_a, &from_not_a, gains[1])]
            {
                if gains {
                    shorten(row, there, onward);
                }
            }
        }
        self.tighten(&before, &self.highs())
    }

    /// Adds that the term of a row is at most `high`. That changes the others only through their own
    /// bounds, so it takes linear time for each bound that moves.
    fn lower(&mut self, row: usize, high: i128) -> Option<()> {
        let before = self.highs();
        let through = |(i, &own): (usize, &i128)| match self.at(i, row) + high {
            bound if 2 * bound < FINITE => own.min(bound),
            _ => own,
        };
        let highs: Line = before.iter().enumerate().map(through).collect();
        self.tighten(&before, &highs)
    }

    fn close(&mut self) -> Option<()> {
        let size = self.size();
        for via in 0..size {
            for i in 0..size {
                let first = self.at(i, via);
                for j in (0..size).filter(|_| first < FINITE) {
                    let through = finite(first + self.at(via, j));
                    self.bounds[i * size + j] = through.min(self.at(i, j));
                }
            }
            (0..size).all(|i| self.at(i, i) >= 0).then_some(())?;
        }
        self.tighten(&[], &self.highs())
    }

    /// The upper bound of each row's term, rounded to an integer.
    fn highs(&self) -> Line {
        (0..self.size()).map(|i| self.at(i, i ^ 1) >> 1).collect()
    }

    /// Passes the bounds that have moved on to all pairs, which makes a closed matrix tightly closed
    /// (Bagnara, Hill and Zaffanella, 2008).
    fn tighten(&mut self, before: &[i128], highs: &[i128]) -> Option<()> {
        let size = self.size();
        for i in (0..size).filter(|&i| before.get(i) != Some(&highs[i])) {
            for j in 0..size {
                let bound = finite(highs[i] + highs[j ^ 1]).min(self.at(i, j));
                self.bounds[i * size + j] = bound;
                self.bounds[(j ^ 1) * size + (i ^ 1)] = bound;
            }
        }
        (0..size).all(|i| self.at(i, i) >= 0).then_some(())
    }

    /// Combines the entries of the variables that both have.
    fn combine(&self, other: &Octagon, entry: impl Fn(i128, i128) -> i128) -> Octagon {
        let mut variables = self.variables.clone();
        if variables == other.variables {
            let pairs = self.bounds.iter().zip(&other.bounds);
            let bounds = pairs.map(|(&own, &theirs)| entry(own, theirs)).collect();
            return Octagon { variables, bounds };
        }
        variables.retain(|variable| other.variables.contains(variable));
        let terms = variables
            .iter()
            .flat_map(|&it| [Term::of(it), -Term::of(it)]);
        let rows: SmallVec<[_; 24]> = terms
            .filter_map(|it| self.row(it).zip(other.row(it)))
            .collect();
        let mut bounds = Vec::with_capacity(rows.len() * rows.len());
        for i in &rows {
            bounds.extend(
                rows.iter()
                    .map(|j| entry(self.at(i.0, j.0), other.at(i.1, j.1))),
            );
        }
        Octagon { variables, bounds }
    }

    fn terms(&self) -> impl Iterator<Item = Term> + Clone {
        self.variables
            .iter()
            .flat_map(|&it| [Term::of(it), -Term::of(it)])
    }

    fn row(&self, term: Term) -> Option<usize> {
        let index = self.variables.iter().position(|&it| it == term.variable)?;
        Some(2 * index + usize::from(term.negated))
    }

    fn size(&self) -> usize {
        2 * self.variables.len()
    }

    fn at(&self, row: usize, column: usize) -> i128 {
        self.bounds[row * self.size() + column]
    }
}

impl Lattice for Octagon {
    fn includes(&self, other: &Octagon) -> bool {
        if self.variables == other.variables {
            return self
                .bounds
                .iter()
                .zip(&other.bounds)
                .all(|(own, theirs)| theirs <= own);
        }
        let rows: SmallVec<[_; 24]> = self.terms().map(|term| other.row(term)).collect();
        let pairs = rows
            .iter()
            .flat_map(|i| rows.iter().map(move |j| i.zip(*j)));
        pairs
            .zip(&self.bounds)
            .enumerate()
            .all(|(index, (pair, &bound))| match pair {
                Some((i, j)) => other.at(i, j) <= bound,
                None => bound == NONE || index % (rows.len() + 1) == 0,
            })
    }

    fn join(&self, other: &Octagon) -> Octagon {
        self.combine(other, i128::max)
    }

    fn meet(&self, other: &Octagon) -> Option<Octagon> {
        let mut both = self.clone();
        for (index, a) in other.terms().enumerate().step_by(2) {
            for b in other.terms().skip(index) {
                both.constrain_sum(a, b, other.sum(a, b))?;
            }
        }
        Some(both)
    }

    /// The result is closed again, which in rare cases keeps a chain rising: a solver must also
    /// bound its rounds.
    fn widen(&self, next: &Octagon, thresholds: &[i128]) -> Octagon {
        self.widen_each(next, |_| thresholds)
    }
}

/// Takes the paths that are `there` long up to some row, and go `onward` from it.
fn shorten(row: &mut [i128], there: i128, onward: &[i128]) {
    for (entry, onward) in row.iter_mut().zip(onward) {
        *entry = finite(there + onward).min(*entry);
    }
}

fn finite(bound: i128) -> i128 {
    if bound >= FINITE { NONE } else { bound }
}
