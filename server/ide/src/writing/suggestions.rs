//! The smallest clause that settles a check: a `requires` of the function, or a promise of a callee without a body.
//!
//! The candidates are a few forms, filled with the parameters and members that the function uses. Only a
//! trial decides.

use ambit_analysis::{Outcome, Summarized, Verdict};
use ambit_ir::{CheckKind, Condition, Op, Type};
use ambit_preprocess::sym;
use ambit_syntax::TokenRange;
use ambit_workspace::{Db, Function, Program, Stage, contract_trial, file_scope, find_function};

use super::contract::prototype;
use crate::checks::{Subject, outcome_of};
use crate::context::Context;

/// The trials for one check analyze at most so many values in all.
const FUEL: usize = 60_000;
const MOST_TRIALS: usize = 60;
const MOST_TERMS: usize = 5;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Suggestion {
    pub clause: String,
    /// The item that it belongs before.
    pub position: usize,
    /// Whether it is a promise that nothing can check.
    pub is_assumed: bool,
    /// Whether the check is then proved, and not just left to callers.
    pub is_proof: bool,
    pub owner: &'static str,
}

/// What callers can name, with those that the operation names first.
struct Terms {
    numbers: Vec<String>,
    pointers: Vec<String>,
}

/// Editors ask again at each move of the cursor, so this is cached.
#[salsa::tracked]
pub(crate) fn smallest_clause<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    subject: Subject,
    kind: CheckKind,
) -> Option<Suggestion> {
    let context = Context::new(db, program, function, Stage::Settled)?;
    let (range, outcome) = match subject {
        Subject::Own(check) => (
            context.map.checks[check].as_ref()?.range,
            outcome_of(&context, subject),
        ),
        Subject::Call(index) => (
            context
                .map
                .calls
                .get(&context.analysis.call_checks[index].call)?
                .range,
            outcome_of(&context, subject),
        ),
        Subject::Path | Subject::Property => return None,
        Subject::Clause(_) => (TokenRange::default(), outcome_of(&context, subject)),
    };
    let (terms, own) = (Terms::of(&context, range), function.position(db));
    let text = context.spelling(context.without_parentheses(range));
    let required = terms
        .requirements(kind, outcome, &text)
        .into_iter()
        .map(|it| (own, format!("requires {it};")));
    let mut candidates: Vec<(usize, String)> =
        required.chain(promises(&context, range, outcome)).collect();
    candidates.truncate(MOST_TRIALS.min(FUEL / context.ir.values.len().max(1)));
    candidates.sort_by_key(|it| (it.1.replace("_read", "").len(), !it.1.contains("_read")));
    let mut left_to_callers = None;
    for (position, clause) in candidates {
        let verdict = contract_trial(db, program, function, position, &clause)
            .map(|it| verdict_in(&context, &it, subject, kind));
        let owner = file_scope(db, function.unit(db)).items()[position]
            .names
            .ordinary
            .first()?
            .as_str();
        let found = Suggestion {
            owner,
            is_proof: verdict == Some(Verdict::Safe),
            clause,
            position: if position == own {
                prototype(db, function)
            } else {
                position
            },
            is_assumed: position != own,
        };
        match verdict {
            Some(Verdict::Safe) => return Some(found),
            Some(Verdict::Requires) => left_to_callers = left_to_callers.or(Some(found)),
            _ => {}
        }
    }
    left_to_callers
}

/// The worst of the checks that stand for the same in a trial.
fn verdict_in(
    context: &Context<'_>,
    Summarized {
        analysis, contract, ..
    }: &Summarized,
    subject: Subject,
    kind: CheckKind,
) -> Verdict {
    match subject {
        Subject::Own(check) => analysis.checks[check].verdict,
        Subject::Path | Subject::Property => Verdict::Unknown,
        Subject::Call(index) => {
            let same = analysis.call_checks.iter().filter(|it| {
                (it.call, it.kind) == (context.analysis.call_checks[index].call, kind)
            });
            same.map(|it| it.outcome.verdict)
                .max()
                .unwrap_or(Verdict::Unknown)
        }
        Subject::Clause(index) => {
            let same = contract
                .clause_checks
                .iter()
                .filter(|it| it.source == context.first.clause_checks[index].source);
            same.map(|it| analysis.checks[it.check].verdict)
                .max()
                .unwrap_or(Verdict::Unknown)
        }
    }
}

/// For each callee without a body that is called before the operation, from the nearest on.
fn promises(context: &Context<'_>, range: TokenRange, outcome: &Outcome) -> Vec<(usize, String)> {
    let (unit, mut all) = (context.function.unit(context.db), Vec::new());
    let mut calls: Vec<_> = context
        .map
        .calls
        .iter()
        .filter(|it| it.1.range.start < range.end || range.end == 0)
        .collect();
    calls.sort_by_key(|it| std::cmp::Reverse(it.1.range.start));
    for (&call, _) in calls {
        let Some(name) = context
            .callee_name(call)
            .filter(|it| find_function(context.db, context.program, unit, it).is_none())
        else {
            continue;
        };
        let mut items = file_scope(context.db, unit).items().iter();
        let found = items.position(|it| {
            !it.is_from_system()
                && matches!(it.names.ordinary[..], [only] if only.as_str() == &*name.text)
        });
        let (Some(position), Op::Call(operands)) = (found, context.ir.op(call)) else {
            continue;
        };
        let forms = match context.ir.ty(call) {
            Type::Pointer => vec![
                "ensures \\result != NULL;".to_owned(),
                "ensures \\valid(\\result);".to_owned(),
            ],
            Type::Int(_) => limit(outcome)
                .map(|it| format!("ensures 0 <= \\result < {it};"))
                .into_iter()
                .chain(["ensures \\result != 0;".to_owned()])
                .collect(),
            _ => Vec::new(),
        };
        let frame = operands
            .arguments
            .iter()
            .all(|&it| context.ir.ty(it) != Type::Pointer)
            .then(|| "assigns \\nothing;".to_owned());
        for candidate in forms.into_iter().chain(frame).map(|it| (position, it)) {
            all.extend((!all.contains(&candidate)).then_some(candidate));
        }
    }
    all
}

/// The constant that an operand must stay below.
fn limit(outcome: &Outcome) -> Option<i128> {
    match outcome.condition? {
        Condition::Index { .. } => outcome.operands.get(1)?.as_int()?.constant(),
        Condition::Within(_, _, high) => (high < 1 << 31).then_some(high + 1),
        Condition::Shift { .. } => Some(
            if outcome.operands[0].as_int()?.range().high > u32::MAX.into() {
                64
            } else {
                31
            },
        ),
        _ => outcome
            .bounds
            .as_ref()
            .and_then(|it| it.size.constant()?.checked_div(it.bytes.constant()?)),
    }
}

impl Terms {
    fn of(context: &Context<'_>, operation: TokenRange) -> Terms {
        let is_parameter = |token: u32| {
            context
                .map
                .parameters
                .values()
                .any(|&it| context.token(token).is(it))
        };
        let is_path = |range: TokenRange| {
            is_parameter(range.start)
                && range
                    .of(context.tokens)
                    .iter()
                    .all(|it| it.is_identifier() || matches!(it.symbol, sym::ARROW | sym::DOT))
        };
        let mut parts: Vec<_> = context.parts().filter(|it| is_path(it.0)).collect();
        parts.sort_by_key(|it| {
            (
                !operation.covers(it.0),
                it.0.start.abs_diff(operation.start),
            )
        });
        let [numbers, pointers] = [false, true].map(|is_pointer| {
            let mut all = Vec::new();
            for &(range, _) in parts.iter().filter(|it| {
                if is_pointer {
                    context.ir.ty(it.1) == Type::Pointer
                } else {
                    context.int_type(it.1).is_some()
                }
            }) {
                let text: String = range
                    .of(context.tokens)
                    .iter()
                    .map(|it| it.text())
                    .collect();
                all.extend((!all.contains(&text) && all.len() < MOST_TERMS).then_some(text));
            }
            all
        });
        Terms { numbers, pointers }
    }

    /// The likelier come first, since there may not be fuel for all.
    fn requirements(&self, kind: CheckKind, outcome: &Outcome, operation: &str) -> Vec<String> {
        let bound = limit(outcome).map(|it| it.to_string());
        let forms: &[&str] = match kind {
            CheckKind::OutOfBounds => &[
                "0 <= #n < #L",
                "#n <= #L",
                "\\valid_read(#p + (0 .. #n - 1))",
                "\\valid(#p + (0 .. #n - 1))",
                "valid_read_string(#p)",
                "\\valid(#p)",
                "0 <= #n < #m",
                "#n <= #m",
                "\\forall integer k; 0 <= k < #n ==> 0 <= #p[k] < #L",
                "\\separated(#p + (..), #q + (..))",
            ],
            CheckKind::NullDereference => &[
                "#p != NULL",
                "\\valid_read(#p + (0 .. #n - 1))",
                "\\separated(#p + (..), #q + (..))",
            ],
            CheckKind::DanglingPointer => &[
                "\\valid_read(#p)",
                "\\valid_read(#p + (0 .. #n - 1))",
                "\\separated(#p + (..), #q + (..))",
            ],
            CheckKind::Uninitialized => &[
                "\\initialized(#p)",
                "\\initialized(#p + (0 .. #n - 1))",
                "valid_read_string(#p)",
            ],
            CheckKind::UntrustedInput
            | CheckKind::Leak
            | CheckKind::DataRace
            | CheckKind::Deadlock
            | CheckKind::InvalidLock
            | CheckKind::Termination
            | CheckKind::SecretFlow => &[],
            CheckKind::InvalidFree => &["\\freeable(#p)"],
            CheckKind::DivisionByZero => &["#n != 0", "#n > 0", "#n < #m", "#n != #m"],
            CheckKind::InvalidShift => &["0 <= #n < #L", "0 <= #n < #m"],
            CheckKind::SignedOverflow | CheckKind::InvalidConversion => &[
                "#n >= 0",
                "#n < INT_MAX",
                "INT_MIN <= #O <= INT_MAX",
                "0 <= #n <= #m",
            ],
            CheckKind::Assertion => &[
                "#O",
                "#n >= 0",
                "#n > 0",
                "#p != NULL",
                "#n <= #m",
                "#n < #m",
            ],
        };
        let filled = forms.iter().flat_map(|form| {
            let mut all = vec![(0, (*form).to_owned())];
            for (holes, terms) in [
                (["#n", "#m"], &self.numbers),
                (["#p", "#q"], &self.pointers),
            ] {
                for hole in holes.into_iter().filter(|it| form.contains(it)) {
                    let each = all.iter().flat_map(|(cost, text)| {
                        terms
                            .iter()
                            .enumerate()
                            .map(move |(rank, term)| (cost + rank, text.replace(hole, term)))
                    });
                    all = each.collect();
                }
            }
            all
        });
        let mut all: Vec<(usize, String)> = filled
            .filter(|it| bound.is_some() || !it.1.contains("#L"))
            .collect();
        all.sort_by_key(|it| it.0);
        all.into_iter()
            .map(|it| {
                it.1.replace("#L", bound.as_deref().unwrap_or_default())
                    .replace("#O", operation)
            })
            .collect()
    }
}
