//! Finds what a loop keeps in balance. In `while (n--) *p++` the offset of `p` and the count always add up
//! to the `n` of the entry, so a lower bound on the count is an upper bound on the offset.

use ambit_domains::Lattice;
use ambit_ir::{Op, Type, Value};

use super::Entry;
use crate::state::machine;
use crate::transfer::{Linear, substituted};

/// By how many bytes an offset may move for each unit of a count.
const RATIOS: [i128; 10] = [1, 4, 8, 2, 16, -1, -4, -8, -2, -16];
const MOST_PARTNERS: usize = 6;
/// How many merges one sum is followed through, and through how many operations a value is.
const FUEL: usize = 24;
const DEEPEST_FORM: usize = 24;

impl Entry<'_> {
    /// Expressions that equal one with a phi, and have another phi of the same block in its place.
    pub(super) fn balanced(&self, linear: &Linear) -> Vec<Linear> {
        let (plan, function) = (self.plan, self.plan.function);
        let mut found = Vec::new();
        for &(phi, factor) in linear
            .terms
            .iter()
            .filter(|it| *function.op(it.0) == Op::Phi && it.1 > 0)
        {
            let others = function.blocks[plan.order.blocks[plan.defined_at[phi]]]
                .phis
                .iter()
                .copied();
            let is_count = |it: &Value| {
                *it != phi
                    && function.ty(*it).as_int().is_some()
                    && function.ty(*it) != Type::BOOL
                    && !self.fixpoint.tests[*it].is_empty()
            };
            for partner in others.filter(is_count).take(MOST_PARTNERS) {
                found.extend(RATIOS.iter().find_map(|&ratio| {
                    let sum = Linear::atom(phi).plus(ratio, &Linear::atom(partner));
                    let first = self.without_phis(&sum, 0, &mut { FUEL })?;
                    Some(linear.clone().plus(factor, &first).plus(-factor, &sum))
                        .filter(Linear::is_tame)
                }));
            }
        }
        found
    }

    /// What an expression equals on all ways in, without the phis of the blocks after a rank.
    fn without_phis(&self, linear: &Linear, floor: usize, fuel: &mut usize) -> Option<Linear> {
        let (plan, function) = (self.plan, self.plan.function);
        let phis = || {
            linear
                .terms
                .iter()
                .filter(|it| *function.op(it.0) == Op::Phi)
        };
        let Some(rank) = phis()
            .map(|it| plan.defined_at[it.0])
            .max()
            .filter(|&it| it > floor)
        else {
            return Some(linear.clone());
        };
        *fuel = fuel.checked_sub(1)?;
        let own = phis().filter(|it| plan.defined_at[it.0] == rank);
        let own = own.fold(Linear::default(), |sum, it| {
            sum.plus(it.1, &Linear::atom(it.0))
        });
        let mut first = None;
        for &(_, from) in &self.fixpoint.incoming[own.terms[0].0] {
            let jump = plan.steps_of(from..from + 1).end - 1;
            let passed = own
                .terms
                .iter()
                .try_fold(Linear::default(), |sum, &(phi, factor)| {
                    let argument = self.fixpoint.incoming[phi]
                        .iter()
                        .find(|it| it.1 == from)?
                        .0;
                    Some(sum.plus(factor, &self.exact_form(argument, jump, DEEPEST_FORM)))
                        .filter(Linear::is_tame)
                })?;
            if from >= rank {
                (self.fixpoint.dominates(rank, from)
                    && self.without_phis(&passed, rank, fuel)? == own)
                    .then_some(())?;
            } else {
                let before = self.without_phis(
                    &linear.clone().plus(-1, &own).plus(1, &passed),
                    floor,
                    fuel,
                )?;
                (*first.get_or_insert_with(|| before.clone()) == before).then_some(())?;
            }
        }
        first
    }

    /// An expression that a value equals in the runs that get to a step.
    pub(super) fn exact_form(&self, value: Value, step: usize, depth: usize) -> Linear {
        let function = self.plan.function;
        let expanded = function
            .affine(value)
            .filter(|_| depth > 0)
            .and_then(|operation| {
                let (all, plain) = (
                    machine(function.ty(value).as_int()?).range(),
                    substituted(&operation, |it| Some(Linear::atom(it)))?,
                );
                let fits_at = |it: usize| all.includes(&self.fixpoint.frame(it).range_of(&plain));
                (operation.is_exact()
                    || self.step_of(value).is_some_and(fits_at)
                    || all.includes(&self.span(&plain, step)))
                .then_some(())?;
                let each = (depth - 1) / operation.terms.len().max(1);
                substituted(&operation, |it| Some(self.exact_form(it, step, each)))
            });
        expanded
            .or(function.constant(value).map(Linear::constant))
            .unwrap_or_else(|| Linear::atom(value))
    }
}
