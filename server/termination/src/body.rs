//! A function's graph with its cycles.

use std::ops::Range;

use ambit_domains::Interval;
use ambit_ir::{Block, CheckKind, Function, Graph, IntType, Op, Order, Type, Value};

use crate::program::Program;

pub struct Body<'a> {
    pub(crate) ir: &'a Function,
    pub(crate) program: &'a dyn Program,
    pub(crate) order: Order,
    pub(crate) graph: Graph,
    /// For each value, the rank of its block.
    ranks: Vec<Option<u32>>,
}

/// Some blocks, by their ranks. The first is the head.
pub(crate) type Region = Range<usize>;

impl<'a> Body<'a> {
    pub fn new(ir: &'a Function, program: &'a dyn Program) -> Body<'a> {
        let (order, mut ranks) = (Order::of(ir), vec![None; ir.values.len()]);
        for (&block, rank) in order.blocks.iter().zip(0..) {
            for value in ir.blocks[block].phis.iter().chain(&ir.blocks[block].body) {
                ranks[value.as_u32() as usize] = Some(rank);
            }
        }
        Body {
            ir,
            program,
            order,
            graph: Graph::of(ir),
            ranks,
        }
    }

    /// The blocks of each cycle, with its head first. Every endless run passes some head again and again, without
    /// leaving that head's cycle.
    pub fn cycles(&self) -> impl Iterator<Item = &[Block]> {
        (0..self.order.blocks.len())
            .filter_map(|it| Some(&self.order.blocks[self.order.component(it)?]))
    }

    /// Whether some run may come back to the head of a cycle.
    pub fn can_repeat(&self, head: Block) -> bool {
        let mut sources = self.graph.predecessors[head].iter();
        sources
            .any(|&it| self.order.rank[it] >= self.order.rank[head] && self.program.is_reached(it))
    }

    pub fn block_of(&self, value: Value) -> Option<Block> {
        Some(self.order.blocks[self.rank_of(value)?])
    }

    pub(crate) fn rank_of(&self, value: Value) -> Option<usize> {
        self.ranks[value.as_u32() as usize].map(|it| it as usize)
    }

    pub(crate) fn is_in(&self, region: &Region, value: Value) -> bool {
        self.rank_of(value).is_some_and(|it| region.contains(&it))
    }

    pub(crate) fn head(&self, region: &Region) -> Block {
        self.order.blocks[region.start]
    }

    /// Those that some run enters.
    pub(crate) fn blocks(&self, region: &Region) -> impl Iterator<Item = Block> + use<'_, 'a> {
        self.order.blocks[region.clone()]
            .iter()
            .copied()
            .filter(|&it| self.program.is_reached(it))
    }

    pub(crate) fn instructions(
        &self,
        region: &Region,
    ) -> impl Iterator<Item = Value> + use<'_, 'a> {
        self.blocks(region)
            .flat_map(|it| self.ir.blocks[it].body.iter().copied())
    }

    /// The blocks that have a way out, whether or not a run takes it.
    pub(crate) fn exits(&self, region: &Region) -> impl Iterator<Item = Block> {
        self.blocks(region).filter(move |&it| {
            self.ir.blocks[it]
                .exit
                .successors()
                .iter()
                .any(|&it| !region.contains(&self.order.rank[it]))
        })
    }

    /// Whether runs can enter it at its head only.
    pub(crate) fn has_one_entry(&self, region: &Region) -> bool {
        self.order.blocks[region.clone()]
            .iter()
            .all(|&it| self.graph.dominates(self.head(region), it))
    }

    pub(crate) fn may_overflow(&self, region: &Region) -> bool {
        self.instructions(region).any(|it| {
            matches!(*self.ir.op(it), Op::Check(check, _)
                if self.ir.checks[check] == CheckKind::SignedOverflow && !self.program.is_proved(check))
        })
    }

    /// What each jump to its block passes for a phi.
    pub(crate) fn incoming(&self, phi: Value) -> impl Iterator<Item = (Block, Value)> {
        self.block_of(phi).into_iter().flat_map(move |block| {
            let index = self.ir.blocks[block].phis.iter().position(|&it| it == phi);
            let sources = self.graph.predecessors[block].iter();
            sources
                .filter_map(move |&it| Some((it, *self.ir.blocks[it].exit.operands().get(index?)?)))
        })
    }

    /// The string that a call reads.
    pub(crate) fn scanned_string(&self, call: Value) -> Option<Value> {
        let Op::Call(operands) = self.ir.op(call) else {
            return None;
        };
        operands
            .arguments
            .first()
            .copied()
            .filter(|_| self.program.callee(call).reads_string)
    }

    pub(crate) fn parameters(&self) -> impl Iterator<Item = (u32, Value)> {
        self.ir.values.iter().filter_map(|(value, it)| match it.op {
            Op::Parameter(index) => Some((index, value)),
            _ => None,
        })
    }

    /// The type of an integer, or that of an address as a number.
    pub(crate) fn number_type(&self, value: Value) -> Option<IntType> {
        match self.ir.ty(value) {
            Type::Int(ty) => Some(ty),
            Type::Pointer => Some(IntType {
                bits: self.ir.pointer_bits,
                signed: false,
            }),
            Type::Float(_) | Type::Opaque => None,
        }
    }

    /// All that a value can be on the machine.
    pub(crate) fn range(&self, value: Value) -> Interval {
        let known = self
            .ir
            .constant(value)
            .map(Interval::exactly)
            .or_else(|| self.program.range(value));
        known
            .or_else(|| self.number_type(value).map(limits))
            .unwrap_or(Interval::ALL)
    }
}

pub(crate) fn limits(ty: IntType) -> Interval {
    Interval {
        low: ty.min(),
        high: ty.max(),
    }
}
