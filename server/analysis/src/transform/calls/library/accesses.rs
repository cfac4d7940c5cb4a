//! The reads and writes of a row, with their checks.

use ambit_contract::Certainty;
use ambit_ir::{CheckKind, Condition, Extent, Op, Storage, Type, Value};

use super::Modelled;
use super::table::{Argument, Nullable, Size, Use};
use crate::transform::calls::Expander;

impl Expander<'_> {
    pub(super) fn access(&mut self, how: Use, argument: Argument, size: Size, call: Modelled<'_>) {
        let extent = self.extent(call.site.arguments[argument.0], size, call);
        self.access_extent(how, argument, extent, call);
    }

    pub(super) fn access_extent(
        &mut self,
        how: Use,
        argument: Argument,
        extent: Extent,
        call: Modelled<'_>,
    ) {
        let (address, size) = (
            extent.address,
            self.check_access(how, argument, extent, call),
        );
        match how {
            Use::Read | Use::MayRead | Use::Peek if self.function().constant(size) != Some(0) => {
                let certainty = if how == Use::Read {
                    Certainty::Always
                } else {
                    Certainty::Sometimes
                };
                let whole = Condition::Initialized(extent, None);
                self.library_check(
                    CheckKind::Uninitialized,
                    whole,
                    argument.0,
                    certainty,
                    how == Use::Read,
                );
            }
            Use::Read | Use::MayRead | Use::Peek => {}
            Use::Write => self.clobber(address, Some(size), true),
            Use::MayWrite => self.clobber(address, Some(size), false),
            Use::Output => {
                self.clobber(address, Some(size), false);
                self.on_success(|it| it.effect(Op::Written { address, size }));
            }
            Use::Text => {
                self.clobber(address, Some(size), false);
                self.on_success(|it| {
                    let length = it.up_to(size, -1);
                    it.write_string(address, length);
                });
            }
        }
    }

    pub(super) fn copy(
        &mut self,
        to: Argument,
        from: Argument,
        size: Size,
        may_overlap: bool,
        call: Modelled<'_>,
    ) {
        let (arguments, is_string) = (&call.site.arguments, matches!(size, Size::String(_)));
        let (extent, source) = (self.extent(arguments[to.0], size, call), arguments[from.0]);
        if !is_string {
            self.check_access(
                Use::Peek,
                from,
                Extent {
                    address: source,
                    ..extent
                },
                call,
            );
        }
        let size = self.check_access(Use::Write, to, extent, call);
        if !may_overlap {
            self.check_apart(extent, source, None, to.0);
        }
        self.copy_bytes(extent.address, source, size);
        if is_string {
            self.note_string(extent.address, call.length(from.0));
        }
    }

    /// A string is copied and the rest of `size` bytes set to zero.
    pub(super) fn pad(&mut self, [to, from, size]: [usize; 3], call: Modelled<'_>) {
        let arguments = &call.site.arguments;
        let read = self.extent(arguments[from], Size::StringUpTo(from, size), call);
        let (written, read) = (
            Extent::counted(arguments[to], arguments[size], 0),
            read.count,
        );
        self.check_apart(written, arguments[from], read, to);
        self.access_extent(Use::Write, Argument(to, Nullable::Never), written, call);
    }

    /// The library goes on using the memory after the call, which is safe only if it is static.
    pub(super) fn borrow(&mut self, index: usize, call: Modelled<'_>) {
        let (function, pointer) = (self.function(), call.site.arguments[index]);
        let is_static = |it| function.objects[it].storage != Storage::Local;
        if !function.named_object(pointer).is_some_and(is_static) {
            let (kind, certainty) = (CheckKind::DanglingPointer, Certainty::Sometimes);
            self.library_check(kind, Condition::Opaque, index, certainty, true);
        }
        self.escape(pointer);
    }

    pub(super) fn fill(&mut self, to: Argument, byte: Value, size: Size, call: Modelled<'_>) {
        let extent = self.extent(call.site.arguments[to.0], size, call);
        let (size, to) = (
            self.check_access(Use::Write, to, extent, call),
            extent.address,
        );
        self.effect(match self.unordered.contains(&self.call.0) {
            false => Op::Fill { to, byte, size },
            true => Op::Clobber {
                address: to,
                size: Some(size),
                certain: true,
            },
        });
    }

    pub(super) fn append(
        &mut self,
        to: usize,
        from: usize,
        limit: Option<usize>,
        call: Modelled<'_>,
    ) {
        let (arguments, old) = (&call.site.arguments, call.length(to));
        let added = limit.map_or(call.length(from), |it| {
            self.least(call.length(from), arguments[it])
        });
        let start = self.converted(old, self.function().offset_type());
        let address = self
            .builder
            .emit(Op::Offset(arguments[to], start, None), Type::Pointer);
        let extent = Extent {
            is_written: true,
            ..Extent::counted(address, added, 1)
        };
        self.library_check(
            CheckKind::OutOfBounds,
            Condition::Inside(extent),
            to,
            Certainty::Always,
            true,
        );
        self.check_apart(extent, arguments[from], None, to);
        let (size, length) = (self.size_value(extent), self.sum_of_lengths(old, added));
        let whole = self.plus(length, 1);
        self.check_member(to, whole, call);
        match limit {
            None => self.copy_bytes(address, arguments[from], size),
            Some(_) => self.clobber(address, Some(size), true),
        }
        self.note_string(arguments[to], length);
    }

    /// Writes a string of which only the length is known.
    pub(super) fn write_string(&mut self, address: Value, length: Value) {
        let size = self.plus(length, 1);
        self.clobber(address, Some(size), true);
        self.note_string(address, length);
    }

    pub(super) fn note_string(&mut self, address: Value, length: Value) {
        if !self.is_unsteady(address) {
            self.effect(Op::KnownLength(address, length));
            self.effect(Op::Assume(Condition::Initialized(
                Extent::counted(address, length, 1),
                None,
            )));
        }
    }

    pub(super) fn copy_bytes(&mut self, to: Value, from: Value, size: Value) {
        self.effect(match self.is_unsteady(from) {
            false => Op::Copy { to, from, size },
            true => Op::Clobber {
                address: to,
                size: Some(size),
                certain: true,
            },
        });
    }

    pub(super) fn leave_unbounded(&mut self, index: usize) {
        self.library_check(
            CheckKind::OutOfBounds,
            Condition::Opaque,
            index,
            Certainty::Sometimes,
            true,
        );
    }

    /// Only a pointer that `is_used` is taken to have passed.
    pub(super) fn check_pointer(
        &mut self,
        index: usize,
        call: Modelled<'_>,
        null: Certainty,
        is_used: bool,
    ) {
        let pointer = call.site.arguments[index];
        let is_assumed = is_used && null == Certainty::Always;
        self.library_check(
            CheckKind::NullDereference,
            Condition::NonZero(pointer),
            index,
            null,
            is_assumed,
        );
        self.library_check(
            CheckKind::DanglingPointer,
            Condition::Alive(pointer),
            index,
            Certainty::Always,
            is_used,
        );
    }

    /// Gives the size. Programs pass null with a size of 0 and get away with it, so that it was not null
    /// is assumed only where bytes are surely touched.
    fn check_access(
        &mut self,
        how: Use,
        Argument(index, nullable): Argument,
        extent: Extent,
        call: Modelled<'_>,
    ) -> Value {
        let size = self.size_value(extent);
        let constant = self.function().constant(size);
        if constant == Some(0) && nullable != Nullable::Never {
            return size;
        }
        let is_used = (constant > Some(0) || extent.extra > 0) && how != Use::MayRead;
        let is_lenient = nullable == Nullable::WhenEmpty && !is_used;
        self.check_pointer(
            index,
            call,
            if is_lenient {
                Certainty::Sometimes
            } else {
                Certainty::Always
            },
            is_used,
        );
        // A buffer that is smaller than its stated size overruns only if that much arrives.
        let certainty = match how {
            Use::Read | Use::Peek | Use::Write => Certainty::Always,
            Use::MayWrite | Use::Output | Use::Text => Certainty::Likely,
            Use::MayRead => Certainty::Sometimes,
        };
        let is_written = !matches!(how, Use::Read | Use::Peek | Use::MayRead);
        let inside = Condition::Inside(Extent {
            is_written,
            ..extent
        });
        self.library_check(
            CheckKind::OutOfBounds,
            inside,
            index,
            certainty,
            certainty == Certainty::Always,
        );
        // Where a string in a member has no terminator, its writer has failed the same check.
        let is_string = !is_written && self.is_measured(extent);
        if how != Use::MayRead && !is_string {
            self.check_member(index, size, call);
        }
        size
    }

    fn is_measured(&self, extent: Extent) -> bool {
        extent.extra > 0
            || extent
                .count
                .is_some_and(|it| matches!(self.function().op(it), Op::Least(..)))
    }

    /// An access that starts in an array member must end there, though its object goes on.
    pub(super) fn check_member(&mut self, index: usize, size: Value, call: Modelled<'_>) {
        let Some(room) = call.site.pointees.get(index).and_then(|it| it.member_room) else {
            return;
        };
        let fits = match (
            self.function().constant(size),
            self.function().constant(room),
        ) {
            (Some(size), Some(room)) if size <= room => return,
            (_, Some(room)) => Condition::Within(size, 0, room.max(0)),
            _ => Condition::Sum {
                a: size,
                b: room,
                subtract: true,
                low: -(1 << 70),
                high: 0,
            },
        };
        self.library_check(
            CheckKind::OutOfBounds,
            fits,
            index,
            Certainty::Likely,
            false,
        );
    }

    pub(super) fn check_apart(
        &mut self,
        written: Extent,
        read: Value,
        size: Option<Value>,
        index: usize,
    ) {
        self.library_check(
            CheckKind::OutOfBounds,
            Condition::Apart(written, read, size),
            index,
            Certainty::Always,
            false,
        );
    }
}
