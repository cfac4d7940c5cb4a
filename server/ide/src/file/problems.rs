//! Input that was not understood.

use ambit_lower::DoubtKind;
use ambit_preprocess::{ProblemKind, Span};
use ambit_workspace::{file_scope, parsed};

use super::{FileView, PlacedFunction};
use crate::diagnostics::Problem;

impl FileView<'_> {
    /// One message for each cause: what a missing header explains is not said again. Those of the
    /// settings and the preprocessor stand in the main file.
    pub fn problems(&self, functions: &[PlacedFunction]) -> Vec<Problem> {
        let (parsed, mut problems) = (parsed(self.db, self.unit()), Vec::new());
        let mut add = |span: Span, message: &String| {
            problems.push(Problem {
                span,
                message: message.clone(),
            })
        };
        if !self.is_included() {
            self.unit()
                .problems(self.db)
                .iter()
                .for_each(|it| add(Span::default(), it));
            parsed
                .problems
                .iter()
                .for_each(|it| add(it.span, &it.message));
        }
        let lacks_headers = parsed
            .problems
            .iter()
            .any(|it| it.kind == ProblemKind::MissingHeader);
        let is_explained = |kind: DoubtKind| {
            kind == DoubtKind::Preprocessing || (lacks_headers && kind != DoubtKind::Syntax)
        };
        for PlacedFunction { start, report } in functions {
            let reason = report
                .reason
                .iter()
                .filter(|_| !report.doubt.is_some_and(is_explained));
            for problem in reason.chain(&report.annotation_problems) {
                add(problem.span.offset_by(*start), &problem.message);
            }
        }
        let (scope, mut last_error) = (file_scope(self.db, self.unit()), None);
        for &position in &self.file.declarations {
            let Some(doubt) = scope.doubt(position) else {
                continue;
            };
            // One error can shatter the text after it into several items.
            let follows_error = last_error.is_some_and(|last| last + 1 == position);
            if !is_explained(doubt.kind) && !follows_error {
                let placed = &parsed.items[position];
                let span = placed
                    .item
                    .tokens
                    .get(doubt.token as usize)
                    .map(|it| it.span);
                add(
                    span.unwrap_or_default().offset_by(placed.start),
                    &doubt.message,
                );
            }
            last_error = (doubt.kind == DoubtKind::Syntax).then_some(position);
        }
        problems.extend(self.ignored_clauses());
        problems.sort_by_key(|problem| problem.span.start);
        problems
    }
}
