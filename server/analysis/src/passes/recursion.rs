//! A function that calls itself is analyzed on a guess at its own summary. By induction on the depth of
//! calls, a guess that the analysis confirms is true.

use std::sync::Arc;

use ambit_fixpoint::{Cycle, Widening, stabilize};
use ambit_ir::{Function, Member, Name, ObjectData};

use super::sketch;
use crate::{Body, Callee, Global, Optional, Program, Subject, Summarized, Summary};

/// How many guesses join, and how many there are at most.
const DELAY: usize = 3;
const MOST_GUESSES: usize = 12;

struct Guessing<'a> {
    analyze: &'a dyn Fn(Callee) -> Summarized,
    guess: Summary,
    result: Option<Summarized>,
    widening: Widening,
    left: usize,
}

pub(super) fn summarize(
    function: &Function,
    subject: &Subject,
    program: &dyn Program,
) -> Summarized {
    let analyze = &|own: Callee| {
        sketch(
            function,
            subject,
            &Recursive {
                program,
                name: &subject.name,
                own,
            },
        )
    };
    let calls_itself = function
        .objects
        .values()
        .any(|it| it.name() == Some(&subject.name));
    let (guess, widening) = (Summary::never_returns(), Widening::after(DELAY));
    let mut guessing = Guessing {
        analyze,
        guess,
        result: None,
        widening,
        left: MOST_GUESSES,
    };
    let is_confirmed = calls_itself && stabilize(&mut guessing).is_ok();
    guessing
        .result
        .filter(|_| is_confirmed)
        .unwrap_or_else(|| analyze(Callee::Opaque))
}

impl Cycle for Guessing<'_> {
    type Stop = ();

    fn run(&mut self) -> Result<(), ()> {
        self.left = self.left.checked_sub(1).ok_or(())?;
        let result = self
            .result
            .insert((self.analyze)(Callee::Summarized(Arc::new(
                self.guess.clone(),
            ))));
        result.contract.needs_callees = true;
        Ok(())
    }

    fn ascend(&mut self) -> Result<bool, ()> {
        let found = &self.result.as_ref().ok_or(())?.contract.summary;
        let next = self.guess.widened(found, self.widening.rise());
        Ok(std::mem::replace(&mut self.guess, next) != self.guess)
    }
}

/// A program in which one function's summary is a guess.
struct Recursive<'a> {
    program: &'a dyn Program,
    name: &'a Name,
    own: Callee,
}

impl Program for Recursive<'_> {
    fn callee(&self, name: &Name) -> Callee {
        if name == self.name {
            self.own.clone()
        } else {
            self.program.callee(name)
        }
    }

    fn unreliable_summary(&self, name: &Name) -> Option<Arc<Summary>> {
        self.program.unreliable_summary(name)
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

    fn optional(&self, member: Member) -> Option<Optional> {
        self.program.optional(member)
    }

    fn poll(&self) {
        self.program.poll();
    }
}
