//! Spells out the clauses of records' invariants as loads, assumptions and checks.
//!
//! A clause is assumed at the entry, after a call that keeps it, and where paths meet. Each assumption but
//! the first rests on checks: those before the call, or at the end of each path. Whoever solves the result
//! withdraws the assumptions whose checks are not proved, and tries again, as Houdini does. Between such
//! places a function may break the clause.

mod spelling;

use ambit_contract::{Clause, Holds, Path};
use ambit_ir::{
    Block, Builder, Change, Check, CheckKind, Condition, Exit, Function, Graph, Op, Type, Value,
};
use rustc_hash::{FxHashMap, FxHashSet};
use spelling::{Mode, spell, spell_path};

use super::Expanded;
use crate::alias::ModSets;

/// Each costs loads and checks wherever paths meet.
const MOST_CANDIDATES: usize = 12;

/// The clauses that may hold of the records in one prepared function.
pub(crate) struct Candidates<'a> {
    function: &'a Function,
    expanded: &'a Expanded,
    all: Vec<Candidate>,
}

struct Candidate {
    holds: Holds<Value>,
    /// Where callers know the record.
    path: Option<Path>,
    /// Whether the function relies on what it finds there.
    is_given: bool,
    /// The blocks that may break it, or establish it.
    changes: Vec<Block>,
    merges: Vec<Block>,
}

/// What some checks are there to prove.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    /// With the index of a candidate.
    AtMerge(usize, Block),
    AtExit(usize),
    /// With the index of a call that keeps clauses.
    AfterCall(usize),
}

pub(crate) struct Spelled {
    pub function: Function,
    pub claims: FxHashMap<Check, Claim>,
}

/// What is put into a block.
#[derive(Clone, Copy)]
enum Insertion {
    Assume(usize),
    Prove(usize, Claim),
}

impl<'a> Candidates<'a> {
    /// `path` gives those of the values that the function is entered with.
    pub fn find(
        function: &'a Function,
        expanded: &'a Expanded,
        mod_sets: &ModSets,
        path: &dyn Fn(Value) -> Option<Path>,
    ) -> Candidates<'a> {
        let (graph, mut all) = (Graph::of(function), Vec::<Candidate>::new());
        let kept: FxHashSet<Value> = expanded
            .kept
            .iter()
            .flat_map(|it| &it.kept)
            .copied()
            .collect();
        let body = || {
            graph.preorder.iter().flat_map(|&block| {
                function.blocks[block]
                    .body
                    .iter()
                    .map(move |&it| (block, it))
            })
        };
        for (_, value) in body() {
            let (address, clauses, is_given) = match *function.op(value) {
                Op::Load(access) | Op::Store(access, _) => {
                    // To read a pointer is not to rely on owning it.
                    let is_store = matches!(function.op(value), Op::Store(..));
                    let with_slot = expanded
                        .clauses
                        .iter()
                        .filter(|it| is_store || !matches!(it, Clause::Owned(_)))
                        .filter_map(|it| {
                            Some((
                                *it,
                                it.slots()
                                    .into_iter()
                                    .find(|it| Some(it.member) == access.member)?
                                    .offset,
                            ))
                        });
                    (access.address, with_slot.collect(), path(value).is_some())
                }
                Op::Check(_, Condition::Freeable(pointer))
                    if let Op::Load(access) = *function.op(pointer) =>
                {
                    let owned = expanded.clauses.iter().filter_map(|it| match *it {
                        Clause::Owned(slot) if Some(slot.member) == access.member => {
                            Some((*it, slot.offset))
                        }
                        _ => None,
                    });
                    (access.address, owned.collect(), true)
                }
                Op::Check(_, Condition::Invariant(address, index))
                | Op::Assume(Condition::Invariant(address, index)) => (
                    address,
                    vec![(expanded.clauses[index as usize], 0)],
                    !kept.contains(&value),
                ),
                _ => continue,
            };
            let Some((pointer, offset)) = place(function, address) else {
                continue;
            };
            for (clause, inside) in clauses {
                let holds = Holds {
                    pointer,
                    offset: offset - inside,
                    clause,
                };
                match all.iter().position(|it| it.holds == holds) {
                    Some(known) => all[known].is_given |= is_given,
                    None if all.len() < MOST_CANDIDATES => all.push(Candidate {
                        holds,
                        path: path(pointer),
                        is_given,
                        changes: Vec::new(),
                        merges: Vec::new(),
                    }),
                    None => {}
                }
            }
        }
        for candidate in &mut all {
            let changes = |value: Value| {
                let own = mod_sets.get(mod_sets.of(value));
                match function.op(value).effects().change {
                    Some(Change::Free { .. }) => true,
                    Some(Change::Havoc) if own.may_free => true,
                    Some(Change::Store(..) | Change::Write { .. } | Change::Havoc) => candidate
                        .holds
                        .clause
                        .slots()
                        .iter()
                        .any(|it| own.contains(it.member)),
                    _ => kept.contains(&value),
                }
            };
            candidate.changes = body().filter(|it| changes(it.1)).map(|it| it.0).collect();
            let home = body()
                .find(|it| it.1 == candidate.holds.pointer)
                .map(|it| it.0);
            let is_known = |block: Block| {
                candidate.path.is_some()
                    || home.is_some_and(|it| it != block && graph.dominates(it, block))
            };
            candidate.merges = graph
                .merge_points(&candidate.changes, |_| true)
                .into_iter()
                .filter(|&it| is_known(it))
                .collect();
            candidate.is_given &= candidate.path.is_some();
        }
        Candidates {
            function,
            expanded,
            all,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Takes nothing for granted at the entry.
    pub fn without_callers(&mut self) {
        self.all.iter_mut().for_each(|it| it.is_given = false);
    }

    /// What is assumed at the entry.
    pub fn given(&self) -> Vec<Holds> {
        let given = self.all.iter().filter(|it| it.is_given);
        given
            .filter_map(|it| {
                Some(Holds {
                    pointer: it.path.clone()?,
                    offset: it.holds.offset,
                    clause: it.holds.clause,
                })
            })
            .collect()
    }

    /// What callers would learn at the exit, each with the index of its candidate.
    pub fn at_exit(&self) -> impl Iterator<Item = (usize, Holds<Option<Path>>)> {
        let returned = self.returned();
        let all = self.all.iter().enumerate().filter(move |it| {
            !it.1.changes.is_empty()
                && (it.1.path.is_some() || returned.is_some_and(|own| own.0 == it.1.holds.pointer))
        });
        all.map(|(index, it)| {
            (
                index,
                Holds {
                    pointer: it.path.clone(),
                    offset: it.holds.offset,
                    clause: it.holds.clause,
                },
            )
        })
    }

    /// The function with all assumptions but those that are `withdrawn`.
    pub fn spell(&self, withdrawn: &FxHashSet<Claim>) -> Spelled {
        let (function, graph) = (self.function, Graph::of(self.function));
        let (mut starts, mut ends) = (
            FxHashMap::<Block, Vec<Insertion>>::default(),
            FxHashMap::<Block, Vec<Insertion>>::default(),
        );
        for (index, candidate) in self.all.iter().enumerate() {
            for &merge in candidate
                .merges
                .iter()
                .filter(|&&it| !withdrawn.contains(&Claim::AtMerge(index, it)))
            {
                starts
                    .entry(merge)
                    .or_default()
                    .push(Insertion::Assume(index));
                for &from in &graph.predecessors[merge] {
                    ends.entry(from)
                        .or_default()
                        .push(Insertion::Prove(index, Claim::AtMerge(index, merge)));
                }
            }
        }
        for (index, holds) in self.at_exit() {
            let block = self
                .returned()
                .filter(|_| holds.pointer.is_none())
                .map_or(self.expanded.exit, |it| it.1);
            ends.entry(block)
                .or_default()
                .push(Insertion::Prove(index, Claim::AtExit(index)));
        }
        let mut marks = FxHashMap::default();
        for (index, call) in self
            .expanded
            .kept
            .iter()
            .enumerate()
            .filter(|it| !withdrawn.contains(&Claim::AfterCall(it.0)))
        {
            marks.extend(
                call.given
                    .iter()
                    .map(|&it| (it, Some(Claim::AfterCall(index)))),
            );
            marks.extend(call.kept.iter().map(|&it| (it, None)));
        }
        let mut writer = Writer {
            builder: Builder::resume(function.clone()),
            claims: FxHashMap::default(),
            pointers: self.all.iter().map(|it| it.holds.pointer).collect(),
        };
        for &block in &graph.preorder {
            let body = std::mem::take(&mut writer.builder.function_mut().blocks[block].body);
            writer.builder.switch_to(block);
            starts
                .get(&block)
                .into_iter()
                .flatten()
                .for_each(|&it| self.insert(&mut writer, it));
            body.into_iter()
                .for_each(|it| self.instruction(&mut writer, it, &marks));
            ends.get(&block)
                .into_iter()
                .flatten()
                .for_each(|&it| self.insert(&mut writer, it));
        }
        Spelled {
            function: writer.builder.finish(),
            claims: writer.claims,
        }
    }

    fn instruction(
        &self,
        writer: &mut Writer,
        value: Value,
        marks: &FxHashMap<Value, Option<Claim>>,
    ) {
        let (address, index, mode) = match *self.function.op(value) {
            Op::Check(check, Condition::Invariant(address, index)) => {
                (address, index, Mode::Check(check))
            }
            Op::Assume(Condition::Invariant(address, index))
                if let Some(claim) = marks.get(&value) =>
            {
                (
                    address,
                    index,
                    claim.map_or(Mode::Assume, |it| writer.proving(it)),
                )
            }
            ref op => {
                writer.builder.keep(value);
                // A path is loaded at the entry, so that what is said of it holds from there on.
                for (index, candidate) in self.all.iter().enumerate() {
                    if let Some(path) = candidate
                        .path
                        .as_ref()
                        .filter(|it| *op == Op::Parameter(it.parameter()))
                    {
                        writer.pointers[index] = spell_path(&mut writer.builder, path, value);
                        if candidate.is_given {
                            self.insert(writer, Insertion::Assume(index));
                        }
                    }
                }
                return;
            }
        };
        spell(
            &mut writer.builder,
            &Holds {
                pointer: address,
                offset: 0,
                clause: self.expanded.clauses[index as usize],
            },
            mode,
        );
    }

    fn insert(&self, writer: &mut Writer, insertion: Insertion) {
        let (index, mode) = match insertion {
            Insertion::Assume(index) => (index, Mode::Assume),
            Insertion::Prove(index, claim) => (index, writer.proving(claim)),
        };
        spell(
            &mut writer.builder,
            &Holds {
                pointer: writer.pointers[index],
                ..self.all[index].holds
            },
            mode,
        );
    }

    /// The one pointer that is returned where null is not, and the last block on the way with it.
    fn returned(&self) -> Option<(Value, Block)> {
        let (function, exit) = (self.function, self.expanded.exit);
        let result = *function.blocks[exit]
            .exit
            .operands()
            .first()
            .filter(|&&it| function.ty(it) == Type::Pointer)?;
        let Some(position) = function.blocks[exit]
            .phis
            .iter()
            .position(|&it| it == result)
        else {
            return Some((result, exit));
        };
        let mut ways = function
            .blocks
            .iter()
            .filter_map(|(block, data)| match &data.exit {
                Exit::Jump(target, passed) if *target == exit => {
                    Some((passed[position], block)).filter(|it| function.constant(it.0) != Some(0))
                }
                _ => None,
            });
        ways.next().filter(|_| ways.next().is_none())
    }
}

struct Writer {
    builder: Builder,
    claims: FxHashMap<Check, Claim>,
    /// For each candidate.
    pointers: Vec<Value>,
}

impl Writer {
    fn proving(&mut self, claim: Claim) -> Mode {
        let check = self.builder.declare_check(CheckKind::OutOfBounds);
        self.claims.insert(check, claim);
        Mode::Check(check)
    }
}

/// An address as a root and a constant.
fn place(function: &Function, address: Value) -> Option<(Value, i64)> {
    let (root, offset) = function.parts(address);
    Some((
        root,
        offset.map_or(Some(0), |it| i64::try_from(function.constant(it)?).ok())?,
    ))
}
