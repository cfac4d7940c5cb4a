//! What can be said of a file that is being typed, or has just been opened.

use std::sync::Arc;

use ambit_lower::DoubtKind;
use ambit_preprocess::Span;
use ambit_workspace::{Stage, file_scope, lowered, parsed};

use super::FileView;
use crate::diagnostics::{Diagnostic, Severity};

impl FileView<'_> {
    /// Whether the function at a place has a syntax error, or on that line a name that is not declared.
    pub fn is_half_typed_at(&self, offset: u32) -> bool {
        let Some(index) = self
            .functions_in(Span {
                start: offset,
                end: offset,
            })
            .next()
        else {
            return false;
        };
        let (start, function) = self.functions[index];
        lowered(self.db, function)
            .doubt
            .as_ref()
            .is_some_and(|doubt| {
                let token = function.item(self.db).tokens.get(doubt.token as usize);
                let line = token.map(|it| self.text().line_of(start + it.span.start));
                doubt.kind == DoubtKind::Syntax || line == Some(self.text().line_of(offset))
            })
    }

    /// Whether code starts at an offset, in a function or a declaration that is not understood.
    pub fn is_broken_at(&self, offset: u32) -> bool {
        let mut items = parsed(self.db, self.unit)
            .items
            .iter()
            .enumerate()
            .filter(|(_, it)| {
                it.item.span().offset_by(it.start).contains(offset)
                    && it
                        .file
                        .as_ref()
                        .map_or(!self.is_included(), |it| Arc::ptr_eq(&it.text, self.text()))
            });
        items.any(|(position, placed)| {
            let is_doubtful = match self.function_at(offset) {
                Some((_, function)) => lowered(self.db, function).doubt.is_some(),
                None => file_scope(self.db, self.unit).doubt(position).is_some(),
            };
            is_doubtful
                && placed
                    .item
                    .tokens
                    .iter()
                    .any(|it| it.span.offset_by(placed.start).contains(offset))
        })
    }

    /// The reports of a function that has not settled, but for those that a callee of which nothing is known yet may
    /// well take away, as by never returning.
    pub fn early_reports(&self, index: usize) -> Vec<Diagnostic> {
        let ((start, function), mut all) = (
            self.functions[index],
            self.diagnostics_of(&self.function(index)),
        );
        let Some(context) = self.context(function) else {
            return Vec::new();
        };
        let is_unknown = |call| {
            context
                .callee_name(call)
                .is_none_or(|it| !ambit_analysis::is_modelled(&it.text))
        };
        let calls = context
            .map
            .calls
            .iter()
            .filter(|it| self.stage == Stage::Sketch && is_unknown(*it.0));
        let first_call = calls
            .map(|it| start + context.span(it.1.range).start)
            .min()
            .unwrap_or(u32::MAX);
        all.retain(|it| {
            it.severity <= Severity::Warning
                && (it.span.start < first_call || it.code == "out-of-bounds")
        });
        all
    }
}
