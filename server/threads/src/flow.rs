//! Follows the locks, masks and threads through each function, for any caller, and sums that up for its callers.

use std::collections::BTreeSet;
use std::rc::Rc;

use ambit_ir::{Block, Exit, Function, Value};
use rustc_hash::FxHashMap;

use crate::census::Census;
use crate::effects::{Change, Effects, Hold};
use crate::outline::{Action, Event, Outline};
use crate::paths::{Known, Path, Paths};
use crate::primitives::{Attempt, Masking, Mode};
use crate::program::PartId;
use crate::terms::{MOST_DEPTH, Term, TermId, Terms};

/// What is found of one function. One that leads to no synchronization has none.
#[derive(Default)]
pub(crate) struct Flow {
    /// The paths before each event of each block. None lead to an event that is missing.
    pub before: FxHashMap<Block, Vec<Rc<Paths>>>,
    pub returns: Vec<(Block, Path)>,
    pub summary: Paths,
}

struct Follower<'c, 'a> {
    census: &'c Census<'a>,
    terms: &'c mut Terms,
    flows: &'c [Option<Flow>],
    part: PartId,
    outline: &'c Outline<'a>,
    /// What a call through a pointer from out of sight may do.
    hooks: &'c Effects,
}

/// `terms` has those of the census, and gets the ones that calls restate.
pub(crate) fn flows(census: &Census<'_>, terms: &mut Terms) -> Vec<Option<Flow>> {
    let parts = census.callees.len();
    let mut callers = vec![Vec::new(); parts];
    for (part, callees) in census.callees.iter().enumerate() {
        callees.iter().for_each(|&it| callers[it].push(part));
    }
    let matters = |part: PartId, event: &Event| match event.action {
        Action::Access(_) => false,
        Action::Call {
            callee,
            once,
            ref arguments,
        } => {
            let callees = census.targets(part, callee);
            once.is_some() || callees.is_open || census.hides_release(part, &callees, arguments)
        }
        _ => true,
    };
    let has_any = |&part: &PartId| {
        census.outlines.all[part]
            .as_ref()
            .is_none_or(|it| it.all_events().any(|it| matters(part, it.1)))
    };
    let mut flows: Vec<Option<Flow>> = (0..parts).map(|_| None).collect();
    let mut pending: Vec<PartId> = (0..parts).filter(has_any).collect();
    while let Some(part) = pending.pop() {
        if flows[part].replace(Flow::default()).is_none() {
            pending.extend(&callers[part]);
        }
    }
    let all: BTreeSet<PartId> = (0..parts).filter(|&it| flows[it].is_some()).collect();
    let (mut pending, mut hooks) = (all.clone(), Effects::NONE);
    while let Some(part) = pending.pop_first() {
        (census.outlines.program.poll)();
        let mut flow = match &census.outlines.all[part] {
            Some(outline) => Follower {
                census,
                terms,
                flows: &flows,
                part,
                outline,
                hooks: &hooks,
            }
            .follow(),
            None => Flow {
                returns: vec![(
                    Function::ENTRY,
                    Path {
                        effects: forgetting(),
                        ..Path::START
                    },
                )],
                ..Flow::default()
            },
        };
        flow.summary = flows[part].take().map(|it| it.summary).unwrap_or_default();
        for (_, path) in &flow.returns {
            let facts = path
                .facts
                .iter()
                .filter(|it| terms.is_exact(it.0) && !terms.mentions(it.0, |_| true));
            if flow.summary.add(Path {
                facts: facts.copied().collect(),
                ..path.clone()
            }) {
                pending.extend(&callers[part]);
            }
        }
        for path in flow.summary.all.iter().filter(|_| census.is_hook(part)) {
            let mut wider = hooks.clone();
            wider.join(&Effects {
                has_forgotten: path.effects.may_release(),
                masked: path.effects.masked,
                ..Effects::NONE
            });
            if std::mem::replace(&mut hooks, wider) != hooks {
                pending.extend(&all);
            }
        }
        flows[part] = Some(flow);
    }
    flows
}

fn forgetting() -> Effects {
    Effects {
        has_forgotten: true,
        has_waited: true,
        masked: Change::clears(u128::MAX),
        ..Effects::NONE
    }
}

impl Follower<'_, '_> {
    fn follow(&mut self) -> Flow {
        let (shape, mut flow) = (&self.outline.shape, Flow::default());
        let mut entries = shape.function.per_block::<Paths>();
        entries[Function::ENTRY].add(Path::START);
        let mut pending = BTreeSet::from([0]);
        while let Some(rank) = pending.pop_first() {
            let block = shape.order.blocks[rank];
            let (mut paths, mut before) = (Rc::new(entries[block].clone()), Vec::new());
            for event in &self.outline.events[block] {
                before.push(Rc::clone(&paths));
                if let Some(after) = self.event(event, &paths) {
                    paths = Rc::new(after);
                }
            }
            flow.before.insert(block, before);
            flow.returns.retain(|it| it.0 != block);
            for path in &paths.all {
                if let Exit::Return(result) = shape.function.blocks[block].exit {
                    let result =
                        result.and_then(|it| path.known(self.terms, self.outline.terms[it]));
                    let has_failed = path.has_failed && result == Some(Known::IsNot(0));
                    flow.returns.push((
                        block,
                        Path {
                            result,
                            has_failed,
                            ..path.clone()
                        },
                    ));
                }
                for target in shape.function.blocks[block].exit.successors() {
                    if self
                        .edge(block, target, path)
                        .is_some_and(|it| entries[target].add(it))
                    {
                        pending.insert(shape.order.rank[target]);
                    }
                }
            }
        }
        flow
    }

    fn edge(&mut self, from: Block, to: Block, path: &Path) -> Option<Path> {
        let (outline, shape, mut path) = (self.outline, &self.outline.shape, path.clone());
        let mut passed = Vec::new();
        match &shape.function.blocks[from].exit {
            &Exit::Branch { condition, yes, no } if yes != no => {
                let term = outline.terms[condition];
                path.assume(
                    self.terms,
                    term,
                    if to == yes {
                        Known::IsNot(0)
                    } else {
                        Known::Is(0)
                    },
                )
                .then_some(())?;
                path.effects.has_waited |= self.ends_polling(from, to, term, &path);
            }
            Exit::Switch {
                value,
                cases,
                default,
            } => {
                let own: Vec<_> = cases.iter().filter(|it| it.target == to).collect();
                if let ([case], true) = (&own[..], to != *default)
                    && case.low == case.high
                {
                    path.assume(self.terms, outline.terms[*value], Known::Is(case.low))
                        .then_some(())?;
                }
            }
            Exit::Jump(_, arguments) => {
                let known = |(&phi, &argument): (&Value, &Value)| {
                    Some((
                        outline.terms[phi],
                        path.known(self.terms, outline.terms[argument])?,
                    ))
                };
                passed.extend(
                    shape.function.blocks[to]
                        .phis
                        .iter()
                        .zip(arguments)
                        .filter_map(known),
                );
            }
            _ => {}
        }
        if shape.is_in_loop(to) {
            let is_stale = |term: TermId| {
                self.terms
                    .mentions(term, |it| it.0 == self.part && shape.home(it.1) == to)
            };
            path.facts.retain(|it| !is_stale(it.0));
            path.effects
                .holds
                .iter_mut()
                .for_each(|hold| hold.exact = hold.exact.filter(|&it| !is_stale(it)));
        }
        passed.into_iter().for_each(|it| path.learn(it.0, it.1));
        Some(path)
    }

    /// Whether an edge leaves a loop on a test of a global that is read under a lock, as a hand-made barrier does.
    fn ends_polling(&self, from: Block, to: Block, condition: TermId, path: &Path) -> bool {
        let shape = &self.outline.shape;
        let is_left = shape
            .order
            .components_around(shape.order.rank[from])
            .next()
            .is_some_and(|it| !it.contains(&shape.order.rank[to]));
        let releases_inside = || {
            let ranks = shape
                .order
                .components_around(shape.order.rank[from])
                .next()
                .unwrap_or_default();
            shape.order.blocks[ranks]
                .iter()
                .flat_map(|&it| &self.outline.events[it])
                .any(|it| matches!(it.action, Action::Release { .. }))
        };
        let is_guarded = |site: crate::program::Site| {
            let events = &self.outline.events[shape.home(site.1)];
            events
                .iter()
                .take_while(|it| it.value != site.1)
                .any(|it| matches!(it.action, Action::Acquire { .. }))
        };
        let is_locked = !path.effects.holds.is_empty();
        is_left && self.terms.has(condition, &|it| matches!(it, Term::Load { site: Some(site), .. } if is_locked || is_guarded(site))) && releases_inside()
    }

    /// `None` where it changes nothing.
    fn event(&mut self, event: &Event, paths: &Paths) -> Option<Paths> {
        let (census, part) = (self.census, self.part);
        let simple = |effects: Effects| {
            vec![Path {
                effects,
                ..Path::START
            }]
        };
        let outcomes = match event.action {
            Action::Access(access) => {
                return access
                    .is_write
                    .then(|| self.overwrite(access.address, paths))?;
            }
            Action::Call {
                callee,
                ref arguments,
                once,
            } => self.call(callee, arguments, once)?,
            Action::Acquire {
                lock,
                mode: Mode::Semaphore,
                ..
            } if census.capacity(part, lock).is_none() => simple(Effects {
                has_waited: true,
                ..Effects::NONE
            }),
            Action::Acquire {
                lock,
                mode: Mode::Semaphore,
                ..
            }
            | Action::Release {
                lock,
                mode: Mode::Semaphore,
            } if census.capacity(part, lock) != Some(1) => return None,
            Action::Acquire {
                lock,
                mode,
                attempt,
            } => {
                let taken = Path {
                    effects: self.holding(lock, 1, mode),
                    ..Path::START
                };
                let (success, failure) = if attempt == Attempt::Times {
                    (Known::Is(1), Known::Is(0))
                } else {
                    (Known::Is(0), Known::IsNot(0))
                };
                let has_failed = attempt == Attempt::Blocks;
                match attempt {
                    Attempt::Always => vec![taken],
                    _ => vec![
                        Path {
                            result: Some(success),
                            ..taken
                        },
                        Path {
                            result: Some(failure),
                            has_failed,
                            is_dubious: has_failed || !self.outline.is_used[event.value],
                            ..Path::START
                        },
                    ],
                }
            }
            Action::Release { lock, mode } => simple(self.holding(lock, -1, mode)),
            Action::Mask {
                sure,
                perhaps,
                change,
            } => {
                let mut after = Paths::default();
                for mut path in paths.all.iter().cloned() {
                    let (effects, sure, perhaps) = (&mut path.effects, sure.into(), perhaps.into());
                    effects.masked.then(if change == Masking::Disable {
                        Change::sets(sure)
                    } else {
                        Change::clears(sure)
                    });
                    match change {
                        Masking::Disable => effects.seems_masked.then(Change::sets(perhaps)),
                        Masking::Enable => effects.seems_masked.then(Change::clears(perhaps)),
                        Masking::Restore => effects.seems_masked.reset(perhaps),
                    }
                    after.add(path);
                }
                return Some(after);
            }
            Action::Start(start) => {
                let started = Change::sets(census.descendants[start]);
                simple(Effects {
                    running: started,
                    unjoined: started,
                    ..Effects::NONE
                })
            }
            Action::Join { handle, count } => {
                let joined = census.joined(part, handle, count);
                simple(Effects {
                    running: Change::clears(joined.surely),
                    unjoined: Change::clears(joined.surely | joined.perhaps),
                    ..Effects::NONE
                })
            }
            Action::Wait => simple(Effects {
                has_waited: true,
                ..Effects::NONE
            }),
            Action::Forget => simple(forgetting()),
        };
        Some(self.apply(event.value, paths, &outcomes))
    }

    fn apply(&self, call: Value, paths: &Paths, outcomes: &[Path]) -> Paths {
        let (mut after, is_used) = (Paths::default(), self.outline.is_used[call]);
        for path in &paths.all {
            let taken = |outcome: &Path| {
                let mut next = path.clone();
                outcome
                    .facts
                    .iter()
                    .all(|it| next.assume(self.terms, it.0, it.1))
                    .then_some(next)
            };
            let possible: Vec<(&Path, Path)> = outcomes
                .iter()
                .filter(|it| is_used || !it.has_failed)
                .filter_map(|it| Some((it, taken(it)?)))
                .collect();
            for (outcome, next) in &possible {
                let are_apart = |other: &Path| {
                    other.is_dubious
                        || other.effects.has_same_holds(&outcome.effects)
                        || (is_used
                            && other
                                .result
                                .zip(outcome.result)
                                .is_some_and(|(a, b)| a.excludes(b)))
                        || other.facts.iter().any(|a| {
                            outcome
                                .facts
                                .iter()
                                .any(|b| a.0 == b.0 && a.1.excludes(b.1))
                        })
                };
                let mut next = next.clone();
                next.effects.then(&outcome.effects);
                next.is_dubious |= outcome.is_dubious || !possible.iter().all(|it| are_apart(it.0));
                next.has_failed |= outcome.has_failed;
                outcome
                    .result
                    .into_iter()
                    .filter(|_| is_used)
                    .for_each(|it| next.learn(self.outline.terms[call], it));
                after.add(next);
            }
        }
        after
    }

    fn holding(&self, lock: TermId, count: i8, mode: Mode) -> Effects {
        let exact = Some(lock).filter(|&it| self.terms.is_exact(it) && mode != Mode::Semaphore);
        let hold = Hold {
            lock: self.terms.shape(lock),
            exact,
            least: count,
            most: count,
            is_shared: mode == Mode::Shared,
        };
        Effects {
            holds: vec![hold],
            ..Effects::NONE
        }
    }

    /// A write ends the beliefs about what it changes.
    fn overwrite(&self, address: TermId, paths: &Paths) -> Option<Paths> {
        let shape = self.terms.shape(address);
        let is_about = |it: &(TermId, Known)| {
            self.terms.has(
                it.0,
                &|it| matches!(it, Term::Load { address, site: None, .. } if address == shape),
            )
        };
        paths
            .all
            .iter()
            .flat_map(|it| &it.facts)
            .any(is_about)
            .then(|| {
                let mut after = paths.clone();
                after
                    .all
                    .iter_mut()
                    .for_each(|path| path.facts.retain(|it| !is_about(it)));
                after
            })
    }

    fn call(
        &mut self,
        callee: TermId,
        arguments: &[TermId],
        once: Option<TermId>,
    ) -> Option<Vec<Path>> {
        let (census, flows) = (self.census, self.flows);
        let targets = census.targets(self.part, callee);
        let bodies = census.bodies(&targets);
        let is_hidden = census.hides_release(self.part, &targets, arguments);
        if !is_hidden
            && !targets.is_open
            && once.is_none()
            && bodies.iter().all(|&it| flows[it].is_none())
        {
            return None;
        }
        let is_plain = |&it: &PartId| {
            flows[it].is_none()
                || census.outlines.all[it]
                    .as_ref()
                    .is_some_and(|it| it.shape.function.is_replaceable)
        };
        let may_do_nothing = once.is_some()
            || bodies.iter().any(is_plain)
            || targets
                .objects()
                .any(|it| census.outlines.bodies(it).is_empty());
        let mut outcomes = Vec::from_iter(may_do_nothing.then_some(Path::START));
        outcomes.extend(is_hidden.then(|| Path {
            effects: forgetting(),
            ..Path::START
        }));
        outcomes.extend(targets.is_open.then(|| Path {
            effects: self.hooks.clone(),
            ..Path::START
        }));
        for path in bodies
            .iter()
            .filter_map(|&it| flows[it].as_ref())
            .flat_map(|it| &it.summary.all)
        {
            outcomes.push(self.restate(path, arguments));
        }
        for outcome in &mut outcomes {
            outcome.effects.passed.extend(once);
            outcome.result = outcome.result.filter(|_| once.is_none());
        }
        Some(outcomes)
    }

    fn restate(&mut self, path: &Path, arguments: &[TermId]) -> Path {
        let (mut restated, terms) = (path.clone(), &mut *self.terms);
        restated
            .facts
            .iter_mut()
            .for_each(|it| it.0 = terms.substitute(it.0, arguments));
        restated
            .effects
            .passed
            .retain(|&it| !terms.has(it, &|it| matches!(it, Term::Parameter(_))));
        for hold in &mut restated.effects.holds {
            let general = terms.without_indices(hold.lock);
            let lock = terms.substitute(general, arguments);
            hold.exact = hold
                .exact
                .filter(|&it| !terms.mentions(it, |_| true))
                .map(|_| lock)
                .filter(|&it| terms.is_exact(it));
            hold.lock = terms.shape(lock);
        }
        if restated
            .effects
            .holds
            .iter()
            .any(|it| terms.depth(it.lock) > 2 * MOST_DEPTH)
        {
            restated.effects.holds.clear();
            restated.effects.has_forgotten = true;
        }
        restated
    }
}
