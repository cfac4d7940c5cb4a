//! The few facts that one step works on, and the reduction between values and their packs.
//!
//! A number that is not in the frame counts as unknown, and what is learned of it is dropped, so a
//! slice that is too short costs only precision. Pointers and regions must be there.

use std::sync::Arc;

use ambit_domains::{Float, Int, Interval, Lattice, Octagon, Source, Term};
use ambit_ir::{Op, Type, Value};
use smallvec::SmallVec;

use crate::plan::{Form, Plan, location_of};
use crate::state::{Fact, Memory, Pointer, machine};
use crate::transfer::Hull;
use ambit_fixpoint::Location;

/// How many values an octagon relates at one time.
const MOST_RELATED: usize = 10;

#[derive(Clone)]
pub(crate) struct Frame<'a> {
    pub plan: &'a Plan<'a>,
    pub step: usize,
    /// Only refinements have one.
    pub hull: Option<Hull>,
    /// Apart from their facts, since each look-up goes through them.
    locations: SmallVec<[Location; 12]>,
    facts: Vec<Fact>,
}

impl<'a> Frame<'a> {
    /// `read` gives the fact for each of the step's reads, by its index among them.
    pub fn new<'f>(
        plan: &'a Plan<'a>,
        step: usize,
        read: impl Fn(usize) -> Option<&'f Fact>,
    ) -> Frame<'a> {
        let data = &plan.steps[step];
        // With room for what it defines, the facts never move.
        let mut facts = Vec::with_capacity(data.reads.len() + data.writes.len());
        for (index, &location) in data.reads.iter().enumerate() {
            match read(index) {
                Some(fact) => facts.extend_from_slice(std::slice::from_ref(fact)),
                None => facts.push(plan.top(location)),
            }
        }
        Frame {
            plan,
            step,
            hull: None,
            locations: SmallVec::from_slice(&data.reads),
            facts,
        }
    }

    /// Adds a location that the step does not list.
    pub fn include(&mut self, location: Location, fact: &Fact) {
        if self.stored(location).is_none() {
            self.locations.push(location);
            self.facts.push(fact.clone());
        }
    }

    pub fn all_stored(&self) -> impl Iterator<Item = (Location, &Fact)> {
        self.locations.iter().copied().zip(&self.facts)
    }

    /// What the frame holds at a location, before any reduction.
    pub fn stored(&self, location: Location) -> Option<&Fact> {
        self.index_of(location).map(|it| &self.facts[it])
    }

    fn index_of(&self, location: Location) -> Option<usize> {
        self.locations.iter().position(|&it| it == location)
    }

    pub fn read_values(&self) -> SmallVec<[Value; 4]> {
        self.plan.steps[self.step]
            .reads
            .iter()
            .filter_map(|&it| self.plan.value_at(it))
            .collect()
    }

    /// Changes what the frame holds at a location, if it holds anything.
    pub fn replace(&mut self, location: Location, fact: Fact) {
        if let Some(index) = self.index_of(location) {
            self.facts[index] = fact;
        }
    }

    pub fn holds(&self, value: Value) -> bool {
        self.stored(location_of(value)).is_some()
    }

    pub fn store(&mut self, value: Value, fact: Fact) {
        match self.index_of(location_of(value)) {
            Some(index) => self.facts[index] = fact,
            None => {
                self.locations.push(location_of(value));
                self.facts.push(fact);
            }
        }
    }

    pub fn fact(&self, value: Value) -> Fact {
        match self.plan.function.ty(value) {
            Type::Int(_) => Fact::Int(self.int(value)),
            Type::Pointer => Fact::Pointer(self.pointer(value)),
            Type::Float(_) => Fact::Float(self.float(value)),
            Type::Opaque => Fact::Anything,
        }
    }

    /// What an integer's own fact, its root's and its pack say together.
    pub fn int(&self, value: Value) -> Int {
        let own = self.own_int(value);
        if own.constant().is_some() {
            return own;
        }
        let form = self.plan.forms.of(value);
        let mut root = if form.root == value {
            own
        } else {
            self.own_int(form.root)
        };
        if let Some(octagon) = self.octagon(value) {
            root = root
                .within(octagon.range(Term::of(form.root.as_u32())))
                .unwrap_or(root);
        }
        if form.root == value {
            root
        } else {
            own.meet(&form.apply(&root)).unwrap_or(own)
        }
    }

    pub fn float(&self, value: Value) -> Float {
        match self.stored(location_of(value)) {
            Some(Fact::Float(float)) => *float,
            _ => Float::ALL,
        }
    }

    pub fn pointer(&self, value: Value) -> Pointer {
        match (
            self.plan.function.op(value),
            self.stored(location_of(value)),
        ) {
            (Op::Int(0), _) => Pointer::null(),
            (Op::Int(_), _) => Pointer::foreign(false),
            (&Op::Address(object), _) => Pointer::to(object),
            (&Op::Offset(root, offset, _), _) => self.pointer(root).moved(&self.int(offset)),
            (_, Some(Fact::Pointer(pointer))) => pointer.clone(),
            _ => Pointer::foreign(true),
        }
    }

    pub fn memory(&self, region: usize) -> Arc<Memory> {
        match self.stored(self.plan.region(region)) {
            Some(Fact::Memory(memory)) => Arc::clone(memory),
            _ => Arc::new(Memory::forgotten()),
        }
    }

    pub fn set_memory(&mut self, region: usize, memory: Memory) {
        self.replace(self.plan.region(region), Fact::Memory(Arc::new(memory)));
    }

    pub fn regions(&self) -> Vec<usize> {
        self.locations
            .iter()
            .filter_map(|&it| self.plan.region_at(it))
            .collect()
    }

    pub fn octagon(&self, value: Value) -> Option<&Arc<Octagon>> {
        match self.stored(self.plan.pack_of(value)?)? {
            Fact::Relations(octagon) => Some(octagon),
            _ => None,
        }
    }

    /// The range of `a + b`, or with `subtract` of `a - b`.
    pub fn sum(&self, a: Value, b: Value, subtract: bool) -> Interval {
        let (x, y) = (self.int(a).range(), self.int(b).range());
        let apart = if subtract { x.minus(y) } else { x.plus(y) };
        let related = self
            .forms(a, b, subtract)
            .map(|(a_form, b_form)| match self.octagon(a) {
                _ if a_form.term() == -b_form.term() => a_form.offsets(b_form),
                Some(octagon) => octagon
                    .sum(a_form.term(), b_form.term())
                    .plus(a_form.offsets(b_form)),
                None => Interval::ALL,
            });
        let range = related
            .and_then(|related| apart.meet(&related))
            .unwrap_or(apart);
        self.within_hull(&[(a, 1), (b, if subtract { -1 } else { 1 })], 0, range)
    }

    /// Learns that `a + b`, or with `subtract` `a - b`, lies in a range.
    #[must_use]
    pub fn relate(&mut self, a: Value, b: Value, subtract: bool, range: Interval) -> Option<()> {
        let known = self.sum(a, b, subtract);
        if range.meet(&known)? == known {
            return Some(());
        }
        let Some((a_form, b_form)) = self.forms(a, b, subtract) else {
            return Some(());
        };
        for root in [a_form.root, b_form.root] {
            self.bound_in_pack(root, self.own_int(root).range())?;
        }
        let range = range.minus(a_form.offsets(b_form));
        self.update_pack(a, |octagon| {
            octagon.constrain_sum(a_form.term(), b_form.term(), range)
        })
    }

    /// Replaces an integer's fact by a smaller one, and passes that on to its root and its pack.
    #[must_use]
    pub fn narrow(&mut self, value: Value, int: Int) -> Option<()> {
        let form = self.form(value);
        if self.holds(value) {
            self.store(value, Fact::Int(int));
        }
        match form {
            Some(form) if form.root != value => {
                self.narrow(form.root, self.int(form.root).meet(&form.invert(&int))?)
            }
            Some(_) => self.bound_in_pack(value, int.range()),
            None => Some(()),
        }
    }

    /// Gives values new contents all at once: each a fact, and perhaps the value that it copies.
    pub fn define(&mut self, definitions: &[(Value, Fact, Option<Value>)]) {
        let plan = self.plan;
        let roots = definitions
            .iter()
            .map(|it| it.0)
            .filter(|&it| plan.forms.root(it) == it);
        let mut packs: SmallVec<[Location; 2]> = roots.filter_map(|it| plan.pack_of(it)).collect();
        packs.sort_unstable();
        packs.dedup();
        for pack in packs {
            let members = || {
                definitions
                    .iter()
                    .filter(|it| plan.pack_of(it.0) == Some(pack))
            };
            let sources = members().filter_map(|(value, fact, copied)| {
                let in_pack = |form: &Form| {
                    plan.pack_of(form.root) == Some(pack)
                        && self
                            .octagon(*value)
                            .is_some_and(|it| it.variables().contains(&form.root.as_u32()))
                };
                let source = match copied.and_then(|copied| self.form(copied)).filter(in_pack) {
                    Some(form) => Source::Shifted(form.term(), form.offset),
                    None => Source::Within(fact.as_int()?.range()),
                };
                Some((value.as_u32(), source))
            });
            let sources: SmallVec<[(u32, Source); 4]> = sources.collect();
            let Some(Fact::Relations(octagon)) = self.index_of(pack).map(|it| &mut self.facts[it])
            else {
                continue;
            };
            // The longest-lived values give way, since they are the least likely to be needed soon.
            let live_until =
                |variable: u32| plan.live_until[location_of(Value::from_u32(variable))];
            let mut live: SmallVec<[u32; 12]> = octagon.variables().iter().copied().collect();
            live.retain(|it| {
                live_until(*it) >= self.step && sources.iter().all(|source| source.0 != *it)
            });
            live.sort_by_key(|&variable| (live_until(variable), variable));
            live.truncate(MOST_RELATED.saturating_sub(sources.len()));
            let kept = &sources[..sources.len().min(MOST_RELATED)];
            *octagon = Arc::new(octagon.assigned(kept, |variable| live.contains(&variable)));
        }
        for (value, fact, _) in definitions {
            self.store(*value, fact.clone());
        }
    }

    /// A value's form, unless the value has overflowed for certain and so left its root behind.
    fn form(&self, value: Value) -> Option<Form> {
        let form = self.plan.forms.of(value);
        let is_sound = form.root == value
            || form
                .apply(&self.int(form.root))
                .range()
                .meet(&self.own_int(value).range())
                .is_some();
        (is_sound && self.plan.function.constant(value).is_none()).then_some(form)
    }

    /// The forms of `a` and `±b`, where they share a root or a pack.
    fn forms(&self, a: Value, b: Value, subtract: bool) -> Option<(Form, Form)> {
        let same_pack =
            self.plan.pack_of(a).is_some() && self.plan.pack_of(a) == self.plan.pack_of(b);
        if !same_pack && self.plan.forms.root(a) != self.plan.forms.root(b) {
            return None;
        }
        Some((
            self.form(a)?,
            if subtract {
                -self.form(b)?
            } else {
                self.form(b)?
            },
        ))
    }

    fn own_int(&self, value: Value) -> Int {
        match (
            self.plan.function.op(value),
            self.stored(location_of(value)),
        ) {
            (&Op::Int(constant), _) => Int::exactly(constant),
            (_, Some(Fact::Int(int))) => *int,
            _ => (self.plan.function.ty(value).as_int())
                .map_or_else(|| Interval::ALL.into(), |ty| machine(ty).any()),
        }
    }

    fn bound_in_pack(&mut self, root: Value, range: Interval) -> Option<()> {
        let term = Term::of(root.as_u32());
        if self
            .octagon(root)
            .is_none_or(|octagon| range.includes(&octagon.range(term)))
        {
            return Some(());
        }
        self.update_pack(root, |octagon| octagon.constrain(term, range))
    }

    fn update_pack(
        &mut self,
        member: Value,
        update: impl FnOnce(&mut Octagon) -> Option<()>,
    ) -> Option<()> {
        let pack = self.plan.pack_of(member);
        match pack
            .and_then(|it| self.index_of(it))
            .map(|it| &mut self.facts[it])
        {
            Some(Fact::Relations(octagon)) if octagon.variables().len() < 2 * MOST_RELATED => {
                update(Arc::make_mut(octagon))
            }
            _ => Some(()),
        }
    }
}
