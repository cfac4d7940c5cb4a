//! Reads the table of library functions in `library.txt`, which explains its own format.

use std::sync::LazyLock;

use ambit_ir::Fresh;
use rustc_hash::FxHashMap;

#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub effects: Vec<Effect>,
    pub result: Gives,
}

/// An argument, and whether it may be null.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Argument(pub usize, pub bool);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Size {
    Argument(usize),
    Product(usize, usize),
    String(usize),
    StringUpTo(usize, usize),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Effect {
    Read(Argument, Size),
    Write(Argument, Size, bool),
    String(Argument),
    Handle(Argument),
    Copy(Argument, Argument, Size),
    Fill(Argument, usize, Size),
    Scribble(Argument),
    Free(usize, bool),
    Length(usize, usize),
    Append(usize, usize),
    Keep(usize),
    Scan(usize),
    Format(usize),
    Unbounded(usize),
    Anything,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Gives {
    #[default]
    Any,
    Range {
        low: i128,
        high: Bound,
        is_documented: bool,
    },
    Argument(usize),
    Into(usize),
    Length(usize),
    Absolute(usize),
    New(Size, Fresh),
    Stack(Size),
    Duplicate(usize),
    /// A pointer into the library's state, and whether it can be null.
    Own(bool),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Bound {
    Constant(i128),
    Argument(usize),
}

impl Model {
    pub fn writes(&self) -> bool {
        self.effects.iter().any(|it| {
            !matches!(
                it,
                Effect::Read(..)
                    | Effect::String(_)
                    | Effect::Handle(_)
                    | Effect::Keep(_)
                    | Effect::Unbounded(_)
            )
        })
    }
}

/// The model of a function, under its own name or as a built-in.
pub(crate) fn model(name: &str) -> Option<&'static Model> {
    static MODELS: LazyLock<FxHashMap<&str, Model>> = LazyLock::new(|| {
        let rows = include_str!("library.txt")
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'));
        let parsed = rows.map(|line| {
            row(line).unwrap_or_else(|| panic!("library.txt has a malformed row: {line}"))
        });
        parsed
            .flat_map(|(names, model)| {
                names.split_whitespace().map(move |name| (name, model.clone()))
            })
            .collect()
    });
    MODELS.get(name).or_else(|| MODELS.get(name.strip_prefix("__builtin_")?))
}

fn row(line: &str) -> Option<(&str, Model)> {
    let (names, rest) = line.split_once(':')?;
    let (effects, result) = rest.split_once("->").unwrap_or((rest, ""));
    let effects = effects.split_whitespace().map(effect).collect::<Option<_>>()?;
    Some((names, Model { effects, result: gives(result.trim())? }))
}

fn effect(text: &str) -> Option<Effect> {
    let (name, operands) = text.trim_end_matches(')').split_once('(').unwrap_or((text, ""));
    let operands: Vec<&str> = operands.split(',').collect();
    let argument = |at: usize| {
        Some(Argument(
            operands.get(at)?.trim_end_matches('?').parse().ok()?,
            operands[at].ends_with('?'),
        ))
    };
    let index = |at: usize| argument(at).map(|argument| argument.0);
    let size = || size(operands.last()?);
    Some(match name {
        "read" => Effect::Read(argument(0)?, size()?),
        "write" | "maywrite" => Effect::Write(argument(0)?, size()?, name == "write"),
        "string" => Effect::String(argument(0)?),
        "handle" => Effect::Handle(argument(0)?),
        "copy" => Effect::Copy(argument(0)?, argument(1)?, size()?),
        "fill" => Effect::Fill(argument(0)?, index(1)?, size()?),
        "scribble" => Effect::Scribble(argument(0)?),
        "free" | "mayfree" => Effect::Free(index(0)?, name == "free"),
        "length" => Effect::Length(index(0)?, index(1)?),
        "append" => Effect::Append(index(0)?, index(1)?),
        "keep" => Effect::Keep(index(0)?),
        "scan" => Effect::Scan(index(0)?),
        "format" => Effect::Format(index(0)?),
        "unbounded" => Effect::Unbounded(index(0)?),
        "anything" => Effect::Anything,
        _ => return None,
    })
}

fn size(text: &str) -> Option<Size> {
    let numbers: Vec<usize> =
        text.matches(|it: char| it.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect();
    Some(match (text.starts_with("len#"), &numbers[..]) {
        (false, &[index]) => Size::Argument(index),
        (false, &[a, b]) => Size::Product(a, b),
        (true, &[index]) => Size::String(index),
        (true, &[index, limit]) => Size::StringUpTo(index, limit),
        _ => return None,
    })
}

fn gives(text: &str) -> Option<Gives> {
    if let Some((low, high)) = text.trim_start_matches('~').split_once("..") {
        let high = match high.strip_prefix('#') {
            Some(index) => Bound::Argument(index.parse().ok()?),
            None => Bound::Constant(if high == "max" { i128::MAX } else { high.parse().ok()? }),
        };
        return Some(Gives::Range {
            low: low.parse().ok()?,
            high,
            is_documented: !text.starts_with('~'),
        });
    }
    let (name, operand) = text.split_once('(').or(text.split_once('#')).unwrap_or((text, ""));
    let index = || operand.parse().ok();
    Some(match name {
        "" if operand.is_empty() => Gives::Any,
        "" => Gives::Argument(index()?),
        "into" => Gives::Into(index()?),
        "len" => Gives::Length(index()?),
        "abs" => Gives::Absolute(index()?),
        "dup" => Gives::Duplicate(index()?),
        "new" => Gives::New(size(operand)?, Fresh::Nothing),
        "zeros" => Gives::New(size(operand)?, Fresh::Zeros),
        "some" => Gives::New(size(operand)?, Fresh::Anything),
        "stack" => Gives::Stack(size(operand)?),
        "own" => Gives::Own(false),
        "own?" => Gives::Own(true),
        _ => return None,
    })
}
