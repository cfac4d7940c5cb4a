//! What the server tells of a project's settings and flags, and the fix for a header that is not found.

use std::path::{Path, PathBuf};

use ambit_workspace::{Configurator, MissingFolder};
use serde_json::{Value, json};
use tokio::sync::oneshot;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{
    CodeAction, CodeActionKind, Command, Diagnostic, MessageType, TextDocumentIdentifier, Uri,
};

use super::backend::Backend;
use super::convert;
use super::engine::Message;

/// Its arguments are a document, a header, and one of the folders that have it.
pub const ADD_FOLDER: &str = "ambit.addFolder";
/// More folders with one header are no help.
const MOST_OFFERED: usize = 4;

impl Backend {
    /// `ambit/settings`.
    pub async fn settings(&self, document: TextDocumentIdentifier) -> Result<Value> {
        let path = convert::path(&document.uri);
        let all = self
            .with_configurator(move |it| it.settings_in_force(&path))
            .await?;
        Ok(all
            .into_iter()
            .map(|(key, value, file)| (key, json!({ "value": value, "file": file })))
            .collect())
    }

    /// For the diagnostics of a document at the cursor.
    pub(super) async fn folder_actions(
        &self,
        uri: &Uri,
        diagnostics: &[Diagnostic],
    ) -> Result<Vec<CodeAction>> {
        let mut actions = Vec::new();
        for diagnostic in diagnostics {
            let header = diagnostic
                .message
                .split_once("header `")
                .and_then(|it| it.1.split_once("` not found"));
            let Some((header, _)) = header else { continue };
            for MissingFolder { folder, .. } in self
                .missing_folders(uri, header)
                .await?
                .into_iter()
                .take(MOST_OFFERED)
            {
                let title = format!("Add `-I{}` to compile_flags.txt", folder.display());
                let command = Command::new(
                    title.clone(),
                    ADD_FOLDER.to_owned(),
                    Some(vec![json!(uri), json!(header), json!(folder)]),
                );
                actions.push(CodeAction {
                    title,
                    kind: Some(CodeActionKind::QUICKFIX),
                    diagnostics: Some(vec![diagnostic.clone()]),
                    command: Some(command),
                    ..CodeAction::default()
                });
            }
        }
        Ok(actions)
    }

    /// The server writes the file itself, since it would not see an edit that the user has yet to save.
    pub(super) async fn add_folder(&self, arguments: Vec<Value>) -> Result<()> {
        let refusal = || {
            Error::invalid_params(format!(
                "`{ADD_FOLDER}` takes the arguments that a code action gives it"
            ))
        };
        let (uri, header, folder): (Uri, String, PathBuf) =
            serde_json::from_value(arguments.into()).map_err(|_| refusal())?;
        let chosen = self
            .missing_folders(&uri, &header)
            .await?
            .into_iter()
            .find(|it| it.folder == folder)
            .ok_or_else(refusal)?;
        match chosen.add() {
            Ok(()) => self.send(Message::DiskChanged(Vec::from_iter(Uri::from_file_path(
                &chosen.file,
            )))),
            Err(cause) => {
                self.client
                    .show_message(MessageType::WARNING, format!("Ambit: {cause}"))
                    .await
            }
        }
        Ok(())
    }

    async fn missing_folders(&self, uri: &Uri, header: &str) -> Result<Vec<MissingFolder>> {
        let (path, header) = (convert::path(uri), header.to_owned());
        let workspace = self
            .folders
            .get()
            .into_iter()
            .flatten()
            .find(|it| path.starts_with(it))
            .cloned();
        self.with_configurator(move |it| it.missing_folders(&path, &header, workspace.as_deref()))
            .await
    }

    async fn with_configurator<T: Send + 'static>(
        &self,
        question: impl FnOnce(&Configurator) -> T + Send + 'static,
    ) -> Result<T> {
        let (reply, answer) = oneshot::channel();
        self.send(Message::Consult(Box::new(|it| {
            _ = reply.send(question(it))
        })));
        answer.await.map_err(|_| Error::internal_error())
    }
}

/// Whether something that has appeared or gone may be a folder of headers, and is not what a build or git writes.
pub fn may_hold_headers(path: &Path) -> bool {
    !path.iter().any(|it| it == ".git") && (path.is_dir() || path.extension().is_none())
}
