//! Connects each call with what it runs: a function in sight, the library, or unknown code.

use super::Solver;
use crate::allocators::{self, Allocator};
use crate::constraints::{Call, LibraryCall, UNBOUNDED, Yields};
use crate::objects::{Exposure, Mark, ObjectKind, Watcher};
use crate::subsets::Set;

impl<'a> Solver<'a> {
    pub(super) fn expose_part(&mut self, part: usize, exposure: Exposure) {
        let (before, interface) = (self.exposures[part], &self.interfaces[part]);
        if exposure > before {
            self.exposures[part] = exposure;
            for &(_, parameter) in &interface.parameters {
                if exposure == Exposure::Astray {
                    self.objects.point_astray(parameter);
                } else if before == Exposure::Hidden {
                    self.objects.point_to_unseen(parameter, 0);
                }
            }
            interface
                .result
                .into_iter()
                .for_each(|it| self.objects.mark(it, Mark::Exposed(exposure)));
        }
    }

    pub(super) fn call(&self, instance: usize, index: usize) -> &'a Call {
        &self.program.parts[self.instances[instance].part]
            .constraints
            .calls[index]
    }

    pub(super) fn bind(&mut self, instance: usize, index: usize, callee: usize) {
        if !self.bound.insert((instance, index, callee)) {
            return;
        }
        if !self.program.parts[callee].is_reliable {
            self.bind_unknown(instance, index, Exposure::Astray);
        }
        let (call, named) = (
            self.call(instance, index),
            &self.program.parts[callee].constraints.parameters,
        );
        let copy = self.instantiate(instance, callee);
        let (sets, interface) = (&self.sets[instance], &self.interfaces[copy]);
        for (position, argument) in (0..)
            .zip(&call.arguments)
            .filter_map(|it| Some((it.0, sets[(*it.1)?])))
        {
            let parameter = interface
                .parameters
                .iter()
                .find(|it| it.0 == position)
                .map(|it| it.1);
            let rest = (!named.contains(&position)).then_some(self.untracked);
            parameter
                .or(rest)
                .into_iter()
                .for_each(|it| self.objects.sets.flow(argument, it));
        }
        let Some(result) = call.result.map(|it| sets[it]) else {
            return;
        };
        let Some(returned) = interface.result else {
            return;
        };
        match self.allocators[callee] {
            Allocator::No => self.objects.sets.flow(returned, result),
            Allocator::Wrapper => {
                let passed =
                    allocators::passed_on(self.program.parts[callee].constraints).into_iter();
                passed
                    .filter_map(|it| *call.arguments.get(it as usize)?)
                    .for_each(|it| self.objects.sets.flow(sets[it], result));
                self.allocate(result);
            }
            Allocator::Pooling => {
                let object = self.allocate(result);
                self.objects.expose(object, Exposure::Shared);
                self.objects
                    .mark(returned, Mark::Exposed(self.program.of_hooks()));
            }
        }
    }

    pub(super) fn bind_unknown(&mut self, instance: usize, index: usize, exposure: Exposure) {
        let call = self.call(instance, index);
        for &argument in call.arguments.iter().flatten() {
            self.objects
                .mark(self.sets[instance][argument], Mark::Exposed(exposure));
        }
        if let Some(result) = call.result {
            let object = self.allocate(self.sets[instance][result]);
            self.objects.expose(object, exposure);
        }
    }

    pub(super) fn bind_library(&mut self, instance: usize, call: &Call, library: &LibraryCall) {
        let (sets, objects) = (&self.sets[instance], &mut self.objects);
        let argument = |index: usize| Some(sets[(*call.arguments.get(index)?)?]);
        for &(index, bytes) in &library.sends {
            argument(index).into_iter().for_each(|it| {
                objects.mark(
                    it,
                    Mark::Numbers(bytes.map_or(UNBOUNDED, |it| it.saturating_mul(8))),
                )
            });
        }
        let mut count = UNBOUNDED;
        for &(index, bytes) in library.writes.iter().filter(|_| !library.fills) {
            count = bytes.map_or(UNBOUNDED, |it| it.saturating_mul(8));
            argument(index)
                .into_iter()
                .for_each(|it| objects.mark(it, Mark::Numbers(count)));
        }
        if let Some((to, from)) = library
            .copies
            .and_then(|it| argument(it.0).zip(argument(it.1)))
        {
            let copied = objects.sets.add_set();
            objects.mark(from, Mark::Numbers(count));
            objects.sets.watch(from, Watcher::Load(copied));
            objects.sets.watch(to, Watcher::Store(copied));
        }
        let kept = library.keeps.iter().filter_map(|&it| argument(it));
        kept.for_each(|it| objects.sets.flow(it, self.untracked));
        let Some(result) = call.result.map(|it| sets[it]) else {
            return;
        };
        match library.yields {
            Yields::Argument(index) | Yields::Resized(index) => argument(index)
                .into_iter()
                .for_each(|it| objects.sets.flow(it, result)),
            Yields::Into(index) => argument(index)
                .into_iter()
                .for_each(|it| objects.sets.watch(it, Watcher::Move(result))),
            Yields::Other => objects.point_astray(result),
            Yields::New => {}
        }
        if matches!(library.yields, Yields::New | Yields::Resized(_)) {
            self.allocate(result);
        }
    }

    fn allocate(&mut self, result: Set) -> usize {
        let object = *self
            .allocated
            .entry(result)
            .or_insert_with(|| self.objects.add(ObjectKind::Plain));
        self.objects.point(result, object);
        object
    }
}
