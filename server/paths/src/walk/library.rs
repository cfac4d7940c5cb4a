//! The functions of the C library that allocate, free, copy, or bring text from outside.

use ambit_domains::Interval;
use ambit_ir::{Call, Type, Value};

use crate::finding::Place;
use crate::path::{Contents, Path};
use crate::terms::{Form, Moment, Term};
use crate::walk::Walker;

/// The longest string that Linux passes to a program.
const LONGEST_ARGUMENT: i128 = 1 << 17;

impl Walker<'_, '_> {
    /// The result, or `None` for a function that is none of those.
    pub fn library_call(
        &mut self,
        path: &mut Path,
        name: &str,
        value: Value,
        call: &Call,
        arguments: &[Term],
        now: Moment,
    ) -> Option<Term> {
        let (ty, name) = (
            self.function().ty(value),
            name.trim_start_matches("__builtin_"),
        );
        let write = |walker: &mut Self, path: &mut Path, index: usize, size: Term| {
            let room = call
                .pointees
                .get(index)
                .and_then(|it| it.member_room)
                .map(|it| walker.term(path, it));
            walker.check_size(
                path,
                Place::Call(value, Some(index)),
                arguments[index],
                size,
                room,
            );
        };
        let outside = |walker: &Self, path: &Path, pointer: Term| {
            path.contents(walker.terms.base(pointer)?)?.untrusted
        };
        match (name, arguments) {
            ("malloc", &[size]) => {
                return Some(self.allocate(
                    path,
                    Contents {
                        unwritten: Some(now),
                        size: Some(size),
                        ..Contents::default()
                    },
                    now,
                ));
            }
            ("calloc", &[count, each]) => {
                let size = each
                    .as_constant()
                    .map(|it| (it, count))
                    .or(count.as_constant().map(|it| (it, each)))
                    .and_then(|(factor, other)| self.terms.sum(Term::of(0), factor, other));
                return Some(self.allocate(
                    path,
                    Contents {
                        is_zero: true,
                        size,
                        ..Contents::default()
                    },
                    now,
                ));
            }
            ("realloc", &[old, size]) => {
                let untrusted = outside(self, path, old);
                return Some(self.allocate(
                    path,
                    Contents {
                        size: Some(size),
                        untrusted,
                        ..Contents::default()
                    },
                    now,
                ));
            }
            ("strdup" | "strndup", &[text, ..]) => {
                let untrusted = outside(self, path, text);
                return Some(self.allocate(
                    path,
                    Contents {
                        untrusted,
                        ..Contents::default()
                    },
                    now,
                ));
            }
            ("free" | "fclose", &[pointer]) => self.free(path, value, pointer, now),
            ("memcpy" | "memmove", &[to, from, size]) => {
                write(self, path, 0, size);
                self.check_size(path, Place::Call(value, Some(1)), from, size, None);
                self.copy(path, to, from, Some(size));
                return Some(to);
            }
            ("memset", &[to, byte, size]) => {
                write(self, path, 0, size);
                self.overwrite(path, to, Some(size), byte == Term::of(0));
                return Some(to);
            }
            ("strcpy" | "strcat", &[to, from]) => {
                let length = self.length(path, from);
                write(self, path, 0, length.plus(1));
                self.copy(path, to, from, None);
                return Some(to);
            }
            ("strncpy" | "strlcpy", &[to, from, size]) => {
                write(self, path, 0, size);
                self.at_stated_size(path, to, size, now);
                self.copy(path, to, from, None);
            }
            ("snprintf" | "sprintf", &[to, ref rest @ ..]) => {
                if let ("snprintf", &[size, ..]) = (name, rest) {
                    write(self, path, 0, size);
                    self.at_stated_size(path, to, size, now);
                }
                let source = rest.iter().find_map(|&it| outside(self, path, it));
                self.fill(path, to, source);
            }
            ("read" | "pread" | "recv" | "recvfrom", &[_, to, size, ref rest @ ..]) => {
                write(self, path, 1, size);
                self.hand_over(path, rest, false);
                self.fill(path, to, Some(now));
            }
            ("fread" | "fgets", &[to, ..]) => self.fill(path, to, Some(now)),
            ("scanf" | "fscanf" | "sscanf", &[first, ..]) => {
                let source = if name == "sscanf" {
                    outside(self, path, first)
                } else {
                    Some(now)
                };
                arguments
                    .iter()
                    .skip(if name == "scanf" { 1 } else { 2 })
                    .for_each(|&it| self.fill(path, it, source));
            }
            ("strlen", &[text]) => return Some(self.length(path, text)),
            ("getenv" | "secure_getenv" | "ntohs" | "ntohl", [_]) => {
                return Some(self.outer_value(path, ty, Some(now)));
            }
            (
                "atoi" | "atol" | "atoll" | "strtol" | "strtoul" | "strtoll" | "strtoull",
                &[text, ref rest @ ..],
            ) => {
                let source = outside(self, path, text);
                self.hand_over(path, rest, false);
                return Some(self.outer_value(path, ty, source));
            }
            ("strchr" | "strrchr" | "strstr" | "strpbrk" | "memchr", &[text, ..]) => {
                let source = outside(self, path, text);
                return Some(self.outer_value(path, ty, source));
            }
            ("strcmp" | "strncmp" | "memcmp" | "strcasecmp" | "strncasecmp", _) => {
                let atom = self.terms.shared(Form::Result(arguments.into()), ty);
                return Some(self.terms.term(atom));
            }
            _ => return None,
        }
        Some(self.terms.unknown(Form::Unknown, ty))
    }

    fn allocate(&mut self, path: &mut Path, contents: Contents, now: Moment) -> Term {
        let atom = self.terms.fresh(Form::Allocation, Type::Pointer);
        (self.terms[atom].source, self.terms[atom].range.low) =
            (Some(now), (!self.program.malloc_may_fail()).into());
        *path.contents_mut(atom) = contents;
        self.terms.term(atom)
    }

    fn free(&mut self, path: &mut Path, call: Value, pointer: Term, now: Moment) {
        let Some(base) = self.terms.base(pointer) else {
            return;
        };
        let is_counted =
            self.stack.len() > 1 && path.contents(base).is_some_and(|it| it.is_counted);
        if !is_counted
            && !path.is_zero(&mut self.terms, pointer)
            && self.terms[base].form != Form::Local
        {
            path.contents_mut(base).freed = Some(now);
            path.unlink(pointer);
            self.at_free(path, self.outer_call().unwrap_or(call), base);
        }
    }

    fn fill(&mut self, path: &mut Path, address: Term, source: Option<Moment>) {
        self.overwrite(path, address, None, false);
        // Where only a member is filled, the rest of its struct is the program's own.
        if let Some((base, offset)) = self.terms.split(address)
            && (offset == Term::of(0)
                || path.contents(base).is_some_and(|it| it.untrusted.is_some()))
        {
            path.contents_mut(base).untrusted = source;
        }
    }

    fn outer_value(&mut self, path: &mut Path, ty: Type, source: Option<Moment>) -> Term {
        let atom = self.terms.fresh(Form::Unknown, ty);
        source
            .into_iter()
            .for_each(|it| self.distrust(path, atom, it));
        self.terms.term(atom)
    }

    fn length(&mut self, path: &Path, text: Term) -> Term {
        let atom = self
            .terms
            .shared(Form::Length(text), Type::Int(self.function().offset_type()));
        let contents = self.terms.base(text).and_then(|it| path.contents(it));
        // The length of what is in a buffer is bounded by more than shows.
        let source = contents
            .filter(|it| {
                it.size.is_none()
                    && self
                        .terms
                        .base(text)
                        .is_some_and(|it| !matches!(self.terms[it].form, Form::Global(_)))
            })
            .and_then(|it| it.untrusted);
        (self.terms[atom].source, self.terms[atom].range) = (
            source,
            Interval {
                low: 0,
                high: if source.is_some() {
                    LONGEST_ARGUMENT
                } else {
                    self.terms[atom].range.high
                },
            },
        );
        self.terms.term(atom)
    }
}
