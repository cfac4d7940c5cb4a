//! Compares the records that one object is seen as, to find the members that may share memory.

use fixedbitset::FixedBitSet;

use super::{Exposure, Mark, ObjectKind, Objects, Place, TANGLE, Target};
use crate::constraints::UNBOUNDED;
use crate::layouts::Layouts;

impl Objects {
    /// Lays the records that one object is seen as over each other. Arithmetic that leads from a member
    /// to the record around it is taken to be right, as that of `container_of` is.
    pub(super) fn compare_views(&mut self, object: usize) {
        let (data, layouts) = (&self.all[object], &mut self.layouts);
        let nests = |layouts: &Layouts, a, b| layouts.holds(a, b) || layouts.holds(b, a);
        let mut around = None;
        match data.kind {
            ObjectKind::Member(member)
                if let (Some(holder), Some(field)) =
                    (layouts.members[member].1, layouts.field(member)) =>
            {
                let (start, is_array, inner) = (
                    field.bit_offset as i64,
                    field.is_array,
                    layouts.inner(member),
                );
                around = Some(holder);
                for &(record, place) in &data.views {
                    if Some(record) == inner {
                        layouts.suspected.extend(
                            (place == Place::Anywhere || (place == Place::Element && !is_array))
                                .then_some((holder, record)),
                        );
                    } else if place == Place::Start && !is_array {
                        layouts.overlay(holder, record, Some(start));
                    } else if !layouts.holds(record, holder)
                        && !inner.is_some_and(|it| nests(layouts, it, record))
                    {
                        layouts.overlay(holder, record, None);
                    } else if !layouts.holds(record, holder) {
                        layouts.suspected.insert((holder, record));
                    }
                }
            }
            ObjectKind::Variable(own) => {
                for &(record, _) in &data.views {
                    layouts.overlay_all(
                        &layouts.records[record].leaves.clone(),
                        &FixedBitSet::from_iter([own]),
                    );
                }
            }
            _ => {}
        }
        let is_placed = |layouts: &Layouts, record: usize| {
            around.is_some_and(|it| nests(layouts, it, record))
                || data
                    .views
                    .iter()
                    .any(|it| it.0 != record && nests(layouts, it.0, record))
        };
        for &(record, _) in data.views.iter().filter(|it| it.1 == Place::Anywhere) {
            if !is_placed(layouts, record) {
                layouts.overlay(record, record, None);
            }
        }
        if data.views.len() < 2 || !self.compared.insert(data.views.clone()) {
            return;
        }
        self.sets.work += data.views.len().pow(2);
        for (index, &(a, own)) in data.views.iter().enumerate() {
            for &(b, theirs) in &data.views[..index] {
                if (own, theirs) == (Place::Start, Place::Start) {
                    layouts.overlay(a, b, Some(0));
                } else if !nests(layouts, a, b) {
                    layouts.overlay(a, b, None);
                } else if a != b {
                    let (outer, inner) = if layouts.holds(a, b) {
                        (own, theirs)
                    } else {
                        (theirs, own)
                    };
                    layouts.suspected.extend(
                        (outer == Place::Anywhere && around.is_none() || inner != Place::Start)
                            .then_some((a, b)),
                    );
                }
            }
        }
    }

    pub(super) fn tangle(&mut self, object: usize) {
        self.expose(object, Exposure::Astray);
        self.all[object].is_tangled = true;
        self.sets
            .merged
            .extend([false, true].map(|is_moved| Target { object, is_moved }.element()));
        let mut views = self.all[object].views.clone();
        if let ObjectKind::Member(own) | ObjectKind::Variable(own) = self.all[object].kind {
            views.extend(self.layouts.members[own].1.map(|it| (it, Place::Anywhere)));
        }
        views
            .into_iter()
            .for_each(|it| self.apply(Mark::View(it.0, it.1), Target::of(2 * TANGLE)));
    }

    /// The leaves of all that has gone astray. Those of the tangle are laid over each other, once nothing
    /// more joins it.
    pub fn finish(&mut self) -> FixedBitSet {
        let [mut tangled, mut astray] = [(); 2].map(|()| FixedBitSet::new());
        for (object, data) in self
            .all
            .iter()
            .enumerate()
            .filter(|it| it.1.exposure == Exposure::Astray)
        {
            let leaves = self.leaves(object, UNBOUNDED);
            if object == TANGLE || data.is_tangled {
                &mut tangled
            } else {
                &mut astray
            }
            .union_with(&leaves);
        }
        tangled
            .ones()
            .for_each(|it| self.layouts.aliases[it].union_with(&tangled));
        astray.union_with(&tangled);
        astray
    }
}
