//! What the tests on a path say of its terms.

use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Comparison};

use crate::path::Path;
use crate::path::table::Table;
use crate::terms::{Atom, Form, Part, Term, Terms};

/// How many operations a range or a test is followed through.
const DEEPEST: u8 = 6;

#[derive(Clone, Default)]
pub(crate) struct Claims {
    /// By part.
    ranges: Table<Interval>,
    /// By the numbers of `Terms::points`.
    excluded: Table<()>,
    /// The atoms that have had a part in a test which says more than their own ranges show.
    obscured: Table<()>,
}

/// That a term is inside a range, or outside it.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub term: Term,
    pub range: Interval,
    pub is_inside: bool,
}

impl Claim {
    pub fn within(term: Term, range: Interval) -> Claim {
        Claim {
            term,
            range,
            is_inside: true,
        }
    }

    pub fn nonzero(term: Term) -> Claim {
        Claim::within(term, Interval::exactly(0)).negated()
    }

    pub fn negated(self) -> Claim {
        Claim {
            is_inside: !self.is_inside,
            ..self
        }
    }
}

impl Terms {
    pub fn comparison(&mut self, comparison: Comparison, a: Term, b: Term) -> Option<Claim> {
        let range = match comparison {
            Comparison::Equal | Comparison::NotEqual => Interval::exactly(0),
            Comparison::Less => Interval::at_most(-1),
            Comparison::LessEqual => Interval::at_most(0),
        };
        Some(Claim {
            term: self.sum(a, -1, b)?,
            range,
            is_inside: comparison != Comparison::NotEqual,
        })
    }

    /// The same claim about a term without a constant, whose first factor is positive and for one atom 1, and which is no
    /// comparison. A claim that no multiple meets is about 0.
    pub fn plain(&mut self, claim: Claim) -> Claim {
        let (mut multiples, mut range) = (
            self.multiples(claim.term).clone(),
            claim.range.plus(Interval::exactly(-claim.term.constant)),
        );
        if multiples.first().is_some_and(|it| it.1 < 0) {
            multiples.iter_mut().for_each(|it| it.1 = -it.1);
            range = range.negated();
        }
        if let [(atom, factor)] = &mut multiples[..] {
            let by = i128::from(std::mem::replace(factor, 1));
            let Some(own) = Interval::new(-(-range.low).div_euclid(by), range.high.div_euclid(by))
            else {
                return Claim {
                    term: Term::of(0),
                    range: Interval::exactly(1),
                    ..claim
                };
            };
            range = own;
            if let Form::Compare(comparison, a, b) = self[*atom].form
                && range.contains(0) != range.contains(1)
                && let Some(inner) = self.comparison(comparison, a, b)
            {
                return self.plain(if range.contains(1) == claim.is_inside {
                    inner
                } else {
                    inner.negated()
                });
            }
        }
        Claim {
            term: self.made_of(multiples, 0),
            range,
            ..claim
        }
    }
}

impl Path {
    pub fn range(&self, terms: &mut Terms, term: Term) -> Interval {
        self.range_at(terms, term, DEEPEST)
    }

    fn range_at(&self, terms: &mut Terms, term: Term, depth: u8) -> Interval {
        match terms.multiples(term)[..] {
            [] => return Interval::exactly(0).plus(Interval::exactly(term.constant)),
            [(atom, 1)] => {
                return self
                    .range_of_atom(terms, atom, depth)
                    .plus(Interval::exactly(term.constant));
            }
            _ => {}
        }
        let (mut all, multiples) = (Interval::exactly(0), terms.multiples(term).clone());
        for &(atom, factor) in &multiples {
            all = all.plus(
                self.range_of_atom(terms, atom, depth)
                    .times(Interval::exactly(factor.into())),
            );
        }
        if multiples.len() > 1 {
            let sign = multiples[0].1.signum();
            let part = terms
                .made_of(multiples.iter().map(|it| (it.0, it.1 * sign)).collect(), 0)
                .part;
            all = self
                .claims
                .ranges
                .get(part.0)
                .and_then(|it| it.times(Interval::exactly(sign.into())).meet(&all))
                .unwrap_or(all);
        }
        all.plus(Interval::exactly(term.constant))
    }

    fn range_of_atom(&self, terms: &mut Terms, atom: Atom, depth: u8) -> Interval {
        let own = terms[atom].range;
        let computed = match terms[atom].form {
            _ if depth == 0 => None,
            Form::Binary(op, a, b) => result_range(
                op,
                self.range_at(terms, a, depth - 1),
                self.range_at(terms, b, depth - 1),
            ),
            Form::Convert(a) => Some(self.range_at(terms, a, depth - 1)),
            _ => None,
        };
        let (all, part) = (
            computed.filter(|it| own.includes(it)).unwrap_or(own),
            terms.term(atom).part,
        );
        self.claims
            .ranges
            .get(part.0)
            .and_then(|it| it.meet(&all))
            .unwrap_or(all)
    }

    pub fn decide(&self, terms: &mut Terms, claim: Claim) -> Option<bool> {
        let claim = terms.plain(claim);
        let known = self.range(terms, claim.term);
        let is_excluded = |it: i128| self.claims.excludes(terms, claim.term.part, it);
        let is_inside = match known.meet(&claim.range) {
            None => false,
            Some(both) if both == known => true,
            Some(both) if both.constant().is_some_and(is_excluded) => false,
            Some(_) => return None,
        };
        Some(is_inside == claim.is_inside)
    }

    /// `None` where the path cannot meet it.
    pub fn assume(&mut self, terms: &mut Terms, claim: Claim) -> Option<()> {
        if let Some(holds) = self.decide(terms, claim) {
            return holds.then_some(());
        }
        let Claim {
            term,
            range,
            is_inside,
        } = terms.plain(claim);
        let (known, claims) = (self.range(terms, term), &mut self.claims);
        let mut left = match is_inside {
            true => known.meet(&range)?,
            false if range.low <= known.low => Interval::new(range.high + 1, known.high)?,
            false if range.high >= known.high => Interval::new(known.low, range.low - 1)?,
            false => {
                if let Some(point) = range.constant() {
                    claims
                        .excluded
                        .set(terms.points.insert_full((term.part, point)).0 as u32, ());
                }
                known
            }
        };
        while claims.excludes(terms, term.part, left.low) {
            left = Interval::new(left.low + 1, left.high)?;
        }
        while claims.excludes(terms, term.part, left.high) {
            left = Interval::new(left.low, left.high - 1)?;
        }
        claims.ranges.set(term.part.0, left);
        match terms.only_atom(term) {
            Some(atom) => terms[atom]
                .form
                .operands()
                .into_iter()
                .for_each(|it| claims.obscure(terms, it, DEEPEST)),
            None if left == known
                || terms
                    .multiples(term)
                    .iter()
                    .any(|it| terms[it.0].form == Form::Counter) => {}
            None => claims.obscure(terms, term, DEEPEST),
        }
        Some(())
    }

    pub fn obscure(&mut self, terms: &Terms, term: Term) {
        self.claims.obscure(terms, term, DEEPEST);
    }

    pub fn is_tested(&self, terms: &mut Terms, atom: Atom) -> bool {
        self.claims.ranges.has(terms.term(atom).part.0)
    }

    /// Whether the tests say no more of an atom than its range does.
    pub fn is_understood(&self, terms: &mut Terms, atom: Atom) -> bool {
        self.is_understood_at(terms, atom, DEEPEST)
    }

    fn is_understood_at(&self, terms: &mut Terms, atom: Atom, depth: u8) -> bool {
        let operands: Vec<Atom> = terms[atom]
            .form
            .operands()
            .iter()
            .flat_map(|&it| terms.multiples(it))
            .map(|it| it.0)
            .collect();
        let is_computed = matches!(terms[atom].form, Form::Binary(..) | Form::Convert(_));
        !self.claims.obscured.has(atom.0)
            && (!is_computed
                || depth == 0
                || self.is_tested(terms, atom)
                || operands
                    .into_iter()
                    .all(|it| self.is_understood_at(terms, it, depth - 1)))
    }

    pub fn is_zero(&self, terms: &mut Terms, term: Term) -> bool {
        self.range(terms, term).constant() == Some(0)
    }
}

impl Claims {
    fn excludes(&self, terms: &Terms, part: Part, point: i128) -> bool {
        let number = terms.points.get_index_of(&(part, point));
        number.is_some_and(|it| self.excluded.has(it as u32))
    }

    fn obscure(&mut self, terms: &Terms, term: Term, depth: u8) {
        for &(atom, _) in terms.multiples(term) {
            if self.obscured.has(atom.0) {
                continue;
            }
            self.obscured.set(atom.0, ());
            if depth > 0 {
                terms[atom]
                    .form
                    .operands()
                    .into_iter()
                    .for_each(|it| self.obscure(terms, it, depth - 1));
            }
        }
    }
}

fn result_range(op: BinaryOp, a: Interval, b: Interval) -> Option<Interval> {
    let is_count = b.low >= 0 && b.high < 64;
    let ones = |it: i128| (1 << (128 - it.leading_zeros())) - 1;
    match op {
        BinaryOp::Add => Some(a.plus(b)),
        BinaryOp::Subtract => Some(a.minus(b)),
        BinaryOp::Multiply => Some(a.times(b)),
        BinaryOp::Divide => a.divided_by(b),
        BinaryOp::Remainder => a.remainder(b),
        BinaryOp::And => [a, b]
            .iter()
            .filter(|it| it.low >= 0)
            .map(|it| it.high)
            .min()
            .map(|high| Interval { low: 0, high }),
        BinaryOp::Or | BinaryOp::Xor => (a.low >= 0 && b.low >= 0).then(|| Interval {
            low: if op == BinaryOp::Or {
                a.low.max(b.low)
            } else {
                0
            },
            high: ones(a.high.max(b.high)).min(a.high + b.high),
        }),
        BinaryOp::ShiftLeft => is_count.then(|| {
            a.times(Interval {
                low: 1 << b.low,
                high: 1 << b.high,
            })
        }),
        BinaryOp::ShiftRight => is_count.then(|| a.shifted_right(b)),
    }
}
