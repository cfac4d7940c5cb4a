//! What holds at one place in one thread: the locks, the masks, and the threads that it has started.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::census::Starts;
use crate::effects::MANY;
use crate::targets::{ObjectId, Targets};

pub(crate) type LockId = usize;
pub(crate) type Locks = IndexSet<Lock, FxBuildHasher>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lock {
    pub targets: Targets,
    /// Only a lock that is the same in all threads protects anything.
    pub definite: Option<(ObjectId, i64)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Held {
    pub lock: LockId,
    pub least: i8,
    pub most: i8,
    pub is_shared: bool,
    /// Whether no branch of a callee stands between here and the function that took it.
    pub is_direct: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Situation {
    /// Sorted by lock.
    pub held: Vec<Held>,
    pub has_forgotten: bool,
    /// The controls of `pthread_once` whose functions have returned, and those whose functions it is in.
    pub passed: Vec<LockId>,
    pub inside: Vec<LockId>,
    pub masked: u64,
    pub seems_masked: u64,
    /// The flags that this thread may have changed, and those that it has surely found changed.
    pub raised: u64,
    pub seen: u64,
    pub running: Starts,
    pub unjoined: Starts,
    pub has_waited: bool,
    pub is_dubious: bool,
    /// Whether it is in a loop, or in a function that is called from one.
    pub is_repeated: bool,
}

impl Situation {
    pub fn holding(&self, lock: LockId) -> Option<&Held> {
        self.held.iter().find(|it| it.lock == lock)
    }

    /// The entry for a lock, which may be a new one that does not hold it.
    pub fn entry(&mut self, lock: LockId) -> &mut Held {
        let index = self
            .held
            .binary_search_by_key(&lock, |it| it.lock)
            .unwrap_or_else(|index| {
                self.held.insert(
                    index,
                    Held {
                        lock,
                        least: 0,
                        most: 0,
                        is_shared: false,
                        is_direct: false,
                    },
                );
                index
            });
        &mut self.held[index]
    }

    pub fn join(&mut self, other: &Situation) {
        other.held.iter().for_each(|it| _ = self.entry(it.lock));
        for own in &mut self.held {
            let other = other.holding(own.lock).copied().unwrap_or(Held {
                least: 0,
                most: 0,
                ..*own
            });
            let most = if other.most > own.most && own.most > 0 {
                MANY
            } else {
                own.most.max(other.most)
            };
            *own = Held {
                least: own.least.min(other.least),
                most,
                is_shared: own.is_shared || other.is_shared,
                is_direct: false,
                ..*own
            };
        }
        self.has_forgotten |= other.has_forgotten;
        self.passed.retain(|it| other.passed.contains(it));
        self.inside.retain(|it| other.inside.contains(it));
        self.masked &= other.masked;
        self.raised |= other.raised;
        self.seen &= other.seen;
        self.seems_masked |= other.seems_masked;
        self.running |= other.running;
        self.unjoined &= other.unjoined;
        self.has_waited |= other.has_waited;
        self.is_dubious |= other.is_dubious;
        self.is_repeated &= other.is_repeated;
    }
}
