//! Applies a callee's summary at a call.

use ambit_contract::{
    Affine, Assigns, Effects, Path, Returned, Root, Summary, Values, Write, admit_all,
};
use ambit_ir::{
    Access, Allocation, BinaryOp, Condition, Exit, FloatBounds, Fresh, IntType, Name, ObjectData,
    Op, Overflow, Storage, Type, Value,
};

use super::Expander;
use crate::options::Pass;

/// The values that a function may have grown to and still replay a heap, in each pass.
const LARGEST_REPLAYER: [usize; 2] = [200, 6_000];

impl Expander<'_> {
    pub(super) fn instantiate(
        &mut self,
        name: &Name,
        summary: &Summary,
        assigns: Option<&Assigns>,
        arguments: &[Value],
        ty: Type,
    ) -> Value {
        self.check_requirements(name, summary, arguments);
        // A size is about what the callee was entered with, so it is read before anything is written.
        let unsigned = IntType {
            signed: false,
            ..self.function().offset_type()
        };
        let entered = match &summary.result {
            Returned::Fresh { size: Ok(size), .. } => Some(self.affine(size, arguments, unsigned)),
            _ => None,
        };
        // Details are for the second pass, and for a function's guesses at itself.
        let is_alone =
            !self.unordered.contains(&self.call.0) && !self.has_siblings.contains(&self.call.0);
        let is_detailed = (self.pass == Pass::Second || *name == self.subject.name)
            && !self.function().has_hidden_paths
            && (is_alone
                || (!summary.effects.changes_memory()
                    && admit_all(&summary.parameters, &summary.cases)));
        self.result.has_inlined |=
            is_detailed && ty.as_int().is_some() && !summary.cases.is_empty();
        // A small caller takes a heap in its first pass too, so that it can have one of its own.
        let has_room = self.function().values.len()
            < LARGEST_REPLAYER[usize::from(
                self.pass == Pass::Second || matches!(summary.result, Returned::Fresh { .. }),
            )];
        if let Some(heap) = summary.heap.as_ref().filter(|_| {
            assigns.is_none() && is_alone && has_room && !self.function().has_hidden_paths
        }) {
            summary
                .effects
                .captures
                .iter()
                .for_each(|&it| self.escape(arguments[it as usize]));
            return self.replay(name, heap, arguments, ty);
        }
        let by_cases = is_alone
            && !self.function().has_hidden_paths
            && self.split_by_cases(summary, arguments);
        if let Some(assigns) = assigns {
            self.write_assigned(assigns, arguments, ty);
        }
        self.apply_effects(&summary.effects, assigns.is_some(), arguments);
        self.free_parameters(
            if by_cases {
                &[]
            } else {
                &summary.effects.frees
            },
            arguments,
        );
        if summary.may_stop && !summary.effects.does_anything {
            let [stop, go_on] = [(); 2].map(|()| self.builder.block());
            self.builder.exit(Exit::Choice(vec![stop, go_on]));
            self.builder.switch_to(go_on);
        }
        match &summary.result {
            // An operand beside the call may run first, so it must not look unreachable.
            Returned::Never if self.has_siblings.contains(&self.call.0) => {
                self.builder.emit(Op::Unknown, ty)
            }
            Returned::Never => {
                self.builder.exit(Exit::Stop);
                let dead = self.builder.block();
                self.builder.switch_to(dead);
                self.builder.emit(Op::Unknown, ty)
            }
            _ if ty == Type::Opaque => self.builder.emit(Op::Unknown, ty),
            Returned::Value(fact, gaps) => {
                let result = match &summary.cases[..] {
                    cases @ [_, ..] if is_detailed && ty.as_int().is_some() => {
                        self.choose_case(cases, arguments, ty)
                    }
                    _ => self.value_with(fact, ty),
                };
                // A gap narrows the argument too, by the runs that return.
                let is_first = !self.has_siblings.contains(&self.call.0);
                for &(parameter, gap) in gaps.iter().filter(|_| is_first) {
                    let (b, low, high) = (arguments[parameter as usize], gap.low, gap.high);
                    self.effect(Op::Assume(Condition::Sum {
                        a: result,
                        b,
                        subtract: true,
                        low,
                        high,
                    }));
                }
                result
            }
            Returned::Argument {
                parameter,
                offset,
                may_be_null,
            } => {
                let bytes = self.value_with(
                    &Values::Int(*offset),
                    Type::Int(self.function().offset_type()),
                );
                let moved = self.builder.emit(
                    Op::Offset(arguments[*parameter as usize], bytes, None),
                    Type::Pointer,
                );
                if *may_be_null {
                    self.or_null(moved)
                } else {
                    moved
                }
            }
            Returned::Fresh {
                size,
                contents,
                may_fail,
            } => {
                let size = entered.unwrap_or_else(|| {
                    let range = size
                        .as_ref()
                        .err()
                        .map_or(Values::Any, |&it| Values::Int(it));
                    self.value_with(&range, Type::Int(unsigned))
                });
                self.allocate(size, *contents, *may_fail)
            }
            Returned::Dangling => {
                let object = self.builder.object(ObjectData::local(None));
                self.builder.emit(Op::Address(object), Type::Pointer)
            }
        }
    }

    pub(super) fn allocate(&mut self, size: Value, contents: Fresh, may_fail: bool) -> Value {
        let object = self.builder.object(ObjectData {
            storage: Storage::Heap,
            ..ObjectData::local(None)
        });
        self.builder.emit(
            Op::Allocate(Allocation {
                object,
                size,
                contents,
                may_fail,
            }),
            Type::Pointer,
        )
    }

    /// Memory that `free` may not take.
    pub(super) fn allocate_elsewhere(
        &mut self,
        size: Value,
        contents: Fresh,
        may_fail: bool,
    ) -> Value {
        let data = ObjectData {
            storage: Storage::Heap,
            has_other_allocator: true,
            ..ObjectData::local(None)
        };
        let object = self.builder.object(data);
        self.builder.emit(
            Op::Allocate(Allocation {
                object,
                size,
                contents,
                may_fail,
            }),
            Type::Pointer,
        )
    }

    /// A pointer or null. The null is no constant of the program's, so it is no evidence.
    pub(super) fn or_null(&mut self, pointer: Value) -> Value {
        let (result, [found, missing, end]) = (
            self.builder.variable(Type::Pointer),
            [(); 3].map(|()| self.builder.block()),
        );
        self.builder.exit(Exit::Choice(vec![found, missing]));
        for (block, op) in [(found, None), (missing, Some(Op::Between(0, 0)))] {
            self.builder.switch_to(block);
            let value = op.map_or(pointer, |null| self.builder.emit(null, Type::Pointer));
            self.builder.write(result, value);
            self.builder.jump(end);
        }
        self.builder.switch_to(end);
        self.builder.read(result)
    }

    pub(super) fn offset(&mut self, pointer: Value, bytes: i64) -> Value {
        let bytes = self.integer(bytes.into(), self.function().offset_type());
        self.builder
            .emit(Op::Offset(pointer, bytes, None), Type::Pointer)
    }

    pub(super) fn integer(&mut self, value: i128, ty: IntType) -> Value {
        self.builder.emit(Op::Int(ty.wrap(value)), Type::Int(ty))
    }

    pub(super) fn converted(&mut self, value: Value, ty: IntType) -> Value {
        if self.function().ty(value) == Type::Int(ty) {
            value
        } else {
            self.builder.emit(Op::Convert(value), Type::Int(ty))
        }
    }

    pub(super) fn length(&mut self, string: Value) -> Value {
        let ty = Type::Int(IntType {
            signed: false,
            ..self.function().offset_type()
        });
        self.builder.emit(
            if self.is_unsteady(string) {
                Op::Between(0, self.function().offset_type().max() - 1)
            } else {
                Op::Length(string)
            },
            ty,
        )
    }

    /// Whether what a pointer points to may change while the call starts.
    pub(super) fn is_unsteady(&self, pointer: Value) -> bool {
        self.unordered.contains(&self.call.0)
            || self.function().has_hidden_paths
            || self.is_volatile(pointer)
    }

    /// An operand of `Least`, spelled as a row of the library would.
    fn size_from(&mut self, size: &Affine, arguments: &[Value]) -> Value {
        let ty = self.size_type();
        let Some((path, 1)) = &size.term else {
            return self.affine(size, arguments, ty);
        };
        let value = self.path(path, arguments);
        let value = self.converted(value, ty);
        self.plus(value, size.constant.into())
    }

    /// Where its writes `are_forgotten` already, only what they leave is learned.
    fn apply_effects(&mut self, effects: &Effects, are_forgotten: bool, arguments: &[Value]) {
        effects
            .captures
            .iter()
            .for_each(|&parameter| self.escape(arguments[parameter as usize]));
        if effects.does_anything && !are_forgotten {
            self.effect(Op::Havoc(Vec::new()));
        } else if effects.writes_foreign || effects.frees_foreign {
            let foreign = self.builder.emit(Op::Unknown, Type::Pointer);
            if effects.writes_foreign && !are_forgotten {
                self.clobber(foreign, None, false);
            }
            if effects.frees_foreign {
                self.effect(Op::Free {
                    pointer: foreign,
                    certain: false,
                });
            }
        }
        // Arguments may overlap, so all that is written is forgotten before any of it is learned.
        let is_ordered = !self.unordered.contains(&self.call.0);
        for learning in [false, true]
            .into_iter()
            .filter(|&learning| is_ordered || !learning)
        {
            for write in &effects.writes {
                let first = self.function().values.len() as u32;
                let base = match &write.root {
                    Root::Parameter(parameter) => arguments[*parameter as usize],
                    Root::Global(data) => {
                        let object = self.global(data);
                        self.builder.emit(Op::Address(object), Type::Pointer)
                    }
                };
                if !learning {
                    self.copy_unknown(base, &write.unwritten);
                }
                match (learning, &write.ranges) {
                    (false, _) if are_forgotten => {}
                    (false, None) => self.clobber(base, None, false),
                    (false, Some(ranges)) => ranges
                        .iter()
                        .for_each(|range| self.clobber_range(base, range)),
                    (true, _) => self.learn(base, write),
                }
                if matches!(write.root, Root::Global(_)) {
                    self.result
                        .callee_writes
                        .extend((first..self.function().values.len() as u32).map(Value::from_u32));
                }
            }
        }
    }

    pub(super) fn free_parameters(&mut self, frees: &[(u32, bool)], arguments: &[Value]) {
        for &(parameter, certain) in frees {
            self.effect(Op::Free {
                pointer: arguments[parameter as usize],
                certain,
            });
        }
    }

    /// Says what has surely been written.
    pub(super) fn learn(&mut self, base: Value, write: &Write) {
        write
            .initialized
            .iter()
            .for_each(|range| self.mark_range(base, range));
        for known in &write.known {
            let (address, value) = (
                self.offset(base, known.position / 8),
                self.value_with(&known.values, known.ty),
            );
            self.effect(Op::Store(
                Access {
                    address,
                    first_bit: (known.position % 8) as u8,
                    bits: known.bits,
                    volatile: false,
                    member: None,
                },
                value,
            ));
        }
    }

    /// Copies bytes that may have no value into ranges of an object.
    fn copy_unknown(&mut self, base: Value, ranges: &[std::ops::Range<i64>]) {
        let ty = self.function().offset_type();
        for range in ranges {
            let from = self.builder.emit(Op::Unknown, Type::Pointer);
            let size = self.builder.emit(
                Op::Between(0, ty.max().min((range.end - range.start).into())),
                Type::Int(ty),
            );
            let to = self.offset(base, range.start);
            self.effect(Op::Copy { to, from, size });
        }
    }

    fn clobber_range(&mut self, base: Value, range: &std::ops::Range<i64>) {
        let (address, size) = (
            self.offset(base, range.start),
            self.integer(
                (range.end - range.start).into(),
                self.function().offset_type(),
            ),
        );
        self.clobber(address, Some(size), false);
    }

    fn mark_range(&mut self, base: Value, range: &std::ops::Range<i64>) {
        let (address, size) = (
            self.offset(base, range.start),
            self.integer(
                (range.end - range.start).into(),
                self.function().offset_type(),
            ),
        );
        self.effect(Op::Written { address, size });
    }

    /// A value of which a fact is known.
    pub(super) fn value_with(&mut self, values: &Values, ty: Type) -> Value {
        let (op, is_nonzero) = match (values, ty) {
            (Values::Int(int), Type::Int(own))
                if own.contains(int.range().low) && own.contains(int.range().high) =>
            {
                let range = int.range();
                (
                    range
                        .constant()
                        .map_or(Op::Between(range.low, range.high), Op::Int),
                    range.contains(0) && !int.contains(0),
                )
            }
            (Values::Float(float), Type::Float(_))
                if let (Some((low, high)), false) = (float.bounds, float.nan) =>
            {
                (Op::Float(FloatBounds::new(low, high)), false)
            }
            (Values::Null, Type::Pointer) => (Op::Int(0), false),
            (Values::NotNull, Type::Pointer) => (Op::Unknown, true),
            _ => (Op::Unknown, false),
        };
        let value = self.builder.emit(op, ty);
        if is_nonzero {
            self.effect(Op::Assume(Condition::NonZero(value)));
        }
        value
    }

    /// Computes an affine function, modulo the type's width.
    pub(super) fn affine(&mut self, affine: &Affine, arguments: &[Value], ty: IntType) -> Value {
        let constant = self.integer(affine.constant.into(), ty);
        let Some((path, scale)) = &affine.term else {
            return constant;
        };
        let (value, scale) = (
            self.path(path, arguments),
            self.integer((*scale).into(), ty),
        );
        let value = self.converted(value, ty);
        let product = self.builder.emit(
            Op::Binary(BinaryOp::Multiply, Overflow::Wraps, value, scale),
            Type::Int(ty),
        );
        self.builder.emit(
            Op::Binary(BinaryOp::Add, Overflow::Wraps, product, constant),
            Type::Int(ty),
        )
    }

    pub(super) fn path(&mut self, path: &Path, arguments: &[Value]) -> Value {
        match path {
            Path::Parameter(index) => arguments[*index as usize],
            Path::Length(string) => {
                let string = self.path(string, arguments);
                self.length(string)
            }
            Path::Difference(both, ty) => {
                let [a, b] = [0, 1].map(|it| self.path(&both[it], arguments));
                self.builder.emit(Op::Difference(a, b), *ty)
            }
            Path::Least(both) => {
                let [a, b] = [0, 1].map(|it| self.size_from(&both[it], arguments));
                self.least(a, b)
            }
            Path::Field {
                base,
                offset,
                bits,
                ty,
                member,
            } => {
                let base = self.path(base, arguments);
                let volatile = self.is_unsteady(base);
                let access = Access {
                    address: self.offset(base, *offset),
                    first_bit: 0,
                    bits: *bits,
                    volatile,
                    member: *member,
                };
                self.builder.emit(Op::Load(access), *ty)
            }
        }
    }
}
