//! What the client has said that it can do.

use serde::Deserialize;
use tower_lsp_server::ls_types::{ClientCapabilities, MarkupKind, PositionEncodingKind};

use crate::positions::Encoding;

const ENCODINGS: [(PositionEncodingKind, Encoding); 3] = [
    (PositionEncodingKind::UTF8, Encoding::Utf8),
    (PositionEncodingKind::UTF16, Encoding::Utf16),
    (PositionEncodingKind::UTF32, Encoding::Utf32),
];

#[derive(Default)]
pub struct Abilities {
    pub encoding: Encoding,
    pub has_settings: bool,
    pub watches_files: bool,
    pub shows_progress: bool,
    pub refreshes_hints: bool,
    pub refreshes_lenses: bool,
    pub reads_markdown: bool,
    pub takes_versioned_edits: bool,
    pub wishes: Wishes,
}

/// What a client says of itself under `experimental.ambit`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Wishes {
    pub status: bool,
    /// The address of a folder with the pages of the checks.
    pub manual: Option<String>,
}

impl Abilities {
    pub fn of(client: &ClientCapabilities) -> Abilities {
        let offered = client.general.iter().flat_map(|it| it.position_encodings.iter().flatten());
        let mut known = offered.filter_map(|kind| ENCODINGS.into_iter().find(|it| it.0 == *kind));
        let workspace = client.workspace.clone().unwrap_or_default();
        let formats =
            client.text_document.as_ref().and_then(|it| it.hover.as_ref()?.content_format.as_ref());
        let own = client.experimental.as_ref().and_then(|it| it.get("ambit"));
        Abilities {
            encoding: known.next().map(|it| it.1).unwrap_or_default(),
            has_settings: workspace.configuration == Some(true),
            watches_files: workspace
                .did_change_watched_files
                .and_then(|it| it.dynamic_registration)
                == Some(true),
            shows_progress: client.window.as_ref().and_then(|it| it.work_done_progress)
                == Some(true),
            refreshes_hints: workspace.inlay_hint.and_then(|it| it.refresh_support) == Some(true),
            refreshes_lenses: workspace.code_lens.and_then(|it| it.refresh_support) == Some(true),
            reads_markdown: formats.is_none_or(|it| it.contains(&MarkupKind::Markdown)),
            takes_versioned_edits: workspace.workspace_edit.is_some_and(|it| {
                it.document_changes == Some(true) || it.resource_operations.is_some()
            }),
            wishes: own.and_then(|it| Wishes::deserialize(it).ok()).unwrap_or_default(),
        }
    }

    pub fn encoding_kind(&self) -> Option<PositionEncodingKind> {
        ENCODINGS.into_iter().find(|it| it.1 == self.encoding).map(|it| it.0)
    }
}
