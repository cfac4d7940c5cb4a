//! The values and branches that bear on whether a loop goes on. Leaving one out only loses precision.

use ambit_ir::{Block, Comparison, Exit, Op, Type, Value};
use rustc_hash::FxHashSet;

use crate::body::{Body, Region};
use crate::cells::Cells;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Breadth {
    /// The exits, and the branches that test what they depend on.
    Exits,
    AllBranches,
}

#[derive(Default)]
pub(crate) struct Slice {
    pub values: FxHashSet<Value>,
    pub cells: FxHashSet<usize>,
    pub branches: FxHashSet<Block>,
    /// The accesses whose place in an object may bound the loop: the reads that its exits test, and those
    /// through a pointer that an exit compares for equality.
    pub scans: FxHashSet<Value>,
}

impl Slice {
    pub fn of(body: &Body<'_>, region: &Region, cells: &Cells, breadth: Breadth) -> Slice {
        let mut slice = Slice::default();
        body.exits(region)
            .for_each(|it| slice.add_branch(body, region, cells, it));
        slice.add_scans(body, region, cells);
        let is_related = |slice: &Slice, block: Block| {
            tested(body, block).is_some_and(|it| {
                slice.is_near(body, cells, it, 4) || slice.decides_a_flag(body, block)
            })
        };
        // A second sweep finds the branches that test what the first has added.
        for _ in 0..2 {
            for block in body.blocks(region) {
                if breadth == Breadth::AllBranches || is_related(&slice, block) {
                    slice.add_branch(body, region, cells, block);
                }
            }
        }
        slice
    }

    pub fn add(&mut self, body: &Body<'_>, region: &Region, cells: &Cells, value: Value) {
        let mut pending = vec![value];
        while let Some(value) = pending.pop() {
            if !self.values.insert(value) || !body.is_in(region, value) {
                continue;
            }
            match (body.ir.op(value), cells.of_load.get(&value)) {
                (Op::Phi, _) => pending.extend(body.incoming(value).map(|it| it.1)),
                (_, Some(&cell)) if self.cells.insert(cell) => {
                    let stored = cells.written.values().flatten().filter(|it| it.0 == cell);
                    pending.extend(stored.filter_map(|it| it.1));
                }
                (_, Some(_)) => {}
                (op, None) => pending.extend(op.operands()),
            }
        }
    }

    fn add_branch(&mut self, body: &Body<'_>, region: &Region, cells: &Cells, block: Block) {
        if let Some(value) = tested(body, block)
            && self.branches.insert(block)
        {
            self.add(body, region, cells, value);
        }
    }

    fn add_scans(&mut self, body: &Body<'_>, region: &Region, cells: &Cells) {
        let compared = self.values.iter().flat_map(|&it| match *body.ir.op(it) {
            Op::Compare(Comparison::Equal | Comparison::NotEqual, a, b)
                if body.ir.ty(a) == Type::Pointer && body.ir.constant(b).is_none() =>
            {
                vec![body.ir.base(a), body.ir.base(b)]
            }
            _ => Vec::new(),
        });
        let compared: Vec<Value> = compared.collect();
        for instruction in body
            .instructions(region)
            .filter(|it| !cells.of_load.contains_key(it))
        {
            if self.values.contains(&instruction) && body.scanned_string(instruction).is_some() {
                self.scans.insert(instruction);
            }
            let (Op::Load(access) | Op::Store(access, _)) = *body.ir.op(instruction) else {
                continue;
            };
            let is_tested =
                self.values.contains(&instruction) && body.ir.ty(instruction) != Type::Pointer;
            if !access.volatile && (is_tested || compared.contains(&body.ir.base(access.address))) {
                self.scans.insert(instruction);
                self.add(body, region, cells, access.address);
            }
        }
    }

    /// Whether a few steps of arithmetic lead from the slice to a value.
    fn is_near(&self, body: &Body<'_>, cells: &Cells, value: Value, depth: usize) -> bool {
        let value = body.ir.held(value);
        match body.ir.op(value) {
            Op::Int(_) => false,
            _ if self.values.contains(&value) && body.ir.ty(value) != Type::Pointer => true,
            Op::Load(_) => cells
                .of_load
                .get(&value)
                .is_some_and(|it| self.cells.contains(it)),
            op @ (Op::Compare(..) | Op::Convert(_) | Op::Binary(..)) if depth > 0 => op
                .operands()
                .iter()
                .any(|&it| self.is_near(body, cells, it, depth - 1)),
            _ => false,
        }
    }

    /// Whether a branch leads straight to the choice of a value in the slice, as in `a && b`.
    fn decides_a_flag(&self, body: &Body<'_>, block: Block) -> bool {
        body.ir.blocks[block]
            .exit
            .successors()
            .iter()
            .any(|&it| match &body.ir.blocks[it].exit {
                Exit::Jump(target, arguments) => body.ir.blocks[*target]
                    .phis
                    .iter()
                    .zip(arguments)
                    .any(|(phi, &it)| {
                        self.values.contains(phi) && body.ir.constant(body.ir.held(it)).is_some()
                    }),
                _ => false,
            })
    }
}

pub(crate) fn tested(body: &Body<'_>, block: Block) -> Option<Value> {
    match body.ir.blocks[block].exit {
        Exit::Branch {
            condition: value, ..
        }
        | Exit::Switch { value, .. } => Some(value),
        Exit::Jump(..) | Exit::Choice(_) | Exit::Return(_) | Exit::Stop => None,
    }
}
