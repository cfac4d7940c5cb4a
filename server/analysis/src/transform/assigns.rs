//! Gives each write the check of each `assigns` clause that it falls under, once calls have become writes.

use ambit_ir::{
    Block, Builder, Change, Check, Condition, Extent, Frame, Function, Op, Order, Value,
};
use cranelift_entity::EntityRef;

/// Only the first `own` checks count. The others come from copies of callees, which have answered for them.
pub(super) fn check_writes(function: Function, own: usize) -> Function {
    let clauses = function
        .blocks
        .iter()
        .flat_map(|(block, data)| data.body.iter().map(move |&it| (block, it)))
        .filter_map(|(block, value)| match *function.op(value) {
            Op::Check(check, Condition::Assigns(frame)) if check.index() < own => {
                Some((check, block, frame))
            }
            _ => None,
        });
    let clauses: Vec<(Check, Block, Frame)> = clauses.collect();
    if clauses.is_empty() {
        return function;
    }
    let (order, mut builder) = (Order::of(&function), Builder::resume(function));
    for (check, home, frame) in clauses {
        let is_of_loop = frame == Frame::OfLoop;
        // A loop's clause stands in the block before its head.
        let head = builder.function().blocks[home]
            .exit
            .successors()
            .first()
            .map(|&it| order.rank[it]);
        let ranks = if is_of_loop {
            head.and_then(|it| order.component(it)).unwrap_or_default()
        } else {
            0..order.blocks.len()
        };
        let function = builder.function();
        let body = order.blocks[ranks.clone()]
            .iter()
            .flat_map(|&it| &function.blocks[it].body);
        let made: Vec<_> = body
            .filter_map(|&it| {
                if let Op::Begin(object, _) = *function.op(it) {
                    Some(object)
                } else {
                    None
                }
            })
            .collect();
        for &block in &order.blocks[ranks] {
            builder.switch_to(block);
            for value in std::mem::take(&mut builder.function_mut().blocks[block].body) {
                match written(builder.function(), value, frame) {
                    Some(Some(extent))
                        if builder
                            .function()
                            .named_object(extent.address)
                            .is_some_and(|it| made.contains(&it)) => {}
                    Some(extent) => builder.check(
                        check,
                        extent.map_or(Condition::Opaque, |it| {
                            Condition::Assignable(it, !is_of_loop)
                        }),
                    ),
                    None => {}
                }
                builder.keep(value);
            }
        }
    }
    builder.finish()
}

/// What an instruction may change, if anything, and where that is known. Only a store surely `is_written`.
fn written(function: &Function, value: Value, frame: Frame) -> Option<Option<Extent>> {
    Some(match function.op(value).effects().change? {
        Change::Free { .. } if frame == Frame::Writes => return None,
        Change::Store(..) | Change::Write { .. } if frame == Frame::Frees => return None,
        // A device's register is no memory that a caller could rely on.
        Change::Store(access, _)
            if access.volatile && function.constant(function.base(access.address)).is_some() =>
        {
            return None;
        }
        Change::Store(access, _) => Some(Extent {
            is_written: true,
            ..Extent::fixed(
                access.address,
                (u32::from(access.first_bit) + access.bits)
                    .div_ceil(8)
                    .into(),
            )
        }),
        Change::Write {
            address,
            size: Some(size),
            ..
        } => Some(Extent::counted(address, size, 0)),
        Change::Write {
            address,
            size: None,
            ..
        }
        | Change::Free {
            pointer: address, ..
        } => Some(Extent::whole(address)),
        Change::Havoc => None,
        Change::Initialize { .. } | Change::Begin(..) | Change::End(_) | Change::Allocate(_) => {
            return None;
        }
    })
}
