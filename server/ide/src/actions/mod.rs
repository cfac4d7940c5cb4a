//! Quick fixes and refactorings.

mod annotation;
mod assertion;
mod contracts;
mod layout;
mod precondition;
mod release;
mod silencing;
mod unrolling;

use ambit_analysis::Verdict;
use ambit_ir::CheckKind;
use ambit_preprocess::Span;
use annotation::{annotation_refactoring, unrolling_fix};
use assertion::invariant_assertion;
pub(crate) use contracts::{annotation, type_invariant};
use contracts::{settling_clause, whole_contract};
pub(crate) use layout::Layout;
use precondition::precondition;
use silencing::silencing;
use unrolling::source_unrolling;

use crate::checks::{Subject, all_checks};
use crate::context::{Context, is_plain};
use crate::diagnostics::Location;
use crate::report::FunctionReport;

/// For how many of the checks on a line a clause is looked for.
const MOST_TRIED: usize = 4;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub title: String,
    pub kind: ActionKind,
    pub edit: Edit,
    /// A place in the file that the edit is of, unless that is the one at hand.
    pub file: Option<Location>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActionKind {
    /// Each for the check of this kind at this place.
    Fix(CheckKind, Span),
    Clause(CheckKind, Span),
    Silencing(CheckKind, Span),
    Precondition,
    Refactoring,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

/// For a stretch of the file, in whose offsets the actions are too.
pub(crate) fn actions(
    context: &Context<'_>,
    within: Span,
    layout: Layout<'_>,
    report: &FunctionReport,
) -> Vec<Action> {
    let touches = |span: Span| span.start <= within.end && within.start <= span.end;
    // An editor may send only the cursor, which may stand anywhere on the check's line.
    let checks = all_checks(context);
    let touched = checks
        .iter()
        .filter(|it| touches(layout.lines(it.span.offset_by(layout.start))));
    let mut actions: Vec<Action> = touched
        .clone()
        .filter(|it| it.subject != Subject::Property)
        .flat_map(|check| unrolling_fix(context, check, layout))
        .collect();
    actions.extend(
        touched
            .clone()
            .flat_map(|check| release::release(context, check, layout)),
    );
    let open = touched
        .clone()
        .filter(|it| {
            it.verdict == Verdict::Unknown
                && !context.is_doubtful
                && it.subject != Subject::Property
        })
        .take(MOST_TRIED);
    for action in open.filter_map(|check| settling_clause(context, check, layout)) {
        actions.extend(
            actions
                .iter()
                .all(|it| it.edit != action.edit)
                .then_some(action),
        );
    }
    actions.extend(
        touched
            .clone()
            .flat_map(|check| silencing(context, check, layout)),
    );
    let is_on_name = touches(layout.lines(report.name_span.offset_by(layout.start)));
    if !context.is_doubtful
        && (is_on_name || touched.clone().any(|it| it.verdict == Verdict::Requires))
    {
        actions.extend(precondition(context, layout));
    }
    if is_on_name {
        actions.extend(whole_contract(context, layout));
    }
    let loops = context.map.loops.iter().filter(|site| {
        let heading = context
            .token(site.keyword)
            .span
            .cover(context.token(site.opening).span);
        is_plain(context.token(site.keyword))
            && touches(layout.lines(heading.offset_by(layout.start)))
    });
    for site in loops.rev().filter(|_| !context.is_doubtful) {
        actions.extend(annotation_refactoring(context, site, layout));
        actions.extend(source_unrolling(context, site, layout));
        actions.extend(invariant_assertion(context, site, layout));
    }
    actions.dedup_by(|a, b| a.edit == b.edit && a.kind != ActionKind::Refactoring);
    actions
}
