//! Reads and writes that do not agree with what the function takes for the end of their buffer.

use ambit_ir::{Access, Block, Check, CheckKind, Value};

use crate::finding::{Evidence, Place};
use crate::path::{Claim, Path, Read};
use crate::terms::{Form, Moment, Term};
use crate::walk::Walker;

const MOST_READS: usize = 8;
/// The most bytes that a scan is seen to step over.
const LONGEST_STEP: i128 = 3;

impl Walker<'_, '_> {
    pub fn at_stated_size(&mut self, path: &mut Path, buffer: Term, size: Term, now: Moment) {
        let owner = |it: Term| match self.terms
            [self.terms.only_atom(it).filter(|_| it.constant == 0)?]
        .form
        {
            Form::Loaded(address) => Some(address.part),
            _ => None,
        };
        if owner(buffer).is_some() && owner(buffer) == owner(size) {
            path.notes_mut().sized.push((buffer, size, now));
        }
    }

    pub fn at_access(&mut self, path: &mut Path, check: Check, address: Term) {
        if let Some(&(.., stated)) = path
            .notes
            .sized
            .iter()
            .find(|it| self.terms.sum(it.0, 1, it.1) == Some(address))
        {
            self.report(
                path,
                Place::Check(check),
                CheckKind::OutOfBounds,
                Evidence::SizeAsIndex,
                stated,
            );
        }
        if self.stack.len() == 1 {
            path.notes_mut().access = Some((check, address));
        }
    }

    pub fn at_load(&mut self, path: &mut Path, load: Value, access: Access, held: Term) {
        let Some(((check, address), element)) = path
            .notes
            .access
            .zip(self.terms.only_atom(held))
            .filter(|_| self.stack.len() == 1 && access.bits == 8)
        else {
            return;
        };
        if self.terms[element].form != Form::Loaded(address) {
            return;
        }
        let earlier = path
            .notes
            .reads
            .iter()
            .rfind(|it| it.load == load && it.is_terminator_test && it.address.part == address.part)
            .copied();
        if let Some(earlier) = earlier
            .filter(|it| (2..=LONGEST_STEP).contains(&(address.constant - it.address.constant)))
        {
            let byte = self.terms.term(earlier.element);
            let is_escape = path.range(&mut self.terms, byte).constant().is_some();
            if is_escape
                && (1..address.constant - earlier.address.constant)
                    .any(|it| self.may_end_at(path, earlier.address.plus(it)))
            {
                self.report(
                    path,
                    Place::Check(check),
                    CheckKind::OutOfBounds,
                    Evidence::OverTerminator,
                    self.now(path),
                );
            }
        }
        let guesses = path.guesses;
        let reads = &mut path.notes_mut().reads;
        reads.drain(..reads.len().saturating_sub(MOST_READS));
        reads.push(Read {
            load,
            check,
            address,
            element,
            guesses,
            is_terminator_test: false,
        });
    }

    fn may_end_at(&mut self, path: &Path, address: Term) -> bool {
        let Some((base, offset)) = self.terms.split(address) else {
            return false;
        };
        let cell = path
            .contents(base)
            .and_then(|it| it.cells.iter().find(|it| it.offset == offset));
        cell.is_none_or(|it| {
            path.decide(&mut self.terms, Claim::nonzero(it.held.term)) != Some(true)
                && self
                    .terms
                    .only_atom(it.held.term)
                    .is_some_and(|it| path.is_understood(&mut self.terms, it))
        })
    }

    /// For a guess that takes a path from one block to another.
    pub fn at_test(&mut self, path: &mut Path, from: Block, to: Block, claim: Claim) {
        let Some(&read) = path.notes.reads.last().filter(|_| self.stack.len() == 1) else {
            return;
        };
        let (order, claim) = (self.body().order.clone(), self.terms.plain(claim));
        let Some(inside) = order
            .components_around(order.rank[from])
            .next()
            .filter(|it| it.contains(&order.rank[to]))
        else {
            return;
        };
        if self.function().blocks[from]
            .exit
            .successors()
            .iter()
            .all(|&it| inside.contains(&order.rank[it]))
        {
            return;
        }
        let element = self.terms.term(read.element);
        if claim.term == element && claim.range.constant() == Some(0) && !claim.is_inside {
            path.notes_mut()
                .reads
                .last_mut()
                .into_iter()
                .for_each(|it| it.is_terminator_test = true);
        }
        // The byte has been tested and may be 0, so that only this test ends the loop.
        let is_next = path.guesses == read.guesses + 2
            && path.is_tested(&mut self.terms, read.element)
            && path
                .decide(&mut self.terms, Claim::nonzero(element))
                .is_none();
        let counter = self
            .terms
            .multiples(read.address)
            .iter()
            .find(|it| self.terms[it.0].form == Form::Counter && it.1 == 1)
            .map(|it| it.0);
        let factor = self
            .terms
            .multiples(claim.term)
            .iter()
            .find(|it| Some(it.0) == counter)
            .map(|it| it.1);
        let is_bounded_above =
            (claim.range.low < -(1 << 80)) == claim.is_inside && claim.range.constant().is_none();
        let is_head = order.rank[from] <= inside.start + 2
            && self.function().blocks[order.blocks[inside.start]]
                .body
                .contains(&read.load);
        if is_next
            && is_head
            && claim.range.constant().is_none()
            && factor.is_some_and(|it| (it > 0) == is_bounded_above)
        {
            self.report(
                path,
                Place::Check(read.check),
                CheckKind::OutOfBounds,
                Evidence::LimitAfterRead,
                self.now(path),
            );
        }
    }
}
