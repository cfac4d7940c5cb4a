//! Analyzes one open document and publishes its diagnostics.
//!
//! After an edit, the errors on the edited lines go out as soon as a sketch of their function is done.
//! Warnings wait until a function has settled, since the second pass may prove them away. The edited
//! function and those in view settle first, and in a file that has just been opened their reports go out even before.
//! A document's project is read last, and from then on takes
//! the place of the file alone.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ambit_ide::{
    Diagnostic, FileView, FunctionReport, LOST_POINTERS, PlacedFunction, Severity, Span, Stage,
    settle, survey,
};
use ambit_workspace::{
    Database, Function, Pass, Program, contract, file_scope, follows_pointers, run_pass,
    survey_huge,
};
use rayon::prelude::*;
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::PublishDiagnosticsParams;

use super::document::{Document, Progress};
use super::extensions::Status;
use super::included::{Found, best_host};
use super::jobs::Job;
use super::outgoing::Outgoing;

/// With more functions in view, the editor has asked for more than it shows.
const MOST_IN_VIEW: usize = 40;
/// In lines.
const SCREEN: u32 = 80;
/// The functions of a long file that has just been opened are published in so many parts. Cores idle at the end of each.
const BATCHES: usize = 8;
const FEWEST_IN_BATCH: usize = 32;
/// With more files in a project, the readings of their headers take more memory than they save time.
const FEW_FILES: usize = 50;

/// What the editor has been told of a document.
#[derive(Default)]
pub struct Published {
    /// It tells a document from one that was opened again, whose versions start anew.
    opening: Arc<Progress>,
    /// The document's own diagnostics, and the reports that the files which include it have added.
    own: Vec<Diagnostic>,
    /// The reports that stay while their functions are half-typed.
    kept: Vec<Diagnostic>,
    added: Option<(i32, Vec<Diagnostic>)>,
    /// It goes out once the files that the document includes have settled too.
    status: Option<Status>,
    last: Option<(i32, Vec<Diagnostic>)>,
    /// The version that last settled.
    settled: Option<i32>,
    /// Each function's last settled report, and the length of its text then.
    reports: HashMap<&'static str, (u32, Arc<FunctionReport>)>,
    hint_length: usize,
}

pub struct Update<'a> {
    job: &'a Job,
    document: &'a Document,
    published: &'a mut Published,
    outgoing: &'a UnboundedSender<Outgoing>,
}

impl<'a> Update<'a> {
    pub fn new(
        job: &'a Job,
        document: &'a Document,
        published: &'a mut Published,
        outgoing: &'a UnboundedSender<Outgoing>,
    ) -> Update<'a> {
        if !Arc::ptr_eq(&published.opening, &document.progress) {
            *published = Published {
                opening: Arc::clone(&document.progress),
                ..Published::default()
            };
        }
        Update {
            job,
            document,
            published,
            outgoing,
        }
    }

    pub fn settle(&mut self) {
        let (document, progress) = (self.document, &self.document.progress);
        let host = best_host(&self.job.db, document, &self.job.documents);
        if progress
            .host
            .lock()
            .is_ok_and(|mut it| std::mem::replace(&mut *it, host) != host)
        {
            progress.is_summarized.store(false, Relaxed);
        }
        let hosted =
            host.and_then(|it| Some((it.0, document.view_in(&self.job.db, it, Stage::Settled)?)));
        let program = document.program();
        let own = || {
            (
                program,
                FileView::new(&self.job.db, program, document.unit, Stage::Settled),
            )
        };
        let (program, file) = hosted.unwrap_or_else(own);
        self.settle_in(program, file);
    }

    /// Ends an update with the reports that the files which include the document find in it.
    pub fn finish(
        &mut self,
        Found {
            by_includers,
            in_included,
        }: Found,
    ) {
        let Some(mut status) = self.published.status.take() else {
            return;
        };
        let is_own = |new: &&Diagnostic| self.published.own.iter().any(|it| it.span == new.span);
        let spans: Vec<Span> = by_includers
            .iter()
            .filter(|it| !is_own(it))
            .map(|it| it.span)
            .collect();
        if let Ok(mut known) = self.document.progress.reported_by_includers.lock()
            && std::mem::replace(&mut *known, spans) != *known
        {
            _ = self.outgoing.send(Outgoing::NewLenses);
        }
        self.published.added = Some((self.document.version, by_includers));
        self.publish(self.published.own.clone());
        let shown = self.published.last.iter().flat_map(|it| &it.1);
        status.count(shown.chain(&in_included));
        if self.document.client.experimental.status {
            _ = self.outgoing.send(Outgoing::Status(status));
        }
    }

    /// Publishes the edited function's errors, if there is a new one. Those of a sketch count only on
    /// the edited lines, since a callee may keep all runs from the others.
    pub fn publish_errors(&mut self, stage: Stage) {
        let document = self.document;
        let is_cheap = stage == Stage::Sketch || document.progress.is_summarized.load(Relaxed);
        let is_new = self.published.settled != Some(document.version);
        let Some(focus) = document.focus.filter(|_| is_cheap && is_new) else {
            return;
        };
        let file = document.view(&self.job.db, stage);
        // An edit between functions may bear on any of them.
        let in_view = document
            .debouncer
            .viewed()
            .filter(|_| stage != Stage::Sketch);
        match file.functions_in(focus).next() {
            Some(edited) => self.publish_errors_of(file, edited, focus),
            None => (in_view
                .into_iter()
                .flat_map(|it| file.functions_in(it))
                .take(MOST_IN_VIEW))
            .for_each(|it| self.publish_errors_of(file, it, focus)),
        }
    }

    fn publish_errors_of(&mut self, file: FileView<'_>, edited: usize, focus: Span) {
        let (now, (name, start)) = (file.function(edited), file.heading(edited));
        let last = self.published.reports.get(name).map(|it| Arc::clone(&it.1));
        let known = last.map(|report| file.diagnostics_of(&PlacedFunction { start, report }));
        let is_known =
            |error: &Diagnostic| known.iter().flatten().any(|it| it.message == error.message);
        let counts = |it: &Diagnostic| {
            it.severity == Severity::Error
                && (file.stage() != Stage::Sketch || it.span.overlaps(focus) || is_known(it))
        };
        let errors: Vec<Diagnostic> = file
            .diagnostics_of(&now)
            .into_iter()
            .filter(counts)
            .collect();
        if !errors.iter().all(is_known) {
            let mut diagnostics = file.diagnostics(&self.standing_in(file, &[edited]));
            diagnostics.extend(errors);
            self.publish_found(file, diagnostics, false);
        }
    }

    /// The last reports of the functions whose text seems the same, but for some.
    fn standing_in(&self, file: FileView<'_>, but: &[usize]) -> Vec<PlacedFunction> {
        let others = file
            .function_spans()
            .enumerate()
            .filter(|it| !but.contains(&it.0));
        let last = |(index, span): (usize, Span)| {
            let (length, report) = self.published.reports.get(file.heading(index).0)?;
            (*length == span.end - span.start).then(|| PlacedFunction {
                start: span.start,
                report: Arc::clone(report),
            })
        };
        others.filter_map(last).collect()
    }

    pub fn join_project(&mut self) {
        let has_joined = self.document.progress.has_joined.load(Relaxed);
        let Some(project) = self
            .document
            .project
            .filter(|_| !has_joined && self.document.host().is_none())
        else {
            return;
        };
        let (units, outgoing) = (project.units(&self.job.db), self.outgoing);
        let _ends_even_if_cancelled = ProgressEnd(outgoing, units.len());
        let width = 4 * rayon::current_num_threads();
        for (index, some) in units.chunks(width).enumerate() {
            _ = outgoing.send(Outgoing::Progress(index * width, units.len()));
            some.par_iter()
                .for_each_with(self.job.db.clone(), |db, &unit| _ = file_scope(db, unit));
        }
        if units.len() > FEW_FILES {
            self.job.db.forget_headers();
        }
        let db = &self.job.db;
        survey_huge(db, project, &|db, it| survey(db, project, it));
        self.settle_in(
            project,
            FileView::new(db, project, self.document.unit, Stage::Settled),
        );
    }

    fn settle_in(&mut self, program: Program, file: FileView<'a>) {
        let (db, document, progress) = (&self.job.db, self.document, &self.document.progress);
        let (unit, own): (_, HashSet<Function<'a>>) = (file.unit(), file.handles().collect());
        let is_own = |it: Function<'a>| own.contains(&it);
        let summarize =
            |db: &Database, it: Function<'_>| _ = contract(db, program, it, Stage::Quick);
        let is_opening =
            self.published.settled.is_none() && !document.is_short() && !file.is_included();
        if is_opening {
            self.publish_early(FileView::new(db, program, unit, Stage::Sketch));
            let in_view: HashSet<_> = self
                .in_view(file)
                .into_iter()
                .filter_map(|it| file.handles().nth(it))
                .collect();
            run_pass(
                db,
                program,
                Pass::First,
                &|it| in_view.contains(&it),
                &summarize,
            );
            self.publish_early(FileView::new(db, program, unit, Stage::Quick));
        }
        run_pass(db, program, Pass::First, &is_own, &summarize);

        let urgent = self.in_view(file);
        let names: HashSet<&str> = urgent.iter().map(|&it| file.heading(it).0).collect();
        let is_urgent = |db: &Database, it: Function<'_>| {
            it.unit(db) == unit && names.contains(it.name(db).as_str())
        };
        let job = |db: &Database, it: Function<'_>| settle(db, program, it, is_urgent(db, it));
        run_pass(db, program, Pass::Second, &|it| is_urgent(db, it), &job);
        let was_summarized = progress.is_summarized.swap(true, Relaxed);
        let has_just_joined =
            Some(program) == document.project && !progress.has_joined.swap(true, Relaxed);
        if progress.owes_hints.swap(false, Relaxed) {
            _ = self.outgoing.send(Outgoing::NewHints);
        }
        if !urgent.is_empty() && !document.is_short() {
            let mut functions = self.standing_in(file, &urgent);
            functions.extend(urgent.iter().map(|&it| file.function(it)));
            self.publish_found(file, file.diagnostics(&functions), false);
        }
        let all: Vec<usize> = (0..own.len()).collect();
        let (handles, mut done): (Vec<_>, _) =
            (file.handles().collect(), BTreeSet::from_iter(urgent));
        for batch in all
            .chunks(FEWEST_IN_BATCH.max(own.len().div_ceil(BATCHES)))
            .filter(|it| is_opening && it.len() < own.len())
        {
            let wanted: HashSet<_> = batch.iter().map(|&it| handles[it]).collect();
            run_pass(db, program, Pass::Second, &|it| wanted.contains(&it), &job);
            done.extend(batch);
            self.publish_found(
                file,
                file.diagnostics(&Vec::from_iter(done.iter().map(|&it| file.function(it)))),
                false,
            );
        }
        run_pass(db, program, Pass::Second, &is_own, &job);
        if !follows_pointers(db, program) {
            _ = self.outgoing.send(Outgoing::Note(LOST_POINTERS));
        }
        self.conclude(file, !was_summarized || has_just_joined);
    }

    /// The edited functions, and those on the screen. That of a file which has just been opened is its top, as far as is known.
    fn in_view(&self, file: FileView<'_>) -> Vec<usize> {
        let top = || Span {
            start: 0,
            end: file.text().line_span(SCREEN).end,
        };
        let viewed = self
            .document
            .debouncer
            .viewed()
            .or_else(|| self.published.settled.is_none().then(top));
        let places = self.document.focus.into_iter().chain(viewed);
        Vec::from_iter(
            places
                .flat_map(|it| file.functions_in(it))
                .take(MOST_IN_VIEW)
                .collect::<BTreeSet<_>>(),
        )
    }

    fn publish_early(&mut self, file: FileView<'_>) {
        let reports: Vec<Diagnostic> = self
            .in_view(file)
            .into_iter()
            .flat_map(|it| file.early_reports(it))
            .collect();
        if !reports.is_empty() || self.published.last.is_some() {
            self.publish_found(file, reports, false);
        }
    }

    fn conclude(&mut self, file: FileView<'_>, is_first: bool) {
        let (functions, version) = (file.functions(), self.document.version);
        self.publish_found(file, file.diagnostics(&functions), true);
        let differs = |differs: fn(&FunctionReport, &FunctionReport) -> bool| {
            let last = |it: &PlacedFunction| self.published.reports.get(it.report.name);
            functions
                .iter()
                .any(|it| last(it).is_none_or(|last| differs(&last.1, &it.report)))
        };
        let (has_new_hints, has_new_lenses) = (
            differs(|a, b| a.hints != b.hints),
            differs(|a, b| a.lens != b.lens),
        );
        let length = file.settings().hint_length;
        let has_new_length = std::mem::replace(&mut self.published.hint_length, length) != length;
        self.published.status = Some(Status::new(self.document.uri.clone(), version, &functions));
        let reports = functions
            .iter()
            .zip(file.function_spans())
            .map(|(it, span)| {
                (
                    it.report.name,
                    (span.end - span.start, Arc::clone(&it.report)),
                )
            });
        self.published.reports = reports.collect();
        // After an edit the editor asks by itself.
        let was_edited = self.published.settled.replace(version) != Some(version);
        for (is_new, news) in [
            (has_new_hints || has_new_length, Outgoing::NewHints),
            (has_new_lenses, Outgoing::NewLenses),
        ] {
            if is_new && (is_first || !was_edited) {
                _ = self.outgoing.send(news);
            }
        }
    }

    fn publish_found(&mut self, file: FileView<'_>, found: Vec<Diagnostic>, is_settled: bool) {
        self.published.kept =
            self.document
                .kept
                .beside(file, self.document.version, &found, is_settled);
        self.publish(found);
    }

    fn publish(&mut self, mut diagnostics: Vec<Diagnostic>) {
        let version = self.document.version;
        self.published.own.clone_from(&diagnostics);
        let added = self
            .published
            .added
            .iter()
            .filter(|it| it.0 == version)
            .flat_map(|it| &it.1);
        let is_new = |new: &&Diagnostic| {
            !self
                .published
                .own
                .iter()
                .any(|it| (it.span, it.code) == (new.span, new.code))
        };
        diagnostics.extend(added.filter(is_new).chain(&self.published.kept).cloned());
        diagnostics.sort_by_key(|it| it.span.start);
        if self
            .published
            .last
            .as_ref()
            .is_some_and(|last| last.0 == version && last.1 == diagnostics)
        {
            return;
        }
        self.published.last = Some((version, diagnostics.clone()));
        let (converter, uri) = (self.document.converter(), &self.document.uri);
        let converted = |it: Diagnostic| {
            let data = self
                .published
                .kept
                .contains(&it)
                .then(|| serde_json::json!({ "kept": true }));
            tower_lsp_server::ls_types::Diagnostic {
                data,
                ..converter.diagnostic(it, uri)
            }
        };
        let diagnostics = diagnostics.into_iter().map(converted).collect();
        _ = self
            .outgoing
            .send(Outgoing::Diagnostics(PublishDiagnosticsParams::new(
                self.document.uri.clone(),
                diagnostics,
                Some(version),
            )));
    }
}

struct ProgressEnd<'a>(&'a UnboundedSender<Outgoing>, usize);

impl Drop for ProgressEnd<'_> {
    fn drop(&mut self) {
        _ = self.0.send(Outgoing::Progress(self.1, self.1));
    }
}
