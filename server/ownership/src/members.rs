//! Which members own what they point to, as far as a function shows. A destructor must release those.

use ambit_ir::{Exit, Function, Member, Op, Record, RecordId, Shape, Type, Value, Viewed};

use crate::resources::{Callees, Gives, callee};
use crate::summary::{acquired_by, kept_by};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct MemberUses {
    pub filled: Vec<Filled>,
    /// Those whose pointer it releases itself.
    pub released: Vec<Member>,
    /// Those whose pointer is released, or goes where it could be, without the function filling them too.
    pub given_up: Vec<Member>,
    /// The records that it takes apart, each with its last release.
    pub destroyed: Vec<(RecordId, Value)>,
}

/// A member that gets a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filled {
    pub member: Member,
    pub acquired: Value,
    /// The outermost record that it is written as a part of.
    pub owner: RecordId,
}

pub fn member_uses(function: &Function, callees: &dyn Callees) -> MemberUses {
    let loaded = |it: Value| {
        if let Op::Load(access) = function.op(function.base(it)) {
            access.member.filter(|_| function.ty(it) == Type::Pointer)
        } else {
            None
        }
    };
    let addressed = |it: Value| {
        function.views.iter().filter_map(move |view| {
            if let Viewed::Member(address, member) = view.purpose {
                (function.held(address) == function.held(it)).then_some(member)
            } else {
                None
            }
        })
    };
    let (mut uses, mut releases, mut kept, mut hidden) =
        (MemberUses::default(), Vec::new(), Vec::new(), Vec::new());
    // A member that is released, and then set by a call, owns what that gives it.
    let mut replaced = Vec::new();
    // Those that are given up even where the function fills them.
    let mut shared = Vec::new();
    for (value, instruction) in function.values.iter() {
        match &instruction.op {
            Op::Store(access, stored) => {
                let (source, own) = (
                    function.held(*stored),
                    access.member.filter(|it| !it.is_variable()),
                );
                let is_acquired = matches!(function.op(source), Op::Call(call) if acquired_by(function, call, callees).is_some_and(|it| it.is_owned));
                match own.filter(|_| {
                    is_acquired && function.ty(source) == Type::Pointer && !kept.contains(&source)
                }) {
                    Some(member) => {
                        uses.filled
                            .push(filled(function, member, access.address, source))
                    }
                    None => shared.extend(loaded(*stored).filter(|&it| Some(it) != own)),
                }
                kept.push(source);
                let is_replaced = |it: &Member| {
                    uses.released.contains(it) && matches!(function.op(source), Op::Call(_))
                };
                replaced.extend(
                    own.filter(is_replaced)
                        .map(|it| filled(function, it, access.address, source)),
                );
            }
            Op::Call(call) => {
                let name = callee(function, call);
                let library = name.and_then(|it| callees.library(function, it, call));
                for (index, &argument) in call
                    .arguments
                    .iter()
                    .enumerate()
                    .filter(|it| function.ty(*it.1) == Type::Pointer)
                {
                    let is_released = library
                        .as_ref()
                        .is_some_and(|it| it.releases.is_some_and(|it| it.0 == index));
                    let is_taken = match &library {
                        Some(it) => {
                            is_released || it.keeps.contains(&index) || it.gives == Gives::Resized
                        }
                        None => kept_by(function, name, call, callees) >> index.min(31) & 1 == 1,
                    };
                    releases.extend(is_released.then_some((value, function.held(argument))));
                    uses.released
                        .extend(loaded(argument).filter(|_| is_released));
                    // The address of a first member is also that of its record.
                    let is_inside = function.held(argument) != function.base(argument);
                    let refilled =
                        addressed(argument).filter(|it| is_inside && uses.released.contains(it));
                    replaced.extend(refilled.map(|it| filled(function, it, argument, value)));
                    uses.given_up.extend(
                        loaded(argument)
                            .filter(|_| is_taken)
                            .into_iter()
                            .chain(addressed(argument)),
                    );
                    kept.extend(is_taken.then_some(function.held(argument)));
                    if is_taken && !is_released {
                        addressed(argument)
                            .filter(|_| is_inside)
                            .for_each(|it| shared.extend(members_inside(function, it)));
                    }
                    hidden.extend((is_taken && !is_released).then_some(function.held(argument)));
                }
            }
            Op::Convert(inner) => uses
                .given_up
                .extend(loaded(*inner).filter(|_| instruction.ty != Type::BOOL)),
            _ => {}
        }
    }
    for exit in function
        .blocks
        .values()
        .map(|it| &it.exit)
        .filter(|it| matches!(it, Exit::Jump(..) | Exit::Return(_)))
    {
        uses.given_up
            .extend(exit.operands().iter().filter_map(|&it| loaded(it)));
        kept.extend(exit.operands().iter().map(|&it| function.held(it)));
    }
    uses.filled.extend(replaced);
    uses.filled
        .retain(|own| kept.iter().filter(|it| **it == own.acquired).count() <= 1);
    for view in function
        .views
        .iter()
        .filter(|it| !it.record.is_union && !hidden.contains(&function.held(it.pointer)))
    {
        let (id, pointer) = (view.record.id, function.held(view.pointer));
        // The member that a released pointer is, or is inside. Several in one inner record take only that apart.
        let part = |it: Value| {
            let Op::Load(access) = function.op(function.base(it)) else {
                return None;
            };
            let member = access.member?;
            if member.record == id {
                return Some(member.index as usize);
            }
            (function.base(access.address) == pointer).then_some(())?;
            let position = 8 * offset_of(function, access.address);
            view.record
                .fields
                .iter()
                .rposition(|it| i128::from(it.bit_offset) <= position)
        };
        let parts: Vec<_> = releases
            .iter()
            .filter_map(|it| Some((it.0, part(it.1)?)))
            .collect();
        let has_several = parts.iter().any(|it| it.1 != parts[0].1);
        let whole = releases.iter().rfind(|it| it.1 == pointer).map(|it| it.0);
        let is_foreign = matches!(function.op(pointer), Op::Parameter(_) | Op::Load(_))
            && uses
                .filled
                .iter()
                .all(|it| it.member.record != id && it.owner != id);
        let last = whole
            .or(parts.last().map(|it| it.0).filter(|_| has_several))
            .filter(|_| is_foreign && uses.destroyed.iter().all(|it| it.0 != id));
        uses.destroyed.extend(last.map(|it| (id, it)));
    }
    uses.given_up
        .retain(|own| uses.filled.iter().all(|it| it.member != *own));
    // A copy has the pointers too.
    for view in function
        .views
        .iter()
        .filter(|it| matches!(it.purpose, Viewed::Copy(_)))
    {
        add_members(&view.record, &mut shared);
    }
    uses.given_up.extend(shared);
    uses
}

/// Those of the record that a member is.
fn members_inside(function: &Function, member: Member) -> Vec<Member> {
    let (outer, mut all) = (
        function
            .views
            .iter()
            .find(|it| it.record.id == member.record),
        Vec::new(),
    );
    if let Some(Shape::Record(inner)) =
        outer.and_then(|it| Some(&it.record.fields.get(member.index as usize)?.shape))
    {
        add_members(inner, &mut all);
    }
    all
}

fn add_members(record: &Record, all: &mut Vec<Member>) {
    for (field, index) in record.fields.iter().zip(0..) {
        match &field.shape {
            Shape::Record(inner) => add_members(inner, all),
            Shape::Pointer(_) => all.push(Member {
                record: record.id,
                index,
            }),
            Shape::Number => {}
        }
    }
}

fn filled(function: &Function, member: Member, address: Value, acquired: Value) -> Filled {
    let around = function
        .views
        .iter()
        .filter(|it| function.held(it.pointer) == function.base(address));
    let owner = around
        .max_by_key(|it| it.record.bits)
        .map_or(member.record, |it| it.record.id);
    Filled {
        member,
        acquired,
        owner,
    }
}

/// How far constants move a pointer from its base.
fn offset_of(function: &Function, pointer: Value) -> i128 {
    match function.parts(function.held(pointer)) {
        (base, Some(bytes)) => offset_of(function, base) + function.constant(bytes).unwrap_or(0),
        (_, None) => 0,
    }
}
