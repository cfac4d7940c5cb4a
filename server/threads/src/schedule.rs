//! Which threads may run at the same time, and which of them can interrupt which.

use crate::census::{CROWD, Census, Starts, bit};
use crate::flow::Flow;
use crate::outline::{Kind, lines};
use crate::program::{Interrupt, Role};
use crate::situation::Situation;
use crate::walk::{ThreadId, Walked};

/// A thread, and its situation at some place.
pub(crate) type At<'s> = (ThreadId, &'s Situation);

pub(crate) struct Schedule<'s, 'a> {
    census: &'s Census<'a>,
    walked: &'s Walked,
    /// For each start, the one thread that gets there.
    parents: Vec<Option<ThreadId>>,
    /// For each start, those that may be running just before it.
    running: Vec<Starts>,
    /// For each thread, those that seem to be running when it starts.
    beside: Vec<Starts>,
    /// For each handler, the lines that it may leave unmasked.
    unmasks: Vec<u64>,
    /// For each thread, the lines of single interrupts that others may unmask while it runs.
    reopened: Vec<u64>,
}

impl<'s, 'a> Schedule<'s, 'a> {
    pub fn of(
        census: &'s Census<'a>,
        flows: &[Option<Flow>],
        walked: &'s Walked,
    ) -> Schedule<'s, 'a> {
        let (starts, threads) = (census.outlines.starts.len(), &walked.threads);
        let (mut parents, mut running, mut beside) = (
            vec![Vec::new(); starts],
            vec![0; starts],
            vec![0; threads.len()],
        );
        for &(start, thread, situation) in &walked.starts {
            if !parents[start].contains(&thread) {
                parents[start].push(thread);
            }
            running[start] |= walked.situations[situation].running;
        }
        for _ in 0..threads.len() {
            for &(start, parent, situation) in walked
                .starts
                .iter()
                .filter(|it| !walked.situations[it.2].is_dubious)
            {
                let situation = &walked.situations[situation];
                for (child, _) in threads
                    .iter()
                    .enumerate()
                    .filter(|it| it.1.start == Some(start))
                {
                    beside[child] |= situation.unjoined | beside[parent];
                }
            }
        }
        let unmasks = threads.iter().map(|thread| {
            let flow = thread
                .entry
                .filter(|_| thread.kind == Kind::Interrupt)
                .and_then(|it| flows[it].as_ref());
            flow.iter()
                .flat_map(|it| &it.summary.all)
                .fold(0, |all, it| {
                    all | !it.effects.masked.apply(u128::MAX) as u64
                })
        });
        let parents = parents
            .iter()
            .map(|it| (it.len() == 1).then(|| it[0]))
            .collect();
        let mut schedule = Schedule {
            census,
            walked,
            parents,
            running,
            beside,
            unmasks: unmasks.collect(),
            reopened: Vec::new(),
        };
        let mut opens = schedule.unmasks.clone();
        walked.unmaskings.iter().for_each(|it| opens[it.0] |= it.2);
        let reopened = |victim| {
            (0..threads.len())
                .filter(|&it| opens[it] != 0 && schedule.may_interrupt(it, victim))
                .fold(0, |all, it| all | opens[it])
                & lines::NUMBERED
        };
        schedule.reopened = (0..threads.len()).map(reopened).collect();
        schedule
    }

    pub fn kind(&self, thread: ThreadId) -> Kind {
        self.walked.threads[thread].kind
    }

    /// Whether a run may have two of it at once.
    pub fn is_many(&self, id: ThreadId) -> bool {
        let thread = self.walked.threads[id];
        match thread.kind {
            Kind::Main => false,
            Kind::Thread | Kind::Task => thread.start.is_none_or(|it| !self.census.starts_once(it)),
            Kind::Interrupt => self.is_hook(id),
            Kind::Signal | Kind::Outside => true,
        }
    }

    fn name(&self, thread: ThreadId) -> &str {
        self.walked.threads[thread]
            .entry
            .map_or("", |it| &self.census.outlines.program.parts[it].name.text)
    }

    /// Whether a handler is one that a vendor's code calls, from any context that it likes.
    fn is_hook(&self, thread: ThreadId) -> bool {
        ["Callback", "Hook"]
            .iter()
            .any(|it| self.name(thread).ends_with(it))
    }

    fn interrupt(&self, thread: ThreadId) -> Option<Interrupt> {
        let thread = self.walked.threads[thread];
        match self.census.outlines.program.parts[thread.entry?].role {
            Role::Handler(it) if thread.kind == Kind::Interrupt => Some(it),
            _ => None,
        }
    }

    /// The lines of which each one keeps a handler out.
    pub fn lines(&self, handler: ThreadId) -> u64 {
        let is_maskable = !["NMI", "Fault"]
            .iter()
            .any(|it| self.name(handler).contains(it));
        let own = self
            .interrupt(handler)
            .and_then(|it| self.census.outlines.line(it.number?));
        if is_maskable {
            lines::ALL | own.unwrap_or(0)
        } else {
            0
        }
    }

    /// Whether one thread may do something between two instructions of another, wherever that stands.
    pub fn may_interrupt(&self, other: ThreadId, victim: ThreadId) -> bool {
        match (self.interrupt(other), self.interrupt(victim)) {
            _ if other == victim => self.is_many(victim),
            (_, Some(_)) if self.is_hook(victim) || self.is_hook(other) => true,
            (Some(other), Some(victim)) => other
                .priority
                .zip(victim.priority)
                .is_none_or(|(a, b)| a > b),
            (None, Some(_)) => !matches!(self.kind(other), Kind::Main | Kind::Task),
            _ => true,
        }
    }

    /// Whether two places may be passed with nothing to order them, other than locks.
    pub fn may_overlap(&self, a: At<'_>, b: At<'_>) -> bool {
        if self.kind(a.0) == Kind::Interrupt || self.kind(b.0) == Kind::Interrupt {
            let cuts_in = |other: ThreadId, victim: At<'_>| {
                let reopened = self.reopened[victim.0];
                let is_masked = self.kind(other) == Kind::Interrupt
                    && victim.1.masked & self.lines(other) & !reopened != 0;
                self.may_interrupt(other, victim.0) && !is_masked
            };
            return cuts_in(a.0, b) || cuts_in(b.0, a);
        }
        let is_on_kernel = |it: At<'_>| {
            matches!(self.kind(it.0), Kind::Task | Kind::Main) && it.1.masked & lines::TASKS != 0
        };
        if is_on_kernel(a) && is_on_kernel(b) {
            return false;
        }
        if a.0 == b.0 {
            return self.is_many(a.0);
        }
        !self.is_outside_lifetime(a, b.0)
            && !self.is_outside_lifetime(b, a.0)
            && !self.take_turns(a.0, b.0)
    }

    /// The threads that lead to one, nearest first, each with the start that it passes on the way.
    fn ancestors(&self, thread: ThreadId) -> impl Iterator<Item = (ThreadId, usize)> {
        let parent = |thread: ThreadId| {
            self.walked.threads[thread]
                .start
                .and_then(|it| Some((self.parents[it]?, it)))
        };
        std::iter::successors(parent(thread), move |it| parent(it.0))
            .take(self.walked.threads.len())
    }

    fn bit(&self, thread: ThreadId) -> Starts {
        self.walked.threads[thread].start.map_or(0, bit)
    }

    /// Whether a place is in the one thread that leads to another, before it has done so or after that has ended.
    pub fn is_outside_lifetime(&self, place: At<'_>, other: ThreadId) -> bool {
        !self.is_many(place.0)
            && place.1.running & self.bit(other) == 0
            && self.ancestors(other).any(|it| it.0 == place.0)
    }

    /// Whether one thread starts either only while the other is not running.
    fn take_turns(&self, a: ThreadId, b: ThreadId) -> bool {
        self.ancestors(a).any(|(parent, to_a)| {
            !self.is_many(parent)
                && self.ancestors(b).any(|(other, to_b)| {
                    other == parent
                        && to_a != to_b
                        && self.running[to_a] & self.bit(b) == 0
                        && self.running[to_b] & self.bit(a) == 0
                })
        })
    }

    /// Whether nothing else of the program runs at a place.
    pub fn is_alone(&self, place: At<'_>) -> bool {
        (0..self.walked.threads.len()).all(|other| {
            if other == place.0 {
                !self.is_many(other)
            } else {
                self.is_outside_lifetime(place, other)
            }
        })
    }

    /// Whether there is evidence that two threads are at two places at once.
    pub fn seem_to_overlap(&self, a: At<'_>, b: At<'_>) -> bool {
        let is_specific = |thread: ThreadId| {
            self.walked
                .threads
                .iter()
                .filter(|it| it.start == self.walked.threads[thread].start)
                .count()
                == 1
        };
        let is_beside = |own: At<'_>, other: ThreadId| {
            let bit = self.bit(other) & !CROWD;
            let is_started = own.1.unjoined & bit != 0 && is_specific(other);
            is_started || (self.beside[own.0] & bit != 0 && (own.0 != other || is_specific(other)))
        };
        let is_thread = |it: At<'_>| {
            matches!(self.kind(it.0), Kind::Main | Kind::Thread | Kind::Outside) && !it.1.is_dubious
        };
        is_thread(a)
            && is_thread(b)
            && (is_beside(a, b.0) || is_beside(b, a.0))
            && self.may_overlap(a, b)
    }

    /// Whether there is evidence that a handler or a task can cut in at a place.
    pub fn seems_to_interrupt(&self, other: ThreadId, victim: At<'_>) -> bool {
        let (masked, kind) = (victim.1.seems_masked, self.kind(victim.0));
        let is_ahead = match (self.kind(other), kind) {
            // An exported function may be meant for the handler's own callback.
            (Kind::Interrupt, Kind::Outside) if self.walked.call_hooks.contains(&other) => false,
            (Kind::Interrupt, Kind::Main | Kind::Task | Kind::Outside) => {
                !self.name(other).ends_with("Hook")
            }
            (Kind::Interrupt, Kind::Interrupt) => {
                let priority = |it: ThreadId| self.interrupt(it)?.priority;
                priority(other)
                    .zip(priority(victim.0))
                    .is_some_and(|(a, b)| a > b)
            }
            (Kind::Signal, Kind::Main | Kind::Outside) => victim.1.unjoined & self.bit(other) != 0,
            (Kind::Task, Kind::Task) => other != victim.0 && !victim.1.has_waited,
            _ => false,
        };
        let lines = self.lines(other);
        // A handler that gets in may unmask another.
        let mut open = !masked;
        for _ in 0..self.unmasks.len() {
            let gets_in = |&it: &ThreadId| {
                it != other && self.lines(it) & !open == 0 && self.may_interrupt(it, victim.0)
            };
            open |= (0..self.unmasks.len())
                .filter(gets_in)
                .fold(0, |all, it| all | self.unmasks[it])
                & lines::NUMBERED;
        }
        let unidentified = lines::UNIDENTIFIED
            | lines::TASKS
            | lines::ALL
            | if lines & lines::NUMBERED == 0 {
                lines::NUMBERED
            } else {
                0
            };
        is_ahead && !victim.1.is_dubious && masked & unidentified == 0 && lines & !open == 0
    }
}
