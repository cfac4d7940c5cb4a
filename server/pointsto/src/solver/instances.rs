//! Keeps containers apart: copies their functions for each call, and accesses their members object by object.

use ambit_ir::Member;
use rustc_hash::FxHashMap;

use super::Solver;
use crate::objects::Watcher;
use crate::subsets::Set;

/// Past either limit, a call runs the first instance of its callee. That mixes containers, and loses nothing else.
pub(super) const MOST_COPIED_NODES: usize = 50_000;
const DEEPEST_COPY: usize = 4;

/// A part's constraints, with sets and local objects of their own.
pub(super) struct Instance {
    pub part: usize,
    /// The instance whose call it is a copy for.
    caller: Option<usize>,
}

impl Instance {
    pub fn first(part: usize) -> Instance {
        Instance { part, caller: None }
    }
}

impl Solver<'_> {
    /// The instance of a part that a call runs. Callers that are out of sight run the first.
    pub(super) fn instantiate(&mut self, caller: usize, part: usize) -> usize {
        if !self.containers.functions.contains(part) {
            return part;
        }
        let callers = || std::iter::successors(Some(caller), |&it| self.instances[it].caller);
        if let Some(recursive) = callers().find(|&it| self.instances[it].part == part) {
            return recursive;
        }
        let size = self.program.parts[part].constraints.nodes.len();
        if callers().count() > DEEPEST_COPY || size > self.spare_nodes {
            return part;
        }
        self.spare_nodes -= size;
        let (copy, caller) = (self.instances.len(), Some(caller));
        self.instances.push(Instance { part, caller });
        self.add_nodes(part);
        self.add_rules(copy);
        copy
    }

    /// The set that stands for a load or a store of a member, through some pointers to its record.
    pub(super) fn accessed(
        &mut self,
        member: Member,
        holder: Option<Set>,
        access: fn(usize, Set) -> Watcher,
    ) -> Set {
        let (objects, has_slots) = (&mut self.objects, self.containers.members.contains(&member));
        let leaf = objects.layouts.number(member);
        let Some(holder) = holder.filter(|_| has_slots) else {
            objects.collapsed.grow_and_insert(leaf);
            return objects.held_by(leaf);
        };
        let set = objects.sets.add_set();
        objects.sets.watch(holder, access(leaf, set));
        set
    }

    /// An assignment of a record takes its slots along.
    pub(super) fn add_copies(&mut self, instance: usize) {
        let constraints = self.program.parts[self.instances[instance].part].constraints;
        let (objects, sets) = (&mut self.objects, &self.sets[instance]);
        for (from, to, record) in &constraints.copies {
            let layouts = &objects.layouts;
            let leaves = layouts.records[layouts.record_number(record)].leaves.ones();
            for leaf in
                leaves.filter(|&it| self.containers.members.contains(&layouts.members[it].0))
            {
                let copied = objects.sets.add_set();
                objects
                    .sets
                    .watch(sets[*from], Watcher::LoadSlot(leaf, copied));
                objects
                    .sets
                    .watch(sets[*to], Watcher::StoreSlot(leaf, copied));
            }
        }
    }

    /// A function is analyzed once for all its calls, so its answers must hold in each instance.
    pub(super) fn join_instances(&mut self) {
        let mut copies: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (index, instance) in self
            .instances
            .iter()
            .enumerate()
            .skip(self.program.parts.len())
        {
            copies.entry(instance.part).or_default().push(index);
        }
        for (part, copies) in copies {
            for node in 0..self.sets[part].len() {
                let all = copies.iter().chain([&part]).map(|&it| self.sets[it][node]);
                self.sets[part][node] = self.objects.sets.union(all);
            }
        }
    }
}
