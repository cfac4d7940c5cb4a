//! Threads that are started and joined in loops: how many there are, and what each one gets for itself.

use ambit_ir::{BinaryOp, Op, Value};

use super::events::{Action, Count, Event, Own};
use super::instructions::Reader;
use super::shape::Counted;
use crate::terms::{Term, TermId};

impl Reader<'_, '_> {
    /// How often one call of the function gets to the instruction in hand, at most.
    pub(super) fn most_runs(&self) -> Option<Count> {
        let shape = &self.outline.shape;
        if !shape.is_in_loop(self.at.1) {
            return Some(Count::ONE);
        }
        shape
            .counted_around(self.at.0)
            .filter(|it| it.counter.is_entered_once)
            .and_then(|it| self.rounds(&it))
    }

    pub(super) fn join(&mut self, handle: TermId) {
        let shape = &self.outline.shape;
        let is_in_each_round = |it: &Counted| {
            it.counter
                .latches
                .iter()
                .all(|&latch| shape.graph.dominates(self.at.1, latch))
        };
        let counted = shape.counted_around(self.at.0).filter(is_in_each_round);
        match counted.and_then(|it| Some((it.exit, self.rounds(&it)?))) {
            Some((exit, count)) => {
                self.event(Action::Join {
                    handle,
                    count: Count::NONE,
                });
                self.outline.events[exit].insert(
                    0,
                    Event {
                        value: self.at.0,
                        action: Action::Join { handle, count },
                    },
                );
            }
            None => self.event(Action::Join {
                handle,
                count: Count::ONE,
            }),
        }
    }

    fn rounds(&self, counted: &Counted) -> Option<Count> {
        let (function, terms) = (self.function, &self.whole.terms);
        let (bound, extra) = match *function.op(function.held(counted.bound)) {
            // An unsigned difference may wrap.
            Op::Binary(BinaryOp::Subtract, ambit_ir::Overflow::Undefined, a, b)
                if let Some(less) = terms.constant(self.term(b)) =>
            {
                (a, -less)
            }
            _ => (counted.bound, 0),
        };
        let constant = extra + i128::from(counted.is_inclusive) - counted.counter.start?;
        let (known, step) = (terms.constant(self.term(bound)), counted.counter.step);
        Some(Count {
            term: known.is_none().then(|| self.term(bound)),
            constant: constant + known.unwrap_or(0),
            step,
        })
    }

    /// How an argument of the instruction in hand differs from one run of it to the next.
    pub(super) fn own(&self, argument: Value) -> Option<Own> {
        let (shape, terms) = (&self.outline.shape, &self.whole.terms);
        let root = self.function.base(argument);
        if self.outline.allocations.contains(&root)
            && shape.runs_once_for(self.at.0, shape.home(root))
        {
            return Some(Own::Allocation);
        }
        let (base, offset) = terms.split(self.term(argument));
        match terms[base] {
            Term::Element { index, scale, .. } => match self.own_index(index)? {
                Own::Index => Some(Own::Slice {
                    stride: scale,
                    offset,
                }),
                other => Some(other),
            },
            _ => self.own_index(self.term(argument)),
        }
    }

    fn own_index(&self, index: TermId) -> Option<Own> {
        let shape = &self.outline.shape;
        match self.whole.terms[index] {
            Term::Pointer(inner) => self.own_index(inner),
            Term::Cast(inner, ty) if ty.bits >= 32 => self.own_index(inner),
            Term::Quotient(inner, by) => self
                .counter_of(inner)
                .filter(|it| it.step.abs() < by.into())
                .map(|_| Own::Colliding),
            _ => self
                .counter_of(index)
                .filter(|it| it.is_entered_once && shape.runs_once_for(self.at.0, it.head))
                .map(|_| Own::Index),
        }
    }

    fn counter_of(&self, term: TermId) -> Option<super::shape::Counter> {
        match self.whole.terms[term] {
            Term::Value((_, value)) => self.outline.shape.counter(value),
            _ => None,
        }
    }
}
