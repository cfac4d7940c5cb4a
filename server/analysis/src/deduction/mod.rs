//! Proves a check that a fixpoint has left open, by linear arithmetic over the values that lead to it.
//!
//! A fixpoint relates two values at a time, and forgets at each merge which way was taken. Here the failure of
//! one check is assumed, with the definitions of its operands and the tests and contracts on the way to it.
//! A merge, a wrap-around and a disjunction are cases, and each case must be contradictory.
//!
//! In SSA form that needs no renaming: each value stands for its last instance before the check. Loops enter by
//! what they keep in balance, which is shown by induction. A pointer is its address, and an access is valid
//! where it lies inside a stretch that is known to be.

mod definitions;
mod formulas;
mod goals;
mod loops;
mod premises;
mod regions;
mod search;

use std::rc::Rc;

use ambit_ir::{Check, Condition, Value};
use formulas::{Cases, Sum, Unknown};
use premises::Premise;
use regions::Memory;
use rustc_hash::FxHashMap;

use crate::solve::Fixpoint;
use crate::{Subject, Techniques};

/// How many rows the arithmetic may look at, for one question and for each value of a function. Whoever has
/// written a contract is waiting for a proof, and gets more.
const FUEL: [(usize, usize); 2] = [(4_000, 60), (200_000, 4_000)];

pub(crate) struct Deducer<'a> {
    fixpoint: &'a Fixpoint<'a>,
    /// What is left for this question, what each may take, and what is left for all.
    fuel: usize,
    share: usize,
    reserve: usize,
    steps: FxHashMap<Value, usize>,
    terms: FxHashMap<Value, Sum>,
    definitions: FxHashMap<Unknown, Rc<[Rc<Cases>]>>,
    /// For each block, by its rank.
    premises: FxHashMap<usize, Rc<[Rc<Premise>]>>,
    /// For each loop's head.
    invariants: FxHashMap<usize, Vec<Rc<Cases>>>,
    memory: Option<Rc<Memory>>,
}

impl<'a> Deducer<'a> {
    pub fn new(fixpoint: &'a Fixpoint<'a>, subject: &Subject) -> Deducer<'a> {
        let is_on = subject.declared.is_some()
            || subject
                .options
                .techniques
                .contains(Techniques::PATH_CONDITIONS);
        let (share, each) = if is_on {
            FUEL[usize::from(subject.declared.is_some())]
        } else {
            (0, 0)
        };
        let reserve = 4 * share + each * fixpoint.plan.function.values.len();
        let (steps, terms, definitions, premises, invariants) = Default::default();
        Deducer {
            fixpoint,
            fuel: 0,
            share,
            reserve,
            steps,
            terms,
            definitions,
            premises,
            invariants,
            memory: None,
        }
    }

    /// Whether a check's condition holds in all runs that get to its step.
    pub fn proves(&mut self, step: usize, check: Check, condition: Condition) -> bool {
        let Some(goal) = (self.reserve > 0)
            .then(|| self.goal(step, check, condition))
            .flatten()
        else {
            return false;
        };
        self.with_share(|it| it.refutes(step, &goal))
    }

    /// Runs one question with fuel of its own.
    fn with_share(&mut self, ask: impl FnOnce(&mut Self) -> bool) -> bool {
        let share = self.share.min(self.reserve);
        let outer = std::mem::replace(&mut self.fuel, share);
        let answer = ask(self);
        self.reserve = self
            .reserve
            .saturating_sub(share - std::mem::replace(&mut self.fuel, outer));
        answer
    }
}
