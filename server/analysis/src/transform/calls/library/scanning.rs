//! `scanf`: what its format says is written through the other arguments.

use ambit_contract::Certainty;
use ambit_ir::{CheckKind, Condition, Extent, Op, Type, Value};

use super::Modelled;
use super::format::{Directive, Number};
use crate::transform::calls::Expander;

impl Expander<'_> {
    pub(super) fn scan(&mut self, format: usize, call: Modelled<'_>) {
        let Some((all, _)) = self.read_format(format, true, call) else {
            return;
        };
        // For each output, how many conversions must have been counted for it to be written.
        let (mut outputs, mut counted) = (Vec::new(), 0);
        for (index, directive) in
            (format + 1..).zip(all.iter().filter(|it| !it.flags.contains(&b'*')))
        {
            counted += i128::from(directive.letter != b'n');
            if !self.is_passed(index, |it| it == Type::Pointer, format, call) {
                continue;
            }
            let (address, is_string) = (
                call.site.arguments[index],
                b"s[".contains(&directive.letter) && directive.length.is_empty(),
            );
            let Some(bytes) = self.scanned_bytes(directive) else {
                self.check_pointer(index, call, Certainty::Always, false);
                self.leave_unbounded(index);
                self.clobber(address, None, false);
                continue;
            };
            // A conversion that is never reached writes nothing.
            let size = self.integer(bytes, self.size_type());
            self.check_pointer(index, call, Certainty::Likely, false);
            let inside = Condition::Inside(Extent {
                is_written: true,
                ..Extent::fixed(address, bytes as i64)
            });
            self.library_check(
                CheckKind::OutOfBounds,
                inside,
                index,
                Certainty::Likely,
                false,
            );
            self.check_member(index, size, call);
            self.clobber(address, Some(size), false);
            // `%c` may meet the end of the input after fewer bytes than its width.
            if directive.letter != b'c' || bytes == 1 {
                outputs.push((
                    counted + i128::from(directive.letter == b'n'),
                    address,
                    size,
                    is_string,
                ));
            }
        }
        let is_alone = |address: Value| {
            let object = |it: Value| self.function().named_object(it);
            let others = call.site.arguments[format + 1..].iter();
            others
                .filter(|&&it| object(it).is_none() || object(it) == object(address))
                .count()
                == 1
        };
        let outputs: Vec<_> = outputs
            .into_iter()
            .filter(|it| !it.3 || is_alone(it.1))
            .collect();
        self.on_each_count(counted, |it, least| {
            for &(_, address, size, is_string) in outputs.iter().filter(|it| it.0 <= least) {
                if is_string {
                    let length = it.up_to(size, -1);
                    it.write_string(address, length);
                } else {
                    it.effect(Op::Written { address, size });
                }
            }
        });
    }

    /// The most bytes that a directive of `scanf` writes, where that is bounded and known.
    pub(super) fn scanned_bytes(&self, directive: &Directive) -> Option<i128> {
        let function = self.function();
        let (pointer, long) = (
            i128::from(function.pointer_bits / 8),
            i128::from(function.long_bits / 8),
        );
        let width = if let Some(Number::Given(width)) = directive.width {
            Some(i128::from(width))
        } else {
            None
        };
        match (directive.letter, &directive.length[..]) {
            (b's' | b'[' | b'c', b"m") | (b'p', []) => Some(pointer),
            (b's' | b'[', []) => Some(width? + 1),
            (b'c', []) => width.or(Some(1)),
            (b's' | b'[' | b'c' | b'p', _) => None,
            (letter, length) if b"eEfFgGaA".contains(&letter) => match length {
                [] => Some(4),
                b"l" if pointer > 2 => Some(8),
                _ => None,
            },
            (_, []) => Some(pointer.min(4)),
            (_, b"hh") => Some(1),
            (_, b"h") => Some(2),
            (_, b"l") => Some(long),
            (_, b"z" | b"t") => Some(pointer),
            (_, b"ll" | b"q" | b"L" | b"j") => Some(8),
            _ => None,
        }
    }
}
