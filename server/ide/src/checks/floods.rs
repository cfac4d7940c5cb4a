//! One cause gives one warning. Its other places become steps of that one.

use ambit_analysis::{Origin, Verdict};
use ambit_ir::{CheckKind, Condition, Op, Value};
use ambit_paths::{Evidence, Use};

use super::allocators::is_untested_allocator;
use super::findings::{findings_of, subjects};
use super::verdicts::{CheckReport, Subject, innermost, outcome_of};
use crate::context::Context;

#[derive(PartialEq)]
enum Cause {
    /// The pointer that is null, or the call that a path starts from.
    Value(Value),
    /// A way of writing that the function keeps to.
    Idiom,
    /// An operation in a callee.
    Origin(Origin),
}

/// `reports` are in the order of the source.
pub(super) fn fold(context: &Context<'_>, reports: &mut [CheckReport]) {
    let mut firsts: Vec<(CheckKind, Cause, usize)> = Vec::new();
    for index in 0..reports.len() {
        let report = &reports[index];
        if report.verdict != Verdict::Warning
            || report.is_ignored
            || report.subject == Subject::Property
        {
            continue;
        }
        let (kind, span, used) = (report.kind, report.span, allocation_used(context, report));
        let Some(cause) = cause(context, report, used) else {
            continue;
        };
        let is_believed = outcome_of(context, report.subject)
            .contradicts
            .is_some_and(|it| context.map.beliefs.contains_key(&it));
        let withheld = match (
            firsts.iter().find(|it| (it.0, &it.1) == (kind, &cause)),
            &cause,
        ) {
            _ if used.is_some_and(|it| it.is_set) && is_believed => {
                "no path has been found on which it is null"
            }
            _ if used.is_some_and(|it| it.is_set)
                && findings_of(context).is_some_and(|it| it.has_hook_stopped) =>
            {
                "it is null only if a hook returns, which its first target does not"
            }
            (_, &Cause::Value(call))
                if kind == CheckKind::NullDereference
                    && context
                        .callee_name(call)
                        .is_some_and(|it| is_untested_allocator(context, it)) =>
            {
                "its allocator can fail, which is reported there"
            }
            (Some(&(.., first)), _) if reports[first].span != span => {
                reports[first].repeats.push(span);
                "it has the same cause as a warning above"
            }
            (Some(_), _) => continue,
            (None, _) => {
                firsts.push((kind, cause, index));
                continue;
            }
        };
        (
            reports[index].verdict,
            reports[index].finding,
            reports[index].withheld,
        ) = (Verdict::Unknown, None, Some(withheld));
    }
}

fn allocation_used(context: &Context<'_>, report: &CheckReport) -> Option<Use> {
    let uses = &findings_of(context)
        .filter(|_| report.kind == CheckKind::NullDereference)?
        .uses;
    // A check in a copy of the callee does not say which argument it is about.
    let without_argument = match report.subject {
        Subject::Call(index) => Some(&context.analysis.call_checks[index])
            .filter(|it| it.argument.is_none())
            .map(|it| it.call),
        _ => None,
    };
    uses.iter()
        .find(|it| {
            matches!(it.0, ambit_paths::Place::Call(call, _) if Some(call) == without_argument)
                || subjects(context, it.0, report.kind).contains(&report.subject)
        })
        .map(|it| it.1)
}

fn cause(context: &Context<'_>, report: &CheckReport, used: Option<Use>) -> Option<Cause> {
    if matches!(
        report.finding.as_ref().map(|it| it.evidence),
        Some(Evidence::ShiftedByte(_))
    ) {
        return Some(Cause::Idiom);
    }
    let (ir, outcome) = (context.ir, outcome_of(context, report.subject));
    let pointer = || match report.subject {
        Subject::Own(check) => ir.values.values().find_map(|it| match it.op {
            Op::Check(own, Condition::NonZero(value)) if own == check => Some(value),
            _ => None,
        }),
        Subject::Call(index) => {
            let check = &context.analysis.call_checks[index];
            let Op::Call(call) = ir.op(check.call) else {
                return None;
            };
            call.arguments.get(check.argument?).copied()
        }
        Subject::Clause(_) | Subject::Path | Subject::Property => None,
    };
    let named = used
        .and_then(|it| it.allocation)
        .or(report.finding.as_ref().and_then(|it| it.cause))
        .or(outcome.contradicts)
        .map(|it| ir.held(it));
    let own = (report.kind == CheckKind::NullDereference)
        .then(pointer)
        .flatten()
        .map(|it| ir.held(ir.base(it)))
        .filter(|&it| matches!(ir.op(it), Op::Call(_) | Op::Phi | Op::Parameter(_)));
    let inner = || {
        report
            .origin
            .clone()
            .filter(|_| {
                outcome.verdict == Verdict::Warning && report.kind == CheckKind::OutOfBounds
            })
            .map(|it| Cause::Origin(innermost(context, it)))
    };
    named.or(own).map(Cause::Value).or_else(inner)
}
