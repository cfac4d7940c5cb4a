//! The two passes over a function. Each spells out its calls, rewrites it, finds a fixpoint and reads that.

mod declared;
mod judging;
mod prepared;
mod presumptions;
mod reading;
mod recursion;

use std::sync::Arc;

use ambit_contract::Declared;
use ambit_ir::{Function, Op};
pub use declared::{contradictions, holds_at_start};
use prepared::{Prepared, optional_members};
pub use recursion::{Guesses, Member, guess_together};

use crate::options::Pass;
#[cfg(feature = "measure")]
use crate::plan::Plan;
use crate::transform::{
    CallVerdicts, Carried, ClauseCheck, Framed, carried_candidates, expand, frame,
};
use crate::{Analysis, Contract, Origin, Program, Subject, Summarized, Techniques, Verdict};

/// Analyzes a function once, without a guess at what its calls of itself do.
pub fn sketch(function: &Function, subject: &Subject, program: &dyn Program) -> Summarized {
    let Some(declared) = &subject.declared else {
        return first_pass(function, None, subject, program);
    };
    let (framed, mut result) = with_carried_clauses(function, declared, subject, program);
    declared::discharge(function, subject, program, &mut result);
    let is_broken = |it: &&ClauseCheck| result.analysis.checks[it.check].verdict.is_reported();
    Arc::make_mut(&mut result.contract.summary).broken = framed
        .checks
        .iter()
        .filter(is_broken)
        .map(|it| it.source.clone())
        .collect();
    result.contract.carried = framed.carried.iter().map(|it| it.0).collect();
    result.contract.clause_checks = framed.checks;

    result
}

/// Where a clause is in doubt, tries the precondition as an invariant of loops, without the parts that fail.
fn with_carried_clauses(
    function: &Function,
    declared: &Declared,
    subject: &Subject,
    program: &dyn Program,
) -> (Framed, Summarized) {
    const MOST_ROUNDS: usize = 3;
    let attempt = |carried: &[Carried]| {
        let framed = frame(function, declared, carried);
        let result = first_pass(&framed.function, Some(&framed), subject, program);
        (framed, result)
    };
    let (plain, mut carried) = (attempt(&[]), carried_candidates(function, declared));
    let at_calls = plain
        .1
        .analysis
        .call_checks
        .iter()
        .filter(|it| matches!(it.origin, Some(Origin::Clause(..))))
        .map(|it| &it.outcome);
    let has_doubt = at_calls
        .chain(
            plain
                .0
                .checks
                .iter()
                .map(|it| &plain.1.analysis.checks[it.check]),
        )
        .any(|it| it.verdict == Verdict::Unknown);
    for _ in (0..MOST_ROUNDS).take_while(|_| has_doubt) {
        if carried.is_empty() {
            break;
        }
        let (framed, result) = attempt(&carried);
        let holds =
            |it: &ClauseCheck| result.analysis.checks[it.check].verdict <= Verdict::Requires;
        carried = framed
            .carried
            .iter()
            .filter(|it| framed.checks[it.1.clone()].iter().all(holds))
            .map(|it| it.0)
            .collect();
        if carried.len() == framed.carried.len() {
            return (framed, result);
        }
    }
    plain
}

fn first_pass(
    function: &Function,
    framed: Option<&Framed>,
    subject: &Subject,
    program: &dyn Program,
) -> Summarized {
    let expanded = expand(
        function,
        subject,
        program,
        Pass::First,
        &CallVerdicts::default(),
    );
    let mut prepared = Prepared::new(expanded, framed, subject, program);
    prepared.objects.mod_sets.mixes_text_and_members = !subject.sites.reach.is_empty()
        && !subject.options.is_closed
        && presumptions::mixes_text_and_members(function);
    prepared.objects.optional = optional_members(&prepared.expanded.function, program);
    let may_presume = prepared.objects.mod_sets.differ() || !prepared.expanded.clauses.is_empty();
    let again = may_presume.then(|| prepared.expanded.function.clone());
    let mut result = prepared.solve(function, subject, program, Pass::First);
    if let Some(again) = again {
        presumptions::Presumer {
            prepared,
            original: function,
            subject,
            program,
        }
        .improve(again, &mut result);
    }

    result
}

/// Analyzes a function for any caller.
pub fn summarize(function: &Function, subject: &Subject, program: &dyn Program) -> Summarized {
    recursion::summarize(function, &subject.without_contexts(), program)
}

/// Analyzes it again with what its callers pass, what the globals can hold and what its callees do
/// for it, and refines what is still in doubt. The result has all that the first pass found. `None` means
/// that there is nothing to add.
pub fn refine(
    function: &Function,
    subject: &Subject,
    program: &dyn Program,
    first: &Contract,
    earlier: &Analysis,
) -> Option<Analysis> {
    let first_verdicts = earlier.first_verdicts();
    let framed = subject
        .declared
        .as_ref()
        .map(|it| frame(function, it, &first.carried));
    let (framed, function) = (
        framed.as_ref(),
        framed.as_ref().map_or(function, |it| &it.function),
    );
    let expand_for =
        |subject: &Subject| expand(function, subject, program, Pass::Second, &first_verdicts);
    let expanded = expand_for(subject);
    let asks_to_unroll = function
        .values
        .values()
        .any(|it| matches!(it.op, Op::Loop(1..)));
    let has_bodies = expanded.has_bodies;
    let knows_more = first.has_goals
        || asks_to_unroll
        || first.needs_callees
        || expanded.has_inlined
        || !subject.arguments.is_empty();
    let mut prepared = Prepared::new(expanded, framed, subject, program);
    (knows_more || prepared.objects.knows_program).then_some(())?;
    let Summarized {
        analysis: second,
        mut open,
        ..
    } = prepared.solve(function, subject, program, Pass::Second);

    let second = second.improving(earlier);
    // A callee's body makes slices too long for some refinements, and lacks the cases of its summary.
    let subject = &mut subject.without_contexts();
    // Polyhedra are for small slices, which the bodies have not spoiled.
    subject.options.techniques -= Techniques::LINEAR;
    let in_doubt = second.in_doubt();
    open.retain(|it| in_doubt.contains(it));
    if !has_bodies || open.is_empty() {
        return Some(second);
    }
    let expanded = expand_for(subject);
    let mut prepared = Prepared {
        only: Some(&open),
        ..Prepared::new(expanded, framed, subject, program)
    };
    let by_summaries = prepared.solve(function, subject, program, Pass::Second);
    Some(second.with_proofs_of(
        &by_summaries.analysis.improving(earlier),
        earlier.call_checks.len(),
    ))
}

/// Asks of the program what a pass will, and solves nothing. With the results of the first, it is the second pass.
pub fn rehearse(
    function: &Function,
    subject: &Subject,
    program: &dyn Program,
    first: Option<(&Contract, &Analysis)>,
) {
    let (carried, verdicts) = first.map_or((&[][..], CallVerdicts::default()), |it| {
        (&it.0.carried, it.1.first_verdicts())
    });
    let framed = subject
        .declared
        .as_ref()
        .map(|it| frame(function, it, carried));
    let (function, plain) = (
        framed.as_ref().map_or(function, |it| &it.function),
        subject.without_contexts(),
    );
    let ask = |subject: &Subject, pass: Pass| {
        let prepared = Prepared::new(
            expand(function, subject, program, pass, &verdicts),
            framed.as_ref(),
            subject,
            program,
        );
        (prepared.expanded.has_bodies, prepared.expanded.function)
    };
    if first.is_none() {
        program.callee(&subject.name);
        optional_members(&ask(&plain, Pass::First).1, program);
    } else if ask(subject, Pass::Second).0 {
        ask(&plain, Pass::Second);
    }
}

/// Hands the plan of a first pass to a benchmark.
#[cfg(feature = "measure")]
pub(crate) fn with_plan<T>(
    function: &Function,
    subject: &Subject,
    program: &dyn Program,
    measure: impl FnOnce(&Plan<'_>) -> T,
) -> T {
    let mut prepared = Prepared::new(
        expand(
            function,
            subject,
            program,
            Pass::First,
            &CallVerdicts::default(),
        ),
        None,
        subject,
        program,
    );
    let (function, _) = prepared.take_function(subject, program);
    measure(&prepared.plan(&function, &prepared.expanded.not_assumed, subject))
}
