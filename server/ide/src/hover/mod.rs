//! What is known at a place in a function.

mod cases;
mod contract;
mod pointers;
mod relations;
mod values;

use ambit_analysis::Fact;
use ambit_preprocess::Span;
use ambit_syntax::TokenRange;
use contract::{describe_contract, describe_declared};
pub(crate) use pointers::hover_in_declaration;
use values::{expression_at, sentence, variable_at};

use crate::checks::{CheckReport, all_checks, spell_tally, worded};
use crate::context::Context;
use crate::loops::{invariant, phases, spell_rounds};
use crate::report::FunctionReport;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub span: Span,
    pub markdown: String,
}

pub(crate) fn hover_at(
    context: &Context<'_>,
    offset: u32,
    report: &FunctionReport,
) -> Option<Hover> {
    if report.name_span.contains(offset) {
        let heading = format!("{} has {}", code(report.name), spell_tally(report.tally));
        let markdown = [vec![heading], describe_contract(context)]
            .concat()
            .join("\n\n");
        return Some(Hover {
            span: report.name_span,
            markdown,
        });
    }
    // The argument of a macro stands inside the macro's use, and is the nearer of the two.
    let spans = context
        .tokens
        .iter()
        .map(|token| token.span)
        .filter(|span| span.contains(offset));
    let span = spans.min_by_key(|span| span.end - span.start)?;
    let described = loop_at(context, span)
        .or_else(|| callee_at(context, span))
        .or_else(|| variable_at(context, span))
        .or_else(|| expression_at(context, span));
    let (shown, mut paragraphs) = described.unwrap_or((span, Vec::new()));
    paragraphs.extend(pointers::describe_pointers(context, span));
    let is_here = |check: &CheckReport| {
        (check.anchor == span.start && (!check.verdict.is_proved() || check.origin.is_none()))
            || check.span == shown
    };
    // A report is not to be buried among the other checks of its operation.
    let here: Vec<CheckReport> = all_checks(context).into_iter().filter(is_here).collect();
    let has_report = here.iter().any(|it| it.verdict.is_reported());
    let listed = here
        .into_iter()
        .filter(|it| it.verdict.is_reported() == has_report);
    let listed = listed.map(|it| worded(context, it));
    paragraphs.extend(listed.map(|check| {
        format!(
            "**{}** ({}): {}",
            check.verdict.name(),
            check.kind.name(),
            check.message
        )
    }));
    paragraphs.dedup();
    (!paragraphs.is_empty()).then(|| Hover {
        span: shown,
        markdown: paragraphs.join("\n\n"),
    })
}

fn loop_at(context: &Context<'_>, span: Span) -> Option<(Span, Vec<String>)> {
    let site = context
        .map
        .loops
        .iter()
        .find(|site| is_spelled_at(context, site.keyword, span))?;
    let facts: String = invariant(context, site, true)
        .iter()
        .map(|fact| format!("\n- {}", code(fact)))
        .collect();
    let phases = (1..).zip(phases(context, site));
    let phases = phases.map(|(number, facts)| format!("\n{number}. {}", code_list(&facts)));
    let lists = [
        ("At the start of each round", facts),
        ("In its phases", phases.collect()),
    ];
    let lists = lists
        .iter()
        .filter(|it| !it.1.is_empty())
        .map(|it| format!("{}:\n{}", it.0, it.1));
    let paragraphs: Vec<String> = lists
        .chain(spell_rounds(context, site).map(|it| format!("It {it}.")))
        .collect();
    (!paragraphs.is_empty()).then_some((span, paragraphs))
}

fn callee_at(context: &Context<'_>, span: Span) -> Option<(Span, Vec<String>)> {
    let is_here = |it: TokenRange| context.span(it) == span && context.stands_alone(it);
    let (&call, _) = context
        .map
        .calls
        .iter()
        .find(|(_, site)| is_here(site.callee))?;
    let name = context.callee_name(call)?;
    let contract = context.of_function(name).map(|it| describe_contract(&it));
    let contract =
        contract.or_else(|| Some(vec![describe_declared(&*context.written_for(name)?)?]))?;
    let result = context
        .analysis
        .fact(call)
        .filter(|fact| **fact != Fact::Anything);
    let here = result.map(|_| sentence(context, "Here its result", &[call]));
    Some((span, here.into_iter().chain(contract).collect()))
}

fn is_spelled_at(context: &Context<'_>, token: u32, span: Span) -> bool {
    context.token(token).span == span && context.token(token).is_spelled_in_place()
}

fn code_list(texts: &[String]) -> String {
    texts
        .iter()
        .map(|it| code(it))
        .collect::<Vec<_>>()
        .join(", ")
}

/// Source text as a Markdown code span, whatever it holds.
fn code(text: &str) -> String {
    format!("`{}`", text.replace('`', "'"))
}
