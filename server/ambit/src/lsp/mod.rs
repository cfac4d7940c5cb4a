//! The language server.
//!
//! Handlers only pass messages on, before their first `await`, so edits stay in order. The
//! [`engine`] thread owns the database and applies them. [`requests`] and the [`jobs`] run on
//! snapshots in other threads, and the next edit cancels them.

mod actions;
mod annotations;
mod backend;
mod capabilities;
mod configuration;
mod convert;
mod debounce;
mod document;
mod engine;
mod extensions;
mod included;
mod jobs;
mod kept;
mod lifetime;
mod outgoing;
mod publisher;
mod requests;
mod slices;
mod spellings;
mod transport;

use std::process::ExitCode;

use anyhow::Result;
use backend::Backend;
use tower_lsp_server::{LspService, Server};

pub fn serve(cache: crate::cache::Cache) -> Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .build()?;
    runtime.block_on(async {
        let (service, socket) = LspService::build(|client| Backend::new(client, cache))
            .custom_method("ambit/explain", Backend::explain)
            .custom_method("ambit/report", Backend::report)
            .custom_method("ambit/slice", Backend::slice)
            .custom_method("ambit/settings", Backend::settings)
            .custom_method(actions::METHOD, Backend::actions)
            .finish();
        // With no limit, a slow request never holds back the edit that would cancel it.
        Server::new(
            transport::valid_input(),
            transport::Output::default(),
            socket,
        )
        .concurrency_level(1 << 16)
        .serve(service)
        .await;
    });
    runtime.shutdown_background();
    Ok(ExitCode::from(lifetime::exit_code()))
}

/// Starts a thread without which the server is of no use. If it fails, the editor must see a crash.
fn spawn_vital(work: impl FnOnce() + Send + 'static) {
    std::thread::spawn(move || {
        if std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).is_err() {
            std::process::exit(2);
        }
    });
}
