//! Conversions of values (C23 6.3).

use ambit_ir::{self as ir, CheckKind, Comparison, Condition, Op, Value};
use ambit_syntax::TokenRange;

use super::{Emitter, Operand};
use crate::source_map::CheckSite;
use crate::types::{Floating, Integer, Rank, Type, TypeKind};

impl Emitter<'_> {
    /// Converts as by assignment or by a cast. `range` is where the value was written.
    pub fn convert(&mut self, operand: Operand, to: &Type, range: TokenRange) -> Operand {
        let ty = self.types.completed(to).unqualified();
        let (from, into) = (self.function().ty(operand.value), self.ir_type(&ty));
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
        if let (TypeKind::Float(_), Some(integer)) = (&operand.ty.kind, ty.integer()) {
            let condition = match (from, integer.tracked()) {
                (ir::Type::Float(_), Some(tracked)) => Condition::Fits(operand.value, tracked),
                _ => Condition::Opaque,
            };
            let site = CheckSite::new(range, range.start, [range, range], &ty);
            self.check(CheckKind::InvalidConversion, site, condition);
        }
        // gcc extends a pointer by its sign, and Clang by zeros.
        if from == ir::Type::Pointer
            && ty
                .integer()
                .is_some_and(|it| it.bits > self.target.size_type.bits)
        {
            let own = Integer {
                signed: !self.target.is_clang,
                ..self.target.size_type
            };
            let number = self.emit(Op::Convert(operand.value), own.into());
            return self.convert(number, &ty, range);
        }
        if let Some(pointee) = operand
            .ty
            .pointee()
            .filter(|it| it.is_record() && self.is_evaluated())
            && !ty.pointee().is_some_and(Type::is_record)
            && let Some(record) = self.types.ir_record(pointee)
        {
            self.map.flows.converted.push((operand.value, record));
        }
        let converted = if from == into {
            Operand { ty, ..operand }
        } else {
            self.emit(Op::Convert(operand.value), ty)
        };
        if let Some(pointee) = converted.ty.pointee() {
            self.note_register(converted.value, pointee);
        }
        converted
    }

    /// The integer promotions.
    pub fn promote(&mut self, operand: Operand, range: TokenRange) -> Operand {
        let ty = self.target.promoted(&operand.ty);
        self.convert(operand, &ty, range)
    }

    /// The default argument promotions.
    pub fn promote_argument(&mut self, operand: Operand, range: TokenRange) -> Operand {
        let ty = match operand.ty.kind {
            TypeKind::Float(Floating::Float) => Type::of(TypeKind::Float(Floating::Double)),
            _ => self.target.promoted(&operand.ty),
        };
        self.convert(operand, &ty, range)
    }

    /// Compares a scalar with zero, giving 0 or 1 in `result`.
    pub fn compare_to_zero(
        &mut self,
        comparison: Comparison,
        operand: &Operand,
        result: ir::Type,
    ) -> Value {
        if let Some(constant) = self.float_constant(operand) {
            return self
                .builder
                .emit(Op::Int(comparison.holds(constant, 0.0).into()), result);
        }
        let ty = self.function().ty(operand.value);
        let zero = match ty {
            ir::Type::Opaque => {
                let truth = self.builder.emit(Op::Between(0, 1), result);
                self.note_operands(truth, &[operand.value]);
                return truth;
            }
            ir::Type::Float(_) => Op::Float(ir::FloatBounds::new(0.0, 0.0)),
            ir::Type::Int(_) | ir::Type::Pointer => Op::Int(0),
        };
        let zero = self.builder.emit(zero, ty);
        self.builder
            .emit(Op::Compare(comparison, operand.value, zero), result)
    }

    /// A record converts only to itself, but gcc lets a member's value become its union.
    fn convert_record(&mut self, operand: Operand, ty: Type, range: TokenRange) -> Operand {
        if operand.ty.is_record() && ty.is_record() {
            return Operand { ty, ..operand };
        }
        if !ty.is_record() {
            return self.emit(
                if ty.is_void() {
                    Op::Unknown
                } else {
                    Op::Convert(operand.value)
                },
                ty,
            );
        }
        let place = self.temporary(&ty, range);
        let address = self.address_of(&place).value;
        self.effect(Op::Havoc(vec![address, operand.value]));
        Operand { ty, value: address }
    }

    fn fold_float_conversion(&mut self, operand: &Operand, ty: &Type) -> Option<Operand> {
        match ty.kind {
            TypeKind::Int(integer) => {
                let whole = self.float_constant(operand)? as i128;
                integer
                    .tracked()?
                    .contains(whole)
                    .then(|| self.integer(whole, integer))
            }
            TypeKind::Float(_) => {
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
