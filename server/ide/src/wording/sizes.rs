//! A requirement on the memory behind a pointer, in the terms of its declared type.

use ambit_contract::{Affine, Path};
use ambit_lower::Behind;

use super::names::{pointee_of, spell_affine, spell_path};
use crate::context::Context;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Read,
    Written,
    Initialized,
}

/// That `size` bytes from `start` are there.
pub(super) fn spell_bytes(
    context: &Context<'_>,
    pointer: &Path,
    start: &Affine,
    size: &Affine,
    how: Use,
) -> String {
    let (name, behind) = (spell_path(context, pointer), pointee_of(context, pointer));
    let [quality, state] = match how {
        Use::Read => ["", "exists"],
        Use::Written => ["writable ", "is writable"],
        Use::Initialized => ["initialized ", "is set"],
    };
    let is_string = matches!(&size.term, Some((Path::Length(own), 1)) if **own == *pointer);
    if is_string && start.term.is_none() && (start.constant, size.constant) == (0, 1) {
        return format!(
            "`{name}` is a {}string",
            if how == Use::Written { quality } else { "" }
        );
    }
    let is_fixed = start.term.is_none() && size.term.is_none();
    let end = start.constant + size.constant;
    if let Some(record) =
        behind.filter(|it| is_fixed && start.constant >= 0 && end as u64 <= it.size)
    {
        match how {
            Use::Initialized
                if let Some(set) = members(&name, record, start.constant as u64, end as u64) =>
            {
                return set;
            }
            Use::Read | Use::Written if record.may_be_shorter => {
                return format!(
                    "`{name}` points to the start of one {quality}`{}`",
                    record.type_name
                );
            }
            Use::Read | Use::Written if record.size > 1 => {
                return format!("`{name}` points to one {quality}`{}`", record.type_name);
            }
            _ => {}
        }
    }
    let each = behind.map_or(1, |it| it.size as i64);
    let (elements, unit) = match divided(start, each).zip(divided(size, each)) {
        Some(elements) if each > 1 => (Some(elements), "element"),
        elements => (elements, "byte"),
    };
    let counted = |count: &Affine, unit: &str| {
        let count = spell_affine(context, count);
        format!(
            "`{name}` has `{count}` {quality}{unit}{}",
            if count == "1" { "" } else { "s" }
        )
    };
    let from_start = |start: &Affine, size: &Affine| Affine {
        constant: size.constant + start.constant,
        ..size.clone()
    };
    // The bytes before a stretch exist where it does, but need not be set.
    let is_prefix = start.term.is_none()
        && (start.constant == 0 || (start.constant > 0 && how != Use::Initialized));
    match elements {
        Some((start, size)) if is_prefix => counted(&from_start(&start, &size), unit),
        None if is_prefix => counted(&from_start(start, size), "byte"),
        Some((
            start,
            Affine {
                term: None,
                constant: 1,
            },
        )) => format!("`{name}[{}]` {state}", spell_affine(context, &start)),
        Some((start, size)) => format!(
            "{} from `{name}[{}]` on",
            counted(&size, unit),
            spell_affine(context, &start)
        ),
        None => match &start.term {
            Some((index, _)) => format!(
                "the element that `{}` selects in `{name}` {state}",
                spell_path(context, index)
            ),
            None => format!("what it uses of `{name}` {state}"),
        },
    }
}

/// `js[len]` for so many elements, and `text is a string`. Nothing for a single object.
pub(super) fn brief_bytes(
    context: &Context<'_>,
    pointer: &Path,
    start: &Affine,
    size: &Affine,
) -> Option<String> {
    let whole = spell_bytes(context, pointer, start, size, Use::Read);
    let (name, each) = (
        spell_path(context, pointer),
        pointee_of(context, pointer)
            .map_or(1, |it| it.size as i64)
            .max(1),
    );
    if whole.ends_with("string") {
        return Some(whole.replace('`', ""));
    }
    let term = match (&start.term, &size.term) {
        (Some(_), Some(_)) => return None,
        (a, b) => a.clone().or(b.clone()),
    };
    let is_scalar = pointee_of(context, pointer).is_some_and(|it| {
        it.members.is_empty()
            && !["struct", "void"]
                .iter()
                .any(|own| it.type_name.contains(own))
    });
    // An access to a member of the last element needs all of that.
    let end = (start.constant + size.constant + each - 1).div_euclid(each) * each;
    let count = divided(
        &Affine {
            term,
            constant: end,
        },
        each,
    )
    .filter(|it| start.constant >= 0 && (it.term.is_some() || (it.constant > 1 && is_scalar)))?;
    let name = if name.starts_with('*') {
        format!("({name})")
    } else {
        name
    };
    Some(format!("{name}[{}]", spell_affine(context, &count)))
}

/// That the members with some bytes are set.
fn members(pointer: &str, record: &Behind, start: u64, end: u64) -> Option<String> {
    let touched = record
        .members
        .iter()
        .filter(|it| it.1.start < end && start < it.1.end);
    let names: Vec<String> = touched
        .map(|it| format!("`{pointer}->{}`", it.0.trim_start_matches('.')))
        .collect();
    match &names[..] {
        [] => record
            .members
            .is_empty()
            .then(|| format!("`*{pointer}` is set")),
        [only] => Some(format!("{only} is set")),
        [others @ .., last] => Some(format!("{} and {last} are set", others.join(", "))),
    }
}

fn divided(bytes: &Affine, by: i64) -> Option<Affine> {
    let is_whole = bytes.constant % by == 0 && bytes.term.as_ref().is_none_or(|it| it.1 % by == 0);
    is_whole.then(|| Affine {
        term: bytes.term.clone().map(|it| (it.0, it.1 / by)),
        constant: bytes.constant / by,
    })
}
