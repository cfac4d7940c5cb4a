//! Checks that fail on a path, by a value that the program spells, allows, or takes from outside.

use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Check, CheckKind, Condition, Extent, Type, Value};

use crate::finding::{Evidence, Place};
use crate::path::{Claim, Held, Path};
use crate::terms::{Form, Term, range_of_type};
use crate::walk::Walker;

impl Walker<'_, '_> {
    /// `None` where the path cannot pass it.
    pub fn check(&mut self, path: &mut Path, check: Check, condition: Condition) -> Option<()> {
        let (function, place) = (self.function(), Place::Check(check));
        let kind = function.checks[check];
        match condition {
            Condition::Failed { .. } => None,
            Condition::NonZero(value) if kind != CheckKind::Assertion => {
                let held = self.held(path, value);
                self.at_use(path, place, held.term);
                self.check_not_zero(path, place, kind, held)
            }
            Condition::Alive(pointer) => {
                let pointer = self.term(path, pointer);
                let Some(freed) = self
                    .terms
                    .base(pointer)
                    .and_then(|it| path.contents(it)?.freed)
                else {
                    return Some(());
                };
                self.report(path, place, kind, Evidence::Freed, freed);
                None
            }
            Condition::Initialized(extent, bit_field) => {
                self.check_written(path, place, extent, bit_field)
            }
            Condition::Index {
                index,
                length,
                one_past,
                may_extend,
            } => {
                let (index, length) = (
                    self.held(path, index),
                    self.term(path, length)
                        .as_constant()
                        .filter(|_| !may_extend),
                );
                self.check_range(
                    path,
                    place,
                    kind,
                    index,
                    Interval::new(
                        0,
                        length.map_or(Interval::LIMIT, |it| it - i128::from(!one_past)),
                    )?,
                )
            }
            Condition::Shift { base, count, exact } => {
                let count = self.held(path, count);
                if let Some(places @ 8..=24) = count.term.as_constant().filter(|_| exact) {
                    self.check_shifted_byte(path, place, base, places);
                }
                self.check_range(
                    path,
                    place,
                    kind,
                    count,
                    Interval {
                        low: 0,
                        high: i128::from(function.ty(base).as_int()?.bits) - 1,
                    },
                )
            }
            Condition::Inside(extent) => {
                let (address, count) = (
                    self.term(path, extent.address),
                    extent.count.map_or(Term::of(0), |it| self.term(path, it)),
                );
                if let Some(size) =
                    self.terms
                        .sum(Term::of(extent.extra.into()), extent.scale.into(), count)
                {
                    self.check_size(path, place, address, size, None);
                }
                self.at_access(path, check, address);
                Some(())
            }
            Condition::NoOverflow(op, a, b) => {
                let operands = [a, b].map(|it| self.term(path, it));
                if op == BinaryOp::Add && self.stack.len() == 1 {
                    path.notes_mut().sum = Some((check, operands));
                }
                let product = operands[1]
                    .as_constant()
                    .filter(|_| op == BinaryOp::Multiply)
                    .and_then(|it| self.terms.sum(Term::of(0), it, operands[0]));
                if let Some(product) = product.filter(|&it| self.source(it).is_some()) {
                    self.check_range(
                        path,
                        place,
                        kind,
                        product.into(),
                        range_of_type(function.ty(a)),
                    );
                }
                Some(())
            }
            _ => Some(()),
        }
    }

    pub fn check_not_zero(
        &mut self,
        path: &mut Path,
        place: Place,
        kind: CheckKind,
        held: Held,
    ) -> Option<()> {
        let term = self
            .terms
            .base(held.term)
            .filter(|_| kind == CheckKind::NullDereference)
            .map_or(held.term, |it| self.terms.term(it));
        let known = path.decide(&mut self.terms, Claim::nonzero(term));
        if known == Some(true) {
            return Some(());
        }
        let atom = self.terms.only_atom(term);
        let evidence = match (atom, held.spelled) {
            (None, Some(spelled)) => Some((
                if kind == CheckKind::Uninitialized {
                    Evidence::Unwritten
                } else {
                    Evidence::Constant(0)
                },
                spelled,
            )),
            (None, None) => None,
            (Some(atom), _) if self.terms[atom].form == Form::Allocation => {
                self.terms[atom].source.map(|it| (Evidence::Allocation, it))
            }
            (Some(atom), _) if known.is_some() => path
                .notes
                .tested
                .iter()
                .rfind(|it| it.0 == atom)
                .map(|it| (Evidence::Tested, it.1)),
            (Some(atom), _) => self
                .source(term)
                .filter(|_| {
                    kind == CheckKind::DivisionByZero && path.is_understood(&mut self.terms, atom)
                })
                .map(|it| (Evidence::Untrusted(Some(0)), it)),
        };
        match (evidence, atom, place) {
            (Some((evidence, cause)), ..) => self.report(path, place, kind, evidence, cause),
            (None, Some(atom), Place::Check(check))
                if known.is_none() && kind == CheckKind::NullDereference =>
            {
                self.at_untested_use(path, atom, check)
            }
            _ => {}
        }
        path.assume(&mut self.terms, Claim::nonzero(term))
    }

    /// A buffer's byte can be anything.
    fn check_shifted_byte(&mut self, path: &Path, place: Place, base: Value, places: i128) {
        let (byte, all) = (
            self.term(path, base),
            range_of_type(self.function().ty(base)),
        );
        let is_free = byte.constant == 0
            && self.terms.only_atom(byte).is_some_and(|it| {
                self.terms[it].is_byte
                    && matches!(self.terms[it].form, Form::Loaded(_))
                    && path.is_understood(&mut self.terms, it)
            });
        let range = path.range(&mut self.terms, byte);
        if is_free && places % 8 == 0 && (range.low < 0 || range.high << places > all.high) {
            self.report(
                path,
                place,
                CheckKind::InvalidShift,
                Evidence::ShiftedByte(if range.low < 0 { range.low } else { range.high }),
                self.now(path),
            );
        }
    }

    fn check_written(
        &mut self,
        path: &mut Path,
        place: Place,
        extent: Extent,
        bit_field: Option<(u8, u32)>,
    ) -> Option<()> {
        let (address, (first_bit, bits)) = (
            self.term(path, extent.address),
            bit_field.map_or((0, 8 * i128::from(extent.extra)), |it| (it.0, it.1.into())),
        );
        let since = self
            .terms
            .split(address)
            .filter(|it| extent.count.is_none() && it.1.as_constant().is_some())
            .and_then(|(base, offset)| {
                path.contents(base)
                    .filter(|it| {
                        it.cells
                            .iter()
                            .all(|it| !it.overlaps(offset, first_bit, bits, true))
                    })?
                    .unwritten
            });
        // A struct with padding may be copied byte by byte.
        let is_partly_written = self
            .terms
            .base(address)
            .and_then(|it| path.contents(it))
            .is_some_and(|it| !it.cells.is_empty());
        let Some(since) = since.filter(|_| bits != 8 || !is_partly_written) else {
            return Some(());
        };
        self.report(
            path,
            place,
            CheckKind::Uninitialized,
            Evidence::Unwritten,
            since,
        );
        None
    }

    fn check_range(
        &mut self,
        path: &mut Path,
        place: Place,
        kind: CheckKind,
        held: Held,
        allowed: Interval,
    ) -> Option<()> {
        let last = self.in_last_round(path, held.term);
        if let Some(source) = self.source(last).filter(|_| {
            last != held.term
                && self
                    .terms
                    .only_atom(last)
                    .is_some_and(|it| path.is_understood(&mut self.terms, it))
        }) {
            let high = path.range(&mut self.terms, last).high;
            if high > allowed.high {
                self.report(path, place, kind, Evidence::Untrusted(Some(high)), source);
            }
        }
        let range = path.range(&mut self.terms, held.term);
        if allowed.includes(&range) {
            return Some(());
        }
        let failing = if range.high > allowed.high {
            range.high
        } else {
            range.low
        };
        let atom = self
            .terms
            .only_atom(held.term)
            .filter(|&it| path.is_understood(&mut self.terms, it));
        let evidence = match (held.spelled, atom) {
            (Some(spelled), _) => Some((Evidence::Constant(failing), spelled)),
            (_, Some(_)) if let Some(source) = self.source(held.term) => {
                Some((Evidence::Untrusted(Some(failing)), source))
            }
            (_, Some(atom)) if range.high > allowed.high && kind == CheckKind::OutOfBounds => {
                let is_masked = matches!(self.terms[atom].form, Form::Binary(BinaryOp::And, key, mask) if self.terms.only_atom(key).is_some_and(|it| self.terms[it].form == Form::Parameter) && mask.as_constant() == Some(range.high) && (range.high + 1).count_ones() == 1 && range.high < 0xff);
                let is_one_off = range.high == allowed.high + 1
                    && matches!(
                        self.terms[atom].form,
                        Form::Loaded(_) | Form::Parameter | Form::Result(_)
                    )
                    && path.notes.limits.contains(&(held.term, range.high));
                (is_masked || is_one_off).then(|| (Evidence::Allowed(failing), self.now(path)))
            }
            _ => None,
        };
        evidence
            .into_iter()
            .for_each(|(evidence, cause)| self.report(path, place, kind, evidence, cause));
        path.assume(&mut self.terms, Claim::within(held.term, allowed))
    }

    /// `room` is what is left of the member array that the address is in.
    pub fn check_size(
        &mut self,
        path: &mut Path,
        place: Place,
        address: Term,
        bytes: Term,
        room: Option<Term>,
    ) {
        let Some((base, offset)) = self.terms.split(address) else {
            return;
        };
        let size = path.contents(base).and_then(|it| it.size).or_else(|| {
            self.statics
                .get(&base)?
                .size
                .filter(|&it| it > 0)
                .map(|it| Term::of(it.into()))
        });
        let offset = self.in_last_round(path, offset);
        let left = size.and_then(|it| self.terms.sum(it, -1, offset));
        for (left, is_whole) in [(room, false), (left, true)] {
            let Some(slack) = left.and_then(|it| self.terms.sum(it, -1, bytes)) else {
                continue;
            };
            let allocated = self.terms[base]
                .source
                .filter(|_| is_whole && size.is_some_and(|it| it.as_constant().is_none()));
            match (slack.as_constant(), allocated) {
                (Some(slack @ ..0), Some(allocated)) => self.report(
                    path,
                    place,
                    CheckKind::OutOfBounds,
                    Evidence::TooSmall(-slack),
                    allocated,
                ),
                (None, _)
                    if let Some(source) = self.source(slack)
                        && size.is_none_or(|it| it.as_constant().is_some()) =>
                {
                    let is_understood = self.terms.only_atom(slack).is_some_and(|it| {
                        path.is_understood(&mut self.terms, it)
                            && self.terms[it].ty != Type::Pointer
                    });
                    if is_understood && path.range(&mut self.terms, slack).low < 0 {
                        self.report(
                            path,
                            place,
                            CheckKind::OutOfBounds,
                            Evidence::Untrusted(None),
                            source,
                        );
                    }
                }
                _ => {}
            }
        }
    }
}
