//! Reads the attributes of a declaration, and applies those that change its type.

use std::sync::Arc;

use ambit_preprocess::{Symbol, sym};
use ambit_syntax::{Field, Kind, Node};

use crate::lowerer::Lowerer;
use crate::scopes::Attributes;
use crate::types::{Counter, Family, Target, Type, TypeKind, TypeTable};

/// Reads the attributes that are direct children of `node`.
pub(super) fn read(lowerer: &mut Lowerer<'_>, node: Node<'_>, into: &mut Attributes) {
    node.children_of_kind(Kind::Attributes)
        .for_each(|list| read_list(lowerer, list, into));
}

/// Those of a struct, a union or an enum. After its body, double brackets do not change it.
pub(super) fn of_tag(lowerer: &mut Lowerer<'_>, node: Node<'_>, body: Node<'_>) -> Attributes {
    let mut attributes = Attributes::default();
    for list in node.children_of_kind(Kind::Attributes) {
        if list.range().start < body.range().start || list.symbol() != sym::OPEN_BRACKET {
            read_list(lowerer, list, &mut attributes);
        }
    }
    attributes
}

pub(super) fn read_list(lowerer: &mut Lowerer<'_>, list: Node<'_>, into: &mut Attributes) {
    let is_standard = list.symbol() == sym::OPEN_BRACKET;
    for attribute in list.children() {
        let name = attribute
            .field(Field::Name)
            .map_or("", |name| name.symbol().as_str());
        // In double brackets, compilers pass over gcc's attributes unless `gnu::` leads them.
        let first = attribute.symbol().as_str().trim_matches('_');
        if is_standard && !matches!(first, "gnu" | "noreturn" | "Noreturn") {
            continue;
        }
        let argument = attribute.field(Field::Value);
        let size = |it: &mut Lowerer<'_>| {
            let size = u64::try_from(it.required_constant(argument?)?).ok();
            size.filter(|size| size.is_power_of_two() && *size <= 1 << 28)
        };
        match name.trim_matches('_') {
            "packed" => into.packed = true,
            "aligned" | "align" => {
                let asked = size(lowerer).unwrap_or(lowerer.target.plain_alignment);
                into.alignment = into.alignment.max(Some(asked));
            }
            "vector_size" => match size(lowerer) {
                None => into.width = Some(0),
                size => into.vector_size = size,
            },
            "mode" => {
                into.width =
                    argument.map(|mode| width_of_mode(lowerer.target, mode.symbol().as_str()))
            }
            "ms_struct" | "scalar_storage_order" => into.foreign_layout = true,
            "noreturn" | "Noreturn" => into.noreturn = true,
            "returns_twice" => into.returns_twice = true,
            "cleanup" => {
                // Of two functions, compilers run either or both. A keyword names none.
                let differs = |own: Symbol| into.cleanup.is_some_and(|it| it.0 != own);
                let function = |it: Symbol| if differs(it) { sym::ATTRIBUTE } else { it };
                into.cleanup = argument.map(|it| (function(it.symbol()), it.range()));
            }
            "ext_vector_type" | "matrix_type" => into.width = Some(0),
            "neon_vector_type" | "neon_polyvector_type" => into.lanes = size(lowerer),
            word @ ("counted_by" | "sized_by" | "counted_by_or_null" | "sized_by_or_null") => {
                let name = argument.filter(|it| it.kind() == Kind::Identifier);
                into.counter = name.map(|it| Counter {
                    name: it.symbol(),
                    counts_bytes: word.starts_with("sized"),
                });
            }
            "naked" => into.naked = true,
            "overloadable" => into.overloadable = true,
            "pure" | "const" => into.promises.is_pure = true,
            "malloc" => into.promises.allocates |= argument.is_none(),
            "returns_nonnull" => into.promises.returns_non_null = true,
            "nonnull" if argument.is_none() => into.promises.non_null = u32::MAX,
            "nonnull" => {
                let indices = argument_indices(lowerer, attribute);
                indices
                    .iter()
                    .for_each(|it| into.promises.non_null |= 1 << it);
            }
            "alloc_size" => {
                into.promises.size =
                    [0, 1].map(|it| argument_indices(lowerer, attribute).get(it).copied())
            }
            "weak" | "weakref" | "alias" | "ifunc" => into.replaceable = true,
            "section" | "noinit" | "persistent" => into.placed = true,
            _ => {}
        }
    }
}

/// Applies `mode` and `vector_size`.
pub(super) fn apply(types: &TypeTable<'_>, mut ty: Type, attributes: &Attributes) -> Type {
    match (attributes.width, ty.integer()) {
        (None, _) => {}
        (Some(bits @ 1..), Some(integer)) => {
            ty.kind = TypeKind::Int(types.target.integer_of_width(bits, integer.signed));
        }
        (Some(_), _) if ty.pointee().is_some() => {}
        (Some(_), _) => ty.kind = TypeKind::Unknown,
    }
    let of_lanes = attributes
        .lanes
        .and_then(|it| Some(it * types.size_of(&ty)?));
    match attributes.vector_size.or(of_lanes) {
        Some(size) => {
            Type::of(TypeKind::Vector(Arc::new(ty.unqualified()), size)).qualified(ty.qualifiers)
        }
        None => ty,
    }
}

/// The arguments that an attribute names by number, counted from 0.
fn argument_indices(lowerer: &mut Lowerer<'_>, attribute: Node<'_>) -> Vec<u8> {
    let numbers = attribute
        .children()
        .filter_map(|it| (it.kind() != Kind::Identifier).then(|| lowerer.try_constant(it))?);
    numbers
        .filter(|(number, _)| (1..=32).contains(number))
        .map(|(number, _)| number as u8 - 1)
        .collect()
}

fn width_of_mode(target: &Target, mode: &str) -> u16 {
    match mode.trim_matches('_') {
        "QI" | "byte" => 8,
        "HI" => 16,
        "SI" => 32,
        "DI" => 64,
        "TI" => 128,
        "word" if target.family == Family::Avr => 8,
        "word" | "pointer" | "unwind_word" => 8 * target.pointer as u16,
        _ => 0,
    }
}
