//! The types that C gives to keywords, enums and operands (C23 6.3, 6.7.3).

use std::sync::Arc;

use ambit_preprocess::Symbol;

use super::target::{Family, Target};
use super::{Floating, Integer, Length, Rank, Record, RecordRef, Type, TypeKind};

/// The signedness of a type that the compiler declares by itself: they are its 128-bit ones.
pub(crate) fn predefined_type(name: Symbol) -> Option<bool> {
    match name.as_str() {
        "__int128_t" => Some(true),
        "__uint128_t" => Some(false),
        _ => None,
    }
}

impl Target {
    pub(crate) fn promoted(&self, ty: &Type) -> Type {
        let int = self.int();
        match ty.integer() {
            Some(integer) if integer.rank < Rank::Int && integer.rank != Rank::Exact => Integer {
                signed: integer.signed || integer.bits < int.bits,
                ..int
            }
            .into(),
            _ => ty.unqualified(),
        }
    }

    /// The usual arithmetic conversions.
    pub(crate) fn common_type(&self, a: &Type, b: &Type) -> Type {
        let (a, b) = (self.promoted(a), self.promoted(b));
        match (&a.kind, &b.kind) {
            (TypeKind::Vector(..), _) => a,
            (_, TypeKind::Vector(..)) => b,
            (TypeKind::Complex(x), TypeKind::Complex(y)) => {
                Type::of(TypeKind::Complex(self.common_type(x, y).into()))
            }
            (TypeKind::Complex(x), _) => {
                Type::of(TypeKind::Complex(self.common_type(x, &b).into()))
            }
            (_, TypeKind::Complex(y)) => {
                Type::of(TypeKind::Complex(self.common_type(&a, y).into()))
            }
            (TypeKind::Float(x), TypeKind::Float(y)) if x < y => b,
            (TypeKind::Float(_), TypeKind::Float(_) | TypeKind::Int(_)) => a,
            (TypeKind::Int(_), TypeKind::Float(_)) => b,
            (TypeKind::Int(x), TypeKind::Int(y)) if x == y => a,
            (&TypeKind::Int(x), &TypeKind::Int(y)) => {
                let (low, high) = if (x.bits, x.rank) < (y.bits, y.rank) {
                    (x, y)
                } else {
                    (y, x)
                };
                Integer {
                    signed: high.signed && (low.signed || high.bits > low.bits),
                    ..high
                }
                .into()
            }
            _ => Type::UNKNOWN,
        }
    }

    /// The type that a bit-field is read as. gcc does arithmetic on a wide one in its own width.
    pub(crate) fn bit_field_type(&self, declared: Integer, bits: u16) -> Integer {
        let int = self.int();
        match bits {
            _ if declared.rank == Rank::Exact => declared,
            _ if bits < int.bits => int,
            _ if bits == int.bits => Integer {
                signed: declared.signed,
                ..int
            },
            _ if bits == declared.bits || self.is_clang => declared,
            _ => Integer {
                rank: Rank::Exact,
                bits,
                ..declared
            },
        }
    }

    pub(crate) fn primitive(&self, words: &[&str]) -> Type {
        let floating = words.iter().find_map(|word| {
            Some(match *word {
                "double" if words.contains(&"long") => Floating::LongDouble,
                "_Complex" if words.len() == 1 => Floating::Double,
                "float" | "_Float32" => Floating::Float,
                "double" | "_Float64" | "_Float32x" => Floating::Double,
                "_Float64x" | "__float80" => Floating::LongDouble,
                "_Float16" => Floating::Half,
                "_Float128" => Floating::Quad,
                "_Decimal32" => Floating::Decimal(4),
                "_Decimal64" => Floating::Decimal(8),
                "_Decimal128" => Floating::Decimal(16),
                _ => return None,
            })
        });
        let real = match (words, floating) {
            (["void"], _) => Type::VOID,
            (["__builtin_va_list"], _) => self.va_list(),
            (_, Some(floating)) => {
                let brand = words
                    .iter()
                    .find(|it| it.starts_with("_Float"))
                    .map(|it| Symbol::intern(it));
                Type {
                    brand,
                    ..Type::of(TypeKind::Float(floating))
                }
            }
            _ => self.spelled(&words.join(" ")).into(),
        };
        if words.contains(&"_Complex") {
            Type::of(TypeKind::Complex(Arc::new(real)))
        } else {
            real
        }
    }

    /// Like gcc, it is unsigned unless a value is negative.
    pub(crate) fn underlying_type(
        &self,
        values: &[(Symbol, Option<i128>)],
        packed: bool,
    ) -> Option<Integer> {
        if self.is_microsoft {
            return Some(self.int());
        }
        let values: Vec<i128> = values.iter().map(|it| it.1).collect::<Option<_>>()?;
        let signed = values.iter().any(|&value| value < 0);
        let width = |&value: &i128| 128 - value.max(!value).leading_zeros() + u32::from(signed);
        let least = if packed || self.conventions.short_enums {
            1
        } else {
            self.int().bits
        };
        let bits = values.iter().map(width).max().unwrap_or(1) as u16;
        Some(self.integer_of_width(bits.clamp(least, 64), signed))
    }

    pub(crate) fn fits_int(&self, value: i128) -> bool {
        self.int().tracked().is_some_and(|int| int.contains(value))
    }

    /// `va_list`, with the size and the decay that the target's calling convention gives it.
    fn va_list(&self) -> Type {
        let opaque = |size: u64| {
            let record = Record {
                described: Default::default(),
                is_union: false,
                members: Vec::new(),
                size: Some(size),
                alignment: self.pointer,
                required_alignment: 1,
            };
            Type::of(TypeKind::Record(RecordRef::Anonymous(Arc::new(record))))
        };
        match self.va_list {
            None => Type::from(self.char()).pointer(),
            Some(size) if self.family == Family::Arm64 => opaque(size),
            Some(size) => opaque(size).array(Length::Fixed(1)),
        }
    }
}
