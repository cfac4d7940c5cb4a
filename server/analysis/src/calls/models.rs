//! Applies a row of the library table at a call.

use ambit_ir::{BinaryOp, CheckKind, Condition, Extent, Fresh, IntType, Op, Overflow, Type, Value};

use super::Expander;
use super::format::{Conversion, conversions, literal};
use super::library::{Argument, Bound, Effect, Gives, Model, Size};
use crate::summary::Certainty;

/// `count · scale + extra` bytes.
#[derive(Clone, Copy)]
struct Bytes {
    count: Value,
    scale: i64,
    extra: i64,
}

impl Expander<'_> {
    /// Whether the arguments are what the model takes. A program may use a library's name otherwise.
    pub(super) fn suits_model(&self, model: &Model, arguments: &[Value]) -> bool {
        let type_of = |index: usize| arguments.get(index).map(|&it| self.function().ty(it));
        let (is_pointer, is_int) = (
            |it| type_of(it) == Some(Type::Pointer),
            |it| matches!(type_of(it), Some(Type::Int(_))),
        );
        let is_size = |size: Size| match size {
            Size::Argument(a) => is_int(a),
            Size::Product(a, b) => is_int(a) && is_int(b),
            Size::String(a) => is_pointer(a),
            Size::StringUpTo(a, b) => is_pointer(a) && is_int(b),
        };
        let takes = model.effects.iter().all(|effect| match *effect {
            Effect::Read(a, size) | Effect::Write(a, size, _) => is_pointer(a.0) && is_size(size),
            Effect::Copy(a, b, size) => is_pointer(a.0) && is_pointer(b.0) && is_size(size),
            Effect::Fill(a, b, size) => is_pointer(a.0) && is_int(b) && is_size(size),
            Effect::String(Argument(a, _))
            | Effect::Handle(Argument(a, _))
            | Effect::Scribble(Argument(a, _)) => is_pointer(a),
            Effect::Free(a, _) | Effect::Format(a) | Effect::Unbounded(a) => is_pointer(a),
            Effect::Length(a, b) | Effect::Append(a, b) => is_pointer(a) && is_pointer(b),
            Effect::Keep(_) | Effect::Scan(_) | Effect::Anything => true,
        });
        let is_bare = model.effects.is_empty();
        takes
            && !(is_bare && (0..arguments.len()).any(is_pointer))
            && match model.result {
                Gives::New(size, _) | Gives::Stack(size) => is_size(size),
                Gives::Absolute(a) | Gives::Range { high: Bound::Argument(a), .. } => is_int(a),
                _ => true,
            }
    }

    pub(super) fn apply_model(&mut self, model: &Model, arguments: &[Value], ty: Type) -> Value {
        // A string's length is measured before anything is written.
        let lengths: Vec<Option<Value>> = (0..arguments.len())
            .map(|index| measures(model, index).then(|| self.length(arguments[index])))
            .collect();
        let call = Modelled { arguments, lengths: &lengths };
        model.effects.iter().for_each(|&effect| self.apply_effect(effect, call));
        self.modelled_result(model.result, call, ty).unwrap_or_else(|| {
            // A result of another type than the model's may still be one of the pointers.
            if matches!(model.result, Gives::Argument(_) | Gives::Into(_)) {
                self.escape(arguments[0]);
            }
            self.builder.emit(Op::Unknown, ty)
        })
    }

    fn apply_effect(&mut self, effect: Effect, call: Modelled<'_>) {
        let arguments = call.arguments;
        let is_ordered = !self.unordered.contains(&self.call.0);
        match effect {
            Effect::Handle(argument) => self.check_pointer(argument, arguments, true),
            Effect::Read(argument, size) => _ = self.check_access(argument, size, call),
            Effect::String(argument) => {
                self.check_access(argument, Size::String(argument.0), call);
                let (address, count) = (arguments[argument.0], Some(call.length(argument.0)));
                let whole =
                    Condition::Initialized(Extent { address, count, scale: 1, extra: 1 }, None);
                self.library_check(
                    CheckKind::Uninitialized,
                    whole,
                    argument.0,
                    Certainty::Always,
                    true,
                );
            }
            Effect::Write(argument, size, certain) => {
                let size = self.check_bytes(argument, size, call, certain);
                self.clobber(arguments[argument.0], Some(size), certain);
            }
            Effect::Copy(to, from, size) => {
                if !matches!(size, Size::String(_)) {
                    self.check_access(from, size, call);
                }
                let (size, to, from) =
                    (self.check_access(to, size, call), arguments[to.0], arguments[from.0]);
                self.effect(if is_ordered {
                    Op::Copy { to, from, size }
                } else {
                    Op::Clobber { address: to, size: Some(size), certain: true }
                });
            }
            Effect::Fill(to, byte, size) => {
                let (size, to, byte) =
                    (self.check_access(to, size, call), arguments[to.0], arguments[byte]);
                self.effect(if is_ordered {
                    Op::Fill { to, byte, size }
                } else {
                    Op::Clobber { address: to, size: Some(size), certain: true }
                });
            }
            Effect::Scribble(argument) => {
                if !argument.1 {
                    self.check_pointer(argument, arguments, true);
                }
                self.clobber(arguments[argument.0], None, false);
            }
            Effect::Free(index, certain) => {
                self.library_check(
                    CheckKind::InvalidFree,
                    Condition::Freeable(arguments[index]),
                    index,
                    Certainty::Always,
                    true,
                );
                self.effect(Op::Free { pointer: arguments[index], certain });
            }
            Effect::Length(to, from) if is_ordered => {
                self.effect(Op::KnownLength(arguments[to], call.length(from)))
            }
            Effect::Length(..) => {}
            Effect::Append(to, from) => self.append(to, from, call),
            Effect::Keep(index) => {
                arguments.get(index).into_iter().for_each(|&pointer| self.escape(pointer))
            }
            Effect::Scan(first) => {
                let format = arguments.get(first - 1).and_then(|&it| literal(self.function(), it));
                if format.is_none_or(|text| text.iter().any(|byte| b"cs[".contains(byte))) {
                    self.leave_unbounded(first - 1);
                }
                // A conversion that is never reached writes nothing.
                for index in first..arguments.len() {
                    if self.function().ty(arguments[index]) == Type::Pointer {
                        self.check_pointer(Argument(index, true), arguments, false);
                    }
                }
                self.write_rest(&arguments[first.min(arguments.len())..]);
            }
            Effect::Unbounded(index) => self.leave_unbounded(index),
            Effect::Format(index) => {
                self.check_pointer(Argument(index, false), arguments, true);
                self.format(index, arguments);
            }
            Effect::Anything => self.effect(Op::Havoc(Vec::new())),
        }
    }

    fn modelled_result(&mut self, result: Gives, call: Modelled<'_>, ty: Type) -> Option<Value> {
        let (arguments, may_fail) = (call.arguments, self.subject.options.malloc_may_fail);
        Some(match (result, ty) {
            (Gives::Range { low, high, is_documented }, Type::Int(own)) if own.contains(low) => {
                let limit = match high {
                    Bound::Constant(high) => Some(high),
                    Bound::Argument(index) => self.function().constant(arguments[index]),
                };
                let top = limit.unwrap_or(i128::MAX).clamp(low, own.max());
                let value = self.builder.emit(
                    if is_documented && limit.is_some() {
                        Op::Documented(low, top)
                    } else {
                        Op::Between(low, top)
                    },
                    ty,
                );
                if let (Bound::Argument(index), None) = (high, limit) {
                    self.assume_not_above(value, arguments[index], 0);
                }
                value
            }
            (Gives::Absolute(index), Type::Int(own))
                if self.function().ty(arguments[index]) == ty =>
            {
                let fits = Condition::Within(arguments[index], own.min() + 1, own.max());
                self.library_check(CheckKind::SignedOverflow, fits, index, Certainty::Always, true);
                self.absolute(arguments[index], own)
            }
            (Gives::Length(index), Type::Int(own)) => self.converted(call.length(index), own),
            (Gives::Argument(index), Type::Pointer) => arguments[index],
            (Gives::Into(index), Type::Pointer) => {
                let own = self.function().offset_type();
                let bytes = self.builder.emit(Op::Between(0, own.max()), Type::Int(own));
                call.lengths[index]
                    .into_iter()
                    .for_each(|length| self.assume_not_above(bytes, length, 0));
                let found = self.builder.emit(Op::Offset(arguments[index], bytes, None), ty);
                self.or_null(found)
            }
            (Gives::New(size, contents), Type::Pointer) => {
                let size = self.bytes(size, call);
                let size = self.size_value(size);
                self.allocate(size, contents, may_fail)
            }
            (Gives::Stack(size), Type::Pointer) => {
                let size = self.bytes(size, call);
                let size = self.size_value(size);
                let allocated = self.allocate(size, Fresh::Nothing, false);
                // It is no heap memory, and ends with its function, which nothing here follows.
                self.effect(Op::Free { pointer: allocated, certain: false });
                allocated
            }
            (Gives::Duplicate(index), Type::Pointer) => {
                let size = self.size_value(Bytes { count: call.length(index), scale: 1, extra: 1 });
                let to = self.allocate(size, Fresh::Nothing, may_fail);
                self.effect(Op::Copy { to, from: arguments[index], size });
                self.effect(Op::KnownLength(to, call.length(index)));
                to
            }
            (Gives::Own(may_be_null), Type::Pointer) => {
                self.builder.emit(Op::Documented((!may_be_null).into(), 1), ty)
            }
            _ => return None,
        })
    }

    fn absolute(&mut self, value: Value, ty: IntType) -> Value {
        let (result, [negative, positive, end]) =
            (self.builder.variable(Type::Int(ty)), [(); 3].map(|()| self.builder.block()));
        let zero = self.integer(0, ty);
        let condition =
            self.builder.emit(Op::Compare(ambit_ir::Comparison::Less, value, zero), Type::BOOL);
        self.builder.exit(ambit_ir::Exit::Branch { condition, yes: negative, no: positive });
        for (block, op) in [(negative, BinaryOp::Subtract), (positive, BinaryOp::Add)] {
            self.builder.switch_to(block);
            let magnitude =
                self.builder.emit(Op::Binary(op, Overflow::Undefined, zero, value), Type::Int(ty));
            self.builder.write(result, magnitude);
            self.builder.jump(end);
        }
        self.builder.switch_to(end);
        self.builder.read(result)
    }

    fn append(&mut self, to: usize, from: usize, call: Modelled<'_>) {
        let (own, arguments) = (self.function().offset_type(), call.arguments);
        let start = self.converted(call.length(to), own);
        let address = self.builder.emit(Op::Offset(arguments[to], start, None), Type::Pointer);
        let inside = Condition::Inside(Extent {
            address,
            count: Some(call.length(from)),
            scale: 1,
            extra: 1,
        });
        self.library_check(CheckKind::OutOfBounds, inside, to, Certainty::Always, true);
        let size = self.size_value(Bytes { count: call.length(from), scale: 1, extra: 1 });
        self.effect(Op::Copy { to: address, from: arguments[from], size });
        let sum = Op::Binary(BinaryOp::Add, Overflow::Wraps, call.length(to), call.length(from));
        let length = self.builder.emit(sum, self.function().ty(size));
        self.effect(Op::KnownLength(arguments[to], length));
    }

    fn leave_unbounded(&mut self, index: usize) {
        self.library_check(
            CheckKind::OutOfBounds,
            Condition::Opaque,
            index,
            Certainty::Sometimes,
            true,
        );
    }

    fn write_rest(&mut self, arguments: &[Value]) {
        for &argument in arguments {
            if self.function().ty(argument) == Type::Pointer {
                self.clobber(argument, None, false);
            }
        }
    }

    fn format(&mut self, index: usize, arguments: &[Value]) {
        let Some(conversions) =
            literal(self.function(), arguments[index]).as_deref().and_then(conversions)
        else {
            arguments[index + 1..].iter().for_each(|&it| self.escape(it));
            return self.write_rest(&arguments[index + 1..]);
        };
        for (index, conversion) in (index + 1..arguments.len()).zip(conversions) {
            match conversion {
                _ if self.function().ty(arguments[index]) != Type::Pointer => {}
                // Common libraries print a null string as `(null)`, and programs rely on that.
                Conversion::String => self.check_pointer(Argument(index, true), arguments, true),
                Conversion::Write => self.clobber(arguments[index], None, false),
                Conversion::Pointer => self.escape(arguments[index]),
                Conversion::Value => {}
            }
        }
    }

    fn check_pointer(
        &mut self,
        Argument(index, may_be_null): Argument,
        arguments: &[Value],
        is_used: bool,
    ) {
        let certainty = if may_be_null { Certainty::Sometimes } else { Certainty::Always };
        self.library_check(
            CheckKind::NullDereference,
            Condition::NonZero(arguments[index]),
            index,
            certainty,
            is_used && !may_be_null,
        );
        self.library_check(
            CheckKind::DanglingPointer,
            Condition::Alive(arguments[index]),
            index,
            Certainty::Always,
            is_used,
        );
    }

    /// Checks an access, and gives its size. Programs pass null with a size of 0 and get away with it,
    /// so that it was not null is assumed only where bytes are surely touched.
    fn check_access(&mut self, argument: Argument, size: Size, call: Modelled<'_>) -> Value {
        self.check_bytes(argument, size, call, true)
    }

    fn check_bytes(
        &mut self,
        argument: Argument,
        size: Size,
        call: Modelled<'_>,
        is_whole: bool,
    ) -> Value {
        let bytes = self.bytes(size, call);
        let value = self.size_value(bytes);
        let constant = self.function().constant(value);
        if constant != Some(0) || !argument.1 {
            let is_used = constant > Some(0) || bytes.extra > 0;
            self.check_pointer(
                Argument(argument.0, argument.1 && !is_used),
                call.arguments,
                is_used,
            );
            let extent = Extent {
                address: call.arguments[argument.0],
                count: Some(bytes.count),
                scale: bytes.scale,
                extra: bytes.extra,
            };
            // A buffer that is smaller than its stated size overruns only if that much arrives.
            let certainty = if is_whole { Certainty::Always } else { Certainty::Likely };
            self.library_check(
                CheckKind::OutOfBounds,
                Condition::Inside(extent),
                argument.0,
                certainty,
                is_whole,
            );
        }
        value
    }

    fn bytes(&mut self, size: Size, call: Modelled<'_>) -> Bytes {
        let (arguments, ty) =
            (call.arguments, IntType { signed: false, ..self.function().offset_type() });
        let small = |it: &Self, index: usize| {
            it.function().constant(arguments[index]).and_then(|it| i32::try_from(it).ok())
        };
        let (count, scale, extra) = match size {
            Size::Argument(index) => (arguments[index], 1, 0),
            Size::String(index) => (call.length(index), 1, 1),
            Size::Product(a, b) => match (small(self, a), small(self, b)) {
                (_, Some(scale)) => (arguments[a], scale.into(), 0),
                (Some(scale), _) => (arguments[b], scale.into(), 0),
                _ => {
                    let [a, b] = [a, b].map(|index| self.converted(arguments[index], ty));
                    (
                        self.builder.emit(
                            Op::Binary(BinaryOp::Multiply, Overflow::Undefined, a, b),
                            Type::Int(ty),
                        ),
                        1,
                        0,
                    )
                }
            },
            Size::StringUpTo(string, limit) => {
                let count = self.builder.emit(Op::Unknown, Type::Int(ty));
                self.assume_not_above(count, arguments[limit], 0);
                self.assume_not_above(count, call.length(string), 1);
                (count, 1, 0)
            }
        };
        Bytes { count, scale, extra }
    }

    /// A size that overflows makes an allocation fail and an access undefined.
    fn size_value(&mut self, Bytes { count, scale, extra }: Bytes) -> Value {
        let ty = IntType { signed: false, ..self.function().offset_type() };
        let mut size = self.converted(count, ty);
        for (op, operand, neutral) in [(BinaryOp::Multiply, scale, 1), (BinaryOp::Add, extra, 0)] {
            if operand != neutral {
                let operand = self.integer(operand.into(), ty);
                size = self
                    .builder
                    .emit(Op::Binary(op, Overflow::Undefined, size, operand), Type::Int(ty));
            }
        }
        size
    }

    fn assume_not_above(&mut self, a: Value, b: Value, slack: i128) {
        self.effect(Op::Assume(Condition::Sum {
            a,
            b,
            subtract: true,
            low: -(1 << 70),
            high: slack,
        }));
    }
}

#[derive(Clone, Copy)]
struct Modelled<'a> {
    arguments: &'a [Value],
    lengths: &'a [Option<Value>],
}

impl Modelled<'_> {
    fn length(self, index: usize) -> Value {
        self.lengths[index].expect("a model reads each string whose length it uses")
    }
}

fn measures(model: &Model, index: usize) -> bool {
    model.effects.iter().any(|effect| matches!(*effect, Effect::String(Argument(own, _)) | Effect::Read(_, Size::StringUpTo(own, _)) if own == index))
}
