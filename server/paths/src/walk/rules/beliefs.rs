//! Tests that say what their author thinks can happen.

use ambit_ir::{BinaryOp, Check, CheckKind, Comparison, Op, Value};

use crate::finding::{Evidence, Place};
use crate::path::{Claim, Path};
use crate::terms::{Atom, Form, Moment, Term};
use crate::walk::Walker;

/// How many operations a test is followed back through.
const DEEPEST: u8 = 4;

impl Walker<'_, '_> {
    pub fn at_observation(&mut self, path: &mut Path, value: Value, term: Term) {
        let is_test = term.constant == 0 && self.function().beliefs.contains(&value);
        let Some(atom) = self.terms.only_atom(term).filter(|_| is_test) else {
            return;
        };
        let (function, held) = (self.function(), self.function().held(value));
        let is_read_again = |check: Check| {
            matches!(function.op(held), Op::Load(_)) && function.values.values().all(|it| !matches!(it.op, Op::Check(own, ambit_ir::Condition::NonZero(used)) if own == check && function.held(function.base(used)) == held))
        };
        let test = Moment {
            at: Some(value),
            ..self.now(path)
        };
        if let Some(&(_, check, used)) = path
            .notes
            .followed
            .iter()
            .find(|it| it.0 == atom && is_read_again(it.1))
        {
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
        // The analysis weighs the tests of a variable itself.
        let is_used = |it: &ambit_ir::Instruction| matches!(it.op, Op::Check(_, ambit_ir::Condition::NonZero(used)) if function.held(function.base(used)) == held);
        if matches!(function.op(held), Op::Load(_)) && !function.values.values().any(is_used) {
            path.notes_mut().tested.push((atom, test));
        }
    }

    /// For a guess that a path has just made.
    pub fn at_guess(&mut self, path: &mut Path, claim: Claim) {
        self.note_loop_limit(path, claim);
        self.at_equality(path, claim);
        if self.is_about_memory(claim.term, DEEPEST) {
            path.notes_mut().read_at = path.guesses;
        }
        let tested = self.terms.plain(claim).term;
        let Some(atom) = self.terms.only_atom(tested) else {
            return;
        };
        if self.terms[atom].ty == ambit_ir::Type::Pointer {
            self.at_element(path, atom);
        }
        let range = path.range(&mut self.terms, tested);
        if let Form::Compared(both) = &self.terms[atom].form
            && both.len() == 2
            && range.constant() == Some(0)
        {
            both.iter()
                .filter_map(|&it| self.terms.base(it))
                .for_each(|it| path.contents_mut(it).untrusted = None);
        }
        // Whatever takes only numbers and gives a pointer is an allocator, as far as shows.
        let is_allocated = match &self.terms[atom].form {
            Form::Result(all) => {
                self.terms[atom].ty == ambit_ir::Type::Pointer
                    && !all.is_empty()
                    && all.iter().all(|it| it.as_constant().is_some())
            }
            form => *form == Form::Allocation,
        };
        if is_allocated && range.high == 0 {
            path.notes_mut().failed_at = path.guesses;
        }
        if let Some(&Form::Compare(Comparison::Less | Comparison::LessEqual, a, b)) = self
            .terms
            .only_atom(claim.term)
            .map(|it| &self.terms[it].form)
            .filter(|_| self.stack.len() == 1)
        {
            let limits = [(a, b), (b, a)]
                .into_iter()
                .filter_map(|(side, other)| Some((side, other.as_constant()?)));
            path.notes_mut().limits.extend(limits);
        }
    }

    /// What a function finds in memory is tied together in ways that only its authors know.
    fn is_about_memory(&self, term: Term, depth: u8) -> bool {
        self.terms
            .multiples(term)
            .iter()
            .any(|it| match &self.terms[it.0].form {
                Form::Loaded(_) => self.terms[it.0].source.is_none(),
                Form::Result(_) => false,
                form => {
                    depth > 0
                        && form
                            .operands()
                            .into_iter()
                            .any(|it| self.is_about_memory(it, depth - 1))
                }
            })
    }

    /// The greatest value that a loop's test lets its counter have, unless it has two such tests.
    fn note_loop_limit(&mut self, path: &mut Path, claim: Claim) -> Option<()> {
        let Claim {
            term,
            range,
            is_inside,
        } = self.terms.plain(claim);
        let &(counter, sign @ (1 | -1)) = self
            .terms
            .multiples(term)
            .iter()
            .find(|it| self.terms[it.0].form == Form::Counter)?
        else {
            return None;
        };
        let is_low_open = range.low < -(1 << 80);
        (range.constant().is_none() && (is_low_open == is_inside) == (sign > 0)).then_some(())?;
        let end = match (is_low_open, is_inside) {
            (true, true) => range.high,
            (true, false) => range.high + 1,
            (false, true) => range.low,
            (false, false) => range.low - 1,
        };
        let own = self.terms.term(counter);
        let limit = self.terms.sum(own, (-sign).into(), term.plus(-end))?;
        let counters = &mut path.notes_mut().counters;
        counters.push((
            counter,
            counters.iter().all(|it| it.0 != counter).then_some(limit),
        ));
        Some(())
    }

    /// A term as it is in the last round of a loop.
    pub fn in_last_round(&mut self, path: &Path, term: Term) -> Term {
        let counter = self
            .terms
            .multiples(term)
            .iter()
            .find(|it| self.terms[it.0].form == Form::Counter && it.1 > 0)
            .copied();
        let last = counter.and_then(|(counter, factor)| {
            let (limit, own) = (
                path.notes.counters.iter().rfind(|it| it.0 == counter)?.1?,
                self.terms.term(counter),
            );
            let rest = self.terms.sum(term, (-factor).into(), own)?;
            self.terms
                .sum(rest, factor.into(), limit)
                .filter(|_| limit.as_constant().is_none())
        });
        last.unwrap_or(term)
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
        let is_same = |a: Value, b: Value| match [a, b].map(|it| function.op(function.held(it))) {
            [Op::Load(a), Op::Load(b)] => a.member == b.member,
            _ => function.held(a) == function.held(b),
        };
        let is_spelled = [values, [values[1], values[0]]].iter().any(|&[sum, other]| matches!(*function.op(sum), Op::Binary(BinaryOp::Add, _, a, b) if is_same(a, other) || is_same(b, other)));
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
