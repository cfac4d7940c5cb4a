//! A loop of a view, whose head may have several copies. There are only so many, and each is widened.

use std::collections::BTreeMap;
use std::ops::Range;

use ambit_fixpoint::{Combination, Cycle, Widening};

use super::budget::OutOfBudget;
use super::forward::{Flow, Relations, Walk, Worklist};
use super::state::State;

/// Rounds that join before widening starts, with and without polyhedra.
const DELAY: [usize; 2] = [1, 2];

pub(super) struct Loop<'w, 'a, 'b> {
    pub heads: Vec<Flow>,
    pub leaving: Worklist,
    walk: &'w mut Walk<'a, 'b>,
    ranks: Range<usize>,
    /// The flows that come to the head from outside, those that jump into the body, and those that come round.
    entering: Vec<Flow>,
    side: &'w Worklist,
    back: Vec<Flow>,
    /// The length of the log before the loop.
    mark: usize,
    widenings: Vec<Widening>,
    has_narrowed: bool,
}

impl<'w, 'a, 'b> Loop<'w, 'a, 'b> {
    pub fn new(
        walk: &'w mut Walk<'a, 'b>,
        ranks: Range<usize>,
        entering: Vec<Flow>,
        side: &'w Worklist,
    ) -> Self {
        let (heads, mark, (leaving, back, widenings)) =
            (entering.clone(), walk.log.len(), Default::default());
        Loop {
            heads,
            leaving,
            walk,
            ranks,
            entering,
            side,
            back,
            mark,
            widenings,
            has_narrowed: false,
        }
    }
}

impl Cycle for Loop<'_, '_, '_> {
    type Stop = OutOfBudget;

    fn run(&mut self) -> Result<(), OutOfBudget> {
        self.walk.log.truncate(self.mark);
        self.leaving = self
            .walk
            .round(self.ranks.clone(), &self.heads, self.side)?;
        self.back = self
            .walk
            .at_head(self.leaving.remove(&self.ranks.start).unwrap_or_default())?;
        Ok(())
    }

    /// Once the copies hold all that arrives they stand for every run, and so does whatever one more round
    /// makes of them. Narrowing therefore needs no second check.
    fn ascend(&mut self) -> Result<bool, OutOfBudget> {
        let Loop {
            heads,
            walk,
            back,
            widenings,
            has_narrowed: false,
            ..
        } = self
        else {
            return Ok(false);
        };
        let (known, mut joined) = (heads.len(), BTreeMap::<usize, State>::new());
        for flow in &*back {
            walk.budget.spend(heads.len() * flow.state.cost())?;
            if heads.iter().any(|head| holds(head, flow)) {
                continue;
            }
            match walk.choose_copy(heads, flow, true) {
                Some(index) => {
                    let state = joined
                        .entry(index)
                        .or_insert_with(|| heads[index].state.clone());
                    *state = state.join(&flow.state);
                }
                None => heads.push(flow.clone()),
            }
        }
        let (has_risen, relations) = (
            heads.len() > known || !joined.is_empty(),
            walk.view.relations,
        );
        for (index, next) in joined {
            widenings.resize(
                heads.len(),
                Widening::after(DELAY[usize::from(relations == Relations::Polyhedra)]),
            );
            walk.budget.spend(6 * next.cost())?;
            heads[index].state = match widenings[index].rise() {
                Combination::Replace | Combination::Join => next,
                Combination::Widen { with_thresholds } => {
                    heads[index].state.widen(walk.slice, &next, with_thresholds)
                }
                Combination::Forget | Combination::ForgetRisen => {
                    State::new(walk.slice, relations != Relations::Plain)
                }
            };
        }
        Ok(has_risen)
    }

    fn descend(&mut self) -> bool {
        let arriving = self.entering.iter().chain(&self.back);
        let narrowed = (!self.widenings.is_empty())
            .then(|| narrowed(&self.heads, arriving))
            .flatten();
        self.has_narrowed = true;
        narrowed.map(|it| self.heads = it).is_some()
    }
}

/// Whether a copy can stand for a flow.
fn holds(copy: &Flow, flow: &Flow) -> bool {
    copy.tag == flow.tag && copy.state.includes(&flow.state)
}

/// The copies cut down to what arrives at each, unless that gains nothing.
fn narrowed<'f>(heads: &[Flow], arriving: impl Iterator<Item = &'f Flow>) -> Option<Vec<Flow>> {
    let mut copies: Vec<Option<Flow>> = vec![None; heads.len()];
    for flow in arriving {
        let copy = &mut copies[heads.iter().position(|head| holds(head, flow))?];
        let state = copy
            .as_ref()
            .map_or(flow.state.clone(), |it| it.state.join(&flow.state));
        *copy = Some(Flow {
            state,
            ..flow.clone()
        });
    }
    let is_same =
        |(copy, head): (&Option<Flow>, &Flow)| copy.as_ref().is_some_and(|it| holds(it, head));
    (!copies.iter().zip(heads).all(is_same)).then(|| copies.into_iter().flatten().collect())
}
