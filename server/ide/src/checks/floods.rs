//! One cause gives one warning. Its other places become steps of that one.

use ambit_analysis::Verdict;
use ambit_ir::{CheckKind, Condition, Op, Value};

use super::findings::{findings_of, subjects};
use super::verdicts::{CheckReport, Subject, outcome_of};
use crate::context::Context;

/// `reports` are in the order of the source.
pub(super) fn fold(context: &Context<'_>, reports: &mut [CheckReport]) {
    let mut firsts: Vec<((CheckKind, Value), usize)> = Vec::new();
    let cleared: Vec<Subject> = findings_of(context)
        .into_iter()
        .flat_map(|it| &it.cleared)
        .flat_map(|&it| subjects(context, it, CheckKind::NullDereference))
        .collect();
    for it in reports.iter_mut().filter(|it| {
        it.verdict == Verdict::Warning
            && it.kind == CheckKind::NullDereference
            && cleared.contains(&it.subject)
    }) {
        (it.verdict, it.withheld) = (
            Verdict::Unknown,
            Some("it is null only if a hook returns, which its first target does not"),
        );
    }
    for index in 0..reports.len() {
        let Some(cause) = cause(context, &reports[index]) else {
            continue;
        };
        if cause.0 == CheckKind::NullDereference
            && context
                .callee_name(cause.1)
                .is_some_and(|it| super::allocators::is_untested_allocator(context, it))
        {
            (
                reports[index].verdict,
                reports[index].finding,
                reports[index].withheld,
            ) = (
                Verdict::Unknown,
                None,
                Some("its allocator can fail, which is reported there"),
            );
            continue;
        }
        match firsts.iter().find(|it| it.0 == cause) {
            Some(&(_, first)) if reports[first].span != reports[index].span => {
                let span = reports[index].span;
                reports[first].repeats.push(span);
                (reports[index].verdict, reports[index].finding) = (Verdict::Unknown, None);
                reports[index].withheld = Some("it has the same cause as a warning above");
            }
            Some(_) => {}
            None => firsts.push((cause, index)),
        }
    }
}

/// The pointer that is null, or the call or test that a path starts from.
fn cause(context: &Context<'_>, report: &CheckReport) -> Option<(CheckKind, Value)> {
    (report.verdict == Verdict::Warning && !report.is_ignored).then_some(())?;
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
        Subject::Clause(_) | Subject::Path => None,
    };
    let named = report
        .finding
        .as_ref()
        .and_then(|it| it.cause)
        .or(outcome.contradicts);
    let own = (report.kind == CheckKind::NullDereference)
        .then(pointer)
        .flatten()
        .map(|it| ir.held(ir.base(it)))
        .filter(|&it| matches!(ir.op(it), Op::Call(_) | Op::Phi | Op::Parameter(_)));
    Some((report.kind, own.or(named)?))
}
