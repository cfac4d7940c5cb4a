//! The deepest chain of calls from each entry of a program.

use std::collections::BTreeSet;

use ambit_ir::{Name, Op, Storage, Value};

use crate::control::closure;
use crate::program::{Body, Program};

/// What the compiler says of a function's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Frame {
    Measured(u64),
    /// At least so many bytes, and more that depend on the run.
    Dynamic(u64),
    /// Its file has been measured, and it is not listed.
    Inlined,
    Unknown,
}

pub struct Depth {
    /// From the entry on, each function with its frame and whether that is measured.
    pub chain: Vec<(usize, u64, bool)>,
    /// What the last of them does that has no bound.
    pub unbounded: Option<Cause>,
    /// Of all that the entry may call.
    pub caveats: BTreeSet<Caveat>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A call of a function that is in the chain.
    Recursion(Value, usize),
    /// With no name where it is through a pointer whose targets are not all known.
    UnknownCall(Value, Option<Name>),
    /// The library may call what it is given.
    Callback(Value, Name),
    /// A variable-length array, or `alloca`.
    GrowingFrame,
    NotUnderstood,
}

/// Why a run may need more than the sum of the frames.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Caveat {
    Estimated(usize),
    Library(Name),
    /// Another definition may be linked.
    Replaceable(usize),
    Assembly(usize),
    Inlined(usize),
}

/// What one function adds.
#[derive(Default)]
struct Own {
    bytes: u64,
    is_measured: bool,
    calls: Vec<(Value, usize)>,
    cause: Option<Cause>,
    caveats: Vec<Caveat>,
}

#[derive(Clone, Copy, Default)]
struct Deepest {
    is_unbounded: bool,
    bytes: u64,
    next: Option<(Value, usize)>,
}

/// Without `entries`, they are the functions that no call in sight runs. Handlers always count, and so does a
/// function whose address is taken and that no call is seen to reach, such as a thread's.
pub fn stack_depths(
    program: &Program<'_>,
    frames: &[Frame],
    entries: &[usize],
    is_root: impl Fn(usize) -> bool,
) -> Vec<Depth> {
    let all: Vec<Own> = frames
        .iter()
        .enumerate()
        .map(|(index, &frame)| own(program, index, frame))
        .collect();
    let reached = |starts: &[usize]| {
        closure(
            starts.iter().copied(),
            |_| true,
            |it| all[it].calls.iter().map(|it| it.1),
        )
    };
    let mut is_called = vec![false; all.len()];
    all.iter().enumerate().for_each(|(index, own)| {
        own.calls
            .iter()
            .for_each(|it| is_called[it.1] |= it.1 != index)
    });
    let is_entry = |&index: &usize| {
        let own = &program.procedures[index];
        let is_open = own.is_address_taken || (entries.is_empty() && is_root(index));
        entries.contains(&index)
            || own.is_interrupt_handler
            || (is_open && !is_called[index])
            || (entries.is_empty() && &*own.name.text == "main")
    };
    let mut starts: Vec<usize> = (0..all.len()).filter(is_entry).collect();
    // Functions that only call each other.
    let mut covered = reached(&starts);
    for index in (0..all.len()).rev().filter(|&it| {
        program.procedures[it].is_address_taken || (entries.is_empty() && is_root(it))
    }) {
        if !covered.contains(&index) {
            starts.push(index);
            covered.extend(reached(&[index]));
        }
    }
    let mut deepest = vec![None; all.len()];
    starts
        .into_iter()
        .map(|start| {
            visit(&all, &mut deepest, start);
            let caveats = reached(&[start])
                .into_iter()
                .flat_map(|it| all[it].caveats.clone())
                .collect();
            let (mut depth, mut last) = (
                Depth {
                    chain: Vec::new(),
                    unbounded: None,
                    caveats,
                },
                start,
            );
            loop {
                depth
                    .chain
                    .push((last, all[last].bytes, all[last].is_measured));
                match deepest[last].and_then(|it| it.next) {
                    Some((call, next)) if depth.chain.iter().any(|it| it.0 == next) => {
                        break Depth {
                            unbounded: Some(Cause::Recursion(call, next)),
                            ..depth
                        };
                    }
                    Some((_, next)) => last = next,
                    None => {
                        break Depth {
                            unbounded: all[last].cause.clone(),
                            ..depth
                        };
                    }
                }
            }
        })
        .collect()
}

/// A function that is met again before it is finished is in a cycle, so it counts as unbounded meanwhile.
fn visit(all: &[Own], deepest: &mut [Option<Deepest>], index: usize) -> Deepest {
    if let Some(known) = deepest[index] {
        return known;
    }
    deepest[index] = Some(Deepest {
        is_unbounded: true,
        ..Deepest::default()
    });
    let mut best = Deepest {
        is_unbounded: all[index].cause.is_some(),
        ..Deepest::default()
    };
    for &(call, callee) in all[index]
        .calls
        .iter()
        .filter(|_| all[index].cause.is_none())
    {
        let below = visit(all, deepest, callee);
        if !best.is_unbounded && (below.is_unbounded || below.bytes > best.bytes) {
            best = Deepest {
                next: Some((call, callee)),
                ..below
            };
        }
    }
    best.bytes = best.bytes.saturating_add(all[index].bytes);
    deepest[index] = Some(best);
    best
}

fn own(program: &Program<'_>, index: usize, frame: Frame) -> Own {
    let procedure = &program.procedures[index];
    let Some(body) = procedure.body.filter(|_| !procedure.is_doubtful) else {
        return Own {
            cause: Some(Cause::NotUnderstood),
            ..Own::default()
        };
    };
    let mut own = Own {
        is_measured: frame != Frame::Unknown,
        ..Own::default()
    };
    let mut grows = body
        .ir
        .objects
        .values()
        .any(|it| it.storage == Storage::Local && it.size.is_none());
    for (value, call) in body.calls() {
        let callees = program.callees(index, body.ir, value);
        own.calls
            .extend(callees.defined.into_iter().map(|it| (value, it)));
        own.cause = own
            .cause
            .or(callees.is_open.then_some(Cause::UnknownCall(value, None)));
        let names_function = |&it: &Value| {
            body.ir
                .named_object(it)
                .is_some_and(|it| matches!(body.ir.objects[it].storage, Storage::Function(..)))
        };
        for name in callees.bodiless {
            let plain = name.text.trim_start_matches("__builtin_");
            match program.linker.library_call(body.ir, &name, call) {
                _ if plain.starts_with("alloca") && (plain == "alloca" || plain != &*name.text) => {
                    grows = true
                }
                _ if plain != &*name.text
                    && (plain.starts_with("va_") || plain.ends_with("_overflow")) => {}
                Some(_)
                    if CALLING_BACK.contains(&plain)
                        && (!call.passes.is_empty()
                            || call.arguments.iter().any(names_function)) =>
                {
                    own.cause = own.cause.or(Some(Cause::Callback(value, name)));
                }
                None if plain == &*name.text => {
                    own.cause = own.cause.or(Some(Cause::UnknownCall(value, Some(name))))
                }
                _ => own.caveats.push(Caveat::Library(name)),
            }
        }
    }
    let caveat;
    (own.bytes, caveat, grows) = match frame {
        Frame::Measured(bytes) => (bytes, None, false),
        Frame::Dynamic(bytes) => (bytes, None, true),
        Frame::Inlined => (0, Some(Caveat::Inlined(index)), false),
        Frame::Unknown => (estimate(body), Some(Caveat::Estimated(index)), grows),
    };
    own.cause = grows.then_some(Cause::GrowingFrame).or(own.cause);
    own.caveats.extend(caveat);
    own.caveats
        .extend(body.ir.is_replaceable.then_some(Caveat::Replaceable(index)));
    own.caveats.extend(
        body.map
            .flows
            .has_assembly
            .then_some(Caveat::Assembly(index)),
    );
    own
}

/// The library's functions that run one of the program's on their own stack.
const CALLING_BACK: [&str; 12] = [
    "qsort",
    "qsort_r",
    "bsearch",
    "lfind",
    "lsearch",
    "tsearch",
    "tfind",
    "twalk",
    "nftw",
    "ftw",
    "pthread_once",
    "call_once",
];

/// As a compiler lays it out that does not optimize: a slot for each variable, and a return address, a frame pointer
/// and the arguments of one call.
fn estimate(Body { ir, map }: Body<'_>) -> u64 {
    let word = u64::from(ir.pointer_bits / 8).max(1);
    let objects = ir
        .objects
        .values()
        .filter(|it| it.storage == Storage::Local)
        .filter_map(|it| it.size);
    let variables = map
        .variables
        .values()
        .filter(|it| it.variable.is_some())
        .map(|it| it.integer.map_or(word, |it| u64::from(it.0).div_ceil(8)));
    let arguments = ir
        .values
        .values()
        .filter_map(|it| {
            if let Op::Call(call) = &it.op {
                Some(call.arguments.len() as u64)
            } else {
                None
            }
        })
        .max();
    let slots = objects
        .chain(variables)
        .map(|it| it.next_multiple_of(word))
        .fold(0, u64::saturating_add);
    (slots.min(u64::MAX / 2) + word * (2 + arguments.unwrap_or(0))).next_multiple_of(2 * word)
}
