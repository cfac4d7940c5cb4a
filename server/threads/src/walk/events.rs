//! What a walk notes at one event, and where it goes on from there.

use ambit_ir::Block;

use super::arguments::{Argument, Frame};
use super::guards::guards;
use super::{Context, Locking, Thread, ThreadId, Use, Walker, is_unconditional};
use crate::effects::Effects;
use crate::outline::{Access, Action, Event};
use crate::primitives::{Masking, Mode};
use crate::situation::{LockId, Situation};
use crate::terms::TermId;

impl Walker<'_, '_> {
    pub(super) fn event(
        &mut self,
        frame: Frame<'_, '_>,
        thread: ThreadId,
        (block, event): (Block, &Event),
        effects: &Effects,
        situation: usize,
    ) {
        let (census, site) = (self.census, (frame.part, event.value));
        match event.action {
            Action::Access(access) => {
                let targets = frame.targets(access.address);
                let matters = |it: usize| {
                    (census.pointers.is_shared[it] || census.outlines.objects[it].is_thread_local)
                        && !census.outlines.objects[it].is_read_only
                };
                if targets.is_open || targets.objects().any(matters) {
                    let owner = frame
                        .prepared(event.value, access.address)
                        .or_else(|| frame.owner(access.address));
                    let guards = guards(frame, effects, &self.loads, access.address);
                    let access = Access {
                        is_fresh: access.is_fresh || frame.is_fresh(access.address),
                        ..access
                    };
                    let (index, _) = self.found.uses.insert_full(Use {
                        site,
                        access,
                        thread,
                        situation,
                        targets,
                        owner,
                        guards,
                    });
                    self.loads
                        .extend((!access.is_write).then_some((event.value, index)));
                }
            }
            Action::Call {
                callee,
                ref arguments,
                once,
            } => {
                let (fresh, outer) = (&census.outline(frame.part).fresh_arguments, situation);
                let argument = |(index, &it): (usize, &TermId)| Argument {
                    guards: guards(frame, effects, &self.loads, it),
                    is_fresh: frame.is_fresh(it) || fresh.contains(&(event.value, index)),
                    ..frame.argument(it)
                };
                let arguments: Vec<Argument> = arguments.iter().enumerate().map(argument).collect();
                let (mut situation, bodies) = (
                    self.found.situations[situation].clone(),
                    census.bodies(&frame.targets(callee)),
                );
                situation.inside.extend(
                    once.map(|it| self.lock(frame, it))
                        .filter(|it| !situation.inside.contains(it)),
                );
                if !situation.held.is_empty() && !is_unconditional(census, frame.part, block) {
                    let own: Vec<LockId> = effects
                        .holds
                        .iter()
                        .map(|it| self.lock(frame, it.lock))
                        .collect();
                    situation
                        .held
                        .iter_mut()
                        .for_each(|it| it.is_direct &= own.contains(&it.lock));
                }
                if frame.targets(callee).is_open {
                    self.found.call_hooks.insert(thread);
                    self.found.at_hooks.insert(outer);
                }
                // The targets of a pointer are those of all its uses, of which few may belong here.
                situation.is_dubious |= bodies.len() > 1;
                for part in bodies {
                    self.enter(Context {
                        part,
                        thread,
                        arguments: arguments.clone(),
                        situation: situation.clone(),
                    });
                }
            }
            Action::Acquire { lock, mode, .. } | Action::Release { lock, mode } => {
                let attempt = if let Action::Acquire { attempt, .. } = event.action {
                    Some(attempt)
                } else {
                    None
                };
                let is_lock =
                    mode != Mode::Semaphore || census.capacity(frame.part, lock) == Some(1);
                if is_lock || attempt.is_none() {
                    // A post that was not followed as a release counts against each semaphore that it may be of.
                    let situation = if is_lock {
                        situation
                    } else {
                        self.found.situations.insert_full(Situation::default()).0
                    };
                    let lock = self.lock(frame, lock);
                    self.found.lockings.insert(Locking {
                        site,
                        lock,
                        mode,
                        attempt,
                        is_wait: false,
                        thread,
                        situation,
                    });
                }
            }
            Action::Start(index) => {
                self.found.starts.insert((index, thread, situation));
                let start = &census.outlines.starts[index];
                let argument = Argument {
                    owner: frame.given(index),
                    ..frame.argument(start.argument)
                };
                for part in census.bodies(&frame.targets(start.entry)) {
                    let thread = self
                        .found
                        .threads
                        .insert_full(Thread {
                            kind: start.kind,
                            entry: Some(part),
                            start: Some(index),
                        })
                        .0;
                    self.enter(Context {
                        part,
                        thread,
                        arguments: vec![argument.clone()],
                        situation: Situation::default(),
                    });
                }
            }
            Action::Wait => {
                let held = &self.found.situations[situation].held;
                let locks = held.iter().map(|it| it.lock);
                if census.outlines.exits.contains(&site) {
                    self.found.abandoned.extend(locks);
                } else if held.len() > 1 {
                    self.found.retaken.extend(locks);
                }
            }
            Action::Await { lock } => {
                let lock = self.lock(frame, lock);
                self.found.lockings.insert(Locking {
                    site,
                    lock,
                    mode: Mode::Exclusive,
                    attempt: None,
                    is_wait: true,
                    thread,
                    situation,
                });
            }
            // A model stands for this body at each of its calls.
            Action::Mask { .. } | Action::Forget
                if census.outlines.replaced.contains(&frame.part) => {}
            Action::Mask {
                change: Masking::Disable,
                ..
            }
            | Action::Join { .. } => {}
            Action::Mask { sure, .. } => _ = self.found.unmaskings.insert((thread, site, sure)),
            Action::Forget => _ = self.found.unmaskings.insert((thread, site, u64::MAX)),
        }
    }
}
