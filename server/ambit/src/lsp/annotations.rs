//! Completion and semantic tokens, which only annotations get. The rest of a file is another server's.

use ambit_ide::{FileView, WordKind};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::backend::Backend;
use super::convert::Converter;
use super::debounce::HintDebouncer;

const KINDS: [(WordKind, SemanticTokenType, CompletionItemKind); 6] = [
    (
        WordKind::Keyword,
        SemanticTokenType::KEYWORD,
        CompletionItemKind::KEYWORD,
    ),
    (
        WordKind::Function,
        SemanticTokenType::FUNCTION,
        CompletionItemKind::FUNCTION,
    ),
    (
        WordKind::Name,
        SemanticTokenType::VARIABLE,
        CompletionItemKind::VARIABLE,
    ),
    (
        WordKind::Member,
        SemanticTokenType::PROPERTY,
        CompletionItemKind::FIELD,
    ),
    (
        WordKind::Number,
        SemanticTokenType::NUMBER,
        CompletionItemKind::VALUE,
    ),
    (
        WordKind::Operator,
        SemanticTokenType::OPERATOR,
        CompletionItemKind::OPERATOR,
    ),
];

pub fn completion_provider() -> CompletionOptions {
    CompletionOptions {
        trigger_characters: Some(["\\", ">", "."].map(String::from).into()),
        ..CompletionOptions::default()
    }
}

pub fn token_provider() -> SemanticTokensServerCapabilities {
    let legend = SemanticTokensLegend {
        token_types: KINDS.map(|it| it.1).into(),
        token_modifiers: Vec::new(),
    };
    SemanticTokensOptions {
        legend,
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..SemanticTokensOptions::default()
    }
    .into()
}

impl Backend {
    pub(super) async fn complete(
        &self,
        place: TextDocumentPositionParams,
    ) -> Result<Option<CompletionResponse>> {
        self.ask_at_once(place.text_document.uri, move |file, convert| {
            let items = file
                .completions(convert.offset(place.position))?
                .into_iter()
                .map(|it| CompletionItem {
                    kind: KINDS
                        .into_iter()
                        .find(|own| own.0 == it.kind)
                        .map(|it| it.2),
                    documentation: it.meaning.map(|it| Documentation::String(it.to_owned())),
                    text_edit: Some(
                        TextEdit::new(convert.range(it.replaces), it.label.clone()).into(),
                    ),
                    label: it.label,
                    ..CompletionItem::default()
                });
            Some(CompletionResponse::Array(items.collect()))
        })
        .await
    }

    pub(super) async fn tokens(&self, uri: Uri) -> Result<Option<SemanticTokensResult>> {
        self.ask_at_once(uri, |file, convert| {
            let mut last = Position::default();
            let data = file.annotation_words().into_iter().map(|word| {
                let Range { start, end } = convert.range(word.span);
                let before = std::mem::replace(&mut last, start);
                SemanticToken {
                    delta_line: start.line - before.line,
                    delta_start: start.character
                        - if start.line == before.line {
                            before.character
                        } else {
                            0
                        },
                    length: end.character.saturating_sub(start.character),
                    token_type: KINDS.iter().position(|it| it.0 == word.kind).unwrap_or(0) as u32,
                    token_modifiers_bitset: 0,
                }
            });
            let data: Vec<SemanticToken> = data.collect();
            (!data.is_empty()).then(|| {
                SemanticTokens {
                    result_id: None,
                    data,
                }
                .into()
            })
        })
        .await
    }

    /// For a question that needs no analysis.
    async fn ask_at_once<T: Send + 'static>(
        &self,
        uri: Uri,
        question: impl Fn(FileView<'_>, Converter<'_>) -> Option<T> + Clone + Send + Sync + 'static,
    ) -> Result<Option<T>> {
        self.dispatch(uri, |snapshot, reply, requests, _| {
            requests.at_once(
                snapshot,
                move |file: FileView<'_>, convert: Converter<'_>, _: &HintDebouncer| {
                    question(file, convert)
                },
                reply,
            )
        })
        .await
    }
}
