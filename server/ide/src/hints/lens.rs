//! The line above a function: its checks, counted, and its precondition.

use crate::wording::quoted;
use ambit_contract::Need;

use crate::checks::{Tally, spell_tally};
use crate::context::Context;
use crate::diagnostics::kind_of;
use crate::wording::{UNNAMED, clauses, spell_clause};

/// The function's hover has them all.
const MOST_CLAUSES: usize = 3;

pub(crate) fn lens(context: &Context<'_>, checks: Tally) -> Option<String> {
    let requirements = &context.first.summary.requirements;
    // That a struct is whole and alive goes without saying.
    let rank = |index: usize| match (&requirements[index].need, requirements[index].kind) {
        (Need::Bytes { size, .. }, _) if size.term.is_some() => Some(1),
        (Need::Bytes { start, .. }, _) => start.term.is_some().then_some(3),
        (
            Need::Alive(_)
            | Need::AliveAcrossCalls(_)
            | Need::Freeable(_)
            | Need::Apart(..)
            | Need::Separate,
            _,
        ) => None,
        (Need::Invariant(_), _) => Some(1),
        (_, kind) => Some(kind_of(kind).lens_rank()),
    };
    let mut ranked = clauses(requirements);
    ranked.retain(|it| rank(it.index).is_some());
    ranked.sort_by_key(|it| rank(it.index));
    let declared = context.declared();
    let written = declared
        .iter()
        .flat_map(|it| &it.requires)
        .map(|it| quoted(&it.source.text));
    let spelled = written.chain(
        ranked
            .iter()
            .map(|it| spell_clause(context, it).replace('`', "")),
    );
    let (mut clauses, mut has_more) = (Vec::<String>::new(), false);
    for text in spelled.filter(|it| !it.contains(UNNAMED)) {
        has_more = clauses.len() == MOST_CLAUSES && !clauses.contains(&text);
        if has_more {
            break;
        }
        clauses.extend((!clauses.contains(&text)).then_some(text));
    }
    clauses.extend(has_more.then(|| "…".to_owned()));
    let requires = (!clauses.is_empty()).then(|| format!(" · requires {}", clauses.join(", ")));
    (context.settings().lens && checks.all() > 0)
        .then(|| spell_tally(checks) + &requires.unwrap_or_default())
}
