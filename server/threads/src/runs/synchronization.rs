//! Executes calls: of the program's functions, of the library's, and of those by which threads take turns.

use ambit_ir::{Call, Name, Type};
use ambit_pointsto::Yields;

use super::machine::{Machine, Step};
use super::memory::{Address, Clock, Datum};
use crate::primitives::{Attempt, Mode, Primitive, may_release, may_wait, primitive};

/// A run starts no more threads.
const MOST_THREADS: usize = 24;

/// A function out of sight returns a number below this, which is enough for a few threads or rounds.
const RESULTS: usize = 5;

/// A lock, a semaphore, a condition, a barrier or an atomic object.
#[derive(Default)]
pub(super) struct Gate {
    clock: Clock,
    writer: Option<usize>,
    readers: usize,
    /// What a semaphore has left, or how many threads a barrier waits for.
    count: Option<i128>,
    /// How often a condition has been signalled or a barrier has opened, and how many wait at the barrier.
    round: u32,
    arrived: i128,
}

impl Machine<'_, '_> {
    pub fn acquire(&mut self, address: Address) {
        self.threads[self.current]
            .clock
            .join(&self.gates.entry(address).or_default().clock);
    }

    pub fn release(&mut self, address: Address) {
        let clock = &mut self.threads[self.current].clock;
        self.gates.entry(address).or_default().clock.join(clock);
        clock.tick(self.current);
    }

    pub fn any(&mut self, ty: Type) -> Datum {
        ty.as_int().map_or(Datum::Unknown, |it| {
            Datum::Int(it.wrap(self.below(RESULTS) as i128))
        })
    }

    fn gate(&mut self, address: Address) -> &mut Gate {
        self.gates.entry(address).or_default()
    }

    fn body(&self, name: &Name) -> Option<usize> {
        self.outlines
            .definitions
            .get(name)
            .filter(|it| it.len() == 1)
            .map(|it| it[0])
    }

    pub(super) fn call(&mut self, call: &Call, ty: Type) -> Option<Step> {
        let Datum::Function(name) = self.get(call.callee) else {
            return None;
        };
        let arguments: Vec<Datum> = call.arguments.iter().map(|&it| self.get(it)).collect();
        let (program, text) = (self.outlines.program, &*name.text);
        if program.locks.iter().any(|it| it.acquire == text) {
            return None;
        }
        if let Some(primitive) = primitive(text) {
            return self.primitive(primitive, text, &arguments);
        }
        if self.outlines.definitions.contains_key(&name) {
            return self.enter(self.body(&name)?, arguments);
        }
        (!may_wait(text) && !may_release(text)).then_some(())?;
        let number = |index: usize| arguments.get(index)?.int();
        let Some(row) = (program.library)(self.frame().function, &name, call) else {
            // It may change what it is given, and call what it is given.
            arguments
                .iter()
                .all(|it| matches!(it, Datum::Int(_)))
                .then_some(())?;
            return Some(Step::Done(self.any(ty)));
        };
        Some(Step::Done(match text {
            "malloc" => Datum::Pointer((self.allocate(number(0)?, false)?, 0)),
            "calloc" => {
                Datum::Pointer((self.allocate(number(0)?.checked_mul(number(1)?)?, true)?, 0))
            }
            "free" if number(0) == Some(0) => Datum::Unknown,
            "free" => {
                let (block, _) = arguments[0].address()?;
                self.touch((block, 0), self.memory[block].size, true, false)?;
                self.memory[block].is_alive = false;
                Datum::Unknown
            }
            "memcpy" | "memmove" => self.copy(
                arguments[0].address()?,
                arguments[1].address()?,
                i64::try_from(number(2)?).ok()?,
            )?,
            "rand" | "random" => self.any(ty),
            "ffs" | "__builtin_ffs" => Datum::Int(
                number(0)
                    .map(|it| if it == 0 { 0 } else { it.trailing_zeros() + 1 })?
                    .into(),
            ),
            _ if row.frees.is_some()
                || matches!(row.yields, Yields::Resized(_))
                || (row.does_anything && !arguments.is_empty()) =>
            {
                return None;
            }
            _ => {
                for &(index, _) in row.writes.iter().filter(|it| number(it.0) != Some(0)) {
                    let address = arguments[index].address()?;
                    let is_zero = row.fills && number(1) == Some(0) && number(2).is_some();
                    let bytes = if row.fills {
                        number(2).and_then(|it| i64::try_from(it).ok())
                    } else {
                        None
                    };
                    bytes.map_or(Some(()), |it| self.touch(address, it, true, false))?;
                    let (start, size) =
                        bytes.map_or((0, self.memory[address.0].size), |it| (address.1, it));
                    self.write(
                        (address.0, start),
                        size,
                        if is_zero {
                            Datum::Int(0)
                        } else {
                            Datum::Unknown
                        },
                    );
                }
                Datum::Unknown
            }
        }))
    }

    fn primitive(&mut self, primitive: Primitive, name: &str, arguments: &[Datum]) -> Option<Step> {
        let (address, own) = (|index: usize| arguments.get(index)?.address(), self.current);
        let word = i64::from(self.frame().function.pointer_bits / 8);
        match primitive {
            Primitive::Start {
                handle: Some(handle),
                entry,
                argument,
                ..
            } => {
                let Datum::Function(entry) = arguments
                    .get(entry)
                    .filter(|_| self.threads.len() < MOST_THREADS)?
                else {
                    return None;
                };
                self.touch(address(handle)?, word, true, false)?;
                self.write(
                    address(handle)?,
                    word,
                    Datum::Int(self.threads.len() as i128),
                );
                self.spawn(
                    self.body(entry)?,
                    vec![arguments.get(argument)?.clone()],
                    Some(self.site()),
                    self.threads[own].clock.clone(),
                )?;
                self.threads[own].clock.tick(own);
            }
            Primitive::Join => {
                let other = self.threads.get(
                    usize::try_from(arguments.first()?.int()?)
                        .ok()
                        .filter(|&it| it > 0)?,
                )?;
                if !other.frames.is_empty() {
                    return Some(Step::Blocked);
                }
                let (clock, result) = (other.clock.clone(), other.result.clone());
                self.threads[own].clock.join(&clock);
                if let Some(to) = address(1) {
                    self.write(
                        to,
                        if name == "pthread_join" {
                            word
                        } else {
                            word.min(4)
                        },
                        result,
                    );
                }
            }
            Primitive::Exit => {
                self.threads[own].result = arguments.first()?.clone();
                self.threads[own].frames.clear();
                return None;
            }
            Primitive::Acquire(mode, attempt) if attempt != Attempt::Times => {
                if !self.take(address(0)?, mode)? {
                    return Some(Step::Blocked);
                }
            }
            Primitive::Release(mode) => self.give(address(0)?, mode)?,
            Primitive::InitializeSemaphore(count) => {
                self.gate(address(0)?).count = Some(arguments.get(count)?.int()?)
            }
            Primitive::Wait => return self.barrier(address(0)?),
            // A wait ends only after a signal, though POSIX lets it end at any time.
            Primitive::Await => {
                let (condition, mutex) = (address(0)?, address(1)?);
                let round = self.gate(condition).round;
                if self.threads[own].awaits.is_none() {
                    self.give(mutex, Mode::Exclusive)?;
                }
                if *self.threads[own].awaits.get_or_insert(round) == round
                    || !self.take(mutex, Mode::Exclusive)?
                {
                    return Some(Step::Blocked);
                }
                self.threads[own].awaits = None;
                self.acquire(condition);
            }
            Primitive::Inert if name.ends_with("_signal") || name.ends_with("_broadcast") => {
                self.gate(address(0)?).round += 1;
                self.release(address(0)?);
            }
            Primitive::Inert if name == "pthread_barrier_init" => {
                self.gate(address(0)?).count = Some(arguments.get(2)?.int()?)
            }
            Primitive::Inert if name == "pthread_equal" => return Some(Step::Done(Datum::Unknown)),
            Primitive::Inert if name == "pthread_cancel" || name == "pthread_kill" => return None,
            Primitive::Inert
            | Primitive::Lifetime
            | Primitive::SetType
            | Primitive::Install { .. } => {}
            _ => return None,
        }
        Some(Step::Done(Datum::Int(0)))
    }

    fn take(&mut self, address: Address, mode: Mode) -> Option<bool> {
        let (own, gate) = (self.current, self.gate(address));
        match mode {
            Mode::Semaphore if gate.count? > 0 => *gate.count.as_mut()? -= 1,
            Mode::Exclusive if gate.writer.is_none() && gate.readers == 0 => {
                gate.writer = Some(own)
            }
            Mode::Shared if gate.writer.is_none() => gate.readers += 1,
            _ => return Some(false),
        }
        self.acquire(address);
        Some(true)
    }

    fn give(&mut self, address: Address, mode: Mode) -> Option<()> {
        let (own, gate) = (self.current, self.gate(address));
        match mode {
            Mode::Semaphore => *gate.count.as_mut()? += 1,
            _ if gate.writer == Some(own) => gate.writer = None,
            _ => gate.readers = gate.readers.checked_sub(1)?,
        }
        self.release(address);
        Some(())
    }

    fn barrier(&mut self, address: Address) -> Option<Step> {
        let (own, round) = (self.current, self.gate(address).round);
        if self.threads[own].awaits.is_none() {
            self.threads[own].awaits = Some(round);
            self.release(address);
            let gate = self.gate(address);
            gate.arrived += 1;
            if gate.arrived == gate.count? {
                (gate.arrived, gate.round) = (0, round + 1);
            }
        }
        if Some(self.gate(address).round) == self.threads[own].awaits {
            return Some(Step::Blocked);
        }
        self.threads[own].awaits = None;
        self.acquire(address);
        Some(Step::Done(Datum::Unknown))
    }
}
