//! What Ambit adds to LSP. `docs/editors.md` describes it for the authors of clients.

use std::path::Path;

use ambit_ide::{self as ide, Copies, FileView, PlacedFunction, Severity, Tally};
use serde::{Deserialize, Serialize};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::notification::Notification;
use tower_lsp_server::ls_types::{
    Diagnostic, TextDocumentIdentifier, TextDocumentPositionParams, Uri,
};

use super::backend::Backend;
use crate::output::{FileResult, html, merged};

#[derive(Serialize, Deserialize)]
pub struct Status {
    pub uri: Uri,
    pub version: i32,
    pub checks: usize,
    pub proved: usize,
    pub errors: usize,
    pub warnings: usize,
    /// Messages about input that was not understood.
    pub problems: usize,
    /// Functions that are partial or skipped.
    pub incomplete: usize,
}

#[derive(Serialize)]
pub struct Explanation {
    verdict: &'static str,
    diagnostic: Diagnostic,
}

impl Status {
    pub fn new(uri: Uri, version: i32, functions: &[PlacedFunction]) -> Status {
        let tally: Tally = functions.iter().map(|it| it.report.tally).sum();
        let incomplete = functions
            .iter()
            .filter(|it| it.report.status != ide::Status::Analyzed);
        let (checks, proved, incomplete) = (tally.all(), tally.proved(), incomplete.count());
        Status {
            uri,
            version,
            checks,
            proved,
            errors: 0,
            warnings: 0,
            problems: 0,
            incomplete,
        }
    }

    pub fn count<'a>(&mut self, shown: impl Iterator<Item = &'a ide::Diagnostic>) {
        for diagnostic in shown {
            self.errors += usize::from(diagnostic.severity == Severity::Error);
            self.warnings += usize::from(diagnostic.severity == Severity::Warning);
            self.problems += usize::from(diagnostic.code == "input");
        }
    }
}

impl Notification for Status {
    type Params = Status;
    const METHOD: &'static str = "ambit/status";
}

impl Backend {
    pub async fn explain(&self, params: TextDocumentPositionParams) -> Result<Option<Explanation>> {
        let uri = params.text_document.uri;
        self.ask(uri.clone(), move |file, convert| {
            let (verdict, diagnostic) = file.explain(convert.offset(params.position))?;
            Some(Explanation {
                verdict: verdict.name(),
                diagnostic: convert.whole_diagnostic(diagnostic, &uri),
            })
        })
        .await
    }

    pub async fn report(&self, document: TextDocumentIdentifier) -> Result<Option<String>> {
        self.ask(document.uri, |file, _| {
            let folder = file.path().parent().unwrap_or(Path::new(""));
            let result = |view: FileView<'_>| {
                let details = (0..view.function_spans().count()).map(|it| view.details(it, true));
                let name = view.path().strip_prefix(folder).unwrap_or(view.path());
                FileResult::new(name, view, details.collect())
            };
            let included = file.included(Copies::All).filter(|_| !file.is_included());
            html::report(&merged(
                [file].into_iter().chain(included).map(result).collect(),
            ))
            .ok()
        })
        .await
    }
}
