//! Functions that call themselves or each other are analyzed on guesses at their summaries. By induction on
//! the depth of calls, guesses that the analysis confirms are true.
//!
//! Results and effects are found first. The preconditions then solve a system of recursive constraints
//! (Dillig, 2011, 3.4.3): each must imply what its function needs, given that the others hold at its calls.

use std::sync::Arc;

use ambit_contract::{Declared, Summary};
use ambit_fixpoint::{Cycle, Widening, stabilize};
use ambit_ir::{Function, Name, ObjectData};
use serde::{Deserialize, Serialize};

use super::sketch;
use crate::infer::widened;
use crate::{Body, Callee, Global, Optional, Program, Subject, Summarized};

/// How many guesses join, and how many there are at most.
const DELAY: usize = 3;
const MOST_GUESSES: usize = 12;
/// How often preconditions may grow. One that follows the recursion down, as along a list, never stops.
const MOST_STRENGTHENINGS: usize = 2;

/// One function of a cycle of calls.
pub struct Member<'a> {
    pub function: &'a Function,
    pub subject: &'a Subject,
    pub program: &'a dyn Program,
}

/// What calls inside a cycle may rely on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guesses {
    pub summaries: Vec<Arc<Summary>>,
    /// Whether they have the preconditions too. Without, only a second pass holds such calls against those.
    pub have_requirements: bool,
}

/// A program in which some functions' summaries are taken for granted.
pub(super) struct Assuming<'a> {
    pub program: &'a dyn Program,
    pub own: &'a [(&'a Name, Callee)],
    pub has_contracts: bool,
}

struct Guessing<'a> {
    members: &'a [Member<'a>],
    guesses: Vec<Arc<Summary>>,
    results: Vec<Summarized>,
    widening: Widening,
    left: usize,
}

/// `None` where no guess is confirmed.
pub fn guess_together(members: &[Member<'_>]) -> Option<Guesses> {
    solve(members).map(|it| it.0)
}

pub(super) fn summarize(
    function: &Function,
    subject: &Subject,
    program: &dyn Program,
) -> Summarized {
    let members = [Member {
        function,
        subject,
        program,
    }];
    let calls_itself = function
        .objects
        .values()
        .any(|it| it.name() == Some(&subject.name))
        && matches!(program.callee(&subject.name), Callee::Opaque);
    let solved = calls_itself.then(|| solve(&members)?.1.pop()).flatten();
    solved.unwrap_or_else(|| sketch(function, subject, program))
}

fn solve(members: &[Member<'_>]) -> Option<(Guesses, Vec<Summarized>)> {
    let guesses = std::iter::repeat_n(Arc::new(Summary::never_returns()), members.len()).collect();
    let mut guessing = Guessing {
        members,
        guesses,
        results: Vec::new(),
        widening: Widening::after(DELAY),
        left: MOST_GUESSES,
    };
    stabilize(&mut guessing).ok()?;
    let Guessing {
        guesses, results, ..
    } = guessing;
    let (mut stronger, mut again) = (guesses.clone(), None::<Vec<Summarized>>);
    for round in 0..=MOST_STRENGTHENINGS {
        let found = again
            .as_ref()
            .unwrap_or(&results)
            .iter()
            .map(|it| &it.contract.summary.requirements);
        if stronger.iter().map(|it| &it.requirements).eq(found.clone()) {
            return Some((
                Guesses {
                    summaries: stronger,
                    have_requirements: true,
                },
                again.unwrap_or(results),
            ));
        }
        stronger
            .iter_mut()
            .zip(found)
            .for_each(|(guess, found)| Arc::make_mut(guess).requirements.clone_from(found));
        again = (round < MOST_STRENGTHENINGS).then(|| analyze(members, &stronger));
    }
    Some((
        Guesses {
            summaries: guesses,
            have_requirements: false,
        },
        results,
    ))
}

fn analyze(members: &[Member<'_>], guesses: &[Arc<Summary>]) -> Vec<Summarized> {
    let own: Vec<_> = members
        .iter()
        .zip(guesses)
        .map(|(it, guess)| (&it.subject.name, Callee::Summarized(Arc::clone(guess))))
        .collect();
    let analyze = |it: &Member<'_>| {
        sketch(
            it.function,
            &it.subject.without_contexts(),
            &Assuming {
                program: it.program,
                own: &own,
                has_contracts: true,
            },
        )
    };
    members.iter().map(analyze).collect()
}

impl Cycle for Guessing<'_> {
    type Stop = ();

    fn run(&mut self) -> Result<(), ()> {
        self.left = self.left.checked_sub(1).ok_or(())?;
        self.results = analyze(self.members, &self.guesses);
        Ok(())
    }

    fn ascend(&mut self) -> Result<bool, ()> {
        let how = self.widening.rise();
        let next: Vec<_> = self
            .guesses
            .iter()
            .zip(&self.results)
            .map(|(guess, it)| Arc::new(widened(guess, &it.contract.summary, how)))
            .collect();
        Ok(std::mem::replace(&mut self.guesses, next) != self.guesses)
    }
}

impl Program for Assuming<'_> {
    fn callee(&self, name: &Name) -> Callee {
        self.own
            .iter()
            .find(|it| it.0 == name)
            .map_or_else(|| self.program.callee(name), |it| it.1.clone())
    }

    fn unreliable_summary(&self, name: &Name) -> Option<Arc<Summary>> {
        self.program.unreliable_summary(name)
    }

    fn declared(&self, name: &Name) -> Option<Arc<Declared>> {
        self.program.declared(name).filter(|_| self.has_contracts)
    }

    fn body(&self, _: &Name) -> Option<Body> {
        None
    }

    fn is_allocator(&self, name: &Name) -> bool {
        self.program.is_allocator(name)
    }

    fn global(&self, object: &ObjectData) -> Global {
        self.program.global(object)
    }

    fn optional(&self, member: ambit_ir::Member) -> Option<Optional> {
        self.program.optional(member)
    }

    fn poll(&self) {
        self.program.poll();
    }
}
