//! What keeps a file from being proved under its declared contracts, and what such a proof assumes.

use ambit_analysis::{Verdict, is_modelled};
use ambit_contract::Need;
use ambit_preprocess::Span;
use ambit_workspace::{callers_in_sight, find_function, sites, written_for};

use super::FileView;
use crate::checks::{CheckReport, Subject, all_checks, explained, outcome_of};
use crate::context::Context;
use crate::diagnostics::{Diagnostic, Severity};
use crate::writing::smallest_clause;

/// For how many checks of a function a clause is looked for.
const MOST_TRIED: usize = 8;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Proof {
    /// The checks that are neither proved nor reported already.
    pub gaps: Vec<Diagnostic>,
    pub assumptions: Vec<(Span, String)>,
}

impl FileView<'_> {
    pub fn proof(&self) -> Proof {
        let mut proof = Proof::default();
        for (start, context) in self
            .functions
            .iter()
            .filter_map(|it| Some((it.0, self.context(it.1)?)))
        {
            let (silenced, checks): (Vec<_>, Vec<_>) = all_checks(&context)
                .into_iter()
                .filter(|it| !it.verdict.is_proved())
                .partition(|it| it.is_ignored);
            let name = context.function.name(self.db);
            let mut assumed: Vec<_> = silenced
                .iter()
                .map(|it| {
                    (
                        it.span,
                        format!("the silenced {} check in `{name}` holds", it.kind.name()),
                    )
                })
                .collect();
            // The proof is of the absence of run-time errors.
            let (beyond, checks): (Vec<_>, Vec<_>) = checks
                .into_iter()
                .partition(|it| it.subject == Subject::Property);
            let beyond = beyond.iter().filter(|it| !it.verdict.is_reported());
            assumed.extend(beyond.map(|it| {
                (
                    it.span,
                    format!(
                        "the {} checks in `{name}` that are not proved hold",
                        it.kind.name()
                    ),
                )
            }));
            for check in checks.iter().filter(|_| !is_private(&context)) {
                assumed.extend(
                    needs(&context, check)
                        .filter_map(unspoken)
                        .map(|it| (check.span, it.replace("#", name.as_str()))),
                );
            }
            assumed.extend(missing_bodies(&context));
            let restricted = context
                .function
                .item(self.db)
                .plain_interface()
                .iter()
                .find(|it| it.text() == "restrict");
            assumed.extend(restricted.map(|it| {
                (
                    it.span,
                    format!("the callers of `{name}` keep its `restrict` parameters apart"),
                )
            }));
            proof
                .assumptions
                .extend(assumed.into_iter().map(|it| (it.0.offset_by(start), it.1)));
            let open = checks.into_iter().filter(|it| {
                is_open(&context, it)
                    && it
                        .severity(self.settings().report)
                        .is_none_or(|it| it > Severity::Information)
            });
            for (index, check) in explained(&context, open.collect()).into_iter().enumerate() {
                proof
                    .gaps
                    .push(self.gap(&context, start, &check, index < MOST_TRIED));
            }
        }
        let unchecked =
            crate::diagnostics::pages().filter(|it| !self.settings().checks.contains(&it.kind));
        proof.assumptions.extend(unchecked.map(|it| {
            (
                Span::default(),
                format!(
                    "no {} check fails, since `checks` leaves them out",
                    it.kind.name()
                ),
            )
        }));
        proof.assumptions.sort();
        let mut said = rustc_hash::FxHashSet::default();
        proof
            .assumptions
            .retain(|it| it.1.contains("silenced") || said.insert(it.1.clone()));
        proof
    }

    fn gap(
        &self,
        context: &Context<'_>,
        start: u32,
        check: &CheckReport,
        is_tried: bool,
    ) -> Diagnostic {
        let origin = self.origin(check);
        let (span, _) = check.place(start, origin.as_ref(), self.text());
        let is_required = check.verdict == Verdict::Requires;
        let message = check.message.clone()
            + if is_required {
                ", which the contract does not say"
            } else {
                ""
            };
        let mut gap = Diagnostic {
            origin: origin.filter(|it| it.span != span),
            ..Diagnostic::new(span, Severity::Information, check.kind.name(), message)
        };
        let clause = is_tried
            .then(|| {
                smallest_clause(
                    self.db,
                    self.program,
                    context.function,
                    check.subject,
                    check.kind,
                )
                .as_ref()
            })
            .flatten();
        gap.why.advice = clause
            .filter(|it| it.is_proof || !is_required)
            .map(|it| format!("add `{}` to the contract of `{}`", it.clause, it.owner));
        gap
    }
}

fn is_open(context: &Context<'_>, check: &CheckReport) -> bool {
    // The calls of a private function are held against what it is found to need.
    check.verdict != Verdict::Requires
        || (!is_private(context) && needs(context, check).any(|it| unspoken(it).is_none()))
}

/// The needs that go without saying in a contract. Calls in sight are held against them all the same.
fn unspoken(need: &Need) -> Option<&'static str> {
    match need {
        Need::Separate => Some("the buffers that `#` is given do not overlap its structs"),
        Need::AliveAcrossCalls(_) => Some("what `#` is given stays allocated during the call"),
        Need::Bytes {
            are_initialized: true,
            ..
        } => Some("what `#` reads through its parameters has been given values"),
        _ => None,
    }
}

fn is_private(context: &Context<'_>) -> bool {
    callers_in_sight(context.db, context.program, context.function)
}

/// The inferred requirements that a check rests on.
fn needs<'a>(context: &'a Context<'_>, check: &CheckReport) -> impl Iterator<Item = &'a Need> {
    let outcome = outcome_of(context, check.subject);
    let own = outcome
        .requirement
        .iter()
        .chain(&outcome.also_required)
        .filter(move |_| outcome.verdict == Verdict::Requires);
    own.filter_map(|&it| context.first.summary.requirements.get(it))
        .map(|it| &it.need)
}

fn missing_bodies(context: &Context<'_>) -> Vec<(Span, String)> {
    let (db, program, unit) = (
        context.db,
        context.program,
        context.function.unit(context.db),
    );
    let each = context.map.calls.iter().filter_map(|(&call, site)| {
        let text = match context.callee_name(call) {
            Some(name) if find_function(db, program, unit, name).is_some() => return None,
            Some(name) if written_for(db, Some(program), unit, name).is_some() => format!(
                "`{}` has no body here, and keeps to its contract",
                name.text
            ),
            Some(name) if is_modelled(&name.text) => return None,
            Some(name) => format!(
                "`{}` has neither a body nor a contract here, and needs nothing of its callers",
                name.text
            ),
            None if sites(db, program, context.function)
                .targets
                .get(&call)
                .is_some_and(|it| !it.is_open) =>
            {
                return None;
            }
            None => format!(
                "what `{}` calls out of sight needs nothing of its callers",
                context.spelling(site.callee)
            ),
        };
        Some((context.span(site.callee), text))
    });
    each.collect()
}
