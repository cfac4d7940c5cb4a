//! What a check of termination says.

use ambit_analysis::Verdict;
use ambit_ir::{Block, CheckKind, Op, Value};
use ambit_syntax::TokenRange;
use ambit_termination::{Cause, Input, Outcome, Precondition, Quantity};

use super::endings::{Ending, Subject};
use crate::context::Context;
use crate::properties::Property;

pub(super) fn property(context: &Context<'_>, ending: &Ending) -> Property {
    let (what, round) = match ending.subject {
        Subject::Recursion => ("the recursion", "call"),
        Subject::Cycle(_) | Subject::Counted => ("the loop", "round"),
    };
    let (verdict, message) = match &ending.outcome {
        None => (Verdict::Unreachable, "no run gets here".to_owned()),
        _ if ending.is_left_to_callers() => (
            Verdict::Requires,
            format!(
                "{what} ends if {}, which is left to callers",
                needs(context, ending)
            ),
        ),
        Some(Outcome::Ends(quantities)) => (
            Verdict::Safe,
            format!(
                "{what} ends: {}",
                reason(context, ending.subject, quantities, round)
            ),
        ),
        Some(Outcome::Unknown | Outcome::Requires(_) | Outcome::FollowsList(_)) => {
            (Verdict::Unknown, format!("{what} is not proved to end"))
        }
        Some(Outcome::MayNotEnd(cause, _)) => (
            Verdict::Warning,
            format!(
                "{what} may never end: {}",
                match cause {
                    Cause::NoProgress =>
                        format!("a {round} can change nothing that its tests read"),
                    Cause::Rounding => format!(
                        "a {round} can change nothing that its tests read, as a quotient is rounded"
                    ),
                    Cause::Diverges =>
                        format!("for some input, no {round} brings it nearer to an exit"),
                    Cause::NoExit => no_exit(context, ending),
                }
            ),
        ),
        Some(Outcome::NeverEnds) => (
            Verdict::Error,
            format!("{what} never ends: {}", no_exit(context, ending)),
        ),
    };
    let mut property = Property::new(ending.range, CheckKind::Termination, verdict, message);
    if let Some(Outcome::MayNotEnd(_, blocks)) = &ending.outcome {
        property.steps = steps(context, blocks);
    }
    property
}

/// What is left to callers.
pub(super) fn needs(context: &Context<'_>, ending: &Ending) -> String {
    let own = match &ending.outcome {
        Some(Outcome::Requires(all)) => Some(condition(context, all)),
        Some(Outcome::FollowsList(link)) => Some(format!("{} has an end", list(context, *link))),
        _ => None,
    };
    let presumed = ending
        .is_presumed
        .then(|| "no buffer or hook changes the members that it tests".to_owned());
    own.into_iter()
        .chain(presumed)
        .collect::<Vec<_>>()
        .join(" and ")
}

fn condition(context: &Context<'_>, all: &[Precondition]) -> String {
    let spell = |it: &Precondition| {
        let side = |sign: i128| {
            let terms = it.terms.iter().filter(|it| it.1.signum() == sign);
            let name = |input| match input {
                Input::Parameter(index) => context
                    .map
                    .parameters
                    .get(&index)
                    .map_or("an argument", |it| it.as_str())
                    .to_owned(),
                Input::Member(load) => name(context, load).unwrap_or_else(|| "a member".to_owned()),
            };
            terms
                .map(|it| multiple(&name(it.0), it.1))
                .collect::<Vec<_>>()
                .join(" + ")
        };
        match (side(1), side(-1), it.constant) {
            (more, less, constant) if less.is_empty() => format!("`{more} ≥ {}`", -constant),
            (more, less, constant) if more.is_empty() => format!("`{less} ≤ {constant}`"),
            (more, less, 0) => format!("`{less} ≤ {more}`"),
            (more, less, -1) => format!("`{less} < {more}`"),
            (more, less, constant) => format!(
                "`{less} ≤ {more} {} {}`",
                if constant < 0 { '-' } else { '+' },
                constant.abs()
            ),
        }
    };
    all.iter().map(spell).collect::<Vec<_>>().join(" and ")
}

fn list(context: &Context<'_>, link: Value) -> String {
    let name = name(context, link).filter(|it| it.contains("->"));
    name.map_or("its list".to_owned(), |it| format!("the list along `{it}`"))
}

fn reason(context: &Context<'_>, subject: Subject, quantities: &[Quantity], round: &str) -> String {
    if let Subject::Counted = subject {
        return "its counter gets nearer to its bound in each round".to_owned();
    }
    let mut moves: Vec<String> = quantities
        .iter()
        .filter_map(|it| movement(context, it))
        .collect();
    moves.dedup();
    match &moves[..] {
        _ if quantities.is_empty() => format!("no {round} can repeat"),
        [] => format!("each {round} brings it nearer to an exit"),
        [only] => format!("{only}, and cannot do so for ever"),
        all => format!("{}, and none can do so for ever", all.join(", or else ")),
    }
}

fn movement(context: &Context<'_>, quantity: &Quantity) -> Option<String> {
    let side = |sign: i128| {
        let terms = quantity.iter().filter(|it| it.1.signum() == sign);
        terms
            .map(|it| Some(multiple(&name(context, it.0)?, it.1)))
            .collect::<Option<Vec<_>>>()
    };
    match (side(1)?.join(" + "), side(-1)?) {
        (added, taken) if added.is_empty() => {
            (!taken.is_empty()).then(|| format!("`{}` increases", taken.join(" + ")))
        }
        (added, taken) => Some(format!(
            "`{}` decreases",
            [vec![added], taken].concat().join(" - ")
        )),
    }
}

fn multiple(name: &str, factor: i128) -> String {
    if factor.abs() == 1 {
        name.to_owned()
    } else {
        format!("{}·{name}", factor.abs())
    }
}

/// A phi, a parameter or a load, as the source spells it.
fn name(context: &Context<'_>, value: Value) -> Option<String> {
    if let Op::Parameter(index) = context.ir.op(value) {
        return context
            .map
            .parameters
            .get(index)
            .map(|it| it.as_str().to_owned());
    }
    // A copy in another variable is observed once more.
    let own = context
        .parts()
        .find(|it| it.1 == value || context.held(it.1) == value);
    own.or_else(|| context.parts().find(|it| context.ir.held(it.1) == value))
        .map(|it| context.spelling(it.0))
}

fn no_exit(context: &Context<'_>, ending: &Ending) -> String {
    let site = context
        .map
        .loops
        .iter()
        .find(|it| it.keyword == ending.range.start);
    let Some((site, condition)) = site.and_then(|it| Some((it, it.condition?))) else {
        return "no exit can be taken".to_owned();
    };
    let counters = site
        .variables
        .iter()
        .filter(|it| it.is_written && context.is_named(condition, it.variable));
    let narrow = counters
        .map(|it| &context.map.variables[it.variable])
        .find(|it| {
            it.integer
                .is_some_and(|(bits, is_signed)| bits < 32 || !is_signed)
        });
    let note = narrow.map_or(String::new(), |it| {
        format!(
            ", where `{}` has the type `{}`",
            it.name.as_str(),
            it.type_name
        )
    });
    format!(
        "`{}` is always true{note}",
        context.spelling(context.without_parentheses(condition))
    )
}

/// The tests on a way round the loop.
fn steps(context: &Context<'_>, blocks: &[Block]) -> Vec<(TokenRange, String)> {
    let step = |pair: &[Block]| {
        let ambit_ir::Exit::Branch { yes, .. } = context.ir.blocks[pair[0]].exit else {
            return None;
        };
        let range = *context.map.tests.get(&pair[0])?;
        Some((
            range,
            format!(
                "`{}` is {} in that round",
                context.spelling(range),
                yes == pair[1]
            ),
        ))
    };
    blocks.windows(2).filter_map(step).collect()
}
