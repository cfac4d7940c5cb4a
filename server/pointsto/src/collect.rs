//! Reads the constraints off a function's IR.

use std::sync::Arc;

use ambit_ir::{
    self as ir, Access, Bytes, Change, Exit, Function, Member, Name, Object, Op, Record, Storage,
    Type, Value, Viewed,
};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::constraints::{
    Bits, Call, Constraints, Kind, LibraryCall, Local, Node, UNBOUNDED, Write, Written,
};

/// Which write or call of the constraints each instruction is.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Numbering {
    pub(crate) writes: Vec<(Value, usize)>,
    pub(crate) calls: Vec<(Value, usize)>,
}

type Library<'a> = &'a dyn Fn(&Function, &Name, &ir::Call) -> Option<LibraryCall>;

/// What makes two nodes one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Value(Value),
    Result,
    Untracked,
    FixedAddress,
    Object(Object),
    AddressOf(Member),
    ReadFrom(Member, Option<Local>),
    StoredIn(Member, Option<Local>),
    Moved(Local),
    Loaded(Local),
}

struct Collector<'a> {
    function: &'a Function,
    found: Constraints,
    numbering: Numbering,
    nodes: FxHashMap<Key, Local>,
    writes: IndexSet<Write, FxBuildHasher>,
    /// The addresses of members and of elements of arrays of records.
    selections: FxHashMap<Value, Viewed>,
    /// For the address of a member, the pointer to its record.
    holders: FxHashMap<(Value, Member), Value>,
    copies: FxHashMap<Value, &'a Arc<Record>>,
    /// Whether a pointer that nothing is known of may be one that the program has made.
    finds_untracked: bool,
}

/// `library` describes the calls that the C library's table has a row for.
pub fn constraints_of(function: &Function, library: Library<'_>) -> (Constraints, Numbering) {
    let values = || function.blocks.values().flat_map(|it| &it.body).copied();
    let reads_arguments = function
        .objects
        .values()
        .any(|it| it.name().is_some_and(|it| &*it.text == "__builtin_va_arg"));
    let mut collector = Collector {
        function,
        found: Constraints {
            has_untyped_result: function.has_untyped_result,
            ..Constraints::default()
        },
        numbering: Numbering::default(),
        nodes: FxHashMap::default(),
        writes: IndexSet::default(),
        selections: FxHashMap::default(),
        holders: FxHashMap::default(),
        copies: FxHashMap::default(),
        finds_untracked: reads_arguments
            || values().any(|it| matches!(function.op(it), Op::Havoc(_) | Op::Escape(_))),
    };
    collector.views();
    values().for_each(|it| collector.instruction(it, library));
    function
        .blocks
        .values()
        .for_each(|it| collector.exit(&it.exit));
    let mut seen = FxHashSet::default();
    for (object, data) in function
        .objects
        .iter()
        .filter(|it| it.1.name().is_some_and(|it| it.text.contains('.')))
    {
        collector.node(Key::Object(object), Node::Object(data.clone()));
        if !Constraints::has_unknown_parts(data) {
            seen.extend(Constraints::addresses_in(data));
        }
    }
    let Collector {
        mut found,
        numbering,
        writes,
        ..
    } = collector;
    found.hidden = function
        .in_initializers
        .iter()
        .filter(|it| !seen.contains(it))
        .cloned()
        .collect();
    found.writes = writes.into_iter().collect();
    for pairs in [&mut found.flows, &mut found.stores] {
        pairs.sort_unstable();
        pairs.dedup();
    }
    found.reads = IndexSet::<_, FxBuildHasher>::from_iter(found.reads)
        .into_iter()
        .collect();
    (found, numbering)
}

impl Collector<'_> {
    fn views(&mut self) {
        for view in &self.function.views {
            if let Viewed::Member(address, member) = view.purpose
                && member.record == view.record.id
            {
                let address = self.function.held(address);
                self.holders.insert((address, member), view.pointer);
            }
            match view.purpose {
                // A first member has its record's address, and stands for all of that.
                Viewed::Member(address, _) if address == view.pointer => {}
                Viewed::Member(address, _) | Viewed::Element(address) => {
                    _ = self.selections.insert(address, view.purpose)
                }
                Viewed::Copy(copy) => _ = self.copies.insert(copy, &view.record),
            }
        }
        let mut views = IndexSet::<_, FxBuildHasher>::default();
        for view in &self.function.views {
            // Even a view of null makes its record known.
            let pointer = self
                .pointer(view.pointer)
                .unwrap_or_else(|| self.node(Key::Value(view.pointer), Node::Merge));
            views.insert((
                pointer,
                Arc::clone(&view.record),
                matches!(view.purpose, Viewed::Element(_)),
            ));
        }
        self.found.views = views.into_iter().collect();
    }

    fn instruction(&mut self, value: Value, library: Library<'_>) {
        let op = self.function.op(value);
        match *op {
            Op::Parameter(index) => self.found.parameters.push(index),
            Op::Load(access) if access.member.is_none() => {
                let read = self.bits(access, value);
                self.found.reads.extend(read);
            }
            Op::Call(ref call) => return self.call(value, call, library),
            Op::Store(access, held) => return self.store(value, access, held),
            _ => {}
        }
        let effects = op.effects();
        for &escaping in effects.escapes {
            if let Some(pointer) = self.pointer(escaping) {
                let untracked = self.node(Key::Untracked, Node::Untracked);
                self.found.flows.push((pointer, untracked));
            }
        }
        match effects.change {
            Some(Change::Write {
                address,
                size,
                bytes,
            }) => self.write_run(value, address, size, bytes),
            Some(Change::Havoc | Change::Allocate(_) | Change::Free { .. }) => {
                self.found.does_anything = true
            }
            Some(
                Change::Store(..) | Change::Initialize { .. } | Change::Begin(..) | Change::End(_),
            )
            | None => {}
        }
    }

    fn store(&mut self, value: Value, access: Access, held: Value) {
        let pointer = self.pointer(held);
        if let Some(member) = access.member {
            if let Some(pointer) = pointer {
                let holder = self.holder(access.address, member);
                let stored = self.node(
                    Key::StoredIn(member, holder),
                    Node::StoredIn(member, holder),
                );
                self.found.flows.push((pointer, stored));
            }
            return self.write(value, access.address, Written::Member(member));
        }
        if let Some(bits) = self.bits(access, held) {
            self.found
                .stores
                .extend(pointer.map(|it| (bits.address, it)));
            self.write(value, access.address, Written::Bits(bits));
        } else if let Some(pointer) = pointer {
            let untracked = self.node(Key::Untracked, Node::Untracked);
            self.found.flows.push((pointer, untracked));
        }
    }

    fn write_run(&mut self, value: Value, to: Value, size: Option<Value>, bytes: Bytes) {
        if let Some(&record) = self.copies.get(&value) {
            if let Bytes::CopyOf(from) = bytes
                && let Some((from, to)) = self.pointer(from).zip(self.pointer(to))
            {
                self.found.copies.push((from, to, Arc::clone(record)));
            }
            return self.write(value, to, Written::Record(Arc::clone(record)));
        }
        let Some(address) = self.pointer(to) else {
            return;
        };
        let count = size
            .and_then(|it| u64::try_from(8 * self.function.constant(it)?).ok())
            .unwrap_or(UNBOUNDED);
        let mut kind = Kind::Filler;
        if let Bytes::CopyOf(from) = bytes
            && let Some(from) = self.pointer(from)
        {
            kind = Kind::Bytes;
            let loaded = self.node(Key::Loaded(from), Node::Loaded(from));
            self.found.stores.push((address, loaded));
            self.found.reads.push(Bits {
                address: from,
                count,
                kind,
            });
        }
        self.write(
            value,
            to,
            Written::Bits(Bits {
                address,
                count,
                kind,
            }),
        );
    }

    fn write(&mut self, value: Value, address: Value, what: Written) {
        let object = self.function.named_object(address);
        let is_local = object.is_some_and(|it| self.function.objects[it].storage == Storage::Local);
        self.numbering
            .writes
            .push((value, self.writes.insert_full(Write { what, is_local }).0));
    }

    fn bits(&mut self, access: Access, held: Value) -> Option<Bits> {
        let kind = match (self.function.ty(held), access.bits) {
            (Type::Pointer, _) => Kind::Pointer,
            (_, bits) if bits % 8 != 0 || (bits == 8 && self.function.constant(held).is_some()) => {
                Kind::Filler
            }
            (_, 8) => Kind::Bytes,
            _ => Kind::Number,
        };
        let count = u64::from(access.first_bit) + u64::from(access.bits);
        Some(Bits {
            address: self.pointer(access.address)?,
            count,
            kind,
        })
    }

    fn call(&mut self, value: Value, call: &ir::Call, library: Library<'_>) {
        let function = self.function;
        let named = function
            .named_object(call.callee)
            .map(|it| &function.objects[it].storage);
        let callee = match named {
            Some(Storage::Function(name, _)) => Ok(name.clone()),
            _ => Err(self
                .pointer(call.callee)
                .unwrap_or_else(|| self.node(Key::FixedAddress, Node::Unseen))),
        };
        let call = Call {
            library: callee
                .as_ref()
                .ok()
                .and_then(|it| library(function, it, call)),
            callee,
            arguments: call.arguments.iter().map(|&it| self.pointer(it)).collect(),
            read_only: call.read_only,
            untyped: call.untyped,
            result: self.pointer(value),
            has_size: call
                .arguments
                .iter()
                .any(|&it| function.ty(it).as_int().is_some() && function.constant(it).is_none()),
        };
        self.numbering.calls.push((value, self.found.calls.len()));
        self.found.calls.push(call);
    }

    fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Jump(target, arguments) => {
                for (&phi, &argument) in self.function.blocks[*target].phis.iter().zip(arguments) {
                    let flow = self.pointer(argument).zip(self.pointer(phi));
                    self.found.flows.extend(flow);
                }
            }
            Exit::Return(Some(result)) if let Some(pointer) = self.pointer(*result) => {
                let result = self.node(Key::Result, Node::Result);
                self.found.flows.push((pointer, result));
            }
            _ => {}
        }
    }

    /// The node of a value, unless that is null or no pointer.
    fn pointer(&mut self, value: Value) -> Option<Local> {
        let (function, value) = (self.function, self.function.held(value));
        (function.ty(value) == Type::Pointer).then_some(())?;
        if let Some(&known) = self.nodes.get(&Key::Value(value)) {
            return Some(known);
        }
        let own = Key::Value(value);
        let node = match (function.op(value), self.selections.get(&value)) {
            (Op::Int(0), _) => return None,
            (Op::Int(_), _) => {
                let anywhere = self.node(Key::FixedAddress, Node::Unseen);
                self.moved(anywhere)
            }
            (_, Some(&Viewed::Member(_, member))) => {
                self.node(Key::AddressOf(member), Node::AddressOf(member))
            }
            (&Op::Offset(base, ..), Some(_)) => self.pointer(base)?,
            (&Op::Offset(base, bytes, _), None) => {
                let base = self.pointer(base).unwrap_or_else(|| self.number(own));
                if function.constant(bytes) == Some(0) {
                    base
                } else {
                    self.moved(base)
                }
            }
            (&Op::Address(object), _) => self.node(
                Key::Object(object),
                Node::Object(function.objects[object].clone()),
            ),
            (&Op::Parameter(index), _) => self.node(own, Node::Parameter(index)),
            // A read where no run gets observes itself.
            (Op::Phi | Op::Observe(..), _) => self.node(own, Node::Merge),
            (Op::Call(_), _) => self.node(own, Node::Returned),
            (&Op::Load(access), _) => {
                let stored = match (
                    access.member,
                    access
                        .member
                        .is_none()
                        .then(|| self.pointer(access.address))
                        .flatten(),
                ) {
                    (Some(member), _) => {
                        let holder = self.holder(access.address, member);
                        Some(self.node(
                            Key::ReadFrom(member, holder),
                            Node::ReadFrom(member, holder),
                        ))
                    }
                    (_, address) => address.map(|it| self.node(Key::Loaded(it), Node::Loaded(it))),
                };
                // What is volatile can also hold anything else.
                stored.filter(|_| !access.volatile).unwrap_or_else(|| {
                    let any = self.node(own, Node::Unseen);
                    self.found.flows.extend(stored.map(|it| (it, any)));
                    any
                })
            }
            (Op::Unknown, _) if !self.finds_untracked => self.node(own, Node::Unseen),
            _ => self.number(own),
        };
        self.nodes.insert(own, node);
        Some(node)
    }

    /// The pointer to the record whose member is at an address, or has an element there.
    fn holder(&mut self, mut address: Value, member: Member) -> Option<Local> {
        let function = self.function;
        loop {
            address = function.held(address);
            if let Some(&pointer) = self.holders.get(&(address, member)) {
                return self.pointer(pointer);
            }
            // An initializer names no record on the way to a member, which may be one of an inner record.
            if let Some(object) = function.named_object(address) {
                let data = &function.objects[object];
                data.record.as_ref().filter(|it| it.id == member.record)?;
                return Some(self.node(Key::Object(object), Node::Object(data.clone())));
            }
            match *function.op(address) {
                Op::Offset(array, ..) if array != address => address = array,
                _ => return None,
            }
        }
    }

    /// A pointer that is made of a number.
    fn number(&mut self, key: Key) -> Local {
        let (untracked, own) = (
            self.node(Key::Untracked, Node::Untracked),
            self.node(key, Node::Astray),
        );
        let moved = self.moved(untracked);
        self.found.flows.push((moved, own));
        own
    }

    fn moved(&mut self, node: Local) -> Local {
        match self.found.nodes[node] {
            Node::Moved(_) => node,
            _ => self.node(Key::Moved(node), Node::Moved(node)),
        }
    }

    fn node(&mut self, key: Key, node: Node) -> Local {
        *self.nodes.entry(key).or_insert_with(|| {
            self.found.nodes.push(node);
            self.found.nodes.len() - 1
        })
    }
}
