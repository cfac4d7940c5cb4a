//! The members that lie in an object.

use fixedbitset::FixedBitSet;

use super::{ObjectKind, Objects, Place, Target};
use crate::constraints::UNBOUNDED;

impl Objects {
    /// The leaves in an object's first bits. Those around a member that it leaves are not among them.
    pub fn leaves(&self, object: usize, bits: u64) -> FixedBitSet {
        let (data, mut found) = (&self.all[object], FixedBitSet::new());
        let is_array = data.views.iter().any(|it| it.1 != Place::Start);
        for &(record, _) in data.views.iter().filter(|_| bits > 0) {
            self.layouts
                .leaves_before(record, if is_array { UNBOUNDED } else { bits }, &mut found);
        }
        if let ObjectKind::Member(own) | ObjectKind::Variable(own) = data.kind
            && bits > 0
            && self.layouts.inner(own).is_none()
        {
            found.grow_and_insert(own);
        }
        found
    }

    /// The leaves of the records and first members that are just so large, and the object itself if it is one.
    pub fn leaves_of_size(&self, object: usize, bits: u64) -> FixedBitSet {
        let (data, mut found) = (&self.all[object], FixedBitSet::new());
        for &(record, _) in data
            .views
            .iter()
            .filter(|it| it.1 == Place::Start && bits != UNBOUNDED)
        {
            let layout = &self.layouts.records[record].record;
            if layout.bits == bits || layout.fields.first().is_some_and(|it| it.bits == bits) {
                self.layouts.leaves_before(record, bits, &mut found);
            }
        }
        if let ObjectKind::Member(own) | ObjectKind::Variable(own) = data.kind
            && self.layouts.inner(own).is_none()
        {
            found.grow_and_insert(own);
        }
        found
    }

    /// The targets that may lie in the same block of memory as one of some others: any place in those
    /// objects, and the members of the records with the leaves that are there.
    pub fn around(&self, targets: &FixedBitSet, leaves: &FixedBitSet) -> FixedBitSet {
        let objects = || targets.ones().map(|it| Target::of(it).object);
        let records = self
            .layouts
            .records
            .iter()
            .enumerate()
            .filter(|it| !it.1.leaves.is_disjoint(leaves));
        let records: FixedBitSet = records.map(|it| it.0).collect();
        let members = self.members.iter().filter(|it| {
            self.layouts.members[*it.0]
                .1
                .is_some_and(|it| records.contains(it))
        });
        let all = objects().chain(members.map(|it| *it.1));
        all.flat_map(|object| [false, true].map(|is_moved| Target { object, is_moved }.element()))
            .collect()
    }

    /// The record around a member that is no array, where so many bits from it go past its end.
    pub fn overrun_record(&self, object: usize, bits: u64) -> Option<usize> {
        let ObjectKind::Member(member) = self.all[object].kind else {
            return None;
        };
        self.layouts
            .field(member)
            .filter(|it| !it.is_array && bits > it.bits)?;
        self.layouts.members[member].1
    }
}
