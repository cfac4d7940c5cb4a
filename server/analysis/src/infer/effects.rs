//! Reads a function's result and effects off its fixpoint.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use ambit_contract::{Effects, Known, Requirement, Returned, Root, Summary, Write};
use ambit_domains::{Interval, Lattice};
use ambit_ir::{Bytes, Change, Exit, Object, Op, Storage, Type, Value};

use super::result::returned;
use super::trends::{choices, trend};
use crate::evidence::Context;
use crate::plan::{Action, Plan};
use crate::program::{Stored, Trend, Uses};
use crate::state::{Content, Contents, END, Fact, Init, Life, State, Target, in_bits};
use crate::transfer::Frame;
use crate::transform::Expanded;

/// Past so many written objects, a function counts as writing anything.
const MOST_WRITTEN: usize = 24;
/// How many stretches and values are kept for one object.
const MOST_PARTS: usize = 12;

/// The summary of a function, and what it does to globals.
pub(crate) fn summarize(
    &Context {
        fixpoint,
        expanded,
        ref entry,
        ..
    }: &Context<'_>,
    requirements: Vec<Requirement>,
) -> (Summary, Uses) {
    let (plan, function) = (fixpoint.plan, fixpoint.plan.function);
    let mut scan = Scan {
        plan,
        effects: Effects::default(),
        written: BTreeMap::new(),
        freed: Vec::new(),
        copied_to: Vec::new(),
        uses: Uses::default(),
    };
    let (mut exit, mut parameters, mut sizes) = (None, Vec::new(), Vec::new());
    for (index, step) in plan
        .steps
        .iter()
        .enumerate()
        .filter(|(_, step)| fixpoint.completes(step.rank))
    {
        match step.action {
            Action::Return(result) => exit = Some((fixpoint.frame(index), result)),
            Action::Instruction(value) => match *function.op(value) {
                Op::Parameter(parameter) => parameters.push((parameter, function.ty(value))),
                Op::Allocate(it) => sizes.push((
                    it.object,
                    entry.affine(&fixpoint.frame(index).modular(it.size)),
                )),
                _ if step.writes.iter().any(|&it| plan.region_at(it).is_some()) => {
                    scan.step(
                        &fixpoint.frame(index),
                        value,
                        !expanded.callee_writes.contains(&value),
                    );
                }
                _ => {}
            },
            _ => {}
        }
    }
    let result_type = function.blocks[expanded.exit]
        .exit
        .operands()
        .first()
        .map(|&result| function.ty(result));
    let result = exit.as_ref().map_or(Returned::Never, |(frame, result)| {
        returned(frame, *result, &sizes)
    });
    let may_stop = (0..plan.order.blocks.len())
        .filter(|&it| fixpoint.completes(it))
        .any(|rank| {
            function.blocks[plan.order.blocks[rank]].exit == Exit::Stop
                || plan.order.component(rank).is_some()
        });
    scan.note_lent(expanded);
    let (effects, uses) = scan.finish(exit.as_ref().map(|(frame, _)| frame), &result);
    (
        Summary {
            parameters,
            result_type,
            requirements,
            result,
            effects,
            may_stop,
            cases: Vec::new(),
            keeps: Default::default(),
            heap: None,
            is_guess: false,
            broken: Vec::new(),
        },
        uses,
    )
}

struct Scan<'a> {
    plan: &'a Plan<'a>,
    effects: Effects,
    /// The bytes of each parameter's object and each global that may be written.
    written: BTreeMap<Object, Vec<Interval>>,
    freed: Vec<Object>,
    copied_to: Vec<Object>,
    uses: Uses,
}

impl Scan<'_> {
    fn step(&mut self, frame: &Frame<'_>, value: Value, is_own: bool) {
        let function = self.plan.function;
        let Some(change) = function.op(value).effects().change else {
            return;
        };
        let (address, bytes, store) = match change {
            Change::Store(access, held) => {
                let bytes = (i128::from(access.first_bit) + i128::from(access.bits) + 7) / 8;
                (access.address, Some(bytes), Some((access, held)))
            }
            Change::Write { address, size, .. } => (
                address,
                size.map(|it| frame.int(it).range().high.max(0)),
                None,
            ),
            Change::Free { pointer, .. } => {
                let pointer = frame.pointer(pointer);
                self.effects.frees_foreign |= pointer.may_be_foreign;
                return self
                    .freed
                    .extend(pointer.targets.iter().map(|it| it.object));
            }
            Change::Havoc => return self.effects.does_anything = true,
            // Callers see none of these but through the state at the exit.
            Change::Initialize { .. }
            | Change::Begin(..)
            | Change::End(_)
            | Change::Allocate(_) => return,
        };
        let pointer = frame.pointer(address);
        self.effects.writes_foreign |= pointer.may_be_foreign;
        let span = bytes.map_or(Interval::ALL, |bytes| {
            pointer.offset.range().plus(Interval {
                low: 0,
                high: bytes,
            })
        });
        for object in pointer
            .targets
            .iter()
            .map(|target| target.object)
            .filter(|&it| !function.objects[it].read_only)
        {
            match frame.storage(object) {
                Storage::Global(name) if is_own => {
                    // Another thread may see half of a wide store.
                    let is_whole = |access: &ambit_ir::Access| {
                        !access.volatile
                            || (self.plan.objects.has_interference[object]
                                && function.is_indivisible(access.bits))
                    };
                    let stored = match store.filter(|(access, _)| is_whole(access)) {
                        Some((access, held)) => Stored {
                            positions: in_bits(&pointer.offset, access.first_bit),
                            bits: Some(access.bits.into()),
                            ty: function.ty(held),
                            fact: frame.fact(held).portable(),
                            trend: if access.volatile {
                                Trend::Any
                            } else {
                                trend(frame, access, held)
                            },
                        },
                        None => {
                            let bits = span
                                .times(Interval::exactly(8))
                                .meet(&Interval { low: 0, high: END })
                                .unwrap_or(Interval::exactly(0));
                            Stored {
                                positions: bits.into(),
                                bits: None,
                                ty: Type::Opaque,
                                fact: Fact::Anything,
                                trend: Trend::Any,
                            }
                        }
                    };
                    let choices = store
                        .filter(|it| !it.0.volatile)
                        .and_then(|(access, held)| choices(frame, access, held, &stored));
                    let all = choices.unwrap_or_else(|| vec![stored]);
                    self.uses
                        .stores
                        .extend(all.into_iter().map(|it| (name.clone(), it)));
                }
                Storage::Global(_) | Storage::Parameter(_) => {}
                // A compound literal at file scope has no name to be known by.
                Storage::Literal => {
                    self.effects.writes_foreign = true;
                    continue;
                }
                _ => continue,
            }
            self.copied_to.extend(
                matches!(
                    change,
                    Change::Write {
                        bytes: Bytes::CopyOf(_),
                        ..
                    }
                )
                .then_some(object),
            );
            self.written.entry(object).or_default().push(span);
        }
    }

    fn note_lent(&mut self, expanded: &Expanded) {
        let arguments = || expanded.calls.iter().flat_map(|call| &call.2);
        for (object, data) in &self.plan.function.objects {
            if let Storage::Global(name) = &data.storage
                && arguments().any(|&it| self.plan.aliases.regions.may_flow(object, it))
            {
                self.uses.lends.push(name.clone());
            }
        }
    }

    fn finish(mut self, exit: Option<&Frame<'_>>, result: &Returned) -> (Effects, Uses) {
        let (function, regions) = (self.plan.function, &self.plan.aliases.regions);
        let state = |object: Object| exit?.state(Target::newest(object));
        for (object, data) in &function.objects {
            let lets_out = regions.escapes(object)
                || (regions.is_returned(object) && !matches!(result, Returned::Argument { .. }));
            match &data.storage {
                Storage::Global(name) if lets_out => self.uses.escapes.push(name.clone()),
                &Storage::Parameter(index) => {
                    self.effects.captures.extend(lets_out.then_some(index));
                    let is_dead = state(object).is_some_and(|state| state.life == Life::Dead);
                    self.effects
                        .frees
                        .extend(self.freed.contains(&object).then_some((index, is_dead)));
                }
                _ => {}
            }
        }
        self.uses
            .escapes
            .extend_from_slice(&function.in_initializers);
        let is_global =
            |object: &Object| matches!(function.objects[*object].storage, Storage::Global(_));
        if self.written.keys().filter(|it| is_global(it)).count() > MOST_WRITTEN {
            self.effects.does_anything = true;
            self.written.retain(|object, _| !is_global(object));
        }
        for (object, spans) in self.written {
            let root = match function.objects[object].storage {
                Storage::Parameter(index) => Root::Parameter(index),
                _ => Root::Global(function.objects[object].clone()),
            };
            let lacking = |state: Arc<State>| {
                let segments = state
                    .contents
                    .segments(0, END)
                    .filter(|it| matches!(it.2.init, Init::No | Init::Maybe));
                let spans = segments.map(|(start, end, _)| Interval {
                    low: start / 8,
                    high: (end + 7) / 8,
                });
                merged(spans.collect()).unwrap_or_else(|| Vec::from_iter(Some(0..i64::MAX)))
            };
            let is_copied_to =
                matches!(root, Root::Parameter(_)) && self.copied_to.contains(&object);
            let unwritten = state(object)
                .filter(|_| is_copied_to)
                .map(lacking)
                .unwrap_or_default();
            let mut write = Write {
                root,
                ranges: merged(spans),
                initialized: Vec::new(),
                known: Vec::new(),
                unwritten,
            };
            if let Some(state) = state(object).filter(|state| state.life == Life::Alive) {
                describe(&state.contents, &mut write);
            }
            self.effects.writes.push(write);
        }
        (self.effects, self.uses)
    }
}

/// A few ranges that hold all of the spans, unless one is unbounded.
fn merged(mut spans: Vec<Interval>) -> Option<Vec<Range<i64>>> {
    spans.sort_by_key(|span| span.low);
    let mut ranges: Vec<Range<i64>> = Vec::new();
    for span in spans {
        let (start, end) = (
            i64::from(i32::try_from(span.low).ok()?),
            i64::from(i32::try_from(span.high).ok()?),
        );
        let is_full = ranges.len() == MOST_PARTS;
        match ranges.last_mut() {
            Some(last) if start <= last.end || is_full => last.end = last.end.max(end),
            _ => ranges.push(start..end),
        }
    }
    Some(ranges)
}

/// Adds what an object surely holds at the exit.
pub(super) fn describe(contents: &Contents, write: &mut Write) {
    let segments = contents
        .segments(0, END)
        .filter(|(_, end, cell)| cell.init == Init::Yes && *end < 1 << 31);
    for (start, end, cell) in segments {
        let bytes = (start as i64 + 7) / 8..end as i64 / 8;
        match write.initialized.last_mut() {
            Some(last) if last.end == bytes.start => last.end = bytes.end,
            _ if matches!(write.root, Root::Parameter(_)) => write.initialized.push(bytes),
            _ => {}
        }
        if let Content::Scalars(bits, ty, fact) = &cell.content {
            let positions = (0..2)
                .map(|index| start + index * bits)
                .filter(|&position| position + bits <= end);
            write.known.extend(positions.map(|it| Known {
                position: it as i64,
                bits: *bits as u32,
                ty: *ty,
                values: fact.values(),
            }));
        }
    }
    write.initialized.truncate(MOST_PARTS);
    write.known.truncate(MOST_PARTS);
}
