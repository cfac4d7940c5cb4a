//! A function whose calls are spelled out, on its way to a fixpoint.

use ambit_ir::{About, Check, Condition, Function, Member, Op, Overflow, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::reading::Reading;
use crate::alias::Objects;
use crate::checks::uncovered_separations;
use crate::options::Pass;
use crate::plan::{Input, Plan};
use crate::results::Place;
use crate::solve::{Fixpoint, solve};
use crate::transform::{Expanded, Framed, link_givens, mark_elements, prepare, used_objects};
use crate::{Optional, Program, Subject, Summarized};

/// How often a function is solved again because a reported fault hid the code after it.
const MOST_RETRIES: usize = 3;

pub(super) struct Prepared<'a> {
    pub expanded: Expanded,
    pub objects: Objects,
    /// Where a pass is repeated for some checks alone.
    pub only: Option<&'a FxHashSet<Place>>,
}

impl Prepared<'_> {
    pub fn new(
        mut expanded: Expanded,
        framed: Option<&Framed>,
        subject: &Subject,
        program: &dyn Program,
    ) -> Self {
        let used = used_objects(&expanded.function);
        let mut objects = Objects::describe(
            &mut expanded.function,
            &used,
            &|data| program.global(data),
            subject.is_start,
        );
        objects.mod_sets = std::mem::take(&mut expanded.mod_sets);
        if let Some(framed) = framed {
            (objects.apart, objects.restricted) = (framed.apart.clone(), framed.restricted.clone());
        }
        Prepared {
            expanded,
            objects,
            only: None,
        }
    }

    /// The function to solve, and its values that see what was there at the entry.
    pub fn take_function(
        &mut self,
        subject: &Subject,
        program: &dyn Program,
    ) -> (Function, FxHashSet<Value>) {
        let (mut expanded, poll) = (std::mem::take(&mut self.expanded.function), &|| {
            program.poll()
        });
        loop {
            // A separation of parts of objects holds by induction on a run, if the fixpoint that rests on it covers all accesses.
            let is_final = self.objects.apart.iter().all(|it| it.1);
            let own = if is_final {
                std::mem::take(&mut expanded)
            } else {
                expanded.clone()
            };
            let (function, untouched) =
                prepare(own, &self.objects, &self.expanded.not_assumed, poll);
            let uncovered = if is_final {
                Vec::new()
            } else {
                self.read(
                    &function,
                    &self.expanded.not_assumed,
                    subject,
                    poll,
                    uncovered_separations,
                )
            };
            if uncovered.is_empty() {
                return (self.with_elements(function, subject, poll), untouched);
            }
            self.objects.apart.retain(|it| !uncovered.contains(&it.0));
        }
    }

    pub fn read<T>(
        &self,
        function: &Function,
        not_assumed: &FxHashSet<Check>,
        subject: &Subject,
        poll: &dyn Fn(),
        read: impl FnOnce(&Fixpoint<'_>) -> T,
    ) -> T {
        solve(
            &self.plan(function, not_assumed, subject),
            subject.options.solver,
            poll,
            read,
        )
    }

    /// Adds what loops have found of, or put into, the elements of arrays.
    fn with_elements(&self, function: Function, subject: &Subject, poll: &dyn Fn()) -> Function {
        let Some((marked, mut all)) = mark_elements(&function, &self.objects) else {
            return function;
        };
        let mut marked = link_givens(marked, &self.objects);
        all.retain(|it| marked.givens.iter().any(|link| it.givens.contains(&link.1)));
        if all.is_empty() {
            return function;
        }
        let ranges: Vec<_> = self.read(
            &marked,
            &self.expanded.not_assumed,
            subject,
            poll,
            |fixpoint| {
                all.iter()
                    .map(|it| fixpoint.range_of_all(&it.samples))
                    .collect()
            },
        );
        for (sampled, range) in all.iter().zip(ranges) {
            for &given in &sampled.givens {
                if let Op::Given(given) = &mut marked.values[given].op
                    && let About::Elements(element) = &mut given.about
                {
                    element.range = range.map(|it| (it.low, it.high));
                }
            }
        }
        marked
    }

    pub fn plan<'a>(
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

    pub fn reading<'a>(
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

    pub fn solve(
        &mut self,
        original: &Function,
        subject: &Subject,
        program: &dyn Program,
        pass: Pass,
    ) -> Summarized {
        let (mut function, untouched) = self.take_function(subject, program);
        let mut not_assumed = self.expanded.not_assumed.clone();
        let run = |function: &Function, not_assumed: &FxHashSet<Check>| {
            program.poll();
            let poll = &|| program.poll();
            let reading = self.reading(original, subject, &untouched, pass, poll);
            self.read(function, not_assumed, subject, poll, |it| reading.read(it))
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

pub(super) fn optional_members(
    function: &Function,
    program: &dyn Program,
) -> FxHashMap<Member, Optional> {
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
