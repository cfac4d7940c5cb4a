//! How often each function runs, which threads it may start, and which threads a join waits for.

use ambit_ir::Block;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::outline::{Action, Count, Kind, Outline, Outlines};
use crate::pointers::Pointers;
use crate::primitives::primitive;
use crate::program::{PartId, Role};
use crate::targets::{Identity, ObjectId, Span, Targets};
use crate::terms::{Term, TermId};

/// A set of the places that start threads.
pub(crate) type Starts = u128;

/// All further places share the last bit, which no join clears.
pub(crate) const CROWD: Starts = 1 << 127;

pub(crate) fn bit(start: usize) -> Starts {
    1 << start.min(127)
}

/// What the stages after the points-to analysis know of the program.
pub(crate) struct Census<'a> {
    pub outlines: Outlines<'a>,
    pub pointers: Pointers,
    /// 0, 1, or 2 for more.
    runs: Vec<u8>,
    /// The functions that each one calls.
    pub callees: Vec<Vec<PartId>>,
    /// For each start, itself and those of the threads that it leads to.
    pub descendants: Vec<Starts>,
    /// For each start, those that its threads may join.
    awaited: Vec<Starts>,
    /// For each start, how many calls may join it.
    joiners: Vec<usize>,
    /// The places of the locks.
    locks: Targets,
    /// The highest count that each semaphore is given, where all are known and none is 0.
    semaphores: FxHashMap<(ObjectId, i64), Option<i128>>,
}

/// What a join does to the threads that may be running.
pub(crate) struct Joined {
    pub surely: Starts,
    pub perhaps: Starts,
}

impl<'a> Census<'a> {
    pub fn of(outlines: Outlines<'a>) -> Census<'a> {
        let (pointers, parts, starts) = (
            Pointers::of(&outlines),
            outlines.all.len(),
            outlines.starts.len(),
        );
        let mut census = Census {
            outlines,
            pointers,
            runs: vec![0; parts],
            callees: vec![Vec::new(); parts],
            descendants: Vec::new(),
            awaited: Vec::new(),
            joiners: vec![0; starts],
            locks: Targets::default(),
            semaphores: FxHashMap::default(),
        };
        census.count();
        let mut locks = Targets::default();
        for (part, outline) in census.outlines.each() {
            for (_, event) in outline.all_events() {
                if let Action::Acquire { lock, .. } = event.action {
                    locks.add(&Targets {
                        is_open: false,
                        ..census.targets(part, lock)
                    });
                }
            }
        }
        census.locks = locks;
        for &(part, term, count) in &census.outlines.semaphores {
            let targets = census.targets(part, term);
            for &(object, span) in &targets.places {
                let count = count.filter(|&it| it > 0 && !census.pointers.has_escaped[object]);
                if span.exact().is_none() {
                    census.semaphores.insert((object, i64::MIN), None);
                }
                census
                    .semaphores
                    .entry((object, span.0))
                    .and_modify(|it| *it = it.zip(count).map(|(a, b)| a.max(b)))
                    .or_insert(count);
            }
        }
        census
    }

    pub fn targets(&self, part: PartId, term: TermId) -> Targets {
        self.pointers.targets(&self.outlines, part, term)
    }

    pub fn bodies(&self, callees: &Targets) -> Vec<PartId> {
        callees
            .objects()
            .flat_map(|it| self.outlines.bodies(it))
            .copied()
            .collect()
    }

    pub fn outline(&self, part: PartId) -> &Outline<'a> {
        self.outlines.all[part]
            .as_ref()
            .expect("a function with a body")
    }

    /// Whether a pointer from out of sight may be to a function.
    pub fn is_hook(&self, part: PartId) -> bool {
        let name = self.outlines.program.parts[part].name.clone();
        self.outlines
            .objects
            .get_index_of(&Identity::Function(name))
            .is_some_and(|it| self.pointers.has_escaped[it])
    }

    /// Whether a call may give up a lock with no body to show it: it is a primitive behind a pointer, or it is handed one.
    pub fn hides_release(&self, part: PartId, callees: &Targets, arguments: &[TermId]) -> bool {
        let mut unseen = callees
            .objects()
            .filter(|&it| self.outlines.bodies(it).is_empty())
            .peekable();
        let is_lock = |&it: &TermId| {
            self.definite(&self.targets(part, it))
                .is_some_and(|(object, at)| {
                    self.locks
                        .places
                        .iter()
                        .any(|it| it.0 == object && it.1.meets(Span::at(at)))
                })
        };
        ((callees.is_open || unseen.peek().is_some()) && arguments.iter().any(is_lock))
|| unseen.any(|it| matches!(self.outlines.identity(it), Identity::Function(name) if primitive(&name.text).is_some()))
    }

    /// The functions that may run during a call of one. It is among them only if it recurs.
    pub fn below(&self, part: PartId) -> FxHashSet<PartId> {
        let (mut seen, mut pending) = (FxHashSet::default(), self.callees[part].clone());
        while let Some(next) = pending.pop() {
            if seen.insert(next) {
                pending.extend(&self.callees[next]);
            }
        }
        seen
    }

    pub fn runs_once(&self, part: PartId) -> bool {
        self.runs[part] <= 1
    }

    fn passes_once(&self, part: PartId, block: Block) -> bool {
        self.runs_once(part) && !self.outline(part).shape.is_in_loop(block)
    }

    pub fn starts_once(&self, start: usize) -> bool {
        let (part, value) = self.outlines.starts[start].site;
        self.passes_once(part, self.outline(part).shape.home(value))
    }

    /// Whether an object stands for one piece of memory in all of a run.
    pub fn is_singular(&self, object: ObjectId) -> bool {
        match *self.outlines.identity(object) {
            Identity::Global(_) => !self.outlines.objects[object].is_thread_local,
            Identity::Implicit(_) => true,
            Identity::Local(part, _) => self.runs_once(part),
            Identity::Heap((part, value)) => {
                self.passes_once(part, self.outline(part).shape.home(value))
            }
            Identity::Function(_)
            | Identity::Literal(_)
            | Identity::Thread(_)
            | Identity::Results => false,
        }
    }

    /// The one byte that a pointer is to, in all threads.
    pub fn definite(&self, targets: &Targets) -> Option<(ObjectId, i64)> {
        let (object, span) = targets.only().filter(|it| self.is_singular(it.0))?;
        Some((object, span.exact()?))
    }

    /// What a semaphore counts to. `None` for one that may be a signal from one thread to another.
    pub fn capacity(&self, part: PartId, semaphore: TermId) -> Option<i128> {
        let place = self.definite(&self.targets(part, semaphore))?;
        self.semaphores
            .get(&place)
            .copied()
            .flatten()
            .filter(|_| !self.semaphores.contains_key(&(place.0, i64::MIN)))
    }

    /// To join a thread twice is undefined. So as many joins as there are starts leave no thread running.
    pub fn joined(&self, part: PartId, handle: TermId, count: Count) -> Joined {
        let Some(starts) = self.starts_of(part, handle) else {
            return Joined {
                surely: 0,
                perhaps: Starts::MAX,
            };
        };
        let all = starts.iter().fold(0, |all, &it| all | bit(it));
        let further = starts
            .iter()
            .fold(0, |all, &it| all | self.awaited[it] | self.descendants[it]);
        let shortfall = self.shortfall(part, &starts, count);
        let is_alone = self.runs_once(part) && starts.iter().all(|&it| self.joiners[it] == 1);
        let is_counted = match count {
            Count::NONE => !self.restarts(part, &starts),
            Count::ONE => false,
            _ => is_alone && shortfall.is_some_and(|it| it > 0),
        };
        let is_single_short = is_alone
            && count == Count::ONE
            && shortfall.is_some_and(|it| it > 0)
            && !self.joins_in_loop(part);
        Joined {
            surely: if shortfall.is_some_and(|it| it <= 0) && count != Count::NONE {
                all & !CROWD
            } else {
                0
            },
            perhaps: if is_counted || is_single_short {
                further & !all
            } else {
                further
            },
        }
    }

    /// Whether the innermost loop around one of some starts has a join too.
    fn restarts(&self, part: PartId, starts: &[usize]) -> bool {
        let outline = self.outline(part);
        let order = &outline.shape.order;
        let sites = starts
            .iter()
            .map(|&it| self.outlines.starts[it].site)
            .filter(|it| it.0 == part);
        let mut loops = sites.filter_map(|it| {
            order
                .components_around(order.rank[outline.shape.home(it.1)])
                .next()
        });
        loops.any(|ranks| {
            order.blocks[ranks]
                .iter()
                .flat_map(|&it| &outline.events[it])
                .any(|it| matches!(it.action, Action::Join { .. }))
        })
    }

    fn joins_in_loop(&self, part: PartId) -> bool {
        let outline = self.outline(part);
        outline.all_events().any(|(block, it)| {
            matches!(it.action, Action::Join { .. }) && outline.shape.is_in_loop(block)
        })
    }

    fn starts_of(&self, part: PartId, handle: TermId) -> Option<Vec<usize>> {
        let targets =
            Some(self.targets(part, handle)).filter(|it| !it.is_open && !it.is_empty())?;
        targets
            .objects()
            .map(|it| {
                if let Identity::Thread(start) = *self.outlines.identity(it) {
                    Some(start)
                } else {
                    None
                }
            })
            .collect()
    }

    /// A number that is positive if there may be more starts than joins.
    fn shortfall(&self, part: PartId, starts: &[usize], joins: Count) -> Option<i128> {
        let rounds = |it: Count| (it.constant.max(0) + it.step - 1) / it.step;
        let (mut constant, mut symbolic) = (0, None);
        for &index in starts {
            let start = &self.outlines.starts[index];
            let count = start.count.filter(|_| self.runs_once(start.site.0))?;
            match count.term {
                None => constant += rounds(count),
                Some(term)
                    if symbolic.is_none()
                        && count.step == 1
                        && self.is_same(index, term, part, joins.term?) =>
                {
                    symbolic = Some(count.constant)
                }
                Some(_) => return None,
            }
        }
        match (symbolic, joins.term) {
            (None, None) => Some(constant - rounds(joins)),
            // A loop may run no round at all, and then joins none of the others.
            (Some(_), Some(_)) if constant > 0 && joins.constant > 0 => None,
            (Some(_), Some(_)) if constant > 0 || joins.step > 1 => Some(1),
            (Some(started), Some(_)) => Some(started - joins.constant),
            _ => None,
        }
    }

    /// Whether the bound of the loop around a start has the value of another bound.
    fn is_same(&self, start: usize, bound: TermId, part: PartId, other: TermId) -> bool {
        let (terms, (home, value)) = (&self.outlines.terms, self.outlines.starts[start].site);
        let shape = &self.outline(home).shape;
        if part == home
            && bound == other
            && terms.is_exact(bound)
            && !terms.mentions(bound, |it| shape.is_in_loop(shape.home(it.1)))
        {
            return true;
        }
        let loaded = if let Term::Cast(inner, _) = terms[bound] {
            inner
        } else {
            bound
        };
        let Term::Load {
            address,
            site: Some((_, load)),
            ..
        } = terms[loaded]
        else {
            return false;
        };
        let (base, _) = terms.split(address);
        let Term::Address(object) = terms[base] else {
            return false;
        };
        let place = self.targets(home, address);
        // Each write comes before both the first read of the bound and the first start.
        let is_early = |writer: PartId, block: Block, write| {
            writer == home
                && [load, value].iter().all(|&it| {
                    !shape.reaches(shape.home(it), block, None) && !shape.dominates(it, write)
                })
                && (part != home || !terms.mentions(other, |it| shape.precedes(it.1, write)))
        };
        let is_steady = self.outlines.each().all(|(writer, outline)| {
            outline
                .all_events()
                .all(|(block, event)| match event.action {
                    Action::Access(it) if it.is_write => {
                        let written = self.targets(writer, it.address);
                        let overlaps = |&(other, span): &(ObjectId, Span)| {
                            other == object
                                && span
                                    .covering(it.bytes)
                                    .meets(place.places[0].1.covering(Some(8)))
                        };
                        !written.places.iter().any(overlaps)
                            || (is_early(writer, block, event.value)
                                && (part == home || shape.dominates(event.value, value)))
                    }
                    _ => true,
                })
        });
        // A copy that another function has made before its loop may be older than those writes.
        let is_copy = part != home
            && terms.mentions(other, |it| {
                let shape = &self.outline(it.0).shape;
                !shape.is_in_loop(shape.home(it.1))
            });
        terms.shape(bound) == terms.shape(other)
            && !is_copy
            && self.is_singular(object)
            && !self.pointers.has_escaped[object]
            && is_steady
    }

    fn count(&mut self) {
        let parts = self.runs.len();
        // Each call or start, with whether it stands in a loop.
        let mut edges: Vec<Vec<(PartId, bool)>> = vec![Vec::new(); parts];
        let (mut started, mut joined) = (vec![0; parts], vec![0; parts]);
        let (mut callees, mut joiners) = (self.callees.clone(), self.joiners.clone());
        for (part, outline) in self.outlines.each() {
            for (block, event) in outline.all_events() {
                let (callee, is_repeated) = match event.action {
                    Action::Call { callee, .. } => (callee, false),
                    Action::Start(index) => {
                        started[part] |= bit(index);
                        let start = &self.outlines.starts[index];
                        (start.entry, start.kind == Kind::Signal)
                    }
                    Action::Join { handle, count } if count != Count::NONE => {
                        for start in self
                            .starts_of(part, handle)
                            .unwrap_or_else(|| (0..joiners.len()).collect())
                        {
                            joined[part] |= bit(start);
                            joiners[start] += 1;
                        }
                        continue;
                    }
                    _ => continue,
                };
                let bodies = self.bodies(&self.targets(part, callee));
                edges[part].extend(
                    bodies
                        .iter()
                        .map(|&it| (it, is_repeated || outline.shape.is_in_loop(block))),
                );
                callees[part].extend(
                    bodies
                        .into_iter()
                        .filter(|_| matches!(event.action, Action::Call { .. })),
                );
            }
        }
        (self.callees, self.joiners) = (callees, joiners);
        let mut pending: Vec<PartId> = Vec::new();
        for (index, part) in self.outlines.program.parts.iter().enumerate() {
            let is_repeated =
                self.pointers.is_called_outside[index] || matches!(part.role, Role::Handler(_));
            pending.extend(std::iter::repeat_n(
                index,
                if is_repeated {
                    2
                } else {
                    usize::from(part.role == Role::Main)
                },
            ));
        }
        while let Some(part) = pending.pop() {
            if self.runs[part] < 2 {
                self.runs[part] += 1;
                pending.extend(
                    edges[part]
                        .iter()
                        .flat_map(|it| std::iter::repeat_n(it.0, 1 + usize::from(it.1))),
                );
            }
        }
        for (index, start) in self.outlines.starts.iter().enumerate() {
            let (mut pending, mut seen) = (
                self.bodies(&self.targets(start.site.0, start.entry)),
                vec![false; parts],
            );
            let (mut descendants, mut awaited) = (bit(index), 0);
            while let Some(part) = pending.pop() {
                if !std::mem::replace(&mut seen[part], true) {
                    (descendants, awaited) = (descendants | started[part], awaited | joined[part]);
                    pending.extend(edges[part].iter().map(|it| it.0));
                }
            }
            self.descendants.push(descendants);
            self.awaited.push(awaited);
        }
    }
}
