//! The clauses before a file's functions and prototypes that are ignored, or that nothing can meet.

use ambit_contract::{Source, StatedAs};
use ambit_preprocess::{Span, Symbol};
use ambit_workspace::{
    Stage, file_scope, holds_initially, item_contract, parsed, refused_clauses, refused_invariants,
};

use super::FileView;
use crate::checks::describe;
use crate::diagnostics::{Diagnostic, Location, Problem, Severity};

impl FileView<'_> {
    pub(super) fn ignored_clauses(&self) -> Vec<Problem> {
        let ignored = self.annotated().flat_map(|position| {
            let placed = &parsed(self.db, self.unit).items[position];
            item_contract(self.db, self.unit, position)
                .rejected
                .iter()
                .map(move |it| Problem {
                    span: placed
                        .item
                        .tokens
                        .get(it.token as usize)
                        .map_or(Span::default(), |it| it.span)
                        .offset_by(placed.start),
                    message: it.message.clone(),
                })
        });
        ignored.collect()
    }

    pub fn contradictions(&self) -> Vec<Diagnostic> {
        let (db, unit, program, mut all) = (
            self.db,
            self.unit,
            (self.stage != Stage::Sketch).then_some(self.program),
            Vec::new(),
        );
        let mut warn = |span: Option<Span>, message: String| {
            all.extend(span.map(|it| Diagnostic::new(it, Severity::Warning, "assertion", message)))
        };
        for position in self.annotated() {
            for (source, range) in &item_contract(db, unit, position).places {
                let span =
                    Location::of(db, (unit, position), *range, range.start).map(|it| it.span);
                let name = file_scope(db, unit).linked_name(Symbol::intern(source.owner));
                match source.stated_as {
                    StatedAs::Invariant
                        if program.is_some_and(|it| {
                            holds_initially(db, it, unit, position) == Some(false)
                        }) =>
                    {
                        warn(
                            span,
                            format!(
                                "{} is false when the program starts; correct it, or the initializers",
                                describe(source)
                            ),
                        )
                    }
                    _ if refused_clauses(db, program, unit, &name).contains(source) => {
                        warn(span, impossible(source))
                    }
                    _ => {}
                }
            }
        }
        for &(start, function) in self.functions.iter().filter(|_| program.is_some()) {
            let item = function.item(db);
            let name = item
                .names
                .first
                .map(|it| item.tokens[it].span.offset_by(start));
            refused_invariants(db, self.program, function)
                .iter()
                .for_each(|it| warn(name, impossible(it)));
        }
        all
    }

    /// The positions of its items that have annotations.
    fn annotated(&self) -> impl Iterator<Item = usize> {
        let functions = self.file.functions.iter().map(|it| it.1.position(self.db));
        functions
            .chain(self.file.declarations.iter().copied())
            .filter(|&it| parsed(self.db, self.unit).items[it].item.is_annotated())
    }
}

fn impossible(source: &Source) -> String {
    format!(
        "no call can meet {} and the rest of the contract, so it is ignored; correct one of the clauses",
        describe(source)
    )
}
