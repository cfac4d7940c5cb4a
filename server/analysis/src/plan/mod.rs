//! A function as a list of steps, each of which reads and writes a few *locations*: SSA values, packs
//! of related values, and regions of memory. They are numbered in that order.

mod forms;
mod packs;
mod steps;
mod thresholds;

use std::ops::Range;
use std::sync::Arc;

use ambit_domains::{Interval, Lattice};
use ambit_fixpoint::{Combination, Location, Step};
use ambit_ir::{Block, Check, Function, Graph, Object, Op, Order, Value, side_table};
use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::alias::{Aliases, Objects};
use crate::state::{Fact, Memory};
pub(crate) use forms::{Form, Forms};
use packs::Packs;
pub(crate) use steps::{integer_parameters, narrows};
use thresholds::Thresholds;

pub(crate) struct Plan<'a> {
    pub function: &'a Function,
    pub graph: Graph,
    pub order: Order,
    pub forms: Forms,
    /// In the order of the blocks.
    pub steps: Vec<Step<Action>>,
    /// Checks after which runs go on whether they passed or not.
    pub not_assumed: &'a FxHashSet<Check>,
    pub objects: &'a Objects,
    pub aliases: Aliases<'a>,
    /// The step at which each assertion has held.
    pub passed: FxHashMap<Check, usize>,
    /// The steps that free something.
    pub frees: Vec<usize>,
    /// For each location, the last step that may still lead to a read of it.
    pub live_until: SecondaryMap<Location, usize>,
    /// For each value, the rank of the block that defines it.
    pub defined_at: SecondaryMap<Value, usize>,
    /// For each rank, the index of its first step, and then the number of steps.
    first_steps: Vec<usize>,
    /// For each loop's head, the objects that the loop makes.
    made: FxHashMap<usize, Vec<Object>>,
    run_time_sizes: FxHashMap<Object, Value>,
    allocations: FxHashMap<Object, Value>,
    copied: &'a FxHashSet<Block>,
    case_ends: &'a FxHashSet<Block>,
    packs: Packs,
    thresholds: Thresholds,
}

pub(crate) struct Input<'a> {
    pub objects: &'a Objects,
    pub not_assumed: &'a FxHashSet<Check>,
    /// The blocks that come from copies of callees.
    pub copied: &'a FxHashSet<Block>,
    /// The blocks at which the cases of a callee's summary meet.
    pub case_ends: &'a FxHashSet<Block>,
    pub relations: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Action {
    Start,
    Instruction(Value),
    /// What the branch into a block says.
    Guard(Guard),
    /// A block's jump gives the phis of its target their values.
    Jump(Block),
    Return(Option<Value>),
}

#[derive(Clone, Copy)]
pub(crate) enum Guard {
    Truth(Value, bool),
    Case(Value, Interval),
    /// None of the cases of the switch that ends the block.
    Default(Value, Block),
}

impl Guard {
    pub fn tested(self) -> Value {
        let (Guard::Truth(value, _) | Guard::Case(value, _) | Guard::Default(value, _)) = self;
        value
    }
}

impl<'a> Plan<'a> {
    pub fn new(function: &'a Function, input: Input<'a>) -> Plan<'a> {
        let (graph, order) = (Graph::of(function), Order::of(function));
        let forms = Forms::find(function, &graph.preorder);
        let mut plan = Plan {
            function,
            objects: input.objects,
            not_assumed: input.not_assumed,
            copied: input.copied,
            case_ends: input.case_ends,
            packs: if input.relations {
                Packs::find(function, &order, &forms)
            } else {
                Packs::default()
            },
            thresholds: Thresholds::find(function, &order),
            aliases: Aliases::new(function, input.objects, &order.blocks),
            passed: FxHashMap::default(),
            graph,
            order,
            forms,
            steps: Vec::with_capacity(function.values.len()),
            frees: Vec::new(),
            live_until: side_table(function.values.len()),
            defined_at: function.per_value(),
            made: FxHashMap::default(),
            run_time_sizes: FxHashMap::default(),
            allocations: FxHashMap::default(),
            first_steps: Vec::new(),
        };
        plan.add_steps();
        plan
    }

    pub fn region(&self, region: usize) -> Location {
        Location::new(self.function.values.len() + self.packs.count + region)
    }

    pub fn region_at(&self, location: Location) -> Option<usize> {
        location.index().checked_sub(self.region(0).index())
    }

    /// The value that is the size of a pointer's object, where its root says which that is.
    pub fn size_of(&self, pointer: Value) -> Option<Value> {
        match *self.function.op(self.function.parts(pointer).0) {
            Op::Allocate(allocation) => Some(allocation.size),
            Op::Address(object) => self.run_time_sizes.get(&object).copied(),
            _ => None,
        }
    }

    /// Whether, at a step, the newest instance of an allocation was made after a pointer was, so that
    /// the pointer cannot lead to it.
    pub fn is_younger(&self, object: Object, pointer: Value, step: usize) -> bool {
        let (Some(&made), Some(here)) = (self.allocations.get(&object), self.instruction_at(step))
        else {
            return false;
        };
        self.comes_before(self.function.parts(pointer).0, made) && self.comes_before(made, here)
    }

    /// Whether every run to one value's definition has passed another's.
    pub fn comes_before(&self, earlier: Value, later: Value) -> bool {
        let [a, b] = [earlier, later].map(|it| self.order.blocks[self.defined_at[it]]);
        let position = |value: Value| {
            self.function.blocks[a]
                .body
                .iter()
                .position(|&it| it == value)
        };
        if a == b {
            position(earlier) < position(later)
        } else {
            self.graph.dominates(a, b)
        }
    }

    /// Whether a block is where branches of a copied callee meet.
    pub fn is_in_callee(&self, rank: usize) -> bool {
        self.ends_cases(rank)
            || (self.copied.contains(&self.order.blocks[rank])
                && self.order.component(rank).is_none())
    }

    pub fn ends_cases(&self, rank: usize) -> bool {
        self.case_ends.contains(&self.order.blocks[rank])
    }

    pub fn instruction_at(&self, step: usize) -> Option<Value> {
        if let Action::Instruction(value) = self.steps[step].action {
            Some(value)
        } else {
            None
        }
    }

    /// The guard that a block starts with.
    pub fn guard_at(&self, rank: usize) -> Option<(usize, Guard)> {
        let step = self.steps_of(rank..rank + 1).next()?;
        if let Action::Guard(guard) = self.steps[step].action {
            Some((step, guard))
        } else {
            None
        }
    }

    /// The steps of a run of blocks.
    pub fn steps_of(&self, ranks: Range<usize>) -> Range<usize> {
        self.first_steps[ranks.start]..self.first_steps[ranks.end]
    }

    /// The steps of a block after its guard.
    pub fn body_of(&self, rank: usize) -> Range<usize> {
        let steps = self.steps_of(rank..rank + 1);
        steps.start + usize::from(self.guard_at(rank).is_some())..steps.end
    }

    pub fn predecessors(&self, rank: usize) -> impl Iterator<Item = usize> {
        self.graph.predecessors[self.order.blocks[rank]]
            .iter()
            .map(|&block| self.order.rank[block])
    }

    /// The pack that holds a value's root.
    pub fn pack_of(&self, value: Value) -> Option<Location> {
        self.packs
            .of(self.forms.root(value))
            .map(|pack| Location::new(self.function.values.len() + pack))
    }

    pub fn value_at(&self, location: Location) -> Option<Value> {
        (location.index() < self.function.values.len()).then(|| Value::new(location.index()))
    }

    /// The fact that holds at a location before anything is known.
    pub fn top(&self, location: Location) -> Fact {
        match self.value_at(location) {
            Some(value) => Fact::any(self.function.ty(value)),
            None if self.region_at(location).is_some() => {
                Fact::Memory(Arc::new(Memory::forgotten()))
            }
            None => Fact::Relations(Arc::default()),
        }
    }

    pub fn combine(&self, location: Location, old: &Fact, new: &Fact, how: Combination) -> Fact {
        let stops = |value: Value| match how {
            Combination::Widen {
                with_thresholds: true,
            } => self.thresholds.of(value),
            _ => &[],
        };
        match (how, old, new, self.value_at(location)) {
            (Combination::Replace, ..) => new.clone(),
            (Combination::Join, ..) => old.join(new),
            (Combination::ForgetRisen, ..) if old.includes(new) => old.clone(),
            // No pointer stands for all others, since some objects are out of a foreign one's reach.
            (Combination::Forget | Combination::ForgetRisen, ..)
                if !matches!(new, Fact::Pointer(_)) =>
            {
                self.top(location)
            }
            (.., Some(value)) => old.widen_as(self.function.ty(value), new, stops(value)),
            (_, Fact::Relations(old), Fact::Relations(new), _) if !old.includes(new) => {
                Fact::Relations(Arc::new(
                    old.widen_each(new, |it| stops(Value::from_u32(it))),
                ))
            }
            _ => old.widen(new, &[]),
        }
    }
}

pub(crate) fn location_of(value: Value) -> Location {
    Location::from_u32(value.as_u32())
}
