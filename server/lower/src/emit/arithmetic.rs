//! Binary operators on values, with the checks that each needs.

use ambit_ir::{
    self as ir, BinaryOp, CheckKind, Comparison, Condition, Confinement, Op, Overflow, Value,
};
use ambit_syntax::{Node, TokenRange};

use super::places::Place;
use super::{Emitter, Operand};
use crate::source_map::CheckSite;
use crate::types::{Type, TypeKind};

/// Where an operation was written.
#[derive(Clone, Copy)]
pub(crate) struct OperatorSite {
    pub range: TokenRange,
    pub operator: u32,
    pub operands: [TokenRange; 2],
}

impl OperatorSite {
    pub fn between(whole: Node<'_>, left: Node<'_>, right: Node<'_>) -> OperatorSite {
        OperatorSite {
            range: whole.range(),
            operator: left.range().end,
            operands: [left.range(), right.range()],
        }
    }
}

impl Emitter<'_> {
    /// Applies a binary operator other than `&&`, `||` and `,`.
    pub fn binary(&mut self, operator: &str, a: Operand, b: Operand, at: OperatorSite) -> Operand {
        let op = match operator {
            "==" => return self.compare(Comparison::Equal, a, b, at),
            "!=" => return self.compare(Comparison::NotEqual, a, b, at),
            "<" => return self.compare(Comparison::Less, a, b, at),
            "<=" => return self.compare(Comparison::LessEqual, a, b, at),
            ">" => return self.compare(Comparison::Less, b, a, at),
            ">=" => return self.compare(Comparison::LessEqual, b, a, at),
            "+" => BinaryOp::Add,
            "-" => BinaryOp::Subtract,
            "*" => BinaryOp::Multiply,
            "/" => BinaryOp::Divide,
            "%" => BinaryOp::Remainder,
            "&" => BinaryOp::And,
            "|" => BinaryOp::Or,
            "^" => BinaryOp::Xor,
            "<<" => BinaryOp::ShiftLeft,
            _ => BinaryOp::ShiftRight,
        };
        match (op, a.ty.pointee().is_some(), b.ty.pointee().is_some()) {
            (BinaryOp::Subtract, true, true) => self.pointer_difference(&a, &b),
            (BinaryOp::Subtract, true, false) if b.ty.is_unknown() => {
                self.untracked(&[a, b], Type::UNKNOWN)
            }
            (BinaryOp::Add | BinaryOp::Subtract, true, false) => {
                self.pointer_offset(a, b, op == BinaryOp::Subtract, None)
            }
            (BinaryOp::Add, false, true) => self.pointer_offset(b, a, false, None),
            _ => self.arithmetic(op, a, b, at),
        }
    }

    pub fn compound_operation(
        &mut self,
        place: &Place,
        operator: &str,
        [a, b]: [Operand; 2],
        at: OperatorSite,
    ) -> Operand {
        self.in_atomic_update = place.ty.qualifiers.atomic && matches!(operator, "+" | "-");
        let new = self.binary(operator, a, b, at);
        self.in_atomic_update = false;
        new
    }

    /// Moves a pointer by a number of elements.
    pub fn pointer_offset(
        &mut self,
        pointer: Operand,
        count: Operand,
        backwards: bool,
        confinement: Option<Confinement>,
    ) -> Operand {
        let mut size = self.element_size(&pointer);
        let ty = self.function().ty(size);
        if backwards {
            let zero = self.builder.emit(Op::Int(0), ty);
            size = self.builder.emit(
                Op::Binary(BinaryOp::Subtract, Overflow::Undefined, zero, size),
                ty,
            );
        }
        let mut bytes = self
            .convert(
                count,
                &self.target.difference_type().into(),
                TokenRange::default(),
            )
            .value;
        // No object is large enough for this to overflow where the result points into it.
        if self.function().constant(size) != Some(1) {
            let wraps = self.target.conventions.pointers_wrap && confinement.is_none();
            let overflow = if wraps {
                Overflow::Wraps
            } else {
                Overflow::Undefined
            };
            bytes = self
                .builder
                .emit(Op::Binary(BinaryOp::Multiply, overflow, bytes, size), ty);
        }
        let moved = self.emit(Op::Offset(pointer.value, bytes, confinement), pointer.ty);
        if let Some(element) = moved.ty.pointee() {
            self.note_view(pointer.value, element, ir::Viewed::Element(moved.value));
        }
        moved
    }

    /// Moves an address by a number of bytes, which is unknown where the layout is.
    pub fn byte_offset(&mut self, address: Value, bytes: Option<u64>) -> Value {
        let ty = self.target.difference_type();
        let bytes = match bytes {
            Some(0) => return address,
            Some(bytes) => self.integer(bytes.into(), ty),
            None => self.unknown(ty.into()),
        };
        self.builder
            .emit(Op::Offset(address, bytes.value, None), ir::Type::Pointer)
    }

    /// A result that nothing is known of. Pointers among the operands may end up in it.
    pub fn untracked(&mut self, operands: &[Operand], ty: Type) -> Operand {
        for operand in operands {
            if self.function().ty(operand.value) == ir::Type::Pointer {
                self.effect(Op::Escape(operand.value));
            }
        }
        self.unknown(ty)
    }

    fn element_size(&mut self, pointer: &Operand) -> Value {
        let size = self.run_time_size(pointer.ty.pointee().unwrap_or(&Type::UNKNOWN));
        self.convert(
            size,
            &self.target.difference_type().into(),
            TokenRange::default(),
        )
        .value
    }

    fn pointer_difference(&mut self, a: &Operand, b: &Operand) -> Operand {
        let bytes = self.emit(
            Op::Difference(a.value, b.value),
            self.target.difference_type().into(),
        );
        let size = self.element_size(a);
        match self.function().constant(size) {
            Some(1) => bytes,
            Some(2..) => self.emit(
                Op::Binary(BinaryOp::Divide, Overflow::Wraps, bytes.value, size),
                bytes.ty,
            ),
            _ => self.computed(Op::Unknown, &[bytes.value, size], bytes.ty),
        }
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        a: Operand,
        b: Operand,
        at: OperatorSite,
    ) -> Operand {
        let int: Type = self.target.int().into();
        let pointer = [&a, &b]
            .into_iter()
            .find(|it| it.ty.pointee().is_some())
            .map(|it| it.ty.clone());
        let ty = pointer
            .or_else(|| self.exact_type(None, &a, &b, at.operator))
            .unwrap_or_else(|| self.target.common_type(&a.ty, &b.ty));
        if matches!(ty.kind, TypeKind::Vector(..)) {
            return self.computed(Op::Unknown, &[a.value, b.value], ty);
        }
        if self.ir_type(&ty) == ir::Type::Opaque || a.ty.is_record() || b.ty.is_record() {
            return self.computed(Op::Between(0, 1), &[a.value, b.value], int);
        }
        let (a, b) = (
            self.convert(a, &ty, at.operands[0]),
            self.convert(b, &ty, at.operands[1]),
        );
        match self.float_constant(&a).zip(self.float_constant(&b)) {
            Some((a, b)) => self.emit(Op::Int(comparison.holds(a, b).into()), int),
            None => self.emit(Op::Compare(comparison, a.value, b.value), int),
        }
    }

    fn arithmetic(&mut self, op: BinaryOp, a: Operand, b: Operand, at: OperatorSite) -> Operand {
        let is_shift = matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
        let ty = if is_shift {
            self.target.promoted(&a.ty)
        } else {
            self.target.common_type(&a.ty, &b.ty)
        };
        let exact = self.exact_type(Some(op), &a, &b, at.operator);
        let is_exact = exact.is_some() && may_overflow(op);
        let ty = exact.unwrap_or(ty);
        let b_type = if is_shift {
            self.target.promoted(&b.ty)
        } else {
            ty.clone()
        };
        let lane = match &ty.kind {
            TypeKind::Vector(lane, _) => lane.integer(),
            _ => ty.integer(),
        };
        let is_signed = lane.is_some_and(|integer| integer.signed);
        let checked = is_signed && !self.wraps();
        let (a, b) = (
            self.convert(a, &ty, at.operands[0]),
            self.convert(b, &b_type, at.operands[1]),
        );
        let int_types = self
            .ir_type(&ty)
            .as_int()
            .zip(self.ir_type(&b_type).as_int());
        // gcc defines a left shift into the sign bit, and programs rely on that.
        let overflow = if (checked && !is_shift) || is_exact {
            Overflow::Undefined
        } else {
            Overflow::Wraps
        };
        let constants = self.constant(&a).zip(self.constant(&b));
        let folds = int_types.zip(constants).is_some_and(|((ty, _), (a, b))| {
            let traps = is_signed && op == BinaryOp::Divide;
            op.apply(if traps { Overflow::Undefined } else { overflow }, a, b, ty)
                .is_some()
        });
        if !folds && (lane.is_some() || ty.is_unknown()) {
            for (kind, condition) in self.conditions(op, &a, &b, is_signed) {
                let site = CheckSite::new(at.range, at.operator, at.operands, &ty);
                let condition = if int_types.is_some() {
                    condition
                } else {
                    Condition::Opaque
                };
                self.check(kind, site, condition);
            }
        }
        let is_float = matches!(self.ir_type(&ty), ir::Type::Float(_));
        let apply: fn(f64, f64) -> f64 = match op {
            _ if int_types.is_some() => {
                return self.emit(Op::Binary(op, overflow, a.value, b.value), ty);
            }
            BinaryOp::Add if is_float => |a, b| a + b,
            BinaryOp::Subtract if is_float => |a, b| a - b,
            BinaryOp::Multiply if is_float => |a, b| a * b,
            BinaryOp::Divide if is_float => |a, b| a / b,
            _ => {
                let result = self.computed(Op::Unknown, &[a.value, b.value], ty);
                let divides = matches!(op, BinaryOp::Divide | BinaryOp::Remainder);
                self.map
                    .flows
                    .divisions
                    .extend(divides.then_some(result.value));
                return result;
            }
        };
        match self.float_constant(&a).zip(self.float_constant(&b)) {
            // The sign of a zero is not kept.
            Some((_, 0.0)) if op == BinaryOp::Divide => self.unknown(ty),
            Some((a, b)) if self.types.size_of(&ty) <= Some(8) => {
                self.float(apply(a, b), false, ty)
            }
            _ => self.emit(Op::Binary(op, Overflow::Wraps, a.value, b.value), ty),
        }
    }

    fn wraps(&self) -> bool {
        self.target.conventions.wraps || self.in_annotation || self.in_atomic_update
    }

    fn conditions(
        &self,
        op: BinaryOp,
        a: &Operand,
        b: &Operand,
        is_signed: bool,
    ) -> Vec<(CheckKind, Condition)> {
        let checked = is_signed && !self.wraps();
        let overflow = |op| {
            (
                CheckKind::SignedOverflow,
                Condition::NoOverflow(op, a.value, b.value),
            )
        };
        match op {
            _ if checked && may_overflow(op) => {
                vec![overflow(op)]
            }
            BinaryOp::Divide | BinaryOp::Remainder => {
                let mut conditions = vec![(CheckKind::DivisionByZero, Condition::NonZero(b.value))];
                // The least value divided by -1 traps, even with `-fwrapv`.
                if is_signed && self.constant(b).is_none_or(|divisor| divisor == -1) {
                    conditions.push(overflow(BinaryOp::Divide));
                }
                conditions
            }
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => {
                let exact = checked && op == BinaryOp::ShiftLeft;
                let condition = Condition::Shift {
                    base: a.value,
                    count: b.value,
                    exact,
                };
                vec![(CheckKind::InvalidShift, condition)]
            }
            _ => Vec::new(),
        }
    }
}

fn may_overflow(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply)
}
