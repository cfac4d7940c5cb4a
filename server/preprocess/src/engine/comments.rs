//! Annotations that a macro's definition or arguments take in, and so lose.

use super::Engine;
use crate::lexer::Cursor;
use crate::problem::ProblemKind;
use crate::token::{Flags, Token};

impl Engine<'_> {
    /// For the tokens that have been read since a cursor.
    pub(super) fn note_lost_annotations(&mut self, from: Cursor, tokens: &[Token]) {
        let Some(after) = tokens
            .iter()
            .skip(1)
            .find(|it| it.flags.contains(Flags::AFTER_ANNOTATION))
        else {
            return;
        };
        let frame = self.reader.frame();
        let is_lost = |comment: std::ops::Range<usize>| {
            frame.text.as_str()[comment.start + 2..comment.end]
                .strip_prefix('@')
                .is_some_and(|it| it.trim_end_matches("*/").trim_end().ends_with(';'))
        };
        if from
            .comments(frame.text.as_str(), frame.cursor.offset)
            .into_iter()
            .any(is_lost)
        {
            self.reader.report(ProblemKind::UnreadAnnotation, after.span, "the annotation before this is ignored: it stands in a macro or its arguments; move it out".to_owned());
        }
    }
}
