//! Reads the answers off the closed constraints: the targets of each call, and the members that each
//! write and each call may change.

mod calls;
mod writes;

use serde::{Deserialize, Serialize};
use std::sync::Arc;

use ambit_ir::Member;
use fixedbitset::FixedBitSet;
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

use self::calls::Handed;
use self::writes::presumed_aliases;
use crate::answers::{Freed, ModSet, Reach, Sites, Targets};
use crate::collect::Numbering;
use crate::constraints::Kind;
use crate::objects::Exposure;
use crate::program::Program;
use crate::solver::Solver;
use crate::subsets::Set;

/// Each costs the checks of its precondition at the call. With more, none is followed.
const MOST_TARGETS: usize = 24;

/// The answers for each part.
#[derive(Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Solution(Vec<Answers>);

#[derive(Default, PartialEq, Eq, Serialize, Deserialize)]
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
}
