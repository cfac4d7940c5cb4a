//! The result of a row.

use ambit_contract::Certainty;
use ambit_ir::{
    BinaryOp, CheckKind, Comparison, Condition, Exit, Fresh, Holds, IntType, Linkage, Name, Null,
    ObjectData, Op, Overflow, Owned, Storage, Type, Value,
};

use super::Modelled;
use super::table::{Bound, LibraryObject, Returns, Size};
use crate::transform::calls::Expander;

impl Expander<'_> {
    /// `None` where the call's type is not the row's.
    pub(super) fn modelled_result(
        &mut self,
        result: Returns,
        call: Modelled<'_>,
        ty: Type,
    ) -> Option<Value> {
        let arguments = &call.site.arguments;
        if let Returns::Resized(old, size) = result {
            return Some(self.resize(old, size, call)).filter(|_| ty == Type::Pointer);
        }
        let Type::Int(own) = ty else {
            return (ty == Type::Pointer).then(|| self.pointer_result(result, call))?;
        };
        Some(match result {
            Returns::Range {
                low,
                high,
                is_documented,
            } if own.contains(low) => {
                let limit = match high {
                    Bound::Constant(high) => Some(high),
                    Bound::Argument(index) => self.function().constant(arguments[index]),
                };
                let top = limit.unwrap_or(i128::MAX).clamp(low, own.max());
                let is_evidence = is_documented && limit.is_some();
                let value = self.builder.emit(
                    if is_evidence {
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
            Returns::Class(index, low, high) if self.function().ty(arguments[index]) == ty => {
                self.class(arguments[index], low, high, own)
            }
            Returns::Absolute(index) if self.function().ty(arguments[index]) == ty => {
                let fits = Condition::Within(arguments[index], own.min() + 1, own.max());
                self.library_check(
                    CheckKind::SignedOverflow,
                    fits,
                    index,
                    Certainty::Always,
                    true,
                );
                self.absolute(arguments[index], own)
            }
            Returns::Length(index) => self.converted(call.length(index), own),
            Returns::LengthUpTo(index, limit) => {
                let length = self.least(call.length(index), arguments[limit]);
                self.converted(length, own)
            }
            Returns::Span(index) => {
                let length = self.up_to(call.length(index), 0);
                self.converted(length, own)
            }
            _ => return None,
        })
    }

    fn pointer_result(&mut self, result: Returns, call: Modelled<'_>) -> Option<Value> {
        let (arguments, may_fail) = (&call.site.arguments, self.subject.options.malloc_may_fail);
        let offset_type = self.function().offset_type();
        Some(match result {
            Returns::Argument(index) => arguments[index],
            Returns::ArgumentOrNull(index) => self.or_null(arguments[index]),
            Returns::Into(index) => {
                let bytes = self
                    .builder
                    .emit(Op::Between(0, offset_type.max()), Type::Int(offset_type));
                call.lengths[index]
                    .into_iter()
                    .for_each(|length| self.assume_not_above(bytes, length, 0));
                let found = self
                    .builder
                    .emit(Op::Offset(arguments[index], bytes, None), Type::Pointer);
                self.or_null(found)
            }
            Returns::End(index, string) => {
                let bytes = self.converted(call.length(string), offset_type);
                self.builder
                    .emit(Op::Offset(arguments[index], bytes, None), Type::Pointer)
            }
            Returns::New(size, contents) => {
                let (size, overflows) = self.allocated_size(size, call);
                self.allocate(size, contents, may_fail || overflows)
            }
            Returns::Stack(size) => {
                let size = self.allocated_size(size, call).0;
                let allocated = self.allocate_elsewhere(size, Fresh::Nothing, false);
                // It ends with its function, which nothing here follows.
                self.effect(Op::Free {
                    pointer: allocated,
                    certain: false,
                });
                allocated
            }
            Returns::Duplicate(index, limit) => {
                let length = limit.map_or(call.length(index), |it| {
                    self.least(call.length(index), arguments[it])
                });
                let size = self.plus(length, 1);
                let to = self.allocate(size, Fresh::Nothing, may_fail);
                match limit {
                    None => self.copy_bytes(to, arguments[index], size),
                    Some(_) => self.clobber(to, Some(size), true),
                }
                self.note_string(to, length);
                to
            }
            Returns::LibraryObject(own, null) => {
                let holds = match (own, call.site.result_size) {
                    (LibraryObject::String, _) if self.may_go_stale => Holds::Unknown,
                    (LibraryObject::String, _) => Holds::String,
                    (LibraryObject::Stream, _) => Holds::Stream,
                    (LibraryObject::Record, Some(size)) => Holds::Record(size),
                    (LibraryObject::Record | LibraryObject::Other, _) => Holds::Unknown,
                };
                let null = if null == Null::Expected && self.is_repeated {
                    Null::Possible
                } else {
                    null
                };
                self.builder
                    .emit(Op::Library(Owned { holds, null }), Type::Pointer)
            }
            Returns::Opened => {
                let size = self.builder.emit(Op::Unknown, Type::Int(self.size_type()));
                self.allocate_elsewhere(size, Fresh::Anything, true)
            }
            Returns::Errno => {
                let storage = Storage::Global(Name {
                    text: "errno".into(),
                    linkage: Linkage::External,
                });
                let object = self.global(&ObjectData {
                    storage,
                    is_volatile: true,
                    ..ObjectData::local(call.site.result_size)
                });
                self.builder.emit(Op::Address(object), Type::Pointer)
            }
            _ => return None,
        })
    }

    /// With whether it surely overflows, which makes the call fail whatever the settings say.
    fn allocated_size(&mut self, size: Size, call: Modelled<'_>) -> (Value, bool) {
        let extent = self.extent(call.site.callee, size, call);
        let size = self.size_value(extent);
        let function = self.function();
        let is_constant = |it: &Value| function.constant(*it).is_some();
        (
            size,
            matches!(function.op(size), Op::Binary(..))
                && function.op(size).operands().iter().all(is_constant),
        )
    }

    /// `realloc` frees the old block where it succeeds, and may where it is asked for no bytes.
    fn resize(&mut self, index: usize, size: Size, call: Modelled<'_>) -> Value {
        let (pointer, (size, overflows)) =
            (call.site.arguments[index], self.allocated_size(size, call));
        self.check_freeable(index, call);
        let old_size = self
            .builder
            .emit(Op::Size(pointer), Type::Int(self.size_type()));
        let kept = self
            .builder
            .emit(Op::Least(old_size, size), Type::Int(self.size_type()));
        let new = self.allocate(
            size,
            Fresh::Anything,
            self.subject.options.malloc_may_fail || overflows,
        );
        self.copy_bytes(new, pointer, kept);
        if !self.tests_for_null() {
            self.effect(Op::Free {
                pointer,
                certain: false,
            });
        }
        self.on_success(|it| {
            it.effect(Op::Free {
                pointer,
                certain: true,
            })
        });
        self.on_null(|it| {
            let [keeps, frees, end] = [(); 3].map(|()| it.builder.block());
            it.builder.exit(Exit::Branch {
                condition: size,
                yes: keeps,
                no: frees,
            });
            it.builder.switch_to(frees);
            it.effect(Op::Free {
                pointer,
                certain: false,
            });
            it.builder.jump(end);
            it.builder.switch_to(keeps);
            it.builder.jump(end);
            it.builder.switch_to(end);
            it.result.copied.insert(end);
        });
        new
    }

    /// Any value under a mask that a test of the range makes, so that a test of it narrows the argument.
    fn class(&mut self, character: Value, low: i128, high: i128, ty: IntType) -> Value {
        let mut inside = |a: Option<i128>, b: Option<i128>| {
            let [a, b] = [a, b].map(|it| it.map_or(character, |it| self.integer(it, ty)));
            self.builder
                .emit(Op::Compare(Comparison::LessEqual, a, b), Type::Int(ty))
        };
        let (above, below) = (inside(Some(low), None), inside(None, Some(high)));
        let (zero, any) = (
            self.integer(0, ty),
            self.builder.emit(Op::Unknown, Type::Int(ty)),
        );
        let mut apply = |op, a, b| {
            self.builder
                .emit(Op::Binary(op, Overflow::Wraps, a, b), Type::Int(ty))
        };
        let both = apply(BinaryOp::And, above, below);
        let mask = apply(BinaryOp::Subtract, zero, both);
        apply(BinaryOp::And, any, mask)
    }

    fn absolute(&mut self, value: Value, ty: IntType) -> Value {
        let (result, [negative, positive, end]) = (
            self.builder.variable(Type::Int(ty)),
            [(); 3].map(|()| self.builder.block()),
        );
        let zero = self.integer(0, ty);
        let condition = self
            .builder
            .emit(Op::Compare(Comparison::Less, value, zero), Type::BOOL);
        self.builder.exit(Exit::Branch {
            condition,
            yes: negative,
            no: positive,
        });
        for (block, op) in [(negative, BinaryOp::Subtract), (positive, BinaryOp::Add)] {
            self.builder.switch_to(block);
            let magnitude = self.builder.emit(
                Op::Binary(op, Overflow::Undefined, zero, value),
                Type::Int(ty),
            );
            self.builder.write(result, magnitude);
            self.builder.jump(end);
        }
        self.builder.switch_to(end);
        self.builder.read(result)
    }
}
