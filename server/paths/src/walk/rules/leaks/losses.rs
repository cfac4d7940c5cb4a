//! Whether a resource that a path still has is lost, and by which tests.

use ambit_ir::{Block, Exit, Function, Graph, Op, Value};
use ambit_ownership::Family;

use crate::finding::{Leak, Loss};
use crate::path::{Path, Resource};
use crate::terms::{Atom, Form, Term};
use crate::walk::Walker;

/// How many of the last tests a report names.
const MOST_TESTS: usize = 2;
/// The descriptors up to this one are taken to be the standard streams, which programs leave open on purpose.
const LAST_STANDARD: i128 = 2;
/// How many operations two tests are compared through.
const DEEPEST: u8 = 6;

impl Walker<'_, '_> {
    pub fn at_branch(&mut self, path: &mut Path, block: Block, truth: bool) {
        if self.stack.len() == 1 && !path.notes.resources.is_empty() {
            let guarded = path
                .notes
                .resources
                .iter()
                .filter(|it| self.contradicts_guard(it.acquired, block, truth));
            let guarded: Vec<Atom> = guarded.map(|it| it.atom).collect();
            guarded.into_iter().for_each(|it| self.give_away(path, it));
            for own in path
                .notes_mut()
                .resources
                .iter_mut()
                .filter(|it| it.loss.is_none())
            {
                own.tests.push((block, truth));
                own.tests
                    .drain(..own.tests.len().saturating_sub(MOST_TESTS));
            }
        }
    }

    /// At a return, or without one where a path is given up, which loses only what has lost its last reference.
    pub fn find_leaks(&mut self, path: &Path, block: Option<Block>, result: Option<Term>) {
        let (result, mut held) = (result.and_then(|it| self.subject(it)), Vec::new());
        for own in path
            .notes
            .resources
            .iter()
            .filter(|it| Some(it.atom) != result)
        {
            let term = self.terms.term(own.atom);
            let range = path.range(&mut self.terms, term);
            let is_real = range.constant().is_none()
                && range.high
                    > if own.family == Family::DESCRIPTOR {
                        LAST_STANDARD
                    } else {
                        0
                    };
            // One that another resource holds goes with that.
            let is_alone = own
                .holders
                .iter()
                .all(|&it| self.terms[it.0].form == Form::Local && self.is_in(path, own.atom, it));
            let is_left = own
                .resized
                .is_none_or(|it| path.is_zero(&mut self.terms, it.1));
            let is_ours = own.resized.is_none_or(|it| it.0 != own.acquired)
                || matches!(own.loss, Some(Loss::FailedResize(_)));
            // A descriptor that gets no name takes the place of a standard stream.
            let is_real = is_real
                && (own.family != Family::DESCRIPTOR
                    || own.last_variable.is_some()
                    || !own.holders.is_empty());
            if is_real && is_alone && is_left && is_ours {
                held.push(own.acquired);
                own.loss
                    .or(block.map(Loss::Return))
                    .into_iter()
                    .for_each(|it| self.note_leak(own, it));
            }
        }
        if let Some(block) = block {
            self.found
                .held_at
                .entry(block)
                .and_modify(|it| it.retain(|it| held.contains(it)))
                .or_insert(held);
        }
    }

    pub(super) fn note_leak(&mut self, own: &Resource, loss: Loss) {
        if self
            .found
            .leaks
            .iter()
            .all(|it| (it.acquired, it.loss) != (own.acquired, loss))
        {
            let (acquired, family, variable, tests) = (
                own.acquired,
                own.family,
                own.last_variable,
                own.tests.clone(),
            );
            self.found.leaks.push(Leak {
                acquired,
                family,
                loss,
                variable,
                tests,
                is_always_held: false,
            });
        }
    }

    /// Whether a guess repeats the test that an acquisition stands under, with the other outcome. The two in
    /// `if (wanted()) p = malloc(n); ... if (wanted()) free(p);` are meant to agree.
    fn contradicts_guard(&self, acquired: Value, block: Block, truth: bool) -> bool {
        let function = self.function();
        let graph = self.graph.get_or_init(|| Graph::of(function));
        let Exit::Branch {
            condition: repeated,
            ..
        } = function.blocks[block].exit
        else {
            return false;
        };
        let home = function
            .blocks
            .iter()
            .find(|it| it.1.body.contains(&acquired));
        let sides = home.into_iter().flat_map(|it| graph.dominators(it.0));
        sides
            .take_while(|&it| !graph.dominates(it, block))
            .any(|side| match graph.predecessors[side][..] {
                [test] if let Exit::Branch { condition, yes, .. } = function.blocks[test].exit => {
                    test != block
                        && (side == yes) != truth
                        && are_alike(function, condition, repeated, DEEPEST)
                }
                _ => false,
            })
    }
}

/// Whether two values are spelled alike.
fn are_alike(function: &Function, a: Value, b: Value, depth: u8) -> bool {
    let (a, b) = (function.held(a), function.held(b));
    let (own, other) = (function.op(a), function.op(b));
    let parts = |op: &Op| match op {
        Op::Call(call) => call
            .arguments
            .iter()
            .copied()
            .chain([call.callee])
            .collect(),
        _ => op.operands(),
    };
    let has_same_head = match (own, other) {
        _ if a == b => return true,
        (Op::Int(_) | Op::Float(_), _) => own == other,
        (&Op::Address(a), &Op::Address(b)) => function.objects[a] == function.objects[b],
        (Op::Binary(a, ..), Op::Binary(b, ..)) => a == b,
        (Op::Compare(a, ..), Op::Compare(b, ..)) => a == b,
        (Op::Convert(_), Op::Convert(_))
        | (Op::Offset(..), Op::Offset(..))
        | (Op::Load(_), Op::Load(_))
        | (Op::Call(_), Op::Call(_)) => true,
        _ => false,
    };
    has_same_head
        && depth > 0
        && parts(own)
            .into_iter()
            .zip(parts(other))
            .all(|(a, b)| are_alike(function, a, b, depth - 1))
}
