//! `invalid-lock`: a lock that is taken twice, released unheld, or left held on one path only.

use ambit_ir::{Block, CheckKind, Exit, Op, Type};

use super::judge::{Judge, Verdicts};
use crate::findings::{Doubt, Evidence, Fault, Outcome, Place, Proof};
use crate::outline::{Action, Kind, Outline};
use crate::paths::{Known, Path};
use crate::primitives::{Attempt, Mode};
use crate::terms::TermId;
use crate::walk::{Locking, is_unconditional};

struct Operation<'o, 'j, 'a> {
    judge: &'o Judge<'j, 'a>,
    locking: &'o Locking,
    outline: &'o Outline<'a>,
    block: Block,
    /// The shape of the lock's address, and the paths that lead here.
    lock: TermId,
    paths: &'o [Path],
}

pub(super) fn check(judge: &Judge<'_, '_>) -> Verdicts {
    let mut verdicts = Verdicts::new(CheckKind::InvalidLock);
    for locking in judge
        .walked
        .lockings
        .iter()
        .filter(|it| it.mode != Mode::Semaphore)
    {
        let (part, call) = locking.site;
        let outline = judge.census.outline(part);
        let block = outline.shape.home(call);
        let found = outline.events[block]
            .iter()
            .enumerate()
            .find_map(|(index, it)| match it.action {
                Action::Acquire { lock, .. }
                | Action::Release { lock, .. }
                | Action::Await { lock }
                    if it.value == call =>
                {
                    Some((index, lock))
                }
                _ => None,
            });
        let Some(((index, lock), flow)) = found.zip(judge.flows[part].as_ref()) else {
            continue;
        };
        let operation = Operation {
            judge,
            locking,
            outline,
            block,
            lock: judge.census.outlines.terms.shape(lock),
            paths: &flow.before[&block][index].all,
        };
        let outcome = if locking.attempt.is_some() {
            operation.acquisition()
        } else {
            operation.release()
        };
        verdicts.add((part, Place::Call(call)), outcome);
        for exit in operation.leaks(&flow.returns) {
            verdicts.suspect(
                (part, Place::Return(exit)),
                Evidence {
                    earlier: Some(call),
                    ..operation.evidence(Fault::LeftHeld)
                },
            );
        }
    }
    verdicts
}

impl Operation<'_, '_, '_> {
    fn evidence(&self, fault: Fault) -> Evidence {
        let at = (
            self.locking.thread,
            &self.judge.walked.situations[self.locking.situation],
        );
        Evidence {
            fault,
            own: self.judge.party(self.locking.site, false, at),
            other: None,
            earlier: None,
        }
    }

    fn count(&self, path: &Path) -> (i8, i8) {
        path.effects
            .hold(self.lock)
            .map_or((0, 0), |it| (it.least, it.most))
    }

    fn plausible(&self) -> impl Iterator<Item = &Path> {
        self.paths
            .iter()
            .filter(|it| !it.is_dubious && !it.effects.has_forgotten)
    }

    fn may_be_held(&self) -> bool {
        self.judge.around(self.locking).any(|situation| {
            situation.has_forgotten
                || situation
                    .held
                    .iter()
                    .any(|it| self.judge.may_be_same(it.lock, self.locking.lock))
        })
    }

    fn acquisition(&self) -> Outcome {
        let (judge, locking) = (self.judge, self.locking);
        let (situation, may_nest) = (
            &judge.walked.situations[locking.situation],
            judge.may_nest(locking.lock),
        );
        let is_held_here = self.plausible().any(|it| {
            it.effects
                .hold(self.lock)
                .is_some_and(|it| it.least > 0 && it.exact.is_some())
        });
        let is_held_above = !situation.is_dubious
            && is_unconditional(judge.census, locking.site.0, self.block)
            && judge
                .sure_locks(situation)
                .any(|it| it.lock == locking.lock && it.is_direct);
        let is_reading = locking.mode == Mode::Shared
            && situation
                .holding(locking.lock)
                .is_some_and(|it| it.is_shared);
        let returns = judge.flows[locking.site.0]
            .iter()
            .flat_map(|it| &it.returns)
            .filter(|it| !it.1.has_failed);
        let counts: Vec<(i8, i8)> = returns.map(|it| self.count(&it.1)).collect();
        match () {
            _ if (is_held_here || is_held_above)
                && !may_nest
                && !is_reading
                && locking.attempt == Some(Attempt::Blocks) =>
            {
                Outcome::Suspect(vec![self.evidence(Fault::TakenTwice)])
            }
            _ if judge.is_in_handler(locking)
                || judge
                    .walked
                    .abandoned
                    .iter()
                    .any(|&it| judge.may_be_same(it, locking.lock)) =>
            {
                Outcome::Open(Doubt::Lock)
            }
            _ if self.may_be_held() || counts.iter().any(|it| it.0 != it.1 || *it != counts[0]) => {
                Outcome::Open(Doubt::Lock)
            }
            _ => Outcome::Proved(Proof::NotHeld),
        }
    }

    fn release(&self) -> Outcome {
        let (judge, locking, shape) = (self.judge, self.locking, &self.outline.shape);
        let situation = &judge.walked.situations[locking.situation];
        let is_own =
            |it: &Path| self.count(it).0 > 0 && !it.effects.holds.iter().any(|it| it.least < 0);
        let is_steady = judge.walked.locks[locking.lock].definite.is_some()
            || self.paths.iter().all(|it| {
                it.effects
                    .hold(self.lock)
                    .is_some_and(|it| it.exact.is_some())
            });
        if (self.paths.iter().all(is_own) && is_steady)
            || judge
                .sure_locks(situation)
                .any(|it| it.lock == locking.lock)
        {
            return Outcome::Proved(Proof::Held);
        }
        let first = self
            .operations()
            .find(|it| shape.dominates(it.0, locking.site.1));
        let is_taken_here = first.is_some_and(|it| it.1);
        let is_released_again = self.plausible().any(|it| {
            it.effects.holds.iter().all(|it| it.most <= 0)
                && self.count(it).1 < i8::from(is_taken_here)
        }) && first.is_some();
        let is_never_held = !self.may_be_held()
            && !situation.is_dubious
            && judge.schedule.kind(locking.thread) != Kind::Outside
            && is_unconditional(judge.census, locking.site.0, self.block);
        match (is_released_again && !judge.census.outlines.may_have_recursive_locks)
            || is_never_held
        {
            true => Outcome::Suspect(vec![self.evidence(if locking.is_wait {
                Fault::WaitsUnheld
            } else {
                Fault::NotHeld
            })]),
            false => Outcome::Open(Doubt::Lock),
        }
    }

    /// The function's own operations on the lock in order, with whether each one takes it.
    fn operations(&self) -> impl Iterator<Item = (ambit_ir::Value, bool)> {
        self.outline
            .all_events()
            .filter_map(|(_, it)| match it.action {
                Action::Acquire { lock, .. } | Action::Release { lock, .. }
                    if self.judge.census.outlines.terms.shape(lock) == self.lock =>
                {
                    Some((it.value, matches!(it.action, Action::Acquire { .. })))
                }
                _ => None,
            })
    }

    /// The returns that keep the lock, where the function's last one gives it up. One that returns a pointer or
    /// success may hand the lock on with it.
    fn leaks(&self, returns: &[(Block, Path)]) -> Vec<Block> {
        let (shape, function) = (&self.outline.shape, self.outline.shape.function);
        let plausible = || {
            returns
                .iter()
                .filter(|it| !it.1.is_dubious && !it.1.effects.has_forgotten)
        };
        let releases = |block: Block| {
            self.operations().any(|it| {
                !it.1 && (shape.home(it.0) == block || shape.reaches(shape.home(it.0), block, None))
            })
        };
        let balanced: Vec<&(Block, Path)> = plausible()
            .filter(|it| it.1.effects.holds.is_empty() && releases(it.0))
            .collect();
        let last = balanced.iter().map(|it| it.0).max();
        let is_leak = |(block, path): &&(Block, Path)| {
            let is_pointer = matches!(function.blocks[*block].exit, Exit::Return(Some(it)) if function.ty(it) == Type::Pointer && !matches!(function.op(function.held(it)), Op::Int(0)));
            let is_told = balanced.iter().all(|it| {
                it.1.result
                    .zip(path.result)
                    .is_some_and(|(a, b)| a.excludes(b))
            });
            let is_success = is_pointer
                || (is_told
                    && !matches!(path.result, Some(Known::Is(..0)))
                    && Some(*block) >= last);
            let is_asked = path.facts.iter().any(|it| {
                matches!(
                    self.judge.census.outlines.terms[it.0],
                    crate::terms::Term::Parameter(_)
                )
            }) && Some(*block) == last;
            self.count(path) == (1, 1)
                && path.effects.holds.iter().all(|it| it.least > 0)
                && shape.graph.dominates(self.block, *block)
                && !is_success
                && !is_asked
        };
        let is_first = self.operations().next() == Some((self.locking.site.1, true))
            || self.paths.iter().all(|it| it.effects.holds.is_empty());
        if self.locking.attempt.is_none()
            || balanced.is_empty()
            || !is_first
            || self.is_released_by_caller()
        {
            return Vec::new();
        }
        plausible().filter(is_leak).map(|it| it.0).collect()
    }

    fn is_released_by_caller(&self) -> bool {
        let (census, part) = (self.judge.census, self.locking.site.0);
        let is_balanced = |caller: usize| {
            self.judge.flows[caller]
                .iter()
                .flat_map(|it| &it.returns)
                .all(|it| it.1.effects.holds.iter().all(|it| it.most <= 0))
        };
        (0..census.callees.len()).any(|caller| {
            census.callees[caller].contains(&part)
                && is_balanced(caller)
                && self.judge.flows[caller]
                    .as_ref()
                    .is_some_and(|it| !it.returns.is_empty())
        })
    }
}
