//! The members that a function forgets when it takes a struct apart.

use ambit_ir::{Member, Name, Record, Shape, Value};
use ambit_ownership::{Filled, MemberUses};
use ambit_workspace::{
    Compared, Db, Function, Program, Traced, bottom_up, lowered, name_of, neighbours, with_lowered,
};
use rustc_hash::FxHashSet;

use super::callees::ProgramCallees;
use crate::context::Steady;

/// A member that owns what it points to, and that nothing in sight ever gives up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Forgotten {
    pub name: &'static str,
    /// The last release of the function that takes its struct apart.
    pub release: Value,
    pub acquired: (Name, Value),
}

#[salsa::tracked]
pub(crate) fn forgotten_members<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Compared<Vec<Forgotten>> {
    Compared::of(Steady::Forgotten.number(0), Some(function), || {
        let Some(ir) = lowered(db, function).function.as_deref() else {
            return Vec::new();
        };
        let releases = ir
            .objects
            .values()
            .any(|it| it.name().is_some_and(|it| &*it.text == "free"));
        let destroyed = releases
            .then(|| &uses(db, program, function).destroyed)
            .into_iter()
            .flatten();
        // A setter releases the old value, and may be called for just that.
        let is_delegated = |member: Member| {
            let named = &neighbours(db, program, function).named;
            named
                .iter()
                .copied()
                .chain([function])
                .any(|it| uses(db, program, it).released.contains(&member))
        };
        let each = destroyed.filter_map(|&(record, release)| {
            let own = &ir.views.iter().find(|it| it.record.id == record)?.record;
            never_given_up(db, program)
                .iter()
                .filter(|it| it.0.member.record == record || it.0.owner == record)
                .find_map(|(filled, by)| {
                    let name =
                        name_in(own, filled.member).filter(|_| !is_delegated(filled.member))?;
                    Some(Forgotten {
                        name,
                        release,
                        acquired: (by.clone(), filled.acquired),
                    })
                })
        });
        each.collect()
    })
}

/// That of a member of a record, or of one inside it.
fn name_in(record: &Record, member: Member) -> Option<&'static str> {
    if record.id == member.record {
        return Some(record.fields.get(member.index as usize)?.name);
    }
    record.fields.iter().find_map(|field| match &field.shape {
        Shape::Record(inner) if !inner.is_union => name_in(inner, member),
        _ => None,
    })
}

/// Each with the function that fills it.
#[salsa::tracked]
fn never_given_up(db: &dyn Db, program: Program) -> Traced<Vec<(Filled, Name)>> {
    Traced::of(db, || {
        let all = || {
            bottom_up(db, program)
                .iter()
                .map(|&it| (it, uses(db, program, it)))
        };
        let given_up: FxHashSet<Member> =
            all().flat_map(|it| it.1.given_up.iter().copied()).collect();
        let filled = all().flat_map(|(function, own)| {
            own.filled
                .iter()
                .map(move |it| (*it, name_of(db, function).clone()))
        });
        filled
            .filter(|it| !given_up.contains(&it.0.member))
            .collect()
    })
}

#[salsa::tracked]
pub(crate) fn uses<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<MemberUses> {
    Traced::of(db, || {
        let callees = ProgramCallees::new(db, program, function);
        with_lowered(db, function, |it| {
            Some(ambit_ownership::member_uses(
                it.function.as_deref()?,
                &callees,
            ))
        })
        .unwrap_or_default()
    })
}
