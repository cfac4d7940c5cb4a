//! Judges checks on a finished fixpoint: whether a condition holds in all runs, in none, or neither.
//!
//! Each kind with conditions of its own has a [`Checker`]. The few conditions that all kinds share are
//! [`General`]'s.

mod assertion;
mod assigns;
mod dangling_pointer;
mod entry;
mod general;
mod givens;
mod invalid_conversion;
mod invalid_free;
mod invalid_shift;
mod out_of_bounds;
mod outcome;
mod registers;
mod signed_overflow;
mod uninitialized;

use ambit_contract::Need;
use ambit_ir::{Check, CheckKind, Condition, Function, Op, Value};
pub(crate) use entry::{Entry, path_of};
use general::General;
pub(crate) use givens::uncovered_separations;
pub(crate) use out_of_bounds::{gap, slack};
pub(crate) use outcome::CheckInstance;
pub use outcome::{Bounds, CallOutcome, Outcome};
pub(crate) use uninitialized::init_at;

use crate::Verdict;
use crate::deduction::Deducer;
use crate::solve::Fixpoint;
use crate::transfer::Frame;

/// The registry. A kind that has only general conditions needs no checker of its own.
fn of_kind(kind: CheckKind) -> &'static dyn Checker {
    match kind {
        CheckKind::Assertion => &assertion::Assertion,
        CheckKind::DivisionByZero => &General,
        CheckKind::SignedOverflow => &signed_overflow::SignedOverflow,
        CheckKind::InvalidShift => &invalid_shift::InvalidShift,
        CheckKind::InvalidConversion => &invalid_conversion::InvalidConversion,
        CheckKind::OutOfBounds => &out_of_bounds::OutOfBounds,
        CheckKind::NullDereference | CheckKind::UntrustedInput => &General,
        CheckKind::DanglingPointer => &dangling_pointer::DanglingPointer,
        CheckKind::InvalidFree => &invalid_free::InvalidFree,
        CheckKind::Uninitialized => &uninitialized::Uninitialized,
        // No instruction has these kinds. They have analyses of their own.
        CheckKind::Leak
        | CheckKind::DataRace
        | CheckKind::Deadlock
        | CheckKind::InvalidLock
        | CheckKind::Termination
        | CheckKind::SecretFlow => &General,
    }
}

/// Only `judge` is needed. Each default is sound, and gives something up.
pub(crate) trait Checker {
    /// The verdict, and for an access its bounds. A rule of evidence may make `unknown` a warning.
    fn judge(&self, site: &Site<'_>) -> Outcome;

    /// Whether the condition surely fails for these values of its first two operands.
    fn fails_for(
        &self,
        _function: &Function,
        _condition: Condition,
        _values: [Option<i128>; 2],
    ) -> bool {
        false
    }

    /// General conditions of which one holds wherever this one does not.
    fn negation(&self, _site: &Site<'_>) -> Option<Vec<Condition>> {
        None
    }

    /// What callers could do to make it hold, and whether nothing less would do.
    fn need(&self, _site: &Site<'_>, _entry: &Entry<'_>) -> Option<(Need, bool)> {
        None
    }

    /// Whether a refinement may prove it. `None` means that its operands decide: it may where a merge or
    /// a test has had a say in them.
    fn is_refinable(&self, _outcome: &Outcome, _function: &Function) -> Option<bool> {
        None
    }

    /// Whether a failure would do no harm here, so that it is not reported.
    fn is_harmless(&self, _site: &Site<'_>) -> bool {
        false
    }
}

/// One instruction of a check, in a state that some run reaches.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub fixpoint: &'a Fixpoint<'a>,
    pub frame: &'a Frame<'a>,
    pub instruction: Value,
    pub check: Check,
    pub condition: Condition,
}

impl<'a> Site<'a> {
    /// `None` unless the frame's step is a check.
    pub fn new(fixpoint: &'a Fixpoint<'a>, frame: &'a Frame<'a>) -> Option<Site<'a>> {
        let instruction = fixpoint.plan.instruction_at(frame.step)?;
        let Op::Check(check, condition) = *fixpoint.plan.function.op(instruction) else {
            return None;
        };
        Some(Site {
            fixpoint,
            frame,
            instruction,
            check,
            condition,
        })
    }

    pub fn checker(&self) -> &'static dyn Checker {
        checker(
            self.fixpoint.plan.function.checks[self.check],
            self.condition,
        )
    }

    pub fn judge(&self) -> Outcome {
        let operands = self.fixpoint.plan.function.op(self.instruction).operands();
        let operands = operands.iter().map(|&it| self.frame.fact(it)).collect();
        let mut outcome = Outcome {
            condition: Some(self.condition),
            operands,
            ..self.checker().judge(self)
        };
        if outcome.verdict == Verdict::Unknown && registers::settle(self) {
            (outcome.verdict, outcome.is_register) = (Verdict::Safe, true);
        }
        if outcome.verdict == Verdict::Unknown && givens::settle(self) {
            (outcome.verdict, outcome.is_by_contract) = (Verdict::Safe, true);
        }
        outcome
    }

    /// The same, with a deduction where the fixpoint is not enough.
    pub fn judge_by(&self, deducer: &mut Deducer<'_>) -> Outcome {
        let outcome = self.judge();
        match outcome.verdict == Verdict::Unknown
            && deducer.proves(self.frame.step, self.check, self.condition)
        {
            true => Outcome {
                verdict: Verdict::Safe,
                is_deduced: true,
                ..outcome
            },
            false => outcome,
        }
    }

    /// Conditions of which one holds wherever the check fails.
    pub fn failures(&self) -> Vec<Condition> {
        self.checker()
            .negation(self)
            .unwrap_or(vec![Condition::Passed])
    }
}

pub(crate) fn checker(kind: CheckKind, condition: Condition) -> &'static dyn Checker {
    match condition {
        _ if general::is_general(condition) => &General,
        // The clause of an invariant is one check with conditions of several kinds.
        Condition::Alive(_) => &dangling_pointer::DanglingPointer,
        Condition::Freeable(_) => &invalid_free::InvalidFree,
        Condition::Inside(_) => &out_of_bounds::OutOfBounds,
        Condition::Assignable(..) => &assigns::Assigns,
        _ => of_kind(kind),
    }
}
