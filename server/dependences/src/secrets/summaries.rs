//! What a function is called with and what it leaves, in names that are the same for all callers.

use std::rc::Rc;

use ambit_ir::Type;

use super::cells::ALL_BYTES;
use super::facts::{Fact, Place};
use super::frame::Write;
use super::memory::Memory;

/// How many kinds of new object one call keeps apart.
const MOST_KINDS: usize = 8;

/// More stretches of one object that a function writes count as one.
const MOST_WRITES: usize = 32;

/// All that a function can see, other than the shared state.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    pub procedure: usize,
    pub arguments: Vec<Fact>,
    pub memory: Memory,
}

#[derive(Clone, PartialEq)]
pub(super) struct Outcome {
    pub result: Fact,
    ty: Type,
    pub memory: Memory,
    writes: Vec<Write>,
}

impl Entry {
    /// Also gives the caller's names for the objects that are handed over.
    pub fn new(procedure: usize, arguments: &[Fact], memory: &Memory) -> (Entry, Vec<Place>) {
        let mut handed = memory.reachable_from(arguments);
        handed.retain(|it| it.is_in_frame());
        let rename = |place: Place| {
            handed
                .iter()
                .position(|&it| it == place)
                .map_or(place, |it| Place::Outer(it as u32))
        };
        let objects = handed.iter().map(|it| {
            (
                rename(*it),
                memory
                    .objects
                    .get(it)
                    .map(|it| it.renamed(&rename))
                    .unwrap_or_default(),
            )
        });
        let own = Memory {
            objects: objects.collect(),
            published: memory.published.clone(),
            spilled_elsewhere: memory.spilled_outside(&handed),
        };
        (
            Entry {
                procedure,
                arguments: arguments.iter().map(|it| it.renamed(&rename)).collect(),
                memory: own,
            },
            handed,
        )
    }

    /// Makes it stand for more calls.
    pub fn forget_numbers(&mut self) {
        let any = Fact::any(Type::Int(ambit_ir::IntType::WIDEST), Default::default()).number;
        self.arguments
            .iter_mut()
            .filter(|it| it.targets.0.is_empty() && it.constant() != Some(0))
            .for_each(|it| it.number = it.number.and(any));
        for object in self
            .memory
            .objects
            .values_mut()
            .filter(|it| it.cells.all().any(|it| it.constant.is_some()))
        {
            Rc::make_mut(object)
                .cells
                .change(ALL_BYTES, |it| it.constant = None);
        }
    }

    /// For a recursive call, so that a pointer that moves with each does not make them all differ.
    pub fn widen(&mut self, earlier: &Entry) {
        self.forget_numbers();
        for (own, old) in self.arguments.iter_mut().zip(&earlier.arguments) {
            let before = |it: &super::facts::Target| {
                old.targets.iter().find(|old| {
                    old.place == it.place
                        && old.within.map(|it| it.member) == it.within.map(|it| it.member)
                })
            };
            own.targets = own
                .targets
                .map(|it| before(&it).map_or(it, |old| old.merged(it, true)));
        }
    }
}

impl Outcome {
    pub fn new(result: Fact, ty: Type, mut memory: Memory, all: Vec<Write>) -> Outcome {
        let outer = memory
            .objects
            .keys()
            .copied()
            .filter(|it| matches!(it, Place::Outer(_)));
        let kept = memory.reachable(outer.chain(result.targets.places()));
        memory.spilled_elsewhere = memory.spilled_outside(&kept);
        memory.objects.retain(|place, _| kept.contains(place));
        let mut outcome = Outcome {
            result,
            ty,
            memory,
            writes: Vec::new(),
        };
        let lasts = |it: &Write| !matches!(it, Write::Bytes(place, _) if place.is_in_frame() && !kept.contains(place));
        all.into_iter()
            .filter(lasts)
            .for_each(|it| outcome.add_write(it));
        outcome
    }

    pub fn widen(&mut self, other: &Outcome) {
        self.result.add(&other.result, self.ty, true);
        self.memory.add(&other.memory, true);
        other
            .writes
            .iter()
            .for_each(|it| self.add_write(it.clone()));
    }

    /// Changes the caller's memory, and gives the result and the writes in its names.
    pub fn apply(&self, site: u32, handed: &[Place], memory: &mut Memory) -> (Fact, Vec<Write>) {
        let made: Vec<Place> = self
            .memory
            .objects
            .keys()
            .copied()
            .filter(|it| !matches!(it, Place::Outer(_)))
            .collect();
        let rename = |place: Place| match (place, made.iter().position(|&it| it == place)) {
            (Place::Outer(index), _) => handed[index as usize],
            (_, Some(kind)) => Place::Made(site, kind.min(MOST_KINDS) as u32),
            (_, None) => place,
        };
        for (&place, object) in self.memory.objects.iter().filter(|it| !made.contains(it.0)) {
            memory
                .objects
                .insert(rename(place), object.renamed(&rename));
        }
        for place in &made {
            let mut object = self.memory.objects[place].renamed(&rename);
            Rc::make_mut(&mut object).is_summary = true;
            memory.add_object(rename(*place), &object, false);
        }
        memory.published.clone_from(&self.memory.published);
        // What the callee was told of the caller's other objects is no news.
        if self.memory.spilled_elsewhere > memory.spilled_outside(handed)
            || self.writes.iter().any(is_shared)
        {
            memory.spilled_elsewhere.add(self.memory.spilled_elsewhere);
        }
        let renamed = |write: &Write| match write {
            Write::Bytes(place, bytes) => Write::Bytes(rename(*place), bytes.clone()),
            Write::By(_) => write.clone(),
        };
        (
            self.result.renamed(&rename),
            self.writes.iter().map(renamed).collect(),
        )
    }

    fn add_write(&mut self, write: Write) {
        let Write::Bytes(place, new) = &write else {
            return self
                .writes
                .extend((!self.writes.contains(&write)).then_some(write));
        };
        let mut own: Vec<_> = self
            .writes
            .iter_mut()
            .filter_map(|it| match it {
                Write::Bytes(other, bytes) if other == place => Some(bytes),
                _ => None,
            })
            .collect();
        let is_full = own.len() >= MOST_WRITES;
        if own
            .iter()
            .any(|it| it.start <= new.start && new.end <= it.end)
        {
            return;
        }
        match own
            .iter_mut()
            .find(|it| is_full || (it.start <= new.end && new.start <= it.end))
        {
            Some(old) => **old = old.start.min(new.start)..old.end.max(new.end),
            None => self.writes.push(write),
        }
    }
}

fn is_shared(write: &Write) -> bool {
    matches!(write, Write::Bytes(Place::Static(_) | Place::World, _))
}
