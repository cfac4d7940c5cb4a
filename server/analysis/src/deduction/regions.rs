//! The stretches of memory that are known to be there, alive or set, and the steps that may spoil that.

use std::ops::Range;
use std::rc::Rc;

use ambit_ir::{About, Bytes, Change, Check, Fresh, Op, Storage, Type, Value};
use rustc_hash::FxHashSet;

use super::Deducer;
use super::formulas::{Cases, Sum, Unknown, at_most, below, constant, equal};

/// A stretch with more steps after it that may spoil it is not used.
const MOST_CHANGES: usize = 4;
const DEEPEST_MERGE: usize = 4;

/// What a check asks of some bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Asked {
    Present,
    Readable,
    Writable,
    Alive,
    Initialized,
    Assignable(Check),
}

pub(super) struct Access {
    pub asked: Asked,
    pub start: Sum,
    pub bytes: Sum,
    pub step: usize,
}

pub(super) struct Memory {
    /// The steps that may end a lifetime, or take values away.
    changes: Vec<usize>,
    /// The roots that a given is about, and those that the function relates to another.
    described: FxHashSet<Value>,
    related: FxHashSet<Value>,
}

impl Memory {
    pub fn changes_in(&self, steps: Range<usize>) -> impl Iterator<Item = usize> {
        self.changes[self.changes.partition_point(|&it| it < steps.start)..]
            .iter()
            .copied()
            .take_while(move |&it| it < steps.end)
    }
}

impl Deducer<'_> {
    pub(super) fn memory(&mut self) -> Rc<Memory> {
        if let Some(known) = &self.memory {
            return Rc::clone(known);
        }
        let (plan, mut memory) = (
            self.fixpoint.plan,
            Memory {
                changes: Vec::new(),
                described: FxHashSet::default(),
                related: FxHashSet::default(),
            },
        );
        for step in (0..plan.steps.len()).filter(|&it| self.fixpoint.completes(plan.steps[it].rank))
        {
            let Some(op) = plan.instruction_at(step).map(|it| plan.function.op(it)) else {
                continue;
            };
            let is_pointer = |it: Value| {
                plan.function.ty(it) == Type::Pointer && plan.function.constant(it).is_none()
            };
            if let Op::Difference(a, b) | Op::Compare(_, a, b) = *op
                && is_pointer(a)
                && is_pointer(b)
            {
                memory.related.extend([self.root(a), self.root(b)]);
            }
            let spoils = matches!(
                op.effects().change,
                Some(
                    Change::Free { .. }
                        | Change::Havoc
                        | Change::End(_)
                        | Change::Begin(..)
                        | Change::Write {
                            bytes: Bytes::CopyOf(_),
                            ..
                        }
                )
            );
            memory.changes.extend(spoils.then_some(step));
        }
        for &value in plan
            .order
            .blocks
            .iter()
            .flat_map(|&it| &plan.function.blocks[it].body)
        {
            if let Op::Given(given) = plan.function.op(value) {
                memory.described.insert(self.root(given.extent.address));
            }
        }
        Rc::clone(self.memory.insert(Rc::new(memory)))
    }

    /// Whether there may be a stretch for a pointer to lie in. Most have none, and cost nothing more.
    pub(super) fn may_be_placed(&mut self, pointer: Value, depth: usize) -> bool {
        let (fixpoint, root, memory) = (self.fixpoint, self.root(pointer), self.memory());
        match fixpoint.plan.function.op(root) {
            _ if memory.described.contains(&root)
                || (memory.related.contains(&root) && !memory.described.is_empty()) =>
            {
                true
            }
            Op::Allocate(_) | Op::Address(_) => true,
            Op::Int(0) | Op::Between(0, 0) => depth > 0,
            Op::Phi => {
                depth < DEEPEST_MERGE
                    && fixpoint.incoming[root].iter().all(|it| {
                        it.1 < fixpoint.plan.defined_at[root] && self.may_be_placed(it.0, depth + 1)
                    })
            }
            _ => false,
        }
    }

    /// The ways in which an access is not covered by what an instruction at a step has made known.
    pub(super) fn misses(
        &mut self,
        access: &Access,
        instruction: Value,
        step: usize,
        home: usize,
    ) -> Option<Cases> {
        let (function, asked) = (self.fixpoint.plan.function, access.asked);
        let (start, bytes, mut cases) = match *function.op(instruction) {
            Op::Given(ref given) => {
                let suits = match (given.about, asked) {
                    (About::NotNull, Asked::Present)
                    | (About::Room, Asked::Readable)
                    | (About::Alive, Asked::Alive)
                    | (About::Initialized, Asked::Initialized) => true,
                    (About::Room, Asked::Writable) => given.extent.is_written,
                    (About::Assignable(own), Asked::Assignable(check)) => own == check,
                    _ => false,
                };
                (
                    suits.then_some(given.extent.address)?,
                    self.bytes(given.extent)?,
                    self.excuses(given),
                )
            }
            Op::Written { address, size } if asked == Asked::Initialized => {
                (address, self.term(size), Vec::new())
            }
            Op::Allocate(it)
                if matches!(asked, Asked::Readable | Asked::Writable | Asked::Alive)
                    || (asked, it.contents) == (Asked::Initialized, Fresh::Zeros) =>
            {
                (instruction, self.term(it.size), Vec::new())
            }
            Op::Address(object) => {
                let data = &function.objects[object];
                let is_lasting = matches!(data.storage, Storage::Global(_) | Storage::Literal);
                (asked == Asked::Readable
                    || (asked == Asked::Writable && !data.read_only)
                    || (asked == Asked::Alive && is_lasting))
                    .then_some(())?;
                let size = data
                    .size
                    .map(|it| constant(it.into()))
                    .or_else(|| Some(self.term(self.fixpoint.plan.size_of(instruction)?)))?;
                (instruction, size, Vec::new())
            }
            _ => return None,
        };
        if matches!(asked, Asked::Alive | Asked::Initialized)
            && !matches!(function.op(instruction), Op::Address(_))
        {
            cases.extend(
                self.spoilers(access, instruction, start, step, home)?
                    .into_iter()
                    .map(|it| vec![below(&constant(0), &Sum::atom(Unknown::Ran(it)))]),
            );
        }
        let (first, end) = (
            self.term(start),
            access.start.clone().plus(1, &access.bytes),
        );
        cases.extend(
            [
                equal(&self.presence(start), &constant(0)),
                below(&access.start, &first),
                below(&first.plus(1, &bytes), &end),
            ]
            .map(|it| vec![it]),
        );
        // Where null itself is in question, the given has said that it is none.
        if asked == Asked::Present {
            cases.remove(cases.len() - 3);
        }
        Some(cases)
    }

    /// That a step has not run, for each in the arms of a merge that does not lead to one predecessor.
    pub(super) fn skipped(&mut self, merge: usize, from: usize) -> Cases {
        let (plan, fork) = (
            self.fixpoint.plan,
            self.fixpoint.dominators(merge).nth(1).unwrap_or(0),
        );
        let changes: Vec<usize> = self
            .memory()
            .changes_in(plan.steps_of(fork + 1..merge))
            .collect();
        let before = if changes.is_empty() {
            FxHashSet::default()
        } else {
            self.leading_to(from, fork)
        };
        vec![
            changes
                .into_iter()
                .filter(|&it| !before.contains(&plan.steps[it].rank))
                .map(|it| at_most(&Sum::atom(Unknown::Ran(it)), &constant(0)))
                .collect(),
        ]
    }

    /// The steps that may make a stretch false on the way to an access. `None` where one may have run in an
    /// earlier round of a loop, of which no merge tells.
    fn spoilers(
        &mut self,
        access: &Access,
        instruction: Value,
        start: Value,
        step: usize,
        home: usize,
    ) -> Option<Vec<usize>> {
        let (plan, aliases) = (self.fixpoint.plan, &self.fixpoint.plan.aliases);
        if plan
            .instruction_at(access.step)
            .is_some_and(|it| plan.function.givens_at(it).any(|it| it.0 == instruction))
        {
            return Some(Vec::new());
        }
        let (own, is_of_life) = (aliases.all_of(start), access.asked == Asked::Alive);
        let later_loop = |step: usize| {
            plan.order
                .components_around(plan.steps[step].rank)
                .filter(|it| !it.contains(&home))
                .last()
        };
        let end = later_loop(access.step).map_or(access.step, |it| plan.steps_of(it).end);
        let is_older = |pointer: Value| {
            let root = plan.function.parts(pointer).0;
            matches!(plan.function.op(root), Op::Parameter(_) | Op::Load(_))
                && plan.comes_before(root, instruction)
        };
        let spoils = |&it: &usize| {
            plan.instruction_at(it).is_some_and(|value| {
                match plan.function.op(value).effects().change {
                    Some(Change::Free { pointer, .. })
                        if start == instruction && is_older(pointer) =>
                    {
                        false
                    }
                    Some(Change::Free { pointer, .. }) => {
                        is_of_life
                            && aliases.may_overlap(&own, &aliases.all_of(pointer))
                            && !aliases.are_in_other_objects(&own, &aliases.all_of(pointer))
                    }
                    Some(Change::Havoc) => {
                        is_of_life
                            && aliases.is_shared(&own)
                            && aliases.may_free(plan.objects.mod_sets.of(value), &own)
                    }
                    Some(Change::Begin(object, _) | Change::End(object)) => {
                        aliases.is_in(&own, object)
                    }
                    Some(Change::Write { address, .. }) => {
                        !is_of_life && aliases.may_overlap(&own, &aliases.all_of(address))
                    }
                    Some(Change::Store(..) | Change::Initialize { .. } | Change::Allocate(_))
                    | None => false,
                }
            })
        };
        let mut all: Vec<usize> = self
            .memory()
            .changes_in(step + 1..end)
            .filter(spoils)
            .collect();
        if !all.is_empty() {
            let before = self.leading_to(plan.steps[access.step].rank, home);
            all.retain(|&it| before.contains(&plan.steps[it].rank));
        }
        (all.len() <= MOST_CHANGES && all.iter().all(|&it| later_loop(it).is_none())).then_some(all)
    }

    /// A block, and those from which runs get there without passing one up to a rank.
    fn leading_to(&mut self, rank: usize, floor: usize) -> FxHashSet<usize> {
        let (mut found, mut pending) = (FxHashSet::default(), vec![rank]);
        while let Some(rank) = pending.pop() {
            if self.fixpoint.completes(rank) && found.insert(rank) && rank > floor {
                pending.extend(self.fixpoint.plan.predecessors(rank));
            }
        }
        self.fuel = self.fuel.saturating_sub(found.len());
        found
    }
}
