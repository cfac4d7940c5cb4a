//! What is known of a variable, an expression or the result of a call.

use ambit_analysis::{Fact, Pointer, Target};
use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Storage, Value};
use ambit_lower::{Expression, Role};
use ambit_preprocess::Span;
use ambit_syntax::TokenRange;

use super::relations::relations_at;
use super::{code, code_list, is_spelled_at};
use crate::context::{Context, one_token};
use crate::ownership::shapes_of;
use crate::wording::{
    Assumed, Named, Words, amount, interval, number, object_name, predicate, spell_shape,
    values_of, words_for,
};

/// How many of a pointer's targets are named.
const MOST_TARGETS: usize = 4;

pub(super) fn variable_at(context: &Context<'_>, span: Span) -> Option<(Span, Vec<String>)> {
    let all = context.map.accesses.iter();
    let accesses: Vec<_> = all
        .filter(|it| is_spelled_at(context, it.token, span))
        .collect();
    let variable = &context.map.variables[accesses.first()?.variable];
    let (mut paragraphs, words) = (Vec::new(), words_for(context, one_token(accesses[0].token)));
    let shapes = shapes_of(context);
    for role in [Role::Arrival, Role::Read, Role::Write] {
        let own: Vec<_> = accesses
            .iter()
            .filter(|access| access.role == role)
            .collect();
        let Some(first) = own.first() else { continue };
        let is_both = role == Role::Write && own.len() < accesses.len();
        let subject = if is_both {
            "Afterwards it".to_owned()
        } else {
            code(variable.name.as_str())
        };
        let values: Vec<Value> = own.iter().map(|access| access.value).collect();
        paragraphs.push(sentence(context, &subject, &values, &words));
        let seen = values
            .iter()
            .map(|&it| shapes.sighting(it))
            .reduce(|a, b| Some(a?.join(b?)))
            .flatten();
        let is_null = values.iter().all(
            |&it| matches!(context.analysis.fact(it), Some(Fact::Pointer(it)) if it.is_null()),
        );
        paragraphs.extend(seen.filter(|_| !is_null).map(|it| {
            let shape = spell_shape(it).map(|it| format!(" ({it})")).unwrap_or_default();
            format!("What it points to{shape} is owned by this function or its callers, and no other code can reach it")
        }));
        // A macro can use its argument at several places, and relations differ between them.
        if own.len() == 1 {
            let named = Named {
                name: variable.name.to_string(),
                value: first.value,
            };
            let relations = relations_at(context, &named, first.token);
            paragraphs.extend((!relations.is_empty()).then(|| code_list(&relations)));
        }
    }
    paragraphs.push(code(
        &format!("{} {}", variable.type_name, variable.name).replace("* ", "*"),
    ));
    Some((span, paragraphs))
}

/// The smallest expression that holds all that stands at a place.
pub(super) fn expression_at(context: &Context<'_>, span: Span) -> Option<(Span, Vec<String>)> {
    let first = context.tokens.iter().position(|token| token.span == span)? as u32;
    let holds = |range: TokenRange| range.contains(first) && context.stands_alone(range);
    let (all, length) = (&context.map.expressions, |it: &Expression| {
        it.range.end - it.range.start
    });
    let smallest = all
        .iter()
        .filter(|it| holds(it.range))
        .min_by_key(|it| length(it))?;
    let (shown, spelling) = (
        context.span(smallest.range),
        context.spelling(smallest.range),
    );
    // The same text can be read and then written, or be expanded twice.
    let is_copy =
        |it: &&Expression| length(it) == length(smallest) && context.span(it.range) == shown;
    let copies: Vec<Value> = all.iter().filter(is_copy).map(|it| it.value).collect();
    let is_tracked = !matches!(context.analysis.fact(smallest.value), Some(Fact::Anything));
    let says_more = is_tracked && spelling.parse::<i128>().is_err();
    Some((
        shown,
        Vec::from_iter(says_more.then(|| {
            sentence(
                context,
                &code(&spelling),
                &copies,
                &words_for(context, smallest.range),
            )
        })),
    ))
}

pub(super) fn sentence(
    context: &Context<'_>,
    subject: &str,
    values: &[Value],
    words: &Words,
) -> String {
    let assumed = Assumed::new(context);
    let check = values
        .iter()
        .find_map(|&it| context.map.checks[assumed.check_behind(it)?].as_ref());
    let doubt = check.map(|it| {
        format!(
            ", if {} does not fail, which is not proved",
            code(&context.spelling(it.range))
        )
    });
    claim(context, subject, values, words) + &doubt.unwrap_or_default()
}

fn claim(context: &Context<'_>, subject: &str, values: &[Value], words: &Words) -> String {
    if let Some(listed) = values_of(context, values.iter().copied())
        .and_then(|it| words.listed(&it))
        .filter(|it| !subject.contains(it))
    {
        return format!("{subject} is {}", code(&listed));
    }
    if let [only] = values[..]
        && let Some(cases) = context.analysis.cases(only)
    {
        let spell = |&it: &Interval| it.constant().map_or(format!("in {}", interval(it)), number);
        let spelled: Vec<String> = cases.ranges().iter().map(spell).collect();
        return format!("{subject} is {}", spelled.join(" or "));
    }
    let facts = values
        .iter()
        .filter_map(|&value| context.analysis.fact(value).cloned());
    match facts.reduce(|a, b| a.join(&b)) {
        None if context.map.has_lost_control_flow => format!("{subject} can be anything"),
        None => "No run gets here".to_owned(),
        Some(Fact::Pointer(pointer)) => {
            format!(
                "{subject} {}",
                pointer_predicate(context, subject, &pointer)
            )
        }
        Some(fact) => {
            let named = fact
                .as_int()
                .filter(|it| it.constant().is_none())
                .and_then(|it| words.named_range(it.range()));
            let more: Vec<String> = named
                .map(|it| format!("which is {}", code(&it)))
                .into_iter()
                .chain(fact.as_int().map(details).unwrap_or_default())
                .collect();
            format!(
                "{subject} {}",
                [vec![predicate(&fact)], more].concat().join(", ")
            )
        }
    }
}

/// What follows a pointer's name in a sentence.
fn pointer_predicate(context: &Context<'_>, subject: &str, pointer: &Pointer) -> String {
    let null = if pointer.may_be_null {
        "can be null"
    } else {
        "is not null"
    };
    if pointer.targets.is_empty() {
        return if pointer.is_null() { "is null" } else { null }.to_owned();
    }
    let only = pointer
        .only_target()
        .and_then(|it| context.analysis.objects.get(it.object));
    match only.map(|it| &it.storage) {
        Some(Storage::Function(name, _)) => return format!("is the function {}", code(&name.text)),
        Some(Storage::Parameter(index)) => {
            let name = code(
                context
                    .map
                    .parameters
                    .get(index)
                    .map_or("a parameter", |it| it.as_str()),
            );
            if name == subject && pointer.offset.constant() == Some(0) {
                return null.to_owned();
            }
            let place = if pointer.offset.constant() == Some(0) {
                "is"
            } else {
                "points into"
            };
            return format!("{null}, and {place} what the caller has passed as {name}");
        }
        _ => {}
    }
    let targets = pointer
        .targets
        .iter()
        .take(MOST_TARGETS)
        .map(|&Target { object, .. }| {
            let declared = context
                .analysis
                .objects
                .get(object)
                .and_then(|data| data.size);
            let allocated = context.analysis.sizes.get(&object).copied();
            let size = declared
                .map(|it| Interval::exactly(it.into()))
                .or(allocated);
            let size = size
                .filter(|it| it.high < 1 << 32)
                .map(|it| format!(" ({})", amount(it, "byte")));
            object_name(context, object) + &size.unwrap_or_default()
        });
    let has_others = pointer.may_be_foreign || pointer.targets.len() > MOST_TARGETS;
    let mut targets: Vec<_> = targets
        .chain(has_others.then(|| "other memory".into()))
        .collect();
    targets.dedup();
    let place = if !pointer.may_be_foreign && pointer.offset.constant() == Some(0) {
        "to the start of"
    } else {
        "into"
    };
    format!("points {place} {}, and {null}", targets.join(" or "))
}

/// What else is known of an integer than its range.
fn details(int: &Int) -> Vec<String> {
    let (range, congruence) = (int.range(), int.congruence());
    let mut details = Vec::new();
    match (congruence.modulus(), congruence.residue()) {
        (0 | 1, _) => {}
        (step, _) if range.low + step == range.high => {
            details.push(format!("{} or {}", number(range.low), number(range.high)))
        }
        (2, residue) => details.push(if residue == 0 { "even" } else { "odd" }.to_owned()),
        (step, 0) => details.push(format!("a multiple of {step}")),
        (step, residue) => details.push(format!("{residue} more than a multiple of {step}")),
    }
    if range.low < 0 && 0 < range.high && !int.contains(0) && congruence.contains(0) {
        details.push("never 0".to_owned());
    }
    details
}
