//! Puts two analyses of one function together. Both are true, so the result is never worse.

use ambit_domains::Lattice;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Analysis, Place};
use crate::{CallOutcome, Fact, Outcome, Verdict};

impl Analysis {
    /// The analysis of a function that no run calls.
    pub fn never_called(first: &Analysis) -> Analysis {
        let call_checks = first.call_checks.iter().map(|check| CallOutcome {
            outcome: Outcome::default(),
            ..check.clone()
        });
        Analysis {
            call_checks: call_checks.collect(),
            reached: first.reached.clone(),
            ..Analysis::default()
        }
    }

    /// This analysis, with the reports of one that assumed more checks to pass.
    pub(crate) fn keeping_reports_of(mut self, earlier: &Analysis) -> Analysis {
        let keep = |own: &mut Outcome, earlier: &Outcome| {
            if earlier.verdict.is_reported() && !own.verdict.is_reported() {
                *own = earlier.clone();
            }
        };
        earlier
            .checks
            .iter()
            .for_each(|(check, outcome)| keep(&mut self.checks[check], outcome));
        self.call_checks
            .iter_mut()
            .zip(&earlier.call_checks)
            .for_each(|(own, earlier)| keep(&mut own.outcome, &earlier.outcome));
        self.work += earlier.work;
        self
    }

    /// The checks that are not proved, but for those at calls that are left to the callers.
    pub(crate) fn in_doubt(&self) -> FxHashSet<Place> {
        let own = self.checks.iter().map(|it| (Place::Own(it.0), it.1));
        let at_calls = self
            .call_checks
            .iter()
            .map(|it| (Place::Call(it.call, it.kind), &it.outcome));
        own.chain(at_calls)
            .filter(|it| {
                it.1.verdict >= Verdict::Unknown
                    || (matches!(it.0, Place::Own(_)) && !it.1.verdict.is_proved())
            })
            .map(|it| it.0)
            .collect()
    }

    /// This analysis, with what another proves. Both improve on one that has `shared` checks at calls.
    pub(crate) fn with_proofs_of(mut self, other: &Analysis, shared: usize) -> Analysis {
        let take = |own: &mut Outcome, theirs: &Outcome| {
            if theirs.verdict.is_proved() && !own.verdict.is_proved() {
                *own = theirs.clone();
            }
        };
        other
            .checks
            .iter()
            .for_each(|(check, outcome)| take(&mut self.checks[check], outcome));
        // A fault in a callee's body may have taken the place of a check.
        let pairs = self
            .call_checks
            .iter_mut()
            .zip(&other.call_checks)
            .take(shared);
        pairs
            .filter(|it| it.0.in_callee.is_none())
            .for_each(|(own, theirs)| take(&mut own.outcome, &theirs.outcome));
        self.work += other.work;
        self
    }

    /// This analysis, which knew more, with all that the first pass found.
    pub(crate) fn improving(mut self, first: &Analysis) -> Analysis {
        for (check, outcome) in first.checks.iter() {
            self.checks[check] = better(outcome, &self.checks[check]).clone();
        }
        self.call_checks = call_checks(&first.call_checks, std::mem::take(&mut self.call_checks));
        let (facts, fact_of) = (
            std::mem::take(&mut self.facts),
            std::mem::take(&mut self.fact_of),
        );
        self.fact_of.resize(first.fact_of.keys().len());
        let mut moved: Vec<Option<u32>> = vec![None; facts.len()];
        for (value, earlier) in first
            .fact_of
            .keys()
            .filter_map(|value| Some((value, first.fact(value)?)))
        {
            let Some(index) = fact_of[value] else {
                continue;
            };
            let met = facts[index as usize]
                .as_int()
                .zip(earlier.as_int())
                .filter(|(own, earlier)| !earlier.includes(own));
            let slot = &mut moved[index as usize];
            let next = self.facts.len() as u32;
            self.fact_of[value] =
                match met.map(|(own, earlier)| own.meet(earlier).unwrap_or(*earlier)) {
                    Some(both) => {
                        self.facts.push(Fact::Int(both));
                        Some(next)
                    }
                    None => Some(*slot.get_or_insert_with(|| {
                        self.facts.push(facts[index as usize].clone());
                        next
                    })),
                };
        }
        self.relations
            .retain(|&value, _| first.fact(value).is_some());
        self.relations.shrink_to_fit();
        for (marker, own) in &mut self.loops {
            own.count = own
                .count
                .take()
                .or_else(|| first.loops.get(marker)?.count.clone());
        }
        self.facts.shrink_to_fit();
        self.reached = first.reached.clone();
        self.work += first.work;
        self
    }
}

/// A failure that callers cause is reported at their calls, so `requires` stays unless it is proved.
fn better<'a>(first: &'a Outcome, second: &'a Outcome) -> &'a Outcome {
    match (first.verdict, second.verdict) {
        (Verdict::Unreachable, _) => first,
        (Verdict::Safe, Verdict::Safe) if !second.proved_by.is_empty() => first,
        (_, Verdict::Unreachable | Verdict::Safe) => second,
        (Verdict::Requires, _) if second.contradicts.is_some() => second,
        (Verdict::Safe | Verdict::Requires, _) => first,
        (earlier, later) if later >= earlier => second,
        _ => first,
    }
}

fn call_checks(first: &[CallOutcome], second: Vec<CallOutcome>) -> Vec<CallOutcome> {
    let (mut copied, summarized): (Vec<_>, Vec<_>) = second
        .into_iter()
        .partition(|check| check.in_callee.is_some());
    // What a callee proves or reports by itself is not the call's business.
    copied.retain(|check| matches!(check.in_callee, Some(Verdict::Requires | Verdict::Unknown)));
    let by_call = |checks: &[CallOutcome]| {
        let mut indices = FxHashMap::<_, Vec<usize>>::default();
        checks
            .iter()
            .zip(0..)
            .for_each(|(it, at)| indices.entry((it.call, it.kind)).or_default().push(at));
        indices
    };
    let (mut unmatched, copies) = (by_call(&summarized), by_call(&copied));
    let (mut merged, mut is_matched) = (first.to_vec(), vec![false; summarized.len()]);
    for check in &mut merged {
        let is_same = |&index: &usize| {
            (summarized[index].argument, &summarized[index].origin)
                == (check.argument, &check.origin)
        };
        if let Some(indices) = unmatched.get_mut(&(check.call, check.kind))
            && let Some(again) = indices
                .iter()
                .position(is_same)
                .map(|it| indices.remove(it))
        {
            check.outcome = better(&check.outcome, &summarized[again].outcome).clone();
            is_matched[again] = true;
        }
        let required = copies.get(&(check.call, check.kind)).into_iter().flatten();
        let required = required
            .map(|&it| &copied[it])
            .filter(|it| it.in_callee == Some(Verdict::Requires) && it.callee == check.callee);
        let proved_by = required.clone().map(|it| it.outcome.proved_by).collect();
        if required
            .map(|it| it.outcome.verdict)
            .max()
            .is_some_and(Verdict::is_proved)
            && check.has_counterpart
            && !check.outcome.verdict.is_proved()
        {
            check.outcome = Outcome {
                verdict: Verdict::Safe,
                proved_by,
                ..Outcome::default()
            };
        }
    }
    merged.extend(
        summarized
            .into_iter()
            .zip(is_matched)
            .filter(|it| !it.1)
            .map(|it| it.0),
    );
    copied.sort_by_key(|check| std::cmp::Reverse(check.outcome.verdict));
    for fault in copied
        .into_iter()
        .filter(|check| check.outcome.verdict.is_reported())
    {
        let same = |it: &&mut CallOutcome| {
            (it.call, it.kind) == (fault.call, fault.kind) && !it.outcome.verdict.is_proved()
        };
        match merged
            .iter_mut()
            .filter(same)
            .max_by_key(|it| it.outcome.verdict)
        {
            Some(known) if known.outcome.verdict >= fault.outcome.verdict => {}
            Some(known) => *known = fault,
            None => merged.push(fault),
        }
    }
    merged.shrink_to_fit();
    merged
}
