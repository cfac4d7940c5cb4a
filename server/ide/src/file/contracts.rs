//! A file's annotations outside bodies: those that are ignored, that nothing can meet, and that could be written.

use std::sync::Arc;

use ambit_contract::{Source, StatedAs};
use ambit_ir::Linkage;
use ambit_preprocess::{Span, Symbol, Token, sym};
use ambit_syntax::PlacedItem;
use ambit_workspace::{
    Stage, file_scope, find_function, holds_initially, item_contract, parsed, refused_clauses,
    refused_invariants,
};

use super::FileView;
use crate::actions::{Action, Layout, annotation, type_invariant};
use crate::checks::describe;
use crate::diagnostics::{Diagnostic, Location, Problem, Severity};
use crate::writing::inferred_contract;

/// What a header needs in order to state a function's contract.
#[derive(Clone)]
pub struct InferredContract {
    pub name: &'static str,
    pub is_static: bool,
    pub clauses: Vec<String>,
    pub heading: String,
    /// The structs and unions that its heading names, each with its keyword.
    pub tags: Vec<String>,
}

impl InferredContract {
    pub fn prototype(&self) -> String {
        format!("{}{};\n", annotation(&self.clauses, "", "\n"), self.heading)
    }
}

impl FileView<'_> {
    pub(super) fn ignored_clauses(&self) -> Vec<Problem> {
        let ignored = self
            .annotated()
            .filter(|&it| !self.is_read_elsewhere(it))
            .flat_map(|position| {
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
        let unproved = self.annotated().filter(|&it| self.stage != Stage::Sketch && holds_initially(self.db, self.program, self.unit, it).is_none()).filter_map(|position| {
 let contract = item_contract(self.db, self.unit, position);
 let (source, range) = contract.places.first().filter(|_| contract.invariant.as_ref().is_some_and(|it| it.record.is_none()))?;
 let message = format!("{} is not proved of the initializers; check it together with the files that define its globals", describe(source));
 Some(Problem { span: Location::of(self.db, (self.unit, position), *range, range.start)?.span, message })
});
        ignored.chain(unproved).collect()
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

    /// The inferred contract of each function that has one, as an annotation, with its heading after it.
    pub fn inferred_contracts(&self) -> Vec<InferredContract> {
        let each = self.functions.iter().filter_map(|&(_, function)| {
            let (clauses, heading) = (
                inferred_contract(self.db, self.program, function),
                function.item(self.db).plain_interface(),
            );
            let tags = heading.windows(2).filter(|it| {
                matches!(it[0].symbol, sym::STRUCT | sym::UNION) && it[1].is_identifier()
            });
            // A later declaration would change what `inline` means, and an old-style heading is no prototype.
            let is_static = heading.iter().any(|it| it.is(sym::STATIC));
            let is_plain = heading.last().is_some_and(|it| it.is(sym::CLOSE_PAREN))
                && (is_static || heading.iter().all(|it| !it.text().contains("inline")));
            (!clauses.is_empty() && is_plain).then(|| InferredContract {
                name: function.name(self.db).as_str(),
                is_static,
                clauses: clauses.clone(),
                heading: Token::spell(heading),
                tags: tags.map(Token::spell).collect(),
            })
        });
        each.collect()
    }

    pub(super) fn actions_outside_functions(&self, within: Span) -> Vec<Action> {
        let (items, layout) = (
            &parsed(self.db, self.unit).items,
            Layout::new(self.text(), 0, self.unit.build(self.db).target.is_c90),
        );
        let is_here = |it: &PlacedItem| {
            it.item
                .span()
                .offset_by(it.start)
                .overlaps(layout.lines(within))
                && it
                    .file
                    .as_ref()
                    .map_or(!self.is_included(), |it| Arc::ptr_eq(&it.text, self.text()))
        };
        Vec::from_iter(
            items
                .iter()
                .position(is_here)
                .and_then(|it| type_invariant(self.db, self.program, self.unit, it, layout)),
        )
    }

    /// Whether an item of a header is about a function that another unit defines. Its clauses may then name
    /// what only that unit has.
    fn is_read_elsewhere(&self, position: usize) -> bool {
        let scope = file_scope(self.db, self.unit);
        self.is_included()
            && scope.items()[position]
                .names
                .ordinary
                .first()
                .is_some_and(|&name| {
                    let name = scope.linked_name(name);
                    find_function(self.db, self.program, self.unit, &name)
                        .map_or(name.linkage != Linkage::External, |it| {
                            it.unit(self.db) != self.unit
                        })
                })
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
