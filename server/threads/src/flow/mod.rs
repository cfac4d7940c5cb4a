//! Follows the locks, masks and threads through each function, for any caller, and sums that up for its callers.

mod edges;
mod events;

use std::collections::BTreeSet;
use std::rc::Rc;

use ambit_ir::{Block, Function};
use rustc_hash::FxHashMap;

use crate::census::Census;
use crate::effects::{Change, Effects};
use crate::flags::Flags;
use crate::outline::{Action, Event, Outline};
use crate::paths::{Path, Paths};
use crate::program::PartId;
use crate::terms::Terms;

/// What is found of one function. One that leads to no synchronization has none.
#[derive(Default)]
pub(crate) struct Flow {
    /// The paths before each event of each block. None lead to an event that is missing.
    pub before: FxHashMap<Block, Vec<Rc<Paths>>>,
    pub returns: Vec<(Block, Path)>,
    pub summary: Paths,
}

struct Follower<'c, 'a> {
    census: &'c Census<'a>,
    flags: &'c Flags,
    terms: &'c mut Terms,
    flows: &'c [Option<Flow>],
    part: PartId,
    outline: &'c Outline<'a>,
    /// What a call through a pointer from out of sight may do.
    hooks: &'c Effects,
}

/// `terms` has those of the census, and gets the ones that calls restate.
pub(crate) fn flows(census: &Census<'_>, flags: &Flags, terms: &mut Terms) -> Vec<Option<Flow>> {
    let parts = census.callees.len();
    let mut callers = vec![Vec::new(); parts];
    for (part, callees) in census.callees.iter().enumerate() {
        callees.iter().for_each(|&it| callers[it].push(part));
    }
    let matters = |part: PartId, event: &Event| match event.action {
        Action::Access(_) => flags.raised(census, part, event) != 0,
        Action::Call {
            callee,
            once,
            ref arguments,
        } => {
            let callees = census.targets(part, callee);
            once.is_some() || callees.is_open || census.hides_release(part, &callees, arguments)
        }
        _ => true,
    };
    let has_any = |&part: &PartId| {
        census.outlines.all[part]
            .as_ref()
            .is_none_or(|it| it.all_events().any(|it| matters(part, it.1)))
    };
    let mut flows: Vec<Option<Flow>> = (0..parts).map(|_| None).collect();
    let mut pending: Vec<PartId> = (0..parts).filter(has_any).collect();
    while let Some(part) = pending.pop() {
        if flows[part].replace(Flow::default()).is_none() {
            pending.extend(&callers[part]);
        }
    }
    let all: BTreeSet<PartId> = (0..parts).filter(|&it| flows[it].is_some()).collect();
    let (mut pending, mut hooks) = (all.clone(), Effects::NONE);
    // Whole sweeps, so that a large cycle of calls does not start over at each change.
    let mut next = 0;
    while let Some(&part) = pending.range(next..).next().or(pending.first()) {
        pending.remove(&part);
        next = part + 1;
        (census.outlines.program.poll)();
        let mut flow = match &census.outlines.all[part] {
            Some(outline) => Follower {
                census,
                flags,
                terms,
                flows: &flows,
                part,
                outline,
                hooks: &hooks,
            }
            .follow(),
            None => Flow {
                returns: vec![(
                    Function::ENTRY,
                    Path {
                        effects: forgetting(),
                        ..Path::START
                    },
                )],
                ..Flow::default()
            },
        };
        flow.summary = flows[part].take().map(|it| it.summary).unwrap_or_default();
        for (_, path) in &flow.returns {
            let facts = path
                .facts
                .iter()
                .filter(|it| terms.is_exact(it.0) && !terms.mentions(it.0, |_| true));
            if flow.summary.add(Path {
                facts: facts.copied().collect(),
                ..path.clone()
            }) {
                pending.extend(&callers[part]);
            }
        }
        for path in flow.summary.all.iter().filter(|_| census.is_hook(part)) {
            let mut wider = hooks.clone();
            wider.join(&Effects {
                has_forgotten: path.effects.has_forgotten || !path.effects.holds.is_empty(),
                masked: path.effects.masked,
                ..Effects::NONE
            });
            if std::mem::replace(&mut hooks, wider) != hooks {
                pending.extend(&all);
            }
        }
        flows[part] = Some(flow);
    }
    flows
}

fn forgetting() -> Effects {
    Effects {
        has_forgotten: true,
        has_waited: true,
        masked: Change::clears(u128::MAX),
        ..Effects::NONE
    }
}
