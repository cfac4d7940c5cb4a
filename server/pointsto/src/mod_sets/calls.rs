//! The targets of a call, and what it changes by itself.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use super::{Both, Called, Changes, Reader, add};
use crate::allocators::Callee;
use crate::answers::Targets;
use crate::constraints::{Bits, Call, Kind, LibraryCall, UNBOUNDED, synchronizes};
use crate::objects::{ObjectKind, Target};
use crate::subsets::Set;

/// Unknown code that can get to more objects is presumed to change any member.
const MOST_OBJECTS: usize = 1_000;

/// What unknown code may do with a pointer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Handing {
    is_written: bool,
    /// Whether it neither follows nor changes the pointers behind it.
    is_opaque: bool,
}

/// The arguments of a call, and whether the globals count too.
pub(super) type Handed = (Vec<(Set, Handing)>, bool);

const FREELY: Handing = Handing {
    is_written: true,
    is_opaque: false,
};

impl Reader<'_> {
    pub(super) fn call(&mut self, part: usize, call: &Call) -> Called {
        let (targets, parts) = match (self.solver.program.callee(part, call), &call.library) {
            (Callee::Part(callee), _) => {
                return Called {
                    parts: vec![callee],
                    ..Called::default()
                };
            }
            (Callee::Library, Some(library)) => return self.library(part, call, library),
            _ if self.solver.program.is_idle(part, call) => return Called::default(),
            _ => self.targets(part, call).unzip(),
        };
        let mut called = Called {
            parts: parts.unwrap_or_default(),
            ..Called::default()
        };
        if targets.is_none_or(|it| it.is_open || it.functions.len() > called.parts.len()) {
            let (presumed, callbacks) = self.handed(part, call);
            called.own = [Changes::all(), presumed];
            called.parts.extend(callbacks);
        }
        called
    }

    fn library(&mut self, part: usize, call: &Call, library: &LibraryCall) -> Called {
        let mut total = Both::default();
        for &(index, bytes) in &library.writes {
            if let Some(&Some(address)) = call.arguments.get(index) {
                let count = bytes.map_or(UNBOUNDED, |it| it.saturating_mul(8));
                add(
                    &mut total,
                    &self.write_bits(
                        part,
                        Bits {
                            address,
                            count,
                            kind: Kind::Bytes,
                        },
                    ),
                );
            }
        }
        let others_write = self.solver.program.others_write_memory;
        for changes in &mut total {
            changes.is_all |= others_write && library.waits;
        }
        if let Some(index) = library.frees {
            let freed = match call.arguments.get(index) {
                Some(&Some(address)) => self.write_bits(
                    part,
                    Bits {
                        address,
                        count: UNBOUNDED,
                        kind: Kind::Bytes,
                    },
                ),
                _ => [Changes::all(), Changes::all()],
            };
            let address = call.arguments.get(index).copied().flatten();
            let targets = address.map(|it| {
                self.solver
                    .objects
                    .sets
                    .elements(self.solver.sets[part][it])
            });
            let dangling = |freed: &Changes| {
                targets
                    .filter(|_| !freed.is_all)
                    .map(|it| self.holders(it, &freed.leaves))
                    .unwrap_or_default()
            };
            add(
                &mut total,
                &freed.map(|it| Changes {
                    may_free: true,
                    may_free_all: it.is_all,
                    dangling: dangling(&it),
                    freed: it.leaves,
                    ..Changes::default()
                }),
            );
        }
        total[0].is_all |= library.uses_stream;
        if others_write {
            total[0] = Changes::all();
        }
        let mut parts = Vec::new();
        if library.does_anything {
            let presumed;
            (presumed, parts) = self.handed(part, call);
            add(&mut total, &[Changes::all(), presumed]);
        }
        Called { own: total, parts }
    }

    /// Those of a call through a pointer, and the parts among them.
    pub(super) fn targets(&self, part: usize, call: &Call) -> Option<(Targets, Vec<usize>)> {
        let (objects, pointer) = (&self.solver.objects, *call.callee.as_ref().err()?);
        let (mut found, mut is_open) = (Vec::new(), false);
        for target in objects
            .sets
            .elements(self.solver.sets[part][pointer])
            .ones()
            .map(Target::of)
        {
            match &objects.all[target.object].kind {
                ObjectKind::Function(_, Some(callee))
                    if !self.solver.program.suits(*callee, call) => {}
                ObjectKind::Function(name, body) => found.push((name, *body)),
                _ => is_open = true,
            }
        }
        found.sort_unstable();
        found.dedup();
        let targets = Targets {
            functions: found.iter().map(|it| it.0.clone()).collect(),
            is_open: is_open || found.is_empty(),
        };
        Some((targets, found.iter().filter_map(|it| it.1).collect()))
    }

    /// What unknown code can get to from a call's arguments, and the functions among that. One that has a
    /// name is another file's, and may also start from the globals.
    fn handed(&mut self, part: usize, call: &Call) -> (Changes, Vec<usize>) {
        if call.callee.as_ref().is_ok_and(|it| synchronizes(&it.text)) {
            return (Changes::all(), Vec::new());
        }
        let (solver, objects) = (self.solver, &self.solver.objects);
        // Of a buffer or a `void *`, a hook or the library knows no layout. Another file may.
        let is_hook = call.callee.is_err() || call.library.is_some();
        let arguments = (0..).zip(&call.arguments).filter_map(|(index, it)| {
            let has = |mask: u32| mask.unbounded_shr(index) & 1 == 1;
            Some((
                objects.sets.representative(solver.sets[part][(*it)?]),
                Handing {
                    is_written: !has(call.read_only),
                    is_opaque: is_hook && has(call.untyped),
                },
            ))
        });
        let key = (arguments.collect::<Vec<_>>(), !is_hook);
        if let Some(known) = self.handed.get(&key) {
            return known.clone();
        }
        let targets = |(set, how): (Set, Handing)| {
            objects
                .sets
                .elements(set)
                .ones()
                .map(move |it| (Target::of(it).object, how))
        };
        let mut pending: Vec<(usize, Handing)> = key.0.iter().copied().flat_map(targets).collect();
        pending.extend(
            solver
                .shared_globals
                .iter()
                .filter(|_| key.1)
                .map(|&it| (it, FREELY)),
        );
        let (mut seen, mut followed, mut written, mut callbacks) = (
            FxHashSet::default(),
            FxHashSet::default(),
            FixedBitSet::new(),
            Vec::new(),
        );
        let mut handed = FixedBitSet::new();
        let (mut reached, mut may_free, mut steps) = (FixedBitSet::new(), false, 0);
        while let Some((object, how)) = pending.pop().filter(|_| steps <= MOST_OBJECTS) {
            if !seen.insert((object, how)) {
                continue;
            }
            let (data, mut leaves) = (&objects.all[object], objects.leaves(object, UNBOUNDED));
            if how.is_opaque {
                leaves.difference_with(&objects.layouts.pointers);
            } else {
                steps += 1;
            }
            if let ObjectKind::Function(_, body) = data.kind {
                callbacks.extend(body);
            } else if how.is_written && !data.is_read_only {
                written.union_with(&leaves);
                handed.grow_and_insert(
                    Target {
                        object,
                        is_moved: false,
                    }
                    .element(),
                );
                may_free = true;
            }
            let held = leaves
                .ones()
                .filter_map(|it| objects.held.get(&it).copied())
                .chain(data.contents.filter(|_| !how.is_opaque));
            for set in held.filter(|&it| followed.insert(objects.sets.representative(it))) {
                let new = objects.sets.elements(set).difference(&reached);
                pending.extend(new.map(|it| (Target::of(it).object, FREELY)));
                reached.union_with(objects.sets.elements(set));
            }
        }
        callbacks.retain(|_| steps <= MOST_OBJECTS);
        let is_all = steps > MOST_OBJECTS;
        let changes = Changes {
            is_all,
            has_all_variables: true,
            may_free,
            may_free_all: is_all,
            freed: written.clone(),
            dangling: self.holders(&handed, &written),
            ..self.presumed_changes(written)
        };
        self.handed
            .entry(key)
            .or_insert((changes, callbacks))
            .clone()
    }
}
