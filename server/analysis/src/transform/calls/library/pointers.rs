//! A row as the points-to analysis wants it.

use ambit_ir::{Call, Function, Name};
use ambit_pointsto::{LibraryCall, Yields};

use super::format::{directives, literal};
use super::table::{Effect, Factor, Returns, Size, Target, Use, atomic_model, model};

/// What a call does to pointers and memory, where a row suits it.
pub fn library_call(function: &Function, name: &Name, call: &Call) -> Option<LibraryCall> {
    let model = model(&name.text)
        .or_else(|| atomic_model(&name.text))
        .filter(|it| it.suits(function, call))?;
    let factor = |factor: Factor| match factor {
        Factor::Constant(constant) => Some(constant.into()),
        Factor::Argument(index) => u64::try_from(function.constant(call.arguments[index])?).ok(),
        Factor::Pointee(index) => call.pointees[index].size,
    };
    let bytes = |size: Size| match size {
        Size::Product(a, b) => factor(a)?.checked_mul(factor(b)?),
        Size::String(_) | Size::StringUpTo(..) => None,
    };
    let after = |format: usize| (format + 1..call.arguments.len()).map(|it| (it, None));
    // The pointer in a transparent union is not among the arguments.
    let mut found = LibraryCall {
        does_anything: call.pointees.iter().any(|it| it.unwrapped.is_some()),
        ..LibraryCall::default()
    };
    for &effect in &model.effects {
        match effect {
            Effect::Access(Use::Read | Use::Peek | Use::MayRead, from, size) => found
                .sends
                .extend((!model.is_pure()).then(|| (from.0, bytes(size)))),
            Effect::Access(Use::Write | Use::MayWrite | Use::Output | Use::Text, to, size) => {
                found.writes.push((to.0, bytes(size)))
            }
            Effect::Copy { to, from, size, .. } => {
                found.writes.push((to.0, bytes(size)));
                found.copies = Some((to.0, from.0));
            }
            Effect::Fill(to, _, size) => {
                found.writes.push((to.0, bytes(size)));
                found.fills = true;
            }
            Effect::Scribble(to) | Effect::Opens(to, ..) => found.writes.push((to.0, None)),
            Effect::Append(to, ..) | Effect::Pad([to, ..]) => found.writes.push((to, None)),
            Effect::Scan(format) => found.writes.extend(after(format)),
            Effect::Print(format, target) => {
                let known =
                    literal(function, call.arguments[format]).and_then(|it| directives(&it, false));
                if known.is_none_or(|it| it.0.iter().any(|it| it.letter == b'n')) {
                    found.writes.extend(after(format));
                }
                if let Target::Buffer(to) | Target::Bounded(to, _) = target {
                    found.writes.push((to, None));
                }
            }
            Effect::Keep(index) => found.keeps.push(index),
            Effect::Borrow(kept) => found.keeps.push(kept.0),
            Effect::Free(index) | Effect::Close(index) => found.frees = Some(index),
            Effect::Stream(_) => (found.uses_stream, found.waits) = (true, true),
            Effect::StandardStream | Effect::Waits => found.waits = true,
            Effect::State | Effect::Anything => found.does_anything = true,
            Effect::String(_)
            | Effect::Handle(_)
            | Effect::Unbounded(_)
            | Effect::Exits(_)
            | Effect::Character(_)
            | Effect::Classified(_)
            | Effect::Untruncated(_)
            | Effect::Divides(_)
            | Effect::Resumes(_)
            | Effect::Pure
            | Effect::Command(_) => {}
        }
    }
    found.yields = match model.result {
        Returns::Argument(index) | Returns::ArgumentOrNull(index) => Yields::Argument(index),
        Returns::Into(index) | Returns::End(index, _) => Yields::Into(index),
        Returns::New(..) | Returns::Duplicate(..) | Returns::Stack(_) => Yields::New,
        Returns::Resized(index, _) => Yields::Resized(index),
        _ => Yields::Other,
    };
    // What `alloca` frees is its result, which is no argument.
    if let Returns::Resized(index, _) = model.result {
        found.frees = Some(index);
    } else if let Returns::Stack(_) = model.result {
        found.frees = Some(usize::MAX);
    }
    Some(found)
}
