//! Input that was not understood, or that contradicts itself.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ambit_lower::DoubtKind;
use ambit_preprocess::{ProblemKind, SourceText, Span, sym};
use ambit_workspace::{Conflict, Stage, file_scope, parsed, plain_path, record_conflicts};

use super::{FileView, PlacedFunction};
use crate::diagnostics::Problem;

/// It is true of a whole program, and so stands at no place.
pub const LOST_POINTERS: &str = "the program is too large to follow its pointers, so calls through them are not checked and fewer checks are proved; check its parts one by one to get those";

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
            for (index, problem) in parsed.problems.iter().enumerate() {
                // A file for another tool may have hundreds of one kind.
                let is_alike = |it: &&ambit_preprocess::Problem| {
                    it.kind == ProblemKind::UnreadAnnotation && it.message == problem.message
                };
                match parsed.problems[index..]
                    .iter()
                    .take_while(|_| problem.kind == ProblemKind::UnreadAnnotation)
                    .filter(is_alike)
                    .count()
                {
                    0 => add(problem.span, &problem.message),
                    _ if parsed.problems[..index].iter().any(|it| is_alike(&it)) => {}
                    1 => add(problem.span, &problem.message),
                    count => add(
                        problem.span,
                        &format!(
                            "{} (and so are {} more like it)",
                            problem.message,
                            count - 1
                        ),
                    ),
                }
            }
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
        // A sketch does not wait for the other files.
        if self.stage != Stage::Sketch {
            let all = record_conflicts(self.db, self.program).iter();
            let own = all.filter(|it| it.unit == self.unit());
            problems.extend(own.filter_map(|it| self.conflict(it)));
        }
        problems.sort_by_key(|problem| problem.span.start);
        problems
    }

    /// The note stands at the record's name. A header without functions has no results of its own, so its
    /// note stands in the first unit that reads it so.
    fn conflict(&self, conflict: &Conflict) -> Option<Problem> {
        let (parsed, name) = (parsed(self.db, self.unit()), conflict.name);
        let placed = parsed.items.iter().find(|it| match name.is_tag {
            true => it.item.names.tags.contains(&name.symbol),
            false => it.item.names.ordinary.contains(&name.symbol),
        })?;
        let tokens = placed.item.interface();
        let token = match name.is_tag {
            true => tokens.windows(2).find_map(|it| {
                (it[0].is(name.symbol) && it[1].is(sym::OPEN_BRACE)).then_some(&it[0])
            }),
            false => tokens.iter().rfind(|it| it.is(name.symbol)),
        };
        let own = token?.span.offset_by(placed.start);
        let home = placed
            .file
            .as_ref()
            .map_or(&parsed.files[0].text, |it| &it.text);
        let (span, source) = match &placed.file {
            _ if Arc::ptr_eq(home, self.text()) => (own, String::new()),
            Some(header)
                if !self.is_included()
                    && !parsed.files.iter().any(|it| Arc::ptr_eq(home, &it.text))
                    && record_conflicts(self.db, self.program)
                        .iter()
                        .find(|it| (it.name, it.record) == (name, conflict.record))
                        == Some(conflict) =>
            {
                let path = beside(self.path(), &plain_path(&header.path));
                let source = format!(" of {}", path.display());
                (include_line(self.text(), &path), source)
            }
            _ => return None,
        };
        let record = file_scope(self.db, self.unit()).record_named(name.symbol, name.is_tag)?;
        let keyword = match (name.is_tag, record.is_union) {
            (false, _) => "",
            (true, false) => "struct ",
            (true, true) => "union ",
        };
        let message = format!(
            "`{keyword}{}`{source} has other members or another layout in {}, which shares it through `{}`; \
             give both files one definition, with the same macros and flags, or rename one",
            name.symbol,
            beside(self.path(), conflict.other.path(self.db)).display(),
            conflict.carrier,
        );
        Some(Problem { span, message })
    }
}

/// A path without the folders that it shares with another, so that it is the same in each checkout.
fn beside(own: &Path, other: &Path) -> PathBuf {
    let folders = own.parent().into_iter().flatten().zip(other);
    let shared = folders.take_while(|(a, b)| a == b).count();
    other.iter().skip(shared).collect()
}

/// The line that includes a header by name, or else the start of the text.
fn include_line(text: &SourceText, header: &Path) -> Span {
    let names_it = |line: &Span| {
        let directive = text.as_str()[line.range()].trim_start().strip_prefix('#');
        directive
            .and_then(|it| it.trim_start().strip_prefix("include"))
            .and_then(|it| it.split(['"', '<', '>']).nth(1))
            .is_some_and(|it| Path::new(it).file_name() == header.file_name())
    };
    let mut lines = (0..text.line_count()).map(|it| text.line_span(it));
    lines.find(names_it).unwrap_or_default()
}
