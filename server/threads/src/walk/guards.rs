//! The locks that lie in the very object that an address points into, whichever object that is in a run.

use ambit_ir::Value;
use rustc_hash::FxHashMap;

use super::arguments::Frame;
use crate::effects::{Effects, Hold};
use crate::targets::Targets;
use crate::terms::TermId;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Guard {
    /// From the address, where that is constant.
    pub distance: Option<i64>,
    pub lock: Targets,
    pub is_shared: bool,
    /// It is in that object only if each of these finds what it did for the lock.
    pub reloads: Vec<Reload>,
}

/// A load on the way to the address, as `c->queue` is in `lock(&c->queue->lock); c->queue->count++`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Reload {
    /// The load on the way to the lock, which dominates it.
    pub first: Value,
    /// Its own index among the uses.
    pub again: usize,
}

/// The index among the uses of each load that one call of a function has made so far.
pub(super) type Loads = FxHashMap<Value, usize>;

/// Those that are surely held.
pub(super) fn guards(
    frame: Frame<'_, '_>,
    effects: &Effects,
    loads: &Loads,
    address: TermId,
) -> Vec<Guard> {
    if effects.may_release() || effects.holds.iter().any(|it| it.is_shared && it.least == 0) {
        return Vec::new();
    }
    let terms = &frame.census.outlines.terms;
    let (base, offset) = terms.split(address);
    let inherited = frame
        .source(address)
        .into_iter()
        .flat_map(|it| &it.guards)
        .map(|it| Guard {
            distance: it
                .distance
                .filter(|_| base == terms.root(base))
                .and_then(|it| it.checked_sub(offset)),
            ..it.clone()
        });
    let own = effects
        .holds
        .iter()
        .filter(|it| it.least > 0)
        .filter_map(|it| guard(frame, it, loads, address));
    let mut all: Vec<Guard> = own.chain(inherited).collect();
    all.sort_unstable();
    all.dedup();
    all
}

fn guard(frame: Frame<'_, '_>, hold: &Hold, loads: &Loads, address: TermId) -> Option<Guard> {
    let (terms, lock) = (&frame.census.outlines.terms, hold.exact?);
    let ((home, at), (base, offset)) = (terms.split(lock), terms.split(address));
    let reloads = |first: TermId, again: TermId| {
        (terms.shape(first) == terms.shape(again) && terms.is_exact(again)).then_some(())?;
        let shape = &frame.census.outline(frame.part).shape;
        let pairs = terms
            .loads(first)
            .into_iter()
            .zip(terms.loads(again))
            .filter(|it| it.0 != it.1);
        pairs
            .map(|((_, first), (_, again))| {
                Some(Reload {
                    first,
                    again: *loads
                        .get(&again)
                        .filter(|_| shape.dominates(first, again))?,
                })
            })
            .collect::<Option<Vec<Reload>>>()
    };
    let (distance, reloads) = match reloads(home, base) {
        Some(reloads) => (at.checked_sub(offset), reloads),
        None => (None, reloads(terms.root(home), terms.root(base))?),
    };
    Some(Guard {
        distance,
        lock: frame.targets(lock),
        is_shared: hold.is_shared,
        reloads,
    })
}
