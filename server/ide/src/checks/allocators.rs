//! How the program treats the pointers that each function returns. An allocator whose result nobody tests gets one
//! warning, and its callers none.

use ambit_contract::Returned;
use ambit_ir::{CheckKind, Name, Value};
use ambit_paths::{Evidence, Finding, Place};
use ambit_workspace::{Compared, Copies, Db, Function, Program, Stage, Traced, checked_functions};
use rustc_hash::FxHashMap;

use crate::context::{Context, Steady, calls_in};

/// With fewer calls, each has its own warning.
const FLOOD: usize = 4;
/// So many calls with a test make the only one without it a slip.
const HABIT: usize = 3;

pub(super) fn is_untested_allocator(context: &Context<'_>, name: &Name) -> bool {
    context.stage() == Stage::Settled
        && context.settings().paths
        && context
            .of_function(name)
            .is_some_and(|it| may_fail(&it) && allocation(&it).is_some())
        && habits(context.db, context.program)[0].contains(name)
}

pub(super) fn is_mostly_tested(context: &Context<'_>, name: &Name) -> bool {
    habits(context.db, context.program)[1].contains(name)
}

fn may_fail(context: &Context<'_>) -> bool {
    matches!(
        context.first.summary.result,
        Returned::Fresh { may_fail: true, .. }
    )
}

fn allocation(context: &Context<'_>) -> Option<Value> {
    may_fail(context).then_some(())?;
    let allocates = |it: &Value| {
        context.callee_name(*it).is_some_and(|it| {
            ambit_analysis::is_library_allocator(&it.text)
                || context.of_function(it).is_some_and(|it| may_fail(&it))
        })
    };
    context.map.calls.keys().copied().filter(allocates).min()
}

/// For such an allocator, at the call that it gets its memory from.
pub(super) fn finding(context: &Context<'_>) -> Option<Finding> {
    let call = allocation(context)?;
    is_untested_allocator(context, &context.name()).then_some(Finding {
        place: Place::Call(call, None),
        kind: CheckKind::NullDereference,
        inside: None,
        evidence: Evidence::UntestedAllocator,
        cause: None,
        guesses: 0,
    })
}

/// The functions whose results are never tested, and those whose results nearly always are.
#[salsa::tracked]
pub(crate) fn habits(db: &dyn Db, program: Program) -> Compared<[Vec<Name>; 2]> {
    Compared::of(Steady::Habits.number(0), None, || {
        let mut counts = FxHashMap::<&Name, [usize; 2]>::default();
        let functions = program
            .units(db)
            .iter()
            .flat_map(|&it| checked_functions(db, program, it, Copies::All))
            .flatten();
        for (name, is_tested) in functions.flat_map(|it| pointer_calls(db, it.1).iter()) {
            counts.entry(name).or_default()[usize::from(*is_tested)] += 1;
        }
        let with = |is_it: fn([usize; 2]) -> bool| {
            let mut all: Vec<Name> = counts
                .iter()
                .filter(|it| is_it(*it.1))
                .map(|it| (*it.0).clone())
                .collect();
            all.sort();
            all
        };
        [
            with(|[untested, tested]| untested >= FLOOD && tested == 0),
            with(|[untested, tested]| untested == 1 && tested >= HABIT),
        ]
    })
}

/// The callee of each call that gives a pointer, and whether a pointer is tested next. One that is just returned does not count.
#[salsa::tracked]
pub(crate) fn pointer_calls<'db>(
    db: &'db dyn Db,
    function: Function<'db>,
) -> Traced<Vec<(Name, bool)>> {
    Traced::of(db, || {
        let each = calls_in(db, function).iter();
        each.filter_map(|it| Some((it.callee.clone()?, it.is_tested?)))
            .collect()
    })
}
