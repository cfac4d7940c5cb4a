//! The runs of the shape analysis that speak for a function: its own, and those of all that may start it.

use std::sync::Arc;

use ambit_ir::{Call, CheckKind, Initial, Name, Op, Storage, Type, Value};
use ambit_ownership::Callees;
use ambit_shapes::{Callee, Fate, Outcome, Place, Sighting};
use ambit_workspace::{
    Compared, Db, Function, Program, Stage, Traced, contract, declared, initializer, lowered,
    name_of, neighbours, outermost_callers, starts_alone,
};

use super::callees::{ProgramCallees, acquisitions};
use crate::context::{Context, Steady};

/// The steps of a run that is given no pointer, and so can know all its structures.
const WHOLE_BUDGET: usize = 400_000;
/// Those of any other, which has only its own allocations to follow.
const BUDGET: usize = 8_000;
/// How many calls below a start an acquisition is looked for.
const DEEPEST: u8 = 4;
const MOST_STARTS: usize = 4;
/// A run that may go into more functions would only use its steps up.
const MOST_REACHED: usize = 48;

pub(crate) struct Shapes<'db> {
    name: &'db Name,
    pub own: Option<&'db Outcome>,
    /// Empty unless they cover all its calls.
    starts: Vec<&'db Outcome>,
}

pub(crate) fn shapes_of<'db>(context: &Context<'db>) -> Shapes<'db> {
    let Context {
        db,
        program,
        function,
        ..
    } = *context;
    let name = name_of(db, function);
    if context.stage() != Stage::Settled || context.is_doubtful {
        return Shapes {
            name,
            own: None,
            starts: Vec::new(),
        };
    }
    let starts = outermost_callers(db, program, function);
    let are_few = starts.len() <= MOST_STARTS
        && starts
            .iter()
            .all(|&it| it != function && **is_self_contained(db, it));
    let runs = starts
        .iter()
        .filter(|_| are_few)
        .map(|&it| run(db, program, it).as_ref().filter(|it| it.is_whole));
    Shapes {
        name,
        own: run(db, program, function).as_ref(),
        starts: runs.collect::<Option<_>>().unwrap_or_default(),
    }
}

impl Shapes<'_> {
    pub fn proves(&self, place: Place, kind: CheckKind) -> bool {
        let proves = |it: &&Outcome| it.proves(self.name, place, kind);
        self.own.iter().any(proves) || (!self.starts.is_empty() && self.starts.iter().all(proves))
    }

    /// What becomes of an acquisition in the function itself, and in the whole program.
    pub fn fates(&self, call: Value) -> [Option<Fate>; 2] {
        [
            self.own.map(|it| it.fate(self.name, call)),
            self.starts.iter().map(|it| it.fate(self.name, call)).max(),
        ]
    }

    pub fn sighting(&self, observation: Value) -> Option<Sighting> {
        let of_starts = self
            .starts
            .iter()
            .filter_map(|it| it.sighting(self.name, observation))
            .reduce(Sighting::join);
        of_starts
            .or_else(|| self.own?.sighting(self.name, observation))
            .filter(|it| it.is_owned)
    }
}

#[salsa::tracked]
fn run<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Traced<Option<Outcome>> {
    Traced::of(db, || {
        let is_whole = **is_self_contained(db, function);
        let acquires = if is_whole {
            **acquires_below(db, program, function, DEEPEST)
        } else {
            !acquisitions(db, program, function).is_empty()
        };
        let ir = acquires.then(|| reliable_body(db, program, function))??;
        let budget = if is_whole
            && (*starts_alone(db, program, function)
                || (ir.values.len() < BUDGET / 8 && **calls_few(db, program, function)))
        {
            WHOLE_BUDGET
        } else {
            BUDGET
        };
        ambit_shapes::run(
            name_of(db, function),
            ir,
            &Run {
                db,
                program,
                function,
                callees: ProgramCallees::new(db, program, function),
            },
            budget,
        )
    })
}

#[salsa::tracked]
pub(crate) fn calls_few<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Compared<bool> {
    Compared::of(Steady::CallsFew.number(0), Some(function), || {
        let (mut reached, mut next) = (vec![function], 0);
        while let Some(&own) = reached.get(next).filter(|_| reached.len() <= MOST_REACHED) {
            for callee in neighbours(db, program, own).named {
                reached.extend((!reached.contains(&callee)).then_some(callee));
            }
            next += 1;
        }
        reached.len() <= MOST_REACHED
    })
}

#[salsa::tracked]
fn is_self_contained<'db>(db: &'db dyn Db, function: Function<'db>) -> Traced<bool> {
    Traced::of(db, || {
        let takes_pointer = |ir: &ambit_ir::Function| {
            ir.values
                .values()
                .any(|it| matches!(it.op, Op::Parameter(_)) && it.ty == Type::Pointer)
        };
        function.name(db).as_str() == "main"
            || lowered(db, function)
                .function
                .as_deref()
                .is_some_and(|it| !takes_pointer(it))
    })
}

#[salsa::tracked]
pub(crate) fn acquires_below<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    depth: u8,
) -> Compared<bool> {
    Compared::of(Steady::AcquiresBelow.number(depth), Some(function), || {
        let (callees, objects) = (
            ProgramCallees::new(db, program, function),
            lowered(db, function)
                .function
                .iter()
                .flat_map(|it| it.objects.values()),
        );
        let mut bodies = objects
            .filter(|it| depth > 0 && matches!(it.storage, Storage::Function(..)))
            .filter_map(|it| callees.body(it.name()?));
        !acquisitions(db, program, function).is_empty()
            || bodies.any(|it| **acquires_below(db, program, it, depth - 1))
    })
}

/// A declared contract has checks that the IR lacks.
fn reliable_body<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<&'db ambit_ir::Function> {
    let own = lowered(db, function);
    own.function.as_deref().filter(|it| {
        own.doubt.is_none() && !it.has_hidden_paths && declared(db, program, function).is_none()
    })
}

struct Run<'db> {
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    callees: ProgramCallees<'db>,
}

impl<'db> ambit_shapes::Program<'db> for Run<'db> {
    fn callee(&self, caller: &ambit_ir::Function, name: &Name, call: &Call) -> Callee<'db> {
        let Some(function) = self.callees.body(name) else {
            return self
                .callees
                .library(caller, name, call)
                .map_or(Callee::Unknown, Callee::Library);
        };
        let storage = caller
            .named_object(call.callee)
            .map(|it| &caller.objects[it].storage);
        let has_checks =
            matches!(storage, Some(Storage::Function(_, promises)) if promises.non_null != 0);
        let is_sure =
            !has_checks && !*ambit_workspace::is_overridden(self.db, self.program, function);
        reliable_body(self.db, self.program, function)
            .filter(|it| is_sure && !it.is_replaceable)
            .map_or(Callee::Skipped, Callee::Body)
    }

    fn changes_memory(&self, name: &Name) -> bool {
        self.callees
            .body(name)
            .is_none_or(|it| **changes_memory(self.db, self.program, it))
    }

    fn starts_alone(&self) -> bool {
        *starts_alone(self.db, self.program, self.function)
    }

    fn initializer(&self, global: &Name) -> Option<Arc<[Initial]>> {
        initializer(self.db, self.program, global)
    }

    fn malloc_may_fail(&self) -> bool {
        self.function
            .unit(self.db)
            .settings(self.db)
            .malloc_may_fail
    }
}

#[salsa::tracked]
fn changes_memory<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Traced<bool> {
    Traced::of(db, || {
        contract(db, program, function, Stage::Quick).is_none_or(|it| {
            let effects = &it.summary.effects;
            effects.does_anything
                || effects.writes_foreign
                || !effects.writes.is_empty()
                || !effects.frees.is_empty()
        })
    })
}
