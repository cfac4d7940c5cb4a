//! What is known at a place in a function.

mod cases;
mod checks;
mod contract;
mod page;
mod pointers;
mod relations;
mod values;

use ambit_analysis::Fact;
use ambit_preprocess::Span;
use ambit_syntax::TokenRange;
pub(crate) use checks::describe_check;
use contract::{describe_contract, describe_declared};
pub use page::Hover;
pub(crate) use pointers::hover_in_declaration;
use values::{expression_at, sentence, variable_at};

use crate::checks::{CheckReport, all_checks, spell_standing};
use crate::context::Context;
use crate::loops::{invariant, phases, spell_rounds};
use crate::properties::{describe_runners, describe_sharing, spell_bound};
use crate::report::FunctionReport;
use crate::wording::words_for;

pub(crate) fn hover_at(
    context: &Context<'_>,
    offset: u32,
    report: &FunctionReport,
) -> Option<Hover> {
    if report.name_span.contains(offset) {
        let heading = format!(
            "{}: {}",
            code(report.name),
            spell_standing(context, &all_checks(context))
        );
        return Hover::new(
            report.name_span,
            &[
                vec![heading],
                describe_runners(context),
                describe_contract(context),
            ]
            .concat(),
        );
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
    paragraphs.extend(describe_sharing(context, span));
    let is_here = |check: &CheckReport| {
        (check.anchor == span.start && (!check.verdict.is_proved() || check.origin.is_none()))
            || check.span == shown
    };
    let here: Vec<CheckReport> = all_checks(context).into_iter().filter(is_here).collect();
    // What is wrong comes first, and what holds last.
    let at = if here.iter().any(|it| it.verdict.is_reported()) {
        0
    } else {
        paragraphs.len()
    };
    paragraphs.splice(at..at, checks::describe_checks(context, here));
    Hover::new(shown, &paragraphs)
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
        .chain(
            spell_rounds(context, site)
                .or_else(|| spell_bound(context, site))
                .map(|it| format!("It {it}.")),
        )
        .collect();
    let is_entered =
        context.analysis.loops.contains_key(&site.marker)
            || context.map.has_lost_control_flow
            || context.ir.blocks.iter().any(|it| {
                it.1.body.contains(&site.marker) && context.analysis.reached.contains(&it.0)
            });
    let nothing = if is_entered {
        "No bound is found on the variables of this loop, nor on how often it runs"
    } else {
        "No run gets here"
    };
    Some((
        span,
        if paragraphs.is_empty() {
            vec![nothing.to_owned()]
        } else {
            paragraphs
        },
    ))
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
    let declared = || Some(vec![describe_declared(&*context.written_for(name)?)?]);
    let without_body = || match ambit_analysis::is_modelled(&name.text) {
        true => Vec::new(),
        false if context.stage() == ambit_workspace::Stage::Sketch => Vec::new(),
        false => vec![format!(
            "The body of {} is out of sight, so it may return anything, and change all that it can reach",
            code(&name.text)
        )],
    };
    let contract = contract.or_else(declared).unwrap_or_else(without_body);
    let result = context
        .analysis
        .fact(call)
        .filter(|fact| **fact != Fact::any(context.ir.ty(call)) && **fact != Fact::Anything);
    let words = words_for(context, context.map.calls[&call].range);
    let here = result.map(|_| sentence(context, "Here its result", &[call], &words));
    let paragraphs: Vec<String> = here.into_iter().chain(contract).collect();
    Some((
        span,
        if paragraphs.is_empty() {
            vec![format!("A call of {}", code(&name.text))]
        } else {
            paragraphs
        },
    ))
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
