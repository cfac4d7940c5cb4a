//! What a function does with resources, whichever way it goes. No proof rests on what is found here: it says which calls
//! get a check, and what a path may assume of a callee that it does not go into.

use ambit_ir::{Call, Exit, Function, Name, Op, Type, Value};
use rustc_hash::FxHashSet;

use crate::beliefs::printed_arguments;
use crate::resources::{Acquired, Callees, Family, Gives, callee};

pub fn acquired(function: &Function, callees: &dyn Callees) -> Option<Acquired> {
    let results = function.blocks.values().filter_map(|it| {
        if let Exit::Return(result) = it.exit {
            result
        } else {
            None
        }
    });
    let (mut pending, mut seen, mut sources, mut is_owned) = (
        Vec::from_iter(results),
        FxHashSet::default(),
        Vec::new(),
        true,
    );
    let passed = std::cell::LazyCell::new(|| passed_to_phis(function));
    while let Some(value) = pending.pop() {
        match function.op(value) {
            _ if !seen.insert(value) => {}
            Op::Phi => pending.extend(passed.iter().filter(|it| it.1 == value).map(|it| it.0)),
            &(Op::Observe(_, inner) | Op::Convert(inner) | Op::Offset(inner, ..)) => {
                pending.push(inner)
            }
            Op::Call(call) if let Some(found) = acquired_by(function, call, callees) => {
                sources.push((value, found))
            }
            &Op::Int(constant) => is_owned &= constant < 0 || function.ty(value) == Type::Pointer,
            _ => is_owned = false,
        }
    }
    let family = sources.first()?.1.family;
    let is_filed = sources
        .iter()
        .any(|it| it.1.is_filed || is_kept(function, it.0, callees, false));
    let is_own = |it: &(Value, Acquired)| it.1.family == family && it.1.is_owned;
    Some(Acquired {
        family,
        is_owned: is_owned && !is_filed && sources.iter().all(is_own),
        is_filed,
    })
}

pub fn kept_parameters(function: &Function, callees: &dyn Callees) -> u32 {
    let parameters = function.values.iter().filter_map(|(value, it)| {
        if let Op::Parameter(index @ ..32) = it.op {
            Some((value, index))
        } else {
            None
        }
    });
    let dropped = parameters
        .filter(|it| !function.has_hidden_paths && !is_kept(function, it.0, callees, true));
    dropped.fold(u32::MAX, |all, it| all & !(1 << it.1))
}

/// One bit for each argument that a call of something other than the library may keep, return or release.
pub fn kept_by(
    function: &Function,
    name: Option<&Name>,
    call: &Call,
    callees: &dyn Callees,
) -> u32 {
    name.map_or(u32::MAX, |it| callees.kept_parameters(it)) & !printed_arguments(function, call)
}

/// What a call may give its caller to release.
pub fn acquired_by(function: &Function, call: &Call, callees: &dyn Callees) -> Option<Acquired> {
    let name = callee(function, call)?;
    match callees.library(function, name, call).map(|it| it.gives) {
        Some(Gives::Resource(family)) => Some(Acquired {
            family,
            is_owned: true,
            is_filed: false,
        }),
        Some(Gives::Resized) => Some(Acquired {
            family: Family::MEMORY,
            is_owned: false,
            is_filed: false,
        }),
        Some(Gives::Unfollowed(family)) => Some(Acquired {
            family,
            is_owned: false,
            is_filed: false,
        }),
        Some(Gives::Into(_) | Gives::Other) => None,
        None => callees.acquired(name),
    }
}

/// With `is_borrowed`, returning it and releasing it count too.
fn is_kept(function: &Function, start: Value, callees: &dyn Callees, is_borrowed: bool) -> bool {
    let (mut copies, passed) = (FxHashSet::from_iter([start]), passed_to_phis(function));
    loop {
        let count = copies.len();
        for (value, instruction) in function.values.iter() {
            let is_copy = match &instruction.op {
                Op::Observe(_, inner) | Op::Convert(inner) | Op::Offset(inner, ..) => {
                    copies.contains(inner)
                }
                Op::Call(call) if call.arguments.iter().any(|it| copies.contains(it)) => {
                    let Some(name) = callee(function, call) else {
                        return true;
                    };
                    let (library, has) = (callees.library(function, name, call), |it: usize| {
                        call.arguments.get(it).is_some_and(|it| copies.contains(it))
                    });
                    let is_taken = match &library {
                        Some(it) => {
                            it.keeps.iter().any(|&it| has(it))
                                || (it.gives == Gives::Resized && has(0))
                                || (is_borrowed && it.releases.is_some_and(|it| has(it.0)))
                        }
                        None => (0..call.arguments.len()).any(|it| {
                            has(it)
                                && kept_by(function, Some(name), call, callees) >> it.min(31) & 1
                                    == 1
                        }),
                    };
                    if is_taken {
                        return true;
                    }
                    library.is_some_and(|it| matches!(it.gives, Gives::Into(index) if has(index)))
                }
                op @ (Op::Store(..) | Op::Havoc(_) | Op::Escape(_))
                    if op.effects().escapes.iter().any(|it| copies.contains(it)) =>
                {
                    return true;
                }
                Op::Binary(_, _, a, b) if copies.contains(a) || copies.contains(b) => return true,
                _ => false,
            };
            copies.extend(is_copy.then_some(value));
        }
        for &(argument, phi) in &passed {
            copies.extend(copies.contains(&argument).then_some(phi));
        }
        if copies.len() == count {
            return is_borrowed
                && function.blocks.values().any(
                    |it| matches!(it.exit, Exit::Return(Some(result)) if copies.contains(&result)),
                );
        }
    }
}

/// Each argument of a jump, with its phi.
fn passed_to_phis(function: &Function) -> Vec<(Value, Value)> {
    let jumps = function.blocks.values().filter_map(|it| {
        if let Exit::Jump(target, arguments) = &it.exit {
            Some((*target, arguments))
        } else {
            None
        }
    });
    jumps
        .flat_map(|(target, arguments)| {
            arguments
                .iter()
                .copied()
                .zip(function.blocks[target].phis.iter().copied())
        })
        .collect()
}
