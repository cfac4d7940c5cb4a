//! What the whole program says of a struct, and of a call through a pointer.

use std::sync::Arc;

use ambit_ir::{Op, Record, RecordId, Shape};
use ambit_lower::FileScope;
use ambit_preprocess::{Span, Symbol, Token, sym};
use ambit_syntax::PlacedItem;
use ambit_workspace::{
    Db, Program, Stage, Unit, declared_invariants_of, file_scope, invariant_of, sites,
};

use super::{Hover, code, code_list};
use crate::context::Context;
use crate::wording::{quoted, spell_members};

/// The paragraphs to add to whatever else is said of the token at a place.
pub(super) fn describe_pointers(context: &Context<'_>, span: Span) -> Vec<String> {
    let token = context
        .tokens
        .iter()
        .position(|it| it.span == span && it.is_spelled_in_place() && it.is_identifier());
    let Some(token) = token.filter(|_| context.stage() != Stage::Sketch) else {
        return Vec::new();
    };
    let invariant =
        record_at(context, token).and_then(|it| invariant(context.db, context.program, it));
    targets(context, token as u32)
        .into_iter()
        .chain(invariant)
        .collect()
}

/// The hover at an offset in a declaration, where that names a struct or one of its members.
pub(crate) fn hover_in_declaration(
    db: &dyn Db,
    program: Program,
    unit: Unit,
    placed: &PlacedItem,
    offset: u32,
) -> Option<Hover> {
    let (tokens, scope) = (&placed.item.tokens, file_scope(db, unit));
    let span = |token: &Token| token.span.offset_by(placed.start);
    let token = tokens.iter().position(|it| {
        span(it).contains(offset) && it.is_spelled_in_place() && it.is_identifier()
    })?;
    Hover::new(
        span(&tokens[token]),
        &[invariant(
            db,
            program,
            declared_record(scope, tokens, token)?.id,
        )?],
    )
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

/// The same outside functions, where only the tokens tell.
fn declared_record(scope: &FileScope, tokens: &[Token], token: usize) -> Option<Arc<Record>> {
    let name = tokens[token];
    if token > 0 && matches!(tokens[token - 1].symbol, sym::STRUCT | sym::UNION) {
        return scope.record_named(name.symbol, true);
    }
    let is_type = tokens
        .get(token + 1)
        .is_some_and(|it| it.is_identifier() || it.is(sym::STAR));
    enclosing_record(scope, tokens, token)
        .filter(|it| !is_type && has_member(it, name.text()))
        .or_else(|| scope.record_named(name.symbol, false))
}

/// The record between whose braces a token stands.
fn enclosing_record(scope: &FileScope, tokens: &[Token], token: usize) -> Option<Arc<Record>> {
    let open = unmatched(tokens, (0..token).rev(), sym::OPEN_BRACE, sym::CLOSE_BRACE)?;
    let head = &tokens[open.checked_sub(1)?];
    if head.is_identifier() {
        return scope.record_named(head.symbol, true);
    }
    // Without a tag, it is known by what is declared with it.
    let close = unmatched(
        tokens,
        token..tokens.len(),
        sym::CLOSE_BRACE,
        sym::OPEN_BRACE,
    )?;
    let rest = tokens[close..]
        .iter()
        .take_while(|it| !it.is(sym::SEMICOLON));
    let mut names = rest.filter(|it| it.is_identifier());
    let Some(outer) = enclosing_record(scope, tokens, open) else {
        return names.find_map(|it| scope.record_named(it.symbol, false));
    };
    let names: Vec<&str> = names.map(Token::text).collect();
    // The members of an anonymous record have names that no other in the outer one has.
    let is_inside = |inner: &Record| {
        let mut words = tokens[open..close].iter();
        words.any(|it| has_member(inner, it.text()))
    };
    outer.fields.iter().find_map(|field| match &field.shape {
        Shape::Record(inner)
            if names.contains(&field.name) || (field.name.is_empty() && is_inside(inner)) =>
        {
            Some(Arc::clone(inner))
        }
        _ => None,
    })
}

/// The first of some tokens that is a `bracket` without its `partner` among them.
fn unmatched(
    tokens: &[Token],
    mut indices: impl Iterator<Item = usize>,
    bracket: Symbol,
    partner: Symbol,
) -> Option<usize> {
    let mut depth = 0;
    indices.find(|&it| {
        depth += i32::from(tokens[it].is(partner)) - i32::from(tokens[it].is(bracket));
        depth < 0
    })
}

fn has_member(record: &Record, name: &str) -> bool {
    record.fields.iter().any(|it| it.name == name)
}

fn invariant(db: &dyn Db, program: Program, record: RecordId) -> Option<String> {
    let clauses = invariant_of(db, program, record);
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
    let declared = declared_invariants_of(db, program, record)
        .map(|it| format!("\n- `{}`, as declared", quoted(&it.source.text)));
    let lines: String = declared.chain(lines).collect();
    (!lines.is_empty()).then(|| format!("Functions that take this struct require that\n{lines}"))
}
