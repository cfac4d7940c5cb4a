//! Calls of the program's own functions.

use ambit_ir::{Call, Op, Value};

use super::facts::{Fact, Place, Taint};
use super::findings::{Sink, Site};
use super::frame::{Frame, Write};
use super::memory::Memory;
use super::summaries::Entry;
use crate::program::Callees;

impl Frame<'_, '_> {
    /// `None` where no callee returns.
    pub fn call(&mut self, value: Value, call: &Call) -> Option<Fact> {
        let (ty, pointer) = (self.body.ir.ty(value), self.operand(call.callee));
        if !matches!(self.body.ir.op(call.callee), Op::Address(_)) {
            self.decide(
                Site::Instruction(value),
                Sink::Callee,
                pointer.taint,
                call.callee,
            );
        }
        let arguments: Vec<Fact> = call.arguments.iter().map(|&it| self.operand(it)).collect();
        let (callees, before) = (self.callees(value, &pointer), self.memory.clone());
        self.under(pointer.taint, |frame| {
            let mut all = None::<(Fact, Memory)>;
            let mut try_one = |frame: &mut Self, run: &dyn Fn(&mut Self) -> Option<Fact>| {
                frame.memory = before.clone();
                let Some(result) = run(frame).map(|it| it.as_type(ty)) else {
                    return;
                };
                match &mut all {
                    Some((fact, memory)) => {
                        fact.add(&result, ty, false);
                        memory.add(&frame.memory, false);
                    }
                    None => all = Some((result, std::mem::take(&mut frame.memory))),
                }
            };
            for &callee in &callees.defined {
                try_one(frame, &|it| it.call_defined(value, callee, &arguments));
            }
            for name in &callees.bodiless {
                try_one(frame, &|it| {
                    Some(it.call_bodiless(value, call, name, &arguments))
                });
            }
            let may_be_replaced = |&it: &usize| {
                frame.engine.program.procedures[it]
                    .body
                    .is_some_and(|it| it.ir.is_replaceable)
            };
            if callees.is_open || callees.defined.iter().any(may_be_replaced) {
                try_one(frame, &|it| {
                    Some(it.call_unseen(value, call, &arguments, &[]))
                });
            }
            let (result, memory) = all?;
            frame.memory = memory;
            Some(Fact {
                taint: result.taint.max(pointer.taint),
                ..result
            })
        })
    }

    fn callees(&self, call: Value, pointer: &Fact) -> Callees {
        let (program, statics) = (self.engine.program, &self.engine.shared.statics);
        let function = |it: Place| {
            if let Place::Static(index) = it {
                statics[index as usize].function.as_ref()
            } else {
                None
            }
        };
        let Some(names) = pointer
            .targets
            .places()
            .map(function)
            .collect::<Option<Vec<_>>>()
        else {
            return program.callees(self.procedure, self.body.ir, call);
        };
        program.resolved(self.procedure, names.into_iter(), false)
    }

    fn call_defined(&mut self, call: Value, callee: usize, arguments: &[Fact]) -> Option<Fact> {
        let given = self.taint_from(arguments);
        self.nearby.add(given);
        if self.engine.is_variadic(callee) {
            let named = self.engine.program.procedures[callee]
                .body
                .and_then(|it| it.map.parameters.keys().max().copied());
            for extra in arguments.iter().skip(named.map_or(0, |it| it as usize + 1)) {
                self.engine.shared.expose(extra.taint);
                self.escape(extra);
            }
        }
        let (entry, handed) = Entry::new(callee, arguments, &self.memory);
        let is_worth_it = given != Taint::PUBLIC || self.engine.interest.is_worth_entering(callee);
        let Some(outcome) = is_worth_it.then(|| self.engine.summary(entry)).flatten() else {
            let taint = given.max(self.engine.interest.taint_in(callee));
            arguments.iter().for_each(|it| self.escape(it));
            self.engine.lose(callee, taint);
            self.note_write(Write::By(callee));
            return Some(self.havoc(call, taint));
        };
        let (result, writes) =
            outcome
                .as_ref()
                .as_ref()?
                .apply(call.as_u32(), &handed, &mut self.memory);
        writes.into_iter().for_each(|it| self.note_write(it));
        // It may have left a secret in this function's memory.
        self.nearby
            .add(self.taint_from(&[arguments, std::slice::from_ref(&result)].concat()));
        Some(result)
    }
}
