//! Which members own what they point to, as far as a function shows. A destructor must release those.

use ambit_ir::{Exit, Function, Member, Op, RecordId, Type, Value, Viewed};

use crate::resources::Gives;
use crate::summary::{Callees, acquired_by, callee};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct MemberUses {
    /// Those that get a resource, each with the call that acquires it.
    pub filled: Vec<(Member, Value)>,
    /// Those whose pointer is released, or goes where it could be, without the function filling them too.
    pub given_up: Vec<Member>,
    /// The records that it takes apart, each with its last release.
    pub destroyed: Vec<(RecordId, Value)>,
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
                    Some(member) => uses.filled.push((member, source)),
                    None => uses.given_up.extend(loaded(*stored)),
                }
                kept.push(source);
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
                        None => name
                            .is_none_or(|it| callees.kept_parameters(it) >> index.min(31) & 1 == 1),
                    };
                    releases.extend(is_released.then_some((value, function.held(argument))));
                    uses.given_up.extend(
                        loaded(argument)
                            .filter(|_| is_taken)
                            .into_iter()
                            .chain(addressed(argument)),
                    );
                    kept.extend(is_taken.then_some(function.held(argument)));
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
    uses.filled
        .retain(|own| kept.iter().filter(|it| **it == own.1).count() == 1);
    for view in function
        .views
        .iter()
        .filter(|it| !it.record.is_union && !hidden.contains(&function.held(it.pointer)))
    {
        let (id, pointer) = (view.record.id, function.held(view.pointer));
        let members: Vec<Value> = releases
            .iter()
            .filter(|it| loaded(it.1).is_some_and(|it| it.record == id))
            .map(|it| it.0)
            .collect();
        let whole = releases.iter().rfind(|it| it.1 == pointer).map(|it| it.0);
        let is_foreign = matches!(function.op(pointer), Op::Parameter(_) | Op::Load(_))
            && uses.filled.iter().all(|it| it.0.record != id);
        let last = whole
            .or(members.last().copied().filter(|_| members.len() > 1))
            .filter(|_| is_foreign && uses.destroyed.iter().all(|it| it.0 != id));
        uses.destroyed.extend(last.map(|it| (id, it)));
    }
    uses.given_up
        .retain(|own| uses.filled.iter().all(|it| it.0 != *own));
    uses
}
