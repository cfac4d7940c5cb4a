//! The hint on a loop: what of its invariant, and of how often it runs, its heading does not say.

use ambit_lower::LoopSite;
use ambit_preprocess::{TokenKind, literal};
use ambit_syntax::TokenRange;
use ambit_workspace::HintKind;

use super::{Hint, shows};
use crate::context::{Context, is_plain};
use crate::loops::{invariant, is_sum_cancelled, spell_rounds};
use crate::ownership::{Shapes, shapes_of};
use crate::properties::spell_bound;
use crate::wording::{Assumed, spell_shape};

/// How many facts a hint shows. The hover has them all.
const MOST_FACTS: usize = 3;

pub(super) fn loop_hints(
    context: &Context<'_>,
    assumed: &Assumed<'_>,
) -> impl Iterator<Item = Hint> {
    let shapes = shapes_of(context);
    let shows_all = shows(context, HintKind::Obvious);
    context.map.loops.iter().filter_map(move |site| {
        let (keyword, opening) = (context.token(site.keyword), context.token(site.opening));
        // A loop whose heading comes from a macro gets a hint only if the user wrote its body.
        let is_visible =
            is_plain(opening) || (is_plain(context.token(site.opening + 1)) && !is_plain(keyword));
        let mut facts = is_visible.then(|| invariant(context, site, false))?;
        facts.retain(|it| shows_all || is_news(context, site, it, assumed));
        facts.extend(shape_fact(context, &shapes, site));
        facts.truncate(if shows(context, HintKind::Invariants) {
            MOST_FACTS
        } else {
            0
        });
        let facts = (!facts.is_empty()).then(|| facts.join(", "));
        let counted = spell_rounds(context, site);
        let rounds = match counted {
            _ if !shows(context, HintKind::Rounds) => None,
            Some(_) => counted.filter(|_| shows_all || !are_rounds_plain(context, site)),
            None => spell_bound(context, site),
        };
        let label = facts
            .into_iter()
            .chain(rounds)
            .reduce(|a, b| format!("{a} · {b}"))?;
        let (body, offset) = (opening.span.end, place(context, site));
        Some(Hint {
            offset,
            label,
            back: offset - body,
        })
    })
}

/// Of the first list or tree that the body reads, before it has set anything.
fn shape_fact(context: &Context<'_>, shapes: &Shapes<'_>, site: &LoopSite) -> Option<String> {
    let mut accesses = context.accesses_in(TokenRange {
        start: site.opening,
        end: site.range.end,
    });
    let read = accesses
        .find(|it| context.ir.ty(it.value) == ambit_ir::Type::Pointer)
        .filter(|it| it.role == ambit_lower::Role::Read)?;
    Some(format!(
        "{} is a {}",
        context.map.variables[read.variable].name,
        spell_shape(shapes.sighting(read.value)?)?
    ))
}

/// Before a body on the same line, a hint would read as code. So it goes after the last token of the loop on that line.
fn place(context: &Context<'_>, site: &LoopSite) -> u32 {
    let start = context.token(site.opening).span.end;
    let line_end = context.source[start as usize..]
        .find(['\n', '\r'])
        .map_or(context.source.len() as u32, |it| start + it as u32);
    let ends = (site.opening..site.range.end)
        .map(|it| context.token(it).span.end)
        .take_while(|&it| it <= line_end);
    ends.max().unwrap_or(start).max(start)
}

fn is_news(context: &Context<'_>, site: &LoopSite, fact: &str, assumed: &Assumed<'_>) -> bool {
    let words: Vec<&str> = fact
        .split(|it: char| !it.is_alphanumeric() && it != '_')
        .filter(|it| !it.is_empty())
        .collect();
    let named = site.variables.iter().filter(|it| {
        it.is_written && words.contains(&context.map.variables[it.variable].name.as_str())
    });
    let has_numbers = words
        .iter()
        .any(|it| it.parse::<i128>().is_ok_and(|it| it > 1));
    let is_assumed = has_numbers
        && named
            .clone()
            .any(|it| assumed.check_behind(it.value).is_some());
    let is_flag = named.clone().all(|it| {
        context
            .range(it.value)
            .is_some_and(|it| it.high - it.low == 1)
    });
    let is_flag = is_flag
        || (has_numbers
            && named.clone().any(|own| {
                context.accesses_in(site.range).any(|it| {
                    it.variable == own.variable
                        && ["|=", "^="].contains(&context.token(it.token + 1).text())
                })
            }));
    let limits = limits(context, site);
    let is_in_heading = |word: &&str| match word.parse::<i128>() {
        Ok(number) => is_near(number, &limits),
        Err(_) => heading(site).any(|it| {
            it.of(context.tokens).iter().any(|it| it.text() == *word)
                || context.spelling(it).contains(word)
        }),
    };
    !is_assumed && !is_flag && (fact.contains(" = ") || !words.iter().all(is_in_heading))
}

/// Whether a counter goes by ones between ends that the heading shows.
fn are_rounds_plain(context: &Context<'_>, site: &LoopSite) -> bool {
    let facts = context
        .analysis
        .loops
        .get(&site.marker)
        .filter(|it| !it.is_endless);
    facts.and_then(|it| it.count.as_ref()).is_some_and(|count| {
        count.step == 1
            && !is_sum_cancelled(context, site, count)
            && count
                .rounds
                .constant()
                .is_none_or(|it| is_near(it, &limits(context, site)))
    })
}

/// The numbers of the heading, with the bound that it compares its counter to where that is spelled without a variable.
fn limits(context: &Context<'_>, site: &LoopSite) -> Vec<i128> {
    let numbers = heading(site)
        .flat_map(|it| it.of(context.tokens))
        .filter(|it| it.kind == TokenKind::Number);
    let spelled = numbers.filter_map(|it| i128::try_from(literal::integer(it.text())?.value).ok());
    let count = context
        .analysis
        .loops
        .get(&site.marker)
        .and_then(|it| it.count.as_ref());
    let ends = count
        .into_iter()
        .flat_map(|it| [it.first.constant(), it.bound.constant()])
        .flatten();
    spelled.chain(ends).map(i128::abs).chain([0]).collect()
}

fn is_near(number: i128, limits: &[i128]) -> bool {
    limits.iter().any(|it| (it - number).abs() <= 1)
}

/// With the condition of a `do`, which comes after the body.
fn heading(site: &LoopSite) -> impl Iterator<Item = TokenRange> {
    [TokenRange {
        start: site.keyword,
        end: site.opening,
    }]
    .into_iter()
    .chain(site.condition)
}
