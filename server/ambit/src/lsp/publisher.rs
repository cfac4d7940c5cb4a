//! The thread that analyzes the open documents and publishes their diagnostics.
//!
//! After an edit, the edited function's errors go out as soon as its first pass is done. Warnings
//! wait until the file has settled, since the second pass may prove them away. A document's project is
//! read last, and from then on takes the place of the file alone.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};

use ambit_ide::{Diagnostic, FileView, FunctionReport, PlacedFunction, Severity, Span, Stage};
use ambit_workspace::{Database, Program, STACK_SIZE, file_scope};
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::{PublishDiagnosticsParams, Uri};

use super::convert::Converter;
use super::engine::{Document, Outgoing};
use super::extensions::{Status, Wishes};
use crate::positions::Encoding;

/// The open documents at one moment.
pub struct Job {
    pub db: Database,
    pub documents: Vec<Document>,
    pub encoding: Encoding,
    pub wishes: Wishes,
}

pub fn start(outgoing: UnboundedSender<Outgoing>) -> mpsc::Sender<Job> {
    let (sender, jobs) = mpsc::channel::<Job>();
    let work = move || {
        let mut published: HashMap<Uri, Published> = HashMap::new();
        for job in jobs {
            for (uri, _) in
                published.extract_if(|uri, _| job.documents.iter().all(|open| open.uri != *uri))
            {
                _ = outgoing.send(Outgoing::Diagnostics(PublishDiagnosticsParams::new(
                    uri,
                    Vec::new(),
                    None,
                )));
            }
            let steps: [fn(&mut Update<'_>); 3] =
                [|it| it.publish_errors(), |it| it.settle(), |it| it.join_project()];
            for (step, document) in
                steps.iter().flat_map(|step| job.documents.iter().map(move |it| (step, it)))
            {
                let published = published.entry(document.uri.clone()).or_default();
                // Cancellation unwinds to here, and a newer job is then on its way.
                _ = catch_unwind(AssertUnwindSafe(|| {
                    step(&mut Update { job: &job, document, published, outgoing: &outgoing })
                }));
            }
        }
    };
    std::thread::Builder::new()
        .stack_size(STACK_SIZE)
        .spawn(work)
        .expect("the system can start threads");
    sender
}

/// What the editor has been told of a document.
#[derive(Default)]
struct Published {
    last: Option<(i32, Vec<Diagnostic>)>,
    /// The version that last settled, with each function's report and the length of its text then.
    settled: Option<i32>,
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
    /// The other functions' last reports stand in for them meanwhile.
    fn publish_errors(&mut self) {
        let Some(focus) =
            self.document.focus.filter(|_| self.published.settled != Some(self.document.version))
        else {
            return;
        };
        let file =
            FileView::new(&self.job.db, self.document.alone, self.document.unit, Stage::Quick);
        let spans: Vec<Span> = file.function_spans().collect();
        let Some(edited) = spans.iter().position(|span| span.contains(focus)) else { return };
        let last = |index: usize| {
            let (name, start) = file.heading(index);
            self.published.reports.get(name).map(|(length, report)| {
                (*length, PlacedFunction { start, report: Arc::clone(report) })
            })
        };
        let is_error = |it: &Diagnostic| it.severity == Severity::Error;
        let errors = |function: &PlacedFunction| {
            file.diagnostics_of(function)
                .into_iter()
                .filter(is_error)
                .map(|it| it.message)
                .collect::<Vec<_>>()
        };
        let now = file.function(edited);
        let known = last(edited).map(|(_, before)| errors(&before)).unwrap_or_default();
        if errors(&now).iter().all(|error| known.contains(error)) {
            return;
        }
        let unchanged = |index: usize| {
            last(index).filter(|(length, _)| {
                index != edited && *length == spans[index].end - spans[index].start
            })
        };
        let functions: Vec<PlacedFunction> =
            (0..spans.len()).filter_map(|index| Some(unchanged(index)?.1)).chain([now]).collect();
        let mut diagnostics = file.diagnostics(&functions);
        diagnostics.retain(|it| {
            it.severity != Severity::Warning || !spans[edited].contains(it.span.start)
        });
        self.publish(file, diagnostics);
    }

    fn settle(&mut self) {
        let project = self.document.project.filter(|_| self.document.settled[1].get().is_some());
        self.settle_in(project.unwrap_or(self.document.alone), 0);
    }

    fn join_project(&mut self) {
        let Some(project) =
            self.document.project.filter(|_| self.document.settled[1].get().is_none())
        else {
            return;
        };
        let units = project.units(&self.job.db);
        let _ends_even_if_cancelled = ProgressEnd(self.outgoing, units.len());
        for (done, &unit) in units.iter().enumerate() {
            _ = self.outgoing.send(Outgoing::Progress(done, units.len()));
            file_scope(&self.job.db, unit);
        }
        self.settle_in(project, 1);
    }

    fn settle_in(&mut self, program: Program, level: usize) {
        let file = FileView::new(&self.job.db, program, self.document.unit, Stage::Settled);
        let functions = file.functions();
        let diagnostics = file.diagnostics(&functions);
        let length = file.settings().hint_length;
        let is_first = self.document.settled[level].set(()).is_ok();
        self.publish(file, diagnostics);
        let has_new_hints = functions.iter().any(|it| {
            self.published
                .reports
                .get(it.report.name)
                .is_none_or(|last| last.1.hints != it.report.hints || last.1.lens != it.report.lens)
        });
        let has_new_hints =
            has_new_hints | (std::mem::replace(&mut self.published.hint_length, length) != length);
        if self.job.wishes.status {
            let verdicts =
                || functions.iter().flat_map(|it| &it.report.checks).map(|check| check.verdict);
            let (checks, proved) =
                (verdicts().count(), verdicts().filter(|it| it.is_proved()).count());
            _ = self.outgoing.send(Outgoing::Status(Status {
                uri: self.document.uri.clone(),
                version: self.document.version,
                checks,
                proved,
            }));
        }
        let reports = functions
            .iter()
            .zip(file.function_spans())
            .map(|(it, span)| (it.report.name, (span.end - span.start, Arc::clone(&it.report))));
        self.published.reports = reports.collect();
        // After an edit the editor asks for hints by itself, and gets settled ones.
        let was_edited =
            self.published.settled.replace(self.document.version) != Some(self.document.version);
        if has_new_hints && (is_first || !was_edited) {
            _ = self.outgoing.send(Outgoing::Refresh);
        }
    }

    fn publish(&mut self, file: FileView<'_>, diagnostics: Vec<Diagnostic>) {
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
        let converter = Converter { text: file.text(), encoding: self.job.encoding, version };
        let diagnostics = diagnostics
            .into_iter()
            .map(|diagnostic| {
                converter.diagnostic(
                    diagnostic,
                    &self.document.uri,
                    self.job.wishes.manual.as_deref(),
                )
            })
            .collect();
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
