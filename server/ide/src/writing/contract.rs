//! A function's whole inferred contract, and the declaration that it belongs above.

use ambit_analysis::Summarized;
use ambit_contract::StatedAs;
use ambit_preprocess::{Token, sym};
use ambit_workspace::{
    Db, Function, Program, Stage, contract_trial, declared, file_scope, read_clauses,
};

use super::acsl::Acsl;
use crate::context::Context;

/// The clauses that are not declared yet, each with its `;`. All are understood, and those that promise something are proved.
#[salsa::tracked]
pub(crate) fn inferred_contract<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Vec<String> {
    let Some(context) =
        Context::new(db, program, function, Stage::Quick).filter(|it| !it.is_doubtful)
    else {
        return Vec::new();
    };
    let (acsl, position, known) = (
        Acsl(&context),
        function.position(db),
        declared(db, program, function).clone().unwrap_or_default(),
    );
    let each = [
        ("requires", acsl.requires()),
        ("assigns", Vec::from_iter(acsl.assigns())),
        ("ensures", acsl.ensures()),
    ];
    let mut clauses: Vec<String> = each
        .iter()
        .flat_map(|(keyword, all)| all.iter().map(move |it| format!("{keyword} {it};")))
        .collect();
    clauses.retain(|clause| {
        read_clauses(db, function, position, clause).is_some_and(|own| {
            let mut both = (*known).clone();
            both.add(&own);
            both != *known
        })
    });
    while !clauses.is_empty() {
        let Some(trial) = contract_trial(db, program, function, position, &clauses.join(" "))
        else {
            return Vec::new();
        };
        let unproved = unproved(&trial);
        let count = clauses.len();
        clauses.retain(|it| !unproved.contains(&without_blanks(it)));
        if clauses.len() == count {
            break;
        }
    }
    clauses
}

/// The position of the first declaration outside the system's headers that names the parameters as the definition does.
pub(crate) fn prototype<'db>(db: &'db dyn Db, function: Function<'db>) -> usize {
    let (name, items) = (function.name(db), file_scope(db, function.unit(db)).items());
    let parameters = |tokens: &[Token]| -> Vec<_> {
        tokens
            .iter()
            .skip_while(|it| !it.is(name))
            .filter(|it| it.is_identifier())
            .map(|it| it.symbol)
            .collect()
    };
    let own = parameters(function.item(db).plain_interface());
    let is_it = |it: &std::sync::Arc<ambit_syntax::Item>| {
        !it.is_from_system()
            && it.names.ordinary[..] == [name]
            && !it.interface().iter().any(|it| it.is(sym::TYPEDEF))
            && parameters(it.plain_interface()) == own
    };
    items
        .iter()
        .position(is_it)
        .unwrap_or(function.position(db))
}

fn unproved(trial: &Summarized) -> Vec<String> {
    let open = trial
        .contract
        .clause_checks
        .iter()
        .filter(|it| !trial.analysis.checks[it.check].verdict.is_proved());
    let spelled = open.filter_map(|it| match it.source.stated_as {
        StatedAs::Ensures => Some(format!("ensures {};", it.source.text)),
        StatedAs::Assigns => Some(format!("assigns {};", it.source.text)),
        StatedAs::Requires | StatedAs::Attribute | StatedAs::Invariant => None,
    });
    spelled.map(|it| without_blanks(&it)).collect()
}

fn without_blanks(text: &str) -> String {
    text.replace(' ', "")
}
