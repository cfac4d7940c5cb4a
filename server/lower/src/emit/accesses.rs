//! Reading and writing places, with the checks that each access needs.

use ambit_ir::{self as ir, CheckKind, Condition, Extent, Op, Storage, Value};
use ambit_syntax::TokenRange;

use super::places::{Location, Place};
use super::{Emitter, Mode, Operand};
use crate::source_map::{Access, Assignment, CheckSite, Expression, MemorySite, Role};
use crate::types::{Integer, Rank, Type, TypeKind};

impl Emitter<'_> {
    /// The value in a place. An array or a function gives its address.
    pub fn read(&mut self, place: &Place) -> Operand {
        let ty = place.ty.unqualified();
        let operand = match (
            &place.ty.kind,
            place.location,
            place.constant.zip(ty.integer()),
        ) {
            (TypeKind::Array(element, _), ..) => {
                return Operand {
                    ty: Type::clone(element).pointer(),
                    ..self.address_of(place)
                };
            }
            (TypeKind::Function(_), ..) => return self.address_of(place),
            (TypeKind::Record(_), ..) => {
                self.check_pointer(place, Role::Read);
                if place.ty.is_volatile() || self.types.has_volatile_member(&place.ty) {
                    let any = self.unknown(Type::UNKNOWN);
                    if let Location::Memory(address) = place.location {
                        self.map.unfollowed.push(address);
                        self.map.flows.volatile_reads.insert(any.value, address);
                        self.note_place(any.value, place);
                    }
                    return self.convert(any, &ty, place.range);
                }
                return Operand {
                    ty,
                    ..self.address_of(place)
                };
            }
            (TypeKind::Void, ..) => return self.unknown(ty),
            (_, _, Some((constant, integer))) => {
                let value = self.integer(constant, integer).value;
                if self.is_evaluated() {
                    self.sequencing.hoist_before_siblings(&mut self.builder);
                }
                Operand { ty, value }
            }
            (_, Location::Variable(variable, _), _) => {
                if let Some(&flag) = self.written_flags.get(&variable) {
                    let is_written = Condition::NonZero(self.builder.read(flag));
                    self.check_place(CheckKind::Uninitialized, place, is_written);
                }
                let value = self.builder.read(variable);
                let shown = match self.mode {
                    Mode::Evaluated => self
                        .sequencing
                        .read_before_siblings(variable, &mut self.builder),
                    Mode::Constant => None,
                };
                self.note_access(place, Role::Read, shown.unwrap_or(value));
                return Operand { ty, value };
            }
            (_, Location::Memory(address), _) => {
                let access = self.access(place, address);
                self.check_pointer(place, Role::Read);
                self.check_initialized(place, access);
                self.synchronize(place);
                let loaded = match self.register_in(access, &ty) {
                    Some(value) => Operand { value, ty },
                    None => self.emit(Op::Load(access), self.stored_type(place)),
                };
                self.note_place(loaded.value, place);
                self.note_memory(loaded.value, place, false);
                self.convert(loaded, &self.read_type(place), place.range)
            }
        };
        self.note_access(place, Role::Read, operand.value);
        operand
    }

    /// Converts a value and stores it, and gives what the place then holds.
    pub fn write(&mut self, place: &Place, value: Operand, source: TokenRange) -> Operand {
        let value = self.convert(value, &place.ty, source);
        let value = self.convert(value, &self.stored_type(place), source);
        self.check_pointer(place, Role::Write);
        self.synchronize(place);
        let held = match place.location {
            Location::Variable(variable, _) => {
                self.set_written_flag(variable, true);
                self.sequencing.note_write(variable);
                self.builder.write(variable, value.value)
            }
            Location::Memory(to) if place.ty.is_record() => {
                let size = self.run_time_size(&place.ty).value;
                let copy = self.copy_whole(to, value.value, size, &place.ty);
                self.note_memory(copy, place, true);
                self.note_memory(
                    copy,
                    &Place::at(value.value, value.ty.clone(), source),
                    false,
                );
                self.note_place(copy, place);
                return Operand { value: to, ..value };
            }
            Location::Memory(address)
                if self.types.size_of(&place.ty).is_none() || place.ty.is_array() =>
            {
                self.effect(Op::Havoc(vec![address, value.value]));
                value.value
            }
            Location::Memory(address) => {
                let access = self.access(place, address);
                let store = self
                    .builder
                    .emit(Op::Store(access, value.value), ir::Type::Opaque);
                self.note_place(store, place);
                self.note_memory(store, place, true);
                if self.is_evaluated() && self.names_local_object(value.value) {
                    self.stored_addresses
                        .push((self.builder.current(), store, place.range));
                }
                self.observe(value.value)
            }
        };
        self.note_access(place, Role::Write, held);
        self.convert(
            Operand {
                value: held,
                ..value
            },
            &self.read_type(place),
            source,
        )
    }

    /// A write that the user spelled as an assignment or an initializer, which may earn a hint.
    pub fn assign(
        &mut self,
        place: &Place,
        value: Operand,
        source: TokenRange,
        is_compound: bool,
    ) -> Operand {
        let assignment = Some(Assignment {
            source,
            unconverted: value.value,
            is_compound,
        });
        let held = self.write(place, value, source);
        if self.is_evaluated() {
            self.map.expressions.push(Expression {
                range: place.range,
                value: held.value,
                assignment,
            });
        }
        held
    }

    /// Copies a struct to an object of the innermost block.
    pub fn copy(&mut self, value: Operand, range: TokenRange) -> Operand {
        let copy = self.temporary(&value.ty, range);
        self.write(&copy, value, range)
    }

    /// Copies a struct to an object of an enclosing block.
    pub fn copy_into_lifetime(
        &mut self,
        depth: usize,
        value: Operand,
        range: TokenRange,
    ) -> Operand {
        let inner = self.lifetimes.nesting.split_off(depth);
        let copy = self.temporary(&value.ty, range);
        self.lifetimes.nesting.extend(inner);
        self.write(&copy, value, range)
    }

    /// Starts to keep track of whether a variable has a value. For now it has none.
    pub fn track_initialization(&mut self, variable: ir::Variable) {
        self.written_flags
            .insert(variable, self.builder.variable(ir::Type::BOOL));
        self.deinitialize(variable);
    }

    pub fn deinitialize(&mut self, variable: ir::Variable) {
        let any = self
            .builder
            .emit(Op::Unknown, self.function().variables[variable]);
        self.note_operands(any, &[]);
        self.builder.write(variable, any);
        self.set_written_flag(variable, false);
    }

    pub fn set_written_flag(&mut self, variable: ir::Variable, is_written: bool) {
        if let Some(&flag) = self.written_flags.get(&variable) {
            let value = self
                .builder
                .emit(Op::Int(is_written.into()), ir::Type::BOOL);
            self.builder.write(flag, value);
        }
    }

    /// A local is dead by the time that the caller gets its address.
    pub fn check_returned_pointer(&mut self, pointer: Value, range: TokenRange) {
        if !self.names_local_object(pointer) && !self.may_have_freed(pointer) {
            return;
        }
        if let Some(object) = self.function().named_object(pointer) {
            self.effect(Op::End(object));
        }
        let site = CheckSite::new(
            range,
            range.start,
            [range, TokenRange::default()],
            &Type::VOID,
        );
        self.check(CheckKind::DanglingPointer, site, Condition::Alive(pointer));
    }

    /// Whether an address is spelled as one in a local.
    fn names_local_object(&self, address: Value) -> bool {
        self.named_storage(address) == Some(&Storage::Local)
    }

    /// Whether a value is a pointer, in a function that has named `free` by now.
    fn may_have_freed(&self, value: Value) -> bool {
        let function = self.function();
        let is_free = |it: &ir::ObjectData| it.name().is_some_and(|name| &*name.text == "free");
        function.ty(value) == ir::Type::Pointer
            && function.constant(value).is_none()
            && function.named_object(value).is_none()
            && function.objects.values().any(is_free)
    }

    fn named_storage(&self, address: Value) -> Option<&Storage> {
        let function = self.function();
        Some(&function.objects[function.named_object(address)?].storage)
    }

    fn check_pointer(&mut self, place: &Place, role: Role) {
        let Location::Memory(address) = place.location else {
            return;
        };
        self.note_register(address, &place.ty);
        let extent = self.extent(place, address).map(|it| Extent {
            is_written: role == Role::Write,
            ..it
        });
        let inside = extent.map_or(Condition::Opaque, Condition::Inside);
        let Some((pointer, _)) = place.pointer else {
            let function = self.function();
            // An element of a string literal has no `const` in its type.
            if role == Role::Write
                && function
                    .named_object(address)
                    .is_some_and(|it| function.objects[it].read_only)
            {
                self.check(CheckKind::OutOfBounds, site(place), inside);
            }
            return;
        };
        self.check_place(
            CheckKind::NullDereference,
            place,
            Condition::NonZero(pointer),
        );
        self.check_place(CheckKind::DanglingPointer, place, Condition::Alive(pointer));
        match place.is_checked {
            // `*p += 1` has only been checked as a read.
            true if role == Role::Write => self.mark_last_as_written(address),
            _ => self.check_place(CheckKind::OutOfBounds, place, inside),
        }
    }

    fn mark_last_as_written(&mut self, address: Value) {
        for instruction in self.builder.function_mut().values.values_mut().rev() {
            if let Op::Check(_, Condition::Inside(extent)) = &mut instruction.op
                && extent.address == address
            {
                extent.is_written = true;
                return;
            }
        }
    }

    /// What lasts for the whole run starts as zeros, and a device fills its own registers.
    fn check_initialized(&mut self, place: &Place, access: ir::Access) {
        let is_static = self
            .named_storage(access.address)
            .is_some_and(|it| *it != Storage::Local);
        if let (Some(extent), false) = (
            self.extent(place, access.address),
            is_static || access.volatile,
        ) {
            let bit_field = place.bit_field.map(|_| (access.first_bit, access.bits));
            let condition = Condition::Initialized(extent, bit_field);
            self.check_place(CheckKind::Uninitialized, place, condition);
        }
    }

    fn check_place(&mut self, kind: CheckKind, place: &Place, condition: Condition) {
        if !place.is_checked {
            self.check(kind, site(place), condition);
        }
    }

    fn extent(&self, place: &Place, address: Value) -> Option<Extent> {
        let bytes = place
            .bit_field
            .map(|(first, width)| (u64::from(first) + u64::from(width)).div_ceil(8));
        Some(Extent::fixed(
            address,
            bytes.or(self.types.size_of(&place.ty))? as i64,
        ))
    }

    /// An atomic access may make the writes of other threads visible.
    fn synchronize(&mut self, place: &Place) {
        if place.ty.qualifiers.atomic {
            self.effect(Op::Havoc(Vec::new()));
        }
    }

    fn note_place(&mut self, access: Value, place: &Place) {
        if self.is_evaluated() && !self.in_annotation {
            self.map.flows.places.push((access, place.range));
        }
    }

    fn note_memory(&mut self, instruction: Value, place: &Place, is_write: bool) {
        if self.is_evaluated() && !self.in_annotation {
            self.map.memory.push(MemorySite {
                instruction,
                range: place.range,
                is_write,
                is_atomic: place.ty.qualifiers.atomic,
                is_bit_field: place.bit_field.is_some(),
            });
        }
    }

    fn note_access(&mut self, place: &Place, role: Role, value: Value) {
        if let (Some(variable), Mode::Evaluated, false) =
            (place.named, self.mode, self.in_annotation)
        {
            self.map.accesses.push(Access {
                token: place.range.start,
                variable,
                role,
                value,
            });
        }
    }

    fn access(&self, place: &Place, address: Value) -> ir::Access {
        let whole = self
            .types
            .size_of(&place.ty)
            .map_or(0, |size| 8 * size as u32);
        let (first_bit, bits) = place
            .bit_field
            .map_or((0, whole), |(first, width)| (first, width.into()));
        ir::Access {
            address,
            first_bit,
            bits,
            volatile: place.ty.is_volatile() || self.demoted.is_all(),
            member: place.member,
        }
    }

    fn stored_type(&self, place: &Place) -> Type {
        match place.bit_field.zip(place.ty.integer()) {
            Some(((_, bits), integer)) => Integer {
                rank: Rank::Exact,
                bits,
                ..integer
            }
            .into(),
            None => place.ty.unqualified(),
        }
    }

    fn read_type(&self, place: &Place) -> Type {
        match place.bit_field.zip(place.ty.integer()) {
            Some(((_, bits), integer)) => self.target.bit_field_type(integer, bits).into(),
            None => place.ty.unqualified(),
        }
    }
}

fn site(place: &Place) -> CheckSite {
    let operands = [
        place.pointer.map_or(place.range, |(_, written)| written),
        place.range,
    ];
    CheckSite::new(place.range, place.range.start, operands, &Type::VOID)
}
