//! Sizes, alignments and the places of members, by the System V rules that gcc follows.

use std::sync::Arc;

use ambit_preprocess::Symbol;

use super::table::TypeTable;
use super::target::Family;
use super::{Counter, Floating, Integer, Length, Member, Rank, Record, Type, TypeKind};

/// A member as it was declared.
pub(crate) struct MemberDeclaration {
    pub name: Option<Symbol>,
    pub ty: Type,
    pub width: Option<u16>,
    pub counter: Option<Counter>,
    pub packed: bool,
    pub alignment: Option<u64>,
}

impl MemberDeclaration {
    pub fn unnamed(ty: Type, alignment: Option<u64>) -> MemberDeclaration {
        MemberDeclaration {
            name: None,
            ty,
            width: None,
            counter: None,
            packed: false,
            alignment,
        }
    }
}

/// What attributes and pragmas say of a whole record.
pub(crate) struct Packing {
    pub packed: bool,
    pub alignment: Option<u64>,
    pub limit: Option<u64>,
}

/// Larger types are taken to have no known size, so that offsets in bits fit 64 bits.
const LARGEST_SIZE: u64 = 1 << 56;

impl TypeTable<'_> {
    /// The size in bytes, where it is a known constant.
    pub fn size_of(&self, ty: &Type) -> Option<u64> {
        let size = match &ty.kind {
            TypeKind::Void | TypeKind::Function(_) => 1,
            TypeKind::Int(integer) => integer.size(),
            TypeKind::Float(Floating::Half) => 2,
            TypeKind::Float(Floating::Float) => 4,
            TypeKind::Float(Floating::Double) => self.target.double,
            TypeKind::Float(Floating::LongDouble) => self.target.long_double,
            TypeKind::Float(Floating::Quad) => 16,
            TypeKind::Float(Floating::Decimal(size)) => (*size).into(),
            TypeKind::Complex(part) => 2 * self.size_of(part)?,
            TypeKind::Vector(_, size) => *size,
            TypeKind::Pointer(_) => self.target.pointer,
            TypeKind::Array(element, Length::Fixed(length)) => {
                self.size_of(element)?.checked_mul(*length)?
            }
            TypeKind::Record(reference) => self.record(reference)?.size?,
            TypeKind::ForwardEnum(_) => self.completed(ty).integer()?.size(),
            TypeKind::Array(..) | TypeKind::Unknown => return None,
        };
        let is_padded =
            ty.qualifiers.atomic && self.target.pads_atomics() && (1..16).contains(&size);
        (size <= LARGEST_SIZE).then(|| {
            if is_padded {
                size.next_power_of_two()
            } else {
                size
            }
        })
    }

    pub fn alignment_of(&self, ty: &Type) -> Option<u64> {
        let natural = match &ty.kind {
            _ if ty.alignment.is_some() => return ty.alignment.map(u64::from),
            TypeKind::Complex(part) | TypeKind::Array(part, _) => self.alignment_of(part)?,
            TypeKind::Vector(_, size) => match self.target.family {
                Family::X86 | Family::X86_64 => *size,
                Family::Arm => (*size).min(8),
                Family::Arm64 => (*size).min(16),
                _ => Some(*size).filter(|&it| it <= self.target.biggest_alignment)?,
            },
            TypeKind::Float(Floating::LongDouble) if self.target.is_emscripten => 8,
            // x86-64 makes a wide `_BitInt` of 8-byte pieces.
            TypeKind::Int(Integer {
                rank: Rank::Exact,
                bits: 65..,
                ..
            }) if self.target.family != Family::Arm64 => self.target.alignment_of_size(8),
            TypeKind::Record(reference) => {
                self.record(reference)
                    .filter(|it| it.size.is_some())?
                    .alignment
            }
            _ => self.target.alignment_of_size(self.size_of(ty)?),
        };
        let whole = |size: &u64| ty.qualifiers.atomic && size.is_power_of_two() && *size <= 16;
        let most = if self.target.pads_atomics() {
            16
        } else {
            self.target.biggest_alignment
        };
        Some(
            self.size_of(ty)
                .filter(whole)
                .map_or(natural, |size| size.min(most).max(natural)),
        )
    }

    pub fn has_vector(&self, ty: &Type) -> bool {
        let inner = ty.innermost();
        matches!(inner.kind, TypeKind::Vector(..))
            || self
                .record_of(inner)
                .is_some_and(|it| it.members.iter().any(|it| self.has_vector(&it.ty)))
    }

    pub fn lay_out(
        &self,
        is_union: bool,
        declared: Vec<MemberDeclaration>,
        packing: &Packing,
    ) -> Arc<Record> {
        let (mut next, mut end, mut alignment) = (Some(0), Some(0), 1);
        let mut members = Vec::new();
        let required = declared
            .iter()
            .map(|it| self.required_alignment(it))
            .fold(1, u64::max);
        for member in declared {
            let placed = (if is_union { Some(0) } else { next })
                .and_then(|at| self.place_member(&member, at, packing));
            next = placed
                .map(|(start, bits, _)| start + bits)
                .filter(|&it| it / 8 <= LARGEST_SIZE);
            end = end.zip(next).map(|(end, next)| next.max(end));
            alignment = placed.map_or(alignment, |placed| placed.2.max(alignment));
            if member.name.is_some() || member.width.is_none() {
                let MemberDeclaration {
                    name,
                    ty,
                    width,
                    counter,
                    ..
                } = member;
                members.push(Member {
                    counter,
                    name,
                    ty,
                    bit_offset: placed.map(|it| it.0),
                    width,
                });
            }
        }
        let alignment = alignment.max(packing.alignment.unwrap_or(1));
        let size = end.map(|bits| bits.div_ceil(8).next_multiple_of(alignment));
        let size = size.filter(|&it| it > 0 || !self.target.is_microsoft);
        let required_alignment = if packing.alignment.is_some() {
            alignment
        } else {
            required
        };
        Arc::new(Record {
            is_union,
            members,
            size,
            alignment,
            required_alignment,
            described: Default::default(),
        })
    }

    fn required_alignment(&self, member: &MemberDeclaration) -> u64 {
        let inner = member.ty.innermost();
        let of_types = [member.ty.alignment, inner.alignment].map(|it| it.map(u64::from));
        let of_record = self.record_of(inner).map(|it| it.required_alignment);
        let all = of_types
            .into_iter()
            .chain([member.alignment, of_record])
            .flatten();
        all.filter(|_| self.target.is_microsoft).fold(1, u64::max)
    }

    /// A member's first bit, its length in bits, and the alignment that it asks of its record.
    fn place_member(
        &self,
        member: &MemberDeclaration,
        at: u64,
        packing: &Packing,
    ) -> Option<(u64, u64, u64)> {
        let is_flexible = matches!(member.ty.kind, TypeKind::Array(_, Length::Unspecified));
        let size = if is_flexible {
            0
        } else {
            self.size_of(&member.ty)?
        };
        let natural = match self.target.is_microsoft {
            true => self.alignment_of(&Type {
                alignment: None,
                ..member.ty.clone()
            })?,
            false => self.alignment_of(&member.ty)?,
        };
        let packed = member.packed || packing.packed;
        let limited = |alignment: u64| {
            packing
                .limit
                .map_or(alignment, |limit| alignment.min(limit))
        };
        let alignment =
            limited(
                member
                    .alignment
                    .unwrap_or(1)
                    .max(if packed { 1 } else { natural }),
            );
        let alignment = alignment.max(self.required_alignment(member));
        let Some(width) = member.width.map(u64::from) else {
            return Some((at.next_multiple_of(8 * alignment), 8 * size, alignment));
        };
        if self.target.conventions.microsoft_bit_fields {
            return None;
        }
        // `-fpack-struct=N` bounds even a bit-field of no width, which no pragma does.
        let bounded = |alignment: u64| match self.target.conventions.pack {
            limit @ 1.. if width == 0 => alignment.min(limit.into()),
            _ => alignment,
        };
        let own = member
            .alignment
            .map(|it| if width == 0 { bounded(it) } else { limited(it) });
        let (at, natural) = (
            at.next_multiple_of(own.map_or(1, |it| 8 * it)),
            bounded(natural),
        );
        let unit = 8 * natural;
        // On AVR, a bit-field's type has no bearing on its place.
        let straddles = (at % unit + width).div_ceil(unit) > 8 * size / unit
            && self.target.family != Family::Avr;
        let starts_unit = width == 0 || (straddles && !packed && packing.limit.is_none());
        let counts = member.name.is_some()
            || (matches!(
                self.target.family,
                Family::Arm | Family::Arm64 | Family::Avr
            ) && !self.target.is_apple);
        // Under `#pragma pack`, gcc aligns the record for a bit-field even where it is packed.
        let alignment = if packing.limit.is_some() {
            alignment.max(limited(natural))
        } else {
            alignment
        };
        let alignment = if width == 0 {
            natural.max(own.unwrap_or(1))
        } else {
            alignment
        };
        Some((
            if starts_unit {
                at.next_multiple_of(unit)
            } else {
                at
            },
            width,
            if counts { alignment } else { 1 },
        ))
    }
}
