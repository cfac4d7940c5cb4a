//! The `leak` checks: one on each call that acquires something, and a warning where a resource is seen to be lost.

use ambit_analysis::{Origin, Verdict};
use ambit_ir::{CheckKind, Value};
use ambit_ownership::Family;
use ambit_paths::{Leak, Loss};
use ambit_shapes::Fate;
use ambit_syntax::TokenRange;
use ambit_workspace::{Stage, has_unchecked_callers, is_address_taken};

use super::findings::findings_of;
use crate::context::{Context, one_token};
use crate::ownership::{Shapes, acquisitions, forgotten_members, returned_resource};
use crate::properties::Property;

pub(super) fn leak_checks(context: &Context<'_>, shapes: &Shapes<'_>) -> Vec<Property> {
    let (mut checks, mut warnings) = (Vec::new(), Vec::<Property>::new());
    if context.stage() != Stage::Settled {
        return checks;
    }
    let mut open = Vec::new();
    for &(call, acquired) in acquisitions(context.db, context.program, context.function).iter() {
        let Some(site) = context.map.calls.get(&call) else {
            continue;
        };
        let (verdict, claim) = judge(context, shapes, call, acquired.family);
        checks.push(Property::new(
            site.range,
            CheckKind::Leak,
            verdict,
            format!(
                "the {} from `{}` {claim}",
                acquired.family.noun(),
                context.spelling(site.callee)
            ),
        ));
        open.push((call, acquired.family, verdict));
    }
    let with_owners =
        shapes
            .own
            .iter()
            .flat_map(|it| &it.losses)
            .filter_map(|&(release, acquired)| {
                let family = open
                    .iter()
                    .find(|it| it.0 == acquired)
                    .map_or(Family::MEMORY, |it| it.1);
                (context.settings().paths).then(|| Leak {
                    acquired,
                    family,
                    loss: Loss::WithOwner(release),
                    variable: None,
                    tests: Vec::new(),
                    is_always_held: false,
                })
            });
    let mut leaks: Vec<Leak> = findings_of(context)
        .into_iter()
        .flat_map(|it| it.leaks.clone())
        .chain(with_owners)
        .collect();
    // What `main` still holds goes with the program.
    leaks.retain(|it| {
        !matches!(it.loss, Loss::Return(_)) || context.function.name(context.db).as_str() != "main"
    });
    leaks.retain(|it| {
        open.iter().all(|own| {
            own.0 != it.acquired || !own.2.is_proved() || matches!(it.loss, Loss::FailedResize(_))
        })
    });
    leaks.sort_by_key(|it| (place(context, it).map(|it| it.start), it.acquired));
    for (leak, range) in leaks
        .iter()
        .filter_map(|it| Some((it, place(context, it)?)))
    {
        let origin = Some(Origin::Call(context.name(), leak.acquired));
        match warnings
            .iter_mut()
            .find(|it| it.origin == origin || it.range == range)
        {
            Some(first) if first.range != range && first.steps.iter().all(|it| it.0 != range) => {
                first.steps.push((range, "it is lost here too".to_owned()))
            }
            Some(first) if first.origin != origin => {
                first
                    .steps
                    .extend(context.map.calls.get(&leak.acquired).map(|it| {
                        (
                            it.range,
                            "what is acquired here is lost there too".to_owned(),
                        )
                    }))
            }
            Some(_) => {}
            None => warnings.push(Property {
                steps: steps(context, leak),
                origin,
                ..Property::new(
                    range,
                    CheckKind::Leak,
                    Verdict::Warning,
                    message(context, leak),
                )
            }),
        }
    }
    for member in findings_of(context)
        .into_iter()
        .flat_map(|_| forgotten_members(context.db, context.program, context.function).iter())
    {
        let Some(site) = context
            .map
            .calls
            .get(&member.release)
            .filter(|site| warnings.iter().all(|it| it.range != site.range))
        else {
            continue;
        };
        let message = format!(
            "this takes the struct apart, and nothing releases its member `{}`, which `{}` allocates",
            member.name, member.acquired.0.text
        );
        warnings.push(Property {
            origin: Some(Origin::Call(member.acquired.0.clone(), member.acquired.1)),
            ..Property::new(site.range, CheckKind::Leak, Verdict::Warning, message)
        });
    }
    checks.retain(|own| warnings.iter().all(|it| it.range != own.range));
    [checks, warnings].concat()
}

/// The leak at a return that its variable could be released before.
pub(crate) fn forgotten_at(context: &Context<'_>, anchor: u32) -> Option<(TokenRange, String)> {
    let leaks = findings_of(context)?
        .leaks
        .iter()
        .filter(|it| it.is_always_held);
    leaks
        .filter_map(|it| Some((it, place(context, it)?)))
        .find(|it| context.token(it.1.start).span.start == anchor)
        .and_then(|(leak, range)| {
            let variable = context.map.variables.values().find(|it| {
                it.variable.is_some()
                    && it.variable == leak.variable
                    && it.scope.contains(range.start)
            })?;
            let is_needed = range
                .of(context.tokens)
                .iter()
                .any(|it| it.is(variable.name));
            (!is_needed && leak.family != Family::MAPPING)
                .then(|| (range, format!("{}({});", leak.family.0, variable.name)))
        })
}

fn judge(
    context: &Context<'_>,
    shapes: &Shapes<'_>,
    call: Value,
    family: Family,
) -> (Verdict, String) {
    let Context {
        db,
        program,
        function,
        ..
    } = *context;
    // Each call then has a check of its own.
    let is_passed_on = || {
        returned_resource(context).is_some()
            && !*has_unchecked_callers(db, program, function)
            && !*is_address_taken(db, program, function)
    };
    let is_reached = context.map.has_lost_control_flow
        || context
            .ir
            .blocks
            .iter()
            .any(|it| it.1.body.contains(&call) && context.analysis.reached.contains(&it.0));
    match shapes.fates(call) {
        _ if !is_reached => (Verdict::Unreachable, "is acquired by no run".to_owned()),
        [Some(Fate::Released), _] | [_, Some(Fate::Released)] => {
            (Verdict::Safe, "is never lost".to_owned())
        }
        [Some(Fate::Returned), _] if is_passed_on() => (
            Verdict::Safe,
            "is released or returned on each path".to_owned(),
        ),
        [Some(Fate::Returned | Fate::HandedOver), _] => (
            Verdict::Unknown,
            format!(
                "is handed over, and it is not proved that `{}` gets it in the end",
                family.0
            ),
        ),
        _ => (
            Verdict::Unknown,
            format!("is not proved to get to `{}` on each path", family.0),
        ),
    }
}

fn place(context: &Context<'_>, leak: &Leak) -> Option<TokenRange> {
    match leak.loss {
        Loss::Return(block) => context.map.returns.get(&block).copied(),
        Loss::Overwritten(observation) => Some(one_token(
            context
                .map
                .accesses
                .iter()
                .find(|it| it.value == observation)?
                .token,
        )),
        Loss::Stored(store) => Some(
            context
                .map
                .memory
                .iter()
                .find(|it| it.instruction == store)?
                .range,
        ),
        Loss::WithOwner(call) | Loss::FailedResize(call) | Loss::WrongRelease(call) => {
            Some(context.map.calls.get(&call)?.range)
        }
    }
}

fn message(context: &Context<'_>, leak: &Leak) -> String {
    let callee = |call: Value| {
        context
            .map
            .calls
            .get(&call)
            .map(|it| context.spelling(it.callee))
            .unwrap_or_default()
    };
    let name = context
        .map
        .variables
        .values()
        .find(|it| it.variable.is_some() && it.variable == leak.variable)
        .map(|it| it.name);
    let (noun, release) = (leak.family.noun(), leak.family.0);
    let subject = name.map_or(
        format!("the {noun} from `{}`", callee(leak.acquired)),
        |it| format!("the {noun} in `{it}`"),
    );
    match leak.loss {
        Loss::Return(_) => format!("{subject} is not released before this return"),
        Loss::Overwritten(_) => {
            format!("{subject} is lost, since the variable is set again before `{release}` gets it")
        }
        Loss::Stored(_) => format!(
            "{subject} is lost, since its only pointer is overwritten before `{release}` gets it"
        ),
        Loss::WithOwner(call) => format!(
            "`{}` releases all that still leads to {noun} from `{}`; release that first",
            callee(call),
            callee(leak.acquired)
        ),
        Loss::FailedResize(call) => format!(
            "where `{}` fails, its null replaces the only pointer to the old memory (`malloc-may-fail = false` turns this off)",
            callee(call)
        ),
        Loss::WrongRelease(call) => format!(
            "{subject} is released by `{release}`, not by `{}`",
            callee(call)
        ),
    }
}

fn steps(context: &Context<'_>, leak: &Leak) -> Vec<(TokenRange, String)> {
    let tests = leak
        .tests
        .iter()
        .filter_map(|(block, truth)| Some((*context.map.tests.get(block)?, truth)));
    tests
        .map(|(range, truth)| {
            (
                range,
                format!(
                    "on this path `{}` is {truth}",
                    context.spelling(context.without_parentheses(range))
                ),
            )
        })
        .collect()
}
