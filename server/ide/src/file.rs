//! The results for one file.

use std::path::PathBuf;
use std::sync::Arc;

use ambit_analysis::Origin;
use ambit_lower::DoubtKind;
use ambit_preprocess::{ProblemKind, SourceText, Span};
use ambit_workspace::{
    Db, Function, Parsed, Program, Report, Settings, Stage, Unit, analysis, contract, file_scope,
    find_function, lowered, parsed, set_aside,
};

use crate::actions::Layout;
use crate::context::Context;
use crate::report::report;
use crate::why::Explainer;
use crate::{
    Action, CheckReport, Details, Diagnostic, FunctionReport, Hint, Hover, Severity, Verdict,
};

const MOST_ON_SCREEN: usize = 20;

/// Each function is analyzed when something first asks about it.
#[derive(Clone, Copy)]
pub struct FileView<'db> {
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    stage: Stage,
    parsed: &'db Parsed<'db>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlacedFunction {
    /// The offset that the report's spans count from.
    pub start: u32,
    pub report: Arc<FunctionReport>,
}

/// A place in some file of the program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub path: PathBuf,
    pub text: Arc<SourceText>,
    pub span: Span,
    pub anchor: u32,
}

/// Input that was not understood, with the way out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub span: Span,
    pub message: String,
}

/// Makes a function's settled report, so that its per-point results can go unless it is in sight.
pub fn settle(db: &dyn Db, program: Program, function: Function<'_>, is_in_sight: bool) {
    report(db, program, function, Stage::Settled);
    if !is_in_sight {
        set_aside(db, program, function);
    }
}

impl<'db> FileView<'db> {
    pub fn new(db: &'db dyn Db, program: Program, unit: Unit, stage: Stage) -> FileView<'db> {
        FileView { db, program, unit, stage, parsed: parsed(db, unit) }
    }

    /// The operation inside a callee that a call's check stands for.
    pub fn origin(&self, check: &CheckReport) -> Option<Location> {
        let (db, origin) = (self.db, check.origin.as_ref()?);
        let (Origin::Check(name, _) | Origin::Call(name, _) | Origin::Requirement(name, _)) =
            origin;
        let function = find_function(db, self.program, self.unit, name)?;
        let (map, tokens, home) =
            (&lowered(db, function).map, &function.item(db).tokens, parsed(db, function.unit(db)));
        let (range, anchor) = match origin {
            Origin::Check(_, check) => {
                map.checks[*check].as_ref().map(|site| (site.range, site.anchor))?
            }
            Origin::Call(_, call) => {
                map.calls.get(call).map(|site| (site.range, site.range.start))?
            }
            Origin::Requirement(..) => return None,
        };
        let start = home.items[function.position(db)].start;
        let span =
            range.of(tokens).iter().map(|token| token.span).reduce(Span::cover)?.offset_by(start);
        let anchor = tokens.get(anchor as usize)?.span.start + start;
        Some(Location {
            path: function.unit(db).path(db).clone(),
            text: Arc::clone(&home.text),
            span,
            anchor,
        })
    }

    pub fn text(&self) -> &'db Arc<SourceText> {
        &self.parsed.text
    }

    /// Where each function stands. Indices into this name functions in the other methods.
    pub fn function_spans(&self) -> impl Iterator<Item = Span> + use<'db> {
        let db = self.db;
        self.parsed
            .functions
            .iter()
            .map(move |(start, function)| function.item(db).span().offset_by(*start))
    }

    pub fn function(&self, index: usize) -> PlacedFunction {
        let (start, function) = self.parsed.functions[index];
        PlacedFunction {
            start,
            report: Arc::clone(report(self.db, self.program, function, self.stage)),
        }
    }

    pub fn details(&self, index: usize) -> Details {
        let context =
            Context::new(self.db, self.program, self.parsed.functions[index].1, self.stage);
        let details =
            |it: Context<'_>| Details { checks: it.explained(it.checks()), values: it.values() };
        context.map(details).unwrap_or_default()
    }

    /// The functions that touch a stretch of the file, ends included.
    pub fn functions_in(&self, within: Span) -> impl Iterator<Item = usize> + use<'db> {
        let (db, all) = (self.db, &self.parsed.functions);
        let first =
            all.partition_point(|(start, it)| start + it.item(db).span().end < within.start);
        (first..all.len()).take_while(move |&it| all[it].0 <= within.end)
    }

    /// Brings back the per-point results for a stretch of the file, unless it is more than a screen.
    pub fn recall(&self, within: Span) {
        if self.functions_in(within).count() <= MOST_ON_SCREEN {
            let functions = self.functions_in(within).map(|it| self.parsed.functions[it].1);
            for function in
                functions.filter(|&it| contract(self.db, self.program, it, self.stage).is_some())
            {
                analysis(self.db, self.program, function, self.stage);
            }
        }
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// A function's name and start, which cost no analysis.
    pub fn heading(&self, index: usize) -> (&'static str, u32) {
        let (start, function) = self.parsed.functions[index];
        (function.name(self.db).as_str(), start)
    }

    pub fn functions(&self) -> Vec<PlacedFunction> {
        (0..self.parsed.functions.len()).map(|index| self.function(index)).collect()
    }

    /// The hints in a stretch of the file, ends included.
    pub fn hints(&self, within: Span) -> Vec<Hint> {
        let touched = self.functions_in(within);
        let mut hints = Vec::new();
        for PlacedFunction { start, report } in touched.map(|index| self.function(index)) {
            hints.extend(
                report
                    .hints
                    .iter()
                    .map(|hint| Hint { offset: hint.offset + start, ..hint.clone() }),
            );
        }
        hints.retain(|hint| (within.start..=within.end).contains(&hint.offset));
        hints
    }

    pub fn hover(&self, offset: u32) -> Option<Hover> {
        let (start, function): (u32, Function<'db>) = self.function_at(offset)?;
        let hover = Context::new(self.db, self.program, function, self.stage)?
            .hover(offset - start, report(self.db, self.program, function, self.stage))?;
        Some(Hover { span: hover.span.offset_by(start), ..hover })
    }

    /// The worst check at a place, or else on its line, as a diagnostic with its chain.
    pub fn explain(&self, offset: u32) -> Option<(Verdict, Diagnostic)> {
        let (start, function) = self.function_at(offset)?;
        let line = self.text().line_span(self.text().line_of(offset));
        let context = Context::new(self.db, self.program, function, self.stage)?;
        let checks = context.checks().into_iter();
        let near = checks.filter(|it| it.span.offset_by(start).overlaps(line));
        let check = near.max_by_key(|it| {
            (
                !it.verdict.is_proved(),
                it.span.contains(offset - start),
                it.verdict,
                std::cmp::Reverse(it.span.end - it.span.start),
            )
        })?;
        let check = &context.worded(check);
        let why = Explainer::new(&context).why(check.subject).offset_by(start);
        let (span, code, message) =
            (check.span.offset_by(start), check.kind.name(), check.message.clone());
        let severity = check.severity(Report::All).unwrap_or(Severity::Hint);
        Some((
            check.verdict,
            Diagnostic { span, severity, code, message, origin: self.origin(check), why },
        ))
    }

    /// Whether the function at a place has a syntax error, or on that line a name that is not declared.
    pub fn is_half_typed_at(&self, offset: u32) -> bool {
        let Some(index) = self.functions_in(Span { start: offset, end: offset }).next() else {
            return false;
        };
        let (start, function) = self.parsed.functions[index];
        lowered(self.db, function).doubt.as_ref().is_some_and(|doubt| {
            let token = function.item(self.db).tokens.get(doubt.token as usize);
            let line = token.map(|it| self.text().line_of(start + it.span.start));
            doubt.kind == DoubtKind::Syntax || line == Some(self.text().line_of(offset))
        })
    }

    pub fn settings(&self) -> &'db Settings {
        self.unit.settings(self.db)
    }

    pub fn path(&self) -> &'db PathBuf {
        self.unit.path(self.db)
    }

    /// The fixes and refactorings for a stretch of the file, in the function where that starts.
    pub fn actions(&self, within: Span) -> Vec<Action> {
        let index =
            self.function_spans().position(|it| it.start <= within.end && within.start < it.end);
        let actions = index.map(|it| self.parsed.functions[it]).and_then(|(start, function)| {
            let (context, layout) = (
                Context::new(self.db, self.program, function, self.stage)?,
                Layout { text: self.text(), start },
            );
            Some(context.actions(
                within,
                layout,
                report(self.db, self.program, function, self.stage),
            ))
        });
        actions.unwrap_or_default()
    }

    /// All that is underlined or faded, given the reports of the functions.
    pub fn diagnostics(&self, functions: &[PlacedFunction]) -> Vec<Diagnostic> {
        let mut diagnostics: Vec<Diagnostic> =
            self.problems(functions).into_iter().map(Diagnostic::from).collect();
        diagnostics.extend(functions.iter().flat_map(|it| self.diagnostics_of(it)));
        diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
        diagnostics
    }

    pub fn diagnostics_of(&self, function: &PlacedFunction) -> Vec<Diagnostic> {
        function.report.diagnostics(function.start, self.unit.settings(self.db).report, &|check| {
            self.origin(check)
        })
    }

    fn function_at(&self, offset: u32) -> Option<(u32, Function<'db>)> {
        let near = self.functions_in(Span { start: offset + 1, end: offset });
        near.map(|it| self.parsed.functions[it]).next()
    }

    /// One message for each cause: what a missing header explains is not said again.
    pub fn problems(&self, functions: &[PlacedFunction]) -> Vec<Problem> {
        let of_settings = self
            .unit
            .problems(self.db)
            .iter()
            .map(|it| Problem { span: Span::default(), message: it.clone() });
        let of_text = self
            .parsed
            .problems
            .iter()
            .map(|it| Problem { span: it.span, message: it.message.clone() });
        let mut problems: Vec<Problem> = of_settings.chain(of_text).collect();
        let lacks_headers =
            self.parsed.problems.iter().any(|problem| problem.kind == ProblemKind::MissingHeader);
        let is_explained = |kind: DoubtKind| {
            kind == DoubtKind::Preprocessing || (lacks_headers && kind != DoubtKind::Syntax)
        };
        for PlacedFunction { start, report } in
            functions.iter().filter(|it| !it.report.doubt.is_some_and(is_explained))
        {
            problems.extend(
                report
                    .reason
                    .iter()
                    .map(|it| Problem { span: it.span.offset_by(*start), ..it.clone() }),
            );
        }
        for PlacedFunction { start, report } in functions {
            problems.extend(
                report
                    .annotation_problems
                    .iter()
                    .map(|it| Problem { span: it.span.offset_by(*start), ..it.clone() }),
            );
        }
        let (scope, mut follows_error) = (file_scope(self.db, self.unit), false);
        for (position, placed) in self.parsed.items.iter().enumerate() {
            let is_own_declaration = placed.item.body.is_none() && !placed.item.is_from_header();
            let doubt = is_own_declaration.then(|| scope.doubt(position)).flatten();
            // One error can shatter the text after it into several items.
            if let Some(doubt) = doubt.filter(|doubt| !is_explained(doubt.kind) && !follows_error) {
                let span = placed
                    .item
                    .tokens
                    .get(doubt.token as usize)
                    .map(|it| it.span)
                    .unwrap_or_default();
                problems.push(Problem {
                    span: span.offset_by(placed.start),
                    message: doubt.message.clone(),
                });
            }
            follows_error = doubt.is_some_and(|doubt| doubt.kind == DoubtKind::Syntax);
        }
        problems.sort_by_key(|problem| problem.span.start);
        problems
    }
}
