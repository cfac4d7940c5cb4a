//! Starts each check's chain where its kind says.

use ambit_contract::StatedAs;
use ambit_ir::{Check, Condition, Op};
use ambit_workspace::Report;

use super::clauses::exit_of;
use super::messages::worded;
use super::verdicts::{CheckReport, Subject};
use crate::context::Context;
use crate::diagnostics::kind_of;
use crate::why::{Explainer, Step, Why};
use crate::wording::{Call, Operation};

/// The checks with their words, and each that is underlined with its chain.
pub(crate) fn explained(context: &Context<'_>, checks: Vec<CheckReport>) -> Vec<CheckReport> {
    explained_with(context, checks, context.settings().report)
}

/// The same for another value of the setting `report`.
pub(crate) fn explained_with(
    context: &Context<'_>,
    checks: Vec<CheckReport>,
    report: Report,
) -> Vec<CheckReport> {
    let explainer = std::cell::LazyCell::new(|| Explainer::new(context));
    let explained = checks.into_iter().map(|check| CheckReport {
        why: check
            .severity(report)
            .map(|_| chain_of(&explainer, &check))
            .unwrap_or_default(),
        ..worded(context, check)
    });
    explained.collect()
}

pub(crate) fn chain_of(explainer: &Explainer<'_>, check: &CheckReport) -> Why {
    if check.subject == Subject::Property {
        return check.why.clone();
    }
    // The steps of an unproved check say where a bound was lost, which is not what a path shows.
    let is_told = check.finding.as_ref().is_some_and(|it| it.cause.is_some());
    let mut why = if is_told {
        Why::default()
    } else {
        chain_to(explainer, check.subject)
    };
    if let Some(finding) = &check.finding {
        let cause =
            super::evidence::cause(explainer.context, finding).filter(|it| it.span != check.span);

        why.steps.extend(cause);

        why.advice = None;
    }
    why.steps.extend(check.repeats.iter().map(|&span| Step {
        span,
        message: "the same cause also leads here".to_owned(),
    }));
    why
}

fn chain_to(explainer: &Explainer<'_>, subject: Subject) -> Why {
    let why = match subject {
        Subject::Own(check) => operation_chain(explainer, check),
        Subject::Call(index) => call_chain(explainer, index),
        Subject::Path | Subject::Property => None,
        Subject::Clause(index) => clause_chain(explainer.context, index),
    };
    why.unwrap_or_default()
}

fn operation_chain(explainer: &Explainer<'_>, check: Check) -> Option<Why> {
    let context = explainer.context;
    let (site, outcome) = (
        context.map.checks[check].as_ref()?,
        &context.analysis.checks[check],
    );
    let (instruction, condition) =
        context
            .ir
            .values
            .iter()
            .find_map(|(value, it)| match it.op {
                Op::Check(own, condition) if own == check && condition != Condition::Passed => {
                    Some((value, condition))
                }
                _ => None,
            })?;
    let (mut chain, operation) = (
        explainer.chain(instruction),
        Operation {
            context,
            site,
            outcome,
        },
    );
    kind_of(context.ir.checks[check]).explain(&mut chain, &operation, condition);
    Some(chain.finish(site.range, outcome))
}

fn call_chain(explainer: &Explainer<'_>, index: usize) -> Option<Why> {
    let context = explainer.context;
    let check = &context.analysis.call_checks[index];
    let (site, mut chain) = (
        context.map.calls.get(&check.call)?,
        explainer.chain(check.call),
    );
    kind_of(check.kind).explain_call(
        &mut chain,
        &Call {
            context,
            site,
            check,
        },
    );
    Some(chain.finish(site.range, &check.outcome))
}

fn clause_chain(context: &Context<'_>, index: usize) -> Option<Why> {
    let check = &context.first.clause_checks[index];
    let exit = exit_of(context, check).filter(|_| {
        check.source.stated_as == StatedAs::Ensures
            && !context.analysis.checks[check.check].verdict.is_proved()
    })?;
    Some(Why {
        steps: vec![Step {
            span: context.span(exit),
            message: "it returns here".to_owned(),
        }],
        advice: None,
    })
}
