//! A summary by cases (Dillig, 2011, chapter 3): for each way to return, what must be true of the
//! arguments, what comes back, and what has been written.

use ambit_domains::{Lattice, Polyhedron};
use ambit_ir::{Exit, Op, Storage, Type};

use super::effects::describe;
use super::{Root, Summary, Write};
use crate::Fact;
use crate::calls::Expanded;
use crate::memory::{Life, Target};
use crate::refine::{Base, relations_at_returns};
use crate::solve::steps::integer_parameters;

/// Each costs a block at every call.
const MOST_CASES: usize = 5;
const MOST_RETURNS: usize = 12;
/// Guesses at a recursive function that join, and after which only ranges are kept.
const JOINING_ROUNDS: usize = 3;
const RELATING_ROUNDS: usize = 7;

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    /// Which of the function's returns it is, or the first of several.
    pub(crate) site: usize,
    /// The integer parameters of which something is known.
    pub arguments: Vec<(u32, Fact)>,
    pub result: Fact,
    /// Between parameters and the result, which is `None`.
    pub relations: Polyhedron<Option<u32>>,
    /// What has surely been written behind parameters.
    pub writes: Vec<Write>,
}

/// None, where the summary itself says as much.
pub(crate) fn cases_of(
    base: &Base<'_>,
    expanded: &Expanded,
    summary: &Summary,
    poll: &dyn Fn(),
) -> Vec<Case> {
    let plan = base.plan;
    if summary.result_type.and_then(Type::as_int).is_none() || expanded.returns.len() > MOST_RETURNS
    {
        return Vec::new();
    }
    let reached = expanded.returns.iter().enumerate().filter(|it| plan.graph.is_reachable(*it.1));
    let ranks: Vec<(usize, usize)> = reached
        .map(|(site, &it)| (site, plan.order.rank[it]))
        .filter(|it| base.solution.completes(it.1))
        .collect();
    let Some(mut cases) = ranks
        .iter()
        .map(|&(site, rank)| case_at(base, expanded, summary, site, rank))
        .collect::<Option<Vec<Case>>>()
    else {
        return Vec::new();
    };
    if expanded.calls_itself {
        let relations = relations_at_returns(base, expanded.exit, poll);
        for (case, (_, rank)) in cases.iter_mut().zip(&ranks) {
            case.relations = relations.get(rank).cloned().unwrap_or_default();
        }
        return cases;
    }
    // Cases are told apart by their results.
    let overlap = |a: &Case, b: &Case| {
        a.result.as_int().zip(b.result.as_int()).is_none_or(|(a, b)| a.meet(b).is_some())
    };
    while let Some((a, b)) = (0..cases.len())
        .flat_map(|b| (0..b).map(move |a| (a, b)))
        .find(|&(a, b)| cases.len() > MOST_CASES || overlap(&cases[a], &cases[b]))
    {
        let removed = cases.remove(b);
        cases[a] = cases[a].join(&removed);
    }
    let says_more =
        |case: &Case| case.arguments != cases[0].arguments || case.writes != cases[0].writes;
    if cases.iter().any(says_more) { cases } else { Vec::new() }
}

/// The cases of a guess that allows all that the `old` guess and the summary `found` with it do.
pub(super) fn widened(old: &Summary, found: &Summary, round: usize) -> Vec<Case> {
    let has_none = |it: &Summary| it.cases.is_empty() && it.result != super::Returned::Never;
    if has_none(old) || has_none(found) {
        return Vec::new();
    }
    let mut cases = old.cases.clone();
    for new in found.cases.iter().map(|it| Case { writes: Vec::new(), ..it.clone() }) {
        let Some(known) = cases.iter_mut().find(|it| it.site == new.site) else {
            cases.push(new);
            continue;
        };
        let mut next = known.join(&new);
        if round >= JOINING_ROUNDS && next != *known {
            let widen = |old: &Fact, new: &Fact, ty: Option<Type>| {
                old.widen(new, ty.unwrap_or(Type::Opaque), &[-1, 0, 1])
            };
            next.result = widen(&known.result, &next.result, found.result_type);
            for (index, fact) in &mut next.arguments {
                let ty = found.parameters.iter().find(|it| it.0 == *index).map(|it| it.1);
                known
                    .arguments
                    .iter()
                    .filter(|it| it.0 == *index)
                    .for_each(|old| *fact = widen(&old.1, fact, ty));
            }
            next.relations = if round < RELATING_ROUNDS {
                known.relations.widen(&next.relations, &[])
            } else {
                Polyhedron::default()
            };
        }
        *known = next;
    }
    cases
}

impl Case {
    fn join(&self, other: &Case) -> Case {
        let arguments = self.arguments.iter().filter_map(|(index, own)| {
            Some((*index, own.join(&other.arguments.iter().find(|it| it.0 == *index)?.1)))
        });
        let writes = self.writes.iter().filter_map(|own| {
            let theirs = other.writes.iter().find(|it| it.root == own.root)?;
            let mut both = own.clone();
            both.initialized.retain(|it| theirs.initialized.contains(it));
            both.known.retain_mut(|own| {
                let same = theirs
                    .known
                    .iter()
                    .find(|it| (it.position, it.bits, it.ty) == (own.position, own.bits, own.ty));
                same.map(|it| own.fact = own.fact.join(&it.fact)).is_some()
            });
            Some(both)
        });
        Case {
            site: self.site,
            arguments: arguments.collect(),
            result: self.result.join(&other.result),
            relations: self.relations.join(&other.relations),
            writes: writes.collect(),
        }
    }
}

fn case_at(
    base: &Base<'_>,
    expanded: &Expanded,
    summary: &Summary,
    site: usize,
    rank: usize,
) -> Option<Case> {
    let (plan, function) = (base.plan, base.plan.function);
    let (exit, Exit::Jump(_, passed)) =
        (&function.blocks[expanded.exit], &function.blocks[plan.order.blocks[rank]].exit)
    else {
        return None;
    };
    let result = *exit.exit.operands().first()?;
    // Without a phi there is one result, and the step that returns it knows all.
    let (step, result) = match exit.phis.iter().position(|&it| it == result) {
        Some(index) => (plan.steps_of(rank..rank + 1).last()?, passed[index]),
        None => (
            plan.steps_of(plan.order.rank[expanded.exit]..plan.order.rank[expanded.exit] + 1)
                .last()?,
            result,
        ),
    };
    let frame = base.solution.frame(step);
    let arguments = integer_parameters(function).filter_map(|it| {
        let (&Op::Parameter(index), fact) = (function.op(it), frame.fact(it)) else { return None };
        (fact != Fact::any(function.ty(it))).then_some((index, fact))
    });
    let writes = summary.effects.writes.iter().filter_map(|all| {
        let Root::Parameter(index) = all.root else { return None };
        let (object, _) =
            function.objects.iter().find(|it| it.1.storage == Storage::Parameter(index))?;
        let state = frame.state(Target::newest(object)).filter(|it| it.life == Life::Alive)?;
        let mut write = Write { initialized: Vec::new(), known: Vec::new(), ..all.clone() };
        describe(&state.contents, &mut write);
        Some(write)
    });
    Some(Case {
        site,
        arguments: arguments.collect(),
        result: frame.fact(result),
        relations: Polyhedron::default(),
        writes: writes.collect(),
    })
}
