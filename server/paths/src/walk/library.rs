//! The functions of the C library that allocate, free, copy, or bring text from outside.

use ambit_domains::Interval;
use ambit_ir::{Call, Constant, Type, Value};

use crate::finding::Place;
use crate::path::{Contents, Input, Path};
use crate::terms::{Form, Moment, Term};
use crate::walk::Walker;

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
        let room = |walker: &mut Self, path: &Path, index: usize| {
            call.pointees
                .get(index)
                .and_then(|it| it.member_room)
                .map(|it| walker.term(path, it))
        };
        let write = |walker: &mut Self, path: &mut Path, index: usize, size: Term| {
            let room = room(walker, path, index);
            walker.check_size(
                path,
                Place::Call(value, Some(index)),
                arguments[index],
                size,
                room,
            );
        };
        let outside =
            |walker: &Self, path: &Path, pointer: Term| path.input_at(&walker.terms, pointer);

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
                let untrusted = outside(self, path, text).map(|it| Input {
                    offsets: Interval::ALL,
                    ..it
                });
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
                let text = rest
                    .iter()
                    .copied()
                    .find(|&it| self.text_at(path, it).is_some());
                if let Some(text) = text.filter(|_| {
                    name == "sprintf"
                        && self
                            .literal(rest[0])
                            .is_some_and(|it| it.contains("%s") && !it.contains("%."))
                }) {
                    let length = self.length(path, text);
                    write(self, path, 0, length.plus(1));
                }
                let input = text.and_then(|it| outside(self, path, it)).map(|it| Input {
                    longest: None,
                    ..it
                });
                self.fill(path, to, None, input);
            }
            ("read" | "pread" | "recv" | "recvfrom", &[_, to, size, ref rest @ ..]) => {
                write(self, path, 1, size);
                self.hand_over(path, rest, false);
                let size = room(self, path, 1).unwrap_or(size);
                self.fill(path, to, Some(size), Some(Input::whole(now)));
            }
            ("fread", &[to, each, count, _]) => {
                let size = each
                    .as_constant()
                    .and_then(|it| self.terms.sum(Term::of(0), it, count));
                self.fill(path, to, size, Some(Input::whole(now)));
            }
            ("fgets", &[to, size, _]) => {
                self.fill(path, to, Some(size), Some(Input::whole(now)));
                self.terms.base(to).into_iter().for_each(|it| {
                    path.contents_mut(it)
                        .untrusted
                        .iter_mut()
                        .for_each(|it| it.longest = size.as_constant().map(|it| it - 1))
                });
            }
            ("getline", &[line, size, _]) => {
                self.hand_over(path, &[line, size], false);
                self.fill(path, line, None, Some(Input::whole(now)));
            }
            ("scanf" | "fscanf" | "sscanf", &[first, ..]) => {
                let (input, format) = (
                    if name == "sscanf" {
                        outside(self, path, first)
                    } else {
                        Some(Input::whole(now))
                    },
                    usize::from(name != "scanf"),
                );
                let text = self
                    .literal(*arguments.get(format)?)
                    .unwrap_or_default()
                    .replace("%%", "");
                let mut directives = text
                    .split('%')
                    .skip(1)
                    .filter(|it| !it.starts_with('*'))
                    .map(|it| it.trim_start_matches(['h', 'l', 'z', 'j']));
                for (index, &to) in arguments.iter().enumerate().skip(format + 1) {
                    // A width bounds what comes.
                    let directive = directives
                        .next()
                        .filter(|it| it.starts_with(['d', 'i', 'u', 'x', 's', 'c', '[']));
                    if let Some(input) =
                        input.filter(|_| directive.is_some_and(|it| it.starts_with(['s', '['])))
                    {
                        let length = self.length_of(Form::Unknown, Some(input));
                        write(self, path, index, length.plus(1));
                    }
                    self.fill(
                        path,
                        to,
                        None,
                        input.filter(|_| directive.is_some()).map(|it| Input {
                            longest: None,
                            ..it
                        }),
                    );
                }
            }
            ("strlen", &[text]) => return Some(self.length(path, text)),
            ("ntohs" | "ntohl", &[number]) => {
                let is_read = self
                    .terms
                    .only_atom(number)
                    .is_some_and(|it| matches!(self.terms[it].form, Form::Loaded(_)));
                return Some(self.decoded(
                    number,
                    ty,
                    self.source(number).or(is_read.then_some(now)),
                ));
            }
            ("getenv" | "secure_getenv", [_]) => {
                return Some(self.outer_value(path, ty, Some(now)));
            }
            (
                "atoi" | "atol" | "atoll" | "strtol" | "strtoul" | "strtoll" | "strtoull",
                &[text, ref rest @ ..],
            ) => {
                let source = outside(self, path, text).map(|it| it.source);
                self.hand_over(path, rest, false);
                return Some(self.decoded(text, ty, source));
            }
            ("strchr" | "strrchr" | "strstr" | "strpbrk" | "memchr" | "strtok", &[text, ..]) => {
                let (input, found) = (
                    outside(self, path, text),
                    self.terms.fresh(Form::Unknown, ty),
                );
                path.contents_mut(found).untrusted = input.map(|it| Input {
                    offsets: Interval::ALL,
                    longest: None,
                    ..it
                });
                return Some(self.terms.term(found));
            }
            ("strcmp" | "strncmp" | "memcmp" | "strcasecmp" | "strncasecmp", _) => {
                let atom = self.terms.shared(Form::Compared(arguments.into()), ty);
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

    fn fill(&mut self, path: &mut Path, address: Term, size: Option<Term>, input: Option<Input>) {
        self.overwrite(path, address, size, false);
        self.receive(path, address, size, input);
    }

    /// Text from outside that no function has been asked about.
    pub fn text_at(&mut self, path: &Path, address: Term) -> Option<Input> {
        path.input_at(&self.terms, address).filter(|_| {
            self.terms
                .base(address)
                .is_some_and(|it| path.is_understood(&mut self.terms, it))
        })
    }

    fn literal(&self, address: Term) -> Option<String> {
        let data = self
            .statics
            .get(&self.terms.only_atom(address)?)
            .filter(|it| it.read_only)?;
        data.initial
            .as_ref()?
            .iter()
            .map(|it| {
                if let Constant::Int(byte) = it.value {
                    Some(char::from(byte as u8))
                } else {
                    None
                }
            })
            .collect()
    }

    fn decoded(&mut self, from: Term, ty: Type, source: Option<Moment>) -> Term {
        let atom = self.terms.shared(Form::Decoded(from), ty);
        self.terms[atom].source = source;
        self.terms.term(atom)
    }

    fn outer_value(&mut self, path: &mut Path, ty: Type, source: Option<Moment>) -> Term {
        let atom = self.terms.fresh(Form::Unknown, ty);
        source
            .into_iter()
            .for_each(|it| self.distrust(path, atom, it));
        self.terms.term(atom)
    }

    fn length(&mut self, path: &Path, text: Term) -> Term {
        let input = self.text_at(path, text);
        self.length_of(Form::Length(text), input)
    }

    fn length_of(&mut self, form: Form, input: Option<Input>) -> Term {
        let ty = self.function().offset_type();
        let atom = if form == Form::Unknown {
            self.terms.fresh(form, Type::Int(ty))
        } else {
            self.terms.shared(form, Type::Int(ty))
        };
        let longest = input.and_then(|it| it.longest);
        (self.terms[atom].source, self.terms[atom].range) = (
            input.filter(|_| longest.is_some()).map(|it| it.source),
            Interval {
                low: 0,
                high: longest.unwrap_or(ty.max()).max(0),
            },
        );
        self.terms.term(atom)
    }
}
