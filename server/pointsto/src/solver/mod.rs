//! Links the constraints of all functions, and closes them.

mod calls;
mod declared;

use ambit_ir::Name;
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocators::{self, Allocator, Callee};
use crate::constraints::{Bits, Call, Constraints, Kind, Node, Written};
use crate::objects::{Exposure, Mark, ObjectKind, Objects, Place, Target, Watcher};
use crate::program::{Definition, Part, Program};
use crate::subsets::Set;

/// Past so many steps nothing is known of any pointer. SQLite takes about a tenth.
const MOST_WORK: usize = 2_000_000_000;

pub(crate) struct Solver<'a> {
    pub program: &'a Program<'a>,
    pub objects: Objects,
    /// For each part, the set of each of its nodes.
    pub sets: Vec<Vec<Set>>,
    /// For each part, who else may call it.
    pub exposures: Vec<Exposure>,
    /// The globals that other files may name.
    pub shared_globals: Vec<usize>,
    pub astray: FixedBitSet,
    interfaces: Vec<Interface>,
    allocators: Vec<Allocator>,
    untracked: Set,
    /// A function with a body is known by its part too.
    named: FxHashMap<(Name, Option<usize>), usize>,
    initialized: FxHashSet<usize>,

    strings: Option<usize>,
    /// The object that a call returns where it allocates, by the set of its result.
    allocated: FxHashMap<Set, usize>,
    /// The calls, each with a part, that have been connected.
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
        (0..all.len()).for_each(|it| solver.add_rules(it));
        solver.close()?;
        solver.astray = solver.objects.finish();
        Some(solver)
    }

    fn close(&mut self) -> Option<()> {
        loop {
            while let Some((new, watchers)) = self.objects.sets.step() {
                (self.program.poll)();
                self.objects.sets.work += 4 * watchers.len() * new.count_ones(..);
                (self.objects.sets.work < MOST_WORK).then_some(())?;
                for watcher in watchers {
                    new.ones()
                        .for_each(|it| self.notify(watcher, Target::of(it)));
                }
            }
            let is_settled = self.objects.layouts.overlaid.is_empty();
            let changed = self.objects.settle();
            if is_settled && changed.is_empty() {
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
            Watcher::Call(part, index) => match objects.all[target.object].kind {
                ObjectKind::Function(_, Some(callee))
                    if !self
                        .program
                        .suits(callee, &self.program.parts[part].constraints.calls[index]) =>
                {
                    self.expose_part(callee, Exposure::Lost)
                }
                ObjectKind::Function(_, Some(callee)) => self.bind(part, index, callee),
                // It may be one of the library that hands its argument back.
                ObjectKind::Function(..) => self.bind_unknown(part, index, Exposure::Astray),
                _ => self.bind_unknown(part, index, self.program.of_hooks()),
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
        }
    }

    fn add_nodes(&mut self, part: usize) {
        let constraints = self.program.parts[part].constraints;
        let of_objects = constraints.nodes.iter().filter_map(|it| match it {
            Node::Object(data) => data.record.as_ref(),
            _ => None,
        });
        for record in constraints.views.iter().map(|it| &it.1).chain(of_objects) {
            self.objects.layouts.add_record(record);
        }
        let (mut sets, mut interface) = (Vec::<Set>::new(), Interface::default());
        for node in &constraints.nodes {
            let set = match *node {
                Node::Untracked => self.untracked,
                Node::HeldBy(member) => self.objects.held_by(self.objects.layouts.number(member)),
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
                Node::Untracked | Node::HeldBy(_) | Node::Merge | Node::Returned => {}
            }
            sets.push(set);
        }
        self.sets.push(sets);
        self.interfaces.push(interface);
    }

    fn add_rules(&mut self, part: usize) {
        let Part {
            constraints,
            exposure,
            ..
        } = self.program.parts[part];
        let (sets, objects) = (&self.sets[part], &mut self.objects);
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
                    .watch(self.sets[part][pointer], Watcher::Call(part, index)),
                (Callee::Part(callee), ..) => self.bind(part, index, callee),
                (Callee::Library, _, Some(library)) => self.bind_library(part, call, library),
                _ => self.bind_unknown(part, index, Exposure::Lost),
            }
        }
        self.expose_part(part, exposure);
    }
}
