//! A device's registers: what is `volatile`, and stands at a constant address.

use ambit_ir::{self as ir, Constant, Op, Value};

use super::Emitter;
use crate::types::Type;

impl Emitter<'_> {
    /// Notes what an address is used for, if it is a constant and that is volatile.
    pub(super) fn note_register(&mut self, address: Value, ty: &Type) {
        if let Some(start) = self
            .constant_address(address)
            .filter(|&it| it != 0 && self.is_evaluated())
            && (ty.innermost().is_volatile() || self.types.has_volatile_member(ty.innermost()))
            && let Some(size) = self.types.size_of(ty)
        {
            let (own, all) = (
                start..start + i128::from(size),
                &mut self.builder.function_mut().registers,
            );
            all.extend(
                (!all
                    .iter()
                    .any(|it| it.start <= own.start && own.end <= it.end))
                .then_some(own),
            );
        }
    }

    /// What a `const` pointer with static storage holds, where that is the address of registers.
    pub(super) fn register_in(&mut self, access: ir::Access, ty: &Type) -> Option<Value> {
        let (function, pointee) = (self.function(), ty.pointee()?);
        let Op::Address(object) = *function.op(access.address) else {
            return None;
        };
        let object =
            Some(&function.objects[object]).filter(|it| it.read_only && !access.volatile)?;
        let [
            ir::Initial {
                bit_offset: 0,
                value: Constant::Int(address),
                ..
            },
        ] = **object.initial.as_ref()?
        else {
            return None;
        };
        (pointee.is_volatile() || self.types.has_volatile_member(pointee)).then_some(())?;
        let value = self.builder.emit(Op::Int(address), ir::Type::Pointer);
        self.note_register(value, pointee);
        Some(value)
    }

    fn constant_address(&self, mut address: Value) -> Option<i128> {
        let (function, mut offset) = (self.function(), 0);
        loop {
            match *function.op(function.held(address)) {
                Op::Offset(base, bytes, _) => {
                    (address, offset) = (base, offset + function.constant(bytes)?)
                }

                Op::Int(start) => return Some(start + offset),
                _ => return None,
            }
        }
    }
}
