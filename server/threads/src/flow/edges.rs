//! Carries the paths of one function from block to block, with what each branch tells them.

use std::collections::BTreeSet;
use std::rc::Rc;

use ambit_ir::{Block, Exit, Function, Value};

use super::{Flow, Follower};
use crate::effects::Change;
use crate::outline::Action;
use crate::paths::{Known, Path, Paths};
use crate::terms::{Term, TermId};

impl Follower<'_, '_> {
    pub(super) fn follow(&mut self) -> Flow {
        let (shape, mut flow) = (&self.outline.shape, Flow::default());
        let mut entries = shape.function.per_block::<Paths>();
        entries[Function::ENTRY].add(Path::START);
        let mut pending = BTreeSet::from([0]);
        while let Some(rank) = pending.pop_first() {
            let block = shape.order.blocks[rank];
            let (mut paths, mut before) = (Rc::new(entries[block].clone()), Vec::new());
            for event in &self.outline.events[block] {
                before.push(Rc::clone(&paths));
                if let Some(after) = self.event(event, &paths) {
                    paths = Rc::new(after);
                }
            }
            flow.before.insert(block, before);
            flow.returns.retain(|it| it.0 != block);
            for path in &paths.all {
                if let Exit::Return(result) = shape.function.blocks[block].exit {
                    let result =
                        result.and_then(|it| path.known(self.terms, self.outline.terms[it]));
                    let has_failed = path.has_failed && result == Some(Known::IsNot(0));
                    flow.returns.push((
                        block,
                        Path {
                            result,
                            has_failed,
                            ..path.clone()
                        },
                    ));
                }
                for target in shape.function.blocks[block].exit.successors() {
                    if self
                        .edge(block, target, path)
                        .is_some_and(|it| entries[target].add(it))
                    {
                        pending.insert(shape.order.rank[target]);
                    }
                }
            }
        }
        flow
    }

    fn edge(&mut self, from: Block, to: Block, path: &Path) -> Option<Path> {
        let (outline, shape, mut path) = (self.outline, &self.outline.shape, path.clone());
        let mut passed = Vec::new();
        match &shape.function.blocks[from].exit {
            &Exit::Branch { condition, yes, no } if yes != no => {
                let term = outline.terms[condition];
                path.assume(
                    self.terms,
                    term,
                    if to == yes {
                        Known::IsNot(0)
                    } else {
                        Known::Is(0)
                    },
                )
                .then_some(())?;
                path.effects.has_waited |= self.ends_polling(from, to, term, &path);
                path.effects.seen.then(Change::sets(
                    self.flags.seen(self.census, self.part, from, to).into(),
                ));
            }
            Exit::Switch {
                value,
                cases,
                default,
            } => {
                let own: Vec<_> = cases.iter().filter(|it| it.target == to).collect();
                if let ([case], true) = (&own[..], to != *default)
                    && case.low == case.high
                {
                    path.assume(self.terms, outline.terms[*value], Known::Is(case.low))
                        .then_some(())?;
                }
            }
            Exit::Jump(_, arguments) => {
                let known = |(&phi, &argument): (&Value, &Value)| {
                    Some((
                        outline.terms[phi],
                        path.known(self.terms, outline.terms[argument])?,
                    ))
                };
                passed.extend(
                    shape.function.blocks[to]
                        .phis
                        .iter()
                        .zip(arguments)
                        .filter_map(known),
                );
            }
            _ => {}
        }
        if shape.is_in_loop(to) {
            let is_stale = |term: TermId| {
                self.terms
                    .mentions(term, |it| it.0 == self.part && shape.home(it.1) == to)
            };
            path.facts.retain(|it| !is_stale(it.0));
            path.effects
                .holds
                .iter_mut()
                .for_each(|hold| hold.exact = hold.exact.filter(|&it| !is_stale(it)));
        }
        passed.into_iter().for_each(|it| path.learn(it.0, it.1));
        Some(path)
    }

    /// Whether an edge leaves a loop on a test of a global that is read under a lock, as a hand-made barrier does.
    fn ends_polling(&self, from: Block, to: Block, condition: TermId, path: &Path) -> bool {
        let shape = &self.outline.shape;
        let is_left = shape
            .order
            .components_around(shape.order.rank[from])
            .next()
            .is_some_and(|it| !it.contains(&shape.order.rank[to]));
        let releases_inside = || {
            let ranks = shape
                .order
                .components_around(shape.order.rank[from])
                .next()
                .unwrap_or_default();
            shape.order.blocks[ranks]
                .iter()
                .flat_map(|&it| &self.outline.events[it])
                .any(|it| matches!(it.action, Action::Release { .. }))
        };
        let is_guarded = |site: crate::program::Site| {
            let events = &self.outline.events[shape.home(site.1)];
            events
                .iter()
                .take_while(|it| it.value != site.1)
                .any(|it| matches!(it.action, Action::Acquire { .. }))
        };
        let is_locked = !path.effects.holds.is_empty();
        is_left && self.terms.has(condition, &|it| matches!(it, Term::Load { site: Some(site), .. } if is_locked || is_guarded(site))) && releases_inside()
    }
}
