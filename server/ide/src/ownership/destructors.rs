//! The members that a function forgets when it takes a struct apart.

use ambit_ir::{Member, Name, Value};
use ambit_ownership::MemberUses;
use ambit_workspace::{Compared, Db, Function, Program, Traced, bottom_up, lowered, name_of};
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
        let each = destroyed.filter_map(|&(record, release)| {
            let (member, acquired) = never_given_up(db, program)
                .iter()
                .find(|it| it.0.record == record)?;
            let name = ir
                .views
                .iter()
                .find(|it| it.record.id == record)?
                .record
                .fields
                .get(member.index as usize)?
                .name;
            Some(Forgotten {
                name,
                release,
                acquired: acquired.clone(),
            })
        });
        each.collect()
    })
}

#[salsa::tracked]
fn never_given_up(db: &dyn Db, program: Program) -> Traced<Vec<(Member, (Name, Value))>> {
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
                .map(move |it| (it.0, (name_of(db, function).clone(), it.1)))
        });
        filled.filter(|it| !given_up.contains(&it.0)).collect()
    })
}

#[salsa::tracked]
pub(crate) fn uses<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<MemberUses> {
    Traced::of(db, || {
        let ir = lowered(db, function).function.as_deref();
        ir.map(|it| ambit_ownership::member_uses(it, &ProgramCallees::new(db, program, function)))
            .unwrap_or_default()
    })
}
