//! Tests that say what their author thinks can happen.

use ambit_ir::{BinaryOp, Check, CheckKind, Comparison, Op, Value};

use crate::path::Path;
use crate::terms::{Atom, Form, Moment, Term};
use crate::walk::Walker;
use crate::{Evidence, Place};

impl Walker<'_, '_> {
    pub fn at_observation(&mut self, path: &mut Path, value: Value, term: Term) {
        let is_test = term.constant == 0 && self.function().beliefs.contains(&value);
        let Some(atom) = self.terms.only_atom(term).filter(|_| is_test) else {
            return;
        };
        let test = Moment {
            at: Some(value),
            guesses: path.guesses,
        };
        if let Some(&(_, check, used)) = path.notes.followed.iter().find(|it| it.0 == atom) {
            self.report(
                path,
                Place::Check(check),
                CheckKind::NullDereference,
                Evidence::TestedLater,
                Moment {
                    guesses: used.guesses,
                    ..test
                },
            );
        }
        path.notes_mut().tested.push((atom, test));
    }

    pub fn at_untested_use(&mut self, path: &mut Path, atom: Atom, check: Check) {
        if self.stack.len() == 1 && matches!(self.terms[atom].form, Form::Loaded(_)) {
            let now = self.now(path);
            path.notes_mut().followed.push((atom, check, now));
        }
    }

    /// `a + b < a`, where `b` is not negative.
    pub fn at_comparison(&mut self, path: &Path, comparison: Comparison, values: [Value; 2]) {
        let function = self.function();
        let is_spelled = values
            .iter()
            .any(|&it| matches!(function.op(it), Op::Binary(BinaryOp::Add, ..)));
        let sides = values.map(|it| self.term(path, it));
        let Some((check, [a, b])) = path.notes.sum.filter(|_| self.stack.len() == 1) else {
            return;
        };
        let Some(sum) = self
            .terms
            .sum(a, 1, b)
            .filter(|it| it.as_constant().is_none())
        else {
            return;
        };
        for (own, added) in [(a, b), (b, a)] {
            let is_asked = match comparison {
                Comparison::Less => sides == [sum, own],
                Comparison::LessEqual => sides == [own, sum],
                _ => false,
            };
            if is_asked && is_spelled && path.range(&mut self.terms, added).low >= 0 {
                self.report(
                    path,
                    Place::Check(check),
                    CheckKind::SignedOverflow,
                    Evidence::WrappingTest,
                    self.now(path),
                );
            }
        }
    }
}
