//! What the client has said that it can do.

use serde::Deserialize;
use tower_lsp_server::ls_types::{
    ClientCapabilities, DiagnosticTag, MarkupKind, PositionEncodingKind,
};

use crate::positions::Encoding;

const ENCODINGS: [(PositionEncodingKind, Encoding); 3] = [
    (PositionEncodingKind::UTF8, Encoding::Utf8),
    (PositionEncodingKind::UTF16, Encoding::Utf16),
    (PositionEncodingKind::UTF32, Encoding::Utf32),
];

#[derive(Default)]
pub struct Capabilities {
    pub encoding: Encoding,
    pub has_settings: bool,
    pub watches_files: bool,
    pub shows_progress: bool,
    pub refreshes_hints: bool,
    pub refreshes_lenses: bool,
    pub reads_markdown: bool,
    pub takes_versioned_edits: bool,
    pub applies_edits: bool,
    pub takes_action_literals: bool,
    pub marks_preferred_actions: bool,
    pub keeps_action_data: bool,
    pub shows_related_places: bool,
    pub fades_code: bool,
    pub links_codes: bool,
    pub experimental: Experimental,
}

/// What a client says of itself under `experimental.ambit`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Experimental {
    pub status: bool,
    /// Whether it has the command `ambit.nextUnproved`.
    #[serde(rename = "nextUnproved")]
    pub next_unproved: bool,
    /// Whether the user has not said that they trust the workspace.
    pub untrusted: bool,
    /// The address of a folder with the pages of the checks.
    pub manual: Option<String>,
}

impl Capabilities {
    pub fn of(client: &ClientCapabilities) -> Capabilities {
        let offered = client
            .general
            .iter()
            .flat_map(|it| it.position_encodings.iter().flatten());
        let mut known = offered.filter_map(|kind| ENCODINGS.into_iter().find(|it| it.0 == *kind));
        let workspace = client.workspace.clone().unwrap_or_default();
        let document = client.text_document.clone().unwrap_or_default();
        let (actions, diagnostics) = (
            document.code_action.unwrap_or_default(),
            document.publish_diagnostics.unwrap_or_default(),
        );
        // They are in the order of the client's preference.
        let formats = document
            .hover
            .and_then(|it| it.content_format)
            .unwrap_or_default();
        let own = client.experimental.as_ref().and_then(|it| it.get("ambit"));
        Capabilities {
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
            reads_markdown: formats.first() == Some(&MarkupKind::Markdown),
            applies_edits: workspace.apply_edit == Some(true),
            takes_action_literals: actions.code_action_literal_support.is_some(),
            marks_preferred_actions: actions.is_preferred_support == Some(true),
            keeps_action_data: actions.data_support == Some(true),
            shows_related_places: diagnostics.related_information == Some(true),
            fades_code: diagnostics
                .tag_support
                .is_some_and(|it| it.value_set.contains(&DiagnosticTag::UNNECESSARY)),
            links_codes: diagnostics.code_description_support == Some(true),
            takes_versioned_edits: workspace.workspace_edit.is_some_and(|it| {
                it.document_changes == Some(true) || it.resource_operations.is_some()
            }),
            experimental: own
                .and_then(|it| Experimental::deserialize(it).ok())
                .unwrap_or_default(),
        }
    }

    pub fn encoding_kind(&self) -> Option<PositionEncodingKind> {
        ENCODINGS
            .into_iter()
            .find(|it| it.1 == self.encoding)
            .map(|it| it.0)
    }
}
