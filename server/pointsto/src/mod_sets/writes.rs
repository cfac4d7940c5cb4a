//! The members that one write may change.

use fixedbitset::FixedBitSet;

use super::{Both, Changes, Reader};
use crate::constraints::{Bits, Kind, UNBOUNDED, Written};
use crate::layouts::Layouts;
use crate::objects::{Exposure, ObjectKind, Target};

/// A member with more aliases, and an object that is seen as more records, come from a collapse: an
/// interpreter's values, or a pool. What such a class may do is no guide to what its program does.
const MOST_ALIASES: usize = 16;
const MOST_VIEWS: usize = 4;

/// Of a leaf that has collapsed only the namesakes count, as in a header that records share, and the
/// other members of its union.
pub(super) fn presumed_aliases(layouts: &Layouts) -> Vec<FixedBitSet> {
    let places: Vec<_> = (0..layouts.members.len())
        .map(|it| layouts.field(it).map(|it| (it.bit_offset, it.name)))
        .collect();
    let of_leaf = |(leaf, aliases): (usize, &FixedBitSet)| {
        let is_collapsed = aliases.count_ones(..) > MOST_ALIASES;
        aliases
            .ones()
            .filter(|&it| !is_collapsed || places[it] == places[leaf] || layouts.are_arms(it, leaf))
            .collect()
    };
    layouts.aliases.iter().enumerate().map(of_leaf).collect()
}

impl Reader<'_> {
    /// Some leaves, and all that may share memory with them.
    fn changes(&self, mut leaves: FixedBitSet) -> Changes {
        let (layouts, mut touched) = (&self.solver.objects.layouts, FixedBitSet::new());
        let only = leaves.minimum().filter(|&it| Some(it) == leaves.maximum());
        touched.extend(leaves.ones().map(|it| self.classes[it]));
        touched
            .ones()
            .for_each(|it| leaves.union_with(&self.by_class[it]));
        if !leaves.is_disjoint(&self.astray) {
            // What comes back as the record that it was has its members where they were.
            let own = only.and_then(|it| layouts.members[it].1);
            leaves.extend(
                self.astray
                    .ones()
                    .filter(|&it| own.is_none() || layouts.members[it].1 != own),
            );
        }
        Changes {
            leaves,
            ..Changes::default()
        }
    }

    pub(super) fn presumed_changes(&self, mut leaves: FixedBitSet) -> Changes {
        for leaf in leaves.clone().ones() {
            leaves.union_with(&self.presumed_aliases[leaf]);
        }
        Changes {
            leaves,
            ..Changes::default()
        }
    }

    /// The leaves that may point into any of some targets.
    pub(super) fn holders(&self, targets: &FixedBitSet, leaves: &FixedBitSet) -> FixedBitSet {
        let objects = &self.solver.objects;
        let around = objects.around(targets, leaves);
        objects
            .held
            .iter()
            .filter(|it| !objects.sets.elements(*it.1).is_disjoint(&around))
            .map(|it| *it.0)
            .collect()
    }

    pub(super) fn write(&mut self, part: usize, written: &Written) -> Both {
        let layouts = &self.solver.objects.layouts;
        let leaves = match *written {
            Written::Member(member) => FixedBitSet::from_iter([layouts.number(member)]),
            Written::Record(ref record) => layouts.records[layouts.record_number(record)]
                .leaves
                .clone(),
            Written::Bits(bits) => return self.write_bits(part, bits),
        };
        [self.changes(leaves.clone()), self.presumed_changes(leaves)]
    }

    pub(super) fn write_bits(
        &mut self,
        part: usize,
        Bits {
            address,
            count,
            kind,
        }: Bits,
    ) -> Both {
        let objects = &self.solver.objects;
        let key = (
            objects.sets.representative(self.solver.sets[part][address]),
            count,
            kind,
        );
        if let Some(known) = self.written.get(&key) {
            return known.clone();
        }
        let targets = objects.sets.elements(key.0);
        let all = || {
            targets
                .ones()
                .map(Target::of)
                .map(|it| (it.object, if it.is_moved { UNBOUNDED } else { count }))
        };
        // What is exposed may come back under another name, and a member may be left for its neighbours.
        let is_followed = |(object, bits): (usize, u64)| {
            objects.all[object].is_read_only
                || match objects.all[object].kind {
                    ObjectKind::Member(member) => objects
                        .layouts
                        .field(member)
                        .is_some_and(|it| bits <= it.bits),
                    ObjectKind::Variable(_) => true,
                    _ => objects.all[object].exposure == Exposure::Hidden,
                }
        };
        let is_known = !targets.is_clear() && all().all(is_followed);
        let mut leaves = FixedBitSet::new();
        for (object, bits) in all() {
            if !is_known && objects.all[object].views.len() > MOST_VIEWS {
                leaves.union_with(&objects.leaves_of_size(object, bits));
                continue;
            }
            leaves.union_with(&objects.leaves(object, bits));
            if let Some(holder) = objects
                .overrun_record(object, count)
                .filter(|_| count != UNBOUNDED)
            {
                leaves.union_with(&objects.layouts.records[holder].leaves);
            }
        }
        let mut alike = leaves.clone();
        match kind {
            Kind::Number => alike.difference_with(&objects.layouts.pointers),
            Kind::Pointer => leaves.ones().for_each(|it| {
                alike.set(
                    it,
                    objects.layouts.field(it).is_none() || objects.layouts.pointers.contains(it),
                )
            }),
            Kind::Bytes | Kind::Filler => {}
        }
        let (sure, presumed) = match is_known {
            true => (self.changes(leaves.clone()), self.presumed_changes(leaves)),
            false => (
                Changes {
                    is_all: true,
                    ..Changes::default()
                },
                self.presumed_changes(alike),
            ),
        };
        self.written.entry(key).or_insert([sure, presumed]).clone()
    }
}
