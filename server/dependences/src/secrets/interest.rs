//! Which functions may meet a secret without being handed one. The others are interpreted only for those.

use super::facts::Taint;
use super::shared::Shared;
use crate::program::Program;

/// A callee without secrets is entered for what it does to pointers, if it has at most so many instructions
/// with all that it calls.
const HEAVIEST_PLAIN_CALLEE: usize = 50_000;

pub(super) struct Interest {
    /// What each function may call.
    pub callees: Vec<Vec<usize>>,
    /// The secrets that each one's own contract, body and calls declare.
    declared: Vec<Taint>,
    weights: Vec<usize>,
    taints: Vec<Taint>,
    /// What code out of sight may learn by calling back.
    pub of_callbacks: Taint,
}

impl Interest {
    pub fn of(program: &Program<'_>, shared: &mut Shared) -> Interest {
        let mut interest = Interest {
            callees: Vec::new(),
            declared: Vec::new(),
            weights: Vec::new(),
            taints: Vec::new(),
            of_callbacks: Taint::PUBLIC,
        };
        for (index, procedure) in program.procedures.iter().enumerate() {
            let (mut callees, mut names) = (procedure.named.clone(), vec![procedure.name.clone()]);
            let mut texts = Vec::new();
            if let Some(body) = procedure.body {
                for own in body.calls().map(|it| program.callees(index, body.ir, it.0)) {
                    callees.extend(own.defined);
                    names.extend(own.bodiless);
                }
                texts.extend(
                    body.map
                        .flows
                        .marks
                        .values()
                        .filter(|it| it.is_secret)
                        .map(|it| it.text.clone()),
                );
            }
            callees.sort_unstable();
            callees.dedup();
            names.sort();
            names.dedup();
            texts.extend(
                names
                    .iter()
                    .flat_map(|it| program.linker.marks(index, it))
                    .filter(|it| it.is_secret)
                    .map(|it| it.text),
            );
            interest.declared.push(
                texts
                    .iter()
                    .map(|it| shared.secret_named(it))
                    .max()
                    .unwrap_or_default(),
            );
            let own = procedure.body.map_or(0, |it| it.ir.values.len());
            interest.weights.push(
                callees
                    .iter()
                    .filter_map(|&it| interest.weights.get(it))
                    .fold(own, |sum, it| sum.saturating_add(*it)),
            );
            interest.callees.push(callees);
        }
        interest
    }

    /// Takes in the globals and members that have turned out to hold secrets.
    pub fn update(&mut self, program: &Program<'_>, shared: &mut Shared) {
        let own = program
            .procedures
            .iter()
            .zip(&self.declared)
            .map(|(procedure, &declared)| {
                let mut taint = declared.max(shared.exposed);
                let Some(body) = procedure.body else {
                    return taint;
                };
                for object in body
                    .ir
                    .objects
                    .values()
                    .filter(|it| matches!(it.storage, ambit_ir::Storage::Global(_)))
                {
                    let index = shared.index_of(program, object);
                    taint.add(shared.taint_from(index));
                }
                let (mut parts, viewed) = (Vec::new(), body.ir.views.iter().map(|it| &it.record));
                let mut records: Vec<_> = viewed
                    .chain(body.map.flows.converted.iter().map(|it| &it.1))
                    .collect();
                records.sort_by_key(|it| it.id);
                records.dedup();
                records
                    .iter()
                    .for_each(|it| shared.secret_parts(it, 0, true, &mut parts));
                parts
                    .iter()
                    .map(|it| it.2.taint.max(it.2.behind))
                    .fold(taint, Taint::max)
            });
        self.taints = own.collect();
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (index, callees) in self.callees.iter().enumerate() {
                let below = callees
                    .iter()
                    .map(|&it| self.taints[it])
                    .max()
                    .unwrap_or_default();
                has_changed |= self.taints[index].add(below);
            }
        }
        let all = program.procedures.iter().zip(&self.taints);
        let callbacks = all.filter(|it| it.0.is_address_taken);
        self.of_callbacks = callbacks.map(|it| *it.1).max().unwrap_or_default();
    }

    pub fn taint_in(&self, procedure: usize) -> Taint {
        self.taints[procedure]
    }

    pub fn is_worth_entering(&self, procedure: usize) -> bool {
        self.taints[procedure] != Taint::PUBLIC || self.weights[procedure] <= HEAVIEST_PLAIN_CALLEE
    }
}
