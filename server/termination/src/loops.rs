//! The outcome of one cycle, by attempts from cheap to dear. Each has a budget of its own.

use ambit_ir::{Block, Op};

use crate::body::{Body, Region};
use crate::bounds::bound;
use crate::cells::{Cells, is_steady};
use crate::evidence::{evidence, or_precondition};
use crate::linear::{Linear, add_new};
use crate::lists::followed_link;
use crate::outcome::{Argument, Cause, Outcome};
use crate::preconditions::precondition;
use crate::proof::{has_no_way_out, prove};
use crate::ranking::Allowance;
use crate::slice::{Breadth, Slice};
use crate::solver::Solver;
use crate::system::{System, common_stem, guards_of, stems};
use crate::terms::Terms;
use crate::walk::{Walker, Width};

/// The steps of one attempt. A million take a few milliseconds.
pub(crate) const STEPS: usize = 600_000;

/// A loop of nothing but arithmetic is all that the dear techniques need to see, so they get more there.
const STEPS_OF_ARITHMETIC: usize = 6_000_000;

/// How many paths a block may have in the first attempt, and in the second.
const NARROW: usize = 6;
pub(crate) const WIDE: usize = 24;

/// The second attempt would spend its steps on following the paths of a loop with more blocks.
const MOST_BLOCKS: usize = 250;

/// `is_endless` says that the other analyses have found no run that leaves it.
pub fn of_loop(body: &Body<'_>, head: Block, is_endless: bool) -> Outcome {
    let Some(region) = region_of(body, head) else {
        return Outcome::Unknown;
    };
    if body.exits(&region).next().is_none() {
        return Outcome::Unknown;
    }
    let cells = Cells::of(body, &region);
    // What keeps the first round from ending is to blame, such as an inner loop.
    if is_endless && !body.can_repeat(head) {
        return Outcome::Unknown;
    }
    if is_endless {
        return without_exit(body, &region, &cells);
    }
    first_attempt(body, &region, &cells)
        .or_else(|| second_attempt(body, &region, &cells, &[]))
        .unwrap_or(Outcome::Unknown)
}

/// A proof or a precondition, without a search for evidence.
pub fn without_evidence(body: &Body<'_>, head: Block) -> Option<Outcome> {
    let region = region_of(body, head).filter(|it| body.exits(it).next().is_some())?;
    let (cells, solver) = (Cells::of(body, &region), Solver::new(STEPS));
    first_attempt(body, &region, &cells).or_else(|| {
        let walker = walker(body, &region, &cells, &solver, Breadth::Exits);
        let system = System::of_loop(&walker, common_stem(&walker, &[]), false)?;
        precondition(&walker.terms, &[system]).map(Outcome::Requires)
    })
}

/// How often one run of a loop can start the block that is its body, where that is at most `largest`.
pub fn most_rounds(body: &Body<'_>, head: Block, start: Block, largest: i128) -> Option<i128> {
    let region = region_of(body, head)?;
    let (cells, solver) = (Cells::of(body, &region), Solver::new(STEPS));
    let walker = walker(body, &region, &cells, &solver, Breadth::Exits);
    let stem = common_stem(&walker, &[]);
    let system = System::of_loop(&walker, stem.clone(), false)?;
    let starts = (start != head)
        .then(|| guards_of(&walker, stem.0, start))
        .flatten();
    bound(&walker.terms, &system, starts.as_deref(), largest)
}

/// The outcome for the arguments of one call.
pub fn at_call(body: &Body<'_>, head: Block, arguments: &[Argument]) -> Outcome {
    let outcome = region_of(body, head)
        .and_then(|it| second_attempt(body, &it, &Cells::of(body, &it), arguments));
    outcome.unwrap_or(Outcome::Unknown)
}

fn region_of(body: &Body<'_>, head: Block) -> Option<Region> {
    body.order
        .component(body.order.rank[head])
        .filter(|it| body.has_one_entry(it))
}

fn walker<'a>(
    body: &'a Body<'a>,
    region: &Region,
    cells: &'a Cells,
    solver: &'a Solver,
    breadth: Breadth,
) -> Walker<'a> {
    let width = Width::Merged(if breadth == Breadth::Exits {
        NARROW
    } else {
        WIDE
    });
    Walker::new(
        Terms::new(body, region.clone(), cells, solver),
        Slice::of(body, region, cells, breadth),
        width,
    )
}

fn first_attempt(body: &Body<'_>, region: &Region, cells: &Cells) -> Option<Outcome> {
    let solver = Solver::new(STEPS);
    let walker = walker(body, region, cells, &solver, Breadth::Exits);
    let system = System::of_loop(&walker, common_stem(&walker, &[]), false);
    let proof = system.and_then(|it| prove(&it, &[], Allowance::NONE, &solver));
    proof
        .map(Outcome::Ends)
        .or_else(|| followed_link(body, region).map(Outcome::FollowsList))
}

/// Follows all branches, and each way into the loop by itself.
fn second_attempt(
    body: &Body<'_>,
    region: &Region,
    cells: &Cells,
    arguments: &[Argument],
) -> Option<Outcome> {
    let solver = Solver::new(STEPS);
    let walker = walker(body, region, cells, &solver, Breadth::AllBranches);
    let (stems, may_be_missed) = stems(&walker, arguments);
    let is_call = !arguments.is_empty();
    let systems = stems.iter().map(|it| {
        (region.len() <= MOST_BLOCKS).then(|| System::of_loop(&walker, it.clone(), is_call))?
    });
    let systems: Option<Vec<System>> = systems.collect();
    if let Some(systems) = &systems {
        let proof = proof_of_all(&walker.terms, systems);
        let outcome = proof
            .or_else(|| is_call.then(|| without_way_out(&walker.terms, systems, may_be_missed))?);
        if outcome.is_some() {
            return outcome;
        }
    }
    solver.refill(STEPS);
    let walker = walker.sampling(WIDE);
    let found = stems
        .into_iter()
        .find_map(|it| evidence(&walker.terms, &System::of_loop(&walker, it, false)?));
    solver.refill(STEPS);
    or_precondition(found, || {
        precondition(&walker.terms, &systems.filter(|_| !is_call)?)
    })
}

fn proof_of_all(terms: &Terms<'_>, systems: &[System]) -> Option<Outcome> {
    let is_arithmetic = terms
        .body
        .instructions(&terms.region)
        .map(|it| terms.body.ir.op(it).effects())
        .all(|it| it.reads.is_none() && it.change.is_none());
    terms.solver.refill(if is_arithmetic {
        STEPS_OF_ARITHMETIC
    } else {
        STEPS
    });
    let mut quantities = Vec::new();
    for system in systems {
        prove(system, &[], Allowance::FULL, terms.solver)?
            .into_iter()
            .for_each(|it| add_new(&mut quantities, it));
    }
    Some(Outcome::Ends(quantities))
}

/// It is certain where each call gets to the loop, and neither a callee nor an overflow can stop the run.
fn without_way_out(terms: &Terms<'_>, systems: &[System], may_be_missed: bool) -> Option<Outcome> {
    let Terms {
        body,
        ref region,
        solver,
        ..
    } = *terms;
    solver.refill(STEPS);
    (!systems.is_empty() && systems.iter().all(|it| has_no_way_out(it, solver))).then_some(())?;
    let is_still = systems.iter().flat_map(|it| &it.rounds).all(|round| {
        let mut steps =
            (0..round.next.len()).flat_map(|it| round.decrease(&Linear::state(it)).is_zero());
        steps.all(|it| solver.entails(&round.guard, &it))
    });
    let is_certain = !may_be_missed
        && !has_calls(body, &(0..region.end))
        && (is_still || !body.may_overflow(region));
    Some(if is_certain {
        Outcome::NeverEnds
    } else {
        Outcome::MayNotEnd(Cause::NoExit, Vec::new())
    })
}

/// A loop whose tests always keep runs inside. That is on purpose where they test nothing that it changes, and it
/// does some work or waits.
fn without_exit(body: &Body<'_>, region: &Region, cells: &Cells) -> Outcome {
    let mut slice = Slice::default();
    body.exits(region)
        .filter_map(|it| crate::slice::tested(body, it))
        .for_each(|it| slice.add(body, region, cells, it));
    let is_counted = body.ir.blocks[body.head(region)]
        .phis
        .iter()
        .any(|&it| slice.values.contains(&it) && body.range(it).constant().is_none());
    let accesses = || {
        body.instructions(region)
            .filter_map(|it| match *body.ir.op(it) {
                Op::Load(access) | Op::Store(access, _) => Some((it, access)),
                _ => None,
            })
    };
    let has_calls = has_calls(body, region);
    let waits = accesses().any(|it| slice.values.contains(&it.0));
    if waits || (!is_counted && (has_calls || accesses().any(|it| !is_steady(body, it.1)))) {
        Outcome::Unknown
    } else if has_calls || body.may_overflow(region) {
        Outcome::MayNotEnd(Cause::NoExit, Vec::new())
    } else {
        Outcome::NeverEnds
    }
}

fn has_calls(body: &Body<'_>, region: &Region) -> bool {
    body.instructions(region)
        .any(|it| matches!(body.ir.op(it), Op::Call(_) | Op::Havoc(_)))
}
