//! A summary by cases (Dillig, 2011, chapter 3): for each way to return, what must be true of the
//! arguments, what comes back, and what has been written.

use ambit_domains::{Interval, Lattice, Linear, Polyhedron};
use ambit_ir::{Exit, Op, Storage, Type};
use ambit_logic::{Formula, Prover};

use super::effects::describe;
use super::{Root, Summary, Write};
use crate::Fact;
use crate::calls::Expanded;
use crate::calls::returns::Way;
use crate::fact::machine;
use crate::guards::{atoms, is_consistent};
use crate::memory::{Life, Target};
use crate::refine::{Base, relations_at_returns};
use crate::solve::steps::integer_parameters;

/// Each costs a block at every call.
const MOST_CASES: usize = 5;
const MOST_RETURNS: usize = 12;
const LARGEST_BOUND: i128 = 1 << 24;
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
    let is_taken = |way: &Way| {
        plan.graph.is_reachable(way.block) && base.solution.completes(plan.order.rank[way.block])
    };
    let ways: Vec<(usize, Way)> =
        expanded.returns.iter().copied().enumerate().filter(|it| is_taken(&it.1)).collect();
    let Some(mut cases) = ways
        .iter()
        .map(|&(site, way)| case_at(base, expanded, summary, site, way))
        .collect::<Option<Vec<Case>>>()
    else {
        return Vec::new();
    };
    if expanded.calls_itself {
        let ways: Vec<Way> = ways.iter().map(|it| it.1).collect();
        let relations = relations_at_returns(base, expanded.exit, &ways, poll);
        for (case, way) in cases.iter_mut().zip(ways) {
            case.relations = relations.get(&way.block).cloned().unwrap_or_default();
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

/// Whether any arguments fit some case, so that the cases tell an operand beside the call nothing.
pub(crate) fn admit_all(summary: &Summary) -> bool {
    let within = |index: u32, range: Interval| atoms(index, range, true);
    let types = summary
        .parameters
        .iter()
        .filter_map(|it| Some(within(it.0, machine(it.1.as_int()?).range())));
    let cases = summary.cases.iter().filter_map(|case| {
        let range = |index: u32| {
            case.arguments
                .iter()
                .find(|it| it.0 == index)
                .and_then(|it| it.1.as_int())
                .map_or(Interval::ALL, |it| it.range())
        };
        let mut between = case.relations.clone();
        between.retain(|slot| slot.is_some());
        let is_idle = |(linear, is_equation): &(Linear<Option<u32>>, bool)| {
            let terms = linear.terms.iter().map(|&(slot, factor)| {
                slot.map_or(Interval::ALL, range).times(Interval::exactly(factor))
            });
            let all = terms.fold(Interval::exactly(linear.constant), Interval::plus);
            all.low >= 0 && (!is_equation || all.high == 0)
        };
        let each = case.arguments.iter().map(|(index, fact)| {
            let has_zero = fact.as_int().is_none_or(|it| it.contains(0));
            Formula::all([
                within(*index, range(*index)),
                if has_zero { Formula::TRUE } else { atoms(*index, Interval::exactly(0), false) },
            ])
        });
        between.constraints(between.variables()).iter().all(is_idle).then(|| Formula::all(each))
    });
    Prover::new(is_consistent, MOST_RETURNS * 8).entails(&Formula::all(types), &Formula::any(cases))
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
                known.relations.widen_up_to_octagon(&next.relations)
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
    way: Way,
) -> Option<Case> {
    let (plan, function) = (base.plan, base.plan.function);
    let Exit::Jump(target, passed) = &function.blocks[way.block].exit else { return None };
    let result = way.phi.or(function.blocks[expanded.exit].exit.operands().first().copied())?;
    // Without a phi there is one result, and the step that returns it knows all.
    let (block, result) = match function.blocks[*target].phis.iter().position(|&it| it == result) {
        Some(index) => (way.block, passed[index]),
        None => way.phi.is_none().then_some((expanded.exit, result))?,
    };
    let step = plan.steps_of(plan.order.rank[block]..plan.order.rank[block] + 1).last()?;
    let frame = base.solution.frame(step);
    let arguments = integer_parameters(function).filter_map(|it| {
        let (&Op::Parameter(index), fact) = (function.op(it), frame.fact(it)) else { return None };
        // A bound near a limit only says that the callee has not overflowed.
        let (int, all) = (fact.as_int()?, machine(function.ty(it).as_int()?));
        let near =
            |bound: i128, limit: i128| if bound.abs() > LARGEST_BOUND { limit } else { bound };
        let range = Interval {
            low: near(int.range().low, all.range().low),
            high: near(int.range().high, all.range().high),
        };
        let loose = all.any().within(range.join(&int.range()))?;
        let loose = if int.contains(0) { loose } else { loose.without(0)? };
        (loose != all.any()).then_some((index, Fact::Int(loose)))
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
