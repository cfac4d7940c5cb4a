//! Runs the points-to analysis over the whole program. What one function needs of it is a small query, so
//! that an edit reruns only the functions whose answers it changes.

use std::sync::Arc;

use ambit_ir::{Linkage, Name, ObjectData};
use ambit_pointsto::{Constraints, Definition, Exposure, Numbering, Part, Sites, Solution};
use ambit_preprocess::{Symbol, sym};
use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::{initializer, is_closed, is_complete, name_of};
use super::facts::{is_as_lowered, is_understood};
use super::graph::call_graph;
use super::references::{mentions, named_in_assembly, outside_uses};
use super::resolution::callers;
use super::size::is_huge;
use super::stored;
use super::threads::others_write_memory;
use crate::config::Aliasing;
use crate::inputs::{Db, Program, Unit};
use crate::queries::{Function, catch_panic, file_scope, ir};

/// A function's part is its place in the call graph's list. `None` where nothing is known.
#[salsa::tracked]
pub(super) fn points_to<'db>(db: &'db dyn Db, program: Program) -> Option<Solution> {
    (!is_huge(db, program)).then_some(())?;
    let (graph, units) = (call_graph(db, program), program.units(db));
    let lost = lost_names(db, program);
    let is_lost = |name: &Name| {
        lost.contains(&Symbol::intern(
            name.text.rsplit('.').next().unwrap_or_default(),
        ))
    };
    let of_function = |&function: &Function<'db>| {
        let name = name_of(db, function);
        let is_linked = name.linkage != Linkage::External || !graph.is_ambiguous(function.name(db));
        let is_named =
            !graph.callers_of(function).is_empty() || graph.address_takers(function).is_none();
        let is_private = match name.linkage {
            Linkage::Internal(_) => is_complete(db, function.unit(db)),
            Linkage::External => {
                is_closed(db, program) && !program.entries(db).iter().any(|it| **it == *name.text)
            }
        };
        let is_taken = graph
            .address_takers(function)
            .is_none_or(|it| !it.is_empty());
        let exposure = match () {
            _ if is_taken && (is_lost(name) || !is_linked) => Exposure::Astray,
            _ if is_lost(name) => Exposure::Shared,
            _ if is_private
                && is_named
                && is_linked
                && (is_taken || callers(db, program, function).is_some()) =>
            {
                Exposure::Hidden
            }
            _ => Exposure::Shared,
        };
        Part {
            constraints: constraints(db, function),
            exposure,
            is_reliable: *is_as_lowered(db, function) && !graph.overridden.contains(&function),
        }
    };
    let of_unit = |&unit: &Unit| Part {
        constraints: &initializers(db, unit).0,
        exposure: Exposure::Hidden,
        is_reliable: true,
    };
    let homes: Vec<Unit> = graph
        .order
        .iter()
        .map(|it| it.unit(db))
        .chain(units.iter().copied())
        .collect();
    let definition =
        |part: usize, name: &Name| match graph.resolve(db, homes[part], Symbol::intern(&name.text))
        {
            Some(function) => function
                .and_then(|it| graph.position(it))
                .map_or(Definition::Several, Definition::Part),
            None => Definition::Missing,
        };
    let complete: FxHashMap<_, _> = units
        .iter()
        .map(|&it| (&**it.name(db), is_complete(db, it)))
        .collect();
    let exposure = |name: &Name| match &name.linkage {
        _ if is_lost(name) => Exposure::Astray,
        Linkage::Internal(path) if complete.get(&**path) == Some(&true) => Exposure::Hidden,
        Linkage::External if initializer(db, program, name).is_none() => Exposure::Lost,
        Linkage::External if is_closed(db, program) => Exposure::Hidden,
        _ => Exposure::Shared,
    };
    let whole = ambit_pointsto::Program {
        parts: graph
            .order
            .iter()
            .map(of_function)
            .chain(units.iter().map(of_unit))
            .collect(),
        definition: &definition,
        exposure: &exposure,
        has_entry: !program.entries(db).is_empty()
            || graph.order.iter().any(|it| it.name(db).as_str() == "main"),
        is_sealed: !program.entries(db).is_empty() && !graph.has_callbacks(),
        others_write_memory: others_write_memory(db, program) || graph.facilities.memory_streams,
        poll: &|| db.unwind_if_revision_cancelled(),
    };

    catch_panic(|| stored::solution(db, whole)).unwrap_or_else(|failure| {
        debug_assert!(false, "{failure}");
        None
    })
}

/// Whether anything is known of what its pointers point to.
pub fn follows_pointers(db: &dyn Db, program: Program) -> bool {
    points_to(db, program).is_some()
}

/// What a function's writes may change, and where its calls through pointers go.
#[salsa::tracked]
pub fn sites<'db>(db: &'db dyn Db, program: Program, function: Function<'db>) -> Arc<Sites> {
    let found = points_to(db, program)
        .as_ref()
        .zip(call_graph(db, program).position(function));
    let mut sites = found
        .map(|(it, part)| it.sites(part, &collected(db, function).1))
        .unwrap_or_default();
    if function.unit(db).settings(db).aliasing == Aliasing::Any {
        sites.reach.clear();
    }
    Arc::new(sites)
}

/// Reads a function's constraints, ahead of the one thread that will want them all.
pub(super) fn prepare_points_to<'db>(db: &'db dyn Db, function: Function<'db>) {
    constraints(db, function);
}

#[salsa::tracked(no_eq)]
fn collected<'db>(db: &'db dyn Db, function: Function<'db>) -> (Arc<Constraints>, Numbering) {
    let found = ir(db, function)
        .as_ref()
        .map(|it| ambit_pointsto::constraints_of(it, &ambit_analysis::library_call));
    let (constraints, numbering) = found.unwrap_or_default();
    (Arc::new(constraints), numbering)
}

#[salsa::tracked]
fn constraints<'db>(db: &'db dyn Db, function: Function<'db>) -> Arc<Constraints> {
    Arc::clone(&collected(db, function).0)
}

/// The names that code which is not followed may use.
pub(super) fn lost_names(db: &dyn Db, program: Program) -> FxHashSet<Symbol> {
    let mut lost = FxHashSet::default();
    for &function in &call_graph(db, program).order {
        lost.extend(named_in_assembly(db, function));
        if !*is_understood(db, function) {
            lost.extend(mentions(db, function).iter().map(|it| it.0));
        }
    }
    for &unit in program.units(db) {
        lost.extend(&outside_uses(db, unit).hidden);
        lost.extend(&initializers(db, unit).1);
    }
    lost.extend(
        call_graph(db, program)
            .overridden
            .iter()
            .map(|it| it.name(db)),
    );
    lost.extend(
        ambit_lower::ASSERT_HANDLERS
            .iter()
            .map(|it| Symbol::intern(it)),
    );
    lost
}

/// The constraints of a unit's initializers, and the names in them that those do not account for.
#[salsa::tracked]
fn initializers(db: &dyn Db, unit: Unit) -> (Constraints, Vec<Symbol>) {
    let (scope, mut objects, mut hidden) =
        (file_scope(db, unit), Vec::<ObjectData>::new(), Vec::new());
    for (position, item) in scope.items().iter().enumerate() {
        let Some(start) = item.interface().iter().position(|it| it.is(sym::ASSIGN)) else {
            continue;
        };
        let tokens = item.interface()[start..].windows(2);
        let names = tokens.filter(|it| {
            it[1].is_identifier() && !it[0].is(sym::DOT) && scope.is_global(it[1].symbol)
        });
        let names: Vec<Symbol> = names.map(|it| it[1].symbol).collect();
        if names.is_empty() {
            continue;
        }
        let own: Vec<&ObjectData> = scope.initialized_by(position).collect();
        // Where all of it is known, a name that gives no address stands in a `sizeof`.
        if own.is_empty()
            || scope.doubt(position).is_some()
            || own.iter().any(|it| Constraints::has_unknown_parts(it))
        {
            hidden.extend(names);
        }
        objects.extend(own.into_iter().cloned());
    }
    (Constraints::of_objects(objects.into_iter()), hidden)
}
