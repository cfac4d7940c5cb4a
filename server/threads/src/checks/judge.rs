//! What all checks ask, and the table in which they gather their verdicts.

use std::collections::BTreeMap;

use ambit_ir::{CheckKind, Record, Shape};
use rustc_hash::FxHashSet;

use crate::census::Census;
use crate::findings::{Check, Evidence, Findings, Outcome, Party, Place, Runner};
use crate::flow::Flow;
use crate::primitives::Mode;
use crate::program::{PartId, Site};
use crate::schedule::{At, Schedule};
use crate::situation::{Held, LockId, Situation};
use crate::targets::{Identity, ObjectId};
use crate::walk::{Reload, ThreadId, Use, Walked};

/// How many pieces of evidence a check keeps, in case that runs get to none of the first.
const MOST_EVIDENCE: usize = 4;

pub(super) struct Judge<'j, 'a> {
    pub census: &'j Census<'a>,
    pub flows: &'j [Option<Flow>],
    pub walked: &'j Walked,
    pub schedule: Schedule<'j, 'a>,
    /// For each object, the indices of its uses.
    pub uses: Vec<Vec<usize>>,
    /// For each flag, the one thread that changes it, if that hands over what it has done so far.
    pub raisers: Vec<Option<ThreadId>>,
    /// The loads that find what they did when a lock was taken.
    pub steady_reloads: FxHashSet<Reload>,
    /// The semaphores that a thread may post without holding them, which exclude nobody.
    void: FxHashSet<LockId>,
    /// Those among them for which there is evidence of it.
    broken: FxHashSet<LockId>,
    /// The locks that a release through a pointer which is not identified may be of. It may seem to undo another
    /// acquisition that is spelled alike.
    unreliable: FxHashSet<LockId>,
    /// The functions that a call through a pointer from out of sight may lead to, and what may be held at such a call.
    hooked: FxHashSet<PartId>,
    at_hooks: Situation,
}

/// The worst outcome at each place.
pub(super) struct Verdicts {
    kind: CheckKind,
    pub all: BTreeMap<(PartId, Place), Outcome>,
}

impl<'j, 'a> Judge<'j, 'a> {
    pub fn new(
        census: &'j Census<'a>,
        flows: &'j [Option<Flow>],
        walked: &'j Walked,
    ) -> Judge<'j, 'a> {
        let mut uses = vec![Vec::new(); census.outlines.objects.len()];
        for (index, it) in walked.uses.iter().enumerate() {
            it.targets
                .objects()
                .filter(|&it| !census.outlines.objects[it].is_read_only)
                .for_each(|object| uses[object].push(index));
        }
        let (mut void, mut broken, locks) =
            (FxHashSet::default(), FxHashSet::default(), &walked.locks);
        for post in walked
            .lockings
            .iter()
            .filter(|it| it.mode == Mode::Semaphore && it.attempt.is_none())
        {
            let situation = &walked.situations[post.situation];
            if situation.holding(post.lock).is_none_or(|it| it.least == 0) {
                void.extend((0..locks.len()).filter(|&it| {
                    census
                        .pointers
                        .may_alias(&locks[it].targets, &locks[post.lock].targets)
                }));
            }
            // One that some thread takes and keeps is handed on, which orders the two.
            let is_kept = |part: PartId| {
                flows[part]
                    .iter()
                    .flat_map(|it| &it.summary.all)
                    .any(|it| it.effects.holds.iter().any(|it| it.most > 0))
            };
            let is_handed_on = walked
                .lockings
                .iter()
                .any(|it| it.lock == post.lock && it.attempt.is_some() && is_kept(it.site.0));
            broken.extend(
                (situation.holding(post.lock).is_none() && !is_handed_on).then_some(post.lock),
            );
        }
        let vague: FxHashSet<LockId> = walked
            .lockings
            .iter()
            .filter(|it| !it.is_wait && it.attempt.is_none() && locks[it.lock].definite.is_none())
            .map(|it| it.lock)
            .collect();
        let unreliable = (0..locks.len())
            .filter(|&own| {
                vague.iter().any(|&it| {
                    census
                        .pointers
                        .may_alias(&locks[it].targets, &locks[own].targets)
                })
            })
            .collect();
        let (mut hooked, mut at_hooks) = (FxHashSet::default(), Situation::default());
        walked
            .at_hooks
            .iter()
            .for_each(|&it| at_hooks.join(&walked.situations[it]));
        for part in (0..flows.len()).filter(|&it| census.is_hook(it)) {
            if hooked.insert(part) {
                hooked.extend(census.below(part));
            }
        }
        Judge {
            census,
            flows,
            walked,
            hooked,
            at_hooks,
            unreliable,
            schedule: Schedule::of(census, flows, walked),
            uses,
            void,
            broken,
            raisers: Vec::new(),
            steady_reloads: FxHashSet::default(),
        }
    }

    pub fn at(&self, it: &Use) -> At<'j> {
        (it.thread, &self.walked.situations[it.situation])
    }

    /// Whether the program has a thread or a handler in sight.
    pub fn has_threads(&self) -> bool {
        self.walked
            .threads
            .iter()
            .any(|it| it.entry.is_some() && it.kind != crate::outline::Kind::Main)
    }

    pub fn sure_locks<'s>(&self, situation: &'s Situation) -> impl Iterator<Item = &'s Held> {
        situation.held.iter().filter(|it| {
            it.least > 0
                && self.walked.locks[it.lock].definite.is_some()
                && !self.void.contains(&it.lock)
        })
    }

    /// A lock that keeps two places apart.
    pub fn common_lock(&self, a: &Situation, b: &Situation) -> Option<LockId> {
        let excludes = |own: &&Held| {
            self.sure_locks(b)
                .any(|it| it.lock == own.lock && !(it.is_shared && own.is_shared))
        };
        let is_once = |own: &Situation, other: &Situation| {
            own.inside.iter().copied().find(|it| {
                self.walked.locks[*it].definite.is_some()
                    && (other.inside.contains(it) || other.passed.contains(it))
            })
        };
        self.sure_locks(a)
            .filter(|it| !self.unreliable.contains(&it.lock))
            .find(excludes)
            .map(|it| it.lock)
            .or_else(|| is_once(a, b))
            .or_else(|| is_once(b, a))
    }

    /// Whether a lock may be recursive.
    pub fn may_nest(&self, lock: LockId) -> bool {
        let outlines = &self.census.outlines;
        outlines.may_have_recursive_locks
            || self.walked.locks[lock].targets.objects().any(|it| {
                outlines.objects[it].is_preset
                    && outlines.objects[it]
                        .record
                        .as_ref()
                        .is_none_or(|it| it.is_union)
            })
    }

    pub fn may_be_same(&self, a: LockId, b: LockId) -> bool {
        let (a, b) = (&self.walked.locks[a].targets, &self.walked.locks[b].targets);
        a.is_empty() || b.is_empty() || self.census.pointers.may_alias(a, b)
    }

    /// The situation of an operation on a lock, and that of the calls through a pointer which may have led to it.
    pub fn around(&self, locking: &crate::walk::Locking) -> impl Iterator<Item = &Situation> {
        let is_hooked = self.schedule.kind(locking.thread) == crate::outline::Kind::Outside
            && self.hooked.contains(&locking.site.0);
        std::iter::once(&self.walked.situations[locking.situation])
            .chain(is_hooked.then_some(&self.at_hooks))
    }

    /// What a handler interrupts may hold any lock.
    pub fn is_in_handler(&self, locking: &crate::walk::Locking) -> bool {
        use crate::outline::Kind;
        matches!(
            self.schedule.kind(locking.thread),
            Kind::Signal | Kind::Interrupt
        )
    }

    pub fn may_share_lock(&self, a: &Situation, b: &Situation) -> bool {
        let excludes = |own: &Held| {
            b.held
                .iter()
                .any(|it| self.may_be_same(it.lock, own.lock) && !(it.is_shared && own.is_shared))
        };
        a.has_forgotten
            || b.has_forgotten
            || !a.inside.is_empty()
            || !b.inside.is_empty()
            || a.held
                .iter()
                .any(|it| !self.broken.contains(&it.lock) && excludes(it))
    }

    pub fn runner(&self, thread: ThreadId) -> Runner {
        let thread = self.walked.threads[thread];
        Runner {
            kind: thread.kind,
            entry: thread
                .entry
                .map(|it| self.census.outlines.program.parts[it].name.clone()),
        }
    }

    pub fn party(&self, site: Site, is_write: bool, at: At<'_>) -> Party {
        Party {
            function: self.census.outlines.program.parts[site.0].name.clone(),
            instruction: site.1,
            is_write,
            runner: self.runner(at.0),
            locks: at.1.held.iter().map(|it| self.lock_name(it.lock)).collect(),
        }
    }

    pub fn party_of(&self, it: &Use) -> Party {
        self.party(it.site, it.access.is_write, self.at(it))
    }

    pub fn lock_name(&self, lock: LockId) -> Option<String> {
        self.walked.locks[lock]
            .definite
            .and_then(|it| self.name(it.0, it.1))
    }

    fn name(&self, object: ObjectId, offset: i64) -> Option<String> {
        let name = match self.census.outlines.identity(object) {
            Identity::Global(name) => name.text.rsplit('.').next()?,
            Identity::Implicit(name) => return Some(name.clone()),
            _ => return None,
        };
        let described = &self.census.outlines.objects[object];
        let Some(record) = described.record.as_deref().filter(|it| it.bits > 0) else {
            return Some(name.to_owned());
        };
        let position = u64::try_from(offset).ok()? * 8;
        let index = described
            .size
            .filter(|it| 8 * it > record.bits)
            .map(|_| format!("[{}]", position / record.bits));
        Some(format!(
            "{name}{}{}",
            index.unwrap_or_default(),
            member_path(record, position % record.bits)
        ))
    }
}

/// It stops at the lock's own type, which is a union or has reserved names.
fn member_path(record: &Record, position: u64) -> String {
    let field = record
        .fields
        .iter()
        .find(|it| (it.bit_offset..it.bit_offset + it.bits).contains(&position));
    match field.filter(|it| !record.is_union && !it.name.starts_with('_') && !it.name.is_empty()) {
        Some(field) if let (Shape::Record(inner), false) = (&field.shape, field.is_array) => {
            format!(
                ".{}{}",
                field.name,
                member_path(inner, position - field.bit_offset)
            )
        }
        Some(field) => format!(".{}", field.name),
        None => String::new(),
    }
}

pub(super) fn place_of(it: &Use) -> (PartId, Place) {
    (
        it.site.0,
        Place::Access {
            instruction: it.site.1,
            is_write: it.access.is_write,
        },
    )
}

impl Verdicts {
    pub fn new(kind: CheckKind) -> Verdicts {
        Verdicts {
            kind,
            all: BTreeMap::new(),
        }
    }

    pub fn add(&mut self, place: (PartId, Place), outcome: Outcome) {
        let Some(old) = self.all.get_mut(&place) else {
            self.all.insert(place, outcome);
            return;
        };
        match (&mut *old, outcome) {
            (Outcome::Suspect(all), Outcome::Suspect(more)) => {
                for evidence in more {
                    let sites = |it: &Evidence| {
                        (
                            it.earlier,
                            it.other
                                .as_ref()
                                .map(|it| (it.function.clone(), it.instruction)),
                        )
                    };
                    let is_new = all.len() < MOST_EVIDENCE
                        && all.iter().all(|it| sites(it) != sites(&evidence));
                    all.extend(is_new.then_some(evidence));
                }
            }
            (Outcome::Suspect(_), _)
            | (Outcome::Open(_), Outcome::Open(_) | Outcome::Proved(_)) => {}
            (Outcome::Proved(known), Outcome::Proved(new)) if new <= *known => {}
            (_, worse) => *old = worse,
        }
    }

    pub fn suspect(&mut self, place: (PartId, Place), evidence: Evidence) {
        self.add(place, Outcome::Suspect(vec![evidence]));
    }

    pub fn deliver(self, findings: &mut Findings) {
        for ((part, place), outcome) in self.all {
            findings.functions[part].checks.push(Check {
                place,
                kind: self.kind,
                outcome,
            });
        }
    }
}
