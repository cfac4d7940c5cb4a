//! The transfer functions of memory operations.

use std::sync::Arc;

use ambit_domains::{Int, Interval, Lattice};
use ambit_ir::{Access, Bytes, Change, IntType, Object, Storage, Type, Value};

use crate::alias::SHARED;
use crate::state::{
    Cell, Contents, END, Fact, Init, Life, Memory, Pointer, State, Target, in_bits, machine,
};
use crate::transfer::Frame;

impl Frame<'_> {
    pub fn change_memory(&mut self, change: Change) {
        match change {
            Change::Store(access, value) => {
                let (ty, bits) = (self.plan.function.ty(value), i128::from(access.bits));
                let cell = if access.volatile {
                    Cell::unknown(Init::Yes)
                } else {
                    Cell::scalar(bits, ty, self.fact(value))
                };
                self.write(access.address, false, |contents, offset, is_strong| {
                    let positions = in_bits(offset, access.first_bit);
                    match positions.constant().filter(|_| is_strong) {
                        Some(position) => contents.set(position, position + bits, cell.clone()),
                        None => contents.write_weakly(&positions, bits, &cell),
                    }
                });
            }
            Change::Write {
                address,
                size: None,
                ..
            } => self.write(address, true, |contents, _, _| {
                contents.update(0, END, Cell::clobbered)
            }),
            Change::Write {
                address,
                size: Some(size),
                bytes,
            } => match bytes {
                Bytes::CopyOf(from) => self.copy(address, from, size),
                Bytes::Each(byte) => {
                    self.fill(address, self.run_size(address, size), self.byte(byte))
                }
                Bytes::Unknown { certain } => {
                    let size = self.run_size(address, size);
                    let size = if certain {
                        size
                    } else {
                        size.join(&Int::exactly(0))
                    };
                    self.fill(address, size, Cell::unknown(Init::Yes))
                }
            },
            Change::Initialize { address, size } => self.mark_written(address, size),
            Change::Begin(object, size) => {
                let state = State::new(self.plan.function, Target::newest(object));
                let size = size
                    .and_then(|size| self.int(size).meet(&state.size))
                    .unwrap_or(state.size);
                self.set_state(object, State { size, ..state });
            }
            Change::End(object) => {
                self.set_state(
                    object,
                    State {
                        life: Life::Dead,
                        ..State::new(self.plan.function, Target::newest(object))
                    },
                );
            }
            Change::Allocate(allocation) => self.allocate(allocation),
            Change::Free { pointer, certain } => self.free(pointer, certain),
            Change::Havoc => self.update_memory(SHARED, |frame, memory| {
                frame.clobber_all(memory, |it| frame.plan.aliases.is_open_to_calls(it));
                let (plan, own) = (frame.plan, frame.plan.instruction_at(frame.step));
                if own.is_none_or(|it| {
                    plan.objects
                        .mod_sets
                        .get(plan.objects.mod_sets.of(it))
                        .may_free
                }) {
                    frame.free_foreign(memory, |_| false);
                }
            }),
        }
    }

    pub fn load(&self, access: Access, ty: Type) -> Option<Fact> {
        if access.volatile {
            return self.load_under_interference(access, ty);
        }
        let pointer = Some(self.pointer(access.address)).filter(|it| self.is_tracked(it))?;
        let (positions, is_little_endian) = (
            in_bits(&pointer.offset, access.first_bit),
            !self.plan.function.is_big_endian,
        );
        let mut facts = pointer.targets.iter().map(|&target| {
            let state = self.state(target).filter(|it| {
                it.life != Life::Dead && !self.plan.objects.is_volatile[target.object]
            })?;
            let inside = self.inside(&positions, &state, access.bits)?;
            let read = |contents: &Contents| {
                contents.read(&inside, access.bits.into(), ty, is_little_endian)
            };
            match (
                read(&state.contents),
                self.plan.objects.invariants[target.object]
                    .as_ref()
                    .and_then(read),
            ) {
                (Some(Fact::Int(now)), Some(Fact::Int(always))) => {
                    Some(Fact::Int(now.meet(&always).unwrap_or(now)))
                }
                (now, always) => now.or(always),
            }
        });
        let first = facts.next()??;
        facts.try_fold(first, |all, fact| Some(all.join(&fact?)))
    }

    /// An integer that others write holds one of the values that the program stores (Rival and Yi, 8.4.2).
    fn load_under_interference(&self, access: Access, ty: Type) -> Option<Fact> {
        let (function, objects) = (self.plan.function, &self.plan.objects);
        let object = function
            .named_object(access.address)
            .filter(|&it| objects.has_interference[it] && ty.as_int().is_some())?;
        let pointer = self.pointer(access.address);
        let positions = in_bits(&pointer.offset, access.first_bit);
        let last = 8 * i128::from(function.objects[object].size?) - i128::from(access.bits);
        let inside = positions
            .within(Interval::new(0, last)?)
            .filter(|_| function.is_indivisible(access.bits) && !pointer.may_be_foreign)?;
        objects.invariants[object].as_ref()?.read(
            &inside,
            access.bits.into(),
            ty,
            !function.is_big_endian,
        )
    }

    pub fn string_length(&self, string: Value) -> Option<Interval> {
        let pointer = Some(self.pointer(string)).filter(|it| self.is_tracked(it))?;
        let offsets = pointer.offset.range().meet(&Interval::at_least(0))?;
        let lengths = pointer.targets.iter().map(|&target| {
            let size = self.state(target)?.size.range().high;
            let from_last = self
                .contents(target)?
                .string_length(offsets.high.min(size), size);
            // From an earlier offset, the string ends no later.
            Some(if offsets.constant().is_some() {
                from_last
            } else {
                Interval {
                    low: 0,
                    high: from_last.high + offsets.high - offsets.low,
                }
            })
        });
        lengths.reduce(|a, b| Some(a?.join(&b?)))?
    }

    pub fn state(&self, target: Target) -> Option<Arc<State>> {
        self.memory(self.plan.aliases.regions.of_object(target.object))
            .state(self.plan.function, target)
    }

    pub fn storage(&self, object: Object) -> &Storage {
        &self.plan.function.objects[object].storage
    }

    /// Nothing is kept of foreign memory, or of the bytes before a parameter's own address.
    fn is_tracked(&self, pointer: &Pointer) -> bool {
        let is_parameter = |it: &Target| matches!(self.storage(it.object), Storage::Parameter(_));
        !pointer.may_be_foreign
            && (pointer.offset.range().low >= 0 || !pointer.targets.iter().any(is_parameter))
    }

    /// The best that is known of an object's contents.
    fn contents(&self, target: Target) -> Option<Contents> {
        let state = self
            .state(target)
            .filter(|it| it.life != Life::Dead && !self.plan.objects.is_volatile[target.object])?;
        let always = self.plan.objects.invariants[target.object]
            .as_ref()
            .filter(|_| state.contents.len() == 1);
        Some(always.unwrap_or(&state.contents).clone())
    }

    /// The positions at which an access stays inside an object. Any other is undefined.
    fn inside(&self, positions: &Int, state: &State, bits: u32) -> Option<Int> {
        positions.within(Interval::new(
            0,
            8 * state.size.range().high - i128::from(bits),
        )?)
    }

    /// Changes the contents of all that an address may point into. `change` gets the byte offsets,
    /// and whether this object is surely the one. What a callee may write `may_spill`: it can start
    /// before the object and reach into it.
    fn write(
        &mut self,
        address: Value,
        may_spill: bool,
        change: impl Fn(&mut Contents, &Int, bool),
    ) {
        let pointer = self.pointer(address);
        let is_strong = pointer.only_target().is_some_and(|target| !target.is_old);
        self.update_memory(
            self.plan.aliases.regions.of_pointer(address),
            |frame, memory| {
                let is_parameter = |it: Object| frame.plan.aliases.is_parameter(it);
                for &target in pointer
                    .targets
                    .iter()
                    .filter(|it| !frame.plan.function.objects[it.object].read_only)
                {
                    let Some(mut state) = memory
                        .state(frame.plan.function, target)
                        .map(Arc::unwrap_or_clone)
                    else {
                        continue;
                    };
                    let offsets = if is_parameter(target.object) {
                        Interval::ALL
                    } else {
                        Interval {
                            low: 0,
                            high: state.size.range().high,
                        }
                    };
                    let starts = pointer.offset.range();
                    match pointer.offset.within(offsets) {
                        _ if may_spill && starts.low < 0 && !is_parameter(target.object) => {
                            let inside = Interval {
                                low: 0,
                                high: starts.high.max(0),
                            };
                            change(&mut state.contents, &inside.into(), false)
                        }
                        // Before a parameter's own address, bytes are not tracked.
                        Some(offset) if offset.range().low < 0 => {
                            state.contents.update(0, END, Cell::clobbered)
                        }
                        Some(offset) => change(&mut state.contents, &offset, is_strong),
                        None => {}
                    }
                    state.contents.limit();
                    memory.set(target, state);
                }
                frame.clobber_all(memory, |it| frame.plan.aliases.may_reach(&pointer, it));
            },
        );
    }

    fn byte(&self, value: Value) -> Cell {
        let ty = IntType {
            bits: 8,
            signed: false,
        };
        match self.fact(value).as_int().map(|it| machine(ty).convert(it)) {
            Some(zero) if zero.constant() == Some(0) => Cell::ZEROS,
            Some(byte) => Cell::scalar(8, Type::Int(ty), Fact::Int(byte)),
            None => Cell::unknown(Init::Yes),
        }
    }

    fn fill(&mut self, address: Value, size: Int, cell: Cell) {
        self.write_run(address, size, &cell, |contents, start, bits| {
            contents.set(start, start + bits, cell.clone())
        });
    }

    /// Writes a run of bytes: `exactly` for those that are surely written, `cell` for those that may be.
    fn write_run(
        &mut self,
        address: Value,
        size: Int,
        cell: &Cell,
        exactly: impl Fn(&mut Contents, i128, i128),
    ) {
        self.write(address, true, |contents, offset, is_strong| {
            let starts = in_bits(offset, 0);
            contents.fill_weakly(&starts, &starts.plus(&size.scaled(8)), cell);
            if let (Some(start), true) = (starts.constant(), is_strong) {
                exactly(contents, start, 8 * size.range().low);
            }
        });
    }

    /// The size of a run, which counts as endless where it covers all of its object.
    fn run_size(&self, address: Value, size: Value) -> Int {
        match self.int(size) {
            int if int.constant().is_none() && self.covers_object(address, size) => {
                Int::exactly(END / 8)
            }
            int => int.within(Interval::at_least(0)).unwrap_or(Int::exactly(0)),
        }
    }

    fn copy(&mut self, to: Value, from: Value, size: Value) {
        let (source, size) = (self.pointer(from), self.run_size(to, size));
        let (positions, all_bits) = (in_bits(&source.offset, 0), 8 * size.range().high.max(1));
        let inits = source.targets.iter().map(|&it| {
            self.state(it)
                .map_or(Init::Maybe, |it| it.contents.init(&positions, all_bits))
        });
        // What a caller left unwritten is not followed through a copy.
        let settled = |init: Init| {
            if init == Init::AsEntered {
                Init::Maybe
            } else {
                init
            }
        };
        let is_known = !source.may_be_foreign && source.offset.range().low >= 0;
        let init = if is_known && inits.into_iter().all(|init| init == Init::Yes) {
            Init::Yes
        } else {
            Init::Maybe
        };
        let exact = source
            .only_target()
            .filter(|_| is_known)
            .and_then(|target| self.contents(target))
            .zip(source.offset.constant());
        self.write_run(
            to,
            size,
            &Cell::unknown(init),
            |contents, start, bits| match &exact {
                Some((copied, offset)) if bits < END => {
                    contents.copy(start, copied, 8 * offset, bits);
                    contents.update(start, start + bits, |cell| Cell {
                        init: settled(cell.init),
                        ..cell.clone()
                    });
                }
                _ => contents.set(start, start + bits, Cell::unknown(init)),
            },
        );
    }

    fn mark_written(&mut self, address: Value, size: Value) {
        let (pointer, size) = (self.pointer(address), self.run_size(address, size));
        let (Some(target), Some(start)) = (
            pointer.only_target().filter(|it| !it.is_old),
            pointer.offset.constant(),
        ) else {
            return;
        };
        if let Some(mut state) = self.state(target).map(Arc::unwrap_or_clone) {
            state
                .contents
                .update(8 * start, 8 * (start + size.range().low), |cell| Cell {
                    init: Init::Yes,
                    ..cell.clone()
                });
            self.set_state(target.object, state);
        }
    }

    fn clobber_all(&self, memory: &mut Memory, is_reached: impl Fn(Object) -> bool) {
        update_states(memory, |target, state| {
            if is_reached(target.object) {
                state.contents.update(0, END, Cell::clobbered);
            }
        });
    }

    pub(super) fn set_state(&mut self, object: Object, state: State) {
        self.update_memory(self.plan.aliases.regions.of_object(object), |_, memory| {
            memory.set(Target::newest(object), state)
        });
    }

    pub(super) fn update_memory(&mut self, region: usize, update: impl FnOnce(&Self, &mut Memory)) {
        let old = self.memory(region);
        let mut new = Memory::clone(&old);
        update(self, &mut new);
        if new != *old {
            self.set_memory(region, new);
        }
    }
}

pub(super) fn update_states(memory: &mut Memory, update: impl Fn(Target, &mut State)) {
    for (target, old) in memory.states.clone() {
        let mut new = State::clone(&old.0);
        update(target, &mut new);
        if new != *old.0 {
            memory.set(target, new);
        }
    }
}
