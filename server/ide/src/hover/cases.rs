//! The cases of a function's summary, such as `returns 0 ⇒ *out ∈ [0, 9]`.

use ambit_contract::{Case, Path, Root, Values};
use ambit_domains::{Interval, Linear};
use ambit_ir::{Type, Value};

use crate::context::Context;
use crate::wording::{
    Named, field_name, interval, number, path_type, spell_constraints, spell_path, telling_bounds,
};

/// A paragraph with a line such as `returns 0 ⇒ *out ∈ [0, 9]` for each case that says something.
pub(super) fn cases(context: &Context<'_>) -> Option<String> {
    let mut lines: Vec<String> = context
        .first
        .summary
        .cases
        .iter()
        .filter_map(|it| spell_case(context, it))
        .collect();
    lines.dedup();
    (!lines.is_empty()).then(|| format!("By cases:\n{}", lines.concat()))
}

fn spell_case(context: &Context<'_>, case: &Case) -> Option<String> {
    let (summary, parameter) = (&context.first.summary, |index: u32| {
        spell_path(context, &Path::Parameter(index))
    });
    let arguments = case.arguments.iter().filter_map(|(index, fact)| {
        let ty = path_type(context, &Path::Parameter(*index))?;
        Some(format!("{} {}", parameter(*index), bounds(fact, ty)?))
    });
    let writes = case
        .writes
        .iter()
        .filter(|it| !it.initialized.is_empty())
        .filter_map(|write| {
            let Root::Parameter(index) = write.root else {
                return None;
            };
            let is_all = |bits: u32| {
                write.ranges.as_deref() == Some(std::slice::from_ref(&(0..i64::from(bits / 8))))
            };
            let only = write
                .known
                .first()
                .filter(|it| it.position == 0 && is_all(it.bits));
            let stated = only.and_then(|it| {
                let base = Box::new(Path::Parameter(index));
                let name = field_name(
                    context,
                    &Path::Field {
                        member: None,
                        base,
                        offset: 0,
                        bits: it.bits,
                        ty: it.ty,
                    },
                )?;
                Some(format!("{name} {}", bounds(&it.values, it.ty)?))
            });
            stated.or_else(|| Some(format!("{} has been written through", parameter(index))))
        });
    // The names stand in for values, in an order that solves for the result.
    let slots: Vec<Option<u32>> = summary
        .parameters
        .iter()
        .map(|it| Some(it.0))
        .chain([None])
        .collect();
    let named = |(number, slot): (u32, &Option<u32>)| Named {
        name: slot.map_or("result".to_owned(), parameter),
        value: Value::from_u32(number),
    };
    let names: Vec<Named> = (0..).zip(&slots).map(named).collect();
    let value = |slot| Some(names[slots.iter().position(|it| *it == slot)?].value);
    let relations = case
        .relations
        .constraints(&slots)
        .into_iter()
        .map(|(linear, is_equation)| {
            let terms = linear
                .terms
                .iter()
                .filter_map(|term| Some((value(term.0)?, term.1)));
            (
                Linear {
                    terms: terms.collect(),
                    constant: linear.constant,
                },
                is_equation,
            )
        });
    let relations = spell_constraints(relations.collect(), &names);
    let facts: Vec<String> = arguments
        .chain(writes)
        .chain(relations.into_iter().map(|it| it.text))
        .collect();
    let link = if is_told_by_result(context, case) == Some(true) {
        " ⇒ "
    } else {
        ", "
    };
    let result = bounds(&case.result, summary.result_type?)
        .map(|it| format!("returns {}{link}", it.trim_start_matches("= ")))
        .unwrap_or_default();
    (!facts.is_empty()).then(|| format!("\n- `{result}{}`", facts.join(", ")))
}

/// Whether no other case gives a result within the bounds that are shown for this one.
fn is_told_by_result(context: &Context<'_>, case: &Case) -> Option<bool> {
    let (summary, own) = (&context.first.summary, case.result.as_int()?);
    let shown = match (
        own.constant(),
        telling_bounds(own.range(), summary.result_type?.as_int()?),
    ) {
        (Some(only), _) => Some(Interval::exactly(only)),
        (_, (None, None)) => None,
        (_, (low, high)) => Interval::new(
            low.unwrap_or(-Interval::LIMIT),
            high.unwrap_or(Interval::LIMIT),
        ),
    };
    let mut others = summary.cases.iter().filter(|it| !std::ptr::eq(*it, case));
    Some(others.all(|other| {
        other.result.as_int().is_some_and(|it| {
            shown.map_or(it.constant() == Some(0), |shown| it.within(shown).is_none())
        })
    }))
}

/// What follows a name: `= 3`, `∈ [0, 9]`, `≥ 0` or `≠ 0`.
fn bounds(fact: &Values, ty: Type) -> Option<String> {
    let int = fact.as_int()?;
    Some(
        match (int.constant(), telling_bounds(int.range(), ty.as_int()?)) {
            (Some(only), _) => format!("= {}", number(only)),
            (_, (Some(_), Some(_))) => format!("∈ {}", interval(int.range())),
            (_, (Some(low), None)) => format!("≥ {low}"),
            (_, (None, Some(high))) => format!("≤ {high}"),
            _ => (!int.contains(0)).then(|| "≠ 0".to_owned())?,
        },
    )
}
