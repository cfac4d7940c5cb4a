//! The two passes over a function. Each spells out its calls, rewrites it, finds a fixpoint and reads that.

mod judging;
mod presumptions;
mod reading;
mod recursion;

use std::sync::Arc;

use ambit_ir::{Check, Condition, Function, Member, Op, Overflow, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::alias::Objects;
use crate::options::Pass;
use crate::plan::{Input, Plan};
use crate::results::Place;
use crate::solve::solve;
use crate::transform::{CallVerdicts, Expanded, expand, prepare, used_objects};
use crate::{Analysis, Contract, Optional, Program, Subject, Summarized, Techniques};
use reading::Reading;

/// How often a function is solved again because a reported fault hid the code after it.
const MOST_RETRIES: usize = 3;

/// Analyzes a function once, without a guess at what its calls of itself do.
pub fn sketch(function: &Function, subject: &Subject, program: &dyn Program) -> Summarized {
    let expanded = expand(
        function,
        subject,
        program,
        Pass::First,
        &CallVerdicts::default(),
    );
    let mut prepared = Prepared::new(expanded, subject, program);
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
    result.contract.first_verdicts = result.analysis.first_verdicts();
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
    earlier: &dyn Fn() -> Arc<Analysis>,
) -> Option<Analysis> {
    let expand_for = |subject: &Subject| {
        expand(
            function,
            subject,
            program,
            Pass::Second,
            &first.first_verdicts,
        )
    };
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
    let mut prepared = Prepared::new(expanded, subject, program);
    (knows_more || prepared.objects.knows_program).then_some(())?;
    let Summarized {
        analysis: second,
        mut open,
        ..
    } = prepared.solve(function, subject, program, Pass::Second);
    let earlier = earlier();
    let second = second.improving(&earlier);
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
        ..Prepared::new(expanded, subject, program)
    };
    let by_summaries = prepared.solve(function, subject, program, Pass::Second);
    Some(second.with_proofs_of(
        &by_summaries.analysis.improving(&earlier),
        earlier.call_checks.len(),
    ))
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
        subject,
        program,
    );
    let (function, _) = prepared.take_function(program);
    measure(&prepared.plan(&function, &prepared.expanded.not_assumed, subject))
}

struct Prepared<'a> {
    expanded: Expanded,
    objects: Objects,
    /// Where a pass is repeated for some checks alone.
    only: Option<&'a FxHashSet<Place>>,
}

impl Prepared<'_> {
    fn new(mut expanded: Expanded, subject: &Subject, program: &dyn Program) -> Self {
        let used = used_objects(&expanded.function);
        let mut objects = Objects::describe(
            &mut expanded.function,
            &used,
            &|data| program.global(data),
            subject.is_start,
        );
        objects.mod_sets = std::mem::take(&mut expanded.mod_sets);
        Prepared {
            expanded,
            objects,
            only: None,
        }
    }

    fn take_function(&mut self, program: &dyn Program) -> (Function, FxHashSet<Value>) {
        prepare(
            std::mem::take(&mut self.expanded.function),
            &self.objects,
            &self.expanded.not_assumed,
            &|| program.poll(),
        )
    }

    fn plan<'a>(
        &'a self,
        function: &'a Function,
        not_assumed: &'a FxHashSet<Check>,
        subject: &Subject,
    ) -> Plan<'a> {
        let Expanded {
            copied, case_ends, ..
        } = &self.expanded;
        let relations = subject.options.relations;
        Plan::new(
            function,
            Input {
                objects: &self.objects,
                not_assumed,
                copied,
                case_ends,
                relations,
            },
        )
    }

    fn reading<'a>(
        &'a self,
        original: &'a Function,
        subject: &'a Subject,
        untouched: &'a FxHashSet<Value>,
        pass: Pass,
        poll: &'a dyn Fn(),
    ) -> Reading<'a> {
        Reading {
            original,
            subject,
            expanded: &self.expanded,
            untouched,
            only: self.only,
            pass,
            poll,
        }
    }

    fn solve(
        &mut self,
        original: &Function,
        subject: &Subject,
        program: &dyn Program,
        pass: Pass,
    ) -> Summarized {
        let (mut function, untouched) = self.take_function(program);
        let mut not_assumed = self.expanded.not_assumed.clone();
        let run = |function: &Function, not_assumed: &FxHashSet<Check>| {
            let plan = self.plan(function, not_assumed, subject);
            program.poll();
            let poll = &|| program.poll();
            let reading = self.reading(original, subject, &untouched, pass, poll);
            solve(&plan, subject.options.solver, poll, |it| reading.read(it))
        };
        let mut result = run(&function, &not_assumed);
        // Runs go on only where they pass a check, which can leave none: a loop that must overrun
        // never ends. The code after a reported fault is then analyzed without that assumption.
        for _ in 0..MOST_RETRIES {
            let relaxed: Vec<_> = result
                .blocking
                .iter()
                .copied()
                .filter(|&(check, _)| not_assumed.insert(check))
                .collect();
            if relaxed.is_empty() {
                break;
            }
            relaxed
                .iter()
                .for_each(|&(_, condition)| let_wrap(&mut function, condition));
            let retry = run(&function, &not_assumed);
            if retry.completed <= result.completed {
                break;
            }
            result = Summarized {
                analysis: retry.analysis.keeping_reports_of(&result.analysis),
                ..retry
            };
        }
        result
    }
}

/// Makes the operation of an overflow check wrap.
fn let_wrap(function: &mut Function, condition: Condition) {
    let Condition::NoOverflow(op, a, b) = condition else {
        return;
    };
    for instruction in function
        .values
        .values_mut()
        .filter(|it| it.op == Op::Binary(op, Overflow::Undefined, a, b))
    {
        instruction.op = Op::Binary(op, Overflow::Wraps, a, b);
    }
}

fn optional_members(function: &Function, program: &dyn Program) -> FxHashMap<Member, Optional> {
    let loaded = function.values.values().filter_map(|it| match it.op {
        Op::Load(access) if it.ty == Type::Pointer => access.member,
        _ => None,
    });
    loaded
        .collect::<FxHashSet<_>>()
        .into_iter()
        .filter_map(|it| Some((it, program.optional(it)?)))
        .collect()
}
