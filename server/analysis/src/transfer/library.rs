//! The memory that the C library keeps: its strings, records and standard streams.

use ambit_ir::{BinaryOp, Extent, Function, Holds, ObjectData, Op, Storage, Value};

use crate::transfer::Frame;

impl Frame<'_> {
    /// Whether the library keeps a pointer's memory alive.
    pub fn is_kept_by_library(&self, pointer: Value) -> bool {
        holds(self.plan.function, pointer).is_some_and(|it| it != Holds::Unknown)
    }

    /// Whether the bytes are there and have values.
    pub fn is_in_library_memory(&self, extent: Extent) -> bool {
        let function = self.plan.function;
        let (root, offset) = function.parts(extent.address);
        match holds(function, root) {
            Some(Holds::Record(size)) => {
                let offset = offset.map_or(ambit_domains::Interval::exactly(0), |it| {
                    self.int(it).range()
                });
                offset.low >= 0 && offset.high + self.bytes(extent).high <= size.into()
            }
            Some(Holds::String) if offset.is_none() && !extent.is_written => match extent.count {
                Some(count) => {
                    extent.scale == 1 && is_in_string(function, root, count, extent.extra.into())
                }
                None => extent.extra <= 1,
            },
            _ => false,
        }
    }
}

fn holds(function: &Function, pointer: Value) -> Option<Holds> {
    match *function.op(function.parts(pointer).0) {
        Op::Library(owned) => Some(owned.holds),
        // The text of `__FILE__` and its kin is not known, but it is a string.
        Op::Address(object)
            if matches!(
                function.objects[object],
                ObjectData {
                    storage: Storage::Literal,
                    size: None,
                    initial: None,
                    read_only: true,
                    ..
                }
            ) =>
        {
            Some(Holds::String)
        }
        _ => None,
    }
}

/// Whether `count + extra` is at most a string's length with its terminator.
fn is_in_string(function: &Function, string: Value, count: Value, extra: i128) -> bool {
    match *function.op(count) {
        Op::Length(measured) => measured == string && extra <= 1,
        Op::Least(a, b) => [a, b]
            .iter()
            .any(|&it| is_in_string(function, string, it, extra)),
        Op::Binary(BinaryOp::Add, _, a, b) if let Some(more @ 0..) = function.constant(b) => {
            is_in_string(function, string, a, extra + more)
        }
        _ => false,
    }
}
