//! The thread that owns the database and the open documents.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, mpsc};

use ambit_ide::{FileView, SourceText, Span, Stage};
use ambit_workspace::{Configurator, Database, Program, STACK_SIZE, Settings, Unit};
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp_server::ls_types::{
    DidChangeTextDocumentParams, PublishDiagnosticsParams, TextDocumentItem, Uri,
};

use super::convert::{self, Converter};
use super::extensions::{Status, Wishes};
use super::publisher::{self, Job};
use super::steady::Steady;
use crate::positions::Encoding;

/// It is dropped without an answer where an edit cancels it.
pub type Question = Box<dyn FnOnce(Option<(FileView<'_>, Converter<'_>, &Steady)>) + Send>;

pub enum Message {
    Client(Encoding, Wishes),
    Configure(Vec<(String, toml::Value)>),
    Open(TextDocumentItem),
    Change(DidChangeTextDocumentParams),
    Close(Uri),
    DiskChanged,
    Ask(Uri, Question),
}

pub enum Outgoing {
    Diagnostics(PublishDiagnosticsParams),
    /// Hints or lenses have changed.
    Refresh,
    Status(Status),
    /// So many files of a project have been read, of so many.
    Progress(usize, usize),
    Complaint(String),
}

#[derive(Clone)]
pub struct Document {
    pub uri: Uri,
    pub unit: Unit,
    /// The program of this file alone, and that of its compile database.
    pub alone: Program,
    pub project: Option<Program>,
    /// Whether each of the two has been analyzed once, so that asking again is cheap.
    pub settled: Arc<[OnceLock<()>; 2]>,
    pub version: i32,
    /// Where it was last edited.
    pub focus: Option<u32>,
    steady: Arc<Steady>,
    path: PathBuf,
    text: Arc<SourceText>,
}

impl Document {
    /// The most that can be asked without waiting for a whole program.
    pub fn view<'db>(&self, db: &'db Database) -> FileView<'db> {
        match (self.project.filter(|_| self.settled[1].get().is_some()), self.settled[0].get()) {
            (Some(project), _) => FileView::new(db, project, self.unit, Stage::Settled),
            (None, Some(())) => FileView::new(db, self.alone, self.unit, Stage::Settled),
            (None, None) => FileView::new(db, self.alone, self.unit, Stage::Quick),
        }
    }
}

/// The tokens of all files of a project stay in memory. In a larger one, each file stands alone.
const LARGEST_PROJECT: usize = 500;
/// So that a hover need not wait for the hints of a large function.
const REQUEST_THREADS: usize = 2;

pub fn start(outgoing: UnboundedSender<Outgoing>) -> mpsc::Sender<Message> {
    let (sender, messages) = mpsc::channel();
    std::thread::spawn(move || {
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(REQUEST_THREADS).stack_size(STACK_SIZE);
        let mut engine = Engine {
            db: Database::default(),
            configurator: Configurator::default(),
            encoding: Encoding::default(),
            wishes: Wishes::default(),
            documents: Vec::new(),
            units: HashMap::new(),
            programs: HashMap::new(),
            requests: threads.build().expect("the system can start threads"),
            publisher: publisher::start(outgoing.clone()),
            outgoing,
        };
        while let Ok(first) = messages.recv() {
            // A burst of edits is analyzed once, after the last of them.
            let burst = std::iter::once(first).chain(messages.try_iter());
            if burst.fold(false, |changed, message| engine.handle(message) | changed) {
                engine.publish();
            }
        }
    });
    sender
}

struct Engine {
    db: Database,
    configurator: Configurator,
    encoding: Encoding,
    wishes: Wishes,
    /// The one that was last touched comes first.
    documents: Vec<Document>,
    /// Of closed documents too, since salsa never frees an input.
    units: HashMap<PathBuf, Unit>,
    programs: HashMap<Vec<Unit>, Program>,
    requests: rayon::ThreadPool,
    publisher: mpsc::Sender<Job>,
    outgoing: UnboundedSender<Outgoing>,
}

impl Engine {
    /// Says whether diagnostics may have changed.
    fn handle(&mut self, message: Message) -> bool {
        match message {
            Message::Ask(uri, question) => {
                self.ask(&uri, question);
                return false;
            }
            Message::Client(encoding, wishes) => (self.encoding, self.wishes) = (encoding, wishes),
            Message::Configure(settings) => self.configure(settings),
            Message::Open(item) => self.open(item),
            Message::Change(params) => self.change(params),
            Message::Close(uri) => self.close(&uri),
            Message::DiskChanged => self.reload(),
        }
        true
    }

    fn ask(&self, uri: &Uri, question: Question) {
        let Some(document) = self.documents.iter().find(|it| it.uri == *uri).cloned() else {
            return question(None);
        };
        let (db, encoding) = (self.db.clone(), self.encoding);
        self.requests.spawn(move || {
            _ = catch_unwind(AssertUnwindSafe(|| {
                let file = document.view(&db);
                question(Some((
                    file,
                    Converter { text: file.text(), encoding, version: document.version },
                    &document.steady,
                )));
            }));
        });
    }

    fn configure(&mut self, mut settings: Vec<(String, toml::Value)>) {
        settings.retain(|(key, value)| {
            let problem = Settings::default().set(key, value).err();
            problem.map(|problem| self.outgoing.send(Outgoing::Complaint(problem))).is_none()
        });
        self.configurator.overrides.settings = settings;
        self.reload();
    }

    fn open(&mut self, item: TextDocumentItem) {
        self.take(&item.uri);
        if item.language_id == "cpp" && looks_like_cpp(&item.text) {
            return;
        }
        let (path, text) = (convert::path(&item.uri), Arc::new(SourceText::new(item.text)));
        let unit = self.unit(&path);
        self.db.start_editing(unit);
        self.db.set_text(&path, Some(Arc::clone(&text)));
        let (alone, version, settled) = (self.program(vec![unit]), item.version, Arc::default());
        self.documents.insert(
            0,
            Document {
                uri: item.uri,
                unit,
                alone,
                project: None,
                settled,
                version,
                focus: None,
                steady: Arc::default(),
                path,
                text,
            },
        );
        self.reload();
    }

    fn unit(&mut self, path: &Path) -> Unit {
        let key = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        *self
            .units
            .entry(key)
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
            .filter(|it| (2..=LARGEST_PROJECT).contains(&it.len()))?;
        let mut units: Vec<Unit> = Vec::new();
        for member in files.iter().map(|file| self.unit(file)).collect::<Vec<_>>() {
            units.extend((!units.contains(&member)).then_some(member));
        }
        units.contains(&unit).then(|| self.program(units))
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(mut document) = self.take(&params.text_document.uri) else { return };
        for change in params.content_changes {
            let converter = Converter {
                text: &document.text,
                encoding: self.encoding,
                version: document.version,
            };
            let (span, old) =
                (change.range.map(|range| converter.span(range)), document.text.as_str());
            let replaced = span.unwrap_or(Span::new(0, old.len()));
            let line = |offset: u32| document.text.line_span(document.text.line_of(offset));
            // A new line at the end of another leaves that one as it was.
            let is_below = replaced.start == replaced.end
                && replaced.end == line(replaced.end).end
                && change.text.starts_with(['\r', '\n']);
            let lines = if is_below {
                Span { start: replaced.end + 1, ..replaced }
            } else {
                line(replaced.start).cover(line(replaced.end))
            };
            document.steady.edit(
                params.text_document.version,
                replaced,
                change.text.len() as u32,
                lines,
            );
            let text = match span.map(|span| span.range()) {
                Some(replaced) => {
                    [&old[..replaced.start], &change.text, &old[replaced.end..]].concat()
                }
                None => change.text,
            };
            (document.text, document.focus) =
                (Arc::new(SourceText::new(text)), span.map(|span| span.start));
        }
        document.version = params.text_document.version;
        self.db.set_text(&document.path, Some(Arc::clone(&document.text)));
        self.documents.insert(0, document);
    }

    fn close(&mut self, uri: &Uri) {
        if let Some(document) = self.take(uri) {
            self.db.set_text(&document.path, None);
            self.db.release(document.unit);
        }
    }

    fn reload(&mut self) {
        self.db.refresh_from_disk();
        self.configurator.forget_files();
        for &unit in self.units.values() {
            let configuration = self.configurator.configure(unit.path(&self.db));
            self.db.configure(unit, configuration);
        }
        for index in 0..self.documents.len() {
            let (path, unit) = (self.documents[index].path.clone(), self.documents[index].unit);
            let project = self.project(&path, unit);
            if std::mem::replace(&mut self.documents[index].project, project) != project {
                self.documents[index].settled = Arc::default();
            }
        }
    }

    fn publish(&self) {
        _ = self.publisher.send(Job {
            db: self.db.clone(),
            documents: self.documents.clone(),
            encoding: self.encoding,
            wishes: self.wishes.clone(),
        });
    }

    fn take(&mut self, uri: &Uri) -> Option<Document> {
        Some(
            self.documents.remove(self.documents.iter().position(|document| document.uri == *uri)?),
        )
    }
}

/// Editors take every `.h` file for C++, so its text must tell.
fn looks_like_cpp(text: &str) -> bool {
    const STARTS: [&str; 5] = ["class ", "namespace ", "template", "using ", "constexpr "];
    text.lines().any(|line| STARTS.iter().any(|it| line.starts_with(it)) || line.contains("std::"))
}
