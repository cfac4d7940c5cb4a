//! What is known of a slice's locations at one copy of a block.

use std::rc::Rc;

use ambit_domains::{Lattice, Polyhedron};
use ambit_ir::{Op, Value};

use super::slice::Slice;
use crate::fact::Fact;
use crate::memory::Pointer;
use crate::solve::plan::Location;
use crate::step::frame::Frame;
use crate::step::hull::Hull;
use crate::step::linear::Linear;

/// A location that is missing has the fact of the fixpoint that is being refined.
#[derive(Clone, Default)]
pub(super) struct State {
    /// Sorted. Most blocks change none of them, so copies share the list.
    facts: Rc<Vec<(Location, Rc<Fact>)>>,
    pub hull: Option<Hull>,
}

impl State {
    pub fn new(slice: &Slice<'_>, has_hull: bool) -> State {
        State {
            facts: Rc::default(),
            hull: has_hull.then(|| Hull::new(&slice.dimensions, slice.has_grid)),
        }
    }

    pub fn get(&self, location: Location) -> Option<&Fact> {
        self.position(location).ok().map(|index| &*self.facts[index].1)
    }

    pub fn facts(&self) -> impl Iterator<Item = (Location, &Fact)> {
        self.facts.iter().map(|(location, fact)| (*location, &**fact))
    }

    pub fn set(&mut self, location: Location, fact: Option<&Fact>) {
        match (self.position(location), fact) {
            (Ok(index), Some(fact)) if *self.facts[index].1 == *fact => {}
            (Ok(index), Some(fact)) => {
                Rc::make_mut(&mut self.facts)[index].1 = Rc::new(fact.clone())
            }
            (Ok(index), None) => _ = Rc::make_mut(&mut self.facts).remove(index),
            (Err(index), Some(fact)) => {
                Rc::make_mut(&mut self.facts).insert(index, (location, Rc::new(fact.clone())))
            }
            (Err(_), None) => {}
        }
    }

    /// How many steps of plain intervals one operation on it counts as.
    pub fn cost(&self) -> usize {
        self.hull.as_ref().map_or(1, |hull| 2 + hull.polyhedron.size() / 16)
    }

    /// What a step starts from. `None` means that no run is in this state there.
    pub fn frame<'a>(&self, slice: &Slice<'a>, step: usize) -> Option<Frame<'a>> {
        let mut frame = slice.base.solution.frame(step);
        for &location in &slice.base.plan.steps[step].reads {
            if let Some(own) = self.get(location) {
                frame.replace(location, both(own, frame.stored(location)?)?);
            }
        }
        if let Some(hull) = &self.hull {
            frame.enter_hull(hull.clone())?;
        }
        Some(frame)
    }

    /// Runs a step, and gives its frame afterwards.
    pub fn run<'a>(&mut self, slice: &Slice<'a>, step: usize) -> Option<Frame<'a>> {
        self.run_from(slice, self.frame(slice, step)?)
    }

    /// Runs the step of a frame that came from this state.
    pub fn run_from<'a>(&mut self, slice: &Slice<'a>, mut frame: Frame<'a>) -> Option<Frame<'a>> {
        let data = &slice.base.plan.steps[frame.step];
        self.hull = None;
        frame.run()?;
        frame.advance_hull()?;
        for &location in if data.refines { &data.reads[..] } else { &data.writes } {
            if slice.tracks(location) {
                self.set(location, frame.stored(location));
            }
        }
        self.hull = frame.hull.clone();
        Some(frame)
    }

    /// Runs from just after a block's guard to one of its steps, and gives what that starts from.
    pub fn run_up_to<'a>(&mut self, slice: &Slice<'a>, step: usize) -> Option<Frame<'a>> {
        let rank = slice.base.plan.steps[step].rank;
        for earlier in slice.base.plan.body_of(rank).start..step {
            if slice.is_active(earlier) {
                self.run(slice, earlier)?;
            }
        }
        self.frame(slice, step)
    }

    /// Drops what a block cannot read, such as the values of a loop's last round.
    pub fn enter(&mut self, slice: &Slice<'_>, rank: usize) {
        let (base, plan) = (slice.base, slice.base.plan);
        let step = plan.steps_of(rank..rank).start;
        let is_defined = |value: Value| match plan.defined_at[value] {
            home if home == rank => *plan.function.op(value) == Op::Phi,
            home => base.dominates(home, rank),
        };
        let stays = |&(location, _): &(Location, Rc<Fact>)| {
            plan.live_until[location] >= step && plan.value_at(location).is_none_or(is_defined)
        };
        if !self.facts.iter().all(stays) {
            Rc::make_mut(&mut self.facts).retain(stays);
        }
        if let Some(hull) = &mut self.hull {
            hull.retain(|dimensions, it| dimensions.live_until[&it] >= step && is_defined(it));
        }
    }

    /// Hands the dimensions' own bounds to the polyhedron, which widening has kept apart.
    #[must_use]
    pub fn reduce(&mut self, slice: &Slice<'_>) -> Option<()> {
        let Some(hull) = &mut self.hull else { return Some(()) };
        for (location, fact) in self.facts.iter() {
            let value = slice.base.plan.value_at(*location);
            if let Some((value, int)) = value.zip(fact.as_int())
                && hull.dimensions.live_until.contains_key(&value)
            {
                hull.bound(&Linear::atom(value), int)?;
            }
        }
        Some(())
    }

    pub fn keep_equalities(&mut self) {
        if let Some(hull) = &mut self.hull {
            hull.polyhedron = Rc::new(hull.polyhedron.equalities());
        }
    }

    /// Adds what another state says of integers.
    #[must_use]
    pub fn meet(&mut self, other: &State) -> Option<()> {
        for (location, fact) in other.facts().filter(|it| it.1.as_int().is_some()) {
            let met = self.get(location).map_or(Some(fact.clone()), |own| both(own, fact))?;
            self.set(location, Some(&met));
        }
        Some(())
    }

    pub fn includes(&self, other: &State) -> bool {
        let holds = |own: &Fact, theirs: &Fact| std::ptr::eq(own, theirs) || own.includes(theirs);
        self.facts().all(|(location, own)| other.get(location).is_some_and(|it| holds(own, it)))
            && self.hull.iter().zip(&other.hull).all(|(own, theirs)| own.includes(theirs))
    }

    pub fn join(&self, other: &State) -> State {
        self.combine(other, |_, a, b| a.join(b), Polyhedron::join)
    }

    pub fn widen(&self, slice: &Slice<'_>, next: &State, with_thresholds: bool) -> State {
        self.combine(
            next,
            |location, old, new| slice.base.plan.widen(location, old, new, with_thresholds),
            |old, new| {
                if with_thresholds { old.widen_up_to_octagon(new) } else { old.widen(new, &[]) }
            },
        )
    }

    fn combine(
        &self,
        other: &State,
        facts: impl Fn(Location, &Fact, &Fact) -> Fact,
        polyhedra: impl Fn(&Polyhedron<Value>, &Polyhedron<Value>) -> Polyhedron<Value>,
    ) -> State {
        let combined = self.facts.iter().filter_map(|(location, own)| {
            let theirs = &other.facts[other.position(*location).ok()?].1;
            let is_same = Rc::ptr_eq(own, theirs);
            Some((
                *location,
                if is_same { Rc::clone(own) } else { Rc::new(facts(*location, own, theirs)) },
            ))
        });
        let hull =
            self.hull.as_ref().zip(other.hull.as_ref()).map(|(a, b)| a.combine(b, polyhedra));
        State { facts: Rc::new(combined.collect()), hull }
    }

    fn position(&self, location: Location) -> Result<usize, usize> {
        self.facts.binary_search_by_key(&location, |it| it.0)
    }
}

/// Two facts that are both true. Memory and relations are not met, but taken from the first.
fn both(own: &Fact, other: &Fact) -> Option<Fact> {
    Some(match (own, other) {
        (Fact::Int(own), Fact::Int(other)) => Fact::Int(own.meet(other)?),
        (Fact::Float(own), Fact::Float(other)) => Fact::Float(own.meet(other)?),
        (Fact::Pointer(own), Fact::Pointer(other)) if own.includes(other) => {
            Fact::Pointer(other.clone())
        }
        (Fact::Pointer(own), Fact::Pointer(Pointer { may_be_null: false, .. }))
            if !own.is_null() =>
        {
            Fact::Pointer(own.without_null()?)
        }
        _ => own.clone(),
    })
}
