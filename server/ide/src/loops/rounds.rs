//! How often a loop runs, in the words of its heading.

use ambit_analysis::Count;
use ambit_domains::{Interval, Lattice};
use ambit_ir::{BinaryOp, Op, Overflow, Value};
use ambit_lower::{LoopSite, Role};
use ambit_syntax::TokenRange;

use crate::context::{Context, one_token};
use crate::wording::{LARGEST_TELLING, grouped, with_offset};

/// Something that stands in a loop's heading, or nothing, plus a constant.
type Term = (Option<String>, i128);

/// `runs n times`, `runs at most 8 times` or `never ends`.
pub(crate) fn spell_rounds(context: &Context<'_>, site: &LoopSite) -> Option<String> {
    // A jump to a label in the body makes other code part of the cycle that was counted.
    let facts = context.analysis.loops.get(&site.marker);
    let facts = facts.filter(|_| !context.is_doubtful && site.parts.is_some())?;
    if facts.is_endless {
        let has_calls = context
            .map
            .calls
            .values()
            .any(|call| site.range.covers(call.range));
        let text = if has_calls {
            "never ends, except inside a call"
        } else {
            "never ends"
        };
        return (!site.is_spelled_endless).then(|| text.to_owned());
    }
    let count = facts.count.as_ref()?;
    let mut assertions = count
        .assertions
        .iter()
        .filter_map(|&it| context.map.checks[it].as_ref());
    let is_exact = count.is_exact && assertions.all(|it| site.range.covers(it.range));
    let (amount, is_exact) = match (count.rounds.constant(), formula(context, site, count)) {
        (None, _) if let Some((added, may_wrap)) = added_to_start(context, site, count) => {
            (added, is_exact && !may_wrap)
        }
        (None, Some(formula)) => (formula, is_exact),
        _ if count.rounds.high >= LARGEST_TELLING => return None,
        (constant, _) => (
            count.rounds.high.to_string(),
            is_exact && constant.is_some(),
        ),
    };
    let limit = if is_exact { "" } else { "at most " };
    let times = if amount == "1" {
        "once".to_owned()
    } else {
        format!("{amount} times")
    };
    Some(format!("runs {limit}{times}"))
}

/// Whether the count is shorter than the heading, as for `i = base; i < base + n`.
pub(crate) fn is_sum_cancelled(context: &Context<'_>, site: &LoopSite, count: &Count) -> bool {
    added_to_start(context, site, count).is_some()
}

/// For such a loop, `n`, and whether the sum may wrap, which only takes rounds away.
fn added_to_start(context: &Context<'_>, site: &LoopSite, count: &Count) -> Option<(String, bool)> {
    let (ir, start) = (context.ir, count.start?);
    (count.rises && count.is_tested_first && (count.step, count.extra) == (1, 0)).then_some(())?;
    let Op::Compare(_, a, b) = ir.values.get(count.test)?.op else {
        return None;
    };
    let sum = if count.bound_is_second { b } else { a };
    let Op::Binary(BinaryOp::Add, overflow, a, b) = ir.values.get(sum)?.op else {
        return None;
    };
    ir.values.get(start)?;
    let (base, added) = [(a, b), (b, a)]
        .into_iter()
        .find(|it| ir.held(it.0) == ir.held(start))?;
    let ((name, constant), range, ty) = (
        term_of(context, site, added)?,
        context.range(added)?,
        context.int_type(sum)?,
    );
    let text = name.map_or(constant.to_string(), |it| with_offset(&it, constant));
    let may_wrap =
        overflow != Overflow::Undefined && context.range(base)?.high + range.high > ty.max();
    // A negative number that is made unsigned is not what its name says.
    (overflow == Overflow::Undefined || range.low >= 0).then(|| {
        (
            if range.low < 0 {
                format!("max({text}, 0)")
            } else {
                text
            },
            may_wrap,
        )
    })
}

/// The counter's first value and its bound.
pub(crate) fn counter_ends(
    context: &Context<'_>,
    site: &LoopSite,
    count: &Count,
) -> Option<[Term; 2]> {
    let Op::Compare(_, a, b) = context.ir.values.get(count.test)?.op else {
        return None;
    };
    let bound = if count.bound_is_second { b } else { a };
    let term = |value: Option<Value>, range: Interval| {
        value
            .and_then(|it| term_of(context, site, it))
            .or_else(|| Some((None, range.constant()?)))
    };
    context.int_type(bound)?;
    Some([
        term(count.start, count.first)?,
        term(Some(bound), count.bound)?,
    ])
}

fn formula(context: &Context<'_>, site: &LoopSite, count: &Count) -> Option<String> {
    let [first, bound] = counter_ends(context, site, count)?;
    let (from, to) = if count.rises {
        (first, bound)
    } else {
        (bound, first)
    };
    // A body that comes before its test runs once more.
    let least = i128::from(!count.is_tested_first);
    let constant = to.1 - from.1 + count.extra + least * count.step;
    let mut text = match (to.0, from.0) {
        (None, None) => return None,
        (Some(to), None) if constant == 0 => to,
        (Some(to), None) => with_offset(&grouped(&to), constant),
        (None, Some(from)) => format!("{constant} - {}", grouped(&from)),
        (Some(to), Some(from)) => {
            with_offset(&format!("{} - {}", grouped(&to), grouped(&from)), constant)
        }
    };
    if count.step > 1 {
        text = format!("⌈{} / {}⌉", grouped(&text), count.step);
    }
    (!text.contains('…')).then(|| {
        if count.may_be_negative {
            format!("max({text}, {least})")
        } else {
            text
        }
    })
}

fn term_of(context: &Context<'_>, site: &LoopSite, value: Value) -> Option<Term> {
    let ty = context.ir.values.get(value)?.ty.as_int()?;
    let all = Interval {
        low: ty.min(),
        high: ty.max(),
    };
    let inner = match *context.ir.op(value) {
        Op::Int(constant) => Some((None, constant)),
        Op::Observe(_, held) if held != value => term_of(context, site, held),
        Op::Convert(a) if context.int(a).is_some_and(|it| all.includes(&it.range())) => {
            term_of(context, site, a)
        }
        Op::Binary(op @ (BinaryOp::Add | BinaryOp::Subtract), Overflow::Undefined, a, b) => {
            let added = context
                .ir
                .constant(b)
                .map(|it| if op == BinaryOp::Add { it } else { -it });
            added
                .zip(term_of(context, site, a))
                .map(|(added, term)| (term.0, term.1 + added))
        }
        _ => None,
    };
    inner.or_else(|| {
        Some((
            Some(context.spelling(invariant_text(context, site, value)?)),
            0,
        ))
    })
}

/// Where the heading spells a value, with nothing in it that the loop assigns to or declares anew.
fn invariant_text(context: &Context<'_>, site: &LoopSite, value: Value) -> Option<TokenRange> {
    let heading = TokenRange {
        start: site.keyword,
        end: site.opening,
    };
    let reads = context
        .accesses_in(site.range)
        .map(|it| (one_token(it.token), it.value));
    let computed = context
        .expressions_in(site.range)
        .filter(|it| it.assignment.is_none());
    let is_invariant = |range: TokenRange| {
        let written = context
            .accesses_in(site.range)
            .filter(|it| it.role == Role::Write);
        let declared = context.map.variables.values();
        let hiding = declared.filter(|it| (range.end..heading.end).contains(&it.scope.start));
        let mut names = written
            .map(|it| &context.map.variables[it.variable])
            .chain(hiding)
            .map(|it| it.name);
        !names.any(|name| range.of(context.tokens).iter().any(|token| token.is(name)))
    };
    let is_tested = |range: TokenRange| site.condition.is_some_and(|it| it.covers(range));
    // Memory that the start reads may have changed since.
    let found = reads
        .chain(computed.map(|it| (it.range, it.value)))
        .filter(|&(range, own)| {
            context.held(own) == value
                && (is_tested(range) || (heading.covers(range) && !context.reads_memory(range)))
                && is_invariant(range)
        });
    found
        .map(|it| it.0)
        .min_by_key(|range| range.end - range.start)
}
