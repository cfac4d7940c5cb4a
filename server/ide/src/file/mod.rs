//! The results for one file.

mod annotations;
mod contracts;
mod lenses;
mod problems;
mod proof;
mod sizes;
mod slices;
mod standing;
mod typing;

pub use problems::LOST_POINTERS;

use std::path::PathBuf;
use std::sync::Arc;

use ambit_analysis::{Origin, Verdict};
use ambit_preprocess::{SourceText, Span};
use ambit_workspace::{
    Copies, Db, Function, ParsedFile, Program, Report, Settings, Stage, Unit, analysis,
    checked_functions, contract, find_function, is_large, lowered, mark_evictable, parsed,
    place_of_clause,
};
pub use contracts::InferredContract;
pub use lenses::{Lens, lenses};
pub use proof::Proof;
pub use slices::{Slice, SliceLine};
pub use standing::Standing;

use crate::actions::{Action, Layout, actions};
use crate::checks::{CheckReport, all_checks, chain_of, explained_with, pointer_calls, worded};
use crate::context::Context;
use crate::diagnostics::{Diagnostic, Location, Severity};
use crate::hints::Hint;
use crate::hover::{Hover, hover_at, hover_in_declaration};
use crate::ownership::member_uses;
use crate::properties::callees;
use crate::report::{Details, FunctionReport, report, stored, value_reports};
use crate::why::Explainer;

const MOST_ON_SCREEN: usize = 20;

/// Each function is analyzed when something first asks about it.
#[derive(Clone, Copy)]
pub struct FileView<'db> {
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    stage: Stage,
    /// Its index among the unit's files, where the main file comes first.
    index: usize,
    file: &'db ParsedFile<'db>,
    functions: &'db [(u32, Function<'db>)],
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlacedFunction {
    /// The offset that the report's spans count from.
    pub start: u32,
    pub report: Arc<FunctionReport>,
}

/// Makes its first pass. In a large program it also reads what others' reports need of its IR, which would else be lowered again.
pub fn summarize(db: &dyn Db, program: Program, function: Function<'_>) {
    contract(db, program, function, Stage::Quick);
    if is_large(db, program) {
        survey(db, program, function);
        member_uses(db, program, function);
    }
}

/// Reads what each report needs of every function of its program, ahead of the one thread that will want it of all.
pub fn survey(db: &dyn Db, program: Program, function: Function<'_>) {
    pointer_calls(db, function);
    callees(db, program, function);
}

/// Makes a function's settled report, so that its per-point results can go unless it is in sight.
pub fn settle(db: &dyn Db, program: Program, function: Function<'_>, is_in_sight: bool) {
    report(db, program, function, Stage::Settled);
    if !is_in_sight {
        mark_evictable(db, program, function);
    }
}

impl<'db> FileView<'db> {
    pub fn new(db: &'db dyn Db, program: Program, unit: Unit, stage: Stage) -> FileView<'db> {
        let file = &parsed(db, unit).files[0];
        FileView {
            db,
            program,
            unit,
            stage,
            index: 0,
            file,
            functions: &file.functions,
        }
    }

    /// The project's files that the unit includes and that have code to check, once for each `#include`.
    pub fn included(self, copies: Copies) -> impl Iterator<Item = FileView<'db>> {
        let files = parsed(self.db, self.unit).files.iter().enumerate().skip(1);
        files.map(move |(index, file)| {
            let functions = &checked_functions(self.db, self.program, self.unit, copies)[index];
            FileView {
                index,
                file,
                functions,
                ..self
            }
        })
    }

    pub fn handles(&self) -> impl Iterator<Item = Function<'db>> + use<'db> {
        self.functions.iter().map(|it| it.1)
    }

    pub fn unit(&self) -> Unit {
        self.unit
    }

    /// Whether the settings want no reports on it.
    pub fn is_excluded(&self) -> bool {
        self.settings()
            .excludes(&ambit_workspace::plain_path(self.path()))
    }

    pub fn is_included(&self) -> bool {
        self.index > 0
    }

    /// How many of its functions are understood, which costs no analysis.
    pub fn understood(&self) -> usize {
        self.functions
            .iter()
            .filter(|it| lowered(self.db, it.1).doubt.is_none())
            .count()
    }

    /// The operation inside a callee that a call's check stands for.
    pub fn origin(&self, check: &CheckReport) -> Option<Location> {
        let (db, origin) = (self.db, check.origin.as_ref()?);
        let function = find_function(db, self.program, self.unit, origin.function());
        let (map, home) = (
            function.map(|it| &lowered(db, it).map),
            function.map(|it| (it.unit(db), it.position(db))),
        );
        let (home, range, anchor) = match origin {
            Origin::Check(_, check) => map?.checks[*check]
                .as_ref()
                .map(|site| (home, site.range, site.anchor))?,
            Origin::Call(_, call) => {
                let access = || Some(map?.memory.iter().find(|it| it.instruction == *call)?.range);
                map?.calls
                    .get(call)
                    .map(|it| it.range)
                    .or_else(access)
                    .map(|range| (home, range, range.start))?
            }
            Origin::Clause(_, source) => place_of_clause(db, self.program, self.unit, source)
                .map(|it| (Some(it.0), it.1, it.1.start))?,
            Origin::Requirement(..) => return None,
        };
        Location::of(db, home?, range, anchor)
    }

    pub fn text(&self) -> &'db Arc<SourceText> {
        &self.file.text
    }

    /// Where each function stands. Indices into this name functions in the other methods.
    pub fn function_spans(&self) -> impl Iterator<Item = Span> + use<'db> {
        let db = self.db;
        self.functions
            .iter()
            .map(move |(start, function)| function.item(db).span().offset_by(*start))
    }

    pub fn function(&self, index: usize) -> PlacedFunction {
        let (start, function) = self.functions[index];
        PlacedFunction {
            start,
            report: Arc::clone(self.report(function)),
        }
    }

    /// With `all_causes`, each check that is not proved has its steps, underlined or not.
    pub fn details(&self, index: usize, all_causes: bool) -> Details {
        let report = if all_causes {
            Report::All
        } else {
            self.settings().report
        };
        let function = self.functions[index].1;
        let details = |it: Context<'_>| Details {
            checks: explained_with(&it, all_checks(&it), report),
            values: value_reports(&it),
        };
        stored(
            self.db,
            self.program,
            function,
            self.stage,
            if all_causes { "all details" } else { "details" },
            || self.context(function).map(details).unwrap_or_default(),
        )
    }

    /// The functions that touch a stretch of the file, ends included.
    pub fn functions_in(&self, within: Span) -> impl Iterator<Item = usize> + use<'db> {
        let (db, all) = (self.db, self.functions);
        let first =
            all.partition_point(|(start, it)| start + it.item(db).span().end < within.start);
        (first..all.len()).take_while(move |&it| all[it].0 <= within.end)
    }

    /// Brings back the per-point results for a stretch of the file, unless it is more than a screen.
    pub fn prefetch(&self, within: Span) {
        if self.functions_in(within).count() <= MOST_ON_SCREEN {
            let functions = self.functions_in(within).map(|it| self.functions[it].1);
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
        let (start, function) = self.functions[index];
        (function.name(self.db).as_str(), start)
    }

    pub fn functions(&self) -> Vec<PlacedFunction> {
        (0..self.functions.len())
            .map(|index| self.function(index))
            .collect()
    }

    /// The hints in a stretch of the file, ends included.
    pub fn hints(&self, within: Span) -> Vec<Hint> {
        let touched = self.functions_in(within);
        let mut hints = Vec::new();
        for PlacedFunction { start, report } in touched.map(|index| self.function(index)) {
            let placed = |hint: &Hint| Hint {
                offset: hint.offset + start,
                ..hint.clone()
            };
            hints.extend(report.hints.iter().map(placed));
        }
        hints.retain(|hint| (within.start..=within.end).contains(&hint.offset));
        hints
    }

    pub fn hover(&self, offset: u32) -> Option<Hover> {
        // A name in a body's annotation has a range to show, which says more than its type.
        match (self.annotation_hover(offset), self.code_hover(offset)) {
            (Some(own), Some(code)) if own.span == code.span && !own.markdown.contains("`: ") => {
                Some(code)
            }
            (own, code) => own.or(code),
        }
    }

    fn code_hover(&self, offset: u32) -> Option<Hover> {
        let Some((start, function)) = self.function_at(offset) else {
            return self.hover_outside_functions(offset);
        };
        let hover = hover_at(
            &self.context(function)?,
            offset - start,
            self.report(function),
        )?;
        Some(Hover {
            span: hover.span.offset_by(start),
            ..hover
        })
    }

    /// The worst check at a place, or else on its line or for a name in its function, as a diagnostic with its chain.
    pub fn explain(&self, offset: u32) -> Option<(Verdict, Diagnostic)> {
        let (start, function) = self.function_at(offset)?;
        let line = self.text().line_span(self.text().line_of(offset));
        let context = self.context(function)?;
        let checks = all_checks(&context).into_iter();
        let is_on_name = self.report(function).name_span.contains(offset - start);
        let near = checks.filter(|it| is_on_name || it.span.offset_by(start).overlaps(line));
        let check = near.max_by_key(|it| {
            let shortness = std::cmp::Reverse(it.span.end - it.span.start);
            (
                !it.verdict.is_proved(),
                it.span.contains(offset - start),
                it.verdict,
                shortness,
            )
        })?;
        let check = &worded(&context, check);
        let why = chain_of(&Explainer::new(&context), check).offset_by(start);
        let (span, code, message) = (
            check.span.offset_by(start),
            check.kind.name(),
            check.message.clone(),
        );
        let severity = check.severity(Report::All).unwrap_or(Severity::Hint);
        let origin = self.origin(check);
        Some((
            check.verdict,
            Diagnostic {
                span,
                severity,
                code,
                message,
                origin,
                why,
                notes: self.size_notes(function, check),
            },
        ))
    }

    pub fn settings(&self) -> &'db Settings {
        self.unit.settings(self.db)
    }

    pub fn path(&self) -> &'db PathBuf {
        &self.file.path
    }

    /// The fixes and refactorings for a stretch of the file, in the function where that starts.
    pub fn actions(&self, within: Span) -> Vec<Action> {
        let index = self
            .function_spans()
            .position(|it| it.start <= within.end && within.start < it.end);
        let found = index
            .map(|it| self.functions[it])
            .and_then(|(start, function)| {
                let layout =
                    Layout::new(self.text(), start, self.unit.build(self.db).target.is_c90);
                Some(actions(
                    &self.context(function)?,
                    within,
                    layout,
                    self.report(function),
                ))
            });
        found.unwrap_or_else(|| self.actions_outside_functions(within))
    }

    /// All that is underlined or faded, given the reports of the functions.
    pub fn diagnostics(&self, functions: &[PlacedFunction]) -> Vec<Diagnostic> {
        if self.is_excluded() {
            return Vec::new();
        }
        let mut diagnostics: Vec<Diagnostic> = self
            .problems(functions)
            .into_iter()
            .map(Diagnostic::from)
            .collect();
        diagnostics.extend(functions.iter().flat_map(|it| self.diagnostics_of(it)));
        diagnostics.extend(self.contradictions());
        diagnostics.sort_by_key(|diagnostic| diagnostic.span.start);
        diagnostics
    }

    pub fn diagnostics_of(&self, function: &PlacedFunction) -> Vec<Diagnostic> {
        if self.is_excluded() {
            return Vec::new();
        }
        let (report, origin) = (self.settings().report, |check: &_| self.origin(check));
        let mut diagnostics =
            function
                .report
                .diagnostics(function.start, report, self.text(), &origin);
        let own =
            self.functions[..self.functions.partition_point(|it| it.0 <= function.start)].last();
        for check in function
            .report
            .marked
            .iter()
            .filter(|it| it.verdict.is_reported())
        {
            let place = (check.span.offset_by(function.start), check.kind.name());
            if let Some((diagnostic, own)) = diagnostics
                .iter_mut()
                .find(|it| (it.span, it.code) == place)
                .zip(own)
            {
                diagnostic.notes = self.size_notes(own.1, check);
            }
        }
        // Other files may include it too, and get there.
        diagnostics.retain(|it| !self.is_included() || it.severity != Severity::Faded);
        diagnostics
    }

    /// A sketch knows no invariants.
    fn hover_outside_functions(&self, offset: u32) -> Option<Hover> {
        (self.stage != Stage::Sketch).then_some(())?;
        let items = parsed(self.db, self.unit).items.iter();
        items
            .filter(|it| it.item.span().offset_by(it.start).contains(offset))
            .filter(|it| match &it.file {
                Some(file) => Arc::ptr_eq(&file.text, self.text()),
                None => !self.is_included(),
            })
            .find_map(|it| hover_in_declaration(self.db, self.program, self.unit, it, offset))
    }

    fn context(&self, function: Function<'db>) -> Option<Context<'db>> {
        Context::new(self.db, self.program, function, self.stage)
    }

    fn report(&self, function: Function<'db>) -> &'db Arc<FunctionReport> {
        report(self.db, self.program, function, self.stage)
    }

    fn function_at(&self, offset: u32) -> Option<(u32, Function<'db>)> {
        let near = self.functions_in(Span {
            start: offset + 1,
            end: offset,
        });
        near.map(|it| self.functions[it]).next()
    }
}
