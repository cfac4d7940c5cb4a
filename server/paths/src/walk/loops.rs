//! A loop gets two rounds as they are, and one that stands for any later round.

use std::hash::BuildHasher;

use ambit_ir::{Block, Exit, Type};
use rustc_hash::FxBuildHasher;

use crate::path::{Cell, Claim, Held, Path};
use crate::terms::{Atom, Form, Term};
use crate::walk::Walker;

const PLAIN_ROUNDS: u8 = 2;

impl Walker<'_, '_> {
    /// Gives the phis of a block their values. `None` where the path has gone round enough.
    pub fn arrive(&mut self, path: &mut Path, from: Block, to: Block) -> Option<()> {
        let (function, order) = (self.function(), self.body().order.clone());
        let (head, mut round) = (order.rank[to], 0);
        let inside = order.component(head);
        if let Some(inside) = &inside {
            let rounds = &mut path.frame_mut().rounds;
            round = rounds
                .iter()
                .find(|it| it.0 == head && inside.contains(&order.rank[from]))
                .map_or(0, |it| it.1 + 1);
            rounds.retain(|it| it.0 != head);
            rounds.push((head, round));
        }
        if round > PLAIN_ROUNDS && self.stack.len() == 1 {
            self.find_leaks(path, None, None);
        }
        (round <= PLAIN_ROUNDS).then_some(())?;
        if round > 0 {
            path.unlink_freed(&self.terms);
        }
        let arguments = if let Exit::Jump(_, arguments) = &function.blocks[from].exit {
            &arguments[..]
        } else {
            &[]
        };
        let passed: Vec<Held> = arguments.iter().map(|&it| self.held(path, it)).collect();
        let phis = &function.blocks[to].phis;
        let is_unchanged: Vec<bool> = phis
            .iter()
            .zip(&passed)
            .map(|(&phi, held)| round > 0 && path.get(phi).is_some_and(|it| it.term == held.term))
            .collect();
        // A resource that the last round has left in its variable stays there. So do the flags that may go with it, and only
        // counters move on.
        let keeps_resource = passed
            .iter()
            .zip(&is_unchanged)
            .any(|(held, &is_same)| is_same && self.is_resource(path, held.term));
        if round > 0 && passed.iter().any(|it| self.is_resource(path, it.term)) {
            path.take_edge(FxBuildHasher.hash_one((to, round, &is_unchanged)));
        }
        for (&phi, mut held) in phis.iter().zip(passed) {
            if round == PLAIN_ROUNDS {
                let ty = function.ty(phi);
                match self.later(path, path.get(phi).unwrap_or(held).term, held.term, ty) {
                    None if keeps_resource => {}
                    later => {
                        self.give_term_away(path, held.term);
                        held = later
                            .unwrap_or_else(|| self.terms.unknown(Form::Counter, ty))
                            .into();
                    }
                }
            }
            // What a variable starts with, the first round is seldom meant to use.
            if inside.is_some() && function.ty(phi) != Type::BOOL {
                held.spelled = None;
            }
            path.set(phi, held);
        }
        if inside.is_some_and(|it| round == PLAIN_ROUNDS && self.body().writes_in(it)) {
            self.note_elements(path);
            let mut holders = self.global_holders(path);
            holders.extend(keeps_resource.then(|| flags(path)).into_iter().flatten());
            path.memory
                .keys()
                .copied()
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|it| path.forget(it));
            holders
                .into_iter()
                .for_each(|(global, cell)| path.contents_mut(global).cells.extend(cell));
        }
        if round == PLAIN_ROUNDS {
            path.notes_mut().forget_uses();
        }
        Some(())
    }

    /// A variable that goes on as it has gone from one round to the next.
    fn later(&mut self, path: &mut Path, before: Term, now: Term, ty: Type) -> Option<Term> {
        let is_moved = ty != Type::Pointer
            || (self.terms.base(now).is_some() && self.terms.base(now) == self.terms.base(before));
        let step = self
            .terms
            .sum(now, -1, before)
            .filter(|_| is_moved)
            .map(|it| path.range(&mut self.terms, it))
            .filter(|it| it.low > 0 || it.high < 0);
        step.and_then(|step| {
            let count = self
                .terms
                .unknown(Form::Counter, Type::Int(self.function().offset_type()));
            path.assume(
                &mut self.terms,
                Claim::within(count, ambit_domains::Interval::at_least(0)),
            )?;
            self.terms
                .sum(now, step.constant().unwrap_or(step.low.signum()), count)
        })
    }

    /// Whether a guess leaves a loop before its first round. Authors mostly know that it has one.
    pub fn skips_loop(&self, path: &Path, from: Block, to: Block) -> bool {
        let order = &self.body().order;
        let head = order.rank[from];
        order
            .component(head)
            .is_some_and(|it| !it.contains(&order.rank[to]))
            && path.frame().rounds.contains(&(head, 0))
    }
}

/// The cells that hold constants, which are then no evidence.
fn flags(path: &Path) -> Vec<(Atom, Option<Cell>)> {
    let cells = path
        .memory
        .iter()
        .flat_map(|(&owner, contents)| contents.cells.iter().map(move |it| (owner, it)));
    let constants = cells
        .filter(|it| it.1.offset.as_constant().is_some() && it.1.held.term.as_constant().is_some());
    constants
        .map(|(owner, it)| {
            (
                owner,
                Some(Cell {
                    held: it.held.term.into(),
                    ..*it
                }),
            )
        })
        .collect()
}
