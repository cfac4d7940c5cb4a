//! The whole program, as the analyses of dependences read it.

use std::sync::Arc;

use ambit_dependences::{Body, Linker, Procedure};
use ambit_ir::{Call, Initial, Name, Op, Value};
use ambit_lower::{Mark, Marked};
use ambit_pointsto::{LibraryCall, Sites};
use ambit_syntax::TokenRange;
use ambit_workspace::{
    Db, Function, Program, bottom_up, called_function, callers_in_sight, find_function,
    initializer, lowered_verbatim, marks_of, name_of, neighbours, sites,
};
use rustc_hash::FxHashMap;

use crate::aliases::{aliased_function, has_alias};

struct Links<'db> {
    db: &'db dyn Db,
    program: Program,
    functions: &'db [Function<'db>],
    indices: FxHashMap<Function<'db>, usize>,
}

/// Its functions have the indices that they have in `bottom_up`.
pub(crate) fn whole_program(db: &dyn Db, program: Program) -> ambit_dependences::Program<'_> {
    let functions = bottom_up(db, program);
    let indices: FxHashMap<_, _> = functions.iter().copied().zip(0..).collect();
    let procedures = functions.iter().map(|&function| {
        let (own, around) = (
            lowered_verbatim(db, function),
            neighbours(db, program, function),
        );
        Procedure {
            name: name_of(db, function),
            body: own.function.as_deref().map(|ir| Body { ir, map: &own.map }),
            is_doubtful: own.doubt.is_some(),
            named: around
                .named
                .iter()
                .filter_map(|it| indices.get(it).copied())
                .collect(),

            has_unseen_callers: !callers_in_sight(db, program, function)
                || program
                    .entries(db)
                    .iter()
                    .any(|it| it == function.name(db).as_str()),
            is_address_taken: around.is_address_taken,
            is_interrupt_handler: around.is_interrupt_handler,
        }
    });
    ambit_dependences::Program {
        procedures: procedures.collect(),
        linker: Box::new(Links {
            db,
            program,
            functions,
            indices,
        }),
    }
}

impl Linker for Links<'_> {
    fn resolve(&self, caller: usize, name: &Name) -> Option<usize> {
        let (db, program, unit) = (self.db, self.program, self.functions[caller].unit(self.db));
        let aliased = || {
            aliased_function(db, program, unit, name)
                .filter(|it| it.1 && find_function(db, program, unit, name).is_none())
        };
        let function = called_function(db, program, unit, name).or_else(|| Some(aliased()?.0))?;
        self.indices.get(&function).copied()
    }

    fn has_alias(&self, global: &Name) -> bool {
        has_alias(self.db, self.program, global)
    }

    fn sites(&self, procedure: usize) -> &Sites {
        sites(self.db, self.program, self.functions[procedure])
    }

    fn library_call(
        &self,
        function: &ambit_ir::Function,
        name: &Name,
        call: &Call,
    ) -> Option<LibraryCall> {
        ambit_analysis::library_call(function, name, call)
    }

    fn initializer(&self, global: &Name) -> Option<Arc<[Initial]>> {
        initializer(self.db, self.program, global)
    }

    fn marks(&self, caller: usize, name: &Name) -> Vec<Mark<Marked>> {
        self.db.unwind_if_revision_cancelled();
        marks_of(
            self.db,
            self.program,
            self.functions[caller].unit(self.db),
            name,
        )
    }
}

/// Where the values of a function are written.
pub(crate) struct Places<'a> {
    body: Body<'a>,
    ranges: FxHashMap<Value, TokenRange>,
}

impl<'a> Places<'a> {
    pub fn of(body: Body<'a>) -> Places<'a> {
        let map = body.map;
        let named = map
            .accesses
            .iter()
            .map(|it| (it.value, crate::context::one_token(it.token)));
        let calls = map.calls.iter().map(|it| (*it.0, it.1.range));
        // The last one counts, so that a value stands for the innermost of the expressions that have it.
        let all = map
            .expressions
            .iter()
            .rev()
            .map(|it| (it.value, it.range))
            .chain(named)
            .chain(calls)
            .chain(map.flows.places.iter().copied());
        Places {
            body,
            ranges: all.collect(),
        }
    }

    pub fn own(&self, value: Value) -> Option<TokenRange> {
        self.ranges.get(&value).copied()
    }

    /// Or that of the operand that it is made from, where the source does not spell it.
    pub fn near(&self, value: Value) -> Option<TokenRange> {
        let inner = |&it: &Value| match *self.body.ir.op(it) {
            Op::Convert(inner)
            | Op::Offset(inner, ..)
            | Op::Compare(_, inner, _)
            | Op::Binary(_, _, inner, _)
            | Op::Copy { from: inner, .. } => Some(inner),
            _ => self.body.map.flows.made_from.get(&it)?.first().copied(),
        };
        std::iter::successors(Some(value), inner).find_map(|it| self.own(it))
    }
}
