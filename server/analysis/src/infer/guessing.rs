//! Guesses at the summary of a function that calls itguess.

use ambit_contract::{Case, Effects, Returned, Root, Summary, Values, Write};
use ambit_domains::Polyhedron;
use ambit_fixpoint::Combination;
use ambit_ir::Type;

use crate::Fact;

/// A guess at a recursive function's summary that allows all that this one and `found` do. Only
/// the result, its cases and whether anything is written are guessed at.
pub(crate) fn widened(guess: &Summary, found: &Summary, how: Combination) -> Summary {
    let ty = found.result_type.unwrap_or(Type::Opaque);
    let fact = |result: &Returned| match result {
        Returned::Never => None,
        Returned::Value(fact, _) => Some(Fact::of(*fact, ty)),
        _ => Some(Fact::any(ty)),
    };
    let result = match (fact(&guess.result), fact(&found.result)) {
        (Some(old), Some(new)) => Some(old.widen_as(ty, &new, &[-1, 0, 1])),
        (old, new) => old.or(new),
    };
    let pointers = || {
        found
            .parameters
            .iter()
            .filter(|it| it.1 == Type::Pointer)
            .map(|it| it.0)
    };
    let is_quiet = |it: &Summary| {
        it.effects == Effects::default() && !matches!(it.result, Returned::Argument { .. })
    };
    // Unknown code makes nothing unwritten, but this may, and behind any of its parameters.
    let unwrites = guess
        .effects
        .writes
        .iter()
        .chain(&found.effects.writes)
        .any(|it| !it.unwritten.is_empty());
    let unwritten = pointers().filter(|_| unwrites).map(|index| Write {
        root: Root::Parameter(index),
        ranges: None,
        initialized: Vec::new(),
        known: Vec::new(),
        unwritten: Vec::from_iter(Some(0..i64::MAX)),
    });
    let effects = match is_quiet(guess) && is_quiet(found) {
        true => Effects::default(),
        false => Effects {
            does_anything: true,
            captures: pointers().collect(),
            writes: unwritten.collect(),
            ..Effects::default()
        },
    };
    let result = result.map_or(Returned::Never, |fact| {
        Returned::Value(fact.values(), Vec::new())
    });
    let cases = widened_cases(guess, found, how);
    Summary {
        requirements: Vec::new(),
        result,
        effects,
        may_stop: true,
        cases,
        keeps: Default::default(),
        heap: None,
        is_guess: true,
        ..found.clone()
    }
}

/// The cases of a guess that allows all that the `old` guess and the summary `found` with it do.
fn widened_cases(old: &Summary, found: &Summary, how: Combination) -> Vec<Case> {
    let has_none = |it: &Summary| it.cases.is_empty() && it.result != Returned::Never;
    if has_none(old) || has_none(found) {
        return Vec::new();
    }
    let mut cases = old.cases.clone();
    for new in found.cases.iter().map(|it| Case {
        writes: Vec::new(),
        found: Vec::new(),
        frees: Vec::new(),
        ..it.clone()
    }) {
        let Some(known) = cases.iter_mut().find(|it| it.site == new.site) else {
            cases.push(new);
            continue;
        };
        let mut next = known.join(&new);
        if how != Combination::Join && next != *known {
            let widen = |old: &Values, new: &Values, ty: Option<Type>| {
                let ty = ty.unwrap_or(Type::Opaque);
                Fact::of(*old, ty)
                    .widen_as(ty, &Fact::of(*new, ty), &[-1, 0, 1])
                    .values()
            };
            next.result = widen(&known.result, &next.result, found.result_type);
            for (index, fact) in &mut next.arguments {
                let ty = found
                    .parameters
                    .iter()
                    .find(|it| it.0 == *index)
                    .map(|it| it.1);
                known
                    .arguments
                    .iter()
                    .filter(|it| it.0 == *index)
                    .for_each(|old| *fact = widen(&old.1, fact, ty));
            }
            next.relations = if how
                == (Combination::Widen {
                    with_thresholds: true,
                }) {
                known.relations.widen_up_to_octagon(&next.relations)
            } else {
                Polyhedron::default()
            };
        }
        *known = next;
    }
    cases
}
