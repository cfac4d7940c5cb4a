//! Reads the answers off the closed constraints: the targets of each call, and the members that each
//! write and each call may change.

use std::sync::Arc;

use ambit_ir::Member;
use fixedbitset::FixedBitSet;
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocators::Callee;
use crate::answers::{Freed, ModSet, Reach, Sites, Targets};
use crate::collect::Numbering;
use crate::constraints::{Bits, Call, Kind, LibraryCall, UNBOUNDED, Written, synchronizes};
use crate::layouts::Layouts;
use crate::objects::{Exposure, ObjectKind, Target};
use crate::solver::{Program, Solver};
use crate::subsets::Set;

/// Each costs the checks of its precondition at the call. With more, none is followed.
const MOST_TARGETS: usize = 24;
/// Unknown code that can get to more objects is presumed to change any member.
const MOST_OBJECTS: usize = 1_000;
/// A member with more aliases, and an object that is seen as more records, come from a collapse: an
/// interpreter's values, or a pool. What such a class may do is no guide to what its program does.
const MOST_ALIASES: usize = 16;
const MOST_VIEWS: usize = 4;

/// The answers for each part.
#[derive(Default, PartialEq, Eq)]
pub struct Solution(Vec<Answers>);

#[derive(Default, PartialEq, Eq)]
struct Answers {
    writes: Vec<Reach>,
    calls: Vec<(Reach, Option<Targets>)>,
    /// The parts among the targets.
    callees: Vec<usize>,
    has_unchecked_callers: bool,
}

/// A mod set while it is being put together.
#[derive(Clone, Default)]
struct Changes {
    leaves: FixedBitSet,
    is_all: bool,
    has_all_variables: bool,
    may_free: bool,
    freed: FixedBitSet,
    dangling: FixedBitSet,
    may_free_all: bool,
}

/// What is sure, and what is presumed.
type Both = [Changes; 2];

/// What a call does by itself, and the parts that it runs.
#[derive(Default)]
struct Called {
    own: Both,
    parts: Vec<usize>,
}

/// What unknown code may do with a pointer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Handing {
    is_written: bool,
    /// Whether it neither follows nor changes the pointers behind it.
    is_opaque: bool,
}

/// The arguments of a call, and whether the globals count too.
type Handed = (Vec<(Set, Handing)>, bool);

const FREELY: Handing = Handing {
    is_written: true,
    is_opaque: false,
};

struct Reader<'a> {
    solver: &'a Solver<'a>,
    presumed_aliases: Vec<FixedBitSet>,
    /// For each leaf its class, and for each class its leaves.
    classes: Vec<usize>,
    by_class: Vec<FixedBitSet>,
    astray: FixedBitSet,
    written: FxHashMap<(Set, u64, Kind), Both>,
    handed: FxHashMap<Handed, (Changes, Vec<usize>)>,
    shared: FxHashMap<FixedBitSet, Arc<[Member]>>,
}

/// `None` where the program is too large or too tangled.
pub fn solve(program: &Program<'_>) -> Option<Solution> {
    let solver = Solver::run(program)?;
    let classes = solver.objects.layouts.classes();
    let mut by_class = vec![FixedBitSet::new(); classes.len()];
    classes
        .iter()
        .enumerate()
        .for_each(|(leaf, &it)| by_class[it].grow_and_insert(leaf));
    let mut astray = FixedBitSet::new();
    solver
        .astray
        .ones()
        .map(|it| classes[it])
        .collect::<FixedBitSet>()
        .ones()
        .for_each(|it| astray.union_with(&by_class[it]));
    let mut reader = Reader {
        solver: &solver,
        classes,
        by_class,
        astray,
        presumed_aliases: presumed_aliases(&solver.objects.layouts),
        written: FxHashMap::default(),
        handed: FxHashMap::default(),
        shared: FxHashMap::default(),
    };
    let mut answers: Vec<Answers> = solver
        .exposures
        .iter()
        .map(|&it| Answers {
            has_unchecked_callers: it >= Exposure::Lost,
            ..Answers::default()
        })
        .collect();
    let (mut totals, mut calls) = (Vec::new(), Vec::new());
    for (index, part) in program.parts.iter().enumerate() {
        (program.poll)();
        let mut total = Both::default();
        if part.constraints.does_anything || !part.is_reliable {
            total = [Changes::all(), Changes::all()];
        }
        // A read of a flag may be how it learns that a handler has written.
        total[0].is_all |= program.others_write_memory;
        for write in &part.constraints.writes {
            let changes = reader.write(index, &write.what);
            answers[index].writes.push(reader.reach(&changes));
            if !write.is_local {
                add(&mut total, &changes);
            }
        }
        let own: Vec<Called> = part
            .constraints
            .calls
            .iter()
            .map(|it| reader.call(index, it))
            .collect();
        own.iter().for_each(|it| add(&mut total, &it.own));
        totals.push(total);
        calls.push(own);
    }

    add_callees(&mut totals, &calls);
    for (index, own) in calls.into_iter().enumerate() {
        (program.poll)();
        for (Called { mut own, parts }, call) in
            own.into_iter().zip(&program.parts[index].constraints.calls)
        {
            parts.iter().for_each(|&it| add(&mut own, &totals[it]));
            let (mut targets, parts) = reader.targets(index, call).unzip();
            let parts = parts.unwrap_or_default();
            if parts.len() > MOST_TARGETS {
                targets = None;
                parts
                    .iter()
                    .for_each(|&it| answers[it].has_unchecked_callers = true);
            } else {
                answers[index].callees.extend(parts);
            }
            answers[index].calls.push((reader.reach(&own), targets));
        }
    }

    Some(Solution(answers))
}

impl Solution {
    pub fn sites(&self, part: usize, numbering: &Numbering) -> Sites {
        let Answers { writes, calls, .. } = &self.0[part];
        let of_writes = numbering
            .writes
            .iter()
            .map(|it| (it.0, writes[it.1].clone()));
        let of_calls = numbering
            .calls
            .iter()
            .map(|it| (it.0, calls[it.1].0.clone()));
        Sites {
            reach: of_writes
                .chain(of_calls)
                .filter(|it| it.1 != Reach::ALL)
                .collect(),
            targets: numbering
                .calls
                .iter()
                .filter_map(|it| Some((it.0, calls[it.1].1.clone()?)))
                .collect(),
        }
    }

    /// The parts that are among the targets of a part's calls through pointers.
    pub fn callees(&self, part: usize) -> &[usize] {
        &self.0[part].callees
    }

    /// Whether a pointer to it may be called where it is not among the targets.
    pub fn has_unchecked_callers(&self, part: usize) -> bool {
        self.0[part].has_unchecked_callers
    }
}

/// Of a leaf that has collapsed only the namesakes count, as in a header that records share, and the
/// other members of its union.
fn presumed_aliases(layouts: &Layouts) -> Vec<FixedBitSet> {
    let places: Vec<_> = (0..layouts.members.len())
        .map(|it| layouts.field(it).map(|it| (it.bit_offset, it.name)))
        .collect();
    let of_leaf = |(leaf, aliases): (usize, &FixedBitSet)| {
        let is_collapsed = aliases.count_ones(..) > MOST_ALIASES;
        aliases
            .ones()
            .filter(|&it| !is_collapsed || places[it] == places[leaf] || layouts.are_arms(it, leaf))
            .collect()
    };
    layouts.aliases.iter().enumerate().map(of_leaf).collect()
}

/// Gives each function the changes of all that it may call, one component of the call graph at a time.
fn add_callees(totals: &mut [Both], calls: &[Vec<Called>]) {
    let mut graph = DiGraph::<(), ()>::new();
    calls.iter().for_each(|_| _ = graph.add_node(()));
    for (caller, own) in calls.iter().enumerate() {
        for callee in own
            .iter()
            .flat_map(|it| &it.parts)
            .collect::<FxHashSet<_>>()
        {
            graph.add_edge(NodeIndex::new(caller), NodeIndex::new(*callee), ());
        }
    }
    for component in tarjan_scc(&graph) {
        let mut total = Both::default();
        for node in component
            .iter()
            .flat_map(|&it| graph.neighbors(it).chain([it]))
        {
            add(&mut total, &totals[node.index()]);
        }
        component
            .iter()
            .for_each(|it| totals[it.index()] = total.clone());
    }
}

fn add(total: &mut Both, more: &Both) {
    for (own, more) in total.iter_mut().zip(more) {
        own.is_all |= more.is_all;
        if own.is_all {
            own.leaves = FixedBitSet::new()
        } else {
            own.leaves.union_with(&more.leaves)
        }
        own.has_all_variables |= more.has_all_variables;
        own.may_free |= more.may_free;
        own.may_free_all |= more.may_free_all;
        own.freed.union_with(&more.freed);
        own.dangling.union_with(&more.dangling);
    }
}

impl Changes {
    fn all() -> Changes {
        Changes {
            is_all: true,
            may_free: true,
            may_free_all: true,
            ..Changes::default()
        }
    }
}

impl Reader<'_> {
    fn reach(&mut self, both: &Both) -> Reach {
        let members = &self.solver.objects.layouts.members;
        let [sure, presumed] = both.each_ref().map(|it| {
            let sorted = |leaves: &FixedBitSet| {
                let mut all: Vec<Member> = leaves.ones().map(|it| members[it].0).collect();
                all.sort_unstable();
                all.into()
            };
            let mut share = |leaves: &FixedBitSet| {
                Arc::clone(self.shared.entry(leaves.clone()).or_insert_with_key(sorted))
            };
            ModSet {
                members: (!it.is_all).then(|| share(&it.leaves)),
                freed: (!it.may_free_all).then(|| Freed {
                    members: share(&it.freed),
                    holders: share(&it.dangling),
                }),
                has_all_variables: it.has_all_variables || it.is_all,
                may_free: it.may_free,
            }
        });
        Reach { sure, presumed }
    }

    /// Some leaves, and all that may share memory with them.
    fn changes(&self, mut leaves: FixedBitSet) -> Changes {
        let (layouts, mut touched) = (&self.solver.objects.layouts, FixedBitSet::new());
        let only = leaves.minimum().filter(|&it| Some(it) == leaves.maximum());
        touched.extend(leaves.ones().map(|it| self.classes[it]));
        touched
            .ones()
            .for_each(|it| leaves.union_with(&self.by_class[it]));
        if !leaves.is_disjoint(&self.astray) {
            // What comes back as the record that it was has its members where they were.
            let own = only.and_then(|it| layouts.members[it].1);
            leaves.extend(
                self.astray
                    .ones()
                    .filter(|&it| own.is_none() || layouts.members[it].1 != own),
            );
        }
        Changes {
            leaves,
            ..Changes::default()
        }
    }

    fn presumed_changes(&self, mut leaves: FixedBitSet) -> Changes {
        for leaf in leaves.clone().ones() {
            leaves.union_with(&self.presumed_aliases[leaf]);
        }
        Changes {
            leaves,
            ..Changes::default()
        }
    }

    /// The leaves that may point into any of some targets.
    fn holders(&self, targets: &FixedBitSet, leaves: &FixedBitSet) -> FixedBitSet {
        let objects = &self.solver.objects;
        let around = objects.around(targets, leaves);
        objects
            .held
            .iter()
            .filter(|it| !objects.sets.elements(*it.1).is_disjoint(&around))
            .map(|it| *it.0)
            .collect()
    }

    fn write(&mut self, part: usize, written: &Written) -> Both {
        let layouts = &self.solver.objects.layouts;
        let leaves = match *written {
            Written::Member(member) => FixedBitSet::from_iter([layouts.number(member)]),
            Written::Record(ref record) => layouts.records[layouts.record_number(record)]
                .leaves
                .clone(),
            Written::Bits(bits) => return self.write_bits(part, bits),
        };
        [self.changes(leaves.clone()), self.presumed_changes(leaves)]
    }

    fn write_bits(
        &mut self,
        part: usize,
        Bits {
            address,
            count,
            kind,
        }: Bits,
    ) -> Both {
        let objects = &self.solver.objects;
        let key = (
            objects.sets.representative(self.solver.sets[part][address]),
            count,
            kind,
        );
        if let Some(known) = self.written.get(&key) {
            return known.clone();
        }
        let targets = objects.sets.elements(key.0);
        let all = || {
            targets
                .ones()
                .map(Target::of)
                .map(|it| (it.object, if it.is_moved { UNBOUNDED } else { count }))
        };
        // What is exposed may come back under another name, and a member may be left for its neighbours.
        let is_followed = |(object, bits): (usize, u64)| {
            objects.all[object].is_read_only
                || match objects.all[object].kind {
                    ObjectKind::Member(member) => objects
                        .layouts
                        .field(member)
                        .is_some_and(|it| bits <= it.bits),
                    ObjectKind::Variable(_) => true,
                    _ => objects.all[object].exposure == Exposure::Hidden,
                }
        };
        let is_known = !targets.is_clear() && all().all(is_followed);
        let mut leaves = FixedBitSet::new();
        for (object, bits) in all() {
            if !is_known && objects.all[object].views.len() > MOST_VIEWS {
                leaves.union_with(&objects.leaves_of_size(object, bits));
                continue;
            }
            leaves.union_with(&objects.leaves(object, bits));
            if let Some(holder) = objects
                .overrun_record(object, count)
                .filter(|_| count != UNBOUNDED)
            {
                leaves.union_with(&objects.layouts.records[holder].leaves);
            }
        }
        let mut alike = leaves.clone();
        match kind {
            Kind::Number => alike.difference_with(&objects.layouts.pointers),
            Kind::Pointer => leaves.ones().for_each(|it| {
                alike.set(
                    it,
                    objects.layouts.field(it).is_none() || objects.layouts.pointers.contains(it),
                )
            }),
            Kind::Bytes | Kind::Filler => {}
        }
        let (sure, presumed) = match is_known {
            true => (self.changes(leaves.clone()), self.presumed_changes(leaves)),
            false => (
                Changes {
                    is_all: true,
                    ..Changes::default()
                },
                self.presumed_changes(alike),
            ),
        };
        self.written.entry(key).or_insert([sure, presumed]).clone()
    }

    fn call(&mut self, part: usize, call: &Call) -> Called {
        let (targets, parts) = match (self.solver.program.callee(part, call), &call.library) {
            (Callee::Part(callee), _) => {
                return Called {
                    parts: vec![callee],
                    ..Called::default()
                };
            }
            (Callee::Library, Some(library)) => return self.library(part, call, library),
            _ if self.solver.program.is_idle(part, call) => return Called::default(),
            _ => self.targets(part, call).unzip(),
        };
        let mut called = Called {
            parts: parts.unwrap_or_default(),
            ..Called::default()
        };
        if targets.is_none_or(|it| it.is_open || it.functions.len() > called.parts.len()) {
            let (presumed, callbacks) = self.handed(part, call);
            called.own = [Changes::all(), presumed];
            called.parts.extend(callbacks);
        }
        called
    }

    fn library(&mut self, part: usize, call: &Call, library: &LibraryCall) -> Called {
        let mut total = Both::default();
        for &(index, bytes) in &library.writes {
            if let Some(&Some(address)) = call.arguments.get(index) {
                let count = bytes.map_or(UNBOUNDED, |it| it.saturating_mul(8));
                add(
                    &mut total,
                    &self.write_bits(
                        part,
                        Bits {
                            address,
                            count,
                            kind: Kind::Bytes,
                        },
                    ),
                );
            }
        }
        let others_write = self.solver.program.others_write_memory;
        for changes in &mut total {
            changes.is_all |= others_write && library.waits;
        }
        if let Some(index) = library.frees {
            let freed = match call.arguments.get(index) {
                Some(&Some(address)) => self.write_bits(
                    part,
                    Bits {
                        address,
                        count: UNBOUNDED,
                        kind: Kind::Bytes,
                    },
                ),
                _ => [Changes::all(), Changes::all()],
            };
            let address = call.arguments.get(index).copied().flatten();
            let targets = address.map(|it| {
                self.solver
                    .objects
                    .sets
                    .elements(self.solver.sets[part][it])
            });
            let dangling = |freed: &Changes| {
                targets
                    .filter(|_| !freed.is_all)
                    .map(|it| self.holders(it, &freed.leaves))
                    .unwrap_or_default()
            };
            add(
                &mut total,
                &freed.map(|it| Changes {
                    may_free: true,
                    may_free_all: it.is_all,
                    dangling: dangling(&it),
                    freed: it.leaves,
                    ..Changes::default()
                }),
            );
        }
        total[0].is_all |= library.uses_stream;
        if others_write {
            total[0] = Changes::all();
        }
        let mut parts = Vec::new();
        if library.does_anything {
            let presumed;
            (presumed, parts) = self.handed(part, call);
            add(&mut total, &[Changes::all(), presumed]);
        }
        Called { own: total, parts }
    }

    /// Those of a call through a pointer, and the parts among them.
    fn targets(&self, part: usize, call: &Call) -> Option<(Targets, Vec<usize>)> {
        let (objects, pointer) = (&self.solver.objects, *call.callee.as_ref().err()?);
        let (mut found, mut is_open) = (Vec::new(), false);
        for target in objects
            .sets
            .elements(self.solver.sets[part][pointer])
            .ones()
            .map(Target::of)
        {
            match &objects.all[target.object].kind {
                ObjectKind::Function(_, Some(callee))
                    if !self.solver.program.suits(*callee, call) => {}
                ObjectKind::Function(name, body) => found.push((name, *body)),
                _ => is_open = true,
            }
        }
        found.sort_unstable();
        found.dedup();
        let targets = Targets {
            functions: found.iter().map(|it| it.0.clone()).collect(),
            is_open: is_open || found.is_empty(),
        };
        Some((targets, found.iter().filter_map(|it| it.1).collect()))
    }

    /// What unknown code can get to from a call's arguments, and the functions among that. One that has a
    /// name is another file's, and may also start from the globals.
    fn handed(&mut self, part: usize, call: &Call) -> (Changes, Vec<usize>) {
        if call.callee.as_ref().is_ok_and(|it| synchronizes(&it.text)) {
            return (Changes::all(), Vec::new());
        }
        let (solver, objects) = (self.solver, &self.solver.objects);
        // Of a buffer or a `void *`, a hook or the library knows no layout. Another file may.
        let is_hook = call.callee.is_err() || call.library.is_some();
        let arguments = (0..).zip(&call.arguments).filter_map(|(index, it)| {
            let has = |mask: u32| mask.unbounded_shr(index) & 1 == 1;
            Some((
                objects.sets.representative(solver.sets[part][(*it)?]),
                Handing {
                    is_written: !has(call.read_only),
                    is_opaque: is_hook && has(call.untyped),
                },
            ))
        });
        let key = (arguments.collect::<Vec<_>>(), !is_hook);
        if let Some(known) = self.handed.get(&key) {
            return known.clone();
        }
        let targets = |(set, how): (Set, Handing)| {
            objects
                .sets
                .elements(set)
                .ones()
                .map(move |it| (Target::of(it).object, how))
        };
        let mut pending: Vec<(usize, Handing)> = key.0.iter().copied().flat_map(targets).collect();
        pending.extend(
            solver
                .shared_globals
                .iter()
                .filter(|_| key.1)
                .map(|&it| (it, FREELY)),
        );
        let (mut seen, mut followed, mut written, mut callbacks) = (
            FxHashSet::default(),
            FxHashSet::default(),
            FixedBitSet::new(),
            Vec::new(),
        );
        let mut handed = FixedBitSet::new();
        let (mut reached, mut may_free, mut steps) = (FixedBitSet::new(), false, 0);
        while let Some((object, how)) = pending.pop().filter(|_| steps <= MOST_OBJECTS) {
            if !seen.insert((object, how)) {
                continue;
            }
            let (data, mut leaves) = (&objects.all[object], objects.leaves(object, UNBOUNDED));
            if how.is_opaque {
                leaves.difference_with(&objects.layouts.pointers);
            } else {
                steps += 1;
            }
            if let ObjectKind::Function(_, body) = data.kind {
                callbacks.extend(body);
            } else if how.is_written && !data.is_read_only {
                written.union_with(&leaves);
                handed.grow_and_insert(
                    Target {
                        object,
                        is_moved: false,
                    }
                    .element(),
                );
                may_free = true;
            }
            let held = leaves
                .ones()
                .filter_map(|it| objects.held.get(&it).copied())
                .chain(data.contents.filter(|_| !how.is_opaque));
            for set in held.filter(|&it| followed.insert(objects.sets.representative(it))) {
                let new = objects.sets.elements(set).difference(&reached);
                pending.extend(new.map(|it| (Target::of(it).object, FREELY)));
                reached.union_with(objects.sets.elements(set));
            }
        }
        callbacks.retain(|_| steps <= MOST_OBJECTS);
        let is_all = steps > MOST_OBJECTS;
        let changes = Changes {
            is_all,
            has_all_variables: true,
            may_free,
            may_free_all: is_all,
            freed: written.clone(),
            dangling: self.holders(&handed, &written),
            ..self.presumed_changes(written)
        };
        self.handed
            .entry(key)
            .or_insert((changes, callbacks))
            .clone()
    }
}
