//! Code actions, as literals or, for a client that knows none, as commands.

use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::*;

use super::backend::Backend;
use super::capabilities::Capabilities;

/// Its argument is the action, whose edit the server then asks the client to make.
const APPLY: &str = "ambit.apply";

/// `textDocument/codeAction` arrives under this name, since the library fixes the type of its answer.
pub const METHOD: &str = "ambit/codeAction";

pub fn provider(client: &Capabilities) -> CodeActionProviderCapability {
    let options = CodeActionOptions {
        code_action_kinds: Some(vec![
            CodeActionKind::QUICKFIX,
            CodeActionKind::REFACTOR_REWRITE,
        ]),
        resolve_provider: Some(true),
        ..CodeActionOptions::default()
    };
    if client.takes_action_literals {
        options.into()
    } else {
        true.into()
    }
}

pub fn commands(client: &Capabilities) -> ExecuteCommandOptions {
    let names = (!client.takes_action_literals)
        .then_some(APPLY)
        .into_iter()
        .chain([super::configuration::ADD_FOLDER]);
    ExecuteCommandOptions {
        commands: names.map(str::to_owned).collect(),
        ..ExecuteCommandOptions::default()
    }
}

impl Backend {
    pub async fn actions(&self, params: CodeActionParams) -> Result<Option<Vec<Value>>> {
        let CodeActionParams {
            text_document: TextDocumentIdentifier { uri },
            range,
            context,
            ..
        } = params;
        let folders = self.folder_actions(&uri, &context.diagnostics).await?;
        self.ask(uri.clone(), move |file, convert| {
            let is_wanted = |action: &CodeAction| {
                let kind = action.kind.as_ref().map_or("", CodeActionKind::as_str);
                let is_under = |it: &CodeActionKind| {
                    format!("{kind}.").starts_with(&format!("{}.", it.as_str()))
                };
                context
                    .only
                    .as_ref()
                    .is_none_or(|only| only.iter().any(is_under))
            };
            let actions = file.actions(convert.span(range)).into_iter();
            let actions = actions.map(|it| convert.action(it, &uri, &context.diagnostics));
            Some(
                folders
                    .iter()
                    .cloned()
                    .chain(actions)
                    .filter(is_wanted)
                    .map(|it| offered(it, convert.client))
                    .collect(),
            )
        })
        .await
    }

    /// Not every client heeds an edit's version, so an outdated action loses its edit here.
    pub async fn unless_outdated(&self, action: CodeAction) -> CodeAction {
        let made_for = action
            .data
            .clone()
            .and_then(|it| serde_json::from_value(it).ok());
        let Some(VersionedTextDocumentIdentifier { uri, version }) = made_for else {
            return action;
        };
        let now = self.dispatch(uri, |snapshot, reply, _, _| {
            _ = reply.send(Some(snapshot.document.version))
        });
        if now.await == Ok(Some(version)) {
            return action;
        }
        let message = "Ambit: the file has changed since this action was offered; ask for it again";
        self.client.show_message(MessageType::INFO, message).await;
        CodeAction {
            edit: None,
            ..action
        }
    }

    pub async fn apply(&self, mut params: ExecuteCommandParams) -> Result<()> {
        let argument = params.arguments.pop().filter(|_| params.command == APPLY);
        let action = argument
            .and_then(|it| serde_json::from_value(it).ok())
            .ok_or_else(|| {
                Error::invalid_params(format!(
                    "there is no such command; use `{APPLY}` as a code action gives it"
                ))
            })?;
        if let Some(edit) = self.unless_outdated(action).await.edit {
            self.client.apply_edit(edit).await?;
        }
        Ok(())
    }
}

fn offered(action: CodeAction, client: &Capabilities) -> Value {
    if let Some(command) = action
        .command
        .as_ref()
        .filter(|_| !client.takes_action_literals)
    {
        return json!(command);
    }
    let command = json!({ "title": action.title, "command": APPLY, "arguments": [action] });
    let literal = CodeAction {
        data: action.data.filter(|_| client.keeps_action_data),
        ..action
    };
    match (client.takes_action_literals, client.applies_edits) {
        (true, _) => json!(literal),
        (false, true) => command,
        // Only a script says that it can do neither, and it reads the edit where a literal has it.
        (false, false) => {
            let mut both = json!(literal);
            (both["command"], both["arguments"]) = (json!(APPLY), command["arguments"].clone());
            both
        }
    }
}
