//! What is reported of text that cannot be processed.

use crate::token::Span;

/// Something in the text that could not be processed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Where it is shown in the main file: for one inside a header, at the `#include`.
    pub span: Span,
    /// Where it stands among the tokens.
    pub place: Span,
    pub kind: ProblemKind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProblemKind {
    /// Declarations and macros are absent, so an unknown name may be anything.
    MissingHeader,
    /// A macro's use was left unexpanded, so the tokens at this place are not the program's.
    Unexpanded,
    Directive,
    /// An annotation was left out, which does the code no harm.
    Annotation,
    /// The same, for ACSL that Ambit does not read. Once for each file is enough to say so.
    UnreadAnnotation,
}

impl ProblemKind {
    pub fn is_harmless(self) -> bool {
        matches!(
            self,
            ProblemKind::Annotation | ProblemKind::UnreadAnnotation
        )
    }
}
