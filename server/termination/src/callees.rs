//! What a callee's own instructions say of calling it again.

use ambit_ir::{Block, Exit, Function, Op, Storage, Value};

/// Whether the same arguments and memory give the same result, and it writes nothing but its own locals.
/// `is_steady` answers for its calls and its loads.
pub fn is_repeatable(ir: &Function, is_steady: &dyn Fn(Value) -> bool) -> bool {
    let is_local = |address| {
        ir.named_object(address)
            .is_some_and(|it| ir.objects[it].storage == Storage::Local)
    };
    !ir.has_hidden_paths
        && ir
            .blocks
            .values()
            .flat_map(|it| &it.body)
            .all(|&value| match *ir.op(value) {
                Op::Load(access) => !access.volatile && is_steady(value),
                Op::Call(_) => is_steady(value),
                Op::Store(access, _) => is_local(access.address),
                Op::Unknown | Op::Between(..) => ir.ty(value) == ambit_ir::Type::Opaque,
                // The address of a local may differ from call to call.
                Op::Begin(..) => false,
                ref op => op.effects().change.is_none(),
            })
}

/// The constants that it returns on the ways that read no memory, and write only through its arguments.
/// `only_writes` answers for its calls.
pub fn plain_results(ir: &Function, only_writes: &dyn Fn(Value) -> bool) -> Vec<i128> {
    let is_plain = |&value: &Value| match *ir.op(value) {
        Op::Call(_) => only_writes(value),
        Op::Store(access, _) => matches!(ir.op(ir.base(access.address)), Op::Parameter(_)),
        ref op => op.effects().reads.is_none() && op.effects().change.is_none(),
    };
    let (mut seen, mut pending): (Vec<Block>, _) = (Vec::new(), vec![Function::ENTRY]);
    while let Some(block) = pending.pop() {
        if !seen.contains(&block) && ir.blocks[block].body.iter().all(is_plain) {
            seen.push(block);
            pending.extend(ir.blocks[block].exit.successors());
        }
    }
    let returned = |&block: &Block| match ir.blocks[block].exit {
        Exit::Return(Some(value)) => ir.constant(ir.held(value)),
        _ => None,
    };
    seen.iter().filter_map(returned).collect()
}
