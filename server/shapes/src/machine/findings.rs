//! Collects what a run finds.

use ambit_ir::{CheckKind, Name, Value};
use rustc_hash::FxHashMap;

use super::{Machine, Step};
use crate::heap::{Datum, Heap, Sites};
use crate::outcome::{Fate, KINDS, Outcome, Place, Sighting};
use crate::segments::are_alike;

#[derive(Default)]
pub(super) struct Findings {
    outcome: Outcome,
    pub has_skipped: bool,
    /// How often a check of memory has been in doubt.
    pub doubts: usize,
    /// By their bits.
    sites: Vec<(Name, Value)>,
    /// For each release of the function's own, what all heaps have lost there, or 0 once one has lost nothing.
    losses: FxHashMap<Value, Sites>,
}

impl Findings {
    pub fn meet(&mut self, sites: Sites, fate: Fate) {
        for index in (0..self.sites.len())
            .filter(|it| sites.checked_shr(*it as u32).is_some_and(|it| it & 1 == 1))
        {
            self.meet_at(self.sites[index].clone(), fate);
        }
    }

    pub fn meet_at(&mut self, call: (Name, Value), fate: Fate) {
        let known = self.outcome.fates.entry(call).or_default();
        *known = fate.max(*known);
    }

    pub fn at_release(&mut self, call: Value, lost: Sites) {
        self.losses
            .entry(call)
            .and_modify(|it| *it = if *it == 0 || lost == 0 { 0 } else { *it | lost })
            .or_insert(lost);
    }

    pub fn into_outcome(self, function: &Name) -> Outcome {
        let own = |lost: Sites| {
            self.sites
                .iter()
                .enumerate()
                .find(|it| lost >> it.0 & 1 == 1 && it.1.0 == *function)
                .map(|it| it.1.1)
        };
        let mut losses: Vec<(Value, Value)> = self
            .losses
            .iter()
            .filter_map(|(&call, &lost)| Some((call, own(lost)?)))
            .collect();
        losses.sort_unstable();
        Outcome {
            is_whole: !self.has_skipped,
            losses,
            ..self.outcome
        }
    }
}

impl Machine<'_, '_> {
    /// The calls in progress.
    pub(super) fn sites(&mut self) -> Step<Sites> {
        self.stack.iter().try_fold(0, |all, body| {
            let (known, site) = (&mut self.found.sites, (body.name.clone(), body.at));
            let index = known.iter().position(|it| *it == site).unwrap_or_else(|| {
                known.push(site);
                known.len() - 1
            });
            Some(all | Sites::checked_shl(1, index as u32)?)
        })
    }

    /// A check at a call may stand for any check of memory below it.
    pub(super) fn doubt(&mut self, place: Place, kinds: &[CheckKind]) {
        let Some((own, callers)) = self.stack.split_last() else {
            return;
        };
        let doubts = &mut self.found.outcome.doubts;
        doubts.extend(kinds.iter().map(|&it| (own.name.clone(), place, it)));
        if kinds.iter().any(|it| KINDS.contains(it)) {
            self.found.doubts += 1;
            let affected: &[CheckKind] = if kinds == [CheckKind::Assertion] {
                kinds
            } else {
                &KINDS
            };
            doubts.extend(callers.iter().flat_map(|body| {
                affected
                    .iter()
                    .map(|&it| (body.name.clone(), Place::Call(body.at), it))
            }));
        }
    }

    pub(super) fn escape(&mut self, heap: &mut Heap, datum: &Datum) {
        self.found.meet(heap.escape(datum), Fate::HandedOver);
    }

    /// For a use of memory that is no node. It may be a global's.
    pub(super) fn lose_globals(&mut self, heap: &mut Heap) {
        heap.globals
            .take()
            .into_iter()
            .flatten()
            .for_each(|it| self.escape(heap, &it.1));
    }

    pub(super) fn sight(&mut self, heap: &Heap, observation: Value, datum: &Datum) {
        let is_owned = datum.pointer().map_or(*datum == Datum::Null, |it| {
            heap.nodes[it.node].family.is_some()
        });
        let mut seen = Sighting {
            is_owned,
            fewest_nodes: 0,
            links: 0,
        };
        let (mut next, mut passed) = (datum.pointer().filter(|_| is_owned), Vec::new());
        while let Some(pointer) = next.filter(|it| !passed.contains(&it.node)) {
            let node = &heap.nodes[pointer.node];
            let leads_on = |it: &&Datum| {
                it.pointer()
                    .is_some_and(|it| are_alike(node, &heap.nodes[it.node]))
            };
            passed.push(pointer.node);
            seen.fewest_nodes += match node.segment.as_ref().map(|it| &it.length) {
                Some(&Datum::Number(length)) if !pointer.is_last => {
                    heap.symbols.range(length).low.max(1)
                }
                _ => 1,
            };
            let onward: Vec<&Datum> = match &node.segment {
                Some(segment) => vec![&segment.exit],
                None => node
                    .cells
                    .values()
                    .filter(|it| !it.is_backward)
                    .map(|it| &it.datum)
                    .filter(leads_on)
                    .collect(),
            };
            seen.links = seen
                .links
                .max(node.segment.as_ref().map_or(0, |it| it.links.len()));
            next = onward.into_iter().find(leads_on).and_then(Datum::pointer);
        }
        let key = (
            self.stack.last().expect("a function is run").name.clone(),
            observation,
        );
        self.found
            .outcome
            .sightings
            .entry(key)
            .and_modify(|it| *it = it.join(seen))
            .or_insert(seen);
    }
}
