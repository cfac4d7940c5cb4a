//! How objects come into being, grow old and are freed.

use std::sync::Arc;

use ambit_domains::Lattice;
use ambit_ir::{Allocation, Fresh, Object, Op, Storage, Value};

use super::memory::update_states;
use crate::state::{
    Cell, Content, Contents, END, Fact, Init, Life, Memory, Pointer, State, Target,
};
use crate::transfer::Frame;

impl Frame<'_> {
    /// The state at the start of the function.
    pub fn start_memory(&mut self) {
        for region in 0..self.plan.aliases.regions.count {
            self.set_memory(region, Memory::default());
        }
        for (object, contents) in &self.plan.objects.at_entry {
            self.set_state(
                *object,
                State {
                    contents: contents.clone(),
                    ..State::new(self.plan.function, Target::newest(*object))
                },
            );
        }
    }

    /// Ends a round of a loop that makes these objects, and says which of them have become old. A
    /// local that is still alive stays what it is.
    pub fn age(&mut self, made: &[Object]) -> Vec<Object> {
        let is_over = |it: &Object| {
            *self.storage(*it) == Storage::Heap
                || self
                    .state(Target::newest(*it))
                    .is_some_and(|it| it.life == Life::Dead)
        };
        let aged: Vec<Object> = made.iter().copied().filter(is_over).collect();
        for &object in &aged {
            self.update_memory(
                self.plan.aliases.regions.of_object(object),
                |frame, memory| {
                    let Some(newest) = memory.states.remove(&Target::newest(object)) else {
                        return;
                    };
                    let old = Target {
                        object,
                        is_old: true,
                    };
                    let both = memory
                        .state(frame.plan.function, old)
                        .map(|old| old.combine(&newest.0, &|_, a, b| a.join(b), false));
                    memory.set(old, both.unwrap_or_else(|| State::clone(&newest.0)));
                },
            );
        }
        if aged
            .iter()
            .any(|&object| self.plan.aliases.regions.escapes(object))
        {
            let age = |cell: &Cell| match &cell.content {
                Content::Scalars(bits, ty, fact) if let Fact::Pointer(pointer) = &**fact => Cell {
                    content: Content::Scalars(
                        *bits,
                        *ty,
                        Arc::new(Fact::Pointer(pointer.aged(&aged))),
                    ),
                    ..*cell
                },
                _ => cell.clone(),
            };
            for region in self.regions() {
                self.update_memory(region, |_, memory| {
                    update_states(memory, |_, state| state.contents.update(0, END, age))
                });
            }
        }
        aged
    }

    pub(super) fn allocate(
        &mut self,
        Allocation {
            object,
            size,
            contents,
            ..
        }: Allocation,
    ) {
        let state = State::new(self.plan.function, Target::newest(object));
        let cell = match contents {
            Fresh::Nothing => Cell::UNWRITTEN,
            Fresh::Zeros => Cell::ZEROS,
            Fresh::Anything => Cell::unknown(Init::Maybe),
        };
        let size = self.int(size).meet(&state.size).unwrap_or(state.size);
        self.set_state(
            object,
            State {
                contents: Contents::of(cell),
                size,
                ..state
            },
        );
    }

    pub(super) fn free(&mut self, freed: Value, certain: bool) {
        let pointer = self.pointer(freed);
        let is_strong = certain && pointer.only_target().is_some_and(|target| !target.is_old);
        self.update_memory(
            self.plan.aliases.regions.of_pointer(freed),
            |frame, memory| {
                for &target in pointer.targets.iter().filter(|it| {
                    matches!(
                        frame.storage(it.object),
                        Storage::Heap | Storage::Parameter(_)
                    )
                }) {
                    memory.has_freed_foreign |= *frame.storage(target.object) != Storage::Heap;
                    let Some(mut state) = memory
                        .state(frame.plan.function, target)
                        .map(Arc::unwrap_or_clone)
                    else {
                        continue;
                    };
                    // A pointer that is null on some paths frees nothing there, but the object may live on.
                    state.life = match state.life {
                        _ if is_strong && frame.is_null_only_without(freed, &pointer) => Life::Dead,
                        Life::Dead => Life::Dead,
                        _ => Life::Unknown,
                    };
                    memory.set(target, state);
                }
                if pointer.may_be_foreign {
                    frame.free_foreign(memory, |it| {
                        !it.is_old && frame.plan.is_younger(it.object, freed, frame.step)
                    });
                }
            },
        );
    }

    /// Whether a pointer is null only in runs where its one target does not exist.
    fn is_null_only_without(&self, value: Value, pointer: &Pointer) -> bool {
        !pointer.may_be_null
            || matches!(
                self.plan.function.op(value),
                Op::Allocate(_) | Op::Parameter(_)
            )
    }

    pub(super) fn free_foreign(&self, memory: &mut Memory, is_spared: impl Fn(Target) -> bool) {
        memory.has_freed_foreign = true;
        update_states(memory, |target, state| {
            if *self.storage(target.object) == Storage::Heap
                && self.plan.aliases.is_exposed(target.object)
                && state.life != Life::Dead
                && !is_spared(target)
            {
                state.life = Life::Unknown;
            }
        });
    }
}
