//! What linking needs of each function's IR. One query reads it all, so that a huge program's IR need not stay in memory. Each part
//! is a query of its own, so that a change to one spreads to no reader of another.

use std::collections::BTreeSet;
use std::sync::Arc;

use ambit_analysis::{Body, Flows, Signs};
use ambit_codec::Digest;
use ambit_ir::{Exit, Instruction, Member, Name, Op, Type};

use super::mod_ref::{ModRef, mod_ref_of};
use crate::inputs::Db;
use crate::queries::{Function, with_lowered};

#[derive(Default)]
struct Facts {
    is_understood: bool,
    /// Whether it has IR, and the linker will use no other definition.
    is_final: bool,
    parameters: Option<usize>,
    can_handle_signals: bool,
    is_small: bool,
    /// Only where there is a store.
    digest: Digest,
    /// Those that it reads or writes.
    members: Box<[Member]>,
    signs: Arc<Signs>,
    flows: Arc<Flows>,
    mod_ref_set: Arc<[(Name, ModRef)]>,
}

pub(super) fn prepare_facts<'db>(db: &'db dyn Db, function: Function<'db>) {
    facts(db, function);
}

#[salsa::tracked]
pub(crate) fn is_understood<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    facts(db, function).is_understood
}

/// Whether it does what its IR says, unless the program has another definition.
#[salsa::tracked]
pub(crate) fn is_as_lowered<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    let facts = facts(db, function);
    facts.is_understood && facts.is_final
}

/// False where it was skipped.
pub(crate) fn has_ir<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    parameters(db, function).is_some()
}

/// Whether it can be copied into a caller.
#[salsa::tracked(returns(copy))]
pub(crate) fn is_small<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    facts(db, function).is_small
}

/// With it, a result is found in the store without the IR.
#[salsa::tracked(returns(copy))]
pub(crate) fn digest_of_ir<'db>(db: &'db dyn Db, function: Function<'db>) -> Digest {
    facts(db, function).digest
}

pub(super) fn members<'db>(db: &'db dyn Db, function: Function<'db>) -> &'db [Member] {
    &facts(db, function).members
}

/// How many it has, unless it was skipped.
#[salsa::tracked(returns(copy))]
pub(super) fn parameters<'db>(db: &'db dyn Db, function: Function<'db>) -> Option<usize> {
    facts(db, function).parameters
}

/// Whether it has the type that `signal` or `sigaction` takes, or no parameters.
#[salsa::tracked]
pub(super) fn can_handle_signals<'db>(db: &'db dyn Db, function: Function<'db>) -> bool {
    facts(db, function).can_handle_signals
}

#[salsa::tracked(returns(deref))]
pub(super) fn signs<'db>(db: &'db dyn Db, function: Function<'db>) -> Arc<Signs> {
    Arc::clone(&facts(db, function).signs)
}

#[salsa::tracked(returns(deref))]
pub(super) fn flows<'db>(db: &'db dyn Db, function: Function<'db>) -> Arc<Flows> {
    Arc::clone(&facts(db, function).flows)
}

#[salsa::tracked(returns(deref))]
pub(super) fn mod_ref_set<'db>(db: &'db dyn Db, function: Function<'db>) -> Arc<[(Name, ModRef)]> {
    Arc::clone(&facts(db, function).mod_ref_set)
}

#[salsa::tracked(no_eq)]
fn facts<'db>(db: &'db dyn Db, function: Function<'db>) -> Facts {
    with_lowered(db, function, |lowered| {
        let is_understood = lowered.doubt.is_none();
        let Some(ir) = &lowered.function else {
            return Facts {
                is_understood,
                ..Facts::default()
            };
        };
        let parameters = ir
            .values
            .values()
            .filter(|it| matches!(it.op, Op::Parameter(_)));
        Facts {
            is_understood,
            is_final: !ir.is_replaceable,
            parameters: Some(parameters.count()),
            can_handle_signals: has_type_of_handler(ir),
            is_small: Body::is_small(ir),
            digest: db
                .shared()
                .store()
                .map(|_| db.shared().digests.of(ir, |it| Digest::of(it)))
                .unwrap_or_default(),
            members: members_of(ir),
            signs: Signs::of(ir).into(),
            flows: Flows::of(ir).into(),
            mod_ref_set: mod_ref_of(ir).into(),
        }
    })
}

fn has_type_of_handler(ir: &ambit_ir::Function) -> bool {
    let has_result = ir
        .blocks
        .values()
        .any(|it| matches!(it.exit, Exit::Return(Some(_))));
    let suits = |index: u32, ty: Type| {
        if index == 0 {
            ty.as_int().is_some()
        } else {
            index < 3 && ty == Type::Pointer
        }
    };
    let is_unsuitable = |it: &Instruction| matches!(it.op, Op::Parameter(at) if !suits(at, it.ty));
    !has_result && !ir.values.values().any(is_unsuitable)
}

fn members_of(ir: &ambit_ir::Function) -> Box<[Member]> {
    let each = ir.values.values().filter_map(|it| match it.op {
        Op::Load(access) | Op::Store(access, _) => access.member,
        _ => None,
    });
    BTreeSet::from_iter(each).into_iter().collect()
}
