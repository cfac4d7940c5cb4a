//! Promotions and conversions (C23 6.3).

use ambit_ir::{self as ir, CheckKind, Comparison, Condition, Op, Value};
use ambit_syntax::TokenRange;

use crate::CheckSite;
use crate::lowerer::{Lowerer, Operand};
use crate::types::{Floating, Integer, Rank, Shape, Type};

impl Lowerer<'_> {
    /// Converts as by assignment or by a cast. `range` is where the value was written.
    pub fn convert(&mut self, operand: Operand, to: &Type, range: TokenRange) -> Operand {
        let ty = self.completed(to).unqualified();
        let (from, into) = (self.builder.function().ty(operand.value), self.ir_type(&ty));
        if ty.is_record() || operand.ty.is_record() {
            return self.convert_record(operand, ty, range);
        }
        if ty.integer().is_some_and(|it| it.rank == Rank::Bool) && from != ir::Type::BOOL {
            return Operand {
                value: self.compare_to_zero(Comparison::NotEqual, &operand, into),
                ty,
            };
        }
        if ty.is_void() {
            return self.unknown(ty);
        }
        if let Some(folded) = self.fold_float_conversion(&operand, &ty) {
            return folded;
        }
        if let (Shape::Float(_), Some(integer)) = (&operand.ty.shape, ty.integer()) {
            let condition = match (from, integer.tracked()) {
                (ir::Type::Float(_), Some(tracked)) => Condition::Fits(operand.value, tracked),
                _ => Condition::Opaque,
            };
            let site = CheckSite::new(range, range.start, [range, range], &ty);
            self.check(CheckKind::InvalidConversion, site, condition);
        }
        // gcc extends a pointer by its sign, and Clang by zeros.
        if from == ir::Type::Pointer
            && ty.integer().is_some_and(|it| it.bits > self.target.size_type.bits)
        {
            let own = Integer { signed: !self.target.is_clang, ..self.target.size_type };
            let number = self.emit(Op::Convert(operand.value), own.into());
            return self.convert(number, &ty, range);
        }
        if from == into {
            Operand { ty, ..operand }
        } else {
            self.emit(Op::Convert(operand.value), ty)
        }
    }

    pub fn promoted(&self, ty: &Type) -> Type {
        let int = self.target.int();
        match ty.integer() {
            Some(integer) if integer.rank < Rank::Int && integer.rank != Rank::Exact => {
                Integer { signed: integer.signed || integer.bits < int.bits, ..int }.into()
            }
            _ => ty.unqualified(),
        }
    }

    /// The type that a bit-field is read as. gcc does arithmetic on a wide one in its own width.
    pub fn bit_field_type(&self, declared: Integer, bits: u16) -> Integer {
        let int = self.target.int();
        match bits {
            _ if declared.rank == Rank::Exact => declared,
            _ if bits < int.bits => int,
            _ if bits == int.bits => Integer { signed: declared.signed, ..int },
            _ if bits == declared.bits || self.target.is_clang => declared,
            _ => Integer { rank: Rank::Exact, bits, ..declared },
        }
    }

    /// The default argument promotions.
    pub fn promote_argument(&mut self, operand: Operand, range: TokenRange) -> Operand {
        let ty = match operand.ty.shape {
            Shape::Float(Floating::Float) => Type::of(Shape::Float(Floating::Double)),
            _ => self.promoted(&operand.ty),
        };
        self.convert(operand, &ty, range)
    }

    /// The usual arithmetic conversions.
    pub fn common_type(&self, a: &Type, b: &Type) -> Type {
        let (a, b) = (self.promoted(a), self.promoted(b));
        match (&a.shape, &b.shape) {
            (Shape::Vector(..), _) => a,
            (_, Shape::Vector(..)) => b,
            (Shape::Complex(x), Shape::Complex(y)) => {
                Type::of(Shape::Complex(self.common_type(x, y).into()))
            }
            (Shape::Complex(x), _) => Type::of(Shape::Complex(self.common_type(x, &b).into())),
            (_, Shape::Complex(y)) => Type::of(Shape::Complex(self.common_type(&a, y).into())),
            (Shape::Float(x), Shape::Float(y)) if x < y => b,
            (Shape::Float(_), Shape::Float(_) | Shape::Int(_)) => a,
            (Shape::Int(_), Shape::Float(_)) => b,
            (Shape::Int(x), Shape::Int(y)) if x == y => a,
            (&Shape::Int(x), &Shape::Int(y)) => {
                let (low, high) = if (x.bits, x.rank) < (y.bits, y.rank) { (x, y) } else { (y, x) };
                Integer { signed: high.signed && (low.signed || high.bits > low.bits), ..high }
                    .into()
            }
            _ => Type::UNKNOWN,
        }
    }

    /// Compares a scalar with zero, giving 0 or 1 in `result`.
    pub fn compare_to_zero(
        &mut self,
        comparison: Comparison,
        operand: &Operand,
        result: ir::Type,
    ) -> Value {
        if let Some(constant) = self.float_constant(operand) {
            return self.builder.emit(Op::Int(comparison.holds(constant, 0.0).into()), result);
        }
        let ty = self.builder.function().ty(operand.value);
        let zero = match ty {
            ir::Type::Opaque => return self.builder.emit(Op::Between(0, 1), result),
            ir::Type::Float(_) => Op::Float(ir::FloatBounds::new(0.0, 0.0)),
            ir::Type::Int(_) | ir::Type::Pointer => Op::Int(0),
        };
        let zero = self.builder.emit(zero, ty);
        self.builder.emit(Op::Compare(comparison, operand.value, zero), result)
    }

    /// A record converts only to itself, but gcc lets a member's value become its union.
    fn convert_record(&mut self, operand: Operand, ty: Type, range: TokenRange) -> Operand {
        if operand.ty.is_record() && ty.is_record() {
            return Operand { ty, ..operand };
        }
        if !ty.is_record() {
            return self
                .emit(if ty.is_void() { Op::Unknown } else { Op::Convert(operand.value) }, ty);
        }
        let place = self.temporary(&ty, range);
        let address = self.address_of(&place).value;
        self.effect(Op::Havoc(vec![address, operand.value]));
        Operand { ty, value: address }
    }

    fn fold_float_conversion(&mut self, operand: &Operand, ty: &Type) -> Option<Operand> {
        match ty.shape {
            Shape::Int(integer) => {
                let whole = self.float_constant(operand)? as i128;
                integer.tracked()?.contains(whole).then(|| self.integer(whole, integer))
            }
            Shape::Float(_) => {
                // Small integers are exact in every format, so no rounding mode matters.
                let small = self
                    .constant(operand)
                    .filter(|it| it.abs() <= 1 << 24 && operand.ty.integer().is_some());
                let value = small.map(|it| it as f64).or(self.float_constant(operand))?;
                Some(self.float(value, true, ty.clone()))
            }
            _ => None,
        }
    }
}

impl CheckSite {
    pub(crate) fn new(
        range: TokenRange,
        anchor: u32,
        operands: [TokenRange; 2],
        ty: &Type,
    ) -> CheckSite {
        let int_type = ty.integer().and_then(Integer::tracked);
        CheckSite { range, anchor, operands, type_name: ty.to_string(), int_type }
    }
}
