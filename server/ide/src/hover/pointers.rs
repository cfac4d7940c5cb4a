//! What the whole program says of a struct, and of a call through a pointer.

use ambit_ir::{Op, RecordId};
use ambit_preprocess::{Span, sym};
use ambit_workspace::{Stage, file_scope, invariant_of, sites};

use super::{code, code_list};
use crate::context::Context;
use crate::wording::spell_members;

/// The paragraphs to add to whatever else is said of the token at a place.
pub(super) fn describe_pointers(context: &Context<'_>, span: Span) -> Vec<String> {
    let token = context
        .tokens
        .iter()
        .position(|it| it.span == span && it.is_spelled_in_place() && it.is_identifier());
    let Some(token) = token.filter(|_| context.stage() != Stage::Sketch) else {
        return Vec::new();
    };
    let invariant = record_at(context, token).and_then(|it| invariant(context, it));
    targets(context, token as u32)
        .into_iter()
        .chain(invariant)
        .collect()
}

fn targets(context: &Context<'_>, token: u32) -> Option<String> {
    let all = &sites(context.db, context.program, context.function).targets;
    let (_, targets) = all
        .iter()
        .filter(|it| {
            context
                .map
                .calls
                .get(it.0)
                .is_some_and(|site| site.callee.contains(token))
        })
        .min_by_key(|it| it.0)?;
    let names: Vec<String> = targets
        .functions
        .iter()
        .map(|it| it.text.to_string())
        .collect();
    Some(match (&names[..], targets.is_open) {
        ([], _) => "It calls code that is out of sight".to_owned(),
        ([only], false) => format!("It calls {}", code(only)),
        (_, false) => format!("It calls one of {}", code_list(&names)),
        (_, true) => format!(
            "It calls {}, or code that is out of sight",
            code_list(&names)
        ),
    })
}

/// The record that a token names, or names a member of.
fn record_at(context: &Context<'_>, token: usize) -> Option<RecordId> {
    let before = context.tokens[token.checked_sub(1).unwrap_or(token)].symbol;
    if !matches!(before, sym::ARROW | sym::DOT) {
        let scope = file_scope(context.db, context.function.unit(context.db));
        return Some(
            scope
                .record_named(context.tokens[token].symbol, before == sym::STRUCT)?
                .id,
        );
    }
    let mut ending = context
        .map
        .expressions
        .iter()
        .filter(|it| it.range.end as usize == token + 1);
    let name = context.tokens[token].text();
    let of_load = ending.find_map(|it| match *context.ir.op(it.value) {
        Op::Load(access) if it.assignment.is_none() => access.member,
        _ => None,
    });
    // A member that is only written is known by its name, where one record alone has that.
    let mut records = context
        .ir
        .views
        .iter()
        .filter(|it| it.record.fields.iter().any(|it| it.name == name))
        .map(|it| it.record.id);
    of_load.map(|it| it.record).or_else(|| {
        records
            .next()
            .filter(|&first| records.all(|it| it == first))
    })
}

fn invariant(context: &Context<'_>, record: RecordId) -> Option<String> {
    let clauses = invariant_of(context.db, context.program, record);
    let lines = clauses.iter().map(|(clause, breakers)| {
        let names: Vec<String> = breakers.iter().map(|it| it.to_string()).collect();
        let doubt = if names.is_empty() {
            String::new()
        } else {
            format!(", which is not proved after {}", code_list(&names))
        };
        format!(
            "\n- {}{doubt}",
            spell_members(clause, &|it| it.name.to_owned())
        )
    });
    (!clauses.is_empty()).then(|| {
        format!(
            "Functions that take this struct require that\n{}",
            lines.collect::<String>()
        )
    })
}
