//! Checks the rules that the analysis relies on.

use cranelift_entity::SecondaryMap;

use crate::{BinaryOp, Block, Exit, Function, Graph, Op, Value};

/// Says which rule a function breaks, if any.
pub fn verify(function: &Function) -> Result<(), String> {
    verify_with(function, &Graph::of(function))
}

pub(crate) fn verify_with(function: &Function, graph: &Graph) -> Result<(), String> {
    let mut defined_in: SecondaryMap<Value, Option<Block>> = function.per_value();
    for &block in &graph.preorder {
        let data = &function.blocks[block];
        let available = |defined_in: &SecondaryMap<Value, Option<Block>>, operands: &[Value]| {
            let dominates =
                |it: &Value| defined_in[*it].is_some_and(|at| graph.dominates(at, block));
            match operands.iter().find(|operand| !dominates(operand)) {
                Some(operand) => Err(format!("{operand} is used in {block} without a definition")),
                None => Ok(()),
            }
        };
        for &value in data.phis.iter().chain(&data.body) {
            available(&defined_in, &function.op(value).operands())?;
            if !is_well_typed(function, value) {
                return Err(format!("{value} has operands of the wrong type"));
            }
            if defined_in[value].replace(block).is_some() {
                return Err(format!("{value} is defined twice"));
            }
        }
        available(&defined_in, data.exit.operands())?;
        if !is_well_formed(function, graph, &data.exit) {
            return Err(format!("the exit of {block} does not suit its targets"));
        }
    }
    Ok(())
}

fn is_well_typed(function: &Function, value: Value) -> bool {
    let (ty, of) = (function.ty(value), |operand| function.ty(operand));
    match *function.op(value) {
        Op::Int(constant) => ty.as_int().is_none_or(|ty| ty.contains(constant)),
        Op::Binary(BinaryOp::ShiftLeft | BinaryOp::ShiftRight, _, a, b) => {
            of(a) == ty && of(b).as_int().is_some()
        }
        Op::Binary(_, _, a, b) => of(a) == ty && of(b) == ty,
        Op::Compare(_, a, b) => of(a) == of(b) && ty.as_int().is_some(),
        Op::Observe(_, held) => of(held) == ty,
        _ => true,
    }
}

fn is_well_formed(function: &Function, graph: &Graph, exit: &Exit) -> bool {
    let ty = |&value: &Value| function.ty(value);
    match exit {
        Exit::Jump(target, arguments) => arguments
            .iter()
            .map(ty)
            .eq(function.blocks[*target].phis.iter().map(ty)),
        _ => exit.successors().iter().all(|&target| {
            graph.predecessors[target].len() == 1 && function.blocks[target].phis.is_empty()
        }),
    }
}
