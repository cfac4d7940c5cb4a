//! The things that pointers point to, and what follows from the ways in which each is used.
//!
//! Where a pointer's bits travel in a way that is not followed, its holder is *exposed*: treated as if
//! code out of sight could read and write it. That costs precision for what it leads to, and nothing else.

mod contents;
mod leaves;
mod object;
mod slots;
mod views;

use fixedbitset::FixedBitSet;
pub use object::Exposure;
pub(crate) use object::{Object, ObjectKind, Place, Target};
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
pub(crate) const TANGLE: usize = 0;

/// What is done with each target that a set gains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Watcher {
    Mark(Mark),
    Move(Set),
    Load(Set),
    Store(Set),
    /// The same for a leaf that has a slot in each object.
    LoadSlot(usize, Set),
    StoreSlot(usize, Set),
    /// With the instance, and the index of the call there.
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
    /// By object and leaf.
    slots: FxHashMap<(usize, usize), Set>,
    /// The leaves whose slots cannot be told apart.
    pub collapsed: FixedBitSet,
    members: FxHashMap<usize, usize>,
    /// For each mark, the pointers that have it.
    marked: FxHashMap<Mark, Set>,
    exposed_leaves: FxHashSet<(usize, Exposure, bool)>,
    with_unseen: FxHashSet<usize>,
    /// The lists of views whose records have been laid over each other.
    compared: FxHashSet<Vec<(usize, Place)>>,
    pending: Vec<usize>,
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
            slots: FxHashMap::default(),
            collapsed: FixedBitSet::new(),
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

    fn touch(&mut self, object: usize) {
        if !std::mem::replace(&mut self.all[object].is_pending, true) {
            self.pending.push(object);
        }
    }
}
