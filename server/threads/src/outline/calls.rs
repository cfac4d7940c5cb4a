//! Outlines a call: by the table of primitives, by its row in the library's table, or as a call.

use ambit_ir::{Call, Name, Storage, Type};
use ambit_pointsto::{LibraryCall, Yields};

use super::events::{Access, Action, Flow, Kind, Start, lines};
use super::instructions::{Reader, plain_access};
use crate::primitives::{
    Attempt, CONFIGURED, Masked, Masking, Mode, Primitive, may_release, may_wait, primitive,
};
use crate::targets::Identity;
use crate::terms::{Term, TermId};

/// A record of more bytes that goes to a function of `stdio.h` is the stream, which locks itself.
const LARGEST_SCALAR: u64 = 32;

impl Reader<'_, '_> {
    pub(super) fn call(&mut self, call: &Call) -> TermId {
        let (function, program) = (self.function, self.whole.program);
        let arguments: Vec<TermId> = call.arguments.iter().map(|&it| self.term(it)).collect();
        let storage = function
            .named_object(call.callee)
            .map(|it| &function.objects[it].storage);
        if let Some(Storage::Function(name, _)) = storage {
            let bodies = self
                .whole
                .definitions
                .get(name)
                .cloned()
                .unwrap_or_default();
            if let Some(result) = self.modelled(name, call, &arguments, !bodies.is_empty()) {
                self.whole.has_foreign_locks |= !bodies.is_empty();
                self.whole.replaced.extend(bodies);
                return result;
            }
            if bodies.is_empty() {
                if (program.gives_errno)(&name.text) {
                    return TermId::NUMBER;
                }
                if may_wait(&name.text) {
                    self.event(Action::Wait);
                }
                if let Some(row) = (program.library)(function, name, call) {
                    let is_atomic = ["__atomic_", "__c11_atomic_", "__sync_"]
                        .iter()
                        .any(|it| name.text.starts_with(it));
                    return if is_atomic {
                        self.atomic(call, &row, &arguments)
                    } else {
                        self.library(call, &row, &arguments)
                    };
                }
                if may_release(&name.text) {
                    self.event(Action::Forget);
                }
            }
        }
        self.event(Action::Call {
            callee: self.term(call.callee),
            arguments,
            once: None,
        });
        self.own_value([])
    }

    fn modelled(
        &mut self,
        name: &Name,
        call: &Call,
        arguments: &[TermId],
        has_body: bool,
    ) -> Option<TermId> {
        let text = &*name.text;
        let pair = self
            .whole
            .program
            .locks
            .iter()
            .find(|it| it.acquire == text || it.release == text);
        let Some(pair) = pair else {
            // Programs also use short words such as `signal` and `cli` for functions of their own.
            let is_distinctive = text.contains('_') || text.contains(char::is_uppercase);
            return self.primitive(
                primitive(text).filter(|_| !has_body || is_distinctive)?,
                text,
                call,
                arguments,
            );
        };
        self.whole.has_foreign_locks = true;
        let is_release = pair.release == text;
        if pair.masks {
            let number = arguments.first().map(|&it| self.whole.terms.constant(it));
            let change = if is_release {
                Masking::Enable
            } else {
                Masking::Disable
            };
            match number {
                None | Some(Some(..0)) => {
                    // A call that takes a number can undo this for one handler.
                    let is_by_number = number.is_some() && !self.whole.numbers.is_empty();
                    let perhaps = lines::NUMBERED | if is_by_number { 0 } else { lines::ALL };
                    let sure = if number.is_some() && !is_release {
                        lines::NUMBERED
                    } else {
                        perhaps | lines::ALL
                    };
                    self.event(Action::Mask {
                        sure,
                        perhaps,
                        change,
                    });
                }
                Some(_) => self.mask_lines(Masked::Numbered, change, arguments),
            }
            return Some(self.own_value([]));
        }
        let is_named = call
            .arguments
            .first()
            .is_some_and(|&it| self.function.ty(it) == Type::Pointer);
        let lock = match arguments.first() {
            Some(&lock) if is_named => lock,
            Some(_) => TermId::ANYWHERE,
            None => self.whole.address(Identity::Implicit(pair.acquire.clone())),
        };
        self.primitive(CONFIGURED[usize::from(is_release)], text, call, &[lock])
    }

    /// `None` where the call lacks the arguments.
    fn primitive(
        &mut self,
        primitive: Primitive,
        name: &str,
        call: &Call,
        arguments: &[TermId],
    ) -> Option<TermId> {
        let argument = |index: usize| arguments.get(index).copied();
        let word = i64::from(self.function.pointer_bits / 8);
        if matches!(
            primitive,
            Primitive::Lifetime
                | Primitive::SetType
                | Primitive::Inert
                | Primitive::InitializeSemaphore(_)
                | Primitive::Acquire(..)
                | Primitive::Release(Mode::Exclusive)
        ) {
            self.outline.borrowers.insert(self.at.0);
        }
        match primitive {
            Primitive::Start {
                handle,
                entry,
                argument: passed,
                is_task,
            } => {
                let (entry, own) = (argument(entry)?, self.own(*call.arguments.get(passed)?));
                let index = self.whole.starts.len();
                match handle {
                    Some(handle) => {
                        let (address, value) = (
                            arguments[handle],
                            self.whole.address(Identity::Thread(index)),
                        );
                        self.bytes(address, Some(word), true);
                        self.flow(Flow::Store {
                            address,
                            bytes: Some(word),
                            value,
                        });
                    }
                    None => arguments[passed + 1..]
                        .iter()
                        .for_each(|&it| self.flow(Flow::Escape(it))),
                }
                self.whole.has_foreign_locks |= is_task;
                let kind = if is_task { Kind::Task } else { Kind::Thread };
                self.start(Start {
                    site: (self.part, self.at.0),
                    kind,
                    entry,
                    argument: arguments[passed],
                    count: self.most_runs(),
                    own,
                });
            }
            Primitive::Install { is_indirect } => {
                let mut entry = argument(1)?;
                // `SIG_IGN` and `SIG_DFL` take the handler away.
                if self.whole.terms.constant(entry).is_none() {
                    self.signals.push(arguments[0]);
                } else if !is_indirect && self.signals.contains(&arguments[0]) {
                    self.mask_lines(Masked::Some, Masking::Disable, &[]);
                }
                if is_indirect {
                    self.bytes(entry, None, false);
                    self.receive(argument(2)?, None);
                    let address = self.blurred(entry);
                    entry = self.add(Term::Load {
                        address,
                        bytes: word,
                        is_carrier: true,
                        site: None,
                    });
                }
                self.start(Start {
                    site: (self.part, self.at.0),
                    kind: Kind::Signal,
                    entry,
                    argument: TermId::ANYWHERE,
                    count: None,
                    own: None,
                });
            }
            Primitive::Join => {
                let (to, from) = (argument(1)?, self.whole.address(Identity::Results));
                self.join(arguments[0]);
                let bytes = if name == "pthread_join" {
                    word
                } else {
                    word.min(4)
                };
                self.bytes(to, Some(bytes), true);
                self.flow(Flow::Copy {
                    to,
                    from,
                    bytes: Some(word),
                });
            }
            Primitive::Exit => {
                self.whole.exits.push((self.part, self.at.0));
                self.event(Action::Wait);

                let address = self.whole.address(Identity::Results);
                self.flow(Flow::Store {
                    address,
                    bytes: Some(word),
                    value: argument(0)?,
                });
            }
            Primitive::Acquire(mode, attempt) => {
                let is_endless = |it: i128| it >= 0xffff && (it + 1).count_ones() == 1;
                let waits = attempt == Attempt::Times
                    && self
                        .whole
                        .terms
                        .constant(argument(1)?)
                        .is_some_and(is_endless);
                let attempt = if waits { Attempt::Always } else { attempt };
                self.whole.may_have_recursive_locks |= name.contains("Recursive");
                self.event(Action::Acquire {
                    lock: argument(0)?,
                    mode,
                    attempt,
                });
            }
            Primitive::Release(mode) => {
                if let Some(item) = argument(1).filter(|_| mode == Mode::Semaphore) {
                    self.bytes(item, None, false);
                    self.flow(Flow::Send(item));
                }
                self.event(Action::Release {
                    lock: argument(0)?,
                    mode,
                });
            }
            Primitive::Once => self.event(Action::Call {
                callee: argument(1)?,
                arguments: Vec::new(),
                once: argument(0),
            }),
            Primitive::InitializeSemaphore(count) => {
                let count = self.whole.terms.constant(argument(count)?);
                self.whole.semaphores.push((self.part, arguments[0], count));
            }
            Primitive::NewMutex => {
                let mutex = self.whole.address(Identity::Heap((self.part, self.at.0)));
                self.whole.semaphores.push((self.part, mutex, Some(1)));
                return Some(self.own_value([mutex]));
            }
            Primitive::SetType => {
                self.outline.manages_lifetime = true;
                self.whole.may_have_recursive_locks |=
                    self.whole.terms.constant(argument(1)?) != Some(0);
            }
            Primitive::Lifetime => self.outline.manages_lifetime = true,
            Primitive::Wait => self.event(Action::Wait),
            Primitive::Await => {
                self.event(Action::Await { lock: argument(1)? });
                self.event(Action::Wait);
            }
            Primitive::Inert => {}
            Primitive::Mask(masked, change) => {
                arguments.iter().for_each(|&it| self.flow(Flow::Escape(it)));
                self.mask_lines(masked, change, arguments);
            }
        }
        Some(self.unknown_result())
    }

    fn start(&mut self, start: Start) {
        self.event(Action::Start(self.whole.starts.len()));
        self.whole.starts.push(start);
    }

    fn mask_lines(&mut self, masked: Masked, change: Masking, arguments: &[TermId]) {
        let number = arguments
            .first()
            .and_then(|&it| self.whole.terms.constant(it));
        let line = number.and_then(|it| self.whole.line(it as i64));
        let (sure, perhaps) = match (masked, line) {
            (Masked::All, _) => (lines::ALL, lines::ALL),
            (Masked::Tasks, _) => (lines::TASKS, lines::TASKS),
            (Masked::Numbered, Some(line)) => (line, line),
            (Masked::Numbered, None) if number.is_none() && change != Masking::Disable => {
                (lines::NUMBERED, lines::UNIDENTIFIED)
            }
            (Masked::Numbered | Masked::Some, _) => (0, lines::UNIDENTIFIED),
        };
        // The end of a critical section of the kernel's may also let all interrupts in.
        let sure = sure
            | if masked == Masked::Tasks && change != Masking::Disable {
                lines::ALL
            } else {
                0
            };
        self.event(Action::Mask {
            sure,
            perhaps,
            change,
        });
    }

    fn unknown_result(&mut self) -> TermId {
        let is_wide = self
            .function
            .ty(self.at.0)
            .as_int()
            .is_none_or(|it| it.bits >= self.function.pointer_bits);
        self.own_value(is_wide.then_some(TermId::ANYWHERE))
    }

    /// The library writes what it likes.
    fn receive(&mut self, address: TermId, bytes: Option<i64>) {
        self.bytes(address, bytes, true);
        self.flow(Flow::Store {
            address,
            bytes,
            value: TermId::ANYWHERE,
        });
    }

    fn atomic(&mut self, call: &Call, row: &LibraryCall, arguments: &[TermId]) -> TermId {
        let bytes = call
            .pointees
            .first()
            .and_then(|it| it.size)
            .map(|it| it as i64);
        for (index, &address) in arguments.iter().enumerate() {
            let is_write = row.writes.iter().any(|it| it.0 == index);
            if index == 0 || is_write || row.sends.iter().any(|it| it.0 == index) {
                self.event(Action::Access(Access {
                    is_atomic: index == 0,
                    is_volatile: index == 0,
                    ..plain_access(address, bytes, is_write)
                }));
                self.flow(Flow::Send(address));
                self.flow(Flow::Store {
                    address,
                    bytes,
                    value: TermId::ANYWHERE,
                });
            } else {
                self.flow(Flow::Escape(address));
            }
        }
        self.unknown_result()
    }

    fn library(&mut self, call: &Call, row: &LibraryCall, arguments: &[TermId]) -> TermId {
        let is_pointer = |&index: &usize| self.function.ty(call.arguments[index]) == Type::Pointer;
        let pointers: Vec<usize> = (0..arguments.len()).filter(is_pointer).collect();
        let blurred: Vec<TermId> = pointers
            .iter()
            .map(|&it| self.blurred(arguments[it]))
            .collect();
        let size = |list: &[(usize, Option<u64>)], index: usize| {
            let sizes = list
                .iter()
                .filter(|it| it.0 == index)
                .map(|it| it.1.and_then(|it| i64::try_from(it).ok()));
            sizes.reduce(|a, b| Some(a?.max(b?)))
        };
        let stores_none = row.writes.is_empty() || row.fills || row.copies.is_some();
        if stores_none && row.keeps.is_empty() && !row.does_anything {
            self.outline.borrowers.insert(self.at.0);
        }
        for &index in &pointers {
            let (address, pointee) = (
                arguments[index],
                call.pointees.get(index).and_then(|it| it.size),
            );
            let copied = row
                .copies
                .filter(|it| it.1 == index)
                .and_then(|it| size(&row.writes, it.0));
            if row.frees == Some(index) && !row.uses_stream {
                self.outline.manages_lifetime = true;
                self.event(Action::Access(Access {
                    is_certain: true,
                    ..plain_access(address, None, true)
                }));
            } else if let Some(bytes) = size(&row.writes, index) {
                match row.copies.filter(|it| it.0 == index) {
                    Some((_, from)) => self.flow(Flow::Copy {
                        to: address,
                        from: arguments[from],
                        bytes,
                    }),
                    None if row.fills => {}
                    // As `strtol` does, it may store a pointer into another argument.
                    None => {
                        let holds_pointer =
                            pointee == Some(u64::from(self.function.pointer_bits / 8));
                        for &value in blurred
                            .iter()
                            .filter(|_| holds_pointer)
                            .chain(&[TermId::ANYWHERE])
                        {
                            self.flow(Flow::Store {
                                address,
                                bytes,
                                value,
                            });
                        }
                    }
                }
                self.bytes(address, bytes, true);
            } else if !(row.keeps.contains(&index)
                || (row.uses_stream && pointee.is_some_and(|it| it > LARGEST_SCALAR)))
            {
                self.bytes(address, copied.flatten(), false);
            }
            if row.does_anything || row.keeps.contains(&index) {
                self.flow(Flow::Escape(address));
            } else if size(&row.sends, index).is_some() {
                self.flow(Flow::Send(address));
            }
        }
        // The pointer in a transparent union is not among the arguments.
        for unwrapped in call.pointees.iter().filter_map(|it| it.unwrapped) {
            self.flow(Flow::Escape(self.term(unwrapped)));
        }
        match row.yields {
            Yields::Argument(index) => self.own_value([arguments[index]]),
            Yields::Into(index) => {
                let into = self.blurred(arguments[index]);
                self.own_value([into])
            }
            Yields::New | Yields::Resized(_) => {
                let new = self.whole.address(Identity::Heap((self.part, self.at.0)));
                if let Yields::Resized(old) = row.yields {
                    self.flow(Flow::Copy {
                        to: new,
                        from: arguments[old],
                        bytes: None,
                    });
                }
                self.outline.manages_lifetime = true;
                self.outline.allocations.push(self.at.0);
                self.own_value([new])
            }
            Yields::Other if self.function.ty(self.at.0) == Type::Pointer => {
                self.own_value(blurred.into_iter().chain([TermId::ANYWHERE]))
            }
            Yields::Other => self.unknown_result(),
        }
    }
}
