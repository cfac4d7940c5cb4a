//! What the calls of code out of sight show that the author believes of it (Engler and others, *Bugs as Deviant
//! Behavior*). That is evidence, and no proof rests on it.

use ambit_ir::{Call, Constant, Exit, Function, Name, Op, Storage, Type, Value};

use crate::resources::{Callees, Family, callee};

/// Parts of the name of a function that gives new memory at every call, if it does at one.
const ALLOCATING: [&str; 2] = ["dup", "alloc"];

/// The function that is to release the string from a call of code out of sight, where some path does that.
pub fn believed_release<'a>(
    function: &'a Function,
    value: Value,
    callees: &dyn Callees,
) -> Option<&'a Name> {
    let Op::Call(call) = function.op(value) else {
        return None;
    };
    let name = callee(function, call).filter(|_| call.result_size == Some(1))?;
    // One that is given a struct or a place to write may lend its result, or say there who owns it. A flag may ask for either.
    let is_input = |(index, &argument): (usize, &Value)| {
        (function.ty(argument) != Type::Pointer && !is_tested(function, argument))
            || (function.ty(argument) == Type::Pointer
                && (call.read_only & call.untyped) >> index.min(31) & 1 == 1)
    };
    (call.arguments.iter().enumerate().all(is_input) && is_unseen(function, name, call, callees))
        .then_some(())?;
    let is_allocating = ALLOCATING.iter().any(|it| name.text.contains(it));
    let is_result = |it: Value| {
        it == value
            || (is_allocating
                && matches!(function.op(it), Op::Call(other) if callee(function, other) == Some(name)))
    };
    let mut releases = function.values.iter().filter_map(|(release, it)| match &it.op {
        Op::Call(call) if matches!(call.arguments[..], [only] if is_result(function.held(only))) => {
            callee(function, call).filter(|name| match callees.library(function, name, call) {
                Some(library) => library.releases == Some((0, Family::MEMORY)),
                None => name.text.ends_with("free") && function.ty(release) == Type::Opaque && !callees.has_body(name),
            })
        }
        _ => None,
    });
    releases
        .next()
        .filter(|&first| releases.all(|it| it == first))
}

/// One bit for each argument that a literal format takes by `%s`. Those are read, and not kept.
pub(crate) fn printed_arguments(function: &Function, call: &Call) -> u32 {
    let each = call
        .arguments
        .iter()
        .enumerate()
        .find_map(|(position, &format)| {
            let conversions = conversions(&literal(function, format)?);
            (position + 1 + conversions.len() == call.arguments.len())
                .then_some((position + 1..32).zip(conversions))
        });
    each.into_iter()
        .flatten()
        .filter(|it| it.1 == b's')
        .fold(0, |all, it| all | 1 << it.0)
}

fn is_tested(function: &Function, value: Value) -> bool {
    let is_it = |it: Value| {
        function.held(it) == function.held(value) && function.constant(function.held(it)).is_none()
    };
    function.blocks.values().any(|block| match block.exit {
        Exit::Branch { condition, .. } => {
            is_it(condition)
                || matches!(*function.op(condition), Op::Compare(_, a, b) if is_it(a) || is_it(b))
        }
        _ => false,
    })
}

fn is_unseen(function: &Function, name: &Name, call: &Call, callees: &dyn Callees) -> bool {
    !callees.has_body(name) && callees.library(function, name, call).is_none()
}

fn literal(function: &Function, pointer: Value) -> Option<Vec<u8>> {
    let data = &function.objects[function.named_object(pointer)?];
    let bytes = data
        .initial
        .as_ref()
        .filter(|_| data.storage == Storage::Literal)?;
    bytes
        .iter()
        .map(|it| {
            if let Constant::Int(byte) = it.value {
                Some(byte as u8)
            } else {
                None
            }
        })
        .collect()
}

/// The character that takes each argument of a format, which for a width is `*`.
fn conversions(format: &[u8]) -> Vec<u8> {
    let (mut all, mut is_open) = (Vec::new(), false);
    for &byte in format {
        match byte {
            b'%' => is_open = !is_open,
            _ if !is_open || b"0123456789.-+ #'hljztL".contains(&byte) => {}
            _ => {
                all.push(byte);
                is_open = byte == b'*';
            }
        }
    }
    all
}
