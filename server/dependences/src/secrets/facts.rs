//! What is known of one value.

use std::ops::Range;

pub(super) use ambit_contract::machine;
use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Member, Object, Type};
use smallvec::{SmallVec, smallvec};

/// Past any object's size, and far enough inside `i64` to be added to itself.
pub(super) const FAR: i64 = 1 << 60;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Level {
    #[default]
    Public,
    /// Public, unless pointers that outside code passes overlap.
    Overlap,
    /// It has been through something that is not followed, and that had a secret.
    Doubt,
    Secret,
}

/// The greater of two is their join.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Taint {
    pub level: Level,
    /// The index of the name of one secret that it stems from.
    pub source: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Place {
    Local(Object),
    /// An object that the caller hands over.
    Outer(u32),
    /// Those that one instruction allocates or first finds, and which of several kinds.
    Made(u32, u32),
    /// A global, a literal or a function, by its index in the shared state.
    Static(u32),
    /// All memory that code out of sight can reach.
    World,
    /// What a pointer from outside leads to, before it is first loaded.
    Unseen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Target {
    pub place: Place,
    /// The least and the greatest offset.
    pub low: i64,
    pub high: i64,
    pub within: Option<Within>,
}

/// The member that a pointer was made from, and the bytes of that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Within {
    pub member: Member,
    pub start: i64,
    pub end: i64,
    pub size: i64,
    pub is_array: bool,
    /// Whether it shares no byte with another member of its record.
    pub is_apart: bool,
}

/// Sorted by place and member.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Targets(pub SmallVec<[Target; 1]>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Fact {
    pub taint: Taint,
    /// For a pointer, only where it is null.
    pub number: Option<Int>,
    pub targets: Targets,
    /// What all that is read through it has, whatever its targets hold.
    pub behind: Taint,
}

impl Taint {
    pub const PUBLIC: Taint = Taint {
        level: Level::Public,
        source: 0,
    };

    pub fn is_sensitive(self) -> bool {
        self.level >= Level::Doubt
    }

    pub fn at_most(self, level: Level) -> Taint {
        Taint {
            level: self.level.min(level),
            ..self
        }
    }

    pub fn doubted(self) -> Taint {
        self.at_most(Level::Doubt)
    }

    /// Gives whether that is news.
    pub fn add(&mut self, other: Taint) -> bool {
        std::mem::replace(self, other.max(*self)) != *self
    }
}

impl Place {
    /// Whether its contents are in a frame's memory.
    pub fn is_in_frame(self) -> bool {
        matches!(self, Place::Local(_) | Place::Outer(_) | Place::Made(..))
    }
}

impl Target {
    pub fn is_exact(self) -> bool {
        self.low == self.high
    }

    /// The bytes that an access of up to a size may touch. An index stays inside its array, but a
    /// fixed size is taken as it is, since programs do clear several members at once.
    pub fn bytes(self, size: Interval) -> Range<i64> {
        let all = self.low..(self.high + clamped(size.high)).min(FAR);
        match self
            .within
            .filter(|it| it.is_array && size.low <= it.size.into())
        {
            Some(own) if !(self.is_exact() && size.constant().is_some()) => {
                all.start.max(own.start)..all.end.min(own.end)
            }
            _ => all,
        }
    }

    /// The member that an access surely stays in, and that no other one overlaps.
    pub fn member(self, size: Interval) -> Option<Member> {
        let fits = |it: &Within| {
            if it.is_array {
                size.low <= it.size.into()
            } else {
                size.high <= it.size.into()
            }
        };
        self.within
            .filter(|it| it.is_apart && fits(it))
            .map(|it| it.member)
    }

    pub fn moved(self, by: Interval) -> Target {
        if self.place == Place::World {
            return self;
        }
        let end = |own: i64, by: i128| {
            if own.abs() == FAR {
                own
            } else {
                clamped(i128::from(own) + by)
            }
        };
        let (low, high) = (end(self.low, by.low), end(self.high, by.high));
        // A fixed step back may leave the member on purpose, as `container_of` does.
        let may_leave =
            |it: &Within| by.constant().is_some_and(|by| by < 0) && low < it.start && low > -FAR;
        let stays = |it: &Within| {
            by.constant() == Some(0)
                || (it.is_array && !may_leave(it) && low <= it.end && high >= it.start)
        };
        Target {
            low,
            high,
            within: self.within.filter(stays),
            ..self
        }
    }

    fn key(&self) -> (Place, Option<Member>) {
        (self.place, self.within.map(|it| it.member))
    }

    pub fn merged(self, other: Target, widens: bool) -> Target {
        let down = |old: i64, new: i64| {
            if new < old && widens {
                -FAR
            } else {
                old.min(new)
            }
        };
        let up = |old: i64, new: i64| {
            if new > old && widens {
                FAR
            } else {
                old.max(new)
            }
        };
        let within = self.within.zip(other.within).map(|(a, b)| Within {
            start: down(a.start, b.start),
            end: up(a.end, b.end),
            ..a
        });
        Target {
            low: down(self.low, other.low),
            high: up(self.high, other.high),
            within,
            ..self
        }
    }
}

impl Targets {
    pub fn of(place: Place) -> Targets {
        Targets(smallvec![Target {
            place,
            low: 0,
            high: 0,
            within: None
        }])
    }

    pub fn iter(&self) -> impl Iterator<Item = Target> {
        self.0.iter().copied()
    }

    pub fn places(&self) -> impl Iterator<Item = Place> {
        self.0.iter().map(|it| it.place)
    }

    pub fn has(&self, place: Place) -> bool {
        self.places().any(|it| it == place)
    }

    pub fn insert(&mut self, target: Target, widens: bool) {
        match self.0.binary_search_by_key(&target.key(), Target::key) {
            Ok(at) => self.0[at] = self.0[at].merged(target, widens),
            Err(at) => self.0.insert(at, target),
        }
    }

    pub fn add(&mut self, other: &Targets, widens: bool) {
        other.iter().for_each(|it| self.insert(it, widens));
    }

    pub fn map(&self, mut change: impl FnMut(Target) -> Target) -> Targets {
        let mut all = Targets::default();
        self.iter().for_each(|it| all.insert(change(it), false));
        all
    }

    pub fn renamed(&self, rename: &impl Fn(Place) -> Place) -> Targets {
        self.map(|it| Target {
            place: rename(it.place),
            ..it
        })
    }

    /// With any offset in the same objects.
    pub fn anywhere(&self) -> Targets {
        self.map(|it| it.moved(Interval::ALL))
    }
}

impl Fact {
    /// Any value of a type. A pointer then leads to the world.
    pub fn any(ty: Type, taint: Taint) -> Fact {
        let targets = if ty == Type::Pointer {
            Targets::of(Place::World)
        } else {
            Targets::default()
        };
        Fact {
            taint,
            number: ty.as_int().map(|it| machine(it).any()),
            targets,
            behind: Taint::PUBLIC,
        }
    }

    pub fn exactly(value: i128) -> Fact {
        Fact {
            number: Some(Int::exactly(value)),
            ..Fact::default()
        }
    }

    pub fn pointing_to(place: Place) -> Fact {
        Fact {
            targets: Targets::of(place),
            ..Fact::default()
        }
    }

    pub fn constant(&self) -> Option<i128> {
        self.number?.constant()
    }

    pub fn range(&self) -> Interval {
        self.number.map_or(Interval::ALL, |it| it.range())
    }

    /// A value that is constant carries nothing.
    pub fn simplified(mut self) -> Fact {
        if self.constant().is_some() {
            self.taint = Taint::PUBLIC;
        }
        self
    }

    pub fn add(&mut self, other: &Fact, ty: Type, widens: bool) {
        self.number =
            self.number
                .zip(other.number)
                .and_then(|(old, new)| match ty.as_int().map(machine) {
                    _ if old.includes(&new) => Some(old),
                    Some(ty) if widens => old
                        .widen(&old.join(&new), &[ty.range().low, 0, ty.range().high])
                        .within(ty.range()),
                    Some(_) => Some(old.join(&new)),
                    None => None,
                });
        self.targets.add(&other.targets, widens);
        self.taint.add(other.taint);
        self.behind.add(other.behind);
    }

    pub fn renamed(&self, rename: &impl Fn(Place) -> Place) -> Fact {
        Fact {
            targets: self.targets.renamed(rename),
            ..*self
        }
    }

    /// As a value of a type. A call without a prototype may pass another.
    pub fn as_type(&self, ty: Type) -> Fact {
        match (ty.as_int().map(machine), self.number) {
            (Some(ty), number) => Fact {
                number: Some(number.map_or(ty.any(), |it| ty.convert(&it))),
                ..self.clone()
            },
            (None, Some(number)) if number.constant() != Some(0) => Fact::any(ty, self.taint),
            (None, number) => Fact {
                number: number.filter(|_| ty == Type::Pointer),
                ..self.clone()
            },
        }
    }
}

pub(super) fn clamped(value: i128) -> i64 {
    value.clamp((-FAR).into(), FAR.into()) as i64
}
