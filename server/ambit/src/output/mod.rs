//! The results of a run, in each format.

pub mod baseline;
pub mod html;
pub mod json;
pub mod sarif;
pub mod text;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ambit_ide::{
    Details, Diagnostic, FileView, Location, PlacedFunction, Problem, SourceText, Span,
};
use ambit_workspace::absolute;

/// All that was found in one file.
pub struct FileResult {
    /// As the user named it.
    name: String,
    path: PathBuf,
    /// For each function, in the formats that list all checks.
    details: Vec<Details>,
    /// For each of those checks.
    origins: Vec<Option<Location>>,
    text: Arc<SourceText>,
    functions: Vec<PlacedFunction>,
    problems: Vec<Problem>,
    pub diagnostics: Vec<Diagnostic>,
    /// For each of the diagnostics.
    fingerprints: Vec<String>,
    /// The places and codes of the reports that a baseline has taken out.
    known: Vec<(Span, &'static str)>,
}

impl FileResult {
    pub fn new(file: &Path, view: FileView<'_>, details: Vec<Details>) -> FileResult {
        let (functions, checks) = (view.functions(), details.iter().flat_map(|it| &it.checks));
        let mut result = FileResult {
            name: file.display().to_string(),
            path: absolute(file),
            text: Arc::clone(view.text()),
            origins: checks.map(|check| view.origin(check)).collect(),
            problems: view.problems(&functions),
            diagnostics: view.diagnostics(&functions),
            functions,
            details,
            fingerprints: Vec::new(),
            known: Vec::new(),
        };
        result.fingerprints = baseline::fingerprints(&result);
        result
    }

    /// The diagnostics that count, each with its fingerprint.
    fn reports(&self) -> impl Iterator<Item = (&Diagnostic, &str)> {
        self.diagnostics
            .iter()
            .zip(self.fingerprints.iter().map(String::as_str))
            .filter(|it| it.0.is_report())
    }

    fn fingerprint(&self, span: Span, code: &str) -> Option<&str> {
        let first = self.diagnostics.partition_point(|it| it.span.start < span.start);
        let near = (first..self.diagnostics.len())
            .take_while(|&it| self.diagnostics[it].span.start == span.start);
        let mut same = near
            .filter(|&it| (self.diagnostics[it].span, self.diagnostics[it].code) == (span, code));
        same.find(|&it| self.diagnostics[it].is_report()).map(|it| self.fingerprints[it].as_str())
    }

    /// The name of the last function that starts before an offset.
    fn function_at(&self, offset: u32) -> &'static str {
        self.functions[..self.functions.partition_point(|it| it.start <= offset)]
            .last()
            .map_or("", |it| it.report.name)
    }
}

/// How the user named the file that a location is in.
fn name_of<'a>(results: &'a [FileResult], location: &'a Location) -> &'a str {
    let named = results.iter().find(|result| result.path == location.path);
    named.map_or(location.path.to_str().unwrap_or(""), |result| &result.name)
}

/// A path from the current folder where it lies below that, with `/` between its parts.
fn portable(path: &Path) -> String {
    let here = absolute(Path::new("."));
    path.strip_prefix(here)
        .unwrap_or(path)
        .to_string_lossy()
        .replace(std::path::MAIN_SEPARATOR, "/")
}
