//! Lvalues: objects, their members and elements, and what pointers lead to.

use ambit_ir::{self as ir, CheckKind, Condition, Confinement, ObjectData, Op, Value, Variable};
use ambit_preprocess::Symbol;
use ambit_syntax::{Node, TokenRange};

use super::{Emitter, Operand};
use crate::doubts::DoubtKind;
use crate::source_map::{CheckSite, VariableId};
use crate::types::{Counter, Integer, Length, Type, TypeKind};

#[derive(Clone)]
pub(crate) struct Place {
    pub ty: Type,
    pub range: TokenRange,
    pub location: Location,
    /// The variable that it is, where it is named directly.
    pub named: Option<VariableId>,
    pub constant: Option<i128>,
    /// A bit-field's first bit in the byte at the address, and its width.
    pub bit_field: Option<(u8, u16)>,
    /// The member that it is, or is surely an element of.
    pub member: Option<ir::Member>,
    /// The pointer that leads to it, and where that was written.
    pub pointer: Option<(Value, TokenRange)>,
    /// Whether using it needs no checks, since it has just had them.
    pub is_checked: bool,
    /// Whether it ends something that a pointer leads to, which may have been given more room.
    pub may_extend: bool,
    /// How many elements `counted_by` says that it has, or points to.
    pub count: Option<Value>,
}

#[derive(Clone, Copy)]
pub(crate) enum Location {
    Variable(Variable, Symbol),
    Memory(Value),
}

/// What a subscript's element is wanted for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// Its value, which for an array is only its address.
    Value,
    /// A part of it.
    Part,
    Address,
}

impl Purpose {
    /// What the array or the record around the element is wanted for.
    pub fn of_whole(self) -> Purpose {
        if self == Purpose::Address {
            self
        } else {
            Purpose::Part
        }
    }
}

impl Place {
    pub fn at(address: Value, ty: Type, range: TokenRange) -> Place {
        Place::new(Location::Memory(address), ty, range)
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.location, Location::Variable(..))
    }

    pub fn checked(self) -> Place {
        Place {
            is_checked: true,
            ..self
        }
    }

    pub fn new(location: Location, ty: Type, range: TokenRange) -> Place {
        Place {
            ty,
            range,
            location,
            named: None,
            constant: None,
            bit_field: None,
            member: None,
            pointer: None,
            is_checked: false,
            may_extend: false,
            count: None,
        }
    }
}

impl Emitter<'_> {
    /// An object that lives until the innermost block ends.
    pub fn local_object(&mut self, ty: &Type) -> ir::Object {
        let size = self.types.size_of(ty);
        let object = self.builder.object(ObjectData {
            record: self.types.ir_record(ty),
            ..ObjectData::local(size)
        });
        if size.is_none() && ty.is_array() {
            let size = self.run_time_size(ty).value;
            self.effect(Op::Begin(object, Some(size)));
        }
        self.lifetimes.add(object);
        object
    }

    /// A place for a copy of a value.
    pub fn temporary(&mut self, ty: &Type, range: TokenRange) -> Place {
        let object = self.local_object(ty);
        let address = self.object_address(object);
        Place::at(address, ty.clone(), range)
    }

    /// `base` is the pointer before any index was added.
    pub fn dereference(
        &mut self,
        pointer: Operand,
        base: (Value, TokenRange),
        node: Node<'_>,
    ) -> Place {
        let ty = pointer
            .ty
            .pointee()
            .map_or(Type::UNKNOWN, |pointee| self.types.completed(pointee));
        if pointer.ty.pointee().is_none() && !pointer.ty.is_unknown() {
            self.doubts.unsupported(node, "this is not a pointer");
        }
        let is_understood =
            pointer.ty.pointee().is_some() && self.function().ty(base.0) == ir::Type::Pointer;
        // Firmware reads its vector table, and devices have registers, at address 0.
        if ty.is_volatile() && self.is_evaluated() && self.function().constant(base.0) == Some(0) {
            let anywhere = self.unknown(Type::VOID.pointer());
            return Place::at(anywhere.value, ty, node.range());
        }
        let address = match pointer.ty.pointee() {
            Some(it)
                if it.is_record() && self.function().ty(pointer.value) == ir::Type::Pointer =>
            {
                pointer.value
            }
            _ => {
                self.convert(pointer, &Type::VOID.pointer(), node.range())
                    .value
            }
        };
        Place {
            pointer: is_understood.then_some(base),
            may_extend: true,
            ..Place::at(address, ty, node.range())
        }
    }

    pub fn member_place(&mut self, record: &Place, name: Node<'_>, node: Node<'_>) -> Place {
        let base = self.address_of(record).value;
        let Some((member, is_last)) = self.types.member(&record.ty, name.symbol()) else {
            let message = format!(
                "`{}` has no known member `{}`; check its declaration",
                record.ty,
                name.symbol()
            );
            self.doubts
                .add(DoubtKind::Undeclared, name.range().start, message);
            return Place::at(self.byte_offset(base, None), Type::UNKNOWN, node.range());
        };
        let address = self.byte_offset(base, member.bit_offset.map(|bits| bits / 8));
        let in_union = self
            .types
            .record_of(&record.ty)
            .is_some_and(|record| record.is_union);
        let selected = self.types.ir_member(&record.ty, name.symbol());
        if let Some(selected) = selected {
            self.note_view(base, &record.ty, ir::Viewed::Member(address, selected));
        }
        let may_extend = is_last && (record.may_extend || in_union);
        if member.ty.is_array() && !may_extend && self.is_evaluated() {
            let size = self.types.size_of(&member.ty).filter(|&it| it > 1);
            self.member_arrays.extend(size.map(|size| (address, size)));
        }
        let count = member
            .counter
            .filter(|_| self.is_evaluated())
            .and_then(|it| self.counted(record, &member.ty, it))
            .map(|it| it.value);
        Place {
            count,
            bit_field: member
                .width
                .map(|width| ((member.bit_offset.unwrap_or(0) % 8) as u8, width)),
            pointer: record.pointer,
            member: selected,
            may_extend,
            ..Place::at(address, self.types.completed(&member.ty), node.range())
        }
    }

    /// The value of the member that counts the elements of another.
    fn counted(&mut self, record: &Place, ty: &Type, counter: Counter) -> Option<Operand> {
        let element = ty.pointee().unwrap_or(ty.innermost());
        (!counter.counts_bytes || self.types.size_of(element) == Some(1)).then_some(())?;
        let place = self
            .plain_member(record, counter.name)
            .filter(|it| it.ty.integer().and_then(Integer::tracked).is_some())?;
        Some(self.read(&place))
    }

    /// A member that nobody has written down here, and that gets no checks.
    pub fn plain_member(&mut self, record: &Place, name: Symbol) -> Option<Place> {
        let ((member, _), base) = (
            self.types.member(&record.ty, name)?,
            self.address_of(record).value,
        );
        let address = self.byte_offset(base, Some(member.bit_offset? / 8));
        let bit_field = member
            .width
            .zip(member.bit_offset)
            .map(|(width, offset)| ((offset % 8) as u8, width));
        Some(Place {
            bit_field,
            member: self.types.ir_member(&record.ty, name),
            ..Place::at(address, self.types.completed(&member.ty), record.range).checked()
        })
    }

    /// Holds an index against what `counted_by` says.
    pub fn check_counted(
        &mut self,
        count: Value,
        index: &Operand,
        [range, array, written]: [TokenRange; 3],
        purpose: Purpose,
    ) {
        if self.ir_type(&index.ty).as_int().is_some() {
            let condition = Condition::Index {
                index: index.value,
                length: count,
                one_past: purpose == Purpose::Address,
                may_extend: false,
            };
            self.check(
                CheckKind::OutOfBounds,
                CheckSite::new(range, range.start, [written, array], &index.ty),
                condition,
            );
        }
    }

    /// Notes that a pointer is used as one to a record, if the type is one.
    pub fn note_view(&mut self, pointer: Value, ty: &Type, purpose: ir::Viewed) {
        if let Some(record) = self.types.ir_record(ty).filter(|_| self.is_evaluated()) {
            self.builder.function_mut().views.push(ir::View {
                pointer,
                record,
                purpose,
            });
        }
    }

    /// Copies all of an object of a type.
    pub fn copy_whole(&mut self, to: Value, from: Value, size: Value, ty: &Type) -> Value {
        let copy = self
            .builder
            .emit(Op::Copy { to, from, size }, ir::Type::Opaque);
        for pointer in [to, from] {
            self.note_view(pointer, ty, ir::Viewed::Copy(copy));
        }
        copy
    }

    /// An element of an array, with a check against its declared length.
    pub fn element(
        &mut self,
        array: &Place,
        index: Operand,
        written: [TokenRange; 2],
        purpose: Purpose,
    ) -> Place {
        let [range, index_range] = written;
        let TypeKind::Array(element, length) = &array.ty.kind else {
            return Place::at(self.address_of(array).value, Type::UNKNOWN, range);
        };
        let is_placeholder =
            *length == Length::Fixed(0) || (array.may_extend && *length == Length::Fixed(1));
        let is_declared =
            matches!(length, Length::Fixed(_) | Length::Variable(..)) && !is_placeholder;
        let index = self.promote(index, index_range);
        let one_past =
            purpose == Purpose::Address || (purpose == Purpose::Value && element.is_array());
        if is_declared {
            let length = self.array_length(*length).value;
            let condition = match self.ir_type(&index.ty) {
                ir::Type::Int(_) => Condition::Index {
                    index: index.value,
                    length,
                    one_past,
                    may_extend: array.may_extend,
                },
                _ => Condition::Opaque,
            };
            let site = CheckSite::new(range, range.start, [index_range, array.range], &index.ty);
            self.check(CheckKind::OutOfBounds, site, condition);
        }
        let size = self
            .types
            .size_of(&array.ty)
            .filter(|_| is_declared && !array.may_extend);
        let high = size
            .zip(self.types.size_of(element))
            .map(|(all, each)| (all - each) as i64);
        let confinement = (is_declared && !one_past).then_some(Confinement { low: 0, high });
        let first = Operand {
            ty: Type::clone(element).pointer(),
            value: self.address_of(array).value,
        };
        let address = self.pointer_offset(first, index, false, confinement).value;
        Place {
            pointer: array.pointer,
            member: array.member.filter(|_| is_declared && !array.may_extend),
            ..Place::at(address, self.types.completed(element), range)
        }
    }

    pub fn address_of(&mut self, place: &Place) -> Operand {
        let ty = place.ty.clone().pointer();
        match place.location {
            Location::Memory(value) => Operand { ty, value },
            Location::Variable(_, name) => {
                if self.is_evaluated() {
                    self.to_demote.add(name);
                }
                self.unknown(ty)
            }
        }
    }

    /// The size of a type, which may hold variable-length arrays.
    pub fn run_time_size(&mut self, ty: &Type) -> Operand {
        match (&ty.kind, self.types.size_of(ty)) {
            (TypeKind::Array(element, length), None) => {
                let (length, each) = (self.array_length(*length), self.run_time_size(element));
                let length = self.convert(length, &each.ty, TokenRange::default());
                let (multiply, wraps) = (ir::BinaryOp::Multiply, ir::Overflow::Wraps);
                self.emit(
                    Op::Binary(multiply, wraps, length.value, each.value),
                    length.ty,
                )
            }
            (_, size) => self.size(size),
        }
    }

    fn array_length(&mut self, length: Length) -> Operand {
        match length {
            Length::Fixed(length) => self.size(Some(length)),
            Length::Variable(variable, integer) => Operand {
                ty: integer.into(),
                value: self.builder.read(variable),
            },
            Length::Unspecified | Length::Unknown => self.size(None),
        }
    }
}
