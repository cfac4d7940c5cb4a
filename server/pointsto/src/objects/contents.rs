//! Connects the pointers that share memory, and exposes those whose bits are not followed.

use ambit_ir::Referent;

use super::{DEEPEST_UNSEEN, Exposure, Mark, Object, ObjectKind, Objects, TANGLE};
use crate::constraints::UNBOUNDED;

impl Objects {
    /// An access without a member's name meets the members that are there.
    pub(super) fn connect_contents(&mut self, object: usize) {
        let Object {
            as_numbers,
            as_pointers,
            is_read_only,
            ..
        } = self.all[object];
        let pointers = |objects: &Objects, bits: u64| {
            let mut leaves = objects.leaves(object, bits);
            if let Some(holder) = objects.overrun_record(object, bits) {
                let around = (0..objects.layouts.records.len())
                    .filter(|&it| objects.layouts.holds(it, holder));
                around.for_each(|it| leaves.union_with(&objects.layouts.records[it].leaves));
            }
            leaves
                .intersection(&objects.layouts.pointers)
                .collect::<Vec<usize>>()
        };
        let is_followed = object != TANGLE && !self.all[object].is_tangled;
        for leaf in pointers(self, if is_followed { as_pointers } else { 0 }) {
            let (held, contents) = (self.held_by(leaf), self.contents(object));
            self.sets.unify(held, contents);
            self.collapsed.grow_and_insert(leaf);
        }
        let is_in_number = matches!(self.all[object].kind, ObjectKind::Member(it) if self.layouts.referent(it).is_none() && self.layouts.inner(it).is_none());
        let mut exposure = self.all[object].exposure;
        if (as_pointers > 0 && (as_numbers > 0 || is_in_number))
            || !pointers(self, as_numbers).is_empty()
        {
            exposure = exposure.max(Exposure::Astray);
            self.all[object].exposure = exposure;
        }
        if exposure == Exposure::Hidden {
            return;
        }
        let mut leaves = self.leaves(object, UNBOUNDED);
        leaves.extend(pointers(self, as_numbers));
        leaves
            .ones()
            .for_each(|it| self.expose_leaf(it, exposure, is_read_only));
        let Some(contents) = self.all[object].contents else {
            return;
        };
        self.mark(contents, Mark::Exposed(exposure));
        if !is_read_only && !std::mem::replace(&mut self.all[object].has_unseen_contents, true) {
            match self.all[object].kind {
                ObjectKind::Unseen(DEEPEST_UNSEEN) => self.point(contents, object),
                ObjectKind::Unseen(depth) => self.point_to_unseen(contents, depth + 1),
                _ => self.point_to_unseen(contents, 0),
            }
        }
    }

    pub(super) fn connect_leaves(&mut self, a: usize, b: usize) {
        let is_in_union = |it: usize| {
            self.layouts.members[it]
                .1
                .is_some_and(|it| self.layouts.records[it].record.is_union)
        };
        match (self.layouts.referent(a), self.layouts.referent(b)) {
            (Some(x), Some(y))
                if a != b
                    && (x == y
                        || [x, y].contains(&Referent::Void)
                        || is_in_union(a)
                        || is_in_union(b)) =>
            {
                let [a, b] = [a, b].map(|it| self.held_by(it));
                self.sets.unify(a, b);
            }
            _ => [a, b]
                .into_iter()
                .for_each(|it| self.expose_leaf(it, Exposure::Astray, false)),
        }
    }

    fn expose_leaf(&mut self, leaf: usize, exposure: Exposure, is_read_only: bool) {
        if self.layouts.pointers.contains(leaf)
            && self.exposed_leaves.insert((leaf, exposure, is_read_only))
        {
            let held = self.held_by(leaf);
            self.mark(held, Mark::Exposed(exposure));
            if !is_read_only && self.with_unseen.insert(leaf) {
                self.point_to_unseen(held, 0);
            }
        }
    }
}
