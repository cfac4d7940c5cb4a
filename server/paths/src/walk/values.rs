//! What each instruction other than a call does to a path.

use std::hash::BuildHasher;

use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Comparison, IntType, Object, Op, Overflow, Storage, Type, Value};
use rustc_hash::FxBuildHasher;

use crate::path::{Claim, Contents, Held, Path};
use crate::terms::{Atom, Form, Moment, Term, range_of_type};
use crate::walk::Walker;

impl Walker<'_, '_> {
    pub fn held(&mut self, path: &Path, value: Value) -> Held {
        match self.function().constant(value) {
            Some(constant) => Held {
                term: Term::of(constant),
                spelled: Some(self.now(path)),
            },
            None => path.get(value).unwrap_or_else(|| {
                self.terms
                    .unknown(Form::Unknown, self.function().ty(value))
                    .into()
            }),
        }
    }

    pub fn term(&mut self, path: &Path, value: Value) -> Term {
        self.held(path, value).term
    }

    /// `None` where the path ends.
    pub fn instruction(&mut self, path: &mut Path, value: Value) -> Option<()> {
        let function = self.function();
        let ty = function.ty(value);
        let held: Held = match *function.op(value) {
            Op::Int(_) | Op::Loop(_) | Op::Round(_) | Op::Given(_) | Op::Assume(_) | Op::End(_) => {
                return Some(());
            }
            Op::Parameter(index) => self.parameter(path, index, ty),
            Op::Observe(_, held) => self.held(path, held),
            Op::Check(check, condition) => return self.check(path, check, condition),
            Op::Address(object) => {
                let atom = self.object(path, object);
                self.terms.term(atom).into()
            }
            Op::Offset(base, bytes, _) => {
                let (base, bytes) = (self.held(path, base), self.term(path, bytes));
                if base.term.as_constant().is_some() {
                    base
                } else {
                    self.terms
                        .sum(base.term, 1, bytes)
                        .unwrap_or_else(|| self.somewhere_in(base.term))
                        .into()
                }
            }
            Op::Difference(a, b) => {
                let (a, b) = (self.term(path, a), self.term(path, b));
                self.terms
                    .sum(a, -1, b)
                    .unwrap_or_else(|| self.terms.unknown(Form::Unknown, ty))
                    .into()
            }
            Op::Binary(op, overflow, a, b) if let Type::Int(int) = ty => {
                let (a, b) = (self.term(path, a), self.term(path, b));
                self.binary(path, op, overflow, a, b, int)?.into()
            }
            Op::Compare(comparison, a, b) => self.compare(path, comparison, a, b, ty).into(),
            Op::Convert(a) => {
                let held = self.held(path, a);
                if (function.ty(a) == Type::Pointer) != (ty == Type::Pointer)
                    || ty.as_int().is_some_and(|it| (2..32).contains(&it.bits))
                {
                    self.give_term_away(path, held.term);
                }
                if function.ty(a) == Type::Pointer && ty != Type::Pointer {
                    self.terms
                        .base(held.term)
                        .into_iter()
                        .for_each(|it| path.contents_mut(it).unwritten = None);
                }
                self.convert(path, held, function.ty(a), ty)
            }
            Op::Load(access) => {
                let held = self.load(path, access, ty);
                self.at_load(path, value, access, held.term);
                held
            }
            Op::Store(access, stored) => {
                let held = self.held(path, stored);
                self.store(path, value, access, function.ty(stored), held);
                return Some(());
            }
            Op::Copy { to, from, size } => {
                let [to, from, size] = [to, from, size].map(|it| self.term(path, it));
                self.copy(path, to, from, Some(size));
                return Some(());
            }
            Op::Fill { to, byte, size } => {
                let [to, byte, size] = [to, byte, size].map(|it| self.term(path, it));
                self.overwrite(path, to, Some(size), byte == Term::of(0));
                return Some(());
            }
            Op::Begin(object, size) => {
                let (atom, now) = (self.object(path, object), self.now(path));
                let size = size
                    .map(|it| self.term(path, it))
                    .or(function.objects[object].size.map(|it| Term::of(it.into())));
                *path.contents_mut(atom) = Contents {
                    unwritten: Some(now),
                    size,
                    ..Contents::default()
                };
                return Some(());
            }
            ref op @ (Op::Havoc(_) | Op::Escape(_) | Op::Clobber { .. } | Op::Written { .. }) => {
                let all: Vec<Term> = op
                    .operands()
                    .iter()
                    .map(|&it| self.term(path, it))
                    .collect();
                all.iter().for_each(|&it| self.give_term_away(path, it));
                self.hand_over(path, &all, true);
                return Some(());
            }
            Op::Between(low, high) => {
                let atom = self.terms.fresh(Form::Unknown, ty);
                self.terms[atom].range = Interval { low, high };
                self.terms.term(atom).into()
            }
            _ => self.terms.unknown(Form::Unknown, ty).into(),
        };
        path.set(value, held);
        if self.stack.len() == 1
            && let Op::Observe(variable, _) = *function.op(value)
        {
            self.at_variable(path, value, variable, held.term);
            self.at_observation(path, value, held.term);
            let proved = self
                .program
                .range(value)
                .filter(|it| *it != range_of_type(ty));
            proved
                .is_none_or(|it| {
                    path.decide(&mut self.terms, Claim::within(held.term, it)) != Some(false)
                })
                .then_some(())?;
        }
        Some(())
    }

    fn parameter(&mut self, path: &mut Path, index: u32, ty: Type) -> Held {
        if let Some(&passed) = path.frame().arguments.get(index as usize) {
            return passed;
        }
        let atom = self.terms.fresh(Form::Parameter, ty);
        if self.stack.len() == 1 && self.program.untrusted(None).contains(&Some(index)) {
            self.distrust(path, atom, self.now(path));
        }
        self.terms.term(atom).into()
    }

    fn object(&mut self, path: &mut Path, object: Object) -> Atom {
        let data = &self.function().objects[object];
        let atom = match &data.storage {
            Storage::Global(name) => self.terms.shared(Form::Global(name.clone()), Type::Pointer),
            Storage::Function(name, _) => {
                return self
                    .terms
                    .shared(Form::Function(name.clone()), Type::Pointer);
            }
            Storage::Literal if data.read_only => self
                .terms
                .shared(Form::Literal(FxBuildHasher.hash_one(data)), Type::Pointer),
            _ if let Some(known) = path.frame().objects.iter().find(|it| it.0 == object) => {
                return known.1;
            }
            _ => {
                let atom = self.terms.fresh(Form::Local, Type::Pointer);
                path.frame_mut().objects.push((object, atom));
                atom
            }
        };
        if data.storage != Storage::Local {
            self.statics.insert(atom, data);
        }
        atom
    }

    pub fn somewhere_in(&mut self, pointer: Term) -> Term {
        let offset = self
            .terms
            .unknown(Form::Unknown, Type::Int(self.function().offset_type()));
        let start = self.terms.base(pointer).map(|it| self.terms.term(it));
        start
            .and_then(|it| self.terms.sum(it, 1, offset))
            .unwrap_or_else(|| self.terms.unknown(Form::Unknown, Type::Pointer))
    }

    /// Where a number came from outside.
    pub fn source(&self, term: Term) -> Option<Moment> {
        self.terms
            .only_atom(term)
            .map(|it| &self.terms[it])
            .filter(|it| it.ty != Type::Pointer)?
            .source
    }

    fn binary(
        &mut self,
        path: &Path,
        op: BinaryOp,
        overflow: Overflow,
        a: Term,
        b: Term,
        ty: IntType,
    ) -> Option<Term> {
        let [x, y] = [a, b].map(|it| {
            it.as_constant()
                .or_else(|| path.range(&mut self.terms, it).constant())
        });
        if let (Some(x), Some(y)) = (x, y) {
            return op
                .apply(
                    overflow,
                    ty.wrap(x),
                    if matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight) {
                        y
                    } else {
                        ty.wrap(y)
                    },
                    ty,
                )
                .map(Term::of);
        }
        let is_byte = |it: Term| {
            it.constant == 0
                && self
                    .terms
                    .only_atom(it)
                    .is_some_and(|it| self.terms[it].is_byte)
        };
        let is_moved = |it: Term| {
            is_byte(it)
                && matches!(self.terms.multiples(it)[..], [(atom, factor)] if factor == 256 || matches!(self.terms[atom].form, Form::Binary(BinaryOp::ShiftLeft | BinaryOp::Or | BinaryOp::Add, ..)))
        };
        let assembles = matches!(op, BinaryOp::Or | BinaryOp::Add)
            && is_byte(a)
            && is_byte(b)
            && (is_moved(a) || is_moved(b));
        let stays_byte = is_byte(a)
            && match op {
                BinaryOp::ShiftLeft => y.is_some_and(|it| it % 8 == 0),
                BinaryOp::And => y == Some(0xff),
                _ => false,
            };
        let linear = match (op, x, y) {
            _ if assembles => None,
            (BinaryOp::Add, ..) => self.terms.sum(a, 1, b),
            (BinaryOp::Subtract, ..) => self.terms.sum(a, -1, b),
            (BinaryOp::Multiply, Some(factor), _) => self.terms.sum(Term::of(0), factor, b),
            (BinaryOp::Multiply, _, Some(factor)) => self.terms.sum(Term::of(0), factor, a),
            (BinaryOp::And, Some(0), _) | (BinaryOp::And, _, Some(0)) => Some(Term::of(0)),
            (BinaryOp::Or, Some(0), _) => Some(b),
            (BinaryOp::Or, _, Some(0)) => Some(a),
            (BinaryOp::And, _, Some(mask)) => self.masked(a, mask),
            _ => None,
        };
        // Only what comes from outside is taken to wrap.
        let all = range_of_type(Type::Int(ty));
        let fits = |walker: &mut Self, it: Term| {
            overflow != Overflow::Wraps
                || (if walker.source(it).is_some() {
                    all.includes(&path.range(&mut walker.terms, it))
                } else {
                    all.meet(&path.range(&mut walker.terms, it)).is_some()
                })
        };
        if let Some(linear) = linear.filter(|&it| fits(self, it)) {
            return Some(linear);
        }
        let sources = [a, b].map(|it| self.source(it));
        let is_outer =
            (x.is_some() || sources[0].is_some()) && (y.is_some() || sources[1].is_some());
        let (source, atom) = (
            sources[0]
                .or(sources[1])
                .filter(|_| is_outer)
                .or(assembles.then(|| self.now(path))),
            self.terms.shared(Form::Binary(op, a, b), Type::Int(ty)),
        );
        (self.terms[atom].source, self.terms[atom].is_byte) = (source, assembles || stays_byte);
        Some(self.terms.term(atom))
    }

    /// The flags under a mask, after others have been set or cleared.
    fn masked(&mut self, flags: Term, mask: i128) -> Option<Term> {
        let [(atom, 1)] = self.terms.multiples(flags)[..] else {
            return None;
        };
        let (&Form::Binary(op, before, changed), 0) = (&self.terms[atom].form, flags.constant)
        else {
            return None;
        };
        match (op, changed.as_constant()? & mask) {
            (BinaryOp::Or, common) if common == mask => Some(Term::of(mask)),
            (BinaryOp::And, 0) => Some(Term::of(0)),
            (BinaryOp::Or, 0) => Some(self.under_mask(before, mask, atom)),
            (BinaryOp::And, common) if common == mask => Some(self.under_mask(before, mask, atom)),
            _ => None,
        }
    }

    fn under_mask(&mut self, flags: Term, mask: i128, like: Atom) -> Term {
        self.masked(flags, mask).unwrap_or_else(|| {
            let atom = self.terms.shared(
                Form::Binary(BinaryOp::And, flags, Term::of(mask)),
                self.terms[like].ty,
            );
            self.terms[atom].source = self.source(flags);
            self.terms.term(atom)
        })
    }

    fn compare(
        &mut self,
        path: &mut Path,
        comparison: Comparison,
        left: Value,
        right: Value,
        ty: Type,
    ) -> Term {
        let (mut a, mut b) = (self.term(path, left), self.term(path, right));
        self.at_comparison(path, comparison, [left, right]);
        match self.function().ty(left) {
            Type::Pointer if b == Term::of(0) => {
                a = self.terms.base(a).map_or(a, |it| self.terms.term(it))
            }
            Type::Pointer if a == Term::of(0) => {
                b = self.terms.base(b).map_or(b, |it| self.terms.term(it))
            }
            Type::Pointer
                if matches!(comparison, Comparison::Equal | Comparison::NotEqual)
                    && self.are_apart(a, b) =>
            {
                return Term::of((comparison == Comparison::NotEqual).into());
            }
            _ => {}
        }
        let known = self
            .terms
            .comparison(comparison, a, b)
            .and_then(|it| path.decide(&mut self.terms, it));
        known.map(|it| Term::of(it.into())).unwrap_or_else(|| {
            let atom = self.terms.shared(Form::Compare(comparison, a, b), ty);
            self.terms[atom].range = Interval { low: 0, high: 1 };
            self.terms.term(atom)
        })
    }

    /// Nothing that was there before points to a local or to a new allocation.
    fn are_apart(&self, a: Term, b: Term) -> bool {
        let is_new = |it: Atom| matches!(self.terms[it].form, Form::Local | Form::Allocation);
        let is_known = |it: Atom| {
            is_new(it) || matches!(self.terms[it].form, Form::Global(_) | Form::Function(_))
        };
        self.terms
            .base(a)
            .zip(self.terms.base(b))
            .is_some_and(|(a, b)| {
                a != b
                    && ((is_known(a) && is_known(b))
                        || (is_new(a.max(b)) && self.terms[a.max(b)].form != Form::Local))
            })
    }

    fn convert(&mut self, path: &Path, held: Held, from: Type, to: Type) -> Held {
        if let (Some(constant), Some(int), Some(_)) =
            (held.term.as_constant(), to.as_int(), from.as_int())
        {
            return Held {
                term: Term::of(int.wrap(constant)),
                ..held
            };
        }
        let (all, own) = (range_of_type(to), path.range(&mut self.terms, held.term));
        let is_kept = match (from, to) {
            (Type::Int(_), Type::Int(int)) => {
                all.includes(&own)
                    || (int.bits >= 32
                        && self.source(held.term).is_none()
                        && all.meet(&own).is_some())
            }
            _ => from == to,
        };
        if is_kept {
            return held;
        }
        let atom = self.terms.shared(Form::Convert(held.term), to);
        let is_byte = held.term.constant == 0
            && self
                .terms
                .only_atom(held.term)
                .is_some_and(|it| self.terms[it].is_byte);
        (self.terms[atom].source, self.terms[atom].is_byte) = (
            self.source(held.term).filter(|_| to.as_int().is_some()),
            is_byte,
        );
        self.terms.term(atom).into()
    }
}
