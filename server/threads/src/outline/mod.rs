//! Reduces each function to its accesses, calls and synchronization, and to the ways in which it moves pointers.

mod calls;
mod events;
mod freshness;
mod instructions;
mod rounds;
mod shape;

use std::sync::Arc;

use ambit_ir::{
    Block, Constant, Name, ObjectData, Record, RecordId, Shape as FieldShape, Storage, Value,
};
use cranelift_entity::SecondaryMap;
pub use events::Kind;
pub(crate) use events::{Access, Action, Count, Event, Flow, Own, Start, lines};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
pub(crate) use shape::Shape;

use crate::program::{PartId, Program, Role};
use crate::targets::{Described, Identity, ObjectId};
use crate::terms::{Term, TermId, Terms};

pub(crate) struct Outline<'a> {
    pub shape: Shape<'a>,
    pub terms: SecondaryMap<Value, TermId>,
    pub events: SecondaryMap<Block, Vec<Event>>,
    pub flows: Vec<Flow>,
    /// Whether anything but an observation uses each value.
    pub is_used: SecondaryMap<Value, bool>,
    pub parameters: usize,
    /// Whether it allocates, frees, or sets up a lock, and so may have an object to itself.
    pub manages_lifetime: bool,
    /// The calls that allocate, and those of the library that keep none of their arguments but in their result.
    allocations: Vec<Value>,
    borrowers: FxHashSet<Value>,
    /// The calls that borrow an allocation which no other code has been given yet, with the argument's position.
    pub fresh_arguments: FxHashSet<(Value, usize)>,
}

pub(crate) struct Outlines<'a> {
    pub program: &'a Program<'a>,
    pub all: Vec<Option<Outline<'a>>>,
    pub terms: Terms,
    pub objects: IndexMap<Identity, Described, FxBuildHasher>,
    pub definitions: FxHashMap<&'a Name, Vec<PartId>>,
    pub records: FxHashMap<RecordId, Arc<Record>>,
    /// What initializers do.
    pub flows: Vec<Flow>,
    pub starts: Vec<Start>,
    /// Each semaphore that is set up, and its count.
    pub semaphores: Vec<(PartId, TermId, Option<i128>)>,
    /// The numbers of the interrupts that have a bit in a mask.
    pub numbers: Vec<i64>,
    /// The functions whose bodies calls do not go to, since a model stands for them.
    pub replaced: Vec<PartId>,
    pub may_have_recursive_locks: bool,
    /// The calls that end their thread.
    pub exits: Vec<(PartId, ambit_ir::Value)>,

    /// Whether it takes turns by something that the analysis of values does not know as such.
    pub has_foreign_locks: bool,
}

impl Outline<'_> {
    pub fn all_events(&self) -> impl Iterator<Item = (Block, &Event)> {
        self.shape
            .order
            .blocks
            .iter()
            .flat_map(|&block| self.events[block].iter().map(move |it| (block, it)))
    }
}

impl<'a> Outlines<'a> {
    pub fn of(program: &'a Program<'a>) -> Outlines<'a> {
        let number = |role: Role| {
            if let Role::Handler(it) = role {
                it.number
            } else {
                None
            }
        };
        let mut outlines = Outlines {
            program,
            all: Vec::new(),
            terms: Terms::new(),
            objects: IndexMap::default(),
            definitions: FxHashMap::default(),
            records: FxHashMap::default(),
            flows: Vec::new(),
            starts: Vec::new(),
            semaphores: Vec::new(),
            numbers: program
                .parts
                .iter()
                .filter_map(|it| number(it.role))
                .collect(),
            replaced: Vec::new(),
            may_have_recursive_locks: false,
            exits: Vec::new(),

            has_foreign_locks: false,
        };
        for (index, part) in program.parts.iter().enumerate() {
            outlines
                .definitions
                .entry(&part.name)
                .or_default()
                .push(index);
        }
        for data in &program.initialized {
            outlines.static_address(data);
        }
        for (index, part) in program.parts.iter().enumerate() {
            (program.poll)();
            let outline = part.body.map(|(function, marks)| {
                instructions::outline(&mut outlines, index, function, marks)
            });
            outlines.all.push(outline);
        }
        freshness::mark(&mut outlines);
        outlines
    }

    pub fn each(&self) -> impl Iterator<Item = (PartId, &Outline<'a>)> {
        self.all
            .iter()
            .enumerate()
            .filter_map(|(part, it)| Some((part, it.as_ref()?)))
    }

    pub fn identity(&self, object: ObjectId) -> &Identity {
        self.objects
            .get_index(object)
            .expect("an object of this program")
            .0
    }

    /// The definitions of an object that is a function.
    pub fn bodies(&self, object: ObjectId) -> &[PartId] {
        match self.identity(object) {
            Identity::Function(name) => self.definitions.get(name).map_or(&[], |it| it),
            _ => &[],
        }
    }

    /// The bit of the interrupt with a number.
    pub fn line(&self, number: i64) -> Option<u64> {
        1u64.checked_shl(
            lines::FIRST_NUMBERED + self.numbers.iter().position(|&it| it == number)? as u32,
        )
    }

    fn address(&mut self, identity: Identity) -> TermId {
        let entry = self.objects.entry(identity);
        let object = entry.index();
        entry.or_default();
        self.terms.add(Term::Address(object))
    }

    fn note_record(&mut self, record: &Arc<Record>) {
        if self.records.insert(record.id, Arc::clone(record)).is_none() {
            for field in &record.fields {
                if let FieldShape::Record(inner) = &field.shape {
                    self.note_record(inner);
                }
            }
        }
    }

    fn static_address(&mut self, data: &ObjectData) -> TermId {
        let points = || {
            data.initial
                .iter()
                .flat_map(|it| it.iter())
                .any(|it| matches!(it.value, Constant::Address(..) | Constant::Unknown))
        };
        let identity = match &data.storage {
            Storage::Function(name, _) => Identity::Function(name.clone()),
            Storage::Global(name) if is_librarys(name) => return TermId::NUMBER,
            Storage::Global(name) => Identity::Global(name.clone()),
            _ if data.read_only && !points() => return TermId::NUMBER,
            _ => Identity::Literal(self.objects.len()),
        };
        let is_new = !self.objects.contains_key(&identity);
        let address = self.address(identity.clone());
        if !is_new {
            return address;
        }
        let (initial, is_exposed) = match &data.storage {
            Storage::Function(..) => (None, false),
            Storage::Global(name) => {
                let initial = (self.program.initializer)(name).or_else(|| data.initial.clone());
                let is_exposed = initial.is_none() || (self.program.is_exposed)(name);
                (initial, is_exposed)
            }
            // A literal has no name, so each mention of it counts as another object.
            _ => (data.initial.clone(), !data.read_only),
        };
        self.flows
            .extend(is_exposed.then_some(Flow::Escape(address)));
        let mut is_preset = false;
        for scalar in initial.iter().flat_map(|it| it.iter()) {
            let value = match &scalar.value {
                Constant::Address(target, offset) => {
                    let start = self.static_address(target);
                    self.terms.add(Term::Plus(start, *offset as i64))
                }
                Constant::Unknown => TermId::ANYWHERE,
                other => {
                    is_preset |= *other != Constant::Int(0);
                    continue;
                }
            };
            let address = self
                .terms
                .add(Term::Plus(address, (scalar.bit_offset / 8) as i64));
            self.flows.push(Flow::Store {
                address,
                bytes: Some((scalar.bits / 8) as i64),
                value,
            });
        }
        data.record.iter().for_each(|it| self.note_record(it));
        let is_read_only = data.read_only || matches!(identity, Identity::Function(_));
        self.objects[&identity] = Described {
            size: data.size,
            record: data.record.clone(),
            is_read_only,
            is_thread_local: false,
            is_preset,
            initial,
        };
        address
    }
}

/// The library sees to it that threads can use these.
fn is_librarys(name: &Name) -> bool {
    name.linkage == ambit_ir::Linkage::External
        && matches!(
            &*name.text,
            "errno" | "stdin" | "stdout" | "stderr" | "__stdinp" | "__stdoutp" | "__stderrp"
        )
}
