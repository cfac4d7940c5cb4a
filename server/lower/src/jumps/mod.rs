//! Labels, `goto`, `break` and `continue`, and the lifetimes that they cross.
//!
//! A jump may come before its label, and a block's objects before their declarations, so what a jump
//! begins and ends is filled in when the whole body has been seen.

mod cleanups;
mod switch;

use ambit_ir::{Block, Exit, Op, Value};
use ambit_preprocess::Symbol;
use ambit_syntax::{Kind, Node, TokenRange};
pub(crate) use cleanups::Cleanup;
use cleanups::Cleanups;
use rustc_hash::{FxHashMap, FxHashSet};
pub(crate) use switch::Switch;

use crate::emit::{Emitter, Nesting};

#[derive(Default)]
pub(crate) struct Jumps {
    pub cleanups: Cleanups,
    /// Those that are open, outermost first.
    pub switches: Vec<Switch>,
    pub breakables: Vec<Breakable>,
    /// The token of each label, in order, with the first token from which a jump can go there.
    entries: Vec<(u32, u32)>,
    /// Blocks at whose end control passes from one nesting into another.
    crossings: Vec<(Block, Nesting, Destination)>,
    /// For those among them that a statement or a closing brace makes, its tokens.
    exits: FxHashMap<Block, TokenRange>,
    labels: Vec<Label>,
    label_names: FxHashMap<Symbol, usize>,
    /// Those that `__label__` declares, by their block of the source.
    local_labels: FxHashMap<(usize, Symbol), usize>,
    /// The blocks that end in a computed `goto`.
    computed: Vec<(Block, Nesting)>,
}

enum Destination {
    Known(Nesting),
    Label(usize),
}

struct Label {
    block: Block,
    /// Set where it is defined.
    nesting: Option<Nesting>,
    first_use: u32,
    defined_at: u32,
    is_address_taken: bool,
}

/// A loop or a `switch`.
pub(crate) struct Breakable {
    pub on_break: Block,
    pub on_continue: Option<Block>,
    pub nesting: Nesting,
}

impl Jumps {
    pub fn of(definition: Node<'_>) -> Jumps {
        let (mut switches, mut entries) = (Vec::<TokenRange>::new(), Vec::new());
        for node in definition.descendants() {
            let start = node.range().start;
            match node.kind() {
                Kind::SwitchStatement => switches.push(node.range()),
                Kind::NamedLabel => entries.push((start, 0)),
                Kind::CaseLabel | Kind::DefaultLabel => {
                    while switches.pop_if(|it| !it.contains(start)).is_some() {}
                    entries.extend(switches.last().map(|it| (start, it.start)));
                }
                _ => {}
            }
        }
        Jumps {
            entries,
            ..Jumps::default()
        }
    }

    /// Whether a jump can get into a scope past the declaration that starts it.
    pub fn can_skip(&self, scope: TokenRange) -> bool {
        let later = &self.entries[self.entries.partition_point(|it| it.0 < scope.start)..];
        later
            .iter()
            .take_while(|it| it.0 < scope.end)
            .any(|it| it.1 < scope.start)
    }

    /// Notes that control comes from another nesting into the current one at the end of a block.
    pub fn enter_from(&mut self, ir: &Emitter<'_>, block: Block, from: Nesting) {
        self.crossings.push((
            block,
            from,
            Destination::Known(ir.lifetimes.nesting.clone()),
        ));
    }

    pub fn has_labels(&self) -> bool {
        !self.labels.is_empty()
    }

    /// Opens a block of the source, and gives the IR block that control enters it from.
    pub fn open_block(&mut self, ir: &mut Emitter<'_>) -> Block {
        ir.lifetimes.open_block();
        let (entry, first) = (ir.builder.current(), ir.builder.block());
        ir.fall_into(first);
        entry
    }

    pub fn close_block(&mut self, ir: &mut Emitter<'_>, entry: Block, node: Node<'_>) {
        if let [outer @ .., own] = &ir.lifetimes.nesting[..]
            && ir.lifetimes.has_any(*own)
        {
            let (outer, next) = (outer.to_vec(), ir.builder.block());
            self.enter_from(ir, entry, outer.clone());
            self.cross(ir, Destination::Known(outer), node);
            ir.fall_into(next);
        }
        ir.lifetimes.nesting.pop();
    }

    pub fn break_or_continue(&mut self, ir: &mut Emitter<'_>, node: Node<'_>) {
        let is_break = node.kind() == Kind::BreakStatement;
        let target = self.breakables.iter().rev().find_map(|it| {
            let block = if is_break {
                Some(it.on_break)
            } else {
                it.on_continue
            };
            Some((block?, it.nesting.clone()))
        });
        let Some((block, nesting)) = target else {
            let cause = "there is no loop or switch to leave here";
            return ir.lose_control_flow(node.range().start, cause);
        };
        self.cross(ir, Destination::Known(nesting), node);
        ir.stop(Exit::Jump(block, Vec::new()), node);
    }

    pub fn leave_function(&mut self, ir: &mut Emitter<'_>, result: Option<Value>, node: Node<'_>) {
        self.cross(ir, Destination::Known(Nesting::new()), node);
        ir.map
            .returns
            .insert(ir.builder.current(), self.exits[&ir.builder.current()]);
        ir.stop(Exit::Return(result), node);
    }

    pub fn local_labels(&mut self, ir: &mut Emitter<'_>, node: Node<'_>) {
        for name in node.children() {
            let index = self.new_label(ir, name);
            let key = ir
                .lifetimes
                .nesting
                .last()
                .map(|&block| (block, name.symbol()));
            self.local_labels.extend(key.zip(Some(index)));
        }
    }

    pub fn named_label(&mut self, ir: &mut Emitter<'_>, node: Node<'_>) {
        // What is lowered for its type alone may be lowered again.
        if !ir.is_evaluated() {
            return;
        }
        let index = self.label(ir, node);
        let label = &mut self.labels[index];
        label.defined_at = node.range().start;
        let block = label.block;
        if label
            .nesting
            .replace(ir.lifetimes.nesting.clone())
            .is_some()
        {
            return ir.lose_control_flow(node.range().start, "this label is defined twice");
        }
        ir.fall_into(block);
    }

    pub fn goto(&mut self, ir: &mut Emitter<'_>, node: Node<'_>) {
        let index = self.label(ir, node.child(0));
        // A jump back ends what was declared since the label, even in the blocks that it stays in.
        if let Label {
            nesting: Some(nesting),
            defined_at,
            ..
        } = &self.labels[index]
        {
            let passed = ir.lifetimes.begun_since(*defined_at, nesting);
            self.cleanups.end_objects(ir, &passed, Some(node.range()));
        }
        self.cross(ir, Destination::Label(index), node);
        ir.stop(Exit::Jump(self.labels[index].block, Vec::new()), node);
    }

    pub fn computed_goto(&mut self, ir: &mut Emitter<'_>, node: Node<'_>) {
        let block = ir.builder.block();
        self.computed.push((block, ir.lifetimes.nesting.clone()));
        ir.stop(Exit::Jump(block, Vec::new()), node);
    }

    pub fn take_address(&mut self, ir: &mut Emitter<'_>, name: Node<'_>) {
        let index = self.label(ir, name);
        self.labels[index].is_address_taken = true;
    }

    /// Goes to one of the labels, or on.
    pub fn maybe_goto(&mut self, ir: &mut Emitter<'_>, names: &[Node<'_>]) {
        let (from, next) = (ir.builder.current(), ir.builder.block());
        let mut targets = vec![next];
        for &name in names {
            let index = self.label(ir, name);
            targets.push(self.edge_to_label(ir, index, ir.lifetimes.nesting.clone()));
        }
        ir.builder.switch_to(from);
        ir.builder.exit(Exit::Choice(targets));
        ir.builder.switch_to(next);
    }

    /// Completes computed `goto`s, and begins and ends objects where control crosses blocks.
    pub fn resolve(&mut self, ir: &mut Emitter<'_>) {
        self.factor_computed_gotos(ir);
        let lifetimes = std::mem::take(&mut ir.lifetimes);
        for (block, from, to) in &self.crossings {
            let to = match to {
                Destination::Known(nesting) => nesting,
                Destination::Label(index) => {
                    let label = &self.labels[*index];
                    label.nesting.as_ref().unwrap_or_else(|| {
                        ir.lose_control_flow(label.first_use, "this label is not defined");
                        from
                    })
                }
            };
            let common = from.iter().zip(to).take_while(|(a, b)| a == b).count();
            ir.builder.switch_to(*block);
            for &left in from[common..].iter().rev() {
                let exit = self.exits.get(block).copied();
                self.cleanups
                    .end_objects(ir, &lifetimes.objects[left], exit);
            }
            for &object in to[common..].iter().flat_map(|&it| &lifetimes.objects[it]) {
                ir.effect(Op::Begin(object, None));
            }
            for &variable in to[common..]
                .iter()
                .filter_map(|it| lifetimes.skippable.get(it))
                .flatten()
            {
                ir.deinitialize(variable);
            }
        }
    }

    /// Computed `goto`s meet in one block, so that their edges do not multiply. Only those are kept apart
    /// that may stay within the lifetime of something that the others are outside of.
    fn factor_computed_gotos(&mut self, ir: &mut Emitter<'_>) {
        let taken: Vec<usize> = (0..self.labels.len())
            .filter(|&it| self.labels[it].is_address_taken)
            .collect();
        let around = taken
            .iter()
            .filter_map(|&it| self.labels[it].nesting.as_ref())
            .flatten();
        let lasting: FxHashSet<usize> = around
            .copied()
            .filter(|&it| ir.lifetimes.has_any(it))
            .collect();
        let mut meetings: FxHashMap<Nesting, Block> = FxHashMap::default();
        for (block, from) in std::mem::take(&mut self.computed) {
            let depth = from
                .iter()
                .rposition(|it| lasting.contains(it))
                .map_or(0, |it| it + 1);
            let kept = from[..depth].to_vec();
            let meeting = *meetings.entry(kept.clone()).or_insert_with(|| {
                let edges = taken
                    .iter()
                    .map(|&it| self.edge_to_label(ir, it, kept.clone()))
                    .collect();
                let meeting = ir.builder.block();
                ir.builder.switch_to(meeting);
                ir.builder.exit(Exit::Choice(edges));
                meeting
            });
            self.crossings.push((block, from, Destination::Known(kept)));
            ir.builder.switch_to(block);
            ir.builder.jump(meeting);
        }
    }

    fn edge_to_label(&mut self, ir: &mut Emitter<'_>, index: usize, from: Nesting) -> Block {
        let edge = ir.builder.block();
        self.crossings.push((edge, from, Destination::Label(index)));
        ir.builder.switch_to(edge);
        ir.builder.jump(self.labels[index].block);
        edge
    }

    fn cross(&mut self, ir: &mut Emitter<'_>, to: Destination, node: Node<'_>) {
        let range = node.range();
        let is_jump = matches!(
            node.kind(),
            Kind::BreakStatement
                | Kind::ContinueStatement
                | Kind::ReturnStatement
                | Kind::GotoStatement
        );
        let last = TokenRange {
            start: range.end - 1,
            ..range
        };
        self.exits
            .insert(ir.builder.current(), if is_jump { range } else { last });
        self.crossings
            .push((ir.builder.current(), ir.lifetimes.nesting.clone(), to));
    }

    fn label(&mut self, ir: &mut Emitter<'_>, name: Node<'_>) -> usize {
        let mut blocks = ir.lifetimes.nesting.iter().rev();
        let local = blocks.find_map(|&block| self.local_labels.get(&(block, name.symbol())));
        local
            .or(self.label_names.get(&name.symbol()))
            .copied()
            .unwrap_or_else(|| {
                let index = self.new_label(ir, name);
                self.label_names.insert(name.symbol(), index);
                index
            })
    }

    fn new_label(&mut self, ir: &mut Emitter<'_>, name: Node<'_>) -> usize {
        let (block, first_use) = (ir.builder.block(), name.range().start);
        self.labels.push(Label {
            block,
            nesting: None,
            first_use,
            defined_at: u32::MAX,
            is_address_taken: false,
        });
        self.labels.len() - 1
    }
}
