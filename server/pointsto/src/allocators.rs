//! Finds the program's own allocators. Each call of one gives an object of its own, as if its result had
//! a type scheme, or one `xmalloc` would make all records of the heap one.

use rustc_hash::FxHashSet;

use crate::constraints::{Call, Constraints, Local, Node, Yields};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Allocator {
    No,
    /// It may also serve memory that it keeps, so its result is treated as coming from out of sight.
    Pooling,
    /// It returns only what the library allocates and its own arguments, and keeps none of it.
    Wrapper,
}

/// Who a call runs.
pub(crate) enum Callee {
    Part(usize),
    Library,
    Unknown,
}

/// For each part. `callee` is given a part, and one of its calls.
pub(crate) fn find(
    parts: &[&Constraints],
    callee: &dyn Fn(usize, &Call) -> Callee,
) -> Vec<Allocator> {
    let candidates = parts
        .iter()
        .enumerate()
        .filter(|it| it.1.has_untyped_result);
    let candidates: Vec<_> = candidates.map(|(index, it)| (index, sources(it))).collect();
    let (mut found, mut has_changed) = (vec![Allocator::No; parts.len()], true);
    while std::mem::take(&mut has_changed) {
        for (index, sources) in &candidates {
            let of_call = |call: &Call| match (callee(*index, call), &call.library) {
                (Callee::Part(part), _) => found[part],
                (Callee::Library, Some(it))
                    if matches!(it.yields, Yields::New | Yields::Resized(_)) =>
                {
                    Allocator::Wrapper
                }
                (Callee::Library, _) => Allocator::No,
                (Callee::Unknown, _) => Allocator::Pooling,
            };
            let own = parts[*index];
            let calls = || {
                own.calls
                    .iter()
                    .filter(|it| it.result.is_some_and(|it| sources.contains(&it)))
            };
            let is_harmless = |call: &Call| {
                matches!(callee(*index, call), Callee::Library)
                    && call
                        .library
                        .as_ref()
                        .is_some_and(|it| it.keeps.is_empty() && it.copies.is_none())
            };
            let kind = if !calls().any(|it| it.has_size && of_call(it) != Allocator::No) {
                Allocator::No
            } else if calls().all(|it| of_call(it) == Allocator::Wrapper)
                && keeps_nothing(own, sources, &is_harmless)
            {
                Allocator::Wrapper
            } else {
                Allocator::Pooling
            };
            if kind > found[*index] {
                (found[*index], has_changed) = (kind, true);
            }
        }
    }
    found
}

/// The nodes that flow into the result.
fn sources(function: &Constraints) -> FxHashSet<Local> {
    let mut pending = Vec::from_iter(function.nodes.iter().position(|it| *it == Node::Result));
    let mut found = FxHashSet::default();
    while let Some(node) = pending.pop() {
        match function.nodes[node] {
            _ if !found.insert(node) => {}
            Node::Moved(from) => pending.push(from),
            Node::Merge | Node::Result => pending.extend(
                function
                    .flows
                    .iter()
                    .filter(|it| it.1 == node)
                    .map(|it| it.0),
            ),
            _ => {}
        }
    }
    found
}

/// Whether nothing is done with the result's sources but to return them.
fn keeps_nothing(
    function: &Constraints,
    sources: &FxHashSet<Local>,
    is_harmless: &dyn Fn(&Call) -> bool,
) -> bool {
    let is_new =
        |it: &Local| sources.contains(it) && !matches!(function.nodes[*it], Node::Parameter(_));
    let passes_new = |call: &&Call| call.arguments.iter().flatten().any(is_new);
    sources.iter().all(|&it| {
        matches!(
            function.nodes[it],
            Node::Result | Node::Merge | Node::Returned | Node::Parameter(_)
        )
    }) && !function
        .nodes
        .iter()
        .any(|it| matches!(it, Node::Moved(from) | Node::Loaded(from) if is_new(from)))
        && function
            .flows
            .iter()
            .all(|it| !is_new(&it.0) || sources.contains(&it.1))
        && !function
            .stores
            .iter()
            .any(|it| is_new(&it.0) || is_new(&it.1))
        && function
            .calls
            .iter()
            .filter(|it| it.result.as_ref().is_some_and(is_new))
            .flat_map(|it| it.arguments.iter().flatten())
            .all(|&it| matches!(function.nodes[it], Node::Parameter(_)))
        && !function.views.iter().any(|it| is_new(&it.0))
        && function.calls.iter().filter(passes_new).all(is_harmless)
}

/// The parameters whose memory a wrapper may return, as `realloc` does.
pub(crate) fn passed_on(function: &Constraints) -> Vec<u32> {
    let mut nodes = sources(function);
    let calls = function
        .calls
        .iter()
        .filter(|it| it.result.is_some_and(|it| nodes.contains(&it)));
    let arguments: Vec<Local> = calls
        .flat_map(|it| it.arguments.iter().flatten().copied())
        .collect();

    nodes.extend(arguments);
    let parameters = function
        .nodes
        .iter()
        .enumerate()
        .filter_map(|(node, it)| match *it {
            Node::Parameter(index) if nodes.contains(&node) => Some(index),
            _ => None,
        });
    parameters.collect()
}
