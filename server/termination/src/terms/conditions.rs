//! What taking an edge says, as cases of linear constraints.

use ambit_ir::{Block, Comparison, Exit, Op, Type, Value};

use super::{Terms, between};
use crate::linear::Linear;
use crate::path::{Path, Source};

/// A `default` between more stretches of values says nothing.
const MOST_GAPS: usize = 6;

/// One of the lists holds in full.
type Cases = Vec<Vec<Linear>>;

impl Terms<'_> {
    /// The ways in which a path can go from the end of one block to another.
    pub fn along(&self, mut path: Path, from: Block, to: Block) -> Vec<Path> {
        let cases = match &self.body.ir.blocks[from].exit {
            Exit::Branch { condition, yes, no } if yes != no => {
                self.truth(&mut path, *condition, to == *yes)
            }
            Exit::Switch {
                value,
                cases,
                default,
            } => {
                let sum = self.of(&mut path, *value);
                let stretches = cases
                    .iter()
                    .filter(|it| it.target == to || to == *default)
                    .map(|it| (it.low, it.high));
                match to == *default {
                    true if cases.iter().any(|it| it.target == to) => None,
                    // The cases may well be all that a state can be. Text can hold any character.
                    true if self.equates_reads && !self.is_character(&path, *value) => None,
                    true => gaps(&sum, stretches.collect()),
                    false => Some(
                        stretches
                            .map(|(low, high)| {
                                between(&sum, ambit_domains::Interval { low, high }).to_vec()
                            })
                            .collect(),
                    ),
                }
            }
            Exit::Jump(..) => return vec![path],
            _ => None,
        };
        let Some(mut cases) = cases else {
            return vec![Path {
                is_blurred: true,
                ..path
            }];
        };
        cases.retain(|it| !self.solver.refutes(&path.facts, it));
        self.solver.spend(path.weight() * cases.len());
        let copies = std::iter::repeat_n(path, cases.len());
        copies
            .zip(cases)
            .map(|(mut path, case)| {
                path.assume_all(case);
                path
            })
            .collect()
    }

    /// The two results of a call that searches a string.
    pub fn searched(&self, mut path: Path, call: Value, string: Value) -> [Path; 2] {
        let (result, start) = (self.of(&mut path, call), self.of(&mut path, string));
        let mut found = path.clone();
        found.assume_all([&result - &start, &result - 1]);
        self.accessed(&mut found, call);
        path.assume_all(result.is_zero());
        [found, path]
    }

    /// What a value stands for on a path, through copies and choices.
    pub fn resolved(&self, path: &Path, mut value: Value) -> Value {
        loop {
            value = self.body.ir.held(value);
            match path.sources.get(&value) {
                Some(&Source::Value(source)) => value = source,
                _ => return value,
            }
        }
    }

    fn is_character(&self, path: &Path, value: Value) -> bool {
        match *self.body.ir.op(self.resolved(path, value)) {
            Op::Convert(from) => self.is_character(path, from),
            Op::Load(access) => access.bits == 8 && access.member.is_none(),
            _ => false,
        }
    }

    fn truth(&self, path: &mut Path, value: Value, holds: bool) -> Option<Cases> {
        let ir = self.body.ir;
        let Some((comparison, a, b)) = self.comparison(path, value) else {
            self.body.number_type(value)?;
            return Some(sign(
                self.of(path, value),
                !holds,
                ir.ty(value) == Type::Pointer,
            ));
        };
        let is_equal = (comparison == Comparison::Equal) == holds;
        let is_order = matches!(comparison, Comparison::Less | Comparison::LessEqual);
        if !is_order && ir.constant(b) == Some(0) && self.comparison(path, a).is_some() {
            return self.truth(path, a, !is_equal);
        }
        self.body.number_type(a)?;
        let gap = self.of(path, a) - &self.of(path, b);
        if !is_order {
            return Some(sign(
                gap,
                is_equal,
                ir.ty(a) == Type::Pointer && ir.constant(b) == Some(0),
            ));
        }
        let less = -gap - i128::from(comparison == Comparison::Less);
        Some(vec![vec![if holds { less } else { less.opposite() }]])
    }

    fn comparison(&self, path: &Path, value: Value) -> Option<(Comparison, Value, Value)> {
        match *self.body.ir.op(self.resolved(path, value)) {
            Op::Compare(comparison, a, b) => Some((comparison, a, b)),
            // Every integer type holds 0 and 1.
            Op::Convert(from) if self.body.ir.ty(value).as_int().is_some() => {
                self.comparison(path, from)
            }
            _ => None,
        }
    }
}

fn sign(sum: Linear, is_zero: bool, is_address: bool) -> Cases {
    match (is_zero, is_address) {
        (true, _) => vec![sum.is_zero().to_vec()],
        (false, true) => vec![vec![sum - 1]],
        (false, false) => vec![vec![&sum - 1], vec![sum.opposite()]],
    }
}

/// That a sum is in none of some stretches.
fn gaps(sum: &Linear, mut stretches: Vec<(i128, i128)>) -> Option<Cases> {
    stretches.sort_unstable();
    let (mut cases, mut after) = (Vec::new(), None::<i128>);
    for (low, high) in stretches.into_iter().filter(|it| it.0 <= it.1) {
        if after.is_none_or(|it| it < low) {
            cases.push(
                after
                    .map(|it| sum - it)
                    .into_iter()
                    .chain([-sum + (low - 1)])
                    .collect(),
            );
        }
        after = after.max(Some(high + 1));
    }
    cases.push(after.map(|it| sum - it).into_iter().collect());
    (cases.len() <= MOST_GAPS).then_some(cases)
}
