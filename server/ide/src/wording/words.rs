//! Which words suit the value of an expression, and the few values that it may have.

use ambit_analysis::Fact;
use ambit_ir::{Op, Value};
use ambit_preprocess::sym;
use ambit_syntax::TokenRange;
use ambit_workspace::{Stage, find_function};

use super::vocabulary::{MOST_LISTED, Words, result_words, vocabulary};
use crate::context::Context;

/// The words for the variable or the member that some tokens name, or for the result of the call that they are.
pub(crate) fn words_for(context: &Context<'_>, range: TokenRange) -> Words {
    let (db, range) = (context.db, context.without_parentheses(range));
    let call = context
        .expressions_in(range)
        .find(|it| it.range == range && context.map.calls.contains_key(&it.value));
    if let Some(name) = call.and_then(|it| context.callee_name(it.value)) {
        let callee = (context.stage() != Stage::Sketch)
            .then(|| find_function(db, context.program, context.function.unit(db), name));
        return callee
            .flatten()
            .map(|it| Words::clone(result_words(db, it)))
            .unwrap_or_default();
    }
    let tokens = range.of(context.tokens);
    let is_path = tokens
        .iter()
        .all(|it| it.is_identifier() || matches!(it.symbol, sym::ARROW | sym::DOT | sym::STAR));
    let name = tokens.last().filter(|_| is_path);
    name.map(|it| vocabulary(db, context.function).of(it.symbol))
        .unwrap_or_default()
}

pub(crate) fn words_of_result(context: &Context<'_>) -> Words {
    Words::clone(result_words(context.db, context.function))
}

/// All that some integers can be, in order, where that is few.
pub(crate) fn values_of(
    context: &Context<'_>,
    values: impl IntoIterator<Item = Value>,
) -> Option<Vec<i128>> {
    let mut all = Vec::new();
    for value in values {
        let int = match (context.analysis.fact(value), context.ir.op(value)) {
            (_, &Op::Int(constant)) => {
                all.push(constant);
                continue;
            }

            (Some(Fact::Int(int)), _) => int,
            _ => return None,
        };
        let ranges = context
            .analysis
            .cases(value)
            .map_or(vec![int.range()], |it| it.ranges().to_vec());
        for range in ranges {
            (range.high - range.low < 64).then_some(())?;
            all.extend((range.low..=range.high).filter(|&it| int.contains(it)));
        }
    }
    all.sort_unstable();
    all.dedup();
    (1..=MOST_LISTED).contains(&all.len()).then_some(all)
}
