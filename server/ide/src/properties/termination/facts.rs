//! What `ambit_termination` is told of a function and of its callees.

use std::cell::RefCell;

use ambit_analysis::{Verdict, library_call};
use ambit_contract::{Returned, Root};
use ambit_domains::Interval;
use ambit_ir::{Block, Check, Member, Object, Op, Storage, Value};
use ambit_termination::Callee;
use ambit_workspace::{
    Db, Function, Program, Traced, changes_unseen, find_function, is_reliable, lowered, sites,
};
use rustc_hash::FxHashMap;

use crate::context::Context;
use crate::context::called;

/// Library functions whose results depend on nothing but their arguments, memory and the locale.
const REPEATABLE: &[&str] = &[
    "abs", "labs", "llabs", "memchr", "memcmp", "strchr", "strcmp", "strcspn", "strlen", "strncmp",
    "strnlen", "strpbrk", "strrchr", "strspn", "strstr", "isalnum", "isalpha", "isblank",
    "iscntrl", "isdigit", "isgraph", "islower", "isprint", "ispunct", "isspace", "isupper",
    "isxdigit", "tolower", "toupper",
];

/// Those that give a place in the string that is their first argument, or null, and those that give a length in it.
const SEARCHES: &[&str] = &["strchr", "strrchr", "strpbrk", "strstr"];
const SPANS: &[&str] = &["strlen", "strspn", "strcspn"];

/// Those whose result is at most their third argument.
const TRANSFERS: &[&str] = &[
    "read", "write", "pread", "pwrite", "send", "fread", "fwrite",
];

/// Those that make a number of text, which can spell any.
const PARSERS: &[&str] = &[
    "atoi", "atol", "atoll", "strtol", "strtoll", "strtoul", "strtoull",
];

/// How many calls deep a function is shown to be repeatable.
const DEEPEST_CALL: u8 = 3;

pub(super) struct Facts<'a, 'db> {
    context: &'a Context<'db>,
    callees: RefCell<FxHashMap<Value, Callee>>,
    is_presuming: bool,
}

impl<'a, 'db> Facts<'a, 'db> {
    pub fn of(context: &'a Context<'db>) -> Facts<'a, 'db> {
        Facts {
            context,
            callees: RefCell::default(),
            is_presuming: false,
        }
    }

    pub fn presuming(context: &'a Context<'db>) -> Facts<'a, 'db> {
        Facts {
            is_presuming: true,
            ..Facts::of(context)
        }
    }

    fn describe(&self, call: Value) -> Option<Callee> {
        let Context {
            db,
            program,
            function,
            ir,
            ..
        } = *self.context;
        let name = self.context.callee_name(call)?;
        let Some(callee) = find_function(db, program, function.unit(db), name) else {
            return Some(without_body(ir, call));
        };
        let summary = &self.context.of_function(name)?.first.summary;
        (is_reliable(db, program, callee) && !summary.is_guess).then_some(())?;
        let effects = &summary.effects;
        let written = effects.writes.iter().map(|it| match it.root {
            Root::Parameter(index) => Some(index as usize),
            Root::Global(_) => None,
        });
        let Op::Call(operands) = ir.op(call) else {
            return None;
        };
        let is_as_declared = summary.result_type == Some(ir.ty(call))
            && ir.ty(call).as_int().is_some()
            && summary.parameters.iter().all(|it| {
                operands
                    .arguments
                    .get(it.0 as usize)
                    .is_some_and(|&own| ir.ty(own) == it.1)
            });
        Some(Callee {
            writes: written
                .collect::<Option<_>>()
                .filter(|_| !effects.does_anything && !effects.writes_foreign),
            is_repeatable: **is_repeatable(db, program, callee, DEEPEST_CALL, true),
            is_arithmetic: is_as_declared
                && **is_repeatable(db, program, callee, DEEPEST_CALL, false),
            result: match &summary.result {
                Returned::Value(_, bounds) if is_as_declared => {
                    bounds.iter().map(|it| (it.0 as usize, it.1)).collect()
                }
                _ => Vec::new(),
            },
            ..Callee::default()
        })
    }
}

impl ambit_termination::Program for Facts<'_, '_> {
    fn range(&self, value: Value) -> Option<Interval> {
        self.context.range(value)
    }

    fn is_reached(&self, block: Block) -> bool {
        self.context.analysis.reached.contains(&block)
    }

    fn is_proved(&self, check: Check) -> bool {
        self.context.analysis.checks[check].verdict <= Verdict::Safe
    }

    fn is_input(&self, value: Value) -> bool {
        let context = self.context;
        match context.ir.op(value) {
            Op::Unknown => context.map.expressions.iter().any(|it| {
                context.ir.held(it.value) == value
                    && context
                        .token(it.range.start)
                        .text()
                        .starts_with("__VERIFIER_nondet_")
            }),
            _ => context
                .callee_name(value)
                .is_some_and(|it| PARSERS.contains(&&*it.text)),
        }
    }

    fn callee(&self, call: Value) -> Callee {
        self.callees
            .borrow_mut()
            .entry(call)
            .or_insert_with(|| self.describe(call).unwrap_or_default())
            .clone()
    }

    fn plain_results(&self, call: Value) -> Vec<i128> {
        let callee = self
            .context
            .callee_name(call)
            .and_then(|it| self.context.of_function(it));
        callee
            .filter(|it| !it.is_doubtful)
            .map_or(Vec::new(), |callee| {
                let only_writes = |call| {
                    callee
                        .callee_name(call)
                        .is_some_and(|it| &*it.text == "memset")
                };
                ambit_termination::plain_results(callee.ir, &only_writes)
            })
    }

    fn may_change(&self, instruction: Value, member: Member) -> bool {
        let Context {
            db,
            program,
            function,
            ..
        } = *self.context;
        sites(db, program, function)
            .reach
            .get(&instruction)
            .is_none_or(|it| {
                if self.is_presuming {
                    &it.presumed
                } else {
                    &it.sure
                }
                .contains(member)
            })
    }

    fn changes_unseen(&self, object: Option<Object>) -> bool {
        let Context {
            db,
            program,
            function,
            ir,
            ..
        } = *self.context;
        changes_unseen(db, program, function, object.map(|it| &ir.objects[it]))
    }
}

#[salsa::tracked]
fn is_repeatable<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    depth: u8,
    may_read: bool,
) -> Traced<bool> {
    Traced::of(db, || {
        let Some(ir) = lowered(db, function).function.as_deref() else {
            return false;
        };
        let is_steady = |value: Value| match ir.op(value) {
            Op::Load(access) => {
                may_read
                    && !changes_unseen(
                        db,
                        program,
                        function,
                        ir.named_object(access.address).map(|it| &ir.objects[it]),
                    )
            }
            _ => match called(ir, value)
                .and_then(|it| find_function(db, program, function.unit(db), it))
            {
                Some(callee) => {
                    depth > 0 && **is_repeatable(db, program, callee, depth - 1, may_read)
                }
                None => may_read && without_body(ir, value).is_repeatable,
            },
        };
        is_reliable(db, program, function) && ambit_termination::is_repeatable(ir, &is_steady)
    })
}

fn without_body(ir: &ambit_ir::Function, call: Value) -> Callee {
    let (Op::Call(operands), Some(name)) = (ir.op(call), called(ir, call)) else {
        return Callee::default();
    };
    let model = library_call(ir, name, operands);
    let is_among = |names: &[&str]| model.is_some() && names.contains(&&*name.text);
    let storage = ir
        .named_object(operands.callee)
        .map(|it| &ir.objects[it].storage);
    let is_pure = matches!(storage, Some(Storage::Function(_, promises)) if promises.is_pure);
    Callee {
        is_repeatable: is_among(REPEATABLE),
        is_arithmetic: false,
        reads_string: is_among(SEARCHES) || is_among(SPANS),
        searches: is_among(SEARCHES),
        result: is_among(TRANSFERS)
            .then_some((2, Interval::at_most(0)))
            .into_iter()
            .collect(),
        writes: model
            .filter(|it| !it.does_anything && !it.waits)
            .map(|it| it.writes.iter().map(|it| it.0).collect())
            .or(is_pure.then(Vec::new)),
    }
}
