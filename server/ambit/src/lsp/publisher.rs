//! The thread that analyzes the open documents and publishes their diagnostics.
//!
//! After an edit, the errors on the edited lines go out as soon as a sketch of their function is done.
//! Warnings wait until a function has settled, since the second pass may prove them away. The edited
//! function and those in view settle first. A document's project is read last, and from then on takes
//! the place of the file alone.

use std::collections::{HashMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};

use ambit_ide::{
    Diagnostic, FileView, FunctionReport, PlacedFunction, Severity, Span, Stage, Tally, settle,
};
use ambit_workspace::{Database, Function, Pass, Program, contract, file_scope, run_pass};
use rayon::prelude::*;
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::{PublishDiagnosticsParams, Uri};

use super::document::{Document, Progress};
use super::extensions::Status;
use super::outgoing::Outgoing;
use super::requests::pool;

/// With more functions in view, the editor has asked for more than it shows.
const MOST_IN_VIEW: usize = 40;

pub enum Task {
    Job(Job),
    /// A request that needs all of a file, and so waits until the jobs before it are done.
    Answer(Box<dyn FnOnce() + Send>),
}

/// The open documents at one moment.
pub struct Job {
    pub db: Database,
    pub documents: Vec<Document>,
}

pub fn start(outgoing: UnboundedSender<Outgoing>) -> mpsc::Sender<Task> {
    let (sender, tasks) = mpsc::channel();
    super::spawn_vital(move || {
        let (threads, mut published) = (pool(0), HashMap::new());
        for task in tasks {
            match task {
                Task::Job(job) => threads.install(|| run(job, &mut published, &outgoing)),
                Task::Answer(answer) => threads.install(answer),
            }
        }
    });
    sender
}

fn run(job: Job, published: &mut HashMap<Uri, Published>, outgoing: &UnboundedSender<Outgoing>) {
    for (uri, _) in published.extract_if(|uri, _| job.documents.iter().all(|open| open.uri != *uri))
    {
        _ = outgoing.send(Outgoing::Diagnostics(PublishDiagnosticsParams::new(
            uri,
            Vec::new(),
            None,
        )));
    }
    let steps: [fn(&mut Update<'_>); 4] = [
        |it| it.publish_errors(Stage::Sketch),
        |it| it.publish_errors(Stage::Quick),
        |it| it.settle_in(it.document.program()),
        |it| it.join_project(),
    ];
    for (step, document) in
        steps.iter().flat_map(|step| job.documents.iter().map(move |it| (step, it)))
    {
        let published = published.entry(document.uri.clone()).or_default();
        if !Arc::ptr_eq(&published.opening, &document.progress) {
            *published =
                Published { opening: Arc::clone(&document.progress), ..Published::default() };
        }
        // Cancellation unwinds to here, and a newer job is then on its way.
        _ = catch_unwind(AssertUnwindSafe(|| {
            step(&mut Update { job: &job, document, published, outgoing })
        }));
    }
}

/// What the editor has been told of a document.
#[derive(Default)]
struct Published {
    /// It tells a document from one that was opened again, whose versions start anew.
    opening: Arc<Progress>,
    last: Option<(i32, Vec<Diagnostic>)>,
    /// The version that last settled.
    settled: Option<i32>,
    /// Each function's last settled report, and the length of its text then.
    reports: HashMap<&'static str, (u32, Arc<FunctionReport>)>,
    hint_length: usize,
}

struct Update<'a> {
    job: &'a Job,
    document: &'a Document,
    published: &'a mut Published,
    outgoing: &'a UnboundedSender<Outgoing>,
}

impl Update<'_> {
    /// Publishes the edited function's errors, if there is a new one. Those of a sketch count only on
    /// the edited lines, since a callee may keep all runs from the others.
    fn publish_errors(&mut self, stage: Stage) {
        let document = self.document;
        let is_cheap = stage == Stage::Sketch || document.progress.is_summarized.load(Relaxed);
        let is_new = self.published.settled != Some(document.version);
        let Some(focus) = document.focus.filter(|_| is_cheap && is_new) else { return };
        let file = document.view(&self.job.db, stage);
        // An edit between functions may bear on any of them.
        let in_view = document.steady.viewed().filter(|_| stage != Stage::Sketch);
        match file.functions_in(focus).next() {
            Some(edited) => self.publish_errors_of(file, edited, focus),
            None => (in_view.into_iter().flat_map(|it| file.functions_in(it)).take(MOST_IN_VIEW))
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
        let errors: Vec<Diagnostic> =
            file.diagnostics_of(&now).into_iter().filter(counts).collect();
        if !errors.iter().all(is_known) {
            let mut diagnostics = file.diagnostics(&self.standing_in(file, &[edited]));
            diagnostics.extend(errors);
            diagnostics.sort_by_key(|it| it.span.start);
            self.publish(diagnostics);
        }
    }

    /// The last reports of the functions whose text seems the same, but for some.
    fn standing_in(&self, file: FileView<'_>, but: &[usize]) -> Vec<PlacedFunction> {
        let others = file.function_spans().enumerate().filter(|it| !but.contains(&it.0));
        let last = |(index, span): (usize, Span)| {
            let (length, report) = self.published.reports.get(file.heading(index).0)?;
            (*length == span.end - span.start)
                .then(|| PlacedFunction { start: span.start, report: Arc::clone(report) })
        };
        others.filter_map(last).collect()
    }

    fn join_project(&mut self) {
        let has_joined = self.document.progress.has_joined.load(Relaxed);
        let Some(project) = self.document.project.filter(|_| !has_joined) else { return };
        let (units, outgoing) = (project.units(&self.job.db), self.outgoing);
        let _ends_even_if_cancelled = ProgressEnd(outgoing, units.len());
        let width = 4 * rayon::current_num_threads();
        for (index, some) in units.chunks(width).enumerate() {
            _ = outgoing.send(Outgoing::Progress(index * width, units.len()));
            some.par_iter()
                .for_each_with(self.job.db.clone(), |db, &unit| _ = file_scope(db, unit));
        }
        self.settle_in(project);
    }

    fn settle_in(&mut self, program: Program) {
        let (db, document, progress) = (&self.job.db, self.document, &self.document.progress);
        let (unit, file) =
            (document.unit, FileView::new(db, program, document.unit, Stage::Settled));
        let is_own = |it: Function<'_>| it.unit(db) == unit;
        run_pass(db, program, Pass::First, &is_own, &|db, it| {
            _ = contract(db, program, it, Stage::Quick)
        });

        let places = document.focus.into_iter().chain(document.steady.viewed());
        let mut urgent: Vec<usize> =
            places.flat_map(|it| file.functions_in(it)).take(MOST_IN_VIEW).collect();
        urgent.sort_unstable();
        urgent.dedup();
        let names: HashSet<&str> = urgent.iter().map(|&it| file.heading(it).0).collect();
        let is_urgent = |db: &Database, it: Function<'_>| {
            it.unit(db) == unit && names.contains(it.name(db).as_str())
        };
        let job = |db: &Database, it: Function<'_>| settle(db, program, it, is_urgent(db, it));
        run_pass(db, program, Pass::Second, &|it| is_urgent(db, it), &job);
        let was_summarized = progress.is_summarized.swap(true, Relaxed);
        let has_just_joined = program != document.alone && !progress.has_joined.swap(true, Relaxed);
        if progress.owes_hints.swap(false, Relaxed) {
            _ = self.outgoing.send(Outgoing::NewHints);
        }
        if !urgent.is_empty() && !document.is_short() {
            let mut functions = self.standing_in(file, &urgent);
            functions.extend(urgent.iter().map(|&it| file.function(it)));
            self.publish(file.diagnostics(&functions));
        }

        run_pass(db, program, Pass::Second, &is_own, &job);
        self.conclude(file, !was_summarized || has_just_joined);
    }

    fn conclude(&mut self, file: FileView<'_>, is_first: bool) {
        let (functions, version) = (file.functions(), self.document.version);
        self.publish(file.diagnostics(&functions));
        let differs = |differs: fn(&FunctionReport, &FunctionReport) -> bool| {
            let last = |it: &PlacedFunction| self.published.reports.get(it.report.name);
            functions.iter().any(|it| last(it).is_none_or(|last| differs(&last.1, &it.report)))
        };
        let (has_new_hints, has_new_lenses) =
            (differs(|a, b| a.hints != b.hints), differs(|a, b| a.lens != b.lens));
        let length = file.settings().hint_length;
        let has_new_length = std::mem::replace(&mut self.published.hint_length, length) != length;
        if self.document.client.wishes.status {
            let tally: Tally = functions.iter().map(|it| it.report.tally).sum();
            let (uri, checks, proved) = (self.document.uri.clone(), tally.all(), tally.proved());
            _ = self.outgoing.send(Outgoing::Status(Status { uri, version, checks, proved }));
        }
        let reports = functions
            .iter()
            .zip(file.function_spans())
            .map(|(it, span)| (it.report.name, (span.end - span.start, Arc::clone(&it.report))));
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

    fn publish(&mut self, diagnostics: Vec<Diagnostic>) {
        let version = self.document.version;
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
        let diagnostics = diagnostics.into_iter().map(|it| converter.diagnostic(it, uri)).collect();
        _ = self.outgoing.send(Outgoing::Diagnostics(PublishDiagnosticsParams::new(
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
