//! Says a disjunction again after each branch that may rule out some of its ways.
//!
//! `result == 0 ==> n < 8` tells nothing until the result has been tested. It is about SSA values, so it
//! stays true wherever its instruction dominates.

use ambit_ir::{Builder, Exit, Function, Graph, Op, Type, Value};

/// After how many branches one is repeated, and how far a test is followed to what it is about.
const MOST_REPEATS: usize = 8;
const DEEPEST_TEST: usize = 5;

pub(super) fn repeat(function: Function, graph: &Graph) -> Function {
    let is_open = |op: &Op| matches!(op, Op::OneOf(ways) if ways.len() > 1);
    if !function.values.values().any(|it| is_open(&it.op)) {
        return function;
    }
    let mut repeats = Vec::new();
    for (position, &home) in graph.preorder.iter().enumerate() {
        for op in function.blocks[home]
            .body
            .iter()
            .map(|&it| function.op(it))
            .filter(|it| is_open(it))
        {
            let own: Vec<Value> = op
                .operands()
                .into_iter()
                .flat_map(|it| leaves(&function, it, DEEPEST_TEST))
                .collect();
            let below = graph.preorder[position + 1..]
                .iter()
                .take_while(|&&it| graph.dominates(home, it));
            let after_tests = below.filter(|&&block| match graph.predecessors[block][..] {
                [from]
                    if let Exit::Branch {
                        condition: tested, ..
                    }
                    | Exit::Switch { value: tested, .. } = function.blocks[from].exit =>
                {
                    function.blocks[block].exit != Exit::Stop
                        && leaves(&function, tested, DEEPEST_TEST)
                            .iter()
                            .any(|it| own.contains(it))
                }
                _ => false,
            });
            repeats.extend(after_tests.take(MOST_REPEATS).map(|&it| (it, op.clone())));
        }
    }
    let mut builder = Builder::resume(function);
    for (block, op) in repeats.into_iter().rev() {
        builder.switch_to(block);
        builder.emit(op, Type::Opaque);
        builder.move_last(block, None);
    }
    builder.finish_with(graph)
}

fn leaves(function: &Function, value: Value, depth: usize) -> Vec<Value> {
    match function.op(value) {
        Op::Int(_) => Vec::new(),
        op @ (Op::Compare(..) | Op::Convert(_) | Op::Binary(..) | Op::Offset(..)) if depth > 0 => {
            op.operands()
                .into_iter()
                .flat_map(|it| leaves(function, it, depth - 1))
                .collect()
        }
        _ => vec![value],
    }
}
