//! Reads what holds of a slice's values off a solved view, by running its log once more.

use std::collections::BTreeMap;

use ambit_domains::{Cases, Int, Lattice, Polyhedron};
use ambit_ir::{Check, Op, Value};
use rustc_hash::FxHashMap;

use super::forward::Walk;
use super::slice::Slice;
use super::state::State;
use super::techniques::Guide;
use crate::loops::{Phase, SourceLoop};
use crate::plan::{Action, location_of};
use crate::transfer::Frame;

#[derive(Default)]
pub(crate) struct Findings {
    pub ints: FxHashMap<Value, Int>,
    pub cases: FxHashMap<Value, Cases>,
    /// The steps that define or observe a value and that no view gets to, and in the end those values.
    pub missed_steps: Vec<usize>,
    pub unreached: Vec<Value>,
    /// For each loop's marker.
    pub relations: FxHashMap<Value, Polyhedron<Value>>,
    pub phases: FxHashMap<Value, Vec<Phase>>,
    /// For each loop's head.
    pub unrolled: FxHashMap<usize, u32>,
    /// The checks that were tried and are not proved.
    pub open: Vec<Check>,
    pub work: usize,
}

impl Findings {
    /// Tells `at_check` of each copy of the `checks`: its position there, its frame, and whether runs
    /// are forced to it.
    pub(super) fn read(
        &mut self,
        walk: &Walk<'_, '_>,
        source: Option<&SourceLoop>,
        checks: &[usize],
        at_check: &mut dyn FnMut(usize, &Frame<'_>, bool),
    ) {
        let (slice, plan) = (walk.slice, walk.slice.fixpoint.plan);
        let mut phases: BTreeMap<[u8; 2], Phase> = BTreeMap::new();
        for (rank, flow) in &walk.log {
            let mut state = flow.state.clone();
            if let Some(source) = source.filter(|it| it.body == *rank)
                && let Some(own) = describe(slice, &state, source)
            {
                let all = phases
                    .remove(&flow.tag.phases)
                    .map_or(own.clone(), |it| it.join(&own));
                phases.insert(flow.tag.phases, all);
            }
            for step in plan.body_of(*rank) {
                if let Some(position) = checks.iter().position(|&it| it == step) {
                    let Some(frame) = state.frame(slice, step) else {
                        break;
                    };
                    at_check(position, &frame, flow.is_forced);
                }
                let shown = shown_by(slice, step);
                if slice.is_active(step) || shown.is_some() {
                    let Some(frame) = state.run(slice, step) else {
                        break;
                    };
                    shown.into_iter().for_each(|(value, held)| {
                        self.note(value, frame.int(held), walk.view.elaborates)
                    });
                }
            }
        }
        let is_missed =
            |&step: &usize| shown_by(slice, step).is_some_and(|it| !self.ints.contains_key(&it.0));
        self.missed_steps = slice
            .blocks()
            .flat_map(|rank| plan.body_of(rank))
            .filter(is_missed)
            .collect();
        self.unrolled = walk.unrolled.clone();
        if let Some((source, all)) = source.zip(phases.values().cloned().reduce(|a, b| a.join(&b)))
        {
            self.relations.insert(source.marker, all.relations);
            if walk.view.guide != Guide::None && phases.len() > 1 {
                self.phases
                    .insert(source.marker, phases.into_values().collect());
            }
        }
    }

    /// Both are true.
    pub(super) fn add(&mut self, other: Findings) {
        for (value, int) in other.ints {
            self.ints
                .entry(value)
                .and_modify(|it| *it = it.meet(&int).unwrap_or(*it))
                .or_insert(int);
        }
        for (marker, new) in other.relations {
            let known = self.relations.entry(marker).or_default();
            *known = known.meet(&new).unwrap_or(new);
        }
        self.cases
            .extend(other.cases.into_iter().filter(|it| it.1.are_several()));
        self.missed_steps.extend(other.missed_steps);
        self.phases.extend(other.phases);
        for (head, rounds) in other.unrolled {
            self.unrolled
                .entry(head)
                .and_modify(|it| *it = rounds.max(*it))
                .or_insert(rounds);
        }
    }

    fn note(&mut self, value: Value, int: Int, keeps_cases: bool) {
        self.ints
            .entry(value)
            .and_modify(|it| *it = it.join(&int))
            .or_insert(int);
        if keeps_cases {
            self.cases.entry(value).or_default().add(int.range());
        }
    }
}

/// The value whose fact a step gives, and the tracked integer that it is.
fn shown_by(slice: &Slice<'_>, step: usize) -> Option<(Value, Value)> {
    let plan = slice.fixpoint.plan;
    let Action::Instruction(value) = plan.steps[step].action else {
        return None;
    };
    let held = if let Op::Observe(_, held) = *plan.function.op(value) {
        held
    } else {
        value
    };
    (plan.function.ty(held).as_int().is_some() && slice.tracks(location_of(held)))
        .then_some((value, held))
}

/// What a state at the start of a loop's body says of the loop's variables.
fn describe(slice: &Slice<'_>, state: &State, source: &SourceLoop) -> Option<Phase> {
    let function = slice.fixpoint.plan.function;
    let (mut ranges, mut forms) = (Vec::new(), Vec::new());
    for &step in &source.observations {
        let Some((value, held)) = shown_by(slice, step) else {
            continue;
        };
        ranges.push((value, state.frame(slice, step)?.int(held).range()));
        forms.push((value, slice.dimensions.form(function, held)));
    }
    let mut relations = Polyhedron::default();
    if let Some(hull) = &state.hull {
        relations = Polyhedron::clone(&hull.polyhedron);
        relations.assign(&forms);
        relations.retain(|variable| forms.iter().any(|it| it.0 == variable));
    }
    Some(Phase { ranges, relations })
}
