//! A run goes into each callee that has a body.

use ambit_ir::{Call, Condition, Function, Name, Op, Storage, Type, Value};
use rustc_hash::FxHashSet;

use super::{Machine, Step};
use crate::heap::{Datum, Frame, Heap};
use crate::outcome::{Fate, KINDS, Place};
use crate::program::Callee;

const DEEPEST_CALL: usize = 24;

impl<'a> Machine<'a, '_> {
    /// `live` gives the values that are used after the call, unless all stay.
    pub(super) fn call(
        &mut self,
        mut heaps: Vec<Heap>,
        value: Value,
        call: &Call,
        live: &dyn Fn() -> Option<FxHashSet<Value>>,
    ) -> Step<Vec<Heap>> {
        let function = self.function();
        let name = callee_name(function, call);
        match name.map(|it| (it, self.program.callee(function, it, call))) {
            Some((name, Callee::Body(body))) if suits(function, call, body) => {
                self.enter(heaps, value, call, (name, body), live())
            }
            Some((name, Callee::Library(library))) => {
                let each: Step<Vec<_>> = heaps
                    .into_iter()
                    .map(|it| self.library_call(it, value, call, name, &library))
                    .collect();
                Some(each?.concat())
            }
            callee => {
                let has_body = !matches!(callee, Some((_, Callee::Unknown)));
                if has_body && name.is_some() {
                    self.found
                        .meet_at((self.stack.last()?.name.clone(), value), Fate::HandedOver);
                    self.found.has_skipped = true;
                }
                match name.filter(|_| !has_body) {
                    Some(name) => self.doubt_arguments(value, call, &name.text),
                    None => self.doubt(Place::Call(value), &KINDS),
                }
                for heap in &mut heaps {
                    call.arguments
                        .iter()
                        .for_each(|&it| self.hand_to_unknown(heap, it));
                    if has_body {
                        self.lose_globals(heap);
                    }
                    heap.frame().values.insert(value, Datum::Any);
                }
                Some(heaps)
            }
        }
    }

    /// For a function without a body. A number may be an index into one of the library's tables.
    pub(super) fn doubt_arguments(&mut self, value: Value, call: &Call, name: &str) {
        if call
            .arguments
            .iter()
            .any(|&it| self.function().ty(it) == Type::Pointer)
        {
            self.doubt(Place::Call(value), &KINDS);
        } else if !call.arguments.is_empty() && !name.to_lowercase().ends_with("exit") {
            self.doubt(Place::Call(value), &[ambit_ir::CheckKind::OutOfBounds]);
        }
    }

    /// It may follow any pointer that it finds.
    pub(super) fn hand_to_unknown(&mut self, heap: &mut Heap, argument: Value) {
        self.hand_over(heap, &[argument]);
        let is_literal = self.function().named_object(argument).is_some_and(|it| {
            self.function().objects[it].storage == Storage::Literal
                && self.function().objects[it].read_only
        });
        if self.function().ty(argument) == Type::Pointer
            && !is_literal
            && self.get(heap, argument) != Datum::Null
        {
            self.lose_globals(heap);
        }
    }

    fn enter(
        &mut self,
        mut heaps: Vec<Heap>,
        value: Value,
        call: &Call,
        (name, body): (&Name, &'a Function),
        live: Option<FxHashSet<Value>>,
    ) -> Step<Vec<Heap>> {
        (self.stack.len() < DEEPEST_CALL).then_some(())?;
        for heap in &mut heaps {
            let arguments = call
                .arguments
                .iter()
                .map(|&it| self.get(heap, it))
                .collect();
            heap.frame()
                .values
                .retain(|it, _| live.as_ref().is_none_or(|live| live.contains(it)));
            heap.frames.push(Frame {
                arguments,
                ..Frame::default()
            });
        }
        let mut returned = match self.stack.iter().any(|it| it.name == *name) {
            true => heaps
                .into_iter()
                .map(|it| self.recurse(it, name, body))
                .collect::<Step<Vec<_>>>()?
                .concat(),
            false => self.call_body(name, body, heaps)?,
        };
        for heap in &mut returned {
            let result = heap.pins.pop()?;
            // It may be a resource that has been acquired out of sight.
            let is_followed = match result {
                Datum::Null | Datum::Pointer(_) => true,
                Datum::Number(number) => heap.symbols.range(number).high < 0,
                _ => false,
            };
            if !is_followed {
                self.found
                    .meet_at((self.stack.last()?.name.clone(), value), Fate::HandedOver);
            }
            heap.frame().values.insert(value, result);
        }
        Some(returned)
    }

    /// Whether another order of some operands, which C allows, could give other heaps.
    pub(super) fn depends_on_order(&self, function: &Function) -> bool {
        let ops = |values: &std::ops::Range<u32>| {
            values
                .clone()
                .map(|it| function.op(Value::from_u32(it)))
                .collect::<Vec<_>>()
        };
        let changes = |op: &&Op| match op {
            Op::Call(call) => callee_name(function, call).is_none_or(|name| {
                match self.program.callee(function, name, call) {
                    Callee::Body(_) => self.program.changes_memory(name),
                    Callee::Library(it) => {
                        it.releases.is_some()
                            || !it.writes.is_empty()
                            || it.gives == ambit_ownership::Gives::Resized
                    }
                    Callee::Unknown => call
                        .arguments
                        .iter()
                        .any(|&it| function.ty(it) == Type::Pointer),
                    Callee::Skipped => true,
                }
            }),
            op => op.effects().change.is_some(),
        };
        let looks = |op: &&Op| match op {
            Op::Call(call) => callee_name(function, call).is_none_or(|it| {
                !call.arguments.is_empty()
                    || !matches!(self.program.callee(function, it, call), Callee::Unknown)
            }),
            Op::Check(_, condition) => {
                matches!(condition, Condition::Alive(_) | Condition::Initialized(..))
            }
            op => op.effects().reads.is_some() || op.effects().change.is_some(),
        };
        function.unordered.iter().any(|[a, b]| {
            [(a, b), (b, a)]
                .iter()
                .any(|it| ops(it.0).iter().any(changes) && ops(it.1).iter().any(looks))
        })
    }
}

/// Whether the program goes on after a block without an exit, as it does after `longjmp` or `pthread_exit`.
pub(super) fn jumps_away(function: &Function, block: ambit_ir::Block) -> bool {
    const ENDS: [&str; 10] = [
        "abort",
        "exit",
        "_exit",
        "_Exit",
        "quick_exit",
        "err",
        "errx",
        "trap",
        "unreachable",
        "__assert_fail",
    ];
    let last = function.blocks[block].body.iter().rev().find_map(|&it| {
        if let Op::Call(call) = function.op(it) {
            Some(call)
        } else {
            None
        }
    });
    let has_failed = function.blocks[block].body.iter().any(|&it| {
        matches!(
            function.op(it),
            Op::Check(_, Condition::Failed { .. } | Condition::Passed)
        )
    });
    !has_failed
        && last.is_some_and(|call| {
            callee_name(function, call)
                .is_none_or(|it| !ENDS.contains(&it.text.trim_start_matches("__builtin_")))
        })
}

fn callee_name<'f>(function: &'f Function, call: &Call) -> Option<&'f Name> {
    match function.op(function.held(call.callee)) {
        &Op::Address(object)
            if let Storage::Function(name, _) = &function.objects[object].storage =>
        {
            Some(name)
        }
        _ => None,
    }
}

/// Whether the arguments are the parameters, one for one.
fn suits(function: &Function, call: &Call, body: &Function) -> bool {
    let parameters = body.values.values().filter_map(|it| {
        if let Op::Parameter(index) = it.op {
            Some((index as usize, it.ty))
        } else {
            None
        }
    });
    let mut parameters: Vec<(usize, Type)> = parameters.collect();
    parameters.sort_by_key(|it| it.0);
    parameters
        .into_iter()
        .eq(call.arguments.iter().map(|&it| function.ty(it)).enumerate())
}
