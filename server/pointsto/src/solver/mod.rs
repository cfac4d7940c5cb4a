//! Links the constraints of all functions, and closes them.

mod calls;
mod declared;
mod instances;

use ambit_ir::Name;
use fixedbitset::FixedBitSet;
use instances::Instance;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocators::{self, Allocator, Callee};
use crate::constraints::{Bits, Call, Constraints, Kind, Node, Written};
use crate::containers::Containers;
use crate::objects::{Exposure, Mark, ObjectKind, Objects, Place, Target, Watcher};
use crate::program::{Definition, Program};
use crate::subsets::Set;

/// Past so many steps nothing is known of any pointer. SQLite takes about a tenth.
const MOST_WORK: usize = 2_000_000_000;
/// Nor where the sets take more bits. SQLite takes a tenth of these too.
const MOST_BITS: usize = 1 << 31;
/// A program that takes more is not solved again for its containers, since an edit of a pointer waits for
/// that. Lua takes twice as many, and zlib a fortieth.
const MOST_WORK_TO_REPEAT: usize = 2_000_000;
/// The second solution is given up after so many steps.
const MOST_WORK_ON_CONTAINERS: usize = 8_000_000;

pub(crate) struct Solver<'a> {
    pub program: &'a Program<'a>,
    pub objects: Objects,
    /// For each instance, the set of each of its nodes. In the end, those of a part stand for all its instances.
    pub sets: Vec<Vec<Set>>,
    /// For each part, who else may call it.
    pub exposures: Vec<Exposure>,
    /// The globals that other files may name.
    pub shared_globals: Vec<usize>,
    pub astray: FixedBitSet,
    containers: Containers,
    /// Each part is its own first instance, with the same index. The copies follow.
    instances: Vec<Instance>,
    /// How many more nodes the copies may have.
    spare_nodes: usize,
    interfaces: Vec<Interface>,
    allocators: Vec<Allocator>,
    untracked: Set,
    /// A function with a body is known by its part too.
    named: FxHashMap<(Name, Option<usize>), usize>,
    initialized: FxHashSet<usize>,

    strings: Option<usize>,
    /// The object that a call returns where it allocates, by the set of its result.
    allocated: FxHashMap<Set, usize>,
    /// The calls of each instance, each with a part, that have been connected.
    bound: FxHashSet<(usize, usize, usize)>,
}

#[derive(Default)]
struct Interface {
    parameters: Vec<(u32, Set)>,
    result: Option<Set>,
}

impl<'a> Solver<'a> {
    /// `None` where that takes too long.
    pub fn run(program: &'a Program<'a>) -> Option<Solver<'a>> {
        let plain = Solver::solve(program, Containers::default(), MOST_WORK)?;

        let finer = (plain.objects.sets.work < MOST_WORK_TO_REPEAT)
            .then(|| Containers::find(program, &plain.objects, &plain.allocators))
            .flatten()
            .and_then(|it| Solver::solve(program, it, MOST_WORK_ON_CONTAINERS));
        // More objects bring the limits on mod sets nearer, so they must have been of use.
        let finer = finer.filter(|it| it.overlaps() < plain.overlaps());
        Some(finer.unwrap_or(plain))
    }

    /// How many pairs of leaves may share memory.
    fn overlaps(&self) -> usize {
        let aliases = self.objects.layouts.aliases.iter();
        aliases.map(|it| it.count_ones(..)).sum()
    }

    fn solve(
        program: &'a Program<'a>,
        containers: Containers,
        most_work: usize,
    ) -> Option<Solver<'a>> {
        let all: Vec<&Constraints> = program.parts.iter().map(|it| it.constraints).collect();
        let mut objects = Objects::new();
        let untracked = objects.sets.add_set();
        objects.mark(untracked, Mark::Exposed(Exposure::Astray));
        let of_reliable = |part, call: &Call| match program.callee(part, call) {
            Callee::Part(callee) if !program.parts[callee].is_reliable => Callee::Unknown,
            callee => callee,
        };
        let mut solver = Solver {
            program,
            objects,
            sets: Vec::new(),
            exposures: vec![Exposure::Hidden; all.len()],
            shared_globals: Vec::new(),
            astray: FixedBitSet::new(),
            containers,
            instances: (0..all.len()).map(Instance::first).collect(),
            spare_nodes: instances::MOST_COPIED_NODES,
            interfaces: Vec::new(),
            allocators: allocators::find(&all, &of_reliable),
            untracked,
            named: FxHashMap::default(),
            initialized: FxHashSet::default(),

            strings: None,
            allocated: FxHashMap::default(),
            bound: FxHashSet::default(),
        };
        (0..all.len()).for_each(|it| solver.add_nodes(it));
        for (index, part) in program.parts.iter().enumerate() {
            solver.add_rules(index);
            solver.expose_part(index, part.exposure);
        }
        solver.close(most_work)?;
        solver.join_instances();
        solver.objects.join_slots();
        solver.astray = solver.objects.finish();
        Some(solver)
    }

    fn close(&mut self, most_work: usize) -> Option<()> {
        loop {
            while let Some((new, watchers)) = self.objects.sets.step() {
                (self.program.poll)();
                self.objects.sets.work += 4 * watchers.len() * new.count_ones(..);
                (self.objects.sets.work < most_work && self.objects.sets.size < MOST_BITS)
                    .then_some(())?;
                for watcher in watchers {
                    new.ones()
                        .for_each(|it| self.notify(watcher, Target::of(it)));
                }
            }
            let is_settled = self.objects.layouts.overlaid.is_empty();
            let changed = self.objects.settle();
            if is_settled && changed.is_empty() && !self.objects.share_slots() {
                return Some(());
            }
            for object in changed {
                if let ObjectKind::Function(_, Some(part)) = self.objects.all[object].kind {
                    self.expose_part(part, self.objects.all[object].exposure);
                }
            }
        }
    }

    fn notify(&mut self, watcher: Watcher, target: Target) {
        let objects = &mut self.objects;
        let is_function = matches!(objects.all[target.object].kind, ObjectKind::Function(..));
        match watcher {
            Watcher::Mark(mark @ Mark::Exposed(_)) => objects.apply(mark, target),
            Watcher::Move(to) => objects.sets.insert(
                to,
                Target {
                    is_moved: true,
                    ..target
                }
                .element(),
            ),
            Watcher::Call(instance, index) => match self.objects.all[target.object].kind {
                ObjectKind::Function(_, Some(callee))
                    if !self.program.suits(callee, self.call(instance, index)) =>
                {
                    self.expose_part(callee, Exposure::Lost)
                }
                ObjectKind::Function(_, Some(callee)) => self.bind(instance, index, callee),
                // It may be one of the library that hands its argument back.
                ObjectKind::Function(..) => self.bind_unknown(instance, index, Exposure::Astray),
                _ => self.bind_unknown(instance, index, self.program.of_hooks()),
            },
            _ if is_function => {}
            Watcher::Mark(mark) => objects.apply(mark, target),
            Watcher::Load(to) => {
                let contents = objects.contents(target.object);
                objects.sets.flow(contents, to);
            }
            Watcher::Store(from) => {
                let contents = objects.contents(target.object);
                objects.sets.flow(from, contents);
            }
            Watcher::LoadSlot(leaf, to) => {
                let slot = objects.slot(target.object, leaf);
                objects.sets.flow(slot, to);
            }
            Watcher::StoreSlot(leaf, from) => {
                let slot = objects.slot(target.object, leaf);
                objects.sets.flow(from, slot);
            }
        }
    }

    fn add_nodes(&mut self, part: usize) {
        let constraints = self.program.parts[part].constraints;
        let of_objects = constraints.nodes.iter().filter_map(|it| match it {
            Node::Object(data) => data.record.as_ref(),
            _ => None,
        });
        for record in constraints.views.iter().map(|it| &it.1).chain(of_objects) {
            let record = self.objects.layouts.add_record(record);
            // What is not followed may be the copy of a volatile record, which names no source.
            if constraints.does_anything || !self.program.parts[part].is_reliable {
                let Objects {
                    collapsed, layouts, ..
                } = &mut self.objects;
                collapsed.union_with(&layouts.records[record].leaves);
            }
        }
        let (mut sets, mut interface) = (Vec::<Set>::new(), Interface::default());
        for node in &constraints.nodes {
            let set = match *node {
                Node::Untracked => self.untracked,
                Node::ReadFrom(member, holder) => {
                    self.accessed(member, holder.map(|it| sets[it]), Watcher::LoadSlot)
                }
                Node::StoredIn(member, holder) => {
                    self.accessed(member, holder.map(|it| sets[it]), Watcher::StoreSlot)
                }
                _ => self.objects.sets.add_set(),
            };
            match *node {
                Node::Parameter(index) => interface.parameters.push((index, set)),
                Node::Result => interface.result = Some(set),
                Node::Unseen => self.objects.point_to_unseen(set, 0),
                Node::Astray => self.objects.point_astray(set),
                Node::Object(ref data) => {
                    let object = self.object(part, data);
                    self.objects.point(set, object);
                }
                Node::AddressOf(member) => {
                    let object = self.objects.member(self.objects.layouts.number(member));
                    self.objects.point(set, object);
                }
                Node::Moved(from) => self.objects.sets.watch(sets[from], Watcher::Move(set)),
                Node::Loaded(from) => self.objects.sets.watch(sets[from], Watcher::Load(set)),
                Node::Untracked
                | Node::ReadFrom(..)
                | Node::StoredIn(..)
                | Node::Merge
                | Node::Returned => {}
            }
            sets.push(set);
        }
        self.sets.push(sets);
        self.interfaces.push(interface);
    }

    fn add_rules(&mut self, instance: usize) {
        let part = self.instances[instance].part;
        let constraints = self.program.parts[part].constraints;
        self.add_copies(instance);
        let (sets, objects) = (&self.sets[instance], &mut self.objects);
        constraints
            .flows
            .iter()
            .for_each(|it| objects.sets.flow(sets[it.0], sets[it.1]));
        constraints
            .stores
            .iter()
            .for_each(|it| objects.sets.watch(sets[it.0], Watcher::Store(sets[it.1])));
        for (pointer, record, is_array) in &constraints.views {
            let place = if *is_array {
                Place::Element
            } else {
                Place::Start
            };
            objects.mark(
                sets[*pointer],
                Mark::View(objects.layouts.record_number(record), place),
            );
        }
        let written = constraints.writes.iter().filter_map(|it| match &it.what {
            Written::Bits(bits) => Some(bits),
            _ => None,
        });
        for &Bits {
            address,
            count,
            kind,
        } in constraints.reads.iter().chain(written)
        {
            match kind {
                Kind::Pointer => objects.mark(sets[address], Mark::Pointers(count)),
                Kind::Number | Kind::Bytes => objects.mark(sets[address], Mark::Numbers(count)),
                Kind::Filler => {}
            }
        }
        for name in &constraints.hidden {
            match (self.program.definition)(part, name) {
                Definition::Part(function) => self.expose_part(function, Exposure::Astray),
                _ => self
                    .named
                    .get(&(name.clone(), None))
                    .into_iter()
                    .for_each(|&it| self.objects.expose(it, Exposure::Astray)),
            }
        }
        for (index, call) in constraints.calls.iter().enumerate() {
            match (self.program.callee(part, call), &call.callee, &call.library) {
                (_, &Err(pointer), _) => self
                    .objects
                    .sets
                    .watch(self.sets[instance][pointer], Watcher::Call(instance, index)),
                (Callee::Part(callee), ..) => self.bind(instance, index, callee),
                (Callee::Library, _, Some(library)) => self.bind_library(instance, call, library),
                _ => self.bind_unknown(instance, index, Exposure::Lost),
            }
        }
    }
}
