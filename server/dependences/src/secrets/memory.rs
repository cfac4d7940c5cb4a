//! The objects that one activation of a function can reach, other than the globals.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use ambit_ir::Record;

use super::cells::{ALL_BYTES, Cells, Content};
use super::facts::{Fact, Place, Taint, Targets};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Memory {
    pub objects: BTreeMap<Place, Rc<Contents>>,
    /// The bytes of globals that a `public` has named since their last write.
    pub published: Vec<(u32, i64, i64)>,
    /// The secrets written to objects from outside that are not among these.
    pub spilled_elsewhere: Taint,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Contents {
    pub cells: Cells,
    /// Whether it stands for several objects, so that a write only adds to it.
    pub is_summary: bool,
    /// Whether outside code has passed it, and so may have passed it twice.
    pub is_foreign: bool,
    /// The secrets written to a foreign one.
    pub spilled: Taint,
    pub has_escaped: bool,
    /// The records that it has been used as, each with its offset, unless it is a local.
    pub records: Vec<(i64, Arc<Record>)>,
}

impl Contents {
    pub fn foreign(is_summary: bool) -> Contents {
        let cells = Cells::filled(Content {
            targets: Targets::of(Place::Unseen),
            ..Content::default()
        });
        Contents {
            cells,
            is_summary,
            is_foreign: true,
            ..Contents::default()
        }
    }

    pub fn add(&mut self, other: &Contents, widens: bool) {
        self.cells.add(&other.cells, widens);
        self.is_summary |= other.is_summary;
        self.is_foreign |= other.is_foreign;
        self.has_escaped |= other.has_escaped;
        self.spilled.add(other.spilled);
        other
            .records
            .iter()
            .for_each(|it| self.note_record(it.0, &it.1));
    }

    pub fn note_record(&mut self, offset: i64, record: &Arc<Record>) {
        if let Err(at) = self
            .records
            .binary_search_by_key(&(offset, record.id), |it| (it.0, it.1.id))
        {
            self.records.insert(at, (offset, Arc::clone(record)));
        }
    }

    pub fn renamed(self: &Rc<Self>, rename: &impl Fn(Place) -> Place) -> Rc<Contents> {
        let mut own = Rc::clone(self);
        if self.cells.places().any(|it| rename(it) != it) {
            Rc::make_mut(&mut own)
                .cells
                .change(ALL_BYTES, |it| it.targets = it.targets.renamed(rename));
        }
        own
    }
}

impl Memory {
    pub fn object(&mut self, place: Place) -> &mut Contents {
        Rc::make_mut(self.objects.entry(place).or_default())
    }

    /// An object that only one of the two has does not exist in the other's runs, or has no value there.
    pub fn add(&mut self, other: &Memory, widens: bool) {
        other
            .objects
            .iter()
            .for_each(|(&place, it)| self.add_object(place, it, widens));
        self.published.retain(|it| other.published.contains(it));
        self.spilled_elsewhere.add(other.spilled_elsewhere);
    }

    pub fn add_object(&mut self, place: Place, object: &Rc<Contents>, widens: bool) {
        let own = self
            .objects
            .entry(place)
            .or_insert_with(|| Rc::clone(object));
        if own != object {
            Rc::make_mut(own).add(object, widens);
        }
    }

    /// All that some places lead to, in the order in which it is found. It stops at the globals.
    pub fn reachable(&self, starts: impl Iterator<Item = Place>) -> Vec<Place> {
        fn add(found: &mut Vec<Place>, places: impl Iterator<Item = Place>) {
            places.for_each(|it| found.extend((!found.contains(&it)).then_some(it)));
        }
        let (mut found, mut next) = (Vec::new(), 0);
        add(&mut found, starts);
        while let Some(place) = found.get(next) {
            if let Some(object) = self.objects.get(place) {
                add(&mut found, object.cells.places());
            }
            next += 1;
        }
        found
    }

    pub fn reachable_from(&self, facts: &[Fact]) -> Vec<Place> {
        self.reachable(facts.iter().flat_map(|it| it.targets.places()))
    }

    /// The secrets written to what outside code has passed, other than to some places.
    pub fn spilled_outside(&self, places: &[Place]) -> Taint {
        let others = self.objects.iter().filter(|it| !places.contains(it.0));
        others
            .map(|it| it.1.spilled)
            .fold(self.spilled_elsewhere, Taint::max)
    }
}
