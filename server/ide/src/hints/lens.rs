//! The line above a function: what is left to look at, and what it needs of its callers.

use ambit_analysis::Verdict;
use ambit_contract::{Need, Path, When};
use ambit_ir::CheckKind;

use crate::checks::{CheckReport, spell_standing};
use crate::context::Context;
use crate::diagnostics::kind_of;
use crate::wording::{UNNAMED, brief_need, clauses, quoted, spell_path, spell_transfers};

/// In characters. The function's hover has the rest.
const LONGEST: usize = 96;
const LONGEST_EXAMPLE: usize = 26;

pub(crate) fn lens(context: &Context<'_>, checks: &[CheckReport]) -> Option<String> {
    (context.settings().lens && !checks.is_empty()).then_some(())?;
    let (mut text, mut separator, needs) =
        (spell_standing(context, checks), " · needs ", needs(context));
    if needs.is_empty() && checks.iter().map(|it| it.verdict).max() == Some(Verdict::Requires) {
        text += " for valid arguments";
    }
    if let Some(example) = example(context, checks)
        .filter(|_| text.ends_with("not proved") && text.len() < LONGEST / 3)
    {
        text = format!(
            "{text} ({example}{})",
            if text.starts_with("1 line") {
                ""
            } else {
                ", …"
            }
        );
    }
    for transfer in spell_transfers(context) {
        if text.chars().count() + transfer.chars().count()
            < LONGEST - " ·  · has a precondition".len()
        {
            text = format!("{text} · {transfer}");
        }
    }
    let (count, mut left) = (needs.len(), needs.len());
    for need in needs {
        if text.chars().count() + separator.chars().count() + need.chars().count()
            <= LONGEST - " and 99 more".len()
        {
            text += std::mem::replace(&mut separator, ", ");
            text += &need;
            left -= 1;
        }
    }
    match left {
        0 => {}
        _ if left == count => text += " · has a precondition",
        _ => text += &format!(" and {left} more"),
    }
    Some(text)
}

/// The open check that a reader most likely wants to hear of, as in `bounds of table[i]`.
fn example(context: &Context<'_>, checks: &[CheckReport]) -> Option<String> {
    const TOPICS: [(CheckKind, &str); 7] = [
        (CheckKind::DivisionByZero, "divisor of"),
        (CheckKind::OutOfBounds, "bounds of"),
        (CheckKind::InvalidShift, "shift in"),
        (CheckKind::SignedOverflow, "overflow in"),
        (CheckKind::NullDereference, "null in"),
        (CheckKind::Leak, "leak from"),
        (CheckKind::Uninitialized, "value of"),
    ];
    let open = checks
        .iter()
        .filter(|it| it.verdict == Verdict::Unknown && !it.is_ignored)
        .filter_map(|check| {
            let (rank, text) = (
                TOPICS.iter().position(|it| it.0 == check.kind)?,
                context.source.get(check.span.range())?,
            );
            let text = text
                .split_once('(')
                .filter(|it| {
                    it.1.find(')') == it.1.len().checked_sub(1)
                        && !it.0.is_empty()
                        && it.0.chars().all(|it| it.is_alphanumeric() || it == '_')
                })
                .map_or(text.to_owned(), |it| format!("{}()", it.0));
            let is_plain = check.kind == CheckKind::OutOfBounds && !text.contains('[');
            (text.len() <= LONGEST_EXAMPLE && !text.contains(char::is_control))
                .then(|| ((is_plain, rank), format!("{} {text}", TOPICS[rank].1)))
        });
    open.min_by_key(|it| it.0).map(|it| it.1)
}

/// The most telling first. That a struct is whole and alive goes without saying.
fn needs(context: &Context<'_>) -> Vec<String> {
    let requirements = &context.first.summary.requirements;
    let rank = |index: usize| match (&requirements[index].need, requirements[index].kind) {
        (Need::Bytes { size, .. }, _) if size.term.is_some() => 0,
        (Need::Bytes { .. } | Need::Invariant(_), _) => 1,
        (_, kind) => kind_of(kind).lens_rank(),
    };
    let mut ranked = clauses(requirements);
    let end = |index: usize| {
        if let Need::Bytes { start, size, .. } = &requirements[index].need {
            start.constant + size.constant
        } else {
            0
        }
    };
    ranked.sort_by_key(|it| (rank(it.index), it.when != When::TRUE, -end(it.index)));
    let declared = context.declared();
    let mut all: Vec<String> = declared
        .iter()
        .flat_map(|it| &it.requires)
        .map(|it| quoted(&it.source.text))
        .collect();
    for clause in &ranked {
        // Whatever has elements or members that are spoken of is not null.
        let is_implied = |path: &Path| {
            let name = spell_path(context, path);
            all.iter().any(|it| {
                [
                    format!("{name}["),
                    format!("({name})["),
                    format!("{name} is a"),
                    format!("{name}->"),
                ]
                .iter()
                .any(|own| it.starts_with(own))
            })
        };
        let is_said = match &requirements[clause.index].need {
            Need::NonZero(path) => is_implied(path),
            Need::Bytes {
                pointer,
                start,
                size,
                ..
            } if start.term.is_none() && size.term.is_none() => {
                let name = format!("{}[", spell_path(context, pointer));
                all.iter().any(|it| {
                    it.strip_prefix(&name)
                        .and_then(|it| it.strip_suffix(']'))
                        .is_some_and(|it| it.parse::<u64>().is_ok())
                })
            }
            _ => false,
        };
        if !is_said {
            all.extend(
                brief_need(context, clause)
                    .filter(|it| !it.contains(UNNAMED) && !it.contains('…') && !all.contains(it)),
            );
        }
    }
    all
}
