//! Applies a row of the library table at a call.

mod accesses;
mod format;
mod outcomes;
mod pointers;
mod printing;
mod results;
mod scanning;
mod sizes;
mod syntax;
mod table;

use ambit_contract::Certainty;
use ambit_ir::{BinaryOp, Call, CheckKind, Condition, Exit, Op, Type, Value};
pub(super) use outcomes::Test;
pub use pointers::library_call;
use table::{Argument, Effect, Model, Nullable, Returns, Size, Use};
pub(super) use table::{atomic_model, model};

use super::Expander;

/// `MSG_TRUNC` on Linux, under which `recv` gives the length of all that was sent.
const TRUNCATES: i128 = 0x20;

/// A call, with the lengths that its strings have before anything is written.
#[derive(Clone, Copy)]
struct Modelled<'a> {
    site: &'a Call,
    lengths: &'a [Option<Value>],
}

/// Whether the library table has a row for a function.
pub fn is_modelled(name: &str) -> bool {
    model(name).is_some()
}

/// Whether that row says that it allocates.
pub fn is_library_allocator(name: &str) -> bool {
    model(name).is_some_and(|it| {
        matches!(
            it.result,
            Returns::New(..) | Returns::Resized(..) | Returns::Duplicate(..)
        )
    })
}

/// Whether it is the function behind the macro `errno`.
pub fn gives_errno(name: &str) -> bool {
    model(name).is_some_and(|it| matches!(it.result, Returns::Errno))
}

/// The argument that its result points into.
pub(crate) fn returned_argument(name: &str) -> Option<usize> {
    model(name)?.result.argument()
}

pub(crate) fn writes_through_arguments(name: &str) -> bool {
    let writes = |it: &Effect| {
        Model {
            effects: vec![*it],
            ..Model::default()
        }
        .writes(false)
    };
    let is_output = |it: &&Effect| {
        !matches!(
            it,
            Effect::Print(_, table::Target::Elsewhere) | Effect::State | Effect::Anything
        )
    };
    model(name).is_none_or(|it| it.effects.iter().filter(is_output).any(writes))
}

impl Expander<'_> {
    pub(super) fn apply_model(&mut self, model: &Model, site: &Call, ty: Type) -> Value {
        let mut site = site.clone();
        for (argument, pointee) in site.arguments.iter_mut().zip(&site.pointees) {
            *argument = pointee.unwrapped.unwrap_or(*argument);
        }
        let (site, arguments) = (&site, &site.arguments);
        let lengths: Vec<Option<Value>> = (0..arguments.len())
            .map(|index| measures(model, index).then(|| self.length(arguments[index])))
            .collect();
        let call = Modelled {
            site,
            lengths: &lengths,
        };
        model
            .effects
            .iter()
            .for_each(|&effect| self.apply_effect(effect, call));
        self.let_others_run(model, call);
        let may_truncate = model.effects.iter().any(|it| match *it {
            Effect::Untruncated(flags) => self
                .function()
                .constant(arguments[flags])
                .is_none_or(|it| it & TRUNCATES != 0),
            _ => false,
        });
        let result = self
            .modelled_result(model.result, call, ty)
            .filter(|_| !may_truncate);
        result.unwrap_or_else(|| {
            // A result of another type than the row's may still be one of the pointers.
            model
                .result
                .argument()
                .into_iter()
                .for_each(|it| self.escape(arguments[it]));
            self.builder.emit(Op::Unknown, ty)
        })
    }

    /// What a memory stream or a handler may write during a call.
    fn let_others_run(&mut self, model: &Model, call: Modelled<'_>) {
        let (options, function) = (self.subject.options, self.function());
        let any = |test: &dyn Fn(&Effect) -> bool| model.effects.iter().any(test);
        let uses_stream = any(&|it| matches!(it, Effect::Stream(_) | Effect::StandardStream));
        let is_from_unknown_code =
            |it: usize| *function.op(function.held(call.site.arguments[it])) == Op::Unknown;
        if options.has_memory_streams && uses_stream {
            self.effect(Op::Havoc(Vec::new()));
        } else if any(&|it| matches!(it, Effect::Stream(stream) if is_from_unknown_code(stream.0)))
            || (options.others_write_memory
                && (uses_stream || any(&|it| matches!(it, Effect::Waits))))
        {
            self.clobber_foreign();
        }
    }

    fn apply_effect(&mut self, effect: Effect, call: Modelled<'_>) {
        let arguments = &call.site.arguments;
        match effect {
            Effect::Access(how, argument, size) => {
                self.unless_absent(argument, call, |it| it.access(how, argument, size, call))
            }
            Effect::String(argument) => self.unless_absent(argument, call, |it| {
                it.access(Use::Read, argument, Size::String(argument.0), call)
            }),
            Effect::Handle(argument) | Effect::Stream(argument) => {
                self.unless_absent(argument, call, |it| {
                    it.check_pointer(argument.0, call, Certainty::Always, true)
                })
            }
            Effect::Unbounded(argument) => self.unless_absent(argument, call, |it| {
                it.check_pointer(argument.0, call, Certainty::Always, true);
                it.leave_unbounded(argument.0);
            }),
            Effect::Scribble(argument) => self.clobber(arguments[argument.0], None, false),
            Effect::Copy {
                to,
                from,
                size,
                may_overlap,
            } => self.copy(to, from, size, may_overlap, call),
            Effect::Fill(to, byte, size) => self.fill(to, arguments[byte], size, call),
            Effect::Append(to, from, limit) => self.append(to, from, limit, call),
            Effect::Pad(indices) => self.pad(indices, call),
            Effect::Borrow(argument) => {
                self.unless_absent(argument, call, |it| it.borrow(argument.0, call))
            }
            Effect::Opens(buffer, mode, size) => {
                let mode = format::literal(self.function(), arguments[mode]);
                let reads = mode.is_some_and(|it| it.starts_with(b"r") && !it.contains(&b'+'));
                let how = if reads { Use::Peek } else { Use::MayWrite };
                self.unless_absent(buffer, call, |it| it.access(how, buffer, size, call))
            }
            Effect::StandardStream if self.subject.options.sets_standard_streams => {
                let (kind, certainty) = (CheckKind::NullDereference, Certainty::Sometimes);
                self.library_check(kind, Condition::Opaque, 0, certainty, true)
            }
            Effect::Free(index) => {
                self.check_freeable(index, call);
                self.effect(Op::Free {
                    pointer: arguments[index],
                    certain: true,
                });
            }
            Effect::Close(index) => self.effect(Op::Free {
                pointer: arguments[index],
                certain: true,
            }),
            Effect::Keep(index) => arguments
                .get(index)
                .into_iter()
                .for_each(|&pointer| self.escape(pointer)),
            Effect::Command(index) => self.check_command(index, call),
            Effect::Scan(format) => self.scan(format, call),
            Effect::Print(format, target) => self.print(format, target, call),
            Effect::Exits(status) => {
                let [yes, no] = [(); 2].map(|()| self.builder.block());
                self.builder.exit(Exit::Branch {
                    condition: arguments[status],
                    yes,
                    no,
                });
                self.builder.switch_to(no);
            }
            Effect::Character(index) => {
                let is_character = Condition::Within(arguments[index], -1, 255);
                self.library_check(
                    CheckKind::OutOfBounds,
                    is_character,
                    index,
                    Certainty::Likely,
                    false,
                );
            }
            Effect::Classified(index) => {
                self.effect(Op::Assume(Condition::Classified(arguments[index])))
            }
            Effect::Divides(index) => self.divide(index, call),
            Effect::Resumes(index) => {
                if self.function().named_object(arguments[index]).is_none() {
                    self.leave_unbounded(index)
                }
            }
            Effect::State => self.clobber_foreign(),
            Effect::Anything => self.effect(Op::Havoc(Vec::new())),
            Effect::Untruncated(_) | Effect::StandardStream | Effect::Waits | Effect::Pure => {}
        }
    }

    /// Runs `inside` only where an optional argument is not null.
    fn unless_absent(
        &mut self,
        Argument(index, nullable): Argument,
        call: Modelled<'_>,
        inside: impl FnOnce(&mut Self),
    ) {
        let (function, pointer) = (self.function(), call.site.arguments[index]);
        if nullable != Nullable::Always || function.named_object(pointer).is_some() {
            return inside(self);
        }
        if function.constant(function.held(pointer)) == Some(0) {
            return;
        }
        let null = self.builder.emit(Op::Int(0), Type::Pointer);
        let condition = self.builder.emit(
            Op::Compare(ambit_ir::Comparison::NotEqual, pointer, null),
            Type::BOOL,
        );
        let [yes, no, end] = [(); 3].map(|()| self.builder.block());
        self.builder.exit(Exit::Branch { condition, yes, no });
        self.builder.switch_to(yes);
        // What success would tell is about bytes that may not be there.
        let test = self.test.take();
        inside(self);
        self.test = test;
        self.builder.jump(end);
        self.builder.switch_to(no);
        self.builder.jump(end);
        self.builder.switch_to(end);
        self.result.copied.insert(end);
    }

    /// The argument before the divisor is the dividend.
    fn divide(&mut self, index: usize, call: Modelled<'_>) {
        let (a, b) = (call.site.arguments[index - 1], call.site.arguments[index]);
        for (kind, condition) in [
            (CheckKind::DivisionByZero, Condition::NonZero(b)),
            (
                CheckKind::SignedOverflow,
                Condition::NoOverflow(BinaryOp::Divide, a, b),
            ),
        ] {
            self.library_check(kind, condition, index, Certainty::Always, true);
        }
    }

    fn check_freeable(&mut self, index: usize, call: Modelled<'_>) {
        let condition = Condition::Freeable(call.site.arguments[index]);
        self.library_check(
            CheckKind::InvalidFree,
            condition,
            index,
            Certainty::Always,
            true,
        );
    }
}

impl Modelled<'_> {
    fn length(self, index: usize) -> Value {
        self.lengths[index].expect("a row reads each string whose length it uses")
    }
}

fn measures(model: &Model, index: usize) -> bool {
    model.effects.iter().any(|effect| match *effect {
        Effect::String(Argument(own, _)) | Effect::Access(_, _, Size::StringUpTo(own, _)) => {
            own == index
        }
        _ => false,
    })
}
