//! Who uses each global and runs each function, for hovers and for the analysis of values.

use std::collections::BTreeSet;

use super::judge::{Judge, Verdicts, place_of};
use crate::findings::{Findings, Outcome, Runner, Sharing};
use crate::outline::Kind;
use crate::situation::{LockId, Situation};
use crate::targets::{Identity, ObjectId};
use crate::walk::{ThreadId, Use};

pub(super) fn describe(judge: &Judge<'_, '_>, verdicts: &Verdicts, findings: &mut Findings) {
    let (walked, outlines) = (judge.walked, &judge.census.outlines);
    let (mut threads, mut situations) = (
        vec![BTreeSet::new(); outlines.all.len()],
        vec![Vec::new(); outlines.all.len()],
    );
    for &(part, thread, situation) in &walked.entries {
        threads[part].insert(thread);
        situations[part].push(&walked.situations[situation]);
    }
    for (part, function) in findings.functions.iter_mut().enumerate() {
        function.runs_in = if judge.has_threads() {
            runners(judge, &threads[part])
        } else {
            Vec::new()
        };
        function.needs = common_locks(
            judge,
            situations[part].iter().copied().filter(|it| !it.is_dubious),
        );
    }
    for (object, uses) in judge
        .uses
        .iter()
        .enumerate()
        .filter(|it| judge.has_threads() && !it.1.is_empty())
    {
        let Identity::Global(name) = outlines.identity(object) else {
            continue;
        };
        let uses: Vec<&Use> = uses.iter().map(|&it| &walked.uses[it]).collect();
        let those = |is_write: bool| -> BTreeSet<ThreadId> {
            uses.iter()
                .filter(|it| it.access.is_write == is_write)
                .map(|it| it.thread)
                .collect()
        };
        let (writers, readers) = (those(true), those(false));
        let is_followed = !judge.census.pointers.has_escaped[object];
        let is_proved = is_followed
            && uses
                .iter()
                .all(|it| matches!(verdicts.all.get(&place_of(it)), Some(Outcome::Proved(_))));
        let is_plain = |it: &&Use| {
            !it.access.is_volatile
                && !it.access.is_atomic
                && !matches!(
                    judge.schedule.kind(it.thread),
                    Kind::Interrupt | Kind::Signal | Kind::Task
                )
        };
        if is_proved
            && !outlines.has_foreign_locks
            && uses.iter().all(is_plain)
            && uses.iter().all(|it| judge.at(it).1.masked == 0)
        {
            findings.race_free.insert(name.clone());
        }
        if is_followed && !writers.is_empty() && is_handlers_word(judge, object, &uses) {
            for part in (0..threads.len()).filter(|&it| !threads[it].is_empty()) {
                let is_steady = threads[part].iter().all(|&own| {
                    writers
                        .iter()
                        .all(|&writer| !judge.schedule.may_interrupt(writer, own))
                });
                findings.functions[part]
                    .steady
                    .extend(is_steady.then(|| name.clone()));
            }
        }
        let users: BTreeSet<ThreadId> = &writers | &readers;
        if !writers.is_empty()
            && (users.len() > 1 || users.iter().any(|&it| judge.schedule.is_many(it)))
            && !outlines.objects[object].is_thread_local
        {
            let guards = common_locks(
                judge,
                uses.iter()
                    .map(|it| judge.at(it))
                    .filter(|&it| !judge.schedule.is_alone(it))
                    .map(|it| it.1),
            );
            findings.globals.insert(
                name.clone(),
                Sharing {
                    writers: runners(judge, &writers),
                    readers: runners(judge, &readers),
                    guards,
                    is_proved,
                },
            );
        }
    }
}

/// Whether an interrupt handler uses an object, and no access to it can be seen half done.
fn is_handlers_word(judge: &Judge<'_, '_>, object: ObjectId, uses: &[&Use]) -> bool {
    let described = &judge.census.outlines.objects[object];
    let is_whole = |it: &&Use| {
        let function = judge.census.outline(it.site.0).shape.function;
        it.access
            .bytes
            .is_some_and(|bytes| function.is_indivisible(8 * bytes.min(64) as u32))
            && !it.access.is_atomic
    };
    !described.is_thread_local
        && uses
            .iter()
            .any(|it| judge.schedule.kind(it.thread) == Kind::Interrupt)
        && uses.iter().all(is_whole)
}

fn runners(judge: &Judge<'_, '_>, threads: &BTreeSet<ThreadId>) -> Vec<Runner> {
    let mut all = Vec::new();
    for runner in threads.iter().map(|&it| judge.runner(it)) {
        all.extend((!all.contains(&runner)).then_some(runner));
    }
    all
}

fn common_locks<'s>(
    judge: &Judge<'_, '_>,
    situations: impl Iterator<Item = &'s Situation>,
) -> Vec<String> {
    let locks = situations.map(|it| {
        judge
            .sure_locks(it)
            .map(|it| it.lock)
            .collect::<BTreeSet<LockId>>()
    });
    locks
        .reduce(|a, b| &a & &b)
        .into_iter()
        .flatten()
        .filter_map(|it| judge.lock_name(it))
        .collect()
}
