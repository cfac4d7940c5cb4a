//! Walks each thread alone from its entry (Rival and Yi, 8.4.2), and lists what it does in which situation.

mod arguments;
mod events;
mod guards;

use std::collections::VecDeque;
use std::rc::Rc;

use ambit_ir::{Block, Exit};
pub(crate) use arguments::Owner;
use arguments::{Argument, Frame};
use guards::Loads;
pub(crate) use guards::{Guard, Reload};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::census::Census;
use crate::effects::add_counts;
use crate::flow::Flow;
use crate::outline::{Access, Kind};
use crate::paths::{Path, Paths};
use crate::primitives::{Attempt, Mode};
use crate::program::{PartId, Role, Site};
use crate::situation::{Lock, LockId, Locks, Situation};
use crate::targets::Targets;
use crate::terms::TermId;

/// The further calls of a function in one thread share one context.
const MOST_CONTEXTS: usize = 12;

/// In events. A larger program gets no checks of these kinds, rather than a wait.
const BUDGET: usize = 4_000_000;

pub(crate) type ThreadId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Thread {
    pub kind: Kind,
    /// `None` for code out of sight.
    pub entry: Option<PartId>,
    pub start: Option<usize>,
}

/// An access, as one thread makes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Use {
    pub site: Site,
    pub access: Access,
    pub thread: ThreadId,
    pub situation: usize,
    pub targets: Targets,
    pub owner: Option<Owner>,
    pub guards: Vec<Guard>,
}

/// An acquisition or a release, as one thread makes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Locking {
    pub site: Site,
    pub lock: LockId,
    pub mode: Mode,
    /// `None` for a release.
    pub attempt: Option<Attempt>,
    /// Whether it is a wait for a condition, which takes the lock again.
    pub is_wait: bool,
    pub thread: ThreadId,
    pub situation: usize,
}

#[derive(Default)]
pub(crate) struct Walked {
    pub threads: IndexSet<Thread, FxBuildHasher>,
    pub locks: Locks,
    pub situations: IndexSet<Situation, FxBuildHasher>,
    pub uses: IndexSet<Use, FxBuildHasher>,
    pub lockings: IndexSet<Locking, FxBuildHasher>,
    /// Each start, with a thread that gets there and its situation.
    pub starts: IndexSet<(usize, ThreadId, usize), FxBuildHasher>,
    /// Each function, with a thread that enters it and its situation.
    pub entries: IndexSet<(PartId, ThreadId, usize), FxBuildHasher>,
    /// The threads that call through a pointer from out of sight.
    pub call_hooks: FxHashSet<ThreadId>,
    /// The situations of those calls.
    pub at_hooks: FxHashSet<usize>,
    /// The locks that a wait may give up and take again while another one is held.
    pub retaken: FxHashSet<LockId>,
    /// Those that a thread may hold when it exits.
    pub abandoned: FxHashSet<LockId>,
    /// Each place where a thread may let interrupts in, with their lines.
    pub unmaskings: IndexSet<(ThreadId, Site, u64), FxBuildHasher>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Context {
    part: PartId,
    thread: ThreadId,
    arguments: Vec<Argument>,
    situation: Situation,
}

struct Walker<'w, 'a> {
    census: &'w Census<'a>,
    flows: &'w [Option<Flow>],
    found: Walked,
    seen: FxHashSet<Context>,
    /// How many contexts a function has in a thread, and the situation of the one that the others share.
    counts: FxHashMap<(PartId, ThreadId), (usize, Option<Situation>)>,
    pending: VecDeque<Context>,
    /// Those of the context in hand.
    loads: Loads,
}

/// `None` where the budget runs out.
pub(crate) fn walk(census: &Census<'_>, flows: &[Option<Flow>]) -> Option<Walked> {
    let mut walker = Walker {
        census,
        flows,
        found: Walked::default(),
        seen: FxHashSet::default(),
        counts: FxHashMap::default(),
        pending: VecDeque::new(),
        loads: Loads::default(),
    };
    let parts = &census.outlines.program.parts;
    let has_main = parts.iter().any(|it| it.role == Role::Main);
    let called: FxHashSet<PartId> = census.callees.iter().flatten().copied().collect();
    for (index, part) in parts.iter().enumerate() {
        let kind = match part.role {
            Role::Main => Some(Kind::Main),
            Role::Handler(_) => Some(Kind::Interrupt),
            Role::Called => None,
        };
        if let Some(kind) = kind {
            walker.root(
                index,
                Thread {
                    kind,
                    entry: Some(index),
                    start: None,
                },
                false,
            );
        }
        if census.pointers.is_called_outside[index] {
            // Callers out of sight are likely to do as those in sight do.
            let is_dubious = called.contains(&index) || (has_main && !census.is_hook(index));
            walker.root(
                index,
                Thread {
                    kind: Kind::Outside,
                    entry: None,
                    start: None,
                },
                is_dubious,
            );
        }
    }
    let mut budget = BUDGET;
    while let Some(context) = walker.pending.pop_front() {
        (census.outlines.program.poll)();
        budget = budget.checked_sub(walker.function(&context))?;
    }
    Some(walker.found)
}

impl Walker<'_, '_> {
    fn root(&mut self, part: PartId, thread: Thread, is_dubious: bool) {
        let thread = self.found.threads.insert_full(thread).0;
        self.enter(Context {
            part,
            thread,
            arguments: self.any_arguments(part),
            situation: Situation {
                is_dubious,
                ..Situation::default()
            },
        });
    }

    fn any_arguments(&self, part: PartId) -> Vec<Argument> {
        self.census.pointers.parameters[part]
            .iter()
            .map(|it| Argument {
                targets: it.clone(),
                ..Argument::default()
            })
            .collect()
    }

    fn enter(&mut self, mut context: Context) {
        let Some(outline) = &self.census.outlines.all[context.part] else {
            return;
        };
        context.arguments.truncate(outline.parameters);
        if self.seen.contains(&context) {
            return;
        }
        let (count, shared) = self
            .counts
            .entry((context.part, context.thread))
            .or_default();
        *count += 1;
        if *count > MOST_CONTEXTS {
            let shared = shared.get_or_insert_with(|| context.situation.clone());
            shared.join(&context.situation);
            context.situation = shared.clone();
            context.arguments = self.any_arguments(context.part);
        }
        if self.seen.insert(context.clone()) {
            self.pending.push_back(context);
        }
    }

    /// Returns how many events it has passed.
    fn function(&mut self, context: &Context) -> usize {
        let (outline, flow) = (
            self.census.outline(context.part),
            self.flows[context.part].as_ref(),
        );
        let frame = Frame {
            census: self.census,
            part: context.part,
            arguments: &context.arguments,
        };
        let entry = self
            .found
            .situations
            .insert_full(context.situation.clone())
            .0;
        self.found
            .entries
            .insert((context.part, context.thread, entry));
        self.loads.clear();
        let mut steps = 1;
        for block in frame.reached(outline) {
            let mut last: Option<(Option<&Rc<Paths>>, Path, usize)> = None;
            for (index, event) in outline.events[block].iter().enumerate() {
                let paths = flow.map(|it| it.before.get(&block).map(|it| &it[index]));
                if last
                    .as_ref()
                    .is_none_or(|it| it.0.map(Rc::as_ptr) != paths.flatten().map(Rc::as_ptr))
                {
                    let Some(path) = paths.map_or(Some(Path::START), |it| it?.joined()) else {
                        break;
                    };
                    let mut situation = self.situation(frame, &context.situation, &path);
                    situation.is_repeated |= outline.shape.is_in_loop(block);
                    last = Some((
                        paths.flatten(),
                        path,
                        self.found.situations.insert_full(situation).0,
                    ));
                }
                if let Some((_, path, situation)) = &last {
                    self.event(
                        frame,
                        context.thread,
                        (block, event),
                        &path.effects,
                        *situation,
                    );
                }
                steps += 1;
            }
        }
        steps
    }

    fn lock(&mut self, frame: Frame<'_, '_>, term: TermId) -> LockId {
        let targets = frame.targets(term);
        self.found
            .locks
            .insert_full(Lock {
                definite: self.census.definite(&targets),
                targets,
            })
            .0
    }

    fn situation(&mut self, frame: Frame<'_, '_>, entry: &Situation, path: &Path) -> Situation {
        let (effects, mut now) = (&path.effects, entry.clone());
        if effects.has_forgotten {
            now.held.iter_mut().for_each(|it| it.least = 0);
        }
        let holds: Vec<_> = effects
            .holds
            .iter()
            .map(|it| (self.lock(frame, it.lock), it))
            .collect();
        for &(lock, hold) in &holds {
            let held = now.entry(lock);
            (held.least, held.most) = add_counts((held.least, held.most), (hold.least, hold.most));
            held.is_shared |= hold.is_shared;
            held.is_direct |= hold.least > 0;
        }
        let locks = &self.found.locks;
        for &(released, _) in holds.iter().filter(|it| it.1.least < 0) {
            for held in &mut now.held {
                let is_vague =
                    locks[released].definite.is_none() || locks[held.lock].definite.is_none();
                if is_vague
                    && self
                        .census
                        .pointers
                        .may_alias(&locks[released].targets, &locks[held.lock].targets)
                {
                    held.least = 0;
                }
            }
        }
        now.held.retain(|it| it.most > 0);
        now.held
            .iter_mut()
            .for_each(|it| it.least = it.least.max(0));
        for &control in &effects.passed {
            let lock = self.lock(frame, control);
            now.passed
                .extend((!now.passed.contains(&lock)).then_some(lock));
        }
        now.has_forgotten |= effects.has_forgotten;
        now.masked = effects.masked.apply(entry.masked.into()) as u64;
        now.seems_masked = effects.seems_masked.apply(entry.seems_masked.into()) as u64;
        now.raised = effects.raised.apply(entry.raised.into()) as u64;
        now.seen = effects.seen.apply(entry.seen.into()) as u64;
        now.running = effects.running.apply(entry.running);
        now.unjoined = effects.unjoined.apply(entry.unjoined);
        now.has_waited |= effects.has_waited;
        now.is_dubious |= path.is_dubious;
        now
    }
}

/// Whether each call of a function that returns passes a block.
pub(crate) fn is_unconditional(census: &Census<'_>, part: PartId, block: Block) -> bool {
    let shape = &census.outline(part).shape;
    shape.order.blocks.iter().all(|&it| {
        !matches!(shape.function.blocks[it].exit, Exit::Return(_))
            || shape.graph.dominates(block, it)
    })
}
