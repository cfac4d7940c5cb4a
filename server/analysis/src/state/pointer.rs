//! What a pointer can be.

use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::Object;
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pointer {
    pub may_be_null: bool,
    /// Whether it may point to memory that is not tracked, or into any object that has escaped.
    pub may_be_foreign: bool,
    /// Sorted.
    pub targets: SmallVec<[Target; 2]>,
    /// In bytes from the start of a target.
    pub offset: Int,
}

/// The instance of an object that this round of the loops around it made, or all that earlier rounds
/// did. There is only one of the first, so a write to it replaces what it held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Target {
    pub object: Object,
    pub is_old: bool,
}

/// No offset inside an object is this large, so growing ones stop here.
const OFFSETS: Interval = Interval {
    low: -(1 << 63),
    high: 1 << 63,
};

impl Target {
    pub fn newest(object: Object) -> Target {
        Target {
            object,
            is_old: false,
        }
    }
}

impl Pointer {
    pub fn null() -> Pointer {
        Pointer {
            may_be_null: true,
            may_be_foreign: false,
            targets: SmallVec::new(),
            offset: Int::exactly(0),
        }
    }

    pub fn foreign(may_be_null: bool) -> Pointer {
        Pointer {
            may_be_null,
            may_be_foreign: true,
            ..Pointer::null()
        }
    }

    pub fn to(object: Object) -> Pointer {
        Pointer {
            may_be_null: false,
            targets: smallvec![Target::newest(object)],
            ..Pointer::null()
        }
    }

    pub fn is_null(&self) -> bool {
        !self.may_be_foreign && self.targets.is_empty()
    }

    /// The one thing that it points into, unless it is null.
    pub fn only_target(&self) -> Option<Target> {
        match self.targets[..] {
            [target] if !self.may_be_foreign => Some(target),
            _ => None,
        }
    }

    pub fn without_null(&self) -> Option<Pointer> {
        (!self.is_null()).then(|| Pointer {
            may_be_null: false,
            ..self.clone()
        })
    }

    /// What can be said of it in another function.
    pub fn portable(&self) -> Pointer {
        if self.is_null() {
            Pointer::null()
        } else {
            Pointer::foreign(self.may_be_null)
        }
    }

    /// Null that is moved is no longer null, though C does not define it.
    pub fn moved(&self, bytes: &Int) -> Pointer {
        let may_be_foreign = self.may_be_foreign || (self.is_null() && bytes.constant() != Some(0));
        let offset = if self.targets.is_empty() {
            self.offset
        } else {
            bounded(self.offset.plus(bytes))
        };
        Pointer {
            may_be_foreign,
            offset,
            ..self.clone()
        }
    }

    /// The pointer in the next round of a loop that makes these objects.
    pub fn aged(&self, objects: &[Object]) -> Pointer {
        let age = |target: &Target| Target {
            is_old: target.is_old || objects.contains(&target.object),
            ..*target
        };
        Pointer {
            targets: sorted(self.targets.iter().map(age)),
            ..self.clone()
        }
    }

    fn combine(&self, other: &Pointer, offsets: impl Fn(&Int, &Int) -> Int) -> Pointer {
        Pointer {
            may_be_null: self.may_be_null || other.may_be_null,
            may_be_foreign: self.may_be_foreign || other.may_be_foreign,
            targets: sorted(self.targets.iter().chain(&other.targets).copied()),
            offset: match (self.targets.is_empty(), other.targets.is_empty()) {
                (true, _) => other.offset,
                (_, true) => self.offset,
                _ => offsets(&self.offset, &other.offset),
            },
        }
    }
}

impl Lattice for Pointer {
    fn includes(&self, other: &Pointer) -> bool {
        (self.may_be_null || !other.may_be_null)
            && (self.may_be_foreign || !other.may_be_foreign)
            && other
                .targets
                .iter()
                .all(|target| self.targets.contains(target))
            && (other.targets.is_empty() || self.offset.includes(&other.offset))
    }

    fn join(&self, other: &Pointer) -> Pointer {
        self.combine(other, Int::join)
    }

    /// A foreign pointer may point into a target, so only null is ruled out where neither includes the other.
    fn meet(&self, other: &Pointer) -> Option<Pointer> {
        match self.includes(other) {
            true => Some(other.clone()),
            false if !other.may_be_null && !self.is_null() => self.without_null(),
            false => Some(self.clone()),
        }
    }

    /// What the program compares a pointer with says nothing of its offset.
    fn widen(&self, next: &Pointer, _: &[i128]) -> Pointer {
        self.combine(next, |old, new| bounded(old.widen(new, &[0])))
    }
}

fn bounded(offset: Int) -> Int {
    offset.within(OFFSETS).unwrap_or(OFFSETS.into())
}

fn sorted(targets: impl Iterator<Item = Target>) -> SmallVec<[Target; 2]> {
    let mut targets: SmallVec<[Target; 2]> = targets.collect();
    targets.sort_unstable();
    targets.dedup();
    targets
}
