//! A function's precondition, result and effects, in the user's names.

use ambit_analysis::Fact;
use ambit_contract::{Declared, Need, Path, Returned, Root};
use rustc_hash::FxHashSet;

use super::cases::cases;
use crate::context::Context;
use crate::wording::{
    brief_need, clauses, global_name, predicate, quoted, spell_affine, spell_clause, spell_path,
    spell_transfers, with_offset, words_of_result,
};

/// The paragraphs of a function's hover.
pub(super) fn describe_contract(context: &Context<'_>) -> Vec<String> {
    let requirements = &context.first.summary.requirements;
    let mut all = clauses(requirements);
    // What goes without saying comes last, and is the first to be cut.
    all.sort_by_key(|it| {
        (
            brief_need(context, it).is_none(),
            matches!(
                requirements[it.index].need,
                Need::Alive(_) | Need::AliveAcrossCalls(_) | Need::Separate
            ),
        )
    });
    let mut lines: Vec<_> = all
        .iter()
        .map(|it| format!("\n- {}", spell_clause(context, it)))
        .collect();
    let mut seen = FxHashSet::default();
    lines.retain(|it| seen.insert(it.clone()));
    let requires = (!lines.is_empty()).then(|| format!("It requires that\n{}", lines.concat()));
    let owned = spell_transfers(context)
        .pop()
        .filter(|it| it.starts_with("returns"))
        .map(|it| format!("It {it}, which its caller must release"));
    let paragraphs = [requires, owned, describe_result(context), cases(context)];
    let own = context.declared().as_deref().and_then(describe_declared);
    own.into_iter()
        .chain(paragraphs.into_iter().flatten())
        .chain(describe_effects(context))
        .collect()
}

pub(super) fn describe_declared(declared: &Declared) -> Option<String> {
    let assigns = declared.assigns.iter().map(|it| ("assigns", &it.source));
    let all = declared
        .requires
        .iter()
        .map(|it| ("requires", &it.source))
        .chain(assigns)
        .chain(declared.ensures.iter().map(|it| ("ensures", &it.source)));
    let mut lines: Vec<String> = all
        .map(|(keyword, source)| format!("\n- {keyword} `{}`", quoted(&source.text)))
        .collect();
    lines.dedup();
    (!lines.is_empty()).then(|| format!("Its contract\n{}", lines.concat()))
}

fn describe_result(context: &Context<'_>) -> Option<String> {
    let summary = &context.first.summary;
    let parameter = |index: u32| spell_path(context, &Path::Parameter(index));
    let or_null = |may_be: bool| if may_be { ", or null" } else { "" };
    Some(match (&summary.result, &context.analysis.result) {
        (Returned::Never, _) => "It never returns".to_owned(),
        (
            &Returned::Argument {
                parameter: index,
                may_be_null,
                ..
            },
            _,
        ) => {
            let (name, or_null) = (parameter(index), or_null(may_be_null));
            format!("It returns a pointer into what `{name}` points to{or_null}")
        }
        (Returned::Fresh { size, may_fail, .. }, _) => {
            let size = size
                .as_ref()
                .map(|it| format!(" of `{}` bytes", spell_affine(context, it)));
            format!(
                "It returns a new allocation{}{}",
                size.unwrap_or_default(),
                or_null(*may_fail)
            )
        }
        (Returned::Dangling, _) => "It returns a pointer into one of its own locals".to_owned(),
        (Returned::Value(_, gaps), Some(fact))
            if summary.result_type.is_some_and(|ty| *fact != Fact::any(ty)) || !gaps.is_empty() =>
        {
            let sides = gaps
                .iter()
                .flat_map(|&(at, it)| [(at, "least", it.low), (at, "most", it.high)]);
            let related = sides
                .filter(|it| it.2.abs() < 1 << 66)
                .map(|(index, side, gap)| {
                    format!("at {side} `{}`", with_offset(&parameter(index), gap))
                });
            let related = related.collect::<Vec<_>>().join(", ");
            match summary.result_type.is_some_and(|ty| *fact == Fact::any(ty)) {
                true if related.is_empty() => return None,
                true => format!("Its result is {related}"),
                false
                    if let Some(named) = fact
                        .as_int()
                        .and_then(|it| words_of_result(context).named_range(it.range())) =>
                {
                    format!("Its result is `{named}`")
                }
                false if related.is_empty() => format!("Its result {}", predicate(fact)),
                false => format!("Its result {}, {related}", predicate(fact)),
            }
        }
        _ => return None,
    })
}

/// What it writes, and then what it frees.
fn describe_effects(context: &Context<'_>) -> Vec<String> {
    let effects = &context.first.summary.effects;
    let parameter = |index: u32| spell_path(context, &Path::Parameter(index));
    let written = effects.writes.iter().map(|write| match &write.root {
        Root::Parameter(index) => format!("`*{}`", parameter(*index)),
        Root::Global(data) => format!("`{}`", global_name(data)),
    });
    let others = [
        (
            effects.does_anything,
            "whatever the code that it calls does",
        ),
        (
            effects.writes_foreign && !effects.does_anything,
            "memory behind other pointers",
        ),
    ];
    let written: Vec<String> = written
        .chain(others.iter().filter(|it| it.0).map(|it| it.1.to_owned()))
        .collect();
    let freed = effects.frees.iter().map(|&(index, certain)| {
        format!(
            "It {} `{}`",
            if certain { "frees" } else { "may free" },
            parameter(index)
        )
    });
    let writes = (!written.is_empty()).then(|| format!("It may write {}", written.join(", ")));
    [writes.unwrap_or("It writes nothing".to_owned())]
        .into_iter()
        .chain(freed)
        .collect()
}
