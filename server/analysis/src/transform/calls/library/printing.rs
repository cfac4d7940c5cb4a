//! `printf`: what its format says of the other arguments, and of the length of the output.

use ambit_contract::Certainty;
use ambit_ir::{CheckKind, Condition, Extent, FloatType, Op, Type, Value};

use super::Modelled;
use super::format::{Directive, Number, directives, literal};
use super::table::{Argument, Nullable, Target, Use};
use crate::transform::calls::Expander;

/// `%Lf` of the largest `long double`, with a separator after each digit.
const LONGEST_NUMBER: i128 = 16_000;
/// `%f` of the largest `double`, without its fraction.
const LONGEST_DOUBLE: i128 = 312;

/// How many bytes are printed: between two constants, and the lengths of some strings on top.
#[derive(Default)]
struct Printed {
    least: i128,
    /// `None` where there is no bound.
    most: Option<i128>,
    lengths: Vec<Value>,
    /// The strings, which the output must not overlap, each with the bytes that are read of it.
    sources: Vec<(Value, Value)>,
    may_hold_zero: bool,
}

impl Expander<'_> {
    pub(super) fn print(&mut self, format: usize, target: Target, call: Modelled<'_>) {
        let arguments = &call.site.arguments;
        let printed = match self.read_format(format, false, call) {
            Some((all, plain)) => self.print_all(&all, plain, format, call),
            None => Printed {
                may_hold_zero: true,
                ..Printed::default()
            },
        };
        let (Target::Buffer(index) | Target::Bounded(index, _)) = target else {
            return;
        };
        let (buffer, ty) = (arguments[index], self.size_type());
        let most = printed
            .most
            .unwrap_or(i128::MAX)
            .min(self.function().offset_type().max() - 1);
        let fixed = if most == printed.least {
            Op::Int(most)
        } else {
            Op::Between(printed.least.min(most), most)
        };
        let fixed = self.builder.emit(fixed, Type::Int(ty));
        let mut length = printed
            .lengths
            .iter()
            .fold(fixed, |sum, &it| self.sum_of_lengths(sum, it));
        if let Target::Bounded(_, size) = target {
            let extent = Extent::counted(buffer, arguments[size], 0);
            self.access_extent(
                Use::MayWrite,
                Argument(index, Nullable::WhenEmpty),
                extent,
                call,
            );
            let Some(size @ 1..) = self.function().constant(arguments[size]) else {
                for &(source, read) in &printed.sources {
                    let whole = self.plus(length, 1);
                    let written = Extent::counted(buffer, self.least(whole, arguments[size]), 0);
                    self.check_apart(written, source, Some(read), index);
                }
                return;
            };
            let room = self.integer(size - 1, ty);
            length = self.least(length, room);
        } else {
            self.access_extent(
                Use::Write,
                Argument(index, Nullable::Never),
                Extent::counted(buffer, length, 1),
                call,
            );
        }
        for &(source, size) in &printed.sources {
            self.check_apart(
                Extent::counted(buffer, length, 1),
                source,
                Some(size),
                index,
            );
        }
        let length = if printed.may_hold_zero {
            self.up_to(length, 0)
        } else {
            length
        };
        self.write_string(buffer, length);
    }

    /// Checks the format as a string. Where it is not known, neither is the use of the other arguments.
    pub(super) fn read_format(
        &mut self,
        format: usize,
        is_scan: bool,
        call: Modelled<'_>,
    ) -> Option<(Vec<Directive>, u32)> {
        let arguments = &call.site.arguments;
        let text = literal(self.function(), arguments[format]);
        self.check_command(format, call);
        if text.is_none() {
            let whole = Extent::counted(arguments[format], self.length(arguments[format]), 1);
            self.access_extent(Use::Read, Argument(format, Nullable::Never), whole, call);
        }
        let read = text.and_then(|it| directives(&it, is_scan));
        if read.is_none() {
            self.leave_unbounded(format);
            for &argument in &arguments[format + 1..] {
                if self.function().ty(argument) == Type::Pointer {
                    self.escape(argument);
                    self.clobber(argument, None, false);
                }
            }
        }
        read
    }

    pub(super) fn check_command(&mut self, index: usize, call: Modelled<'_>) {
        let is_literal = self
            .function()
            .named_object(call.site.arguments[index])
            .is_some_and(|it| self.function().objects[it].read_only);
        self.library_check(
            CheckKind::UntrustedInput,
            if is_literal {
                Condition::Excused
            } else {
                Condition::Opaque
            },
            index,
            Certainty::Sometimes,
            false,
        );
    }

    fn print_all(
        &mut self,
        all: &[Directive],
        plain: u32,
        format: usize,
        call: Modelled<'_>,
    ) -> Printed {
        let (arguments, mut next) = (&call.site.arguments, format + 1);
        let mut printed = Printed {
            least: plain.into(),
            most: Some(plain.into()),
            ..Printed::default()
        };
        for directive in all {
            let mut take = |is_taken: bool| {
                next += usize::from(is_taken);
                is_taken.then_some(next - 1)
            };
            let [_, precision] =
                [directive.width, directive.precision].map(|it| take(it == Some(Number::Argument)));
            let index = take(directive.letter != b'm');
            let suits = |ty: Type| match directive.letter {
                b's' | b'n' => ty == Type::Pointer,
                letter => b"eEfFgGaA".contains(&letter) == matches!(ty, Type::Float(_)),
            };
            let is_given = |it: Option<Number>| match it {
                Some(Number::Given(given)) => Some(i128::from(given)),
                Some(Number::Argument) => None,
                None => Some(0),
            };
            let (least, most) = match index.filter(|&it| self.is_passed(it, suits, format, call)) {
                None => (0, None),
                Some(index) => match (directive.letter, &directive.length[..]) {
                    (b's', []) => {
                        let limit = precision
                            .map(|it| arguments[it])
                            .filter(|&it| self.function().ty(it).as_int().is_some());
                        let given =
                            is_given(directive.precision).filter(|_| directive.precision.is_some());
                        let limit =
                            limit.or_else(|| given.map(|it| self.integer(it, self.size_type())));
                        self.print_string(index, limit, call, &mut printed)
                    }
                    // Where a wide character cannot be encoded, the output ends early.
                    (b's', _) => {
                        printed.may_hold_zero = true;
                        self.check_pointer(index, call, Certainty::Sometimes, true);
                        self.leave_unbounded(index);
                        (0, None)
                    }
                    (b'n', _) => {
                        let bytes = self.scanned_bytes(directive).unwrap_or(1) as i64;
                        self.access_extent(
                            Use::MayWrite,
                            Argument(index, Nullable::Never),
                            Extent::fixed(arguments[index], bytes),
                            call,
                        );
                        (0, Some(0))
                    }
                    (b'c', length) => {
                        printed.may_hold_zero |= !length.is_empty()
                            || self
                                .function()
                                .constant(arguments[index])
                                .is_none_or(|it| it as u8 == 0);
                        if length.is_empty() {
                            (1, Some(1))
                        } else {
                            (0, Some(16))
                        }
                    }
                    // The pointer can be read again from its text.
                    (b'p', _) => {
                        self.escape(arguments[index]);
                        (1, is_given(directive.precision).map(|it| it.max(16) + 3))
                    }
                    _ => {
                        let (least, most) = self.digits(directive, arguments[index]);
                        let least = if directive.precision.is_some() {
                            0
                        } else {
                            least
                        };
                        (
                            least,
                            is_given(directive.precision).map(|precision| most + precision),
                        )
                    }
                },
            };
            let (width, is_string) = (is_given(directive.width), directive.letter == b's');
            printed.least += least.max(
                width
                    .filter(|_| !is_string && directive.letter != b'n')
                    .unwrap_or(0),
            );
            let most = most.zip(width).map(|(most, width)| most.max(width));
            printed.most = printed.most.zip(most).map(|(a, b)| a + b);
        }
        printed
    }

    /// Common libraries print a null string as `(null)`, and programs rely on that.
    fn print_string(
        &mut self,
        index: usize,
        limit: Option<Value>,
        call: Modelled<'_>,
        printed: &mut Printed,
    ) -> (i128, Option<i128>) {
        let string = call.site.arguments[index];
        let length = self.length(string);
        let (extent, length) = match limit {
            Some(limit) => {
                let whole = self.plus(length, 1);
                (
                    Extent::counted(string, self.least(whole, limit), 0),
                    self.least(length, limit),
                )
            }
            None => (Extent::counted(string, length, 1), length),
        };
        let is_named = self.function().named_object(string).is_some();
        self.check_pointer(index, call, Certainty::Sometimes, limit.is_none());
        for (kind, condition) in [
            (CheckKind::OutOfBounds, Condition::Inside(extent)),
            (
                CheckKind::Uninitialized,
                Condition::Initialized(extent, None),
            ),
        ] {
            self.library_check(kind, condition, index, Certainty::Likely, false);
        }
        printed.sources.push((string, self.size_value(extent)));
        if is_named {
            printed.lengths.push(length);
            return (0, Some(0));
        }
        // The length of null means nothing.
        let null = self.builder.emit(Op::Int(0), Type::Pointer);
        let is_null = self.builder.emit(
            Op::Compare(ambit_ir::Comparison::Equal, string, null),
            Type::Int(self.size_type()),
        );
        let six = self.integer("(null)".len() as i128, self.size_type());
        let in_place = self.product(is_null, Some(six));
        printed.lengths.extend([length, in_place]);
        printed.may_hold_zero = true;
        (0, Some(0))
    }

    /// The least and the most bytes of a number without its precision.
    fn digits(&self, directive: &Directive, argument: Value) -> (i128, i128) {
        let function = self.function();
        let is_grouped = directive.flags.contains(&b'\'');
        let is_long_double =
            b"eEfFgGaA".contains(&directive.letter) && !matches!(&directive.length[..], b"" | b"l");
        let radix: i128 = match directive.letter {
            _ if is_grouped || is_long_double => return (1, LONGEST_NUMBER),
            b'd' | b'i' | b'u' => 10,
            b'x' | b'X' => 16,
            b'o' => 8,
            b'f' | b'F' => return (1, LONGEST_DOUBLE + 6),
            _ => return (1, 32),
        };
        let (value, is_signed) = (function.held(argument), b"di".contains(&directive.letter));
        let Some(ty) = function.ty(value).as_int() else {
            return (1, 24);
        };
        let source = match *function.op(value) {
            Op::Convert(from) => function
                .ty(from)
                .as_int()
                .filter(|it| ty.contains(it.min()) && ty.contains(it.max())),
            _ => None,
        };
        let (low, high) = function.constant(value).map_or(
            source.map_or((ty.min(), ty.max()), |it| (it.min(), it.max())),
            |it| (it, it),
        );
        let count = |value: i128| {
            i128::from(value.unsigned_abs().max(1).ilog(radix as u128)) + 1 + i128::from(value < 0)
        };
        // The directive may read more bits than were passed, or take their sign otherwise.
        let is_as_passed = directive.length.is_empty() && ty.bits <= 32
            || self.scanned_bytes(directive) == Some((ty.bits / 8).into());
        let is_faithful = is_as_passed
            && if is_signed {
                high < 1 << (ty.bits - 1)
            } else {
                low >= 0
            };
        let marks = 2 * i128::from(directive.flags.contains(&b'#'))
            + i128::from(directive.flags.iter().any(|it| b"+ ".contains(it)));
        match is_faithful {
            true => (
                if low == high { count(low) } else { 1 },
                count(low).max(count(high)) + marks,
            ),
            false => (
                1,
                count(1 << if is_as_passed { ty.bits } else { 64 }) + marks + i128::from(is_signed),
            ),
        }
    }

    /// Whether the call has an argument for a directive, and fails a check where it has not.
    pub(super) fn is_passed(
        &mut self,
        index: usize,
        suits: impl Fn(Type) -> bool,
        format: usize,
        call: Modelled<'_>,
    ) -> bool {
        let ty = call
            .site
            .arguments
            .get(index)
            .map(|&it| self.function().ty(it));
        match ty {
            Some(ty) if suits(ty) => return true,
            // What is not tracked is a number, such as a float under `-ffast-math`.
            Some(Type::Opaque) if suits(Type::Float(FloatType::Double)) => return true,
            Some(Type::Opaque) => self.leave_unbounded(index),
            _ => {
                let never = self.builder.emit(Op::Int(0), Type::BOOL);
                self.library_check(
                    CheckKind::OutOfBounds,
                    Condition::NonZero(never),
                    format,
                    Certainty::Likely,
                    false,
                );
            }
        }
        false
    }
}
