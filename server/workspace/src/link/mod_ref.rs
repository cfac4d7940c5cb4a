//! The mod/ref set of a function: what it does with the globals that it names, read off its IR.

use ambit_ir::{Change, Function, Name, Op, Storage, Value};

/// In rising order of what it may do to the global.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum ModRef {
    Ref,
    /// Its value is passed to `fclose`.
    Close,
    Mod,
    /// Its address leaves the function, so that other code may write it.
    Escape,
}

pub(super) fn mod_ref_of(function: &Function) -> Vec<(Name, ModRef)> {
    let mut set: Vec<_> = function
        .in_initializers
        .iter()
        .map(|it| (it.clone(), ModRef::Escape))
        .collect();
    let mut note = |pointer: Value, effect: ModRef| {
        let data = function
            .named_object(pointer)
            .map(|object| &function.objects[object]);
        let global = data.filter(|it| !it.read_only && matches!(it.storage, Storage::Global(_)));
        set.extend(global.and_then(|it| Some((it.name()?.clone(), effect))));
    };
    let is_volatile = |it| {
        function
            .named_object(it)
            .is_some_and(|it| function.objects[it].is_volatile)
    };
    let is_fclose = |callee: Value| {
        let name = function
            .named_object(callee)
            .and_then(|it| function.objects[it].name());
        name.is_some_and(|it| &*it.text == "fclose")
    };
    for data in function.blocks.values() {
        data.exit
            .operands()
            .iter()
            .for_each(|&operand| note(operand, ModRef::Escape));
        for op in data.body.iter().map(|&value| function.op(value)) {
            let effects = op.effects();
            op.operands()
                .into_iter()
                .for_each(|operand| note(operand, ModRef::Ref));
            effects
                .escapes
                .iter()
                .for_each(|&operand| note(operand, ModRef::Escape));
            // Each read of a volatile object is unknown anyway.
            let is_unseen = |&address: &Value| matches!(op, Op::Store(..)) && is_volatile(address);
            if let Some(address) = effects
                .change
                .and_then(Change::written_address)
                .filter(|it| !is_unseen(it))
            {
                note(address, ModRef::Mod);
            }
            if let Op::Call(call) = op
                && let Some(&stream) = call.arguments.first().filter(|_| is_fclose(call.callee))
                && let Op::Load(access) = *function.op(function.held(stream))
            {
                note(access.address, ModRef::Close);
            }
        }
    }
    set.sort();
    set.dedup();
    set
}
