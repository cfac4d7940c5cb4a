//! `termination`: a check for each loop and each recursive function, and one for each call of a function that ends
//! only under a precondition.

mod facts;

mod calls;

mod endings;

mod bounds;

mod words;

use ambit_analysis::Verdict;
use ambit_contract::Need;
use ambit_ir::{CheckKind, Op, Value};
use ambit_termination::{Argument, Body, Outcome};
use ambit_workspace::{Db, Function, Program, Stage, Traced};
pub(crate) use bounds::spell_bound;
use calls::{Edge, edges};
pub(crate) use calls::{callees, cycle_of};
use endings::{Ending, Subject, endings_of, is_understood};
use facts::Facts;

use super::Property;
use crate::context::Context;

pub(super) fn properties<'a>(context: &Context<'a>) -> &'a [Property] {
    checks(context.db, context.program, context.function)
}

#[salsa::tracked]
fn checks<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<Property>> {
    Traced::of(db, || {
        let Some(context) = Context::new(db, program, function, Stage::Settled) else {
            return Vec::new();
        };
        let mut all: Vec<Property> = endings_of(db, program, function)
            .iter()
            .map(|it| words::property(&context, it))
            .collect();
        for &edge in edges(db, program, function).iter() {
            // The proof of a recursion covers its own calls.
            let needs = preconditions(db, program, edge.callee)
                .iter()
                .filter(|it| it.subject != Subject::Recursion || edge.callee != function);
            all.extend(
                needs
                    .filter_map(|it| at_call(&context, edge, it))
                    .max_by_key(|it| it.verdict),
            );
        }
        all
    })
}

/// The endings that are left to callers. Few functions have any, so few edits reach callers through this.
#[salsa::tracked]
fn preconditions<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<Ending>> {
    Traced::of(db, || {
        endings_of(db, program, function)
            .iter()
            .filter(|it| it.is_left_to_callers())
            .cloned()
            .collect()
    })
}

fn at_call(context: &Context<'_>, edge: Edge<'_>, ending: &Ending) -> Option<Property> {
    let range = context.map.calls.get(&edge.call)?.range;
    let callee = Context::new(context.db, context.program, edge.callee, Stage::Settled)?;
    let name = callee.name().text;
    let property = |verdict, message| {
        Some(Property::new(
            range,
            CheckKind::Termination,
            verdict,
            message,
        ))
    };
    let is_reached = context.analysis.reached.iter().any(|&it| {
        context
            .ir
            .blocks
            .get(it)
            .is_some_and(|it| it.body.contains(&edge.call))
    });
    if !is_reached && is_understood(context) {
        return property(Verdict::Unreachable, "no run gets here".to_owned());
    }
    let is_separate = callee
        .first
        .summary
        .requirements
        .iter()
        .any(|it| it.need == Need::Separate);
    let all = match ending.outcome.as_ref()? {
        // The call has a check of that already.
        Outcome::Ends(_) if is_separate => return None,
        Outcome::Requires(all) if !ending.is_presumed => all,
        _ => {
            return property(
                Verdict::Unknown,
                format!(
                    "`{name}` ends if {}, which is not proved",
                    words::needs(&callee, ending)
                ),
            );
        }
    };
    let (needs, arguments) = (
        words::needs(&callee, ending),
        arguments(context, edge.call, &callee),
    );
    if all.iter().all(|it| it.is_met_by(&arguments)) {
        return property(Verdict::Safe, format!("`{name}` ends, since {needs}"));
    }
    let is_named = context.callee_name(edge.call).is_some();
    let is_broken = is_named && all.iter().any(|it| it.is_broken_by(&arguments));
    let outcome = match ending.subject {
        Subject::Cycle(head) if is_broken => {
            ambit_termination::at_call(&Body::new(callee.ir, &Facts::of(&callee)), head, &arguments)
        }
        _ => Outcome::Unknown,
    };
    match outcome {
        Outcome::Ends(_) => property(Verdict::Safe, format!("`{name}` ends for these arguments")),
        Outcome::NeverEnds => property(
            Verdict::Error,
            format!("`{name}` never ends for these arguments: it needs {needs}"),
        ),
        Outcome::MayNotEnd(..) => property(
            Verdict::Warning,
            format!("`{name}` may never end for these arguments: it needs {needs}"),
        ),
        _ => property(
            Verdict::Unknown,
            format!("`{name}` ends if {needs}, which is not proved"),
        ),
    }
}

/// The integers that a call passes, where it passes them as the callee declares them.
fn arguments(context: &Context<'_>, call: Value, callee: &Context<'_>) -> Vec<Argument> {
    let (Op::Call(operands), true) = (context.ir.op(call), is_understood(context)) else {
        return Vec::new();
    };
    let passed = |parameter: &ambit_ir::Instruction| {
        let Op::Parameter(index) = parameter.op else {
            return None;
        };
        let value = *operands
            .arguments
            .get(index as usize)
            .filter(|&&it| context.ir.ty(it) == parameter.ty)?;
        Some((
            index,
            context
                .ir
                .constant(value)
                .map(ambit_domains::Interval::exactly)
                .or_else(|| context.range(value))?,
        ))
    };
    callee.ir.values.values().filter_map(passed).collect()
}
