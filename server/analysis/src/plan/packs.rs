//! Groups the integers that are worth relating into packs, each with its own octagon.
//!
//! Two values are related where the program compares them or counts with both in one loop. A pack
//! then takes in the values that flow into its members, so that relations reach them.

use ambit_ir::{About, BinaryOp, Condition, Element, Exit, Function, Op, Order, Value};
use cranelift_entity::{EntityRef, SecondaryMap};
use petgraph::unionfind::UnionFind;
use smallvec::{SmallVec, smallvec};

use super::{Forms, integer_parameters};

/// How many long-lived variables a pack may hold. An octagon's cost grows with their square.
const MOST_VARIABLES: u32 = 8;

#[derive(Default)]
pub(crate) struct Packs {
    members: SecondaryMap<Value, Option<u32>>,
    pub count: usize,
}

struct Grouping<'a> {
    function: &'a Function,
    forms: &'a Forms,
    sets: UnionFind<usize>,
    /// For each set's representative, how many long-lived variables it holds.
    weights: Vec<u32>,
    incoming: SecondaryMap<Value, SmallVec<[Value; 2]>>,
    is_member: SecondaryMap<Value, bool>,
    pending: Vec<Value>,
}

impl Packs {
    pub fn find(function: &Function, order: &Order, forms: &Forms) -> Packs {
        let mut grouping = Grouping::new(function, order, forms);
        // Relations inside the deepest loops come first, in case a pack fills up.
        let mut ranks: Vec<usize> = (0..order.blocks.len()).collect();
        ranks.sort_by_cached_key(|&rank| {
            std::cmp::Reverse(order.components_around(rank).take(8).count())
        });
        let counters = counters(function, order, forms);
        for rank in ranks {
            let block = &function.blocks[order.blocks[rank]];
            for &value in &block.body {
                if let Op::Compare(_, a, b)
                | Op::Binary(BinaryOp::Subtract, _, a, b)
                | Op::Assume(Condition::Sum { a, b, .. })
                | Op::Check(
                    _,
                    Condition::Index {
                        index: a,
                        length: b,
                        ..
                    }
                    | Condition::Sum { a, b, .. },
                ) = *function.op(value)
                {
                    grouping.relate(a, b);
                }
                for (_, given) in function.givens_at(value) {
                    if let About::Elements(Element {
                        compared: Some((_, other, ..)),
                        ..
                    }) = given.about
                    {
                        grouping.relate(value, other);
                    }
                }
            }
            if let Exit::Return(Some(result)) = block.exit {
                integer_parameters(function)
                    .for_each(|parameter| grouping.relate(result, parameter));
            }
            let mut counting = block
                .phis
                .iter()
                .filter(|&&phi| counters[phi] && order.component(rank).is_some());
            // A counter stays on one side of its first value.
            for &phi in counting.clone() {
                let sources = grouping.incoming[phi].clone().into_iter();
                sources
                    .filter(|&it| matches!(function.op(it), Op::Parameter(_)))
                    .for_each(|it| grouping.relate(phi, it));
            }
            if let Some(&first) = counting.next() {
                counting.for_each(|&other| grouping.relate(first, other));
            }
        }
        let (mut packs, mut numbers) = (Packs::default(), vec![None; function.values.len()]);
        for (value, _) in grouping
            .is_member
            .iter()
            .filter(|(_, is_member)| **is_member)
        {
            let number = numbers[grouping.sets.find(value.index())].get_or_insert_with(|| {
                packs.count += 1;
                packs.count as u32 - 1
            });
            packs.members[value] = Some(*number);
        }
        packs
    }

    /// The pack of a root.
    pub fn of(&self, value: Value) -> Option<usize> {
        self.members[value].map(|pack| pack as usize)
    }
}

impl<'a> Grouping<'a> {
    /// Starts with one set for each variable: its phis, and the values that they merge.
    fn new(function: &'a Function, order: &Order, forms: &'a Forms) -> Grouping<'a> {
        let mut grouping = Grouping {
            function,
            forms,
            sets: UnionFind::new(function.values.len()),
            weights: vec![0; function.values.len()],
            incoming: function.per_value(),
            is_member: function.per_value(),
            pending: Vec::new(),
        };
        for &block in &order.blocks {
            let Exit::Jump(target, arguments) = &function.blocks[block].exit else {
                continue;
            };
            for (&phi, &argument) in function.blocks[*target].phis.iter().zip(arguments) {
                if let Some(root) = grouping.root(argument) {
                    grouping.incoming[phi].push(root);
                    grouping.sets.union(phi.index(), root.index());
                }
            }
        }
        for (value, instruction) in &function.values {
            if matches!(instruction.op, Op::Phi | Op::Parameter(_)) {
                grouping.weights[grouping.sets.find_mut(value.index())] = 1;
            }
        }
        grouping
    }

    fn relate(&mut self, a: Value, b: Value) {
        let (Some(a), Some(b)) = (self.root(a), self.root(b)) else {
            return;
        };
        if a != b && self.unite(a, b) {
            self.pending.extend([a, b]);
        }
        while let Some(value) = self.pending.pop() {
            if std::mem::replace(&mut self.is_member[value], true) {
                continue;
            }
            for source in self.sources(value) {
                if let Some(source) = self
                    .root(source)
                    .filter(|&source| self.unite(value, source))
                {
                    self.pending.push(source);
                }
            }
        }
    }

    /// The values that a definition relates its result to.
    fn sources(&self, value: Value) -> SmallVec<[Value; 2]> {
        match *self.function.op(value) {
            Op::Phi => self.incoming[value].clone(),
            Op::Binary(BinaryOp::Add | BinaryOp::Subtract | BinaryOp::And, _, a, b) => {
                smallvec![a, b]
            }
            // As in a size that is doubled.
            Op::Binary(BinaryOp::Multiply, _, a, b) if self.function.constant(b) == Some(2) => {
                smallvec![a]
            }
            Op::Binary(BinaryOp::ShiftLeft, _, a, b) if self.function.constant(b) == Some(1) => {
                smallvec![a]
            }
            Op::Binary(BinaryOp::Divide | BinaryOp::ShiftRight, _, a, _)
            | Op::Binary(BinaryOp::Remainder, _, _, a)
            | Op::Convert(a) => smallvec![a],
            _ => SmallVec::new(),
        }
    }

    fn unite(&mut self, a: Value, b: Value) -> bool {
        let (a, b) = (self.sets.find_mut(a.index()), self.sets.find_mut(b.index()));
        let weight = self.weights[a] + self.weights[b];
        if a != b && weight <= MOST_VARIABLES {
            self.sets.union(a, b);
            self.weights[self.sets.find_mut(a)] = weight;
        }
        a == b || weight <= MOST_VARIABLES
    }

    fn root(&self, value: Value) -> Option<Value> {
        let is_variable =
            self.function.ty(value).as_int().is_some() && self.function.constant(value).is_none();
        is_variable.then(|| self.forms.root(value))
    }
}

/// The values that something is added to or taken from.
fn counters(function: &Function, order: &Order, forms: &Forms) -> SecondaryMap<Value, bool> {
    let mut counters = function.per_value();
    for &value in order
        .blocks
        .iter()
        .flat_map(|&block| &function.blocks[block].body)
    {
        if let Op::Binary(BinaryOp::Add | BinaryOp::Subtract, _, a, _) = *function.op(value) {
            counters[forms.root(a)] = true;
        }
    }
    counters
}
