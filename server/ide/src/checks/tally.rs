//! Checks, counted by their verdicts.

use ambit_analysis::Verdict;
use serde::{Deserialize, Serialize};

use super::verdicts::CheckReport;
use crate::context::Context;

/// How many checks have each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally([usize; 6]);

impl Tally {
    pub fn of(verdicts: impl Iterator<Item = Verdict>) -> Tally {
        let mut tally = Tally::default();
        verdicts.for_each(|it| tally.0[it as usize] += 1);
        tally
    }

    pub fn count(self, verdict: Verdict) -> usize {
        self.0[verdict as usize]
    }

    pub fn proved(self) -> usize {
        self.count(Verdict::Safe) + self.count(Verdict::Unreachable)
    }

    pub fn all(self) -> usize {
        self.0.iter().sum()
    }
}

impl std::iter::Sum for Tally {
    fn sum<I: Iterator<Item = Tally>>(tallies: I) -> Tally {
        tallies.fold(Tally::default(), |a, b| {
            Tally(std::array::from_fn(|it| a.0[it] + b.0[it]))
        })
    }
}

/// `1 warning, 3 lines not proved`.
pub(crate) fn spell_standing(context: &Context<'_>, checks: &[CheckReport]) -> String {
    let lines = |verdict: Verdict| {
        first_on_each_line(
            context,
            checks
                .iter()
                .filter(|it| it.verdict == verdict && !it.is_ignored),
        )
        .len()
    };
    let groups = [
        (Verdict::Error, "error", ""),
        (Verdict::Warning, "warning", ""),
        (Verdict::Unknown, "line", " not proved"),
    ];
    let mut parts: Vec<String> = groups
        .into_iter()
        .map(|it| (lines(it.0), it))
        .filter(|it| it.0 > 0)
        .map(|(count, (_, noun, rest))| {
            format!("{count} {noun}{}{rest}", if count == 1 { "" } else { "s" })
        })
        .collect();
    let silenced = checks
        .iter()
        .filter(|it| it.is_ignored && it.verdict >= Verdict::Unknown)
        .count();
    parts.extend((silenced > 0).then(|| format!("{silenced} silenced")));
    parts.extend(
        context
            .is_doubtful
            .then(|| "not fully understood".to_owned()),
    );
    if parts.is_empty() {
        "proved".to_owned()
    } else {
        parts.join(", ")
    }
}

/// The anchor of the first of some checks on each line. They are in the order of the source.
pub(crate) fn first_on_each_line<'a>(
    context: &Context<'_>,
    checks: impl Iterator<Item = &'a CheckReport>,
) -> Vec<u32> {
    let mut anchors: Vec<u32> = checks.map(|it| it.anchor).collect();
    anchors.dedup_by(|next, first| {
        context
            .source
            .get(*first as usize..*next as usize)
            .is_some_and(|it| !it.contains(['\n', '\r']))
    });
    anchors
}

/// A verdict as people read it. Scripts get its name.
pub fn spell_verdict(verdict: Verdict) -> &'static str {
    if verdict == Verdict::Unknown {
        "not proved"
    } else {
        verdict.name()
    }
}
