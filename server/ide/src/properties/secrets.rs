//! `secret-flow`: places and words for what `server/dependences` finds.

use std::sync::Arc;

use ambit_analysis::Verdict;
use ambit_dependences::{Body, Decision, Level, Reached, Sink, Site, secret_flows};
use ambit_ir::{CheckKind, Exit, Op, Value};
use ambit_lower::Role;
use ambit_syntax::TokenRange;
use ambit_workspace::{
    Compared, Db, Function, Program, Stage, Traced, bottom_up, catch_panic, item_contract,
    lowered_verbatim, secret_items,
};
use rustc_hash::FxHashSet;

use super::Property;
use crate::context::{Context, Steady, one_token};
use crate::whole::{Places, whole_program};

/// More would bury the cause.
const MOST_STEPS: usize = 5;

pub(super) fn of<'a>(context: &Context<'a>) -> &'a [Property] {
    match **has_secrets(context.db, context.program) {
        true => checks(context.db, context.program, context.function),
        false => &[],
    }
}

#[salsa::tracked]
pub(crate) fn has_secrets(db: &dyn Db, program: Program) -> Compared<bool> {
    Compared::of(Steady::HasSecrets.number(0), None, || {
        program
            .units(db)
            .iter()
            .any(|&it| !secret_items(db, it).is_empty())
            || bottom_up(db, program)
                .iter()
                .any(|&it| **declares_secret(db, it))
    })
}

#[salsa::tracked]
fn declares_secret<'db>(db: &'db dyn Db, function: Function<'db>) -> Traced<bool> {
    Traced::of(db, || {
        function
            .item(db)
            .tokens
            .iter()
            .any(|it| it.is(ambit_preprocess::sym::SECRET))
    })
}

/// In the order of `bottom_up`.
#[salsa::tracked]
fn flows(db: &dyn Db, program: Program) -> Traced<Result<Vec<Option<Arc<Reached>>>, String>> {
    Traced::of(db, || {
        let items = program.units(db).iter().flat_map(|&unit| {
            secret_items(db, unit)
                .iter()
                .map(move |&it| item_contract(db, unit, it))
        });
        let objects: Vec<_> = items
            .filter(|it| !it.is_of_function)
            .flat_map(|it| it.marks.clone())
            .collect();
        let all = catch_panic(|| secret_flows(&whole_program(db, program), &objects))?;
        Ok(all.into_iter().map(|it| it.map(Arc::new)).collect())
    })
}

#[salsa::tracked]
pub(crate) fn reached<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Compared<Result<Option<Arc<Reached>>, String>> {
    Compared::of(Steady::Secrets.number(0), Some(function), || {
        let position = bottom_up(db, program).iter().position(|&it| it == function);
        let all = flows(db, program).as_ref().map_err(String::clone)?;
        Ok(position.and_then(|it| all[it].clone()))
    })
}

#[salsa::tracked]
fn checks<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<Property>> {
    Traced::of(db, || {
        let reached = match &**reached(db, program, function) {
            Ok(reached) => reached,
            // No function is then known to be free of secrets.
            Err(failure) => {
                let name = one_token(function.item(db).names.first.unwrap_or(0) as u32);
                return vec![Property::new(
                    name,
                    CheckKind::SecretFlow,
                    Verdict::Unknown,
                    failure.clone(),
                )];
            }
        };
        let Some((reached, context)) =
            reached
                .as_ref()
                .zip(Context::new(db, program, function, Stage::Settled))
        else {
            return Vec::new();
        };
        let (mut context, own) = (context, lowered_verbatim(db, function));
        (context.ir, context.map) = (own.function.as_deref().unwrap_or(context.ir), &own.map);
        let places = Places::of(Body {
            ir: context.ir,
            map: context.map,
        });
        let mut all: Vec<Property> = reached
            .decisions
            .iter()
            .filter_map(|it| check(&context, &places, reached, it))
            .collect();
        // `*p += 1` reads and writes one address.
        all.sort_by_key(|it| (it.range.start, it.range.end, std::cmp::Reverse(it.verdict)));
        all.dedup_by(|next, first| {
            next.range == first.range
                && (next.verdict <= Verdict::Safe || next.message == first.message)
        });
        all
    })
}

fn check(
    context: &Context<'_>,
    places: &Places<'_>,
    reached: &Reached,
    decision: &Decision,
) -> Option<Property> {
    let range = match decision.site {
        Site::Exit(block) => context
            .map
            .tests
            .get(&block)
            .copied()
            .or_else(|| places.near(decision.operand)),
        Site::Instruction(value) if matches!(decision.sink, Sink::Division | Sink::Halving) => {
            places
                .own(value)
                .or_else(|| division(context, value))
                .or_else(|| places.near(value))
        }
        Site::Instruction(value) if matches!(context.ir.op(value), Op::Load(_) | Op::Store(..)) => {
            places.own(value)
        }
        Site::Instruction(value) => places.near(value),
    };
    // What the source does not spell needs no proof, but a doubt about it is never lost.
    let range = match range {
        Some(range) => range,
        None if decision.level <= Level::Overlap => return None,
        None => nearest(context, places, reached, decision.operand)?,
    };

    let (subject, advice) = words(context, places, decision, range);
    let secret = decision
        .secret
        .as_ref()
        .map(|it| format!("the secret `{it}`"))
        .unwrap_or_default();
    let (verdict, message) = match (decision.level, decision.sink) {
        (Level::Doubt | Level::Secret, Sink::Unseen) => (
            Verdict::Unknown,
            format!("{subject} may get {secret}, and what it does with that is out of sight"),
        ),
        (Level::Secret, Sink::Halving) => (
            Verdict::Unknown,
            format!("{subject} depends on {secret}, though most compilers make it a shift"),
        ),
        (Level::Secret, _) if !context.is_doubtful && !context.ir.has_hidden_paths => {
            (Verdict::Warning, format!("{subject} depends on {secret}"))
        }
        (Level::Doubt | Level::Secret, _) => (
            Verdict::Unknown,
            format!("{subject} may depend on {secret}, through code that is not followed"),
        ),
        _ if reached.is_incomplete => (
            Verdict::Unknown,
            format!(
                "{subject} may depend on a secret, since not all ways into this function are followed"
            ),
        ),
        (Level::Overlap, _) => (
            Verdict::Requires,
            format!(
                "{subject} depends on no secret, unless outside code passes an output that overlaps an input"
            ),
        ),
        (Level::Public, _) => (Verdict::Safe, format!("{subject} depends on no secret")),
    };
    let mut property = Property::new(range, CheckKind::SecretFlow, verdict, message);
    if verdict >= Verdict::Unknown {
        property.steps = steps(context, places, reached, decision.operand, range);
        property.advice = Some(format!(
            "{advice}, or declare the value `public` if it may be known"
        ));
    }
    Some(property)
}

/// The first secret operand on the way to a value that the source spells, or else the function's name.
fn nearest(
    context: &Context<'_>,
    places: &Places<'_>,
    reached: &Reached,
    value: Value,
) -> Option<TokenRange> {
    let inner = |&it: &Value| {
        context
            .ir
            .op(it)
            .operands()
            .into_iter()
            .find(|it| reached.secrets.contains(it))
    };
    std::iter::successors(Some(value), inner)
        .take(MOST_STEPS)
        .find_map(|it| places.own(it))
        .or_else(|| {
            Some(one_token(
                context.function.item(context.db).names.first? as u32,
            ))
        })
}

/// That of `x /= y`, which is no expression with the quotient as its value.
fn division(context: &Context<'_>, quotient: Value) -> Option<TokenRange> {
    let earlier = context
        .ir
        .values
        .iter()
        .take(quotient.as_u32() as usize)
        .rev()
        .map_while(|it| {
            if let Op::Check(check, _) = it.1.op {
                Some(check)
            } else {
                None
            }
        });
    earlier
        .filter_map(|it| context.map.checks[it].as_ref())
        .map(|it| it.range)
        .next()
}

/// What must not depend on a secret, and how to see to that.
fn words(
    context: &Context<'_>,
    places: &Places<'_>,
    decision: &Decision,
    range: TokenRange,
) -> (String, &'static str) {
    let own = context.spelling(range);
    let call = if let Site::Instruction(value) = decision.site {
        context.map.calls.get(&value)
    } else {
        None
    };
    let callee = call.map_or(own.clone(), |it| context.spelling(it.callee));
    let operand = || {
        places
            .near(decision.operand)
            .map_or(own.clone(), |it| context.spelling(it))
    };
    match decision.sink {
        Sink::Branch => (
            format!("the branch on `{own}`"),
            "compute both sides and choose with a mask",
        ),
        Sink::Callee => (
            format!("the function that `{callee}` calls"),
            "call the same function for all values",
        ),
        Sink::Address if call.is_some() => (
            format!("the address `{}`", operand()),
            "copy all elements and choose with a mask",
        ),
        Sink::Address => (
            format!("the address of `{own}`"),
            "read all elements and choose with a mask",
        ),
        Sink::Size => (format!("the size `{}`", operand()), "use the greatest size"),
        Sink::Division | Sink::Halving => (
            format!("the division `{own}`"),
            "multiply and shift instead",
        ),
        Sink::Output => (format!("what `{callee}` puts out"), "leave it out"),
        Sink::Scan => (
            format!("how `{callee}` branches"),
            "write a loop that always runs to its end",
        ),
        Sink::Unseen => (
            format!("`{callee}`"),
            "check it together with its source, mark its parameter `secret`",
        ),
    }
}

/// The assignments and branches by which a secret gets to a value, in the order of the source.
fn steps(
    context: &Context<'_>,
    places: &Places<'_>,
    reached: &Reached,
    operand: Value,
    own: TokenRange,
) -> Vec<(TokenRange, String)> {
    let (ir, body) = (
        context.ir,
        Body {
            ir: context.ir,
            map: context.map,
        },
    );
    let (mut steps, mut seen, mut pending) = (
        Vec::new(),
        FxHashSet::default(),
        std::collections::VecDeque::from([operand]),
    );
    while let Some(value) = pending.pop_front().filter(|_| steps.len() < MOST_STEPS) {
        if !seen.insert(value) || (!reached.secrets.contains(&value) && *ir.op(value) != Op::Phi) {
            continue;
        }
        let inner = body.operands(value);
        let is_first = !inner.iter().any(|it| reached.secrets.contains(it));
        let named = context
            .map
            .accesses
            .iter()
            .find(|it| it.value == value && it.role != Role::Read);
        let step = match (named, ir.op(value)) {
            (Some(access), _) => Some((
                one_token(access.token),
                if access.role == Role::Arrival {
                    "arrives with the secret"
                } else {
                    "gets the secret here"
                },
            )),
            (_, Op::Load(_)) if is_first => places.own(value).map(|it| (it, "holds the secret")),
            (_, Op::Call(_)) => places
                .own(value)
                .map(|it| (it, "returns what depends on the secret")),
            _ => None,
        };
        steps.extend(
            step.filter(|it| it.0 != own)
                .map(|(range, words)| (range, format!("`{}` {words}", context.spelling(range)))),
        );
        pending.extend(inner);
        let Some((block, index)) = ir
            .blocks
            .iter()
            .find_map(|it| Some((it.0, it.1.phis.iter().position(|&it| it == value)?)))
        else {
            continue;
        };
        let passed: Vec<Value> = ir
            .blocks
            .values()
            .filter_map(|it| match &it.exit {
                Exit::Jump(target, arguments) if *target == block => Some(arguments[index]),
                _ => None,
            })
            .collect();
        if !passed
            .iter()
            .any(|it| reached.secrets.contains(it) || *ir.op(*it) == Op::Phi)
        {
            let branches = reached
                .decisions
                .iter()
                .filter(|it| it.level == Level::Secret)
                .filter_map(|it| match it.site {
                    Site::Exit(branch) => context
                        .map
                        .tests
                        .get(&branch)
                        .filter(|it| it.end <= own.start),
                    Site::Instruction(_) => None,
                });
            steps.extend(
                branches
                    .max_by_key(|it| it.start)
                    .map(|&it| (it, "the secret decides here what is assigned".to_owned())),
            );
        }
        pending.extend(passed);
    }
    steps.sort_by_key(|it| it.0.start);
    steps.dedup();
    steps
}
