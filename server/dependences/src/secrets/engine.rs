//! Starts at each function that outside code may call, and keeps the outcome of each context.

use std::rc::Rc;

use ambit_contract::{Form, Term};
use ambit_ir::{Exit, Name, Op, Record, Shape, Storage, Type};
use ambit_lower::{Mark, Marked};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cells::Content;
use super::facts::{FAR, Fact, Place, Taint, clamped};
use super::findings::{Observed, Reached};
use super::frame::Frame;
use super::interest::Interest;
use super::memory::{Contents, Memory};
use super::outline::Outline;
use super::shared::Shared;
use super::summaries::{Entry, Outcome};
use super::views::{members, size_of, start_of};
use crate::control::closure;
use crate::program::{Body, Program};

/// Instructions, for the whole program. That is some seconds.
const MOST_STEPS: usize = 20_000_000;

/// A function that has taken so many is no longer interpreted anew for other numbers.
const STEPS_WITH_NUMBERS: usize = 200_000;

/// Each round carries a secret through one more global.
const MOST_ROUNDS: usize = 16;

/// Contexts of one function inside each other, and of all.
const DEEPEST_RECURSION: usize = 6;
const DEEPEST_CALLS: usize = 100;

pub(super) struct Engine<'a> {
    pub program: &'a Program<'a>,
    pub shared: Shared,
    pub interest: Interest,
    pub observed: Vec<Observed>,
    outlines: FxHashMap<usize, Rc<Outline>>,
    marks: FxHashMap<Name, Rc<[Mark<Marked>]>>,
    is_blurred: Vec<bool>,
    summaries: IndexMap<Entry, Rc<Option<Outcome>>, FxBuildHasher>,
    stack: Vec<Activation>,
    steps: Vec<usize>,
    all_steps: usize,
}

struct Activation {
    entry: Entry,
    /// What a recursive call is taken to do, and whether there has been one.
    assumed: Rc<Option<Outcome>>,
    is_used: bool,
}

/// For each function, its checks if a secret reaches it. `objects` are the marks on globals and members.
pub fn secret_flows(program: &Program<'_>, objects: &[Mark<Marked>]) -> Vec<Option<Reached>> {
    let (mut shared, count) = (Shared::of(program), program.procedures.len());
    objects
        .iter()
        .for_each(|it| declare(program, &mut shared, it));
    let mut engine = Engine {
        program,
        interest: Interest::of(program, &mut shared),
        shared,
        observed: (0..count).map(|_| Observed::default()).collect(),
        outlines: FxHashMap::default(),
        marks: FxHashMap::default(),
        summaries: IndexMap::default(),
        stack: Vec::new(),
        is_blurred: program
            .procedures
            .iter()
            .map(|it| it.is_doubtful || it.body.is_none_or(has_unseen_flows))
            .collect(),
        steps: vec![0; count],
        all_steps: 0,
    };
    let is_stable = (0..MOST_ROUNDS).any(|_| !engine.round());
    let all = engine.observed.into_iter().zip(engine.is_blurred);
    all.map(|(observed, is_blurred)| {
        observed.finish(&engine.shared.names, is_blurred || !is_stable)
    })
    .collect()
}

impl<'a> Engine<'a> {
    pub fn outline(&mut self, procedure: usize, body: Body<'a>) -> Rc<Outline> {
        Rc::clone(
            self.outlines
                .entry(procedure)
                .or_insert_with(|| Rc::new(Outline::of(body))),
        )
    }

    pub fn marks(&mut self, caller: usize, name: &Name) -> Rc<[Mark<Marked>]> {
        Rc::clone(
            self.marks
                .entry(name.clone())
                .or_insert_with(|| self.program.linker.marks(caller, name).into()),
        )
    }

    /// Whether values may flow in it in ways that the IR does not show.
    pub fn is_blurred(&self, procedure: usize) -> bool {
        self.is_blurred[procedure]
    }

    pub fn is_variadic(&self, procedure: usize) -> bool {
        let mut objects = self.program.procedures[procedure]
            .body
            .into_iter()
            .flat_map(|it| it.ir.objects.values());
        objects.any(|it| it.name().is_some_and(|it| &*it.text == "__builtin_va_arg"))
    }

    pub fn spend(&mut self, procedure: usize, steps: usize) {
        self.steps[procedure] += steps;
        self.all_steps += steps;
    }

    /// `None` where it cannot be followed. The inner one is where it does not return.
    pub fn summary(&mut self, mut entry: Entry) -> Option<Rc<Option<Outcome>>> {
        let (procedure, body) = (
            entry.procedure,
            self.program.procedures[entry.procedure].body?,
        );
        match self
            .stack
            .iter()
            .rfind(|it| it.entry.procedure == procedure)
        {
            Some(earlier) => entry.widen(&earlier.entry),
            None if self.steps[procedure] > STEPS_WITH_NUMBERS
                && !self.summaries.contains_key(&entry) =>
            {
                entry.forget_numbers()
            }
            None => {}
        }
        self.all_steps += entry.memory.objects.len();
        if let Some(known) = self.summaries.get(&entry) {
            return Some(Rc::clone(known));
        }
        if let Some(own) = self.stack.iter_mut().find(|it| it.entry == entry) {
            own.is_used = true;
            return Some(Rc::clone(&own.assumed));
        }
        let depth = self
            .stack
            .iter()
            .filter(|it| it.entry.procedure == procedure)
            .count();
        if self.all_steps > MOST_STEPS
            || depth >= DEEPEST_RECURSION
            || self.stack.len() >= DEEPEST_CALLS
        {
            return None;
        }
        let (known, mut assumed) = (self.summaries.len(), Rc::new(None));
        let outcome = loop {
            self.stack.push(Activation {
                entry: entry.clone(),
                assumed: Rc::clone(&assumed),
                is_used: false,
            });
            let found = Frame::run(self, &entry, body);
            if !self.stack.pop().is_some_and(|it| it.is_used) {
                break Rc::new(found);
            }
            let mut wider = Option::clone(&assumed).or(found.clone());
            wider
                .iter_mut()
                .zip(&found)
                .for_each(|(own, found)| own.widen(found));
            if wider == *assumed {
                break assumed;
            }
            // These rest on what was assumed.
            self.summaries.truncate(known);
            assumed = Rc::new(wider);
            if self.all_steps > MOST_STEPS {
                return None;
            }
        };
        self.summaries.insert(entry, Rc::clone(&outcome));
        Some(outcome)
    }

    /// Gives up on a call that has to do with a secret. All that it names then counts as out of sight.
    pub fn lose(&mut self, procedure: usize, taint: Taint) {
        if taint == Taint::PUBLIC {
            return;
        }
        self.shared.write_astray(taint);
        for lost in closure(
            [procedure],
            |it| !self.observed[it].is_lost,
            |it| self.interest.callees[it].clone(),
        ) {
            self.observed[lost].is_lost = true;
            let objects = self.program.procedures[lost]
                .body
                .into_iter()
                .flat_map(|it| it.ir.objects.values());
            for object in objects.filter(|it| matches!(it.storage, Storage::Global(_))) {
                let index = self.shared.index_of(self.program, object);
                self.shared.escape(index);
            }
        }
    }

    /// Gives whether the shared state has changed.
    fn round(&mut self) -> bool {
        self.interest.update(self.program, &mut self.shared);
        self.shared.has_changed = false;
        self.summaries.clear();
        self.steps.fill(0);
        for (index, procedure) in self.program.procedures.iter().enumerate() {
            let (taint, exposed) = (self.interest.taint_in(index), self.shared.exposed);
            if taint != Taint::PUBLIC
                && (procedure.has_unseen_callers || procedure.is_interrupt_handler)
            {
                self.start(index, None);
            }
            // Code out of sight may call it with what it knows.
            if procedure.is_address_taken && self.shared.stray != Taint::PUBLIC {
                self.start(index, Some(exposed));
            }
        }
        self.shared.has_changed
    }

    fn start(&mut self, procedure: usize, known: Option<Taint>) {
        let mut entry = Entry {
            procedure,
            arguments: Vec::new(),
            memory: Memory::default(),
        };
        let body = self.program.procedures[procedure].body;
        for instruction in body.iter().flat_map(|it| it.ir.values.values()) {
            let Op::Parameter(index) = instruction.op else {
                continue;
            };
            let mut fact = Fact::any(instruction.ty, known.unwrap_or_default());
            if instruction.ty == Type::Pointer && known.is_none() {
                let is_foreign = !body.is_some_and(|it| it.map.flows.copies.contains(&index));
                entry.memory.objects.insert(
                    Place::Outer(index),
                    Rc::new(Contents {
                        is_foreign,
                        ..Contents::foreign(false)
                    }),
                );
                fact = Fact::pointing_to(Place::Outer(index));
            }
            entry.arguments.resize(
                entry.arguments.len().max(index as usize + 1),
                Fact::default(),
            );
            entry.arguments[index as usize] = fact;
        }
        let Some(outcome) = self.summary(entry) else {
            return self.lose(procedure, self.interest.taint_in(procedure));
        };
        let Some(Outcome { memory, result, .. }) = &*outcome else {
            return;
        };
        if known.is_some() {
            self.shared.write_astray(result.taint);
        }
        for object in memory
            .objects
            .values()
            .filter(|it| it.spilled.is_sensitive() || !it.is_foreign)
        {
            object
                .records
                .iter()
                .for_each(|it| self.learn(memory, object, &it.1, it.0));
        }
    }

    /// The caller may pass the same record to another function.
    fn learn(&mut self, memory: &Memory, object: &Contents, record: &Record, offset: i64) {
        for (member, field) in members(record) {
            let start = offset + start_of(field);
            if let (Shape::Record(inner), false) = (&field.shape, field.is_array) {
                self.learn(memory, object, inner, start);
                continue;
            }
            let (mut own, mut behind) = (Taint::PUBLIC, Taint::PUBLIC);
            for (_, cell) in object.cells.within(
                start..if field.bits == 0 {
                    FAR
                } else {
                    start + size_of(field)
                },
            ) {
                own.add(if record.is_union {
                    cell.taint
                } else {
                    cell.taint_of(Some(member))
                });
                let further = memory
                    .reachable(cell.targets.places())
                    .into_iter()
                    .map(|place| match place {
                        Place::Static(index) => self.shared.taint_from(index),
                        _ => memory
                            .objects
                            .get(&place)
                            .map_or(Taint::PUBLIC, |it| it.cells.taint()),
                    });
                behind.add(further.fold(cell.behind, Taint::max));
            }
            if own.max(behind).is_sensitive() {
                let known = self.shared.learned_members.entry(member).or_default();
                self.shared.has_changed |=
                    known.0.add(own.doubted()) | known.1.add(behind.doubted());
            }
        }
    }
}

fn has_unseen_flows(Body { ir, map }: Body<'_>) -> bool {
    let graph = ambit_ir::Graph::of(ir);
    let chooses = |(block, data): (_, &ambit_ir::BlockData)| match &data.exit {
        Exit::Choice(targets) => {
            graph.is_reachable(block)
                && targets
                    .iter()
                    .filter(|it| !map.flows.asides.contains(it))
                    .count()
                    > 1
        }
        _ => false,
    };
    ir.has_hidden_paths || map.flows.is_incomplete || ir.blocks.iter().any(chooses)
}

fn declare(program: &Program<'_>, shared: &mut Shared, mark: &Mark<Marked>) {
    fn place(term: &Term) -> Option<(&ambit_ir::ObjectData, i128)> {
        match &*term.form {
            Form::Address(object) => Some((object, 0)),
            Form::Offset(base, bytes, _) if let Form::Int(bytes) = *bytes.form => {
                place(base).map(|it| (it.0, it.1 + bytes))
            }
            _ => None,
        }
    }
    let taint = shared.secret_named(&mark.text);
    let (address, size, content) = match &mark.what {
        Marked::Member(member) => return shared.declared_members.extend([(*member, taint)]),
        Marked::Value(_) => return,
        Marked::Memory(region) => match (
            &*region.start.form,
            region.count.as_ref().map(|it| &*it.form),
        ) {
            (Form::Load(held), _) => (
                &held.address,
                i128::from(held.bits / 8),
                Content {
                    behind: taint,
                    ..Content::default()
                },
            ),
            (_, Some(Form::Int(count))) => (
                &region.start,
                count * i128::from(region.size),
                Content::tainted(taint),
            ),
            _ => (&region.start, FAR.into(), Content::tainted(taint)),
        },
    };
    if let Some((object, offset)) = place(address) {
        let index = shared.index_of(program, object);
        shared.write(index, clamped(offset)..clamped(offset + size), &content);
    }
}
