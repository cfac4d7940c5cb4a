//! Finds the lists, vectors and tables of `void *` that hold one record here and another there.
//!
//! Their members get a slot in each object, and their small functions a copy for each call, as if they had
//! type schemes. Any choice is sound, so this only picks where the work may pay.

use ambit_ir::{Member, Record, Referent};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use crate::allocators::{Allocator, Callee};
use crate::constraints::{Call, Node, Yields};
use crate::objects::{Object, Objects, TANGLE, Target};
use crate::program::Program;
use crate::subsets::Set;

/// How many records may stand before the one with the `void *`, as a handle and a list do before a cell.
const MOST_LINKS: usize = 2;
/// A function with more nodes does more than to keep a container.
const MOST_NODES: usize = 60;

#[derive(Default)]
pub(crate) struct Containers {
    pub members: FxHashSet<Member>,
    /// The parts that are copied for each call.
    pub functions: FixedBitSet,
}

impl Containers {
    /// `objects` is the solution in which a member has one set for all objects.
    pub fn find(
        program: &Program<'_>,
        objects: &Objects,
        allocators: &[Allocator],
    ) -> Option<Containers> {
        let layouts = &objects.layouts;
        let nests = |a, b| layouts.holds(a, b) || layouts.holds(b, a);
        let is_mixed = |it: &Object| {
            let records = || it.views.iter().map(|it| it.0);
            records().any(|a| records().any(|b| !nests(a, b)))
        };
        let mut leaves = holders_of(objects, &is_mixed, |it| it == Referent::Void);
        for _ in 0..MOST_LINKS {
            let is_container = |it: &Object| {
                let mut records = it.views.iter().map(|it| &layouts.records[it.0]);
                records.any(|it| !it.leaves.is_disjoint(&leaves))
            };
            let links = holders_of(objects, &is_container, |it| {
                matches!(it, Referent::Record(_))
            });
            leaves.union_with(&links);
        }
        (!leaves.is_clear()).then(|| Containers {
            members: leaves.ones().map(|it| layouts.members[it].0).collect(),
            functions: functions(program, allocators, &|it| {
                let own = &layouts.records[layouts.record_number(it)];
                !own.leaves.is_disjoint(&leaves)
            }),
        })
    }
}

/// The leaves of some type that point to a wanted object, and those that point to an array of such
/// pointers. What has reached the tangle is past saving.
fn holders_of(
    objects: &Objects,
    is_wanted: &dyn Fn(&Object) -> bool,
    has_type: fn(Referent) -> bool,
) -> FixedBitSet {
    let targets = |set: Set| {
        let all = || {
            objects
                .sets
                .elements(set)
                .ones()
                .map(|it| Target::of(it).object)
        };
        let is_tangled = all().next() == Some(TANGLE);
        all()
            .take_while(move |_| !is_tangled)
            .map(|it| &objects.all[it])
    };
    let holds = |&(&leaf, &set): &(&usize, &Set)| match objects.layouts.referent(leaf) {
        Some(Referent::Other) => {
            let contents = targets(set).filter_map(|it| it.contents);
            let contents = FxHashSet::from_iter(contents.map(|it| objects.sets.representative(it)));
            contents.into_iter().flat_map(targets).any(is_wanted)
        }
        referent => referent.is_some_and(has_type) && targets(set).any(is_wanted),
    };
    objects.held.iter().filter(holds).map(|it| *it.0).collect()
}

/// The small functions that take or give a pointer and know no records but containers. Each uses one,
/// allocates, or calls another such function.
fn functions(
    program: &Program<'_>,
    allocators: &[Allocator],
    is_container: &dyn Fn(&Record) -> bool,
) -> FixedBitSet {
    let is_candidate = |&index: &usize| {
        let (part, nodes) = (
            &program.parts[index],
            &program.parts[index].constraints.nodes,
        );
        part.is_reliable
            && allocators[index] == Allocator::No
            && part.constraints.views.iter().all(|it| is_container(&it.1))
            && nodes.len() <= MOST_NODES
            && nodes
                .iter()
                .any(|it| matches!(it, Node::Parameter(_) | Node::Result))
    };
    let candidates = Vec::from_iter((0..program.parts.len()).filter(is_candidate));
    let mut found = FixedBitSet::with_capacity(program.parts.len());
    for _ in 0..=MOST_LINKS {
        for &index in &candidates {
            let own = program.parts[index].constraints;
            let passes_on = |call: &Call| match (program.callee(index, call), &call.library) {
                (Callee::Part(it), _) => found[it] || allocators[it] == Allocator::Wrapper,
                (Callee::Library, Some(it)) => it.yields == Yields::New,
                _ => false,
            };
            if !own.views.is_empty() || own.calls.iter().any(passes_on) {
                found.insert(index);
            }
        }
    }
    found
}
