//! A function as a list of steps, each with the locations that it reads and writes.

use std::ops::Range;
use std::sync::Arc;

use ambit_domains::{Interval, Lattice};
use ambit_ir::{Block, Check, Function, Graph, Object, Op, Value, side_table};
use cranelift_entity::{EntityRef, SecondaryMap, entity_impl};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::fact::Fact;
use crate::memory::regions::Regions;
use crate::memory::{Memory, Objects};
use crate::prepare::parts;
use crate::solve::forms::Forms;
use crate::solve::order::Order;
use crate::solve::packs::Packs;
use crate::solve::thresholds::Thresholds;

/// An SSA value, by its own number, or a pack or a region, numbered after the values.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Location(u32);
entity_impl!(Location, "location");

pub(crate) struct Plan<'a> {
    pub function: &'a Function,
    pub graph: Graph,
    pub order: Order,
    pub forms: Forms,
    /// In the order of the blocks.
    pub steps: Vec<Step>,
    /// Checks after which runs go on whether they passed or not.
    pub not_assumed: &'a FxHashSet<Check>,
    pub objects: &'a Objects,
    pub regions: Regions,
    /// The steps that free something.
    pub frees: Vec<usize>,
    /// For each location, the last step that may still lead to a read of it.
    pub live_until: SecondaryMap<Location, usize>,
    /// For each value, the rank of the block that defines it.
    pub defined_at: SecondaryMap<Value, usize>,
    /// For each rank, the index of its first step, and then the number of steps.
    pub(super) first_steps: Vec<usize>,
    /// For each loop's head, the objects that the loop makes.
    pub(super) made: FxHashMap<usize, Vec<Object>>,
    pub(super) run_time_sizes: FxHashMap<Object, Value>,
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

pub(crate) struct Step {
    pub action: Action,
    pub rank: usize,
    pub reads: SmallVec<[Location; 4]>,
    pub writes: SmallVec<[Location; 2]>,
    /// Whether it only narrows what it writes.
    pub refines: bool,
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
            regions: Regions::find(function, &order.blocks),
            graph,
            order,
            forms,
            steps: Vec::with_capacity(function.values.len()),
            frees: Vec::new(),
            live_until: side_table(function.values.len()),
            defined_at: function.per_value(),
            made: FxHashMap::default(),
            run_time_sizes: FxHashMap::default(),
            first_steps: Vec::new(),
        };
        plan.add_steps();
        plan
    }

    /// A table with a place for each location.
    pub fn per_location<T: Clone + Default>(&self) -> SecondaryMap<Location, T> {
        side_table(self.region(self.regions.count).index())
    }

    pub fn region(&self, region: usize) -> Location {
        Location::new(self.function.values.len() + self.packs.count + region)
    }

    pub fn region_at(&self, location: Location) -> Option<usize> {
        location.index().checked_sub(self.region(0).index())
    }

    /// The value that is the size of a pointer's object, where its root says which that is.
    pub fn size_of(&self, pointer: Value) -> Option<Value> {
        match *self.function.op(parts(self.function, pointer).0) {
            Op::Allocate(allocation) => Some(allocation.size),
            Op::Address(object) => self.run_time_sizes.get(&object).copied(),
            _ => None,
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

    /// The guard that a block starts with.
    pub fn guard_at(&self, rank: usize) -> Option<(usize, Guard)> {
        let step = self.steps_of(rank..rank + 1).next()?;
        if let Action::Guard(guard) = self.steps[step].action { Some((step, guard)) } else { None }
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
        self.graph.predecessors[self.order.blocks[rank]].iter().map(|&block| self.order.rank[block])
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

    pub fn widen(&self, location: Location, old: &Fact, new: &Fact, with_thresholds: bool) -> Fact {
        let stops = |value: Value| if with_thresholds { self.thresholds.of(value) } else { &[] };
        match (old, new, self.value_at(location)) {
            (_, _, Some(value)) => old.widen(new, self.function.ty(value), stops(value)),
            (Fact::Relations(old), Fact::Relations(new), _) if !old.includes(new) => {
                Fact::Relations(Arc::new(
                    old.widen_each(new, |variable| stops(Value::from_u32(variable))),
                ))
            }
            (Fact::Memory(old), Fact::Memory(new), _) => Fact::Memory(Arc::new(old.combine(
                new,
                &|ty, old, new| old.widen(new, ty, &[-1, 0]),
                true,
            ))),
            _ => old.clone(),
        }
    }
}

impl Location {
    pub fn of(value: Value) -> Location {
        Location(value.as_u32())
    }
}
