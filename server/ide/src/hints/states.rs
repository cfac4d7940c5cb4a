//! The hint on a state of a state machine: the states that its code may set.

use ambit_preprocess::sym;
use ambit_syntax::TokenRange;

use super::Hint;
use crate::context::{Context, is_plain};
use crate::wording::{one_of, values_of, words_for};

/// A shorter case shows that at a glance.
const FEWEST_LINES: usize = 8;

pub(super) fn state_hints(context: &Context<'_>) -> Vec<Hint> {
    let mut hints = Vec::new();
    for keyword in
        (0..context.tokens.len() as u32).filter(|&it| context.token(it).text() == "switch")
    {
        let close = partner(context, keyword + 1);
        let state = context.without_parentheses(TokenRange {
            start: keyword + 1,
            end: close + 1,
        });
        let end = partner(context, close + 1);
        let labels = labels(context, close + 1, end);
        for (&label, &next) in labels.iter().zip(labels.iter().skip(1).chain([&end])) {
            hints.extend(state_hint(
                context,
                state,
                TokenRange {
                    start: label,
                    end: next,
                },
            ));
        }
    }
    hints
}

fn state_hint(context: &Context<'_>, state: TokenRange, case: TokenRange) -> Option<Hint> {
    let colon = case
        .of(context.tokens)
        .iter()
        .find(|it| it.is(sym::COLON))
        .filter(|it| is_plain(it))?;
    (context
        .source
        .get(context.span(case).range())?
        .lines()
        .count()
        >= FEWEST_LINES)
        .then_some(())?;
    let symbols = |it: TokenRange| it.of(context.tokens).iter().map(|it| it.symbol);
    let targets = context
        .expressions_in(case)
        .filter(|it| it.assignment.is_some() && symbols(it.range).eq(symbols(state)));
    // A callee that is given the state's struct may set others.
    let owner = TokenRange {
        start: state.start,
        end: state.start + 1,
    };
    let mut arguments = context
        .map
        .calls
        .values()
        .filter(|it| case.covers(it.range))
        .flat_map(|it| &it.arguments);
    (state == owner || !arguments.any(|&it| symbols(it).eq(symbols(owner)))).then_some(())?;
    let (words, mut next) = (words_for(context, state), Vec::new());
    for target in targets.filter(|it| context.analysis.fact(it.value).is_some()) {
        let source = target.assignment?.source.of(context.tokens);
        let values = values_of(context, [target.value])?;
        // A choice between two states has all between them in its range.
        let is_spelled = |value: &i128| {
            values.len() == 1
                || source
                    .iter()
                    .any(|it| Some(it.text()) == words.name(*value) || !it.is_spelled_in_place())
        };
        for name in values
            .iter()
            .copied()
            .filter(is_spelled)
            .map(|it| words.value(it))
        {
            next.extend((!next.contains(&name)).then_some(name));
        }
    }
    (!next.is_empty() && next.iter().all(|it| it.parse::<i128>().is_err()))
        .then(|| Hint::at(colon.span.end, format!("→ {}", one_of(next))))
}

/// Those of the `switch` with a body, and not of one inside it.
fn labels(context: &Context<'_>, open: u32, close: u32) -> Vec<u32> {
    let (mut all, mut at) = (Vec::new(), open);
    while at < close {
        match context.token(at).text() {
            "case" | "default" => all.push(at),
            "switch" => at = partner(context, partner(context, at + 1) + 1),
            _ => {}
        }
        at += 1;
    }
    all
}

/// The bracket that closes one, or the token itself where it is none.
fn partner(context: &Context<'_>, open: u32) -> u32 {
    let mut depth = 0;
    let found = (open..context.tokens.len() as u32).find(|&it| {
        let symbol = context.token(it).symbol;
        depth += i32::from(matches!(symbol, sym::OPEN_PAREN | sym::OPEN_BRACE))
            - i32::from(matches!(symbol, sym::CLOSE_PAREN | sym::CLOSE_BRACE));
        depth <= 0
    });
    found.unwrap_or(open)
}
