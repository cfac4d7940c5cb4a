//! Expressions over a function's parameters, its result and memory.

use ambit_ir::{
    Access, BinaryOp, Comparison, Confinement, FloatBounds, Function, Member, ObjectData, Op,
    Overflow, Storage, Type, Value,
};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Term {
    pub ty: Type,
    pub form: Box<Form>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Form {
    Parameter(u32),
    Result,
    /// One of the values that are named around the term: by a quantifier, a step of a heap, or as a local.
    Named(usize),
    Int(i128),
    Float(FloatBounds),
    /// Any value between the bounds, or without them of the type.
    Any(Option<(i128, i128)>),
    /// Of something that lasts for the whole run.
    Address(ObjectData),
    Load(Place),
    Length(Term),
    /// The value at the function's entry.
    Old(Term),
    Convert(Term),
    Offset(Term, Term, Option<Confinement>),
    Difference(Term, Term),
    Least(Term, Term),
    Binary(BinaryOp, Overflow, Term, Term),
    Compare(Comparison, Term, Term),
}

/// A scalar in memory.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Place {
    pub address: Term,
    pub first_bit: u8,
    pub bits: u32,
    pub volatile: bool,
    pub member: Option<Member>,
}

/// Shared operands are repeated in a term, which could double its size at each level.
const LARGEST_TERM: usize = 400;

impl Term {
    pub fn new(ty: Type, form: Form) -> Term {
        Term {
            ty,
            form: Box::new(form),
        }
    }

    /// The expression that computes a value. `leaf` has the first say on each of its parts.
    pub fn of(
        function: &Function,
        value: Value,
        leaf: &mut dyn FnMut(Value) -> Option<Term>,
    ) -> Option<Term> {
        Term::within(function, value, leaf, &mut { LARGEST_TERM })
    }

    pub fn constant(&self) -> Option<i128> {
        if let Form::Int(it) = *self.form {
            Some(it)
        } else {
            None
        }
    }

    pub fn operands(&self) -> impl Iterator<Item = &Term> {
        let operands = match &*self.form {
            Form::Load(Place { address: a, .. })
            | Form::Length(a)
            | Form::Old(a)
            | Form::Convert(a) => [Some(a), None],
            Form::Offset(a, b, _)
            | Form::Difference(a, b)
            | Form::Least(a, b)
            | Form::Binary(_, _, a, b)
            | Form::Compare(_, a, b) => [Some(a), Some(b)],
            Form::Parameter(_)
            | Form::Result
            | Form::Named(_)
            | Form::Int(_)
            | Form::Float(_)
            | Form::Any(_)
            | Form::Address(_) => [None, None],
        };
        operands.into_iter().flatten()
    }

    /// Visits it and all of its parts.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Term)) {
        visit(self);
        self.operands().for_each(|it| it.walk(visit));
    }

    pub fn has(&self, is_it: &dyn Fn(&Form) -> bool) -> bool {
        is_it(&self.form) || self.operands().any(|it| it.has(is_it))
    }

    /// The same with other terms in the place of some parts.
    pub fn replaced(&self, other: &dyn Fn(&Term) -> Option<Term>) -> Term {
        let mut copy = self.clone();
        copy.replace(other);
        copy
    }

    fn replace(&mut self, other: &dyn Fn(&Term) -> Option<Term>) {
        if let Some(other) = other(self) {
            return *self = other;
        }
        match &mut *self.form {
            Form::Load(Place { address: a, .. })
            | Form::Length(a)
            | Form::Old(a)
            | Form::Convert(a) => a.replace(other),
            Form::Offset(a, b, _)
            | Form::Difference(a, b)
            | Form::Least(a, b)
            | Form::Binary(_, _, a, b)
            | Form::Compare(_, a, b) => [a, b].into_iter().for_each(|it| it.replace(other)),
            Form::Parameter(_)
            | Form::Result
            | Form::Named(_)
            | Form::Int(_)
            | Form::Float(_)
            | Form::Any(_)
            | Form::Address(_) => {}
        }
    }

    fn within(
        function: &Function,
        value: Value,
        leaf: &mut dyn FnMut(Value) -> Option<Term>,
        room: &mut usize,
    ) -> Option<Term> {
        *room = room.checked_sub(1)?;
        if let Some(term) = leaf(value) {
            return Some(term);
        }
        let mut of = |it: Value| Term::within(function, it, leaf, room);
        let form = match *function.op(value) {
            Op::Observe(_, held) if held != value => return of(held),
            Op::Parameter(index) => Form::Parameter(index),
            Op::Int(constant) => Form::Int(constant),
            Op::Float(bounds) => Form::Float(bounds),
            Op::Unknown => Form::Any(None),
            Op::Between(low, high) | Op::Documented(low, high) => Form::Any(Some((low, high))),
            Op::Address(object) => match function.objects[object].storage {
                Storage::Global(_) | Storage::Function(..) | Storage::Literal => {
                    Form::Address(function.objects[object].clone())
                }
                Storage::Local | Storage::Heap | Storage::Parameter(_) => return None,
            },
            Op::Load(access) => Form::Load(Place::like(access, of(access.address)?)),
            Op::Length(string) => Form::Length(of(string)?),
            Op::Convert(a) => Form::Convert(of(a)?),
            Op::Offset(a, b, confinement) => Form::Offset(of(a)?, of(b)?, confinement),
            Op::Difference(a, b) => Form::Difference(of(a)?, of(b)?),
            Op::Least(a, b) => Form::Least(of(a)?, of(b)?),
            Op::Binary(op, overflow, a, b) => Form::Binary(op, overflow, of(a)?, of(b)?),
            Op::Compare(comparison, a, b) => Form::Compare(comparison, of(a)?, of(b)?),
            _ => return None,
        };
        Some(Term::new(function.ty(value), form))
    }
}

impl Place {
    pub fn like(
        Access {
            first_bit,
            bits,
            volatile,
            member,
            ..
        }: Access,
        address: Term,
    ) -> Place {
        Place {
            address,
            first_bit,
            bits,
            volatile,
            member,
        }
    }

    pub fn at(&self, address: Value) -> Access {
        Access {
            address,
            first_bit: self.first_bit,
            bits: self.bits,
            volatile: self.volatile,
            member: self.member,
        }
    }
}
