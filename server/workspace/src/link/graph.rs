//! Who may call whom.
//!
//! The call graph is read off tokens, so it needs no parsing and can only list too much. It has no
//! calls through pointers, but a function counts as calling those whose addresses it takes.

use ambit_ir::Linkage;
use ambit_preprocess::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};

use super::copies::{Expansion, included_twin};
use super::definitions::{
    SymbolKey, definitions, functions, is_exported, is_root, name_of, own_definition,
};
use super::facilities::Facilities;
use super::references::{mentions, named_in_assembly, outside_uses, registers_constructor};
use crate::inputs::{Db, Program, Unit};
use crate::queries::Function;

#[derive(Default, PartialEq, Eq, salsa::SalsaValue)]
pub(crate) struct CallGraph<'db> {
    /// Callees before their callers, but for recursion.
    pub order: Vec<Function<'db>>,
    /// The places in that list of the functions from which the others were found.
    pub(super) roots: Vec<usize>,
    pub(super) nodes: FxHashMap<Function<'db>, Node<'db>>,
    /// `None` where several files define the name.
    pub(super) externals: FxHashMap<SymbolKey, Option<Function<'db>>>,
    /// For each function of an included file that its unit does not use, the copy that is checked.
    pub representatives: FxHashMap<Function<'db>, Function<'db>>,
    pub has_constructors: bool,
    has_assembly: bool,
    /// The inline definitions in whose place a different external one may run.
    pub(super) overridden: FxHashSet<Function<'db>>,
    /// The place from which functions are checked only because a file of the project's defines them.
    pub(super) first_unused: usize,
    pub facilities: Facilities,
    pub interrupt_handlers: Vec<Function<'db>>,
}

#[derive(Default, PartialEq, Eq, salsa::SalsaValue)]
pub(super) struct Node<'db> {
    pub(super) position: usize,
    pub(super) callees: Vec<(SymbolKey, Option<Function<'db>>)>,
    pub(super) callers: Vec<Function<'db>>,
    pub(super) is_address_taken: bool,
    /// Whether something other than a function's C code names it, such as an initializer.
    is_named_outside: bool,
}

#[salsa::tracked]
pub(crate) fn call_graph<'db>(db: &'db dyn Db, program: Program) -> CallGraph<'db> {
    let mut graph = CallGraph::default();
    let mut roots: Vec<Function<'_>> = Vec::new();
    for &unit in program.units(db) {
        roots.extend(
            functions(db, unit)
                .iter()
                .filter(|function| is_root(db, **function)),
        );
    }
    // Under gcc's older rules an inline definition is an external one, so it serves where no other does.
    let names_of = |it: &Function<'db>| SymbolKey(it.name(db));
    let exported: FxHashSet<_> = roots
        .iter()
        .filter(|&&it| is_exported(db, it))
        .map(names_of)
        .collect();
    for &function in roots.iter().filter(|&it| {
        name_of(db, *it).linkage == Linkage::External
            && (is_exported(db, *it) || !exported.contains(&names_of(it)))
    }) {
        let twin = |other| included_twin(db, [other, function]);
        let entry = graph.externals.entry(SymbolKey(function.name(db)));
        entry
            .and_modify(|clash| *clash = clash.and_then(twin))
            .or_insert(Some(function));
    }
    for &unit in program.units(db) {
        let outside = outside_uses(db, unit);
        graph.has_constructors |= outside.has_constructors;
        graph.has_assembly |= outside.has_assembly;
        outside
            .names
            .iter()
            .for_each(|&name| graph.facilities.note(db, name, None));
        let resolve = |names: &[Symbol]| -> Vec<_> {
            names
                .iter()
                .filter_map(|&name| graph.resolve(db, unit, name)?)
                .collect()
        };
        let (named, handlers) = (resolve(&outside.names), resolve(&outside.handlers));
        for function in named {
            let node = graph.nodes.entry(function).or_default();
            (node.is_address_taken, node.is_named_outside) = (true, true);
            roots.push(function);
        }
        graph.interrupt_handlers.extend(handlers);
    }
    let mut visited = FxHashSet::default();
    for root in roots {
        graph.visit(db, root, &mut visited);
    }
    graph.first_unused = graph.order.len();
    graph.find_overridden(db);
    // Many units include the same functions and use few. Of the others, one copy is enough.
    let expansion = |&it: &Function<'db>| Some((Expansion::of(db, it)?, it));
    let mut checked: FxHashMap<_, _> = graph.order.iter().rev().filter_map(expansion).collect();
    let all = program
        .units(db)
        .iter()
        .flat_map(|&unit| functions(db, unit));
    for (expansion, function) in all.filter_map(expansion) {
        match *checked.entry(expansion).or_insert(function) {
            same if same == function => graph.visit(db, function, &mut visited),
            other => _ = graph.representatives.insert(function, other),
        }
    }
    graph
        .representatives
        .retain(|function, _| !visited.contains(function));
    graph
}

impl<'db> CallGraph<'db> {
    /// Whether a function without a body may lead back into the program.
    pub fn has_callbacks(&self) -> bool {
        self.has_assembly || self.nodes.values().any(|node| node.is_address_taken)
    }

    /// Its place in the list.
    pub fn position(&self, function: Function<'db>) -> Option<usize> {
        Some(self.nodes.get(&function)?.position)
    }

    /// The part of the list that one unit defines.
    pub fn order_in(&self, db: &'db dyn Db, unit: Unit) -> Vec<Function<'db>> {
        let mut own = Vec::from_iter(
            functions(db, unit)
                .iter()
                .filter_map(|&it| self.position(it)),
        );
        own.sort_unstable();
        own.into_iter().map(|it| self.order[it]).collect()
    }

    pub fn callees_of(&self, function: Function<'db>) -> impl Iterator<Item = Function<'db>> {
        self.nodes[&function].callees.iter().filter_map(|it| it.1)
    }

    /// The functions whose address the program takes.
    pub fn callbacks(&self) -> impl Iterator<Item = Function<'db>> {
        self.order
            .iter()
            .copied()
            .filter(|it| self.nodes[it].is_address_taken)
    }

    /// Some functions, and all that they call by name.
    pub fn reached_from(&self, mut pending: Vec<Function<'db>>) -> FxHashSet<Function<'db>> {
        let mut found = FxHashSet::default();
        while let Some(function) = pending.pop() {
            if found.insert(function) {
                pending.extend(self.callees_of(function));
            }
        }
        found
    }

    /// The functions that name one whose address is taken, or `None` where something else does too.
    pub fn address_takers(&self, function: Function<'db>) -> Option<&[Function<'db>]> {
        let node = self.nodes.get(&function).filter(|it| it.is_address_taken);
        node.map_or(Some(&[]), |it| {
            (!it.is_named_outside).then_some(&it.callers)
        })
    }

    pub fn callers_of(&self, function: Function<'db>) -> &[Function<'db>] {
        self.nodes.get(&function).map_or(&[], |it| &it.callers)
    }

    /// Whether several files define a name, so that calls from the others go to none of them.
    pub fn is_ambiguous(&self, name: Symbol) -> bool {
        self.externals.get(&SymbolKey(name)) == Some(&None)
    }

    /// The compiler chooses between an inline definition and the external one (C23 6.7.5).
    fn find_overridden(&mut self, db: &'db dyn Db) {
        let body = |it: Function<'db>| {
            let item = it.item(db);
            item.tokens[item.interface().len()..]
                .iter()
                .map(|it| it.symbol)
        };
        for &inline in self.order.iter().filter(|&&it| !is_exported(db, it)) {
            if let Some(&Some(external)) = self.externals.get(&SymbolKey(inline.name(db)))
                && name_of(db, inline).linkage == Linkage::External
                && !body(inline).eq(body(external))
            {
                self.overridden.insert(inline);
                let node = self.nodes.entry(external).or_default();
                (node.is_address_taken, node.is_named_outside) = (true, true);
            }
        }
    }

    /// `Some(None)` where the program has several definitions and the unit none.
    pub(super) fn resolve(
        &self,
        db: &'db dyn Db,
        unit: Unit,
        name: Symbol,
    ) -> Option<Option<Function<'db>>> {
        let own = own_definition(db, unit, name);
        let is_elsewhere = !definitions(db, unit).contains_key(&SymbolKey(name));
        own.map(Some).or_else(|| {
            self.externals
                .get(&SymbolKey(name))
                .copied()
                .filter(|_| is_elsewhere)
        })
    }

    fn visit(
        &mut self,
        db: &'db dyn Db,
        root: Function<'db>,
        visited: &mut FxHashSet<Function<'db>>,
    ) {
        let mut path: Vec<(Function<'db>, usize)> = visited
            .insert(root)
            .then_some((root, 0))
            .into_iter()
            .collect();
        while let Some((function, next)) = path.pop() {
            let Some(&(name, is_more_than_called)) = mentions(db, function).get(next) else {
                self.nodes.entry(function).or_default().position = self.order.len();
                self.roots
                    .extend(path.is_empty().then_some(self.order.len()));
                self.order.push(function);
                self.has_constructors |= *registers_constructor(db, function);
                continue;
            };
            path.push((function, next + 1));
            self.facilities.note(db, name, Some(function));
            let Some(callee) = self.resolve(db, function.unit(db), name) else {
                continue;
            };
            self.nodes
                .entry(function)
                .or_default()
                .callees
                .push((SymbolKey(name), callee));
            if let Some(callee) = callee {
                let node = self.nodes.entry(callee).or_default();
                node.callers.push(function);
                let is_hidden_call = ambit_lower::ASSERT_HANDLERS.contains(&name.as_str())
                    || (is_more_than_called && named_in_assembly(db, function).contains(&name));
                node.is_address_taken |= is_more_than_called || is_hidden_call;
                node.is_named_outside |= is_hidden_call;
                path.extend(visited.insert(callee).then_some((callee, 0)));
            }
        }
    }
}
