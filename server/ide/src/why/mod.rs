//! The short chain that leads to a report (Rival and Yi, 6.3): where the value came from, the branches
//! taken, and the macro that it stands in. For an unproved check it ends where the bound was lost.
//!
//! The chain is read backward off the source and the finished facts. It explains a verdict, and has
//! no bearing on it.

mod memory;
mod paths;
mod values;

use ambit_analysis::{Outcome, Verdict};
use ambit_ir::{Block, Graph, Value};
use ambit_preprocess::{Flags, Span, Symbol, Token};
use ambit_syntax::TokenRange;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::context::Context;

/// More would bury the cause.
const MOST_STEPS: usize = 6;
const LONGEST_EXPANSION: usize = 100;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Why {
    /// In the order of the source.
    pub steps: Vec<Step>,
    /// For an unproved check, what would settle it.
    pub advice: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    pub span: Span,
    pub message: String,
}

/// What explaining any of a function's checks needs.
pub(crate) struct Explainer<'a> {
    pub context: &'a Context<'a>,
    graph: Graph,
    homes: FxHashMap<Value, Block>,
}

/// The steps so far. A kind of check says where to start, and the chain follows the values from there.
pub(crate) struct Chain<'a> {
    context: &'a Context<'a>,
    graph: &'a Graph,
    homes: &'a FxHashMap<Value, Block>,
    instruction: Value,
    steps: Vec<(TokenRange, String)>,
    /// The steps that only say where nothing more is known, which is beside the point where there is evidence.
    dead_ends: Vec<TokenRange>,
    advice: Option<String>,
    seen: FxHashSet<(u32, Value)>,
    /// The variables that have had a part.
    names: Vec<Symbol>,
}

impl Why {
    pub(crate) fn offset_by(&self, start: u32) -> Why {
        let moved = |step: &Step| Step {
            span: step.span.offset_by(start),
            ..step.clone()
        };
        Why {
            steps: self.steps.iter().map(moved).collect(),
            advice: self.advice.clone(),
        }
    }
}

impl<'a> Explainer<'a> {
    pub fn new(context: &'a Context<'a>) -> Explainer<'a> {
        let homes = context.ir.blocks.iter().flat_map(|(block, data)| {
            data.phis
                .iter()
                .chain(&data.body)
                .map(move |&it| (it, block))
        });
        Explainer {
            context,
            graph: Graph::of(context.ir),
            homes: homes.collect(),
        }
    }

    /// An empty chain for the check at an instruction.
    pub fn chain(&self, instruction: Value) -> Chain<'_> {
        let (context, graph, homes) = (self.context, &self.graph, &self.homes);
        let (steps, seen, names) = Default::default();
        Chain {
            context,
            graph,
            homes,
            instruction,
            steps,
            dead_ends: Vec::new(),
            advice: None,
            seen,
            names,
        }
    }
}

impl Chain<'_> {
    pub fn add(&mut self, range: TokenRange, message: String) {
        if self.steps.iter().all(|step| step.0 != range) {
            self.steps.push((range, message));
        }
    }

    pub fn add_dead_end(&mut self, range: TokenRange, message: String) {
        self.dead_ends.push(range);
        self.add(range, message);
    }

    /// The first cause that is found is the nearest.
    pub fn advise(&mut self, advice: String) {
        self.advice.get_or_insert(advice);
    }

    pub fn finish(mut self, range: TokenRange, outcome: &Outcome) -> Why {
        let context = self.context;
        if let Some(&test) = outcome
            .contradicts
            .and_then(|it| context.map.beliefs.get(&it))
        {
            self.steps.retain(|it| it.0 != test);
            self.steps.insert(0, (test, "it is tested here".to_owned()));
        }
        if let Some(call) = outcome
            .contradicts
            .and_then(|it| context.map.calls.get(&it))
        {
            self.steps.retain(|it| !it.0.covers(call.range));
            let message = "this passes on the null of an allocation that fails";
            self.steps.insert(0, (call.range, message.to_owned()));
        }
        if outcome.verdict.is_reported() {
            self.steps.retain(|it| !self.dead_ends.contains(&it.0));
        }
        self.tests_above(range);
        self.steps.truncate(MOST_STEPS);
        let placed = |(range, message)| Step {
            span: context.span(range),
            message,
        };
        let mut steps: Vec<Step> = self.steps.into_iter().map(placed).collect();
        steps.sort_by_key(|step| step.span);
        steps.extend(macro_step(context, range));
        let fallback = || "test or `assert` what makes it hold, just before it".to_owned();
        let is_open = outcome.verdict == Verdict::Unknown;
        Why {
            steps,
            advice: is_open.then(|| self.advice.unwrap_or_else(fallback)),
        }
    }
}

/// What an operation looks like, where it is part of a macro's body.
fn macro_step(context: &Context<'_>, range: TokenRange) -> Option<Step> {
    let tokens = range.of(context.tokens);
    let is_made = |token: &&Token| {
        token.flags.contains(Flags::FROM_MACRO) && token.span == context.span(range)
    };
    let span = tokens.iter().find(is_made)?.span;
    let written = context.source.get(span.range())?;
    let name = written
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
