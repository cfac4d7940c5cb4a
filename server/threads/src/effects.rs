//! What a stretch of a function does to the locks, masks and threads that it was entered with.

use crate::primitives::Masking;
use crate::terms::TermId;

/// A count of this size stands for any greater one.
pub(crate) const MANY: i8 = 4;

/// A function that is left with more locks is taken to have lost track of them.
const MOST_HOLDS: usize = 12;

/// Sets some bits, and clears those of the others that it does not keep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    set: u128,
    keep: u128,
}

/// How many more times a lock has been taken than given up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hold {
    /// The shape of its address.
    pub lock: TermId,
    /// The address itself, for as long as that term keeps its value.
    pub exact: Option<TermId>,
    pub least: i8,
    pub most: i8,
    pub is_shared: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Effects {
    /// Sorted by lock.
    pub holds: Vec<Hold>,
    /// Whether any lock may have been taken or given up unseen.
    pub has_forgotten: bool,
    /// The lines that are masked on all paths.
    pub masked: Change,
    /// Those that seem to be, which only holds back reports.
    pub seems_masked: Change,
    /// How many critical sections the function itself seems to be in.
    pub nesting: i8,
    /// The flags that it may have changed, and those that it has surely found changed.
    pub raised: Change,
    pub seen: Change,
    pub running: Change,
    /// The threads that nothing seems to have waited for, which is what a report needs.
    pub unjoined: Change,
    pub has_waited: bool,
    /// The controls of `pthread_once` that have been passed.
    pub passed: Vec<TermId>,
}

impl Change {
    pub const NONE: Change = Change {
        set: 0,
        keep: u128::MAX,
    };

    pub fn sets(bits: u128) -> Change {
        Change {
            set: bits,
            ..Change::NONE
        }
    }

    pub fn clears(bits: u128) -> Change {
        Change {
            set: 0,
            keep: !bits,
        }
    }

    pub fn apply(self, bits: u128) -> u128 {
        self.set | (bits & self.keep)
    }

    pub fn then(&mut self, next: Change) {
        *self = Change {
            set: next.apply(self.set),
            keep: next.apply(self.keep),
        };
    }

    /// Leaves some bits as they were at the entry.
    pub fn reset(&mut self, bits: u128) {
        *self = Change {
            set: self.set & !bits,
            keep: self.keep | bits,
        };
    }

    fn both(self, other: Change) -> Change {
        Change {
            set: self.set & other.set,
            keep: self.keep & other.keep,
        }
    }

    fn either(self, other: Change) -> Change {
        Change {
            set: self.set | other.set,
            keep: self.keep | other.keep,
        }
    }
}

/// The sum of two ranges of counts.
pub(crate) fn add_counts(a: (i8, i8), b: (i8, i8)) -> (i8, i8) {
    let least = if a.0.min(b.0) == -MANY {
        -MANY
    } else {
        (a.0 + b.0).clamp(-MANY, MANY - 1)
    };
    let most = if a.1.max(b.1) == MANY {
        MANY
    } else {
        (a.1 + b.1).clamp(1 - MANY, MANY)
    };
    (least, most)
}

impl Effects {
    pub const NONE: Effects = Effects {
        holds: Vec::new(),
        has_forgotten: false,
        masked: Change::NONE,
        seems_masked: Change::NONE,
        nesting: 0,
        raised: Change::NONE,
        seen: Change::NONE,
        running: Change::NONE,
        unjoined: Change::NONE,
        has_waited: false,
        passed: Vec::new(),
    };

    pub fn hold(&self, lock: TermId) -> Option<&Hold> {
        self.holds.iter().find(|it| it.lock == lock)
    }

    pub fn has_same_holds(&self, other: &Effects) -> bool {
        let key = |it: &Hold| (it.lock, it.least, it.most, it.is_shared);
        self.holds.iter().map(key).eq(other.holds.iter().map(key))
    }

    /// Whether it may give up a lock that it was entered with, or let interrupts in.
    pub fn may_release(&self) -> bool {
        self.has_forgotten || self.holds.iter().any(|it| it.least < 0)
    }

    pub fn add(&mut self, hold: Hold) {
        match self.holds.binary_search_by_key(&hold.lock, |it| it.lock) {
            Ok(index) => {
                let old = &mut self.holds[index];
                (old.least, old.most) = add_counts((old.least, old.most), (hold.least, hold.most));
                old.is_shared |= hold.is_shared;
                old.exact = hold.exact.filter(|_| hold.least > 0);
                // A lock that was given up may come back for reading only.
                if (old.least, old.most) == (0, 0) && !hold.is_shared {
                    self.holds.remove(index);
                }
            }
            Err(index) => self.holds.insert(index, hold),
        }
        self.limit();
    }

    pub fn seem_to_mask(&mut self, lines: u128, change: Masking) {
        self.nesting = match change {
            Masking::Disable => MANY.min(self.nesting + 1),
            Masking::Enable => 0,
            Masking::Restore => 0.max(self.nesting - 1),
        };
        match change {
            Masking::Disable => self.seems_masked.then(Change::sets(lines)),
            Masking::Enable => self.seems_masked.then(Change::clears(lines)),
            Masking::Restore if self.nesting == 0 => self.seems_masked.reset(lines),
            Masking::Restore => {}
        }
    }

    pub fn forget(&mut self) {
        self.has_forgotten = true;
        self.holds
            .iter_mut()
            .for_each(|it| it.least = it.least.min(0));
    }

    fn limit(&mut self) {
        if self.holds.len() > MOST_HOLDS {
            self.holds.clear();
            self.has_forgotten = true;
        }
    }

    pub fn then(&mut self, next: &Effects) {
        if next.has_forgotten {
            self.forget();
        }
        next.holds.iter().for_each(|&it| self.add(it));
        self.masked.then(next.masked);
        self.seems_masked.then(next.seems_masked);
        self.running.then(next.running);
        self.raised.then(next.raised);
        self.seen.then(next.seen);
        self.unjoined.then(next.unjoined);
        self.has_waited |= next.has_waited;
        for control in &next.passed {
            self.passed
                .extend((!self.passed.contains(control)).then_some(control));
        }
    }

    pub fn join(&mut self, other: &Effects) {
        for hold in &other.holds {
            if let Err(index) = self.holds.binary_search_by_key(&hold.lock, |it| it.lock) {
                self.holds.insert(
                    index,
                    Hold {
                        least: 0,
                        most: 0,
                        ..*hold
                    },
                );
            }
        }
        for own in &mut self.holds {
            let other = other.hold(own.lock).copied().unwrap_or(Hold {
                least: 0,
                most: 0,
                ..*own
            });
            (own.least, own.most) = (own.least.min(other.least), own.most.max(other.most));
            own.is_shared |= other.is_shared;
            own.exact = own.exact.filter(|_| own.exact == other.exact);
        }
        self.has_forgotten |= other.has_forgotten;
        self.limit();
        self.masked = self.masked.both(other.masked);
        self.seems_masked = self.seems_masked.both(other.seems_masked);
        self.running = self.running.either(other.running);
        self.nesting = self.nesting.max(other.nesting);
        self.raised = self.raised.either(other.raised);
        self.seen = self.seen.both(other.seen);
        self.unjoined = self.unjoined.either(other.unjoined);
        self.has_waited |= other.has_waited;
        self.passed.retain(|it| other.passed.contains(it));
    }
}
