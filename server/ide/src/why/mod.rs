//! The short chain that leads to a report (Rival and Yi, 6.3): where the value came from, the branches
//! taken, and the macro that it stands in. For an unproved check it ends where the bound was lost.
//!
//! The chain is read backward off the source and the finished facts. It explains a verdict, and has
//! no bearing on it.

mod memory;
mod paths;
mod values;

use ambit_analysis::{CallOutcome, Outcome, Verdict};
use ambit_ir::{Block, Check, CheckKind, Condition, Graph, Op, Value};
use ambit_preprocess::{Flags, Span, Symbol, Token};
use ambit_syntax::TokenRange;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::context::Context;

/// More would bury the cause.
const MOST_STEPS: usize = 6;
const LONGEST_EXPANSION: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Why {
    /// In the order of the source.
    pub steps: Vec<Step>,
    /// For an unproved check, what would settle it.
    pub advice: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub span: Span,
    pub message: String,
}

/// Which of an analysis's checks a report is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    Own(Check),
    Call(usize),
}

/// What explaining any of a function's checks needs.
pub(crate) struct Explainer<'a> {
    context: &'a Context<'a>,
    graph: Graph,
    homes: FxHashMap<Value, Block>,
}

struct Chain<'a> {
    context: &'a Context<'a>,
    graph: &'a Graph,
    homes: &'a FxHashMap<Value, Block>,
    steps: Vec<(TokenRange, String)>,
    advice: Option<String>,
    seen: FxHashSet<(u32, Value)>,
    /// The variables that have had a part.
    names: Vec<Symbol>,
}

impl Why {
    pub(crate) fn offset_by(&self, start: u32) -> Why {
        let moved = |step: &Step| Step { span: step.span.offset_by(start), ..step.clone() };
        Why { steps: self.steps.iter().map(moved).collect(), advice: self.advice.clone() }
    }
}

impl<'a> Explainer<'a> {
    pub fn new(context: &'a Context<'a>) -> Explainer<'a> {
        let homes = context.ir.blocks.iter().flat_map(|(block, data)| {
            data.phis.iter().chain(&data.body).map(move |&it| (it, block))
        });
        Explainer { context, graph: Graph::of(context.ir), homes: homes.collect() }
    }

    pub fn why(&self, subject: Subject) -> Why {
        let (context, graph, homes) = (self.context, &self.graph, &self.homes);
        let (steps, seen, names) = Default::default();
        let mut chain = Chain { context, graph, homes, steps, advice: None, seen, names };
        let (outcome, found) = match subject {
            Subject::Own(check) => (&context.analysis.checks[check], chain.own(check)),
            Subject::Call(index) => {
                let check = &context.analysis.call_checks[index];
                (&check.outcome, chain.call(check))
            }
        };
        found.map_or_else(Why::default, |(range, instruction)| {
            chain.finish(range, instruction, outcome)
        })
    }
}

impl Chain<'_> {
    fn own(&mut self, check: Check) -> Option<(TokenRange, Value)> {
        let (context, kind) = (self.context, self.context.ir.checks[check]);
        let (site, outcome) =
            (context.map.checks[check].as_ref()?, &context.analysis.checks[check]);
        let (instruction, condition) =
            context.ir.values.iter().find_map(|(value, it)| match it.op {
                Op::Check(own, condition) if own == check && condition != Condition::Passed => {
                    Some((value, condition))
                }
                _ => None,
            })?;
        let [first, second] = site.operands;
        let witness = |index: usize| outcome.witness.map(|it| it[index]);
        match (kind, condition) {
            (CheckKind::Uninitialized, Condition::NonZero(flag)) => {
                self.never_set(site.range, flag)
            }
            (CheckKind::DivisionByZero, _) => self.expression(second, Some(0)),
            (CheckKind::InvalidShift, _) if witness(1).is_some() => {
                self.expression(second, witness(1))
            }
            (CheckKind::OutOfBounds, Condition::Index { .. }) => {
                self.expression(first, witness(0));
                self.declaration(second);
            }
            (
                CheckKind::SignedOverflow | CheckKind::InvalidShift | CheckKind::InvalidConversion,
                _,
            ) => {
                self.expression(first, witness(0));
                self.expression(second, witness(1));
            }
            (CheckKind::Assertion, _) => match context.failing_side(site, outcome) {
                Some((side, value)) => self.expression(side, Some(value)),
                None => self.expression(first, None),
            },
            // Without its `*` or its last token an access is no load any more, but still has its pointer and its index.
            (CheckKind::OutOfBounds | CheckKind::Uninitialized, _) => {
                let end = site.range.end
                    - u32::from(
                        context.token(site.range.start).text() != "*"
                            && site.range.end > site.range.start + 1,
                    );
                let start =
                    site.range.start + u32::from(context.token(site.range.start).text() == "*");
                self.pointer(kind, TokenRange { start, end }, instruction)
            }
            _ => self.pointer(kind, first, instruction),
        }
        Some((site.range, instruction))
    }

    fn call(&mut self, check: &CallOutcome) -> Option<(TokenRange, Value)> {
        let site = self.context.map.calls.get(&check.call)?;
        let is_about = |index: usize| {
            check.kind == CheckKind::OutOfBounds || check.argument.is_none_or(|it| it == index)
        };
        for (_, &argument) in site.arguments.iter().enumerate().filter(|it| is_about(it.0)) {
            self.pointer(check.kind, argument, check.call);
        }
        Some((site.range, check.call))
    }

    fn add(&mut self, range: TokenRange, message: String) {
        if self.steps.iter().all(|step| step.0 != range) {
            self.steps.push((range, message));
        }
    }

    /// The first cause that is found is the nearest.
    fn advise(&mut self, advice: String) {
        self.advice.get_or_insert(advice);
    }

    fn finish(mut self, range: TokenRange, instruction: Value, outcome: &Outcome) -> Why {
        let context = self.context;
        if let Some(&test) = outcome.contradicts.and_then(|it| context.map.beliefs.get(&it)) {
            self.steps.retain(|it| it.0 != test);
            self.steps.insert(0, (test, "it is tested here".to_owned()));
        }
        if let Some(call) = outcome.contradicts.and_then(|it| context.map.calls.get(&it)) {
            self.steps.retain(|it| !it.0.covers(call.range));
            self.steps.insert(
                0,
                (call.range, "this passes on the null of an allocation that fails".to_owned()),
            );
        }
        self.tests_above(instruction, range);
        self.steps.truncate(MOST_STEPS);
        let mut steps: Vec<Step> = self
            .steps
            .into_iter()
            .map(|(range, message)| Step { span: context.span(range), message })
            .collect();
        steps.sort_by_key(|step| step.span);
        steps.extend(context.expansion(range));
        let fallback = || "test or `assert` what makes it hold, just before it".to_owned();
        Why {
            steps,
            advice: (outcome.verdict == Verdict::Unknown)
                .then(|| self.advice.unwrap_or_else(fallback)),
        }
    }
}

impl Context<'_> {
    /// What an operation looks like, where it is part of a macro's body.
    fn expansion(&self, range: TokenRange) -> Option<Step> {
        let tokens = range.of(self.tokens);
        let is_made = |token: &&Token| {
            token.flags.contains(Flags::FROM_MACRO) && token.span == self.span(range)
        };
        let span = tokens.iter().find(is_made)?.span;
        let name = self
            .source
            .get(span.range())?
            .split(|it: char| !it.is_alphanumeric() && it != '_')
            .next()?;
        let text = Token::spell(tokens).replace('`', "'");
        let is_news = !name.to_lowercase().contains("assert") && !name.is_empty();
        is_news.then(|| Step {
            span,
            message: match text.len() {
                ..=LONGEST_EXPANSION => format!("it stands in the macro `{name}`, as `{text}`"),
                _ => format!("it stands in the macro `{name}`"),
            },
        })
    }
}
