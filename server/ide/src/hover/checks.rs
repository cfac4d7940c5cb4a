//! What a hover says of the checks at its place.

use ambit_analysis::Verdict;

use crate::checks::{CheckReport, spell_verdict, worded};
use crate::context::Context;

/// A macro's use may have hundreds.
const MOST_LISTED: usize = 3;

/// The worst first. A report is not to be buried among the other checks of its operation.
pub(super) fn describe_checks(context: &Context<'_>, mut checks: Vec<CheckReport>) -> Vec<String> {
    let has_report = checks.iter().any(|it| it.verdict.is_reported());
    checks.retain(|it| it.verdict.is_reported() == has_report);
    checks.sort_by_key(|it| std::cmp::Reverse(it.verdict));
    let (mut listed, mut rest) = (Vec::new(), Vec::new());
    for check in checks {
        if listed.len() == MOST_LISTED {
            rest.push(check.verdict);
            continue;
        }
        let text = describe_check(&worded(context, check));
        listed.extend((!listed.contains(&text)).then_some(text));
    }
    let open = rest.iter().filter(|it| **it >= Verdict::Unknown).count();
    listed.extend((open > 0).then(|| {
        format!(
            "Of the other checks here, {open} {} not proved",
            if open == 1 { "is" } else { "are" }
        )
    }));
    listed
}

pub(crate) fn describe_check(check: &CheckReport) -> String {
    format!(
        "**{}** ({}): {}",
        spell_verdict(check.verdict),
        check.kind.name(),
        check.message
    )
}
