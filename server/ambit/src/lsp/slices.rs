//! `ambit/slice`. `docs/editors.md` describes it for the authors of clients.

use serde::{Deserialize, Serialize};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{Range, TextDocumentPositionParams, Uri};

use super::backend::Backend;
use super::convert::{Converter, path};

#[derive(Deserialize)]
pub struct Params {
    #[serde(flatten)]
    place: TextDocumentPositionParams,
    #[serde(default)]
    direction: Direction,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Direction {
    #[default]
    Backward,
    Forward,
}

#[derive(Serialize)]
pub struct Slice {
    subject: String,
    lines: Vec<Line>,
}

#[derive(Serialize)]
struct Line {
    uri: Uri,
    function: &'static str,
    text: String,
    ranges: Vec<Range>,
    by: &'static str,
}

impl Backend {
    pub async fn slice(&self, Params { place, direction }: Params) -> Result<Option<Slice>> {
        let uri = place.text_document.uri;
        let direction = match direction {
            Direction::Backward => ambit_ide::Direction::Backward,
            Direction::Forward => ambit_ide::Direction::Forward,
        };
        self.ask(uri.clone(), move |file, convert| {
            let slice = file.slice(convert.offset(place.position), direction)?;
            let line = |own: &ambit_ide::SliceLine| {
                let ambit_ide::Location {
                    path: home,
                    text,
                    span,
                    ..
                } = &own.location;
                Some(Line {
                    uri: if *home == path(&uri) {
                        uri.clone()
                    } else {
                        Uri::from_file_path(home)?
                    },
                    function: own.function,
                    text: text
                        .slice(text.line_span(text.line_of(span.start)))
                        .trim()
                        .to_owned(),
                    ranges: own
                        .parts
                        .iter()
                        .map(|&it| Converter { text, ..convert }.range(it))
                        .collect(),
                    by: if own.is_by_control { "branch" } else { "value" },
                })
            };
            Some(Slice {
                subject: slice.subject.text.slice(slice.subject.span).to_owned(),
                lines: slice.lines.iter().filter_map(line).collect(),
            })
        })
        .await
    }
}
