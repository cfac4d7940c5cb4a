//! Calls of functions that have neither a body nor a row: only their declarations say anything.

use ambit_contract::Certainty;
use ambit_ir::{Call, CheckKind, Condition, Fresh, Name, Op, Promises, Storage, Type, Value};

use super::Expander;

impl Expander<'_> {
    pub(super) fn undefined_call(
        &mut self,
        name: &Name,
        promises: Promises,
        call: &Call,
        ty: Type,
    ) -> Value {
        let arguments = &call.arguments[..];
        let pointers: Vec<Value> = arguments
            .iter()
            .copied()
            .filter(|&it| self.function().ty(it) == Type::Pointer)
            .collect();
        for (index, &argument) in arguments.iter().enumerate().take(32) {
            if promises.non_null >> index & 1 == 1 && pointers.contains(&argument) {
                self.library_check(
                    CheckKind::NullDereference,
                    Condition::NonZero(argument),
                    index,
                    Certainty::Always,
                    false,
                );
            }
        }
        let is_constant = |it: &Value| {
            self.function().constant(*it) == Some(0)
                || self
                    .function()
                    .named_object(*it)
                    .is_some_and(|it| self.function().objects[it].storage == Storage::Literal)
        };
        let synchronizes = ambit_pointsto::synchronizes(&name.text);
        // An address can travel in an integer that is wide enough.
        let is_wide = |it: &Value| {
            self.function()
                .ty(*it)
                .as_int()
                .is_some_and(|ty| ty.bits >= self.function().pointer_bits)
                && self.function().constant(*it).is_none()
        };
        let reaches_memory = !pointers.iter().all(is_constant) || arguments.iter().any(is_wide);
        if promises.is_pure {
            pointers.iter().for_each(|&pointer| self.escape(pointer));
        } else if !self.subject.options.is_closed
            || synchronizes
            || self.subject.options.has_callbacks
        {
            self.effect(Op::Havoc(arguments.to_vec()));
        } else if reaches_memory {
            // In a closed program it touches only what its arguments reach, all of which has escaped.
            pointers.iter().for_each(|&pointer| self.escape(pointer));
            let foreign = self.builder.emit(Op::Unknown, Type::Pointer);
            self.clobber(foreign, None, false);
            self.effect(Op::Free {
                pointer: foreign,
                certain: false,
            });
        }
        self.declared_result(promises, arguments, ty)
    }

    pub(super) fn declared_result(
        &mut self,
        promises: Promises,
        arguments: &[Value],
        ty: Type,
    ) -> Value {
        let factors: Vec<usize> = promises
            .size
            .iter()
            .flatten()
            .map(|&it| it.into())
            .collect();
        let is_int = |it: &usize| {
            arguments
                .get(*it)
                .is_some_and(|&it| self.function().ty(it).as_int().is_some())
        };
        let result = if promises.allocates
            && ty == Type::Pointer
            && !factors.is_empty()
            && factors.iter().all(is_int)
        {
            let size = self.product(
                arguments[factors[0]],
                factors.get(1).map(|&it| arguments[it]),
            );
            // The allocator may keep the pointer, and nothing says that it can fail or that `free` takes it.
            let allocated = self.allocate_elsewhere(size, Fresh::Anything, false);
            self.escape(allocated);
            if promises.returns_non_null {
                allocated
            } else {
                self.or_null(allocated)
            }
        } else {
            self.builder.emit(Op::Unknown, ty)
        };
        if promises.returns_non_null && ty == Type::Pointer {
            self.effect(Op::Assume(Condition::NonZero(result)));
        }
        result
    }
}
