//! The heap effects of a small function without loops, as its loads and stores under their path conditions.
//!
//! What such a function does depends on how its arguments alias (Dillig, 2011, chapter 4). A script
//! holds all those cases at once: replayed at a call, each load sees just the stores that the caller's
//! own aliasing lets it see, and each store is a strong update where the caller knows its target. It
//! has no calls, since those of its callees have been replayed into it, so it is built bottom-up.

use std::sync::Arc;

use ambit_ir::{Block, BlockData, Check, Condition, Exit, Function, Op, Type, Value};
use rustc_hash::FxHashMap;

use crate::Returned;
use crate::solve::Fixpoint;

/// Its instructions and its blocks. Each call costs as much.
const LARGEST: (usize, usize) = (80, 24);

/// There is one only where several stores through pointers may meet, or the result is an element that
/// the function picks, or an allocation whose size it computes.
pub(crate) fn script_of(
    fixpoint: &Fixpoint<'_>,
    result: &Returned,
    is_kept: &dyn Fn(Check) -> bool,
) -> Option<Arc<Function>> {
    let (function, order) = (fixpoint.plan.function, &fixpoint.plan.order);
    let has_loop = (0..order.blocks.len()).any(|rank| order.component(rank).is_some());
    (order.blocks.len() <= LARGEST.1 && !has_loop && !function.has_hidden_paths).then_some(())?;
    let (mut script, mut numbers) = (Function::default(), FxHashMap::<Value, Value>::default());
    let mut objects = FxHashMap::default();
    // A block comes after all that dominate it, so each operand has its number when it is needed.
    for data in order.blocks.iter().map(|&it| &function.blocks[it]) {
        let mut own = BlockData {
            exit: data.exit.clone(),
            ..BlockData::default()
        };
        for &value in data.phis.iter().chain(&data.body) {
            let mut copy = function.values[value].clone();
            match &mut copy.op {
                Op::Havoc(_) => return None,
                Op::Observe(..) | Op::Assume(Condition::Invariant(..)) => continue,
                Op::Check(check, _) if !is_kept(*check) => continue,
                Op::Check(..) => script.checks = function.checks.clone(),
                _ => {}
            }
            if let Some(object) = copy.op.object_mut() {
                *object = *objects
                    .entry(*object)
                    .or_insert_with(|| script.objects.push(function.objects[*object].clone()));
            }
            copy.op
                .operands()
                .iter()
                .all(|it| numbers.contains_key(it))
                .then_some(())?;
            copy.op.map_operands(|it| numbers[&it]);
            let list = if copy.op == Op::Phi {
                &mut own.phis
            } else {
                &mut own.body
            };
            list.push(*numbers.entry(value).or_insert(script.values.push(copy)));
        }
        for operand in own.exit.operands_mut() {
            *operand = *numbers.get(operand)?;
        }
        for target in own.exit.successors_mut() {
            *target = Block::from_u32(order.rank[*target] as u32);
        }
        script.blocks.push(own);
    }
    let count = |is_it: fn(&Op, Type) -> bool| {
        script
            .values
            .values()
            .filter(|it| is_it(&it.op, it.ty))
            .count()
    };
    let pointers =
        count(|op, ty| matches!(op, Op::Parameter(_) | Op::Load(_)) && ty == Type::Pointer);
    let says_more = matches!(result, Returned::Argument { offset, .. } if offset.constant().is_none())
        || matches!(result, Returned::Fresh { size: Err(size), .. } if size.constant().is_none());
    let returns = script
        .blocks
        .values()
        .any(|it| matches!(it.exit, Exit::Return(_)));
    (script.values.len() <= LARGEST.0
        && returns
        && (says_more || (pointers > 1 && count(|op, _| matches!(op, Op::Store(..))) > 1)))
        .then(|| Arc::new(script))
}
