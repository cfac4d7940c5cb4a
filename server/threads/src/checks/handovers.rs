//! Data that one thread fills in before it sets a flag, and that others use once they have waited for the flag.

use super::conflicts::extent;
use super::judge::Judge;
use crate::flags::{Flag, Flags, Reading};
use crate::outline::Kind;
use crate::walk::{ThreadId, Use};

/// A flag with more uses hands nothing over, since each is held against each.
const MOST_USES: usize = 200;

pub(super) fn raisers(judge: &Judge<'_, '_>, flags: &Flags) -> Vec<Option<ThreadId>> {
    flags
        .all
        .iter()
        .map(|it| raiser(judge, it.0, it.1))
        .collect()
}

/// Whoever finds the flag changed has read a write of that thread's, and a lock orders the read after the write. The
/// first access comes before all those writes, since its thread has made none yet and runs only once.
pub(super) fn is_handed_over(judge: &Judge<'_, '_>, first: &Use, second: &Use) -> bool {
    let between = judge.at(second).1.seen & !judge.at(first).1.raised;
    between != 0
        && judge
            .raisers
            .iter()
            .enumerate()
            .any(|(index, &it)| between >> index & 1 == 1 && it == Some(first.thread))
}

fn raiser(judge: &Judge<'_, '_>, flag: Flag, initial: i128) -> Option<ThreadId> {
    let all = judge.uses[flag.object]
        .iter()
        .map(|&it| &judge.walked.uses[it]);
    let uses: Vec<&Use> = all
        .filter(|it| extent(it, flag.object).meets(flag.extent()))
        .collect();
    let resets = |it: &Use| {
        Reading::of_store(judge.census, it.site.0, it.site.1)
            .is_some_and(|it| it.flag == flag && it.values.has(initial))
    };
    let mut writers = uses
        .iter()
        .filter(|it| it.access.is_write && !resets(it))
        .map(|it| it.thread);
    let only = writers.next().filter(|&first| {
        writers.all(|it| it == first) && !judge.schedule.is_many(first) && uses.len() <= MOST_USES
    })?;
    let are_ordered = |a: &Use, b: &Use| {
        let (here, there) = (judge.at(a), judge.at(b));
        !(a.access.is_write || b.access.is_write)
            || !judge.schedule.may_overlap(here, there)
            || judge.common_lock(here.1, there.1).is_some()
    };
    let is_thread = |it: &Use| matches!(judge.schedule.kind(it.thread), Kind::Main | Kind::Thread);
    uses.iter()
        .all(|a| is_thread(a) && uses.iter().all(|b| are_ordered(a, b)))
        .then_some(only)
}
