//! Writing down a function's contract, a record's invariant, and the clause that settles a check.

use std::sync::Arc;

use ambit_analysis::Verdict;
use ambit_preprocess::{Span, sym};
use ambit_syntax::TokenRange;
use ambit_workspace::{
    Db, Declaration, Program, Unit, declared_invariants_of, file_scope, invariant_of, parsed,
};

use super::{Action, ActionKind, Edit, Layout};
use crate::checks::CheckReport;
use crate::context::Context;
use crate::diagnostics::Location;
use crate::writing::{Suggestion, inferred_contract, prototype, record_invariant, smallest_clause};

pub(super) fn whole_contract(context: &Context<'_>, layout: Layout<'_>) -> Option<Action> {
    let (db, function) = (context.db, context.function);
    let clauses =
        Some(inferred_contract(db, context.program, function)).filter(|it| !it.is_empty())?;
    let (edit, file) = above(
        db,
        (function.unit(db), prototype(db, function)),
        clauses,
        layout,
    )?;
    Some(Action {
        title: format!(
            "Write the inferred contract of `{}`{}",
            function.name(db),
            into(file.as_ref())
        ),
        kind: ActionKind::Refactoring,
        edit,
        file,
    })
}

pub(super) fn settling_clause(
    context: &Context<'_>,
    check: &CheckReport,
    layout: Layout<'_>,
) -> Option<Action> {
    let (db, unit) = (context.db, context.function.unit(context.db));
    (check.verdict == Verdict::Unknown).then_some(())?;
    let Suggestion {
        clause,
        position,
        is_assumed,
        owner,
        ..
    } = smallest_clause(
        db,
        context.program,
        context.function,
        check.subject,
        check.kind,
    )
    .as_ref()?;
    let (edit, file) = above(db, (unit, *position), std::slice::from_ref(clause), layout)?;

    let title = format!(
        "{} `{}` {} `{owner}`{} (settles the {} check)",
        if *is_assumed { "Assume" } else { "Add" },
        clause.trim_end_matches(';'),
        if *is_assumed { "of" } else { "to" },
        into(file.as_ref()),
        check.kind.name()
    );
    Some(Action {
        title,
        kind: ActionKind::Clause(check.kind, check.span.offset_by(layout.start)),
        edit,
        file,
    })
}

/// For the definition of a struct. Only the clauses that no function may break are written.
pub(crate) fn type_invariant(
    db: &dyn Db,
    program: Program,
    unit: Unit,
    position: usize,
    layout: Layout<'_>,
) -> Option<Action> {
    let (placed, scope) = (&parsed(db, unit).items[position], file_scope(db, unit));
    let (names, tokens) = (&placed.item.names, &placed.item.tokens);
    tokens
        .iter()
        .any(|it| it.is(sym::OPEN_BRACE))
        .then_some(())?;
    let candidates = names
        .tags
        .iter()
        .map(|&it| (it, true))
        .chain(names.ordinary.iter().map(|&it| (it, false)));
    let (name, is_tag, record) = candidates
        .filter_map(|it| Some((it.0, it.1, scope.record_named(it.0, it.1)?)))
        .next()?;
    declared_invariants_of(db, program, record.id)
        .next()
        .is_none()
        .then_some(())?;
    let kept = invariant_of(db, program, record.id)
        .into_iter()
        .filter(|it| it.1.is_empty());
    let parts: Vec<String> = kept
        .filter_map(|it| record_invariant(&it.0, &|slot| Some(format!("it.{}", slot.name))))
        .collect();
    let parts: Vec<String> = parts
        .iter()
        .map(|it| {
            if it.contains("||") && parts.len() > 1 {
                format!("({it})")
            } else {
                it.clone()
            }
        })
        .collect();
    let end = layout
        .lines(
            tokens
                .last()
                .filter(|_| !parts.is_empty())?
                .span
                .offset_by(placed.start),
        )
        .end;
    let (line_end, keyword) = (layout.line_end(end), if is_tag { "struct " } else { "" });
    let text = format!(
        "{line_end}/*@ type invariant {name}_is_sound({keyword}{name} it) ={line_end}        {}; */",
        parts.join(&format!(" &&{line_end}        "))
    );
    Some(Action {
        title: format!("Write the inferred invariant of `{keyword}{name}`"),
        kind: ActionKind::Refactoring,
        edit: Edit {
            span: Span { start: end, end },
            text,
        },
        file: None,
    })
}

/// Clauses as one annotation, with each line ended.
pub(crate) fn annotation(clauses: &[String], indentation: &str, line_end: &str) -> String {
    format!(
        "{indentation}/*@ {} */{line_end}",
        clauses.join(&format!("{line_end}{indentation}    "))
    )
}

/// The edit that puts clauses just above an item, and its place where that is in another file.
fn above(
    db: &dyn Db,
    declaration: Declaration,
    clauses: &[String],
    own: Layout<'_>,
) -> Option<(Edit, Option<Location>)> {
    let item = &parsed(db, declaration.0).items[declaration.1].item;
    let first = (item.interface().len() - item.plain_interface().len()) as u32;
    let place = Location::of(
        db,
        declaration,
        TokenRange {
            start: first,
            end: first + 1,
        },
        first,
    )?;
    let text = Arc::clone(&place.text);
    let layout = Layout { text: &text, ..own };
    let line = layout.lines(place.span).start;
    // Macros that expand to nothing may stand before it, but no other code.
    let before = text.slice(Span {
        start: line,
        end: place.span.start,
    });
    before
        .chars()
        .all(|it| it.is_alphanumeric() || " \t_".contains(it))
        .then_some(())?;
    let edit = Edit {
        span: Span {
            start: line,
            end: line,
        },
        text: annotation(clauses, layout.indentation(line), layout.line_end(line)),
    };
    Some((edit, (!std::ptr::eq(&*text, own.text)).then_some(place)))
}

fn into(file: Option<&Location>) -> String {
    file.and_then(|it| it.path.file_name())
        .map(|it| format!(" in {}", it.display()))
        .unwrap_or_default()
}
