//! Finds what each step reads and writes. Knowing that beforehand is what makes the analysis sparse
//! (Rival and Yi, 5.3).

use std::ops::Range;

use ambit_domains::Interval;
use ambit_fixpoint::{Location, Step};
use ambit_ir::{
    Access, BinaryOp, Block, Bytes, Change, Condition, Effects, Exit, Function, Object, Op,
    Storage, Type, Value,
};
use smallvec::SmallVec;

use super::{Action, Guard, Plan, location_of};
use crate::alias::SHARED;
use crate::transform::DEEPEST_MERGE;

/// How many of the values behind a condition or an address a step looks at.
const LARGEST_SLICE: usize = 14;

type Values = SmallVec<[Value; LARGEST_SLICE]>;

/// What a step touches, before that is turned into locations.
#[derive(Default)]
struct Footprint {
    used: Values,
    defined: Values,
    /// Whether it can narrow what it uses.
    refines: bool,
    read_regions: SmallVec<[usize; 2]>,
    written_regions: SmallVec<[usize; 2]>,
}

impl Plan<'_> {
    /// The values that a condition on `starts` may say something about.
    pub fn slice(&self, starts: &[Value]) -> Values {
        let mut slice: Values = starts.into();
        let mut next = 0;
        while let Some(&value) = slice.get(next) {
            next += 1;
            let is_invertible = match *self.function.op(value) {
                Op::Offset(..) => true,
                _ if slice.len() + 2 > LARGEST_SLICE => false,
                Op::Compare(..) | Op::Convert(_) => true,
                Op::Binary(
                    BinaryOp::Add | BinaryOp::Subtract | BinaryOp::And | BinaryOp::Or,
                    ..,
                ) => true,
                Op::Binary(_, _, a, b) => self
                    .function
                    .constant(b)
                    .or(self.function.constant(a))
                    .is_some(),
                _ => false,
            };
            for operand in self
                .function
                .op(value)
                .operands()
                .into_iter()
                .filter(|_| is_invertible)
            {
                if self.function.constant(operand).is_none() && !slice.contains(&operand) {
                    slice.push(operand);
                }
            }
        }
        slice
    }

    /// The objects that a loop makes in each round, where the block jumps back to the loop's head.
    pub fn made_in_round(&self, block: Block) -> &[Object] {
        let (rank, Exit::Jump(target, _)) =
            (self.order.rank[block], &self.function.blocks[block].exit)
        else {
            return &[];
        };
        self.made
            .get(&self.order.rank[*target])
            .filter(|_| self.order.rank[*target] <= rank)
            .map_or(&[], Vec::as_slice)
    }

    pub(super) fn add_steps(&mut self) {
        let mut holds_pointers = vec![SHARED];
        for (rank, &block) in self.order.blocks.iter().enumerate() {
            let data = &self.function.blocks[block];
            for &value in data.phis.iter().chain(&data.body) {
                self.defined_at[value] = rank;
                let Some(change) = self.function.op(value).effects().change else {
                    continue;
                };
                let holds_pointer = match change {
                    Change::Store(_, held) => self.function.ty(held) == Type::Pointer,
                    _ => matches!(
                        change,
                        Change::Write {
                            bytes: Bytes::CopyOf(_),
                            ..
                        }
                    ),
                };
                let holder = change.written_address().filter(|_| holds_pointer);
                holds_pointers.extend(holder.map(|it| self.aliases.regions.of_pointer(it)));
                let made = match change {
                    Change::Allocate(allocation) => {
                        self.allocations.insert(allocation.object, value);
                        Some(allocation.object)
                    }
                    Change::Begin(object, size) => {
                        self.run_time_sizes.extend(size.map(|size| (object, size)));
                        self.aliases
                            .regions
                            .may_be_carried(object)
                            .then_some(object)
                    }
                    _ => None,
                };
                for (object, ranks) in made.into_iter().flat_map(|it| {
                    self.order
                        .components_around(rank)
                        .map(move |ranks| (it, ranks))
                }) {
                    let made = self.made.entry(ranks.start).or_default();
                    made.extend((!made.contains(&object)).then_some(object));
                }
            }
        }
        holds_pointers.sort_unstable();
        holds_pointers.dedup();
        let parameters = Values::from_iter(integer_parameters(self.function));
        for rank in 0..self.order.blocks.len() {
            self.first_steps.push(self.steps.len());
            self.add_block(rank, &holds_pointers, &parameters);
        }
        self.first_steps.push(self.steps.len());
        self.drop_dead_refinements();
    }

    fn add_block(&mut self, rank: usize, holds_pointers: &[usize], parameters: &[Value]) {
        let (function, block) = (self.function, self.order.blocks[rank]);
        let data = &function.blocks[block];
        if block == Function::ENTRY {
            self.add_step(
                Action::Start,
                rank,
                Footprint {
                    written_regions: (0..self.aliases.regions.count).collect(),
                    ..Footprint::default()
                },
            );
        }
        if let Some(guard) = self.guard_into(block) {
            self.add_step(
                Action::Guard(guard),
                rank,
                Footprint {
                    used: self.slice(&[guard.tested()]),
                    refines: true,
                    ..Footprint::default()
                },
            );
        }
        for &value in &data.body {
            if let Some(mut footprint) = self.footprint(value) {
                self.add_givens(value, &mut footprint);
                self.frees.extend(
                    matches!(function.op(value), Op::Free { .. }).then_some(self.steps.len()),
                );
                if let Op::Check(check, Condition::Passed) = *function.op(value) {
                    self.passed.insert(check, self.steps.len());
                }
                self.add_step(Action::Instruction(value), rank, footprint);
            }
        }
        match &data.exit {
            Exit::Jump(target, arguments)
                if !arguments.is_empty() || !self.made_in_round(block).is_empty() =>
            {
                let made = self.made_in_round(block);
                let holders = holds_pointers.iter().filter(|_| {
                    made.iter()
                        .any(|&object| self.aliases.regions.escapes(object))
                });
                let written_regions = made
                    .iter()
                    .map(|&object| self.aliases.regions.of_object(object))
                    .chain(holders.copied())
                    .collect();
                let (mut used, defined): (Values, _) = (
                    arguments[..].into(),
                    function.blocks[*target].phis[..].into(),
                );
                // Each way to return is a case of the summary.
                let next = |it: &Block| {
                    if let Exit::Jump(next, _) = function.blocks[*it].exit {
                        Some(next)
                    } else {
                        None
                    }
                };
                let mut ahead = std::iter::successors(Some(*target), next).take(DEEPEST_MERGE + 1);
                let returns = ahead.any(|it| matches!(function.blocks[it].exit, Exit::Return(_)));
                used.extend(parameters.iter().copied().filter(|_| returns));
                let read_regions = returns.then_some(SHARED).into_iter().collect();
                self.add_step(
                    Action::Jump(block),
                    rank,
                    Footprint {
                        used,
                        defined,
                        read_regions,
                        written_regions,
                        refines: false,
                    },
                );
            }
            Exit::Return(result) => {
                let used = result.iter().chain(parameters).copied().collect();
                let read_regions = result
                    .iter()
                    .map(|&it| self.aliases.regions.of_pointer(it))
                    .chain([SHARED])
                    .collect();
                self.add_step(
                    Action::Return(*result),
                    rank,
                    Footprint {
                        used,
                        read_regions,
                        ..Footprint::default()
                    },
                );
            }
            _ => {}
        }
    }

    fn footprint(&self, value: Value) -> Option<Footprint> {
        let (function, op) = (self.function, self.function.op(value));
        let (operands, Effects { reads, change, .. }) = (op.operands(), op.effects());
        let has_result = function.ty(value) != Type::Opaque;
        let mut footprint = match *op {
            Op::Check(_, condition) | Op::Assume(condition) => {
                return Some(self.of_condition(condition, &operands));
            }
            Op::OneOf(ref ways) => {
                return Some(Footprint {
                    used: ways.iter().flat_map(|&it| self.slice(&[it])).collect(),
                    refines: true,
                    ..Footprint::default()
                });
            }
            Op::Int(_) | Op::Address(_) | Op::Given(_) => return None,
            _ => change.map(|it| self.of_change(it, &operands)).or_else(|| {
                has_result.then(|| Footprint {
                    used: operands[..].into(),
                    ..Footprint::default()
                })
            })?,
        };
        footprint
            .read_regions
            .extend(reads.map(|it| self.aliases.regions.of_pointer(it)));
        footprint.defined.extend(
            (has_result && !matches!(op, Op::Observe(..) | Op::Offset(..))).then_some(value),
        );
        Some(footprint)
    }

    /// An instruction reads what it takes to tell whether a given covers it.
    fn add_givens(&self, value: Value, footprint: &mut Footprint) {
        for (index, (given, _)) in self.function.givens_at(value).enumerate() {
            let own = self
                .function
                .op(value)
                .operands()
                .into_iter()
                .filter(|_| index == 0);
            footprint.used.extend(
                own.chain(self.function.op(given).operands())
                    .flat_map(|it| self.slice(&[it])),
            );
        }
    }

    fn of_change(&self, change: Change, operands: &[Value]) -> Footprint {
        let (regions, function) = (&self.aliases.regions, self.function);
        let is_global = |it| matches!(function.objects[it].storage, Storage::Global(_));
        let (used, region) = match change {
            // Whether a store only raises a global shows in how its value is computed.
            Change::Store(access, _)
                if function.named_object(access.address).is_some_and(is_global) =>
            {
                (self.slice(operands), regions.of_pointer(access.address))
            }
            Change::Store(Access { address, .. }, _)
            | Change::Free {
                pointer: address, ..
            } => (operands.into(), regions.of_pointer(address)),
            Change::Write { address, .. } | Change::Initialize { address, .. } => (
                self.measured(address, operands),
                regions.of_pointer(address),
            ),
            Change::Allocate(allocation) => {
                (self.slice(operands), regions.of_object(allocation.object))
            }
            Change::Begin(object, _) | Change::End(object) => {
                (operands.into(), regions.of_object(object))
            }
            Change::Havoc => (Values::new(), SHARED),
        };
        Footprint {
            used,
            written_regions: [region][..].into(),
            ..Footprint::default()
        }
    }

    /// A condition may ask about the memory behind each of its pointers.
    fn of_condition(&self, condition: Condition, operands: &[Value]) -> Footprint {
        let function = self.function;
        let is_pointer = |it: &Value| function.ty(*it) == Type::Pointer;
        let pointers = operands.iter().copied().filter(is_pointer);
        let read_regions = pointers
            .map(|it| self.aliases.regions.of_pointer(it))
            .collect();
        let plain = Footprint {
            refines: narrows(condition),
            ..Footprint::default()
        };
        match condition {
            Condition::NonZero(pointer) if is_pointer(&pointer) => Footprint {
                used: [function.parts(pointer).0][..].into(),
                ..plain
            },
            Condition::Inside(extent) => {
                let offset = function.parts(extent.address).1;
                let refines = extent.count.is_some()
                    || offset.is_some_and(|it| function.constant(it).is_none());
                Footprint {
                    used: self.measured(extent.address, operands),
                    refines,
                    read_regions,
                    ..plain
                }
            }

            _ => Footprint {
                used: self.slice(operands),
                read_regions,
                ..plain
            },
        }
    }

    /// Sizes and offsets are compared as linear expressions, with the size of their allocation.
    fn measured(&self, pointer: Value, operands: &[Value]) -> Values {
        self.slice(&[operands, self.size_of(pointer).as_slice()].concat())
    }

    fn guard_into(&self, block: Block) -> Option<Guard> {
        let [from] = self.graph.predecessors[block][..] else {
            return None;
        };
        match &self.function.blocks[from].exit {
            Exit::Branch { condition, yes, .. } => Some(Guard::Truth(*condition, *yes == block)),
            Exit::Switch { value, cases, .. } => {
                Some(match cases.iter().find(|case| case.target == block) {
                    Some(case) => Guard::Case(
                        *value,
                        Interval {
                            low: case.low,
                            high: case.high,
                        },
                    ),
                    None => Guard::Default(*value, from),
                })
            }
            _ => None,
        }
    }

    fn add_step(&mut self, action: Action, rank: usize, footprint: Footprint) {
        let function = self.function;
        let parts = footprint
            .used
            .iter()
            .flat_map(|&value| match *function.op(value) {
                Op::Offset(root, offset, _) => [root, offset],
                _ => [value, self.forms.root(value)],
            });
        let mut reads: SmallVec<[Location; 4]> = SmallVec::new();
        for value in
            parts.filter(|&value| !matches!(function.op(value), Op::Int(_) | Op::Address(_)))
        {
            reads.extend([location_of(value), location_of(self.forms.root(value))]);
            reads.extend(self.pack_of(value));
        }
        let mut writes: SmallVec<[Location; 2]> =
            footprint.defined.iter().copied().map(location_of).collect();
        if footprint.refines {
            writes.extend(reads.iter().copied());
        }
        let packs = footprint
            .defined
            .iter()
            .filter(|&&it| self.forms.root(it) == it)
            .filter_map(|&it| self.pack_of(it));
        for location in packs.chain(
            footprint
                .written_regions
                .iter()
                .map(|&region| self.region(region)),
        ) {
            reads.push(location);
            writes.push(location);
        }
        reads.extend(
            footprint
                .read_regions
                .iter()
                .map(|&region| self.region(region)),
        );
        reads.sort_unstable();
        reads.dedup();
        writes.sort_unstable();
        writes.dedup();
        self.steps.push(Step {
            action,
            rank,
            reads,
            writes,
            refines: footprint.refines,
        });
    }

    /// Finds how long each location is live, and lets no step refine one that is not read again.
    fn drop_dead_refinements(&mut self) {
        for (index, step) in self.steps.iter().enumerate() {
            for &location in &step.reads {
                let defined_at = self.value_at(location).map(|value| self.defined_at[value]);
                let loops = self.order.components_around(step.rank);
                let is_inner =
                    |ranks: &Range<usize>| defined_at.is_none_or(|it| !ranks.contains(&it));
                let outermost = self.order.outermost_around(step.rank).filter(is_inner);
                let again = outermost.or_else(|| loops.take_while(is_inner).last());
                let until = again.map_or(index, |ranks| self.steps_of(ranks).end);
                self.live_until[location] = self.live_until[location].max(until);
            }
        }
        for (index, step) in self
            .steps
            .iter_mut()
            .enumerate()
            .filter(|(_, step)| step.refines)
        {
            step.writes
                .retain(|location| self.live_until[*location] > index);
        }
    }
}

/// Whether the runs that meet a condition know more of its operands than others.
pub(crate) fn narrows(condition: Condition) -> bool {
    matches!(
        condition,
        Condition::NonZero(_)
            | Condition::Within(..)
            | Condition::Sum { .. }
            | Condition::Inside(_)
            | Condition::NoOverflow(..)
            | Condition::Shift { .. }
            | Condition::Fits(..)
            | Condition::Index { .. }
            | Condition::Classified(_)
    )
}

/// The first few, which a small function's result may be related to.
pub(crate) fn integer_parameters(function: &Function) -> impl Iterator<Item = Value> {
    const MOST: (usize, usize) = (3, 1_000);
    let is_parameter = |value: &Value| {
        matches!(function.op(*value), Op::Parameter(_)) && function.ty(*value).as_int().is_some()
    };
    function
        .values
        .keys()
        .take(if function.values.len() > MOST.1 {
            0
        } else {
            MOST.1
        })
        .filter(is_parameter)
        .take(MOST.0)
}
