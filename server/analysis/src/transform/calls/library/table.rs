//! Reads the table of library functions in `library.txt`, which explains its own format.

use std::sync::LazyLock;

use ambit_ir::{Call, Fresh, Function, Null, Storage, Type};
use rustc_hash::FxHashMap;

use super::syntax;

#[derive(Clone, Debug, Default)]
pub(crate) struct Model {
    pub(super) effects: Vec<Effect>,
    pub(super) result: Returns,
    pub(super) needs_system_header: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Argument(pub usize, pub Nullable);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Nullable {
    Never,
    WhenEmpty,
    /// Then the effect does not happen.
    Always,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Size {
    Product(Factor, Factor),
    String(usize),
    StringUpTo(usize, usize),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Factor {
    Constant(u32),
    Argument(usize),
    Pointee(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    Read,
    /// Of a struct, whose padding and unused members need have no value, so that a lack is no evidence.
    Peek,
    MayRead,
    Write,
    MayWrite,
    /// It is written where the call succeeds.
    Output,
    /// It holds a string where the call succeeds.
    Text,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Effect {
    Access(Use, Argument, Size),
    String(Argument),
    Handle(Argument),
    Stream(Argument),
    Unbounded(Argument),
    Scribble(Argument),
    Copy {
        to: Argument,
        from: Argument,
        size: Size,
        may_overlap: bool,
    },
    Fill(Argument, usize, Size),
    Append(usize, usize, Option<usize>),
    Pad([usize; 3]),
    Borrow(Argument),
    /// A buffer, the mode and the size.
    Opens(Argument, usize, Size),
    Free(usize),
    Close(usize),
    Keep(usize),
    Command(usize),
    Scan(usize),
    Print(usize, Target),
    Exits(usize),
    Character(usize),
    Classified(usize),
    Untruncated(usize),
    Divides(usize),
    Resumes(usize),
    State,
    StandardStream,
    Waits,
    Pure,
    Anything,
}

/// Where a `printf` prints to.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Elsewhere,
    Buffer(usize),
    Bounded(usize, usize),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Returns {
    #[default]
    Any,
    Range {
        low: i128,
        high: Bound,
        is_documented: bool,
    },
    /// Not 0 only where the argument is in the range.
    Class(usize, i128, i128),
    Argument(usize),
    ArgumentOrNull(usize),
    Into(usize),
    /// The terminator of the copy of a string.
    End(usize, usize),
    Length(usize),
    Span(usize),
    LengthUpTo(usize, usize),
    Absolute(usize),
    New(Size, Fresh),
    Resized(usize, Size),
    Stack(Size),
    Duplicate(usize, Option<usize>),
    LibraryObject(LibraryObject, Null),
    Opened,
    Errno,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LibraryObject {
    String,
    Record,
    Stream,
    Other,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Bound {
    Constant(i128),
    Argument(usize),
}

impl Returns {
    /// The one that the result points into.
    pub fn argument(self) -> Option<usize> {
        match self {
            Returns::Argument(index)
            | Returns::ArgumentOrNull(index)
            | Returns::Into(index)
            | Returns::End(index, _) => Some(index),
            _ => None,
        }
    }
}

impl Model {
    pub fn writes(&self, has_memory_streams: bool) -> bool {
        matches!(self.result, Returns::Resized(..))
            || self.effects.iter().any(|it| match it {
                Effect::Stream(_) | Effect::StandardStream => has_memory_streams,
                Effect::Access(how, ..) => !matches!(how, Use::Read | Use::Peek | Use::MayRead),
                Effect::String(_)
                | Effect::Handle(_)
                | Effect::Unbounded(_)
                | Effect::Keep(_)
                | Effect::Borrow(_)
                | Effect::Command(_)
                | Effect::Waits
                | Effect::Exits(_) => false,
                Effect::Character(_)
                | Effect::Classified(_)
                | Effect::Untruncated(_)
                | Effect::Divides(_)
                | Effect::Resumes(_)
                | Effect::Pure => false,
                Effect::Scribble(_)
                | Effect::Copy { .. }
                | Effect::Fill(..)
                | Effect::Pad(_)
                | Effect::Opens(..)
                | Effect::Append(..) => true,
                Effect::Free(_)
                | Effect::Close(_)
                | Effect::Scan(_)
                | Effect::Print(..)
                | Effect::State
                | Effect::Anything => true,
            })
    }

    pub fn is_pure(&self) -> bool {
        self.effects.iter().any(|it| matches!(it, Effect::Pure))
    }

    /// Whether its result is a string that the next call of the same function may free.
    pub fn reuses_its_string(&self) -> bool {
        matches!(
            self.result,
            Returns::LibraryObject(LibraryObject::String, _)
        ) && !self.is_pure()
    }

    /// Whether a call passes what the row takes. A program may use a library's name otherwise.
    pub fn suits(&self, function: &Function, call: &Call) -> bool {
        let type_of = |index: usize| call.arguments.get(index).map(|&it| function.ty(it));
        let (is_pointer, is_int) = (
            |it| type_of(it) == Some(Type::Pointer),
            |it| matches!(type_of(it), Some(Type::Int(_))),
        );
        let is_factor = |factor: Factor| match factor {
            Factor::Constant(_) => true,
            Factor::Argument(a) => is_int(a),
            Factor::Pointee(a) => call.pointees.get(a).is_some_and(|it| it.size.is_some()),
        };
        let is_size = |size: Size| match size {
            Size::Product(a, b) => is_factor(a) && is_factor(b),
            Size::String(a) => is_pointer(a),
            Size::StringUpTo(a, b) => is_pointer(a) && is_int(b),
        };
        let is_absent = |it: Argument| {
            it.1 == Nullable::Always
                && is_pointer(it.0)
                && function.constant(call.arguments[it.0]) == Some(0)
        };
        let takes = self.effects.iter().all(|effect| match *effect {
            Effect::Pad([a, b, size]) => is_pointer(a) && is_pointer(b) && is_int(size),
            Effect::Opens(a, mode, size) => is_pointer(a.0) && is_pointer(mode) && is_size(size),
            Effect::Access(_, a, size) => is_absent(a) || (is_pointer(a.0) && is_size(size)),
            Effect::Copy { to, from, size, .. } => {
                is_pointer(to.0) && is_pointer(from.0) && is_size(size)
            }
            Effect::Fill(a, b, size) => is_pointer(a.0) && is_int(b) && is_size(size),
            Effect::String(a)
            | Effect::Handle(a)
            | Effect::Stream(a)
            | Effect::Unbounded(a)
            | Effect::Borrow(a)
            | Effect::Scribble(a) => is_pointer(a.0),
            Effect::Resumes(a)
            | Effect::Free(a)
            | Effect::Close(a)
            | Effect::Scan(a)
            | Effect::Print(a, Target::Elsewhere) => is_pointer(a),
            Effect::Print(a, Target::Buffer(b)) => is_pointer(a) && is_pointer(b),
            Effect::Print(a, Target::Bounded(b, size)) => {
                is_pointer(a) && is_pointer(b) && is_int(size)
            }
            Effect::Append(a, b, limit) => {
                is_pointer(a) && is_pointer(b) && limit.is_none_or(is_int)
            }
            Effect::Exits(a)
            | Effect::Character(a)
            | Effect::Classified(a)
            | Effect::Untruncated(a) => is_int(a),
            Effect::Command(a) => is_pointer(a),
            Effect::Divides(a) => is_int(a) && type_of(a - 1) == type_of(a),
            Effect::Keep(_)
            | Effect::StandardStream
            | Effect::Waits
            | Effect::State
            | Effect::Pure
            | Effect::Anything => true,
        });
        let is_bare = self.effects.iter().all(|it| {
            matches!(
                it,
                Effect::Pure | Effect::State | Effect::StandardStream | Effect::Waits
            )
        }) && !matches!(self.result, Returns::Resized(..));
        let callee = function
            .named_object(call.callee)
            .map(|it| &function.objects[it].storage);
        let is_the_systems = matches!(callee, Some(Storage::Function(_, it)) if it.is_from_system);
        takes
            && (is_the_systems || !self.needs_system_header)
            && !(is_bare && (0..call.arguments.len()).any(is_pointer))
            && match self.result {
                Returns::New(size, _) | Returns::Stack(size) => is_size(size),
                Returns::Resized(old, size) => is_pointer(old) && is_size(size),
                Returns::Absolute(a)
                | Returns::Class(a, ..)
                | Returns::Range {
                    high: Bound::Argument(a),
                    ..
                } => is_int(a),
                _ => true,
            }
    }
}

/// The model of a function, under its own name or as a built-in.
pub(crate) fn model(name: &str) -> Option<&'static Model> {
    static MODELS: LazyLock<FxHashMap<&str, Model>> = LazyLock::new(|| {
        let rows = include_str!("../library.txt")
            .lines()
            .filter(|line| !line.is_empty() && !line.starts_with('#'));
        let mut models = FxHashMap::default();
        for line in rows {
            let (names, model) = syntax::row(line)
                .unwrap_or_else(|| panic!("library.txt has a malformed row: {line}"));
            for name in names.split_whitespace() {
                let own = Model {
                    needs_system_header: name.starts_with('+'),
                    ..model.clone()
                };
                assert!(
                    models.insert(name.trim_start_matches('+'), own).is_none(),
                    "library.txt has two rows for {name}"
                );
            }
        }
        models
    });
    let plain = ["__builtin_", "__isoc99_", "__isoc23_"]
        .iter()
        .find_map(|it| name.strip_prefix(it));
    MODELS.get(name).or_else(|| MODELS.get(plain?))
}

/// The model of one of the compiler's many atomic operations. To the rest of the program they are unknown
/// code, since they store what they are given.
pub(crate) fn atomic_model(name: &str) -> Option<&'static Model> {
    let rest = ["__atomic_", "__c11_atomic_", "__sync_"]
        .iter()
        .find_map(|it| name.strip_prefix(it))?;
    let is = |words: &[&str]| words.iter().any(|it| rest.contains(it));
    model(match () {
        _ if is(&["fence", "lock_free", "synchronize"]) => return None,
        _ if name.starts_with("__atomic_")
            && let Some(own) = model(&format!("atomic-{rest}")) =>
        {
            return Some(own);
        }
        _ if is(&["compare_exchange"]) => "atomic-compare",
        _ if is(&["load"]) => "atomic-read",
        _ if is(&["store", "init", "clear", "release"]) => "atomic-write",
        _ => "atomic-update",
    })
}
