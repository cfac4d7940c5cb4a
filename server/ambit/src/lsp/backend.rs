//! The LSP handlers.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::time::Duration;

use ambit_ide::FileView;
use serde_json::{Value, json};
use tokio::sync::oneshot;
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::*;
use tower_lsp_server::{Client, LanguageServer};

use super::abilities::Abilities;
use super::convert::{self, Converter};
use super::engine::{self, Message};
use super::outgoing;
use super::publisher::Task;
use super::requests::{Patience, Reply, Requests, Snapshot};
use super::steady::{PAUSE, Steady};

pub struct Backend {
    client: Client,
    /// Both come with `initialize`, before which no other handler runs.
    engine: OnceLock<mpsc::Sender<Message>>,
    abilities: OnceLock<Arc<Abilities>>,
    /// How many have been set for the client to ask for hints again. Only the last one counts.
    reminders: Arc<AtomicUsize>,
    pub was_shut_down: Arc<AtomicBool>,
}

/// How long a request waits for its function to settle: less than a frame where the editor will ask
/// again, and else about as long as a user would.
const BRIEFLY: Patience = Patience { time: Duration::from_millis(8), can_refresh: true };
const LONGER: Patience = Patience { time: Duration::from_millis(400), can_refresh: false };

impl Backend {
    pub fn new(client: Client) -> Backend {
        Backend {
            client,
            engine: OnceLock::new(),
            abilities: OnceLock::new(),
            reminders: Arc::default(),
            was_shut_down: Arc::default(),
        }
    }

    fn send(&self, message: Message) {
        if let Some(engine) = self.engine.get() {
            _ = engine.send(message);
        }
    }

    /// Answers from the settled document as all earlier messages left it, or `None` if it is not open.
    pub(super) async fn ask<T: Send + 'static>(
        &self,
        uri: Uri,
        question: impl Fn(FileView<'_>, Converter<'_>) -> Option<T> + Send + Sync + 'static,
    ) -> Result<Option<T>> {
        self.dispatch(uri, |snapshot, reply, requests, _| {
            let question = move |file: FileView<'_>, convert: Converter<'_>, _: &Steady| {
                question(file, convert)
            };
            requests.settled(snapshot, question, reply)
        })
        .await
    }

    async fn dispatch<T: Send + 'static>(
        &self,
        uri: Uri,
        dispatch: impl FnOnce(Snapshot, Reply<T>, &Requests, &mpsc::Sender<Task>) + Send + 'static,
    ) -> Result<Option<T>> {
        let (reply, answer) = oneshot::channel();
        self.send(Message::Ask(
            uri,
            Box::new(|snapshot, requests, publisher| match snapshot {
                Some(snapshot) => dispatch(snapshot, reply, requests, publisher),
                None => _ = reply.send(None),
            }),
        ));
        answer.await.map_err(|_| Error::content_modified())
    }

    fn can(&self, ability: fn(&Abilities) -> bool) -> bool {
        self.abilities.get().is_some_and(|it| ability(it))
    }

    fn pull_settings(&self) {
        if let Some(engine) = self.engine.get().filter(|_| self.can(|it| it.has_settings)) {
            let (client, engine) = (self.client.clone(), engine.clone());
            tokio::spawn(async move {
                let item = ConfigurationItem { scope_uri: None, section: Some("ambit".into()) };
                if let Ok([section @ Value::Object(_)]) =
                    client.configuration(vec![item]).await.as_deref()
                {
                    _ = engine.send(Message::Configure(convert::settings(section)));
                }
            });
        }
    }
}

impl LanguageServer for Backend {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let abilities = self.abilities.get_or_init(|| Abilities::of(&params.capabilities).into());
        let outgoing = outgoing::start(self.client.clone(), Arc::clone(abilities));
        self.engine.get_or_init(|| engine::start(Arc::clone(abilities), outgoing));
        self.send(Message::Configure(convert::settings(
            &params.initialization_options.unwrap_or_default(),
        )));
        let sync = TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(TextDocumentSyncKind::INCREMENTAL),
            save: Some(TextDocumentSyncSaveOptions::Supported(true)),
            ..TextDocumentSyncOptions::default()
        };
        Ok(InitializeResult {
            capabilities: ServerCapabilities {
                position_encoding: abilities.encoding_kind(),
                text_document_sync: Some(sync.into()),
                hover_provider: Some(true.into()),
                inlay_hint_provider: Some(OneOf::Left(true)),
                code_lens_provider: Some(CodeLensOptions { resolve_provider: None }),
                code_action_provider: Some(CodeActionProviderCapability::Options(
                    CodeActionOptions {
                        code_action_kinds: Some(vec![
                            CodeActionKind::QUICKFIX,
                            CodeActionKind::REFACTOR_REWRITE,
                        ]),
                        resolve_provider: Some(true),
                        ..CodeActionOptions::default()
                    },
                )),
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
            let patterns =
                ["**/*.{h,c,inc,def}", "**/{ambit.toml,compile_commands.json,compile_flags.txt}"];
            let registration = Registration {
                id: "files".into(),
                method: "workspace/didChangeWatchedFiles".into(),
                register_options: Some(
                    json!({ "watchers": patterns.map(|it| json!({ "globPattern": it })) }),
                ),
            };
            let client = self.client.clone();
            tokio::spawn(async move { client.register_capability(vec![registration]).await });
        }
        self.pull_settings();
    }

    async fn shutdown(&self) -> Result<()> {
        self.was_shut_down.store(true, Ordering::Relaxed);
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

    async fn did_save(&self, _: DidSaveTextDocumentParams) {
        self.send(Message::DiskChanged);
    }

    async fn did_change_watched_files(&self, _: DidChangeWatchedFilesParams) {
        self.send(Message::DiskChanged);
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        match &params.settings["ambit"] {
            own @ Value::Object(_) => self.send(Message::Configure(convert::settings(own))),
            _ => self.pull_settings(),
        }
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let TextDocumentPositionParams { text_document, position } =
            params.text_document_position_params;
        let question = move |file: FileView<'_>, convert: Converter<'_>, _: &Steady| {
            Some(convert.hover(file.hover(convert.offset(position))?))
        };
        self.dispatch(text_document.uri, move |snapshot, reply, requests, _| {
            requests.promptly(snapshot, LONGER, question, reply)
        })
        .await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let CodeActionParams {
            text_document: TextDocumentIdentifier { uri }, range, context, ..
        } = params;
        self.ask(uri.clone(), move |file, convert| {
            let is_wanted = |action: &CodeAction| {
                let kind = action.kind.as_ref().map_or("", CodeActionKind::as_str);
                let is_under = |it: &CodeActionKind| {
                    format!("{kind}.").starts_with(&format!("{}.", it.as_str()))
                };
                context.only.as_ref().is_none_or(|only| only.iter().any(is_under))
            };
            let actions = file.actions(convert.span(range)).into_iter();
            Some(
                actions
                    .map(|it| convert.action(it, &uri, &context.diagnostics))
                    .filter(is_wanted)
                    .map(Into::into)
                    .collect(),
            )
        })
        .await
    }

    /// Not every client heeds an edit's version, so an outdated action loses its edit here.
    async fn code_action_resolve(&self, action: CodeAction) -> Result<CodeAction> {
        let made_for = action.data.clone().and_then(|it| serde_json::from_value(it).ok());
        let Some(VersionedTextDocumentIdentifier { uri, version }) = made_for else {
            return Ok(action);
        };
        let now = self
            .dispatch(uri, |snapshot, reply, _, _| _ = reply.send(Some(snapshot.document.version)));
        if now.await == Ok(Some(version)) {
            return Ok(action);
        }
        let message = "Ambit: the file has changed since this action was offered; ask for it again";
        self.client.show_message(MessageType::INFO, message).await;
        Ok(CodeAction { edit: None, ..action })
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        let question = |file: FileView<'_>, convert: Converter<'_>, _: &Steady| {
            Some(file.functions().iter().filter_map(|it| convert.lens(it)).collect())
        };
        self.dispatch(params.text_document.uri, move |snapshot, reply, requests, publisher| {
            match snapshot.document.is_short() {
                true => requests.settled(snapshot, question, reply),
                false => {
                    _ = publisher
                        .send(Task::Answer(Box::new(move || snapshot.reply(&question, reply))))
                }
            }
        })
        .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        let can_refresh = self.can(|it| it.refreshes_hints);
        let question = move |file: FileView<'_>, convert: Converter<'_>, steady: &Steady| {
            let within = convert.span(params.range);
            let (hints, is_held) = steady.hints(file, convert.version, within, can_refresh);
            let length = file.settings().hint_length;
            Some((is_held, hints.into_iter().map(|it| convert.hint(it, length)).collect()))
        };
        let answer =
            self.dispatch(params.text_document.uri, move |snapshot, reply, requests, _| {
                requests.promptly(
                    snapshot,
                    if can_refresh { BRIEFLY } else { LONGER },
                    question,
                    reply,
                )
            });
        let answer = answer.await;
        // An edit to another document cancels the question too, and no client asks again by itself.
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
