//! The words for what is owned, and for lists and trees.

use ambit_contract::Path;
use ambit_shapes::Sighting;
use ambit_workspace::Stage;

use super::names::spell_path;
use crate::context::Context;
use crate::ownership::returned_resource;

/// `list: 1 or more nodes`, unless it has not been seen to be chained.
pub(crate) fn spell_shape(seen: Sighting) -> Option<String> {
    (seen.links > 0).then(|| {
        format!(
            "{}: {} or more nodes",
            if seen.links == 1 { "list" } else { "tree" },
            seen.fewest_nodes
        )
    })
}

/// `frees p` and `returns owned memory`.
pub(crate) fn spell_transfers(context: &Context<'_>) -> Vec<String> {
    let freed = context
        .first
        .summary
        .effects
        .frees
        .iter()
        .filter(|it| it.1)
        .map(|it| format!("frees {}", spell_path(context, &Path::Parameter(it.0))));
    let returned = (context.stage() != Stage::Sketch)
        .then(|| returned_resource(context))
        .flatten()
        .filter(|it| it.is_owned);
    let article = |noun: &str| if noun == "memory" { "" } else { "an " };
    freed
        .chain(returned.map(|it| {
            format!(
                "returns {}owned {}",
                article(it.family.noun()),
                it.family.noun()
            )
        }))
        .collect()
}
