//! What a check says. The outcomes that read the same for all kinds are worded here, and the others
//! by the kind.

use ambit_analysis::{Origin, Outcome, Verdict};
use ambit_ir::{CheckKind, Condition};

use super::clauses::{call_clause_message, clause_message, describe, statement_message};
use super::techniques;
use super::verdicts::{CheckReport, Subject, innermost, outcome_of};
use crate::context::Context;
use crate::diagnostics::kind_of;
use crate::wording::{Call, Operation, spell_requirement};

const BY_INVARIANTS: &str = "it follows from what the calls before it keep true of their structs";

const REGISTER: &str = "what is `volatile` at a constant address is taken to be a register";
const DEDUCED: &str = "it follows from the tests, loops and contracts on the way here";
const BY_CONTRACT: &str = "it follows from a contract, or from what a loop has found of an array";

/// A check with its message, its techniques and its innermost origin.
pub(crate) fn worded(context: &Context<'_>, check: CheckReport) -> CheckReport {
    if check.subject == Subject::Property {
        return check;
    }
    let outcome = outcome_of(context, check.subject);
    if let Some(finding) = &check.finding {
        return CheckReport {
            message: super::evidence::message(context, finding),
            origin: check.origin.clone().map(|it| innermost(context, it)),
            ..check
        };
    }
    let message = match check.subject {
        _ if let Some(cause) = check.withheld => Some(cause.to_owned()),
        Subject::Path | Subject::Property => None,
        _ if (outcome.verdict, check.verdict) == (Verdict::Unreachable, Verdict::Unknown) => {
            Some("the code around it is not understood".to_owned())
        }
        Subject::Clause(index) => {
            let own = &context.first.clause_checks[index];
            let message = clause_message(own, check.verdict, outcome);
            let needs = outcome
                .requirement
                .filter(|_| check.verdict == Verdict::Requires)
                .map(|it| {
                    format!(
                        "{} {}",
                        describe(&own.source),
                        left_to_callers(context, it, outcome)
                    )
                });
            return CheckReport {
                message: needs.unwrap_or(message),
                proved_by: techniques::names(outcome.proved_by),
                ..check
            };
        }
        Subject::Own(own) if let Some(message) = statement_message(context, own, outcome) => {
            Some(message)
        }
        Subject::Own(own) => context.map.checks[own].as_ref().map(|site| {
            operation_message(
                check.kind,
                &Operation {
                    context,
                    site,
                    outcome,
                },
            )
        }),
        Subject::Call(index) => {
            let check = &context.analysis.call_checks[index];
            context.map.calls.get(&check.call).map(|site| {
                call_message(&Call {
                    context,
                    site,
                    check,
                })
            })
        }
    };
    let credit = |it: String| {
        if (outcome.verdict, check.verdict) == (Verdict::Requires, Verdict::Unknown) {
            return it
                + ", but the function is also called in ways that are not checked, such as through a pointer";
        }
        if outcome.verdict == check.verdict {
            techniques::credit(it, outcome)
        } else {
            it
        }
    };
    CheckReport {
        message: message.map(credit).unwrap_or_default(),
        proved_by: techniques::names(outcome.proved_by),
        origin: check.origin.map(|origin| innermost(context, origin)),
        ..check
    }
}

fn operation_message(kind: CheckKind, operation: &Operation<'_>) -> String {
    let (
        Operation {
            context, outcome, ..
        },
        kind,
    ) = (operation, kind_of(kind));
    if let Some(failure) = failed_allocation(context, outcome) {
        let pointer = operation.name(0);
        return format!("`{pointer}` is null where {failure}, and is not tested on the way here");
    }
    if outcome.contradicts.is_some() {
        let (operand, value) = kind.forbidden_value();
        return format!(
            "`{}` is tested for {value} elsewhere in the function, but not on the way here",
            operation.name(operand)
        );
    }
    match (outcome.verdict, outcome.condition, outcome.requirement) {
        (Verdict::Unreachable, ..) => "no run gets here".to_owned(),
        (Verdict::Requires, _, Some(index)) => left_to_callers(context, index, outcome),
        _ if outcome.is_by_invariants => BY_INVARIANTS.to_owned(),
        _ if outcome.is_by_contract => BY_CONTRACT.to_owned(),
        _ if outcome.is_register => REGISTER.to_owned(),
        _ if outcome.is_deduced => DEDUCED.to_owned(),
        (_, Some(Condition::Passed), _) if !kind.is_explicit() => {
            format!("`{}` has passed this check before", operation.text())
        }
        (_, None | Some(Condition::Opaque), _) => {
            format!(
                "`{}` is not proved: its operands are not tracked",
                operation.text()
            )
        }
        _ => kind.message(operation),
    }
}

fn call_message(call: &Call<'_>) -> String {
    let (context, outcome, kind) = (call.context, &call.check.outcome, call.check.kind);
    let callee = call.callee();
    match (outcome.verdict, outcome.condition, outcome.requirement) {
        (verdict, ..)
            if let Some(Origin::Clause(_, source)) = &call.check.origin
                && verdict != Verdict::Requires =>
        {
            call_clause_message(&callee, source, kind, verdict)
        }
        (Verdict::Unreachable, ..) => match call.needs().filter(|it| it.contains(" when `")) {
            Some(needs) => format!("{needs}, and no run gets here with that condition true"),
            None => "no run gets here".to_owned(),
        },
        _ if let Some(failure) = failed_allocation(context, outcome) => {
            format!(
                "`{callee}` fails on null, and {} is null where {failure}",
                call.subject()
            )
        }
        _ if let Some(&belief) = outcome
            .contradicts
            .and_then(|it| context.map.beliefs.get(&it)) =>
        {
            let (value, test) = (kind_of(kind).forbidden_value().1, context.spelling(belief));
            format!(
                "`{callee}` fails on {value}, and nothing on the way here rules that out, though the \
                 function tests `{test}` elsewhere"
            )
        }
        (Verdict::Requires, _, Some(index)) => left_to_callers(context, index, outcome),
        // A copy of the callee has proved it, and the requirement may ask for more than this call needs.
        (Verdict::Safe, None, _) => call.locate(&format!("its {} checks hold", kind.name())),
        (Verdict::Safe, Some(Condition::Passed), _) => match call.needs() {
            Some(needs) => needs + ", which holds",
            None => format!("{} has passed this check before", call.subject()),
        },
        (_, Some(Condition::Separate | Condition::Invariant(..)), _)
            if let Some(needs) = call.needs() =>
        {
            needs
                + if outcome.verdict.is_proved() {
                    ", which holds"
                } else {
                    ", which is not proved"
                }
        }
        _ if outcome.is_register => call.locate(REGISTER),
        _ if outcome.is_deduced => call
            .needs()
            .map_or(call.locate(DEDUCED), |it| it + ", which holds"),
        _ if outcome.is_by_contract => call
            .needs()
            .map_or(call.locate(BY_CONTRACT), |it| it + ", which holds"),
        _ if outcome.is_by_invariants => call
            .needs()
            .map_or(call.locate(BY_INVARIANTS), |it| it + ", which holds"),
        _ => inlined_message(call).unwrap_or_else(|| kind_of(kind).call_message(call)),
    }
}

/// For an operation in a copy of the callee, in the callee's own names.
fn inlined_message(call: &Call<'_>) -> Option<String> {
    let Call { context, check, .. } = call;
    let (Some(Origin::Check(name, own)), Some(_)) = (&check.origin, check.in_callee) else {
        return None;
    };
    let home = context.of_function(name)?.inlined_into(context);
    let site = home.map.checks[*own].as_ref()?;
    let message = operation_message(
        check.kind,
        &Operation {
            context: &home,
            site,
            outcome: &check.outcome,
        },
    );
    let is_direct = *name.text == call.callee();
    Some(call.locate(&if is_direct {
        message
    } else {
        format!("in `{}`, {message}", name.text)
    }))
}

fn failed_allocation(context: &Context<'_>, outcome: &Outcome) -> Option<String> {
    let site = context.map.calls.get(&outcome.contradicts?)?;
    Some(format!(
        "`{}` cannot allocate",
        context.spelling(site.callee)
    ))
}

fn left_to_callers(context: &Context<'_>, requirement: usize, outcome: &Outcome) -> String {
    let others = outcome
        .also_required
        .iter()
        .filter(|&&it| it != requirement);
    let all: Vec<String> = [&requirement]
        .into_iter()
        .chain(others)
        .map(|&it| spell_requirement(context, it))
        .collect();
    format!(
        "holds where callers ensure that {}",
        all.join(", and that ")
    )
}
