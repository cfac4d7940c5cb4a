//! Which memory each instruction reads and writes, by the names that the source gives it.

use ambit_ir::{
    Block, Exit, Function, Member, Name, Object, Op, Record, Shape, Storage, Type, Value, Viewed,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::nodes::{Location, Node, Owner, Port, RESULT, Scope, Shared};
use crate::control::closure;
use crate::program::{Body, Program};

pub(super) struct Access {
    pub node: Node,
    /// Its block and its place there. `None` where it holds at all times.
    pub at: Option<(Block, usize)>,
    pub is_write: bool,
    pub location: Location,
    /// The variable that it is surely in.
    pub owner: Option<Owner>,
    /// A base, an offset from that and a number of bits, for a load or a store at a fixed place.
    pub exact: Option<(Base, i128, u32)>,
    /// Whether it is in a local whose address goes nowhere.
    pub is_private: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Base {
    Object(Object),
    Pointer(Value),
}

impl Access {
    /// What ties it to other functions. A write through a pointer may be to any variable, and one to a variable is
    /// seen by that name and by all pointers.
    pub fn shared(&self) -> Vec<Shared> {
        let scopes = match (&self.owner, self.is_write) {
            _ if self.is_private
                || matches!(
                    self.location,
                    Location::Local(_) | Location::Parameter(_) | Location::Behind(_)
                ) =>
            {
                vec![]
            }
            (Some(owner), true) => vec![Scope::Of(owner.clone()), Scope::Named],
            (None, true) => vec![Scope::Unnamed],
            (Some(owner), false) => vec![Scope::Of(owner.clone()), Scope::Unnamed],
            (None, false) => vec![Scope::Named, Scope::Unnamed],
        };
        scopes
            .into_iter()
            .map(|it| (self.location.clone(), it))
            .collect()
    }

    pub fn may_overlap(&self, other: &Access) -> bool {
        let is_same_object = match (&self.owner, &other.owner) {
            (Some(a), Some(b)) => a == b,
            _ => !self.is_private && !other.is_private,
        };
        let is_apart = |a: (Base, i128, u32), b: (Base, i128, u32)| {
            a.0 == b.0 && 8 * a.1 + i128::from(a.2) <= 8 * b.1
        };
        is_same_object
            && !self
                .exact
                .zip(other.exact)
                .is_some_and(|(a, b)| is_apart(a, b) || is_apart(b, a))
    }
}

struct Collector<'a> {
    procedure: usize,
    ir: &'a Function,
    arguments: FxHashMap<Value, Vec<Value>>,
    members: FxHashMap<Value, Member>,
    records: FxHashMap<Value, &'a Record>,
    escaped: FxHashSet<Object>,
    at: Option<(Block, usize)>,
    all: Vec<Access>,
}

pub(super) fn accesses(program: &Program<'_>, procedure: usize, body: Body<'_>) -> Vec<Access> {
    let (ir, mut own) = (body.ir, Collector::new(procedure, body));
    for (block, data) in ir.blocks.iter() {
        for (index, &value) in data.body.iter().enumerate() {
            own.at = Some((block, index));
            own.instruction(program, value);
        }
        own.at = Some((block, data.body.len()));
        if let Exit::Return(result) = data.exit {
            result
                .into_iter()
                .for_each(|it| own.add(Node::Out(Port::Memory(RESULT)), it, false, None));
            for &index in body.map.parameters.keys().chain(&body.map.flows.copies) {
                own.add_at(
                    Node::Out(Port::Memory(index)),
                    Location::Parameter(index),
                    false,
                );
            }
        }
    }
    own.all
}

impl<'a> Collector<'a> {
    fn new(procedure: usize, Body { ir, map }: Body<'a>) -> Collector<'a> {
        let (arguments, members, records, escaped) = Default::default();
        let mut own = Collector {
            procedure,
            ir,
            arguments,
            members,
            records,
            escaped,
            at: None,
            all: Vec::new(),
        };
        for data in ir.blocks.values() {
            if let Exit::Jump(target, passed) = &data.exit {
                ir.blocks[*target]
                    .phis
                    .iter()
                    .zip(passed)
                    .for_each(|(&phi, &it)| own.arguments.entry(phi).or_default().push(it));
            }
        }
        own.records
            .extend(map.flows.converted.iter().map(|it| (it.0, &*it.1)));
        for view in &ir.views {
            match view.purpose {
                Viewed::Member(address, member) => own.members.extend([(address, member)]),
                Viewed::Copy(_) => own.records.extend([(view.pointer, &*view.record)]),
                Viewed::Element(_) => {}
            }
        }
        let escaping = ir.values.values().flat_map(|it| it.op.effects().escapes);
        let roots: Vec<Value> = escaping.flat_map(|&it| own.roots(it, false)).collect();
        own.escaped
            .extend(roots.into_iter().filter_map(|it| ir.named_object(it)));
        own
    }

    fn instruction(&mut self, program: &Program<'_>, value: Value) {
        let node = Node::Value(value);
        match *self.ir.op(value) {
            Op::Parameter(index) => self.add_at(
                Node::In(Port::Memory(index)),
                Location::Parameter(index),
                true,
            ),
            Op::Load(access) => self.add(node, access.address, false, Some(access.bits)),
            Op::Store(access, held) => {
                self.add(node, access.address, true, Some(access.bits));
                // From now on the same memory has two names.
                if self.ir.ty(held) == Type::Pointer {
                    self.at = None;
                    for location in self.held_in(access.address) {
                        for is_write in [false, true] {
                            self.add(Node::Alias(value), held, is_write, None);
                            self.add_at(Node::Alias(value), location.clone(), is_write);
                        }
                    }
                }
            }
            Op::Copy { to, from, .. } => self.copy(value, to, from),
            Op::Fill { to, .. } => self.add(node, to, true, None),
            Op::Havoc(ref all) => all.iter().for_each(|&it| {
                [false, true]
                    .into_iter()
                    .for_each(|is_write| self.add(node.clone(), it, is_write, None))
            }),
            Op::Call(ref call) => {
                let callees = program.callees(self.procedure, self.ir, value);
                let library = callees
                    .bodiless
                    .first()
                    .and_then(|it| program.linker.library_call(self.ir, it, call));
                for (&argument, index) in call.arguments.iter().zip(0..) {
                    if !callees.defined.is_empty() {
                        self.add(
                            Node::Sent(value, Port::Memory(index)),
                            argument,
                            false,
                            None,
                        );
                        self.add(
                            Node::Received(value, Port::Memory(index)),
                            argument,
                            true,
                            None,
                        );
                    }
                    if callees.is_open || !callees.bodiless.is_empty() {
                        let is_output = library
                            .as_ref()
                            .map(|it| it.writes.iter().any(|it| it.0 == index as usize));
                        if is_output != Some(true) {
                            self.add(node.clone(), argument, false, None);
                        }
                        if is_output.unwrap_or(call.read_only & 1u32.unbounded_shl(index) == 0) {
                            self.add(node.clone(), argument, true, None);
                        }
                    }
                }
                let source = if callees.defined.is_empty() {
                    node
                } else {
                    Node::Received(value, Port::Memory(RESULT))
                };
                self.add(source, value, true, None);
            }
            _ => {}
        }
    }

    /// A struct is copied member by member, so that one does not come to depend on another.
    fn copy(&mut self, value: Value, to: Value, from: Value) {
        let first = self.all.len();
        self.add(Node::Value(value), from, false, None);
        self.add(Node::Value(value), to, true, None);
        for access in &mut self.all[first..] {
            let (Location::Member(member), pointer) =
                (&access.location, if access.is_write { to } else { from })
            else {
                continue;
            };
            access.node = Node::Copied(value, *member);
            let field = self
                .records
                .get(&pointer)
                .filter(|it| it.id == member.record)
                .map(|it| &it.fields[member.index as usize]);
            access.exact = field
                .filter(|it| !it.is_array)
                .zip(exact(self.ir, pointer))
                .map(|(field, it)| {
                    (
                        it.0,
                        it.1 + i128::from(field.bit_offset / 8),
                        field.bits as u32,
                    )
                });
        }
    }

    /// `bits` are those of a load or a store.
    fn add(&mut self, node: Node, pointer: Value, is_write: bool, bits: Option<u32>) {
        let ir = self.ir;
        if ir.ty(pointer) != Type::Pointer {
            return;
        }
        let named = match self.roots(pointer, false)[..] {
            [only] => ir.named_object(only),
            _ => None,
        };
        let owner = named.map(|it| {
            ir.objects[it]
                .name()
                .cloned()
                .map_or(Owner::Local(self.procedure, it), Owner::Global)
        });
        let is_private = named.is_some_and(|it| {
            ir.objects[it].storage == Storage::Local && !self.escaped.contains(&it)
        });
        let (mut locations, exact) = (
            Vec::new(),
            bits.and_then(|bits| exact(ir, pointer).map(|it| (it.0, it.1, bits))),
        );
        match self.records.get(&pointer).filter(|_| bits.is_none()) {
            Some(record) => add_members(record, &mut locations),
            None => locations.extend(
                self.roots(pointer, true)
                    .into_iter()
                    .flat_map(|it| self.locations(it)),
            ),
        }
        for location in locations {
            self.all.push(Access {
                node: node.clone(),
                at: self.at,
                is_write,
                location,
                owner: owner.clone(),
                exact,
                is_private,
            });
        }
    }

    fn add_at(&mut self, node: Node, location: Location, is_write: bool) {
        self.all.push(Access {
            node,
            at: self.at,
            is_write,
            location,
            owner: None,
            exact: None,
            is_private: false,
        });
    }

    fn locations(&self, root: Value) -> Vec<Location> {
        match (self.members.get(&root), self.ir.op(root)) {
            (Some(&member), _) => vec![Location::Member(member)],
            (_, &Op::Address(object)) => match &self.ir.objects[object].storage {
                Storage::Global(name) => vec![Location::Global(name.clone())],
                Storage::Local => vec![Location::Local(object)],
                _ => Vec::new(),
            },
            (_, &Op::Parameter(index)) => vec![Location::Parameter(index)],
            (_, Op::Load(access)) => self.held_in(access.address),
            (_, Op::Int(_)) => Vec::new(),
            _ => vec![Location::Behind(root)],
        }
    }

    /// The memory that the pointers at an address lead to.
    fn held_in(&self, address: Value) -> Vec<Location> {
        let name = |root: Value| match (
            self.members.get(&root),
            self.ir
                .named_object(root)
                .and_then(|it| self.ir.objects[it].name()),
        ) {
            (Some(&member), _) => Location::BehindMember(member),
            (_, Some(Name { text, .. })) => Location::BehindMember(Member::of_variable(text)),
            _ => Location::Behind(
                self.ir
                    .values
                    .iter()
                    .find(|it| it.1.op == *self.ir.op(root) && matches!(it.1.op, Op::Address(_)))
                    .map_or(root, |it| it.0),
            ),
        };
        self.roots(address, true).into_iter().map(name).collect()
    }

    /// What a pointer is made from by offsets and merges. With `stops`, the address of a member counts as such.
    fn roots(&self, pointer: Value, stops: bool) -> Vec<Value> {
        let inner = |value: Value| match *self.ir.op(value) {
            _ if stops && self.members.contains_key(&value) => Vec::new(),
            Op::Offset(base, ..) | Op::Observe(_, base) => vec![base],
            _ => self.arguments.get(&value).cloned().unwrap_or_default(),
        };
        closure([pointer], |_| true, inner)
            .into_iter()
            .filter(|&it| inner(it).is_empty())
            .collect()
    }
}

fn exact(ir: &Function, pointer: Value) -> Option<(Base, i128)> {
    match *ir.op(ir.held(pointer)) {
        Op::Offset(base, bytes, _) => exact(ir, base)
            .zip(ir.constant(bytes))
            .map(|(it, bytes)| (it.0, it.1 + bytes)),
        Op::Address(object) => Some((Base::Object(object), 0)),
        Op::Phi => None,
        _ => Some((Base::Pointer(ir.held(pointer)), 0)),
    }
}

fn add_members(record: &Record, all: &mut Vec<Location>) {
    for (field, index) in record.fields.iter().zip(0..) {
        match &field.shape {
            Shape::Record(inner) => add_members(inner, all),
            Shape::Number | Shape::Pointer(_) => all.push(Location::Member(Member {
                record: record.id,
                index,
            })),
        }
    }
}
