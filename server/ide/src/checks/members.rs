//! A member that every other function tests before it follows it, divides by it or indexes with it.

use ambit_analysis::Verdict;
use ambit_ir::{Check, CheckKind, Comparison, Condition, Exit, Member, Op, Value};
use ambit_paths::{Evidence, Finding, Place};
use ambit_workspace::{
    Copies, Db, Function, Program, callers_in_sight, checked_functions, lowered,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Context;

/// So many functions with a test make the only one without it a slip.
const HABIT: usize = 3;

type Role = (Member, CheckKind);

pub(super) fn findings(context: &Context<'_>) -> Vec<Finding> {
    let (db, program) = (context.db, context.program);
    let is_open = |check: Check| match context.analysis.checks[check].verdict {
        Verdict::Requires => !callers_in_sight(db, program, context.function),
        verdict => verdict == Verdict::Unknown,
    };
    let untested = uses(context.ir)
        .into_iter()
        .filter(|it| !it.2 && is_open(it.0));
    untested
        .filter_map(|(check, role, _)| {
            Some(Finding {
                place: Place::Check(check),
                kind: role.1,
                inside: None,
                evidence: Evidence::Habit(*habits(db, program).get(&role)?),
                cause: None,
                guesses: 0,
            })
        })
        .collect()
}

#[salsa::tracked]
fn habits(db: &dyn Db, program: Program) -> FxHashMap<Role, usize> {
    let mut counts = FxHashMap::<Role, [usize; 2]>::default();
    let functions: FxHashSet<Function<'_>> = program
        .units(db)
        .iter()
        .flat_map(|&it| checked_functions(db, program, it, Copies::All))
        .flatten()
        .map(|it| it.1)
        .collect();
    for &(role, is_tested) in functions.into_iter().flat_map(|it| roles(db, it)) {
        counts.entry(role).or_default()[usize::from(is_tested)] += 1;
    }
    counts
        .into_iter()
        .filter(|it| it.1[0] == 1 && it.1[1] >= HABIT)
        .map(|it| (it.0, it.1[1]))
        .collect()
}

#[salsa::tracked]
fn roles<'db>(db: &'db dyn Db, function: Function<'db>) -> Vec<(Role, bool)> {
    let mut all: Vec<_> = lowered(db, function)
        .function
        .as_deref()
        .map(uses)
        .unwrap_or_default()
        .into_iter()
        .map(|it| (it.1, it.2))
        .collect();
    all.sort_unstable();
    all.dedup();
    all
}

/// Each check of a member that the function does not set itself, and whether it tests that member anywhere.
fn uses(ir: &ambit_ir::Function) -> Vec<(Check, Role, bool)> {
    let (mut tested, mut stored, mut all) =
        (FxHashSet::default(), FxHashSet::default(), Vec::new());
    for block in ir.blocks.values() {
        if let Exit::Branch { condition, .. } = block.exit {
            tested.extend(member(ir, condition).map(|it| (it, false)));
        }
        for &value in &block.body {
            match *ir.op(value) {
                Op::Compare(comparison, a, b) => tested.extend(
                    [a, b]
                        .into_iter()
                        .filter_map(|it| member(ir, it))
                        .map(|it| {
                            (
                                it,
                                matches!(comparison, Comparison::Less | Comparison::LessEqual),
                            )
                        }),
                ),
                Op::Store(access, _) => stored.extend(access.member),
                Op::Check(
                    check,
                    Condition::NonZero(used) | Condition::Index { index: used, .. },
                ) if ir.checks[check] != CheckKind::Assertion => {
                    all.extend(member(ir, ir.base(used)).map(|it| (check, (it, ir.checks[check]))))
                }
                _ => {}
            }
        }
    }
    let is_tested = |(member, kind): Role| {
        tested.contains(&(member, true))
            || (kind != CheckKind::OutOfBounds && tested.contains(&(member, false)))
    };
    all.into_iter()
        .filter(|it| is_tested(it.1) || !stored.contains(&it.1.0))
        .map(|it| (it.0, it.1, is_tested(it.1)))
        .collect()
}

fn member(ir: &ambit_ir::Function, value: Value) -> Option<Member> {
    match *ir.op(ir.held(value)) {
        Op::Load(access) => access.member,
        Op::Convert(a) => member(ir, a),
        _ => None,
    }
}
