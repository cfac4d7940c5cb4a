//! Quick fixes and refactorings.

mod annotation;
mod claims;
mod layout;
mod unrolling;

use ambit_preprocess::Span;

use crate::context::{Context, is_plain};
use crate::{CheckKind, FunctionReport, Verdict};
pub(crate) use layout::Layout;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub title: String,
    pub kind: ActionKind,
    pub edit: Edit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ActionKind {
    /// Each for the check of this kind at this place.
    Fix(CheckKind, Span),
    Silencing(CheckKind, Span),
    Precondition,
    Refactoring,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

impl Context<'_> {
    /// For a stretch of the file, in whose offsets the actions are too.
    pub fn actions(
        &self,
        within: Span,
        layout: Layout<'_>,
        report: &FunctionReport,
    ) -> Vec<Action> {
        let touches = |span: Span| span.start <= within.end && within.start <= span.end;
        // An editor may send only the cursor, which may stand anywhere on the check's line.
        let checks = self.checks();
        let touched =
            checks.iter().filter(|it| touches(layout.lines(it.span.offset_by(layout.start))));
        let mut actions: Vec<Action> =
            touched.clone().flat_map(|check| self.unrolling_fix(check, layout)).collect();
        actions.extend(touched.clone().flat_map(|check| self.silencing(check, layout)));
        let is_on_name = touches(layout.lines(report.name_span.offset_by(layout.start)));
        if !self.is_doubtful
            && (is_on_name || touched.clone().any(|it| it.verdict == Verdict::Requires))
        {
            actions.extend(self.precondition(layout));
        }
        let loops = self.map.loops.iter().filter(|site| {
            let heading = self.token(site.keyword).span.cover(self.token(site.opening).span);
            is_plain(self.token(site.keyword))
                && touches(layout.lines(heading.offset_by(layout.start)))
        });
        for site in loops.rev().filter(|_| !self.is_doubtful) {
            actions.extend(self.annotation_refactoring(site, layout));
            actions.extend(self.source_unrolling(site, layout));
            actions.extend(self.invariant_assertion(site, layout));
        }
        actions.dedup_by(|a, b| a.edit == b.edit && a.kind != ActionKind::Refactoring);
        actions
    }
}
