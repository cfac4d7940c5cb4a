//! Labels, `goto`, `switch`, `break` and `continue`, and the lifetimes that they cross.
//!
//! A jump may come before its label, and a block's objects before their declarations, so what a jump
//! begins and ends is filled in when the whole body has been seen.

use ambit_ir::{self as ir, Block, Case, Exit, Object, Op, Value, Variable};
use ambit_preprocess::Symbol;
use ambit_syntax::{Field, Kind, Node, TokenRange};
use rustc_hash::FxHashMap;

use crate::lowerer::{Lowerer, Mode, Operand};
use crate::types::Type;

/// The blocks of the source that are open, outermost first, as indices of their object lists.
type Nesting = Vec<usize>;

#[derive(Default)]
pub(crate) struct Jumps {
    nesting: Nesting,
    objects: Vec<Vec<Object>>,
    /// For each block, the variables whose declarations a jump can pass over.
    skippable: FxHashMap<usize, Vec<Variable>>,
    /// The token of each label, in order, with the first token from which a jump can go there.
    entries: Vec<(u32, u32)>,
    /// Blocks at whose end control passes from one nesting into another.
    crossings: Vec<(Block, Nesting, Destination)>,
    /// The objects whose lifetime starts at their declaration: its token, and their block.
    late_objects: Vec<(Object, u32, usize)>,
    labels: Vec<Label>,
    label_names: FxHashMap<Symbol, usize>,
    /// Where all computed `goto`s meet, so that their edges do not multiply.
    dispatch: Option<(Block, Nesting)>,
    constructs: Vec<Construct>,
    switches: Vec<Switch>,
}

enum Destination {
    Known(Nesting),
    Label(usize),
    Dispatch,
}

struct Label {
    block: Block,
    /// Set where it is defined.
    nesting: Option<Nesting>,
    first_use: u32,
    defined_at: u32,
    is_address_taken: bool,
}

struct Construct {
    on_break: Block,
    on_continue: Option<Block>,
    nesting: Nesting,
}

struct Switch {
    ty: Option<ir::IntType>,
    nesting: Nesting,
    cases: Vec<Case>,
    default: Option<Block>,
    /// Whether every label's value is known.
    is_exact: bool,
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
        Jumps { entries, ..Jumps::default() }
    }

    /// Notes a variable if a jump can get into its scope past its declaration, and says so.
    pub fn can_skip(&mut self, variable: Variable, scope: TokenRange) -> bool {
        let later = &self.entries[self.entries.partition_point(|it| it.0 < scope.start)..];
        let mut inside = later.iter().take_while(|it| it.0 < scope.end);
        let block = self.nesting.last().filter(|_| inside.any(|it| it.1 < scope.start));
        block.map(|&it| self.skippable.entry(it).or_default().push(variable)).is_some()
    }

    pub fn innermost_lifetime(&self) -> usize {
        self.nesting.len()
    }

    pub fn has_labels(&self) -> bool {
        !self.labels.is_empty()
    }
}

impl Lowerer<'_> {
    /// Runs `inside` in a block of the source, with its own names and objects.
    pub fn block<T>(&mut self, node: Node<'_>, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.body.jumps.nesting.clone();
        let own = self.body.jumps.objects.len();
        self.body.jumps.objects.push(Vec::new());
        self.body.jumps.nesting.push(own);
        let (entry, first) = (self.builder.current(), self.builder.block());
        self.builder.jump(first);
        self.builder.switch_to(first);
        let result = self.scoped(node.range().end, inside);
        if !self.body.jumps.objects[own].is_empty() || self.body.jumps.skippable.contains_key(&own)
        {
            let (inner, next) = (self.body.jumps.nesting.clone(), self.builder.block());
            self.body.jumps.crossings.push((entry, outer.clone(), Destination::Known(inner)));
            self.cross(Destination::Known(outer));
            self.builder.jump(next);
            self.builder.switch_to(next);
        }
        self.body.jumps.nesting.pop();
        result
    }

    pub fn add_to_lifetime(&mut self, object: Object) {
        let jumps = &mut self.body.jumps;
        if let Some(&innermost) = jumps.nesting.last() {
            jumps.objects[innermost].push(object);
        }
    }

    /// Runs `inside` in a block that C makes without braces.
    pub fn implicit_block(&mut self, node: Node<'_>, inside: impl FnOnce(&mut Self)) {
        if self.body.needs_all_blocks { self.block(node, inside) } else { inside(self) }
    }

    /// Notes an object that a jump back over its declaration ends.
    pub fn begins_here(&mut self, object: Object, name: Node<'_>) {
        let jumps = &mut self.body.jumps;
        jumps.late_objects.extend(jumps.nesting.last().map(|&it| (object, name.range().start, it)));
    }

    /// Copies a struct to an object of an enclosing block.
    pub fn copy_into_lifetime(
        &mut self,
        depth: usize,
        value: Operand,
        range: TokenRange,
    ) -> Operand {
        let inner = self.body.jumps.nesting.split_off(depth);
        let copy = self.temporary(&value.ty, range);
        self.body.jumps.nesting.extend(inner);
        self.write(&copy, value, range)
    }

    pub fn breakable(
        &mut self,
        on_break: Block,
        on_continue: Option<Block>,
        inside: impl FnOnce(&mut Self),
    ) {
        let nesting = self.body.jumps.nesting.clone();
        self.body.jumps.constructs.push(Construct { on_break, on_continue, nesting });
        inside(self);
        self.body.jumps.constructs.pop();
    }

    pub fn leave_construct(&mut self, node: Node<'_>) {
        let target = self.body.jumps.constructs.iter().rev().find_map(|it| {
            let block = if node.kind() == Kind::BreakStatement {
                Some(it.on_break)
            } else {
                it.on_continue
            };
            Some((block?, it.nesting.clone()))
        });
        let Some((block, nesting)) = target else {
            return self.lose_control_flow(node, "there is no loop or switch to leave here");
        };
        self.cross(Destination::Known(nesting));
        self.stop(Exit::Jump(block, Vec::new()), node);
    }

    pub fn leave_function(&mut self, result: Option<Value>, node: Node<'_>) {
        self.cross(Destination::Known(Nesting::new()));
        self.stop(Exit::Return(result), node);
    }

    pub fn switch_statement(&mut self, node: Node<'_>) {
        let tested = self.value(node.child(0));
        let tested =
            self.convert(tested.clone(), &self.promoted(&tested.ty), node.child(0).range());
        let (head, inside, end) =
            (self.builder.current(), self.builder.block(), self.builder.block());
        let (ty, nesting) = (self.ir_type(&tested.ty).as_int(), self.body.jumps.nesting.clone());
        self.body.jumps.switches.push(Switch {
            ty,
            nesting,
            cases: Vec::new(),
            default: None,
            is_exact: ty.is_some(),
        });
        self.builder.switch_to(inside);
        self.map.excused.push(inside);
        self.breakable(end, None, |it| {
            node.field(Field::Body).into_iter().for_each(|body| it.statement(body))
        });
        self.builder.jump(end);

        let Some(Switch { cases, default, is_exact, .. }) = self.body.jumps.switches.pop() else {
            return;
        };
        let (targets, default) = (cases.iter().map(|case| case.target), default.unwrap_or(end));
        if self.constant(&tested).is_some()
            || !node.child(0).tokens().iter().all(crate::conditions::is_plain)
        {
            self.map.excused.extend(targets.clone());
        }
        // A `default` that cannot be reached is a precaution, not a mistake.
        self.map.excused.push(default);
        self.builder.switch_to(head);
        self.builder.exit(match is_exact {
            true => Exit::Switch { value: tested.value, cases, default },
            false => Exit::Choice(targets.chain([default]).collect()),
        });
        self.builder.switch_to(end);
    }

    pub fn case_label(&mut self, node: Node<'_>) {
        let bounds: Option<Vec<i128>> =
            node.children().map(|bound| self.required_constant(bound)).collect();
        let (target, joined) = (self.builder.block(), self.builder.block());
        let Some(switch) = self.body.jumps.switches.last_mut() else {
            return self.lose_control_flow(node, "this label is outside any switch");
        };
        let wrap = |bound: Option<&i128>| Some(switch.ty?.wrap(*bound?));
        match bounds.as_deref().map(|bounds| (wrap(bounds.first()), wrap(bounds.last()))) {
            _ if node.kind() == Kind::DefaultLabel => {
                if let Some(earlier) = switch.default.replace(target) {
                    switch.cases.push(Case { low: 0, high: 0, target: earlier });
                    switch.is_exact = false;
                }
            }
            Some((Some(low), Some(high))) if low > high => {}
            Some((Some(low), Some(high))) => switch.cases.push(Case { low, high, target }),
            _ => {
                switch.cases.push(Case { low: 0, high: 0, target });
                switch.is_exact = false;
            }
        }
        let crossing =
            (target, switch.nesting.clone(), Destination::Known(self.body.jumps.nesting.clone()));
        self.body.jumps.crossings.push(crossing);
        for block in [self.builder.current(), target] {
            self.builder.switch_to(block);
            self.builder.jump(joined);
        }
        self.builder.switch_to(joined);
    }

    pub fn local_labels(&mut self, node: Node<'_>) {
        for name in node.children() {
            let index = self.new_label(name);
            self.scope_mut().labels.insert(name.symbol(), index);
        }
    }

    pub fn named_label(&mut self, node: Node<'_>) {
        // What is lowered for its type alone may be lowered again.
        if self.mode == Mode::Constant {
            return;
        }
        let index = self.label(node);
        let label = &mut self.body.jumps.labels[index];
        label.defined_at = node.range().start;
        let block = label.block;
        if label.nesting.replace(self.body.jumps.nesting.clone()).is_some() {
            return self.lose_control_flow(node, "this label is defined twice");
        }
        self.builder.jump(block);
        self.builder.switch_to(block);
    }

    pub fn goto_statement(&mut self, node: Node<'_>) {
        if self.mode == Mode::Constant {
            return self.stop(Exit::Stop, node);
        }
        let Some(address) = node.field(Field::Value) else {
            let index = self.label(node.child(0));
            self.end_objects_after(index);
            self.cross(Destination::Label(index));
            return self.stop(Exit::Jump(self.body.jumps.labels[index].block, Vec::new()), node);
        };
        self.value(address);
        let jumps = &mut self.body.jumps;
        let (block, shared) =
            jumps.dispatch.get_or_insert_with(|| (self.builder.block(), jumps.nesting.clone()));
        shared.truncate(shared.iter().zip(&jumps.nesting).take_while(|(a, b)| a == b).count());
        let block = *block;
        self.cross(Destination::Dispatch);
        self.stop(Exit::Jump(block, Vec::new()), node);
    }

    /// Goes to one of the labels, or on.
    pub fn maybe_goto(&mut self, names: &[Node<'_>]) {
        let (from, next) = (self.builder.current(), self.builder.block());
        let mut targets = vec![next];
        for &name in names {
            let index = self.label(name);
            targets.push(self.edge_to_label(index, self.body.jumps.nesting.clone()));
        }
        self.builder.switch_to(from);
        self.builder.exit(Exit::Choice(targets));
        self.builder.switch_to(next);
    }

    pub fn label_address(&mut self, name: Node<'_>) -> Operand {
        if self.body.is_open {
            let index = self.label(name);
            self.body.jumps.labels[index].is_address_taken = true;
        }
        self.unknown(Type::VOID.pointer())
    }

    /// Completes computed `goto`s, and begins and ends objects where control crosses blocks.
    pub fn finish_jumps(&mut self) {
        let (dispatch, shared) = self.body.jumps.dispatch.take().unzip();
        let shared = shared.unwrap_or_default();
        if let Some(dispatch) = dispatch {
            let taken = (0..self.body.jumps.labels.len())
                .filter(|&it| self.body.jumps.labels[it].is_address_taken);
            let taken: Vec<usize> = taken.collect();
            let targets =
                taken.into_iter().map(|index| self.edge_to_label(index, shared.clone())).collect();
            self.builder.switch_to(dispatch);
            self.builder.exit(Exit::Choice(targets));
        }
        let jumps = std::mem::take(&mut self.body.jumps);
        for (block, from, to) in &jumps.crossings {
            let to = match to {
                Destination::Known(nesting) => nesting,
                Destination::Dispatch => &shared,
                Destination::Label(index) => {
                    jumps.labels[*index].nesting.as_ref().unwrap_or_else(|| {
                        self.lose_control_flow_at(
                            jumps.labels[*index].first_use,
                            "this label is not defined",
                        );
                        from
                    })
                }
            };
            let common = from.iter().zip(to).take_while(|(a, b)| a == b).count();
            self.builder.switch_to(*block);
            for &object in from[common..].iter().flat_map(|&it| &jumps.objects[it]) {
                self.end_object(object);
            }
            for &object in to[common..].iter().flat_map(|&it| &jumps.objects[it]) {
                self.effect(Op::Begin(object, None));
            }
            for &variable in to[common..].iter().filter_map(|it| jumps.skippable.get(it)).flatten()
            {
                self.take_value_from(variable);
            }
        }
    }

    /// Ends what was declared since a label, in the blocks that a jump back to it does not leave.
    fn end_objects_after(&mut self, label: usize) {
        let jumps = &self.body.jumps;
        let Label { nesting: Some(nesting), defined_at, .. } = &jumps.labels[label] else { return };
        let passed = jumps.late_objects.iter().filter(|(_, token, block)| {
            token > defined_at && nesting.contains(block) && jumps.nesting.contains(block)
        });
        for object in passed.map(|it| it.0).collect::<Vec<_>>() {
            self.end_object(object);
        }
    }

    fn end_object(&mut self, object: Object) {
        if self.body.cleaned_up.contains(&object) {
            let address = self.builder.emit(Op::Address(object), ir::Type::Pointer);
            self.effect(Op::Havoc(vec![address]));
        }
        self.effect(Op::End(object));
    }

    fn edge_to_label(&mut self, index: usize, from: Nesting) -> Block {
        let edge = self.builder.block();
        self.body.jumps.crossings.push((edge, from, Destination::Label(index)));
        self.builder.switch_to(edge);
        self.builder.jump(self.body.jumps.labels[index].block);
        edge
    }

    fn cross(&mut self, to: Destination) {
        let jumps = &mut self.body.jumps;
        jumps.crossings.push((self.builder.current(), jumps.nesting.clone(), to));
    }

    fn label(&mut self, name: Node<'_>) -> usize {
        let local = self.scopes.iter().rev().find_map(|scope| scope.labels.get(&name.symbol()));
        local.or(self.body.jumps.label_names.get(&name.symbol())).copied().unwrap_or_else(|| {
            let index = self.new_label(name);
            self.body.jumps.label_names.insert(name.symbol(), index);
            index
        })
    }

    fn new_label(&mut self, name: Node<'_>) -> usize {
        let (block, first_use) = (self.builder.block(), name.range().start);
        self.body.jumps.labels.push(Label {
            block,
            nesting: None,
            first_use,
            defined_at: u32::MAX,
            is_address_taken: false,
        });
        self.body.jumps.labels.len() - 1
    }
}
