//! What each pointer may point to (Rival and Yi, 10.2.1), object by object and with offsets.
//!
//! The sets are small. What does not fit in one escapes, as does all that code out of sight can get at. No
//! access to an object that has escaped is proved by locks, so the accesses that are not followed need no
//! further thought.

use std::cell::RefCell;
use std::collections::BTreeSet;

use ambit_ir::Value;
use rustc_hash::FxHashMap;

use crate::outline::{Action, Flow, Kind, Outlines};
use crate::program::{PartId, Role, Site};
use crate::targets::{Identity, ObjectId, Span, Targets};
use crate::terms::{Term, TermId};

/// A pointer to more objects is no use for a proof, and makes the solver slow.
const MOST_TARGETS: usize = 8;

/// An object with pointers at more places has them anywhere.
const MOST_SLOTS: usize = 48;

pub(crate) struct Pointers {
    values: FxHashMap<Site, Targets>,
    pub parameters: Vec<Vec<Targets>>,
    results: Vec<Targets>,
    contents: Vec<Vec<(Span, Targets)>>,
    pub has_escaped: Vec<bool>,
    /// Whether code out of sight may call each function.
    pub is_called_outside: Vec<bool>,
    /// Whether another thread may get at each object.
    pub is_shared: Vec<bool>,
    /// The objects that the function in hand has loaded from.
    loaded: RefCell<Option<Vec<ObjectId>>>,
    /// Once all is solved, what has been loaded through each set of several places.
    loads: Option<RefCell<FxHashMap<(Targets, i64), Targets>>>,
}

struct Solver<'a, 'o> {
    outlines: &'o Outlines<'a>,
    found: Pointers,
    readers: Vec<BTreeSet<PartId>>,
    callers: Vec<BTreeSet<PartId>>,
    pending: BTreeSet<PartId>,
    /// The objects that have changed while the function in hand was read.
    touched: Vec<ObjectId>,
}

impl Pointers {
    pub fn of(outlines: &Outlines<'_>) -> Pointers {
        let (parts, objects) = (outlines.all.len(), outlines.objects.len());
        let found = Pointers {
            values: FxHashMap::default(),
            parameters: outlines
                .all
                .iter()
                .map(|it| vec![Targets::default(); it.as_ref().map_or(0, |it| it.parameters)])
                .collect(),
            results: vec![Targets::default(); parts],
            contents: vec![Vec::new(); objects],
            has_escaped: vec![false; objects],
            is_called_outside: vec![false; parts],
            is_shared: vec![false; objects],
            loaded: RefCell::new(None),
            loads: None,
        };
        let (readers, callers) = (vec![BTreeSet::new(); objects], vec![BTreeSet::new(); parts]);
        let mut solver = Solver {
            outlines,
            found,
            readers,
            callers,
            pending: (0..parts).collect(),
            touched: Vec::new(),
        };
        for (index, part) in outlines.program.parts.iter().enumerate() {
            if part.is_exposed || outlines.replaced.contains(&index) {
                solver.expose(index);
            } else if part.role != Role::Called {
                solver.found.parameters[index].fill(Targets::open());
            }
        }
        outlines.flows.iter().for_each(|&it| solver.flow(None, it));
        let mut next = 0;
        while let Some(&part) = solver
            .pending
            .range(next..)
            .next()
            .or(solver.pending.first())
        {
            (outlines.program.poll)();
            solver.pending.remove(&part);
            solver.function(part);
            next = part + 1;
        }
        solver.found.loads = Some(RefCell::default());
        solver.found.share(outlines);
        solver.found
    }

    /// For any call of its function.
    pub fn targets(&self, outlines: &Outlines<'_>, part: PartId, term: TermId) -> Targets {
        self.evaluate(outlines, term, &|index| {
            self.parameters[part]
                .get(index)
                .cloned()
                .unwrap_or_else(Targets::open)
        })
    }

    pub fn evaluate(
        &self,
        outlines: &Outlines<'_>,
        term: TermId,
        parameter: &dyn Fn(usize) -> Targets,
    ) -> Targets {
        let of = |it: TermId| self.evaluate(outlines, it, parameter);
        match outlines.terms[term] {
            Term::Number
            | Term::Int(_)
            | Term::Test(..)
            | Term::Quotient(..)
            | Term::Load {
                is_carrier: false, ..
            } => Targets::default(),
            Term::Anywhere => Targets::open(),
            Term::Parameter(index) => parameter(index as usize),
            Term::Address(object) => Targets::start_of(object),
            Term::Value(site) => self.values.get(&site).cloned().unwrap_or_default(),
            Term::Load { address, bytes, .. } => {
                // A device's register may hold an address that it was given.
                if outlines.terms.is_absolute(address) {
                    Targets::open()
                } else {
                    self.remembered_load(outlines, of(address), bytes)
                }
            }
            Term::Plus(base, offset) => of(base).moved(Span::at(offset)),
            Term::Element { base, span, .. } => of(base).moved(span),
            Term::Cast(inner, _) => of(inner),
            Term::Pointer(inner) => Targets {
                is_open: true,
                ..of(inner)
            },
        }
    }

    pub fn load(&self, address: &Targets, bytes: Option<i64>) -> Targets {
        let mut found = Targets {
            is_open: address.is_open,
            ..Targets::default()
        };
        for &(object, span) in &address.places {
            if let Some(loaded) = &mut *self.loaded.borrow_mut() {
                loaded.push(object);
            }
            found.is_open |= self.has_escaped[object];
            for slot in self.contents[object]
                .iter()
                .filter(|it| it.0.meets(span.covering(bytes)))
            {
                found.add(&slot.1);
            }
        }
        found
    }

    fn remembered_load(&self, outlines: &Outlines<'_>, address: Targets, bytes: i64) -> Targets {
        let load = |it: &(Targets, i64)| self.shortened(outlines, self.load(&it.0, Some(it.1)));
        match self.loads.as_ref().filter(|_| address.places.len() > 1) {
            Some(known) => known
                .borrow_mut()
                .entry((address, bytes))
                .or_insert_with_key(load)
                .clone(),
            None => load(&(address, bytes)),
        }
    }

    /// A load through several pointers unites their sets, and a chain of loads would soon list the whole program. An open
    /// set stands for all data that has escaped. Functions stay, so that calls are still followed.
    fn shortened(&self, outlines: &Outlines<'_>, mut set: Targets) -> Targets {
        let before = set.places.len();
        if before > MOST_TARGETS && self.loaded.borrow().is_none() {
            set.places.retain(|it| {
                !self.has_escaped[it.0] || matches!(outlines.identity(it.0), Identity::Function(_))
            });
            set.is_open |= set.places.len() < before;
        }
        set
    }

    /// Whether two pointers may be to one byte.
    pub fn may_alias(&self, a: &Targets, b: &Targets) -> bool {
        let reaches = |open: &Targets, other: &Targets| {
            open.is_open && (other.is_open || other.objects().any(|it| self.has_escaped[it]))
        };
        reaches(a, b)
            || reaches(b, a)
            || a.places
                .iter()
                .any(|a| b.places.iter().any(|b| a.0 == b.0 && a.1.meets(b.1)))
    }

    fn share(&mut self, outlines: &Outlines<'_>) {
        // A signal's handler has the data of the thread that it interrupts.
        let has_signals = outlines
            .starts
            .iter()
            .any(|it| it.kind == crate::outline::Kind::Signal);
        let is_root = |&object: &ObjectId| {
            self.has_escaped[object]
                || (matches!(
                    outlines.identity(object),
                    Identity::Global(_) | Identity::Results
                ) && (has_signals || !outlines.objects[object].is_thread_local))
        };
        let mut pending: Vec<ObjectId> = (0..self.contents.len()).filter(is_root).collect();
        for start in &outlines.starts {
            pending.extend(
                self.targets(outlines, start.site.0, start.argument)
                    .objects(),
            );
        }
        while let Some(object) = pending.pop() {
            if !std::mem::replace(&mut self.is_shared[object], true) {
                pending.extend(self.contents[object].iter().flat_map(|it| it.1.objects()));
            }
        }
    }
}

impl Solver<'_, '_> {
    fn function(&mut self, part: PartId) {
        let outlines = self.outlines;
        let Some(outline) = &outlines.all[part] else {
            return;
        };
        self.found.loaded.replace(Some(Vec::new()));
        outline
            .flows
            .iter()
            .for_each(|&it| self.flow(Some(part), it));
        for (_, event) in outline.all_events() {
            match &event.action {
                Action::Call {
                    callee, arguments, ..
                } => self.call(part, event.value, *callee, arguments, None),
                &Action::Start(index) => {
                    let start = &outlines.starts[index];
                    let arguments = [start.argument, TermId::ANYWHERE, TermId::ANYWHERE];
                    self.call(part, event.value, start.entry, &arguments, Some(start.kind));
                }
                _ => {}
            }
        }
        for object in self.found.loaded.take().unwrap_or_default() {
            self.readers[object].insert(part);
        }
        for object in self.touched.drain(..) {
            self.pending.extend(&self.readers[object]);
        }
    }

    fn targets(&self, part: Option<PartId>, term: TermId) -> Targets {
        match part {
            Some(part) => self.found.targets(self.outlines, part, term),
            None => self
                .found
                .evaluate(self.outlines, term, &|_| Targets::open()),
        }
    }

    fn flow(&mut self, part: Option<PartId>, flow: Flow) {
        match (flow, part) {
            (Flow::Assign(value, term), Some(own)) => {
                self.assign((own, value), &self.targets(part, term))
            }
            (Flow::Return(term), Some(own)) => {
                let result = self.targets(part, term);
                if self.found.is_called_outside[own] {
                    self.escape(&result);
                }
                if let Some(wider) = self.widened(self.found.results[own].clone(), &result) {
                    self.found.results[own] = wider;
                    self.pending.extend(&self.callers[own]);
                }
            }
            (Flow::Assign(..) | Flow::Return(_), None) => {}
            (Flow::Store { address, value, .. }, _) if self.outlines.terms.is_absolute(address) => {
                self.escape(&self.targets(part, value))
            }
            (
                Flow::Store {
                    address,
                    bytes,
                    value,
                },
                _,
            ) => self.store(
                &self.targets(part, address),
                bytes,
                &self.targets(part, value),
            ),
            (Flow::Copy { to, from, bytes }, _) => {
                let (to, from) = (self.targets(part, to), self.targets(part, from));
                let all = self.found.load(&from, bytes);
                let exact = from
                    .only()
                    .and_then(|(object, span)| Some((object, span.exact()?)))
                    .filter(|_| !all.is_open);
                let Some((object, start)) = exact else {
                    return self.store(&to, bytes, &all);
                };
                for (span, held) in self.found.contents[object]
                    .clone()
                    .into_iter()
                    .filter(|it| it.0.meets(Span::at(start).covering(bytes)))
                {
                    self.store(
                        &to.clone().moved(span.plus(Span::at(-start))),
                        Some(1),
                        &held,
                    );
                }
            }
            (Flow::Escape(term), _) => self.escape(&self.targets(part, term)),
            (Flow::Send(address), _) => {
                self.escape(&self.found.load(&self.targets(part, address), None))
            }
        }
    }

    fn call(
        &mut self,
        part: PartId,
        value: Value,
        callee: TermId,
        arguments: &[TermId],
        starts: Option<Kind>,
    ) {
        let (outlines, callees) = (self.outlines, self.targets(Some(part), callee));
        let passed: Vec<Targets> = arguments
            .iter()
            .map(|&it| self.targets(Some(part), it))
            .collect();
        let is_followed = |&body: &PartId| {
            outlines.all[body]
                .as_ref()
                .is_some_and(|it| !it.shape.function.is_replaceable)
        };
        let is_known = |object: ObjectId| {
            !outlines.bodies(object).is_empty() && outlines.bodies(object).iter().all(is_followed)
        };
        if callees.is_open || !callees.objects().all(is_known) {
            passed.iter().for_each(|it| self.escape(it));
            let function = outlines.all[part].as_ref().map(|it| it.shape.function);
            if function.is_none_or(|it| {
                it.ty(value)
                    .as_int()
                    .is_none_or(|ty| ty.bits >= it.pointer_bits)
            }) {
                self.assign((part, value), &Targets::open());
            }
        }
        for &body in callees.objects().flat_map(|it| outlines.bodies(it)) {
            self.callers[body].insert(part);
            for (index, argument) in passed.iter().enumerate() {
                match self.found.parameters[body].get(index).cloned() {
                    Some(old) => {
                        if let Some(wider) = self.widened(old, argument) {
                            self.found.parameters[body][index] = wider;
                            self.pending.insert(body);
                        }
                    }
                    // `va_arg` may find it.
                    None if starts.is_none() => self.escape(argument),
                    None => {}
                }
            }
            let result = self.found.results[body].clone();
            match starts.and(outlines.objects.get_index_of(&Identity::Results)) {
                Some(results) => self.store(&Targets::start_of(results), Some(1), &result),
                None => self.assign((part, value), &result),
            }
        }
    }

    /// A set with more targets, or `None` where it has them.
    fn widened(&mut self, mut set: Targets, more: &Targets) -> Option<Targets> {
        if set.places.len() > MOST_TARGETS {
            self.escape(more);
            return None;
        }
        set.add(more).then_some(())?;
        if set.places.len() > MOST_TARGETS {
            // It keeps a few as a sign that it is full.
            self.escape(&set);
            set.places.truncate(MOST_TARGETS + 1);
            set.places.iter_mut().for_each(|it| it.1 = Span::ALL);
            set.is_open = true;
        }
        Some(set)
    }

    fn assign(&mut self, site: Site, more: &Targets) {
        if !more.is_empty()
            && let Some(wider) = self.widened(
                self.found.values.get(&site).cloned().unwrap_or_default(),
                more,
            )
        {
            self.found.values.insert(site, wider);
            self.pending.insert(site.0);
        }
    }

    fn store(&mut self, address: &Targets, bytes: Option<i64>, value: &Targets) {
        if value.is_empty() {
            return;
        }
        if address.is_open || address.objects().any(|it| self.found.has_escaped[it]) {
            self.escape(value);
        }
        for &(object, span) in &address.places {
            let slots = &mut self.found.contents[object];
            let span = Some(span.covering(bytes))
                .filter(|&span| slots.len() < MOST_SLOTS || slots.iter().any(|it| it.0 == span))
                .unwrap_or(Span::ALL);
            let index = slots
                .iter()
                .position(|it| it.0 == span)
                .unwrap_or(slots.len());
            slots.extend((index == slots.len()).then(|| (span, Targets::default())));
            let old = slots[index].1.clone();
            if let Some(wider) = self.widened(old, value) {
                self.found.contents[object][index].1 = wider;
                self.touched.push(object);
            }
        }
    }

    fn escape(&mut self, targets: &Targets) {
        let mut pending: Vec<ObjectId> = targets.objects().collect();
        while let Some(object) = pending.pop() {
            if !std::mem::replace(&mut self.found.has_escaped[object], true) {
                self.touched.push(object);
                pending.extend(
                    self.found.contents[object]
                        .iter()
                        .flat_map(|it| it.1.objects()),
                );
                self.outlines
                    .bodies(object)
                    .iter()
                    .for_each(|&it| self.expose(it));
            }
        }
    }

    fn expose(&mut self, part: PartId) {
        // The table of vectors, or the start-up code, calls it as what it is.
        self.found.is_called_outside[part] = self.outlines.program.parts[part].role == Role::Called;
        for parameter in &mut self.found.parameters[part] {
            parameter.is_open = true;
        }
        self.pending.insert(part);
    }
}
