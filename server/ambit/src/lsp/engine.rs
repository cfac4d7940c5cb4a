//! The thread that owns the database and the open documents.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};

use ambit_ide::SourceText;
use ambit_workspace::{
    Configurator, Database, Mistake, Program, Settings, Unit, identity, root_of,
};
use indexmap::IndexSet;
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::{
    DidChangeTextDocumentParams, PublishDiagnosticsParams, TextDocumentItem, Uri,
};

use super::capabilities::Capabilities;
use super::convert;
use super::document::Document;
use super::jobs::{self, Job, Task};
use super::kept::KeptReports;
use super::outgoing::Outgoing;
use super::requests::{Requests, Snapshot};
use crate::cache::Cache;
use crate::output::FileResult;

/// Hands a request to some thread, with a snapshot unless its document is not open.
pub type Dispatch = Box<dyn FnOnce(Option<Snapshot>, &Requests, &mpsc::Sender<Task>) + Send>;

pub enum Message {
    Configure(Vec<(String, toml::Value)>),
    Open(TextDocumentItem),
    Change(DidChangeTextDocumentParams),
    Close(Uri),
    /// These files have, and others may have.
    DiskChanged(Vec<Uri>),
    Ask(Uri, Dispatch),
    Consult(Box<dyn FnOnce(&Configurator) + Send>),
}

/// Bytes for per-point results: enough for the functions on a screen. The others come from the store. Without one they are
/// made again, and so get more room.
const CACHE_CAPACITY: usize = 4 << 20;

pub fn start(
    client: Arc<Capabilities>,
    outgoing: UnboundedSender<Outgoing>,
    cache: Cache,
) -> mpsc::Sender<Message> {
    let (sender, messages) = mpsc::channel();
    super::spawn_vital(move || {
        let mut engine = Engine {
            db: Database::default(),
            configurator: Configurator::default(),
            client,
            is_stale: false,
            generation: 0,
            documents: Vec::new(),
            units: HashMap::new(),
            programs: HashMap::new(),
            requests: Requests::new(outgoing.clone()),
            asked: Vec::new(),
            mistakes: BTreeSet::new(),
            jobs: jobs::start(outgoing.clone()),
            outgoing,
        };
        let store = cache.open();
        engine.db.set_cache_capacity(if store.is_some() {
            CACHE_CAPACITY
        } else {
            6 * CACHE_CAPACITY
        });
        store.into_iter().for_each(|it| engine.db.attach(it));
        engine.configurator.overrides.distrusts_project = engine.client.experimental.untrusted;
        while let Ok(first) = messages.recv() {
            // A burst of edits is analyzed once, after the last of them.
            let burst = std::iter::once(first).chain(messages.try_iter());
            if burst.fold(false, |changed, message| engine.handle(message) | changed) {
                engine.generation += 1;
                engine.reload();
                engine.publish();
            }
            engine.dispatch();
        }
    });
    sender
}

struct Engine {
    db: Database,
    configurator: Configurator,
    client: Arc<Capabilities>,
    /// Whether files or settings may have changed since they were read.
    is_stale: bool,
    generation: u64,
    /// The one that was last touched comes first.
    documents: Vec<Document>,
    /// Of closed documents too, since salsa never frees an input.
    units: HashMap<PathBuf, Unit>,
    programs: HashMap<Vec<Unit>, Program>,
    requests: Requests,
    /// The requests of the present burst of messages.
    asked: Vec<(Uri, Dispatch)>,
    /// What has been published of the files of settings.
    mistakes: BTreeSet<Mistake>,
    jobs: mpsc::Sender<Task>,
    outgoing: UnboundedSender<Outgoing>,
}

impl Engine {
    /// Says whether diagnostics may have changed.
    fn handle(&mut self, message: Message) -> bool {
        match message {
            Message::Ask(uri, question) => {
                self.asked.push((uri, question));
                return false;
            }
            Message::Consult(question) => {
                question(&self.configurator);
                return false;
            }
            Message::Configure(settings) => self.configure(settings),
            Message::Open(item) => self.open(item),
            Message::Change(params) => self.change(params),
            Message::Close(uri) => self.close(&uri),
            Message::DiskChanged(uris) => {
                for path in uris.iter().map(convert::path) {
                    self.db.invalidate(&path);
                    self.configurator.invalidate(&path);
                }
                self.is_stale = true;
            }
        }
        true
    }

    fn dispatch(&mut self) {
        for (uri, dispatch) in std::mem::take(&mut self.asked) {
            let document = self.current().find(|it| it.uri == uri).cloned();
            let snapshot = document.map(|document| Snapshot {
                db: self.db.clone(),
                document,
                generation: self.generation,
            });
            dispatch(snapshot, &self.requests, &self.jobs);
        }
    }

    /// Of a file that is open under two names, the text that was last touched counts.
    fn current(&self) -> impl Iterator<Item = &Document> {
        self.documents.iter().filter(|own| {
            let first = self.documents.iter().find(|it| it.unit == own.unit);
            first.is_some_and(|it| it.uri == own.uri || it.text == own.text)
        })
    }

    fn configure(&mut self, mut settings: Vec<(String, toml::Value)>) {
        settings.retain(|(key, value)| {
            let problem = Settings::default().set(key, value).err();
            problem
                .map(|problem| _ = self.outgoing.send(Outgoing::Complaint(problem)))
                .is_none()
        });
        self.configurator.overrides.settings = settings;
        self.is_stale = true;
    }

    fn open(&mut self, item: TextDocumentItem) {
        self.take(&item.uri);
        if item.language_id == "cpp" && looks_like_cpp(&item.text) {
            return;
        }
        let (path, text) = (
            convert::path(&item.uri),
            Arc::new(SourceText::new(item.text)),
        );
        self.db.set_root(root_of(path.parent().unwrap_or(&path)));
        let unit = self.unit(&path);
        self.db.start_editing(unit);
        self.db.set_text(&path, Some(Arc::clone(&text)));
        let (alone, version, progress) = (self.program(vec![unit]), item.version, Arc::default());
        self.documents.insert(
            0,
            Document {
                client: Arc::clone(&self.client),
                uri: item.uri,
                unit,
                alone,
                project: None,
                progress,
                version,
                focus: None,
                debouncer: Arc::default(),
                kept: Arc::new(KeptReports::opened(version)),
                path,
                text,
            },
        );
        self.is_stale = true;
    }

    fn unit(&mut self, path: &Path) -> Unit {
        *self
            .units
            .entry(identity(path))
            .or_insert_with(|| self.db.add_unit(path, self.configurator.configure(path)))
    }

    fn program(&mut self, units: Vec<Unit>) -> Program {
        *self
            .programs
            .entry(units)
            .or_insert_with_key(|units| self.db.add_program(units.clone(), Vec::new()))
    }

    /// The program of the compile database that lists a document.
    fn project(&mut self, path: &Path, unit: Unit) -> Option<Program> {
        let files = self
            .configurator
            .project_files(path.parent()?)
            .ok()
            .filter(|it| it.len() > 1)?;
        let units = IndexSet::<Unit>::from_iter(files.iter().map(|file| self.unit(file)));
        units
            .contains(&unit)
            .then(|| self.program(Vec::from_iter(units)))
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(mut document) = self.take(&params.text_document.uri) else {
            return;
        };
        // Their positions are in the text as it was.
        self.asked.retain(|it| it.0 != document.uri);
        document.version = params.text_document.version;
        for change in params.content_changes {
            document.change(change);
        }
        self.db
            .set_text(&document.path, Some(Arc::clone(&document.text)));
        self.documents.insert(0, document);
    }

    fn close(&mut self, uri: &Uri) {
        let Some(closed) = self.take(uri) else { return };
        let other = self.documents.iter().find(|it| it.unit == closed.unit);
        self.db
            .set_text(&closed.path, other.map(|it| Arc::clone(&it.text)));
        if other.is_none() {
            self.db.release(closed.unit);
        }
    }

    fn reload(&mut self) {
        if !std::mem::take(&mut self.is_stale) {
            return;
        }
        self.db.refresh_from_disk();
        self.configurator.forget_files();
        self.publish_mistakes();
        for &unit in self.units.values() {
            let configuration = self.configurator.configure(unit.path(&self.db));
            self.db.configure(unit, configuration);
        }
        for index in 0..self.documents.len() {
            let (path, unit) = (
                self.documents[index].path.clone(),
                self.documents[index].unit,
            );
            let project = self.project(&path, unit);
            if std::mem::replace(&mut self.documents[index].project, project) != project {
                self.documents[index]
                    .progress
                    .has_joined
                    .store(false, Relaxed);
            }
        }
    }

    fn publish_mistakes(&mut self) {
        let now: BTreeSet<Mistake> = self
            .documents
            .iter()
            .flat_map(|it| self.configurator.mistakes(&it.path))
            .collect();
        let changed: BTreeSet<&PathBuf> = now
            .symmetric_difference(&self.mistakes)
            .map(|it| &it.file)
            .collect();
        for (file, uri) in changed
            .into_iter()
            .filter_map(|it| Some((it, Uri::from_file_path(it)?)))
        {
            let own: Vec<Mistake> = now.iter().filter(|it| it.file == *file).cloned().collect();
            let diagnostics = FileResult::of_mistakes(&own)
                .into_iter()
                .flat_map(|result| {
                    let converter = convert::Converter {
                        text: &result.text,
                        client: &self.client,
                        version: 0,
                    };
                    result
                        .diagnostics
                        .iter()
                        .map(|it| converter.diagnostic(it.clone(), &uri))
                        .collect::<Vec<_>>()
                });
            _ = self
                .outgoing
                .send(Outgoing::Diagnostics(PublishDiagnosticsParams::new(
                    uri.clone(),
                    diagnostics.collect(),
                    None,
                )));
        }
        self.mistakes = now;
    }

    fn publish(&self) {
        let documents = self.current().cloned().collect();
        _ = self.jobs.send(Task::Job(Job {
            db: self.db.clone(),
            documents,
        }));
    }

    fn take(&mut self, uri: &Uri) -> Option<Document> {
        Some(
            self.documents.remove(
                self.documents
                    .iter()
                    .position(|document| document.uri == *uri)?,
            ),
        )
    }
}

/// Editors take every `.h` file for C++, so its text must tell.
fn looks_like_cpp(text: &str) -> bool {
    const STARTS: [&str; 5] = ["class ", "namespace ", "template", "using ", "constexpr "];
    let is_cpp = |line: &str| {
        let code = line
            .split("//")
            .next()
            .and_then(|it| it.split("/*").next())
            .unwrap_or(line);
        STARTS.iter().any(|it| code.starts_with(it))
            || (code.contains("std::") && !code.trim_start().starts_with('*'))
    };
    // A header that asks which language reads it is meant for both.
    !text.contains("__cplusplus") && text.lines().any(is_cpp)
}
