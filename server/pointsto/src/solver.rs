//! Links the constraints of all functions, and closes them.

use ambit_ir::{Constant, Name, ObjectData, Storage, Type};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocators::{self, Allocator, Callee};
use crate::constraints::{
    Bits, Call, Constraints, Kind, LibraryCall, Node, UNBOUNDED, Written, Yields,
};
use crate::objects::{Exposure, Mark, ObjectKind, Objects, Place, Target, Watcher};
use crate::subsets::Set;

/// Past so many steps nothing is known of any pointer. SQLite takes about a tenth.
const MOST_WORK: usize = 2_000_000_000;

pub struct Program<'a> {
    pub parts: Vec<Part<'a>>,
    /// What a part means by the name of a function.
    pub definition: &'a dyn Fn(usize, &Name) -> Definition,
    /// Who else may have a global.
    pub exposure: &'a dyn Fn(&Name) -> Exposure,
    /// Whether runs start in sight, so that no caller can stand in for code that is not followed.
    pub has_entry: bool,
    /// Whether a function without a body touches only what its arguments reach.
    pub is_sealed: bool,
    /// Whether handlers, threads or streams may write memory during any call.
    pub others_write_memory: bool,
    pub poll: &'a dyn Fn(),
}

/// A function, or the initializers of a file.
pub struct Part<'a> {
    pub constraints: &'a Constraints,
    /// Who else may call it.
    pub exposure: Exposure,
    /// Whether a call does what the constraints say, and no more.
    pub is_reliable: bool,
}

#[derive(Clone, Copy)]
pub enum Definition {
    Part(usize),
    Several,
    Missing,
}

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

impl Program<'_> {
    pub(crate) fn callee(&self, part: usize, call: &Call) -> Callee {
        match call.callee.as_ref().map(|it| (self.definition)(part, it)) {
            Ok(Definition::Part(callee)) => Callee::Part(callee),
            Ok(Definition::Missing) if call.library.is_some() => Callee::Library,
            _ => Callee::Unknown,
        }
    }

    /// Whether a call is of a function without a body that can touch nothing.
    pub(crate) fn is_idle(&self, part: usize, call: &Call) -> bool {
        self.is_sealed
            && call.is_bare()
            && call
                .callee
                .as_ref()
                .is_ok_and(|it| matches!((self.definition)(part, it), Definition::Missing))
    }

    /// What becomes of that which a hook or a pool is given.
    fn of_hooks(&self) -> Exposure {
        if self.has_entry {
            Exposure::Lost
        } else {
            Exposure::Shared
        }
    }

    /// To call a function with too few arguments is undefined.
    pub(crate) fn suits(&self, callee: usize, call: &Call) -> bool {
        self.parts[callee]
            .constraints
            .parameters
            .iter()
            .all(|&it| (it as usize) < call.arguments.len())
    }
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

    fn expose_part(&mut self, part: usize, exposure: Exposure) {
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

    fn call(&self, part: usize, index: usize) -> &'a Call {
        &self.program.parts[part].constraints.calls[index]
    }

    fn bind(&mut self, part: usize, index: usize, callee: usize) {
        if !self.bound.insert((part, index, callee)) {
            return;
        }
        if !self.program.parts[callee].is_reliable {
            self.bind_unknown(part, index, Exposure::Astray);
        }
        let (call, named) = (
            self.call(part, index),
            &self.program.parts[callee].constraints.parameters,
        );
        let (sets, interface) = (&self.sets[part], &self.interfaces[callee]);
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

    fn bind_unknown(&mut self, part: usize, index: usize, exposure: Exposure) {
        let call = self.call(part, index);
        for &argument in call.arguments.iter().flatten() {
            self.objects
                .mark(self.sets[part][argument], Mark::Exposed(exposure));
        }
        if let Some(result) = call.result {
            let object = self.allocate(self.sets[part][result]);
            self.objects.expose(object, exposure);
        }
    }

    fn bind_library(&mut self, part: usize, call: &Call, library: &LibraryCall) {
        let (sets, objects) = (&self.sets[part], &mut self.objects);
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

    fn object(&mut self, part: usize, data: &ObjectData) -> usize {
        let has_addresses = || {
            data.initial
                .iter()
                .flat_map(|it| it.iter())
                .any(|it| it.ty == Type::Pointer || it.value == Constant::Unknown)
        };
        let object = match &data.storage {
            Storage::Function(name, _) => {
                let body = match (self.program.definition)(part, name) {
                    Definition::Part(body) => Some(body),
                    Definition::Several | Definition::Missing => None,
                };
                let kind = ObjectKind::Function(name.clone(), body);
                return *self
                    .named
                    .entry((name.clone(), body))
                    .or_insert_with(|| self.objects.add(kind));
            }
            Storage::Global(name) => *self.named.entry((name.clone(), None)).or_insert_with(|| {
                let variable = data
                    .variable()
                    .map(|it| self.objects.layouts.add_member(it, None));
                let (object, exposure) = (
                    self.objects
                        .add(variable.map_or(ObjectKind::Plain, ObjectKind::Variable)),
                    (self.program.exposure)(name),
                );
                self.objects.expose(object, exposure);
                self.shared_globals
                    .extend((exposure != Exposure::Hidden).then_some(object));
                object
            }),
            Storage::Literal if data.read_only && data.record.is_none() && !has_addresses() => {
                *self
                    .strings
                    .get_or_insert_with(|| self.objects.add(ObjectKind::Plain))
            }
            _ => self.objects.add(ObjectKind::Plain),
        };
        // A constant that is only declared here holds what some other file says.
        self.objects.all[object].is_read_only |= data.read_only && data.initial.is_some();
        if let Some(record) = &data.record {
            let is_array = data.size.is_none_or(|it| 8 * it > record.bits);
            let view = Mark::View(
                self.objects.layouts.add_record(record),
                if is_array {
                    Place::Element
                } else {
                    Place::Start
                },
            );
            self.objects.apply(
                view,
                Target {
                    object,
                    is_moved: false,
                },
            );
        }
        if has_addresses() && self.initialized.insert(object) {
            self.initialize(part, object, data);
        }
        object
    }

    fn initialize(&mut self, part: usize, object: usize, data: &ObjectData) {
        for initial in data.initial.iter().flat_map(|it| it.iter()) {
            let target = match initial.value {
                Constant::Address(ref target, offset) => {
                    Some((self.object(part, target), target, offset))
                }
                Constant::Int(0) => continue,
                _ if initial.ty == Type::Pointer || initial.ty == Type::Opaque => None,
                _ => continue,
            };
            let member = data
                .record
                .as_ref()
                .and_then(|it| it.member_at(initial.bit_offset, initial.bits, true));
            let holder = match member {
                Some(member) => self.objects.held_by(self.objects.layouts.number(member)),
                None => {
                    self.objects.apply(
                        Mark::Pointers(UNBOUNDED),
                        Target {
                            object,
                            is_moved: false,
                        },
                    );
                    self.objects.contents(object)
                }
            };
            match target {
                Some((object, data, offset)) => {
                    let is_element = data
                        .record
                        .as_ref()
                        .is_some_and(|it| (8 * offset).checked_rem(it.bits.into()) == Some(0));
                    self.objects.sets.insert(
                        holder,
                        Target {
                            object,
                            is_moved: offset != 0 && !is_element,
                        }
                        .element(),
                    )
                }
                None => {
                    self.objects.point_astray(holder);
                    self.objects.sets.flow(self.untracked, holder);
                }
            }
        }
    }
}
