//! The heap effects of a function without branches, as a list of its loads and stores in order.
//!
//! What such a function does depends on how its arguments alias (Dillig, 2011, chapter 4). The list
//! holds all those cases at once: replayed at a call, each load sees just the stores that the caller's
//! own aliasing lets it see, and each store is a strong update where the caller knows its target.

use ambit_ir::{Exit, Instruction, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::refine::Base;

const LONGEST: usize = 48;

/// Operands are indices into the list.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Script(pub Vec<Instruction>);

impl Script {
    /// There is one only where several stores through pointers may meet.
    pub fn of(base: &Base<'_>) -> Option<Script> {
        let (function, mut list) = (base.plan.function, Vec::new());
        let mut numbers: FxHashMap<Value, Value> = FxHashMap::default();
        for data in base.plan.order.blocks.iter().map(|&it| &function.blocks[it]) {
            let is_straight =
                matches!(data.exit, Exit::Jump(..) | Exit::Return(_)) && data.phis.is_empty();
            is_straight.then_some(())?;
            for &value in &data.body {
                let mut copy = function.values[value].clone();
                match copy.op {
                    Op::Check(..) | Op::Observe(..) | Op::Assume(_) => continue,
                    Op::Load(access) | Op::Store(access, _) if !access.volatile => {}
                    Op::Parameter(_)
                    | Op::Int(_)
                    | Op::Offset(..)
                    | Op::Binary(..)
                    | Op::Convert(_) => {}
                    _ => return None,
                }
                let mut is_closed = true;
                copy.op.map_operands(|it| {
                    *numbers.get(&it).unwrap_or_else(|| {
                        is_closed = false;
                        &value
                    })
                });
                (is_closed && list.len() < LONGEST).then_some(())?;
                numbers.insert(value, Value::from_u32(list.len() as u32));
                list.push(copy);
            }
        }
        let count = |is_it: fn(&Instruction) -> bool| list.iter().filter(|it| is_it(it)).count();
        let pointers =
            count(|it| matches!(it.op, Op::Parameter(_) | Op::Load(_)) && it.ty == Type::Pointer);
        let is_loop =
            base.plan.order.blocks.iter().any(|&it| base.plan.graph.predecessors[it].len() > 1);
        (pointers > 1 && !is_loop && count(|it| matches!(it.op, Op::Store(..))) > 1)
            .then_some(Script(list))
    }
}
