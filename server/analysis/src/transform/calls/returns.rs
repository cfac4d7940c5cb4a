//! Finds the ways in which a function returns. `return c ? a : b` is two of them, and so is a variable
//! that two branches set for one `return`.

use ambit_ir::{Block, Exit, Function, Op, Value};
use rustc_hash::FxHashMap;

/// How many merges may lie between a way and its `return`.
pub(crate) const DEEPEST_MERGE: usize = 3;

/// A block that jumps towards the exit, with the result settled.
#[derive(Clone, Copy)]
pub(crate) struct Way {
    pub block: Block,
    /// The phi that it passes the result to, unless it jumps to the exit itself.
    pub phi: Option<Value>,
}

/// The blocks that do nothing but pass one of their phis on to be returned, with that phi.
pub(super) fn merges(function: &Function) -> FxHashMap<Block, Value> {
    let mut found = FxHashMap::<Block, Value>::default();
    for _ in 0..DEEPEST_MERGE {
        let next = function
            .blocks
            .iter()
            .filter(|it| !it.1.phis.is_empty())
            .filter_map(|(block, data)| {
                let result = match &data.exit {
                    Exit::Return(result) => (*result)?,
                    Exit::Jump(target, passed) => {
                        passed[function.blocks[*target]
                            .phis
                            .iter()
                            .position(|it| Some(it) == found.get(target))?]
                    }
                    _ => return None,
                };
                let is_idle = |it: &Value| {
                    matches!(
                        function.op(*it),
                        Op::Observe(..) | Op::Check(..) | Op::End(_) | Op::Int(_)
                    )
                };
                (data.phis.contains(&result) && data.body.iter().all(is_idle))
                    .then_some((block, result))
            });
        found = next.collect();
    }
    found
}

/// The last block of each way, with its result and the block that returns that.
pub(in crate::transform) fn with_results(
    function: &Function,
) -> Vec<(Block, Option<Value>, Block)> {
    let merges = merges(function);
    let last = |mut block: Block| {
        while let Exit::Jump(next, _) = function.blocks[block].exit {
            block = next;
        }
        block
    };
    let ways = function
        .blocks
        .iter()
        .filter(|it| !merges.contains_key(&it.0))
        .filter_map(|(block, data)| match &data.exit {
            Exit::Return(result) => Some((block, *result, block)),
            Exit::Jump(target, passed) => Some((
                block,
                Some(
                    passed[function.blocks[*target]
                        .phis
                        .iter()
                        .position(|it| Some(it) == merges.get(target))?],
                ),
                last(*target),
            )),
            _ => None,
        });
    ways.collect()
}
