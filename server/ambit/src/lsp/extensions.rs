//! What Ambit adds to LSP. `docs/editors.md` describes it for the authors of clients.

use std::path::Path;

use serde::{Deserialize, Serialize};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::notification::Notification;
use tower_lsp_server::ls_types::{
    Diagnostic, TextDocumentIdentifier, TextDocumentPositionParams, Uri,
};

use super::backend::Backend;
use crate::output::{FileResult, html};

#[derive(Serialize, Deserialize)]
pub struct Status {
    pub uri: Uri,
    pub version: i32,
    pub checks: usize,
    pub proved: usize,
}

#[derive(Serialize)]
pub struct Explanation {
    verdict: &'static str,
    diagnostic: Diagnostic,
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
                diagnostic: convert.diagnostic(diagnostic, &uri),
            })
        })
        .await
    }

    pub async fn report(&self, document: TextDocumentIdentifier) -> Result<Option<String>> {
        self.ask(document.uri, |file, _| {
            let name = Path::new(file.path().file_name()?);
            let details = (0..file.function_spans().count()).map(|it| file.details(it));
            html::report(&[FileResult::new(name, file, details.collect())]).ok()
        })
        .await
    }
}
