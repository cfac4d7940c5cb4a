//! What is known on one way through some blocks.
//!
//! A way passes each block at most once: of an inner loop it has only the last round. So a symbol can simply stand
//! for what its instruction gave, and means the same on all ways.

use std::ops::RangeInclusive;

use ambit_ir::{Block, IntType, Value};
use rustc_hash::FxHashMap;

use crate::linear::{Linear, Symbol};

#[derive(Clone, Default)]
pub(crate) struct Path {
    /// For phis, and for the loads of cells.
    pub sources: FxHashMap<Value, Source>,
    /// What each cell holds now.
    pub cells: Vec<Source>,
    /// The values that have been asked for. One is worked out as late as can be, when most is known.
    pub terms: FxHashMap<Value, Linear>,
    pub facts: Vec<Linear>,
    pub wraps: Vec<Wrap>,
    pub blocks: Vec<Block>,
    /// Each load with its address, where those from one address are taken to agree.
    pub reads: Vec<(Value, Linear)>,
    /// The calls whose results follow from their arguments alone, with those.
    pub calls: Vec<(Value, Vec<Source>)>,
    pub has_wrapped: bool,
    /// The call in the last block at which it stops.
    pub until: Option<Value>,
    /// Whether it stands for several ways, or has passed a test that is not understood.
    pub is_blurred: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Value(Value),
    Atom(Atom),
}

/// What a symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Value(Value),
    /// What a division, a remainder, a shift or a mask has rounded to.
    Quotient(Value),
    /// The bits above a flag that is masked out.
    UpperBits(Value),
    /// What a cell holds as the loop is entered, at the start of a block, and after an instruction.
    CellAtEntry(usize),
    CellAt(usize, Block),
    CellAfter(usize, Value),
}

/// A result that is an exact sum less some multiple of its type's size.
#[derive(Clone, PartialEq)]
pub(crate) struct Wrap {
    pub result: Symbol,
    pub exact: Linear,
    pub ty: IntType,
    pub multiples: RangeInclusive<i128>,
}

impl Path {
    pub fn assume(&mut self, constraint: Linear) {
        crate::rounds::assume(&mut self.facts, constraint);
    }

    pub fn assume_all(&mut self, constraints: impl IntoIterator<Item = Linear>) {
        constraints.into_iter().for_each(|it| self.assume(it));
    }

    /// About how many steps it takes to copy.
    pub fn weight(&self) -> usize {
        8 * (self.terms.len() + self.facts.len()) + self.sources.len() + self.cells.len() + 16
    }

    pub fn replace(&mut self, symbol: Symbol, by: &Linear) {
        let replace = |sum: &Linear| sum.substitute(|it| (it == symbol).then(|| by.clone()));
        let sums = self
            .terms
            .values_mut()
            .chain(self.wraps.iter_mut().map(|it| &mut it.exact));
        sums.filter(|it| it.has(|it| it == symbol))
            .for_each(|it| *it = replace(it));
        let changed: Vec<Linear> = self
            .facts
            .extract_if(.., |it| it.has(|it| it == symbol))
            .collect();
        self.assume_all(changed.iter().map(replace));
    }
}
