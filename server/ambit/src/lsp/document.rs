//! An open document.

use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use ambit_ide::{Copies, FileView, SourceText, Span, Stage};
use ambit_workspace::{Database, Program, Unit, identity};
use tower_lsp_server::ls_types::{TextDocumentContentChangeEvent, Uri};

use super::capabilities::Capabilities;
use super::convert::Converter;
use super::debounce::HintDebouncer;
use super::kept::KeptReports;

/// A document with no more lines settles sooner than anyone would notice.
const SHORT: u32 = 200;

#[derive(Clone)]
pub struct Document {
    pub client: Arc<Capabilities>,
    pub uri: Uri,
    pub path: PathBuf,
    pub unit: Unit,
    /// The program of this file alone, and that of its compile database.
    pub alone: Program,
    pub project: Option<Program>,
    pub text: Arc<SourceText>,
    pub version: i32,
    /// The lines that were last edited.
    pub focus: Option<Span>,
    pub progress: Arc<Progress>,
    pub debouncer: Arc<HintDebouncer>,
    pub kept: Arc<KeptReports>,
}

#[derive(Default)]
pub struct Progress {
    /// Whether all first passes have run once, alone and in the project, so that asking is cheap.
    pub is_summarized: AtomicBool,
    pub has_joined: AtomicBool,
    /// Whether the editor has been given hints that are not the settled ones.
    pub owes_hints: AtomicBool,
    /// The open file that includes this one, where this one is not understood without it.
    pub host: Mutex<Option<Host>>,
    /// The places of the reports that only the files which include it have.
    pub reported_by_includers: Mutex<Vec<Span>>,
}

pub type Host = (Program, Unit);

impl Document {
    /// The most that can be asked without waiting for other files to be read.
    pub fn program(&self) -> Program {
        self.project
            .filter(|_| self.progress.has_joined.load(Relaxed))
            .unwrap_or(self.alone)
    }

    pub fn view<'db>(&self, db: &'db Database, stage: Stage) -> FileView<'db> {
        let hosted = self.host().and_then(|host| self.view_in(db, host, stage));
        hosted.unwrap_or_else(|| FileView::new(db, self.program(), self.unit, stage))
    }

    pub fn host(&self) -> Option<Host> {
        *self.progress.host.lock().ok()?
    }

    /// `None` unless the host includes it exactly once.
    pub fn view_in<'db>(
        &self,
        db: &'db Database,
        host: Host,
        stage: Stage,
    ) -> Option<FileView<'db>> {
        let (own, all) = (
            identity(&self.path),
            FileView::new(db, host.0, host.1, stage),
        );
        let mut readings = all
            .included(Copies::All)
            .filter(|it| identity(it.path()) == own);
        readings.next().filter(|_| readings.next().is_none())
    }

    pub fn converter(&self) -> Converter<'_> {
        Converter {
            text: &self.text,
            client: &self.client,
            version: self.version,
        }
    }

    pub fn is_short(&self) -> bool {
        self.text.line_count() <= SHORT
    }

    pub fn change(&mut self, change: TextDocumentContentChangeEvent) {
        let span = change.range.map(|range| self.converter().span(range));
        let replaced = span.unwrap_or(Span::new(0, self.text.as_str().len()));
        let line = |offset: u32| self.text.line_span(self.text.line_of(offset));
        // A new line at the end of another leaves that one as it was.
        let is_below = replaced.start == replaced.end
            && replaced.end == line(replaced.end).end
            && change.text.starts_with(['\r', '\n']);
        let lines = match is_below {
            true => Span {
                start: replaced.end + 1,
                ..replaced
            },
            false => line(replaced.start).cover(line(replaced.end)),
        };
        let length = change.text.len() as u32;
        self.debouncer.edit(self.version, replaced, length, lines);
        let (changed, inserted) = difference(self.text.slice(replaced), &change.text);
        self.kept
            .edit(self.version, changed.offset_by(replaced.start), inserted);
        let end = (lines.end + length).saturating_sub(replaced.end - replaced.start);
        self.focus = span.map(|_| Span {
            start: lines.start.min(end),
            end,
        });
        self.text = Arc::new(self.text.edited(replaced, &change.text));
    }
}

/// What an edit really replaces, and by how many bytes. Some clients send all of the text each time.
fn difference(old: &str, new: &str) -> (Span, u32) {
    let before = old
        .bytes()
        .zip(new.bytes())
        .take_while(|it| it.0 == it.1)
        .count();
    let after = old.as_bytes()[before..]
        .iter()
        .rev()
        .zip(new.as_bytes()[before..].iter().rev())
        .take_while(|it| it.0 == it.1)
        .count();
    (
        Span::new(before, old.len() - after),
        (new.len() - after - before) as u32,
    )
}
