//! The LSP handlers.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

use ambit_ide::FileView;
use serde_json::{Value, json};
use tokio::sync::oneshot;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{FileChangeType, FileEvent, WatchKind, *};
use tower_lsp_server::{Client, LanguageServer};

use super::capabilities::Capabilities;
use super::convert::{self, Converter};
use super::debounce::{HintDebouncer, PAUSE};
use super::engine::{self, Message};
use super::jobs::Task;
use super::requests::{Moment, Patience, Reply, Requests, Snapshot};
use super::{actions, annotations, lifetime, outgoing};
use crate::cache::Cache;

pub struct Backend {
    pub(super) client: Client,
    cache: Cache,
    /// These come with `initialize`, before which no other handler runs.
    engine: OnceLock<mpsc::Sender<Message>>,
    capabilities: OnceLock<Arc<Capabilities>>,
    first_settings: OnceLock<Vec<(String, toml::Value)>>,
    /// Those of the workspace.
    pub(super) folders: OnceLock<Vec<std::path::PathBuf>>,
    /// How many have been set for the client to ask for hints again. Only the last one counts.
    reminders: Arc<AtomicUsize>,
}

/// The endings of the files that may be included.
const WATCHED: [&str; 11] = [
    "h", "c", "inc", "def", "inl", "in", "i", "x", "tbl", "tpl", "gen",
];
/// How long a request waits for its function to settle: less than a frame where the editor will ask
/// again, and else about as long as a user would.
const BRIEFLY: Patience = Patience {
    time: Duration::from_millis(8),
    can_refresh: true,
};
const LONGER: Patience = Patience {
    time: Duration::from_millis(400),
    can_refresh: false,
};

impl Backend {
    pub fn new(client: Client, cache: Cache) -> Backend {
        Backend {
            client,
            cache,
            engine: OnceLock::new(),
            capabilities: OnceLock::new(),
            reminders: Arc::default(),
            first_settings: OnceLock::new(),
            folders: OnceLock::new(),
        }
    }

    pub(super) fn send(&self, message: Message) {
        if let Some(engine) = self.engine.get() {
            _ = engine.send(message);
        }
    }

    /// Answers from the settled document as all earlier messages left it, or `None` if it is not open.
    pub(super) async fn ask<T: Send + 'static>(
        &self,
        uri: Uri,
        question: impl Fn(FileView<'_>, Converter<'_>) -> Option<T> + Clone + Send + Sync + 'static,
    ) -> Result<Option<T>> {
        self.dispatch(uri, |snapshot, reply, requests, _| {
            let question = move |file: FileView<'_>, convert: Converter<'_>, _: &HintDebouncer| {
                question(file, convert)
            };
            requests.settled(snapshot, question, reply)
        })
        .await
    }

    /// Any change cancels all work, so it asks again for as long as the document's own text stays.
    pub(super) async fn dispatch<T: Send + 'static>(
        &self,
        uri: Uri,
        dispatch: impl FnOnce(Snapshot, Reply<T>, &Requests, &mpsc::Sender<Task>)
        + Clone
        + Send
        + 'static,
    ) -> Result<Option<T>> {
        let mut tried: Option<Moment> = None;
        loop {
            let ((reply, answer), dispatch) = (oneshot::channel(), dispatch.clone());
            let (started, start) = oneshot::channel();
            let ask = move |snapshot: Option<Snapshot>, requests: &_, jobs: &_| match snapshot {
                Some(snapshot) if tried.is_none_or(|it| it.is_worth_retrying_at(&snapshot)) => {
                    _ = started.send(Moment::of(&snapshot));
                    dispatch(snapshot, reply, requests, jobs)
                }
                Some(_) => {}
                None => _ = reply.send(None),
            };
            self.send(Message::Ask(uri.clone(), Box::new(ask)));
            match answer.await {
                Ok(answer) => return Ok(answer),
                Err(_) => tried = Some(start.await.map_err(|_| Error::content_modified())?),
            }
        }
    }

    pub(super) fn can(&self, capability: fn(&Capabilities) -> bool) -> bool {
        self.capabilities.get().is_some_and(|it| capability(it))
    }

    fn pull_settings(&self) {
        if let Some(engine) = self.engine.get().filter(|_| self.can(|it| it.has_settings)) {
            let (client, engine) = (self.client.clone(), engine.clone());
            let first = self.first_settings.get().cloned().unwrap_or_default();
            tokio::spawn(async move {
                let item = ConfigurationItem {
                    scope_uri: None,
                    section: Some("ambit".into()),
                };
                if let Ok([section @ Value::Object(_)]) =
                    client.configuration(vec![item]).await.as_deref()
                {
                    _ = engine.send(Message::Configure(over(first, section)));
                }
            });
        }
    }
}

/// The settings that a client has sent, and those of `initializationOptions` that they do not name.
fn over(mut first: Vec<(String, toml::Value)>, sent: &Value) -> Vec<(String, toml::Value)> {
    let sent = convert::settings(sent);
    first.retain(|it| sent.iter().all(|new| new.0 != it.0));
    [first, sent].concat()
}

impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let capabilities = self
            .capabilities
            .get_or_init(|| Capabilities::of(&params.capabilities).into());
        #[expect(deprecated, reason = "many clients send only this")]
        let root = params.root_uri.iter();
        let folders = params
            .workspace_folders
            .iter()
            .flatten()
            .map(|it| &it.uri)
            .chain(root);
        self.folders
            .get_or_init(|| folders.map(convert::path).collect());
        let outgoing = outgoing::start(self.client.clone(), Arc::clone(capabilities));
        self.engine
            .get_or_init(|| engine::start(Arc::clone(capabilities), outgoing, self.cache.clone()));
        let settings = convert::settings(&params.initialization_options.unwrap_or_default());
        self.send(Message::Configure(
            self.first_settings.get_or_init(|| settings).clone(),
        ));
        params.process_id.into_iter().for_each(lifetime::watch);
        let sync = TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(TextDocumentSyncKind::INCREMENTAL),
            save: Some(TextDocumentSyncSaveOptions::Supported(true)),
            ..TextDocumentSyncOptions::default()
        };
        Ok(InitializeResult {
            capabilities: ServerCapabilities {
                position_encoding: capabilities.encoding_kind(),
                text_document_sync: Some(sync.into()),
                hover_provider: Some(true.into()),
                completion_provider: Some(annotations::completion_provider()),
                semantic_tokens_provider: Some(annotations::token_provider()),
                inlay_hint_provider: Some(OneOf::Left(true)),
                code_lens_provider: Some(CodeLensOptions {
                    resolve_provider: None,
                }),
                code_action_provider: Some(actions::provider(capabilities)),
                execute_command_provider: Some(actions::commands(capabilities)),
                ..ServerCapabilities::default()
            },
            server_info: Some(ServerInfo {
                name: "ambit".into(),
                version: Some(env!("CARGO_PKG_VERSION").into()),
            }),
            ..InitializeResult::default()
        })
    }

    async fn initialized(&self, _: InitializedParams) {
        if self.can(|it| it.watches_files) {
            let patterns = [
                format!("**/*.{{{}}}", WATCHED.join(",")),
                "**/{ambit.toml,compile_commands.json,compile_flags.txt}".to_owned(),
            ];
            let mut watchers = Vec::from(patterns.map(|it| json!({ "globPattern": it })));
            // A folder that is moved is one event, with none for its files.
            watchers.push(
                json!({ "globPattern": "**/*", "kind": WatchKind::Create | WatchKind::Delete }),
            );
            let registration = Registration {
                id: "files".into(),
                method: "workspace/didChangeWatchedFiles".into(),
                register_options: Some(json!({ "watchers": watchers })),
            };
            let client = self.client.clone();
            tokio::spawn(async move { client.register_capability(vec![registration]).await });
        }
        self.pull_settings();
    }

    async fn shutdown(&self) -> Result<()> {
        lifetime::note_shutdown();
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        self.send(Message::Open(params.text_document));
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        self.send(Message::Change(params));
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.send(Message::Close(params.text_document.uri));
    }

    async fn did_save(&self, params: DidSaveTextDocumentParams) {
        self.send(Message::DiskChanged(vec![params.text_document.uri]));
    }

    async fn did_change_watched_files(&self, params: DidChangeWatchedFilesParams) {
        let matters = |it: &FileEvent| {
            let path = convert::path(&it.uri);
            let is_read = WATCHED
                .iter()
                .chain(&["toml", "json", "txt", "rsp"])
                .any(|it| path.extension() == Some(it.as_ref()));
            it.typ == FileChangeType::CHANGED
                || is_read
                || super::configuration::may_hold_headers(&path)
        };
        if params.changes.is_empty() || params.changes.iter().any(matters) {
            self.send(Message::DiskChanged(
                params.changes.into_iter().map(|it| it.uri).collect(),
            ));
        }
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        match &params.settings["ambit"] {
            own @ Value::Object(_) => {
                let first = self.first_settings.get().cloned().unwrap_or_default();
                self.send(Message::Configure(over(first, own)))
            }
            _ => self.pull_settings(),
        }
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let TextDocumentPositionParams {
            text_document,
            position,
        } = params.text_document_position_params;
        let question = move |file: FileView<'_>, convert: Converter<'_>, _: &HintDebouncer| {
            Some(convert.hover(file.hover(convert.offset(position))?))
        };
        self.dispatch(text_document.uri, move |snapshot, reply, requests, _| {
            requests.promptly(snapshot, LONGER, question, reply)
        })
        .await
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        self.complete(params.text_document_position).await
    }

    async fn semantic_tokens_full(
        &self,
        params: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        self.tokens(params.text_document.uri).await
    }

    async fn code_action_resolve(&self, action: CodeAction) -> Result<CodeAction> {
        Ok(self.unless_outdated(action).await)
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        match params.command.as_str() {
            super::configuration::ADD_FOLDER => self.add_folder(params.arguments).await,
            _ => self.apply(params).await,
        }
        .map(|()| None)
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.dispatch(
            params.text_document.uri,
            move |snapshot, reply, requests, jobs| {
                let (progress, uri) = (
                    Arc::clone(&snapshot.document.progress),
                    snapshot.document.uri.clone(),
                );
                let question =
                    move |file: FileView<'_>, convert: Converter<'_>, _: &HintDebouncer| {
                        // A count of proofs must not stand above a report that it does not know of.
                        let foreign = progress.reported_by_includers.lock().ok()?.clone();
                        let functions = file.function_spans().enumerate();
                        let own = functions
                            .filter(|(_, span)| !foreign.iter().any(|it| it.overlaps(*span)));
                        let lenses =
                            ambit_ide::lenses(&Vec::from_iter(own.map(|it| file.function(it.0))));
                        Some(
                            lenses
                                .into_iter()
                                .map(|it| convert.lens(it, &uri))
                                .collect(),
                        )
                    };
                match snapshot.document.is_short() {
                    true => requests.settled(snapshot, question, reply),
                    false => {
                        _ = jobs.send(Task::Answer(Box::new(move || {
                            snapshot.reply(&question, reply)
                        })))
                    }
                }
            },
        )
        .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        let can_refresh = self.can(|it| it.refreshes_hints);
        let question =
            move |file: FileView<'_>, convert: Converter<'_>, debouncer: &HintDebouncer| {
                let within = convert.span(params.range);
                let (hints, is_held) = debouncer.hints(file, convert.version, within, can_refresh);
                let length = file.settings().hint_length;
                Some((
                    is_held,
                    hints
                        .into_iter()
                        .map(|it| convert.hint(it, length))
                        .collect(),
                ))
            };
        let answer = self.dispatch(
            params.text_document.uri,
            move |snapshot, reply, requests, _| {
                // The analysis of a file that has just been opened starts with what is in view.
                snapshot
                    .document
                    .debouncer
                    .view(snapshot.document.converter().span(params.range));
                requests.promptly(
                    snapshot,
                    if can_refresh { BRIEFLY } else { LONGER },
                    question,
                    reply,
                )
            },
        );
        let answer = answer.await;
        // Held hints must give way in time, and not every client asks again after a failure.
        if can_refresh && matches!(answer, Err(_) | Ok(Some((true, _)))) {
            let (client, latest) = (self.client.clone(), Arc::clone(&self.reminders));
            let own = latest.fetch_add(1, Ordering::Relaxed) + 1;
            tokio::spawn(async move {
                tokio::time::sleep(PAUSE).await;
                if latest.load(Ordering::Relaxed) == own {
                    _ = client.inlay_hint_refresh().await;
                }
            });
        }
        Ok(answer?.map(|(_, hints)| hints))
    }
}
