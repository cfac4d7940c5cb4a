//! The calls of one function, as far as the surveys of a whole program read them.

use ambit_ir::{BlockData, Exit, Name, Op, Storage, Type, Value};
use ambit_lower::Lowered;
use ambit_workspace::{Db, Function, Traced, file_scope, with_lowered};

/// How many blocks after a call its test is looked for.
const NEAR: usize = 3;

#[derive(PartialEq, Eq)]
pub(crate) struct Call {
    pub value: Value,
    /// `None` for one through a pointer.
    pub callee: Option<Name>,
    /// For a named one that gives a pointer which is not just returned, whether a pointer is tested next.
    pub is_tested: Option<bool>,
}

#[salsa::tracked]
pub(crate) fn calls_in<'db>(db: &'db dyn Db, function: Function<'db>) -> Traced<Box<[Call]>> {
    let read = |lowered: &Lowered| {
        let (mut all, ir) = (Vec::new(), lowered.function.as_deref()?);
        for block in ir.blocks.values() {
            for &value in block
                .body
                .iter()
                .filter(|&&it| matches!(ir.op(it), Op::Call(_)))
            {
                let named = called(ir, value);
                all.push(Call {
                    value,
                    callee: named
                        .cloned()
                        .or_else(|| replaceable_callee(db, function, lowered, value)),
                    is_tested: named.and_then(|_| is_tested(ir, block, value)),
                });
            }
        }
        Some(all.into())
    };
    Traced::of(db, || with_lowered(db, function, read).unwrap_or_default())
}

/// The function that a call names.
pub(crate) fn called(ir: &ambit_ir::Function, call: Value) -> Option<&Name> {
    let Op::Call(operands) = ir.op(call) else {
        return None;
    };
    match &ir.objects[ir.named_object(operands.callee)?].storage {
        Storage::Function(name, _) => Some(name),
        _ => None,
    }
}

/// The IR has no name for a function that is weak or an alias.
fn replaceable_callee(
    db: &dyn Db,
    function: Function<'_>,
    lowered: &Lowered,
    call: Value,
) -> Option<Name> {
    let ir = lowered.function.as_deref()?;
    matches!(ir.op(call), Op::Call(it) if *ir.op(ir.held(it.callee)) == Op::Unknown)
        .then_some(())?;
    let spelled = lowered
        .map
        .calls
        .get(&call)?
        .callee
        .of(&function.item(db).tokens);
    let [name] = spelled
        .iter()
        .filter(|it| it.is_identifier())
        .collect::<Vec<_>>()[..]
    else {
        return None;
    };
    Some(file_scope(db, function.unit(db)).linked_name(name.symbol))
}

fn is_tested(ir: &ambit_ir::Function, block: &BlockData, call: Value) -> Option<bool> {
    (ir.ty(call) == Type::Pointer).then_some(())?;
    let next = |it: &&BlockData| {
        if let Exit::Jump(target, _) = it.exit {
            Some(&ir.blocks[target])
        } else {
            None
        }
    };
    let last = std::iter::successors(Some(block), next).take(NEAR).last()?;
    let mut rest = block.body.iter().skip_while(|&&it| it != call).skip(1);
    let is_passed_on = matches!(last.exit, Exit::Return(Some(it)) if ir.ty(it) == Type::Pointer)
        && rest.all(|&it| matches!(ir.op(it), Op::Observe(..)));
    (!is_passed_on).then(
        || matches!(last.exit, Exit::Branch { condition, .. } if is_about_pointer(ir, condition)),
    )
}

fn is_about_pointer(ir: &ambit_ir::Function, condition: Value) -> bool {
    ir.ty(condition) == Type::Pointer
        || matches!(*ir.op(ir.held(condition)), Op::Compare(_, a, _) | Op::Convert(a) if is_about_pointer(ir, a))
}
