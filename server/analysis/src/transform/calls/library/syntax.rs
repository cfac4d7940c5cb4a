//! Parses one row of `library.txt`.

use ambit_ir::{Fresh, Null};

use super::table::{
    Argument, Bound, Effect, Factor, LibraryObject, Model, Nullable, Returns, Size, Target, Use,
};

const USES: [(&str, Use); 7] = [
    ("read", Use::Read),
    ("peek", Use::Peek),
    ("mayread", Use::MayRead),
    ("write", Use::Write),
    ("maywrite", Use::MayWrite),
    ("output", Use::Output),
    ("text", Use::Text),
];

/// The names, and what holds of them all.
pub(super) fn row(line: &str) -> Option<(&str, Model)> {
    let (names, rest) = line.split_once(':')?;
    let (effects, result) = rest.split_once("->").unwrap_or((rest, ""));
    let effects = effects
        .split_whitespace()
        .map(effect)
        .collect::<Option<_>>()?;
    Some((
        names,
        Model {
            effects,
            result: gives(result.trim())?,
            needs_system_header: false,
        },
    ))
}

fn applied(text: &str) -> (&str, Vec<&str>) {
    let (name, operands) = text
        .trim_end_matches(')')
        .split_once('(')
        .unwrap_or((text, ""));
    (name, operands.split(',').collect())
}

fn effect(text: &str) -> Option<Effect> {
    let (name, operands) = applied(text);
    let argument = |at: usize| {
        let nullable = match operands.get(at)?.chars().last()? {
            '?' => Nullable::Always,
            '~' => Nullable::WhenEmpty,
            _ => Nullable::Never,
        };
        Some(Argument(
            operands[at].trim_end_matches(['?', '~']).parse().ok()?,
            nullable,
        ))
    };
    let index = |at: usize| argument(at).map(|argument| argument.0);
    let last = || size(operands.last()?);
    Some(match name {
        "struct" => {
            let pointee = Size::Product(Factor::Pointee(index(0)?), Factor::Constant(1));
            Effect::Access(Use::Peek, argument(0)?, pointee)
        }
        _ if let Some(how) = USES.iter().find(|it| it.0 == name) => {
            let pointee = Size::Product(Factor::Pointee(index(0)?), Factor::Constant(1));
            Effect::Access(
                how.1,
                argument(0)?,
                if operands.len() > 1 { last()? } else { pointee },
            )
        }
        "string" => Effect::String(argument(0)?),
        "handle" => Effect::Handle(argument(0)?),
        "stream" => Effect::Stream(argument(0)?),
        "unbounded" => Effect::Unbounded(argument(0)?),
        "scribble" => Effect::Scribble(argument(0)?),
        "copy" | "move" => Effect::Copy {
            to: argument(0)?,
            from: argument(1)?,
            size: last()?,
            may_overlap: name == "move",
        },
        "fill" => Effect::Fill(argument(0)?, index(1)?, last()?),
        "append" => Effect::Append(index(0)?, index(1)?, index(2)),
        "pad" => Effect::Pad([index(0)?, index(1)?, index(2)?]),
        "borrow" => Effect::Borrow(argument(0)?),
        "opens" => Effect::Opens(argument(0)?, index(1)?, last()?),
        "waits" => Effect::Waits,
        "free" => Effect::Free(index(0)?),
        "close" => Effect::Close(index(0)?),
        "keep" => Effect::Keep(index(0)?),
        "command" => Effect::Command(index(0)?),
        "scan" => Effect::Scan(index(0)?),
        "print" => Effect::Print(
            index(0)?,
            match (index(1), index(2)) {
                (Some(buffer), Some(size)) => Target::Bounded(buffer, size),
                (buffer, _) => buffer.map_or(Target::Elsewhere, Target::Buffer),
            },
        ),
        "exits" => Effect::Exits(index(0)?),
        "character" => Effect::Character(index(0)?),
        "classified" => Effect::Classified(index(0)?),
        "untruncated" => Effect::Untruncated(index(0)?),
        "resumes" => Effect::Resumes(index(0)?),
        "divides" => Effect::Divides(index(0)?),
        "state" => Effect::State,
        "standard" => Effect::StandardStream,
        "pure" => Effect::Pure,
        "anything" => Effect::Anything,
        _ => return None,
    })
}

fn size(text: &str) -> Option<Size> {
    if let Some(string) = text.strip_prefix("len#") {
        return Some(match string.split_once("<#") {
            Some((string, limit)) => Size::StringUpTo(string.parse().ok()?, limit.parse().ok()?),
            None => Size::String(string.parse().ok()?),
        });
    }
    let factor = |text: &str| match text.split_once('#') {
        Some(("", index)) => index.parse().ok().map(Factor::Argument),
        Some(("one", index)) => index.parse().ok().map(Factor::Pointee),
        _ => text.parse().ok().map(Factor::Constant),
    };
    let (a, b) = text.split_once('*').unwrap_or((text, "1"));
    Some(Size::Product(factor(a)?, factor(b)?))
}

fn gives(text: &str) -> Option<Returns> {
    let text = match text {
        "status" => "~-1..0",
        "number" => "~-1..max",
        "code" => "~0..max",
        other => other,
    };
    let (is_documented, text) = (!text.starts_with('~'), text.trim_start_matches('~'));
    if let Some((low, high)) = text.split_once("..") {
        let high = match high.strip_prefix('#') {
            Some(index) => Bound::Argument(index.parse().ok()?),
            None => Bound::Constant(if high == "max" {
                i128::MAX
            } else {
                high.parse().ok()?
            }),
        };
        return Some(Returns::Range {
            low: low.parse().ok()?,
            high,
            is_documented,
        });
    }
    let null = match (text.ends_with('?'), is_documented) {
        (false, _) => Null::Never,
        (true, true) => Null::Expected,
        (true, false) => Null::Possible,
    };
    let (name, operands) = applied(text.trim_end_matches('?'));
    let index = |at: usize| operands.get(at)?.parse::<usize>().ok();
    let last = || size(operands.last()?);
    Some(match name {
        "" => Returns::Any,
        "same" if null == Null::Never => Returns::Argument(index(0)?),
        "same" => Returns::ArgumentOrNull(index(0)?),
        "into" => Returns::Into(index(0)?),
        "end" => Returns::End(index(0)?, index(1)?),
        "len" => index(1).map_or(Returns::Length(index(0)?), |limit| {
            Returns::LengthUpTo(index(0).unwrap_or(0), limit)
        }),
        "span" => Returns::Span(index(0)?),
        "abs" => Returns::Absolute(index(0)?),
        "class" => Returns::Class(index(0)?, index(1)? as i128, index(2)? as i128),
        "dup" => Returns::Duplicate(index(0)?, index(1)),
        "new" => Returns::New(last()?, Fresh::Nothing),
        "zeros" => Returns::New(last()?, Fresh::Zeros),
        "resized" => Returns::Resized(index(0)?, last()?),
        "stack" => Returns::Stack(last()?),
        "string" => Returns::LibraryObject(LibraryObject::String, null),
        "record" => Returns::LibraryObject(LibraryObject::Record, null),
        "standard" => Returns::LibraryObject(LibraryObject::Stream, null),
        "own" => Returns::LibraryObject(LibraryObject::Other, null),
        "opened" => Returns::Opened,
        "errno" => Returns::Errno,
        _ => return None,
    })
}
