//! Turns terms and predicates into instructions: checks where they must hold, and assumptions where they do.

mod assuming;
mod checking;

use ambit_ir::{Block, Builder, Comparison, Extent, Object, ObjectData, Op, Type, Value};
pub use checking::Checks;

use crate::{Form, Region, Term};

pub struct Speller<'a> {
    pub builder: &'a mut Builder,
    pub arguments: &'a [Value],
    pub result: Option<Value>,
    pub named: Vec<Value>,
    /// A block at whose end memory is as at the function's entry.
    pub entry: Block,
    /// The function's object for one that lasts for the whole run.
    pub object: &'a mut dyn FnMut(&mut Builder, &ObjectData) -> Object,
    /// Whether memory may change between two reads.
    pub is_unsteady: bool,
}

impl Speller<'_> {
    pub fn term(&mut self, term: &Term) -> Value {
        let op = match &*term.form {
            Form::Parameter(index) => {
                return self.or_any(self.arguments.get(*index as usize).copied(), term.ty);
            }
            Form::Result => return self.or_any(self.result, term.ty),
            Form::Named(name) => return self.or_any(self.named.get(*name).copied(), term.ty),
            Form::Old(inner) => {
                let here = self.builder.current();
                self.builder.switch_to(self.entry);
                let old = self.term(inner);
                self.builder.switch_to(here);
                return old;
            }
            Form::Int(constant) => Op::Int(*constant),
            Form::Float(bounds) => Op::Float(*bounds),
            Form::Any(bounds) => bounds.map_or(Op::Unknown, |it| Op::Between(it.0, it.1)),
            Form::Address(data) => Op::Address((self.object)(self.builder, data)),
            Form::Load(place) => {
                let mut access = place.at(self.term(&place.address));
                access.volatile |= self.is_unsteady;
                Op::Load(access)
            }
            Form::Length(_) if self.is_unsteady => {
                Op::Between(0, self.builder.function().offset_type().max() - 1)
            }
            Form::Length(string) => Op::Length(self.term(string)),
            Form::Convert(a) => Op::Convert(self.term(a)),
            Form::Offset(a, b, confinement) => Op::Offset(self.term(a), self.term(b), *confinement),
            Form::Difference(a, b) => Op::Difference(self.term(a), self.term(b)),
            Form::Least(a, b) => Op::Least(self.term(a), self.term(b)),
            Form::Binary(op, overflow, a, b) => {
                Op::Binary(*op, *overflow, self.term(a), self.term(b))
            }
            Form::Compare(comparison, a, b) => Op::Compare(*comparison, self.term(a), self.term(b)),
        };
        self.builder.emit(op, term.ty)
    }

    pub fn extent(&mut self, region: &Region, is_written: bool) -> Extent {
        let (address, size) = (self.term(&region.start), i64::from(region.size));
        let count = region.count.as_ref().map(|it| self.term(it));
        let fixed = count.and_then(|it| {
            i64::try_from(self.builder.function().constant(it)?)
                .ok()?
                .checked_mul(size)
        });
        let extent = match (count, fixed) {
            (None, _) => Extent::whole(address),
            (_, Some(bytes)) => Extent::fixed(address, bytes),
            (Some(count), _) => Extent {
                scale: size,
                ..Extent::counted(address, count, 0)
            },
        };
        Extent {
            is_written,
            ..extent
        }
    }

    /// A value that is not zero just where a comparison has an outcome.
    fn outcome(&mut self, comparison: &Term, truth: bool) -> Value {
        let value = self.term(comparison);
        if truth {
            return value;
        }
        let zero = self.builder.emit(Op::Int(0), comparison.ty);
        self.builder
            .emit(Op::Compare(Comparison::Equal, value, zero), Type::BOOL)
    }

    fn bind(&mut self, name: usize, value: Value) {
        self.named.resize(self.named.len().max(name + 1), value);
        self.named[name] = value;
    }

    fn or_any(&mut self, value: Option<Value>, ty: Type) -> Value {
        value
            .filter(|&it| self.builder.function().ty(it) == ty)
            .unwrap_or_else(|| self.builder.emit(Op::Unknown, ty))
    }
}
