//! The clauses of a record's invariant, in words.

use ambit_contract::{Clause, Path, Slot};
use ambit_ir::Type;

use super::names::{field_name, spell_path};
use crate::context::Context;

/// A clause about the record so many bytes after a pointer.
pub(crate) fn spell_invariant(
    context: &Context<'_>,
    pointer: &Path,
    offset: i64,
    clause: &Clause,
) -> String {
    spell_members(clause, &|slot| {
        let (base, member) = (Box::new(pointer.clone()), Some(slot.member));
        let path = Path::Field {
            base,
            offset: offset + slot.offset,
            bits: slot.bits,
            ty: slot.ty,
            member,
        };
        field_name(context, &path)
            .unwrap_or_else(|| format!("{}->{}", spell_path(context, pointer), slot.name))
    })
}

pub(crate) fn spell_members(clause: &Clause, name: &dyn Fn(Slot) -> String) -> String {
    let [a, b] = clause.slots().map(name);
    match *clause {
        Clause::Buffer { element: 1, .. } => format!("`{a}` has `{b}` bytes"),
        Clause::Buffer { .. } => format!("`{a}` has `{b}` elements"),
        Clause::Cursor { .. } => format!("`{a}` has room up to `{b}`"),
        Clause::Order(first, _) if first.ty.as_int().is_some_and(|it| it.signed) => {
            format!("`0 ≤ {a} ≤ {b}`")
        }
        Clause::Order(..) => format!("`{a} ≤ {b}`"),
        Clause::NonZero(slot) if slot.ty == Type::Pointer => format!("`{a} ≠ NULL`"),
        Clause::Owned(_) => format!("`{a}` may be freed"),
        Clause::NonZero(_) => format!("`{a} ≥ 1`"),
    }
}
