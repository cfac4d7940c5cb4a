//! The hints that give a range: after an assignment, a parameter, a heading or a member.

use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Exit, Op, Type, Value};
use ambit_lower::{Assignment, Expression, Role};
use ambit_preprocess::{TokenKind, literal, sym};
use ambit_syntax::TokenRange;
use ambit_workspace::HintKind;
use rustc_hash::FxHashSet;

use super::{Hint, shows};
use crate::context::{Context, is_plain, one_token};
use crate::wording::{
    Assumed, Words, is_small_type, telling_bounds, values_of, words_for, words_of_result,
};

/// A wider range is what some type or some shift leaves, and no reader does anything with it.
const WIDEST: i128 = 60_000;

/// Those of assignments and of members that are read. A name gets each range once, and so does what it is copied to.
pub(super) fn value_hints(context: &Context<'_>, assumed: &Assumed<'_>) -> Vec<Hint> {
    // A loop's own hint speaks of its counters.
    let headings: FxHashSet<u32> = context
        .map
        .loops
        .iter()
        .flat_map(|it| it.keyword..it.opening)
        .collect();
    let mut all: Vec<&Expression> = context
        .map
        .expressions
        .iter()
        .filter(|it| it.range.end > 0 && is_plain(context.token(it.range.end - 1)))
        .collect();
    all.sort_by_key(|it| it.range.end);
    let (mut hints, mut shown) = (Vec::new(), FxHashSet::default());
    for expression in all {
        let label = match expression.assignment {
            Some(assignment)
                if shows(context, HintKind::Assignments)
                    && !headings.contains(&expression.range.start) =>
            {
                assignment_label(context, expression, assignment)
            }
            None if shows(context, HintKind::Fields) => field_label(context, expression),
            _ => None,
        };
        let Some((label, range)) = label.zip(context.range(expression.value)) else {
            continue;
        };
        let key = |it: TokenRange| (context.spelling(it), range.low, range.high);
        let is_copy = expression
            .assignment
            .is_some_and(|it| shown.contains(&key(it.source)) || !shown.insert(key(it.source)));
        let is_new = shown.insert(key(expression.range)) && !is_copy;
        if shows(context, HintKind::Obvious)
            || (is_new && assumed.check_behind(expression.value).is_none())
        {
            hints.push(Hint::at(
                context.token(expression.range.end - 1).span.end,
                label,
            ));
        }
    }
    hints
}

/// What callers pass, and what comes back.
pub(super) fn heading_hints(context: &Context<'_>) -> Vec<Hint> {
    let arrivals = context
        .map
        .accesses
        .iter()
        .filter(|it| it.role == Role::Arrival);
    let parameters = arrivals
        .filter(|_| shows(context, HintKind::Parameters))
        .filter_map(|it| {
            let name = Some(context.token(it.token)).filter(|it| is_plain(it))?;
            let range = telling(context.range(it.value)?, context.ir.ty(it.value))?;
            Some(Hint::at(
                name.span.end,
                label(
                    context,
                    it.value,
                    range,
                    &words_for(context, one_token(it.token)),
                ),
            ))
        });
    parameters.chain(result_hint(context)).collect()
}

fn assignment_label(
    context: &Context<'_>,
    target: &Expression,
    assignment: Assignment,
) -> Option<String> {
    let range = telling(context.range(target.value)?, context.ir.ty(target.value))?;
    let is_plain = repeats_the_line(context, assignment, range)
        || (range.constant().is_none() && sets_flags(context, assignment));
    let literals = Words::of_literals(assignment.source.of(context.tokens));
    let words = words_for(context, target.range)
        .and(words_for(context, assignment.source))
        .and(literals);
    (!is_plain).then(|| label(context, target.value, range, &words))
}

/// Unlike a variable, a member has no declaration in sight.
fn field_label(context: &Context<'_>, field: &Expression) -> Option<String> {
    let is_member = field.range.end >= 2
        && matches!(
            context.token(field.range.end - 2).symbol,
            sym::ARROW | sym::DOT
        );
    let is_compared = || {
        [field.range.start.wrapping_sub(1), field.range.end]
            .iter()
            .any(|&it| ["<", "<=", ">", ">=", "==", "!=", "&"].contains(&context.token(it).text()))
    };
    (is_member && matches!(context.ir.op(field.value), Op::Load(_)) && !is_compared())
        .then_some(())?;
    let range = telling(context.range(field.value)?, context.ir.ty(field.value))
        .filter(|it| it.high - it.low > 1)?;
    Some(label(
        context,
        field.value,
        range,
        &words_for(context, field.range),
    ))
}

fn result_hint(context: &Context<'_>) -> Option<Hint> {
    let close = context.token(context.function.item(context.db).body? as u32 - 1);
    (shows(context, HintKind::Results) && close.is(sym::CLOSE_PAREN) && is_plain(close))
        .then_some(())?;
    // A function that returns one constant, or a truth value, shows that at a glance.
    let range = telling(
        context.analysis.result.as_ref()?.as_int()?.range(),
        context.first.summary.result_type?,
    )
    .filter(|it| it.high - it.low > 1)?;
    let reached = context
        .ir
        .blocks
        .iter()
        .filter(|it| context.analysis.reached.contains(&it.0));
    let results: Option<Vec<Value>> = reached
        .filter_map(|it| {
            if let Exit::Return(result) = it.1.exit {
                Some(result)
            } else {
                None
            }
        })
        .collect();
    let (words, values) = (
        words_of_result(context),
        results.and_then(|it| values_of(context, it)),
    );
    let listed = values.and_then(|it| {
        words.listed(&Vec::from_iter(
            it.into_iter().filter(|&it| range.contains(it)),
        ))
    });
    Some(Hint::at(
        close.span.end,
        format!("→ {}", listed.unwrap_or_else(|| words.range(range))),
    ))
}

fn label(context: &Context<'_>, value: Value, range: Interval, words: &Words) -> String {
    let listed = || values_of(context, [value]).and_then(|it| words.listed(&it));
    match range.constant() {
        Some(only) => format!("= {}", words.value(only)),
        None => format!("∈ {}", listed().unwrap_or_else(|| words.range(range))),
    }
}

/// A range that is bounded on both sides by something other than a type.
fn telling(range: Interval, ty: Type) -> Option<Interval> {
    let (low, high) = telling_bounds(range, ty.as_int()?);
    let is_bounded =
        high.is_some() && (low.is_some() || range.low >= 0) && range.high - range.low < WIDEST;
    // What a byte comes to after adding or taking a little is still only its type.
    let is_byte = (254..=255).contains(&(range.high - range.low));
    ((range.constant().is_some() || is_bounded)
        && !is_small_type(range)
        && !is_byte
        && (range.low, range.high) != (0, 1))
        .then_some(range)
}

/// The range of a set of flags says nothing of the flags.
fn sets_flags(context: &Context<'_>, assignment: Assignment) -> bool {
    let operator = context
        .token(assignment.source.start.wrapping_sub(1))
        .text();
    let mut value = context.held(assignment.unconverted);
    while let Op::Convert(inner) = *context.ir.op(value) {
        value = inner;
    }
    ["|=", "&=", "^="].contains(&operator)
        || matches!(
            context.ir.op(value),
            Op::Binary(BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, ..)
        )
}

fn repeats_the_line(context: &Context<'_>, assignment: Assignment, range: Interval) -> bool {
    let Some(source) = context.range(assignment.unconverted) else {
        return false;
    };
    if !source.includes(&range) {
        // The conversion changed the value, which is news unless that is `-1` for all ones.
        return source.constant() == Some(-1);
    }
    let reads_variables = context.accesses_in(assignment.source).next().is_some();
    let spelled = spelled_numbers(context, assignment.source);
    let is_spelled = |bound: i128| bound == 0 || spelled.contains(&bound.abs());
    let is_choice = assignment
        .source
        .of(context.tokens)
        .iter()
        .any(|it| it.is(sym::QUESTION) && it.is_spelled_in_place());
    (range.constant().is_some() && !reads_variables && !assignment.is_compound)
        || (is_spelled(range.low) && is_spelled(range.high))
        || is_choice
}

/// The integers that stand on the line as literals.
fn spelled_numbers(context: &Context<'_>, range: TokenRange) -> Vec<i128> {
    let written = range
        .of(context.tokens)
        .iter()
        .filter(|it| it.is_spelled_in_place());
    let numbers = written.filter(|it| it.kind == TokenKind::Number);
    numbers
        .filter_map(|token| i128::try_from(literal::integer(token.text())?.value).ok())
        .collect()
}
