//! Between the editor layer's plain data and LSP's types.

use std::path::PathBuf;

use ambit_ide::{self as ide, ActionKind, Severity, SourceText, Span};
use percent_encoding::percent_decode_str;
use serde_json::Value;
use tower_lsp_server::ls_types::*;

use super::capabilities::Capabilities;

/// Converts for one version of one document.
#[derive(Clone, Copy)]
pub struct Converter<'a> {
    pub text: &'a SourceText,
    pub client: &'a Capabilities,
    pub version: i32,
}

impl Converter<'_> {
    pub fn offset(self, position: Position) -> u32 {
        self.client
            .encoding
            .offset(self.text, position.line, position.character)
    }

    pub fn span(self, range: Range) -> Span {
        let (a, b) = (self.offset(range.start), self.offset(range.end));
        Span {
            start: a.min(b),
            end: a.max(b),
        }
    }

    pub fn hint(self, hint: ide::Hint, length: usize) -> InlayHint {
        let short = hint.shortened(length);
        InlayHint {
            position: self.position(hint.offset),
            tooltip: short
                .is_some()
                .then(|| InlayHintTooltip::String(hint.label.clone())),
            label: InlayHintLabel::String(short.unwrap_or(hint.label)),
            kind: Some(InlayHintKind::TYPE),
            text_edits: None,

            padding_left: Some(true),
            padding_right: None,
            data: None,
        }
    }

    pub fn hover(self, hover: ide::Hover) -> Hover {
        let contents = HoverContents::Markup(match self.client.reads_markdown {
            true => MarkupContent {
                kind: MarkupKind::Markdown,
                value: hover.markdown,
            },
            false => MarkupContent {
                kind: MarkupKind::PlainText,
                value: plain(&hover.markdown),
            },
        });
        Hover {
            contents,
            range: Some(self.range(hover.span)),
        }
    }

    /// With no more than the client can show.
    pub fn diagnostic(self, diagnostic: ide::Diagnostic, uri: &Uri) -> Diagnostic {
        let (whole, client) = (self.whole_diagnostic(diagnostic, uri), self.client);
        let links = client.links_codes || client.experimental.manual.is_some();
        Diagnostic {
            related_information: whole
                .related_information
                .filter(|_| client.shows_related_places),
            tags: whole.tags.filter(|_| client.fades_code),
            code_description: whole.code_description.filter(|_| links),
            ..whole
        }
    }

    pub fn whole_diagnostic(self, diagnostic: ide::Diagnostic, uri: &Uri) -> Diagnostic {
        let steps = diagnostic.why.steps.iter().map(|step| {
            (
                Location {
                    uri: uri.clone(),
                    range: self.range(step.span),
                },
                step.message.clone(),
            )
        });
        let origin = diagnostic.elsewhere().filter_map(|(origin, words)| {
            let range = Converter {
                text: &origin.text,
                ..self
            }
            .range(origin.span);
            let uri = if origin.path == path(uri) {
                uri.clone()
            } else {
                Uri::from_file_path(&origin.path)?
            };
            Some((Location { uri, range }, words.to_owned()))
        });
        let related: Vec<_> = steps
            .chain(origin)
            .map(|(location, message)| DiagnosticRelatedInformation { location, message })
            .collect();
        let address = ide::page_named(diagnostic.code).map(|page| {
            self.client.experimental.manual.as_ref().map_or_else(
                || page.weakness_address(),
                |it| format!("{it}/{}.md", diagnostic.code),
            )
        });
        Diagnostic {
            range: self.range(diagnostic.span),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Information => DiagnosticSeverity::INFORMATION,
                Severity::Hint | Severity::Faded => DiagnosticSeverity::HINT,
            }),
            code: Some(NumberOrString::String(diagnostic.code.to_owned())),
            code_description: address.and_then(|it| {
                Some(CodeDescription {
                    href: it.parse().ok()?,
                })
            }),
            source: Some("ambit".to_owned()),
            message: diagnostic.full_message(),
            tags: (diagnostic.severity == Severity::Faded)
                .then(|| vec![DiagnosticTag::UNNECESSARY]),
            related_information: Some(related).filter(|it| !it.is_empty()),
            data: None,
        }
    }

    pub fn lens(self, lens: ide::Lens, uri: &Uri) -> CodeLens {
        let places = Vec::from_iter(lens.unproved.iter().map(|&it| self.position(it)));
        let (name, arguments) = match self.client.experimental.next_unproved {
            true => (
                "ambit.nextUnproved",
                Some(vec![serde_json::json!(uri), serde_json::json!(places)]),
            ),
            false => ("ambit.toggleUnproved", None),
        };
        CodeLens {
            range: self.range(lens.span),
            command: Some(Command::new(lens.text, name.to_owned(), arguments)),
            data: None,
        }
    }

    /// The edit names its version, and so does the data that comes back when the action is resolved.
    pub fn action(self, action: ide::Action, uri: &Uri, shown: &[Diagnostic]) -> CodeAction {
        let other = action.file.as_ref().and_then(|it| {
            Some((
                Uri::from_file_path(&it.path)?,
                Converter {
                    text: &it.text,
                    ..self
                },
            ))
        });
        let (target, convert) = other.clone().unwrap_or((uri.clone(), self));
        let edit = TextEdit {
            range: convert.range(action.edit.span),
            new_text: action.edit.text,
        };
        let edit = match self.client.takes_versioned_edits {
            true => {
                let text_document = OptionalVersionedTextDocumentIdentifier {
                    uri: target,
                    version: other.is_none().then_some(self.version),
                };
                let edits = vec![TextDocumentEdit {
                    text_document,
                    edits: vec![OneOf::Left(edit)],
                }];
                WorkspaceEdit {
                    document_changes: Some(DocumentChanges::Edits(edits)),
                    ..WorkspaceEdit::default()
                }
            }
            false => WorkspaceEdit::new([(target, vec![edit])].into()),
        };
        let (kind, diagnostics) = match action.kind {
            ActionKind::Precondition => (CodeActionKind::QUICKFIX, None),
            ActionKind::Fix(kind, span)
            | ActionKind::Clause(kind, span)
            | ActionKind::Silencing(kind, span) => {
                let code = Some(NumberOrString::String(kind.name().to_owned()));
                let fixed = shown
                    .iter()
                    .filter(|it| it.range == self.range(span) && it.code == code);
                (CodeActionKind::QUICKFIX, Some(fixed.cloned().collect()))
            }
            ActionKind::Refactoring => (CodeActionKind::REFACTOR_REWRITE, None),
        };
        CodeAction {
            title: action.title,
            is_preferred: (matches!(action.kind, ActionKind::Fix(..))
                && self.client.marks_preferred_actions)
                .then_some(true),
            kind: Some(kind),
            diagnostics,
            edit: Some(edit),
            data: serde_json::to_value(VersionedTextDocumentIdentifier::new(
                uri.clone(),
                self.version,
            ))
            .ok(),
            ..CodeAction::default()
        }
    }

    fn position(self, offset: u32) -> Position {
        let (line, character) = self.client.encoding.position(self.text, offset);
        Position { line, character }
    }

    pub fn range(self, span: Span) -> Range {
        Range {
            start: self.position(span.start),
            end: self.position(span.end),
        }
    }
}

/// A document that is no file gets a path in a folder that does not exist.
pub fn path(uri: &Uri) -> PathBuf {
    let file = match uri.as_str().strip_prefix("file:") {
        // A share on another machine.
        Some(rest)
            if cfg!(windows)
                && !["///", "//localhost/"]
                    .iter()
                    .any(|it| rest.starts_with(it)) =>
        {
            Some(
                percent_decode_str(rest)
                    .decode_utf8_lossy()
                    .into_owned()
                    .into(),
            )
        }
        Some(_) => uri.to_file_path().map(PathBuf::from),
        None => None,
    };
    let unsaved = || PathBuf::from("/<unsaved>").join(uri.as_str().replace('/', "_"));
    file.filter(|it| it.is_absolute()).unwrap_or_else(unsaved)
}

/// Between backticks is source text, which keeps its stars.
fn plain(markdown: &str) -> String {
    let parts = markdown.split('`').enumerate();
    parts
        .map(|(index, it)| {
            if index % 2 == 0 {
                it.replace("**", "")
            } else {
                it.to_owned()
            }
        })
        .collect()
}

/// The editor's settings, which may be wrapped in an `ambit` section. `null` means the default,
/// and `server` is the client's own business.
pub fn settings(json: &Value) -> Vec<(String, toml::Value)> {
    let entries = json
        .get("ambit")
        .unwrap_or(json)
        .as_object()
        .into_iter()
        .flatten();
    entries
        .filter(|it| it.0 != "server")
        .filter_map(|(key, value)| Some((key.clone(), toml::Value::try_from(value).ok()?)))
        .collect()
}
