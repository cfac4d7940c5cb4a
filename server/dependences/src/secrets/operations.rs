//! What each instruction does to the facts.

use ambit_contract::operator;
use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Access, BinaryOp, Comparison, Op, Overflow, Storage, Type, Value};

use super::cells::Content;
use super::facts::{Fact, Place, Taint, machine};
use super::findings::{Sink, Site};
use super::frame::Frame;

impl Frame<'_, '_> {
    /// `None` where it does not return.
    pub fn execute(&mut self, value: Value) -> Option<Fact> {
        let (ir, ty) = (self.body.ir, self.body.ir.ty(value));
        let mut fact = match *ir.op(value) {
            Op::Parameter(index) => self
                .arguments
                .get(index as usize)
                .map_or_else(|| Fact::any(ty, Taint::PUBLIC), |it| it.as_type(ty)),
            Op::Int(constant) => Fact::exactly(constant).as_type(ty),
            Op::Unknown | Op::Between(..) => self.untracked(value),
            Op::Binary(op, overflow, a, b) => self.binary(value, op, overflow, [a, b]),
            Op::Compare(comparison, a, b) => {
                compare(comparison, &self.operand(a), &self.operand(b))
            }
            Op::Convert(from) => {
                let fact = self.operand(from);
                // What travels as a number comes back as a pointer to the world.
                self.escape(&fact);
                if fact.number.is_some() {
                    fact.as_type(ty)
                } else {
                    Fact::any(ty, fact.taint)
                }
            }
            Op::Observe(_, held) => {
                let fact = self.operand(held);
                let range_of = |it: Value| self.operand(it).range();
                Fact {
                    number: fact.number.map(|it| {
                        self.outline
                            .guarded(ir.held(held), self.block, it, range_of)
                    }),
                    ..fact
                }
            }
            Op::Address(object) if ir.objects[object].storage == Storage::Local => {
                self.memory.objects.entry(Place::Local(object)).or_default();
                Fact::pointing_to(Place::Local(object))
            }
            Op::Address(object) => Fact::pointing_to(Place::Static(
                self.engine
                    .shared
                    .index_of(self.engine.program, &ir.objects[object]),
            )),
            Op::Offset(base, bytes, confinement) => {
                let (base, bytes) = (self.operand(base), self.operand(bytes));
                let allowed = confinement.and_then(|it| {
                    Interval::new(
                        it.low.into(),
                        it.high.map_or(Interval::ALL.high, i128::from),
                    )
                });
                let by = allowed
                    .and_then(|it| it.meet(&bytes.range()))
                    .unwrap_or(bytes.range());
                Fact {
                    taint: base.taint.max(bytes.taint),
                    number: None,
                    targets: base.targets.map(|it| it.moved(by)),
                    behind: base.behind,
                }
            }
            Op::Difference(a, b) | Op::Least(a, b) => {
                Fact::any(ty, self.operand(a).taint.max(self.operand(b).taint))
            }
            Op::Load(access) => {
                let address = self.address(value, access.address);
                self.load(value.as_u32(), 0, &address, access, ty)
            }
            Op::Store(access, held) => {
                let address = self.address(value, access.address);
                self.store(&address, access, &self.operand(held), ir.ty(held));
                Fact::default()
            }
            Op::Copy { to, from, size } => {
                let (to, from) = (self.address(value, to), self.address(value, from));
                self.copy(&to, &from, &self.operand(size));
                Fact::default()
            }
            Op::Fill { to, byte, size } => {
                self.fill(&self.operand(to), &self.operand(byte), &self.operand(size));
                Fact::default()
            }
            Op::Begin(_, Some(size)) => {
                self.decide(
                    Site::Instruction(size),
                    Sink::Size,
                    self.operand(size).taint,
                    size,
                );
                Fact::default()
            }

            Op::Call(ref call) => self.call(value, call)?,
            Op::Havoc(ref operands) => self.mix(operands),
            Op::Escape(pointer) => {
                self.escape(&self.operand(pointer));
                Fact::default()
            }
            Op::Length(string) => Fact::any(
                ty,
                self.read(&self.operand(string), Interval::at_least(0))
                    .taint,
            ),
            Op::Clobber { address, .. } => {
                self.write(
                    &self.operand(address),
                    Interval::at_least(0),
                    Content::anything(Taint::PUBLIC),
                    false,
                );
                Fact::default()
            }
            Op::Float(_)
            | Op::Phi
            | Op::Check(..)
            | Op::Begin(..)
            | Op::End(_)
            | Op::Loop(_)
            | Op::Round(_)
            | Op::Documented(..)
            | Op::Assume(_)
            | Op::OneOf(_)
            | Op::Given(_)
            | Op::Allocate(_)
            | Op::Free { .. }
            | Op::Library(_)
            | Op::Size(_)
            | Op::KnownLength(..)
            | Op::Written { .. } => Fact::any(ty, Taint::PUBLIC),
        };
        if ty == Type::Pointer {
            self.view(value, &mut fact);
        }
        self.mark_in_body(value, &mut fact);
        Some(fact)
    }

    /// A fixed place in a named object needs no check.
    fn address(&mut self, access: Value, address: Value) -> Fact {
        let (ir, fact, mut part) = (self.body.ir, self.operand(address), address);
        while let Op::Offset(base, bytes, _) = *ir.op(part)
            && ir.constant(bytes).is_some()
        {
            part = base;
        }
        if !matches!(ir.op(part), Op::Address(_)) {
            self.decide(
                Site::Instruction(access),
                Sink::Address,
                fact.taint,
                address,
            );
        }
        fact
    }

    fn untracked(&mut self, value: Value) -> Fact {
        if let Some(&address) = self.body.map.flows.volatile_reads.get(&value) {
            self.address(value, address);
        }
        let (ir, shared) = (self.body.ir, &self.engine.shared);
        let Some(operands) = self.body.map.flows.made_from.get(&value) else {
            // One without a type is the result of a `void` expression, or passes through a conversion.
            let is_used = ir.ty(value) != Type::Opaque || self.engine.is_variadic(self.procedure);
            return Fact::any(
                ir.ty(value),
                self.nearby.doubted().max(if is_used {
                    shared.exposed
                } else {
                    Taint::PUBLIC
                }),
            );
        };
        // A pointer without a value leads nowhere.
        if operands.is_empty() && ir.ty(value) == Type::Pointer {
            return Fact::default();
        }
        let facts: Vec<Fact> = operands.iter().map(|&it| self.operand(it)).collect();
        facts.iter().for_each(|it| self.escape(it));
        let taint = facts.iter().map(|it| it.taint).max().unwrap_or_default();
        if self.body.map.flows.divisions.contains(&value) {
            self.decide(Site::Instruction(value), Sink::Division, taint, value);
        }
        Fact::any(ir.ty(value), taint)
    }

    fn binary(
        &mut self,
        value: Value,
        op: BinaryOp,
        overflow: Overflow,
        operands: [Value; 2],
    ) -> Fact {
        let (ty, [a, b]) = (self.body.ir.ty(value), operands.map(|it| self.operand(it)));
        let taint = a.taint.max(b.taint);
        if matches!(op, BinaryOp::Divide | BinaryOp::Remainder) {
            let is_halving = b
                .constant()
                .is_some_and(|it| it > 0 && it.count_ones() == 1);
            self.decide(
                Site::Instruction(value),
                if is_halving {
                    Sink::Halving
                } else {
                    Sink::Division
                },
                taint,
                operands[usize::from(b.taint > a.taint)],
            );
        }
        let exact = ty
            .as_int()
            .filter(|it| it.bits <= 64)
            .map(machine)
            .zip(a.number.zip(b.number))
            .and_then(|(ty, (a, b))| {
                let outcome = ty.apply(operator(op), &a, &b)?;
                Some(
                    ty.keep_fitting(outcome)
                        .filter(|_| overflow == Overflow::Undefined)
                        .unwrap_or_else(|| ty.wrap(outcome)),
                )
            });
        let any = Fact::any(ty, taint);
        Fact {
            number: exact.or(any.number),
            ..any
        }
    }
}

pub(super) fn size_of(access: Access) -> Interval {
    match access.bits {
        0 => Interval::at_least(0),
        bits => Interval::exactly((u32::from(access.first_bit) + bits).div_ceil(8).into()),
    }
}

fn compare(comparison: Comparison, a: &Fact, b: &Fact) -> Fact {
    let (x, y) = (a.range(), b.range());
    let (is_equal, is_apart) = (
        x.constant().is_some() && x == y,
        x.high < y.low || y.high < x.low,
    );
    let (holds, fails) = match comparison {
        Comparison::Equal => (is_equal, is_apart),
        Comparison::NotEqual => (is_apart, is_equal),
        Comparison::Less => (x.high < y.low, x.low >= y.high),
        Comparison::LessEqual => (x.high <= y.low, x.low > y.high),
    };
    let number = Int::from(Interval {
        low: holds.into(),
        high: (!fails).into(),
    });
    Fact {
        taint: a.taint.max(b.taint),
        number: Some(number),
        ..Fact::default()
    }
}
