//! Settles a check by the givens that are in force at it.

use ambit_ir::{About, Change, Condition, Extent, Given, Op, Value};

use super::Site;
use super::entry::Inequalities;
use crate::solve::Fixpoint;
use crate::transfer::{Frame, Linear};

pub(super) fn settle(site: &Site<'_>) -> bool {
    let mut givens = site
        .fixpoint
        .plan
        .function
        .givens_at(site.instruction)
        .peekable();
    if givens.peek().is_none() {
        return false;
    }
    // Null, and a stretch without bytes, meet all that is asked of what is behind a pointer.
    let mut frame = site.frame.clone();
    let is_left = match site.condition {
        Condition::Alive(pointer) | Condition::Freeable(pointer) => {
            frame.assume(Condition::NonZero(pointer))
        }
        Condition::Inside(extent) | Condition::Initialized(extent, _) => frame
            .assume(Condition::NonZero(extent.address))
            .and_then(|()| match extent.count {
                Some(count) if extent.scale > 0 => frame.assume(Condition::Within(
                    count,
                    (-extent.extra).div_euclid(extent.scale) as i128 + 1,
                    1 << 98,
                )),
                _ => Some(()),
            }),
        _ => Some(()),
    };
    let frame = if is_left.is_some() {
        &frame
    } else {
        site.frame
    };
    givens.any(|it| frame.is_bound_by(it.1) && implies(site.fixpoint, frame, it.1, site.condition))
}

/// The separations that cells have relied on, and that some access may not keep to.
pub(crate) fn uncovered_separations(fixpoint: &Fixpoint<'_>) -> Vec<Value> {
    let (plan, function) = (fixpoint.plan, fixpoint.plan.function);
    let is_kept = |value: Value, step: usize| {
        let (Op::Given(given), Some(instruction)) = (function.op(value), plan.instruction_at(step))
        else {
            return true;
        };
        let About::Apart(other) = given.about else {
            return true;
        };
        accessed(function.op(instruction))
            .into_iter()
            .flatten()
            .all(|extent| {
                let mut sides = [given.extent, other]
                    .into_iter()
                    .filter(|it| function.parts(it.address).0 == function.parts(extent.address).0);
                sides.all(|it| {
                    function.givens_at(instruction).any(|it| it.0 == value)
                        && covers(fixpoint, &fixpoint.frame(step), it, extent)
                })
            })
    };
    let steps = || (0..plan.steps.len()).filter(|&it| fixpoint.completes(plan.steps[it].rank));
    plan.objects
        .apart
        .iter()
        .filter(|it| !it.1 && !steps().all(|step| is_kept(it.0, step)))
        .map(|it| it.0)
        .collect()
}

fn implies(
    fixpoint: &Fixpoint<'_>,
    frame: &Frame<'_>,
    given: &Given,
    condition: Condition,
) -> bool {
    let has_bytes = || {
        Inequalities::at(fixpoint, frame).is_natural(
            &frame
                .linear_bytes(given.extent)
                .plus(-1, &Linear::constant(1)),
        )
    };
    match (condition, given.about) {
        (Condition::NonZero(_) | Condition::Alive(_), _) => has_bytes(),
        (Condition::Freeable(pointer), _) => pointer == given.extent.address,
        (Condition::Inside(extent) | Condition::Initialized(extent, _), _) => {
            !given.extent.is_whole() && covers(fixpoint, frame, given.extent, extent)
        }
        (Condition::Assignable(extent, _), _) => covers(fixpoint, frame, given.extent, extent),
        (Condition::Apart(extent, other, size), About::Apart(second)) => {
            let read = size.map_or(
                Extent {
                    address: other,
                    ..extent
                },
                |it| Extent::counted(other, it, 0),
            );
            let is_whole = given.extent.is_whole() || second.is_whole();
            let [a, b] = [given.extent, second].map(|it| {
                if is_whole {
                    Extent::whole(it.address)
                } else {
                    it
                }
            });
            [(a, b), (b, a)].into_iter().any(|(a, b)| {
                covers(fixpoint, frame, a, extent) && covers(fixpoint, frame, b, read)
            })
        }
        _ => false,
    }
}

fn covers(fixpoint: &Fixpoint<'_>, frame: &Frame<'_>, outer: Extent, inner: Extent) -> bool {
    let (function, prover) = (fixpoint.plan.function, Inequalities::at(fixpoint, frame));
    let before = frame
        .start(inner.address)
        .plus(-1, &frame.start(outer.address));
    let after = frame
        .linear_bytes(outer)
        .plus(-1, &before)
        .plus(-1, &frame.linear_bytes(inner));
    function.parts(outer.address).0 == function.parts(inner.address).0
        && (outer.is_whole()
            || (!inner.is_whole() && prover.is_natural(&after) && prover.is_natural(&before)))
}

/// What an instruction loads, and what it writes. No cell holds what a copy or a length reads.
fn accessed(op: &Op) -> [Option<Extent>; 2] {
    let scalar = |it: ambit_ir::Access| {
        Extent::fixed(
            it.address,
            (u32::from(it.first_bit) + it.bits).div_ceil(8).into(),
        )
    };
    let written = match op.effects().change {
        Some(Change::Store(access, _)) => Some(scalar(access)),
        Some(Change::Write { address, size, .. }) => {
            Some(size.map_or(Extent::whole(address), |it| Extent::counted(address, it, 0)))
        }
        _ => None,
    };
    [
        if let Op::Load(access) = *op {
            Some(scalar(access))
        } else {
            None
        },
        written,
    ]
}
