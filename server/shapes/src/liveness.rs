//! Which values are still to be used. One that is not keeps no object from being lost, nor from being folded.

use ambit_ir::{Block, Exit, Function, Op, Order, Type, Value};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) struct Liveness {
    pub order: Order,
    /// With its phis.
    at_start: FxHashMap<Block, FxHashSet<Value>>,
}

impl Liveness {
    pub fn of(function: &Function) -> Liveness {
        let mut own = Liveness {
            order: Order::of(function),
            at_start: FxHashMap::default(),
        };
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for index in (0..own.order.blocks.len()).rev() {
                let block = own.order.blocks[index];
                let live = own.before(function, block, 0);
                has_changed |= own.at_start.get(&block).map_or(0, FxHashSet::len) != live.len();
                own.at_start.insert(block, live);
            }
        }
        own
    }

    pub fn is_live_at_start(&self, block: Block, value: Value) -> bool {
        self.at_start[&block].contains(&value)
    }

    /// Before the instruction at a position in a block.
    pub fn before(&self, function: &Function, block: Block, position: usize) -> FxHashSet<Value> {
        let data = &function.blocks[block];
        let mut live: FxHashSet<Value> = data
            .exit
            .operands()
            .iter()
            .map(|&it| function.held(it))
            .collect();
        for next in data.exit.successors() {
            live.extend(
                self.at_start
                    .get(&next)
                    .into_iter()
                    .flatten()
                    .filter(|it| !function.blocks[next].phis.contains(it)),
            );
        }
        for &value in data.body[position..].iter().rev() {
            live.remove(&value);
            // An observation of a number may be of a variable that nothing reads.
            let is_idle = matches!(function.op(value), Op::Observe(..))
                && function.ty(value) != Type::Pointer;
            live.extend(
                function
                    .op(value)
                    .operands()
                    .into_iter()
                    .filter(|_| !is_idle)
                    .map(|it| function.held(it)),
            );
        }
        live
    }
}

/// Whether the program ends in a block that sets no pointer variable, so that what the variables hold is not lost.
pub(crate) fn only_stops(function: &Function, block: Block) -> bool {
    let data = &function.blocks[block];
    data.exit == Exit::Stop
        && data.body.iter().all(|&it| {
            function.ty(it) != Type::Pointer || !matches!(function.op(it), Op::Observe(..))
        })
}
