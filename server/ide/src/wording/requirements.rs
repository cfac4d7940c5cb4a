//! The clauses of a function's precondition, in words.

use ambit_contract::{Base, Need, Path, When};
use ambit_domains::Interval;
use ambit_ir::Type;

use super::clauses::Clause;
use super::conditions::spell_condition;
use super::invariants::spell_invariant;
use super::names::{global_name, path_type, spell_path};
use super::numbers::number;
use super::sizes::{Use, brief_bytes, spell_bytes};
use crate::context::Context;

const SEPARATION: &str = "buffers and hooks leave its structs alone";

/// One requirement of the function, as a clause.
pub(crate) fn spell_requirement(context: &Context<'_>, index: usize) -> String {
    let when = context
        .first
        .summary
        .requirements
        .get(index)
        .map_or(When::TRUE, |it| it.when.clone());
    spell_clause(context, &Clause { index, when })
}

pub(crate) fn spell_clause(context: &Context<'_>, Clause { index, when }: &Clause) -> String {
    match when {
        When::Constant(true) => spell_need(context, *index),
        _ => format!(
            "{} when `{}`",
            spell_need(context, *index),
            spell_condition(context, when)
        ),
    }
}

/// In as few words as can be, unless it goes without saying or its condition is long.
pub(crate) fn brief_need(context: &Context<'_>, Clause { index, when }: &Clause) -> Option<String> {
    let need = match &context.first.summary.requirements.get(*index)?.need {
        Need::Bytes {
            pointer,
            start,
            size,
            ..
        } => brief_bytes(context, pointer, start, size)?,
        Need::Alive(_)
        | Need::AliveAcrossCalls(_)
        | Need::Freeable(_)
        | Need::Apart(..)
        | Need::Separate => return None,
        Need::Invariant(holds) if matches!(holds.clause, ambit_contract::Clause::Owned(_)) => {
            return None;
        }
        _ => spell_need(context, *index).replace('`', ""),
    };
    match when {
        When::Constant(true) => Some(need),
        _ => (when.leaves().len() <= 2)
            .then(|| format!("{need} if {}", spell_condition(context, when))),
    }
}

/// What a requirement is chiefly about, and its name.
pub(super) fn path_in<'a>(context: &Context<'a>, index: usize) -> Option<(&'a Path, String)> {
    let need = &context.first.summary.requirements.get(index)?.need;
    need.path()
        .filter(|_| {
            !matches!(
                need,
                Need::Invariant(_) | Need::Sum { .. } | Need::Apart(..)
            )
        })
        .map(|path| (path, spell_path(context, path)))
}

fn spell_need(context: &Context<'_>, index: usize) -> String {
    let Some(requirement) = context.first.summary.requirements.get(index) else {
        return "its precondition holds".to_owned();
    };
    let bounded = |text: String, range: Interval, ty: Option<Type>| {
        let all = ty.and_then(Type::as_int).map(|ty| Interval {
            low: ty.min(),
            high: ty.max(),
        });
        let all = all.unwrap_or(Interval::ALL);
        let (low, high) = (number(range.low), number(range.high));
        match (
            range.low > all.low.max(-1 << 66),
            range.high < all.high.min(1 << 66),
        ) {
            _ if range.constant().is_some() => format!("`{text} = {low}`"),
            (true, true) => format!("`{low} ≤ {text} ≤ {high}`"),
            (true, false) => format!("`{text} ≥ {low}`"),
            _ => format!("`{text} ≤ {high}`"),
        }
    };
    let name = |path: &Path| spell_path(context, path);
    match &requirement.need {
        Need::NonZero(path) => {
            let zero = if path_type(context, path) == Some(Type::Pointer) {
                "NULL"
            } else {
                "0"
            };
            format!("`{} ≠ {zero}`", name(path))
        }
        Need::Within(path, range) => bounded(name(path), *range, path_type(context, path)),
        Need::Sum {
            a,
            b,
            subtract,
            range,
        } => {
            let operator = if *subtract { "-" } else { "+" };
            bounded(format!("{} {operator} {}", name(a), name(b)), *range, None)
        }
        Need::Alive(path) => format!("`{}` is not dangling", name(path)),
        Need::AliveAcrossCalls(path) => format!("`{}` stays allocated during the call", name(path)),
        Need::Freeable(path) => format!("`{}` may be freed", name(path)),
        Need::Bytes {
            pointer,
            start,
            size,
            are_initialized,
            are_written,
        } => {
            let how = match (are_initialized, are_written) {
                (true, _) => Use::Initialized,
                (_, true) => Use::Written,
                _ => Use::Read,
            };
            spell_bytes(context, pointer, start, size, how)
        }
        Need::Apart(places, _) => {
            let [a, b] = [0, 1].map(|it| match &places[it].0 {
                Base::Pointer(path) => name(path),
                Base::Global(data) => global_name(data).to_owned(),
            });
            format!("`{a}` and `{b}` do not overlap")
        }
        Need::Separate => SEPARATION.to_owned(),
        Need::Invariant(holds) => {
            spell_invariant(context, &holds.pointer, holds.offset, &holds.clause)
        }
    }
}
