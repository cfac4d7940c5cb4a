//! The checks of threads and interrupts, and what hovers say of them.

mod hovers;
mod indices;
mod wording;

use ambit_analysis::{Origin, Verdict};
use ambit_ir::{Name, Value};
use ambit_syntax::TokenRange;
use ambit_threads::{Check, Doubt, Evidence, Outcome, Party, Place};
use ambit_workspace::{Db, Function, Program, Stage, Traced, find_function, thread_findings};
pub(crate) use hovers::{describe_runners, describe_sharing};

use super::Property;
use crate::context::Context;

pub(super) fn checks<'a>(context: &Context<'a>) -> &'a [Property] {
    match thread_findings(context.db, context.program, context.function) {
        Some(_) => worded(context.db, context.program, context.function),
        None => &[],
    }
}

#[salsa::tracked]
fn worded<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<Property>> {
    Traced::of(db, || {
        let (Some(found), Some(context)) = (
            thread_findings(db, program, function),
            Context::new(db, program, function, Stage::Settled),
        ) else {
            return Vec::new();
        };
        if found.is_unchecked {
            return Vec::from_iter(unchecked(&context));
        }
        let mut all: Vec<Property> = Vec::new();

        for property in found.checks.iter().filter_map(|it| property(&context, it)) {
            // `x++` is one check, and a variable gets one report in a function.
            let is_repeat = |it: &Property| {
                it.verdict == Verdict::Warning
                    && (it.kind, &it.message) == (property.kind, &property.message)
                    && it.range != property.range
            };
            let first = all
                .iter()
                .position(is_repeat)
                .filter(|_| property.kind == ambit_ir::CheckKind::DataRace);
            let property = match first {
                Some(first) => {
                    all[first]
                        .steps
                        .push((property.range, "the same holds here".to_owned()));
                    Property {
                        verdict: Verdict::Unknown,
                        ..property
                    }
                }
                None => property,
            };
            match all
                .iter_mut()
                .rev()
                .take(8)
                .find(|it| (it.range, it.kind) == (property.range, property.kind))
            {
                Some(same) if same.verdict <= property.verdict => *same = property,
                Some(_) => {}
                None => all.push(property),
            }
        }
        all.extend(
            found
                .untested
                .iter()
                .filter_map(|it| indices::overrun(&context, it.0, &it.1)),
        );
        all
    })
}

/// One open check stands for all that were not made.
fn unchecked(context: &Context<'_>) -> Option<Property> {
    let name = context.function.item(context.db).names.first?;
    Some(Property {
        advice: Some("check fewer files at once".to_owned()),
        ..Property::new(
            crate::context::one_token(name as u32),
            ambit_ir::CheckKind::DataRace,
            Verdict::Unknown,
            "the program's threads are too large to follow, so races and locks are not checked"
                .to_owned(),
        )
    })
}

fn property(context: &Context<'_>, check: &Check) -> Option<Property> {
    let range = match check.place {
        Place::Access {
            instruction,
            is_write,
        } => range_of(context, instruction, is_write)?,
        Place::Call(call) => context.map.calls.get(&call)?.range,
        Place::Return(block) => *context.map.returns.get(&block)?,
    };
    let subject = wording::subject(context, check, range);
    let new = |verdict, message| Property::new(range, check.kind, verdict, message);
    let open = |doubt: &Doubt| Property {
        advice: Some(wording::advice(check.kind).to_owned()),
        origin: if let Doubt::Rival(other) = doubt {
            Some(origin(other))
        } else {
            None
        },
        ..new(
            Verdict::Unknown,
            wording::doubt(check.kind, &subject, doubt),
        )
    };
    Some(match &check.outcome {
        Outcome::Proved(proof) => new(Verdict::Safe, wording::proof(&subject, proof)),
        Outcome::Open(doubt) => open(doubt),
        Outcome::Suspect(all) => match all.iter().find(|it| is_reached(context, it, check.place)) {
            Some(evidence) => Property {
                steps: Vec::from_iter(evidence.earlier.and_then(|it| {
                    Some((
                        range_of(context, it, false)?,
                        wording::earlier(&evidence.fault).to_owned(),
                    ))
                })),
                origin: evidence.other.as_ref().map(origin),
                ..new(
                    Verdict::Warning,
                    wording::fault(context, &subject, evidence),
                )
            },
            None if matches!(check.place, Place::Return(_)) => return None,
            None => open(
                &all[0]
                    .other
                    .clone()
                    .map_or(Doubt::Lock, |it| Doubt::Rival(it.into())),
            ),
        },
    })
}

fn origin(party: &Party) -> Origin {
    Origin::Call(party.function.clone(), party.instruction)
}

fn range_of(context: &Context<'_>, instruction: Value, is_write: bool) -> Option<TokenRange> {
    let access = context
        .map
        .memory
        .iter()
        .find(|it| (it.instruction, it.is_write) == (instruction, is_write));
    access
        .map(|it| it.range)
        .or_else(|| Some(context.map.calls.get(&instruction)?.range))
}

/// Whether the analysis of values leaves runs that get to all the places of some evidence.
fn is_reached(context: &Context<'_>, evidence: &Evidence, place: Place) -> bool {
    let reaches = |context: &Context<'_>, instruction: Value| {
        context.ir.blocks.iter().any(|(block, data)| {
            data.body.contains(&instruction) && context.analysis.reached.contains(&block)
        })
    };
    let of = |name: &Name| {
        Context::new(
            context.db,
            context.program,
            find_function(
                context.db,
                context.program,
                context.function.unit(context.db),
                name,
            )?,
            Stage::Settled,
        )
    };
    let is_left = if let Place::Return(block) = place {
        context.analysis.reached.contains(&block)
    } else {
        true
    };
    is_left
        && evidence
            .earlier
            .into_iter()
            .chain([evidence.own.instruction])
            .all(|it| reaches(context, it))
        && evidence.other.as_ref().is_none_or(|other| {
            of(&other.function).is_none_or(|it| reaches(&it, other.instruction))
        })
}
