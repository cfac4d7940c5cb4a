//! What one event does to the paths that lead to it.

use ambit_ir::{Exit, Value};

use super::{Follower, forgetting};
use crate::effects::{Change, Effects, Hold};
use crate::outline::{Action, Event, lines};
use crate::paths::{Known, Path, Paths};
use crate::primitives::{Attempt, Masking, Mode};
use crate::program::PartId;
use crate::terms::{MOST_DEPTH, Term, TermId};

impl Follower<'_, '_> {
    /// `None` where it changes nothing.
    pub(super) fn event(&mut self, event: &Event, paths: &Paths) -> Option<Paths> {
        let (census, part) = (self.census, self.part);
        let simple = |effects: Effects| {
            vec![Path {
                effects,
                ..Path::START
            }]
        };
        let outcomes = match event.action {
            Action::Access(access) if !access.is_write => return None,
            Action::Access(access) => {
                let (after, raised) = (
                    self.overwrite(access.address, paths),
                    self.flags.raised(census, part, event),
                );
                if raised == 0 {
                    return after;
                }
                let mut after = after.unwrap_or_else(|| paths.clone());
                after
                    .all
                    .iter_mut()
                    .for_each(|it| it.effects.raised.then(Change::sets(raised.into())));
                return Some(after);
            }
            Action::Await { .. } => return None,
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
                let seeming = if self.restores(event, perhaps, change) {
                    Masking::Restore
                } else {
                    change
                };
                for mut path in paths.all.iter().cloned() {
                    let sure = sure.into();
                    path.effects.masked.then(if change == Masking::Disable {
                        Change::sets(sure)
                    } else {
                        Change::clears(sure)
                    });
                    path.effects.seem_to_mask(perhaps.into(), seeming);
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

    /// Whether it lets all interrupts in under a test, as `if (!was_masked) __enable_irq();` does.
    fn restores(&self, event: &Event, lines: u64, change: Masking) -> bool {
        let shape = &self.outline.shape;
        let is_tested = matches!(shape.graph.predecessors[shape.home(event.value)][..], [from] if matches!(shape.function.blocks[from].exit, Exit::Branch { .. }));
        let is_alone = self.outline.events[shape.home(event.value)].len() == 1;
        change == Masking::Enable && lines & lines::ALL != 0 && is_tested && is_alone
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
