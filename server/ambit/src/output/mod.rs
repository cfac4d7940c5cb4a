//! The results of a run, in each format.

pub mod baseline;
mod fingerprints;
pub mod html;
pub mod json;
pub mod markdown;
mod merge;
pub mod review;
pub mod sarif;
pub mod terminal;
pub mod text;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ambit_ide::{
    Details, Diagnostic, FileView, Location, PlacedFunction, Problem, Proof, SourceText, Span,
};
use ambit_workspace::{Mistake, absolute};
pub use fingerprints::project_root;
pub use merge::merged;

use self::fingerprints::Fingerprint;

/// All that was found in one file.
pub struct FileResult {
    /// As the user named it, or would.
    name: String,
    pub path: PathBuf,
    /// For each function, in the formats that list all checks.
    details: Vec<Details>,
    /// For each of the checks of each function.
    origins: Vec<Vec<Option<Location>>>,
    pub text: Arc<SourceText>,
    functions: Vec<PlacedFunction>,
    problems: Vec<Problem>,
    /// The warnings about clauses that nothing can meet.
    contradictions: Vec<Diagnostic>,
    pub diagnostics: Vec<Diagnostic>,
    /// For each of the diagnostics.
    fingerprints: Vec<Fingerprint>,
    /// The places and codes of the reports that a baseline has taken out.
    known: Vec<(Span, &'static str)>,
    /// What its proof assumes, where one is asked for.
    assumptions: Option<Vec<(Span, String)>>,
    /// The places of the reports that only say that a proof has been lost.
    lost_proofs: Vec<Span>,
}

impl FileResult {
    pub fn new(file: &Path, view: FileView<'_>, details: Vec<Details>) -> FileResult {
        let functions = view.functions();
        let origins = |it: &Details| it.checks.iter().map(|check| view.origin(check)).collect();
        let mut result = FileResult {
            name: file.display().to_string(),
            path: view.path().clone(),
            text: Arc::clone(view.text()),
            origins: details.iter().map(origins).collect(),
            problems: view.problems(&functions),
            contradictions: view.contradictions(),
            diagnostics: view.diagnostics(&functions),
            functions,
            details,
            fingerprints: Vec::new(),
            known: Vec::new(),
            assumptions: None,
            lost_proofs: Vec::new(),
        };
        result.fingerprints = fingerprints::fingerprints(&result);
        result
    }

    /// For a place that could not be looked into.
    pub fn unreadable(name: &Path, message: String) -> FileResult {
        FileResult::of_problems(
            name,
            SourceText::new(String::new()),
            vec![Problem {
                span: Span::default(),
                message,
            }],
        )
    }

    /// One for each file of settings that has some. They are sorted.
    pub fn of_mistakes(mistakes: &[Mistake]) -> Vec<FileResult> {
        let each = mistakes.chunk_by(|a, b| a.file == b.file).map(|own| {
            let text = SourceText::new(
                ambit_workspace::read(&own[0].file)
                    .and_then(Result::ok)
                    .unwrap_or_default(),
            );
            let problems = own
                .iter()
                .map(|it| Problem {
                    span: text.line_span(it.line),
                    message: it.message.clone(),
                })
                .collect();
            FileResult::of_problems(&name_beside(Path::new(""), &own[0].file), text, problems)
        });
        each.collect()
    }

    fn of_problems(name: &Path, text: SourceText, problems: Vec<Problem>) -> FileResult {
        let mut result = FileResult {
            name: name.display().to_string(),
            path: absolute(name),
            text: Arc::new(text),
            diagnostics: problems.iter().cloned().map(Diagnostic::from).collect(),
            problems,
            contradictions: Vec::new(),
            origins: Vec::new(),
            functions: Vec::new(),
            details: Vec::new(),
            fingerprints: Vec::new(),
            known: Vec::new(),
            assumptions: None,
            lost_proofs: Vec::new(),
        };
        result.fingerprints = fingerprints::fingerprints(&result);
        result
    }

    /// Makes a report of each gap.
    pub fn add_proof(&mut self, Proof { gaps, assumptions }: Proof) {
        self.diagnostics.retain(|own| {
            own.is_report()
                || gaps
                    .iter()
                    .all(|it| (it.span, it.code) != (own.span, own.code))
        });
        self.diagnostics.extend(gaps);
        self.diagnostics
            .sort_by_key(|it| (it.span, it.code, it.severity));
        self.diagnostics
            .dedup_by(|a, b| (a.span, a.code, &a.message) == (b.span, b.code, &b.message));
        (self.fingerprints, self.assumptions) =
            (fingerprints::fingerprints(self), Some(assumptions));
    }

    /// The diagnostics that count, each with its fingerprint.
    fn reports(&self) -> impl Iterator<Item = (&Diagnostic, &Fingerprint)> {
        self.diagnostics
            .iter()
            .zip(&self.fingerprints)
            .filter(|it| it.0.is_report())
    }

    fn fingerprint(&self, span: Span, code: &str) -> Option<&Fingerprint> {
        let first = self
            .diagnostics
            .partition_point(|it| it.span.start < span.start);
        let near = (first..self.diagnostics.len())
            .take_while(|&it| self.diagnostics[it].span.start == span.start);
        let mut same = near
            .filter(|&it| (self.diagnostics[it].span, self.diagnostics[it].code) == (span, code));
        same.find(|&it| self.diagnostics[it].is_report())
            .map(|it| &self.fingerprints[it])
    }

    /// The name of the last function that starts before an offset.
    fn function_at(&self, offset: u32) -> &'static str {
        self.functions[..self.functions.partition_point(|it| it.start <= offset)]
            .last()
            .map_or("", |it| it.report.name)
    }
}

/// The name for a file that another includes: from the current folder, if that one's name is.
pub fn name_beside(includer: &Path, included: &Path) -> PathBuf {
    let relative = included.strip_prefix(absolute(Path::new("."))).ok();
    relative
        .filter(|_| includer.is_relative())
        .unwrap_or(included)
        .to_owned()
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
