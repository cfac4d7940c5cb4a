//! The thread that takes the open documents through the steps of their analysis after each change.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc;

use ambit_ide::Stage;
use ambit_workspace::{Database, Db};
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::{PublishDiagnosticsParams, Uri};

use super::document::Document;
use super::included::Included;
use super::outgoing::Outgoing;
use super::publisher::{Published, Update};
use super::requests::pool;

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

struct Runner {
    published: HashMap<Uri, Published>,
    included: Included,
    outgoing: UnboundedSender<Outgoing>,
}

pub fn start(outgoing: UnboundedSender<Outgoing>) -> mpsc::Sender<Task> {
    let (sender, tasks) = mpsc::channel();
    super::spawn_vital(move || {
        let threads = pool(0);
        let mut runner = Runner {
            published: HashMap::new(),
            included: Included::default(),
            outgoing,
        };
        for task in tasks {
            match task {
                Task::Job(job) => {
                    let runner = &mut runner;
                    threads.install(move || runner.run(&job))
                }
                Task::Answer(answer) => threads.install(answer),
            }
        }
    });
    sender
}

impl Runner {
    fn run(&mut self, job: &Job) {
        let is_closed = |uri: &Uri| job.documents.iter().all(|open| open.uri != *uri);
        for (uri, _) in self.published.extract_if(|uri, _| is_closed(uri)) {
            let params = PublishDiagnosticsParams::new(uri, Vec::new(), None);
            _ = self.outgoing.send(Outgoing::Diagnostics(params));
        }
        self.included.hand_over(&job.documents, &self.outgoing);
        self.for_each(job, |it, _| it.publish_errors(Stage::Sketch));
        self.for_each(job, |it, _| it.publish_errors(Stage::Quick));
        self.for_each(job, |it, _| it.settle());
        self.finish(job);
        let programs = || {
            job.documents
                .iter()
                .map(Document::program)
                .collect::<Vec<_>>()
        };
        let before = programs();
        self.for_each(job, |it, _| it.join_project());
        if programs() != before {
            self.finish(job);
        }
    }

    fn finish(&mut self, job: &Job) {
        let added = unless_cancelled(|| {
            self.included
                .update(&job.db, &job.documents, &self.outgoing)
        });
        let added = added.unwrap_or_default();
        // An editor may be closed as soon as it has the status.
        if let Some(store) = job.db.shared().store() {
            store.flush();
            store
                .take_trouble()
                .iter()
                .for_each(|it| tracing::warn!("{it}"));
        }
        self.for_each(job, |it, index| {
            it.finish(added.get(index).cloned().unwrap_or_default())
        });
    }

    fn for_each(&mut self, job: &Job, step: impl Fn(&mut Update<'_>, usize)) {
        for (index, document) in job.documents.iter().enumerate() {
            let published = self.published.entry(document.uri.clone()).or_default();
            let mut update = Update::new(job, document, published, &self.outgoing);
            unless_cancelled(|| step(&mut update, index));
        }
    }
}

/// Cancellation unwinds to here, and a newer job is then on its way.
fn unless_cancelled<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}
