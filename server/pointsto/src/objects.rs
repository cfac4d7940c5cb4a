//! The things that pointers point to, and what follows from the ways in which each is used.
//!
//! Where a pointer's bits travel in a way that is not followed, its holder is *exposed*: treated as if
//! code out of sight could read and write it. That costs precision for what it leads to, and nothing else.

use ambit_ir::{Name, Referent};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::constraints::UNBOUNDED;
use crate::layouts::Layouts;
use crate::subsets::{Set, Subsets};

/// How many pointers deep the memory behind an unseen one has objects of its own.
const DEEPEST_UNSEEN: u8 = 2;
/// An object that is seen in more ways joins the tangle.
const MOST_VIEWS: usize = 16;
/// The object that stands for an interpreter's values, a pool, and all else that has collapsed. It is
/// exposed, and all members that are seen in it may share memory. That keeps the closure near linear.
const TANGLE: usize = 0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Exposure {
    #[default]
    Hidden,
    /// The program's callers may have it. They meet the preconditions of what they call.
    Shared,
    /// Code that knows no preconditions may have it.
    Lost,
    /// And it may come back in sight as any record that has gone the same way: through a number, a copy of
    /// its bytes, or the library.
    Astray,
}

/// An object, or all instances of one member, with the ways in which the program uses it.
#[derive(Default)]
pub(crate) struct Object {
    pub kind: ObjectKind,
    pub is_read_only: bool,
    pub exposure: Exposure,
    pub views: Vec<(usize, Place)>,
    /// How many of its first bits are accessed as numbers and as pointers, without a member's name.
    pub as_numbers: u64,
    pub as_pointers: u64,
    /// The pointers that such accesses store and load.
    pub contents: Option<Set>,
    is_tangled: bool,
    is_pending: bool,
    has_unseen_contents: bool,
}

#[derive(Default)]
pub(crate) enum ObjectKind {
    #[default]
    Plain,
    /// A global scalar, with its number among the members.
    Variable(usize),
    Member(usize),
    /// With its part, where it has a body.
    Function(Name, Option<usize>),
    /// Made out of sight, so many loads behind a pointer that came from there.
    Unseen(u8),
}

/// Where in an object a record is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Place {
    Start,
    /// As an element of an array that starts there.
    Element,
    Anywhere,
}

/// An element of a set of pointers: an object's start, or any place around it.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub object: usize,
    pub is_moved: bool,
}

/// What is done with each target that a set gains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Watcher {
    Mark(Mark),
    Move(Set),
    Load(Set),
    Store(Set),
    /// With the part, and the index of the call there.
    Call(usize, usize),
}

/// A use of a pointer that says something of its targets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Mark {
    View(usize, Place),
    Numbers(u64),
    Pointers(u64),
    Exposed(Exposure),
}

pub(crate) struct Objects {
    pub all: Vec<Object>,
    pub layouts: Layouts,
    pub sets: Subsets<Watcher>,

    /// For each leaf that holds pointers.
    pub held: FxHashMap<usize, Set>,
    members: FxHashMap<usize, usize>,
    /// For each mark, the pointers that have it.
    marked: FxHashMap<Mark, Set>,
    exposed_leaves: FxHashSet<(usize, Exposure, bool)>,
    with_unseen: FxHashSet<usize>,
    /// The lists of views whose records have been laid over each other.
    compared: FxHashSet<Vec<(usize, Place)>>,
    pending: Vec<usize>,
}

impl Target {
    pub fn of(element: usize) -> Target {
        Target {
            object: element / 2,
            is_moved: element % 2 == 1,
        }
    }

    pub fn element(self) -> usize {
        2 * self.object + usize::from(self.is_moved)
    }
}

impl Objects {
    pub fn new() -> Objects {
        Objects {
            all: vec![Object {
                kind: ObjectKind::Unseen(DEEPEST_UNSEEN),
                exposure: Exposure::Astray,
                ..Object::default()
            }],
            layouts: Layouts::default(),
            sets: Subsets::new(),
            held: FxHashMap::default(),
            marked: FxHashMap::default(),
            members: FxHashMap::default(),
            exposed_leaves: FxHashSet::default(),
            with_unseen: FxHashSet::default(),
            compared: FxHashSet::default(),
            pending: Vec::new(),
        }
    }

    pub fn add(&mut self, kind: ObjectKind) -> usize {
        self.all.push(Object {
            kind,
            ..Object::default()
        });
        self.all.len() - 1
    }

    pub fn point(&mut self, set: Set, object: usize) {
        self.sets.insert(
            set,
            Target {
                object,
                is_moved: false,
            }
            .element(),
        );
    }

    pub fn point_to_unseen(&mut self, set: Set, depth: u8) {
        let object = self.add(ObjectKind::Unseen(depth));
        self.expose(object, Exposure::Shared);
        self.point(set, object);
    }

    pub fn point_astray(&mut self, set: Set) {
        self.point_to_unseen(set, 0);
        self.expose(self.all.len() - 1, Exposure::Astray);
    }

    pub fn held_by(&mut self, leaf: usize) -> Set {
        *self.held.entry(leaf).or_insert_with(|| self.sets.add_set())
    }

    pub fn contents(&mut self, object: usize) -> Set {
        if self.all[object].contents.is_none() {
            self.touch(object);
        }
        *self.all[object]
            .contents
            .get_or_insert_with(|| self.sets.add_set())
    }

    pub fn mark(&mut self, pointers: Set, mark: Mark) {
        let marked = *self.marked.entry(mark).or_insert_with(|| {
            let set = self.sets.add_set();
            self.sets.watch(set, Watcher::Mark(mark));
            set
        });
        self.sets.flow(pointers, marked);
    }

    pub fn expose(&mut self, object: usize, exposure: Exposure) {
        self.apply(
            Mark::Exposed(exposure),
            Target {
                object,
                is_moved: false,
            },
        );
    }

    pub fn apply(&mut self, mark: Mark, Target { object, is_moved }: Target) {
        if self.all[object].is_tangled && !matches!(mark, Mark::Exposed(_)) {
            return self.apply(
                mark,
                Target {
                    object: TANGLE,
                    is_moved,
                },
            );
        }
        let data = &mut self.all[object];
        let span = |bits: u64| if is_moved { UNBOUNDED } else { bits };
        match mark {
            Mark::View(record, place) => {
                let view = (
                    record,
                    if is_moved && object != TANGLE {
                        Place::Anywhere
                    } else {
                        place
                    },
                );
                let Err(at) = data.views.binary_search(&view) else {
                    return;
                };
                data.views.insert(at, view);
                if data.views.len() > MOST_VIEWS && object != TANGLE {
                    self.tangle(object);
                }
            }
            Mark::Numbers(bits) => data.as_numbers = data.as_numbers.max(span(bits)),
            Mark::Pointers(bits) => data.as_pointers = data.as_pointers.max(span(bits)),
            Mark::Exposed(exposure) => {
                data.exposure = data.exposure.max(exposure);
                data.as_numbers = data.as_numbers.max(span(0));
            }
        }
        self.touch(object);
    }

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

    /// The object that stands for all instances of a member.
    pub fn member(&mut self, member: usize) -> usize {
        if let Some(&known) = self.members.get(&member) {
            return known;
        }
        let object = self.add(ObjectKind::Member(member));
        if let Some(inner) = self.layouts.inner(member) {
            let is_array = self.layouts.field(member).is_some_and(|it| it.is_array);
            self.apply(
                Mark::View(
                    inner,
                    if is_array {
                        Place::Element
                    } else {
                        Place::Start
                    },
                ),
                Target {
                    object,
                    is_moved: false,
                },
            );
        }
        *self.members.entry(member).or_insert(object)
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

    /// Draws the conclusions from all new uses, and gives the objects that have had any.
    pub fn settle(&mut self) -> Vec<usize> {
        let pending = std::mem::take(&mut self.pending);
        for &object in &pending {
            self.all[object].is_pending = false;
            self.sets.work += 8 * self.all[object].views.len();
            if object != TANGLE && !self.all[object].is_tangled {
                self.compare_views(object);
            }
            self.connect_contents(object);
        }
        for (a, b) in std::mem::take(&mut self.layouts.overlaid) {
            self.connect_leaves(a, b);
        }
        pending
    }

    fn tangle(&mut self, object: usize) {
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

    fn touch(&mut self, object: usize) {
        if !std::mem::replace(&mut self.all[object].is_pending, true) {
            self.pending.push(object);
        }
    }

    /// Lays the records that one object is seen as over each other. Arithmetic that leads from a member
    /// to the record around it is taken to be right, as that of `container_of` is.
    fn compare_views(&mut self, object: usize) {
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

    /// An access without a member's name meets the members that are there.
    fn connect_contents(&mut self, object: usize) {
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

    fn connect_leaves(&mut self, a: usize, b: usize) {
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
