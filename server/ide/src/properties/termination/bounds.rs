//! How often a loop can run that has no counter, as far as what decreases in it shows.

use ambit_ir::{Op, Value};
use ambit_lower::LoopSite;
use ambit_termination::{Body, Outcome};
use ambit_workspace::{Db, Function, Program, Stage, Traced};

use super::endings::{Subject, endings_of};
use super::facts::Facts;
use crate::context::Context;

/// A greater bound mostly stems from the limit of a type, and tells a reader nothing.
const LARGEST: i128 = 4_096;

/// `runs at most 32 times`. A keystroke does not wait for it.
pub(crate) fn spell_bound(context: &Context<'_>, site: &LoopSite) -> Option<String> {
    let all = (context.stage() == Stage::Settled)
        .then(|| bounds(context.db, context.program, context.function))?;
    let most = all.iter().find(|it| it.0 == site.marker)?.1;
    Some(if most == 1 {
        "runs at most once".to_owned()
    } else {
        format!("runs at most {most} times")
    })
}

/// By each loop's marker.
#[salsa::tracked]
fn bounds<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<(Value, i128)>> {
    Traced::of(db, || {
        let ranked = endings_of(db, program, function).iter().filter(|it| {
            !it.is_presumed && matches!(&it.outcome, Some(Outcome::Ends(all)) if !all.is_empty())
        });
        let context = ranked
            .clone()
            .next()
            .and_then(|_| Context::new(db, program, function, Stage::Settled));
        let Some(context) = context else {
            return Vec::new();
        };
        let facts = Facts::of(&context);
        let body = Body::new(context.ir, &facts);
        let each = ranked.filter_map(|ending| {
            let Subject::Cycle(head) = ending.subject else {
                return None;
            };
            // A jump to a label in the body makes other code part of the cycle.
            let site = context
                .map
                .loops
                .iter()
                .find(|it| it.parts.is_some() && body.block_of(it.marker) == Some(head))?;
            let start = context
                .ir
                .values
                .iter()
                .find(|it| it.1.op == Op::Round(site.marker))?
                .0;
            Some((
                site.marker,
                ambit_termination::most_rounds(&body, head, body.block_of(start)?, LARGEST)?,
            ))
        });
        each.collect()
    })
}
