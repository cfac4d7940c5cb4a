//! The messages of `data-race`, `deadlock` and `invalid-lock`.

use ambit_ir::CheckKind;
use ambit_syntax::TokenRange;
use ambit_threads::{Check, Doubt, Evidence, Fault, Kind, Outcome, Party, Place, Proof, Runner};

use crate::context::Context;

/// The memory or the lock that a check is about.
pub(super) fn subject(context: &Context<'_>, check: &Check, range: TokenRange) -> String {
    let call = match (check.place, &check.outcome) {
        (Place::Access { instruction, .. }, _) if context.map.calls.contains_key(&instruction) => {
            return format!(
                "the memory that `{}` is given",
                context.spelling(context.map.calls[&instruction].callee)
            );
        }
        (Place::Call(call), _) => Some(call),
        (Place::Return(_), Outcome::Suspect(all)) => all[0].earlier,
        _ => None,
    };
    let lock = call.and_then(|it| context.map.calls.get(&it)).map(|it| {
        let position = usize::from(ambit_threads::waits_for_condition(
            &context.spelling(it.callee),
        ));
        it.arguments.get(position).copied().unwrap_or(it.callee)
    });
    format!(
        "`{}`",
        context
            .spelling(lock.unwrap_or(range))
            .trim_start_matches('&')
    )
}

pub(super) fn runner(runner: &Runner) -> String {
    let name = runner.entry.as_ref().map_or("", |it| &it.text);
    match runner.kind {
        Kind::Main => "the main thread".to_owned(),
        Kind::Thread => format!("the thread `{name}`"),
        Kind::Task => format!("the task `{name}`"),
        Kind::Signal => format!("the signal handler `{name}`"),
        Kind::Interrupt => format!("the interrupt handler `{name}`"),
        Kind::Outside => "a caller out of sight".to_owned(),
    }
}

pub(super) fn proof(subject: &str, proof: &Proof) -> String {
    match proof {
        Proof::Unshared => format!("nothing else changes {subject} at the same time"),
        Proof::Own => format!("each thread has {subject} to itself"),
        Proof::Atomic => format!("{subject} is only used atomically while others run"),
        Proof::Word => format!("{subject} is one `volatile` word with one writer"),
        Proof::Masked => format!("interrupts are masked where they could disturb {subject}"),
        Proof::Guarded(Some(lock)) => format!("{subject} is guarded by `{lock}`"),
        Proof::Guarded(None) => format!("{subject} is guarded by a lock"),
        Proof::HandedOver => {
            format!("{subject} is handed over by a flag that the other thread waits for")
        }
        Proof::NotHeld => format!("{subject} is not held yet"),
        Proof::Held => format!("{subject} is held here"),
        Proof::Ordered => {
            format!("no thread that holds {subject} waits for a lock that is held here")
        }
    }
}

pub(super) fn doubt(kind: CheckKind, subject: &str, doubt: &Doubt) -> String {
    match doubt {
        Doubt::Rival(other) if kind == CheckKind::DataRace => format!(
            "nothing is known to order this use of {subject} and {}",
            use_by(other)
        ),
        Doubt::Escaped => format!(
            "{subject} may be reached through pointers that are not followed, or by code out of sight"
        ),
        _ if kind == CheckKind::Deadlock => {
            format!("{subject} and a lock that is held here may also be taken in the other order")
        }
        _ => format!("it is not known on all paths whether {subject} is held"),
    }
}

pub(super) fn advice(kind: CheckKind) -> &'static str {
    match kind {
        CheckKind::DataRace => {
            "hold one lock at each use, or make it atomic; `static` or `--entry` shows that no other file uses it"
        }
        CheckKind::Deadlock => "take the locks in one order everywhere",
        _ => "take and release it in one function, on the same paths",
    }
}

pub(super) fn earlier(fault: &Fault) -> &'static str {
    if *fault == Fault::LeftHeld {
        "it is taken here"
    } else {
        "it is read here first"
    }
}

pub(super) fn fault(context: &Context<'_>, subject: &str, evidence: &Evidence) -> String {
    let (own, other) = (
        &evidence.own,
        evidence.other.as_ref().unwrap_or(&evidence.own),
    );
    let rival = runner(&other.runner);
    match &evidence.fault {
        Fault::Race => {
            let rival = if own.runner == other.runner {
                "another such thread".to_owned()
            } else {
                rival
            };
            let place = if other.function == context.name() {
                String::new()
            } else {
                format!(" in `{}`", other.function.text)
            };
            format!(
                "{} {} {subject} {}, while {rival} {} it{place} {}",
                runner(&own.runner),
                verb(own),
                locks(own),
                verb(other),
                locks(other)
            )
        }
        Fault::LostUpdate => format!(
            "{rival} can write {subject} between its read and this write, and that update is then lost"
        ),
        Fault::ReadTwice => format!(
            "{subject} is read again here, and {rival} can have changed it since the first read"
        ),
        Fault::LostAcrossCalls(reader) => format!(
            "{rival} can write {subject} between its read in `{}` and this write, and that update is then lost",
            reader.text
        ),
        Fault::ReadAcrossCalls(reader) => format!(
            "{subject} is read again here, and {rival} can have changed it since the read in `{}`",
            reader.text
        ),
        Fault::Torn => format!(
            "{subject} is wider than the target's word, and {rival} {} it when this access may be half done",
            verb(other)
        ),
        Fault::NotVolatile => format!(
            "{rival} writes {subject}, but it is not `volatile`, so this loop may never read it again"
        ),
        Fault::Unguarded(places) => format!(
            "{subject} is used here with no lock, but under one at {places} other places, such as the write in `{}`",
            other.function.text
        ),
        Fault::Cycle(_, held) => {
            let held = if held.is_empty() {
                "another lock".to_owned()
            } else {
                format!("`{held}`")
            };
            format!(
                "{subject} is taken here while {held} is held, but `{}` takes {held} {}, so the threads can wait for each other",
                other.function.text,
                locks(other)
            )
        }
        Fault::TakenTwice => format!("{subject} is taken again while this thread holds it"),
        Fault::NotHeld => format!("{subject} is released on a path where it is not held"),
        Fault::WaitsUnheld => {
            format!("this wait gives up {subject} on a path where it is not held")
        }
        Fault::LeftHeld => {
            format!("{subject} is still held at this return, though another path releases it")
        }
    }
}

fn use_by(party: &Party) -> String {
    format!(
        "a {} in `{}` by {}",
        if party.is_write { "write" } else { "read" },
        party.function.text,
        runner(&party.runner)
    )
}

fn verb(party: &Party) -> &'static str {
    if party.is_write { "writes" } else { "reads" }
}

fn locks(party: &Party) -> String {
    let names: Vec<String> = party
        .locks
        .iter()
        .map(|it| {
            it.as_ref()
                .map_or("a lock".to_owned(), |it| format!("`{it}`"))
        })
        .collect();
    if names.is_empty() {
        "with no lock".to_owned()
    } else {
        format!("under {}", names.join(" and "))
    }
}
