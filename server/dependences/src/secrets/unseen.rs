//! Calls of the library, of code out of sight, and assembly.

use std::rc::Rc;

use ambit_contract::Form;
use ambit_domains::Interval;
use ambit_ir::{Call, Name, Type, Value};
use ambit_lower::{Mark, Marked};
use ambit_pointsto::{LibraryCall, Yields};

use super::cells::{ALL_BYTES, Cells, Content};
use super::facts::{Fact, Place, Taint};
use super::findings::{Sink, Site};
use super::frame::{Frame, Write};
use super::marks::Names;
use super::memory::Contents;
use crate::library::{Role, role_of};

impl Frame<'_, '_> {
    pub fn call_bodiless(
        &mut self,
        value: Value,
        call: &Call,
        name: &Name,
        arguments: &[Fact],
    ) -> Fact {
        let marks = self.engine.marks(self.procedure, name);
        let mut result = match self
            .engine
            .program
            .linker
            .library_call(self.body.ir, name, call)
        {
            Some(effects) if !effects.does_anything => {
                self.call_library(value, call, name, &effects, arguments)
            }
            _ => self.call_unseen(value, call, arguments, &marks),
        };
        self.apply_marks(
            &marks,
            Names {
                site: value.as_u32(),
                arguments: &mut arguments.to_vec(),
                result: Some(&mut result),
            },
        );
        result
    }

    /// A prototype that declares a parameter `secret` vouches for what the function does with it.
    pub fn call_unseen(
        &mut self,
        value: Value,
        call: &Call,
        arguments: &[Fact],
        marks: &[Mark<Marked>],
    ) -> Fact {
        let is_declared = |index: usize| {
            marks.iter().filter(|it| it.is_secret).any(|mark| {
                let (Marked::Value(term)
                | Marked::Memory(ambit_contract::Region { start: term, .. })) = &mark.what
                else {
                    return false;
                };
                term.has(&|it| *it == Form::Parameter(index as u32))
            })
        };
        let mut given = marks
            .iter()
            .filter(|it| it.is_secret)
            .map(|it| self.engine.shared.secret_named(&it.text))
            .max()
            .unwrap_or_default();
        for (index, (argument, &operand)) in arguments.iter().zip(&call.arguments).enumerate() {
            let taint = self.taint_from(std::slice::from_ref(argument));
            if taint.is_sensitive() && !is_declared(index) {
                self.decide(Site::Instruction(value), Sink::Unseen, taint, operand);
            }
            given.add(taint);
            // A record may hold or lead to a member that is declared secret.
            let is_record = call.untyped & 1u32.unbounded_shl(index as u32) == 0
                || self.outline.views.contains_key(&operand);
            let is_memory = |it: Place| !matches!(it, Place::Static(own) if self.engine.shared.statics[own as usize].is_constant);
            if is_record && argument.targets.places().any(is_memory) {
                given.add(
                    self.engine
                        .shared
                        .declared_members
                        .values()
                        .copied()
                        .max()
                        .unwrap_or_default(),
                );
            }
            self.escape(argument);
        }
        let known = self
            .engine
            .shared
            .exposed
            .max(self.engine.interest.of_callbacks);

        self.engine.shared.write_astray(known);
        self.havoc(value, given.max(known))
    }

    /// Anything that has escaped may have been written.
    pub fn havoc(&mut self, call: Value, taint: Taint) -> Fact {
        self.note_write(Write::Bytes(Place::World, ALL_BYTES));
        self.put(Place::World, ALL_BYTES, Content::anything(taint), false);
        let escaped: Vec<Place> = self
            .memory
            .objects
            .iter()
            .filter(|it| it.1.has_escaped && it.1.cells.all().any(|it| it.is_published))
            .map(|it| *it.0)
            .collect();
        escaped.into_iter().for_each(|place| {
            self.memory
                .object(place)
                .cells
                .change(ALL_BYTES, |it| it.is_published = false)
        });
        Fact::any(self.body.ir.ty(call), taint.doubted())
    }

    /// Assembly mixes its operands and all that they lead to, and keeps nothing.
    pub fn mix(&mut self, operands: &[Value]) -> Fact {
        let facts: Vec<Fact> = operands.iter().map(|&it| self.operand(it)).collect();
        let (taint, places) = (
            self.taint_from(&facts).doubted(),
            self.memory.reachable_from(&facts),
        );
        let mut result = Fact {
            taint: facts.iter().map(|it| it.taint).fold(taint, Taint::max),
            ..Fact::default()
        };
        facts
            .iter()
            .for_each(|it| result.targets.add(&it.targets.anywhere(), false));
        for place in places {
            self.note_write(Write::Bytes(place, ALL_BYTES));
            self.put(
                place,
                ALL_BYTES,
                Content {
                    targets: result.targets.clone(),
                    ..Content::anything(taint)
                },
                false,
            );
        }
        result
    }

    fn call_library(
        &mut self,
        value: Value,
        call: &Call,
        name: &Name,
        effects: &LibraryCall,
        arguments: &[Fact],
    ) -> Fact {
        let (site, (role, factors)) = (
            Site::Instruction(value),
            role_of(&name.text)
                .filter(|it| it.1.iter().all(|&it| it < arguments.len()))
                .unzip(),
        );
        let factors = factors.unwrap_or_default();
        let size = Fact {
            taint: factors
                .iter()
                .map(|&it| arguments[it].taint)
                .max()
                .unwrap_or_default(),
            number: Some(
                factors
                    .iter()
                    .map(|&it| arguments[it].range())
                    .reduce(Interval::times)
                    .unwrap_or(Interval::at_least(0))
                    .into(),
            ),
            ..Fact::default()
        };
        let decide = |frame: &mut Self, sink: Sink, index: usize, taint: Taint| {
            frame.decide(site, sink, taint, call.arguments[index])
        };
        // A `va_list` leads to the further arguments, which their call has exposed.
        let mut carried = if &*name.text == "__builtin_va_arg" {
            self.engine.shared.exposed
        } else {
            Taint::PUBLIC
        };
        match role {
            Some(Role::Copies { to, from }) => self.copy(&arguments[to], &arguments[from], &size),
            Some(Role::Fills(byte)) => self.fill(
                &arguments[0],
                &byte.map_or(Fact::exactly(0), |it| arguments[it].clone()),
                &size,
            ),
            Some(Role::Releases) => {}
            Some(Role::Prints(_) | Role::Sends(_) | Role::Scans | Role::Computes) | None => {
                for (index, argument) in arguments.iter().enumerate() {
                    let is_read = !effects.writes.iter().any(|it| it.0 == index)
                        || effects.sends.iter().any(|it| it.0 == index)
                        || name.text.ends_with("cat");
                    let is_read = is_read && effects.frees != Some(index);
                    let is_data = !matches!(role, Some(Role::Prints(first) | Role::Sends(first)) if index < first)
                        && !matches!(role, Some(Role::Sends(own)) if index > own);
                    let taint = if is_read && role.is_none() {
                        // It may follow the pointers that it finds, as `writev` does.
                        self.taint_from(std::slice::from_ref(argument))
                    } else if is_read && is_data {
                        self.read(argument, size.range()).taint.max(argument.taint)
                    } else {
                        argument.taint
                    };
                    carried.add(taint);
                    match role {
                        Some(Role::Prints(_) | Role::Sends(_)) => {
                            decide(self, Sink::Output, index, taint)
                        }
                        Some(Role::Scans) => decide(self, Sink::Scan, index, taint),
                        None if effects.yields == Yields::New => {
                            decide(self, Sink::Size, index, taint)
                        }
                        None if taint.is_sensitive() => decide(self, Sink::Unseen, index, taint),
                        _ => {}
                    }
                }
                // The library may keep what it is given, and hand back what it was given before.
                if role.is_none() && !matches!(effects.yields, Yields::New | Yields::Resized(_)) {
                    self.engine.shared.write_astray(carried);
                    carried.add(self.engine.shared.stray);
                    self.note_write(Write::Bytes(Place::World, ALL_BYTES));
                }
                // What goes into a file or a pipe can be read back.
                if matches!(role, Some(Role::Prints(_) | Role::Sends(_))) {
                    self.engine.shared.write_astray(carried);
                }
                for &(index, bytes) in &effects.writes {
                    let most = bytes.map_or(size.range().high, i128::from);
                    self.write(
                        &arguments[index],
                        Interval { low: 0, high: most },
                        Content::anything(carried),
                        false,
                    );
                }
                effects
                    .keeps
                    .iter()
                    .filter_map(|&it| arguments.get(it))
                    .for_each(|it| self.escape(it));
            }
        }
        if matches!(role, Some(Role::Copies { .. } | Role::Fills(_))) {
            let pointers = (0..arguments.len())
                .filter(|&it| self.body.ir.ty(call.arguments[it]) == Type::Pointer);
            pointers.for_each(|it| decide(self, Sink::Address, it, arguments[it].taint));
            factors
                .iter()
                .for_each(|&it| decide(self, Sink::Size, it, size.taint));
        }
        if matches!(role, Some(Role::Computes | Role::Releases)) {
            for (index, argument) in arguments.iter().enumerate() {
                if argument.taint.is_sensitive()
                    && self.body.ir.ty(call.arguments[index]) == Type::Pointer
                {
                    decide(self, Sink::Address, index, argument.taint);
                }
            }
        }
        self.library_result(value, effects.yields, arguments, carried)
    }

    fn library_result(
        &mut self,
        call: Value,
        yields: Yields,
        arguments: &[Fact],
        taint: Taint,
    ) -> Fact {
        let made = Place::Made(call.as_u32(), 0);
        match yields {
            Yields::Other => Fact::any(self.body.ir.ty(call), taint),
            Yields::Argument(index) => arguments[index].clone(),
            Yields::Into(index) => Fact {
                taint,
                number: None,
                targets: arguments[index].targets.anywhere(),
                behind: arguments[index].behind,
            },
            Yields::New | Yields::Resized(_) => {
                let held = if yields == Yields::New {
                    taint
                } else {
                    Taint::PUBLIC
                };
                let new = Contents {
                    cells: Cells::filled(Content::tainted(held)),
                    is_summary: true,
                    ..Contents::default()
                };
                self.memory.add_object(made, &Rc::new(new), false);
                // The old object goes on to stand for its copy.
                let mut result = if let Yields::Resized(index) = yields {
                    arguments[index].clone()
                } else {
                    Fact::default()
                };
                result.add(&Fact::pointing_to(made), Type::Pointer, false);
                result
            }
        }
    }
}
