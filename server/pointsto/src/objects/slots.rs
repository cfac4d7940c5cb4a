//! Gives a member of a container a set of targets in each object, its *slot* there.
//!
//! That is sound only while a record in memory is known by one object: the nearest member around it that
//! does not start its own record, or else the variable or allocation. Where it may be known by two, both
//! slots are made one with the set that all objects share. So is the slot of what is exposed, since that
//! may come back as an unseen object.

use fixedbitset::FixedBitSet;

use super::{Exposure, Object, ObjectKind, Objects, Place};
use crate::subsets::Set;

impl Objects {
    pub fn slot(&mut self, object: usize, leaf: usize) -> Set {
        if self.all[object].exposure != Exposure::Hidden || self.collapsed.contains(leaf) {
            return self.held_by(leaf);
        }
        *self
            .slots
            .entry((object, leaf))
            .or_insert_with(|| self.sets.add_set())
    }

    /// Gives up the slots that cannot be kept apart, and says whether there were any.
    pub fn share_slots(&mut self) -> bool {
        if self.slots.is_empty() {
            return false;
        }
        self.sets.work += self.all.len() + self.slots.len();
        self.collapsed.union_with(&self.irregular_leaves());
        let exposed = self.all.iter().filter(|it| it.exposure != Exposure::Hidden);
        let exposed: FixedBitSet = exposed.flat_map(|it| &it.views).map(|it| it.0).collect();
        let is_exposed = |data: &Object| {
            data.exposure != Exposure::Hidden
                || self
                    .holder(data)
                    .is_some_and(|holder| exposed.ones().any(|it| self.layouts.holds(it, holder)))
        };
        let shared = self.slots.iter().filter(|&(&(object, leaf), _)| {
            self.collapsed.contains(leaf)
                || !self.layouts.aliases[leaf].is_clear()
                || is_exposed(&self.all[object])
        });
        let mut has_changed = false;
        for (leaf, slot) in Vec::from_iter(shared.map(|it| (it.0.1, *it.1))) {
            let held = self.held_by(leaf);
            has_changed |= self.sets.representative(slot) != self.sets.representative(held);
            self.sets.unify(slot, held);
        }
        has_changed
    }

    /// Makes each leaf's set stand for all objects again, once nothing more flows.
    pub fn join_slots(&mut self) {
        for ((_, leaf), slot) in std::mem::take(&mut self.slots) {
            let held = self.held_by(leaf);
            self.held.insert(leaf, self.sets.union([held, slot]));
        }
    }

    /// Those of the records that may be known by two objects.
    fn irregular_leaves(&self) -> FixedBitSet {
        let (layouts, mut records) = (&self.layouts, FixedBitSet::new());
        let mut left = FixedBitSet::new();
        for data in &self.all {
            let (is_hidden, holder) = (data.exposure == Exposure::Hidden, self.holder(data));
            let is_irregular = match is_hidden {
                true => !self.has_one_type(data),
                false => holder.is_some(),
            };
            records.extend(data.views.iter().filter(|_| is_irregular).map(|it| it.0));
            // From the address of a member, code out of sight can get to all around it.
            left.extend(holder.filter(|_| !is_hidden));
        }
        let mut leaves = FixedBitSet::new();
        for (record, layout) in layouts.records.iter().enumerate() {
            if records.contains(record)
                || layout.record.is_union
                || left.ones().any(|it| layouts.holds(record, it))
            {
                leaves.union_with(&layout.leaves);
            }
        }
        leaves
    }

    /// Whether an object is seen only as one record, or an array of it, and as those that start that record.
    fn has_one_type(&self, data: &Object) -> bool {
        let layouts = &self.layouts;
        let is_type = |outer: usize, is_array: bool| {
            data.views.iter().all(|&(record, place)| match place {
                Place::Start => layouts.starts_with(outer, record),
                Place::Element => is_array && record == outer,
                Place::Anywhere => false,
            })
        };
        match data.kind {
            _ if data.views.is_empty() => true,
            ObjectKind::Plain => data.views.iter().any(|it| is_type(it.0, true)),
            // One at its record's start, or without a size, has the address of something else.
            ObjectKind::Member(member) => {
                let parts = layouts.field(member).zip(layouts.inner(member));
                parts.is_some_and(|(it, inner)| {
                    it.bit_offset > 0 && it.bits > 0 && is_type(inner, it.is_array)
                })
            }
            ObjectKind::Variable(_) | ObjectKind::Function(..) | ObjectKind::Unseen(_) => false,
        }
    }

    /// The record that an object is a member of.
    fn holder(&self, data: &Object) -> Option<usize> {
        match data.kind {
            ObjectKind::Member(member) => self.layouts.members[member].1,
            _ => None,
        }
    }
}
