//! Turns a check that callers could settle into a precondition.

use ambit_contract::{Certainty, Need, Path, Requirement, Test, When};
use ambit_domains::Lattice;
use ambit_ir::{Check, CheckKind, Condition, Extent, Name, Op, Value};

use super::excess::{
    asks_for_string, first_round, follows_test_of_cursor, is_output, is_recast, rests_on_optional,
    stops_at_terminator,
};
use super::requirements::Requirements;
use crate::checks::Site;
use crate::evidence::{Context, follows_freely, stays_unwritten};
use crate::refine::sharpened;
use crate::transfer::Frame;
use crate::{Origin, Subject, Techniques};

/// A longer condition would not be read, and each leaf costs a branch at every call.
const LARGEST_CONDITION: usize = 4;

pub(crate) struct Preconditions {
    name: Name,
    /// Whether a backward analysis may look for weaker ones.
    goes_backward: bool,
    pub requirements: Requirements,
}

/// What would make a check hold.
struct Needs {
    all: Vec<Need>,
    /// Whether nothing less would.
    are_exact: bool,
    /// The step that runs get to where they are met.
    step: usize,
}

impl Preconditions {
    pub fn new(subject: &Subject) -> Preconditions {
        let goes_backward = subject.options.techniques.contains(Techniques::SLR);
        Preconditions {
            name: subject.name.clone(),
            goes_backward,
            requirements: Requirements::default(),
        }
    }

    /// Adds what would make a check hold, and gives the indices of that. It is no surer than `most`.
    pub fn require(
        &mut self,
        context: &mut Context<'_>,
        site: &Site<'_>,
        most: Certainty,
    ) -> Option<Vec<usize>> {
        let (kind, origin) = (
            context.fixpoint.plan.function.checks[site.check],
            self.origin(context, site.check),
        );
        let (needs, when, certainty) = match self.needs(context, site)? {
            Ok(needs) => {
                let (when, certainty) = circumstances(context, site, &needs)?;
                (needs.all, when, certainty.min(most))
            }
            Err(sufficient) => (vec![sufficient], When::TRUE, Certainty::Sometimes),
        };
        let add = |need| {
            self.requirements.add(
                Requirement {
                    kind,
                    need,
                    when: when.clone(),
                    certainty,
                },
                origin.clone(),
                false,
            )
        };
        needs.into_iter().map(add).collect()
    }

    /// Adds a need that a fixpoint has taken for granted. Each kind has its own, since a copy of the function
    /// settles a call's checks kind by kind.
    pub fn require_presumed(&mut self, context: &Context<'_>, check: Check, need: Need) -> usize {
        let kind = context.fixpoint.plan.function.checks[check];
        let requirement = Requirement {
            kind,
            need,
            when: When::TRUE,
            certainty: Certainty::Sometimes,
        };
        self.requirements
            .add(requirement, self.origin(context, check), true)
            .expect("there is always room")
    }

    fn origin(&self, context: &Context<'_>, check: Check) -> Origin {
        match context.expanded.call_checks.get(&check) {
            Some(call) => call
                .origin
                .clone()
                .unwrap_or(Origin::Call(self.name.clone(), call.call)),
            None => Origin::Check(self.name.clone(), check),
        }
    }

    /// The error is a need that only the backward analysis has found, and that may ask far too much.
    fn needs(&self, context: &Context<'_>, site: &Site<'_>) -> Option<Result<Needs, Need>> {
        let (plan, step) = (context.fixpoint.plan, site.frame.step);
        if let Condition::Failed { directly } = site.condition {
            let passed = plan.passed.get(&site.check).copied();
            let branches = context
                .fixpoint
                .branches_into(plan.steps[step].rank)
                .filter(|_| directly && passed.is_some());
            let avoiding = |(frame, tested, truth): (Frame<'_>, Value, bool)| {
                context.entry.truth(&frame, tested, !truth)
            };
            let all = branches.and_then(|it| it.into_iter().map(avoiding).collect());
            let all: Vec<Need> = all.filter(|it: &Vec<Need>| !it.is_empty())?;
            return Some(Ok(Needs {
                all,
                are_exact: true,
                step: passed.unwrap_or(step),
            }));
        }
        let backward = self.goes_backward.then(|| sharpened(site)).flatten();
        let (need, are_exact) = match (site.checker().need(site, &context.entry), backward) {
            // What does not meet the weaker of the two does not meet the other.
            (Some((Need::Within(path, own), is_exact)), Some((index, weaker)))
                if path == Path::Parameter(index) && weaker.includes(&own) =>
            {
                (Need::Within(path, weaker), is_exact)
            }
            (Some(found), _) => found,
            (None, found) => {
                let (index, range) = found?;
                return Some(Err(Need::Within(Path::Parameter(index), range)));
            }
        };
        let asks_too_much = match site.condition {
            _ if asks_for_string(&need) => false,
            Condition::Inside(extent) => {
                !are_exact && stops_at_terminator(site, &context.entry, extent)
            }
            Condition::Initialized(extent, _) => {
                !are_exact
                    && (stops_at_terminator(site, &context.entry, extent)
                        || is_output(site, &context.entry, extent))
            }
            _ => false,
        };
        (!asks_too_much).then_some(())?;
        let not_null = match (site.condition, &need) {
            (Condition::Inside(extent), Need::Bytes { pointer, .. })
                if is_tested_after_moving(site, extent) =>
            {
                Some(Need::NonZero(pointer.clone()))
            }
            _ => None,
        };
        Some(Ok(Needs {
            all: [need].into_iter().chain(not_null).collect(),
            are_exact,
            step,
        }))
    }
}

/// For which entries the needs count, and how surely a call fails that does not meet them. `None` where
/// correct callers may well not meet them.
fn circumstances(
    context: &mut Context<'_>,
    site: &Site<'_>,
    needs: &Needs,
) -> Option<(When, Certainty)> {
    let (
        fixpoint,
        plan,
        &Needs {
            are_exact, step, ..
        },
    ) = (context.fixpoint, context.fixpoint.plan, needs);
    let rank = plan.steps[step].rank;
    // A loop may run no round at all, which only a size that depends on its bound allows for.
    let is_sized = |need: &Need| matches!(need, Need::Bytes { .. } | Need::Within(..));
    let reached = match context.certainties.of(0, rank, step, context.expanded.exit) {
        Certainty::Likely if !needs.all.iter().any(is_sized) => Certainty::Sometimes,
        // A test of the pointer itself, as of what an iterator gives, only says that more has arrived.
        Certainty::Sometimes
            if let (Condition::Inside(extent), [Need::Bytes { size, .. }, ..]) =
                (site.condition, &needs.all[..])
                && size.term.is_some()
                && follows_freely(fixpoint, 0, rank, Some(extent.address)) =>
        {
            Certainty::Likely
        }
        reached => reached,
    };
    let is_plain = |need: &Need| match need {
        Need::Bytes { start, .. } => start.term.is_some(),
        _ => matches!(need, Need::NonZero(_) | Need::Within(..) | Need::Sum { .. }),
    };
    let is_conditional = reached < Certainty::BeforeReturn
        && are_exact
        && (needs.all.iter().all(is_plain) || follows_test_of_cursor(site))
        && plan.function.checks[site.check] != CheckKind::SignedOverflow;
    // For an assertion, the way to its failure has the assertion's own test on it.
    let place = fixpoint
        .dominators(plan.steps[site.frame.step].rank)
        .find(|&it| fixpoint.dominates(it, rank));
    let (when, reached) = match place
        .filter(|_| is_conditional)
        .and_then(|it| condition_for(context, it))
    {
        Some((when, certainty)) => (when, certainty.max(reached)),
        None => (When::TRUE, reached),
    };
    let is_null_check = plan.function.checks[site.check] == CheckKind::NullDereference;
    let round = (is_conditional && is_null_check && when == When::TRUE)
        .then(|| first_round(site, &context.entry))
        .flatten();
    let is_certain = round.is_some() || reached >= Certainty::BeforeReturn;
    (is_certain || !needs.all.iter().any(|it| rests_on_optional(site, it))).then_some(())?;
    (is_certain || !is_recast(site, context.original)).then_some(())?;
    let when = round.unwrap_or(when);
    let most = match site.condition {
        // A walk that looks for something else, such as the end of some blanks, may need no terminator.
        Condition::Inside(extent) | Condition::Initialized(extent, _)
            if !are_exact
                && asks_for_string(&needs.all[0])
                && !stops_at_terminator(site, &context.entry, extent) =>
        {
            Certainty::Sometimes
        }
        Condition::Inside(extent) | Condition::Initialized(extent, _)
            if !are_exact && ends_at_limit(context, site.frame, extent.address, &needs.all) =>
        {
            return None;
        }
        // That a size is small says what the callee could be asked to do, not what it always has room for.
        Condition::Inside(extent) | Condition::Initialized(extent, _)
            if !are_exact
                && extent.count.is_some()
                && matches!(&needs.all[0], Need::Bytes { size, .. } if size.term.is_none()) =>
        {
            return None;
        }
        Condition::Apart(..) if !are_exact => Certainty::Sometimes,
        Condition::Initialized(extent, _) => stays_unwritten(plan, step, extent),
        _ => Certainty::Always,
    };
    Some((
        when,
        reached.min(most).min(if are_exact {
            Certainty::Always
        } else {
            Certainty::Likely
        }),
    ))
}

/// The strongest condition on what the function is entered with that holds whenever it gets to a
/// block, and how surely it gets there when that holds (Dillig, 2011, chapter 3).
fn condition_for(context: &mut Context<'_>, place: usize) -> Option<(When, Certainty)> {
    let (plan, conditions) = (context.fixpoint.plan, context.conditions.as_mut()?);
    let path = conditions.at(place);
    let leaves = path.leaves().into_iter().map(|it| it.0.clone());
    let visible: Vec<_> = leaves
        .filter_map(|it| Some((it.translate(|&value| context.entry.path(value))?, it)))
        .collect();
    let path_test = |test: &Test<Value>| {
        visible
            .iter()
            .find(|it| it.1 == *test)
            .map(|it| it.0.clone())
    };
    let is_visible = |test: &Test<Value>| path_test(test).is_some();
    let necessary =
        (!visible.is_empty()).then(|| conditions.prover.necessary(&path, &is_visible))?;
    (1..=LARGEST_CONDITION)
        .contains(&necessary.leaves().len())
        .then_some(())?;
    let sufficient = conditions.prover.sufficient(&path, &is_visible);
    let is_enough = conditions.prover.entails(&necessary, &sufficient);
    let may_end = |rank: usize| {
        let block = &plan.function.blocks[plan.order.blocks[rank]];
        let calls_unknown = block
            .body
            .iter()
            .any(|&it| matches!(plan.function.op(it), Op::Havoc(_)));
        calls_unknown
            || plan.order.component(rank).is_some()
            || block.exit.successors().iter().any(|&it| {
                plan.order.rank[it] != place && conditions.is_dead_end(plan.order.rank[it])
            })
    };
    let certainty = match is_enough {
        false => Certainty::Sometimes,
        true if (0..=place).any(may_end) => Certainty::BeforeReturn,
        true => Certainty::Always,
    };
    let when = necessary.substitute(&mut |test, truth| {
        path_test(test).map_or(When::TRUE, |it| When::Literal(it, truth))
    });
    Some((when, certainty))
}

/// Whether a need for a fixed number of bytes rests on a bound that the program does not supply.
fn ends_at_limit(
    context: &mut Context<'_>,
    frame: &Frame<'_>,
    address: Value,
    needs: &[Need],
) -> bool {
    let is_fixed = matches!(needs, [Need::Bytes { size, .. }] if size.term.is_none());
    frame
        .plan
        .function
        .parts(address)
        .1
        .filter(|_| is_fixed)
        .is_some_and(|offset| {
            !context
                .witnesses
                .supplied(frame, offset)
                .contains(&frame.int(offset).range().high)
        })
}

/// Whether an access is guarded by a test for null of a pointer that may have been moved. Null that has been
/// moved passes such a test.
fn is_tested_after_moving(site: &Site<'_>, extent: Extent) -> bool {
    let (fixpoint, function) = (site.fixpoint, site.fixpoint.plan.function);
    let (root, is_moved) = (function.parts(extent.address).0, |it: Value| {
        function.parts(it).1.is_some()
    });
    let is_test = |value: Value| matches!(*function.op(value), Op::Compare(_, a, b) if is_moved(a) && function.parts(a).0 == root && function.constant(b) == Some(0));
    fixpoint.incoming[root].iter().any(|it| is_moved(it.0))
        || fixpoint.tests[root]
            .iter()
            .any(|&it| fixpoint.read_by(it).any(is_test))
}
