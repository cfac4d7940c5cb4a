//! Checks of what is no run-time error, such as a leak or a loop that never ends. Each has an analysis of its own, which
//! reads the IR and the finished facts, and cuts off no run.

mod secrets;
mod termination;
mod threads;

use ambit_analysis::{Origin, Verdict};
use ambit_ir::CheckKind;
use ambit_syntax::TokenRange;
use ambit_workspace::Stage;

use crate::context::Context;

/// The registry. Each is a view of a query, and is empty for a function that has nothing for it.
const PROPERTIES: &[for<'a> fn(&Context<'a>) -> &'a [Property]] =
    &[termination::properties, secrets::of, threads::checks];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Property {
    pub range: TokenRange,
    pub kind: CheckKind,
    pub verdict: Verdict,
    pub message: String,
    /// In the function itself.
    pub steps: Vec<(TokenRange, String)>,
    /// For one that is not proved, what would settle it.
    pub advice: Option<String>,
    /// The one place in any function that it goes back to.
    pub origin: Option<Origin>,
}

impl Property {
    pub fn new(range: TokenRange, kind: CheckKind, verdict: Verdict, message: String) -> Property {
        Property {
            range,
            kind,
            verdict,
            message,
            steps: Vec::new(),
            advice: None,
            origin: None,
        }
    }
}

/// A keystroke waits for none of them.
pub(crate) fn properties<'a>(context: &Context<'a>) -> impl Iterator<Item = &'a Property> {
    PROPERTIES
        .iter()
        .filter(|_| context.stage() == Stage::Settled)
        .flat_map(|it| it(context))
}

pub(crate) use secrets::{has_secrets, reached};
pub(crate) use termination::{callees, cycle_of, spell_bound};
pub(crate) use threads::{describe_runners, describe_sharing};
