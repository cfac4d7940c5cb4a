//! The checks of a function's declared contract. Each stands on its clause, and an invariant's where the function returns.

use ambit_analysis::{ClauseCheck, Outcome, Verdict};
use ambit_contract::{Source, StatedAs};
use ambit_ir::{Block, Check, CheckKind, Condition};
use ambit_preprocess::{Symbol, sym};
use ambit_syntax::TokenRange;
use ambit_workspace::item_contract;
use rustc_hash::FxHashMap;

use crate::context::{Context, one_token};
use crate::wording::quoted;

/// All checks of one kind for one clause at one place.
pub(super) struct Merged {
    /// That of the worst, among the function's clause checks.
    pub index: usize,
    pub range: TokenRange,
    pub verdict: Verdict,
    /// Whether the clause is written somewhere else.
    pub is_elsewhere: bool,
}

pub(super) fn clause_checks(context: &Context<'_>) -> Vec<Merged> {
    let (all, mut merged) = (
        &context.first.clause_checks,
        Vec::<(Merged, FxHashMap<Option<Block>, Verdict>)>::new(),
    );
    for (index, own) in all.iter().enumerate() {
        let (verdict, (range, is_elsewhere)) = (
            context.analysis.checks[own.check].verdict,
            place(context, own),
        );
        let is_same = |it: &Merged| {
            it.range == range
                && (all[it.index].kind, &all[it.index].source) == (own.kind, &own.source)
        };
        let position = merged
            .iter()
            .position(|it| is_same(&it.0))
            .unwrap_or_else(|| {
                merged.push((
                    Merged {
                        index,
                        range,
                        verdict,
                        is_elsewhere,
                    },
                    FxHashMap::default(),
                ));
                merged.len() - 1
            });
        let (known, by_exit) = &mut merged[position];
        if verdict > known.verdict {
            (known.index, known.verdict) = (index, verdict);
        }
        by_exit
            .entry(own.way)
            .and_modify(|it| *it = verdict.max(*it))
            .or_insert(verdict);
    }
    let settled = merged.into_iter().map(|(own, by_exit)| {
        let some_pass = by_exit
            .values()
            .any(|it| !matches!(it, Verdict::Error | Verdict::Unreachable));
        Merged {
            verdict: if some_pass {
                own.verdict.min(Verdict::Warning)
            } else {
                own.verdict
            },
            ..own
        }
    });
    settled.collect()
}

/// The statement or the brace at which a check fails or is in doubt.
pub(super) fn exit_of(context: &Context<'_>, check: &ClauseCheck) -> Option<TokenRange> {
    context.map.returns.get(&check.exit?).copied()
}

pub(super) fn clause_message(check: &ClauseCheck, verdict: Verdict, outcome: &Outcome) -> String {
    let (clause, part) = (describe(&check.source), part(check.kind));
    match (check.source.stated_as, check.exit, verdict) {
        (StatedAs::Assigns, ..) => frame_message(&clause, "function", verdict, outcome),
        (_, None, Verdict::Safe | Verdict::Unreachable) => format!("{clause} holds at every call"),
        (_, None, Verdict::Requires) => format!("holds where callers ensure {clause}"),
        (_, None, Verdict::Unknown) => {
            format!("{clause} is assumed, and some calls are not checked against it")
        }
        (_, None, _) => format!("{clause} {} when the function starts", state(verdict)),
        (.., Verdict::Unreachable) => format!("no run returns here, so none breaks {clause}"),
        _ => format!(
            "{clause} {} when the function returns{part}",
            state(verdict)
        ),
    }
}

/// For a check of an annotation in the body, unless that is a plain assertion.
pub(super) fn statement_message(
    context: &Context<'_>,
    check: Check,
    outcome: &Outcome,
) -> Option<String> {
    let (&(keyword, text), verdict) = (context.map.clauses.get(&check)?, outcome.verdict);
    let (text, kind): (String, CheckKind) = (quoted(text), context.ir.checks[check]);
    let is_plain = |keyword: Symbol| {
        keyword == sym::ASSERT
            && !context.map.checks[check]
                .iter()
                .flat_map(|it| it.range.of(context.tokens))
                .any(|it| it.text().starts_with('\\'))
    };
    match keyword {
        _ if matches!(verdict, Verdict::Unreachable | Verdict::Requires)
            || (kind == CheckKind::Assertion && is_plain(keyword)) =>
        {
            None
        }
        sym::LOOP_ASSIGNS => Some(frame_message(
            &format!("`loop assigns {text}`"),
            "loop",
            verdict,
            outcome,
        )),
        sym::LOOP_VARIANT => Some(format!(
            "that each round lowers `{text}` from 0 or more {}",
            state(verdict)
        )),
        sym::LOOP_INVARIANT => Some(format!(
            "the loop's invariant `{text}` {}{}",
            state(verdict),
            part(kind)
        )),
        _ => Some(format!("`{text}` {}{}", state(verdict), part(kind))),
    }
}

pub(super) fn call_clause_message(
    callee: &str,
    source: &Source,
    kind: CheckKind,
    verdict: Verdict,
) -> String {
    match verdict {
        _ if &*source.text == "restrict" => {
            format!("`{callee}` takes a `restrict` pointer, and gets the same one twice")
        }
        Verdict::Unreachable => format!(
            "no run gets here where `{callee}` requires {}",
            describe(source)
        ),
        _ => format!(
            "`{callee}` requires {}, which {}{}",
            describe(source),
            state(verdict),
            part(kind)
        ),
    }
}

pub(crate) fn describe(source: &Source) -> String {
    let text = quoted(&source.text);
    match source.stated_as {
        StatedAs::Requires | StatedAs::Ensures | StatedAs::Attribute => format!("`{text}`"),
        StatedAs::Assigns => format!("`assigns {text}`"),
        StatedAs::Invariant => format!("the invariant `{text}`"),
    }
}

fn frame_message(clause: &str, writer: &str, verdict: Verdict, outcome: &Outcome) -> String {
    match verdict {
        _ if verdict.is_reported() => {
            format!("the {writer} writes memory that {clause} does not list")
        }
        Verdict::Unknown if outcome.condition == Some(Condition::Opaque) => format!(
            "the {writer} may change more than {clause} lists; list the rest, and give each callee without a body an `assigns`"
        ),
        Verdict::Unknown => format!("the {writer} is not proved to write only what {clause} lists"),
        _ => format!("the {writer} writes only what {clause} lists"),
    }
}

fn state(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Unreachable | Verdict::Safe => "holds",
        Verdict::Requires => "holds for callers that meet the precondition",
        Verdict::Unknown => "is not proved",
        Verdict::Warning => "can be false",
        Verdict::Error => "is false",
    }
}

/// A clause about memory has a check for each thing that it says.
fn part(kind: CheckKind) -> &'static str {
    match kind {
        CheckKind::NullDereference => " (that the pointer is not null)",
        CheckKind::DanglingPointer => " (that the memory is alive)",
        CheckKind::OutOfBounds => " (its bounds)",
        _ => "",
    }
}

fn place(context: &Context<'_>, check: &ClauseCheck) -> (TokenRange, bool) {
    let (db, function) = (context.db, context.function);
    let mut own = item_contract(db, function.unit(db), function.position(db))
        .places
        .iter();
    let name = one_token(function.item(db).names.first.unwrap_or(0) as u32);
    match own.find(|it| it.0 == check.source) {
        Some(found) => (found.1, false),
        None => (
            exit_of(context, check)
                .filter(|_| check.source.stated_as == StatedAs::Invariant)
                .unwrap_or(name),
            true,
        ),
    }
}
