//! What each callee acquires and keeps.

use ambit_ir::{Call, Name, Op, Value};
use ambit_ownership::{Acquired, Callees, Library, Pair, acquired_by};
use ambit_preprocess::{Symbol, Token, sym};
use ambit_workspace::{
    Compared, Db, Function, Program, Traced, Unit, file_scope, find_function, lowered, with_lowered,
};

use crate::context::{Context, Steady};

/// Through how many calls a resource is followed. The depth is part of each query, so that recursion makes no cycle.
const DEEPEST: u8 = 5;

#[derive(Clone, Copy)]
pub(crate) struct ProgramCallees<'db> {
    db: &'db dyn Db,
    program: Program,
    unit: Unit,
    depth: u8,
}

impl<'db> ProgramCallees<'db> {
    pub fn new(db: &'db dyn Db, program: Program, caller: Function<'db>) -> ProgramCallees<'db> {
        ProgramCallees {
            db,
            program,
            unit: caller.unit(db),
            depth: DEEPEST,
        }
    }

    pub fn body(self, name: &Name) -> Option<Function<'db>> {
        find_function(self.db, self.program, self.unit, name)
    }
}

impl Callees for ProgramCallees<'_> {
    fn library(&self, function: &ambit_ir::Function, name: &Name, call: &Call) -> Option<Library> {
        self.body(name)
            .is_none()
            .then(|| ambit_ownership::library(function, name, call, pairs(self.db, self.unit)))?
    }

    fn has_body(&self, name: &Name) -> bool {
        self.body(name).is_some()
    }

    fn acquired(&self, name: &Name) -> Option<Acquired> {
        **acquired(
            self.db,
            self.program,
            self.body(name)?,
            self.depth.checked_sub(1)?,
        )
    }

    fn kept_parameters(&self, name: &Name) -> u32 {
        self.body(name)
            .zip(self.depth.checked_sub(1))
            .map_or(u32::MAX, |it| {
                **kept_parameters(self.db, self.program, it.0, it.1)
            })
    }
}

/// The calls that may give a function something to release, in order.
#[salsa::tracked]
pub(crate) fn acquisitions<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Traced<Vec<(Value, Acquired)>> {
    Traced::of(db, || {
        let (Some(ir), callees) = (
            lowered(db, function).function.as_deref(),
            ProgramCallees::new(db, program, function),
        ) else {
            return Vec::new();
        };
        let each = ir.values.iter().filter_map(|(value, it)| {
            if let Op::Call(call) = &it.op {
                Some((value, acquired_by(ir, call, &callees)?))
            } else {
                None
            }
        });
        each.collect()
    })
}

/// As its callers see it.
pub(crate) fn returned_resource(context: &Context<'_>) -> Option<Acquired> {
    **acquired(context.db, context.program, context.function, DEEPEST - 1)
}

#[salsa::tracked]
pub(crate) fn acquired<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    depth: u8,
) -> Compared<Option<Acquired>> {
    Compared::of(Steady::Acquired.number(depth), Some(function), || {
        let callees = ProgramCallees {
            depth,
            ..ProgramCallees::new(db, program, function)
        };
        with_lowered(db, function, |own| {
            let found = ambit_ownership::acquired(own.function.as_deref()?, &callees)?;
            Some(Acquired {
                is_owned: found.is_owned && own.doubt.is_none(),
                ..found
            })
        })
    })
}

#[salsa::tracked]
pub(crate) fn kept_parameters<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    depth: u8,
) -> Compared<u32> {
    Compared::of(Steady::KeptParameters.number(depth), Some(function), || {
        let (own, callees) = (
            lowered(db, function),
            ProgramCallees {
                depth,
                ..ProgramCallees::new(db, program, function)
            },
        );
        own.function
            .as_deref()
            .filter(|_| own.doubt.is_none())
            .map_or(u32::MAX, |it| {
                ambit_ownership::kept_parameters(it, &callees)
            })
    })
}

/// Those of the settings, and of `__attribute__((malloc(release)))` outside the system's headers.
#[salsa::tracked]
fn pairs(db: &dyn Db, unit: Unit) -> Traced<Vec<Pair>> {
    Traced::of(db, || {
        let named = |name: &String| Symbol::intern(name).as_str();
        let of_settings = unit
            .settings(db)
            .allocators
            .iter()
            .map(|[acquires, releases]| Pair {
                acquires: named(acquires),
                releases: named(releases),
                argument: 0,
            });
        let declared = file_scope(db, unit)
            .items()
            .iter()
            .filter(|it| it.body.is_none() && !it.is_from_system())
            .filter_map(|item| {
                let acquires = item.names.ordinary.first()?.as_str();
                let is_attribute = |it: &&[Token]| {
                    matches!(it[0].symbol, sym::OPEN_PAREN | sym::COMMA | sym::COLON)
                        || it[0].text() == "::"
                };
                let found = item.tokens.windows(6).filter(is_attribute).find(|it| {
                    it[1].text().trim_matches('_') == "malloc"
                        && it[2].is(sym::OPEN_PAREN)
                        && it[3].is_identifier()
                })?;
                let position = if found[4].is(sym::COMMA) {
                    found[5].text().parse::<usize>().ok()?
                } else {
                    1
                };
                Some(Pair {
                    acquires,
                    releases: found[3].text().trim_start_matches("__builtin_"),
                    argument: position.checked_sub(1)?,
                })
            });
        of_settings.chain(declared).collect()
    })
}
