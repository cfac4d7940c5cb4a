//! What is underlined, as plain data.

use std::path::PathBuf;
use std::sync::Arc;

use ambit_preprocess::{SourceText, Span};
use ambit_syntax::TokenRange;
use ambit_workspace::{Db, Declaration, parsed, plain_path};
use serde::{Deserialize, Serialize};

use crate::why::Why;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub span: Span,
    pub severity: Severity,
    /// The kind of check, or `input` or `dead-code`.
    pub code: &'static str,
    pub message: String,
    /// For a fault at a call, where in the callee it happens.
    pub origin: Option<Location>,
    pub why: Why,
    /// Steps that may be in other files.
    pub notes: Vec<(Location, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    /// An unproved check that the user asked to see, or input that was not understood.
    Information,
    /// A faint mark, which does not count as a report.
    Hint,
    /// Faded text, which does not count as a report.
    Faded,
}

/// A place in some file of the program.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub path: PathBuf,
    pub text: Arc<SourceText>,
    pub span: Span,
    pub anchor: u32,
}

/// Its message names the way out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub span: Span,
    pub message: String,
}

impl Location {
    /// Of some tokens of an item, and one among them.
    pub(crate) fn of(
        db: &dyn Db,
        (unit, position): Declaration,
        range: TokenRange,
        anchor: u32,
    ) -> Option<Location> {
        let home = parsed(db, unit);
        let (placed, main) = (&home.items[position], &home.files[0]);
        let span = range
            .of(&placed.item.tokens)
            .iter()
            .map(|token| token.span)
            .reduce(Span::cover)?
            .offset_by(placed.start);
        let anchor = placed.item.tokens.get(anchor as usize)?.span.start + placed.start;
        let (path, text) = placed
            .file
            .as_ref()
            .map_or((main.path.clone(), &main.text), |it| {
                (plain_path(&it.path), &it.text)
            });
        Some(Location {
            path,
            text: Arc::clone(text),
            span,
            anchor,
        })
    }
}

impl Diagnostic {
    pub fn new(span: Span, severity: Severity, code: &'static str, message: String) -> Self {
        Diagnostic {
            span,
            severity,
            code,
            message,
            origin: None,
            why: Why::default(),
            notes: Vec::new(),
        }
    }

    /// The message, and what would settle it.
    pub fn full_message(&self) -> String {
        let advice = self
            .why
            .advice
            .as_ref()
            .map(|it| format!("; to settle it, {it}"));
        self.message.clone() + &advice.unwrap_or_default()
    }

    /// Its notes and its origin, each with what is said there.
    pub fn elsewhere(&self) -> impl Iterator<Item = (&Location, &str)> {
        let notes = self.notes.iter().map(|it| (&it.0, it.1.as_str()));
        notes.chain(self.origin.iter().map(|it| (it, kind_at_origin(self.code))))
    }

    pub fn is_report(&self) -> bool {
        self.severity <= Severity::Information
    }
}

impl From<Problem> for Diagnostic {
    fn from(Problem { span, message }: Problem) -> Diagnostic {
        Diagnostic::new(span, Severity::Information, "input", message)
    }
}

fn kind_at_origin(code: &str) -> &'static str {
    if code == "leak" {
        "it is acquired here"
    } else {
        "it fails here"
    }
}
