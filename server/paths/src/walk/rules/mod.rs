//! What counts as evidence, and the findings so far.

mod beliefs;
mod failures;
mod leaks;
mod ownership;
mod scans;

use ambit_ir::{Block, CheckKind, Name, Value};
use rustc_hash::FxHashMap;

use crate::finding::{Evidence, Finding, Findings, Leak, Loss, Place, Use};
use crate::path::{Claim, Path};
use crate::terms::{Form, Moment, Term};
use crate::walk::Walker;

#[derive(Default)]
pub(crate) struct Found {
    findings: Vec<Finding>,
    leaks: Vec<Leak>,
    /// For each return, the calls whose resources all paths have lost there.
    held_at: FxHashMap<Block, Vec<Value>>,
    open: FxHashMap<(Option<Name>, Place, CheckKind), bool>,
    /// For each call that frees a member, whether some return has left it dangling, and whether some has not.
    returns: FxHashMap<Value, [bool; 2]>,
    uses: indexmap::IndexMap<Place, Use, rustc_hash::FxBuildHasher>,
    /// Whether a path has ended in the first target of a hook.
    pub has_hook_stopped: bool,
}

impl Found {
    pub fn into_findings(mut self) -> Findings {
        let mut calls: Vec<Value> = self
            .returns
            .iter()
            .filter(|it| *it.1 == [true; 2])
            .map(|it| *it.0)
            .collect();
        calls.sort_unstable();
        self.findings.extend(calls.into_iter().map(|call| Finding {
            place: Place::Call(call, None),
            kind: CheckKind::InvalidFree,
            inside: None,
            evidence: Evidence::LeftDangling,
            cause: None,
            guesses: 0,
        }));
        for leak in &mut self.leaks {
            leak.is_always_held = matches!(leak.loss, Loss::Return(block) if self.held_at[&block].contains(&leak.acquired));
        }
        Findings {
            all: self.findings,
            leaks: self.leaks,
            uses: self
                .uses
                .into_iter()
                .filter(|it| it.1.allocation.is_some())
                .collect(),
            has_hook_stopped: self.has_hook_stopped,
        }
    }
}

/// Each guess may be one that the program rules out in a way that does not show.
fn most_guesses(evidence: Evidence) -> u16 {
    match evidence {
        Evidence::Tested | Evidence::TestedLater => 1,
        Evidence::Unwritten | Evidence::Constant(_) => 4,
        Evidence::Allocation | Evidence::Freed => 12,
        _ => u16::MAX,
    }
}

impl Walker<'_, '_> {
    pub fn is_open(&mut self, place: Place, kind: CheckKind) -> bool {
        let name = self.body().called.as_ref().map(|it| it.0.clone());
        *self
            .found
            .open
            .entry((name, place, kind))
            .or_insert_with_key(|it| self.program.is_open(it.0.as_ref(), place, kind))
    }

    pub fn at_use(&mut self, path: &Path, place: Place, pointer: Term) {
        if self.stack.len() == 1 {
            let block = self
                .terms
                .base(pointer)
                .filter(|&it| self.terms[it].form == Form::Allocation);
            let (allocation, start) = (
                block.and_then(|it| self.terms[it].source?.at),
                block.map(|it| self.terms.term(it)),
            );
            let is_set = start
                .is_some_and(|it| path.decide(&mut self.terms, Claim::nonzero(it)) == Some(true));
            let known = self
                .found
                .uses
                .entry(place)
                .or_insert(Use { allocation, is_set });
            *known = Use {
                allocation: known.allocation.or(allocation),
                is_set: known.is_set && is_set,
            };
        } else if let Some((call, block)) = self.outer_call().zip(
            self.terms
                .base(pointer)
                .filter(|&it| self.terms[it].form == Form::Allocation),
        ) {
            // An allocation that a callee finds in a struct.
            let (allocation, start) = (
                self.terms[block]
                    .source
                    .and_then(|it| it.at)
                    .filter(|it| *it != call),
                self.terms.term(block),
            );
            if allocation.is_some()
                && path
                    .decide(&mut self.terms, Claim::nonzero(start))
                    .is_none()
            {
                self.found
                    .uses
                    .entry(Place::Call(call, None))
                    .or_insert(Use {
                        allocation,
                        is_set: false,
                    });
            }
        }
    }

    /// For a value of the innermost function.
    pub fn is_used(&self, value: Value) -> bool {
        is_used(self.function(), value)
    }

    fn is_status_ignored(&self, call: Value) -> bool {
        let function = self.stack[0].function;
        function.ty(call).as_int().is_some() && !is_used(function, call)
    }

    /// For a place in the innermost function.
    pub fn report(
        &mut self,
        path: &Path,
        place: Place,
        kind: CheckKind,
        evidence: Evidence,
        cause: Moment,
    ) {
        let (call, guesses) = (
            self.outer_call(),
            path.guesses.saturating_sub(cause.guesses),
        );
        // What a callee does wrong by itself is its own report, and which way it goes is its own business.
        let is_callees = call.is_some()
            && (cause.at == call
                || (path.guesses > path.frames[1].guesses_at_entry
                    && !matches!(evidence, Evidence::Untrusted(_) | Evidence::Freed)));
        let is_passed_on = matches!(
            (evidence, place, kind),
            (Evidence::Freed, Place::Call(..), CheckKind::DanglingPointer)
        );
        let is_guessed = cause.is_doubtful
            && matches!(evidence, Evidence::Constant(_))
            && !cause
                .at
                .is_some_and(|it| self.program.is_mostly_tested(it) || self.is_status_ignored(it));
        // An operand beside the call may run first.
        let is_unordered = call.is_some_and(|call| {
            self.stack[0]
                .function
                .unordered
                .iter()
                .flatten()
                .any(|it| it.contains(&call.as_u32()))
        });
        let is_tied = matches!(evidence, Evidence::Constant(_))
            && cause.at.is_none()
            && path.notes.read_at > cause.guesses;
        if is_callees
            || is_guessed
            || is_tied
            || is_unordered
            || guesses > most_guesses(evidence)
            || !(is_passed_on || self.is_open(place, kind))
        {
            return;
        }
        let inside = self.body().called.as_ref().map(|it| (it.0.clone(), place));
        let finding = Finding {
            place: call.map_or(place, |it| Place::Call(it, None)),
            kind,
            inside,
            evidence,
            cause: cause.at,
            guesses,
        };
        match self
            .found
            .findings
            .iter_mut()
            .find(|it| (it.place, it.kind) == (finding.place, kind))
        {
            Some(known) if known.guesses > guesses => *known = finding,
            Some(_) => {}
            None => self.found.findings.push(finding),
        }
    }
}

fn is_used(function: &ambit_ir::Function, value: Value) -> bool {
    function.blocks.values().any(|block| {
        block.exit.operands().contains(&value)
            || block
                .body
                .iter()
                .any(|&it| function.op(it).operands().contains(&value))
    })
}
