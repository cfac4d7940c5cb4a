//! Interprets one function for one thing that it is called with, and follows the implicit flows in it.
//!
//! Two runs part at a branch on a secret. What either assigns before they meet again is secret from there on.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use ambit_ir::{Block, Exit, Function, Type, Value};
use rustc_hash::FxHashMap;

use super::engine::Engine;
use super::facts::{Fact, Level, Place, Taint};
use super::findings::{Observed, Sink, Site};
use super::memory::Memory;
use super::outline::{Outline, are_alike};
use super::summaries::{Entry, Outcome};
use crate::control::Divergence;
use crate::program::Body;

pub(super) struct Frame<'e, 'a> {
    pub engine: &'e mut Engine<'a>,
    pub procedure: usize,
    pub body: Body<'a>,
    pub outline: Rc<Outline>,
    pub arguments: Vec<Fact>,
    /// Where the interpretation stands.
    pub block: Block,
    pub memory: Memory,
    /// The greatest taint that it has had to do with, which anything that is not tracked may have.
    pub nearby: Taint,
    facts: Vec<Option<Fact>>,
    incoming: FxHashMap<Block, Memory>,
    writes: FxHashMap<Block, Vec<Write>>,
    /// The branches on secrets.
    divergent: BTreeMap<Block, (Taint, Rc<Divergence>)>,
    needs_another_pass: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Write {
    Bytes(Place, Range<i64>),
    /// All that a function may write, which was passed over since it has no secrets.
    By(usize),
}

impl<'e, 'a> Frame<'e, 'a> {
    /// `None` where it does not return.
    pub fn run(engine: &'e mut Engine<'a>, entry: &Entry, body: Body<'a>) -> Option<Outcome> {
        let (procedure, outline) = (entry.procedure, engine.outline(entry.procedure, body));
        let mut frame = Frame {
            engine,
            procedure,
            body,
            outline,
            arguments: entry.arguments.clone(),
            block: Function::ENTRY,
            memory: entry.memory.clone(),
            nearby: Taint::PUBLIC,
            facts: vec![None; body.ir.values.len()],
            incoming: FxHashMap::default(),
            writes: FxHashMap::default(),
            divergent: BTreeMap::new(),
            needs_another_pass: true,
        };
        frame.enter();
        frame
            .incoming
            .insert(Function::ENTRY, std::mem::take(&mut frame.memory));
        let mut returns = Vec::new();
        while std::mem::take(&mut frame.needs_another_pass) {
            let (outline, nearby) = (Rc::clone(&frame.outline), frame.nearby);
            returns = outline
                .control
                .order
                .iter()
                .filter_map(|&it| frame.run_block(it))
                .collect();
            frame.needs_another_pass |= frame.nearby != nearby;
        }
        let has_secret = frame.nearby.is_sensitive();
        frame.observed().has_secret |= has_secret;
        frame.leave(returns)
    }

    /// The fact of a value, as the current block sees it.
    pub fn operand(&self, value: Value) -> Fact {
        let known = self.facts[value.as_u32() as usize].clone();
        let mut fact =
            known.unwrap_or_else(|| Fact::any(self.body.ir.ty(value), self.nearby.doubted()));
        for (taint, divergence) in self
            .divergent
            .values()
            .filter(|it| !it.1.cycle.contains(&self.block))
        {
            if self
                .outline
                .control
                .homes
                .get(&value)
                .is_some_and(|it| divergence.cycle.contains(it))
            {
                fact.taint.add(*taint);
            }
        }
        fact.simplified()
    }

    pub fn observed(&mut self) -> &mut Observed {
        &mut self.engine.observed[self.procedure]
    }

    pub fn decide(&mut self, site: Site, sink: Sink, taint: Taint, operand: Value) {
        self.nearby.add(taint);
        let worst = self
            .observed()
            .decisions
            .entry((site, sink))
            .or_insert((taint, operand));
        *worst = if taint > worst.0 {
            (taint, operand)
        } else {
            *worst
        };
    }

    pub fn note_write(&mut self, write: Write) {
        let own = self.writes.entry(self.block).or_default();
        if !own.contains(&write) {
            own.push(write);
            self.needs_another_pass |= self
                .divergent
                .values()
                .any(|it| it.1.cycle.contains(&self.block));
        }
    }

    /// Gives the memory and the result, where the block returns.
    fn run_block(&mut self, block: Block) -> Option<(Block, Memory, Option<Fact>)> {
        let data = &self.body.ir.blocks[block];
        (self.block, self.memory) = (block, self.incoming.get(&block)?.clone());
        self.engine.spend(self.procedure, 1 + data.body.len());
        self.meet_again();
        for &value in &data.body {
            let fact = self.execute(value)?;
            self.set(value, fact);
        }
        if let Some(&chooser) = self.body.map.flows.choices.get(&block) {
            self.decide(
                Site::Exit(block),
                Sink::Branch,
                self.operand(chooser).taint,
                chooser,
            );
        }
        let targets: Vec<Block> = match &data.exit {
            Exit::Jump(target, arguments) => {
                self.pass_to_phis(*target, arguments);
                vec![*target]
            }
            &Exit::Branch { condition, yes, no } => {
                let number = self.branch_on(condition).number;
                let sides = [
                    (yes, number.is_none_or(|it| it.constant() != Some(0))),
                    (no, number.is_none_or(|it| it.contains(0))),
                ];
                sides.iter().filter(|it| it.1).map(|it| it.0).collect()
            }
            Exit::Switch {
                value,
                cases,
                default,
            } => {
                let range = self.branch_on(*value).range();
                cases
                    .iter()
                    .filter(|it| it.low <= range.high && range.low <= it.high)
                    .map(|it| it.target)
                    .chain([*default])
                    .collect()
            }
            Exit::Choice(targets) => targets
                .iter()
                .copied()
                .filter(|it| !self.body.map.flows.asides.contains(it))
                .collect(),
            Exit::Return(result) => {
                return Some((
                    block,
                    std::mem::take(&mut self.memory),
                    result.map(|it| self.operand(it)),
                ));
            }
            Exit::Stop => Vec::new(),
        };
        targets.into_iter().for_each(|it| self.go_to(it));
        None
    }

    fn set(&mut self, value: Value, mut fact: Fact) {
        if self.engine.is_blurred(self.procedure)
            && !matches!(
                self.body.ir.op(value),
                ambit_ir::Op::Int(_) | ambit_ir::Op::Address(_)
            )
        {
            self.escape(&fact);
            let any = Fact::any(self.body.ir.ty(value), self.nearby.doubted());
            fact.add(&any, self.body.ir.ty(value), false);
        }
        self.nearby.add(fact.taint.max(fact.behind));
        if fact.taint.level == Level::Secret && fact.constant().is_none() {
            self.observed().secrets.insert(value);
        }
        self.facts[value.as_u32() as usize] = Some(fact);
    }

    fn branch_on(&mut self, condition: Value) -> Fact {
        let (fact, block) = (self.operand(condition), self.block);
        self.decide(Site::Exit(block), Sink::Branch, fact.taint, condition);
        if fact.taint != Taint::PUBLIC {
            let own = self
                .divergent
                .entry(block)
                .or_insert_with(|| (Taint::PUBLIC, self.outline.divergence(self.body.ir, block)));
            self.needs_another_pass |= own.0.add(fact.taint);
        }
        fact
    }

    fn pass_to_phis(&mut self, target: Block, arguments: &[Value]) {
        let is_back = self.outline.control.is_back_edge(self.block, target);
        let passed: Vec<Fact> = arguments.iter().map(|&it| self.operand(it)).collect();
        for (&phi, fact) in self.body.ir.blocks[target].phis.iter().zip(passed) {
            let own = &mut self.facts[phi.as_u32() as usize];
            let before = own.clone();
            own.get_or_insert_with(|| fact.clone())
                .add(&fact, self.body.ir.ty(phi), is_back);
            self.needs_another_pass |= is_back && *own != before;
        }
    }

    fn go_to(&mut self, target: Block) {
        let control = &self.outline.control;
        let is_back = control.is_back_edge(self.block, target);
        match self.incoming.get_mut(&target).filter(|_| {
            is_back || control.is_loop_head(target) || control.graph.predecessors[target].len() > 1
        }) {
            Some(own) => {
                let before = is_back.then(|| own.clone());
                own.add(&self.memory, is_back);
                self.needs_another_pass |= before.is_some_and(|it| it != *own);
            }
            None => {
                self.incoming.insert(target, self.memory.clone());
                self.needs_another_pass |= is_back;
            }
        }
    }

    /// Taints what two runs may have assigned differently, where they meet or leave a loop.
    fn meet_again(&mut self) {
        let (ir, block, outline) = (self.body.ir, self.block, Rc::clone(&self.outline));
        let sources = &outline.control.graph.predecessors[block];
        for (taint, divergence) in self.divergent.values().cloned().collect::<Vec<_>>() {
            if divergence.joins.contains(&block) {
                for (index, &phi) in ir.blocks[block].phis.iter().enumerate() {
                    let inside = sources.iter().filter(|it| divergence.region.contains(it));
                    let arguments: Vec<Value> = inside
                        .map(|&it| ir.blocks[it].exit.operands()[index])
                        .collect();
                    if let Some(fact) = self.facts[phi.as_u32() as usize]
                        .as_mut()
                        .filter(|_| !are_alike(ir, &arguments))
                    {
                        fact.taint.add(taint);
                    }
                }
                self.taint_writes_of(divergence.region.iter().copied(), taint);
            } else if !divergence.cycle.contains(&block)
                && sources.iter().any(|it| divergence.cycle.contains(it))
            {
                self.taint_writes_of(divergence.cycle.iter().copied(), taint);
            }
        }
    }

    fn taint_writes_of(&mut self, blocks: impl Iterator<Item = Block>, taint: Taint) {
        let writes: Vec<Write> = blocks
            .filter_map(|it| self.writes.get(&it))
            .flatten()
            .cloned()
            .collect();
        self.engine.spend(self.procedure, writes.len());
        writes.iter().for_each(|it| self.taint_write(it, taint));
    }

    /// Runs something that a secret may have chosen.
    pub fn under<T>(&mut self, taint: Taint, run: impl FnOnce(&mut Self) -> T) -> T {
        let result = run(self);
        if taint != Taint::PUBLIC {
            self.taint_writes_of([self.block].into_iter(), taint);
        }
        result
    }

    fn leave(mut self, returns: Vec<(Block, Memory, Option<Fact>)>) -> Option<Outcome> {
        let ir = self.body.ir;
        let values: Vec<Value> = returns
            .iter()
            .flat_map(|it| ir.blocks[it.0].exit.operands())
            .copied()
            .collect();
        let (ty, mut result) = (
            values.first().map_or(Type::Opaque, |&it| ir.ty(it)),
            None::<Fact>,
        );
        self.memory = returns.first()?.1.clone();
        for (_, memory, fact) in &returns {
            self.memory.add(memory, false);
            fact.iter()
                .for_each(|it| result.get_or_insert_with(|| it.clone()).add(it, ty, false));
        }
        let mut result = result.unwrap_or_default();
        for (taint, divergence) in self
            .divergent
            .values()
            .filter(|it| it.1.lasts_to_the_end)
            .cloned()
            .collect::<Vec<_>>()
        {
            result.taint.add(if are_alike(ir, &values) {
                Taint::PUBLIC
            } else {
                taint
            });
            self.taint_writes_of(divergence.region.iter().copied(), taint);
        }
        let mut result = result.simplified();
        self.mark_at_return(&mut result);
        let writes = self
            .outline
            .control
            .order
            .iter()
            .filter_map(|it| self.writes.remove(it))
            .flatten()
            .collect();
        Some(Outcome::new(result, ty, self.memory, writes))
    }
}
