//! Reads the answers off the closed constraints: the targets of each call, and the members that each
//! write and each call may change.

use std::sync::Arc;

use ambit_ir::Member;
use fixedbitset::FixedBitSet;
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::allocators::Callee;
use crate::answers::{ModSet, Reach, Sites, Targets};
use crate::collect::Numbering;
use crate::constraints::{Bits, Call, Kind, LibraryCall, UNBOUNDED, Written, synchronizes};
use crate::objects::{Exposure, ObjectKind, Target};
use crate::solver::{Program, Solver};
use crate::subsets::Set;

/// Each costs the checks of its precondition at the call. With more, none is followed.
const MOST_TARGETS: usize = 24;
/// A pointer with more targets comes from a collapse, and is taken to reach any member.
const MOST_OBJECTS: usize = 1_000;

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
}

/// What is sure, and what is presumed.
type Both = [Changes; 2];

/// What a call does by itself, and the parts that it runs.
#[derive(Default)]
struct Called {
    own: Both,
    parts: Vec<usize>,
}

struct Reader<'a> {
    solver: &'a Solver<'a>,
    written: FxHashMap<(Set, u64, Kind), Both>,
    handed: FxHashMap<(Vec<(Set, bool)>, bool), (Changes, Vec<usize>)>,
    shared: FxHashMap<FixedBitSet, Arc<[Member]>>,
}

/// `None` where the program is too large or too tangled.
pub fn solve(program: &Program<'_>) -> Option<Solution> {
    let solver = Solver::run(program)?;
    let mut reader = Reader {
        solver: &solver,
        written: FxHashMap::default(),
        handed: FxHashMap::default(),
        shared: FxHashMap::default(),
    };
    let mut answers: Vec<Answers> = solver
        .exposures
        .iter()
        .map(|&it| Answers {
            has_unchecked_callers: it == Exposure::Lost,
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
        own.leaves.union_with(&more.leaves);
        own.is_all |= more.is_all;
        own.has_all_variables |= more.has_all_variables;
        own.may_free |= more.may_free;
    }
}

impl Changes {
    fn all() -> Changes {
        Changes {
            is_all: true,
            may_free: true,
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
            ModSet {
                members: (!it.is_all).then(|| {
                    Arc::clone(
                        self.shared
                            .entry(it.leaves.clone())
                            .or_insert_with_key(sorted),
                    )
                }),
                has_all_variables: it.has_all_variables || it.is_all,
                may_free: it.may_free,
            }
        });
        Reach { sure, presumed }
    }

    /// Some leaves, and all that may share memory with them.
    fn changes(&self, mut leaves: FixedBitSet) -> Changes {
        for leaf in leaves.clone().ones() {
            leaves.union_with(&self.solver.objects.layouts.aliases[leaf]);
        }
        Changes {
            leaves,
            ..Changes::default()
        }
    }

    fn write(&mut self, part: usize, written: &Written) -> Both {
        let layouts = &self.solver.objects.layouts;
        let changes = self.changes(match *written {
            Written::Member(member) => FixedBitSet::from_iter([layouts.number(member)]),
            Written::Record(ref record) => layouts.records[layouts.record_number(record)]
                .leaves
                .clone(),
            Written::Bits(bits) => return self.write_bits(part, bits),
        });
        [changes.clone(), changes]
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
        let is_collapsed = targets.count_ones(..) > MOST_OBJECTS;
        let (mut leaves, mut is_known) = (FixedBitSet::new(), !targets.is_clear() && !is_collapsed);
        for Target { object, is_moved } in targets.ones().map(Target::of).filter(|_| !is_collapsed)
        {
            let (data, bits) = (
                &objects.all[object],
                if is_moved { UNBOUNDED } else { count },
            );
            leaves.union_with(&objects.leaves(object, bits));
            if let Some(holder) = objects
                .overrun_record(object, count)
                .filter(|_| count != UNBOUNDED)
            {
                leaves.union_with(&objects.layouts.records[holder].leaves);
            }
            // What is exposed may come back under another name, and a member may be left for its neighbours.
            is_known &= data.is_read_only
                || match data.kind {
                    ObjectKind::Member(member) => objects
                        .layouts
                        .field(member)
                        .is_some_and(|it| bits <= it.bits),
                    _ => data.exposure == Exposure::Hidden,
                };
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
        let sure = Changes {
            is_all: !is_known,
            ..self.changes(leaves)
        };
        let presumed = if is_known {
            sure.clone()
        } else {
            Changes {
                is_all: is_collapsed,
                ..self.changes(alike)
            }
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
            changes.may_free = library.frees;
        }
        total[0].is_all |= library.uses_stream || others_write;
        total[0].may_free |= others_write;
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
        let arguments = (0..).zip(&call.arguments).filter_map(|(index, it)| {
            Some((
                objects.sets.representative(solver.sets[part][(*it)?]),
                call.read_only.unbounded_shr(index) & 1 == 0,
            ))
        });
        let key = (arguments.collect::<Vec<_>>(), call.callee.is_ok());
        if let Some(known) = self.handed.get(&key) {
            return known.clone();
        }
        let targets = |(set, is_written): (Set, bool)| {
            objects
                .sets
                .elements(set)
                .ones()
                .map(move |it| (Target::of(it).object, is_written))
        };
        let mut pending: Vec<(usize, bool)> = key.0.iter().copied().flat_map(targets).collect();
        pending.extend(
            solver
                .shared_globals
                .iter()
                .filter(|_| key.1)
                .map(|&it| (it, true)),
        );
        let (mut seen, mut followed, mut written, mut callbacks) = (
            FxHashSet::default(),
            FxHashSet::default(),
            FixedBitSet::new(),
            Vec::new(),
        );
        let mut may_free = false;
        while let Some((object, is_written)) = pending.pop().filter(|_| seen.len() <= MOST_OBJECTS)
        {
            if !seen.insert((object, is_written)) {
                continue;
            }
            let (data, leaves) = (&objects.all[object], objects.leaves(object, UNBOUNDED));
            if let ObjectKind::Function(_, body) = data.kind {
                callbacks.extend(body);
            } else if is_written && !data.is_read_only {
                written.union_with(&leaves);
                may_free = true;
            }
            let held = leaves
                .ones()
                .filter_map(|it| objects.held.get(&it).copied())
                .chain(data.contents);
            let new: Vec<Set> = held
                .filter(|&it| followed.insert(objects.sets.representative(it)))
                .collect();
            pending.extend(new.into_iter().flat_map(|it| targets((it, true))));
        }
        let changes = Changes {
            is_all: seen.len() > MOST_OBJECTS,
            has_all_variables: true,
            may_free,
            ..self.changes(written)
        };
        self.handed
            .entry(key)
            .or_insert((changes, callbacks))
            .clone()
    }
}
