//! Reads a summary's cases off the ways in which a function returns (Dillig, 2011, chapter 3).

use ambit_contract::{Case, Root, Summary, Values, Write};
use ambit_domains::{Interval, Lattice, Polyhedron};
use ambit_ir::{Exit, Op, Storage, Type};

use super::effects::describe;
use crate::evidence::Context;
use crate::plan::integer_parameters;
use crate::refine::relations_at_returns;
use crate::state::{Life, Target, machine};
use crate::transform::Way;

/// Each costs a block at every call.
const MOST_CASES: usize = 5;
const MOST_RETURNS: usize = 12;
/// Each costs a load at every call.
const MOST_FOUND: usize = 8;
const LARGEST_BOUND: i128 = 1 << 24;

/// None, where the summary itself says as much.
pub(crate) fn cases_of(context: &Context<'_>, summary: &Summary, poll: &dyn Fn()) -> Vec<Case> {
    let (fixpoint, plan, expanded) = (context.fixpoint, context.fixpoint.plan, context.expanded);
    if !matches!(summary.result_type, Some(Type::Int(_) | Type::Pointer))
        || expanded.returns.len() > MOST_RETURNS
    {
        return Vec::new();
    }
    let is_taken = |way: &Way| {
        plan.graph.is_reachable(way.block) && fixpoint.completes(plan.order.rank[way.block])
    };
    let ways: Vec<(usize, Way)> = expanded
        .returns
        .iter()
        .copied()
        .enumerate()
        .filter(|it| is_taken(&it.1))
        .collect();
    let Some(mut cases) = ways
        .iter()
        .map(|&(site, way)| case_at(context, summary, site, way))
        .collect::<Option<Vec<Case>>>()
    else {
        return Vec::new();
    };
    if expanded.calls_itself && summary.result_type != Some(Type::Pointer) {
        let ways: Vec<Way> = ways.iter().map(|it| it.1).collect();
        let relations = relations_at_returns(fixpoint, expanded.exit, &ways, poll);
        for (case, way) in cases.iter_mut().zip(ways) {
            case.relations = relations.get(&way.block).cloned().unwrap_or_default();
        }
        return cases;
    }
    // Cases are told apart by their results.
    let overlap = |a: &Case, b: &Case| a.result.overlap(&b.result);
    while let Some((a, b)) = (0..cases.len())
        .flat_map(|b| (0..b).map(move |a| (a, b)))
        .find(|&(a, b)| cases.len() > MOST_CASES || overlap(&cases[a], &cases[b]))
    {
        let removed = cases.remove(b);
        cases[a] = cases[a].join(&removed);
    }
    let says_more = |case: &Case| {
        (&case.arguments, &case.found, &case.writes, &case.frees)
            != (
                &cases[0].arguments,
                &cases[0].found,
                &cases[0].writes,
                &cases[0].frees,
            )
    };
    if cases.iter().any(says_more) {
        cases
    } else {
        Vec::new()
    }
}

fn case_at(
    &Context {
        fixpoint,
        expanded,
        ref entry,
        ..
    }: &Context<'_>,
    summary: &Summary,
    site: usize,
    way: Way,
) -> Option<Case> {
    let (plan, function) = (fixpoint.plan, fixpoint.plan.function);
    let Exit::Jump(target, passed) = &function.blocks[way.block].exit else {
        return None;
    };
    let result = way.phi.or(function.blocks[expanded.exit]
        .exit
        .operands()
        .first()
        .copied())?;
    // Without a phi there is one result, and the step that returns it knows all.
    let (block, result) = match function.blocks[*target]
        .phis
        .iter()
        .position(|&it| it == result)
    {
        Some(index) => (way.block, passed[index]),
        None => way.phi.is_none().then_some((expanded.exit, result))?,
    };
    let step = plan
        .steps_of(plan.order.rank[block]..plan.order.rank[block] + 1)
        .last()?;
    let frame = fixpoint.frame(step);
    let arguments = integer_parameters(function).filter_map(|it| {
        let (&Op::Parameter(index), fact) = (function.op(it), frame.fact(it)) else {
            return None;
        };
        // A bound near a limit only says that the callee has not overflowed.
        let (int, all) = (fact.as_int()?, machine(function.ty(it).as_int()?));
        let near = |bound: i128, limit: i128| {
            if bound.abs() > LARGEST_BOUND {
                limit
            } else {
                bound
            }
        };
        let range = Interval {
            low: near(int.range().low, all.range().low),
            high: near(int.range().high, all.range().high),
        };
        let loose = all.any().within(range.join(&int.range()))?;
        let loose = if int.contains(0) {
            loose
        } else {
            loose.without(0)?
        };
        (loose != all.any()).then_some((index, Values::Int(loose)))
    });
    let writes = summary.effects.writes.iter().filter_map(|all| {
        let Root::Parameter(index) = all.root else {
            return None;
        };
        let (object, _) = function
            .objects
            .iter()
            .find(|it| it.1.storage == Storage::Parameter(index))?;
        let state = frame
            .state(Target::newest(object))
            .filter(|it| it.life == Life::Alive)?;
        let mut write = Write {
            initialized: Vec::new(),
            known: Vec::new(),
            ..all.clone()
        };
        describe(&state.contents, &mut write);
        Some(write)
    });
    let frees = summary.effects.frees.iter().filter_map(|&(index, _)| {
        let object = function
            .objects
            .iter()
            .find(|it| it.1.storage == Storage::Parameter(index));
        match object
            .and_then(|it| frame.state(Target::newest(it.0)))
            .map(|it| it.life)
        {
            Some(Life::Alive) => None,
            life => Some((index, life == Some(Life::Dead))),
        }
    });
    Some(Case {
        site,
        arguments: arguments.collect(),
        found: entry
            .tested_before(step)
            .into_iter()
            .take(MOST_FOUND)
            .collect(),
        frees: frees.collect(),
        result: frame.fact(result).values(),
        relations: Polyhedron::default(),
        writes: writes.collect(),
    })
}
