//! The globals that threads and handlers change while the rest of the program runs.

use std::cell::{LazyCell, OnceCell};

use ambit_analysis::{Sink, Source};
use ambit_ir::{Arities, Linkage, Name};
use ambit_preprocess::{Token, sym};
use rustc_hash::FxHashSet;

use super::definitions::name_of;
use super::escape::{escape_of, is_unknown_code};
use super::facilities::Facilities;
use super::facts::{can_handle_signals, flows, mod_ref_set, parameters};
use super::graph::call_graph;
use super::mod_ref::ModRef;
use super::references::{may_take_errno, outside_uses};
use super::vectors::Vectors;
use crate::inputs::{Db, Program};
use crate::queries::{Function, file_scope};

#[derive(Default, PartialEq, Eq)]
pub(crate) struct Concurrency {
    /// They may hold anything at each read.
    pub shared: FxHashSet<Name>,
    /// Those among them that a handler writes or lets escape. A thread takes turns with the others at calls,
    /// but a handler may run between any two instructions.
    pub written_by_handlers: FxHashSet<Name>,
    /// Whether such code writes what a pointer of another function may point to.
    pub writes_memory: bool,
}

#[salsa::tracked]
pub(crate) fn concurrency<'db>(db: &'db dyn Db, program: Program) -> Concurrency {
    let (graph, mut found) = (call_graph(db, program), Concurrency::default());
    let is_start = |it: &Function<'db>| {
        let name = it.name(db).as_str();
        name == "main" || program.entries(db).iter().any(|entry| entry == name)
    };
    let starts_program = |it: &Function<'db>| {
        graph
            .reached_from(vec![*it])
            .iter()
            .any(|it| it.name(db).as_str() == "main")
    };
    let interrupts = graph
        .interrupt_handlers
        .iter()
        .copied()
        .filter(|it| !is_start(it) && !starts_program(it));
    let Facilities {
        threads,
        signals: has_signals,
        ..
    } = graph.facilities;
    let is_installed = |function: Function<'db>| {
        let source = Source::Named(name_of(db, function).clone());
        let installs =
            |it: &Sink| matches!(it, Sink::Argument(name, _) if name.text.ends_with("signal"));
        graph
            .callers_of(function)
            .iter()
            .any(|&it| flows(db, it).from(&source).any(installs))
    };
    let signals = graph
        .callbacks()
        .filter(|&it| has_signals && (*can_handle_signals(db, it) || is_installed(it)));
    for function in transitive_callees(db, program, interrupts.chain(signals).collect()) {
        found.writes_memory |= flows(db, function).writes_through_pointers;
        let changed = mod_ref_set(db, function)
            .iter()
            .filter(|it| it.1 >= ModRef::Mod);
        found
            .written_by_handlers
            .extend(changed.map(|it| it.0.clone()));
    }
    found.shared.clone_from(&found.written_by_handlers);
    // Where the program starts a thread or installs a signal handler, any function whose address it takes
    // may be that. So may one that it hands to unknown code.
    let starts_any = threads || has_signals;
    if starts_any || found.writes_memory {
        found
            .shared
            .extend(reachable_globals(db, program, starts_any));
    }
    let all_callbacks = || transitive_callees(db, program, graph.callbacks().collect());
    let asynchronous = if threads {
        all_callbacks()
    } else {
        transitive_callees(db, program, escaping_callbacks(db, program))
    };
    found.writes_memory |= asynchronous.iter().any(|&it| {
        flows(db, it).writes_through_pointers
            || mod_ref_set(db, it).iter().any(|it| it.1 >= ModRef::Mod)
    });
    let concurrent = if has_signals {
        all_callbacks()
    } else {
        asynchronous
    };
    if concurrent.is_empty() {
        return found;
    }
    // The globals that such code names and something writes.
    let (mut named, mut written) = (FxHashSet::default(), FxHashSet::default());
    for &function in &graph.order {
        for (name, effect) in mod_ref_set(db, function) {
            named.extend(concurrent.contains(&function).then_some(name));
            written.extend((*effect >= ModRef::Mod).then_some(name));
        }
    }
    found
        .shared
        .extend(named.intersection(&written).map(|&name| name.clone()));
    found
}

/// Whether a handler, a thread or a mapped file may change memory behind a pointer.
pub(crate) fn others_write_memory(db: &dyn Db, program: Program) -> bool {
    call_graph(db, program).facilities.mappings || concurrency(db, program).writes_memory
}

/// The globals that a handler could get a pointer to from memory, or with `by_argument` in any way.
fn reachable_globals(db: &dyn Db, program: Program, by_argument: bool) -> Vec<Name> {
    let mut found = Vec::new();
    for &function in &call_graph(db, program).order {
        let is_stored = |name: &Name| {
            let escape = escape_of(db, program, vec![(function, Source::Named(name.clone()))]);
            escape.is_anywhere || escape.reaches_unknown_code
        };
        let escaping = mod_ref_set(db, function)
            .iter()
            .filter(|it| it.1 == ModRef::Escape);
        found.extend(
            escaping
                .map(|it| it.0.clone())
                .filter(|it| by_argument || is_stored(it)),
        );
    }
    found.extend(named_outside_functions(db, program).cloned());
    found
}

/// The writable globals that initializers, attributes and assembly name.
fn named_outside_functions(db: &dyn Db, program: Program) -> impl Iterator<Item = &Name> {
    program.units(db).iter().flat_map(move |&unit| {
        let names = outside_uses(db, unit).names.iter();
        names.filter_map(move |&it| file_scope(db, unit).writable_object(it))
    })
}

/// Whether a pointer of a function's may point to `errno`, or to a variable that a handler writes.
#[salsa::tracked]
pub(crate) fn has_volatile_aliases<'db>(
    db: &'db dyn Db,
    program: Program,
    function: Function<'db>,
) -> bool {
    volatile_aliases(db, program)
        .as_ref()
        .is_none_or(|holders| holders.contains(&function))
}

/// `None` means all functions.
#[salsa::tracked]
fn volatile_aliases<'db>(db: &'db dyn Db, program: Program) -> Option<FxHashSet<Function<'db>>> {
    let (graph, written) = (
        call_graph(db, program),
        &concurrency(db, program).written_by_handlers,
    );
    let errno = Name {
        text: "errno".into(),
        linkage: Linkage::External,
    };
    let mut starts = Vec::new();
    for &function in &graph.order {
        if *may_take_errno(db, function) {
            starts.extend([
                (function, Source::Errno),
                (function, Source::Named(errno.clone())),
            ]);
        }
        let sources = (!written.is_empty())
            .then(|| flows(db, function))
            .into_iter()
            .flat_map(|it| &it.all);
        let sources =
            sources.filter(|it| matches!(&it.0, Source::Named(name) if written.contains(name)));
        starts.extend(sources.map(|it| (function, it.0.clone())));
    }
    let is_in_initializer =
        !written.is_empty() && named_outside_functions(db, program).any(|it| written.contains(it));
    let escape = escape_of(db, program, starts);
    (!escape.is_anywhere && !is_in_initializer).then_some(escape.holders)
}

/// Some functions, and all that they may call by name or through a pointer.
fn transitive_callees<'db>(
    db: &'db dyn Db,
    program: Program,
    starts: Vec<Function<'db>>,
) -> FxHashSet<Function<'db>> {
    let (graph, mut called) = (call_graph(db, program), Arities::default());
    let found = graph.reached_from(starts);
    found
        .iter()
        .for_each(|&it| called |= flows(db, it).calls_through_pointers);
    let targets = graph
        .callbacks()
        .filter(|it| !called.is_empty() && !found.contains(it));
    let more: Vec<_> = targets.filter(|&it| arity(db, it).meets(called)).collect();
    if more.is_empty() {
        found
    } else {
        transitive_callees(db, program, found.into_iter().chain(more).collect())
    }
}

/// The functions that code without a body is given: by name, or where their address is stored and it is
/// given one with as many parameters from memory. So are those in a table that hardware is given.
fn escaping_callbacks<'db>(db: &'db dyn Db, program: Program) -> Vec<Function<'db>> {
    let (graph, from_memory) = (call_graph(db, program), OnceCell::new());
    let passed_from_memory = || {
        let mut all = Arities::default();
        for &function in &graph.order {
            for (callee, passed) in &flows(db, function).passes_functions {
                if callee
                    .as_ref()
                    .is_none_or(|it| is_unknown_code(db, program, function, it))
                {
                    all |= *passed;
                }
            }
        }
        all
    };
    let vectors = LazyCell::new(|| {
        let all = Vectors::of(db, program);
        (all.initial_entries(), all)
    });
    let escapes = |&function: &Function<'db>| {
        let source = Source::Named(name_of(db, function).clone());
        let takers = graph
            .callers_of(function)
            .iter()
            .map(|&it| (it, source.clone()));
        let escape = escape_of(db, program, takers.collect());
        let is_stored = escape.is_anywhere || graph.address_takers(function).is_none();
        let is_vector = || {
            vectors.0.contains(name_of(db, function))
                || escape.tables.iter().any(|it| vectors.1.has_table(it))
        };
        let may_be_passed =
            || arity(db, function).meets(*from_memory.get_or_init(passed_from_memory));
        escape.reaches_unknown_code || (is_stored && (is_vector() || may_be_passed()))
    };
    graph.callbacks().filter(escapes).collect()
}

#[salsa::tracked(returns(copy))]
fn arity<'db>(db: &'db dyn Db, function: Function<'db>) -> Arities {
    let is_open = |it: &[Token]| {
        it[0].text() == "..." || (it[0].is(sym::OPEN_PAREN) && it[1].is(sym::CLOSE_PAREN))
    };
    let takes_any = function.item(db).interface().windows(2).any(is_open);
    parameters(db, function)
        .filter(|_| !takes_any)
        .map_or(Arities::ANY, Arities::of)
}
