//! Annotations as code: their colours, their hovers and their completions.

use std::sync::Arc;

use ambit_preprocess::{Span, Token};
use ambit_workspace::{file_scope, parsed};

use super::FileView;
use crate::annotations::{
    Completion, Word, WordKind, annotation_at, annotations, completions, meaning, words,
};
use crate::checks::{all_checks, worded};
use crate::hover::{Hover, describe_check};

impl FileView<'_> {
    pub fn annotation_words(&self) -> Vec<Word> {
        annotations(self.text().as_str())
            .flat_map(|it| words(self.text().as_str(), it))
            .collect()
    }

    /// `None` outside annotations.
    pub fn completions(&self, offset: u32) -> Option<Vec<Completion>> {
        completions(
            self.text().as_str(),
            offset,
            &self.code_at(offset),
            file_scope(self.db, self.unit),
        )
    }

    /// What a word means, and on a clause's keyword what has become of the clause.
    pub(super) fn annotation_hover(&self, offset: u32) -> Option<Hover> {
        let text = self.text();
        let all = words(text.as_str(), annotation_at(text.as_str(), offset)?);
        let index = all.iter().position(|it| it.span.contains(offset))?;
        let (word, spelled) = (all[index], |index: usize| {
            all.get(index).map_or("", |it| text.slice(it.span))
        });
        let explained = matches!(word.kind, WordKind::Keyword | WordKind::Function)
            .then(|| {
                meaning(
                    spelled(index.wrapping_sub(1)),
                    spelled(index),
                    spelled(index + 1),
                )
            })
            .flatten();
        let first = explained
            .map(|it| format!("`{}`: {}", it.0, it.1))
            .or_else(|| {
                self.declaration_of(offset, spelled(index))
                    .filter(|_| word.kind == WordKind::Name)
            })?;
        let is_next = |it: &&Word| {
            it.kind == WordKind::Keyword
                && text.slice(it.span) != "integer"
                && it.span.start > word.span.end + 1
        };
        let end = all[index..]
            .iter()
            .find(is_next)
            .map_or(all[all.len() - 1].span.end, |it| it.span.start);
        let verdicts = if word.kind == WordKind::Keyword {
            self.verdicts_in(Span { end, ..word.span })
        } else {
            Default::default()
        };
        Hover::new(word.span, &[vec![first], verdicts].concat())
    }

    /// The worst of those of each function that has checks in a stretch.
    fn verdicts_in(&self, clause: Span) -> Vec<String> {
        let next = self.code_at(clause.start);
        let near = self.functions.iter().filter(|(start, it)| {
            it.item(self.db).span().offset_by(*start).overlaps(clause)
                || next.iter().any(|own| own.is(it.name(self.db)))
        });
        let worst = near.filter_map(|&(start, function)| {
            let context = self.context(function)?;
            let own = all_checks(&context).into_iter().filter(|it| {
                it.place(start, self.origin(it).as_ref(), self.text())
                    .0
                    .overlaps(clause)
            });
            Some(describe_check(&worded(
                &context,
                own.max_by_key(|it| it.verdict)?,
            )))
        });
        worst.collect()
    }

    /// A parameter as its function declares it.
    fn declaration_of(&self, offset: u32, name: &str) -> Option<String> {
        let code = self.code_at(offset);
        let at = code.iter().position(|it| it.text() == name)?;
        let start = code[..at]
            .iter()
            .rposition(|it| matches!(it.text(), "(" | "," | ";" | "{" | "}"))?
            + 1;
        (start < at
            && code[start..at].iter().all(|it| {
                it.text() == "*"
                    || it
                        .text()
                        .starts_with(|it: char| it.is_alphabetic() || it == '_')
            }))
        .then(|| format!("`{}`", Token::spell(&code[start..=at])))
    }

    /// The heading of the item after an offset, or the item around it up to there.
    fn code_at(&self, offset: u32) -> Vec<Token> {
        let mut own = parsed(self.db, self.unit).items.iter().filter(|it| {
            it.file
                .as_ref()
                .map_or(!self.is_included(), |it| Arc::ptr_eq(&it.text, self.text()))
        });
        let Some(placed) = own.find(|it| it.item.span().end + it.start >= offset) else {
            return Vec::new();
        };
        let body = placed.item.tokens[placed.item.interface().len()..]
            .iter()
            .take_while(|it| it.span.start + placed.start < offset);
        placed
            .item
            .plain_interface()
            .iter()
            .chain(body)
            .copied()
            .collect()
    }
}
