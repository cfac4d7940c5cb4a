//! What the server tells the client unasked.

use std::collections::HashSet;
use std::sync::Arc;

use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tower_lsp_server::Client;
use tower_lsp_server::ls_types::*;

use super::capabilities::Capabilities;
use super::extensions::Status;

pub enum Outgoing {
    Diagnostics(PublishDiagnosticsParams),
    NewHints,
    NewLenses,
    Status(Status),
    /// So many files of a project have been read, of so many.
    Progress(usize, usize),
    Complaint(String),
    /// It is shown only the first time.
    Note(&'static str),
}

/// Nothing here waits for the client's answer, so a slow one holds no diagnostics back.
pub fn start(client: Client, capabilities: Arc<Capabilities>) -> UnboundedSender<Outgoing> {
    let ((sender, mut messages), (progress, counts)) = (unbounded_channel(), unbounded_channel());
    if capabilities.shows_progress {
        tokio::spawn(report_progress(client.clone(), counts));
    }
    tokio::spawn(async move {
        let mut noted = HashSet::new();
        while let Some(message) = messages.recv().await {
            let client = client.clone();
            match message {
                Outgoing::Diagnostics(it) => {
                    client
                        .publish_diagnostics(it.uri, it.diagnostics, it.version)
                        .await
                }
                Outgoing::Complaint(text) => {
                    client
                        .show_message(MessageType::WARNING, format!("Ambit: {text}"))
                        .await
                }
                Outgoing::Note(text) if noted.insert(text) => {
                    client
                        .show_message(MessageType::INFO, format!("Ambit: {text}"))
                        .await
                }
                Outgoing::Status(status) => client.send_notification::<Status>(status).await,
                Outgoing::Progress(done, all) => _ = progress.send((done, all)),
                Outgoing::NewLenses if capabilities.refreshes_lenses => {
                    tokio::spawn(async move { client.code_lens_refresh().await });
                }
                Outgoing::NewHints if capabilities.refreshes_hints => {
                    tokio::spawn(async move { client.inlay_hint_refresh().await });
                }
                Outgoing::NewLenses | Outgoing::NewHints | Outgoing::Note(_) => {}
            }
        }
    });
    sender
}

async fn report_progress(client: Client, mut counts: UnboundedReceiver<(usize, usize)>) {
    let (mut runs, mut token) = (0, None);
    while let Some((done, all)) = counts.recv().await {
        let (message, percentage) = (
            Some(format!("{done}/{all} files")),
            Some((100 * done / all) as u32),
        );
        let progress = match done {
            0 => {
                runs += 1;
                let new = NumberOrString::String(format!("ambit/project/{runs}"));
                let params = WorkDoneProgressCreateParams { token: new.clone() };
                token = client
                    .send_request::<request::WorkDoneProgressCreate>(params)
                    .await
                    .ok()
                    .map(|()| new);
                let title = "Ambit: reading the project".into();
                WorkDoneProgress::Begin(WorkDoneProgressBegin {
                    title,
                    cancellable: None,
                    message,
                    percentage,
                })
            }
            _ if done < all => WorkDoneProgress::Report(WorkDoneProgressReport {
                cancellable: None,
                message,
                percentage,
            }),
            _ => WorkDoneProgress::End(WorkDoneProgressEnd { message }),
        };
        if let Some(token) = token.clone() {
            let value = ProgressParamsValue::WorkDone(progress);
            client
                .send_notification::<notification::Progress>(ProgressParams { token, value })
                .await;
        }
    }
}
