//! Calls that acquire, release, read and write, by what `ambit-ownership` says of them.

use ambit_ir::{Call, CheckKind, Name, Type, Value};
use ambit_ownership::{Family, Gives, Library};

use super::{Machine, Step};
use crate::canonical::collect;
use crate::heap::{Datum, Heap, Node, Pointer, Rest};
use crate::numbers::Number;
use crate::outcome::{Fate, KINDS, Place};

/// What a call may get wrong with pointers that are all alive.
const BEYOND_LIFETIME: [CheckKind; 4] = [
    CheckKind::OutOfBounds,
    CheckKind::Uninitialized,
    CheckKind::InvalidFree,
    CheckKind::Assertion,
];

impl Machine<'_, '_> {
    pub(super) fn library_call(
        &mut self,
        heap: Heap,
        value: Value,
        call: &Call,
        name: &Name,
        library: &Library,
    ) -> Step<Vec<Heap>> {
        let (function, name) = (self.function(), name.text.trim_start_matches("__builtin_"));
        let pointers: Vec<Value> = call
            .arguments
            .iter()
            .copied()
            .filter(|&it| function.ty(it) == Type::Pointer)
            .collect();
        let mut all = Vec::new();
        for mut heap in self.unfolded(heap, &call.arguments) {
            pointers.iter().for_each(|&it| self.note_use(&mut heap, it));
            let released = library
                .releases
                .or((library.gives == Gives::Resized).then_some((0, Family::MEMORY)));
            let is_plain = released.is_some_and(|it| it.1 == Family::MEMORY) && pointers.len() == 1;
            if !is_plain && !pointers.is_empty() {
                let are_alive = pointers.iter().all(|&it| {
                    self.get(&mut heap, it).pointer().is_some()
                        || function
                            .named_object(it)
                            .is_some_and(|it| function.objects[it].name().is_none())
                });
                // It may follow a pointer that it finds behind one of them.
                let are_flat = pointers
                    .iter()
                    .filter_map(|&it| self.get(&mut heap, it).pointer())
                    .collect::<Vec<_>>()
                    .iter()
                    .all(|it| {
                        heap.nodes[it.node]
                            .cells
                            .values()
                            .all(|it| matches!(it.datum, Datum::Number(_)))
                    });
                self.doubt(
                    Place::Call(value),
                    if are_alive && are_flat {
                        &BEYOND_LIFETIME
                    } else {
                        &KINDS
                    },
                );
            } else if !is_plain && !matches!(library.gives, Gives::Resource(_)) {
                self.doubt_arguments(value, call, name);
            }
            self.read_and_write(&mut heap, call, name, library);
            all.extend(match (library.gives, released) {
                (Gives::Resized, _) => self.resize(heap, value, call)?,
                (Gives::Resource(family), _) => self.acquire(heap, value, call, name, family)?,
                (gives, _) => {
                    if let Gives::Unfollowed(_) = gives {
                        let sites = self.sites()?;
                        self.found.meet(sites, Fate::HandedOver);
                    }
                    let into = if let Gives::Into(index) = gives {
                        self.get(&mut heap, call.arguments[index]).pointer()
                    } else {
                        None
                    };
                    let results = match into {
                        Some(it)
                            if matches!(
                                name,
                                "memcpy" | "memmove" | "memset" | "strcpy" | "strncpy" | "strcat"
                            ) =>
                        {
                            vec![Datum::Pointer(it)]
                        }
                        Some(it) => {
                            vec![Datum::Pointer(Pointer { offset: None, ..it }), Datum::Null]
                        }
                        None => vec![Datum::Any],
                    };
                    let goes_on = released.is_none_or(|(index, family)| {
                        self.release(&mut heap, value, call.arguments[index], family)
                    });
                    results
                        .into_iter()
                        .filter(|_| goes_on)
                        .map(|it| with(heap.clone(), value, it))
                        .collect()
                }
            });
        }
        Some(all)
    }

    fn read_and_write(&mut self, heap: &mut Heap, call: &Call, name: &str, library: &Library) {
        match (name, &call.arguments[..]) {
            ("memcpy" | "memmove", &[to, from, size]) => return self.copy(heap, to, from, size),
            ("memset", &[to, byte, size]) => return self.fill(heap, to, byte, size),
            _ => {}
        }
        library
            .keeps
            .iter()
            .for_each(|&it| self.hand_to_unknown(heap, call.arguments[it]));
        for &index in &library.sends {
            self.get(heap, call.arguments[index])
                .pointer()
                .into_iter()
                .for_each(|it| self.spill(heap, it, None));
        }
        for &(index, bytes) in &library.writes {
            self.overwrite(
                heap,
                call.arguments[index],
                bytes
                    .and_then(|it| it.try_into().ok())
                    .filter(|&it: &i64| it < 1 << 40),
                false,
            );
            // It may copy bytes that have no value.
            if let Some(pointer) = self
                .get(heap, call.arguments[index])
                .pointer()
                .filter(|_| !library.sends.is_empty())
            {
                heap.nodes[pointer.node].rest = Rest::Unset;
            }
        }
    }

    fn acquire(
        &mut self,
        mut heap: Heap,
        value: Value,
        call: &Call,
        name: &str,
        family: Family,
    ) -> Step<Vec<Heap>> {
        let sites = self.sites()?;
        let is_integer = self.function().ty(value) != Type::Pointer;
        if family == Family::MAPPING || is_integer != (family == Family::DESCRIPTOR) {
            self.found.meet(sites, Fate::HandedOver);
            return Some(vec![with(heap, value, Datum::Any)]);
        }
        let sizes: Vec<Option<i64>> = call
            .arguments
            .iter()
            .filter(|_| matches!(name, "malloc" | "calloc"))
            .map(|&it| self.constant(&mut heap, it))
            .collect();
        let size = sizes
            .into_iter()
            .reduce(|a, b| a?.checked_mul(b?))
            .flatten()
            .map(|it| it as u64);
        let failure = if is_integer {
            Datum::Number(Number::of(family.failure()))
        } else {
            Datum::Null
        };
        let failed = (family != Family::MEMORY || self.program.malloc_may_fail())
            .then(|| with(heap.clone(), value, failure));
        let node = heap.add(Node::new(
            Some(family),
            size,
            if name == "calloc" {
                Rest::Zeros
            } else {
                Rest::Unset
            },
            sites,
        ));
        Some(
            [with(heap, value, Datum::to(node, false, 0))]
                .into_iter()
                .chain(failed)
                .collect(),
        )
    }

    fn resize(&mut self, mut heap: Heap, value: Value, call: &Call) -> Step<Vec<Heap>> {
        let (old, sites) = (call.arguments[0], self.sites()?);
        let size = call.arguments[1..]
            .iter()
            .map(|&it| self.constant(&mut heap, it))
            .collect::<Vec<_>>()
            .into_iter()
            .reduce(|a, b| a?.checked_mul(b?))
            .flatten();
        let is_empty = call.arguments[1..].iter().any(|&it| {
            let number = self.number(&mut heap, it);
            heap.symbols.range(number).contains(0)
        });
        // For a size of 0, null may mean that it has been freed.
        if is_empty {
            self.hand_over(&mut heap, &[old]);
        }
        let failed = (is_empty || self.program.malloc_may_fail())
            .then(|| with(heap.clone(), value, Datum::Null));
        let mut node = Node::new(
            Some(Family::MEMORY),
            size.map(|it| it as u64),
            Rest::Unset,
            sites,
        );
        if let Some(pointer) = self.get(&mut heap, old).pointer() {
            match size {
                Some(size) => node.cells.extend(
                    heap.nodes[pointer.node]
                        .cells
                        .clone()
                        .into_iter()
                        .filter(|it| it.0 + it.1.bytes <= size),
                ),
                None => self.spill(&mut heap, pointer, None),
            }
        }
        let node = heap.add(node);
        let mut heap = with(heap, value, Datum::to(node, false, 0));
        let goes_on = self.release(&mut heap, value, old, Family::MEMORY);
        Some(goes_on.then_some(heap).into_iter().chain(failed).collect())
    }

    /// Whether the run goes on.
    fn release(&mut self, heap: &mut Heap, call: Value, argument: Value, family: Family) -> bool {
        let datum = self.get(heap, argument);
        match datum
            .pointer()
            .filter(|it| it.offset == Some(0) && heap.nodes[it.node].family == Some(family))
        {
            Some(pointer) => {
                self.found.meet(collect(heap), Fate::Lost);
                let pointer = self.get(heap, argument).pointer().unwrap_or(pointer);
                heap.end(pointer.node);
                let lost = collect(heap);
                self.found.meet(lost, Fate::Lost);
                if self.stack.len() == 1 {
                    self.found.at_release(call, lost);
                }
            }
            None if datum == Datum::Null && family == Family::MEMORY => {}
            None => {
                self.doubt(Place::Call(call), &KINDS);
                self.found.at_release(call, 0);
                self.escape(heap, &datum);
            }
        }
        datum != Datum::Dangling
    }
}

fn with(mut heap: Heap, call: Value, result: Datum) -> Heap {
    heap.frame().values.insert(call, result);
    heap
}
