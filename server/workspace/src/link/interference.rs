//! Runs the analysis of threads over the whole program. What one function needs of it is a small query, so that an
//! edit which leaves that equal reruns nothing else.

use ambit_ir::{Linkage, Name};
use ambit_preprocess::Symbol;
use ambit_threads::{Findings, FunctionFindings, LockPair, Marks, Part, Role, Sharing};
use rustc_hash::FxHashMap;

use super::definitions::{initializer, is_closed, is_complete, name_of};
use super::facts::is_understood;
use super::graph::call_graph;
use super::pointers::lost_names;
use super::references::mentions;
use super::size::is_huge;
use super::stored;
use crate::inputs::{Db, Program};
use crate::queries::{Function, catch_panic, file_scope, ir, lowered};

/// A keystroke waits for the ranges, so in a program with more functions they do not wait for this analysis.
const MOST_FUNCTIONS_FOR_RANGES: usize = 200;

/// A larger program would only use up the steps of this analysis, with all its IR in memory, and again after each edit.
const MOST_FUNCTIONS: usize = 10_000;

fn serves_ranges(db: &dyn Db, program: Program) -> bool {
    call_graph(db, program).order.len() <= MOST_FUNCTIONS_FOR_RANGES
}

/// `None` for a program without threads, handlers and locks.
#[salsa::tracked]
pub fn thread_findings<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> Option<FunctionFindings> {
    let all = findings(db, program).as_ref()?;
    all.functions
        .get(call_graph(db, program).position(function)?)
        .cloned()
}

pub fn sharing_of<'db>(db: &'db dyn Db, program: Program, global: &Name) -> Option<&'db Sharing> {
    findings(db, program).as_ref()?.globals.get(global)
}

/// Whether no handler writes a global while a function runs.
pub(crate) fn is_steady<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    global: &Name,
) -> bool {
    steady(db, program, function).contains(global)
}

/// Whether other threads change a global only while this one is in a call that synchronizes.
pub(super) fn is_race_free(db: &dyn Db, program: Program, global: &Name) -> bool {
    call_graph(db, program).facilities.threads
        && serves_ranges(db, program)
        && findings(db, program)
            .as_ref()
            .is_some_and(|it| it.race_free.contains(global))
}

#[salsa::tracked]
fn steady<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Vec<Name> {
    let has_handlers = !call_graph(db, program).interrupt_handlers.is_empty();
    let found = (has_handlers && serves_ranges(db, program))
        .then(|| thread_findings(db, program, function).as_ref())
        .flatten();
    found.map(|it| it.steady.clone()).unwrap_or_default()
}

#[salsa::tracked]
fn findings(db: &dyn Db, program: Program) -> Option<Findings> {
    let (graph, units) = (call_graph(db, program), program.units(db));
    let mut locks: Vec<LockPair> = Vec::new();
    for pair in units.iter().flat_map(|it| &it.settings(db).locks) {
        locks.extend((!locks.contains(pair)).then(|| pair.clone()));
    }
    if !graph.facilities.concurrency && graph.interrupt_handlers.is_empty() && locks.is_empty() {
        return None;
    }
    if graph.order.len() > MOST_FUNCTIONS || is_huge(db, program) {
        return Some(unchecked(db, program, &locks));
    }

    let mut lost = lost_names(db, program);
    for &function in graph.order.iter().filter(|&&it| body(db, it).is_none()) {
        lost.extend(mentions(db, function).iter().map(|it| it.0));
    }
    let complete: FxHashMap<_, _> = units
        .iter()
        .map(|&it| (&**it.name(db), is_complete(db, it)))
        .collect();
    let is_closed = is_closed(db, program);
    let is_exposed = |name: &Name| {
        lost.contains(&Symbol::intern(
            name.text.rsplit('.').next().unwrap_or_default(),
        )) || match &name.linkage {
            Linkage::Internal(path) => complete.get(&**path) != Some(&true),
            Linkage::External => !is_closed,
        }
    };
    let start = start(db, program);
    let part = |&function| {
        let name = name_of(db, function);
        let is_entry = program.entries(db).iter().any(|it| **it == *name.text)
            && graph.callers_of(function).is_empty();
        // In firmware, what nothing calls may be a handler that is not known as one.
        let may_be_handler = !graph.interrupt_handlers.is_empty()
            && name.linkage == Linkage::External
            && graph.callers_of(function).is_empty();
        let is_second_entry = program.entries(db).len() > 1
            && program.entries(db).iter().any(|it| **it == *name.text);
        Part {
            name: name.clone(),
            body: body(db, function),
            role: role(db, program, function, start),
            is_exposed: is_entry
                || is_second_entry
                || may_be_handler
                || (is_exposed(name) && (&*name.text != "main" || start.is_none())),
        }
    };
    let scopes = units.iter().map(|&it| file_scope(db, it));
    let whole = ambit_threads::Program {
        parts: graph.order.iter().map(part).collect(),
        initialized: scopes
            .flat_map(|scope| (0..scope.items().len()).flat_map(move |it| scope.initialized_by(it)))
            .collect(),
        initializer: &|name| initializer(db, program, name),
        is_exposed: &is_exposed,
        library: ambit_analysis::library_call,
        gives_errno: ambit_analysis::gives_errno,
        locks: &locks,
        poll: &|| db.unwind_if_revision_cancelled(),
    };
    let found = catch_panic(|| stored::findings(db, whole))
        .inspect_err(|failure| debug_assert!(false, "{failure}"));
    Some(
        found
            .ok()
            .flatten()
            .unwrap_or_else(|| unchecked(db, program, &locks)),
    )
}

/// A notice stands for all the checks that are not made: on each handler, and on each function that starts a thread or uses a lock.
fn unchecked(db: &dyn Db, program: Program, locks: &[LockPair]) -> Findings {
    let graph = call_graph(db, program);
    let is_sign = |name: &Symbol| {
        ambit_threads::is_concurrent(name.as_str())
            || locks.iter().any(|it| {
                [&it.acquire, &it.release]
                    .iter()
                    .any(|it| *it == name.as_str())
            })
    };
    let notice = |function: &Function<'_>| FunctionFindings {
        is_unchecked: graph.interrupt_handlers.contains(function)
            || mentions(db, *function).iter().any(|it| is_sign(&it.0)),
        ..FunctionFindings::default()
    };
    let mut functions = Vec::from_iter(graph.order.iter().map(notice));
    // Only an initializer names such a function, so any may call it.
    if graph.facilities.concurrency && !functions.iter().any(|it| it.is_unchecked) {
        functions.iter_mut().for_each(|it| it.is_unchecked = true);
    }
    Findings {
        functions,
        ..Findings::default()
    }
}

/// The function that runs once and first: the only entry or `main`, or the handler of a reset that calls it.
fn start<'db>(db: &'db dyn Db, program: Program) -> Option<Function<'db>> {
    let graph = call_graph(db, program);
    let name = match &program.entries(db)[..] {
        [] => "main",
        [only] => only.as_str(),
        _ => return None,
    };
    let mut named = graph
        .order
        .iter()
        .copied()
        .filter(|it| it.name(db).as_str() == name);
    let main = named.next().filter(|_| named.next().is_none())?;
    match *graph.callers_of(main) {
        [] => Some(main),
        [reset]
            if graph.callers_of(reset).is_empty()
                && reset.name(db).as_str().to_lowercase().contains("reset") =>
        {
            Some(reset)
        }
        _ => None,
    }
}

fn role<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
    start: Option<Function<'db>>,
) -> Role {
    let listed = function
        .unit(db)
        .settings(db)
        .interrupts
        .iter()
        .find(|it| it.0 == function.name(db).as_str());
    match call_graph(db, program)
        .interrupt_handlers
        .contains(&function)
    {
        _ if start == Some(function) => Role::Main,
        true => Role::Handler(listed.map(|it| it.1).unwrap_or_default()),
        false => Role::Called,
    }
}

fn body<'db>(
    db: &'db dyn Db,
    function: Function<'db>,
) -> Option<(&'db ambit_ir::Function, &'db Marks)> {
    let ir = ir(db, function)
        .as_deref()
        .filter(|it| !it.has_hidden_paths && *is_understood(db, function))?;
    Some((ir, marks(db, function)))
}

#[salsa::tracked]
fn marks<'db>(db: &'db dyn Db, function: Function<'db>) -> Marks {
    let map = &lowered(db, function).map;
    Marks {
        atomic: map
            .memory
            .iter()
            .filter(|it| it.is_atomic)
            .map(|it| it.instruction)
            .collect(),
        bit_fields: map
            .memory
            .iter()
            .filter(|it| it.is_bit_field)
            .map(|it| it.instruction)
            .collect(),
        thread_locals: map.thread_locals.clone(),
        assembly: map.assembly.clone(),
        unfollowed: map.unfollowed.clone(),
    }
}
