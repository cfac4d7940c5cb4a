//! Who writes a shared variable and what guards it, and where a function runs.

use ambit_ir::Op;
use ambit_preprocess::Span;
use ambit_threads::Runner;
use ambit_workspace::{Stage, sharing_of, thread_findings};

use super::wording::runner;
use crate::context::Context;

/// How many threads a hover names.
const MOST_RUNNERS: usize = 4;

pub(crate) fn describe_sharing(context: &Context<'_>, span: Span) -> Option<String> {
    (context.stage() == Stage::Settled).then_some(())?;
    let sharing = context
        .map
        .memory
        .iter()
        .filter(|it| context.token(it.range.start).span == span)
        .find_map(|site| {
            let (Op::Load(access) | Op::Store(access, _)) = context.ir.op(site.instruction) else {
                return None;
            };
            sharing_of(
                context.db,
                context.program,
                context.ir.objects[context.ir.named_object(access.address)?].name()?,
            )
        })?;
    let readers = if sharing.readers.is_empty() {
        String::new()
    } else {
        format!(", and read by {}", runners(&sharing.readers))
    };
    let guard = match (&sharing.guards[..], sharing.is_proved) {
        ([], true) => "No two of these race".to_owned(),
        ([], false) => "No one lock guards it".to_owned(),
        (locks, _) => format!("Guarded by {}", names(locks)),
    };
    Some(format!(
        "Written by {}{readers}. {guard}",
        runners(&sharing.writers)
    ))
}

pub(crate) fn describe_runners(context: &Context<'_>) -> Vec<String> {
    let found = (context.stage() == Stage::Settled)
        .then(|| thread_findings(context.db, context.program, context.function).as_ref());
    let Some(found) = found.flatten() else {
        return Vec::new();
    };
    let place = (!found.runs_in.is_empty()).then(|| format!("Runs in {}", runners(&found.runs_in)));
    place
        .into_iter()
        .chain(
            (!found.needs.is_empty()).then(|| format!("Called with {} held", names(&found.needs))),
        )
        .collect()
}

fn runners(all: &[Runner]) -> String {
    let more = all
        .len()
        .checked_sub(MOST_RUNNERS)
        .filter(|&it| it > 0)
        .map(|it| format!("{it} more"));
    listed(
        all.iter()
            .take(MOST_RUNNERS)
            .map(runner)
            .chain(more)
            .collect(),
    )
}

fn names(locks: &[String]) -> String {
    listed(locks.iter().map(|it| format!("`{it}`")).collect())
}

fn listed(mut items: Vec<String>) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() {
        last
    } else {
        format!("{} and {last}", items.join(", "))
    }
}
