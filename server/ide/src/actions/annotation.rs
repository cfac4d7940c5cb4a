//! Inserting `//@ loop unroll N;`: as a fix where a trial shows that it proves a check, and as a
//! refactoring on any loop.

use ambit_analysis::Verdict;
use ambit_ir::CheckKind;
use ambit_lower::{LoopSite, MOST_UNROLLED};
use ambit_preprocess::Span;
use ambit_syntax::TokenRange;
use ambit_workspace::{Db, Function, Program, Stage, unrolling_trial};

use super::layout::Layout;
use super::{Action, ActionKind, Edit};
use crate::checks::{CheckReport, all_checks};
use crate::context::{Context, is_plain};
use crate::diagnostics::kind_of;

/// How far a loop that no counter bounds is followed in search of its end.
const LONGEST_TRIAL: u32 = 2_000;

/// Where it has none, its first rounds may be all that differ.
const SHORT_TRIALS: [u32; 5] = [1, 2, 4, 16, 64];

/// How many of the loops that start before a check are tried.
const MOST_LOOPS: usize = 4;

/// The rounds that a loop took if they all were followed, and the checks that are still open.
#[derive(PartialEq, Eq)]
struct Trial {
    rounds: Option<u32>,
    open: Vec<(Span, CheckKind)>,
}

pub(super) fn unrolling_fix(
    context: &Context<'_>,
    check: &CheckReport,
    layout: Layout<'_>,
) -> Option<Action> {
    let is_open = matches!(check.verdict, Verdict::Warning | Verdict::Unknown);
    let is_marked = check.severity(context.settings().report).is_some();
    let earlier = context.map.loops.iter().enumerate().filter(|(_, site)| {
        let keyword = context.token(site.keyword);
        is_open && is_marked && is_plain(keyword) && keyword.span.start < check.anchor
    });
    let mut nearest: Vec<(usize, &LoopSite)> = earlier.collect();
    nearest
        .sort_by_key(|(_, site)| std::cmp::Reverse(context.span(site.range).end.min(check.anchor)));
    nearest
        .into_iter()
        .take(MOST_LOOPS)
        .find_map(|(index, site)| {
            let rounds = rounds_that_prove(context, index, check)?;
            let noun = if kind_of(check.kind).is_explicit() {
                ""
            } else {
                " check"
            };
            let gain = format!("proves the {}{noun}", check.kind.name());
            Some(Action {
                file: None,
                title: format!("Unroll this loop {} ({gain})", times(rounds)),
                kind: ActionKind::Fix(check.kind, check.span.offset_by(layout.start)),
                edit: annotation(context, site, rounds, layout),
            })
        })
}

pub(super) fn annotation_refactoring(
    context: &Context<'_>,
    site: &LoopSite,
    layout: Layout<'_>,
) -> Option<Action> {
    let rounds = counted(context, site).unwrap_or(1);
    site.unroll.is_none().then(|| Action {
        file: None,
        title: format!("Add the annotation `//@ loop unroll {rounds};`"),
        kind: ActionKind::Refactoring,
        edit: annotation(context, site, rounds, layout),
    })
}

fn rounds_that_prove(context: &Context<'_>, index: usize, check: &CheckReport) -> Option<u32> {
    let tried =
        |rounds: u32| trial(context.db, context.program, context.function, index, rounds).as_ref();
    let proves = |&rounds: &u32| {
        tried(rounds).is_some_and(|it| !it.open.contains(&(check.span, check.kind)))
    };
    let most = counted(context, &context.map.loops[index]).unwrap_or(LONGEST_TRIAL);
    let all = tried(most)?.rounds.map(|it| it.max(1));
    // What all rounds do not prove, fewer do not.
    if all.is_some() && !proves(&most) {
        return None;
    }
    all.into_iter()
        .chain(SHORT_TRIALS)
        .chain([most])
        .filter(|&it| it <= most)
        .find(proves)
}

/// The most rounds that a counter allows, if so many can be unrolled.
fn counted(context: &Context<'_>, site: &LoopSite) -> Option<u32> {
    let most = context
        .analysis
        .loops
        .get(&site.marker)?
        .count
        .as_ref()?
        .rounds
        .high;
    u32::try_from(most)
        .ok()
        .filter(|it| (1..=MOST_UNROLLED).contains(it))
}

fn annotation(context: &Context<'_>, site: &LoopSite, rounds: u32, layout: Layout<'_>) -> Edit {
    if let Some(TokenRange { start, end }) = site.unroll {
        let count = context.span(TokenRange {
            start: start + 1,
            end: end - 1,
        });
        return Edit {
            span: count.offset_by(layout.start),
            text: rounds.to_string(),
        };
    }
    let at = context.token(site.keyword).span.start + layout.start;
    let text = match layout.starts_line(at) {
        true => {
            let comment = layout.comment(&format!("@ loop unroll {rounds};"));
            comment + layout.line_end(at) + layout.indentation(at)
        }
        false => format!("/*@ loop unroll {rounds}; */ "),
    };
    Edit {
        span: Span { start: at, end: at },
        text,
    }
}

fn times(rounds: u32) -> String {
    if rounds == 1 {
        "once".to_owned()
    } else {
        format!("{rounds} times")
    }
}

/// Editors ask again at each move of the cursor, so this is cached.
#[salsa::tracked]
fn trial<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    index: usize,
    rounds: u32,
) -> Option<Trial> {
    let context = Context::new(db, program, function, Stage::Quick)?;
    let marker = context.map.loops.get(index)?.marker;
    let context = context.with_analysis(unrolling_trial(db, program, function, marker, rounds)?);
    let checks = all_checks(&context).into_iter();
    Some(Trial {
        rounds: context
            .analysis
            .loops
            .get(&marker)
            .and_then(|it| it.unrolled),
        open: checks
            .filter(|it| !it.verdict.is_proved())
            .map(|it| (it.span, it.kind))
            .collect(),
    })
}
