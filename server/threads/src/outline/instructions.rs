//! Outlines the instructions of one function.

use ambit_ir::{BinaryOp, Block, Bytes, Change, Exit, Function, Op, Storage, Type, Value};
use rustc_hash::FxHashSet;

use super::events::{Access, Action, Event, Flow, lines};
use super::shape::Shape;
use super::{Outline, Outlines};
use crate::primitives::{Masking, masking_of};
use crate::program::{Marks, PartId};
use crate::targets::{Identity, Span};
use crate::terms::{MOST_DEPTH, Term, TermId};

/// Where AVR keeps the flag that lets interrupts in.
const STATUS_REGISTER: i128 = 0x5f;
/// Where the NVIC of ARM has the registers that let single interrupts in.
const SET_ENABLE_REGISTERS: std::ops::Range<i128> = 0xe000_e100..0xe000_e140;

pub(super) struct Reader<'a, 'r> {
    pub whole: &'r mut Outlines<'a>,
    pub part: PartId,
    pub function: &'a Function,
    pub outline: Outline<'a>,
    marks: &'a Marks,
    /// The instruction in hand, and its block.
    pub at: (Value, Block),
    /// The signals that it has installed a handler for.
    pub signals: Vec<TermId>,
}

pub(super) fn outline<'a>(
    whole: &mut Outlines<'a>,
    part: PartId,
    function: &'a Function,
    marks: &'a Marks,
) -> Outline<'a> {
    let outline = Outline {
        shape: Shape::of(function),
        terms: function.per_value(),
        events: function.per_block(),
        flows: Vec::new(),
        is_used: function.per_value(),
        parameters: 0,
        manages_lifetime: false,
        allocations: Vec::new(),
        borrowers: FxHashSet::default(),
        fresh_arguments: FxHashSet::default(),
    };
    function
        .views
        .iter()
        .for_each(|it| whole.note_record(&it.record));
    let at = (Value::from_u32(0), Function::ENTRY);
    let mut reader = Reader {
        whole,
        part,
        function,
        outline,
        marks,
        at,
        signals: Vec::new(),
    };
    let blocks = ambit_ir::reverse_postorder(function);
    for &block in &blocks {
        let data = &function.blocks[block];
        for &value in data.phis.iter().chain(&data.body) {
            reader.at = (value, block);
            let term = reader.instruction(value);
            let is_deep = reader.whole.terms.depth(term) > MOST_DEPTH;
            reader.outline.terms[value] = if is_deep {
                reader.own_value([term])
            } else {
                term
            };
        }
    }
    blocks.iter().for_each(|&it| reader.exit(it));
    reader.finish()
}

impl<'a> Reader<'a, '_> {
    pub fn term(&self, value: Value) -> TermId {
        self.outline.terms[value]
    }

    pub fn add(&mut self, term: Term) -> TermId {
        self.whole.terms.add(term)
    }

    pub fn event(&mut self, action: Action) {
        self.outline.events[self.at.1].push(Event {
            value: self.at.0,
            action,
        });
    }

    pub fn flow(&mut self, flow: Flow) {
        self.outline.flows.push(flow);
    }

    /// The instruction in hand as a term, which may point to all that some others do.
    pub fn own_value(&mut self, sources: impl IntoIterator<Item = TermId>) -> TermId {
        let value = self.at.0;
        self.outline
            .flows
            .extend(sources.into_iter().map(|it| Flow::Assign(value, it)));
        self.add(Term::Value((self.part, value)))
    }

    /// A pointer to anywhere in the objects that another points into.
    pub fn blurred(&mut self, base: TermId) -> TermId {
        self.add(Term::Element {
            base,
            index: TermId::NUMBER,
            scale: 1,
            span: Span::ALL,
        })
    }

    pub fn bytes(&mut self, address: TermId, bytes: Option<i64>, is_write: bool) {
        self.event(Action::Access(plain_access(address, bytes, is_write)));
    }

    /// Whether a value of so many bits can hold a pointer, or a byte of one that is being copied.
    fn is_carrier(&self, bits: u32) -> bool {
        bits == 8 || bits >= self.function.pointer_bits.into()
    }

    fn instruction(&mut self, value: Value) -> TermId {
        let (function, op) = (self.function, self.function.op(value));
        if !matches!(op, Op::Observe(..)) {
            op.operands()
                .into_iter()
                .for_each(|it| self.outline.is_used[function.held(it)] = true);
        }
        let term = match *op {
            Op::Parameter(index) => {
                self.outline.parameters = self.outline.parameters.max(index as usize + 1);
                Term::Parameter(index)
            }
            Op::Int(constant) => Term::Int(constant),
            Op::Observe(_, held) => return self.term(held),
            Op::Address(object) if function.objects[object].storage == Storage::Local => {
                return self.whole.address(Identity::Local(self.part, object));
            }
            Op::Address(object) => return self.whole.static_address(&function.objects[object]),
            Op::Offset(base, bytes, limits) => {
                let span = limits.and_then(|it| Some(Span::at(0).plus(Span(it.low, it.high?))));
                self.offset(self.term(base), bytes, span.unwrap_or(Span::ALL))
            }
            Op::Compare(comparison, a, b) if !matches!(function.ty(a), Type::Float(_)) => {
                Term::Test(comparison, self.term(a), self.term(b))
            }
            Op::Convert(from) => return self.convert(from, function.ty(value)),
            Op::Binary(op, _, a, b) => match (op, self.whole.terms.constant(self.term(b))) {
                (BinaryOp::Divide, Some(by @ 2..1024)) => Term::Quotient(self.term(a), by as i64),
                _ if function
                    .ty(value)
                    .as_int()
                    .is_some_and(|it| it.bits >= function.pointer_bits) =>
                {
                    let sources = [a, b].map(|it| self.blurred(self.term(it)));
                    return self.own_value(sources);
                }
                _ => return self.own_value([]),
            },
            Op::Load(access) => {
                let own = self.access(access, false);
                let is_foreign = own.address == TermId::NUMBER;
                let is_carrier = self.is_carrier(access.bits) && !is_foreign;
                let load = self.add(Term::Load {
                    address: own.address,
                    bytes: own.bytes.unwrap_or(1),
                    is_carrier,
                    site: Some((self.part, value)),
                });
                return load;
            }
            Op::Call(ref call) => return self.call(call),
            Op::Unknown if matches!(function.ty(value), Type::Pointer | Type::Opaque) => {
                return self.own_value([TermId::ANYWHERE]);
            }
            _ => {
                self.effects(op);
                return self.own_value([]);
            }
        };
        self.add(term)
    }

    fn offset(&self, base: TermId, bytes: Value, span: Span) -> Term {
        let constant = |it: Value| {
            self.whole
                .terms
                .constant(self.term(it))
                .and_then(|it| i32::try_from(it).ok())
                .map(i64::from)
        };
        let (index, scale) = match *self.function.op(self.function.held(bytes)) {
            Op::Binary(BinaryOp::Multiply, _, index, size) if let Some(size) = constant(size) => {
                (index, size)
            }
            _ => (bytes, 1),
        };
        match constant(index) {
            Some(index) => Term::Plus(base, index * scale),
            None => Term::Element {
                base,
                index: self.term(index),
                scale,
                span,
            },
        }
    }

    fn convert(&mut self, from: Value, to: Type) -> TermId {
        let term = self.term(from);
        match (self.function.ty(from), to) {
            (Type::Int(from), Type::Int(to)) if to.includes(from) => term,
            (Type::Pointer, Type::Pointer) => term,
            (Type::Int(_), Type::Int(to)) => self.add(Term::Cast(term, to)),
            (Type::Int(_), Type::Pointer) => self.add(Term::Pointer(term)),
            (Type::Pointer, Type::Int(to)) => {
                self.flow(Flow::Escape(term));
                self.add(Term::Cast(term, to))
            }
            (Type::Float(_), _) | (_, Type::Float(_)) => self.own_value([]),
            _ => {
                self.flow(Flow::Escape(term));
                self.own_value([TermId::ANYWHERE])
            }
        }
    }

    fn access(&mut self, access: ambit_ir::Access, is_write: bool) -> Access {
        let bytes = (i64::from(access.first_bit) + i64::from(access.bits) + 7) / 8;
        let own = Access {
            is_atomic: self.marks.atomic.contains(&self.at.0),
            is_volatile: access.volatile,
            is_certain: true,
            member: access
                .member
                .filter(|_| access.first_bit == 0 && access.bits.is_multiple_of(8)),
            ..plain_access(
                self.term(access.address),
                Some(bytes).filter(|&it| it > 0),
                is_write,
            )
        };
        self.event(Action::Access(own));
        // Adjacent bit-fields are one location, so an access touches its neighbours too.
        if self.marks.bit_fields.contains(&self.at.0) {
            let around = self.blurred(own.address);
            self.bytes(around, None, is_write);
        }

        if own.is_atomic && !is_write {
            self.event(Action::Wait);
        }
        own
    }

    fn effects(&mut self, op: &Op) {
        let effects = op.effects();
        let size = |it: &Self, size: Option<Value>| {
            i64::try_from(it.whole.terms.constant(it.term(size?))?).ok()
        };
        match effects.change {
            Some(Change::Store(access, held)) => {
                let Access { address, bytes, .. } = self.access(access, true);
                if self.is_carrier(access.bits) {
                    self.flow(Flow::Store {
                        address,
                        bytes,
                        value: self.term(held),
                    });
                }
                match self.whole.terms.absolute(address) {
                    Some(STATUS_REGISTER) if self.function.pointer_bits == 16 => {
                        self.mask(Masking::Restore)
                    }
                    Some(it) if SET_ENABLE_REGISTERS.contains(&it) => self.event(Action::Mask {
                        sure: lines::NUMBERED,
                        perhaps: 0,
                        change: Masking::Enable,
                    }),
                    _ => {}
                }
                return;
            }
            Some(Change::Write {
                address,
                size: count,
                bytes: source,
            }) => {
                let (to, bytes) = (self.term(address), size(self, count));
                if let Bytes::CopyOf(from) = source {
                    self.bytes(self.term(from), bytes, false);
                    self.flow(Flow::Copy {
                        to,
                        from: self.term(from),
                        bytes,
                    });
                }
                self.bytes(to, bytes, true);
            }
            Some(Change::Havoc) => {
                let text = self.marks.assembly.iter().find(|it| it.0 == self.at.0);
                if let Some(change) = text.and_then(|it| masking_of(&it.1)) {
                    self.mask(change);
                } else if text.is_some() && !effects.escapes.is_empty() {
                    self.event(Action::Wait);
                }
            }
            Some(
                Change::Initialize { .. }
                | Change::Begin(..)
                | Change::End(_)
                | Change::Allocate(_)
                | Change::Free { .. },
            )
            | None => {}
        }
        effects
            .escapes
            .iter()
            .for_each(|&it| self.flow(Flow::Escape(self.term(it))));
    }

    fn mask(&mut self, change: Masking) {
        self.event(Action::Mask {
            sure: lines::ALL,
            perhaps: lines::ALL,
            change,
        });
    }

    fn exit(&mut self, block: Block) {
        let (function, exit) = (self.function, &self.function.blocks[block].exit);
        exit.operands()
            .iter()
            .for_each(|&it| self.outline.is_used[function.held(it)] = true);
        match exit {
            Exit::Jump(target, arguments) => {
                for (&phi, &argument) in function.blocks[*target].phis.iter().zip(arguments) {
                    self.flow(Flow::Assign(phi, self.term(argument)));
                }
            }
            Exit::Return(Some(result)) => self.flow(Flow::Return(self.term(*result))),
            _ => {}
        }
    }

    fn finish(mut self) -> Outline<'a> {
        for &address in &self.marks.unfollowed {
            self.flow(Flow::Escape(self.term(address)));
        }
        for name in &self.marks.thread_locals {
            if let Some(it) = self.whole.objects.get_mut(&Identity::Global(name.clone())) {
                it.is_thread_local = true;
            }
        }
        for name in &self.function.in_initializers {
            let is_function = self.whole.definitions.contains_key(name);
            let known = self
                .function
                .objects
                .values()
                .find(|it| it.name() == Some(name));
            let address = match known {
                Some(data) => self.whole.static_address(data),
                None => self.whole.address(if is_function {
                    Identity::Function
                } else {
                    Identity::Global
                }(name.clone())),
            };
            self.flow(Flow::Escape(address));
        }
        self.outline
    }
}

pub(super) fn plain_access(address: TermId, bytes: Option<i64>, is_write: bool) -> Access {
    Access {
        address,
        bytes,
        is_write,
        is_atomic: false,
        is_volatile: false,
        is_certain: bytes.is_some(),
        member: None,
        is_fresh: false,
    }
}
