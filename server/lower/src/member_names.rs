//! C's own name for memory behind a parameter, found from the declared types alone.

use ambit_ir as ir;
use ambit_syntax::{Item, Kind, parse_declaration};
use std::ops::Range;

use crate::items::without_body;
use crate::lowerer::Lowerer;
use crate::scopes::{FileScope, Scope};
use crate::types::{Length, Type, TypeKind, TypeTable};

/// A load of some bits, so many bytes after a pointer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Load {
    pub offset: i64,
    pub bits: u32,
    pub ty: ir::Type,
}

/// What a pointer is declared to point to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Behind {
    pub type_name: String,
    pub size: u64,
    /// Whether objects of it are made to measure: it is a union, or ends in a flexible array.
    pub may_be_shorter: bool,
    /// A record's members, each as in `.size` with its bytes, and for an array its length, or 0 if its elements are arrays.
    pub members: Vec<(String, Range<u64>, Option<u64>)>,
}

/// Unions in unions can give one place a great many names.
const MOST_VISITED: usize = 200;

/// What a chain of loads from a parameter of the IR gives, such as `list->head->size`. There is no name
/// where the declared types have nothing of just that place and type.
pub fn name_behind(
    file: &FileScope,
    position: usize,
    item: &Item,
    parameter: u32,
    loads: &[Load],
) -> Option<String> {
    follow(file, position, item, parameter, loads, |_, name, _| {
        Some(name)
    })
}

/// What the pointer at the end of such a chain points to.
pub fn type_behind(
    file: &FileScope,
    position: usize,
    item: &Item,
    parameter: u32,
    loads: &[Load],
) -> Option<Behind> {
    follow(file, position, item, parameter, loads, |types, _, ty| {
        let pointee = ty.pointee().unwrap_or(&ty);
        let is_flexible = |ty: &Type| {
            matches!(
                ty.kind,
                TypeKind::Array(_, Length::Unspecified | Length::Fixed(0 | 1))
            )
        };
        let may_be_shorter = types.record_of(pointee).is_some_and(|it| {
            it.is_union || it.members.last().is_some_and(|it| is_flexible(&it.ty))
        });
        Some(Behind {
            may_be_shorter,
            type_name: pointee.unqualified().to_string(),
            size: types.size_of(pointee).filter(|&it| it > 0)?,
            members: members(types, pointee, 0),
        })
    })
}

/// With those of the structs in it in their place.
fn members(
    types: &TypeTable<'_>,
    ty: &Type,
    depth: usize,
) -> Vec<(String, Range<u64>, Option<u64>)> {
    let mut found = Vec::new();
    for member in types.record_of(ty).iter().flat_map(|it| &it.members) {
        let bits = member
            .width
            .map(u64::from)
            .or(types.size_of(&member.ty).map(|it| 8 * it));
        let (Some(start), Some(bits)) = (member.bit_offset, bits) else {
            continue;
        };
        let name = member.name.map(|it| format!(".{it}")).unwrap_or_default();
        let is_opened = depth < 2
            && types
                .record_of(&member.ty)
                .is_some_and(|it| !it.is_union || member.name.is_none());
        if is_opened {
            let inner = members(types, &member.ty, depth + 1).into_iter();
            found.extend(inner.map(|(rest, it, length)| {
                (
                    name.clone() + &rest,
                    start / 8 + it.start..start / 8 + it.end,
                    length,
                )
            }));
        } else {
            let length = match &member.ty.kind {
                TypeKind::Array(element, _) => Some(
                    types
                        .size_of(element)
                        .filter(|_| !element.is_array())
                        .and_then(|it| (bits / 8).checked_div(it))
                        .unwrap_or(0),
                ),
                _ => None,
            };
            found.push((name, start / 8..(start + bits).div_ceil(8), length));
        }
    }
    found
}

fn follow<T>(
    file: &FileScope,
    position: usize,
    item: &Item,
    parameter: u32,
    loads: &[Load],
    read: impl FnOnce(&TypeTable<'_>, String, Type) -> Option<T>,
) -> Option<T> {
    let tokens = without_body(item);
    let tree = parse_declaration(&tokens, &|name| file.kind_of(name, position)).ok()?;
    let definition = tree
        .root()
        .children()
        .find(|it| it.kind() == Kind::FunctionDefinition)?;
    let mut lowerer = Lowerer::new(file, position);
    let (ty, list) = lowerer.declare_function(definition);
    let has_slot = ty.signature().is_some_and(|it| it.result.is_record());
    let count = parameter.checked_sub(has_slot.into())? as usize + 1;
    // A parameter's type may name those before it, and the tags that they declare.
    lowerer.body.is_open = true;
    lowerer.scopes.blocks.push(Scope::default());
    let declared = list?.children().map(|node| {
        let (name, ty) = lowerer.declared_parameter(definition, node);
        lowerer.local(name?, ty.clone(), None, false);
        Some((name?.symbol().to_string(), ty))
    });
    let mut names = vec![declared.take(count).last()??];
    for load in loads {
        names = names
            .iter()
            .flat_map(|(base, ty)| names_after_load(&lowerer.ir.types, base, ty, load))
            .collect();
    }
    // Among the members of a union, the function's own choice reads best.
    let strange_words = |name: &String| {
        let words = name.split(|it: char| !it.is_alphanumeric() && it != '_');
        words
            .filter(|word| !item.tokens.iter().any(|it| it.text() == *word))
            .count()
    };
    let (name, ty) = names.into_iter().min_by_key(|it| strange_words(&it.0))?;
    read(&lowerer.ir.types, name, ty)
}

fn names_after_load(
    types: &TypeTable<'_>,
    base: &str,
    ty: &Type,
    load: &Load,
) -> Vec<(String, Type)> {
    let parts = |ty: &Type, offset: i64| scalars_at(types, ty, offset, load).into_iter();
    let Some(pointee) = ty.pointee() else {
        // A struct that is passed by value arrives as its address.
        return parts(ty, load.offset)
            .map(|it| (format!("{base}{}", it.0), it.1))
            .collect();
    };
    let size = types
        .size_of(pointee)
        .filter(|&it| it > 0)
        .map_or(i64::MAX, |it| it as i64);
    let (index, found) = match parts(pointee, load.offset) {
        own if own.len() > 0 => (0, own),
        _ => (
            load.offset.div_euclid(size),
            parts(pointee, load.offset.rem_euclid(size)),
        ),
    };
    let operand = if base.starts_with('*') {
        format!("({base})")
    } else {
        base.to_owned()
    };
    let spelled = |part: &str| match (index, part.strip_prefix('.')) {
        (0, Some(member)) => format!("{operand}->{member}"),
        (0, None) if part.is_empty() => format!("*{base}"),
        _ => format!("{operand}[{index}]{part}"),
    };
    found.map(|(part, ty)| (spelled(&part), ty)).collect()
}

/// The scalars in a type that are just what a load at an offset reads, each as in `.rows[2].size`.
fn scalars_at(
    types: &TypeTable<'_>,
    whole: &Type,
    offset: i64,
    load: &Load,
) -> Vec<(String, Type)> {
    let start = u64::try_from(offset).ok().and_then(|it| it.checked_mul(8));
    let mut pending = Vec::from_iter(start.map(|it| (String::new(), whole.clone(), it)));
    let mut found = Vec::new();
    for _ in 0..MOST_VISITED {
        let Some((text, ty, at)) = pending.pop() else {
            break;
        };
        let bits = |ty: &Type| types.size_of(ty).map(|it| 8 * it);
        if let TypeKind::Array(element, _) = &ty.kind {
            let inner = |each| {
                (
                    format!("{text}[{}]", at / each),
                    Type::clone(element),
                    at % each,
                )
            };
            // A member's bounds were tested on the way to it.
            let is_inside = !text.is_empty() || bits(&ty).is_some_and(|it| at < it);
            pending.extend(bits(element).filter(|&it| it > 0 && is_inside).map(inner));
        } else if let Some(record) = types.record_of(&ty) {
            for (from_end, member) in record.members.iter().rev().enumerate() {
                let Some(at) = member.bit_offset.and_then(|it| at.checked_sub(it)) else {
                    continue;
                };
                let named = || {
                    member
                        .name
                        .map_or(text.clone(), |it| format!("{text}.{it}"))
                };
                let signs = (member.ty.integer(), load.ty.as_int());
                let is_short = matches!(
                    member.ty.kind,
                    TypeKind::Array(_, Length::Unspecified | Length::Fixed(0 | 1))
                );
                let is_flexible = is_short && from_end == 0;
                match member.width {
                    None if is_flexible || bits(&member.ty).is_some_and(|it| at < it) => {
                        pending.push((named(), member.ty.clone(), at))
                    }
                    Some(width)
                        if (at, u32::from(width)) == (0, load.bits)
                            && matches!(signs, (Some(a), Some(b)) if a.signed == b.signed) =>
                    {
                        found.push((named(), member.ty.clone()))
                    }
                    _ => {}
                }
            }
        } else if (at, bits(&ty), types.ir_type(&types.completed(&ty)))
            == (0, Some(load.bits.into()), load.ty)
        {
            found.push((text, ty));
        }
    }
    found
}
